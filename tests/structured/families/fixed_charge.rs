//! Lot sizing with set-up costs, with the optimum from Wagner and Whitin's dynamic program.

use rand::Rng;
use rand::rngs::SmallRng;

use super::{decimal, integer};
use crate::case::Case;
use crate::formula::Formula;

struct Period {
    demand: f64,
    set_up: f64,
    /// The cost of a lot is this times a power of its size.
    production: f64,
    holding: f64,
}

/// Several products share a total of set-ups that their separate optima meet.
pub fn add(case: &mut Case, size: usize, random: &mut SmallRng) -> &'static str {
    let (variant, exponent) = if random.random_bool(0.3) { ("concave", 0.7) } else { ("linear", 1.0) };
    let horizon = (size / 3).min(random.random_range(12..=60));
    let loose_big_m = random.random_bool(0.3).then_some(1e5);
    let mut set_ups = Vec::new();
    for _ in 0..(size / 3).div_ceil(horizon) {
        let period = |_| Period {
            demand: integer(random, 1..=40),
            set_up: integer(random, 30..=200),
            production: integer(random, 1..=6),
            holding: decimal(random, 0.3..=2.0),
        };
        let periods: Vec<Period> = (0..horizon).map(period).collect();
        let mut remaining: f64 = periods.iter().map(|period| period.demand).sum();
        let mut fallback_lot = remaining;
        let mut inventory = Formula::from(0.0);
        for (period, lot) in periods.iter().zip(best_lots(&periods, exponent)) {
            let lots = [lot, std::mem::take(&mut fallback_lot)];
            let made = case.continuous(0.0..=f64::INFINITY, lots);
            let set_up = case.binary(lots.map(|lot| lot > 0.0));
            case.at_most(&made - &set_up * loose_big_m.unwrap_or(remaining), 0.0);
            inventory = case.define(0.0..=f64::INFINITY, inventory + &made - period.demand);
            let production = made.pow(exponent) * period.production;
            case.costs.extend([&set_up * period.set_up, production, &inventory * period.holding]);
            set_ups.push(set_up);
            remaining -= period.demand;
        }
    }
    case.side_constraint(Formula::Sum(set_ups));
    variant
}

/// With concave costs, some optimum produces only when the inventory is empty.
fn best_lots(periods: &[Period], exponent: f64) -> Vec<f64> {
    // For the periods before each one: the least cost, and the time and the size of the last lot.
    let mut best = vec![(f64::INFINITY, 0, 0.0); periods.len() + 1];
    best[0].0 = 0.0;
    for (first, opening) in periods.iter().enumerate() {
        let (mut lot, mut holding, mut unit_holding) = (0.0, 0.0, 0.0);
        for (last, period) in periods.iter().enumerate().skip(first) {
            lot += period.demand;
            holding += unit_holding * period.demand;
            unit_holding += period.holding;
            let cost =
                best[first].0 + opening.set_up + opening.production * libm::pow(lot, exponent) + holding;
            if cost < best[last + 1].0 {
                best[last + 1] = (cost, first, lot);
            }
        }
    }
    let (mut lots, mut end) = (vec![0.0; periods.len()], periods.len());
    while end > 0 {
        let (_, first, lot) = best[end];
        (lots[first], end) = (lot, first);
    }
    lots
}
