//! Signs that the main phase is getting nowhere. Each is asked once in an iteration.

use sleuth_model::tolerance::interior::{OTHER_OBJECTIVE, TARGET_VIOLATION};

use super::phase::Phase;
use super::scaled::Scaled;
use crate::ldl::largest;

/// So many short steps in a row are a jam.
const SHORT_STEPS: usize = 12;
/// A larger multiplier is a jam too. Each restoration raises this a hundredfold.
const LARGEST_MULTIPLIER: f64 = 1e7;
/// So many steps at a small gap, with no better feasible point, end the solve.
const IDLE_STEPS: usize = 20;

#[derive(Default)]
pub(super) struct Watch {
    infeasibility: f64,
    short_steps: usize,
    /// The best feasible objective when it last improved.
    record: Option<f64>,
    idle_steps: usize,
    /// The norm of the rows' side relaxations, and their softness, when that norm last changed.
    relaxation: f64,
    softness: f64,
}

impl Watch {
    /// Whether steps no longer reduce the infeasibility.
    pub fn is_jammed(&mut self, phase: &Phase, restorations: i32) -> bool {
        let before = std::mem::replace(&mut self.infeasibility, phase.point.infeasibility);
        let short = phase.step_length < 0.05 && self.infeasibility > 0.95 * before;
        self.short_steps = if short { self.short_steps + 1 } else { 0 };
        self.short_steps >= SHORT_STEPS
            || largest(&phase.row_multipliers) > LARGEST_MULTIPLIER * 100f64.powi(restorations)
    }

    /// Whether the iterates linger, nearly converged, without improving on the best feasible point.
    pub fn is_idle(&mut self, phase: &Phase, problem: &Scaled) -> bool {
        let best = &problem.best;
        if best.violation > TARGET_VIOLATION {
            return false;
        }
        let (objective, size) =
            (phase.point.objective / problem.objective_scale, best.objective.abs().max(1.0));
        let improved =
            self.record.is_none_or(|record| best.objective < record - 0.01 * OTHER_OBJECTIVE * size);
        let open = phase.errors.gap / problem.objective_scale > OTHER_OBJECTIVE * objective.abs().max(1.0);
        if improved || open || objective < best.objective - OTHER_OBJECTIVE * size {
            (self.record, self.idle_steps) = (Some(best.objective), 0);
        } else {
            self.idle_steps += 1;
        }
        self.idle_steps > IDLE_STEPS
    }

    /// Whether the rows are relaxed as much as they were when they were ten times softer. The iterate
    /// then minimises their squared violation.
    pub fn is_strained(&mut self, phase: &Phase) -> bool {
        let sum: f64 = phase.point.relaxation.iter().map(|relaxation| relaxation.abs()).sum();
        let norm =
            phase.point.relaxation.iter().map(|relaxation| relaxation * relaxation).sum::<f64>().sqrt();
        if !(0.8 * self.relaxation < norm && norm < 1.25 * self.relaxation) || phase.point.infeasibility > sum
        {
            (self.relaxation, self.softness) = (norm, phase.barrier.softness);
        }
        10.0 * phase.barrier.softness < self.softness
            && phase.point.infeasibility < 0.1 * sum
            && largest(&phase.row_multipliers) > 1e4
    }
}
