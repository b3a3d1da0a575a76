//! Moving the domain from one node's box to another's, and learning from boxes that are empty.

use std::sync::Arc;

use super::tree::{Link, Node};
use super::{Verdict, Worker};
use crate::domain::{Empty, Reason};

impl Worker<'_> {
    /// Makes the domain the box of `node`. On failure, says whether any solution is left at all.
    pub(super) fn move_to(&mut self, node: &Node) -> Result<(), Verdict> {
        if self.domain.wants_reset() || node.depth == 0 {
            self.path.clear();
            self.domain.reset().map_err(|_| self.exhausted("propagation at the root"))?;
        }
        let mut missing = Vec::new();
        let mut ancestor = node.parent.as_ref();
        while let Some(link) = ancestor {
            while self
                .path
                .last()
                .is_some_and(|(held, _)| held.depth >= link.depth && !Arc::ptr_eq(held, link))
            {
                self.path.pop();
            }
            if self.path.last().is_some_and(|(held, _)| Arc::ptr_eq(held, link)) {
                break;
            }
            missing.push(link);
            ancestor = link.parent.as_ref();
        }
        if ancestor.is_none() {
            self.path.clear();
        }
        self.domain.backtrack(self.path.last().map_or(0, |held| held.1));
        if let Some(&parent) = missing.first() {
            self.domain.open_level();
            let mut bounds = missing.iter().flat_map(|link| link.bounds.iter());
            let result = bounds.try_for_each(|&bound| self.domain.impose(bound, Reason::Decision));
            self.enter(result)?;
            self.path.push((parent.clone(), self.domain.level()));
        }
        let Some(decision) = node.decision else { return Ok(()) };
        self.domain.open_level();
        let result = self.domain.impose(decision.bound, Reason::Decision);
        self.enter(result)
    }

    /// Settles a node's own bounds. If they miss the box, the node holds none of its points, so
    /// the debug solution is not lost.
    fn enter(&mut self, bounds: Result<(), Empty>) -> Result<(), Verdict> {
        if let Err(empty) = bounds {
            self.learn_from(empty);
            return Err(Verdict::Closed);
        }
        self.settle(Ok(()))
    }

    /// Propagates after `changes`, and closes the node if it turns out empty.
    pub fn settle(&mut self, changes: Result<(), Empty>) -> Result<(), Verdict> {
        changes.and_then(|()| self.domain.propagate()).map_err(|empty| {
            self.learn_from(empty);
            self.domain.trace.note(|trace| trace.prune("propagation"));
            Verdict::Closed
        })
    }

    pub(super) fn exhausted(&mut self, origin: &str) -> Verdict {
        self.domain.trace.note(|trace| trace.prune(origin));
        Verdict::Exhausted
    }

    pub fn learn_from(&mut self, empty: Empty) {
        if self.wants_conflicts() {
            self.domain.analyse(empty);
        }
    }

    /// Analysis goes on while it is cheap, or while what it learns is used.
    pub fn wants_conflicts(&self) -> bool {
        let counters = self.domain.conflicts;
        let learned = counters.nogoods + counters.proofs;
        let pays = learned < 200 || 2 * counters.uses >= learned || self.nodes.is_multiple_of(10);
        self.session.settings.search.conflicts
            && self.domain.level() > 0
            && pays
            && 8 * counters.work <= self.work()
    }

    /// Ends the current node's level of the domain, and returns what its children hang from.
    pub(super) fn link_focus(&mut self) -> Option<Arc<Link>> {
        let node = &self.focus.node;
        node.decision?;
        let underived = |reason| matches!(reason, Reason::Decision | Reason::Given(_));
        let bounds =
            self.domain.changes().iter().filter(|change| underived(change.reason)).map(|change| change.bound);
        let link =
            Arc::new(Link { parent: node.parent.clone(), depth: node.depth, bounds: bounds.collect() });
        self.path.push((link.clone(), self.domain.level()));
        Some(link)
    }
}
