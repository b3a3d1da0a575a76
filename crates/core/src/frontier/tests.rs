use std::sync::Arc;

use super::*;
use crate::instance::Bound;

impl WarmStartSize for () {
    fn bytes(&self) -> usize {
        0
    }
}

fn node(bound: f64) -> Node<()> {
    Node { depth: 1, bound, estimate: bound, ..Node::root() }
}

fn pruned_at(bound: f64) -> Pruned {
    let mut pruned = Pruned::default();
    pruned.add(bound);
    pruned
}

/// A frontier whose root has branched into nodes with these bounds.
fn branched(first: f64, second: f64) -> Frontier<()> {
    let mut frontier = Frontier::with_root();
    let root = frontier.lease(Selection::BestBound).unwrap();
    frontier.settle(root, NodeResult::Branched(Box::new([node(first), node(second)])), Pruned::default());
    frontier
}

fn bound(frontier: &Frontier<()>) -> f64 {
    frontier.dual_bound().value()
}

#[test]
fn a_leased_node_counts_until_it_comes_back() {
    let mut frontier = branched(1.0, 5.0);
    let lease = frontier.lease(Selection::WorstBound).unwrap();
    assert!(lease.is_child);
    assert_eq!((frontier.open_nodes(), bound(&frontier)), (1, 1.0));
    frontier.raise(lease.id, 2.0, Pruned::default());
    assert_eq!(bound(&frontier), 2.0);
    frontier.settle(lease, NodeResult::Pruned, pruned_at(7.0));
    assert_eq!(bound(&frontier), 5.0);
}

#[test]
fn a_lost_lease_is_never_taken_for_an_empty_tree() {
    let mut frontier = Frontier::<()>::with_root();
    drop(frontier.lease(Selection::BestBound));
    frontier.prune(Pruned::default(), Some);
    assert_eq!((frontier.open_nodes(), frontier.dual_bound()), (0, DualBound::UNKNOWN));
}

#[test]
fn reopened_and_unresolved_nodes_keep_their_bounds() {
    let mut frontier = branched(1.0, 5.0);
    let lease = frontier.lease(Selection::BestBound).unwrap();
    frontier.settle(lease, NodeResult::Reopened(node(2.0)), Pruned::default());
    assert_eq!((frontier.open_nodes(), bound(&frontier)), (2, 2.0));
    let lease = frontier.lease(Selection::BestBound).unwrap();
    frontier.settle(lease, NodeResult::Unresolved(node(3.0)), Pruned::default());
    assert_eq!((frontier.open_nodes(), bound(&frontier)), (1, 3.0));
    frontier.reopen_unresolved();
    assert_eq!((frontier.open_nodes(), bound(&frontier)), (2, 3.0));
}

#[test]
fn unresolved_nodes_beyond_the_capacity_leave_their_bound() {
    let mut frontier = branched(9.0, 9.0);
    (0..MOST_UNRESOLVED).for_each(|_| frontier.set_aside(node(8.0)));
    frontier.set_aside(node(4.0));
    frontier.reopen_unresolved();
    assert_eq!((frontier.open_nodes(), bound(&frontier)), (MOST_UNRESOLVED + 2, 4.0));
}

#[test]
fn pruned_nodes_leave_what_is_proven_of_them_less_the_slack() {
    let mut frontier = branched(4.5, 6.0);
    frontier.add_slack(0.25);
    frontier.prune(pruned_at(8.0), |bound| (bound >= 4.0).then_some(bound.ceil()));
    assert_eq!((frontier.open_nodes(), bound(&frontier)), (0, 4.75));
    frontier.exhaust();
    assert_eq!(bound(&frontier), 4.75);
}

#[test]
fn a_pruned_bound_that_is_not_a_number_proves_nothing() {
    let mut frontier = branched(1.0, 2.0);
    frontier.prune(pruned_at(f64::NAN), |_| None);
    assert_eq!(frontier.dual_bound(), DualBound::UNKNOWN);
}

#[test]
fn a_transferred_node_counts_on_one_side_or_both_throughout() {
    let mut sender = branched(3.0, 1.0);
    let mut receiver = sender.sibling();
    let least = |a: &Frontier<()>, b: &Frontier<()>| bound(a).min(bound(b));
    let Lease { id, node, .. } = sender.lease_alternate(1).pop().unwrap();
    assert_eq!((sender.open_nodes(), least(&sender, &receiver)), (1, 1.0));
    receiver.accept(Subproblem::from(&node).into());
    (0..2).for_each(|_| sender.release(id));
    assert_eq!((bound(&sender), bound(&receiver), sender.has_leases()), (3.0, 1.0, false));
}

#[test]
fn a_frontier_survives_json_with_its_leases_open_again() {
    let mut frontier = branched(1.0, 5.0);
    frontier.set_aside(node(3.0));
    frontier.prune(pruned_at(2.0), |_| None);
    let _out = frontier.lease(Selection::BestBound);
    let mut back: Frontier<()> = serde_json::from_str(&serde_json::to_string(&frontier).unwrap()).unwrap();
    assert_eq!((back.open_nodes(), back.has_unresolved(), bound(&back)), (2, true, 1.0));
    back.exhaust();
    assert_eq!(bound(&back), 2.0);
}

#[test]
fn a_node_survives_json_with_its_tightest_bounds() {
    let link =
        |parent, depth, bounds: &[Bound]| Some(Arc::new(Link { parent, depth, bounds: bounds.into() }));
    let (loose, tight, other) =
        (Bound::new(0, true, 8.0), Bound::new(0, true, 2.5), Bound::new(1, false, 1.0));
    let parent = link(link(None, 1, &[loose, other]), 2, &[tight]);
    let bound = Bound::new(2, true, 0.0);
    let decision = Some(Decision { bound, spatial: false, distance: 0.5, parent_objective: None });
    let node = Node::<()> { parent, decision, depth: 3, ..Node::root() };
    let text = serde_json::to_string(&Subproblem::from(&node)).unwrap();
    let back = Node::<()>::from(serde_json::from_str::<Subproblem>(&text).unwrap());
    assert_eq!(*back.parent.unwrap().bounds, [tight, other]);
    assert_eq!((back.decision, back.depth, back.bound), (decision, 3, f64::NEG_INFINITY));
}
