//! Nodes and frontiers as values of their own, which can leave the worker or the process that made them.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Decision, Frontier, Link, Node, Pruned, WarmStartSize};
use crate::instance::Bound;

/// For `#[serde(with)]` on a number that may be infinite, which formats such as JSON cannot hold.
pub(crate) mod extended {
    use super::{Deserialize, Deserializer, Serialize, Serializer};

    #[derive(Serialize, Deserialize)]
    enum Extended {
        MinusInfinity,
        Finite(f64),
        Infinity,
    }

    pub fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        match *value {
            f64::INFINITY => Extended::Infinity,
            value if value.is_finite() => Extended::Finite(value),
            _ => Extended::MinusInfinity,
        }
        .serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        Ok(match Extended::deserialize(deserializer)? {
            Extended::MinusInfinity => f64::NEG_INFINITY,
            Extended::Finite(value) => value,
            Extended::Infinity => f64::INFINITY,
        })
    }
}

/// All that it takes to search a node, given the instance. It shares nothing with the tree.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Subproblem {
    /// What the ancestors added to the instance's box.
    bounds: Vec<Bound>,
    decision: Option<Decision>,
    depth: usize,
    #[serde(with = "extended")]
    bound: f64,
    #[serde(with = "extended")]
    estimate: f64,
    fallbacks: u32,
}

impl<S> From<&Node<S>> for Subproblem {
    fn from(node: &Node<S>) -> Self {
        let ancestors = std::iter::successors(node.parent.as_deref(), |link| link.parent.as_deref());
        // A later bound on the same end of a column is the tighter one.
        let mut seen = FxHashSet::default();
        let newest_first = ancestors.flat_map(|link| link.bounds.iter().rev().copied());
        let bounds = newest_first.filter(|bound| seen.insert(bound.slot())).collect();
        let Node { decision, depth, bound, estimate, fallbacks, .. } = *node;
        Self { bounds, decision, depth, bound, estimate, fallbacks }
    }
}

impl<S> From<Subproblem> for Node<S> {
    fn from(Subproblem { bounds, decision, depth, bound, estimate, fallbacks }: Subproblem) -> Self {
        let link =
            |bounds: Vec<_>| Link { parent: None, depth: depth.saturating_sub(1), bounds: bounds.into() };
        let parent = (!bounds.is_empty()).then(|| Arc::new(link(bounds)));
        Self { parent, decision, depth, bound, estimate, warm_start: None, fallbacks }
    }
}

/// A frontier without its warm starts. Its leased nodes are open again.
#[derive(Serialize, Deserialize)]
struct SavedFrontier {
    open: Vec<Subproblem>,
    unresolved: Vec<Subproblem>,
    pruned: Pruned,
    slack: f64,
}

impl<S: WarmStartSize> Serialize for Frontier<S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        let open = self.open.nodes().chain(&self.child).chain(self.leased.iter().map(|entry| &entry.1));
        SavedFrontier {
            open: open.map(Subproblem::from).collect(),
            unresolved: self.unresolved.iter().map(Subproblem::from).collect(),
            pruned: self.pruned,
            slack: self.slack,
        }
        .serialize(serializer)
    }
}

impl<'de, S: WarmStartSize> Deserialize<'de> for Frontier<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let SavedFrontier { open, unresolved, pruned, slack } = SavedFrontier::deserialize(deserializer)?;
        let mut frontier = Self { pruned, ..Self::covering_nothing(slack) };
        open.into_iter().for_each(|node| frontier.accept(node.into()));
        unresolved.into_iter().for_each(|node| frontier.set_aside(node.into()));
        Ok(frontier)
    }
}
