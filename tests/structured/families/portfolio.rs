//! Mean-variance portfolios with a factor model, buy-in thresholds and a fee for each asset held.

use rand::Rng;
use rand::rngs::SmallRng;

use super::decimal;
use crate::case::{Case, Truth};
use crate::formula::Formula;

const FACTORS: usize = 3;

/// The returns are chosen to make the planted point optimal. With the factors' squares replaced by
/// their tangents there, and the budget priced, each asset minimises `risk (x^2 - 2 target x) + fee`
/// or stays at zero. Noise on the returns gives that proof up, and makes the search branch.
pub fn add(case: &mut Case, size: usize, random: &mut SmallRng) -> &'static str {
    let noisy = random.random();
    let targets: Vec<f64> = (0..size / 2).map(|_| decimal(random, 1.0..=4.0)).collect();
    let held: Vec<bool> = (0..targets.len()).map(|asset| asset < 2 || random.random_bool(0.3)).collect();
    let budget: f64 = targets.iter().zip(&held).map(|(target, &held)| target * f64::from(held)).sum();
    let even_share = budget / held.iter().filter(|&&held| held).count() as f64;
    let budget_price = decimal(random, 0.0..=3.0);

    let (mut amounts, mut holdings, mut exposures) =
        (Vec::new(), Vec::new(), [const { Vec::new() }; FACTORS]);
    for (&target, &held) in targets.iter().zip(&held) {
        let amount = case.continuous(0.0..=5.0, if held { [target, even_share] } else { [0.0; 2] });
        let holding = case.binary([held; 2]);
        case.at_most(&amount - &holding * 5.0, 0.0);
        case.at_most(&holding * 0.5 - &amount, 0.0);
        let risk = decimal(random, 0.2..=2.0);
        let fee = risk * target * target * decimal(random, if held { 0.5..=0.98 } else { 1.02..=1.5 });
        let noise = if noisy { decimal(random, -2.0..=2.0) } else { 0.0 };
        let mean_return = 2.0 * risk * target + budget_price + noise;
        case.costs.extend([amount.pow(2.0) * risk, &amount * -mean_return, &holding * fee]);
        exposures.iter_mut().for_each(|terms| terms.push(&amount * decimal(random, -0.5..=0.5)));
        amounts.push(amount);
        holdings.push(holding);
    }
    for terms in exposures {
        let exposure = Formula::Sum(terms);
        let slope = 2.0 * exposure.value(&case.planted);
        case.costs.push(&exposure * -slope);
        let factor = case.define(f64::NEG_INFINITY..=f64::INFINITY, exposure);
        case.costs.push(factor.pow(2.0));
    }
    case.equal(Formula::Sum(amounts), budget);
    case.side_constraint(Formula::Sum(holdings));
    if noisy {
        case.truth = Truth::PlantedIsFeasible;
    }
    if noisy { "noisy returns" } else { "planted multipliers" }
}
