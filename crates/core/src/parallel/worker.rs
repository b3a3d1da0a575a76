//! One searcher: it leases nodes from its frontier, and has them processed with its parts and plugins.

use sleuth_model::{Interval, discard};

use crate::asymptotics::{allowed_work, finds_unbounded_path};
use crate::frontier::{self, Selection};
use crate::node::{self, Lease, Node, NodeResult, Path, RootResult};
use crate::outcome::Status;
use crate::parts::Parts;
use crate::plugins::PluginSet;
use crate::relaxation::WarmStart;
use crate::session::FrontierState;

pub(crate) type Frontier = frontier::Frontier<WarmStart>;

/// The phase that follows the root.
pub(crate) enum AfterRoot {
    Tree,
    /// Presolve again, within these bounds on the variables.
    Restart(Vec<Interval>),
    /// A limit came first, and the root is open again.
    Stopped(Status),
}

/// Why a worker has stopped taking nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pause {
    /// It has none left.
    Empty,
    /// It has done the slice that it was given.
    Spent,
    /// It has reached a limit, or its share of one.
    Limit,
    /// No node of any worker holds a better solution.
    Exhausted,
}

pub(crate) struct Worker<'a> {
    pub(super) frontier: Frontier,
    pub(super) parts: Parts<'a>,
    pub(super) plugins: PluginSet,
    /// The least bound of the other workers' open nodes, as far as it is known.
    pub(super) others_bound: f64,
    path: Path,
    plunges: u64,
    /// The node count at which to look to infinity again.
    next_look: u64,
    /// The loosest cutoff under which a node that is now unresolved was processed.
    unresolved_under: f64,
}

impl<'a> Worker<'a> {
    pub fn new(frontier: Frontier, parts: Parts<'a>, plugins: PluginSet) -> Self {
        Self {
            frontier,
            parts,
            plugins,
            others_bound: f64::INFINITY,
            path: Path::default(),
            plunges: 0,
            next_look: 0,
            unresolved_under: f64::NEG_INFINITY,
        }
    }

    /// A worker that knows what this one knows, with plugins of its own and no nodes.
    pub(super) fn fork(&mut self, id: usize) -> Self {
        self.parts.relaxation.mark_common();
        let mut parts = self.parts.fork(id as u64);
        parts.surroundings.worker_id = id;
        parts.surroundings.others_work = self.search_work() + self.parts.surroundings.others_work;
        let plugins = self.plugins.fork(parts.session);
        Self { next_look: self.next_look, ..Self::new(self.frontier.sibling(), parts, plugins) }
    }

    pub(super) fn search_work(&self) -> u64 {
        self.plugins.search_work(&self.parts)
    }

    /// Processes the root, which must be the frontier's only node.
    pub fn solve_root(&mut self, may_restart: bool) -> AfterRoot {
        self.prune();
        if self.frontier.open_nodes() == 0 {
            return AfterRoot::Tree;
        }
        if let Some(status) = self.parts.limit_reached() {
            return AfterRoot::Stopped(status);
        }
        let (lease, frontier) = (self.lease(), &mut self.frontier);
        let progress = &mut |parts: &Parts, bound: f64, always: bool| {
            frontier.raise(lease.id, bound, parts.pruned());
            publish(frontier, parts, always);
        };
        let (result, next) =
            match node::process_root(&lease, &mut self.parts, &mut self.plugins, may_restart, progress) {
                RootResult::Restart(root) => {
                    let bounds = &self.parts.domain.global()[..self.parts.instance.formulation.variables];
                    (NodeResult::Reopened(root), AfterRoot::Restart(bounds.to_vec()))
                }
                RootResult::Processed(result @ NodeResult::Reopened(_)) => {
                    (result, AfterRoot::Stopped(self.parts.stop_reason().unwrap_or(Status::Interrupted)))
                }
                RootResult::Processed(result) => (result, AfterRoot::Tree),
            };
        self.settle(lease, result);
        if matches!(next, AfterRoot::Tree) {
            self.look_to_infinity();
        }
        self.publish(matches!(next, AfterRoot::Tree));
        next
    }

    /// Works on nodes until the work or the node count reaches its end, or something else pauses it.
    pub(super) fn search(&mut self, work_end: u64, node_end: u64) -> Pause {
        while self.frontier.open_nodes() > 0 {
            if self.parts.limit_reached().is_some() {
                return Pause::Limit;
            }
            if self.parts.work() >= work_end || self.parts.effort.nodes >= node_end {
                return Pause::Spent;
            }
            let lease = self.lease();
            let result = node::process(&lease, &mut self.parts, &mut self.path, &mut self.plugins);
            let is_exhausted = matches!(result, NodeResult::Exhausted);
            self.settle(lease, result);
            if is_exhausted {
                return Pause::Exhausted;
            }
            self.look_to_infinity();
            self.publish(false);
        }
        if self.parts.is_unbounded() { Pause::Limit } else { Pause::Empty }
    }

    /// Leases the child of the last node, or else starts the next plunge: by best bound, and at times
    /// by best estimate. A node must be open.
    fn lease(&mut self) -> Lease {
        self.plunges += u64::from(self.frontier.child().is_none());
        let period = if self.parts.solutions().best().is_none() { 2 } else { 8 };
        let selection = if self.is_short_of_memory() {
            Selection::WorstBound
        } else if self.plunges.is_multiple_of(period) {
            Selection::BestEstimate
        } else {
            Selection::BestBound
        };
        let lease = self.frontier.lease(selection).expect("a node is open");
        self.parts.effort.nodes += 1;
        self.parts.surroundings.open_bound = self.frontier.least_open_bound().min(self.others_bound);
        lease
    }

    fn settle(&mut self, lease: Lease, result: NodeResult) {
        if matches!(result, NodeResult::Unresolved(_)) {
            self.unresolved_under = self.unresolved_under.max(self.parts.cutoff().limit);
        }
        self.frontier.settle(lease, result, self.parts.pruned());
        self.prune();
        if self.frontier.child().is_some_and(|child| !self.should_plunge(child)) {
            self.frontier.end_plunge();
        }
    }

    /// Brings the frontier in line with the cutoff. If that has fallen and nothing else is left, the
    /// unresolved nodes get another try.
    pub(super) fn prune(&mut self) {
        let cutoff = *self.parts.cutoff();
        self.frontier.prune(self.parts.pruned(), |bound| cutoff.prunes(bound));
        if self.frontier.open_nodes() == 0 && cutoff.limit < self.unresolved_under {
            self.reopen_unresolved();
        }
        self.parts.surroundings.tree_bytes = self.frontier.bytes();
    }

    fn reopen_unresolved(&mut self) {
        self.frontier.reopen_unresolved();
        self.unresolved_under = f64::NEG_INFINITY;
        self.prune();
    }

    fn is_short_of_memory(&self) -> bool {
        self.parts.memory_share() > 0.8
    }

    fn should_plunge(&self, child: &Node) -> bool {
        let best = self.frontier.queued_bounds().next().unwrap_or(f64::INFINITY);
        let (target, is_turning_depth) = (self.parts.cutoff().target, child.depth.is_multiple_of(8));
        if child.bound <= best || self.is_short_of_memory() {
            return child.bound > f64::NEG_INFINITY
                || self.parts.solutions().best().is_none()
                || !is_turning_depth;
        }
        if target.is_finite() && best.is_finite() {
            child.bound <= best + 0.5 * (target - best)
        } else {
            !(is_turning_depth && child.decision.is_some_and(|decision| decision.spatial))
        }
    }

    /// At ever longer intervals, seeks bounds for the free variables, or else a proof of unboundedness.
    fn look_to_infinity(&mut self) {
        let Self { frontier, parts, .. } = self;
        let (nodes, has_open) = (parts.effort.nodes, frontier.open_nodes() > 0);
        if parts.session.nesting > 0 || (nodes < self.next_look && has_open) || parts.must_stop() {
            return;
        }
        let has_no_bound = frontier.dual_bound().value() == f64::NEG_INFINITY;
        self.next_look = 1 + nodes * if has_no_bound { 2 } else { 16 };
        let is_stuck = frontier.has_unresolved();
        if (has_open || is_stuck) && node::narrow_by_growth(parts, has_no_bound || is_stuck) {
            return self.reopen_unresolved();
        }
        if let Some(best) = parts.solutions().best().filter(|_| has_no_bound) {
            let (found, work) = finds_unbounded_path(
                parts.instance,
                &best.point,
                parts.domain.global(),
                allowed_work(parts.work()),
            );
            parts.effort.charge(work);
            if found {
                parts.prove_unbounded();
            }
        }
    }

    pub(super) fn publish(&self, always: bool) {
        publish(&self.frontier, &self.parts, always);
    }

    /// Adds its statistics to the session's. Returns its frontier, and whether its trace still has
    /// something to check.
    pub fn finish(mut self) -> (Frontier, bool) {
        let (parts, tree) = (&mut self.parts, self.frontier.bytes());
        tracing::debug!(beside_trees = parts.bytes_beside_trees(), tree, "estimated bytes");
        let is_traced = parts.report();
        self.plugins.report(parts.session);
        let size = parts.relaxation.lp.rows() + parts.instance.problem.graph.len();
        discard((self.parts.relaxation.lp, self.parts.root, self.plugins.into_bulk()), size);
        (self.frontier, is_traced)
    }
}

fn publish(frontier: &Frontier, parts: &Parts, always: bool) {
    let state = FrontierState { open: frontier.open_nodes(), bound: frontier.dual_bound() };
    parts.session.publish(parts.surroundings.worker_id, state, parts.effort.nodes, always);
}
