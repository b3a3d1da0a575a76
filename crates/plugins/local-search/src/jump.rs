//! Feasibility Jump (Luteberget and Sartor 2023), for nonlinear rows too.
//!
//! Each step takes the best of a few moves that would each satisfy a violated row. Where none
//! lowers the weighted violation, the violated rows gain weight.

use rand::Rng;
use sleuth_plugin::tolerance::{NOISE, PLAIN_MISS};
use sleuth_plugin::tools::{propose_and_polish, sample_near};
use sleuth_plugin::{Heuristic, HeuristicContext, Proposal, settings};

use crate::walker::Walker;

/// The share of its objective by which the next solution must be better.
const LEAST_IMPROVEMENT: f64 = 1e-3;

settings! {
    /// The settings of Feasibility Jump.
    pub struct Settings {
        /// The most moves to compare in one step.
        samples: usize = 24, within 1..=1_000_000;
        /// A walk ends after this many steps per variable without fewer violated rows.
        patience: usize = 20;
    }
}

pub(crate) struct Jump {
    settings: Settings,
    walks: usize,
}

impl Heuristic for Jump {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let problem = context.problem();
        if !problem.variables.iter().any(|variable| variable.integer) {
            return;
        }
        let mut start = match (context.incumbent(), context.lp_point()) {
            (Some(best), _) => best.point.clone(),
            (None, Some(point)) if self.walks % 3 != 2 => point.to_vec(),
            _ => vec![0.0; problem.variables.len()],
        };
        self.walks += 1;
        // A function may be undefined at the first point.
        for _ in 0..3 {
            if let Some(walker) = Walker::new(context, &start) {
                return Walk::new(walker).run(context, &self.settings);
            }
            start.iter_mut().enumerate().for_each(|(j, x)| *x = sample_near(context, j, *x, 0.5));
        }
    }
}

impl Jump {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), walks: 0 }
    }
}

struct Walk {
    walker: Walker,
    /// Per row, what one more unit of weight is: the inverse of its typical coefficient.
    scales: Vec<f64>,
    weights: Vec<f64>,
    /// Per variable, the step until which it may not move.
    resting: Vec<usize>,
    step: usize,
}

impl Walk {
    fn new(walker: Walker) -> Self {
        let scale = |row: usize| {
            let members = walker.circuit.members.of(row);
            let size: f64 =
                members.iter().map(|member| if member.1.is_nan() { 1.0 } else { member.1.abs() }).sum();
            members.len().max(1) as f64 / size.max(NOISE)
        };
        let scales: Vec<_> = (0..walker.sides.len()).map(scale).collect();
        Self { weights: scales.clone(), scales, resting: vec![0; walker.bounds.len()], step: 0, walker }
    }

    fn run(&mut self, context: &mut dyn HeuristicContext, settings: &Settings) {
        let patience = settings.patience.saturating_mul(self.resting.len() + 10);
        let (mut fewest, mut nearest, mut progress) = (usize::MAX, Vec::new(), 0);
        self.aim_below(context.cutoff());
        while self.step - progress <= patience && self.walker.may_continue(context) {
            if self.walker.violated.is_empty() {
                if !self.walker.refresh() || context.propose(self.walker.point()) == Proposal::Rejected {
                    break;
                }
                nearest = self.walker.point().to_vec();
                self.aim_below(context.cutoff().min(self.walker.objective()));
                (fewest, progress) = (0, self.step);
                if self.walker.violated.is_empty() {
                    break;
                }
            } else if self.walker.violated.len() < fewest {
                (fewest, progress) = (self.walker.violated.len(), self.step);
                nearest.clear();
                nearest.extend_from_slice(self.walker.point());
            }
            self.advance(settings.samples);
        }
        self.walker.settle(context);
        context.count("steps", self.step as u64);
        // The NLP can often mend what is left in the continuous variables.
        propose_and_polish(context, &nearest);
    }

    fn aim_below(&mut self, objective: f64) {
        if objective.is_finite() {
            self.walker.limit_objective(objective - LEAST_IMPROVEMENT * objective.abs() - PLAIN_MISS);
        }
    }

    fn advance(&mut self, samples: usize) {
        let Self { walker, weights, scales, resting, step } = self;
        let (circuit, mut best) = (walker.circuit.clone(), None);
        *step += 1;
        let rows = walker.violated.len().min(3);
        for _ in 0..rows {
            let place = walker.pick(walker.violated.len());
            let row = walker.violated[place] as usize;
            let members = circuit.members.of(row);
            let (first, mut left) = (walker.pick(members.len()), samples.div_ceil(rows));
            for &member in members[first..].iter().chain(&members[..first]) {
                let variable = member.0 as usize;
                let Some(value) = (resting[variable] < *step).then(|| walker.repair(row, member)).flatten()
                else {
                    continue;
                };
                let loss = walker.trial(variable, value, |walker, row, change| {
                    let activity = walker.activities[row];
                    weights[row] * (walker.excess(row, activity + change) - walker.excess(row, activity))
                });
                if loss < best.map_or(f64::INFINITY, |best: (f64, usize, f64)| best.0) {
                    best = Some((loss, variable, value));
                }
                left -= 1;
                if left == 0 {
                    break;
                }
            }
        }
        let is_stuck = best.is_none_or(|best| best.0 > -NOISE);
        if is_stuck {
            walker.violated.iter().for_each(|&row| weights[row as usize] += scales[row as usize]);
        }
        if let Some((_, variable, value)) = best.filter(|_| !is_stuck || walker.rng.random_bool(0.3)) {
            walker.set(variable, value);
            walker.commit();
            resting[variable] = *step + if is_stuck { 2 + walker.pick(8) } else { 1 };
        }
    }
}
