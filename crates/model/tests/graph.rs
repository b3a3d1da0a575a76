//! Sharing of nodes, walks over them, and compiling them.

use std::cell::Cell;

use sleuth_model::{Binary, Checker, ExprId, Function, Graph, Interval, Problem, Row, Unary};

/// Products of all pairs, so that each variable has a first user and further ones.
fn products(graph: &mut Graph, variables: &[usize]) -> Vec<ExprId> {
    let leaves: Vec<ExprId> = variables.iter().map(|&j| graph.variable(j)).collect();
    let pairs = leaves.iter().enumerate().flat_map(|(at, &a)| leaves[..at].iter().map(move |&b| (a, b)));
    pairs.map(|(a, b)| graph.binary(Binary::Product, a, b)).collect()
}

#[test]
fn equal_expressions_are_one_node_and_others_are_not() {
    let (mut graph, variables) = (Graph::default(), [3, 0, usize::MAX, 7, 1]);
    let first = products(&mut graph, &variables);
    assert_eq!(products(&mut graph, &variables), first);
    assert_eq!(graph.len(), 5 + 10);
}

#[test]
fn a_shared_node_is_reached_once_in_short_and_long_walks() {
    for depth in [3, 300] {
        let mut graph = Graph::default();
        let unused = graph.variable(1);
        let mut expected = vec![graph.variable(0)];
        for _ in 0..depth {
            let last = expected[expected.len() - 1];
            let sine = graph.unary(Unary::Sin, last);
            expected.extend([sine, graph.binary(Binary::Product, last, sine)]);
        }
        assert_eq!(graph.reachable([expected[2 * depth], expected[1]]), expected);
        assert_eq!(graph.reachable([unused, unused]), [unused]);
    }
}

#[test]
fn nested_sums_give_each_summand_once() {
    let mut graph = Graph::default();
    let [x, y] = [0, 1].map(|j| graph.variable(j));
    let inner = graph.sum([(x, 1.0), (y, 2.0)], 1.0);
    let middle = graph.sum([(inner, 3.0), (y, 1.0)], 0.0);
    let outer = graph.sum([(middle, 2.0), (inner, 1.0), (x, -1.0)], 5.0);
    assert_eq!(graph.summands(outer), (vec![(x, 6.0), (y, 16.0)], 12.0));
}

#[test]
fn compiling_a_large_problem_can_be_stopped() {
    let mut problem = Problem::default();
    for root in products(&mut problem.graph, &(0..200).collect::<Vec<_>>()) {
        let function = Function { nonlinear: Some(root), ..Function::default() };
        problem.rows.push(Row { name: String::new(), function, sides: Interval::ALL });
    }
    let polls = Cell::new(0);
    assert!(Checker::until(&problem, &|| polls.replace(polls.get() + 1) == 3).is_none());
    assert_eq!(polls.get(), 4);
}
