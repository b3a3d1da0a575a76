//! The kinds of model that global solvers tend to leave open or get wrong, by well-known examples.

use std::f64::consts::{E, LN_2, PI, SQRT_2, TAU};

use sleuth::{Expr, Model, Status, Var};

use crate::smallest::{FREE, assert_optimum, assert_unbounded, solve};

const WIDE: (f64, f64) = (-1e3, 1e3);
const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);

/// One test for each model: its variables with their common bounds, its rows, its objective and a check.
macro_rules! models {
    ($($name:ident: $($x:ident),+ in $bounds:expr $(, if $row:expr)* => $objective:expr, $check:expr;)+) => {$(
        #[test]
        fn $name() {
            let outcomes = solve([$(stringify!($x)),+].map(|_| $bounds), |_model, [$($x),+]| {
                $(_model.constrain(stringify!($row), $row);)*
                Expr::from($objective)
            });
            $check(&outcomes);
        }
    )+};
}

type Outcomes = [sleuth::Outcome; 2];

fn optimum(expected: f64) -> impl Fn(&Outcomes) {
    move |outcomes| assert_optimum(outcomes, expected)
}

/// For a model that needs presolve's periods.
fn presolved_optimum(expected: f64) -> impl Fn(&Outcomes) {
    move |outcomes| assert_optimum(&outcomes[..1], expected)
}

/// For a model whose gap may stay open.
fn infimum(expected: f64) -> impl Fn(&Outcomes) {
    move |outcomes| {
        for outcome in outcomes {
            assert!(
                !matches!(outcome.status, Status::Unbounded | Status::Infeasible),
                "{:?}",
                outcome.status
            );
            assert!(outcome.dual_bound <= expected + 1e-6, "{}", outcome.dual_bound);
        }
    }
}

fn sq(base: impl Into<Expr>) -> Expr {
    base.into().powi(2)
}

mod polynomials {
    use super::*;

    fn goldstein(x: Var, y: Var) -> Expr {
        let first = 19.0 - 14.0 * x + 3.0 * sq(x) - 14.0 * y + 6.0 * x * y + 3.0 * sq(y);
        let second = 18.0 - 32.0 * x + 12.0 * sq(x) + 48.0 * y - 36.0 * x * y + 27.0 * sq(y);
        (1.0 + sq(x + y + 1.0) * first) * (30.0 + sq(2.0 * x - 3.0 * y) * second)
    }

    fn tang(x: Var) -> Expr {
        0.5 * (x.powi(4) - 16.0 * sq(x) + 5.0 * x)
    }

    models! {
        three_hump_camel: x, y in FREE
            => 2.0 * sq(x) - 1.05 * x.powi(4) + x.powi(6) / 6.0 + x * y + sq(y), optimum(0.0);
        beale: x, y in FREE
            => sq(1.5 - x + x * y) + sq(2.25 - x + x * sq(y)) + sq(2.625 - x + x * y.powi(3)), optimum(0.0);
        tilted_himmelblau: x, y in FREE
            => sq(sq(x) + y - 11.0) + sq(x + sq(y) - 7.0) + x + y, optimum(-7.076226);
        rosenbrock: x, y, z in FREE
            => 100.0 * sq(y - sq(x)) + sq(1.0 - x) + 100.0 * sq(z - sq(y)) + sq(1.0 - y), optimum(0.0);
        rosenbrock_multiplied_out: x, y in FREE
            => 100.0 * sq(y) - 200.0 * y * sq(x) + 100.0 * x.powi(4) + 1.0 - 2.0 * x + sq(x), optimum(0.0);
        coupled_styblinski_tang: x, y, z in FREE
            => tang(x) + tang(y) + tang(z) + 0.1 * x * y * z, optimum(-119.97742);
        powell: x, y, z, w in FREE
            => sq(x + 10.0 * y) + 5.0 * sq(z - w) + (y - 2.0 * z).powi(4) + 10.0 * (x - w).powi(4),
            optimum(0.0);
        wood: x, y, z, w in FREE
            => 100.0 * sq(y - sq(x)) + sq(1.0 - x) + 90.0 * sq(w - sq(z)) + sq(1.0 - z)
                + 10.1 * (sq(y - 1.0) + sq(w - 1.0)) + 19.8 * (y - 1.0) * (w - 1.0),
            optimum(0.0);
        zettl: x, y in FREE => sq(sq(x) + sq(y) - 2.0 * x) + 0.25 * x, optimum(-0.0037912);
        a_cubic_that_only_the_rows_hold_back: x, y, z, w, v in FREE,
            if (x + sq(y) + z.powi(3)).equals(2.0 + 3.0 * SQRT_2),
            if (y - sq(z) + w).equals(2.0 * SQRT_2 - 2.0),
            if (x * v).equals(2.0)
            => sq(x - 1.0) + sq(x - y) + (y - z).powi(3) + (z - w).powi(4) + (w - v).powi(4),
            optimum(0.0293108);
        rows_that_bound_only_together: x, y, z, w in FREE,
            if (y - x.powi(3) - sq(z)).equals(0.0), if (sq(x) - y - sq(w)).equals(0.0) => -x, optimum(-1.0);
        goldstein_price: x, y in FREE => goldstein(x, y), infimum(3.0);
        motzkin: x, y in FREE => sq(x) * sq(y) * (sq(x) + sq(y) - 3.0), infimum(-1.0);
    }
}

mod periodic_terms {
    use super::*;

    fn shubert_factor(x: Var) -> Expr {
        (1..=5).map(f64::from).map(|i| i * ((i + 1.0) * x + i).cos()).sum()
    }

    fn sine_of_root(x: impl Into<Expr>) -> Expr {
        x.into().abs().sqrt().sin()
    }

    models! {
        rastrigin: x, y in FREE
            => sq(x) + sq(y) - 10.0 * (TAU * x).cos() - 10.0 * (TAU * y).cos(), optimum(-20.0);
        moved_griewank: x, y in FREE
            => 1.0 + (sq(x - 50.0) + sq(y - 50.0)) / 4000.0 - x.cos() * (y / SQRT_2).cos(), optimum(0.002385);
        a_growing_sine: x in (0.0, 1e7) => x * x.sin(), optimum(-1e7);
        schwefel: x, y in (-500.0, 500.0) => -x * sine_of_root(x) - y * sine_of_root(y), optimum(-837.9658);
        ackley: x, y in FREE
            => -20.0 * (-0.2 * (0.5 * (sq(x) + sq(y))).sqrt()).exp()
                - (0.5 * ((TAU * x).cos() + (TAU * y).cos())).exp(),
            optimum(-20.0 - E);
        shubert: x, y in FREE => shubert_factor(x) * shubert_factor(y), presolved_optimum(-186.7309);
        sine_over_its_argument: x in (1.0, f64::INFINITY) => x.sin() / x, optimum(-0.217234);
        a_damped_sine: x in POSITIVE => (-0.01 * x).exp() * x.sin(), optimum(-0.954017);
        no_common_period: x in FREE => x.sin() + (SQRT_2 * x).sin(), optimum(-2.0);
        eggholder: x, y in (-512.0, 512.0)
            => -(y + 47.0) * sine_of_root(0.5 * x + y + 47.0) - x * sine_of_root(x - y - 47.0), optimum(-959.6407);
        easom: x, y in FREE => -x.cos() * y.cos() * (-sq(x - PI) - sq(y - PI)).exp(), optimum(-1.0);
    }
}

mod overflow {
    use super::*;

    models! {
        morse: x in WIDE => (2.0 * x).exp() - 2.0 * x.exp(), optimum(-1.0);
        morse_without_bounds: x in FREE => (2.0 * x).exp() - 2.0 * x.exp(), optimum(-1.0);
        hyperbolic_functions: x in WIDE => (2.0 * x).cosh() - 3.0 * x.sinh(), optimum(-0.125);
        rivals_of_one_rate: x in WIDE => x * x.exp() - 3.0 * x.exp(), optimum(-E * E);
        log_sum_exp: x, y in WIDE => (x.exp() + y.exp()).ln() - 0.5 * (x + y), optimum(LN_2);
        an_exponential_of_a_square: x in WIDE => sq(x).exp() - 5.0 * x.exp(), optimum(-13.178248);
        in_a_row: x in WIDE, if ((2.0 * x).exp() - 2.0 * x.exp()).at_most(3.0) => -x, optimum(-3f64.ln());
        constant_bases: x in (-2e3, 2e3)
            => Expr::from(4.0).pow(x) - 3.0 * Expr::from(2.0).pow(x), optimum(-2.25);
        high_powers: x in WIDE => x.powi(200) - 2.0 * x.powi(100), optimum(-1.0);
        its_own_power: x in (0.1, 1e3) => x.pow(x) - x.exp(), optimum(-3.417219);
        rivals_that_tie_on_the_diagonal: x, y in WIDE
            => (2.0 * x).exp() + (2.0 * y).exp() - (x + y).exp() - x.exp(), infimum(-1.0 / 3.0);
        an_optimum_where_terms_overflow: x in WIDE
            => (x.exp() + (2.0 * x).exp()).ln() - 3.0 * x, infimum(-1e3);
    }
}

mod unbounded {
    use super::*;

    fn is_unbounded(outcomes: &Outcomes) {
        assert_unbounded(outcomes);
    }

    models! {
        monkey_saddle: x, y in FREE => x.powi(3) - 3.0 * x * sq(y), is_unbounded;
        a_straight_valley: x, y in FREE => sq(x - 3.0 * y) - y, is_unbounded;
        a_curved_valley: x, y in FREE => sq(y - sq(x)) - x, is_unbounded;
        along_an_axis_of_a_hyperbola: x, y in POSITIVE, if (x * y).equals(1.0) => -x, is_unbounded;
        along_a_diagonal_of_a_hyperbola: x, y in FREE, if (sq(x) - sq(y)).equals(1.0) => y - x, is_unbounded;
        below_a_parabola: x, y in (1.0, f64::INFINITY), if y.at_most(sq(x)) => x.ln() - y.ln(), is_unbounded;
        a_product_on_a_plane: x, y, z in FREE, if (x + y + z).equals(1.0) => x * y * z, is_unbounded;
        a_growing_sine: x in FREE => x * x.sin(), is_unbounded;
        from_period_to_period: x in FREE, if x.sin().at_least(0.5) => 5.0 * x.sin() - x, is_unbounded;
        a_pole_of_a_difference: x, y in (0.0, 1.0) => 1.0 / (x - y), is_unbounded;
    }

    // Each is one step from a model above.
    models! {
        a_valley_that_rises: x, y in FREE => sq(y - sq(x)) - x + 1e-3 * y, infimum(-250.0);
        a_hyperbola_that_costs: x, y in POSITIVE, if (x * y).equals(1.0) => 1e-3 / sq(y) - x, infimum(-250.0);
        an_ellipse: x, y in FREE, if (sq(x) + 1e-6 * sq(y)).equals(1.0) => -y, optimum(-1e3);
        steps_that_skip_the_side: x, y in POSITIVE, if (x * (2.0 * y.floor() - 1.0)).equals(-0.5) => -x, infimum(-0.5);
        a_sine_that_stays_above_zero: x in POSITIVE => x * (x.sin() + 1.0), infimum(0.0);
        sines_that_offset_each_other: x in POSITIVE => x * (x.sin() + (x + PI).sin() + 1e-3), infimum(0.0);
    }

    #[test]
    fn a_periodic_term_is_read_at_integers_only() {
        let build = |model: &mut Model, []: [Var; 0]| {
            let n = model.integer("n", 0.0..);
            n * ((PI * n).sin() + 0.5)
        };
        infimum(0.0)(&solve([], build));
    }
}
