//! Primal heuristics.
//!
//! A heuristic reads the relaxation, asks the solver for whatever labour it needs, and proposes
//! points. The solver checks each one, so a heuristic cannot make an answer wrong by proposing.
//!
//! ```
//! use sleuth_plugin::{Heuristic, HeuristicContext, Registry, Schedule};
//!
//! struct RoundAndPolish;
//!
//! impl Heuristic for RoundAndPolish {
//!     fn run(&mut self, context: &mut dyn HeuristicContext) {
//!         if let Some(point) = context.lp_point() {
//!             context.polish(&point);
//!         }
//!     }
//! }
//!
//! let mut registry = Registry::default();
//! registry.add_heuristic("round-and-polish", "Rounds the LP point.", Schedule::every(10), |_: &()| RoundAndPolish);
//! ```

use std::sync::Arc;

use crate::{Context, Interval, Problem, Row, SubLimits, SubOutcome};

/// A search for solutions.
pub trait Heuristic: Send {
    /// Tries to find a solution. The solver undoes any probing afterwards.
    fn run(&mut self, context: &mut dyn HeuristicContext);
}

/// What became of a proposed point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Proposal {
    /// It is no solution.
    Rejected,
    /// It is a solution, but not the best.
    Feasible,
    /// It is the new incumbent.
    Improved,
}

/// How many rows a move of a variable can violate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Locks {
    /// By decreasing it.
    pub down: u32,
    /// By increasing it.
    pub up: u32,
}

/// The result of an LP or NLP solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Relaxed {
    /// A point that meets the constraints, integrality aside; the best one found.
    Feasible {
        /// A value for each variable.
        point: Vec<f64>,
        /// The objective that was minimised.
        objective: f64,
    },
    /// There is no such point, or none below the cutoff. For a nonconvex NLP this is a local result.
    Infeasible,
    /// The solve failed or ran out of budget.
    Unknown,
}

impl Relaxed {
    /// The point, if there is one.
    pub fn into_point(self) -> Option<Vec<f64>> {
        if let Self::Feasible { point, .. } = self { Some(point) } else { None }
    }
}

/// An objective to minimise in place of the problem's: the sum of all its parts.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NlpObjective {
    /// `(variable, weight)`.
    pub linear: Vec<(usize, f64)>,
    /// `(variable, weight, centre)`, for the weighted squared distance from the centre.
    pub squares: Vec<(usize, f64, f64)>,
    /// `(variable, weight, centre)`, for the weighted absolute distance from the centre.
    pub distances: Vec<(usize, f64, f64)>,
}

/// A local solve of the continuous relaxation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NlpRequest<'a> {
    /// Where to start.
    pub start: &'a [f64],
    /// Whether the start is close to a solution.
    pub warm: bool,
    /// Bounds for all variables, in place of the current ones.
    pub bounds: Option<&'a [Interval]>,
    /// An objective in place of the problem's.
    pub objective: Option<&'a NlpObjective>,
    /// The most iterations.
    pub iterations: usize,
    /// Whether to solve the quadratic approximation at [`HeuristicContext::nlp_point`] instead: the
    /// rows' tangents, and the Lagrangian's curvature in the objective.
    pub quadratic: bool,
}

impl<'a> NlpRequest<'a> {
    /// A solve from `start`, with the current bounds and the problem's objective.
    pub fn new(start: &'a [f64]) -> Self {
        Self { start, warm: false, bounds: None, objective: None, iterations: 200, quadratic: false }
    }
}

/// The services for a heuristic.
pub trait HeuristicContext: Context {
    /// Checks `point` on the model as it was read, and keeps it if it passes.
    fn propose(&mut self, point: &[f64]) -> Proposal;

    /// Fixes the integers at the rounded values of `point`, solves what remains locally from there
    /// within the problem's bounds, and proposes the result.
    fn polish(&mut self, point: &[f64]) -> Proposal;

    /// The locks of a variable.
    fn locks(&self, variable: usize) -> Locks;

    /// Opens a probing level in which the variables lie within these bounds, and propagates.
    /// If that leaves no solution below the cutoff, learns a conflict, undoes the level and returns false.
    fn probe(&mut self, bounds: &[(usize, Interval)]) -> bool;

    /// [`HeuristicContext::probe`] with one variable at one value.
    fn fix(&mut self, variable: usize, value: f64) -> bool {
        self.probe(&[(variable, Interval::point(value))])
    }

    /// The number of open probing levels.
    fn level(&self) -> usize;

    /// Undoes probing levels until `level` are left.
    fn backtrack(&mut self, level: usize);

    /// Undoes all probing, and lets further probes and solves start from the global bounds rather
    /// than from the node's.
    fn leave_node(&mut self);

    /// Solves the LP relaxation within the current bounds, with the problem's objective and
    /// cutoff, or else with the given linear objective.
    fn solve_lp(&mut self, objective: Option<&[(usize, f64)]>) -> Relaxed;

    /// Solves the continuous relaxation locally. After a solve with free integers has run out of work,
    /// the next such is `Unknown` at once, unless the call has twice as much left. While solves fail and
    /// there is no incumbent, some take another start or more work than was asked for.
    fn solve_nlp(&mut self, request: &NlpRequest) -> Relaxed;

    /// The variables' values in the root's first LP. They are less often fractional than after cuts.
    fn first_lp_point(&self) -> Option<Arc<[f64]>>;

    /// A local optimum of the continuous relaxation within the problem's bounds, computed once.
    fn nlp_point(&mut self) -> Option<Arc<[f64]>>;

    /// Solves the problem within `bounds`, one for each variable, and with `rows` added. Seeks only
    /// solutions that beat the incumbent, and proposes those that it finds.
    fn solve_within(&mut self, bounds: &[Interval], rows: &[Row], limits: &SubLimits) -> SubOutcome;

    /// The LP relaxation within the current bounds, as a mixed-integer linear problem whose first
    /// variables are the problem's own.
    fn outer_approximation(&mut self) -> Problem;

    /// Further rows for [`HeuristicContext::outer_approximation`] that cut off `point`, which has a
    /// value for each of its variables. They hold within the current bounds, convex or not.
    fn outer_cuts(&mut self, _point: &[f64]) -> Vec<Row> {
        Vec::new()
    }

    /// Forbids, in the whole search, that these integer variables take all these values at once.
    /// The caller vouches that no solution with them beats the incumbent.
    fn forbid(&mut self, assignment: &[(usize, f64)]);
}
