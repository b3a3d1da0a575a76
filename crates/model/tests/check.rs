//! The rule by which a point is a solution.

use sleuth_model::{
    Binary, Checker, Function, Interval, Logic, Problem, Row, Rule, Tolerances, Unary, Variable, Verdict,
};

const UNIT: Interval = Interval::new(0.0, 1.0);

fn problem(variables: impl IntoIterator<Item = (bool, Interval)>) -> Problem {
    let variable = |(integer, bounds)| Variable { integer, ..Variable::continuous("x", bounds) };
    Problem { variables: variables.into_iter().map(variable).collect(), ..Problem::default() }
}

fn add_row(problem: &mut Problem, weights: &[f64], sides: Interval) {
    let function = Function::linear(weights.iter().copied().enumerate());
    problem.rows.push(Row { name: "row".into(), function, sides });
}

fn check(problem: &Problem, point: &[f64]) -> (Verdict, Vec<f64>) {
    let (checker, mut point) = (Checker::new(problem), point.to_vec());
    (Rule::new(problem, &checker, Tolerances::default()).check(&mut point), point)
}

fn passes(problem: &Problem, point: &[f64]) -> bool {
    check(problem, point).0.is_feasible()
}

#[test]
fn a_row_over_integers_holds_exactly_times_any_power_of_ten() {
    for factor in (-12..=12).map(|exponent| 10f64.powi(exponent)) {
        let mut budget = problem([(true, UNIT); 3]);
        let weights = [3_000_000_001.0, 2_000_000_000.0, 1_999_999_999.0].map(|weight| factor * weight);
        add_row(&mut budget, &weights, Interval::at_most(factor * 5e9));
        assert!(!passes(&budget, &[1.0, 1.0, 0.0]) && passes(&budget, &[1.0, 0.0, 1.0]), "{factor}");
    }
}

#[test]
fn a_big_m_buys_nothing_from_its_side_or_from_a_nearly_integral_switch() {
    let mut switched = problem([(false, Interval::ALL), (true, UNIT)]);
    add_row(&mut switched, &[1.0, -1e10], Interval::at_least(7.0 - 1e10));
    assert!(!passes(&switched, &[6.9999, 1.0]) && !passes(&switched, &[2.0, 1.0 - 1e-9]));
    assert_eq!(check(&switched, &[7.0, 1.0 - 1e-9]).1, [7.0, 1.0]);
}

#[test]
fn a_tiny_row_is_held_to_its_own_size() {
    let mut demand = problem([(false, UNIT); 2]);
    add_row(&mut demand, &[1.0, 1.0], Interval::at_least(1e-9));
    assert!(!passes(&demand, &[0.0, 0.0]) && !passes(&demand, &[0.999e-9, 0.0]));
    assert!(passes(&demand, &[0.5e-9, 0.4999999e-9]));
}

#[test]
fn noise_is_zero_along_a_chain_of_rows_but_a_trace_quantity_stays() {
    let mut flows = problem([(false, UNIT); 4]);
    add_row(&mut flows, &[1.0, -1.0], Interval::point(0.0));
    add_row(&mut flows, &[0.0, 1.0, -1.0], Interval::point(0.0));
    add_row(&mut flows, &[0.0, 0.0, 1.0], Interval::at_most(0.0));
    add_row(&mut flows, &[0.0, 0.0, 0.0, 1.0], Interval::point(1e-12));
    let (verdict, point) = check(&flows, &[1e-9, 1e-9, 1e-9, 1e-12]);
    assert_eq!((verdict.is_feasible(), &point[..]), (true, &[0.0, 0.0, 0.0, 1e-12][..]));
}

#[test]
fn what_a_set_or_a_semicontinuous_variable_switches_off_is_exactly_zero() {
    let mut logic = problem([(false, UNIT); 3]);
    logic.logic.push(Logic::Sos { name: "set".into(), order: 1, members: vec![0, 1] });
    logic.logic.push(Logic::SemiContinuous { variable: 2, range: Interval::new(0.5, 1.0) });
    assert_eq!(check(&logic, &[1e-8, 1.0, 1e-8]).1, [0.0, 1.0, 0.0]);
    add_row(&mut logic, &[1e8], Interval::at_least(1.0));
    assert!(!passes(&logic, &[1e-8, 1.0, 0.0]));
}

#[test]
fn a_quotient_is_not_trusted_beside_zero_over_zero_but_a_residual_is() {
    let mut ratio = problem([(false, Interval::ALL); 2]);
    let graph = &mut ratio.graph;
    let [x, y] = [0, 1].map(|index| graph.variable(index));
    let exponential = graph.unary(Unary::Exp, x);
    let rise = graph.sum([(exponential, 1.0)], -1.0);
    let residual = graph.sum([(exponential, 1.0), (y, -1.0)], 0.0);
    let [slope, relative] = [(rise, x), (residual, y)].map(|(a, b)| graph.binary(Binary::Quotient, a, b));
    ratio.objective.nonlinear = Some(slope);
    assert!(passes(&ratio, &[1e-6, 1.0]) && !passes(&ratio, &[1e-12, 1.0]) && !passes(&ratio, &[1e-20, 1.0]));
    ratio.objective.nonlinear = Some(relative);
    assert!(passes(&ratio, &[0.3, 0.3f64.exp()]));
}
