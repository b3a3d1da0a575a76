//! SI units, objectives of any size, and large numbers that must not set a model's scale.

use std::f64::consts::PI;

use sleuth::{Expr, Model, Outcome, Status};

use super::{INFINITY, pair, require, trials};
use crate::support::{Folder, counter, solver};

#[test]
fn models_in_si_units_are_solved() {
    trials(|trials| {
        trials.optimum("argon pair", -1.65e-21, |model| {
            let ratio = 3.4e-10 / model.continuous("distance", 2e-10..=2e-9);
            4.0 * 1.65e-21 * (ratio.powi(12) - ratio.powi(6))
        });
        let (kinetic, coulomb) = (1.0546e-34f64.powi(2) / (2.0 * 9.109e-31), 2.307e-28);
        trials.optimum("hydrogen atom", -coulomb * coulomb / (4.0 * kinetic), |model| {
            let radius = model.continuous("radius", 1e-13..=1e-6);
            kinetic / radius.powi(2) - coulomb / radius
        });
        trials.optimum("orbit", (3.986e14 * (86164.0 / (2.0 * PI)).powi(2)).cbrt(), |model| {
            let (radius, speed) = (model.continuous("radius", 6.4e6..=4e8), model.continuous("speed", 0.0..));
            require(
                model,
                [(speed.powi(2) * radius).equals(3.986e14), (2.0 * PI * radius).at_least(86164.0 * speed)],
            );
            radius.into()
        });
        // The stiffness asks for a second moment of area of 5e3 * 8 / (3 * 2.1e11 * 0.004).
        let height = (4.0 * 12.0 * 4e4 / (3.0 * 2.1e11 * 0.004f64)).powf(0.25);
        trials.optimum("cantilever", height * height / 4.0, |model| {
            let [width, height] = pair(model, 1e-3, 1.0);
            let inertia = model.continuous("inertia", 0.0..);
            let sag = 4e4 / (3.0 * 2.1e11 * inertia);
            require(
                model,
                [
                    inertia.equals(width * height.powi(3) / 12.0),
                    sag.at_most(0.004),
                    height.at_most(4.0 * width),
                ],
            );
            width * height
        });
        trials.optimum("low-pass filter", 2.0 * (1e-5 * 3e9 * 4.7e-6f64).sqrt(), |model| {
            let (resistance, capacity) =
                (model.continuous("ohm", 1.0..=1e8), model.continuous("farad", 1e-13..=1e-4));
            require(model, [(resistance * capacity).equals(4.7e-6)]);
            1e-5 * resistance + 3e9 * capacity
        });
        // A diode and a resistor of 1 kOhm share the voltage that drives 2 mA.
        trials.optimum("diode", -2e-3, |model| {
            let (voltage, current) =
                (model.continuous("volt", 0.0..=1.0), model.continuous("ampere", 0.0..=1.0));
            let supply = 2.0 + 0.02585 * (2e-3 / 1e-14f64).ln_1p();
            let diode = 1e-14 * ((voltage / 0.02585).exp() - 1.0);
            require(model, [current.equals(diode), (voltage + 1e3 * current).equals(supply)]);
            -current
        });
        for factor in [1e-18f64, 3e-9, 7e10, 1e20] {
            trials.optimum(&format!("exponential {factor:e}"), 1.0, |model| {
                let x = model.continuous("x", -60.0..=60.0);
                factor * x.exp() - x - factor.ln()
            });
        }
    });
}

const OBJECTIVE_FACTORS: [f64; 7] = [1e-12, 1e-9, 1e-6, 1e-3, 1e4, 1e8, 1e12];

#[test]
fn the_size_of_the_objective_does_not_change_the_answer() {
    trials(|trials| {
        for factor in OBJECTIVE_FACTORS {
            trials.optimum(&format!("camel {factor:e}"), -1.031628 * factor, |model| {
                let [x, y] = pair(model, -3.0, 3.0);
                let of_x = 4.0 * x.powi(2) - 2.1 * x.powi(4) + x.powi(6) / 3.0;
                factor * (of_x + x * y - 4.0 * y.powi(2) + 4.0 * y.powi(4))
            });
            trials.optimum(&format!("area {factor:e}"), 6.25 * factor, |model| {
                let (x, n) = (model.continuous("x", 0.0..=4.0), model.integer("n", 1.0..=5.0));
                let cost = model.continuous("cost", ..);
                require(model, [(x * n).at_least(6), cost.at_least(factor * (x.powi(2) + n))]);
                cost.into()
            });
            // The best two of the assets are weighted by the inverses of their variances.
            trials.optimum(&format!("variance {factor:e}"), factor / (1.0 / 2.0 + 1.0 / 3.0), |model| {
                let (mut shares, mut count, mut variance) = (Expr::from(0), Expr::from(0), Expr::from(0));
                for own in [5.0, 3.0, 4.0, 2.0, 3.5] {
                    let (share, held) =
                        (model.continuous(format!("x{own}"), 0.0..), model.binary(format!("held{own}")));
                    model.constrain(format!("link{own}"), share.at_most(held));
                    (shares, count, variance) =
                        (shares + share, count + held, variance + factor * own * share.powi(2));
                }
                require(model, [shares.equals(1), count.at_most(2)]);
                variance
            });
        }
    });
}

#[test]
fn a_model_whose_optimum_is_zero_ends_at_any_size() {
    trials(|trials| {
        for factor in OBJECTIVE_FACTORS {
            let is_zero = |outcome: &Outcome| {
                let is_small = |value: f64| value.abs() <= 1e-5 * factor;
                outcome.status == Status::Optimal
                    && outcome.objective().is_some_and(is_small)
                    && is_small(outcome.dual_bound)
            };
            let squares = |model: &mut Model| {
                let [x, y] = pair(model, -5.0, 5.0);
                factor * ((x.powi(2) - 2.0).powi(2) + (x * y - 1.0).powi(2))
            };
            trials.solve(&format!("zero of squares {factor:e}"), squares, is_zero);
            let cancelling = |model: &mut Model| {
                let x = model.continuous("x", -2.0..=3.0);
                factor * (x.exp() - 3.0 * x + 3.0 * 3f64.ln() - 3.0)
            };
            trials.solve(&format!("zero by cancellation {factor:e}"), cancelling, is_zero);
            let residual = |model: &mut Model| {
                let ([x, y], miss) = (pair(model, 0.0, 4.0), model.continuous("miss", ..));
                require(
                    model,
                    [(x * y - 3.0).at_most(miss), (3.0 - x * y).at_most(miss), (x + y.powi(2)).equals(5.5)],
                );
                factor * miss
            };
            trials.solve(&format!("zero residual {factor:e}"), residual, is_zero);
        }
    });
}

#[test]
fn a_given_absolute_gap_is_in_the_units_of_the_objective() {
    for factor in [1e-9, 1.0, 1e9] {
        let mut model = Model::new();
        let [x, y] = pair(&mut model, -4.0, 4.0);
        model.minimize(factor * ((3.0 * x).sin() * y + (x * y).cos() + 0.2 * x * x + 0.3 * y * y));
        let [wide, narrow] = [2.0, 1e-4].map(|gap| {
            let settings = [("limits.gap", "0"), ("limits.abs_gap", &format!("{:e}", gap * factor))];
            let outcome = solver(&settings).solve(&model).unwrap();
            let left = outcome.objective().unwrap() - outcome.dual_bound;
            assert!(
                outcome.status == Status::Optimal && left <= 1.001 * gap * factor,
                "{factor:e}: {left:e}"
            );
            outcome.nodes
        });
        assert!(wide < narrow, "{factor:e}: {wide} and {narrow} nodes");
    }
}

#[test]
fn a_bound_that_stands_for_infinity_does_not_set_the_scale() {
    trials(|trials| {
        for most in [1e7, 1e10, 1e15, 1e19] {
            trials.optimum(&format!("far hyperbola {most:e}"), 2.0 * 6f64.sqrt(), |model| {
                let [x, y] = pair(model, 0.0, most);
                require(model, [(x * y).at_least(1)]);
                2.0 * x + 3.0 * y
            });
            trials.optimum(&format!("far quartic {most:e}"), -2.0, |model| {
                let [x, y] = pair(model, -most, most);
                x.powi(4) + y.powi(4) - 4.0 * x * y
            });
            trials.optimum(&format!("far lines {most:e}"), 0.5 + 0.7, |model| {
                let ([x, y], n) = (pair(model, -most, most), model.integer("n", -most..=most));
                require(model, [(x - y).at_least(0.3), (x + y).at_least(0.7), n.at_least(x)]);
                x + 0.7 * n
            });
            trials.infeasible(&format!("far clash {most:e}"), |model| {
                let [x, y] = pair(model, -most, most);
                require(model, [(x - y).at_least(0.01), (y - x).at_least(0.01 * x.powi(2))]);
                x + y
            });
        }
    });
}

#[test]
fn a_large_penalty_hides_no_small_cost() {
    trials(|trials| {
        for penalty in [1e6, 1e9, 1e12] {
            for most in [10.0, INFINITY] {
                trials.optimum(&format!("shortfall {penalty:e} {most}"), 6.25, |model| {
                    let (x, n) = (model.continuous("x", 0.0..=4.0), model.integer("n", 1.0..=5.0));
                    let short = model.continuous("short", 0.0..=most);
                    require(model, [(x * n + short).at_least(6)]);
                    x.powi(2) + n + penalty * short
                });
                trials.optimum(&format!("deviation {penalty:e} {most}"), 1.2 + 1.1 * 2.3, |model| {
                    let [over, under] = pair(model, 0.0, most);
                    let (lots, loose) =
                        (model.integer("lots", 0.0..=9.0), model.continuous("loose", 0.0..=3.0));
                    require(model, [(4.0 * lots + loose - over + under).equals(6.3)]);
                    1.2 * lots + 1.1 * loose + penalty * (over + under)
                });
            }
            trials.optimum(&format!("forbidden choice {penalty:e}"), 1.3 + 0.25, |model| {
                let [a, b, c] = ["a", "b", "c"].map(|name| model.binary(name));
                let x = model.continuous("x", 0.0..=2.0);
                require(model, [(a + b + c).equals(1), x.at_least(0.5 * b + 0.8 * c)]);
                penalty * a + 1.3 * b + c + x.powi(2)
            });
        }
    });
}

#[test]
fn the_log_and_the_analysis_name_a_row_that_no_scaling_helps() {
    let folder = Folder::new();
    let model = "Minimize\n x + 3 b\nSubject To\n need: x >= 2\n switch: x - 1e13 b <= 0\nBounds\n x <= 9\nBinary\n b\nEnd";
    std::fs::write(folder.path("big.lp"), model).unwrap();
    let named = "row `switch` is too badly scaled to trust";
    assert!(folder.output("analyze big.lp").contains(named));
    let mut warnings = Vec::new();
    let note = |event: sleuth::Event| {
        warnings.extend(if let sleuth::Event::Warning(text) = event { Some(text.to_owned()) } else { None })
    };
    let outcome =
        solver(&[]).run(&Model::read(folder.path("big.lp")).unwrap()).on_event(note).solve().unwrap();
    assert_eq!(outcome.objective(), Some(5.0));
    assert!(warnings[0].starts_with(named), "{warnings:?}");
}

#[test]
fn a_wider_tolerance_admits_a_model_that_is_just_infeasible() {
    let mut model = Model::new();
    let [x, y] = pair(&mut model, 0.0, 1.0);
    require(&mut model, [(x * y).at_least(0.2501), (x + y).at_most(1)]);
    model.minimize(x);
    assert_eq!(solver(&[]).solve(&model).unwrap().status, Status::Infeasible);
    let outcome = solver(&[("tolerances.feasibility", "1e-2")]).solve(&model).unwrap();
    let best = outcome.best().unwrap();
    assert!(
        outcome.status == Status::Optimal && best[x] * best[y] > 0.2501 * 0.99 && best[x] + best[y] < 1.01
    );
}

#[test]
fn a_tighter_tolerance_is_met() {
    let mut model = Model::new();
    let [x, y] = pair(&mut model, 0.0, 2.0);
    require(&mut model, [(x.powi(2) + y.exp()).at_most(2)]);
    model.maximize(x + y);
    let outcome = solver(&[("tolerances.feasibility", "1e-12")]).solve(&model).unwrap();
    let best = outcome.best().unwrap();
    assert!(outcome.status == Status::Optimal && best[x].powi(2) + best[y].exp() <= 2.0 + 2e-12);
}

/// So many loose bounds outweigh the one tiny side, so only the solution tells the units.
#[test]
fn a_second_search_finds_the_units_of_the_solution() {
    let mut model = Model::new();
    let parts: Vec<_> = (0..12).map(|index| model.continuous(format!("x{index}"), 0.0..=1.0)).collect();
    require(&mut model, [parts.iter().sum::<Expr>().at_least(1e-10)]);
    parts.windows(2).for_each(|pair| require(&mut model, [pair[0].at_most(2.0 * pair[1])]));
    model.minimize(parts.iter().zip(1..).map(|(&part, cost)| part * f64::from(cost)).sum::<Expr>());
    let outcome = solver(&[]).solve(&model).unwrap();
    let shares = (0..12).map(|index| 0.5f64.powi(index));
    let expected = 1e-10 * shares.clone().zip(1..).map(|(share, cost)| share * f64::from(cost)).sum::<f64>()
        / shares.sum::<f64>();
    assert!((outcome.objective().unwrap() / expected - 1.0).abs() < 2e-4, "{:?}", outcome.objective());
    assert!((outcome.dual_bound / expected - 1.0).abs() < 2e-4, "{}", outcome.dual_bound);
    assert_eq!(counter(&outcome, "second_searches"), 1);
}
