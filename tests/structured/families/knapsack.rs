//! Knapsacks, with the optimum from dynamic programming.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use super::{decimal, integer};
use crate::case::Case;

/// The most cells in the table of the dynamic program. So most items of a large knapsack are too
/// poor to be taken, and the root fixes enough of them to restart.
const CELLS: usize = 20_000_000;

pub fn add(case: &mut Case, size: usize, random: &mut SmallRng) -> &'static str {
    type Profit = fn(f64, &mut SmallRng) -> f64;
    let variants: [(&str, Profit); 4] = [
        ("uncorrelated", |_, random| integer(random, 1..=1000)),
        ("decimal profits", |_, random| decimal(random, 0.01..=10.0)),
        ("weakly correlated", |weight, random| 10.0 * weight + integer(random, 0..=300)),
        ("concave profits", |weight, random| weight.sqrt() * random.random_range(0.9..1.1)),
    ];
    let &(variant, profit) = variants.choose(random).unwrap();
    let weights: Vec<usize> = (0..size).map(|_| random.random_range(10..=200)).collect();
    let profits: Vec<f64> = weights.iter().map(|&weight| profit(weight as f64, random)).collect();
    let capacity = weights.iter().sum::<usize>().min(2 * CELLS / size) / random.random_range(2..=5);

    let best = best_packing(&weights, &profits, capacity);
    let items: Vec<_> = best.iter().map(|&taken| case.binary([taken, false])).collect();
    case.costs.extend(items.iter().zip(&profits).map(|(item, profit)| item * -profit));
    let load = items.iter().zip(&weights).map(|(item, &weight)| item * weight as f64).sum();
    case.at_most(load, capacity as f64);
    for _ in 0..random.random_range(0..=2) {
        case.side_constraint(items.iter().map(|item| item * integer(random, 1..=50)).sum());
    }
    variant
}

fn best_packing(weights: &[usize], profits: &[f64], capacity: usize) -> Vec<bool> {
    let mut best = vec![0.0; capacity + 1];
    let mut improves = vec![vec![false; capacity + 1]; weights.len()];
    for (item, &weight) in weights.iter().enumerate() {
        for room in (weight..=capacity).rev() {
            let with_item = best[room - weight] + profits[item];
            if with_item > best[room] {
                (best[room], improves[item][room]) = (with_item, true);
            }
        }
    }
    let (mut taken, mut room) = (vec![false; weights.len()], capacity);
    for item in (0..weights.len()).rev() {
        taken[item] = improves[item][room];
        room -= if taken[item] { weights[item] } else { 0 };
    }
    taken
}
