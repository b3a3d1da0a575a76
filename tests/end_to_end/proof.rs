//! The proven bound survives restarts, threads, unresolved boxes and the rounding of the objective.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::{Event, Expr, Model, Outcome, Status};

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

/// A market split that takes many nodes, or else a reward of 500 for a root of the sine, which no
/// double is close enough to. The box of the reward can be neither refuted nor split.
fn split_or_unresolved_reward() -> Model {
    let (mut model, mut random) = (Model::new(), SmallRng::seed_from_u64(1));
    let (rewarded, angle) = (model.binary("rewarded"), model.continuous("angle", 6.0..=7.0));
    model.constrain("root", (1e13 * rewarded * angle.sin()).equals(0));
    let items: Vec<_> = (0..19).map(|item| model.binary(format!("y{item}"))).collect();
    model.constrain("either", (items.iter().sum::<Expr>() + 19.0 * rewarded).at_most(19));
    let mut cost = -500.0 * rewarded;
    for row in 0..3 {
        let weights: Vec<i32> = items.iter().map(|_| random.random_range(1..100)).collect();
        let half = weights.iter().sum::<i32>() / 2;
        let [over, under] = ["over", "under"].map(|name| model.continuous(format!("{name}{row}"), 0.0..));
        let load: Expr = items.iter().zip(weights).map(|(&item, weight)| item * weight).sum();
        model.constrain(format!("r{row}"), (load - over + under + rewarded * half).equals(half));
        cost += over + under;
    }
    model.minimize(cost);
    model
}

#[test]
fn an_unresolved_box_stays_in_every_bound_on_any_number_of_threads() {
    let model = split_or_unresolved_reward();
    for threads in ["2", "3", "4", "8"].repeat(3) {
        let mut highest = f64::NEG_INFINITY;
        let watch = |event: Event| {
            if let Event::Progress(progress) | Event::Incumbent(progress, ..) = event {
                highest = highest.max(progress.dual_bound);
            }
        };
        let outcome = solver(&[("search.threads", threads)]).run(&model).on_event(watch).solve().unwrap();
        assert!(counter(&outcome, "workers") > 0, "{threads} threads");
        assert_eq!(outcome.status, Status::Stalled, "{threads} threads");
        assert!(highest.max(outcome.dual_bound) <= -500.0, "{highest}, {}", outcome.dual_bound);
    }
}
