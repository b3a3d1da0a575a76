//! A primal-dual interior-point method with a filter line search (Waechter and Biegler, 2006).

mod barrier;
mod certificate;
mod form;
mod kkt;
mod newton;
mod phase;
mod restoration;
mod scaled;
mod search;
mod watch;

use sleuth_model::tolerance::interior::{ACCEPTABLE, OPTIMALITY, OTHER_OBJECTIVE, TARGET_VIOLATION};

use crate::ldl::{Ldl, largest};
use crate::meter::{Interrupted, Meter};
use crate::program::{Program, Structure};
use crate::{FEASIBLE, Status};
use barrier::Barrier;
use certificate::seems_convex;
pub(crate) use form::push_inside;
use form::{Form, Point};
use kkt::Kkt;
use phase::Phase;
use restoration::Restoration;
pub(crate) use scaled::Record;
use scaled::Scaled;
use watch::Watch;

/// The distance from the bounds, and the barrier parameter, at a warm start.
const WARM_START: f64 = 1e-4;
/// An iterate whose objective beats the best point's by this share is worth restoring.
const PROMISING: f64 = 1e-3;
/// So many acceptable iterates in a row mean that progress has ended.
const ACCEPTABLE_STEPS: usize = 5;
/// Iterates beyond this size mean that the problem is unbounded.
pub(crate) const DIVERGED: f64 = 1e18;
/// Past this share of a limit, an infeasible iterate is made feasible while there is time.
const LAST_CALL: f64 = 0.85;
const MOST_RESTORATIONS: i32 = 8;

/// How to start, and when to give up.
pub(crate) struct Options {
    pub iterations: usize,
    pub warm: bool,
}

impl Options {
    /// The relative distance of the first iterate from its bounds.
    pub fn push(&self) -> f64 {
        if self.warm { WARM_START } else { 0.1 }
    }
}

pub(crate) struct Solution {
    /// Why the method ended, whatever the quality of `best`.
    pub status: Status,
    pub best: Record,
    pub iterations: usize,
}

/// Solves from `start`, which lies strictly inside the bounds and in the functions' domains.
pub(crate) fn solve(
    program: &mut dyn Program,
    structure: &Structure,
    start: &[f64],
    options: &Options,
    ldl: &mut Ldl,
    meter: &mut Meter,
) -> Solution {
    let problem = Scaled::new(program, structure, start, meter);
    let Ok(kkt) = Kkt::new(structure, ldl, problem.meter) else {
        return Solution { status: Status::Limit, best: problem.best, iterations: 0 };
    };
    let mut run = Run { problem, kkt, options, iterations: 0 };
    let status = run.optimise(start).unwrap_or(Status::Limit);
    Solution { status, best: run.problem.best, iterations: run.iterations }
}

/// What the two phases of a solve share.
struct Run<'a, 'm> {
    problem: Scaled<'a, 'm>,
    kkt: Kkt<'a>,
    options: &'a Options,
    iterations: usize,
}

impl Run<'_, '_> {
    fn optimise(&mut self, start: &[f64]) -> Result<Status, Interrupted> {
        let Some(mut phase) = self.first_phase(start)? else {
            return Ok(Status::Failed);
        };
        let (mut acceptable, mut restorations, mut stalls) = (0, 0, 0);
        let (mut watch, mut rescued) = (Watch::default(), false);
        loop {
            let violation = self.problem.violation(&phase.point.rows);
            self.problem.offer(&phase.point.vector, phase.point.objective, violation, &phase.row_multipliers);
            let error = self.optimality_error(&phase);

            acceptable = if error <= ACCEPTABLE && violation <= FEASIBLE { acceptable + 1 } else { 0 };
            if (error <= OPTIMALITY && violation <= TARGET_VIOLATION) || acceptable >= ACCEPTABLE_STEPS {
                return Ok(self.conclude(&phase, violation));
            }
            if largest(&phase.point.vector[..start.len()]) > DIVERGED {
                return Ok(Status::Failed);
            }

            if watch.is_idle(&phase, &self.problem) {
                return Ok(if acceptable > 0 { self.conclude(&phase, violation) } else { Status::Feasible });
            }
            let strained = watch.is_strained(&phase) && violation > 10.0 * FEASIBLE;
            // Where there is negative curvature, restoration may yet find a way out.
            if strained
                && phase.newton.shift == 0.0
                && seems_convex(self.problem.structure, self.kkt.blocks().hessian)
                && phase.linearisation_is_infeasible(&mut self.problem)
            {
                return Ok(Status::Infeasible);
            }

            self.count_iteration()?;
            let rescue = !rescued && self.needs_rescue(&phase, violation);
            rescued |= rescue;
            let jammed = watch.is_jammed(&phase, restorations) && violation > FEASIBLE;
            if !rescue && !jammed && phase.advance(&mut self.problem, &mut self.kkt)? {
                continue;
            }
            watch = Watch::default();
            if acceptable > 0 {
                return Ok(self.conclude(&phase, violation));
            }
            if violation <= TARGET_VIOLATION {
                // Restoration cannot help at a feasible point, but a fresh barrier problem may.
                stalls += 1;
                if stalls > 3 {
                    return Ok(Status::Failed);
                }
                phase.hold_barrier();
                phase.barrier.exhausted = stalls > 1;
                continue;
            }
            restorations += 1;
            if restorations > MOST_RESTORATIONS {
                return Ok(Status::Failed);
            }
            match self.restore(&mut phase, if rescue { 0.0 } else { 0.1f64.powi(restorations) })? {
                Restoration::Restored => {}
                Restoration::Infeasible => return Ok(Status::Infeasible),
                Restoration::Failed => return Ok(Status::Failed),
            }
        }
    }

    /// The first iterate, or `None` if a function is undefined at the start.
    fn first_phase(&mut self, start: &[f64]) -> Result<Option<Phase>, Interrupted> {
        self.problem.rescale(start);
        let mut point = Point::default();
        point.vector.extend(start);
        point.rows.resize(self.problem.row_scales.len(), 0.0);
        point.relaxation.resize(point.rows.len(), 0.0);
        let Some(objective) = self.problem.values(start, &mut point.rows) else {
            return Ok(None);
        };
        point.objective = objective;
        let form = Form::new(&self.problem, &mut point, self.options);
        let barrier = Barrier::new(if self.options.warm { WARM_START } else { 0.1 }, true);
        let mut phase = Phase::new(form, point, barrier, &self.problem);
        if !self.options.warm {
            phase.bound_multipliers.fill(1.0);
        }
        phase.differentiate(&mut self.problem);
        phase.estimate_multipliers(&mut self.problem, &mut self.kkt)?;
        Ok(Some(phase))
    }

    /// Whether a limit is near while the iterate is infeasible, and better than any feasible point.
    fn needs_rescue(&self, phase: &Phase, violation: f64) -> bool {
        let spent = self.problem.meter.share().max(self.iterations as f64 / self.options.iterations as f64);
        let (best, objective) = (&self.problem.best, phase.point.objective / self.problem.objective_scale);
        let promising =
            best.violation > FEASIBLE || objective < best.objective - PROMISING * objective.abs().max(1.0);
        spent > LAST_CALL && violation > FEASIBLE && promising
    }

    fn count_iteration(&mut self) -> Result<(), Interrupted> {
        if self.iterations >= self.options.iterations {
            return Err(Interrupted);
        }
        self.problem.meter.poll()?;
        self.iterations += 1;
        Ok(())
    }

    /// The larger of the dual error and the relative duality gap.
    fn optimality_error(&self, phase: &Phase) -> f64 {
        if self.problem.structure.feasibility_only {
            return 0.0;
        }
        let size = phase.point.objective.abs().max(self.problem.objective_scale);
        let dual = phase.errors.dual / phase.errors.dual_scale;
        (dual / (1e3 * size).min(1.0)).max(phase.errors.gap / size)
    }

    /// Makes the converged iterate the result, unless an earlier one was feasible and clearly better.
    fn conclude(&mut self, phase: &Phase, violation: f64) -> Status {
        let (best, objective) = (&self.problem.best, phase.point.objective / self.problem.objective_scale);
        if best.violation <= TARGET_VIOLATION
            && best.objective < objective - OTHER_OBJECTIVE * objective.abs().max(1.0)
        {
            return Status::Feasible;
        }
        self.problem.keep(&phase.point.vector, phase.point.objective, violation, &phase.row_multipliers);
        if self.problem.structure.feasibility_only {
            self.problem.best.duals.fill(0.0);
        }
        Status::Optimal
    }
}
