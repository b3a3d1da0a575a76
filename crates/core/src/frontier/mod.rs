//! The part of the space that is not yet proven to hold nothing better, and so the dual bound.
//!
//! Every point of the problem lies in an open, leased or unresolved node, or in a box that was
//! pruned. A node leaves only as a [`Lease`], and counts until it comes back with a [`NodeResult`]
//! or another frontier has accepted it. So [`Frontier::dual_bound`] holds at every moment.

mod node;
mod queue;
mod saved;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use self::node::{Decision, Link, Node};
use self::queue::Queue;
pub(crate) use self::queue::Selection;
pub(crate) use self::saved::{Subproblem, extended};
use crate::instance::WarmStartSize;

/// The most unresolved nodes to keep. Of the others, only the bound remains.
const MOST_UNRESOLVED: usize = 10_000;

/// What is proven of the model. Only a frontier makes one, so nothing else gets into a result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct DualBound(Pruned);

impl DualBound {
    pub const UNKNOWN: Self = Self(Pruned { any: f64::NEG_INFINITY, known: f64::INFINITY });

    /// The bound of frontiers that cover the space between them.
    pub fn least(bounds: impl Iterator<Item = Self>) -> Self {
        let join = |mut a: Self, b: Self| {
            a.0.join(b.0);
            a
        };
        bounds.reduce(join).unwrap_or(Self::UNKNOWN)
    }

    /// No solution is below this.
    pub fn value(self) -> f64 {
        self.0.any.min(self.0.known)
    }

    /// The same, but for points that improve on a known solution with the same integers by less than
    /// the gap. This closes the search for the several best.
    pub fn of_new_solutions(self) -> f64 {
        self.0.any
    }
}

/// The least bounds of the boxes that were discarded although they may hold solutions.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pruned {
    #[serde(with = "extended")]
    any: f64,
    /// Of boxes whose integers are fixed as in a known solution that is within the gap of them.
    #[serde(with = "extended")]
    known: f64,
}

impl Default for Pruned {
    fn default() -> Self {
        Self { any: f64::INFINITY, known: f64::INFINITY }
    }
}

impl Pruned {
    /// A bound that is not a number proves nothing.
    pub fn add(&mut self, bound: f64) {
        self.any = if bound.is_nan() { f64::NEG_INFINITY } else { self.any.min(bound) };
    }

    pub fn add_known(&mut self, bound: f64) {
        self.known = self.known.min(bound);
    }

    pub fn join(&mut self, other: Self) {
        self.add(other.any);
        self.add_known(other.known);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LeaseId(u64);

/// A node that is out for processing. If the lease is lost, the node's bound counts for ever.
#[must_use]
pub(crate) struct Lease<S> {
    pub id: LeaseId,
    pub node: Node<S>,
    /// Whether its parent was the last node to come back, so that the LP still holds that basis.
    pub is_child: bool,
}

/// What became of a leased node.
pub(crate) enum NodeResult<S> {
    /// It needs no more search.
    Pruned,
    /// Its children, the more promising one first.
    Branched(Box<[Node<S>; 2]>),
    /// It could be neither refuted nor split. A lower cutoff or tighter bounds may still rule it out.
    Unresolved(Node<S>),
    /// A limit or a restart interrupted it.
    Reopened(Node<S>),
    /// No node needs any more search.
    Exhausted,
}

/// The nodes of one worker. `S` is the warm start that they carry.
pub(crate) struct Frontier<S> {
    open: Queue<S>,
    /// The open node to go on with, a child of the last one.
    child: Option<Node<S>>,
    leased: Vec<(LeaseId, Node<S>)>,
    leases: u64,
    unresolved: Vec<Node<S>>,
    unresolved_bound: f64,
    pruned: Pruned,
    /// How far the optimum of what is searched may lie above the model's.
    slack: f64,
}

impl<S: WarmStartSize> Frontier<S> {
    /// The whole space, as one open node.
    pub fn with_root() -> Self {
        let mut frontier = Self::covering_nothing(0.0);
        frontier.open.push(Node::root());
        frontier
    }

    /// A frontier for another worker, which is yet to accept nodes.
    pub fn sibling(&self) -> Self {
        Self::covering_nothing(self.slack)
    }

    fn covering_nothing(slack: f64) -> Self {
        Self {
            open: Queue::default(),
            child: None,
            leased: Vec::new(),
            leases: 0,
            unresolved: Vec::new(),
            unresolved_bound: f64::INFINITY,
            pruned: Pruned::default(),
            slack,
        }
    }

    pub fn dual_bound(&self) -> DualBound {
        let leased = self.leased.iter().map(|(_, node)| node.bound).fold(f64::INFINITY, f64::min);
        let any = self.least_open_bound().min(leased).min(self.unresolved_bound).min(self.pruned.any);
        DualBound(Pruned { any: any - self.slack, known: self.pruned.known - self.slack })
    }

    /// Takes note that a part of the model was fixed at a solution up to `slack` above its optimum.
    pub fn add_slack(&mut self, slack: f64) {
        self.slack += slack;
    }

    pub fn slack(&self) -> f64 {
        self.slack
    }

    pub fn open_nodes(&self) -> usize {
        self.open.len() + usize::from(self.child.is_some())
    }

    /// This guides the search, and proves nothing.
    pub fn least_open_bound(&self) -> f64 {
        self.child.iter().map(|child| child.bound).fold(self.open.least_bound(), f64::min)
    }

    /// The bounds of the open nodes other than the child, the least first.
    pub fn queued_bounds(&self) -> impl Iterator<Item = f64> {
        self.open.bounds()
    }

    pub fn has_unresolved(&self) -> bool {
        !self.unresolved.is_empty()
    }

    pub fn has_leases(&self) -> bool {
        !self.leased.is_empty()
    }

    /// About the memory of the open nodes.
    pub fn bytes(&self) -> usize {
        self.open.bytes()
    }

    /// The node that the next lease will be, if it is a child of the last.
    pub fn child(&self) -> Option<&Node<S>> {
        self.child.as_ref()
    }

    /// Makes the child wait its turn like any other node.
    pub fn end_plunge(&mut self) {
        self.child.take().into_iter().for_each(|child| self.open.push(child));
    }

    /// Leases the child, or else the node that `selection` chooses.
    pub fn lease(&mut self, selection: Selection) -> Option<Lease<S>> {
        let is_child = self.child.is_some();
        let node = self.child.take().or_else(|| self.open.pop(selection))?;
        Some(Lease { is_child, ..self.lend(node) })
    }

    /// Leases every second of the best nodes, `count` at most, for another worker. The child stays.
    pub fn lease_alternate(&mut self, count: usize) -> Vec<Lease<S>> {
        let is_plunging = self.child.is_some();
        let best: Vec<_> = std::iter::from_fn(|| self.open.pop(Selection::BestBound))
            .take((2 * count).saturating_sub(usize::from(is_plunging)))
            .collect();
        let mut leases = Vec::new();
        // Backwards, since the newest among equals comes first.
        for (rank, node) in best.into_iter().enumerate().rev() {
            if (rank % 2 == 0) == is_plunging { leases.push(self.lend(node)) } else { self.open.push(node) }
        }
        leases
    }

    fn lend(&mut self, node: Node<S>) -> Lease<S> {
        self.leases += 1;
        let id = LeaseId(self.leases);
        self.leased.push((id, node.without_warm_start()));
        Lease { id, node, is_child: false }
    }

    /// Takes the `bound` that the holder of a lease has proven so far, on what it has not `pruned`.
    pub fn raise(&mut self, lease: LeaseId, bound: f64, pruned: Pruned) {
        self.pruned.join(pruned);
        if let Some((_, node)) = self.leased.iter_mut().find(|entry| entry.0 == lease) {
            node.bound = node.bound.max(bound);
        }
    }

    /// Takes a node back. `pruned` covers all that its holder has discarded.
    pub fn settle(&mut self, lease: Lease<S>, result: NodeResult<S>, pruned: Pruned) {
        let is_within = |node: &Node<S>| node.bound >= lease.node.bound;
        self.pruned.join(pruned);
        self.release(lease.id);
        match result {
            NodeResult::Pruned => {}
            NodeResult::Branched(children) => {
                debug_assert!(children.iter().all(is_within));
                let [first, second] = *children;
                self.end_plunge();
                self.open.push(second);
                self.child = Some(first);
            }
            NodeResult::Unresolved(node) => {
                debug_assert!(is_within(&node));
                self.set_aside(node);
            }
            NodeResult::Reopened(node) => {
                debug_assert!(is_within(&node));
                self.open.push(node);
            }
            NodeResult::Exhausted => self.exhaust(),
        }
    }

    /// The root is never opened again, since only its own phase may process it.
    fn set_aside(&mut self, node: Node<S>) {
        if node.depth == 0 || self.unresolved.len() >= MOST_UNRESOLVED {
            return self.pruned.add(node.bound);
        }
        self.unresolved_bound = self.unresolved_bound.min(node.bound);
        self.unresolved.push(node);
    }

    /// Takes over a node that another frontier has leased out.
    pub fn accept(&mut self, node: Node<S>) {
        self.open.push(node);
    }

    /// Ends a lease whose node another frontier has accepted. A repeated call changes nothing.
    pub fn release(&mut self, lease: LeaseId) {
        self.leased.retain(|entry| entry.0 != lease);
    }

    /// Takes note of boxes that were `pruned` outside a lease, and discards the open nodes for whose
    /// bound `prunes` returns what stays proven of them. It must do so for all above some threshold.
    pub fn prune(&mut self, pruned: Pruned, prunes: impl Fn(f64) -> Option<f64>) {
        self.pruned.join(pruned);
        while let Some(proven) = self.open.greatest_bound().and_then(&prunes) {
            self.pruned.add(proven);
            self.open.pop(Selection::WorstBound);
        }
        if let Some(proven) = self.child.as_ref().and_then(|child| prunes(child.bound)) {
            self.pruned.add(proven);
            self.child = None;
        }
    }

    pub fn reopen_unresolved(&mut self) {
        self.unresolved_bound = f64::INFINITY;
        self.unresolved.drain(..).for_each(|node| self.open.push(node));
    }

    /// Discards the open and unresolved nodes, on a proof that all solutions lie in pruned boxes.
    pub fn exhaust(&mut self) {
        (self.open, self.child) = (Queue::default(), None);
        (self.unresolved, self.unresolved_bound) = (Vec::new(), f64::INFINITY);
    }
}
