//! Iterative rounding (Nannicini and Belotti): the MILP points nearest to one NLP optimum, one
//! after the other, each followed by a local NLP solve. Each that fails contracts the MILP by outer
//! approximation cuts and a no-good.

use sleuth_plugin::tools::{Structure, propose_and_polish};
use sleuth_plugin::{Heuristic, HeuristicContext, Proposal, settings};

use crate::milp::Milp;
use crate::projection::relaxed_point;

settings! {
    /// The settings of iterative rounding.
    pub struct Settings {
        /// The most roundings of one NLP optimum.
        roundings: usize = 10;
        /// The most nodes in one MILP.
        nodes: u64 = 1000;
    }
}

pub(crate) struct IterativeRounding {
    settings: Settings,
    is_first: bool,
}

impl IterativeRounding {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), is_first: true }
    }
}

impl Heuristic for IterativeRounding {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let (structure, problem) = (Structure::of(context), context.problem());
        if structure.integers.is_empty() {
            return;
        }
        let mut milp = Milp::new(context);
        let Some(centre) = relaxed_point(context, std::mem::take(&mut self.is_first)) else { return };
        if context.is_convex() {
            milp.add_tangents(context, &centre);
        }
        milp.demand_improvement(context);
        // Staying close in the nonlinear variables keeps the rows nearly satisfied.
        let weight = |j: usize| match problem.variables[j].integer {
            true => Some((j, 1.0)),
            false => structure.nonlinear[j].then(|| (j, 1.0 / centre[j].abs().max(1.0))),
        };
        let weights: Vec<_> = (0..centre.len()).filter_map(weight).collect();
        for _ in 0..self.settings.roundings {
            let Some(rounded) = milp.nearest(context, &weights, &centre, self.settings.nodes) else { return };
            context.count("iterations", 1);
            if propose_and_polish(context, &rounded[..centre.len()]) == Proposal::Improved
                || context.should_stop()
            {
                return;
            }
            milp.cut_off(context, &rounded);
            milp.exclude(context, &structure.integers, &rounded);
        }
    }
}
