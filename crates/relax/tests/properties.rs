//! Seeded properties of the relaxation: nothing in it cuts off a point of the graph.

use rand::prelude::*;
use sleuth_model::{
    Binary, Checker, ExprId, Function, Graph, Interval, Problem, Row, Scratch, Unary, Variable,
};
use sleuth_relax::{Cut, Formulation, Indicator, Options, Side};

const VARIABLES: usize = 3;

fn formulate(
    bounds: &[Interval],
    sides: Interval,
    build: impl FnOnce(&mut Graph, &[ExprId]) -> ExprId,
) -> (Problem, Formulation) {
    let variables = bounds.iter().map(|&range| Variable::continuous("x", range)).collect();
    let mut problem = Problem { variables, ..Problem::default() };
    let variables: Vec<_> = (0..bounds.len()).map(|index| problem.graph.variable(index)).collect();
    let root = build(&mut problem.graph, &variables);
    let function = Function::split(&mut problem.graph, [], root);
    problem.rows.push(Row { name: "row".into(), function, sides });
    let formulation = Formulation::new(&problem, &[], Options { structure: true });
    (problem, formulation)
}

fn random_expression(graph: &mut Graph, variables: &[ExprId], rng: &mut SmallRng) -> ExprId {
    use Unary::*;
    let mut unary =
        vec![Exp, Log, Log10, Abs, Floor, Ceil, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh];
    unary.extend([Asinh, Acosh, Atanh, Erf, Unary::sign_pow(2.0), Unary::sign_pow(0.5), Log]);
    unary.extend([2.0, 2.0, 2.0, 3.0, 4.0, -1.0, -2.0, 0.5, 0.5, 1.7, -0.3].map(Unary::pow));
    let binary = [
        Binary::Product,
        Binary::Product,
        Binary::Product,
        Binary::Quotient,
        Binary::Power,
        Binary::Min,
        Binary::Max,
    ];
    let mut nodes = variables.to_vec();
    for _ in 0..rng.random_range(1..6) {
        let (a, b) = (nodes[nodes.len() - 1], *nodes.choose(rng).unwrap());
        nodes.push(match rng.random_range(0..3) {
            0 => graph.sum([(a, rng.random_range(-2.0..2.0)), (b, 0.7)], f64::from(rng.random_range(0..2))),
            1 => graph.unary(*unary.choose(rng).unwrap(), a),
            _ => graph.binary(*binary.choose(rng).unwrap(), b, a),
        });
    }
    nodes[nodes.len() - 1]
}

fn around(value: f64, within: Interval, rng: &mut SmallRng) -> Interval {
    let mut reach =
        || *[0.0, 0.01, 0.5, 3.0, 20.0, f64::INFINITY].choose(rng).unwrap() * rng.random_range(0.1..1.0);
    Interval::new(value - reach(), value + reach()).intersect(within).hull(Interval::point(value))
}

fn assert_keeps(cut: &Cut, point: &[f64], what: &dyn std::fmt::Debug) {
    let size: f64 = cut.entries.iter().map(|&(column, weight)| (weight * point[column]).abs()).sum();
    assert!(!(cut.excess(point) > 1e-11 * (1.0 + size)), "{cut:?} cuts off {point:?}: {what:?}");
}

#[test]
fn estimators_and_propagation_keep_every_point_of_the_graph() {
    let (rng, scratch, cut) = (&mut SmallRng::seed_from_u64(1), &mut Scratch::default(), &mut Cut::default());
    let mut checked = 0;
    for _ in 0..40_000 {
        let point: Vec<f64> = (0..VARIABLES).map(|_| rng.random_range(-2.0..4.0)).collect();
        let bounds: Vec<_> = point.iter().map(|&value| around(value, Interval::ALL, rng)).collect();
        let (problem, formulation) =
            formulate(&bounds, Interval::point(0.0), |graph, x| random_expression(graph, x, rng));
        let value = Checker::new(&problem).activity(&problem, 0, &point, scratch);
        let lifted = formulation.lift(&point);
        if !(value.abs() < 1e6 && lifted.iter().all(|value| value.abs() < 1e6)) {
            continue;
        }
        let row = &formulation.rows[formulation.problem_rows[0]];
        assert!(
            (row.activity(&lifted) - row.sides.middle() - value).abs() < 1e-6,
            "{problem:?} at {point:?}"
        );
        let local: Vec<_> =
            lifted.iter().zip(&formulation.bounds).map(|(&x, &all)| around(x, all, rng)).collect();
        let mut other: Vec<_> = local
            .iter()
            .zip(&lifted)
            .map(|(range, x)| range.clamp(x + rng.random_range(-3.0..3.0)))
            .collect();
        for term in &formulation.terms {
            let result = lifted[term.result];
            assert!(term.image(&local).widen(1e-11).contains(result), "{term:?} on {local:?}");
            for operand in term.operands() {
                let found = term.preimage(operand, local[term.result].widen(1e-11), &local);
                assert!(found.widen(1e-11).contains(lifted[operand]), "{term:?} on {local:?} at {lifted:?}");
            }
            for side in Side::BOTH {
                let estimators =
                    term.estimators(side, &other, &formulation.bounds, false, None).into_iter().flatten();
                for estimator in estimators.chain(term.first_estimators(side, &local, false)) {
                    if term.estimate(estimator, &local, None, cut) {
                        assert_keeps(cut, &lifted, &(term, estimator, &local));
                        checked += 1;
                    }
                }
            }
        }
        for envelope in &formulation.envelopes {
            let buffer = &mut lifted.clone();
            for side in Side::BOTH.into_iter().filter(|&side| envelope.sides.has(side)) {
                let slopes = envelope.facet(side, &other, &local, buffer, scratch).unwrap_or([1.0; 4]);
                if envelope.estimate((side, &slopes), &local, buffer, scratch, cut) {
                    assert_keeps(cut, &lifted, envelope);
                }
            }
        }
        for convex_expression in &formulation.convex_expressions {
            if convex_expression.tangent(&mut other, &formulation.bounds, scratch, cut) {
                assert_keeps(cut, &lifted, &problem);
            }
        }
    }
    assert!(checked > 100_000);
}

fn squares(graph: &mut Graph, variables: &[ExprId]) -> ExprId {
    let squares: Vec<_> = variables.iter().map(|&x| (graph.unary(Unary::SQUARE, x), 2.0)).collect();
    graph.sum(squares, 0.0)
}

#[test]
fn a_semidefinite_quadratic_is_convex_and_an_indefinite_one_is_not() {
    for (mixed, convex) in [(3.0, true), (4.0, true), (4.1, false)] {
        let (_, formulation) = formulate(&[Interval::ALL; 2], Interval::at_most(1.0), |graph, x| {
            let (squares, product) = (squares(graph, x), graph.binary(Binary::Product, x[0], x[1]));
            graph.sum([(squares, 1.0), (product, mixed)], 0.0)
        });
        assert_eq!(formulation.is_convex(), convex);
    }
}

#[test]
fn cone_tangents_cut_off_outside_points_and_keep_inside_ones() {
    let (rng, cut) = (&mut SmallRng::seed_from_u64(2), &mut Cut::default());
    for parts in [1, 2, 6] {
        let bounds = [vec![Interval::NONNEGATIVE; 2], vec![Interval::ALL; parts]].concat();
        let (_, formulation) = formulate(&bounds, Interval::at_most(0.0), |graph, x| {
            let (squares, product) = (squares(graph, &x[2..]), graph.binary(Binary::Product, x[0], x[1]));
            graph.sum([(squares, 1.0), (product, -3.0)], 0.0)
        });
        assert!(formulation.is_convex());
        let cone = &formulation.cones[0];
        for _ in 0..500 {
            let mut draw = || {
                formulation
                    .lift(&bounds.iter().map(|b| b.clamp(rng.random_range(-1.0..3.0))).collect::<Vec<_>>())
            };
            let (at, probe) = (draw(), draw());
            let mut deepest = f64::NEG_INFINITY;
            cone.tangents(&at, cut, |cut| {
                deepest = deepest.max(cut.excess(&at));
                if cone.violation(&probe) <= 0.0 {
                    assert_keeps(cut, &probe, cone);
                }
            });
            assert!(parts > 2 || cone.violation(&at) < 1e-2 || deepest > 0.0);
        }
    }
}

#[test]
fn perspectives_and_signomials_are_convex() {
    let positive = [Interval::new(0.1, 5.0); 3];
    let (_, perspective) = formulate(&positive, Interval::at_least(1.0), |graph, x| {
        let ratio = graph.binary(Binary::Quotient, x[0], x[1]);
        let log = graph.unary(Unary::Log, ratio);
        graph.binary(Binary::Product, log, x[1])
    });
    assert!(perspective.is_convex());
    for (exponent, sides) in [(-0.7, Interval::at_most(2.0)), (0.7, Interval::at_least(2.0))] {
        let (_, signomial) = formulate(&positive, sides, |graph, x| {
            let powers: Vec<_> = x.iter().map(|&x| graph.unary(Unary::pow(exponent), x)).collect();
            powers.into_iter().reduce(|a, b| graph.binary(Binary::Product, a, b)).unwrap()
        });
        assert!(signomial.is_convex());
    }
}

#[test]
fn an_indicator_gives_the_perspective_of_a_square() {
    let (_, formulation) =
        formulate(&[Interval::new(0.0, 4.0), Interval::new(0.0, 1.0)], Interval::at_most(9.0), |graph, x| {
            graph.unary(Unary::SQUARE, x[0])
        });
    let (term, indicator, cut) =
        (&formulation.terms[0], Some(Indicator { column: 1, off: false, pinned: 0.0 }), &mut Cut::default());
    let half_on = formulation.lift(&[1.0, 0.5]);
    let estimator = term.estimators(Side::Under, &half_on, &formulation.bounds, false, indicator)[0].unwrap();
    assert!(term.estimate(estimator, &formulation.bounds, indicator, cut));
    assert!((cut.excess(&half_on) - 1.0).abs() < 1e-9);
    for point in [[0.0, 0.0], [2.0, 1.0], [4.0, 1.0]] {
        assert_keeps(cut, &formulation.lift(&point), term);
    }
}

#[test]
fn the_envelope_of_a_product_of_three_is_exact_on_the_diagonal_of_a_cube() {
    let (scratch, cut) = (&mut Scratch::default(), &mut Cut::default());
    let (_, formulation) = formulate(&[Interval::new(1.0, 2.0); 3], Interval::point(2.0), |graph, x| {
        let pair = graph.binary(Binary::Product, x[0], x[1]);
        graph.binary(Binary::Product, pair, x[2])
    });
    let (envelope, centre) = (&formulation.envelopes[0], formulation.lift(&[1.5; 3]));
    let (bounds, buffer) = (&formulation.bounds, &mut centre.clone());
    let slopes = envelope.facet(Side::Over, &centre, bounds, buffer, scratch).unwrap();
    assert!(envelope.estimate((Side::Over, &slopes), bounds, buffer, scratch, cut));
    assert!((cut.excess(&centre) - (3.375 - 4.5)).abs() < 1e-9);
}

#[test]
fn multiples_of_a_logarithm_that_add_up_to_its_argument_are_convex() {
    let (problem, formulation) =
        formulate(&[Interval::new(0.1, 2.0); 2], Interval::at_most(1.0), |graph, x| {
            let sum = graph.sum([(x[0], 2.0), (x[1], 3.0)], 0.0);
            let log = graph.unary(Unary::Log, sum);
            let products = [0, 1].map(|index| graph.binary(Binary::Product, x[index], log));
            graph.sum([(products[0], 4.0), (products[1], 6.0)], 0.0)
        });
    assert!(formulation.is_convex());
    let value = Checker::new(&problem).activity(&problem, 0, &[0.3, 1.1], &mut Scratch::default());
    let row = &formulation.rows[formulation.problem_rows[0]];
    assert!((row.activity(&formulation.lift(&[0.3, 1.1])) - value).abs() < 1e-12);
}

#[test]
fn a_harmonic_mean_row_is_a_cone_unless_both_means_can_vanish() {
    for (least, convex) in [(0.5, true), (0.0, false)] {
        let bounds = [Interval::NONNEGATIVE, Interval::at_least(least), Interval::NONNEGATIVE];
        let (problem, formulation) = formulate(&bounds, Interval::at_most(0.0), |graph, x| {
            let terms = [(0, 1, 2.0), (0, 2, 3.0), (1, 2, -5.0)]
                .map(|(i, j, w)| (graph.binary(Binary::Product, x[i], x[j]), w));
            graph.sum(terms, 0.0)
        });
        assert_eq!(formulation.is_convex(), convex);
        let value = Checker::new(&problem).activity(&problem, 0, &[0.3, 1.1, 2.0], &mut Scratch::default());
        let row = &formulation.rows[formulation.problem_rows[0]];
        assert!((row.activity(&formulation.lift(&[0.3, 1.1, 2.0])) - value).abs() < 1e-12);
    }
}

#[test]
fn a_dense_indefinite_quadratic_gets_a_shifted_row_that_every_point_meets() {
    let rng = &mut SmallRng::seed_from_u64(3);
    let bounds: Vec<_> = (0..15).map(|_| Interval::new(-1.0, rng.random_range(0.0..3.0))).collect();
    let (_, formulation) = formulate(&bounds, Interval::at_most(0.0), |graph, x| {
        let pairs = (0..x.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        let terms =
            pairs.map(|(i, j)| (graph.binary(Binary::Product, x[i], x[j]), rng.random_range(-5.0..5.0)));
        let terms: Vec<_> = terms.collect();
        graph.sum(terms, 0.0)
    });
    let inequalities = formulation.rows.iter().filter(|row| row.in_lp && !row.sides.is_point());
    let [shifted, _] = inequalities.collect::<Vec<_>>()[..] else { panic!("no shifted row") };
    for _ in 0..100 {
        let point: Vec<_> = bounds.iter().map(|range| rng.random_range(range.lower..range.upper)).collect();
        let activity = shifted.activity(&formulation.lift(&point));
        assert!(shifted.sides.contains(activity) && activity > -1e-8);
    }
}
