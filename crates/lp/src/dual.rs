//! The dual simplex method and its first phase.

use sleuth_model::tolerance::simplex::{
    CANCELLED, DOUBTFUL_PIVOT, LAST_RESORT_AGREEMENT, LEAST_SHIFT, PERTURBATION, PIVOT_AGREEMENT,
    SMALL_DUAL_PIVOT, SMALLEST_OWN_PIVOT,
};
use sleuth_model::tolerance::{NOISE, VALUE_ROUNDING};

use crate::BasisStatus::{Basic, Lower, Upper, Zero};
use crate::basis::{entry_at, pivots_agree};
use crate::ratio::Choice;
use crate::solve::{Outcome, Stop};
use crate::values::{resting_status, wrong_sign};
use crate::{FAR, Limits, Lp, Status};

/// The least and the largest size of a variable's box in the first phase.
const PHASE_ONE_BOX: [f64; 2] = [1e-2, 1e4];
/// Costs are perturbed after this many pivots without progress.
const STALL_LIMIT: u32 = 40;

/// With more violations than this, dense rows wait until the others hold.
const MANY_VIOLATIONS: usize = 1000;
/// The edge weight of a row that waits.
const POSTPONED: f64 = 1e100;

/// How an attempt to remove a violation ended.
enum Step {
    Pivoted {
        progress: bool,
    },
    /// Nothing was exchanged, but weights, values or factors changed: choose again.
    Retry,
    /// There is neither a usable pivot nor a proof of infeasibility.
    Stuck,
}

impl Lp {
    /// Pivots from a dual feasible basis until no basic variable is violated. `candidates` must hold
    /// the violated ones.
    pub(crate) fn dual_simplex(&mut self, limits: &Limits) -> Outcome {
        self.compute_objective();
        let (mut stalls, mut stall_limit) = (0, STALL_LIMIT);
        let (mut next_cutoff_test, mut cutoff_pause) = (0, 1);
        let mut stuck = 0;
        loop {
            if !self.factor.valid {
                self.rebuild_dual(limits)?;
            }
            if self.point.objective >= limits.cutoff && self.iterations >= next_cutoff_test {
                let bound = self.bound_from_duals();
                if bound >= limits.cutoff {
                    self.keep_bound(bound);
                    return Err(Stop::Finished(Status::Cutoff));
                }
                next_cutoff_test = self.iterations + cutoff_pause;
                cutoff_pause += 1;
            }
            let Some(leaving) = self.choose_leaving() else { return Ok(()) };
            self.check_limits(limits)?;
            if self.postpones(leaving) {
                continue;
            }
            match self.dual_step(leaving)? {
                Step::Pivoted { progress: true } => stalls -= u32::from(stalls > 0),
                Step::Pivoted { progress: false } => stalls += 1,
                Step::Retry => {}
                Step::Stuck => {
                    // Other pivots may change this row for the better, so it goes to the back.
                    stuck += 1;
                    if stuck > 10 + 2 * self.candidates.len() || self.candidates.len() == 1 {
                        return Err(Stop::Trouble);
                    }
                    self.point.weight[leaving] = f64::MAX;
                }
            }
            if stalls >= stall_limit {
                self.perturb_costs();
                (stalls, stall_limit) = (0, stall_limit.saturating_mul(4));
            }
        }
    }

    /// Minimises the dual infeasibility, by solving the problem whose bounds are the boxed recession
    /// cone of the real ones (Fourer, 1994). Only the basis carries over.
    pub(crate) fn dual_phase_one(&mut self, limits: &Limits) -> Outcome {
        let real = (self.lower.clone(), self.upper.clone());
        for variable in 0..self.variables() {
            let (lower, upper) = (self.lower[variable], self.upper[variable]);
            let size = self.unit[variable].clamp(PHASE_ONE_BOX[0], PHASE_ONE_BOX[1]);
            (self.lower[variable], self.upper[variable]) = match resting_status(lower, upper) {
                _ if upper - lower < FAR => (0.0, 0.0),
                Lower => (0.0, size),
                Upper => (-size, 0.0),
                _ => (-100.0 * size, 100.0 * size),
            };
        }
        self.point.value.fill(0.0);
        self.run.in_phase_one = true;
        self.place_nonbasics(true);
        self.collect_violations();
        let outcome = self.dual_simplex(&Limits { cutoff: f64::INFINITY, ..*limits });
        self.run.in_phase_one = false;
        (self.lower, self.upper) = real;
        self.point.value.fill(0.0);
        self.allowance.fill(0.0);
        self.run.primal_checked = false;
        outcome
    }

    /// Makes the basis dual feasible by changing costs.
    pub(crate) fn shift_infeasible_costs(&mut self) {
        for variable in 0..self.variables() {
            if self.is_dual_infeasible(variable) {
                let target = self.perturbation(variable);
                self.shift_cost(variable, target - self.point.reduced[variable]);
            }
        }
        self.work += self.variables() as u64;
    }

    /// A small random change of cost in the variable's dual feasible direction.
    fn perturbation(&mut self, variable: usize) -> f64 {
        let sign = match self.point.status[variable] {
            Lower => 1.0,
            Upper => -1.0,
            Basic | Zero => return 0.0,
        };
        let typical = self.tolerance.cost_unit / self.unit[variable];
        sign * PERTURBATION * (1.0 + self.run.random()) * (typical + self.cost[variable].abs())
    }

    fn perturb_costs(&mut self) {
        for variable in 0..self.variables() {
            if !self.is_basic(variable) && self.lower[variable] < self.upper[variable] {
                let shift = self.perturbation(variable);
                self.shift_cost(variable, shift);
            }
        }
        self.work += 2 * self.variables() as u64;
    }

    /// Factorises, and recomputes everything that the pivots update.
    fn rebuild_dual(&mut self, limits: &Limits) -> Outcome {
        self.factorise(SMALLEST_OWN_PIVOT, limits)?;
        self.compute_duals();
        if self.place_nonbasics(true) > 0 {
            self.shift_infeasible_costs();
        }
        self.refine_primal()?;
        self.collect_violations();
        self.compute_objective();
        Ok(())
    }

    /// Dual steepest-edge pricing.
    fn choose_leaving(&mut self) -> Option<usize> {
        let mut candidates = std::mem::take(&mut self.candidates);
        let mut scanned = 0;
        let best = candidates.best(|variable| {
            scanned += 2;
            self.violation(variable).map(|violation| violation * violation / self.point.weight[variable])
        });
        (self.candidates, self.work) = (candidates, self.work + scanned);
        best
    }

    /// While a dense row is tight, each pivot changes most reduced costs. So it goes to the back.
    fn postpones(&mut self, leaving: usize) -> bool {
        let waits = self.candidates.len() > MANY_VIOLATIONS
            && self.point.weight[leaving] < 0.5 * POSTPONED
            && leaving.checked_sub(self.columns()).is_some_and(|row| self.matrix.is_dense(row));
        if waits {
            self.point.weight[leaving] = POSTPONED;
        }
        waits
    }

    fn dual_step(&mut self, leaving: usize) -> Outcome<Step> {
        let drop = self.run.drop_tolerance();
        let weight = self.compute_multipliers(leaving, drop);
        if !weight.is_finite() || !self.point.value[leaving].is_finite() {
            return Err(Stop::Trouble);
        }
        let estimate = std::mem::replace(&mut self.point.weight[leaving], weight);
        if estimate < 0.25 * weight && self.candidates.len() > 1 && self.run.reweighings < 4 {
            self.run.reweighings += 1;
            return Ok(Step::Retry);
        }
        self.run.reweighings = 0;
        self.compute_row();
        let bound = self.violated_bound(leaving);
        match self.dual_ratio_test(leaving, bound, SMALL_DUAL_PIVOT) {
            Some(choice) if !choice.exhausted => {
                self.compute_column(choice.entering, drop);
                let pivot = entry_at(&self.vectors.column, leaving);
                if pivots_agree(
                    choice.alpha,
                    pivot,
                    if choice.size < DOUBTFUL_PIVOT { NOISE } else { PIVOT_AGREEMENT },
                ) {
                    return Ok(self.dual_pivot(leaving, choice, pivot, weight));
                }
            }
            _ => self.try_to_prove_infeasible(leaving, false)?,
        }
        if self.factor.updates() > 0 {
            self.factor.valid = false;
            return Ok(Step::Retry);
        }
        self.careful_dual_step(leaving)
    }

    /// The last resort for a row, on fresh factors: nothing is dropped and any true pivot will do.
    fn careful_dual_step(&mut self, leaving: usize) -> Outcome<Step> {
        if !self.run.primal_checked {
            self.refine_primal()?;
            self.collect_violations();
            return Ok(Step::Retry);
        }
        let weight = self.compute_multipliers(leaving, 0.0);
        self.try_to_prove_infeasible(leaving, false)?;
        let bound = self.violated_bound(leaving);
        let violation = (self.point.value[leaving] - bound).abs();
        if violation <= self.value_noise() {
            return Ok(self.excuse(leaving, violation));
        }
        self.compute_row();
        for _ in 0..8 {
            let Some(choice) = self.dual_ratio_test(leaving, bound, 0.0) else { break };
            self.compute_column(choice.entering, 0.0);
            let pivot = entry_at(&self.vectors.column, leaving);
            if pivots_agree(choice.alpha, pivot, LAST_RESORT_AGREEMENT)
                && !self.is_cancellation(choice.entering, pivot)
            {
                let step = self.dual_pivot(leaving, choice, pivot, weight);
                self.factor.valid = false;
                return Ok(step);
            }
            self.vectors.row.retain(|entry| entry.0 != choice.entering);
        }
        if violation <= 10.0 * self.tolerance.at(bound) {
            return Ok(self.excuse(leaving, violation));
        }
        self.try_to_prove_infeasible(leaving, true)?;
        Ok(Step::Stuck)
    }

    fn excuse(&mut self, variable: usize, violation: f64) -> Step {
        self.allowance[variable] = violation;
        self.run.excused = true;
        Step::Retry
    }

    /// The round-off to expect in the basic value that `vectors.multipliers` define.
    fn value_noise(&self) -> f64 {
        let terms = |row: usize| -> f64 {
            self.matrix.rows[row].iter().map(|&(column, a)| (a * self.point.value[column]).abs()).sum()
        };
        let total: f64 = self.vectors.multipliers.iter().map(|&(row, y)| y.abs() * terms(row)).sum();
        VALUE_ROUNDING * total
    }

    /// Whether an entry of the tableau row is only what round-off left of much larger terms.
    pub(crate) fn is_cancellation(&self, variable: usize, alpha: f64) -> bool {
        let Some(column) = self.matrix.columns.get(variable) else { return false };
        let term = |&(row, y): &(usize, f64)| {
            column
                .binary_search_by_key(&row, |entry| entry.0)
                .map_or(0.0, |place| (y * column[place].1).abs())
        };
        alpha.abs() <= CANCELLED * self.vectors.multipliers.iter().map(term).sum::<f64>()
    }

    fn violated_bound(&self, variable: usize) -> f64 {
        if self.point.value[variable] < self.lower[variable] {
            self.lower[variable]
        } else {
            self.upper[variable]
        }
    }

    fn try_to_prove_infeasible(&mut self, leaving: usize, last_resort: bool) -> Outcome {
        let direction = (self.point.value[leaving] - self.violated_bound(leaving)).signum();
        if !self.run.in_phase_one && self.multipliers_prove_infeasible(leaving, direction, last_resort) {
            return Err(Stop::Finished(Status::Infeasible));
        }
        Ok(())
    }

    fn dual_pivot(&mut self, leaving: usize, choice: Choice, pivot: f64, weight: f64) -> Step {
        let entering = choice.entering;
        let bound = self.violated_bound(leaving);
        let to = if self.point.value[leaving] < bound { Lower } else { Upper };
        let (status, reduced) = (self.point.status[entering], self.point.reduced[entering]);
        let progress = reduced.abs() * self.unit[entering] > self.tolerance.reduced_cost();
        if wrong_sign(status, reduced) > 0.0 {
            // The step must not go backwards. Round-off is not worth a recorded shift.
            if reduced.abs() * self.unit[entering] > LEAST_SHIFT * self.tolerance.reduced_cost() {
                self.shift_cost(entering, -reduced);
            }
            self.point.reduced[entering] = 0.0;
        }
        if choice.flips > 0 {
            self.flip_bounds(choice.flips);
        }
        let step = (self.point.value[leaving] - bound) / pivot;
        self.point.objective += step * self.point.reduced[entering];
        self.point.value[entering] += step;
        self.candidates.insert(entering);
        let (values, lower, upper) = (&mut self.point.value[..], &self.lower[..], &self.upper[..]);
        for &(variable, alpha) in &self.vectors.column {
            let value = values[variable] - step * alpha;
            values[variable] = value;
            if (value < lower[variable] - self.tolerance.primal)
                | (value > upper[variable] + self.tolerance.primal)
            {
                self.candidates.insert(variable);
            }
        }
        values[leaving] = bound;
        self.run.primal_checked = false;
        self.exchange(entering, leaving, to, pivot, weight);
        Step::Pivoted { progress }
    }

    /// Moves the variables that the ratio test passed to their other bounds.
    fn flip_bounds(&mut self, count: usize) {
        for position in 0..count {
            let variable = self.ratio_test.flipped(position);
            let (status, target) = match self.point.status[variable] {
                Lower => (Upper, self.upper[variable]),
                _ => (Lower, self.lower[variable]),
            };
            let change = target - std::mem::replace(&mut self.point.value[variable], target);
            self.point.status[variable] = status;
            self.point.objective += change * self.point.reduced[variable];
            self.load_variable(variable, -change);
        }
        self.move_basics();
        for &(variable, _) in &self.vectors.changes {
            if self.violation(variable).is_some() {
                self.candidates.insert(variable);
            }
        }
    }
}
