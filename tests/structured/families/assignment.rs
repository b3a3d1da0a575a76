//! Assignments of jobs to agents.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;

use super::integer;
use crate::case::{Case, Truth};
use crate::formula::Formula;

pub fn add(case: &mut Case, size: usize, random: &mut SmallRng) -> &'static str {
    match random.random_range(0..4) {
        0 => one_to_one(case, size, false, random),
        1 => one_to_one(case, size, true, random),
        _ => generalised(case, size, random),
    }
}

/// Planted duals prove the optimum: its reduced costs are zero, and no other is negative. Each
/// product is zero there, and its weight takes no more than the reduced cost of one of its factors.
fn one_to_one(case: &mut Case, size: usize, quadratic: bool, random: &mut SmallRng) -> &'static str {
    let count = size.isqrt().max(3);
    let mut agent_of: Vec<usize> = (0..count).collect();
    agent_of.shuffle(random);
    let agent_duals: Vec<f64> = (0..count).map(|_| integer(random, 0..=50)).collect();
    let first = case.variables.len();
    let pair = |job: usize, agent: usize| Formula::Variable(first + job * count + agent);
    for job in 0..count {
        let job_dual = integer(random, 0..=50);
        for agent in 0..count {
            let is_planted = agent_of[job] == agent;
            let chosen = case.binary([is_planted, job == agent]);
            let reduced_cost = if is_planted { 0.0 } else { integer(random, 0..=20) };
            case.costs.push(&chosen * (job_dual + agent_duals[agent] + reduced_cost));
            if quadratic && !is_planted && random.random_bool(0.5) {
                let other = pair((job + 1) % count, random.random_range(0..count));
                case.costs.push(chosen * other * integer(random, -(reduced_cost as i32)..=10));
            }
        }
    }
    for one in 0..count {
        case.equal((0..count).map(|agent| pair(one, agent)).sum(), 1.0);
        case.equal((0..count).map(|job| pair(job, one)).sum(), 1.0);
    }
    if quadratic { "quadratic" } else { "linear" }
}

/// Agents have capacities, and the cheap ones are slow.
fn generalised(case: &mut Case, size: usize, random: &mut SmallRng) -> &'static str {
    case.truth = Truth::PlantedIsFeasible;
    let agents = (size.isqrt() / 2).max(2);
    let mut loads = vec![Vec::new(); agents];
    for _ in 0..size.div_ceil(agents) {
        let known = [(); 2].map(|()| random.random_range(0..agents));
        let choices: Vec<_> = (0..agents).map(|agent| case.binary(known.map(|own| own == agent))).collect();
        for (chosen, load) in choices.iter().zip(&mut loads) {
            let time = integer(random, 5..=50);
            load.push(chosen * time);
            case.costs.push(chosen * (60.0 - time + integer(random, -8..=8)));
        }
        case.equal(choices.iter().sum(), 1.0);
    }
    loads.into_iter().for_each(|load| case.side_constraint(Formula::Sum(load)));
    "generalised"
}
