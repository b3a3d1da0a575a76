//! The smallest case of each kind of model that has gone wrong or stayed open.

use sleuth::{Expr, Model, Outcome, Solver, Status, Var};

pub const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// Minimises what `build` returns, with and without presolve.
pub fn solve<const N: usize>(
    bounds: [(f64, f64); N],
    build: impl Fn(&mut Model, [Var; N]) -> Expr,
) -> [Outcome; 2] {
    let mut model = Model::new();
    let variables = std::array::from_fn(|j| model.continuous(format!("x{j}"), bounds[j].0..=bounds[j].1));
    let objective = build(&mut model, variables);
    model.minimize(objective);
    [true, false].map(|presolve| {
        let mut solver = Solver::new();
        solver.set("search.threads", 1).unwrap().set("limits.nodes", 1000).unwrap();
        solver.set("presolve.enabled", presolve).unwrap().solve(&model).unwrap()
    })
}

#[track_caller]
pub fn assert_optimum(outcomes: &[Outcome], expected: f64) {
    for outcome in outcomes {
        let found = (outcome.status, outcome.objective(), outcome.dual_bound);
        let near = |value: f64| (value - expected).abs() <= 2e-4 * expected.abs() + 1e-5;
        assert!(found.0 == Status::Optimal && found.1.is_some_and(near), "{found:?} for {expected}");
    }
}

#[track_caller]
pub fn assert_unbounded(outcomes: &[Outcome]) {
    outcomes.iter().for_each(|outcome| assert_eq!(outcome.status, Status::Unbounded));
}

/// Solves without presolve and heuristics, and checks that nothing loses `point`.
#[track_caller]
pub fn assert_kept(model: &Model, point: &[f64], objective: f64) {
    let mut solver = Solver::new();
    solver.set("presolve.enabled", false).unwrap().only_heuristics(&[]).unwrap();
    solver.set("search.threads", 1).unwrap().set("limits.nodes", 100).unwrap();
    let outcome = solver.run(model).debug_solution(point).solve().unwrap();
    assert_eq!(outcome.debug_faults, Vec::<String>::new());
    assert!(outcome.dual_bound <= objective + 1e-6 * objective.abs(), "{}", outcome.dual_bound);
}

#[test]
fn polynomials_in_free_variables_are_solved() {
    assert_optimum(&solve([FREE; 2], |_, [x, y]| x.powi(4) + y.powi(4) - 4.0 * x * y), -2.0);
    let camel = |_: &mut Model, [x, y]: [Var; 2]| {
        4.0 * x.powi(2) - 2.1 * x.powi(4) + x.powi(6) / 3.0 + x * y - 4.0 * y.powi(2) + 4.0 * y.powi(4)
    };
    assert_optimum(&solve([FREE; 2], camel), -1.031628);
    let three = |_: &mut Model, [x, y, z]: [Var; 3]| x.powi(4) + y.powi(4) + z.powi(4) - 4.0 * x * y * z;
    assert_optimum(&solve([FREE; 3], three), -1.0);
}

#[test]
fn a_leading_form_with_mixed_terms_bounds_its_variables() {
    let quartic = |x: Var, y: Var| x.powi(4) + y.powi(4) - x.powi(2) * y.powi(2);
    assert_optimum(&solve([FREE; 2], |_, [x, y]| quartic(x, y) - 2.0 * x * y), -1.0);
    let within = |model: &mut Model, [x, y]: [Var; 2]| {
        model.constrain("level", quartic(x, y).at_most(1.0));
        x + y
    };
    assert_optimum(&solve([FREE; 2], within), -2.0);
}

#[test]
fn periodic_terms_over_countless_periods_are_solved() {
    assert_optimum(&solve([FREE], |_, [x]| x.sin() + x.cos())[..1], -2f64.sqrt());
    assert_optimum(&solve([(0.0, 1e7)], |_, [x]| (0.5 * x).cos() + x.cos())[..1], -1.125);
    assert_optimum(&solve([FREE; 2], |_, [x, y]| x.cos() + y.cos() + (x + y).cos())[..1], -1.5);
    assert_optimum(&solve([(0.0, f64::INFINITY)], |_, [x]| x.sin() + 1e-3 * x), -0.995288);
}

#[test]
fn overflow_inside_the_bounds_does_no_harm() {
    assert_optimum(&solve([(-1e3, 1e3)], |_, [x]| x.exp() - 2.0 * x), 2.0 - 2.0 * 2f64.ln());
    assert_optimum(&solve([(0.0, 1e4)], |_, [x]| x.pow(x)), (-(-1f64).exp()).exp());
    assert_optimum(
        &solve([(-50.0, 50.0)], |_, [x]| x.exp().exp() - std::f64::consts::E * x),
        std::f64::consts::E,
    );
}

#[test]
fn unbounded_nonconvex_models_are_recognised() {
    assert_unbounded(&solve([FREE], |_, [x]| -x.powi(2)));
    assert_unbounded(&solve([FREE; 2], |_, [x, y]| x * y));
    assert_unbounded(&solve([FREE; 2], |_, [x, y]| x.powi(2) + y.powi(2) - 3.0 * x * y));
    assert_unbounded(&solve([FREE], |_, [x]| x.powi(2) - x.exp()));
    assert_unbounded(&solve([FREE; 2], |model, [x, y]| {
        model.constrain("parabola", (y - x.powi(2)).equals(0.0));
        x - y
    }));
}

#[test]
fn a_pole_or_a_logarithm_is_unbounded() {
    assert_unbounded(&solve([(-1.0, 1.0)], |_, [x]| 1.0 / x));
    assert_unbounded(&solve([(0.0, 1.0)], |_, [x]| x.ln()));
    assert_unbounded(&solve([(1.0, f64::INFINITY)], |_, [x]| -x.ln()));
}

#[test]
fn a_slope_that_fades_far_out_is_no_optimum() {
    for outcome in solve([(1.0, 2.0), (1.0, f64::INFINITY)], |_, [x, y]| x * (x / y).ln()) {
        assert_eq!(outcome.dual_bound, f64::NEG_INFINITY, "{:?}", outcome.status);
    }
}

#[test]
fn a_tiny_reduced_cost_from_a_badly_scaled_row_counts() {
    let bounds = [(0.0, f64::INFINITY), (f64::NEG_INFINITY, 0.0)];
    for outcome in solve(bounds, |_, [x, y]| -5e9 * y + 0.1 * y.cosh() * x * (y + 0.3)) {
        assert_eq!(outcome.dual_bound, f64::NEG_INFINITY, "{:?}", outcome.status);
    }
}

#[test]
fn a_ray_with_rounding_error_proves_nothing() {
    let build = |model: &mut Model, [x, y]: [Var; 2]| {
        model.constrain("line", (3.0 * x - 7.0 * y).equals(0.0));
        -(3.0 * x - 7.0 * y).powi(2) + x.sin()
    };
    solve([FREE; 2], build).iter().for_each(|outcome| assert_ne!(outcome.status, Status::Unbounded));
}

#[test]
fn a_lone_solution_where_a_root_is_infinitely_steep_is_found() {
    let build = |model: &mut Model, [x]: [Var; 1]| {
        model.constrain("root", (0.1 * x.pow(0.2) - 1.7 * x).equals(0.0));
        3.0 * x.exp() - 0.1 * x
    };
    assert_optimum(&solve([(0.0, 1.0)], build), 3.0);
}

#[test]
fn a_sub_solve_misses_no_value_just_below_its_cutoff() {
    let build = |model: &mut Model, []: [Var; 0]| {
        let n = model.integer("n", -2.0..=3.0);
        ((0.25 * n - 2.0) * n).floor() - 100.0
    };
    assert_optimum(&solve([], build), -104.0);
}

#[test]
fn the_apex_of_a_product_of_roots_gives_no_cut() {
    let build = |model: &mut Model, [x, y]: [Var; 2]| {
        model.constrain("mean", (x.pow(0.2) * y.sqrt()).at_least(1.0));
        2.0 * x + 5.0 * y
    };
    assert_optimum(&solve([(0.0, 30.0); 2], build), 7.0);
}

#[test]
fn a_side_that_all_but_cancels_keeps_its_solution() {
    let build = |model: &mut Model, []: [Var; 0]| {
        let (m, n) = (model.integer("m", -2.0..=3.0), model.integer("n", 1.0..=5.0));
        model.constrain("rest", (-0.001 * n.exp() - 5e7 * m).equals(49999999.99261095));
        (n - 2.0).abs()
    };
    assert_optimum(&solve([], build), 0.0);
}

#[test]
fn a_tiny_term_beside_a_large_one_keeps_its_solution() {
    let build = |model: &mut Model, [x]: [Var; 1]| {
        model.constrain("tight", (4e4 / (1.7 * x - 2.0) + 0.5 * (0.1 * x).atan()).at_least(-2e4));
        x.into()
    };
    assert_optimum(&solve([(0.0, 1.0)], build), 0.0);
}

#[test]
fn values_beyond_the_reach_of_the_lp_give_no_false_optimum() {
    let steep = |model: &mut Model, [x, y]: [Var; 2]| {
        let on = model.binary("on");
        model.constrain("most", (y - 50.0 * on).at_most(0.0));
        model.constrain("least", (y - 0.5 * on).at_least(0.0));
        -1.7 * (y + 0.001) * (x / (y + 0.001)).exp()
    };
    let flat = |_: &mut Model, [x, y]: [Var; 2]| -0.25 * y.powi(2) - 1e6 * y.cosh().pow(x.sin()) + 3.0 * x;
    let quotient = |model: &mut Model, [x]: [Var; 1]| {
        let n = model.integer("n", ..);
        -2.5e-6 * (((5.0 * x - 3.0 * n + 0.3).powi(2) + 3.0 * n) / n)
    };
    let all = [
        solve([(-1.0, 1.0), (0.0, 50.0)], steep),
        solve([(-1.04, 1.04), (f64::NEG_INFINITY, 1e3)], flat),
        solve([(0.0, 4.0)], quotient),
        solve([FREE], |_, [x]| x.asinh()),
        solve([], |model, []| {
            let n = model.integer("n", ..);
            1.0 / n - 1.7 * (2.0 * n.exp()).ln()
        }),
    ];
    for (case, outcomes) in all.iter().enumerate() {
        assert!(outcomes.iter().all(|outcome| outcome.dual_bound < -1e300), "case {case}");
    }
}

#[test]
fn acosh_is_undefined_far_below_one() {
    let mut model = Model::new();
    let x = model.continuous("x", -1e7..=1e7);
    model.minimize(x.acosh());
    let refused = |at: f64| Solver::new().run(&model).debug_solution(&[at]).solve().is_err();
    assert!((1..100).all(|step| refused(0.5 - 41215.27359837261 * f64::from(step))));
}

#[test]
fn rows_that_clash_by_far_less_than_the_tolerance_do_not_make_a_model_infeasible() {
    // Moving the first row by 1e-8 meets the second, but the LP sees only that it misses by 1e-5.
    let clash = |model: &mut Model, [x, y, w, z]: [Var; 4]| {
        model.constrain("first", (x + y + w).at_least(0.0));
        model.constrain("second", (1e3 * (x + y + w) + 1e-5 * z).at_most(0.0));
        z + y * w
    };
    assert_optimum(&solve([(-5.0, 5.0), (-5.0, 5.0), (-5.0, 5.0), (1.0, 3.0)], clash), -24.0);
}

#[test]
fn a_step_function_of_a_fraction_steps_at_the_exact_point() {
    // In doubles, 49 * (1 / 49) is below one, and 49 * 1.1 + 1.1 above 55.
    let floor = |model: &mut Model, []: [Var; 0]| {
        let n = model.integer("n", 0.0..=49.0);
        model.constrain("full", (n / 49.0).floor().at_least(1.0));
        n.into()
    };
    assert_optimum(&solve([], floor), 49.0);
    let ceil = |model: &mut Model, []: [Var; 0]| {
        let n = model.integer("n", 0.0..=100.0);
        model.constrain("boxes", (11.0 * (n + 1.0) / 10.0).ceil().at_most(55.0));
        -n
    };
    assert_optimum(&solve([], ceil), -49.0);
}

#[test]
fn no_rewriting_cancels_large_numbers() {
    let shifted = |_: &mut Model, [x, y]: [Var; 2]| (x - 100000000.3) * (y - 100000000.7);
    assert_optimum(&solve([(1e8, 1e8 + 1.0); 2], shifted), -0.49);
    assert_optimum(&solve([(0.0, 1.0)], |_, [x]| (x + 1.3) / (1e-14 * x + 1.0) - 1.5 * x), 0.8);
    let switched = |model: &mut Model, [y]: [Var; 1]| {
        let on = model.binary("on");
        model.constrain("enough", ((40.0 - 40.0 * on).exp() + y).at_least(1.5));
        y - on
    };
    assert_optimum(&solve([(0.0, 1.0)], switched), -0.5);
    for outcome in solve([(-2.0, 2.0)], |_, [x]| (x - 1.3).min(1e17 + x.powi(2)) + x.powi(2)) {
        assert!(outcome.dual_bound <= -1.55 + 1e-6, "{}", outcome.dual_bound);
    }
}

#[test]
fn a_huge_loser_in_a_minimum_gives_no_debug_fault() {
    let mut model = Model::new();
    let (x, y) = (model.continuous("x", 0.0..=1.0), model.continuous("y", 700.0..=900.0));
    model.minimize(-x.cos().min(y.powi(5)));
    (0..4).for_each(|at| assert_kept(&model, &[0.0, 811.3 + 7.7 * f64::from(at)], -1.0));
}

#[test]
fn a_point_whose_value_rests_on_an_underflow_is_no_solution() {
    // Near -745 both exponentials are zero or the least double.
    for outcome in solve([(-1e3, 1e3)], |_, [x]| x.exp() / (x.exp() + (x + 0.3).exp()) + 1e-6 * x) {
        assert!(outcome.objective().is_some_and(|best| best > 0.42), "{:?}", outcome.objective());
    }
}
