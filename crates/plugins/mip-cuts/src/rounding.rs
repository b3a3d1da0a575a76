//! Complemented mixed-integer rounding of a knapsack (Marchand and Wolsey 2001).

use sleuth_plugin::tolerance::{LP_ERROR, NOISE};

use crate::knapsack::{Inequality, Knapsack, sure_excess};

/// The fractional parts of the right-hand side for which rounding is stable.
const FRACTIONS: std::ops::Range<f64> = 0.01..0.99;
const MOST_DIVISORS: usize = 8;
const MOST_COMPLEMENTS: usize = 12;

/// `f64::floor` is a library call on the baseline x86-64, and this is the innermost loop.
fn floor(value: f64) -> f64 {
    let integral = (value as i64) as f64;
    if integral > value { integral - 1.0 } else { integral }
}

/// The rounding function for one divisor and right-hand side.
struct Rounding {
    scale: f64,
    upper: f64,
    fraction: f64,
    slope: f64,
}

impl Rounding {
    fn new(upper: f64, divisor: f64) -> Option<Self> {
        let (scale, scaled) = (1.0 / divisor, upper / divisor);
        let fraction = scaled - floor(scaled);
        let stable = scaled.abs() < 1e8 && FRACTIONS.contains(&fraction);
        stable.then(|| Self { scale, upper: floor(scaled), fraction, slope: 1.0 / (1.0 - fraction) })
    }

    fn weight(&self, weight: f64) -> f64 {
        let scaled = weight * self.scale;
        let integral = floor(scaled);
        integral + sure_excess(scaled - integral - self.fraction, 1.0 + scaled.abs()) * self.slope
    }
}

/// The rounding of the knapsack over `divisor`.
pub(crate) fn round(knapsack: &Knapsack, divisor: f64) -> Option<Inequality> {
    let rounding = Rounding::new(knapsack.upper, divisor)?;
    let weights: Vec<f64> = knapsack.integers.iter().map(|item| rounding.weight(item.weight)).collect();
    let stable = weights.iter().all(|weight| weight.abs() < 1e9);
    stable.then_some(Inequality {
        weights,
        continuous: rounding.scale * rounding.slope,
        upper: rounding.upper,
    })
}

/// The deepest rounding that a search over divisors and complements finds.
pub(crate) fn round_best(knapsack: &mut Knapsack, work: &mut usize) -> Option<Inequality> {
    let (value, norm) = knapsack.continuous_part();
    let mut efficacy = |knapsack: &Knapsack, divisor: f64| {
        let Some(rounding) = Rounding::new(knapsack.upper, divisor) else { return 0.0 };
        *work += 10 + 3 * knapsack.integers.len();
        let slope = rounding.scale * rounding.slope;
        let (mut excess, mut norm) = (slope * value - rounding.upper, slope * slope * norm);
        for item in &knapsack.integers {
            let weight = rounding.weight(item.weight);
            excess += weight * item.value;
            norm += weight * weight * item.norm;
        }
        excess / norm.sqrt().max(NOISE)
    };
    let items = &knapsack.integers;
    let mut inside: Vec<usize> = (0..items.len()).filter(|&at| items[at].value > LP_ERROR).collect();
    inside.sort_by(|&a, &b| items[b].value.total_cmp(&items[a].value));
    let mut divisors: Vec<f64> = Vec::new();
    for size in inside.iter().map(|&at| items[at].weight.abs()).filter(|&size| size > LP_ERROR) {
        if divisors.len() < MOST_DIVISORS
            && divisors.iter().all(|known| (known - size).abs() > LP_ERROR * size)
        {
            divisors.push(size);
        }
    }
    divisors.extend([1.0, items.iter().fold(0.0f64, |most, item| most.max(item.weight.abs())) + 1.0]);
    let mut best = (LP_ERROR, 0.0);
    let mut attempt = |knapsack: &Knapsack, divisor: f64, best: &mut (f64, f64)| {
        let found = efficacy(knapsack, divisor);
        let better = found > best.0 * (1.0 + LP_ERROR);
        if better {
            *best = (found, divisor);
        }
        better
    };
    divisors.into_iter().for_each(|divisor| _ = attempt(knapsack, divisor, &mut best));
    let first = Some(best.1).filter(|&divisor| divisor > 0.0)?;
    [2.0, 4.0, 8.0].into_iter().for_each(|parts| _ = attempt(knapsack, first / parts, &mut best));
    for &position in inside.iter().take(MOST_COMPLEMENTS) {
        if knapsack.complement(position) && !attempt(knapsack, best.1, &mut best) {
            knapsack.complement(position);
        }
    }
    round(knapsack, best.1)
}
