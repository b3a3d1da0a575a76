//! Seeded properties of intervals, derivatives and the graph.

use rand::prelude::*;
use sleuth_model::{
    Binary, Checker, ExprId, Function, Graph, Hessian, Interval, Problem, Scratch, Tape, Unary, Variable,
};

const BINARY: [Binary; 5] = [Binary::Product, Binary::Quotient, Binary::Power, Binary::Min, Binary::Max];

fn unary_functions() -> Vec<Unary> {
    use Unary::*;
    let mut all = vec![Exp, Log, Log10, Abs, Floor, Ceil, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh];
    all.extend([Asinh, Acosh, Atanh, Erf, Unary::sign_pow(2.0), Unary::sign_pow(0.5)]);
    all.extend([2.0, 3.0, 4.0, 11.0, -1.0, -2.0, -3.0, 0.5, 1.7, -0.3].map(Unary::pow));
    all
}

/// An interval, often with a special end, and a point in it.
fn sample(rng: &mut SmallRng) -> (Interval, f64) {
    let mut number = || match rng.random_range(0..4) {
        0 => f64::from(rng.random_range(-3..=3)),
        _ => rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(-2..3)),
    };
    let mut values = [number(), number(), number()];
    values.sort_by(f64::total_cmp);
    let lower = if rng.random_bool(0.1) { f64::NEG_INFINITY } else { values[0] };
    let upper = if rng.random_bool(0.1) { f64::INFINITY } else { values[2] };
    (Interval::new(lower, upper), *values.choose(rng).unwrap())
}

#[test]
fn unary_images_and_preimages_enclose_their_points() {
    let rng = &mut SmallRng::seed_from_u64(1);
    for function in unary_functions() {
        for _ in 0..5000 {
            let (range, x) = sample(rng);
            let value = function.value(x);
            if value.is_finite() {
                assert!(function.image(range).contains(value), "{function:?} at {x} in {range:?}");
                let target = function.image(Interval::point(x)).hull(Interval::point(value + sample(rng).1));
                assert!(
                    function.preimage(target, range).contains(x),
                    "{function:?} at {x} in {range:?}, {target:?}"
                );
            }
        }
    }
}

#[test]
fn binary_images_enclose_their_points() {
    let rng = &mut SmallRng::seed_from_u64(2);
    for _ in 0..20_000 {
        let ((left, a), (right, b)) = (sample(rng), sample(rng));
        assert!((left + right).contains(a + b) && (left - right).contains(a - b));
        assert!((Interval::point(a) * Interval::point(b)).solve_product(right, left).contains(a));
        for function in BINARY.into_iter().filter(|function| function.value(a, b).is_finite()) {
            assert!(
                function.image(left, right).contains(function.value(a, b)),
                "{function:?} {a} {b} {left:?} {right:?}"
            );
        }
    }
}

#[test]
fn rounding_is_outward_and_only_where_needed() {
    let third = Interval::point(1.0) / 3.0;
    assert_eq!(third.upper, third.lower.next_up());
    assert!((Interval::point(0.1) + 0.2).width() > 0.0);
    assert_eq!(Interval::new(1.0, 3.0) * Interval::new(-2.0, 5.0) + 1.0, Interval::new(-5.0, 16.0));
}

fn random_expression(graph: &mut Graph, rng: &mut SmallRng) -> ExprId {
    let functions = unary_functions();
    let mut nodes: Vec<ExprId> = (0..3).map(|index| graph.variable(index)).collect();
    for _ in 0..6 {
        let (a, b) = (nodes[nodes.len() - 1], *nodes.choose(rng).unwrap());
        nodes.push(match rng.random_range(0..3) {
            0 => graph.sum([(a, rng.random_range(-1.0..1.0)), (b, 0.7)], 0.3),
            1 => graph.unary(*functions.choose(rng).unwrap(), a),
            _ => graph.binary(*BINARY.choose(rng).unwrap(), b, a),
        });
    }
    nodes[nodes.len() - 1]
}

#[test]
fn derivatives_match_finite_differences() {
    let (rng, scratch) = (&mut SmallRng::seed_from_u64(3), &mut Scratch::default());
    let mut compared = 0;
    for _ in 0..3000 {
        let mut graph = Graph::default();
        let root = random_expression(&mut graph, rng);
        let tape = Tape::new(&graph, root);
        let hessian = Hessian::new(&tape, usize::MAX).unwrap();
        let point: [f64; 3] = std::array::from_fn(|_| rng.random_range(0.2..1.5));
        let mut entries = vec![0.0; hessian.pattern().len()];
        let defined = hessian.evaluate(&tape, &point, 1.0, scratch, &mut entries).is_some();
        if !defined || !entries.iter().all(|entry| entry.abs() < 1e3) {
            continue;
        }
        let mut at = |j: usize, step: f64| {
            let (mut moved, mut gradient) = (point, vec![0.0; tape.variables().len()]);
            moved[j] += step;
            tape.gradient(&moved, scratch, &mut gradient).map(|value| (value, gradient))
        };
        for (local, &j) in tape.variables().iter().enumerate() {
            let (Some(low), Some(here), Some(high)) = (at(j, -1e-6), at(j, 0.0), at(j, 1e-6)) else {
                continue;
            };
            if !(here.0.abs() < 1e3 && here.1.iter().all(|entry| entry.abs() < 1e3)) {
                continue;
            }
            let agrees = |exact: f64, change: f64| (exact - change / 2e-6).abs() < 1e-4 * (1.0 + exact.abs());
            assert!(agrees(here.1[local], high.0 - low.0), "{graph:?} at {point:?}");
            for (other, &i) in tape.variables().iter().enumerate() {
                let slot = hessian.pattern().iter().position(|&entry| entry == (i.max(j), i.min(j)));
                assert!(
                    agrees(slot.map_or(0.0, |s| entries[s]), high.1[other] - low.1[other]),
                    "{graph:?} at {point:?}"
                );
                compared += 1;
            }
        }
    }
    assert!(compared > 5000);
}

#[test]
fn hessian_structure_of_a_product_has_no_square_of_a_linear_factor() {
    let mut graph = Graph::default();
    let (x, y) = (graph.variable(0), graph.variable(1));
    let exp = graph.unary(Unary::Exp, y);
    let root = graph.binary(Binary::Product, x, exp);
    assert_eq!(Hessian::new(&Tape::new(&graph, root), 100).unwrap().pattern(), [(1, 1), (1, 0)]);
}

#[test]
fn deep_nesting_needs_no_stack() {
    let mut graph = Graph::default();
    let mut root = graph.variable(0);
    for _ in 0..200_000 {
        root = graph.unary(Unary::Abs, root);
    }
    let mut gradient = [0.0];
    assert_eq!(Tape::new(&graph, root).gradient(&[-2.0], &mut Scratch::default(), &mut gradient), Some(2.0));
    assert_eq!(gradient, [-1.0]);
}

#[test]
fn a_point_where_a_vanishing_term_is_undefined_is_infeasible() {
    let mut problem =
        Problem { variables: vec![Variable::continuous("x", Interval::ALL)], ..Problem::default() };
    let x = problem.graph.variable(0);
    let log = problem.graph.unary(Unary::Log, x);
    let root = problem.graph.sum([(log, 0.0)], 0.0);
    problem.objective = Function::split(&mut problem.graph, [], root);
    let checker = Checker::new(&problem);
    assert!(checker.check(&problem, &[1.0]).is_feasible());
    assert!(!checker.check(&problem, &[-1.0]).is_feasible());
}

#[test]
fn the_table_of_properties_agrees_with_values_and_derivatives() {
    use sleuth_model::properties::{Curvature, Properties};
    let rng = &mut SmallRng::seed_from_u64(9);
    for function in unary_functions() {
        let properties = Properties::of(function);
        for _ in 0..3000 {
            let (range, x) = sample(rng);
            let (value, case) = (function.value(x), format!("{function:?} at {x} in {range:?}"));
            let (first, second) = function.derivatives(x, value);
            assert!(!properties.is_defined_on(range) || value.is_finite(), "{case}");
            if !(value.is_finite() && first.is_finite() && second.is_finite()) {
                continue;
            }
            let signs = properties.slope_signs(range);
            assert!((first <= 0.0 || signs.upper > 0.0) && (first >= 0.0 || signs.lower < 0.0), "{case}");
            let convexity = match properties.curvature_on(range) {
                Curvature::Convex => second,
                Curvature::Concave => -second,
                Curvature::TurnsConvex(at) => second * (x - at),
                Curvature::TurnsConcave(at) => second * (at - x),
                Curvature::Periodic(crest) => function.value(crest) - value,
                Curvature::Mixed(_) | Curvature::Discontinuous => 0.0,
            };
            assert!(convexity >= -1e-12, "{case}");
            let agrees = |other: f64| (other - value).abs() <= 1e-9 * (1.0 + value.abs() + first.abs());
            assert!(!properties.is_even || agrees(function.value(-x)), "{case}");
            assert!(properties.period.is_none_or(|period| agrees(function.value(x + period))), "{case}");
            assert!(
                properties.degree.is_none_or(|p| agrees(function.value(3.0 * x) / 3f64.powf(p))),
                "{case}"
            );
            assert!(!properties.is_integral(x.fract() == 0.0) || value.fract() == 0.0, "{case}");
        }
    }
}
