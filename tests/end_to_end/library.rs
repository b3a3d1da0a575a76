//! Building and solving models from Rust.

use std::sync::atomic::{AtomicBool, Ordering};

use sleuth::{Event, Expr, Model, Outcome, Status, Var};

use crate::support::{Folder, assert_has, assert_optimum, is_near, market_split, solver};

fn solve(model: &Model) -> Outcome {
    solver(&[]).solve(model).unwrap()
}

/// The outcome, and all warnings as one text.
fn solve_and_listen(model: &Model, settings: &[(&str, &str)]) -> (Outcome, String) {
    let mut warnings = String::new();
    let listen = |event: Event| warnings += if let Event::Warning(text) = event { text } else { "" };
    let outcome = solver(settings).run(model).on_event(listen).solve().unwrap();
    (outcome, warnings)
}

#[test]
fn each_operator_has_its_value() {
    type Pair = (fn(Var) -> Expr, fn(f64) -> f64);
    let pairs: [Pair; 26] = [
        (|x| 2.0 - x / 4 + -x * 3.0, |x| 2.0 - x / 4.0 + -x * 3.0),
        (|x| 1.0 / x, |x| 1.0 / x),
        (|x| x.pow(x + 1), |x| x.powf(x + 1.0)),
        (|x| (-x).signed_pow(1.5), |x| -x.powf(1.5)),
        (|x| x.min(0.1) + x.max(2), |_| 2.1),
        (|x| x.powi(-2), |x| x.powi(-2)),
        (|x| x.sqrt(), f64::sqrt),
        (|x| x.exp(), f64::exp),
        (|x| x.ln(), f64::ln),
        (|x| x.log10(), f64::log10),
        (|x| (-x).abs(), f64::abs),
        (|x| x.floor(), f64::floor),
        (|x| x.ceil(), f64::ceil),
        (|x| x.sin(), f64::sin),
        (|x| x.cos(), f64::cos),
        (|x| x.tan(), f64::tan),
        (|x| x.asin(), f64::asin),
        (|x| x.acos(), f64::acos),
        (|x| x.atan(), f64::atan),
        (|x| x.sinh(), f64::sinh),
        (|x| x.cosh(), f64::cosh),
        (|x| x.tanh(), f64::tanh),
        (|x| x.asinh(), f64::asinh),
        (|x| (x + 1).acosh(), |x| (x + 1.0).acosh()),
        (|x| x.atanh(), f64::atanh),
        (|x| x.erf(), |_| 0.520_499_877_8),
    ];
    for (index, (expression, value)) in pairs.into_iter().enumerate() {
        let mut model = Model::new();
        let x = model.continuous("x", 0.5..=0.5);
        model.maximize(expression(x));
        assert_optimum(&solve(&model), value(0.5), &format!("operator {index}"));
    }
}

#[test]
fn adding_to_a_shared_sum_leaves_its_other_uses_alone() {
    let mut model = Model::new();
    let (x, y) = (model.continuous("x", 0.0..=9.0), model.continuous("y", 0.0..=9.0));
    let sum = x + y;
    let mut more = sum.clone();
    more += 2.0 * y;
    more -= 1;
    model.constrain("cap", sum.at_most(4.0));
    model.maximize(&more);
    assert_optimum(&solve(&model), 11.0, "shared");
}

#[test]
fn deep_and_heavily_shared_expressions_are_built_and_dropped() {
    let mut model = Model::new();
    let x = model.continuous("x", 1.0..=1.0);
    let deep = (0..200_000).fold(Expr::from(x), |inner, _| 1.0 - inner);
    let doubled = (0..200).fold(Expr::from(x), |half, _| 0.5 * (&half + &half));
    model.minimize(deep + doubled);
    assert_optimum(&solve(&model), 2.0, "deep");
}

#[test]
fn logical_constraints_hold() {
    let mut model = Model::new();
    let x: Vec<Var> = (0..4).map(|j| model.continuous(format!("x{j}"), 0.0..=1.0)).collect();
    let (batch, indicator) = (model.semicontinuous("batch", 3.0..=8.0), model.binary("indicator"));
    model.sos2("neighbours", &x);
    model.constrain("some", batch.at_least(1.0));
    model.constrain_if("closed", indicator, false, x[3].at_most(0.0));
    model.maximize(3.0 * x[0] + x[1] + 2.0 * x[2] + 4.0 * x[3] - batch - 1.5 * indicator);
    let outcome = solve(&model);
    assert_optimum(&outcome, 1.5, "logic");
    assert!(is_near(outcome.best().unwrap()[batch], 3.0));
}

#[test]
fn an_empty_model_is_solved() {
    assert_optimum(&solve(&Model::new()), 0.0, "empty");
}

#[test]
fn mistakes_in_a_model_are_named() {
    type Mistake = fn(&mut Model, Var);
    let mistakes: [(Mistake, &str); 7] = [
        (|model, x| model.constrain("bad", (x * f64::NAN).at_most(1.0)), "not finite"),
        (|model, x| model.constrain("bad", x.at_most(f64::NAN)), "NaN"),
        (|model, x| model.constrain("bad", (x * 1e300 * 1e300).at_most(1.0)), "overflows"),
        (|model, _| model.constrain("bad", Model::new().binary("y").at_most(1.0)), "another model"),
        (|model, x| model.constrain_if("bad", x, true, x.at_most(1.0)), "binary"),
        (|model, x| model.sos1("bad", &[x, x]), "twice"),
        (|model, _| _ = model.continuous("bad", f64::INFINITY..), "wrong side"),
    ];
    for (mistake, cause) in mistakes {
        let mut model = Model::new();
        let x = model.continuous("x", ..);
        mistake(&mut model, x);
        assert_has(&solver(&[]).solve(&model).unwrap_err().to_string(), &["`bad`", cause]);
    }
}

#[test]
fn cancelling_keeps_the_incumbents_that_were_announced() {
    let model = Model::read(Folder::new().write("m.lp", market_split()).path("m.lp")).unwrap();
    let (cancel, mut heard) = (AtomicBool::new(false), Vec::new());
    let listen = |event: Event| {
        if let Event::Incumbent(progress, _, point) = event {
            heard.push((progress.objective, point.to_vec()));
            cancel.store(true, Ordering::Relaxed);
        }
    };
    let outcome = solver(&[]).run(&model).on_event(listen).cancel_on(&cancel).solve().unwrap();
    assert_eq!((outcome.status, outcome.incumbents.len()), (Status::Interrupted, heard.len()));
    assert_eq!(heard.pop().unwrap(), (outcome.objective(), outcome.best().unwrap().point.clone()));
}

#[test]
fn starts_are_used_completed_or_rejected_with_the_reason() {
    let mut model = Model::read(Folder::new().path("area.lp")).unwrap();
    let (x, n) = (model.variable("x").unwrap(), model.variable("n").unwrap());
    for (start, objective) in [(vec![(x, 4.0), (n, 5.0)], 21.0), (vec![(n, 2.0)], 11.0)] {
        model.set_start(start);
        let outcome = solve(&model);
        assert_optimum(&outcome, 6.25, "start");
        assert!(
            outcome.incumbents[0].source == "start" && is_near(outcome.incumbents[0].objective, objective)
        );
    }
    model.set_start([(x, 1.0), (n, 1.0)]);
    let (outcome, warnings) = solve_and_listen(&model, &[]);
    assert_optimum(&outcome, 6.25, "bad start");
    assert_has(&warnings, &["starting point", "row `area`"]);
}

#[test]
fn an_open_gap_names_the_unbounded_variables() {
    let mut model = Model::new();
    let (loose, held) = (model.continuous("loose", ..), model.continuous("held", 1.0..=2.0));
    model.minimize((loose * held).sin() + loose.cos() + (2f64.sqrt() * loose).sin());
    let (outcome, warnings) = solve_and_listen(&model, &[("limits.nodes", "3")]);
    assert_eq!(outcome.status, Status::NodeLimit);
    assert!(warnings.contains("`loose`") && !warnings.contains("`held`"), "{warnings}");
}

#[test]
fn a_seed_repeats_its_search_on_one_thread_and_on_several() {
    let model = Model::read(Folder::new().write("m.lp", market_split()).path("m.lp")).unwrap();
    for threads in ["1", "3", "8"] {
        let course = || {
            let outcome =
                solver(&[("search.threads", threads), ("limits.nodes", "3000")]).solve(&model).unwrap();
            assert_eq!(outcome.nodes, 3000);
            (outcome.dual_bound, outcome.statistics.work, outcome.best().unwrap().point.clone())
        };
        assert_eq!(course(), course(), "{threads} threads");
    }
}

/// The relaxation states a minimum as a mean less half a distance, which keeps no digit of this one.
#[test]
fn a_debug_solution_that_the_relaxation_cannot_hold_is_dropped_with_a_warning() {
    let mut model = Model::new();
    let (x, y) = (model.continuous("x", 0.0..=1.0), model.continuous("y", 700.0..=900.0));
    model.minimize(-x.cos().min(y.powi(5)));
    let mut warnings = String::new();
    let listen = |event: Event| warnings += if let Event::Warning(text) = event { text } else { "" };
    let solver = solver(&[("presolve.enabled", "false"), ("limits.nodes", "1")]);
    solver.run(&model).debug_solution(&[0.0, 811.3]).on_event(listen).solve().unwrap();
    assert!(warnings.contains("the debug solution is no longer watched"), "{warnings:?}");
}
