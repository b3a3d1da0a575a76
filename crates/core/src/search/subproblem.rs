//! An open node as a value of its own, which can leave the worker, or the process, that made it.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::tree::{Decision, Link, Node};
use crate::instance::Bound;

/// All that it takes to search a node, given the instance. It shares nothing with the tree, and
/// holds no infinity, so any serde format can carry it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Subproblem {
    /// What the ancestors added to the instance's box.
    bounds: Vec<Bound>,
    decision: Option<Decision>,
    depth: usize,
    bound: Option<f64>,
    estimate: Option<f64>,
    blind: u32,
}

impl From<&Node> for Subproblem {
    fn from(node: &Node) -> Self {
        let ancestors = std::iter::successors(node.parent.as_deref(), |link| link.parent.as_deref());
        // A later bound on the same end of a column is the tighter one.
        let mut seen = FxHashSet::default();
        let newest_first = ancestors.flat_map(|link| link.bounds.iter().rev().copied());
        let finite = |value: f64| value.is_finite().then_some(value);
        Self {
            bounds: newest_first.filter(|bound| seen.insert((bound.column, bound.upper))).collect(),
            decision: node.decision,
            depth: node.depth,
            bound: finite(node.bound),
            estimate: finite(node.estimate),
            blind: node.blind,
        }
    }
}

impl From<Subproblem> for Node {
    fn from(Subproblem { bounds, decision, depth, bound, estimate, blind }: Subproblem) -> Self {
        let parent = (!bounds.is_empty()).then(|| Link {
            parent: None,
            depth: depth.saturating_sub(1),
            bounds: bounds.into(),
        });
        let [bound, estimate] = [bound, estimate].map(|value| value.unwrap_or(f64::NEG_INFINITY));
        Self { parent: parent.map(Arc::new), decision, depth, bound, estimate, warm_start: None, blind }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_survives_json_with_its_tightest_bounds() {
        let link =
            |parent, depth, bounds: &[Bound]| Some(Arc::new(Link { parent, depth, bounds: bounds.into() }));
        let (loose, tight, other) =
            (Bound::new(0, true, 8.0), Bound::new(0, true, 2.5), Bound::new(1, false, 1.0));
        let parent = link(link(None, 1, &[loose, other]), 2, &[tight]);
        let decision = Some(Decision {
            bound: Bound::new(2, true, 0.0),
            spatial: false,
            distance: 0.5,
            parent_objective: None,
        });
        let node = Node { parent, decision, depth: 3, ..Node::root(f64::NEG_INFINITY) };
        let text = serde_json::to_string(&Subproblem::from(&node)).unwrap();
        let back = Node::from(serde_json::from_str::<Subproblem>(&text).unwrap());
        assert_eq!(*back.parent.unwrap().bounds, [tight, other]);
        assert_eq!((back.decision, back.depth, back.bound), (decision, 3, f64::NEG_INFINITY));
    }
}
