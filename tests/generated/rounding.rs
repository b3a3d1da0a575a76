//! The smallest cases in which a rounding error, magnified by a tiny or a huge term, lost a solution.

use sleuth::{Model, Solver, Var};

use crate::smallest::{assert_kept, assert_optimum, assert_unbounded, solve};

#[test]
fn a_reduced_cost_that_is_rounding_error_bounds_no_vast_term() {
    let mut model = Model::new();
    let x = model.continuous("x", -3.0..=5.0);
    model.constrain("steep", (-1.7 * (x + 3.0) * (x / (x + 3.0) + 1.0).cosh()).at_most(-11.180121721199317));
    model.minimize(x);
    assert_kept(&model, &[-2.9928], -2.9928);
}

#[test]
fn an_optimum_far_out_in_a_free_integer_is_kept() {
    let mut model = Model::new();
    let on = model.binary("on");
    let (m, n) = (model.integer("m", -30.0..=30.0), model.integer("n", ..));
    let quotient = (5.0 * m.powi(2) + 3.0 * m + 2.0 * n.powi(2)) / (n + 0.001);
    model.constrain("far", (m.sinh() - 3.0 * quotient).at_most(380.99322117415124));
    model.constrain("power", (3.0 * (0.5 * m - 2.0).pow(-on - 2.0) - on).at_most(12.0));
    model.minimize(1.7 * (n - m));
    assert_kept(&model, &[0.0, -30.0, -4e11], -6.7e11);
}

#[test]
fn a_branch_that_misses_a_rounded_side_by_a_hair_is_kept() {
    // The length at (4, 1) is 10.8656569060.
    let build = |model: &mut Model, []: [Var; 0]| {
        let (m, n) = (model.integer("m", ..), model.integer("n", -1.0..=1.0));
        let length = ((2.0 * m + 2.0).powi(2) + (m + 0.25 * n).powi(2)).sqrt();
        model.constrain("length", length.equals(10.8656569067));
        m.into()
    };
    assert_optimum(&solve([], build), 4.0);
}

#[test]
fn the_slope_of_a_flat_tangent_under_a_small_multiplier_counts() {
    let mut model = Model::new();
    let x = model.continuous("x", -1e6..);
    let (y, z) = (model.continuous("y", 0.0..=1e5), model.continuous("z", 0.0..=1e5));
    model.constrain("flat", (3.0 * x.exp().ln() - 5e5 * z).at_least(-3000002.915686501));
    let cone = 3.0 * x.sin() - 0.25 * (0.1 * y.powi(2) + 1.0 - 2.0 * (x + 1.0).powi(2));
    model.constrain("cone", cone.at_most(12.937886308840522));
    model.minimize(-3.0 * z);
    assert_kept(&model, &[700.0, 18000.0, 6.004], -18.012);
}

#[test]
fn a_side_that_is_integral_on_paper_stays_integral() {
    let build = |model: &mut Model, [x]: [Var; 1]| {
        model.constrain("one", (2.0 * x + 0.3).equals(2.3));
        (0.3 - 3.0 * x).pow(x)
    };
    assert_optimum(&solve([(0.5, 4.0)], build), -2.7);
    let divided = |model: &mut Model, [x]: [Var; 1]| {
        model.constrain("one", (-0.1 * (0.25 * x - 2.0)).equals(0.17500000000000002));
        (0.3 - 3.0 * x).pow(x)
    };
    assert_optimum(&solve([(0.5, 4.0)], divided)[..1], -2.7);
}

#[test]
fn a_derived_bound_that_overflows_empties_no_box() {
    let build = |model: &mut Model, []: [Var; 0]| {
        let (m, n) = (model.integer("m", ..), model.integer("n", 1.0..=5.0));
        (1.0 - 0.25 * m.sinh()) * n
    };
    solve([], build).iter().for_each(|outcome| assert_eq!(outcome.dual_bound, f64::NEG_INFINITY));
}

#[test]
fn the_last_digit_of_a_large_side_bounds_no_variable_with_a_tiny_coefficient() {
    let build = |model: &mut Model, [x]: [Var; 1]| {
        let on = model.binary("on");
        model.constrain("large", (5e9 * on - 5e-4 * x).equals(4999999999.99925));
        model.constrain("least", x.atan().at_least(1.5f64.atan()));
        on.into()
    };
    assert_optimum(&solve([(0.0, 4.0)], build), 1.0);
}

#[test]
fn an_expression_that_magnifies_the_last_digit_of_a_side_loses_no_solution() {
    let behind_a_constant = |model: &mut Model, []: [Var; 0]| {
        let (n, on) = (model.integer("n", 1.0..=5.0), model.binary("on"));
        model.constrain(
            "tiny",
            (-5.0 - 1e-6 * (3.0 * n + 1.7 * on - 2.0).powi(-2)).equals(-5.000000007305135),
        );
        0.0 * n
    };
    assert_optimum(&solve([], behind_a_constant), 0.0);
    let beside_a_large_term = |model: &mut Model, [x]: [Var; 1]| {
        let n = model.integer("n", 1.0..=5.0);
        model.constrain(
            "sum",
            (50.0 * ((2.0 * n + 1.0).exp() + 2.0 * x.exp()).ln()).equals(450.01233945766126),
        );
        x.pow(x)
    };
    // A power of a base that may be negative has no estimator, so only the solution is certain.
    for outcome in solve([(-1.0, 1.0)], beside_a_large_term) {
        assert!(outcome.objective().is_some_and(|found| (found - 1.0).abs() < 1e-4), "{:?}", outcome.status);
    }
}

#[test]
fn a_slack_that_cancels_a_large_side_leaves_room_for_its_last_digit() {
    let build = |model: &mut Model, [x, slack]: [Var; 2]| {
        model.constrain("large", (1e9 * slack - 3e-6 * x.powi(2)).equals(999999999.999952));
        x.into()
    };
    let outcomes = solve([(-1000.0, 1000.0), (0.0, 1.0)], build);
    outcomes.iter().for_each(|outcome| assert!(outcome.dual_bound <= -4.004, "{}", outcome.dual_bound));
}

#[test]
fn a_tight_row_pins_no_term_to_a_derived_end() {
    let mut model = Model::new();
    let (x, slack) = (model.continuous("x", 0.5..=4.0), model.continuous("slack", -1.0..));
    model.constrain("tight", (-3000.0 * ((-3.0 * x - 2.0) * x).exp() - 5e4 * slack).equals(5e4));
    model.minimize(x);
    assert_kept(&model, &[3.08, -1.0], 3.08);
    let presolved = Solver::new().solve(&model).unwrap();
    assert!(presolved.dual_bound <= 3.08, "{}", presolved.dual_bound);
}

#[test]
fn the_slope_of_a_flat_tangent_counts_through_a_sum() {
    let mut model = Model::new();
    let (x, y) = (model.continuous("x", 0.0..), model.continuous("y", 0.5..));
    model.constrain("periodic", (1e6 * y.tan()).at_most(1206197.5439902544));
    model.constrain(
        "flat",
        (((0.25 * y - 2.0).exp() + 2.0 * x.exp()).ln() - 1e4 * x).equals(-7541.429061849008),
    );
    model.minimize(-10.0 * x);
    assert_kept(&model, &[0.8251211774741632, 2847.1308515704945], -8.2512);
}

#[test]
fn a_tiny_term_between_two_tight_rows_loses_no_solution() {
    let mut model = Model::new();
    let (x, y, on) = (model.continuous("x", ..=1.0), model.continuous("y", 0.0..=1000.0), model.binary("on"));
    model.constrain("root", (0.5 * y - 25000.0 * y.sqrt()).at_most(-49271.05374713422));
    model.constrain("tiny", (3000.0 * 0.3f64.powi(3) - 1.0 - x - 1e-6 * y.powi(2)).equals(78.99998491046543));
    model.constrain("far", (0.05 * 1.009 / (x + 0.001) - 2.0 * on).at_most(0.0503996003996004));
    model.minimize(x);
    assert_kept(&model, &[1.0, 3.884525017226046, 0.0], 1.0);
}

#[test]
fn a_term_that_turns_out_constant_leaves_room_for_the_last_digit_of_the_side() {
    let large = |model: &mut Model, [x]: [Var; 1]| {
        model.constrain("tiny", (1e9 * (x / x) - 0.1 * x).equals(999999999.6092926));
        model.constrain("nonlinear", (0.005 * (0.1 * x + 0.3).log10() - 1.7 * x).at_most(-6.642829341682351));
        x.into()
    };
    assert_optimum(&solve([(0.5, 4.0)], large), 3.907074);
    let tiny = |model: &mut Model, [x]: [Var; 1]| {
        model.constrain("tiny", (-1e5 * (x / x) - 1e-6 * x).equals(-100000.00000131702));
        model.constrain("nonlinear", (x * (2.0 * x - 2.0)).at_least(0.8350602604575988));
        x.into()
    };
    assert_optimum(&solve([(0.0, 1e6)], tiny), 1.317025);
}

#[test]
fn a_side_too_large_for_integers_fixes_no_variable_with_a_tiny_coefficient() {
    let build = |model: &mut Model, []: [Var; 0]| {
        let (m, n) = (model.integer("m", 1.0..=1.0), model.integer("n", -2.0..=3.0));
        model.constrain("vast", (7.5e17 * m - 1e-3 * n).equals(7.5e17));
        n.into()
    };
    assert_optimum(&solve([], build), -2.0);
}

#[test]
fn a_term_that_rounding_swallows_pins_no_variable_to_its_pole() {
    let build = |model: &mut Model, [x, y]: [Var; 2]| {
        model.constrain("ratio", ((5.0 * x.powi(2) + 1.0) / y).at_most(252.11874323378674));
        -3.0 * x.pow(-0.5)
    };
    assert_unbounded(&solve([(-3.0, 5.0); 2], build));
}

#[test]
fn a_corner_that_underflows_gives_no_envelope() {
    let mut model = Model::new();
    let n = model.integer("n", -743.0..=-1.0);
    model.constrain("line", (1e-6 * (3.0 * n.exp()).ln()).at_least(-3e-4));
    model.minimize((0.9 * n + 0.3).atan());
    assert_kept(&model, &[-301.0], (0.3f64 - 0.9 * 301.0).atan());
}

#[test]
fn a_tiny_term_is_not_taken_for_the_noise_of_a_large_side() {
    let build = |model: &mut Model, []: [Var; 0]| {
        let (m, n) = (model.integer("m", 0.0..=4.0), model.integer("n", 0.0..=2.0));
        model.constrain("large", (2e6 * m - 1e-7 / 30.001 * n).equals(1999999.9999999932));
        -2.0 * n
    };
    assert_optimum(&solve([], build), -4.0);
    let nonlinear = |model: &mut Model, []: [Var; 0]| {
        let (m, n) = (model.integer("m", 0.0..=4.0), model.integer("n", 0.0..=2.0));
        let k = model.integer("k", -30.0..=30.0);
        model.constrain("large", (2e6 * m - 1e-7 * (n / (k + 30.001))).equals(1999999.999999992));
        -2.0 * n
    };
    assert_optimum(&solve([], nonlinear), -4.0);
}

#[test]
fn a_secant_whose_slope_is_noise_excludes_neither_end() {
    let build = |model: &mut Model, []: [Var; 0]| {
        let (m, n) = (model.integer("m", -30.0..=30.0), model.integer("n", -30.0..=30.0));
        let k = model.integer("k", -2.0..=3.0);
        let squares = 3.0 * (2.0 * k - 1.7 * k + 0.3).powi(2) + 5.0 * (0.25 * k - 0.1 * n).powi(2);
        model.constrain("squares", (squares - 3.0 * (m + 30.0).powi(2)).equals(-3674.9875));
        -3.0 * n.powi(2)
    };
    assert_optimum(&solve([], build), -27.0);
}
