//! Pooling problems in the concentration formulation. The fallback point has no flow.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;

use super::{decimal, integer};
use crate::case::{Case, Truth};
use crate::formula::Formula;

pub fn add(case: &mut Case, size: usize, random: &mut SmallRng) -> &'static str {
    if random.random() {
        let purchases = (0..size.div_ceil(7)).map(|_| haverly(case, random)).sum();
        case.side_constraint(purchases);
        "Haverly"
    } else {
        network(case, size.div_ceil(8).max(2), random);
        "network"
    }
}

/// One of Haverly's three problems (1978) in other units, at its optimum. Returns what it buys.
fn haverly(case: &mut Case, random: &mut SmallRng) -> Formula {
    // The first demand, the second price, the optimal concentration and the optimal flows.
    let problems = [
        (1.0, 16.0, 1.0, [0.0, 1.0, 0.0, 1.0, 0.0, 1.0]),
        (6.0, 16.0, 3.0, [3.0, 0.0, 3.0, 0.0, 3.0, 0.0]),
        (1.0, 13.0, 1.5, [0.5, 1.5, 0.0, 2.0, 0.0, 0.0]),
    ];
    let &(demand, price, concentration, flows) = problems.choose(random).unwrap();
    let (unit, currency) = (integer(random, 1..=100), decimal(random, 0.5..=2.0));
    let [a, b, pool_x, pool_y, direct_x, direct_y] =
        flows.map(|flow| case.continuous(0.0..=f64::INFINITY, [unit * flow, 0.0]));
    let sulfur = case.continuous(1.0..=3.0, [concentration, 2.0]);
    let (x, y) = (&pool_x + &direct_x, &pool_y + &direct_y);
    case.equal(&a + &b - &pool_x - &pool_y, 0.0);
    case.equal(&a * 3.0 + &b - &sulfur * (&pool_x + &pool_y), 0.0);
    case.at_most(&sulfur * pool_x + &direct_x * 2.0 - &x * 2.5, 0.0);
    case.at_most(&sulfur * pool_y + &direct_y * 2.0 - &y * 1.5, 0.0);
    case.at_most(x.clone(), unit * demand);
    case.at_most(y.clone(), unit * 2.0);
    let direct = direct_x + direct_y;
    case.costs.push((&a * 6.0 + &b * price + &direct * 10.0 - x * 9.0 - y * 15.0) * currency);
    a + b + direct
}

/// A ring of pools that cost something to open, each of which feeds two products.
fn network(case: &mut Case, pools: usize, random: &mut SmallRng) {
    case.truth = Truth::PlantedIsFeasible;
    // The flows into each product, with their concentrations.
    let mut blends = vec![Vec::new(); pools];
    for pool in 0..pools {
        let sources = [(); 4].map(|()| {
            let flow = case.continuous(0.0..=40.0, [integer(random, 1..=20), 0.0]);
            let sulfur = decimal(random, 0.5..=4.0);
            case.costs.push(&flow * (decimal(random, 14.0..=18.0) - 3.0 * sulfur));
            (flow, Formula::from(sulfur))
        });
        let [pooled @ .., direct] = sources;
        let (inflow, load) = totals(&pooled);
        let (amount, share) = (inflow.value(&case.planted), integer(random, 1..=7) / 8.0);
        let sulfur = case.continuous(0.0..=4.0, [load.value(&case.planted) / amount, 2.0]);
        let outflows = [share, 1.0 - share].map(|share| case.continuous(0.0..=80.0, [share * amount, 0.0]));
        let (outflow, open) = (outflows.iter().sum::<Formula>(), case.binary([true, false]));
        case.costs.push(&open * integer(random, 0..=60));
        case.at_most(&inflow - open * 80.0, 0.0);
        case.equal(inflow - &outflow, 0.0);
        case.equal(load - &sulfur * outflow, 0.0);
        for (offset, flow) in outflows.into_iter().enumerate() {
            blends[(pool + offset) % pools].push((flow, sulfur.clone()));
        }
        blends[pool].push(direct);
    }
    for blend in blends {
        let (amount, load) = totals(&blend);
        let limit = (100.0 * (&load / &amount).value(&case.planted)).ceil() / 100.0;
        case.at_most(load - &amount * limit, 0.0);
        case.costs.push(&amount * (3.0 * limit - decimal(random, 17.0..=21.0)));
        case.side_constraint(amount);
    }
}

/// The sum of the flows, and the sulfur in it.
fn totals(flows: &[(Formula, Formula)]) -> (Formula, Formula) {
    (flows.iter().map(|(flow, _)| flow).sum(), flows.iter().map(|(flow, sulfur)| flow * sulfur).sum())
}
