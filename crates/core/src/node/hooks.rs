//! The moments at which the work on a node calls for plugins.

use std::sync::Arc;

use super::{Choice, Focus, Step};
use crate::parts::Parts;
use crate::relaxation::Offers;

/// A node as plugins see it.
#[derive(Clone, Debug)]
pub(crate) struct NodeView {
    pub depth: usize,
    pub bound: f64,
    /// The variables in its LP, once that is solved.
    pub point: Option<Arc<[f64]>>,
}

/// A moment at which heuristics run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timing {
    /// Before the root's LP.
    Early,
    /// While the root's first LP is unfinished.
    Waiting,
    /// After the root's first LP.
    FirstLp,
    /// Between the root's rounds of cuts.
    Round,
    /// After a node's cuts.
    Node,
}

impl Timing {
    pub fn has_lp(self) -> bool {
        !matches!(self, Self::Early | Self::Waiting)
    }
}

/// What a round of the propagators has done.
pub(crate) struct Propagated {
    pub tightened: bool,
    pub used_lp: bool,
}

/// Each call leaves the domain at the node's level, and the LP with the node's objective and basis.
pub(crate) trait Plugins<'a> {
    fn has_early_heuristics(&self) -> bool;

    /// Returns whether the LP must be solved again.
    fn run_heuristics(&mut self, parts: &mut Parts<'a>, node: &NodeView, timing: Timing) -> bool;

    /// Whether [`Plugins::beside_heuristics`] would run any.
    fn has_concurrent_heuristics(&self, parts: &Parts<'a>) -> bool;

    /// Does `job` at the root while heuristics run on copies of the parts. Meanwhile the job has
    /// only a share of what the work limit leaves.
    fn beside_heuristics(
        &mut self,
        parts: &mut Parts<'a>,
        root: &NodeView,
        job: &mut dyn FnMut(&mut Parts<'a>, &mut dyn Plugins<'a>),
    );

    /// Adds the tangents at the optimum of the NLP relaxation. Returns whether the LP has new rows.
    fn linearise_at_nlp_optimum(&mut self, parts: &mut Parts<'a>, root: &NodeView, work: u64) -> bool;

    /// Collects the cuts of the separators that are due. The LP must be at its optimum.
    fn separate(&mut self, parts: &mut Parts<'a>, focus: &Focus, round: usize) -> Offers;

    /// Hears, for each of those cuts that entered the LP, which separator offered it.
    fn credit_cuts(&mut self, separators: &[usize]);

    fn propagate(&mut self, parts: &mut Parts<'a>, focus: &Focus) -> Step<Propagated>;

    /// Returns the place of the split to make. The rules may add choices, and prove bounds for them.
    fn branch(&mut self, parts: &mut Parts<'a>, focus: &Focus, choices: &mut Vec<Choice>) -> Step<usize>;
}
