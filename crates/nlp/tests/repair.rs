//! Moving a point that just fails the check onto its rows.

use sleuth_model::{Checker, Function, Interval, Problem, Row, Rule, Tolerances, Unary, Variable};

/// `weight (x^2 + y^2) = weight * side`, within these bounds.
fn circle(weight: f64, side: f64, bounds: Interval) -> Problem {
    let mut problem = Problem { variables: vec![Variable::continuous("x", bounds); 2], ..Problem::default() };
    let graph = &mut problem.graph;
    let squares = [0, 1].map(|index| {
        let variable = graph.variable(index);
        (graph.unary(Unary::SQUARE, variable), weight)
    });
    let function = Function { nonlinear: Some(graph.sum(squares, 0.0)), ..Function::default() };
    problem.rows.push(Row { name: "circle".into(), function, sides: Interval::point(weight * side) });
    problem
}

fn repaired(problem: &Problem, point: &[f64]) -> Option<Vec<f64>> {
    let (checker, mut point) = (Checker::new(problem), point.to_vec());
    let rule = Rule::new(problem, &checker, Tolerances::default());
    assert!(!rule.check(&mut point).is_feasible());
    sleuth_nlp::repair(rule, &mut point, &|_| false).0.map(|_| point)
}

#[test]
fn a_large_row_is_met_to_its_last_digits() {
    let point = repaired(&circle(1e12, 2.0, Interval::ALL), &[1.0 + 1e-7, 1.0]).unwrap();
    assert!((point[0].hypot(point[1]) - 2f64.sqrt()).abs() < 1e-14 && (point[1] - 1.0).abs() < 1e-7);
}

#[test]
fn a_variable_stays_within_its_bounds_and_the_others_make_up_for_it() {
    let point = repaired(&circle(1e9, 1.25, Interval::new(0.0, 1.0)), &[1.0 - 1e-12, 0.5 - 1e-7]).unwrap();
    assert!(point[0] <= 1.0 && (point[1] - 0.5).abs() < 1e-11, "{point:?}");
    assert_eq!(repaired(&circle(1e9, 2.0 + 1e-9, Interval::new(0.0, 1.0)), &[1.0, 1.0]), None);
}

#[test]
fn a_variable_stays_on_the_edge_of_the_objectives_domain() {
    let mut problem = circle(1e9, 1.25, Interval::ALL);
    let x = problem.graph.variable(0);
    problem.objective.nonlinear = Some(problem.graph.unary(Unary::Acosh, x));
    assert_eq!(repaired(&problem, &[1.0, 0.5 + 1e-7]).map(|point| point[0]), Some(1.0));
}

#[test]
fn a_tiny_value_gives_way_rather_than_the_argument_that_defines_it() {
    // y = exp(-x), far out in the tail, where y is all noise. The second row keeps x in place.
    let variables = vec![Variable::continuous("x", Interval::at_least(0.0)); 3];
    let mut problem = Problem { variables, ..Problem::default() };
    let x = problem.graph.variable(0);
    let negated = problem.graph.sum([(x, -1.0)], 0.0);
    let tail = Function {
        nonlinear: Some(problem.graph.unary(Unary::Exp, negated)),
        ..Function::linear([(1, -1.0)])
    };
    problem.rows.push(Row { name: "tail".into(), function: tail, sides: Interval::point(0.0) });
    let function = Function::linear([(0, 1.0), (2, 1.0)]);
    problem.rows.push(Row { name: "sum".into(), function, sides: Interval::point(21.0) });
    let point = repaired(&problem, &[20.0, 1e-11, 1.0]).unwrap();
    assert!((point[0] - 20.0).abs() < 1e-3 && (point[1] / (-20f64).exp() - 1.0).abs() < 1e-2, "{point:?}");
}
