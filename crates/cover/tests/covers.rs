//! Covers against brute force, against the Hessian, and on graphs too dense to write out.

use std::sync::atomic::AtomicBool;
use std::time::Instant;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth_core::{Config, Control, Status};
use sleuth_cover::{Cooccurrence, Cover, Weights, minimum_cover};
use sleuth_model::{
    Binary, ExprId, Function, Graph, Hessian, Interval, Logic, Problem, Row, Tape, Unary, Variable,
};
use sleuth_plugin::{Locks, SubLimits, SubOutcome};

fn solve_mip(problem: &Problem, _: &SubLimits) -> SubOutcome {
    let (start, interrupt) = (Instant::now(), &AtomicBool::new(false));
    let control = Control { start, interrupt, observer: &|_| {}, debug_solution: None };
    let result = sleuth_core::solve(problem, &Config::default(), control);
    let mut outcome = SubOutcome::default();
    (outcome.complete, outcome.solutions) = (result.status == Status::Optimal, result.solutions);
    outcome
}

fn give_up(_: &Problem, _: &SubLimits) -> SubOutcome {
    SubOutcome::default()
}

/// Minimises the expression over `count` variables between 1 and 2.
fn model(count: usize, build: impl FnOnce(&mut Graph, &[ExprId]) -> ExprId) -> Problem {
    let mut problem = Problem::default();
    let x: Vec<ExprId> = (0..count).map(|index| problem.graph.variable(index)).collect();
    problem.variables = vec![Variable::continuous("", Interval::new(1.0, 2.0)); count];
    problem.objective.nonlinear = Some(build(&mut problem.graph, &x));
    problem
}

fn add(graph: &mut Graph, terms: &[ExprId]) -> ExprId {
    graph.sum(terms.iter().map(|&term| (term, 1.0)), 0.0)
}

fn multiply(graph: &mut Graph, factors: &[ExprId]) -> ExprId {
    factors[1..].iter().fold(factors[0], |product, &factor| graph.binary(Binary::Product, product, factor))
}

fn proven(problem: &Problem) -> Vec<usize> {
    let cover = minimum_cover(problem, &mut solve_mip);
    assert!(cover.minimum);
    cover.variables
}

fn hessian_pattern(problem: &Problem) -> Vec<(usize, usize)> {
    let tape = Tape::new(&problem.graph, problem.objective.nonlinear.unwrap());
    Hessian::new(&tape, usize::MAX).unwrap().pattern().to_vec()
}

fn assert_covers_without_waste(cover: &Cover, edges: &[(usize, usize)]) {
    assert!(edges.iter().all(|&(i, j)| cover.contains(i) || cover.contains(j)));
    for &k in &cover.variables {
        let needs = |i: usize, j: usize| i == k && (j == k || !cover.contains(j));
        assert!(edges.iter().any(|&(i, j)| needs(i, j) || needs(j, i)), "{k} is not needed");
    }
}

/// Compares with all subsets of the first `count` variables, which must hold a cover.
fn assert_lightest(problem: &Problem, count: usize, weights: &[u64]) {
    let (edges, graph) = (hessian_pattern(problem), Cooccurrence::new(problem, &problem.bounds()));
    let is_cover = |set: &u32| edges.iter().all(|&(i, j)| set >> i & 1 == 1 || set >> j & 1 == 1);
    let weigh = |set: u32| (0..count).filter(|j| set >> j & 1 == 1).map(|j| weights[j]).sum::<u64>();
    let lightest = (0..1 << count).filter(is_cover).map(weigh).min().unwrap();
    for cover in [graph.cover(weights, &mut solve_mip), graph.cover(weights, &mut give_up)] {
        assert_covers_without_waste(&cover, &edges);
        assert!(graph.is_covered_by(|j| cover.contains(j)));
        assert!(graph.least_cover_size() <= cover.variables.len());
        assert!(!cover.minimum || cover.variables.iter().map(|&j| weights[j]).sum::<u64>() == lightest);
    }
    assert!(graph.cover(weights, &mut solve_mip).minimum);
}

#[test]
fn only_what_must_be_fixed_is_covered() {
    assert_eq!(proven(&model(3, multiply)).len(), 2);
    let scaled_exponential = model(2, |graph, x| {
        let exponential = graph.unary(Unary::Exp, x[1]);
        multiply(graph, &[x[0], exponential])
    });
    assert_eq!(proven(&scaled_exponential), [1]);
    assert_eq!(proven(&model(2, |graph, x| graph.binary(Binary::Quotient, x[0], x[1]))), [1]);
    assert_eq!(proven(&model(3, add)), []);
}

#[test]
fn nonsmooth_operations_need_all_their_variables() {
    for function in [Binary::Min, Binary::Max] {
        assert_eq!(proven(&model(2, |graph, x| graph.binary(function, x[0], x[1]))), [0, 1]);
    }
    for function in [Unary::Abs, Unary::Floor, Unary::Ceil] {
        let problem = model(2, |graph, x| {
            let sum = add(graph, x);
            graph.unary(function, sum)
        });
        assert_eq!(proven(&problem), [0, 1]);
    }
}

#[test]
fn fixed_variables_are_constants() {
    let mut problem = model(4, multiply);
    problem.variables[1].bounds = Interval::point(3.0);
    let cover = proven(&problem);
    assert!(cover.len() == 2 && !cover.contains(&1));
    problem.variables[1].bounds = Interval::point(0.0);
    assert_eq!(proven(&problem), []);
}

#[test]
fn indicator_rows_are_covered() {
    let mut problem = model(2, |graph, x| graph.unary(Unary::Exp, x[1]));
    let function = std::mem::take(&mut problem.objective);
    let row = Row { name: String::new(), function, sides: Interval::at_most(1.0) };
    problem.logic.push(Logic::Indicator { variable: 0, value: true, row });
    assert_eq!(proven(&problem), [1]);
}

#[test]
fn a_factor_at_zero_covers_its_product() {
    let mut problem = model(5, multiply);
    problem.variables[2].bounds.lower = 0.0;
    let size = |point: &[f64]| {
        Cooccurrence::at_point(&problem, &problem.bounds(), point).cover(&[1; 5], &mut solve_mip).variables
    };
    assert_eq!(size(&[1.0, 1.0, 0.0, 1.0, 1.0]), [2]);
    assert_eq!(size(&[1.0; 5]).len(), 4);
}

#[test]
fn convex_covers_leave_convex_parts_alone() {
    let mut problem = model(6, |graph, x| {
        let terms = [graph.unary(Unary::Exp, x[0]), graph.unary(Unary::Log, x[1])];
        add(graph, &terms)
    });
    let graph = &mut problem.graph;
    let x: Vec<ExprId> = (0..6).map(|index| graph.variable(index)).collect();
    let terms = [[2, 2], [3, 3], [2, 3]].map(|[i, j]| multiply(graph, &[x[i], x[j]]));
    let (definite, square) = (add(graph, &terms), multiply(graph, &[x[4], x[4]]));
    for (root, sides) in [(definite, Interval::at_most(9.0)), (square, Interval::at_least(2.0))] {
        let function = Function { nonlinear: Some(root), ..Function::default() };
        problem.rows.push(Row { name: String::new(), function, sides });
    }
    let cover = Cooccurrence::nonconvex(&problem, &problem.bounds()).cover(&[1; 6], &mut solve_mip);
    assert_eq!(cover.variables, [1, 4]);
}

#[test]
fn each_kind_of_weight_measures_its_own_harm() {
    // Minimise x0 x1 + x0 x2, with x1 x2 >= 3 and x0 x2 <= 9.
    let mut problem = model(3, |graph, x| {
        let terms = [1, 2].map(|j| multiply(graph, &[x[0], x[j]]));
        add(graph, &terms)
    });
    for (j, sides) in [(1, Interval::at_least(3.0)), (0, Interval::at_most(9.0))] {
        let factors = [j, 2].map(|index| problem.graph.variable(index));
        let function =
            Function { nonlinear: Some(multiply(&mut problem.graph, &factors)), ..Function::default() };
        problem.rows.push(Row { name: String::new(), function, sides });
    }
    problem.variables[1] = Variable::integer("", Interval::new(0.0, 7.0));
    problem.variables[2].bounds = Interval::ALL;
    let locks = [(0, 0), (1, 2), (4, 0)].map(|(down, up)| Locks { down, up });
    for (kind, expected) in [
        (Weights::Unit, [1, 1, 1]),
        (Weights::Domain, [10, 3, 30]),
        (Weights::Terms, [4, 3, 4]),
        (Weights::Rows, [3, 3, 4]),
        (Weights::Violated, [1, 2, 2]),
        (Weights::Locks, [1, 4, 5]),
        (Weights::Type, [2, 1, 2]),
    ] {
        assert_eq!(kind.of(&problem, &problem.bounds(), &[1.0; 3], &locks), expected, "{kind:?}");
    }
}

#[test]
fn random_graphs_match_brute_force() {
    let mut rng = SmallRng::seed_from_u64(1);
    for round in 0..300 {
        let (count, density) = (rng.random_range(3..12), rng.random_range(0.1..0.8));
        let problem = model(count, |graph, x| {
            let pairs = (0..count).flat_map(|i| (0..i).map(move |j| (i, j)));
            let edges =
                pairs.filter(|(i, j)| (round % 3 > 0 || (i + j) % 2 == 1) && rng.random_bool(density));
            let terms: Vec<ExprId> = edges.map(|(i, j)| multiply(graph, &[x[i], x[j]])).collect();
            add(graph, &terms)
        });
        let weights: Vec<u64> = (0..count).map(|_| rng.random_range(1..=1 + 8 * (round % 2))).collect();
        assert_lightest(&problem, count, &weights);
    }
}

/// Random expressions over `count` variables. With `padding`, factors are too long to be written out.
fn random_expression(rng: &mut SmallRng, count: usize, padding: usize) -> Problem {
    model(count, |graph, x| {
        let mut pool = x.to_vec();
        let mut terms = Vec::new();
        for _ in 0..rng.random_range(2..14) {
            let reach = if rng.random_bool(0.5) { count } else { pool.len() };
            let [a, b] = [(); 2].map(|()| pool[rng.random_range(0..reach)]);
            let made = match rng.random_range(0..20) {
                0 => graph.unary(Unary::Sin, a),
                1 => graph.binary(Binary::Quotient, a, b),
                2..8 if a != b => (0..padding).fold(add(graph, &[a, b]), |sum, _| add(graph, &[sum, b])),
                _ => multiply(graph, &[a, b]),
            };
            pool.push(made);
            terms.push(made);
        }
        add(graph, &terms)
    })
}

#[test]
fn random_expressions_match_their_hessians() {
    let mut rng = SmallRng::seed_from_u64(2);
    for round in 0..600 {
        let problem = random_expression(&mut rng, 10, if round % 2 == 0 { 0 } else { 250 });
        let weights: Vec<u64> = (0..10).map(|_| rng.random_range(1..4)).collect();
        assert_lightest(&problem, 10, &weights);
    }
}

#[test]
fn dense_graphs_take_linear_work() {
    const COUNT: usize = 100_000;
    let square = model(COUNT, |graph, x| {
        let sum = add(graph, x);
        graph.unary(Unary::SQUARE, sum)
    });
    let sums = |split: fn(&[ExprId]) -> [&[ExprId]; 2]| {
        model(COUNT, |graph, x| {
            let factors = split(x).map(|part| add(graph, part));
            multiply(graph, &factors)
        })
    };
    let cases = [
        (square, COUNT),
        (sums(|x| [&x[..40_000], &x[40_000..]]), 40_000),
        (sums(|x| [&x[..70_000], &x[40_000..]]), 60_000),
        (model(COUNT, multiply), COUNT - 1),
    ];
    for (problem, size) in cases {
        let graph = Cooccurrence::new(&problem, &problem.bounds());
        let cover = graph.cover(&vec![1; COUNT], &mut give_up);
        assert_eq!(cover.variables.len(), size);
        assert!(graph.is_covered_by(|j| cover.contains(j)));
        assert!(graph.work() + cover.work < 1000 * COUNT as u64);
    }
}
