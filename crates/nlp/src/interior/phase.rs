//! The state of a run of the method on one form, and its measures of optimality.

use super::barrier::Barrier;
use super::form::{Form, PENALTY, Point, proximal_weight};
use super::kkt::Kkt;
use super::newton::Newton;
use super::scaled::Scaled;
use super::search::Filter;
use crate::ldl::largest;
use crate::meter::Interrupted;

/// A change to the primal vector, the rows' multipliers and the bounds' multipliers.
#[derive(Clone, Default)]
pub(super) struct Step {
    pub primal: Vec<f64>,
    pub relaxation: Vec<f64>,
    pub rows: Vec<f64>,
    pub bounds: Vec<f64>,
}

/// How far the iterate is from the first-order conditions, in the scaled problem.
#[derive(Clone, Copy, Default)]
pub(super) struct Errors {
    pub primal: f64,
    pub dual: f64,
    /// The sum of the complementarity products.
    pub gap: f64,
    /// What large multipliers allow the dual and complementarity errors to be divided by.
    pub dual_scale: f64,
}

pub(super) struct Phase {
    pub form: Form,
    pub point: Point,
    pub row_multipliers: Vec<f64>,
    pub bound_multipliers: Vec<f64>,
    /// The distance to each bound.
    pub gaps: Vec<f64>,
    /// The gradient of the cost, without the proximal term.
    pub gradient: Vec<f64>,
    pub jacobian: Vec<f64>,
    /// The gradient of the Lagrangian, without the proximal term.
    pub stationarity: Vec<f64>,
    pub errors: Errors,
    pub barrier: Barrier,
    pub newton: Newton,
    pub filter: Filter,
    pub step: Step,
    /// The share of the last step that was taken.
    pub step_length: f64,
    pub trial: Point,
    pub correction: Step,
}

impl Phase {
    /// Starts with zero multipliers on the rows and central ones on the bounds.
    pub fn new(form: Form, point: Point, barrier: Barrier, problem: &Scaled) -> Self {
        let (size, rows, bounds) = (point.vector.len(), form.targets.len(), form.bounds.len());
        let step = Step {
            primal: vec![0.0; size],
            relaxation: vec![0.0; rows],
            rows: vec![0.0; rows],
            bounds: vec![0.0; bounds],
        };
        let gaps: Vec<f64> = form.bounds.iter().map(|bound| bound.gap(&point.vector)).collect();
        let mut gradient = vec![0.0; size];
        gradient[form.elastics..].fill(PENALTY);
        Self {
            row_multipliers: vec![0.0; rows],
            bound_multipliers: gaps.iter().map(|gap| barrier.mu / gap).collect(),
            gaps,
            gradient,
            jacobian: vec![0.0; problem.structure.jacobian.len()],
            stationarity: vec![0.0; size],
            errors: Errors::default(),
            barrier,
            newton: Newton::new(&form),
            filter: Filter::new(point.infeasibility),
            correction: step.clone(),
            step,
            step_length: 1.0,
            trial: point.clone(),
            point,
            form,
        }
    }

    /// Takes one step. Returns false if none is acceptable.
    pub fn advance(&mut self, problem: &mut Scaled, kkt: &mut Kkt) -> Result<bool, Interrupted> {
        if !self.find_step(problem, kkt)? {
            return Ok(false);
        }
        if !self.search_line(problem, kkt)? {
            if self.newton.aims.iter().all(|&aim| aim == self.barrier.mu) {
                return Ok(false);
            }
            // The corrector may spoil descent, so the plain Newton step gets its turn.
            self.newton.aims.fill(self.barrier.mu);
            self.newton.residuals.copy_from_slice(&self.point.residuals);
            if !self.solve_step(kkt, problem.meter) || !self.search_line(problem, kkt)? {
                return Ok(false);
            }
        }
        self.differentiate(problem);
        Ok(true)
    }

    /// Brings the derivatives and errors up to date with the point.
    pub fn differentiate(&mut self, problem: &mut Scaled) {
        let variables = self.form.variables;
        problem.derivatives(
            &self.point.vector[..variables],
            &mut self.gradient[..variables],
            &mut self.jacobian,
        );
        if self.form.anchor.is_some() {
            self.gradient[..variables].fill(0.0);
        }
        self.measure_errors(problem);
    }

    /// Brings the gaps and errors up to date with the point and the multipliers.
    pub fn measure_errors(&mut self, problem: &mut Scaled) {
        self.stationarity.copy_from_slice(&self.gradient);
        for (&(row, column), slope) in problem.structure.jacobian.iter().zip(&self.jacobian) {
            self.stationarity[column as usize] += slope * self.row_multipliers[row as usize];
        }
        for (extra, entry) in self.form.extras.iter().zip(&mut self.stationarity[self.form.variables..]) {
            *entry += extra.sign * self.row_multipliers[extra.row];
        }
        let mut gap = 0.0;
        for (index, bound) in self.form.bounds.iter().enumerate() {
            self.gaps[index] = bound.gap(&self.point.vector);
            self.stationarity[bound.index] -= bound.sign * self.bound_multipliers[index];
            gap += (self.gaps[index] - 4.0 * bound.resolution()).max(0.0) * self.bound_multipliers[index];
        }
        let multipliers = self.row_multipliers.iter().chain(&self.bound_multipliers);
        let count = self.row_multipliers.len() + self.bound_multipliers.len();
        let mean = multipliers.map(|multiplier| multiplier.abs()).sum::<f64>() / count.max(1) as f64;
        self.errors = Errors {
            primal: largest(&self.point.residuals),
            dual: match self.form.anchor {
                None => largest(&self.stationarity),
                Some(_) => self.stationarity.iter().enumerate().fold(0.0, |most: f64, (index, entry)| {
                    most.max((entry + self.proximal_slope(index)).abs())
                }),
            },
            gap,
            dual_scale: (mean / 100.0).max(1.0),
        };
        problem.meter.add(self.jacobian.len() + 6 * count + 2 * self.gradient.len());
    }

    /// The derivative of the proximal term by one entry of the vector.
    pub fn proximal_slope(&self, index: usize) -> f64 {
        let term = self.form.anchor.as_ref().and_then(|anchor| anchor.get(index));
        term.map_or(0.0, |(centre, weight)| {
            proximal_weight(self.barrier.mu) * weight * (self.point.vector[index] - centre)
        })
    }

    /// The longest shares of a step, primal and dual, that go at most `fraction` of the way to
    /// the boundary.
    pub fn longest_steps(&self, step: &Step, fraction: f64) -> (f64, f64) {
        let (mut primal, mut dual) = (1.0, 1.0);
        for (index, bound) in self.form.bounds.iter().enumerate() {
            let (room, approach) = (fraction * self.gaps[index], -bound.sign * step.primal[bound.index]);
            if primal * approach > room {
                primal = room / approach;
            }
            let (room, approach) = (fraction * self.bound_multipliers[index], -step.bounds[index]);
            if dual * approach > room {
                dual = room / approach;
            }
        }
        (primal, dual)
    }
}
