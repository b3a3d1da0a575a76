//! Feasibility restoration: the same method on the problem of least 1-norm violation.

use sleuth_model::tolerance::NEGLIGIBLE;
use sleuth_model::tolerance::interior::TARGET_VIOLATION;

use super::Run;
use super::barrier::Barrier;
use super::form::{Extra, Form, PENALTY, Point};
use super::newton::Newton;
use super::phase::Phase;
use crate::FEASIBLE;
use crate::ldl::largest;
use crate::meter::Interrupted;

/// The dual error, over the penalty, and the barrier parameter below which an infeasible point has settled.
const SETTLED_DUAL: f64 = 1e-4;
const SETTLED_BARRIER: f64 = 1e-2;
/// Restoration gives up when this many steps have not lowered the violation by a hundredth.
const PATIENCE: usize = 30;

pub(super) enum Restoration {
    /// The main phase has a less infeasible point.
    Restored,
    /// The violation is at a local minimum that is not zero.
    Infeasible,
    Failed,
}

impl Run<'_, '_> {
    /// Lowers the main phase's infeasibility to the share `reduction` of its present value.
    pub fn restore(&mut self, main: &mut Phase, reduction: f64) -> Result<Restoration, Interrupted> {
        main.point.relaxation.fill(0.0);
        main.trial.relaxation.fill(0.0);
        main.barrier.softness = 0.0;
        main.form.measure(&mut main.point);
        let mut phase = self.elastic_phase(main);
        let goal = reduction * main.point.infeasibility;
        let (mut least, mut idle, mut stuck) = (f64::INFINITY, 0, false);
        loop {
            self.count_iteration()?;
            if phase.advance(&mut self.problem, &mut self.kkt)? {
                stuck = false;
            } else if std::mem::replace(&mut stuck, true) {
                return Ok(Restoration::Failed);
            } else {
                centre_elastics(&phase.form, &mut phase.point, phase.barrier.mu);
                phase.filter.clear();
                phase.barrier.exhausted = true;
                phase.measure_errors(&mut self.problem);
            }

            let candidate = &mut main.trial;
            candidate.vector.copy_from_slice(&phase.point.vector[..main.form.elastics]);
            candidate.rows.copy_from_slice(&phase.point.rows);
            candidate.objective = phase.point.objective;
            main.form.measure(candidate);
            let infeasibility = candidate.infeasibility;
            let violation = self.problem.violation(&candidate.rows);
            self.problem.offer(&candidate.vector, candidate.objective, violation, &main.row_multipliers);

            (least, idle) = if infeasibility < 0.99 * least { (infeasibility, 0) } else { (least, idle + 1) };
            let settled = idle >= PATIENCE || is_stationary(&phase, infeasibility);
            if infeasibility <= goal || violation <= TARGET_VIOLATION || (settled && violation <= FEASIBLE) {
                self.resume(main, &phase)?;
                return Ok(Restoration::Restored);
            }
            if settled {
                return Ok(Restoration::Infeasible);
            }
        }
    }

    fn elastic_phase(&mut self, main: &Phase) -> Phase {
        let (mut form, mut point) = (main.form.clone(), main.point.clone());
        let mu = main
            .barrier
            .mu
            .min(PENALTY * largest(&point.residuals))
            .max(largest(&point.residuals))
            .max(NEGLIGIBLE);
        let centres = point.vector[..form.variables].iter();
        form.anchor = Some(centres.map(|&centre| (centre, centre.abs().max(1.0).powi(-2))).collect());
        for row in 0..form.targets.len() {
            for sign in [-1.0, 1.0] {
                form.add_bounds(point.vector.len(), 0.0, f64::INFINITY);
                form.extras.push(Extra { row, sign });
                point.vector.push(0.0);
            }
        }
        centre_elastics(&form, &mut point, mu);
        let mut phase = Phase::new(form, point, Barrier::new(mu, false), &self.problem);
        for (multiplier, old) in phase.bound_multipliers.iter_mut().zip(&main.bound_multipliers) {
            *multiplier = old.min(PENALTY);
        }
        phase.differentiate(&mut self.problem);
        phase
    }

    /// Moves the main phase to its trial point, which restoration has found.
    fn resume(&mut self, main: &mut Phase, elastic: &Phase) -> Result<(), Interrupted> {
        std::mem::swap(&mut main.point, &mut main.trial);
        main.barrier.mu = main.barrier.mu.max(elastic.barrier.mu.min(0.1));
        for (multiplier, bound) in main.bound_multipliers.iter_mut().zip(&main.form.bounds) {
            *multiplier = (main.barrier.mu / bound.gap(&main.point.vector)).min(PENALTY);
        }
        main.filter.clear();
        main.barrier.restart();
        main.newton = Newton::new(&main.form);
        main.differentiate(&mut self.problem);
        main.estimate_multipliers(&mut self.problem, &mut self.kkt)
    }
}

/// Whether the first-order errors are too small to account for the violation that is left.
fn is_stationary(phase: &Phase, infeasibility: f64) -> bool {
    let terms = phase.stationarity.iter().zip(&phase.point.vector).take(phase.form.elastics);
    let dual: f64 = terms.map(|(entry, value)| entry.abs() * value.abs().max(1.0)).sum();
    let error = dual + phase.errors.gap + PENALTY * phase.point.infeasibility;
    error <= 0.01 * PENALTY * infeasibility
        && phase.errors.dual <= SETTLED_DUAL * PENALTY
        && phase.barrier.mu <= SETTLED_BARRIER
}

/// Gives the elastic variables the values that absorb the residuals at the least merit.
fn centre_elastics(form: &Form, point: &mut Point, mu: f64) {
    point.vector[form.elastics..].fill(0.0);
    form.measure(point);
    let offset = mu / PENALTY;
    for (pair, residual) in point.vector[form.elastics..].chunks_exact_mut(2).zip(&point.residuals) {
        let smaller = 0.5 * (offset + offset * offset / (residual.hypot(offset) + residual.abs()));
        pair[0] = smaller + residual.max(0.0);
        pair[1] = smaller + (-residual).max(0.0);
    }
    form.measure(point);
}
