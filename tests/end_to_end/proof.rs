//! The proven bound survives restarts, threads, unresolved boxes and the rounding of the objective.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::{Expr, Model, Outcome};

use crate::support::{assert_optimum, solver};

fn counter(outcome: &Outcome, name: &str) -> u64 {
    outcome.statistics.counters.get(name).copied().unwrap_or(0)
}

/// A knapsack with room for few of its items, and its optimum by dynamic programming.
fn knapsack(items: usize, seed: u64) -> (Model, f64) {
    const CAPACITY: usize = 10_007;
    let (mut model, mut random) = (Model::new(), SmallRng::seed_from_u64(seed));
    let (mut load, mut profit, mut best) = (Expr::from(0), Expr::from(0), [0; CAPACITY + 1]);
    for item in 0..items {
        let (weight, value) = (random.random_range(20..1000), random.random_range(1..1000));
        let taken = model.binary(format!("x{item}"));
        load += taken * weight as f64;
        profit += taken * f64::from(value);
        (weight..=CAPACITY).rev().for_each(|room| best[room] = best[room].max(best[room - weight] + value));
    }
    model.constrain("capacity", load.at_most(CAPACITY as f64));
    model.maximize(profit);
    (model, f64::from(best[CAPACITY]))
}

#[test]
fn a_large_root_restarts_with_threads_at_hand() {
    let (model, optimum) = knapsack(8000, 0);
    let outcome = solver(&[("search.threads", "2"), ("limits.gap", "0")]).solve(&model).unwrap();
    assert_optimum(&outcome, optimum, "knapsack");
    assert!(counter(&outcome, "restarts") > 0 && counter(&outcome, "root_helpers") > 0);
}
