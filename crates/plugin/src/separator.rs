//! Separators: sources of cutting planes.
//!
//! A separator works on the columns of the relaxation: the problem's variables, followed by
//! auxiliary ones that stand for subexpressions. Unlike a heuristic, it is trusted: a cut that
//! removes the optimum makes the answer wrong. The `debug.solution` setting reports such cuts.

use std::sync::Arc;

use crate::{Context, Interval};

/// A source of cutting planes.
pub trait Separator: Send {
    /// Looks for inequalities that the LP point violates.
    fn separate(&mut self, context: &mut dyn SeparatorContext);
}

/// A column of the relaxation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Its bounds in the whole search.
    pub bounds: Interval,
    /// Whether it is integral in every solution that matters.
    pub integer: bool,
    /// Its value in the LP.
    pub value: f64,
    /// Whether it is basic in the LP.
    pub basic: bool,
    /// Whether its bounds shape the estimator of a nonconvex term.
    pub nonconvex: bool,
}

impl Column {
    /// A nonbasic column outside all nonconvex terms.
    pub fn new(bounds: Interval, integer: bool, value: f64) -> Self {
        Self { bounds, integer, value, basic: false, nonconvex: false }
    }
}

/// A row of the relaxation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RelaxationRow {
    /// Columns and their coefficients.
    pub entries: Vec<(usize, f64)>,
    /// The values allowed.
    pub sides: Interval,
    /// Its value at the LP point.
    pub activity: f64,
    /// Whether it holds only in the current node, and so must not go into a cut.
    pub local: bool,
}

impl RelaxationRow {
    /// A row that holds in the whole search.
    pub fn new(entries: Vec<(usize, f64)>, sides: Interval, activity: f64) -> Self {
        Self { entries, sides, activity, local: false }
    }
}

/// Three columns with `result = left * right` in every solution. A square has equal factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Product {
    /// The product's column.
    pub result: usize,
    /// One factor's column.
    pub left: usize,
    /// The other's.
    pub right: usize,
}

/// The LP relaxation and its solution.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Relaxation {
    /// The problem's variables, then the auxiliary ones.
    pub columns: Vec<Column>,
    /// The model's rows, then the estimators and cuts now in the LP.
    pub rows: Vec<RelaxationRow>,
    /// How many of `rows` are the model's. Those never change.
    pub model_rows: usize,
    /// The columns that are products of two others. They never change.
    pub products: Vec<Product>,
}

/// The services for a separator.
pub trait SeparatorContext: Context {
    /// The relaxation in this round.
    fn relaxation(&mut self) -> Arc<Relaxation>;

    /// The number of earlier rounds of cuts at this node.
    fn round(&self) -> usize;

    /// The multipliers of the rows that add up to the simplex tableau's row for a basic column.
    fn tableau_row(&mut self, column: usize) -> Option<Vec<(usize, f64)>>;

    /// The bounds that propagation at the root derived from a binary column having `value`, in the
    /// order of the columns.
    fn implications(&self, column: usize, value: bool) -> &[(usize, Interval)];

    /// Offers the cut `entries <= upper`, which every solution below the cutoff must meet, in the
    /// whole search. The solver cleans it, and selects among all offers by efficacy and parallelism.
    /// Returns whether the cut is violated and numerically fit.
    fn add_cut(&mut self, entries: &[(usize, f64)], upper: f64) -> bool;
}
