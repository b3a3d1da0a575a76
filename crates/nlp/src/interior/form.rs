//! The equality form of a phase: `min cost(v)` with `c(x) + extras = targets` and bounds on `v`.
//!
//! The vector `v` holds the problem's variables `x`, then the extras: a slack for each inequality
//! and, in restoration, the elastic variables. An extra appears in one row, with coefficient 1 or -1.

use sleuth_model::tolerance::interior::{INTERIOR_MARGIN, VANISHING};
use sleuth_model::tolerance::{DATA_ROUNDING, NEARLY_ZERO};

use super::Options;
use super::barrier::Barrier;
use super::scaled::Scaled;

/// The weight of the linear term that stops a variable with one bound from drifting away from it.
pub(super) const DAMPING: f64 = 1e-5;
/// The cost of an elastic variable.
pub(super) const PENALTY: f64 = 1000.0;

/// A finite bound: `sign * (v[index] - value) >= 0`.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub index: usize,
    pub value: f64,
    pub sign: f64,
    /// The variable has no other bound.
    pub alone: bool,
}

impl Bound {
    /// The smallest distance from the bound that floating point resolves.
    pub fn resolution(&self) -> f64 {
        DATA_ROUNDING * self.value.abs() + VANISHING
    }

    pub fn gap(&self, vector: &[f64]) -> f64 {
        (self.sign * (vector[self.index] - self.value)).max(self.resolution())
    }
}

#[derive(Clone, Copy)]
pub(super) struct Extra {
    pub row: usize,
    pub sign: f64,
}

#[derive(Clone)]
pub(super) struct Form {
    pub variables: usize,
    pub extras: Vec<Extra>,
    /// The index in `v` of the first elastic variable.
    pub elastics: usize,
    pub targets: Vec<f64>,
    pub bounds: Vec<Bound>,
    /// In restoration, the centre and weight of each variable's proximal term.
    pub anchor: Option<Vec<(f64, f64)>>,
}

/// A primal point and the values there.
#[derive(Clone, Default)]
pub(super) struct Point {
    pub vector: Vec<f64>,
    /// The scaled rows `c(x)`.
    pub rows: Vec<f64>,
    /// How far each row is relaxed; see [`Barrier::softness`].
    pub relaxation: Vec<f64>,
    pub residuals: Vec<f64>,
    /// The scaled objective of the problem.
    pub objective: f64,
    /// The 1-norm of the residuals.
    pub infeasibility: f64,
    /// The objective of the phase, without its proximal term.
    pub cost: f64,
    strain: f64,
    proximity: f64,
    barrier: f64,
}

impl Point {
    /// The barrier function.
    pub fn merit(&self, barrier: &Barrier) -> f64 {
        let strain = if barrier.softness > 0.0 { self.strain / barrier.softness } else { 0.0 };
        self.cost + strain + proximal_weight(barrier.mu) * self.proximity + barrier.mu * self.barrier
    }
}

/// The weight of the proximal term of restoration.
pub(super) fn proximal_weight(mu: f64) -> f64 {
    mu.min(mu.sqrt())
}

/// Moves a value into an interval, and away from its ends by the relative distance `push`.
pub(crate) fn push_inside(value: f64, lower: f64, upper: f64, push: f64) -> f64 {
    let margin =
        |bound: f64| if bound.is_finite() { push * bound.abs().max(1.0).min(upper - lower) } else { 0.0 };
    value.max(lower + margin(lower)).min(upper - margin(upper))
}

impl Form {
    /// The form of the problem itself, and its first point. `point` has `x` and its values.
    pub fn new(problem: &Scaled, point: &mut Point, options: &Options) -> Self {
        let miss = |row: usize, value: f64| {
            let scale = problem.row_scales[row];
            (scale * problem.structure.row_lower[row] - value)
                .max(value - scale * problem.structure.row_upper[row])
                .max(0.0)
        };
        let misses = point.rows.iter().enumerate().map(|(row, &value)| miss(row, value));
        let mean_miss = misses.sum::<f64>() / point.rows.len().max(1) as f64;
        let structure = problem.structure;
        let variables = structure.lower.len();
        let mut form = Self {
            variables,
            extras: Vec::new(),
            elastics: variables,
            targets: vec![0.0; structure.row_lower.len()],
            bounds: Vec::with_capacity(2 * variables + structure.row_lower.len()),
            anchor: None,
        };
        for index in 0..variables {
            form.add_bounds(index, structure.lower[index], structure.upper[index]);
        }
        for (row, scale) in problem.row_scales.iter().enumerate() {
            let (lower, upper) = (structure.row_lower[row], structure.row_upper[row]);
            if upper - lower <= INTERIOR_MARGIN {
                form.targets[row] = scale * lower.midpoint(upper);
                continue;
            }
            let (lower, upper) = (scale * (lower - INTERIOR_MARGIN), scale * (upper + INTERIOR_MARGIN));
            form.add_bounds(form.elastics, lower, upper);
            form.extras.push(Extra { row, sign: -1.0 });
            form.elastics += 1;
            // A cold slack gets room in proportion to the infeasibility, or the first steps would be short.
            let value = point.rows[row];
            let margin =
                if options.warm { 0.0 } else { (miss(row, value) + mean_miss).min(0.25 * (upper - lower)) };
            point.vector.push(
                push_inside(value, lower, upper, options.push()).max(lower + margin).min(upper - margin),
            );
        }
        form.measure(point);
        form
    }

    pub fn add_bounds(&mut self, index: usize, lower: f64, upper: f64) {
        for (value, sign, other) in [(lower, 1.0, upper), (upper, -1.0, lower)] {
            if value.is_finite() {
                self.bounds.push(Bound { index, value, sign, alone: !other.is_finite() });
            }
        }
    }

    /// Computes the values at `point.vector`, which it first moves into the bounds. Returns false
    /// outside the functions' domains.
    pub fn evaluate(&self, point: &mut Point, problem: &mut Scaled) -> bool {
        for bound in &self.bounds {
            if bound.sign * (point.vector[bound.index] - bound.value) < bound.resolution() {
                point.vector[bound.index] = bound.value + bound.sign * bound.resolution();
            }
        }
        problem.meter.add(8 * self.bounds.len() + 4 * self.targets.len());
        let Some(objective) = problem.values(&point.vector[..self.variables], &mut point.rows) else {
            return false;
        };
        point.objective = objective;
        if self.anchor.is_none() {
            self.reset_slacks(point);
        }
        self.measure(point);
        (point.barrier + point.infeasibility).is_finite()
    }

    /// Moves each slack to its row's value where that lowers both infeasibility and barrier.
    fn reset_slacks(&self, point: &mut Point) {
        for bound in self.bounds.iter().filter(|bound| bound.alone && bound.index >= self.variables) {
            let row = self.extras[bound.index - self.variables].row;
            let row = point.rows[row] - point.relaxation[row];
            if bound.sign * (row - point.vector[bound.index]) > 0.0
                && bound.sign * (row - bound.value) < 1.0 / DAMPING
            {
                point.vector[bound.index] = row;
            }
        }
    }

    /// Computes the values that follow from the vector, the rows and the objective.
    pub fn measure(&self, point: &mut Point) {
        point.residuals.clear();
        point.residuals.extend(point.rows.iter().zip(&self.targets).map(|(row, target)| row - target));
        for (extra, value) in self.extras.iter().zip(&point.vector[self.variables..]) {
            point.residuals[extra.row] += extra.sign * value;
        }
        point
            .residuals
            .iter_mut()
            .zip(&point.relaxation)
            .for_each(|(residual, relaxation)| *residual -= relaxation);
        point.strain = point.relaxation.iter().map(|relaxation| 0.5 * relaxation * relaxation).sum();
        point.infeasibility = point.residuals.iter().map(|residual| residual.abs()).sum();

        // One logarithm serves several gaps.
        let (mut barrier, mut product) = (0.0, 1.0);
        for bound in &self.bounds {
            let gap = bound.gap(&point.vector);
            product *= gap;
            if !(NEARLY_ZERO.sqrt()..NEARLY_ZERO.sqrt().recip()).contains(&product) {
                barrier -= product.ln();
                product = 1.0;
            }
            barrier += if bound.alone { DAMPING * gap } else { 0.0 };
        }
        point.barrier = barrier - product.ln();

        (point.cost, point.proximity) = match &self.anchor {
            None => (point.objective, 0.0),
            Some(anchor) => {
                let squares = anchor
                    .iter()
                    .zip(&point.vector)
                    .map(|((centre, weight), value)| 0.5 * weight * (value - centre).powi(2));
                (PENALTY * point.vector[self.elastics..].iter().sum::<f64>(), squares.sum())
            }
        };
    }
}
