//! A box that is yet to be searched.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::instance::{Bound, WarmStartSize};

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
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Decision {
    pub bound: Bound,
    pub spatial: bool,
    /// The step that pseudocosts are measured per.
    pub distance: f64,
    /// The objective of the parent's LP, until the gain over it has been observed.
    pub parent_objective: Option<f64>,
}

#[derive(Debug)]
pub(crate) struct Node<S> {
    pub parent: Option<Arc<Link>>,
    /// `None` for the root.
    pub decision: Option<Decision>,
    pub depth: usize,
    /// A proven bound on its solutions.
    pub bound: f64,
    /// A guess at its best solution.
    pub estimate: f64,
    pub warm_start: Option<Arc<S>>,
    /// The number of fallback branchings in a row above it that had no violation to go by.
    pub fallbacks: u32,
}

impl<S: WarmStartSize> Node<S> {
    pub(super) fn root() -> Self {
        let (bound, estimate) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
        Self { parent: None, decision: None, depth: 0, bound, estimate, warm_start: None, fallbacks: 0 }
    }

    pub fn without_warm_start(&self) -> Self {
        Self { parent: self.parent.clone(), warm_start: None, ..*self }
    }

    /// About the memory that it holds, with its share of what its ancestors hold.
    pub(super) fn bytes(&self) -> usize {
        let link = self.parent.as_ref().map_or(0, |link| size_of_val(&*link.bounds));
        2 * size_of::<Self>() + 128 + link + self.warm_start.as_ref().map_or(0, |start| start.bytes())
    }
}
