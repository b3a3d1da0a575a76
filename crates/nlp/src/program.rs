//! What the interior-point method needs to know of a problem.

/// The bounds and sparsity of `min f(x)` with `row_lower <= c(x) <= row_upper` and
/// `lower <= x <= upper`. No variable is fixed, and every row has a finite side.
#[derive(Default)]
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
