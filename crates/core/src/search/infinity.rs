//! Unbounded LPs, and free variables.

use super::Worker;
use crate::asymptotics::{bounds_by_growth, finds_unbounded_path, is_unbounded_along};

/// The work that each look at infinity may take, beside a share of the search's own.
const LEAST_WORK: u64 = 2_000_000;

impl Worker<'_> {
    /// Tries to prove the model unbounded along the LP's ray, and then moves the node's point far
    /// out along it, where cuts and branching can get at the ray.
    pub(super) fn follow_ray(&mut self) {
        let mut ray = self.relaxation.lp.ray().to_vec();
        let length = ray.iter().fold(0.0f64, |most, step| most.max(step.abs()));
        ray.iter_mut()
            .for_each(|step| *step = if step.abs() > 1e-11 * length { *step / length } else { 0.0 });
        if let Some(best) = self.primal.solutions.first() {
            let (found, work) = is_unbounded_along(self.instance, &best.point, &ray);
            (self.unbounded, self.other_work) = (self.unbounded || found, self.other_work + work);
        }
        let moving = self.focus.point.iter().zip(&ray).filter(|pair| *pair.1 != 0.0);
        let reach = moving.fold(1.0f64, |most, (x, _)| most.max(x.abs()));
        let distance = (10.0 * reach).max(10f64.powi(2 + self.focus.rounds.min(8) as i32));
        for ((x, step), range) in self.focus.point.iter_mut().zip(ray).zip(self.domain.bounds()) {
            *x = range.clamp(*x + distance * step);
        }
    }

    /// At ever longer intervals, seeks bounds for the free variables, or else a proof of unboundedness.
    pub(super) fn look_to_infinity(&mut self) {
        if self.session.nesting > 0
            || (self.nodes < self.next_look && self.open_nodes() > 0)
            || self.must_stop()
        {
            return;
        }
        let has_no_bound = self.dual_bound() == f64::NEG_INFINITY;
        self.next_look = 1 + self.nodes * if has_no_bound { 2 } else { 16 };
        let (allowed, mut narrowed) = (LEAST_WORK + (self.work() / 20).min(10 * LEAST_WORK), false);
        if self.open_nodes() > 0 || !self.stuck.is_empty() {
            let (bounds, work) = bounds_by_growth(
                self.instance,
                self.domain.global(),
                self.primal.cutoff,
                has_no_bound,
                allowed,
            );
            (narrowed, self.other_work) = (!bounds.is_empty(), self.other_work + work);
            for bound in bounds {
                self.domain.impose_globally(bound, Some("growth"));
                self.count("bounds_by_growth");
            }
        }
        self.retry_stuck(narrowed);
        if let Some(best) = self.primal.solutions.first().filter(|_| has_no_bound && !narrowed) {
            let (found, work) =
                finds_unbounded_path(self.instance, &best.point, self.domain.global(), allowed);
            (self.unbounded, self.other_work) = (self.unbounded || found, self.other_work + work);
        }
    }
}
