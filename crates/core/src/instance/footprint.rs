//! Estimates of the memory in use, for `limits.memory`.
//!
//! They follow from counts and never from the allocator, so the limit keeps the search deterministic.
//! Each factor is the size of the structures that one item has, with the allocator's overhead.

use sleuth_model::{Checker, Problem};
use sleuth_relax::Formulation;

pub(crate) const MEBIBYTE: f64 = 1024.0 * 1024.0;
/// The program's code, stacks and buffers.
pub(crate) const PROGRAM_BYTES: usize = 8 << 20;
/// Presolve and the formulation take about this many times the problem's memory while they run.
pub(crate) const SET_UP_COPIES: usize = 4;

pub(crate) fn problem_bytes(problem: &Problem) -> usize {
    let nonzeros: usize = problem.functions().map(|function| function.linear.len()).sum();
    72 * problem.graph.len() + 96 * problem.variables.len() + 128 * problem.rows.len() + 16 * nonzeros
}

/// All that the frontier knows of a node's warm start.
pub(crate) trait WarmStartSize {
    fn bytes(&self) -> usize;
}

/// The bytes that follow from the size of an instance.
pub(crate) struct Footprint {
    /// The instance itself.
    pub shared: usize,
    /// A worker's domain, pseudocosts, points and plugins.
    pub worker: usize,
    /// An LP with the first estimators.
    first_lp: usize,
    /// A compiled NLP and the vectors of a solve.
    pub nlp: usize,
    /// One solution, before and after postsolve.
    pub solution: usize,
}

impl Footprint {
    pub fn new(problem: &Problem, checker: &Checker, formulation: &Formulation) -> Self {
        let (columns, rows, terms) =
            (formulation.columns.len(), formulation.rows.len(), formulation.terms.len());
        let entries: usize = formulation.rows.iter().map(|row| row.entries.len()).sum();
        let (own, tapes) = (problem_bytes(problem), checker.bytes());
        Self {
            // The session has tapes too.
            shared: own + 2 * tapes + 220 * columns + 96 * rows + 120 * terms + 64 * entries,
            worker: own + 300 * columns + 32 * rows + 80 * terms,
            first_lp: 170 * (columns + rows) + 48 * entries + 600 * formulation.nonlinear_parts(),
            nlp: own + 3 * tapes + 400 * (problem.variables.len() + problem.rows.len()),
            solution: 16 * problem.variables.len(),
        }
    }

    /// A worker that is about to solve its first LP.
    pub fn first_worker(&self) -> usize {
        self.worker + self.first_lp
    }
}
