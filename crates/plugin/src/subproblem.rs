//! Limits and results of sub-solves.

use crate::Solution;

/// When a sub-solve gives up. It also ends with the caller's budget.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SubLimits {
    /// The most nodes.
    pub nodes: u64,
    /// The most nodes in a row without a better solution, counted once there is one.
    pub stall_nodes: u64,
    /// The most improving solutions.
    pub solutions: u64,
    /// Only solutions below this are wanted.
    pub cutoff: f64,
    /// The relative gap at which to stop.
    pub gap: f64,
    /// The share of the caller's remaining budget that it may take, from zero to one.
    pub work_share: f64,
    /// Whether solutions matter more than the proof. The built-in search then starts its heuristics
    /// at once, and they solve no subproblems of their own. It runs those that are marked `nested`,
    /// even if they are off in the main search, and the cheap ones that are on.
    pub emphasise_feasibility: bool,
}

impl SubLimits {
    /// At most this many nodes, and no other limit.
    pub fn nodes(nodes: u64) -> Self {
        Self {
            nodes,
            stall_nodes: u64::MAX,
            solutions: u64::MAX,
            cutoff: f64::INFINITY,
            gap: 0.0,
            work_share: 1.0,
            emphasise_feasibility: false,
        }
    }
}

/// What a sub-solve found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SubOutcome {
    /// Whether it ran to its end: no solution beats both the cutoff and the first of `solutions`
    /// by more than the gap.
    pub complete: bool,
    /// Solutions of the subproblem, best first.
    pub solutions: Vec<Solution>,
    /// A proven lower bound on the subproblem's objective.
    pub bound: f64,
    /// The nodes that it took.
    pub nodes: u64,
}

impl Default for SubOutcome {
    fn default() -> Self {
        Self { complete: false, solutions: Vec::new(), bound: f64::NEG_INFINITY, nodes: 0 }
    }
}
