//! Hull reformulations with epsilon perspectives, and other arguments that are exactly at the edge of a domain.

use sleuth::{Expr, Model};

use crate::support::{assert_optimum, counter, solver};

#[track_caller]
fn assert_solved(model: &Model, optimum: &[f64], objective: f64, case: &str) {
    for presolve in ["true", "false"] {
        // A heuristic may stumble on an optimum that the search would lose.
        let mut solver = solver(&[("presolve.enabled", presolve)]);
        solver.only_heuristics(&[]).unwrap();
        let case = format!("{case}, presolve {presolve}");
        assert_optimum(&solver.run(model).debug_solution(optimum).solve().unwrap(), objective, &case);
    }
}

/// A unit that is either off, or runs at a pressure of one and costs `1 + pressure^exponent`.
/// Presolve replaces the pressure by the binary, which then stands above and below the line.
#[test]
fn a_disjunct_with_a_fractional_power_can_be_off() {
    for epsilon in [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-8] {
        // The perspectives of Furman, Sawaya and Grossmann, and of Grossmann and Lee.
        for slope in [1.0 - epsilon, 1.0] {
            for exponent in [0.2, 0.5, 5.0 / 6.0, 1.5] {
                let mut model = Model::new();
                let on = model.binary("on");
                let pressure = model.continuous("pressure", 0.0..=1.0);
                let cost = model.continuous("cost", 0.0..=100.0);
                let scale = || -> Expr { slope * on + epsilon };
                model.constrain("pressure", (pressure - on).equals(0.0));
                let excess = (pressure / scale()).pow(exponent) - cost / scale();
                model.constrain("cost", (scale() * excess).at_most(0.0));
                model.minimize(cost + on);
                assert_solved(&model, &[0.0; 3], 0.0, &format!("{slope} y + {epsilon}, power {exponent}"));
            }
        }
    }
}

/// The quotient is zero at the optimum, where a constant plus a reciprocal would round to either side.
#[test]
fn a_root_of_a_quotient_that_vanishes_is_zero() {
    for (slope, shift) in [(1.3, 0.3), (0.3, 0.7), (0.9999, 0.6), (0.9999, 0.4)] {
        for upper in [1.0, 2.0] {
            let mut model = Model::new();
            let x = model.integer("x", 0.0..=upper);
            model.minimize(((upper - x) / (slope * (upper - x) + shift)).pow(0.1) - 5.0 * x);
            assert_solved(&model, &[upper], -5.0 * upper, &format!("{slope}, {shift}, up to {upper}"));
        }
    }
}

/// The secant of the reciprocal has a constant of 200, whose last digit would remain at one.
#[test]
fn a_root_of_a_function_of_a_binary_that_vanishes_is_zero() {
    for weight in [0.9999, 1.3] {
        let mut model = Model::new();
        let on = model.binary("on");
        model.minimize((weight / (on + 0.005) - weight / 1.005).pow(0.1) - 5.0 * on);
        assert_solved(&model, &[1.0], -5.0, &format!("weight {weight}"));
    }
}

/// As a line, `exp(-40 y)` is `1 - y`, which is on the pole at one.
#[test]
fn a_tiny_function_of_a_binary_stays_off_the_pole() {
    let mut model = Model::new();
    let (y, z) = (model.binary("y"), model.binary("z"));
    let x = model.continuous("x", 1.0..=2.0);
    model.minimize(x * ((-42.0 * y).exp() + (-50.0 * z).exp()).ln() + z - y);
    model.constrain("both", (x + y + z).at_most(3.5));
    assert_solved(&model, &[1.0, 1.0, 1.5], 1.5 * ((-42f64).exp() + (-50f64).exp()).ln(), "logarithm");

    let mut model = Model::new();
    let (y, x) = (model.binary("y"), model.continuous("x", 1.0..=3.0));
    model.constrain("gain", (x / (-42.0 * y).exp()).at_least(500.0));
    model.minimize(x + 2.0 * y);
    assert_solved(&model, &[1.0, 1.0], 3.0, "denominator");
}

/// With `x` and `c` folded in, the sum is `0.09999999999999998 - 0.1 y`.
#[test]
fn fixed_variables_leave_a_vanishing_sum_at_zero() {
    let mut model = Model::new();
    let (x, c) = (model.continuous("x", 5.0..=5.0), model.continuous("c", 4.0..=4.0));
    let y = model.binary("y");
    model.minimize((0.1 * (6.0 - x - y) + 0.2 * (4.0 - c)).pow(0.5) - 7.0 * y);
    assert_solved(&model, &[5.0, 4.0, 1.0], -7.0, "root");
}

/// Each argument is zero where all variables are at their upper bounds, and positive once rewritten.
#[test]
fn a_step_of_an_argument_that_vanishes_is_zero() {
    for case in ["nested sum", "product"] {
        let mut model = Model::new();
        let (x, c) = (model.integer("x", 1.0..=3.0), model.continuous("c", 0.0..=2.0));
        let (y, z) = (model.binary("y"), model.binary("z"));
        let argument = match case {
            "nested sum" => (0.7 * (4.0 - x - y) + 3.0 * (2.0 - c)) * (0.2 * z + 0.3),
            _ => (1.0 - y) * (0.9999 * y + 0.0001),
        };
        model.minimize(3.0 * argument.ceil() - 20.0 * (x + c + y + z));
        assert_solved(&model, &[3.0, 2.0, 1.0, 1.0], -140.0, case);
    }
}

/// With a column for each operand, the minimum's range would cross zero in every box at the pole.
#[test]
fn a_minimum_that_merges_exactly_keeps_its_sign_beside_a_pole() {
    let mut model = Model::new();
    let x = model.continuous("x", 0.0..=3.0);
    model.minimize(3.0 * x / (9.0 - 3.0 * x).min(6.0 + x) - x);
    assert_solved(&model, &[3.0 - 3f64.sqrt()], 2.0 * 3f64.sqrt() - 4.0, "minimum");
}

#[test]
fn a_fixed_integer_that_presolve_keeps_causes_no_restart() {
    let mut model = Model::new();
    let c = model.integer("c", 3.0..=3.0);
    let [x, y, z] = ["x", "y", "z"].map(|name| model.continuous(name, 0.0..=5.0));
    model.constrain("sum", (x + y + z).at_most(7));
    let root = (0.1 * c + 0.3 * x + 0.7 * y - 0.4).pow(0.5);
    model.minimize(root * (3.0 * x).sin() + x * y * (2.0 * y).cos() + (x * z).sin());
    let outcome = solver(&[]).solve(&model).unwrap();
    assert_eq!((outcome.nodes > 1, counter(&outcome, "restarts")), (true, 0));
}

#[test]
fn a_deep_sum_that_stays_nested_keeps_its_value() {
    let mut model = Model::new();
    let x: Vec<_> = (0..200).map(|j| model.continuous(format!("x{j}"), 0.0..=1.0)).collect();
    let innermost = 0.2 * x[0] + (0.1 * x[0] + x[1]);
    let sum = x[2..].iter().fold(innermost, |inner, &next| next + inner);
    model.maximize(sum.pow(0.5) - 0.001 * x.iter().sum::<Expr>());
    assert_solved(&model, &[1.0; 200], 199.3f64.sqrt() - 0.2, "deep sum");
}
