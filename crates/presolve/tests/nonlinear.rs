//! One test for each reduction that looks into expressions.

mod common;

use common::{INF, Model, assert_survives, count, primal, reduce, row, run};
use sleuth_model::{Binary, Interval, Logic, Node, Unary};
use sleuth_presolve::{Options, components};

#[test]
fn fixing_a_cover_leaves_a_linear_problem() {
    let mut m = Model::default();
    let (x, y, zero, z) = (m.real(1.0, 9.0), m.real(2.0, 2.0), m.real(0.0, 0.0), m.real(0.0, 9.0));
    let (variable, exp, log) = (m.affine(&[(x, 1.0)], 0.0), m.of(Unary::Exp, y), m.of(Unary::Log, x));
    let none = m.affine(&[(zero, 1.0)], 0.0);
    let terms = [
        m.of_two(Binary::Product, x, y),
        m.of_two(Binary::Quotient, x, y),
        m.of_two(Binary::Quotient, zero, x),
        m.0.graph.binary(Binary::Product, variable, exp),
        m.0.graph.binary(Binary::Product, none, log),
    ];
    terms.iter().for_each(|&term| m.row(3.0, &[(z, 1.0)], &[(term, 1.0)], 20.0));
    assert!(run(&m.0, Options { reductions: false, ..primal() }, None).problem.is_linear());
}

#[test]
fn bounds_pass_backward_through_expressions() {
    let mut m = Model::default();
    let (x, y) = (m.real(-INF, INF), m.real(-INF, INF));
    let (square, root) = (m.of(Unary::SQUARE, x), m.of(Unary::SQRT, y));
    m.row(-INF, &[], &[(square, 1.0), (root, 1.0)], 4.0);
    let bounds = run(&m.0, primal(), None).problem.bounds();
    for (found, exact) in bounds.into_iter().zip([Interval::new(-2.0, 2.0), Interval::new(0.0, 16.0)]) {
        assert!(found.encloses(exact) && exact.widen(1e-12).encloses(found));
    }
}

#[test]
fn bounds_that_agree_only_on_paper_are_feasible() {
    let mut m = Model::default();
    let x = m.real(0.0, 0.35);
    let square = m.of(Unary::SQUARE, x);
    m.row(0.1225, &[], &[(square, 1.0)], INF);
    assert_survives(&m.0, &run(&m.0, Options::default(), Some(&[0.35])), &[0.35], "decimal square");
}

#[test]
fn a_branch_that_misses_by_rounding_is_kept() {
    let mut m = Model::default();
    let x = m.real(-0.35, 2.0);
    let square = m.of(Unary::SQUARE, x);
    m.row(0.1225 + 1e-12, &[], &[(square, 1.0)], INF);
    m.minimize(&[(x, 1.0)], &[]);
    assert_survives(&m.0, &run(&m.0, Options::default(), Some(&[-0.35])), &[-0.35], "far branch");
}

#[test]
fn a_factor_fixed_at_nearly_zero_forces_nothing() {
    let mut m = Model::default();
    let (x, y) = (m.real(1e-9, 1e-9), m.real(0.0, 100.0));
    let product = m.of_two(Binary::Product, x, y);
    m.row(0.0, &[], &[(product, 1.0)], 0.0);
    assert_eq!(run(&m.0, primal(), None).problem.bounds(), [Interval::new(0.0, 100.0)]);
}

#[test]
fn a_redundant_row_stays_while_it_may_be_undefined() {
    let mut m = Model::default();
    let (x, y) = (m.real(0.0, 1.0), m.real(0.0, 1.0));
    let difference = m.affine(&[(x, 1.0), (y, -1.0)], 0.0);
    let root = m.0.graph.unary(Unary::SQRT, difference);
    m.row(-INF, &[], &[(root, 1.0)], 5.0);
    m.minimize(&[(x, 1.0), (y, -1.0)], &[]);
    let problem = reduce(&m).problem;
    assert_eq!((problem.variables.len(), problem.rows[0].sides), (2, Interval::ALL));
}

#[test]
fn zero_over_zero_is_infeasible() {
    let mut m = Model::default();
    let (x, y) = (m.real(0.0, 0.0), m.real(0.0, 0.0));
    let quotient = m.of_two(Binary::Quotient, x, y);
    m.minimize(&[], &[(quotient, 1.0)]);
    assert!(reduce(&m).infeasible.is_some_and(|cause| cause.contains("objective is undefined")));
}

#[test]
fn the_objective_variable_is_substituted() {
    let mut m = Model::default();
    let (x, cost) = (m.real(-2.0, 2.0), m.real(-INF, INF));
    let square = m.of(Unary::SQUARE, x);
    m.row(1.0, &[(cost, 2.0), (x, 1.0)], &[(square, -1.0)], 1.0);
    m.minimize(&[(cost, 1.0)], &[]);
    let reduced = run(&m.0, primal(), None);
    assert!(reduced.problem.rows.is_empty() && reduced.problem.objective.nonlinear.is_some());
    assert_eq!(reduced.postsolve.restore(&[-1.0]), [-1.0, 1.5]);
}

#[test]
fn a_chain_of_defining_equations_becomes_convex() {
    let mut m = Model::default();
    let (x, y, inner, outer) = (m.real(-2.0, 2.0), m.real(-2.0, 2.0), m.real(-INF, INF), m.real(-INF, 20.0));
    let (first, second, exp) = (m.of(Unary::SQUARE, x), m.of(Unary::SQUARE, y), m.of(Unary::Exp, inner));
    m.row(0.0, &[(inner, -1.0)], &[(first, 1.0)], 0.0);
    m.row(0.0, &[(outer, -1.0)], &[(exp, 1.0), (second, 1.0)], 0.0);
    m.minimize(&[(outer, 1.0), (x, 1.0)], &[]);
    m.row(1.0, &[(x, 1.0), (y, 1.0)], &[], INF);
    let reduced = reduce(&m);
    assert_eq!([0, 1].map(|i| reduced.problem.rows[i].sides), [Interval::at_most(0.0); 2]);
    assert_eq!(reduced.postsolve.restore(&[0.0, 1.0, 2.0, 15.0]), [0.0, 1.0, 0.0, 2.0]);
}

#[test]
fn an_equation_stays_if_the_bound_can_stop_its_variable() {
    let mut m = Model::default();
    let (x, y, cost) = (m.real(-2.0, 2.0), m.real(-2.0, 2.0), m.real(1.0, INF));
    let product = m.of_two(Binary::Product, x, y);
    m.row(0.0, &[(cost, -1.0)], &[(product, 1.0)], 0.0);
    m.minimize(&[(cost, 1.0)], &[]);
    assert_eq!(reduce(&m).problem.rows[0].sides, Interval::point(0.0));
}

#[test]
fn locks_see_monotone_expressions() {
    let mut m = Model::default();
    let (x, y) = (m.real(1.0, 3.0), m.real(1.0, 2.0));
    let quotient = m.of_two(Binary::Quotient, x, y);
    let exp = m.0.graph.unary(Unary::Exp, quotient);
    m.minimize(&[], &[(exp, 1.0)]);
    assert_eq!(reduce(&m).postsolve.restore(&[]), [1.0, 2.0]);
}

#[test]
fn a_doubleton_is_substituted_into_expressions() {
    let mut m = Model::default();
    let (x, y) = (m.real(-4.0, 4.0), m.real(-4.0, 4.0));
    m.row(0.0, &[(x, 1.0), (y, -2.0)], &[], 0.0);
    let product = m.of_two(Binary::Product, x, y);
    m.minimize(&[], &[(product, 1.0)]);
    let problem = reduce(&m).problem;
    let (terms, _) = problem.graph.summands(problem.objective.nonlinear.expect("it is a square"));
    assert!(matches!(problem.graph.node(terms[0].0), &Node::Unary(function, _) if function == Unary::SQUARE));
}

#[test]
fn functions_that_bounds_or_integrality_resolve_vanish() {
    let mut m = Model::default();
    let (b, n, x, y) = (m.binary(), m.integer(-3.0, 3.0), m.real(1.0, 2.0), m.real(3.0, 4.0));
    let (exp, square) = (m.of(Unary::Exp, x), m.of(Unary::SQUARE, y));
    let terms = [
        m.of(Unary::pow(3.0), b),
        m.of(Unary::Floor, n),
        m.of(Unary::Abs, x),
        m.of_two(Binary::Max, x, y),
        m.0.graph.unary(Unary::Log, exp),
        m.0.graph.unary(Unary::SQRT, square),
    ];
    m.minimize(&[], &terms.map(|term| (term, 1.0)));
    let objective = run(&m.0, primal(), None).problem.objective;
    assert_eq!((objective.linear, objective.nonlinear), (vec![(b, 1.0), (n, 1.0), (x, 2.0), (y, 2.0)], None));
}

#[test]
fn the_square_of_a_binary_stays_in_a_convex_form() {
    let mut m = Model::default();
    let (b, x) = (m.binary(), m.real(-1.0, 1.0));
    let terms = [m.of(Unary::SQUARE, b), m.of_two(Binary::Product, b, x), m.of(Unary::SQUARE, x)];
    m.minimize(&[], &terms.map(|term| (term, 1.0)));
    assert_eq!(reduce(&m).problem.objective.linear, []);
}

#[test]
fn a_monotone_function_of_a_sum_becomes_a_linear_row() {
    let mut m = Model::default();
    let (x, y) = (m.real(0.0, 3.0), m.real(0.0, 3.0));
    let sum = m.affine(&[(x, 1.0), (y, 1.0)], 1.0);
    let root = m.0.graph.unary(Unary::SQRT, sum);
    m.row(-INF, &[], &[(root, 1.0)], 2.0);
    assert_eq!(row(&run(&m.0, primal(), None), 0), (-INF, vec![(0, 1.0), (1, 1.0)], 3.0));
}

#[test]
fn a_binary_times_a_bounded_sum_becomes_a_big_m_row() {
    let mut m = Model::default();
    let (b, x, y) = (m.binary(), m.real(0.0, 3.0), m.real(0.0, 3.0));
    let (indicator, body) = (m.affine(&[(b, 1.0)], 0.0), m.affine(&[(x, 1.0), (y, 1.0)], -4.0));
    let product = m.0.graph.binary(Binary::Product, indicator, body);
    m.row(-INF, &[], &[(product, 1.0)], 0.0);
    assert_eq!(row(&run(&m.0, primal(), None), 0), (-INF, vec![(0, 2.0), (1, 1.0), (2, 1.0)], 6.0));
}

#[test]
fn a_switched_off_row_need_not_be_defined() {
    let mut m = Model::default();
    let (b, x) = (m.binary(), m.real(-1.0, 3.0));
    let log = m.of(Unary::Log, x);
    m.row(1.0, &[], &[(log, 1.0)], INF);
    let row = m.0.rows.remove(0);
    m.0.logic.push(Logic::Indicator { variable: b, value: true, row });
    assert_survives(&m.0, &run(&m.0, primal(), Some(&[0.0, -1.0])), &[0.0, -1.0], "off");
}

#[test]
fn the_concave_variables_of_a_box_problem_become_binary() {
    let mut m = Model::default();
    let [x, y] = [(); 2].map(|()| m.real(0.0, 1.0));
    let terms = [
        (m.of(Unary::SQUARE, x), -1.0),
        (m.of_two(Binary::Product, x, y), 2.0),
        (m.of(Unary::SQUARE, y), 1.0),
    ];
    m.minimize(&[(y, -1.0), (x, 0.5)], &terms);
    let reduced = run(&m.0, Options { probing: false, ..Options::default() }, Some(&[0.5, 0.5]));
    assert_survives(&m.0, &reduced, &[0.5, 0.5], "box");
    assert_eq!(count(&reduced, "variables made binary"), 1);
    assert!(reduced.problem.variables[x].is_binary());
}

#[test]
fn a_separable_objective_is_split_among_components() {
    let mut m = Model::default();
    let [x, y, z] = [(); 3].map(|()| m.real(0.0, 1.0));
    let terms = [(m.of_two(Binary::Product, x, z), 1.0), (m.of(Unary::Exp, y), 1.0)];
    m.minimize(&[], &terms);
    let parts: Vec<_> = components(&m.0).into_iter().map(|part| part.variables).collect();
    assert_eq!(parts, [vec![x, z], vec![y]]);
    m.row(-INF, &[(x, 1.0), (y, 1.0)], &[], 1.0);
    assert!(components(&m.0).is_empty());
}
