//! Removes the rows that fixings make constant, singleton, forcing or redundant.

use std::ops::Range;

use sleuth_model::propagation::Activity;
use sleuth_model::tolerance::interior::LEAST_WIDTH;
use sleuth_model::tolerance::{NEGLIGIBLE, NOISE, VALUE_ROUNDING};
use sleuth_model::{Interval, Scratch};

use crate::FEASIBLE;
use crate::compiled::{Compiled, Expansion, narrow_to_domain, without_huge_ends};
use crate::fold::Folder;
use crate::meter::{Interrupted, Meter};

/// Each sweep visits the rows whose bounds have changed, in alternating directions.
const MOST_SWEEPS: usize = 100;

/// Why a reduction ended early.
pub(crate) enum Ended {
    Infeasible,
    Interrupted,
}

impl From<Interrupted> for Ended {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

/// A row that was turned into bounds.
struct Tightening {
    row: usize,
    /// Its free variables at the time, in `Reduction::weights`.
    weights: Range<usize>,
    /// Which of its sides, lower and upper, had an effect.
    sides: [bool; 2],
}

/// The bounds and rows that are left.
pub(crate) struct Reduction {
    pub bounds: Vec<Interval>,
    pub live: Vec<bool>,
    pending: Vec<bool>,
    tightenings: Vec<Tightening>,
    weights: Vec<(usize, f64)>,
}

impl Reduction {
    pub fn new(problem: &Compiled, bounds: &[Interval]) -> Self {
        Self {
            bounds: bounds.iter().map(|&bounds| without_huge_ends(bounds)).collect(),
            live: vec![true; problem.rows.len()],
            pending: vec![true; problem.rows.len()],
            tightenings: Vec::new(),
            weights: Vec::new(),
        }
    }

    /// Reduces to a fixed point.
    pub fn run(
        &mut self,
        problem: &Compiled,
        objective: &Expansion,
        folder: &mut Folder,
        meter: &mut Meter,
    ) -> Result<(), Ended> {
        let mut domains = problem.domains.clone();
        for &(term, _) in &objective.terms {
            narrow_to_domain(&problem.graph, &problem.terms[term], &mut domains);
        }
        for (bounds, domain) in self.bounds.iter_mut().zip(domains) {
            if bounds.is_empty() {
                return Err(Ended::Infeasible);
            }
            // If the two do not meet, evaluation at the nearest value decides.
            *bounds = snap(Interval::new(bounds.clamp(domain.lower), bounds.clamp(domain.upper)));
        }
        let rows = problem.rows.len();
        for sweep in 0..MOST_SWEEPS {
            if !self.pending.contains(&true) {
                break;
            }
            meter.charge(rows)?;
            for step in 0..rows {
                let row = if sweep % 2 == 0 { step } else { rows - 1 - step };
                if std::mem::take(&mut self.pending[row]) && self.live[row] {
                    meter.charge(folder.fold(problem, &problem.rows[row], &self.bounds))?;
                    self.examine(problem, row, &folder.folded)?;
                }
            }
        }
        Ok(())
    }

    fn examine(&mut self, problem: &Compiled, row: usize, function: &Expansion) -> Result<(), Ended> {
        let sides = problem.sides[row];
        if !function.constant.is_finite() || sides.is_empty() {
            return Err(Ended::Infeasible);
        }
        if !function.terms.is_empty() {
            return Ok(());
        }
        let terms = function.linear.iter().map(|&(variable, weight)| self.bounds[variable] * weight);
        let Interval { lower: least, upper: most } = Activity::new(terms).total() + function.constant;
        let miss = (least - sides.upper).max(sides.lower - most);
        if miss > FEASIBLE + VALUE_ROUNDING * function.constant.abs() {
            return Err(Ended::Infeasible);
        }
        let binding = [least < sides.lower - NOISE, most > sides.upper + NOISE];
        let forcing = [most <= sides.lower + NOISE, least >= sides.upper - NOISE];
        if binding == [false; 2] || function.linear.is_empty() {
            self.live[row] = false;
        } else if let [(variable, weight)] = function.linear[..] {
            let ends = [sides.lower, sides.upper].map(|side| (side - function.constant) / weight);
            let [a, b] = ends.map(|end| self.bounds[variable].clamp(end));
            self.set_bounds(problem, variable, Interval::new(a.min(b), a.max(b)));
            self.retire(row, function, binding);
        } else if forcing != [false; 2] {
            for &(variable, weight) in &function.linear {
                let bounds = self.bounds[variable];
                let value = if (weight > 0.0) == forcing[0] { bounds.upper } else { bounds.lower };
                self.set_bounds(problem, variable, Interval::point(value));
            }
            self.retire(row, function, forcing);
        }
        Ok(())
    }

    fn set_bounds(&mut self, problem: &Compiled, variable: usize, bounds: Interval) {
        self.bounds[variable] = snap(without_huge_ends(bounds));
        problem.readers[variable].iter().for_each(|&row| self.pending[row as usize] = true);
    }

    fn retire(&mut self, row: usize, function: &Expansion, sides: [bool; 2]) {
        let start = self.weights.len();
        self.weights.extend(&function.linear);
        self.tightenings.push(Tightening { row, weights: start..self.weights.len(), sides });
        self.live[row] = false;
    }

    /// Whether any row was turned into bounds.
    pub fn has_tightened(&self) -> bool {
        !self.tightenings.is_empty()
    }

    /// Gives the rows that became bounds the multipliers of those bounds. `slopes` is the
    /// objective's gradient, and `duals` has the other rows' multipliers.
    pub fn recover_duals(
        &self,
        problem: &Compiled,
        point: &[f64],
        mut slopes: Vec<f64>,
        duals: &mut [f64],
        scratch: &mut Scratch,
    ) {
        for (row, &dual) in problem.rows.iter().zip(&*duals).filter(|entry| *entry.1 != 0.0) {
            problem.add_gradient(row, -dual, point, scratch, &mut slopes);
        }
        for Tightening { row, weights, sides } in self.tightenings.iter().rev() {
            let ratios =
                self.weights[weights.clone()].iter().map(|&(variable, weight)| slopes[variable] / weight);
            let at_lower = if sides[0] { ratios.clone().fold(0.0, f64::max) } else { 0.0 };
            let at_upper = if sides[1] { ratios.fold(0.0, f64::min) } else { 0.0 };
            duals[*row] = at_lower + at_upper;
            if duals[*row] != 0.0 {
                problem.add_gradient(&problem.rows[*row], -duals[*row], point, scratch, &mut slopes);
            }
        }
    }
}

/// Turns an interval with no room for an interior point into a point.
fn snap(bounds: Interval) -> Interval {
    let narrow =
        bounds.is_bounded() && bounds.upper - bounds.lower <= LEAST_WIDTH + NEGLIGIBLE * bounds.magnitude();
    if narrow { Interval::point(bounds.clamp(bounds.lower.midpoint(bounds.upper).round())) } else { bounds }
}
