//! Open nodes, and the order in which they are taken.

use std::collections::BTreeSet;
use std::sync::Arc;

use ordered_float::OrderedFloat;
use slotmap::{SlotMap, new_key_type};

use crate::instance::Bound;
use crate::relaxation::WarmStart;

/// What a branched node added to the box of its parent. Propagation restores the rest.
#[derive(Debug)]
pub(crate) struct Link {
    pub parent: Option<Arc<Link>>,
    pub depth: usize,
    pub bounds: Box<[Bound]>,
}

impl Drop for Link {
    /// Frees a long chain without recursion.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.parent.take();
        }
    }
}

/// The branching that made a node.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Decision {
    pub bound: Bound,
    pub spatial: bool,
    /// The step that pseudocosts are measured per.
    pub distance: f64,
    /// The objective of the parent's LP, until the gain over it has been observed.
    pub parent_objective: Option<f64>,
}

/// An open subproblem.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub parent: Option<Arc<Link>>,
    /// `None` for the root.
    pub decision: Option<Decision>,
    pub depth: usize,
    /// A proven bound on its solutions.
    pub bound: f64,
    /// A guess at its best solution.
    pub estimate: f64,
    pub warm_start: Option<Arc<WarmStart>>,
    /// The number of branchings in a row above it that had no violation to go by.
    pub blind: u32,
}

impl Node {
    pub fn root(bound: f64) -> Self {
        Self { parent: None, decision: None, depth: 0, bound, estimate: bound, warm_start: None, blind: 0 }
    }

    /// About the memory that it holds, with its share of what its ancestors hold.
    fn bytes(&self) -> usize {
        let link = self.parent.as_ref().map_or(0, |link| size_of_val(&*link.bounds));
        2 * size_of::<Self>() + 128 + link + self.warm_start.as_ref().map_or(0, |start| start.bytes())
    }
}

new_key_type! {
    struct NodeKey;
}

/// Among equals, the newest node comes first, which keeps the search near where it is.
type Queue = BTreeSet<(OrderedFloat<f64>, std::cmp::Reverse<u64>, NodeKey)>;

#[derive(Default)]
pub(crate) struct Tree {
    nodes: SlotMap<NodeKey, (Node, u64)>,
    by_bound: Queue,
    by_estimate: Queue,
    created: u64,
    bytes: usize,
}

impl Tree {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The least bound of an open node.
    pub fn bound(&self) -> f64 {
        self.by_bound.first().map_or(f64::INFINITY, |entry| entry.0.0)
    }

    /// The bounds of the open nodes, the least first.
    pub fn bounds(&self) -> impl Iterator<Item = f64> {
        self.by_bound.iter().map(|entry| entry.0.0)
    }

    pub fn push(&mut self, node: Node) {
        self.created += 1;
        self.bytes += node.bytes();
        let (bound, estimate, order) =
            (node.bound.into(), node.estimate.into(), std::cmp::Reverse(self.created));
        let key = self.nodes.insert((node, self.created));
        self.by_bound.insert((bound, order, key));
        self.by_estimate.insert((estimate, order, key));
    }

    pub fn pop_best_bound(&mut self) -> Option<Node> {
        self.remove(self.by_bound.first()?.2)
    }

    pub fn pop_best_estimate(&mut self) -> Option<Node> {
        self.remove(self.by_estimate.first()?.2)
    }

    /// The node with the highest bound, whose subtree should be the smallest.
    pub fn pop_worst_bound(&mut self) -> Option<Node> {
        self.remove(self.by_bound.last()?.2)
    }

    /// Discards the nodes whose bound reaches `threshold`, and returns the least such bound.
    pub fn prune(&mut self, threshold: f64) -> f64 {
        let mut least = f64::INFINITY;
        while let Some(&(bound, _, key)) = self.by_bound.last().filter(|entry| entry.0.0 >= threshold) {
            least = bound.0;
            self.remove(key);
        }
        least
    }

    fn remove(&mut self, key: NodeKey) -> Option<Node> {
        let (node, created) = self.nodes.remove(key)?;
        self.by_bound.remove(&(node.bound.into(), std::cmp::Reverse(created), key));
        self.by_estimate.remove(&(node.estimate.into(), std::cmp::Reverse(created), key));
        self.bytes -= node.bytes();
        Some(node)
    }
}
