//! Local solves of small problems with known answers.

use std::cell::Cell;

use rand::{Rng, SeedableRng, rngs::SmallRng};
use sleuth_model::{Binary, ExprId, Function, Interval, Problem, Row, Sense, Unary, Variable};
use sleuth_nlp::{Method, Nlp, Objective, Outcome, Request, Status};

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const FEASIBILITY: Objective = Objective::Separable { linear: &[], squares: &[], distances: &[] };

struct Model(Problem);

impl Model {
    fn new<const N: usize>(bounds: [(f64, f64); N]) -> (Self, [ExprId; N]) {
        let variables = bounds.map(|(lower, upper)| Variable::continuous("x", Interval::new(lower, upper)));
        let mut problem = Problem { variables: variables.into(), ..Problem::default() };
        let ids = std::array::from_fn(|index| problem.graph.variable(index));
        (Self(problem), ids)
    }

    fn times(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.0.graph.binary(Binary::Product, a, b)
    }

    fn apply(&mut self, function: Unary, terms: &[(ExprId, f64)], constant: f64) -> ExprId {
        let argument = self.0.graph.sum(terms.iter().copied(), constant);
        self.0.graph.unary(function, argument)
    }

    fn function(&mut self, terms: &[(ExprId, f64)]) -> Function {
        let root = self.0.graph.sum(terms.iter().copied(), 0.0);
        Function::split(&mut self.0.graph, [], root)
    }

    fn row(&mut self, terms: &[(ExprId, f64)], sides: Interval) {
        let function = self.function(terms);
        self.0.rows.push(Row { name: "row".into(), function, sides });
    }

    fn objective(&mut self, terms: &[(ExprId, f64)]) {
        self.0.objective = self.function(terms);
    }

    fn solve_with(&self, start: &[f64], change: impl FnOnce(Request) -> Outcome) -> Outcome {
        let bounds = self.0.bounds();
        let outcome = change(Request {
            bounds: &bounds,
            start,
            objective: Objective::Model,
            iterations: 300,
            work: u64::MAX,
            warm: false,
            stop: &|_| false,
        });
        assert!(bounds.iter().zip(&outcome.point).all(|(bounds, &value)| bounds.contains(value)));
        outcome
    }

    fn solve(&self, start: &[f64]) -> Outcome {
        self.solve_with(start, |request| Nlp::new(&self.0).solve(&request))
    }
}

#[track_caller]
fn assert_close(values: &[f64], expected: &[f64]) {
    assert_eq!(values.len(), expected.len());
    let close = values.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-5 * b.abs().max(1.0));
    assert!(close, "{values:?} is not {expected:?}");
}

#[track_caller]
fn assert_optimal(outcome: &Outcome, objective: f64) {
    assert_eq!(outcome.status, Status::Optimal, "{outcome:?}");
    assert!(outcome.violation <= 1e-7, "{outcome:?}");
    assert_close(&[outcome.objective], &[objective]);
}

/// Problem 71 of Hock and Schittkowski.
fn hs071() -> Model {
    let (mut model, x) = Model::new([(1.0, 5.0); 4]);
    let (outer, inner) = (model.times(x[0], x[3]), model.times(x[1], x[2]));
    let sum = model.0.graph.sum(x[..3].iter().map(|&x| (x, 1.0)), 0.0);
    let (cubic, product) = (model.times(outer, sum), model.times(outer, inner));
    let squares = x.map(|x| (model.times(x, x), 1.0));
    model.objective(&[(cubic, 1.0), (x[2], 1.0)]);
    model.row(&[(product, 1.0)], Interval::at_least(25.0));
    model.row(&squares, Interval::point(40.0));
    model
}

const HS071_START: [f64; 4] = [1.0, 5.0, 5.0, 1.0];

#[test]
fn hs071_has_its_published_solution_and_multipliers() {
    let outcome = hs071().solve(&HS071_START);
    assert_optimal(&outcome, 17.014_017_3);
    assert_close(&outcome.point, &[1.0, 4.742_999_6, 3.821_150_0, 1.379_408_3]);
    assert_close(&outcome.duals, &[0.552_293_7, -0.161_468_6]);
}

#[test]
fn every_method_reaches_the_optimum_of_hs071_from_an_infeasible_start() {
    let model = hs071();
    for method in [Method::Interior, Method::Projected, Method::Sequential] {
        let outcome =
            model.solve_with(&[1.0, 5.0, 5.0, 1.0], |request| Nlp::new(&model.0).solve_by(method, &request));
        assert!(
            outcome.violation <= 1e-6 && (outcome.objective - 17.014).abs() < 0.01,
            "{method:?} {outcome:?}"
        );
    }
}

#[test]
fn successive_lps_end_at_the_vertex_nearest_to_their_start() {
    // The corners are local optima, and (3, 3) is the best.
    let (mut model, [x, y]) = Model::new([(-1.0, 3.0); 2]);
    let product = model.times(x, y);
    model.objective(&[(product, -1.0)]);
    model.row(&[(x, 1.0), (y, -1.0)], Interval::new(-2.0, 2.0));
    let from = |start: &[f64]| {
        model.solve_with(start, |request| Nlp::new(&model.0).solve_by(Method::Sequential, &request)).point
    };
    assert_eq!([from(&[-0.1, -0.1]), from(&[0.1, 0.1])], [[-1.0, -1.0], [3.0, 3.0]]);
}

#[test]
fn a_projection_meets_the_rows_near_its_start() {
    let (mut model, [x, y]) = Model::new([FREE; 2]);
    let squares = [x, y].map(|x| (model.times(x, x), 1.0));
    model.row(&squares, Interval::point(0.25));
    let outcome = model.solve_with(&[0.6, 0.8], |request| {
        Nlp::new(&model.0).solve_by(Method::Projected, &Request { objective: FEASIBILITY, ..request })
    });
    assert_eq!(outcome.status, Status::Feasible);
    assert!((outcome.point[0] - 0.3).abs() < 0.01 && outcome.violation <= 1e-7, "{outcome:?}");
}

#[test]
fn a_warm_start_saves_iterations_and_solves_repeat_exactly() {
    let model = hs071();
    let mut nlp = Nlp::new(&model.0);
    let cold = model.solve_with(&HS071_START, |request| nlp.solve(&request));
    let warm = model.solve_with(&cold.point, |request| nlp.solve(&Request { warm: true, ..request }));
    assert_optimal(&warm, cold.objective);
    assert!(warm.iterations < cold.iterations);
    let again = model.solve_with(&HS071_START, |request| nlp.solve(&request));
    assert_eq!((again.point, again.work), (cold.point, cold.work));
}

#[test]
fn limits_and_the_stop_signal_end_a_solve() {
    let model = hs071();
    let mut nlp = Nlp::new(&model.0);
    let calls = Cell::new(0);
    let stop = |_| calls.replace(calls.get() + 1) >= 2;
    let stopped = model.solve_with(&HS071_START, |request| nlp.solve(&Request { stop: &stop, ..request }));
    assert_eq!((stopped.status, stopped.iterations), (Status::Limit, 2));
    let short = model.solve_with(&HS071_START, |request| nlp.solve(&Request { iterations: 1, ..request }));
    assert_eq!((short.status, short.iterations), (Status::Limit, 1));
    let poor = model.solve_with(&HS071_START, |request| nlp.solve(&Request { work: 1, ..request }));
    assert_eq!((poor.status, poor.iterations), (Status::Limit, 0));
}

#[test]
fn dependent_equalities_may_outnumber_the_variables() {
    let (mut model, [x, y]) = Model::new([FREE; 2]);
    let (product, square) = (model.times(x, y), model.times(x, x));
    model.row(&[(x, 1.0), (y, 1.0)], Interval::point(3.0));
    model.row(&[(product, 1.0)], Interval::point(2.0));
    model.row(&[(product, 2.0), (x, 1.0), (y, 1.0)], Interval::point(7.0));
    model.row(&[(square, 1.0), (y, 1.0)], Interval::point(3.0));
    model.objective(&[(x, 1.0)]);
    assert_optimal(&model.solve(&[0.5, 3.0]), 1.0);
}

#[test]
fn complementarity_rows_are_solved_without_an_interior() {
    let (mut model, [x, y]) = Model::new([(0.0, 10.0); 2]);
    let product = model.times(x, y);
    let squares = [x, y].map(|x| (model.apply(Unary::SQUARE, &[(x, 1.0)], -1.0), 1.0));
    model.row(&[(product, 1.0)], Interval::point(0.0));
    model.objective(&squares);
    assert_optimal(&model.solve(&[2.0, 0.5]), 1.0);
}

#[test]
fn restoration_solves_the_example_that_jams_line_search_methods() {
    // Waechter and Biegler (2000).
    let (mut model, [x, s, t]) = Model::new([FREE, (0.0, f64::INFINITY), (0.0, f64::INFINITY)]);
    let square = model.times(x, x);
    model.row(&[(square, 1.0), (s, -1.0)], Interval::point(-1.0));
    model.row(&[(x, 1.0), (t, -1.0)], Interval::point(1.0));
    model.objective(&[(x, 1.0)]);
    assert_optimal(&model.solve(&[-3.0, 1.0, 1.0]), 1.0);
}

#[test]
fn a_disc_and_a_distant_half_plane_are_infeasible() {
    let (mut model, [x, y]) = Model::new([FREE; 2]);
    let squares = [x, y].map(|x| (model.times(x, x), 1.0));
    model.row(&squares, Interval::at_most(1.0));
    model.row(&[(x, 1.0), (y, 1.0)], Interval::at_least(3.0));
    model.objective(&[(x, 1.0)]);
    let outcome = model.solve(&[0.0, 0.0]);
    assert_eq!(outcome.status, Status::Infeasible);
    assert!(outcome.iterations <= 40 && outcome.violation > 0.1, "{outcome:?}");
}

#[test]
fn fixings_propagate_through_big_m_rows_without_an_iteration() {
    let (mut model, [x, y, z, indicator]) = Model::new([(0.0, 9.0), (0.0, 9.0), (0.0, 9.0), (0.0, 0.0)]);
    let product = model.times(x, z);
    model.row(&[(product, 1.0), (z, 1.0)], Interval::at_least(2.0));
    model.row(&[(x, 1.0), (y, 1.0), (indicator, -100.0)], Interval::at_most(0.0));
    model.objective(&[(z, 3.0), (y, -1.0)]);
    let outcome = model.solve(&[1.0; 4]);
    assert_optimal(&outcome, 6.0);
    assert_eq!(outcome.iterations, 0);
    assert_close(&outcome.duals, &[3.0, -6.0]);

    model.row(&[(y, 1.0), (z, -1.0)], Interval::at_least(0.0));
    let outcome = model.solve(&[1.0; 4]);
    assert_eq!((outcome.status, outcome.iterations), (Status::Infeasible, 0));
}

#[test]
fn an_infinite_slope_of_a_fixed_variable_does_no_harm() {
    let (mut model, [x, y]) = Model::new([(0.0, 0.0), FREE]);
    let root = model.apply(Unary::SQRT, &[(x, 1.0)], 0.0);
    let square = model.apply(Unary::SQUARE, &[(root, 1.0), (y, 1.0)], -2.0);
    model.objective(&[(square, 1.0)]);
    assert_close(&model.solve(&[0.0, 7.0]).point, &[0.0, 2.0]);
}

#[test]
fn a_fixing_that_leaves_a_function_undefined_is_infeasible() {
    let (mut model, [x, y]) = Model::new([(0.0, 0.0), FREE]);
    let log = model.apply(Unary::Log, &[(x, 1.0)], 0.0);
    model.row(&[(log, 1.0), (y, 1.0)], Interval::at_most(0.0));
    assert_eq!(model.solve(&[0.0, 0.0]).status, Status::Infeasible);
}

#[test]
fn the_start_is_moved_into_the_domains() {
    let (mut model, [x, y]) = Model::new([FREE; 2]);
    let log = model.apply(Unary::Log, &[(x, 1.0), (y, -1.0)], -50.0);
    let square = model.times(y, y);
    model.objective(&[(log, -1.0), (x, 1.0), (square, 0.5)]);
    assert_optimal(&model.solve(&[0.0, f64::NAN]), 50.5);
}

#[test]
fn an_optimum_on_the_edge_of_a_domain_is_reached() {
    let (mut model, [x]) = Model::new([(-5.0, 5.0)]);
    let power = model.apply(Unary::pow(1.5), &[(x, 1.0)], -1.0);
    model.objective(&[(power, 1.0), (x, 1.0)]);
    assert_optimal(&model.solve(&[-3.0]), 1.0);
}

#[test]
fn maximising_an_objective_variable_gives_duals_in_that_sense() {
    let (mut model, [x, y, value]) = Model::new([(0.0, 9.0), (0.0, 9.0), FREE]);
    let product = model.times(x, y);
    model.row(&[(value, 2.0), (product, -1.0)], Interval::at_most(0.0));
    model.row(&[(x, 1.0), (y, 1.0)], Interval::at_least(4.0));
    model.row(&[(x, -2.0), (y, -2.0)], Interval::at_least(-8.0));
    model.objective(&[(value, 1.0)]);
    model.0.sense = Sense::Maximize;
    let outcome = model.solve(&[0.0; 3]);
    assert_optimal(&outcome, 2.0);
    assert_close(&outcome.duals, &[0.5, 0.0, -0.5]);
}

#[test]
fn separable_objectives_project_onto_the_feasible_set() {
    let (mut model, [x, y]) = Model::new([(-9.0, 9.0), (0.0, 9.0)]);
    let squares = [x, y].map(|x| (model.times(x, x), 1.0));
    model.row(&squares, Interval::point(25.0));
    let mut nlp = Nlp::new(&model.0);
    let mut solve =
        |objective| model.solve_with(&[1.0, 1.0], |request| nlp.solve(&Request { objective, ..request }));
    let squares = &[(0, 1.0, 6.0), (1, 1.0, 8.0)];
    assert_optimal(&solve(Objective::Separable { linear: &[], squares, distances: &[] }), 25.0);
    let distances = &[(0, 10.0, 3.0), (1, 1.0, 9.0)];
    assert_optimal(&solve(Objective::Separable { linear: &[(0, 1.0)], squares: &[], distances }), 8.0);
    assert_optimal(&solve(FEASIBILITY), 0.0);
}

#[test]
fn an_unbounded_problem_ends_with_a_feasible_point() {
    let (mut model, [x, y]) = Model::new([(1.0, f64::INFINITY); 2]);
    let product = model.times(x, y);
    model.row(&[(product, 1.0)], Interval::at_least(4.0));
    model.objective(&[(x, -1.0)]);
    let outcome = model.solve(&[1.0, 1.0]);
    assert!(outcome.status == Status::Feasible && outcome.objective < -1e6, "{outcome:?}");
}

#[test]
fn a_dense_row_costs_work_in_proportion_to_its_length() {
    let work = |count: usize| {
        let variables = vec![Variable::continuous("x", Interval::NONNEGATIVE); count];
        let function = Function::linear((0..count).map(|index| (index, 1.0)));
        let rows = vec![Row { name: "sum".into(), function, sides: Interval::point(count as f64) }];
        let model = Model(Problem { variables, rows, ..Problem::default() });
        let squares: Vec<_> = (0..count).map(|index| (index, 1.0, 3.0)).collect();
        let objective = Objective::Separable { linear: &[], squares: &squares, distances: &[] };
        let outcome = model.solve_with(&vec![0.0; count], |request| {
            Nlp::new(&model.0).solve(&Request { objective, ..request })
        });
        assert_optimal(&outcome, 4.0 * count as f64);
        outcome.work
    };
    assert!(work(5000) < 20 * work(500));
}

#[test]
fn duals_of_random_convex_problems_predict_the_effect_of_moving_a_side() {
    let mut rng = SmallRng::seed_from_u64(7);
    for _ in 0..40 {
        let (mut model, x) = Model::new([(-3.0, 3.0); 12]);
        let squares = x.map(|x| (model.apply(Unary::SQUARE, &[(x, 1.0)], rng.random_range(-4.0..4.0)), 1.0));
        model.objective(&squares);
        for _ in 0..8 {
            let scale = 10f64.powi(rng.random_range(-2..4));
            let count = rng.random_range(1..4);
            let mut terms: Vec<_> = (0..count)
                .map(|_| (x[rng.random_range(0..12)], scale * rng.random_range(-1.0..1.0)))
                .collect();
            if rng.random() {
                terms.push((model.apply(Unary::Exp, &[(x[rng.random_range(0..12)], 1.0)], 0.0), scale));
            }
            model.row(&terms, Interval::at_most(scale * rng.random_range(1.1..2.0)));
        }
        let outcome = model.solve(&[0.0; 12]);
        assert_eq!(outcome.status, Status::Optimal);
        for row in 0..8 {
            // The optimal value is convex in the side, so the dual gives a tangent below it.
            let side = model.0.rows[row].sides.upper;
            for change in [-0.01 * side, 0.01 * side] {
                model.0.rows[row].sides.upper = side + change;
                let moved = model.solve(&[0.0; 12]);
                assert_eq!(moved.status, Status::Optimal);
                assert!(moved.objective >= outcome.objective + outcome.duals[row] * change - 1e-5);
            }
            model.0.rows[row].sides.upper = side;
        }
    }
}

#[test]
fn a_compiled_problem_can_move_to_another_thread() {
    let model = hs071();
    let mut nlp = Nlp::new(&model.0);
    let worker = std::thread::spawn(move || model.solve_with(&HS071_START, |request| nlp.solve(&request)));
    assert_eq!(worker.join().unwrap().status, Status::Optimal);
}

#[test]
fn compiling_a_long_objective_can_be_stopped() {
    let (mut model, [x]) = Model::new([FREE]);
    let sines: Vec<_> = (1..5000).map(|k| (model.apply(Unary::Sin, &[(x, k.into())], 0.0), 1.0)).collect();
    model.objective(&sines);
    assert!(Nlp::until(&model.0, &|| true).is_none());
}
