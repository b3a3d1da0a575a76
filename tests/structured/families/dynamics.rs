//! Optimal control of a system with a continuous and an on/off input, discretised by Euler's method.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use super::decimal;
use crate::case::{Case, Truth};
use crate::formula::Formula;

/// Both points are simulations, and the objective tracks the planted one. It also holds each linear
/// equation times a costate, which is zero on the feasible set but makes the duals nonzero. Noise on
/// the reference leaves the optimum unknown.
pub fn add(case: &mut Case, size: usize, random: &mut SmallRng) -> &'static str {
    type Drift = fn(&Formula, &Formula) -> Formula;
    let variants: [(&str, Drift); 4] = [
        ("linear", |state, control| control - state),
        ("cubic", |state, control| control - state.pow(3.0) * 0.3 - state * 0.5),
        ("bilinear", |state, control| state * control * 0.5 + control - state),
        ("exponential", |state, control| control - (state * 0.5).exp() + 1.0 - state * 0.5),
    ];
    let &(variant, drift) = variants.choose(random).unwrap();
    let (step, noisy) = (decimal(random, 0.05..=0.4), random.random_bool(0.4));
    let limit = if random.random() { 10.0 } else { f64::INFINITY };
    if noisy {
        case.truth = Truth::PlantedIsFeasible;
    }
    let (mut state, mut modes) = (Formula::from(decimal(random, -1.0..=1.0)), Vec::new());
    for _ in 0..size.div_ceil(3) {
        let control = case.continuous(-1.0..=1.0, [decimal(random, -1.0..=1.0), 0.0]);
        let mode = case.binary([random.random_bool(0.4), false]);
        let successor = &state + (drift(&state, &control) + &mode) * step;
        state = case.define(-limit..=limit, successor.clone());
        for (tracked, weight) in [(&state, 10.0), (&control, 1.0)] {
            let noise = if noisy { decimal(random, -0.2..=0.2) } else { 0.0 };
            case.costs.push((tracked - (tracked.value(&case.planted) + noise)).pow(2.0) * weight);
        }
        if variant == "linear" {
            case.costs.push((successor - &state) * decimal(random, -2.0..=2.0));
        }
        modes.push(mode);
    }
    case.side_constraint(Formula::Sum(modes));
    variant
}
