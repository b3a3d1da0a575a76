//! The formulas of engineering in their usual spellings: entropies, removable 0/0 and wide ranges.

use std::f64::consts::{E, LN_2, LN_10, PI};

use sleuth::{Expr, Model, Outcome, Status, Var};

use crate::support::{assert_optimum, solver};

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// With and without presolve.
fn solve(model: &Model, nodes: u32) -> [Outcome; 2] {
    let nodes = nodes.to_string();
    ["true", "false"]
        .map(|on| solver(&[("presolve.enabled", on), ("limits.nodes", &nodes)]).solve(model).unwrap())
}

/// One test for each model: its variables with their bounds, its rows, the objective to minimise, the
/// optimum, and the nodes that suffice.
macro_rules! models {
    ($($name:ident: $($x:ident in $bounds:expr),+ $(; if $row:expr)* => $objective:expr, $optimum:expr, $nodes:expr;)+) => {$(
        #[test]
        fn $name() {
            let mut model = Model::new();
            $(let $x = model.continuous(stringify!($x), $bounds.0..=$bounds.1);)+
            $(model.constrain(stringify!($row), $row);)*
            model.minimize($objective);
            solve(&model, $nodes).iter().for_each(|outcome| assert_optimum(outcome, $optimum, stringify!($name)));
        }
    )+};
}

/// The least value of a function of one variable, from a grid that is refined around its best point.
fn least(function: impl Fn(f64) -> f64, mut from: f64, mut to: f64) -> f64 {
    let mut best = from;
    for _ in 0..3 {
        let step = (to - from) / 201.0;
        let grid = (0..=201).map(|i| from + step * f64::from(i)).filter(|&x| function(x).is_finite());
        best = grid.min_by(|&a, &b| function(a).total_cmp(&function(b))).unwrap();
        (from, to) = (from.max(best - step), to.min(best + step));
    }
    function(best)
}

mod entropies {
    use super::*;

    const AMOUNT: (f64, f64) = (0.0, 5.0);
    const POTENTIALS: [f64; 3] = [-1.0, 0.5, 2.0];

    /// The least Gibbs energy of one mole of an ideal mixture.
    fn equilibrium() -> f64 {
        -POTENTIALS.iter().map(|potential| (-potential).exp()).sum::<f64>().ln()
    }

    fn gibbs(amounts: [Var; 3], mixing: impl Fn(Var, f64) -> Expr) -> Expr {
        amounts.into_iter().zip(POTENTIALS).fold(Expr::from(0.0), |sum, (n, c)| sum + mixing(n, c))
    }

    /// With the balance `a + 2 b + 3 c = 2`, whose multiplier makes the mole fractions add up to one.
    fn reaction() -> f64 {
        let excess =
            |y: f64| (1..).zip(POTENTIALS).map(|(k, c)| (f64::from(k) * y - c).exp()).sum::<f64>() - 1.0;
        2.0 * (0..60).fold(-8.0, |y, i| {
            if excess(y + 8.0 * 0.5f64.powi(i)) < 0.0 { y + 8.0 * 0.5f64.powi(i) } else { y }
        })
    }

    models! {
        factored: a in AMOUNT, b in AMOUNT, c in AMOUNT; if (a + b + c).equals(1.0)
            => gibbs([a, b, c], |n, potential| n * (potential + n.ln())), equilibrium(), 1;
        over_a_sum: a in AMOUNT, b in AMOUNT, c in AMOUNT; if (a + 2.0 * b + 3.0 * c).equals(2.0)
            => gibbs([a, b, c], |n, potential| n * (potential + (n / (a + b + c)).ln())), reaction(), 1;
        as_a_difference_of_logarithms: a in AMOUNT, b in AMOUNT, c in AMOUNT; if (a + 2.0 * b + 3.0 * c).equals(2.0)
            => gibbs([a, b, c], |n, potential| n * (potential + n.ln() - (a + b + c).ln())), reaction(), 1;
        multiplied_out: a in AMOUNT, b in AMOUNT, c in AMOUNT; if (a + 2.0 * b + 3.0 * c).equals(2.0)
            => gibbs([a, b, c], |n, potential| n * potential + n * n.ln() - n * (a + b + c).ln()), reaction(), 1;
        less_the_entropy_of_the_sum: a in AMOUNT, b in AMOUNT, c in AMOUNT; if (a + 2.0 * b + 3.0 * c).equals(2.0)
            => gibbs([a, b, c], |n, potential| n * (potential + n.ln())) - (a + b + c) * (a + b + c).ln(), reaction(), 1;
        over_a_total_that_a_row_defines: a in AMOUNT, b in AMOUNT, c in AMOUNT, total in AMOUNT;
            if (a + 2.0 * b + 3.0 * c).equals(2.0); if total.equals(a + b + c)
            => gibbs([a, b, c], |n, potential| n * (potential + (n / total).ln())), reaction(), 1;
        less_the_entropy_of_such_a_total: a in AMOUNT, b in AMOUNT, c in AMOUNT, total in AMOUNT;
            if (a + 2.0 * b + 3.0 * c).equals(2.0); if total.equals(a + b + c)
            => gibbs([a, b, c], |n, potential| n * (potential + n.ln())) - total * total.ln(), reaction(), 1;
        with_factors_inside: a in AMOUNT, b in AMOUNT, c in AMOUNT; if (a + 2.0 * b + 3.0 * c).equals(2.0)
            => gibbs([a, b, c], |n, potential| (0.3 * n) * (potential.exp() * n / (a + b + c)).log10()),
            0.3 * reaction() / LN_10, 1;
        in_mole_fractions: a in AMOUNT, b in AMOUNT, c in AMOUNT; if (a + 2.0 * b + 3.0 * c).equals(2.0)
            => (a + b + c) * gibbs([a, b, c], |n, potential| n / (a + b + c) * (potential + (n / (a + b + c)).ln())), reaction(), 1;
        in_partial_pressures: a in AMOUNT, b in AMOUNT, c in AMOUNT, p in (1.0, 4.0); if (a + 2.0 * b + 3.0 * c).equals(2.0)
            => gibbs([a, b, c], |n, potential| n * (potential + (p * n / (a + b + c)).ln())), reaction(), 50;
        with_a_temperature_inside: n in AMOUNT, t in (1.0, 2.0) => n * (t * n.ln() - t) + 0.4 * t * t, -0.625, 100;
        with_a_potential_far_below_zero: a in AMOUNT, b in AMOUNT; if (a + b).at_most(1.0)
            => (a + b) * (a / (a + b) * ((a / (a + b)).ln() - 40.0) + b / (a + b) * ((b / (a + b)).ln() - 40.0)), -40.0 - LN_2, 1;
        beside_an_inert: n in (0.0, 3.0) => n * (0.5 + (n / (0.7 * n + 2.0)).ln()),
            least(|n| n * (0.5 + (n / (0.7 * n + 2.0)).ln()), 0.0, 3.0), 1;
        of_two_states: x in (0.0, 1.0) => x * (x / 0.2).ln() + (1.0 - x) * ((1.0 - x) / 0.3).ln(), LN_2, 1;
        upside_down: x in AMOUNT => -x * (2.0 / x).ln(), -2.0 / E, 1;
        a_divergence_in_both_arguments: p in (0.0, 1.0), q in (0.0, 1.0); if (p - q).at_least(0.4)
            => p * (p / q).ln() + (1.0 - p) * ((1.0 - p) / (1.0 - q)).ln(),
            least(|q| (q + 0.4) * (1.0 + 0.4 / q).ln() + (0.6 - q) * ((0.6 - q) / (1.0 - q)).ln(), 0.0, 0.6), 1;
        times_a_temperature: n in AMOUNT, t in (1.0, 2.0) => t * n * (n.ln() - 1.0) + 0.4 * t * t, -0.625, 100;
        at_its_greatest: a in AMOUNT, b in AMOUNT => a - b - a * (a / (a + b)).ln(), -5.0, 100;
        with_its_infimum_at_zero: x in (0.0, 0.5) => 1.0 - x * (x.ln() - 1.0), 1.0, 10;
    }
}

mod removable_singularities {
    use super::*;

    const GAP: (f64, f64) = (4.0, 90.0);

    fn mean(a: impl Into<Expr>, b: impl Into<Expr>) -> Expr {
        let (a, b) = (a.into(), b.into());
        (a.clone() - b.clone()) / (a / b).ln()
    }

    models! {
        a_mean_with_a_constant: a in GAP => 0.3 * a - mean(a, 30.0), least(|a| 0.3 * a - (a - 30.0) / (a / 30.0).ln(), 4.0, 90.0), 1;
        the_least_such_mean: a in GAP => mean(30.0, a), 26.0 / 7.5f64.ln(), 1;
        the_greatest_mean_is_balanced: a in GAP, b in GAP; if (a + b).at_most(50.0) => -mean(a, b), -25.0, 3;
        the_least_mean: a in GAP, b in GAP; if (a + b).at_least(50.0) => mean(a, b), 42.0 / 11.5f64.ln(), 50;
        a_reciprocal_mean: a in GAP, b in GAP => 1800.0 * (a / b).ln() / (a - b) + a + b, 120.0, 3;
        a_difference_of_logarithms: a in GAP, b in GAP => 1800.0 * (a.ln() - b.ln()) / (a - b) + a + b, 120.0, 3;
        a_power_of_an_area: a in GAP, b in GAP, u in (0.5, 2.0)
            => (3200.0 / (u * mean(a, b))).sqrt() + 0.1 * (a + b), least(|a| 40.0 / a.sqrt() + 0.2 * a, 4.0, 90.0), 200;
        a_countercurrent_exchanger: hot in (40.0, 140.0), cold in (30.0, 145.0), area in (0.0, 100.0);
            if (150.0 - hot).equals(2.0 * (cold - 30.0)); if (150.0 - hot).equals(0.5 * area * mean(150.0 - cold, hot - 30.0))
            => 4.0 * area + hot, least(|hot| 16.0 * ((45.0 + 0.5 * hot) / (hot - 30.0)).ln() + hot, 40.0, 140.0), 300;
        differences_that_rows_keep_apart: a in (300.0, 450.0), b in (300.0, 450.0), c in (300.0, 450.0), d in (300.0, 450.0);
            if (a - b).at_least(5.0); if (c - d).at_least(5.0) => 1800.0 / mean(a - b, c - d) + a - b + c - d, 120.0, 3;
        differences_of_either_sign: a in (-20.0, 30.0), b in (-15.0, 40.0) => mean(a, b) + 0.02 * (a * a + b * b), -6.25, 500;
        a_relative_growth: x in (-3.0, 2.0) => (x.exp() - 1.0) / x - 0.5 * x, 1.0, 3;
        an_effectiveness: x in (0.0, 9.0) => (1.0 - (-2.0 * x).exp()) / x + 0.5 * x,
            least(|x| (1.0 - (-2.0 * x).exp()) / x + 0.5 * x, 0.0, 9.0), 3;
        its_reciprocal: x in (-4.0, 4.0) => x / (x.exp() - 1.0) + 0.5 * x, 1.0, 300;
        the_peak_of_a_sinc: x in (-20.0, 30.0) => -(PI * x).sin() / x, -PI, 50;
        the_trough_of_a_sinc: x in FREE => x.sin() / x, -0.217234, 100;
        a_squared_sinc: x in (-9.0, 7.0) => -x.sin().powi(2) / x.powi(2), -1.0, 50;
        a_sombrero: x in (-5.0, 6.0), y in (-4.0, 7.0) => -(x * x + y * y).sqrt().sin() / (x * x + y * y).sqrt(), -1.0, 100;
        a_logarithm_near_one: x in (-0.5, 3.0) => (1.0 + x).ln() / x + 0.5 * x, 1.0, 3;
        a_thiele_modulus: x in (0.0, 10.0) => -x.tanh() / x, -1.0, 20;
        a_second_order_zero: x in (-7.0, 5.0) => (x.cos() - 1.0) / x.powi(2), -0.5, 50;
        a_third_order_zero: x in (-2.0, 5.0) => (x.sin() - x) / x.powi(3), -1.0 / 6.0, 50;
        two_functions_that_vanish: x in (-2.0, 2.0) => (2.0 * x).sinh() / (x.exp() - 1.0) + x,
            least(|x| (2.0 * x).sinh() / (x.exp() - 1.0) + x, -2.0, 2.0), 100;
        two_that_vanish_at_the_optimum: x in (-1.0, 2.0) => x.sinh() / x.tanh(), 1.0, 100;
        another_zero_of_the_numerator_is_no_pole: x in (1.0, 2.0) => (x.powi(3) - x) / (x.exp() - 1.0).powi(2) + 9.0 * x, 9.0, 20;
        a_root_over_a_negative_divisor: x in (2.0, 5.0) => x.ln().sqrt() / (1.0 - x), -LN_2.sqrt(), 100;
        the_root_of_a_double_zero_keeps_its_sign: x in (-2.0, -0.1) => (1.0 - x.cos()).sqrt() / x, -10.0 * (1.0 - 0.1f64.cos()).sqrt(), 2000;
        a_divisor_in_logarithms: x in (0.0, 1.0) => (x.exp() - 1.0) * (-x.ln()).exp(), 1.0, 3;
        an_annuity: r in (-0.05, 0.2) => (1.0 - (1.0 + r).powi(-10)) / r + 55.0 * r, 10.0, 3;
        a_product_as_the_argument: k in (0.0, 2.0), t in (1.0, 3.0) => 0.1 * t - (1.0 - (-k * t).exp()) / k, -2.7, 100;
        consecutive_reactions: k in (0.5, 2.0), l in (1.0, 3.0) => -k * ((-k).exp() - (-l).exp()) / (l - k),
            least(|k| -k * ((-k).exp() - 1.0 / E) / (1.0 - k), 0.5, 2.0), 300;
    }

    #[test]
    fn the_singular_point_itself_is_no_solution() {
        let mut model = Model::new();
        let n = model.integer("n", -5.0..=5.0);
        model.maximize(n.sin() / n);
        solve(&model, 50).iter().for_each(|outcome| assert_optimum(outcome, 1f64.sin(), "sinc"));
    }

    #[test]
    fn a_pole_that_is_nearly_removable_stays_a_pole() {
        let mut model = Model::new();
        let x = model.continuous("x", -1.0..=1.0);
        model.minimize((x.exp() - 1.000_001) / x);
        solve(&model, 200).iter().for_each(|outcome| assert!(outcome.dual_bound < -100.0));
    }
}

mod many_decades {
    use super::*;

    const R: f64 = 8.314;
    const TEMPERATURES: [f64; 5] = [310.0, 335.0, 360.0, 385.0, 410.0];
    const WIDE: (f64, f64) = (1e-7, 1e7);

    /// Rates that follow Arrhenius's law but for a few percent.
    fn rates() -> impl Iterator<Item = (f64, f64)> {
        let errors = [1.04, 0.95, 1.03, 0.96, 1.02];
        TEMPERATURES.into_iter().zip(errors).map(|(t, error)| (t, error * 3e9 * (-7e4 / (R * t)).exp()))
    }

    /// The least sum of squares at an activation energy, where the factor follows by regression.
    fn residual(energy: f64) -> f64 {
        let pairs = || rates().map(|(t, rate)| ((-energy / (R * t)).exp(), rate));
        let factor = pairs().map(|(x, y)| x * y).sum::<f64>() / pairs().map(|(x, _)| x * x).sum::<f64>();
        pairs().map(|(x, y)| (factor * x - y).powi(2)).sum()
    }

    fn squares(factor: Var, energy: Var) -> Expr {
        rates().map(|(t, rate)| (factor * (-energy / (R * t)).exp() - rate).powi(2)).sum()
    }

    /// The residuals are so small that the gap lies below the LP's usual tolerance.
    #[test]
    fn a_fit_of_conversions_with_small_residuals() {
        let mut model = Model::new();
        let (factor, energy) = (model.continuous("a", 1e5..=1e12), model.continuous("e", 2e4..=1.2e5));
        let errors = (0..).map(|i| 300.0 + 20.0 * f64::from(i)).zip([0.963, 1.035, 1.026, 0.976, 1.0, 0.995]);
        let data: Vec<_> =
            errors.map(|(t, error)| (t, (-error * 2e8 * (-6e4 / (R * t)).exp()).exp())).collect();
        let miss = |&(t, left): &(f64, f64)| ((-factor * (-energy / (R * t)).exp()).exp() - left).powi(2);
        model.minimize(data.iter().map(miss).sum::<Expr>());
        // The energy, and the logarithm of the rate at 350 K.
        let squares = |e: f64, at_350: f64| {
            let rate = |t: f64| (at_350 - e / R * (1.0 / t - 1.0 / 350.0)).exp();
            data.iter().map(|&(t, left)| ((-rate(t)).exp() - left).powi(2)).sum::<f64>()
        };
        let optimum = least(|e| least(|at_350| squares(e, at_350), -2.0, -1.0), 5.5e4, 6.5e4);
        let outcome = solver(&[("limits.nodes", "200")]).solve(&model).unwrap();
        assert_optimum(&outcome, optimum, "conversions");
        assert!((outcome.objective().unwrap() / optimum - 1.0).abs() < 1e-4);
    }

    /// The first solution bounds the factor, and a restart then takes its logarithm.
    #[test]
    fn a_fit_whose_factor_may_be_zero() {
        for most in [1e14, f64::INFINITY] {
            let mut model = Model::new();
            let (factor, energy) = (model.continuous("a", 0.0..=most), model.continuous("e", 2e4..=1.5e5));
            model.minimize(squares(factor, energy));
            let outcome = solver(&[("limits.nodes", "2000")]).solve(&model).unwrap();
            assert_optimum(&outcome, least(residual, 2e4, 1.5e5), &format!("up to {most}"));
        }
    }

    fn conversion(t: f64) -> f64 {
        let [first, second] = [(4e10, 8e4), (7e15, 1.2e5)].map(|(a, e)| a * (-e / (R * t)).exp());
        (1.0 - (-first).exp()) * (-second).exp()
    }

    /// Its factors are folded into the exponentials by the scaling, which is part of presolve.
    #[test]
    fn a_yield() {
        let mut model = Model::new();
        let t = model.continuous("t", 300.0..=450.0);
        model.minimize(
            ((-4e10 * (-8e4 / (R * t)).exp()).exp() - 1.0) * (-7e15 * (-1.2e5 / (R * t)).exp()).exp(),
        );
        assert_optimum(&solve(&model, 200)[0], least(|t| -conversion(t), 300.0, 450.0), "a yield");
    }

    models! {
        a_fit_of_rates: a in (1e4, 1e14), e in (2e4, 1.5e5) => squares(a, e), least(residual, 2e4, 1.5e5), 500;
        a_rate_with_all_three_unknown: a in (1e3, 1e13), e in (4e4, 1e5), t in (300.0, 500.0);
            if (a * (-e / (R * t)).exp()).at_least(1.0) => a.ln() - 2e-4 * e + 0.02 * t,
            least(|t| 4e4 / (R * t) - 8.0 + 0.02 * t, 300.0, 500.0), 500;
        a_geometric_program: x in WIDE, y in WIDE, z in WIDE => x / y + 8.0 * y / z + z / x + x * y + 1.0 / (x * y), 8.0, 100;
        a_weak_acid: h in (1e-14, 1.0), oh in (1e-14, 1.0), base in (1e-14, 1.0), acid in (1e-14, 1.0);
            if (h * oh).equals(1e-14); if (h * base).equals(1.8e-5 * acid); if (base + acid).equals(0.1); if h.equals(oh + base)
            => -h.log10(), -(0.5 * ((1.8e-5f64.powi(2) + 7.2e-6).sqrt() - 1.8e-5)).log10(), 100;
    }
}

mod divergence {
    use super::*;

    fn assert_infeasible(build: impl Fn(&mut Model, [Var; 3]) -> Expr) {
        let mut model = Model::new();
        let variables = ["x", "y", "z"].map(|name| model.continuous(name, ..));
        let objective = build(&mut model, variables);
        model.minimize(objective);
        solve(&model, 200).iter().for_each(|outcome| assert_eq!(outcome.status, Status::Infeasible));
    }

    #[test]
    fn curves_that_never_meet_are_infeasible() {
        assert_infeasible(|model, [x, y, _]| {
            model.constrain("rise", y.equals(x.exp()));
            model.constrain("parabola", x.equals(y * y));
            x + y
        });
        assert_infeasible(|model, [x, y, z]| {
            model.constrain("first", y.at_least(x.cosh()));
            model.constrain("second", z.equals(y.powi(3) + 1.0));
            model.constrain("third", x.equals(z * y));
            Expr::from(0.0)
        });
    }

    #[test]
    fn other_free_variables_do_not_hide_that() {
        assert_infeasible(|model, [x, y, z]| {
            model.constrain("rise", y.equals((0.5 * x).exp() + 1.0));
            model.constrain("quartic", x.equals(y.powi(4)));
            let others = (0..12).map(|j| model.continuous(format!("w{j}"), ..)).collect::<Vec<_>>();
            others
                .windows(2)
                .for_each(|pair| model.constrain("chain", (pair[0] * pair[1]).at_least(z.sin())));
            Expr::from(0.0)
        });
    }
}
