//! Estimates of the memory in use, for `limits.memory`.
//!
//! They follow from counts and never from the allocator, so the limit keeps the search deterministic.
//! Each factor is the size of the structures that one item has, with the allocator's overhead.

use sleuth_model::{Checker, Problem};
use sleuth_relax::Formulation;

use crate::search::Worker;
use crate::session::Session;

pub(crate) const MEBIBYTE: f64 = 1024.0 * 1024.0;
/// The program's code, stacks and buffers.
pub(crate) const PROGRAM_BYTES: usize = 8 << 20;
/// Presolve and the formulation take about this many times the problem's memory while they run.
pub(crate) const SET_UP_COPIES: usize = 4;

pub(crate) fn problem_bytes(problem: &Problem) -> usize {
    let nonzeros: usize = problem.functions().map(|function| function.linear.len()).sum();
    72 * problem.graph.len() + 96 * problem.variables.len() + 128 * problem.rows.len() + 16 * nonzeros
}

/// The bytes that follow from the size of an instance.
pub(crate) struct Footprint {
    /// The instance itself.
    pub shared: usize,
    /// A worker's domain, pseudocosts, points and plugins.
    worker: usize,
    /// An LP with the first estimators.
    first_lp: usize,
    /// A compiled NLP and the vectors of a solve.
    pub nlp: usize,
    /// One solution, before and after postsolve.
    solution: usize,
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

impl Session<'_> {
    /// Whether the limit allows `bytes` beside the problem.
    pub fn fits(&self, bytes: usize) -> bool {
        (self.bytes + bytes) as f64 <= MEBIBYTE * self.settings.limits.memory
    }
}

impl Worker<'_> {
    /// Its own memory, but for the tree.
    fn bytes(&self) -> usize {
        let footprint = &self.instance.footprint;
        footprint.worker
            + self.relaxation.bytes()
            + self.local.bytes(footprint.nlp)
            + self.primal.solutions.len() * footprint.solution
    }

    /// The memory of the whole solve but for the trees, if all workers are like this one.
    pub fn bytes_beside_trees(&self) -> usize {
        self.session.bytes + self.instance.footprint.shared + self.team * self.bytes()
    }

    /// This worker's part of what the limit leaves for trees and sub-solves.
    pub fn room(&self) -> f64 {
        let left = MEBIBYTE * self.session.settings.limits.memory - self.bytes_beside_trees() as f64;
        left.max(0.0) / self.team as f64
    }

    /// The same, less its tree.
    pub fn spare_room(&self) -> f64 {
        (self.room() - self.tree.bytes() as f64).max(0.0)
    }

    /// The number of copies of this worker that would take half of its spare room.
    pub fn room_for_copies(&self) -> usize {
        (self.spare_room() / (2 * self.bytes()) as f64) as usize
    }
}
