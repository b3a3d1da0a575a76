//! Moving the domain from one node's box to another's.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::{End, Node, Step};
use crate::domain::{Domain, Empty, Reason};
use crate::frontier::Link;
use crate::instance::Bound;
use crate::parts::Parts;

/// The branched nodes that a domain holds, each with its level there.
#[derive(Default)]
pub(crate) struct Path(Vec<(Arc<Link>, usize)>);

impl Path {
    /// Makes the domain the box of `node`.
    pub(super) fn move_to(&mut self, node: &Node, parts: &mut Parts) -> Step {
        if parts.domain.wants_reset() {
            self.0.clear();
            reset(parts)?;
        }
        let mut missing = Vec::new();
        let mut ancestor = node.parent.as_ref();
        while let Some(link) = ancestor {
            while self.0.last().is_some_and(|(held, _)| held.depth >= link.depth && !Arc::ptr_eq(held, link))
            {
                self.0.pop();
            }
            if self.0.last().is_some_and(|(held, _)| Arc::ptr_eq(held, link)) {
                break;
            }
            missing.push(link);
            ancestor = link.parent.as_ref();
        }
        if ancestor.is_none() {
            self.0.clear();
        }
        parts.domain.backtrack(self.0.last().map_or(0, |held| held.1));
        if let Some(&parent) = missing.first() {
            enter(parts, missing.iter().flat_map(|link| link.bounds.iter().copied()))?;
            self.0.push((parent.clone(), parts.domain.level()));
        }
        enter(parts, node.decision.map(|decision| decision.bound).into_iter())
    }

    /// Ends the level of the domain that holds `node`, and returns what its children hang from.
    pub(super) fn link(&mut self, node: &Node, domain: &Domain) -> Option<Arc<Link>> {
        node.decision?;
        let underived = |reason| matches!(reason, Reason::Decision | Reason::Given(_));
        let bounds =
            domain.changes().iter().filter(|change| underived(change.reason)).map(|change| change.bound);
        let link =
            Arc::new(Link { parent: node.parent.clone(), depth: node.depth, bounds: bounds.collect() });
        self.0.push((link.clone(), domain.level()));
        Some(link)
    }
}

/// Opens a level with a node's own bounds. If they miss the box, the node holds none of its points,
/// so the trace hears of no pruning.
fn enter(parts: &mut Parts, mut bounds: impl Iterator<Item = Bound>) -> Step {
    parts.domain.open_level();
    if let Err(empty) = bounds.try_for_each(|bound| parts.domain.impose(bound, Reason::Decision)) {
        parts.learn_from(empty);
        return Break(End::Pruned);
    }
    settle(parts, Ok(()))
}

/// Propagates after `changes`, and prunes the node if it turns out empty.
pub(crate) fn settle(parts: &mut Parts, changes: Result<(), Empty>) -> Step {
    let Err(empty) = changes.and_then(|()| parts.domain.propagate()) else { return Continue(()) };
    parts.learn_from(empty);
    parts.domain.trace.note(|trace| trace.prune("propagation"));
    Break(End::Pruned)
}

/// Makes the domain the global box, with all that has been deduced about that.
pub(super) fn reset(parts: &mut Parts) -> Step {
    if parts.domain.reset().is_ok() {
        return Continue(());
    }
    parts.domain.trace.note(|trace| trace.prune("propagation at the root"));
    Break(End::Exhausted)
}
