//! Processing one leased node: bound it, cut, run the plugins, and branch.
//!
//! [`process_root`] and [`process`] work on borrowed parts, and know nothing of the frontier or of
//! threads. Only the root's result can ask for a restart.

mod bounding;
mod branch;
mod candidates;
mod cutting;
mod hooks;
mod path;
mod root;

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use sleuth_model::tolerance::LP_FEASIBILITY;

pub(crate) use self::branch::{Choice, strong_branch};
pub(crate) use self::candidates::Candidates;
pub(crate) use self::hooks::{NodeView, Plugins, Propagated, Timing};
pub(crate) use self::path::{Path, settle};
pub(crate) use self::root::{RootResult, narrow_by_growth, process_root};
use crate::frontier;
use crate::parts::Parts;
use crate::relaxation::WarmStart;

pub(crate) type Node = frontier::Node<WarmStart>;
pub(crate) type Lease = frontier::Lease<WarmStart>;
pub(crate) type NodeResult = frontier::NodeResult<WarmStart>;

/// A row leaves the LP after being slack at this many nodes, or in this many rounds at the root.
const ROW_AGE: u32 = 4;

/// Why the work on a node ends before it is split.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Pruned,
    /// No node needs any more search.
    Exhausted,
    /// A limit was reached.
    Interrupted,
}

/// One step of the work on a node, after which it goes on or ends.
pub(crate) type Step<T = ()> = ControlFlow<End, T>;

/// What the point of a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LpStatus {
    /// There is none yet.
    Unsolved,
    Optimal,
    /// The point lies far out along the LP's ray.
    Unbounded,
    /// The point is a guess.
    Failed,
}

/// The node being worked on.
pub(crate) struct Focus {
    pub node: Node,
    pub lp_status: LpStatus,
    /// A value for each column, within the box.
    pub point: Vec<f64>,
    /// The same for the variables, as plugins see it. For an unbounded LP, this is the ray's origin.
    variables: Option<Arc<[f64]>>,
    /// The LP's objective, which unlike the node's bound is not proven.
    objective: f64,
    /// Whether the integer variables are integral at the point.
    integral: bool,
    rounds: usize,
    /// The number of rounds in a row that gained little.
    stalls: usize,
    /// Whether the LP runs at its tightest tolerance.
    strict: bool,
}

impl Focus {
    fn new(lease: &Lease) -> Self {
        Self {
            objective: lease.node.bound,
            node: lease.node.without_warm_start(),
            lp_status: LpStatus::Unsolved,
            point: Vec::new(),
            variables: None,
            integral: false,
            rounds: 0,
            stalls: 0,
            strict: false,
        }
    }

    pub fn view(&self) -> NodeView {
        NodeView { depth: self.node.depth, bound: self.node.bound, point: self.variables.clone() }
    }

    fn is_root(&self) -> bool {
        self.node.depth == 0
    }
}

/// Hears the bound that the root has proven on what its parts have not pruned, and whether that is
/// worth showing at once.
pub(crate) type RootProgress<'p> = dyn FnMut(&Parts, f64, bool) + 'p;

/// All that is borrowed for one node.
struct Visit<'v, 'a> {
    focus: &'v mut Focus,
    parts: &'v mut Parts<'a>,
    plugins: &'v mut dyn Plugins<'a>,
    progress: &'v mut RootProgress<'v>,
}

/// Processes a node below the root. `path` says which of its ancestors the domain already holds.
pub(crate) fn process<'a>(
    lease: &Lease,
    parts: &mut Parts<'a>,
    path: &mut Path,
    plugins: &mut dyn Plugins<'a>,
) -> NodeResult {
    debug_assert!(lease.node.depth > 0, "the root is a phase of its own");
    let mut visit = Visit { focus: &mut Focus::new(lease), parts, plugins, progress: &mut |_, _, _| {} };
    if let Break(end) = path.move_to(&lease.node, visit.parts) {
        visit.observe_gain(true);
        return visit.result_of(end);
    }
    visit.prepare_lp(lease.node.warm_start.as_deref().filter(|_| !lease.is_child));
    let step = visit.work_in_tree(path);
    visit.finish(step)
}

impl Visit<'_, '_> {
    fn prepare_lp(&mut self, warm_start: Option<&WarmStart>) {
        let Parts { relaxation, domain, .. } = &mut *self.parts;
        relaxation.lp.set_feasibility_tolerance(LP_FEASIBILITY);
        if let Some(start) = warm_start {
            relaxation.install(start, domain);
        }
        relaxation.drop_old_rows(ROW_AGE);
    }

    fn work_in_tree(&mut self, path: &mut Path) -> Step<NodeResult> {
        self.bound()?;
        self.cut(true)?;
        self.run_propagators()?;
        self.run_heuristics(Timing::Node)?;
        self.enforce(path)
    }

    /// Runs the heuristics that are due, and leaves the LP solved as it was.
    fn run_heuristics(&mut self, timing: Timing) -> Step {
        let disturbed = self.plugins.run_heuristics(self.parts, &self.focus.view(), timing);
        if disturbed && timing.has_lp() { self.bound() } else { Continue(()) }
    }

    /// The same for the propagators. Returns whether they tightened a bound.
    fn run_propagators(&mut self) -> Step<bool> {
        let Propagated { tightened, used_lp } = self.plugins.propagate(self.parts, self.focus)?;
        if tightened || used_lp {
            self.bound()?;
        }
        Continue(tightened)
    }

    fn finish(&mut self, step: Step<NodeResult>) -> NodeResult {
        let result = match step {
            Continue(result) => result,
            Break(end) => self.result_of(end),
        };
        self.observe_gain(matches!(result, NodeResult::Pruned | NodeResult::Unresolved(_)));
        self.parts.relaxation.age_rows();
        result
    }

    fn result_of(&self, end: End) -> NodeResult {
        match end {
            End::Pruned => NodeResult::Pruned,
            End::Exhausted => NodeResult::Exhausted,
            End::Interrupted => NodeResult::Reopened(self.focus.node.without_warm_start()),
        }
    }

    /// Credits the node's branching with what it gained, once. A `closed` node without an optimum has
    /// gained all the way to the target.
    fn observe_gain(&mut self, closed: bool) {
        let target = self.parts.cutoff().target;
        let reached = match self.focus.lp_status {
            LpStatus::Optimal => self.focus.objective,
            _ if closed && target.is_finite() => target,
            _ => return,
        };
        if let Some(decision) = &mut self.focus.node.decision
            && let Some(before) = decision.parent_objective.take()
        {
            let (column, up) = (decision.bound.column(), !decision.bound.upper);
            self.parts.pseudocosts.observe(column, decision.spatial, up, reached - before, decision.distance);
        }
    }
}
