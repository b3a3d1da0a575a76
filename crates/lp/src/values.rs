//! The primal and dual values of a basis: placing, recomputing and judging them.

use sleuth_model::tolerance::simplex::{DUAL_FEASIBILITY, LARGE_BOUND, VALUE_DROP};
use sleuth_model::tolerance::{ACCUMULATED_ROUNDING, DATA_ROUNDING, LP_FEASIBILITY, NEGLIGIBLE};

use crate::BasisStatus::{self, Basic, Lower, Upper, Zero};
use crate::factor::Solve;
use crate::solve::{Outcome, Stop};
use crate::{FAR, Lp};

const REFINEMENTS: usize = 4;
/// Scans that rarely find anything test this many variables at once, in vector registers.
const BLOCK: usize = 32;

#[derive(Clone)]
pub(crate) struct Tolerance {
    pub primal: f64,
    pub dual: f64,
    pub cost_unit: f64,
}

impl Default for Tolerance {
    fn default() -> Self {
        Self { primal: LP_FEASIBILITY, dual: DUAL_FEASIBILITY, cost_unit: 1.0 }
    }
}

impl Tolerance {
    /// The violation tolerated at a bound.
    #[inline]
    pub fn at(&self, bound: f64) -> f64 {
        self.primal * if bound.abs() > LARGE_BOUND { bound.abs() * (1.0 / LARGE_BOUND) } else { 1.0 }
    }

    /// The wrong-signed reduced cost tolerated for a variable of unit one.
    #[inline]
    pub fn reduced_cost(&self) -> f64 {
        self.dual * self.cost_unit
    }
}

/// Where a nonbasic variable without a preference does the least numerical harm.
pub(crate) fn resting_status(lower: f64, upper: f64) -> BasisStatus {
    if lower <= -FAR / 2.0 && upper >= FAR / 2.0 {
        Zero
    } else if lower.abs() <= upper.abs() {
        Lower
    } else {
        Upper
    }
}

/// By how much a reduced cost has the wrong sign for its status; negative if the sign is right.
#[inline]
pub(crate) fn wrong_sign(status: BasisStatus, reduced: f64) -> f64 {
    match status {
        Basic => 0.0,
        Lower => -reduced,
        Upper => reduced,
        Zero => reduced.abs(),
    }
}

impl Lp {
    /// How far a variable is beyond a bound, if that is more than tolerated.
    #[inline]
    pub(crate) fn violation(&self, variable: usize) -> Option<f64> {
        let (value, lower, upper) = (self.point.value[variable], self.lower[variable], self.upper[variable]);
        if !((value < lower) | (value > upper)) {
            return None;
        }
        let bound = if value < lower { lower } else { upper };
        let violation = (value - bound).abs();
        (violation > self.tolerance.at(bound) + self.allowance[variable]).then_some(violation)
    }

    #[inline]
    pub(crate) fn is_dual_infeasible(&self, variable: usize) -> bool {
        let (status, tolerance) = (self.point.status[variable], self.tolerance.reduced_cost());
        let scaled = self.point.reduced[variable] * self.unit[variable];
        let wrong = ((scaled < -tolerance) & (status != Upper)) | ((scaled > tolerance) & (status != Lower));
        (wrong & (status != Basic)) && self.lower[variable] < self.upper[variable]
    }

    /// Makes `candidates` the violated basic variables, and returns whether there are any.
    pub(crate) fn collect_violations(&mut self) -> bool {
        self.candidates.reset(self.variables());
        let tolerance = self.tolerance.primal;
        for start in (0..self.variables()).step_by(BLOCK) {
            let block = start..self.variables().min(start + BLOCK);
            let bounds = self.lower[block.clone()].iter().zip(&self.upper[block.clone()]);
            let outside = self.point.value[block.clone()].iter().zip(bounds).fold(
                false,
                |any, (value, (lower, upper))| {
                    any | (lower - value > tolerance) | (value - upper > tolerance)
                },
            );
            if !outside {
                continue;
            }
            for variable in block {
                if self.violation(variable).is_some() && self.is_basic(variable) {
                    self.candidates.insert(variable);
                }
            }
        }
        self.work += self.variables() as u64;
        self.candidates.len() > 0
    }

    /// Puts every nonbasic variable on a bound and moves the basic ones along. With `flip`, a boxed
    /// variable takes the bound that suits its reduced cost. Returns the dual infeasibilities left.
    pub(crate) fn place_nonbasics(&mut self, flip: bool) -> usize {
        let (mut infeasible, mut moved) = (0, false);
        for variable in 0..self.variables() {
            let mut status = self.point.status[variable];
            if status == Basic {
                continue;
            }
            let (lower, upper, value) =
                (self.lower[variable], self.upper[variable], self.point.value[variable]);
            let place = |status| match status {
                Lower => lower,
                Upper => upper,
                _ => 0.0,
            };
            let reduced = self.point.reduced[variable];
            if status != Zero && place(status) == value && wrong_sign(status, reduced) <= 0.0 {
                continue;
            }
            if status == Zero || !((place(status) - value).abs() < FAR / 2.0) {
                status = resting_status(lower, upper);
            }
            if lower == upper {
                status = if reduced < 0.0 { Upper } else { Lower };
            } else if wrong_sign(status, reduced) * self.unit[variable] > self.tolerance.reduced_cost() {
                if flip && upper - lower < FAR {
                    status = if reduced < 0.0 { Upper } else { Lower };
                } else {
                    infeasible += 1;
                }
            }
            self.point.status[variable] = status;
            if place(status) != value {
                self.point.value[variable] = place(status);
                self.load_variable(variable, value - place(status));
                moved = true;
            }
        }
        if moved {
            self.move_basics();
        }
        self.work += self.variables() as u64;
        infeasible
    }

    /// Adds the solution for the loaded right-hand side to the basic values.
    pub(crate) fn move_basics(&mut self) {
        self.solve_loaded(Solve::Values, VALUE_DROP, 1.0);
        for &(variable, change) in &self.vectors.changes {
            self.point.value[variable] += change;
        }
        self.run.primal_checked = false;
    }

    /// Recomputes the activities from the columns, with iterative refinement until the tight rows hold.
    /// Returns whether any value changed noticeably.
    pub(crate) fn refine_primal(&mut self) -> Outcome<bool> {
        let columns = self.columns();
        // What round-off excused at another point need not be excused at this one.
        let mut changed = !self.run.primal_checked && std::mem::take(&mut self.run.excused);
        if changed {
            self.allowance.fill(0.0);
        }
        for pass in 0..=REFINEMENTS {
            let (mut loaded, mut acceptable) = (false, true);
            for row in 0..self.rows() {
                let (mut activity, mut terms) = (0.0, 0.0);
                for &(column, a) in &self.matrix.rows[row] {
                    let term = a * self.point.value[column];
                    activity += term;
                    terms += term.abs();
                }
                let (slack, noise) = (columns + row, DATA_ROUNDING * terms);
                acceptable &= terms.is_finite();
                if self.is_basic(slack) {
                    let old = std::mem::replace(&mut self.point.value[slack], activity);
                    changed |= (old - activity).abs() > 0.01 * self.tolerance.primal;
                    if noise > 0.01 * self.tolerance.primal && noise > self.allowance[slack] {
                        self.run.excused = true;
                        self.allowance[slack] = noise;
                    }
                    continue;
                }
                let side = self.point.value[slack];
                let residual = side - activity;
                if residual.abs() <= noise + ACCUMULATED_ROUNDING {
                    continue;
                }
                let tolerance = self.tolerance.at(side);
                acceptable &= residual.abs() <= tolerance + 16.0 * noise;
                if pass < REFINEMENTS && residual.abs() > (0.1 * tolerance).min(NEGLIGIBLE * terms) {
                    self.load_row_value(row, residual);
                    loaded = true;
                }
            }
            self.work += (self.matrix.nonzeros + self.rows()) as u64;
            if !loaded {
                self.run.primal_checked = acceptable;
                return if acceptable { Ok(changed || pass > 0) } else { Err(Stop::Trouble) };
            }
            self.move_basics();
        }
        Err(Stop::Trouble)
    }

    /// Computes the reduced costs from scratch, with one step of refinement where it is needed.
    pub(crate) fn compute_duals(&mut self) {
        let columns = self.columns();
        let Self { point, factor, cost, unit, matrix, work, .. } = self;
        let (reduced, duals) = point.reduced.split_at_mut(columns);
        // A shifted slack has a cost, and then its reduced cost is that cost plus the row's multiplier.
        reduced.copy_from_slice(&cost[..columns]);
        duals.copy_from_slice(&cost[columns..]);
        let mut add_multiplier = |reduced: &mut [f64], duals: &mut [f64], row: usize, multiplier: f64| {
            duals[row] += multiplier;
            matrix.rows[row].iter().for_each(|&(column, a)| reduced[column] -= multiplier * a);
            *work += matrix.rows[row].len() as u64;
        };
        if self.run.shifted {
            for row in 0..duals.len() {
                if duals[row] != 0.0 && point.status[columns + row] == Basic {
                    add_multiplier(reduced, duals, row, -duals[row]);
                }
            }
        }
        for negligible in [0.0, DATA_ROUNDING * self.tolerance.cost_unit] {
            for column in 0..columns {
                let residual = reduced[column] * unit[column];
                if (residual.abs() > negligible) & (point.status[column] == Basic) {
                    factor.load(factor.slot_of_column[column], residual);
                }
            }
            factor.solve(Solve::Duals, VALUE_DROP);
            for &(row, scaled) in &factor.solution {
                add_multiplier(reduced, duals, row, scaled / unit[columns + row]);
            }
        }
        for (reduced, &status) in reduced.iter_mut().zip(&point.status) {
            *reduced = if status == Basic { 0.0 } else { *reduced };
        }
        point.duals_valid = true;
        self.work += 2 * self.variables() as u64;
    }

    /// Sets the objective from the values and the costs in use.
    pub(crate) fn compute_objective(&mut self) {
        let count = if self.run.shifted { self.variables() } else { self.columns() };
        self.point.objective = self.cost[..count].iter().zip(&self.point.value).map(|(c, x)| c * x).sum();
        self.work += count as u64;
    }

    /// Changes the cost of a nonbasic variable until [`Lp::remove_shifts`].
    pub(crate) fn shift_cost(&mut self, variable: usize, shift: f64) {
        self.cost[variable] += shift;
        self.point.reduced[variable] += shift;
        self.point.objective += shift * self.point.value[variable];
        self.run.shifted = true;
    }

    pub(crate) fn remove_shifts(&mut self) {
        if std::mem::take(&mut self.run.shifted) {
            let (of_columns, of_rows) = self.cost.split_at_mut(self.true_cost.len());
            of_columns.copy_from_slice(&self.true_cost);
            of_rows.fill(0.0);
            self.point.duals_valid = false;
        }
    }
}
