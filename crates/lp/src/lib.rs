//! A sparse bounded simplex method for the warm re-solves of spatial branch-and-bound.
//!
//! This crate is internal to Sleuth and promises no stable API. `docs/lp.md` gives the method and
//! the tolerances.
//!
//! The problem is `min c'x` subject to `A x - s = 0` and bounds on the columns `x` and the row
//! activities `s`. Both are *variables*: column `j` has index `j` and row `i` has index
//! `columns + i`. Reduced costs are `d = c - A'y`, so `y[i] > 0` means that the lower side is active.
//!
//! ```
//! use sleuth_lp::{Limits, Lp, Status};
//!
//! let mut lp = Lp::new();
//! let x = lp.add_column(-1.0, 0.0, 3.0);
//! let y = lp.add_column(-2.0, 0.0, 3.0);
//! lp.add_row(&[(x, 1.0), (y, 1.0)], f64::NEG_INFINITY, 4.0);
//! assert_eq!(lp.solve(&Limits::default()), Status::Optimal);
//! assert_eq!(lp.primal(), [1.0, 3.0]);
//! assert!(lp.safe_bound() <= -7.0);
//! ```

mod basis;
mod dual;
mod edit;
mod factor;
mod matrix;
mod primal;
mod proof;
mod ratio;
mod scaling;
mod snapshot;
mod solve;
mod sparse;
mod values;

pub use proof::Proof;
pub use snapshot::Snapshot;

/// A box at least this wide is never crossed by a bound flip, which would cost the basic values
/// their accuracy. Only the primal simplex goes to such a bound, when the optimum lies there.
const FAR: f64 = 1e9;

/// How a solve ended.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Status {
    /// The point is feasible and optimal within the tolerances.
    Optimal,
    /// Bounds or sides cross, or a Farkas ray passed the safe re-evaluation.
    Infeasible,
    /// The point is feasible and [`Lp::ray`] improves it without end.
    Unbounded,
    /// [`Lp::safe_bound`] is at least the cutoff.
    Cutoff,
    /// The allowed number of iterations is used up.
    IterationLimit,
    /// The `stop` callback asked for it.
    Interrupted,
    /// The data hold a NaN or an infinite coefficient, or every numerical recovery failed.
    Failed,
}

/// Where a column or a row's activity stands in the basis.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(u8)]
pub enum BasisStatus {
    /// In the basis.
    Basic,
    /// At the lower bound.
    Lower,
    /// At the upper bound.
    Upper,
    /// At zero, because both bounds are infinite or huge.
    Zero,
}

/// When a solve ends early. The default sets no limit.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    /// End once the objective is proven to be at least this.
    pub cutoff: f64,
    /// The most iterations of this solve.
    pub iterations: u64,
    /// Polled about once a millisecond of work, with [`Lp::work`]; `true` ends the solve.
    pub stop: Option<&'a dyn Fn(u64) -> bool>,
}

impl Default for Limits<'_> {
    fn default() -> Self {
        Self { cutoff: f64::INFINITY, iterations: u64::MAX, stop: None }
    }
}

/// A linear program with its basis, which survives every change of the data.
///
/// No number makes a method panic. A row or column index out of range does, as with a slice.
#[derive(Clone, Default)]
pub struct Lp {
    matrix: matrix::Matrix,
    // One entry per variable.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The costs in use, which include shifts and perturbations while `run.shifted` is set.
    cost: Vec<f64>,
    /// The natural size of each variable, a power of two. See [`scaling`].
    unit: Vec<f64>,
    /// Violation tolerated beyond the feasibility tolerance, where round-off forces it.
    allowance: Vec<f64>,
    point: Point,
    /// The caller's cost of each column.
    true_cost: Vec<f64>,
    factor: factor::Factor,
    elimination: factor::Elimination,
    /// Tight rows that were replaced since `factor` last saw them.
    replaced_rows: Vec<usize>,
    scaling: scaling::Scaling,
    vectors: basis::Vectors,
    candidates: sparse::IndexSet,
    ratio_test: ratio::RatioTest,
    primal: primal::PrimalState,
    certificate: proof::Certificate,
    run: solve::Run,
    costs_changed: bool,
    tolerance: values::Tolerance,
    iterations: u64,
    work: u64,
}

/// The basic solution, with one entry per variable. `value` always satisfies `A x = s` up to
/// round-off, even while nonbasic variables are off their bounds after a change.
#[derive(Clone, Default)]
struct Point {
    status: Vec<BasisStatus>,
    value: Vec<f64>,
    reduced: Vec<f64>,
    /// For a basic variable, the squared norm of its row of the inverse basis, in row units.
    weight: Vec<f64>,
    /// Whether `reduced` belongs to the current basis, matrix and costs.
    duals_valid: bool,
    objective: f64,
}

impl Lp {
    /// An empty problem.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.matrix.columns.len()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.matrix.rows.len()
    }

    /// The objective of the last basic solution: an estimate, unlike [`Lp::safe_bound`]. When the
    /// dual simplex ended early, this is its dual objective.
    pub fn objective(&self) -> f64 {
        self.point.objective
    }

    /// The value of each column.
    pub fn primal(&self) -> &[f64] {
        &self.point.value[..self.columns()]
    }

    /// The activity of each row.
    pub fn activities(&self) -> &[f64] {
        &self.point.value[self.columns()..]
    }

    /// The multiplier of each row.
    pub fn duals(&self) -> &[f64] {
        &self.point.reduced[self.columns()..]
    }

    /// The reduced cost of each column.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.point.reduced[..self.columns()]
    }

    /// After [`Status::Unbounded`], an improving direction with one entry per column.
    pub fn ray(&self) -> &[f64] {
        &self.primal.ray
    }

    /// The basis status of a column.
    pub fn column_status(&self, column: usize) -> BasisStatus {
        self.point.status[..self.columns()][column]
    }

    /// The basis status of a row.
    pub fn row_status(&self, row: usize) -> BasisStatus {
        self.point.status[self.columns() + row]
    }

    /// Simplex iterations over all solves.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// Deterministic effort over all calls: about one unit per nonzero or array entry touched.
    pub fn work(&self) -> u64 {
        self.work + self.factor.work
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        170 * self.variables() + 48 * self.matrix.nonzeros + 150 * self.factor.entries()
    }

    fn variables(&self) -> usize {
        self.lower.len()
    }

    fn is_basic(&self, variable: usize) -> bool {
        self.point.status[variable] == BasisStatus::Basic
    }
}
