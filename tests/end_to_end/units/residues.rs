//! What rounding leaves of a zero decides nothing, and neither does a value that is all error.

use std::f64::consts::{PI, SQRT_2};

use sleuth::{Expr, Status, Var};

use super::{INFINITY, pair, require, trials};

#[test]
fn a_factor_that_is_zero_on_paper_confines_no_other() {
    type Residual = fn(Var) -> Expr;
    let roots: [(&str, Residual, f64); 4] = [
        ("line", |x| 0.1 * x - 0.3, 3.0),
        ("square", |x| x.powi(2) - 2.0, SQRT_2),
        ("exponential", |x| x.exp() - 3.0, 3f64.ln()),
        ("sine", |x| x.sin(), PI),
    ];
    trials(|trials| {
        for (name, residual, root) in roots {
            trials.optimum(&format!("{name} over a variable"), root + 1.0, |model| {
                let [x, y] = pair(model, 1.0, 5.0);
                require(model, [(residual(x) / y).equals(0)]);
                x + y
            });
            trials.optimum(&format!("fixed {name} times a variable"), -5.0, |model| {
                let (x, y) = (model.continuous("x", root..=root), model.continuous("y", 0.0..=5.0));
                require(model, [(residual(x) * y).equals(0)]);
                -y
            });
        }
        trials.optimum("shares that add up to one", -5.0, |model| {
            let [a, b, c] = [0.7, 0.2, 0.1].map(|most| model.continuous(format!("share {most}"), 0.0..=most));
            let y = model.continuous("y", 0.0..=5.0);
            require(model, [(y * (1.0 - a - b - c)).at_most(0)]);
            -y
        });
    });
}

#[test]
fn a_value_that_vanishes_without_being_magnified_is_trusted() {
    trials(|trials| {
        trials.optimum("flat tail", -32.0, |model| {
            let (x, z) = (model.continuous("x", 0.0..=30.0), model.continuous("z", 1.0..=2.0));
            let y = model.continuous("y", 0.0..=1.0);
            require(model, [y.equals((1.0 - x.tanh()) / z)]);
            -x - z
        });
        trials.solve(
            "chi-square term",
            |model| (0.1 * model.continuous("a", 3.0..=3.0) - 0.3).powi(2) / model.continuous("b", 1.0..=9.0),
            |outcome| {
                outcome.status == Status::Optimal && outcome.objective().is_some_and(|found| found < 1e-30)
            },
        );
    });
}

#[test]
fn a_product_that_magnifies_cancellation_error_is_no_solution() {
    trials(|trials| {
        let build = |model: &mut sleuth::Model| {
            let x = model.continuous("x", 1.0..=1e9);
            x * (x - (x.powi(2) + 1.0).sqrt())
        };
        trials.solve("root", build, |outcome| outcome.objective().is_some_and(|found| found > -0.500001));
    });
}

#[test]
fn a_constant_that_cancels_buys_a_tiny_row_no_slack() {
    trials(|trials| {
        trials.optimum("saturation", -1.0, |model| {
            let (x, y) = (model.continuous("x", 1e-9..=1.0), model.continuous("y", 0.0..=5.0));
            require(model, [(y * x).at_most(1.0 - (-x).exp())]);
            -y
        });
    });
}

#[test]
fn large_costs_that_cancel_keep_their_last_units() {
    let (extras, weights) = ([0, 3, 3, 2, 2, 4, 5, 3, 8, 3], [8, 25, 9, 15, 12, 3, 14, 16, 8, 7]);
    trials(|trials| {
        for waste_cost in [0.0, 1e10] {
            trials.optimum(&format!("swap {waste_cost}"), -5.0, |model| {
                let items: Vec<Var> = (0..10).map(|item| model.binary(format!("a{item}"))).collect();
                let signed = |of: &dyn Fn(usize) -> f64| {
                    (0..10).map(|i| of(i) * [1.0, -1.0][i % 2] * items[i]).sum::<Expr>()
                };
                let load: Expr = items.iter().zip(weights).map(|(&item, weight)| item * weight).sum();
                require(model, [signed(&|_| 1.0).at_least(0), load.at_most(60)]);
                let waste = model.continuous("waste", 0.0..=1.0);
                signed(&|i| 1e10 + f64::from(extras[i])) + waste_cost * waste
            });
        }
    });
}

#[test]
fn a_tiny_maximum_is_not_taken_for_zero() {
    let optimum = -(0.3f64.powi(30) * 0.7f64.powi(70));
    let is_near = |value: f64| (value / optimum - 1.0).abs() < 2e-4;
    let build = |model: &mut sleuth::Model| {
        let p = model.continuous("p", 0.0..=1.0);
        -(p.powi(30) * (1.0 - p).powi(70))
    };
    trials(|trials| {
        trials.solve("likelihood", build, |outcome| {
            outcome.objective().is_some_and(is_near) && outcome.dual_bound <= optimum
        });
    });
}

/// In the units of the traces, the row is missed by far. In the model's own, it holds.
#[test]
fn a_search_in_the_models_own_units_gives_its_own_status() {
    let build = |model: &mut sleuth::Model| {
        let [s, t] = pair(model, 0.0, 1e-9);
        let (u, fixed) =
            (model.continuous("u", 0.0..=1e-9), model.continuous("fixed", 1.00000008..=1.00000008));
        let [z, w] = ["z", "w"].map(|name| model.continuous(name, 0.0..=INFINITY));
        require(model, [(fixed + s + t + u).at_most(1), (z - w).at_most(1), (s * t).at_most(5e-19)]);
        -z
    };
    trials(|trials| trials.solve("clash", build, |outcome| outcome.status == Status::Unbounded));
}

/// The fixed terms move into the side, where 1.56 keeps three digits, and then cancel against the others.
#[test]
fn a_small_side_is_not_rounded_inward_by_large_terms_that_move_into_it() {
    let build = |model: &mut sleuth::Model| {
        let [n, c, a, b] = [("n", 4.0), ("c", 1.0), ("a", 4.0), ("b", 3.0)]
            .map(|(name, most)| model.integer(name, 0.0..=most));
        let y = model.continuous("y", -0.5..=4.4);
        let large = 3999999999999.0 * n - 2e12 * c - 2999999999998.0 * a - 4999999999999.0 * b;
        let room = 1999999999998.0 * c - 4000000000002.0 * b + 5000000000002.0 * y;
        require(
            model,
            [
                (large - 0.1 * y).at_least(1.56),
                room.at_most(14000000000004.8),
                (3.0 * b).equals(6),
                a.at_least(2),
            ],
        );
        9.0 * (c + a - b) - 5.0 * n - 3.0 * y
    };
    trials(|trials| trials.optimum("moved side", -33.2, build));
}

#[test]
fn neither_a_pole_nor_a_small_term_beside_exact_integers_is_a_residue() {
    trials(|trials| {
        trials.optimum("cotangent", -1.0, |model| {
            let (x, y) = (model.continuous("x", PI / 2.0..=PI / 2.0), model.continuous("y", 0.0..=5.0));
            require(model, [y.at_most(1.0 + y / x.tan())]);
            -y
        });
        let build = |model: &mut sleuth::Model| {
            let (n, y) = (model.integer("n", 1e7..=1e7), model.continuous("y", 0.0..=5.0));
            require(model, [(y * (n.powi(2) + 0.5 - 1e14)).at_least(1)]);
            y.into()
        };
        trials.solve("half beside a square", build, |outcome| {
            outcome.objective().is_some_and(|found| (found - 2.0).abs() < 1e-6) && outcome.dual_bound <= 2.0
        });
    });
}

#[test]
fn a_balance_of_products_is_trusted() {
    trials(|trials| {
        trials.optimum("volumes", 3.0 + 3.0 * 1.7f64.cbrt(), |model| {
            let sides: Vec<Var> =
                (0..6).map(|side| model.continuous(format!("side{side}"), 1.0..=4.0)).collect();
            require(model, [(sides[0] * sides[1] * sides[2]).equals(1.7 * sides[3] * sides[4] * sides[5])]);
            sides.iter().sum::<Expr>()
        });
    });
}

/// Presolve drops the first row, which can miss by 1e-14 of its side, and then fixes `a` by its cost.
#[test]
fn a_value_that_presolve_chose_prunes_no_node() {
    let build = |model: &mut sleuth::Model| {
        let [none, a, nil, b] = [("none", 0.0), ("a", 1.0), ("nil", 0.0), ("b", 2.0)]
            .map(|(name, most)| model.integer(name, 0.0..=most));
        require(
            model,
            [
                (4e11 * (none + a) + 400000000000.02 * nil + 400000000000.01 * b).at_least(800000000000.02),
                (20000000000.01 * a + 50000000000.02 * nil + 20000000000.03 * b).at_most(40000000000.07),
                (4.7 * none + 2.6 * b).at_most(5.2),
            ],
        );
        -a - 3.0 * nil
    };
    trials(|trials| trials.solve("chosen", build, |outcome| outcome.dual_bound <= 0.0));
}
