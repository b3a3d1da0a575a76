//! The driver: picks the dual or the primal method, verifies the result and recovers from trouble.

use sleuth_model::tolerance::ACCUMULATED_ROUNDING;
use sleuth_model::tolerance::simplex::{CAUTIOUS_DROP, DUAL_FEASIBILITY, GAP, POLISHING, SMALLEST_OWN_PIVOT};

use crate::primal::PrimalEnd;
use crate::values::resting_status;
use crate::{BasisStatus, Limits, Lp, Status};

/// Work between two polls of the `stop` callback.
pub(crate) const POLL_INTERVAL: u64 = 200_000;
/// Up to this many dual infeasibilities are shifted away; more are worth a first phase.
const FEW_INFEASIBILITIES: usize = 20;
/// If removing the shifts leaves more than this many, a first phase beats the primal method.
const MANY_INFEASIBILITIES: usize = 200;
const ROUNDS: u32 = 24;
const RECOVERIES: u8 = 3;

/// Why pivoting ended before its goal.
pub(crate) enum Stop {
    Finished(Status),
    /// Numerical trouble, which calls for a recovery.
    Trouble,
}

pub(crate) type Outcome<T = ()> = Result<T, Stop>;

/// The state of one solve.
#[derive(Clone, Default)]
pub(crate) struct Run {
    /// Whether `cost` differs from the true costs.
    pub shifted: bool,
    pub in_phase_one: bool,
    /// Whether the values were verified against the matrix since they last changed.
    pub primal_checked: bool,
    /// Whether any `allowance` is nonzero.
    pub excused: bool,
    /// Leaving variables turned down in a row because their weight was underestimated.
    pub reweighings: u32,
    /// The number of recoveries so far. Each makes the linear algebra more careful.
    caution: u8,
    /// Whether chasing the last digits of the bound has already cost this solve an optimum.
    polishing_failed: bool,
    last_iteration: u64,
    /// Steps, with or without a pivot, until this attempt counts as cycling.
    steps_left: u64,
    next_poll: u64,
    random: u64,
}

impl Run {
    /// The relative size below which the solves drop a value.
    pub fn drop_tolerance(&self) -> f64 {
        if self.caution == 0 { ACCUMULATED_ROUNDING } else { CAUTIOUS_DROP }
    }

    pub fn pivot_threshold(&self) -> f64 {
        [0.1, 0.5, 0.9][usize::from(self.caution.min(2))]
    }

    /// A repeatable number between zero and one.
    pub fn random(&mut self) -> f64 {
        self.random = self.random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.random >> 11) as f64 / (1u64 << 53) as f64
    }
}

impl Lp {
    /// Solves from the current basis, by the primal method after a change of costs that left the basis
    /// feasible, and by the dual method otherwise.
    pub fn solve(&mut self, limits: &Limits) -> Status {
        self.certificate.forget();
        if let Some(status) = self.check_data() {
            return status;
        }
        self.run.caution = 0;
        self.run.polishing_failed = false;
        self.run.last_iteration = self.iterations.saturating_add(limits.iterations);
        if self.needs_rescaling() {
            self.rescale();
        }
        let status = loop {
            let outcome = self.attempt(limits);
            self.remove_shifts();
            match outcome {
                Ok(status) | Err(Stop::Finished(status)) => break status,
                Err(Stop::Trouble) => self.recover(),
            }
            if self.run.caution > RECOVERIES {
                break Status::Failed;
            }
        };
        if status != Status::Optimal {
            self.compute_objective();
        }
        status
    }

    /// The status that the data decide by themselves, if any.
    fn check_data(&mut self) -> Option<Status> {
        // The difference is NaN for a NaN bound and for two infinite bounds of the same sign.
        let proper = |(lower, upper): (&f64, &f64)| upper - lower >= 0.0;
        let bounds = || self.lower.iter().zip(&self.upper);
        let all_proper = bounds().fold(true, |all, pair| all & proper(pair));
        self.work += self.variables() as u64 / 2;
        if self.matrix.non_finite > 0
            || (self.costs_changed && self.true_cost.iter().any(|cost| !cost.is_finite()))
            || (!all_proper && bounds().any(|(lower, upper)| lower.is_nan() || upper.is_nan()))
        {
            return Some(Status::Failed);
        }
        if all_proper {
            return None;
        }
        let crossing = bounds().position(|pair| !proper(pair))?;
        self.certificate.record_crossing(crossing.checked_sub(self.matrix.columns.len()));
        Some(Status::Infeasible)
    }

    pub(crate) fn check_limits(&mut self, limits: &Limits) -> Outcome {
        if self.iterations >= self.run.last_iteration {
            return Err(Stop::Finished(Status::IterationLimit));
        }
        if self.work() >= self.run.next_poll {
            if limits.stop.is_some_and(|stop| stop(self.work())) {
                return Err(Stop::Finished(Status::Interrupted));
            }
            self.run.next_poll = self.work() + POLL_INTERVAL;
        }
        self.run.steps_left = self.run.steps_left.checked_sub(1).ok_or(Stop::Trouble)?;
        Ok(())
    }

    /// Prepares the next attempt: new factors, then the slack basis with new scaling, then other scaling.
    fn recover(&mut self) {
        self.run.caution += 1;
        self.certificate.forget();
        self.factor.valid = false;
        self.point.duals_valid = false;
        self.point.value.fill(0.0);
        if self.run.caution >= 2 {
            let columns = self.columns();
            for column in 0..columns {
                self.point.status[column] = resting_status(self.lower[column], self.upper[column]);
            }
            self.point.status[columns..].fill(BasisStatus::Basic);
            if self.run.caution == RECOVERIES {
                self.scale_by_bounds();
            } else {
                self.rescale();
            }
        }
        self.reset_weights();
    }

    fn attempt(&mut self, limits: &Limits) -> Outcome<Status> {
        self.run.steps_left = 1000 + 30 * self.variables() as u64;
        self.run.primal_checked = false;
        self.tolerance.dual = DUAL_FEASIBILITY;
        if std::mem::take(&mut self.run.excused) {
            self.allowance.fill(0.0);
        }
        if !self.point.value.iter().fold(true, |all, value| all & (value.abs() < 1e100)) {
            self.point.value.fill(0.0);
        }
        let costs_changed = std::mem::take(&mut self.costs_changed);
        if costs_changed {
            self.measure_costs();
        }
        if self.optimise(limits, costs_changed, u64::MAX)? == PrimalEnd::Ray {
            return Ok(Status::Unbounded);
        }
        if self.gap_is_closed() {
            return Ok(Status::Optimal);
        }
        self.polish(limits)
    }

    /// Recovers the bound that small dual infeasibilities lose on wide boxes.
    fn polish(&mut self, limits: &Limits) -> Outcome<Status> {
        for tolerance in [DUAL_FEASIBILITY].into_iter().chain(POLISHING) {
            let optional = tolerance < DUAL_FEASIBILITY;
            if optional && self.run.polishing_failed {
                break;
            }
            self.certificate.forget();
            self.point.duals_valid = false;
            self.tolerance.dual = tolerance;
            let budget = if optional { 20 + self.rows() as u64 / 4 } else { u64::MAX };
            match self.optimise(limits, true, budget) {
                Ok(PrimalEnd::Ray) => return Ok(Status::Unbounded),
                Ok(PrimalEnd::Settled) if self.gap_is_closed() => break,
                Ok(PrimalEnd::Settled) => {}
                Err(stop) => {
                    self.run.polishing_failed |= optional;
                    return Err(stop);
                }
            }
        }
        Ok(Status::Optimal)
    }

    fn gap_is_closed(&mut self) -> bool {
        self.compute_objective();
        let (objective, bound) = (self.point.objective, self.safe_bound());
        bound.is_finite()
            && (objective - bound).abs() <= GAP * objective.abs().max(1.0) + self.certificate.noise
    }

    /// Alternates the two methods until the basis is primal and dual feasible for the true costs, with
    /// verified values. With a finite `budget` of primal iterations, dual feasibility is optional.
    fn optimise(&mut self, limits: &Limits, mut prefer_primal: bool, budget: u64) -> Outcome<PrimalEnd> {
        let (mut phase_one_done, mut primal_runs, mut has_ray) = (false, 0, false);
        for round in 0..ROUNDS {
            if round >= 8 && round % 4 == 0 {
                // The methods undo each other's work, so the tolerance is within the noise.
                self.tolerance.dual = (10.0 * self.tolerance.dual).max(DUAL_FEASIBILITY);
            }
            self.prepare_factor(limits)?;
            if !self.point.duals_valid {
                self.compute_duals();
            }
            // The dual method is the better one from the slack basis, or far from the optimum.
            let cold = round == 0 && self.factor.is_empty() && budget == u64::MAX;
            let mut wrong = self.place_nonbasics(!prefer_primal || cold);
            let mut violated = self.collect_violations();
            let far = primal_runs == 0 && round > 0 && wrong > MANY_INFEASIBILITIES && !phase_one_done;
            if wrong > 0 && prefer_primal && (far || (violated && round == 0)) {
                wrong = self.place_nonbasics(true);
                violated = self.collect_violations();
            }
            let tolerated = if cold || far {
                0
            } else if violated && round == 0 {
                FEW_INFEASIBILITIES
            } else {
                usize::MAX
            };
            // One recovery goes without a first phase, in case that was the source of the trouble.
            if wrong > tolerated && self.run.caution != 2 {
                self.dual_phase_one(limits)?;
                (phase_one_done, prefer_primal) = (true, false);
                self.remove_shifts();
                continue;
            }
            if !violated && wrong > 0 && !has_ray && (budget == u64::MAX || primal_runs < 2) {
                has_ray = self.primal_simplex(limits, budget)? == PrimalEnd::Ray;
                primal_runs += 1;
                prefer_primal = true;
                self.renew_factor(limits)?;
                continue;
            }
            if violated {
                if wrong > 0 {
                    self.shift_infeasible_costs();
                }
                self.dual_simplex(limits)?;
                prefer_primal = true;
                if self.run.shifted {
                    self.remove_shifts();
                    continue;
                }
            }
            if self.run.primal_checked || !self.refine_primal()? || !self.collect_violations() {
                return Ok(if has_ray { PrimalEnd::Ray } else { PrimalEnd::Settled });
            }
        }
        Err(Stop::Trouble)
    }

    /// Factorises, if need be, a basis that pivots reached.
    fn renew_factor(&mut self, limits: &Limits) -> Outcome {
        if !self.factor.valid {
            self.factorise(SMALLEST_OWN_PIVOT, limits)?;
        }
        Ok(())
    }
}
