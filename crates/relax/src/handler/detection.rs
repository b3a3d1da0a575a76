//! What a handler sees while the formulation is built.

use rustc_hash::FxHashMap;
use sleuth_model::{ExprId, Graph, Interval};

use crate::build::Builder;
use crate::form::Form;
use crate::{Definition, Formulation, Operand, Side, Sides, Structure};

/// A subexpression that has just been translated.
#[derive(Clone, Copy, Debug)]
pub enum Site<'a> {
    /// A nonlinear node of the problem's graph, and the sides on which its tangent planes are valid
    /// although its terms do not show it.
    Node(ExprId, Sides),
    /// The square root of these entries plus a constant.
    SquareRoot(&'a [(usize, f64)], f64),
    /// These entries plus a constant, over an operand.
    Quotient(&'a [(usize, f64)], f64, Operand),
    /// The product of these multiples of columns.
    Product(&'a [Operand]),
}

/// The formulation so far, at a [`Site`].
pub struct Detection<'a, 'b> {
    builder: &'a mut Builder<'b>,
    value: Form,
}

impl Detection<'_, '_> {
    /// The problem's expressions.
    pub fn graph(&self) -> &Graph {
        &self.builder.problem.graph
    }

    /// The columns, rows and terms so far.
    pub fn formulation(&self) -> &Formulation {
        &self.builder.formulation
    }

    /// The operand that equals the subexpression. It may take a new column, so ask only for a
    /// structure that will be kept.
    pub fn result(&mut self) -> Operand {
        let result = self.builder.operand(std::mem::take(&mut self.value));
        self.value = result.into();
        result
    }
}

impl Builder<'_> {
    /// Shows the handlers a subexpression, and returns its `value`, perhaps as a column of its own.
    pub(crate) fn detect(&mut self, site: Site, value: Form) -> Form {
        if !self.options.structure {
            return value;
        }
        let mut handlers = std::mem::take(&mut self.handlers);
        let mut detection = Detection { builder: self, value };
        handlers.iter_mut().for_each(|handler| handler.detect(site, &mut detection));
        let value = detection.value;
        self.handlers = handlers;
        value
    }
}

/// A locked side that some handler must enforce.
#[derive(Clone, Copy, Debug)]
pub enum Target<'a> {
    /// One side of a nonlinear row of the problem, as `entries <= upper`.
    Row(&'a [(usize, f64)], f64),
    /// One side of an auxiliary column's definition.
    Column(usize, Side),
}

/// The formulation while its nonlinear locks are handed down.
pub struct Locking<'a> {
    /// A handler may lock columns before the one at hand, and add rows.
    pub formulation: &'a mut Formulation,
    pub(crate) handler: usize,
}

impl Locking<'_> {
    /// A new column for one `part` of the structure `index`, whose value
    /// [`Handler::lift`](super::Handler::lift) gives.
    pub fn add_column(&mut self, index: usize, part: usize, bounds: Interval) -> usize {
        self.formulation.add_column(
            Definition::Part(Structure::new(self.handler, index), part),
            bounds,
            false,
        )
    }
}

/// Detected structures that wait to claim one side of a column, should it be locked.
#[derive(Debug)]
pub(crate) struct Candidates<T>(FxHashMap<(usize, Side), T>);

impl<T> Default for Candidates<T> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<T> Candidates<T> {
    /// Notes that `structure` can enforce `side` of `result`. The first for each side is kept.
    pub fn insert(&mut self, result: Operand, side: Side, structure: T) {
        let side = if side.sign() * result.scale > 0.0 { Side::Under } else { Side::Over };
        self.0.entry((result.column, side)).or_insert(structure);
    }

    pub fn take(&mut self, column: usize, side: Side) -> Option<T> {
        self.0.remove(&(column, side))
    }
}
