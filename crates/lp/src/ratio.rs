//! The dual ratio test, with bound flipping and Harris's tolerance (as in Koberstein's thesis, 2005).

use sleuth_model::tolerance::DATA_ROUNDING;

use crate::{BasisStatus, FAR, Lp};

/// A nonbasic variable whose reduced cost moves towards the wrong sign along the dual step.
#[derive(Clone, Copy)]
struct Breakpoint {
    variable: usize,
    alpha: f64,
    /// The step at which the reduced cost reaches zero.
    step: f64,
    /// The step at which it uses up its tolerance.
    relaxed_step: f64,
    /// How much of the violation a flip removes; infinite if the variable cannot flip.
    relief: f64,
    /// The magnitude of the scaled pivot.
    size: f64,
}

#[derive(Clone, Default)]
pub(crate) struct RatioTest {
    breakpoints: Vec<Breakpoint>,
    /// For each group of nearly tied breakpoints, where it starts and which has the largest pivot.
    groups: Vec<(usize, usize)>,
}

/// The result of the ratio test.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub entering: usize,
    pub alpha: f64,
    /// The magnitude of the scaled pivot.
    pub size: f64,
    /// The number of variables to flip; see [`RatioTest::flipped`].
    pub flips: usize,
    /// Whether flipping every candidate would still leave a violation, which suggests infeasibility.
    pub exhausted: bool,
}

impl RatioTest {
    pub fn flipped(&self, position: usize) -> usize {
        self.breakpoints[position].variable
    }
}

impl Lp {
    /// Chooses the entering variable from `vectors.row`. `excess` is the leaving variable's value minus
    /// its violated `bound`. Scaled pivots up to `smallest` are ignored.
    pub(crate) fn dual_ratio_test(&mut self, leaving: usize, bound: f64, smallest: f64) -> Option<Choice> {
        let excess = self.point.value[leaving] - bound;
        self.collect_breakpoints(leaving, excess, smallest);
        let RatioTest { breakpoints, groups } = &mut self.ratio_test;
        breakpoints.sort_unstable_by(|a, b| a.step.total_cmp(&b.step));
        self.work += (self.vectors.row.len() + 4 * breakpoints.len()) as u64;

        groups.clear();
        let mut slope = excess.abs() - 0.5 * self.tolerance.at(bound);
        let (mut next, mut largest) = (0, 0.0_f64);
        while next < breakpoints.len() && slope > 0.0 {
            let (start, mut best, mut limit) = (next, next, f64::INFINITY);
            while let Some(point) = breakpoints.get(next).filter(|point| next == start || point.step <= limit)
            {
                limit = limit.min(point.relaxed_step);
                slope -= point.relief;
                if point.size > breakpoints[best].size {
                    best = next;
                }
                next += 1;
            }
            largest = largest.max(breakpoints[best].size);
            groups.push((start, best));
        }
        // A shorter step is better than a pivot much smaller than one that was passed.
        let enough = 0.05 * largest.min(1.0);
        let &(flips, best) = groups.iter().rev().find(|group| breakpoints[group.1].size >= enough)?;
        let Breakpoint { variable, alpha, size, .. } = breakpoints[best];
        Some(Choice { entering: variable, alpha, size, flips, exhausted: slope > 0.0 })
    }

    /// Gathers the breakpoints, except those behind one that ends the step by itself.
    fn collect_breakpoints(&mut self, leaving: usize, excess: f64, smallest: f64) {
        let breakpoints = &mut self.ratio_test.breakpoints;
        breakpoints.clear();
        let (direction, scale) = (excess.signum(), 1.0 / self.unit[leaving]);
        let tolerance = 0.5 * self.tolerance.reduced_cost();
        let mut limit = f64::INFINITY;
        for &(variable, alpha) in &self.vectors.row {
            let rate = direction * alpha;
            let blocked = if rate > 0.0 { BasisStatus::Upper } else { BasisStatus::Lower };
            let room = self.point.reduced[variable] * rate.signum();
            if (self.point.status[variable] == blocked) | (room > limit * rate.abs()) {
                continue;
            }
            let (unit, width) = (self.unit[variable], self.upper[variable] - self.lower[variable]);
            let size = rate.abs() * unit * scale;
            if !(size > smallest) || width == 0.0 {
                continue;
            }
            let inverse = 1.0 / rate.abs();
            let step = room.max(0.0) * inverse;
            let relaxed_step = (room + tolerance / unit).max(0.0) * inverse;
            let relief = if width < FAR { rate.abs() * width } else { f64::INFINITY };
            if relief >= excess.abs() && relaxed_step < limit {
                limit = relaxed_step * (1.0 + DATA_ROUNDING);
            }
            breakpoints.push(Breakpoint { variable, alpha, step, relaxed_step, relief, size });
        }
        breakpoints.retain(|point| point.step <= limit);
    }
}
