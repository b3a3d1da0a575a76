//! Answers are right in the user's own units: big integers, big M and tiny quantities.

mod residues;
mod scale;

use std::f64::consts::SQRT_2;

use serde_json::Value;
use sleuth::{Constraint, Expr, Model, Outcome, Status, Var};

use crate::support::{Folder, solver};

const INFINITY: f64 = f64::INFINITY;

/// Models with known answers. Unlike an assertion for each, it lists all that fail.
#[derive(Default)]
struct Trials {
    failures: Vec<String>,
}

impl Trials {
    /// Minimises what `build` returns, and asks `is_right` about the outcome.
    fn solve(
        &mut self,
        name: &str,
        build: impl FnOnce(&mut Model) -> Expr,
        is_right: impl Fn(&Outcome) -> bool,
    ) {
        let mut model = Model::new();
        let objective = build(&mut model);
        model.minimize(objective);
        let outcome = solver(&[("limits.work", "200000000")]).solve(&model).unwrap();
        if !is_right(&outcome) {
            let (status, objective, bound) = (outcome.status, outcome.objective(), outcome.dual_bound);
            self.failures.push(format!("{name}: {status:?} at {objective:?} with the bound {bound:e}"));
        }
    }

    /// The objective and the bound must be near `expected`, relatively, however small that is.
    fn optimum(&mut self, name: &str, expected: f64, build: impl FnOnce(&mut Model) -> Expr) {
        let margin = 2e-4 * expected.abs();
        let is_near = |value: f64| (value - expected).abs() <= margin;
        self.solve(&format!("{name}, expected {expected:e}"), build, |outcome| {
            let (objective, bound) = (outcome.objective(), outcome.dual_bound);
            outcome.status == Status::Optimal && objective.is_some_and(is_near) && is_near(bound)
        });
    }

    fn infeasible(&mut self, name: &str, build: impl FnOnce(&mut Model) -> Expr) {
        self.solve(name, build, |outcome| outcome.best().is_none() && outcome.status == Status::Infeasible);
    }
}

#[track_caller]
fn trials(run: impl FnOnce(&mut Trials)) {
    let mut trials = Trials::default();
    run(&mut trials);
    assert!(trials.failures.is_empty(), "{}", trials.failures.join("\n"));
}

fn pair(model: &mut Model, lower: f64, upper: f64) -> [Var; 2] {
    ["x", "y"].map(|name| model.continuous(name, lower..=upper))
}

fn require<const N: usize>(model: &mut Model, rows: [Constraint; N]) {
    rows.into_iter().enumerate().for_each(|(at, row)| model.constrain(format!("row{at}"), row));
}

/// A size of integer data, and a factor for the row. A factor that rounds the data leaves fewer digits.
const SIZES_AND_FACTORS: [(f64, f64); 8] =
    [(4e7, 1.0), (4e10, 1.0), (4e12, 1.0), (1e15, 1.0), (4e7, 1e-2), (4e9, 1e-12), (4e10, 1e-5), (4e9, 1e12)];

#[test]
fn a_knapsack_is_not_overfilled_by_one_unit() {
    let (excess, values) = ([3.0, 1.0, -1.0, 2.0, -2.0, 0.0, -3.0], [19.0, 14.0, 9.0, 17.0, 6.0, 12.0, 2.0]);
    // Four items fit if their excesses do not add up to more than zero.
    let total =
        |of: [f64; 7], set: u32| (0..7).filter(|item| set >> item & 1 == 1).map(|item| of[item]).sum::<f64>();
    let fitting = (0..128u32)
        .filter(|&set| set.count_ones() < 4 || (set.count_ones() == 4 && total(excess, set) <= 0.0));
    let best = fitting.map(|set| total(values, set)).fold(0.0, f64::max);
    trials(|trials| {
        for (size, factor) in SIZES_AND_FACTORS {
            for spelling in ["side", "remainder", "slack"] {
                trials.optimum(&format!("knapsack {spelling} {size:e} {factor:e}"), -best, |model| {
                    let items: Vec<Var> = (0..7).map(|item| model.binary(format!("item{item}"))).collect();
                    let load: Expr =
                        items.iter().zip(excess).map(|(&item, by)| (size / 4.0 + by) * item).sum();
                    let row = match spelling {
                        "side" => (factor * load).at_most(factor * size),
                        "remainder" => (factor * (size - load)).at_least(0),
                        _ => (factor * (load + model.integer("slack", 0.0..))).equals(factor * size),
                    };
                    require(model, [row]);
                    -items.iter().zip(values).map(|(&item, value)| value * item).sum::<Expr>()
                });
            }
        }
    });
}

#[test]
fn a_linear_equation_over_integers_holds_exactly() {
    trials(|trials| {
        for (size, factor) in SIZES_AND_FACTORS {
            let unit = size / 100.0;
            // There are 60 coins, and `extra` of them are worth one more.
            let coins = |extra: f64| {
                move |model: &mut Model| {
                    let [plain, better] = ["plain", "better"].map(|name| model.integer(name, 0.0..=90.0));
                    let worth = unit * plain + (unit + 1.0) * better;
                    require(model, [(factor * worth).equals(factor * (60.0 * unit + extra))]);
                    plain + 3.0 * better
                }
            };
            trials.optimum(&format!("coins {size:e} {factor:e}"), 43.0 + 3.0 * 17.0, coins(17.0));
            trials.infeasible(&format!("too few coins {size:e} {factor:e}"), coins(61.0));
        }
    });
}

#[test]
fn a_polynomial_row_over_integers_holds_exactly() {
    trials(|trials| {
        for (size, factor) in SIZES_AND_FACTORS {
            let (root, cube_root) = (size.sqrt().floor(), size.cbrt().floor());
            trials.optimum(&format!("square {size:e} {factor:e}"), 1.0, |model| {
                let n = model.integer("n", 0.0..);
                require(model, [(factor * n.powi(2)).at_least(factor * (root * root + 1.0))]);
                n - root
            });
            trials.optimum(&format!("cube {size:e} {factor:e}"), 1.0, |model| {
                let n = model.integer("n", 0.0..=1e6);
                require(model, [(factor * n * n * n).at_most(factor * (cube_root.powi(3) - 1.0))]);
                cube_root - n
            });
            let product = (root - 7.0) * (root + 12.0);
            let first = (1..).map(f64::from).find(|step| product % (root - 200.0 + step) == 0.0).unwrap();
            trials.optimum(&format!("divisor {size:e} {factor:e}"), first, |model| {
                let [m, n] = ["m", "n"].map(|name| model.integer(name, root - 199.0..=2.0 * root));
                require(model, [(factor * m * n).equals(factor * product)]);
                m - (root - 200.0)
            });
        }
        // Solutions of Pell's equation lie a factor of about six apart.
        for solution in [13_860.0, 470_832.0, 15_994_428.0] {
            trials.optimum(&format!("pell {solution}"), 150.0, |model| {
                let (m, n) =
                    (model.integer("m", 0.0..), model.integer("n", solution - 150.0..=solution + 99.0));
                require(model, [(m.powi(2) - 2.0 * n.powi(2)).equals(1)]);
                n - (solution - 150.0)
            });
        }
    });
}

#[test]
fn a_big_m_buys_no_slack() {
    trials(|trials| {
        for big in [3e6, 1e9, 2.5e10, 1e12] {
            for (charge, optimum) in [(20.4, 4.0 * 3.7), (2.25, 2.25 + 0.5 * 3.7)] {
                trials.optimum(&format!("charge {charge} {big:e}"), optimum, |model| {
                    let ([made, bought], open) = (pair(model, 0.0, INFINITY), model.binary("open"));
                    require(model, [made.at_most(big * open), (made + bought).at_least(3.7)]);
                    charge * open + 0.5 * made + 4.0 * bought
                });
            }
            trials.optimum(&format!("threshold {big:e}"), 1.3 * 1.3, |model| {
                let (x, on) = (model.continuous("x", 1.3..=40.0), model.binary("on"));
                require(model, [(x + big * (1.0 - on)).at_least(5.7)]);
                x.powi(2) - 12.5 * on
            });
            trials.optimum(&format!("sequence {big:e}"), 0.375 + 1.25 * 1.1, |model| {
                let ([x, y], first) = (pair(model, 0.0, INFINITY), model.binary("first"));
                require(
                    model,
                    [(x + 2.5).at_most(y + big * (1.0 - first)), (y + 1.25).at_most(x + big * first)],
                );
                1.1 * x + y + 0.375
            });
        }
        // The rounding error of a larger M shows in the optimum.
        for big in [3e6, 1e9, 2.5e10] {
            trials.optimum(&format!("discs {big:e}"), (SQRT_2 - 0.5).powi(2), |model| {
                let ([x, y], far) = (pair(model, -10.0, 10.0), model.binary("far"));
                let distance = |to: f64| (x - to).powi(2) + (y - to).powi(2);
                require(
                    model,
                    [distance(3.0).at_most(0.25 + big * (1.0 - far)), distance(0.0).at_most(1.0 + big * far)],
                );
                distance(2.0)
            });
        }
    });
}

#[test]
fn logical_constraints_hold_in_any_unit() {
    trials(|trials| {
        for (unit, most) in [(1.0, 1e12), (1e-9, 1e-8), (1e-9, 1.0), (1e8, 1e9), (1e-5, INFINITY)] {
            trials.optimum(&format!("indicator {unit:e} {most:e}"), 4.2 + 1.3, |model| {
                let ([x, y], open) = (pair(model, 0.0, most), model.binary("open"));
                model.constrain_if("closed", open, false, x.at_most(0));
                require(model, [(x + y).at_least(1.3 * unit)]);
                4.2 * open + (x + 9.0 * y) / unit
            });
            trials.optimum(&format!("semicontinuous {unit:e} {most:e}"), 0.9 * 0.9, |model| {
                (model.semicontinuous("x", 2.3 * unit..=most) / unit - 1.4).powi(2)
            });
            trials.optimum(&format!("sos1 {unit:e} {most:e}"), 1.2 * 1.2, |model| {
                let [x, y] = pair(model, 0.0, most);
                model.sos1("either", &[x, y]);
                (x / unit - 1.2).powi(2) + (y / unit - 2.1).powi(2)
            });
            trials.optimum(&format!("sos2 {unit:e} {most:e}"), 3.5, |model| {
                let [a, b, c] = ["a", "b", "c"].map(|name| model.continuous(name, 0.0..=most));
                model.sos2("neighbours", &[a, b, c]);
                require(model, [(a + b + c).equals(unit), (b + 2.0 * c).equals(0.5 * unit)]);
                (a + 6.0 * b + 2.0 * c) / unit
            });
        }
    });
}

#[test]
fn a_start_that_misses_is_not_the_answer() {
    trials(|trials| {
        for big in [1e7, 1e10, 1e12] {
            trials.optimum(&format!("start beside a big M {big:e}"), 6.5 - 20.0, |model| {
                let (x, on) = (model.continuous("x", 0.0..=9.0), model.binary("on"));
                require(model, [(x - big * on).at_least(6.5 - big)]);
                model.set_start([(x, 6.25), (on, 1.0)]);
                x - 20.0 * on
            });
            trials.optimum(&format!("start nearly integral {big:e}"), 8.0 + 0.75, |model| {
                let (x, on) = (model.continuous("x", 0.75..), model.binary("on"));
                require(model, [x.at_most(big * on)]);
                model.set_start([(x, 0.75), (on, 0.75 / big)]);
                8.0 * on + x
            });
            trials.optimum(&format!("start at zero {big:e}"), 2.0, |model| {
                let [x, y] = pair(model, 0.0, 1.0);
                require(model, [(x + y).at_least(2.0 / big)]);
                model.set_start([(x, 0.0), (y, 0.0)]);
                big * (x + 3.0 * y)
            });
        }
    });
}

#[test]
fn a_tiny_row_is_held_to_its_own_size_under_loose_bounds() {
    trials(|trials| {
        for size in [3e-7, 2e-10, 5e-13] {
            for most in [1.0, INFINITY] {
                trials.optimum(&format!("tiny lines {size:e} {most}"), 2.0 * size, |model| {
                    let [x, y] = pair(model, 0.0, most);
                    require(model, [(x + 2.0 * y).at_least(3.0 * size), (2.0 * x + y).at_least(3.0 * size)]);
                    x + y
                });
                trials.optimum(&format!("tiny product {size:e} {most}"), 4.0, |model| {
                    let [x, y] = pair(model, 0.0, most);
                    require(model, [(x * y).at_least(size * size)]);
                    (x + 4.0 * y) / size
                });
                trials.optimum(&format!("tiny disc {size:e} {most}"), -5.0 * size, |model| {
                    let [x, y] = pair(model, 0.0, most);
                    require(model, [(x.powi(2) + y.powi(2)).at_most(size * size)]);
                    -3.0 * x - 4.0 * y
                });
                trials.infeasible(&format!("tiny clash {size:e} {most}"), |model| {
                    let [x, y] = pair(model, 0.0, most);
                    require(model, [(x + y).at_most(size), (x * y).at_least(0.3 * size * size)]);
                    x - y
                });
            }
        }
    });
}

#[test]
fn a_trace_species_is_found_beside_the_bulk() {
    trials(|trials| {
        for constant in [1.8e-10f64, 8.5e-17] {
            // A salt dissolves in a solution that has 0.1 mol/l of its anion.
            let dissolved = 2.0 * constant / (0.1 + (0.01 + 4.0 * constant).sqrt());
            for spelling in ["product", "quotient", "logarithms"] {
                trials.optimum(&format!("solubility {spelling} {constant:e}"), dissolved, |model| {
                    let [cation, anion] = pair(model, 0.0, 1.0);
                    let equilibrium = match spelling {
                        "product" => (cation * anion).equals(constant),
                        "quotient" => cation.equals(constant / anion),
                        _ => (cation.ln() + anion.ln()).equals(constant.ln()),
                    };
                    require(model, [equilibrium, anion.equals(0.1 + cation)]);
                    cation.into()
                });
            }
            // A hundredth of a mole of gas dissociates into two like parts.
            let parts = (constant * (constant / 16.0 + 0.01)).sqrt() - constant / 4.0;
            trials.optimum(&format!("dissociation {constant:e}"), parts.log10(), |model| {
                let [whole, part] = pair(model, 0.0, 1.0);
                require(model, [part.powi(2).equals(constant * whole), (whole + 0.5 * part).equals(0.01)]);
                part.log10()
            });
        }
    });
}

#[test]
fn cancellation_error_is_no_solution() {
    type Quotient = fn(Var) -> Expr;
    // Each rises with `x`, from its limit at zero.
    let quotients: [(&str, f64, Quotient); 4] = [
        ("root", -0.5, |x| (1.0 - (1.0 + x).sqrt()) / x),
        ("cosine", -0.5, |x| (x.cos() - 1.0) / x.powi(2)),
        ("exponential", 0.5, |x| (x.exp() - 1.0 - x) / x.powi(2)),
        ("cubes", 3.0, |x| ((1.0 + x).powi(3) - 1.0) / x),
    ];
    trials(|trials| {
        for (name, infimum, quotient) in quotients {
            let build = |model: &mut Model| quotient(model.continuous("x", 0.0..=1.0));
            trials.solve(&format!("cancelling {name}"), build, |outcome| {
                outcome.dual_bound <= infimum + 1e-6
                    && outcome.objective().is_some_and(|found| found >= infimum - 1e-6)
            });
        }
    });
}

#[test]
fn the_command_checks_a_point_by_the_rule_of_the_solver() {
    let folder = Folder::new();
    let is_feasible = |point: &str| {
        let findings = folder.output(&format!("check model.lp {point} --json -"));
        serde_json::from_str::<Value>(&findings).unwrap()["feasible"] == true
    };
    for (row, kinds, meets, misses) in [
        ("700000001 x + 300000000 y >= 1000000002", "Generals\n x y", "x 2\ny 0", "x 1\ny 1"),
        (
            "[ x * y ] = 99999640000243",
            "Bounds\n 9999960 <= x <= 9999980\nGenerals\n x y",
            "x 9999973\ny 9999991",
            "x 9999972\ny 9999992",
        ),
        ("x - 1e11 y >= -99999999995.5", "Bounds\n y = 1\nGenerals\n y", "x 4.5\ny 1", "x 4.4\ny 1"),
        ("x - 1e9 y <= 0", "Bounds\n x >= 0.5\nBinaries\n y", "x 0.5\ny 1", "x 0.5\ny 5e-10"),
        ("x + 2 y >= 4e-11", "", "x 0\ny 2e-11", "x 1e-11\ny 1e-11"),
        ("1e-10 x + 3e-10 y >= 6e-10", "", "x 0\ny 2", "x 0\ny 1.99"),
    ] {
        folder.write("model.lp", format!("Minimize\n x + y\nSubject To\n row: {row}\n{kinds}\nEnd\n"));
        folder.write("meets.txt", meets).write("misses.txt", misses);
        let result = folder.solve("model.lp --threads 1 --start misses.txt --solution found.txt");
        assert_eq!(result["status"], "optimal", "{row}");
        assert_eq!(["found.txt", "meets.txt", "misses.txt"].map(is_feasible), [true, true, false], "{row}");
    }
}
