//! A large side or a big M buys no slack: rows over integers hold exactly, and the search still ends.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::{Expr, Model, Outcome, Status};

use crate::support::{is_near, solver};

const SIZES: [f64; 5] = [1e6, 1e9, 1e11, 1e13, 1e15];

/// Solves `model` with and without presolve and heuristics. `None` stands for infeasible.
#[track_caller]
fn assert_answer(model: &Model, expected: Option<f64>, case: &str) {
    for (presolve, heuristics) in [("true", true), ("false", true), ("true", false), ("false", false)] {
        let mut solver = solver(&[("presolve.enabled", presolve)]);
        if !heuristics {
            solver.only_heuristics(&[]).unwrap();
        }
        let outcome: Outcome = solver.solve(model).unwrap();
        let (status, found) = (outcome.status, outcome.objective());
        let is_right = match expected {
            Some(optimum) => status == Status::Optimal && is_near(found.unwrap(), optimum),
            None => status == Status::Infeasible,
        };
        assert!(
            is_right,
            "{case}, presolve {presolve}, heuristics {heuristics}: {status:?} {found:?}, not {expected:?}"
        );
    }
}

#[test]
fn a_product_of_two_primes_is_factored() {
    for (p, q) in
        [(1009.0, 1013.0), (101.0, 9_999_991.0), (53.0, 999_999_999_989.0), (997.0, 999_999_999_989.0)]
    {
        let mut model = Model::new();
        let (x, y) = (model.integer("x", 2.0..), model.integer("y", 2.0..));
        model.constrain("product", (x * y).equals(p * q));
        model.minimize(x);
        assert_answer(&model, Some(p), &format!("{p} x {q}"));
    }
}

#[test]
fn a_power_that_misses_by_a_unit_is_no_solution() {
    for (root, exponent) in [(3000f64, 2), (3e7, 2), (1e3, 3), (1e5, 3), (1e3, 5)] {
        let mut model = Model::new();
        let (x, y) = (model.integer("x", 0.0..=2.0 * root), model.integer("y", 0.0..=5.0));
        let (power, side) = ((x - y).powi(exponent), root.powi(exponent));
        model.constrain("below", power.clone().at_most(side - 1.0));
        model.constrain("near", (x - y).at_least(root - 3.0));
        let mut equation = model.clone();
        model.maximize(x - y - root);
        assert_answer(&model, Some(-1.0), &format!("{root}^{exponent}"));
        equation.constrain("above", power.at_least(side - 1.0));
        assert_answer(&equation, None, &format!("{root}^{exponent} - 1"));
    }
}

/// Rows that lie within a unit of a planted point, in integers that are nearly multiples of each other.
#[test]
fn linear_rows_of_large_integers_agree_with_enumeration() {
    for seed in 0..200 {
        let random = &mut SmallRng::seed_from_u64(seed);
        let unit = (SIZES[seed as usize % SIZES.len()] / 10.0) as i64;
        let (mut model, most) = (Model::new(), random.random_range(1..3i64));
        let count = random.random_range(2..5usize);
        let x: Vec<_> = (0..count).map(|j| model.integer(format!("x{j}"), 0.0..=most as f64)).collect();
        let sum = |weights: &[i64]| x.iter().zip(weights).map(|(&x, &a)| a as f64 * x).sum::<Expr>();
        let dot = |weights: &[i64], point: &[i64]| weights.iter().zip(point).map(|(a, x)| a * x).sum::<i64>();
        let digits = |code: i64| (0..count as u32).map(|j| code / (most + 1).pow(j) % (most + 1)).collect();
        let mut points: Vec<Vec<i64>> = (0..(most + 1).pow(count as u32)).map(digits).collect();
        let planted = points[random.random_range(0..points.len())].clone();
        for row in 0..random.random_range(1..4) {
            let weights: Vec<i64> =
                (0..count).map(|_| unit * random.random_range(-2..5) + random.random_range(-1..2)).collect();
            let (side, is_equation) =
                (dot(&weights, &planted) + random.random_range(-1..2), random.random_bool(0.2));
            let body = sum(&weights);
            model.constrain(
                format!("r{row}"),
                if is_equation { body.equals(side as f64) } else { body.at_most(side as f64) },
            );
            points.retain(|point| {
                dot(&weights, point) == side || (!is_equation && dot(&weights, point) < side)
            });
        }
        let gains: Vec<i64> = (0..count).map(|_| random.random_range(-2..9)).collect();
        model.maximize(sum(&gains));
        let best = points.iter().map(|point| dot(&gains, point)).max();
        assert_answer(&model, best.map(|best| best as f64), &format!("seed {seed}"));
    }
}

#[test]
fn a_big_m_frees_nothing_while_its_binary_is_on() {
    for (big_m, least) in SIZES[..4].iter().flat_map(|&size| [(size, 7.0), (size, 3.0)]) {
        let mut model = Model::new();
        let (x, y, on) = (model.continuous("x", 1.0..), model.continuous("y", 1.0..), model.binary("on"));
        model.constrain("switched", (x + y - big_m * on).at_least(least - big_m));
        model.minimize(x.powi(2) + y.powi(2) - 10.0 * on);
        assert_answer(&model, Some((0.5 * least * least - 10.0f64).min(2.0)), &format!("{least}, {big_m}"));

        let mut model = Model::new();
        let (x, y, open) = (model.continuous("x", 0.0..), model.continuous("y", 0.0..), model.binary("open"));
        model.constrain("charged", (x - big_m * open).at_most(0.0));
        model.constrain("demand", (x + y).at_least(least));
        model.minimize(5.0 * open + y);
        assert_answer(&model, Some(least.min(5.0)), &format!("a charge for {least}, {big_m}"));
    }
}

/// The LP and FBBT let these misses pass, so only a leaf with the row's integers fixed can refute them.
#[test]
fn a_row_over_integers_that_misses_by_a_hair_is_refuted() {
    for (is_linear, hair) in [(true, 1e-8), (false, 1e-8), (false, 1e-11)] {
        let mut model = Model::new();
        let (m, n) = (model.integer("m", 0.0..=3.0), model.integer("n", 0.0..=3.0));
        let x = model.continuous("x", 0.0..=1.0);
        let (a, b) = (2f64.sqrt(), 3f64.sqrt());
        let body = if is_linear { a * m + b * n } else { a * m * n + b * n };
        model.constrain("hair", body.at_most(2.0 * a + b - hair));
        model.constrain("most", (m - n).at_most(1.0));
        model.constrain("least", (m - n).at_least(0.0));
        model.maximize(m + n + x * (1.0 - x));
        assert_answer(&model, Some(2.25), &format!("{is_linear}, {hair}"));
    }
}

/// Only the LP can tell that the demands need more of `x` or `y`, and it must not find that in a fixed binary.
#[test]
fn a_big_m_does_not_magnify_the_tolerance_of_the_lp() {
    for big_m in [1e8, 1e10, 1e11] {
        let mut model = Model::new();
        let (x, y) = (model.continuous("x", 0.0..), model.continuous("y", 0.0..));
        let mut cost = x + 1.5 * y;
        for (at, (a, b, demand, gain)) in
            [(1f64, 1f64, 5.0, 3f64), (1.0, 2.0, 0.6, 5.0), (2.0, 2.0, 7.25, 1.0)].into_iter().enumerate()
        {
            let (on, off) = (model.binary(format!("on{at}")), model.binary(format!("off{at}")));
            model.constrain(format!("demand{at}"), (a * x + b * y + big_m * off).at_least(demand));
            model.constrain(format!("either{at}"), (on + off).equals(1));
            cost -= gain * on;
        }
        model.minimize(cost);
        assert_answer(&model, Some(-4.55), &format!("{big_m}"));
    }
}

#[test]
fn decimal_coefficients_that_cancel_lose_no_solution() {
    for (a, b, side) in [
        (200_000_008.89, 200_000_000.29, 10.9),
        (4_000_000_002.95, 4_000_000_000.85, 4.4),
        (70_000_000_853.13, 70_000_000_000.19, 855.24),
    ] {
        for upper in [1.0, 2.0] {
            let mut model = Model::new();
            let (x, y) = (model.integer("x", 1.0..=upper), model.integer("y", 1.0..=upper));
            let z = model.integer("z", 0.0..=3.0);
            model.constrain("cancels", (a * x - b * y + 2.3 * z).equals(side));
            model.constrain("same", (x - y).equals(0.0));
            model.minimize(x + z);
            assert_answer(&model, Some(2.0), &format!("{a} up to {upper}"));
        }
    }
}

#[test]
fn a_row_over_integers_that_misses_by_a_hair_is_decided() {
    let three = |weights: [f64; 3], side: f64, is_equation: bool| {
        let mut model = Model::new();
        let [a, b, c] = ["a", "b", "c"].map(|name| model.integer(name, 0.0..=1.0));
        let sum = weights[0] * a + weights[1] * b + weights[2] * c;
        model.constrain("row", if is_equation { sum.equals(side) } else { sum.at_most(side) });
        model.maximize(5.0 * a + 4.0 * b + 3.0 * c);
        model
    };
    assert_answer(&three([0.333_333_333; 3], 1.0, true), None, "thirds");
    assert_answer(&three([0.666_666_666_667; 3], 2.0, false), Some(9.0), "two thirds");
    let prices = [300_000_000_000.01, 200_000_000_000.01, 250_000_000_000.0];
    assert_answer(&three(prices, 5e11, false), Some(7.0), "cents");
}

#[test]
fn an_independent_part_is_not_fixed_where_it_misses_by_a_hair() {
    let mut model = Model::new();
    let [a, b, c, p, q, r, s, t] =
        ["a", "b", "c", "p", "q", "r", "s", "t"].map(|name| model.integer(name, 0.0..=1.0));
    model.constrain("two thirds", (0.666_666_666_667 * (a + b + c)).at_most(2.0));
    model.constrain("knapsack", (3.0 * p + 5.0 * q + 7.0 * r + 8.0 * s + 11.0 * t).at_most(17.0));
    model.maximize(5.0 * a + 4.0 * b + 3.0 * c + 3.0 * p + 4.0 * q + 5.0 * r + 6.0 * s + 7.0 * t);
    assert_answer(&model, Some(22.0), "two parts");
}
