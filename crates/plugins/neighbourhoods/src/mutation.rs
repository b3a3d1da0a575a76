//! Mutation: free a part of the incumbent that is chosen without any relaxation.

use sleuth_plugin::tools::{Neighbourhood, Structure, pick, shuffle};
use sleuth_plugin::{Heuristic, HeuristicContext, SubLimits};

use crate::{Settings, connected_integers};

/// What is freed.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    /// Integers that are close to each other in the rows.
    Connected,
    /// Random nonzero integers, and all that are zero. This suits assignments.
    Nonzero,
    /// Random integers.
    Scattered,
    /// Integers and nonlinear continuous variables that are close to each other.
    Region,
}

pub(crate) struct Mutation {
    limits: SubLimits,
    parts: [(Part, Neighbourhood); 4],
    turn: usize,
}

impl Mutation {
    pub fn new(settings: &Settings) -> Self {
        let parts = [Part::Connected, Part::Nonzero, Part::Region, Part::Scattered];
        Self { limits: settings.limits(), parts: parts.map(|part| (part, Neighbourhood::new(0.3))), turn: 0 }
    }
}

impl Heuristic for Mutation {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let (Some(best), problem) = (context.incumbent(), context.problem()) else { return };
        let (structure, count) = (Structure::of(context), problem.variables.len());
        if structure.integers.is_empty() {
            return;
        }
        let is_nonlinear_continuous = |j: usize| structure.nonlinear[j] && !problem.variables[j].integer;
        let has_regions = !context.is_convex() && (0..count).any(is_nonlinear_continuous);
        let suits = |part| part != Part::Region || has_regions;
        let mut turns = (self.turn..self.turn + 4).map(|turn| turn % 4);
        let Some(turn) = turns.find(|&turn| suits(self.parts[turn].0)) else { return };
        let (part, neighbourhood) = &mut self.parts[turn];
        let mut order = structure.integers.clone();
        match part {
            Part::Connected => order = connected_integers(context, &structure),
            Part::Scattered => shuffle(context, &mut order),
            Part::Nonzero => {
                order.retain(|&j| best.point[j] != 0.0);
                shuffle(context, &mut order);
            }
            Part::Region => {
                let seed = pick(context, count);
                order = structure.spread_from(context, seed);
                order.retain(|&j| structure.nonlinear[j] || problem.variables[j].integer);
            }
        }
        let outcome = neighbourhood.search(context, &order, &best.point, &self.limits);
        // A part that has brought an improvement gets the next turn too.
        self.turn = turn + usize::from(outcome.solutions.is_empty());
    }
}
