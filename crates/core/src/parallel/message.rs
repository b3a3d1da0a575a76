//! What one worker tells another. It is plain data, so any transport can carry it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::frontier::{LeaseId, Subproblem, extended};
use crate::parts::Update;
use crate::relaxation::ForeignStart;

/// A number of open nodes, and their least bound. It guides load balancing, and proves nothing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Load {
    pub open: usize,
    #[serde(with = "extended")]
    pub bound: f64,
}

impl Load {
    pub fn with_node(self, bound: f64) -> Self {
        Self { open: self.open + 1, bound: self.bound.min(bound) }
    }
}

/// What a worker has done since its last message.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Report {
    pub update: Update,
    pub nodes: u64,
    pub search_work: u64,
    /// The time of writing.
    pub timestamp: u64,
}

/// A node that stays leased on its sender's frontier until the receiver acknowledges it.
#[derive(Serialize, Deserialize)]
pub(super) struct TransferredNode {
    pub lease: LeaseId,
    pub subproblem: Subproblem,
    /// It refers to the pools of one process, and a node can do without it.
    #[serde(skip)]
    pub warm_start: Option<ForeignStart>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Message {
    pub report: Arc<Report>,
    /// What the sender has left.
    pub load: Load,
    pub nodes: Vec<TransferredNode>,
    /// The receiver's leases that the sender's frontier has taken over.
    pub acknowledged: Vec<LeaseId>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frontier::Selection;
    use crate::parallel::Frontier;

    #[test]
    fn a_message_survives_json_with_its_infinite_bounds() {
        let lease = Frontier::with_root().lease(Selection::BestBound).unwrap();
        let node = TransferredNode { lease: lease.id, subproblem: (&lease.node).into(), warm_start: None };
        let (report, load) =
            (Arc::new(Report { nodes: 7, ..Report::default() }), Load { open: 0, bound: f64::INFINITY });
        let sent = Message { report, load, nodes: vec![node], acknowledged: vec![lease.id] };
        let read: Message = serde_json::from_str(&serde_json::to_string(&sent).unwrap()).unwrap();
        assert_eq!(
            (&read.report, read.load, &read.acknowledged),
            (&sent.report, sent.load, &sent.acknowledged)
        );
        assert_eq!((read.nodes[0].lease, &read.nodes[0].subproblem), (lease.id, &sent.nodes[0].subproblem));
    }
}
