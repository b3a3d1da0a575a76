//! The limits hold for the whole solve: across threads, restarts, starts and independent parts.

use std::sync::atomic::{AtomicBool, Ordering};

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::{Event, Expr, Model, Status, Var};

use crate::proof::knapsack;
use crate::support::{Folder, assert_has, counter, market_split, solver};

/// A nonconvex quadratic on a box, whose root is long.
fn dense_quadratic() -> Model {
    let (mut model, mut random) = (Model::new(), SmallRng::seed_from_u64(2));
    let x: Vec<_> = (0..40).map(|j| model.continuous(format!("x{j}"), 0.0..=1.0)).collect();
    let pairs = (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
    model.minimize(pairs.map(|(i, j)| x[i] * x[j] * random.random_range(-1.0..1.0)).sum::<Expr>());
    model
}

#[test]
fn the_work_limit_holds_for_all_threads_together() {
    const LIMIT: u64 = 60_000_000;
    let folder = Folder::new();
    let in_tree = Model::read(folder.write("split.lp", market_split()).path("split.lp")).unwrap();
    for (model, helping) in [(in_tree, "workers"), (dense_quadratic(), "root_helpers")] {
        for threads in ["1", "2", "4"] {
            let (limit, nodes) = (("limits.work", &*LIMIT.to_string()), ("limits.nodes", "inf"));
            let outcome = solver(&[("search.threads", threads), limit, nodes]).solve(&model).unwrap();
            let share = outcome.statistics.work as f64 / LIMIT as f64;
            assert_eq!((outcome.status, counter(&outcome, helping) > 0), (Status::NodeLimit, threads != "1"));
            assert!((1.0..1.05).contains(&share), "{share} of the limit with {helping} on {threads} threads");
        }
    }
}

/// Adds a packing LP that takes many pivots, and returns its variables.
fn add_packing(model: &mut Model, name: &str, size: usize) -> Vec<Var> {
    let mut random = SmallRng::seed_from_u64(3);
    let x: Vec<_> = (0..size).map(|j| model.continuous(format!("{name}{j}"), 0.0..=1.0)).collect();
    for row in 0..size {
        let load: Expr =
            (0..12).map(|_| x[random.random_range(0..size)] * random.random_range(0.5..2.0)).sum();
        model.constrain(format!("{name}_row{row}"), load.at_most(2));
    }
    x
}

#[test]
fn the_work_limit_interrupts_the_lp_of_an_independent_part_and_of_a_start() {
    const LIMIT: u64 = 20_000_000;
    for has_start in [false, true] {
        let mut model = Model::new();
        let mut x = add_packing(&mut model, "x", 700);
        if has_start {
            model.set_start([(x[0], 0.0)]);
        } else {
            x.extend(add_packing(&mut model, "y", 701));
        }
        model.maximize(x.iter().sum::<Expr>());
        let outcome = solver(&[("limits.work", &LIMIT.to_string())]).solve(&model).unwrap();
        let share = outcome.statistics.work as f64 / LIMIT as f64;
        assert!(
            outcome.status == Status::NodeLimit && share < 1.25,
            "{share} of the limit, start: {has_start}"
        );
    }
}

/// The warning about the model's start, and the work done until then.
fn work_until_warning(model: &Model, settings: &[(&str, &str)]) -> (String, u64) {
    let (cancel, mut warning) = (AtomicBool::new(false), String::new());
    let listen = |event: Event| {
        if let Event::Warning(text) = event {
            warning += text;
            cancel.store(true, Ordering::Relaxed);
        }
    };
    let outcome = solver(settings).run(model).on_event(listen).cancel_on(&cancel).solve().unwrap();
    (warning, outcome.statistics.work)
}

#[test]
fn completing_a_start_ends_within_a_long_lp_at_a_budget_that_follows_the_model() {
    for (size, limit, budget) in [(800, "inf", 52e6), (1600, "inf", 75e6), (800, "40000000", 10e6)] {
        let mut model = Model::new();
        let x = add_packing(&mut model, "x", size);
        // Rounding alone does not meet this row.
        model.constrain("load", x.iter().sum::<Expr>().at_least(0.1 * size as f64));
        model.maximize(x.iter().sum::<Expr>());
        model.set_start([(x[0], 0.0)]);
        let (warning, work) = work_until_warning(&model, &[("limits.work", limit)]);
        assert_has(&warning, &["starting point was not completed", "units of work"]);
        assert!((0.9..1.2).contains(&(work as f64 / budget)), "{work} for {size} variables");
    }
}

#[test]
fn a_start_that_cannot_be_completed_is_not_blamed_on_the_budget() {
    let mut model = Model::read(Folder::new().path("area.lp")).unwrap();
    model.set_start([(model.variable("n").unwrap(), 1.0)]);
    let (warning, _) = work_until_warning(&model, &[]);
    assert!(warning.ends_with("no solution was found that has its values"), "{warning}");
}

#[test]
fn the_search_can_stall_on_a_start() {
    let mut model = Model::read(Folder::new().write("split.lp", market_split()).path("split.lp")).unwrap();
    let good = solver(&[("limits.nodes", "3000")]).solve(&model).unwrap();
    let start: Vec<_> =
        model.variables().map(|(variable, _)| (variable, good.best().unwrap()[variable])).collect();
    model.set_start(start);
    let outcome = solver(&[("limits.stall_nodes", "5")]).solve(&model).unwrap();
    assert_eq!((outcome.status, outcome.nodes, outcome.incumbents.len()), (Status::NodeLimit, 5, 1));
}

#[test]
fn improving_solutions_count_across_restarts() {
    let (model, mut restarted) = (knapsack(300, 0).0, 0);
    let mut solver = solver(&[("limits.gap", "0")]);
    solver.register(|all| {
        all.plugins_mut().iter_mut().for_each(|plugin| plugin.schedule.enabled = plugin.name == "rounding");
    });
    for most in 1..=5 {
        solver.set("limits.solutions", most.to_string()).unwrap();
        let outcome = solver.force_restarts().solve(&model).unwrap();
        assert!(outcome.incumbents.len() <= most, "{:?}", outcome.incumbents);
        restarted += usize::from(counter(&outcome, "restarts") > 0 && outcome.status == Status::NodeLimit);
    }
    assert!(restarted > 0);
}
