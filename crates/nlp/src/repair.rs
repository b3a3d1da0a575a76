//! Moves a point that nearly passes the check onto the rows, to the last digit if they ask for that.
//!
//! Each step is Newton's, of least relative length, on the equations and on the inequalities that
//! have been missed so far. Steps relative to the values do not depend on units, and keep zeros.

use std::borrow::Cow;

use sleuth_model::{Culprit, Interval, Logic, Row, Rule, Scratch, Tape, Verdict, sum_repeats};

use crate::ldl::Ldl;
use crate::meter::Meter;

const MOST_STEPS: usize = 30;
/// Steps in a row that may fail to halve the worst miss or to mend a row, as while variables meet their bounds.
const PATIENCE: usize = 3;
/// The regularisation of a row of length one that allows no miss, and of one that allows a large one.
const REGULARISATION: Interval = Interval::new(1e-14, 1e-9);
/// A linear term that must change by this share of itself to mend its row is noise.
const NOISY: f64 = 1e-3;
/// Noise moves this much more freely than a value that means something.
const FREEDOM_OF_NOISE: f64 = 1e4;
const PIVOT_THRESHOLD: f64 = 1e-4;
const REFINEMENTS: usize = 2;

/// A row that a step must meet.
struct Target<'a> {
    /// Its gradient by the continuous variables.
    entries: Vec<(usize, f64)>,
    /// Its linear part.
    linear: &'a [(usize, f64)],
    /// How far its value must move, and how far from there it passes.
    residual: f64,
    allowed: f64,
    fails: bool,
}

struct Repair<'a> {
    rule: Rule<'a>,
    rows: Vec<(Culprit, &'a Row, Option<Cow<'a, Tape>>)>,
    /// Per row, whether it has been missed.
    is_active: Vec<bool>,
    /// Per variable, where it may move; a point if it may not.
    ranges: Vec<Interval>,
    scratch: Scratch,
    ldl: Ldl,
}

/// Moves the continuous variables of `point`, which has been through [`Rule::check`] and failed.
/// Returns the verdict if it then passes, and the work. `stop` hears the work so far.
pub fn repair(rule: Rule, point: &mut Vec<f64>, stop: &dyn Fn(u64) -> bool) -> (Option<Verdict>, u64) {
    let mut meter = Meter::new(u64::MAX, stop);
    let verdict = Repair::new(rule, point).run(point, &mut meter);
    (verdict, meter.used)
}

impl<'a> Repair<'a> {
    fn new(rule: Rule<'a>, point: &[f64]) -> Self {
        let variables = rule.problem.variables.iter().zip(point);
        let mut ranges: Vec<Interval> = variables
            .map(|(variable, &x)| if variable.integer { Interval::point(x) } else { variable.bounds })
            .collect();
        for logic in &rule.problem.logic {
            match *logic {
                Logic::Sos { ref members, .. } => {
                    members
                        .iter()
                        .filter(|&&j| point[j] == 0.0)
                        .for_each(|&j| ranges[j] = Interval::point(0.0));
                }
                Logic::SemiContinuous { variable, range } => {
                    let within = if point[variable] == 0.0 { Interval::point(0.0) } else { range };
                    ranges[variable] = ranges[variable].intersect(within);
                }
                Logic::Indicator { .. } => {}
            }
        }
        let rows: Vec<_> = rule.rows_in_force(point).collect();
        let is_active = rows.iter().map(|(_, row, _)| row.sides.is_point()).collect();
        Self { rule, rows, is_active, ranges, scratch: Scratch::default(), ldl: Ldl::default() }
    }

    fn run(&mut self, point: &mut Vec<f64>, meter: &mut Meter) -> Option<Verdict> {
        let (mut least, mut fewest, mut stalls) = (f64::INFINITY, usize::MAX, 0);
        for _ in 0..MOST_STEPS {
            self.rule.clear_noise(point);
            let targets = self.targets(point, meter)?;
            let failing = targets.iter().filter(|target| target.fails);
            let count = failing.clone().count();
            let Some(worst) = failing.map(|target| target.residual.abs() / target.allowed).reduce(f64::max)
            else {
                return Some(self.rule.check(point)).filter(Verdict::is_feasible);
            };
            stalls = if worst < 0.6 * least || count < fewest { 0 } else { stalls + 1 };
            (least, fewest) = (least.min(worst), fewest.min(count));
            if stalls > PATIENCE {
                return None;
            }
            let before = point.clone();
            self.step(&targets, point, meter)?;
            if self.pin_at_edges(&before, point) {
                *point = before;
            }
        }
        None
    }

    /// If a step has left a function's domain, fixes the variables in which that was steepest `before`.
    fn pin_at_edges(&mut self, before: &[f64], after: &[f64]) -> bool {
        let tapes = self.rows.iter().filter_map(|row| row.2.as_deref()).chain(self.rule.objective_tape());
        let (mut has_left, mut gradient) = (false, Vec::new());
        for tape in tapes {
            if tape.value(after, &mut self.scratch).is_some() {
                continue;
            }
            has_left = true;
            gradient.resize(tape.variables().len(), 0.0);
            tape.gradient(before, &mut self.scratch, &mut gradient);
            let moved = tape.variables().iter().zip(&gradient).filter(|&(&j, _)| after[j] != before[j]);
            let changes: Vec<_> =
                moved.map(|(&j, slope)| (j, (slope * (after[j] - before[j])).abs())).collect();
            let most = changes.iter().fold(0.0f64, |most, change| most.max(change.1));
            for &(j, _) in changes.iter().filter(|change| !(change.1 < 0.5 * most)) {
                self.ranges[j] = Interval::point(before[j]);
            }
        }
        has_left
    }

    /// The rows to meet at `point`. `None` if one fails that no step can mend.
    fn targets(&mut self, point: &[f64], meter: &mut Meter) -> Option<Vec<Target<'a>>> {
        let (mut targets, mut gradient) = (Vec::new(), Vec::new());
        for ((culprit, row, tape), is_active) in self.rows.iter().zip(&mut self.is_active) {
            let tape = tape.as_deref();
            meter.charge(20 * (2 + row.function.linear.len() + 2 * tape.map_or(0, Tape::size))).ok()?;
            let measure = self.rule.measure(row, tape, point, &mut self.scratch);
            let miss = self.rule.miss_of_row(*culprit, row, measure);
            if miss.fails() && (miss.amount == f64::INFINITY || !measure.is_continuous) {
                return None;
            }
            *is_active |= miss.fails();
            if !(*is_active && measure.is_continuous) {
                continue;
            }
            let mut entries = row.function.linear.clone();
            if let Some(tape) = tape {
                gradient.resize(tape.variables().len(), 0.0);
                tape.gradient(point, &mut self.scratch, &mut gradient)?;
                entries.extend(tape.variables().iter().copied().zip(gradient.iter().copied()));
                sum_repeats(&mut entries);
            }
            entries.retain(|&(j, slope)| slope != 0.0 && slope.is_finite() && !self.ranges[j].is_point());
            let residual = row.sides.clamp(measure.value) - measure.value;
            let linear = &row.function.linear;
            targets.push(Target { entries, linear, residual, allowed: miss.allowed, fails: miss.fails() });
        }
        Some(targets)
    }

    /// Per variable, the length by which its step is measured: its own size, but zero at a bound
    /// unless a failing row pulls it inward.
    fn weights(&self, targets: &[Target], point: &[f64]) -> Vec<f64> {
        let is_inside = |j: usize| self.ranges[j].lower < point[j] && point[j] < self.ranges[j].upper;
        let mut weights: Vec<f64> =
            (0..point.len()).map(|j| if is_inside(j) { point[j].abs() } else { 0.0 }).collect();
        for Target { entries, linear, residual, .. } in targets.iter().filter(|target| target.fails) {
            let reach: f64 =
                entries.iter().filter(|e| is_inside(e.0)).map(|&(j, slope)| (slope * point[j]).abs()).sum();
            for &(j, slope) in entries {
                let needed = residual / slope;
                let end = if needed > 0.0 { self.ranges[j].upper } else { self.ranges[j].lower };
                if point[j] != end {
                    // A zero moves only if the others would have to change by half.
                    let is_due = residual.abs() > 0.5 * reach && (point[j] == 0.0 || !is_inside(j));
                    weights[j] = weights[j].max(point[j].abs()).max(if is_due { needed.abs() } else { 0.0 });
                }
            }
            // Otherwise a tiny `y = f(x)` would be mended by a long step in `x`, which upsets the other rows.
            let term = |&&(j, slope): &&(usize, f64)| (slope * point[j]).abs();
            let largest = linear.iter().filter(|e| is_inside(e.0)).max_by(|a, b| term(a).total_cmp(&term(b)));
            if let Some(&(j, slope)) = largest.filter(|entry| residual.abs() > NOISY * term(entry)) {
                weights[j] = weights[j].max(FREEDOM_OF_NOISE * (residual / slope).abs());
            }
        }
        weights
    }

    fn step(&mut self, targets: &[Target], point: &mut [f64], meter: &mut Meter) -> Option<()> {
        let (weights, count) = (self.weights(targets, point), point.len());
        let mut pattern: Vec<(u32, u32)> = (0..count as u32).map(|j| (j, j)).collect();
        let (mut values, mut right) = (vec![1.0; count], vec![0.0; count]);
        for Target { entries, residual, allowed, fails, .. } in targets {
            let length =
                entries.iter().fold(0.0f64, |most, &(j, slope)| most.max((slope * weights[j]).abs()));
            if !length.is_normal() {
                if *fails {
                    return None;
                }
                continue;
            }
            let place = right.len() as u32;
            for &(j, slope) in entries.iter().filter(|entry| weights[entry.0] > 0.0) {
                pattern.push((place, j as u32));
                values.push(slope * weights[j] / length);
            }
            // Where rows conflict, what is left goes to those that allow it.
            pattern.push((place, place));
            values.push(-REGULARISATION.clamp((allowed / length).powi(2) * 1e4));
            right.push(residual / length);
        }
        self.ldl.analyse(right.len(), pattern, meter).ok()?;
        self.ldl.factorise(&values, PIVOT_THRESHOLD, usize::MAX, meter).ok()??;
        let mut step = vec![0.0; right.len()];
        for _ in 0..REFINEMENTS {
            let mut rest = right.clone();
            self.ldl.subtract_product(&values, &step, &mut rest);
            self.ldl.solve(&mut rest, meter);
            step.iter_mut().zip(rest).for_each(|(step, more)| *step += more);
        }
        for j in (0..count).filter(|&j| weights[j] > 0.0) {
            point[j] = self.ranges[j].clamp(point[j] + weights[j] * step[j]);
        }
        Some(())
    }
}
