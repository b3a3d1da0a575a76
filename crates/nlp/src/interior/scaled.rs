//! The problem as the method sees it: scaled, metered, and with a record of the best point.

use sleuth_model::tolerance::ACCUMULATED_ROUNDING;
use sleuth_model::tolerance::interior::TARGET_VIOLATION;

use crate::FEASIBLE;
use crate::meter::Meter;
use crate::program::{Program, Structure};

/// Functions are scaled so that no derivative at the start is larger than this.
const LARGEST_GRADIENT: f64 = 100.0;
const SMALLEST_SCALE: f64 = 1e-8;
/// Stands in for an infinite derivative.
const STEEPEST: f64 = 1e12;

/// A point with its unscaled measures and multipliers.
#[derive(Clone)]
pub(crate) struct Record {
    pub point: Vec<f64>,
    pub objective: f64,
    pub violation: f64,
    /// The derivative of the objective by each row's side.
    pub duals: Vec<f64>,
}

impl Record {
    /// Whether a point with these measures is preferred to this one.
    fn loses_to(&self, objective: f64, violation: f64) -> bool {
        let class = |violation| u8::from(violation > TARGET_VIOLATION) + u8::from(violation > FEASIBLE / 2.0);
        match (class(violation), class(self.violation)) {
            (new, old) if new == old && new < 2 => objective <= self.objective,
            _ => violation <= self.violation,
        }
    }
}

pub(super) struct Scaled<'a, 'm> {
    pub structure: &'a Structure,
    pub meter: &'a mut Meter<'m>,
    pub row_scales: Vec<f64>,
    pub objective_scale: f64,
    /// The best feasible iterate, or the least violated while there is none.
    pub best: Record,
    program: &'a mut dyn Program,
    multipliers: Vec<f64>,
}

impl<'a, 'm> Scaled<'a, 'm> {
    pub fn new(
        program: &'a mut dyn Program,
        structure: &'a Structure,
        start: &[f64],
        meter: &'a mut Meter<'m>,
    ) -> Self {
        let rows = structure.row_lower.len();
        let best = Record {
            point: start.to_vec(),
            objective: f64::NAN,
            violation: f64::INFINITY,
            duals: vec![0.0; rows],
        };
        Self {
            structure,
            meter,
            row_scales: vec![1.0; rows],
            objective_scale: 1.0,
            best,
            program,
            multipliers: vec![0.0; rows],
        }
    }

    /// Chooses the scales by the derivatives at `point`.
    pub fn rescale(&mut self, point: &[f64]) {
        let mut gradient = vec![0.0; self.structure.lower.len()];
        let mut jacobian = vec![0.0; self.structure.jacobian.len()];
        self.program.derivatives(point, &mut gradient, &mut jacobian);
        let shrink = |scale: f64, slope: &f64| match slope.is_finite() {
            true => scale.min(LARGEST_GRADIENT / slope.abs()).max(SMALLEST_SCALE),
            false => scale,
        };
        self.objective_scale = gradient.iter().fold(1.0, shrink);
        self.row_scales.fill(1.0);
        for (&(row, _), slope) in self.structure.jacobian.iter().zip(&jacobian) {
            self.row_scales[row as usize] = shrink(self.row_scales[row as usize], slope);
        }
    }

    /// Writes the scaled rows and returns the scaled objective, or `None` outside the domain.
    pub fn values(&mut self, point: &[f64], rows: &mut [f64]) -> Option<f64> {
        let objective = self.program.values(point, rows);
        self.meter.add(self.program.take_work());
        rows.iter_mut().zip(&self.row_scales).for_each(|(row, scale)| *row *= scale);
        (objective.is_finite() && rows.iter().all(|row| row.is_finite()))
            .then_some(objective * self.objective_scale)
    }

    /// Writes the scaled first derivatives. Zero stands in for one that does not exist.
    pub fn derivatives(&mut self, point: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.program.derivatives(point, gradient, jacobian);
        self.meter.add(self.program.take_work());
        let tame = |slope: f64| if slope.is_nan() { 0.0 } else { slope.clamp(-STEEPEST, STEEPEST) };
        gradient.iter_mut().for_each(|slope| *slope = tame(*slope * self.objective_scale));
        for (&(row, _), slope) in self.structure.jacobian.iter().zip(jacobian) {
            *slope = tame(*slope * self.row_scales[row as usize]);
        }
    }

    /// Writes the Hessian of the scaled Lagrangian. Zero stands in for an entry that does not exist.
    pub fn hessian(&mut self, point: &[f64], weight: f64, multipliers: &[f64], hessian: &mut [f64]) {
        for (row, multiplier) in multipliers.iter().enumerate() {
            self.multipliers[row] = multiplier * self.row_scales[row];
        }
        self.program.hessian(point, weight * self.objective_scale, &self.multipliers, hessian);
        self.meter.add(self.program.take_work());
        hessian.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
    }

    /// The largest unscaled violation of a side by these scaled rows.
    pub fn violation(&self, rows: &[f64]) -> f64 {
        rows.iter().enumerate().fold(0.0, |most: f64, (row, value)| {
            let value = value / self.row_scales[row];
            let miss = (self.structure.row_lower[row] - value).max(value - self.structure.row_upper[row]);
            most.max(miss - ACCUMULATED_ROUNDING * value.abs())
        })
    }

    /// Keeps a point, given with its scaled objective and multipliers, if it is the best so far.
    pub fn offer(&mut self, point: &[f64], objective: f64, violation: f64, multipliers: &[f64]) {
        if self.best.loses_to(objective / self.objective_scale, violation) {
            self.keep(point, objective, violation, multipliers);
        }
    }

    /// Makes a point the result.
    pub fn keep(&mut self, point: &[f64], objective: f64, violation: f64, multipliers: &[f64]) {
        self.best.point.copy_from_slice(&point[..self.structure.lower.len()]);
        self.best.objective = objective / self.objective_scale;
        self.best.violation = violation;
        for (row, multiplier) in multipliers.iter().enumerate() {
            self.best.duals[row] = -multiplier * self.row_scales[row] / self.objective_scale;
        }
    }
}
