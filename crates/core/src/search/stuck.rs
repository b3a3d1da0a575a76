//! Boxes that could be neither refuted nor split. A better solution, or a bound from growth, may
//! still rule them out.

use super::Worker;
use super::tree::Node;

/// The most boxes to keep. Of the others, only the bound remains.
const MOST_KEPT: usize = 10_000;

pub(super) struct Stuck {
    nodes: Vec<Node>,
    /// Their least bound.
    pub bound: f64,
    /// The cutoff when the first was set aside.
    cutoff: f64,
}

impl Stuck {
    pub const NONE: Self = Self { nodes: Vec::new(), bound: f64::INFINITY, cutoff: f64::NEG_INFINITY };

    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }
}

impl Worker<'_> {
    /// Gives up on the node at hand. Its bound stays in the result.
    pub(super) fn set_focus_aside(&mut self) {
        let (node, stuck) = (&self.focus.node, &mut self.stuck);
        if node.depth == 0 || stuck.nodes.len() >= MOST_KEPT {
            return self.drop_bound(node.bound);
        }
        (stuck.bound, stuck.cutoff) = (stuck.bound.min(node.bound), stuck.cutoff.max(self.primal.cutoff));
        stuck.nodes.push(node.clone());
    }

    /// Opens the stuck boxes again if the bounds have `narrowed`, or if nothing else is left and
    /// the cutoff has fallen.
    pub(super) fn retry_stuck(&mut self, narrowed: bool) {
        if narrowed || (self.open_nodes() == 0 && self.primal.cutoff < self.stuck.cutoff) {
            std::mem::replace(&mut self.stuck, Stuck::NONE)
                .nodes
                .into_iter()
                .for_each(|node| self.tree.push(node));
        }
    }
}
