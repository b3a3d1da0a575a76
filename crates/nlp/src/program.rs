//! What a method needs to know of a problem.

use sleuth_model::{Interval, violation};

/// The bounds and sparsity of `min f(x)` with `row_lower <= c(x) <= row_upper` and
/// `lower <= x <= upper`. No variable is fixed, and every row has a finite side.
#[derive(Clone, Default)]
pub(crate) struct Structure {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub row_lower: Vec<f64>,
    pub row_upper: Vec<f64>,
    /// The row and variable of each Jacobian entry.
    pub jacobian: Vec<(u32, u32)>,
    /// The variables of each entry in one triangle of the Hessian. Repeated entries add up.
    pub hessian: Vec<(u32, u32)>,
    /// The objective is constant, so that any feasible point is optimal.
    pub feasibility_only: bool,
}

impl Structure {
    /// How far `value` lies above the upper side of `row`, or if negative below the lower one.
    pub fn miss(&self, row: usize, value: f64) -> f64 {
        value - value.max(self.row_lower[row]).min(self.row_upper[row])
    }

    /// The worst [`violation`] of a row at these values.
    pub fn violation(&self, rows: &[f64]) -> f64 {
        let sides =
            self.row_lower.iter().zip(&self.row_upper).map(|(&lower, &upper)| Interval::new(lower, upper));
        rows.iter().zip(sides).map(|(&value, sides)| violation(value, sides)).fold(0.0, f64::max)
    }
}

/// The functions of a problem. A value that is not finite means "undefined here".
pub(crate) trait Program {
    /// Writes the rows' values and returns the objective's.
    fn values(&mut self, point: &[f64], rows: &mut [f64]) -> f64;

    /// Writes the objective's gradient and the entries of [`Structure::jacobian`].
    fn derivatives(&mut self, point: &[f64], gradient: &mut [f64], jacobian: &mut [f64]);

    /// Writes the entries of [`Structure::hessian`] for `weight * f + multipliers . c`.
    fn hessian(&mut self, point: &[f64], weight: f64, multipliers: &[f64], hessian: &mut [f64]);

    /// The work done since the last call.
    fn take_work(&mut self) -> usize;
}
