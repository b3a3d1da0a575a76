//! The rows that survive reduction, with parallel ones merged and slack variables absorbed.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHasher};
use sleuth_model::tolerance::{DATA_ROUNDING, TINY_COEFFICIENT};
use sleuth_model::{Interval, Scratch};

use crate::FEASIBLE;
use crate::compiled::{Compiled, Expansion};
use crate::fold::Folder;
use crate::meter::Meter;
use crate::reduce::{Ended, Reduction};

/// A folded row, with its constant moved into the sides.
pub(crate) struct LiveRow {
    pub linear: Range<usize>,
    pub terms: Range<usize>,
    pub sides: Interval,
    /// The row's weight in the objective, which it takes over from an absorbed variable.
    pub weight: f64,
    /// For the lower and the upper side: the problem's row that gave it, and by what factor.
    sources: [(usize, f64); 2],
}

/// A variable that one row defines, and that appears nowhere else but in the linear objective.
struct Absorbed {
    variable: usize,
    weight: f64,
    row: usize,
    /// The value of the problem's row.
    value: f64,
}

#[derive(Default)]
pub(crate) struct Rows {
    pub rows: Vec<LiveRow>,
    pub linear: Vec<(usize, f64)>,
    pub terms: Vec<(usize, f64)>,
    /// How often each variable appears in a row, or nonlinearly in the objective.
    pub appearances: Vec<u32>,
    absorbed: Vec<Absorbed>,
}

impl Rows {
    pub fn new(
        problem: &Compiled,
        reduction: &Reduction,
        folder: &mut Folder,
        meter: &mut Meter,
    ) -> Result<Self, Ended> {
        let mut rows = Self { appearances: vec![0; reduction.bounds.len()], ..Self::default() };
        let mut directions = FxHashMap::default();
        for row in (0..problem.rows.len()).filter(|&row| reduction.live[row]) {
            meter.charge(60 + folder.fold(problem, &problem.rows[row], &reduction.bounds))?;
            let (function, sides) = (&mut folder.folded, problem.sides[row]);
            let sides = Interval::new(sides.lower - function.constant, sides.upper - function.constant);
            if function.terms.is_empty() && !function.linear.is_empty() {
                function.linear.sort_unstable_by_key(|entry| entry.0);
                let first = *directions.entry(direction(&function.linear)).or_insert(rows.rows.len());
                if first < rows.rows.len() && rows.merge(first, row, &function.linear, sides)? {
                    continue;
                }
            }
            function.linear.iter().for_each(|&(variable, _)| rows.appearances[variable] += 1);
            rows.count_terms(problem, function);
            let (linear, terms) = (rows.linear.len(), rows.terms.len());
            rows.linear.extend(&function.linear);
            rows.terms.extend(&function.terms);
            rows.rows.push(LiveRow {
                linear: linear..rows.linear.len(),
                terms: terms..rows.terms.len(),
                sides,
                weight: 0.0,
                sources: [(row, 1.0); 2],
            });
        }
        Ok(rows)
    }

    /// Counts the variables of a function's terms, twice, so that none of them is absorbed.
    pub fn count_terms(&mut self, problem: &Compiled, function: &Expansion) {
        for &(term, _) in &function.terms {
            problem.terms[term].variables().iter().for_each(|&variable| self.appearances[variable] += 2);
        }
    }

    /// Merges a linear row into an earlier one, if it is a multiple of that. Two opposed
    /// inequalities would otherwise leave no interior.
    fn merge(
        &mut self,
        into: usize,
        row: usize,
        linear: &[(usize, f64)],
        sides: Interval,
    ) -> Result<bool, Ended> {
        let kept = &mut self.rows[into];
        let other = &self.linear[kept.linear.clone()];
        let factor = other[0].1 / linear[0].1;
        let same = |(a, b): (&(usize, f64), &(usize, f64))| {
            a.0 == b.0 && (a.1 - factor * b.1).abs() <= DATA_ROUNDING * a.1.abs()
        };
        // The kept row's tolerance has to serve for both.
        if other.len() != linear.len() || factor.abs() < 0.2 || !other.iter().zip(linear).all(same) {
            return Ok(false);
        }
        let (a, b) = (factor * sides.lower, factor * sides.upper);
        let (lower, upper) = (a.min(b), a.max(b));
        let miss = (lower - kept.sides.upper).max(kept.sides.lower - upper);
        if miss > 0.1 * FEASIBLE {
            // Only a clear contradiction is decided here.
            let size = kept.sides.clamp(lower).abs().max(factor.abs()).max(1.0);
            return if miss > 1e3 * FEASIBLE * size { Err(Ended::Infeasible) } else { Ok(false) };
        }
        if lower > kept.sides.lower {
            (kept.sides.lower, kept.sources[0]) = (lower.min(kept.sides.upper), (row, factor));
        }
        if upper < kept.sides.upper {
            (kept.sides.upper, kept.sources[1]) = (upper.max(kept.sides.lower), (row, factor));
        }
        Ok(true)
    }

    /// Substitutes out each variable that serves as the slack of a row, such as one that stands
    /// for the objective. Its cost moves to the row, and the objective's change of constant is returned.
    pub fn absorb_slacks(&mut self, problem: &Compiled, bounds: &[Interval], costs: &mut [f64]) -> f64 {
        let mut offset = 0.0;
        for (index, row) in self.rows.iter_mut().enumerate() {
            if row.sources[0] != row.sources[1] || row.sources[0].1 != 1.0 {
                continue;
            }
            // The side at which the row holds in an optimum, if this variable settles that.
            let side = |sides: Interval, variable: usize, weight: f64| {
                let (cost, bounds) = (costs[variable], bounds[variable]);
                let unbounded =
                    (cost > 0.0 && bounds.lower.is_infinite()) || (cost < 0.0 && bounds.upper.is_infinite());
                let side = if cost * weight > 0.0 { sides.lower } else { sides.upper };
                (side.is_finite() && (sides.is_point() || unbounded)).then_some(side)
            };
            let candidates = row.linear.clone().filter(|&entry| {
                let (variable, weight) = self.linear[entry];
                self.appearances[variable] == 1
                    && weight.abs() >= TINY_COEFFICIENT * 0.1
                    && side(row.sides, variable, weight).is_some()
            });
            let width = |entry: usize| bounds[self.linear[entry].0].width() * self.linear[entry].1.abs();
            let Some(entry) = candidates.max_by(|&a, &b| width(a).total_cmp(&width(b))) else { continue };
            let (variable, weight) = self.linear[entry];
            let sides =
                [row.sides, problem.sides[row.sources[0].0]].map(|sides| side(sides, variable, weight));
            let [Some(side), Some(value)] = sides else { continue };
            let (a, b) = (side - weight * bounds[variable].lower, side - weight * bounds[variable].upper);
            row.sides = Interval::new(a.min(b), a.max(b));
            row.weight = -std::mem::take(&mut costs[variable]) / weight;
            offset -= row.weight * side;
            row.linear.end -= 1;
            self.linear.swap(entry, row.linear.end);
            self.appearances[variable] = 0;
            self.absorbed.push(Absorbed { variable, weight, row: index, value });
        }
        offset
    }

    /// Gives the absorbed variables their values.
    pub fn recover_point(
        &self,
        problem: &Compiled,
        bounds: &[Interval],
        point: &mut [f64],
        scratch: &mut Scratch,
    ) {
        for &Absorbed { variable, weight, row, value } in &self.absorbed {
            point[variable] = 0.0;
            let rest = problem.value(&problem.rows[self.rows[row].sources[0].0], point, scratch);
            point[variable] =
                bounds[variable].clamp(if rest.is_finite() { (value - rest) / weight } else { 0.0 });
        }
    }

    /// Writes the multipliers of the problem's rows, given those of the rows that are constraints.
    pub fn recover_duals(&self, reduced: &[f64], duals: &mut [f64]) {
        let mut reduced = reduced.iter();
        for row in &self.rows {
            let dual = if row.sides == Interval::ALL { 0.0 } else { reduced.next().copied().unwrap_or(0.0) };
            let (source, factor) = row.sources[usize::from(dual < 0.0)];
            duals[source] = factor * dual - row.weight;
        }
    }
}

/// A hash that multiples of a sorted linear function share, but for rare roundings.
fn direction(linear: &[(usize, f64)]) -> u64 {
    let mut hasher = FxHasher::default();
    for &(variable, weight) in linear {
        (variable, ((weight / linear[0].1) as f32).to_bits()).hash(&mut hasher);
    }
    hasher.finish()
}
