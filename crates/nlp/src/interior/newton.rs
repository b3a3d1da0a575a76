//! The Newton step, with inertia correction.

use super::form::{DAMPING, Form, proximal_weight};
use super::kkt::Kkt;
use super::phase::{Phase, Step};
use super::scaled::Scaled;
use crate::ldl::largest;
use crate::meter::{Interrupted, Meter};

/// The rows are inconsistent if the regularisation takes up this share of their residual.
const INCONSISTENT_SHARE: f64 = 1e-3;
const MOST_REGULARISATION: f64 = 1e-6;
/// Always on the dual diagonal of equalities, so that dependent ones leave the system regular.
const DUAL_REGULARISATION: f64 = 1e-10;
const FIRST_SHIFT: f64 = 1e-4;
const SMALLEST_SHIFT: f64 = 1e-20;
const LARGEST_SHIFT: f64 = 1e20;
/// A larger first estimate of the rows' multipliers is dropped.
const LARGEST_ESTIMATE: f64 = 1e3;

/// The data of the Newton system that the augmented matrix does not hold.
pub(super) struct Newton {
    /// What was added to the Hessian's diagonal for the current step.
    pub shift: f64,
    /// The linearised rows contradict each other, so the step's multipliers mean nothing.
    pub inconsistent: bool,
    /// The last shift that was not zero.
    last_shift: f64,
    /// How many steps in a row needed a shift.
    shifted_steps: usize,
    /// The primal diagonal, extras included.
    diagonal: Vec<f64>,
    /// The complementarity product that the step aims for at each bound.
    pub aims: Vec<f64>,
    /// The residuals that the step is to remove.
    pub residuals: Vec<f64>,
    vector: Vec<f64>,
}

impl Newton {
    pub fn new(form: &Form) -> Self {
        Self {
            shift: 0.0,
            inconsistent: false,
            last_shift: 0.0,
            shifted_steps: 0,
            diagonal: vec![0.0; form.variables + form.extras.len()],
            aims: vec![0.0; form.bounds.len()],
            residuals: vec![0.0; form.targets.len()],
            vector: vec![0.0; form.variables + form.targets.len()],
        }
    }

    fn next_shift(&self, shift: f64) -> f64 {
        match (shift == 0.0, self.last_shift == 0.0) {
            (true, true) => FIRST_SHIFT,
            (true, false) => (self.last_shift / 3.0).max(SMALLEST_SHIFT),
            (false, true) => shift * 100.0,
            (false, false) => shift * 8.0,
        }
    }
}

/// What a solve of the Newton system is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// A rough step with no barrier.
    Probe,
    /// An accurate step on the barrier problem.
    Advance,
}

impl Phase {
    /// Updates the barrier parameter and computes `step`. Returns false if no system can be solved.
    pub fn find_step(&mut self, problem: &mut Scaled, kkt: &mut Kkt) -> Result<bool, Interrupted> {
        self.update_barrier(problem);
        let blocks = kkt.blocks();
        let weight = if self.form.anchor.is_some() { 0.0 } else { 1.0 };
        problem.hessian(
            &self.point.vector[..self.form.variables],
            weight,
            &self.row_multipliers,
            blocks.hessian,
        );
        blocks.jacobian.copy_from_slice(&self.jacobian);
        self.newton.residuals.copy_from_slice(&self.point.residuals);

        // In a long nonconvex stretch, most tries without a shift would be wasted.
        let skip_zero = self.newton.shifted_steps % 3 == 2;
        let mut shift = if skip_zero { self.newton.next_shift(0.0) } else { 0.0 };
        let mut regularisation = DUAL_REGULARISATION;
        while shift <= LARGEST_SHIFT {
            match self.factorise(shift, regularisation, kkt, problem.meter)? {
                Some(0) => {
                    self.newton.shift = shift;
                    self.aim(kkt, problem.meter);
                    if self.solve_step(kkt, problem.meter) {
                        let change = largest(&self.step.rows);
                        self.newton.inconsistent = regularisation * change
                            > INCONSISTENT_SHARE * self.errors.primal
                            && change > 1e4 * (1.0 + largest(&self.row_multipliers));
                        self.newton.shifted_steps =
                            if shift > 0.0 { self.newton.shifted_steps + 1 } else { 0 };
                        if shift > 0.0 {
                            self.newton.last_shift = shift;
                        }
                        return Ok(true);
                    }
                    if kkt.pivot_more_carefully() {
                        continue;
                    }
                    regularisation = (regularisation * 100.0).min(MOST_REGULARISATION);
                }
                // Rounding error has swamped the dual diagonal.
                Some(_) if regularisation < 0.1 * MOST_REGULARISATION => {
                    regularisation *= 100.0;
                    kkt.pivot_more_carefully();
                    continue;
                }
                _ => {}
            }
            shift = self.newton.next_shift(shift);
        }
        Ok(false)
    }

    /// Computes `step`, and says whether it is accurate.
    pub fn solve_step(&mut self, kkt: &mut Kkt, meter: &mut Meter) -> bool {
        let mut step = std::mem::take(&mut self.step);
        let accurate = self.solve(Purpose::Advance, &mut step, kkt, meter);
        self.step = step;
        accurate
    }

    /// Sets the rows' multipliers to those that best balance the gradient.
    pub fn estimate_multipliers(&mut self, problem: &mut Scaled, kkt: &mut Kkt) -> Result<(), Interrupted> {
        self.row_multipliers.fill(0.0);
        self.measure_errors(problem);
        if self.row_multipliers.is_empty() {
            return Ok(());
        }
        let blocks = kkt.blocks();
        blocks.hessian.fill(0.0);
        blocks.jacobian.copy_from_slice(&self.jacobian);
        if self.factorise(1.0, 100.0 * DUAL_REGULARISATION, kkt, problem.meter)?.is_none() {
            return Ok(());
        }
        self.newton.residuals.fill(0.0);
        for (index, aim) in self.newton.aims.iter_mut().enumerate() {
            *aim = self.gaps[index] * self.bound_multipliers[index];
        }
        let mut step = std::mem::take(&mut self.step);
        self.solve(Purpose::Probe, &mut step, kkt, problem.meter);
        if step.rows.iter().all(|value| value.is_finite()) && largest(&step.rows) <= LARGEST_ESTIMATE {
            self.row_multipliers.copy_from_slice(&step.rows);
            for (multiplier, change) in self.bound_multipliers.iter_mut().zip(&step.bounds) {
                *multiplier += change.max(0.0);
            }
            self.measure_errors(problem);
        }
        self.step = step;
        Ok(())
    }

    /// Fills the diagonals, with the extras eliminated into the dual one, and factorises.
    fn factorise(
        &mut self,
        shift: f64,
        regularisation: f64,
        kkt: &mut Kkt,
        meter: &mut Meter,
    ) -> Result<Option<usize>, Interrupted> {
        let diagonal = &mut self.newton.diagonal;
        // Large variables are shifted less, since they have further to go. Extras need no shift.
        diagonal.fill(0.0);
        for (entry, value) in diagonal.iter_mut().zip(&self.point.vector[..self.form.variables]) {
            *entry = shift / value.abs().max(1.0);
        }
        for (index, bound) in self.form.bounds.iter().enumerate() {
            diagonal[bound.index] += self.bound_multipliers[index] / self.gaps[index];
        }
        let proximal = proximal_weight(self.barrier.mu);
        for (entry, (_, weight)) in diagonal.iter_mut().zip(self.form.anchor.iter().flatten()) {
            *entry += proximal * weight;
        }
        let blocks = kkt.blocks();
        let (own, extras) = diagonal.split_at(self.form.variables);
        blocks.primal.copy_from_slice(own);
        blocks.dual.fill(-regularisation);
        if regularisation <= DUAL_REGULARISATION {
            // A row with an extra cannot depend on others, and regularising it would hold back its multiplier.
            self.form.extras.iter().for_each(|extra| blocks.dual[extra.row] = 0.0);
        }
        blocks.dual.iter_mut().for_each(|entry| *entry -= self.barrier.softness);
        for (extra, entry) in self.form.extras.iter().zip(extras) {
            blocks.dual[extra.row] -= 1.0 / entry;
        }
        meter.add(2 * (self.gaps.len() + diagonal.len()));
        kkt.factorise(meter)
    }

    /// Solves for the step towards `newton.aims` and `newton.residuals`. Returns false if it is
    /// known to be inaccurate.
    pub fn solve(&mut self, purpose: Purpose, step: &mut Step, kkt: &mut Kkt, meter: &mut Meter) -> bool {
        let variables = self.form.variables;
        let damping = if purpose == Purpose::Probe { 0.0 } else { DAMPING * self.barrier.mu };
        for (index, entry) in step.primal.iter_mut().enumerate() {
            *entry = -self.stationarity[index] - self.proximal_slope(index);
        }
        let newton = &mut self.newton;
        for (index, bound) in self.form.bounds.iter().enumerate() {
            step.bounds[index] = newton.aims[index] / self.gaps[index] - self.bound_multipliers[index];
            step.primal[bound.index] +=
                bound.sign * (step.bounds[index] - if bound.alone { damping } else { 0.0 });
        }
        let (own, rows) = newton.vector.split_at_mut(variables);
        own.copy_from_slice(&step.primal[..variables]);
        for (row, entry) in rows.iter_mut().enumerate() {
            step.relaxation[row] =
                self.barrier.softness * self.row_multipliers[row] - self.point.relaxation[row];
            *entry = step.relaxation[row] - newton.residuals[row];
        }
        for (index, extra) in (variables..).zip(&self.form.extras) {
            rows[extra.row] -= extra.sign * step.primal[index] / newton.diagonal[index];
        }

        let accurate = match purpose {
            Purpose::Advance => kkt.solve(&mut newton.vector, meter),
            Purpose::Probe => {
                kkt.solve_roughly(&mut newton.vector, meter);
                true
            }
        };

        step.primal[..variables].copy_from_slice(&newton.vector[..variables]);
        step.rows.copy_from_slice(&newton.vector[variables..]);
        step.relaxation
            .iter_mut()
            .zip(&step.rows)
            .for_each(|(relaxation, change)| *relaxation += self.barrier.softness * change);
        for (index, extra) in (variables..).zip(&self.form.extras) {
            step.primal[index] =
                (step.primal[index] - extra.sign * step.rows[extra.row]) / newton.diagonal[index];
        }
        for (index, bound) in self.form.bounds.iter().enumerate() {
            step.bounds[index] -=
                bound.sign * step.primal[bound.index] * self.bound_multipliers[index] / self.gaps[index];
        }
        meter.add(8 * self.gaps.len() + 4 * step.primal.len());
        accurate
    }
}
