//! Open nodes, and the orders in which they are taken.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use ordered_float::OrderedFloat;
use slotmap::{SlotMap, new_key_type};

use super::{Node, WarmStartSize};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Selection {
    BestBound,
    BestEstimate,
    /// The node whose subtree should be the smallest.
    WorstBound,
}

new_key_type! {
    struct NodeKey;
}

/// Among equals, the newest node comes first, which keeps the search near where it is.
type Order = BTreeSet<(OrderedFloat<f64>, Reverse<u64>, NodeKey)>;

pub(super) struct Queue<S> {
    nodes: SlotMap<NodeKey, (Node<S>, u64)>,
    by_bound: Order,
    by_estimate: Order,
    created: u64,
    bytes: usize,
}

impl<S> Default for Queue<S> {
    fn default() -> Self {
        Self {
            nodes: SlotMap::with_key(),
            by_bound: Order::new(),
            by_estimate: Order::new(),
            created: 0,
            bytes: 0,
        }
    }
}

impl<S: WarmStartSize> Queue<S> {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn least_bound(&self) -> f64 {
        self.by_bound.first().map_or(f64::INFINITY, |entry| entry.0.0)
    }

    pub fn greatest_bound(&self) -> Option<f64> {
        self.by_bound.last().map(|entry| entry.0.0)
    }

    /// The least first.
    pub fn bounds(&self) -> impl Iterator<Item = f64> {
        self.by_bound.iter().map(|entry| entry.0.0)
    }

    /// The worst first, so that pushing them in turn keeps the order among equals.
    pub fn nodes(&self) -> impl Iterator<Item = &Node<S>> {
        self.by_bound.iter().rev().map(|entry| &self.nodes[entry.2].0)
    }

    pub fn push(&mut self, node: Node<S>) {
        debug_assert!(!node.bound.is_nan());
        self.created += 1;
        self.bytes += node.bytes();
        let (bound, estimate, order) = (node.bound.into(), node.estimate.into(), Reverse(self.created));
        let key = self.nodes.insert((node, self.created));
        self.by_bound.insert((bound, order, key));
        self.by_estimate.insert((estimate, order, key));
    }

    pub fn pop(&mut self, selection: Selection) -> Option<Node<S>> {
        let &(_, _, key) = match selection {
            Selection::BestBound => self.by_bound.first(),
            Selection::BestEstimate => self.by_estimate.first(),
            Selection::WorstBound => self.by_bound.last(),
        }?;
        let (node, created) = self.nodes.remove(key)?;
        self.by_bound.remove(&(node.bound.into(), Reverse(created), key));
        self.by_estimate.remove(&(node.estimate.into(), Reverse(created), key));
        self.bytes -= node.bytes();
        Some(node)
    }
}
