//! The outer-approximation pump of Bonami, Cornuéjols, Lodi and Margot, and its nonconvex form by
//! D'Ambrosio, Frangioni, Liberti and Lodi.

use std::collections::VecDeque;

use sleuth_plugin::tolerance::{CLEAR_DISTANCE, ROUGH_DISTANCE};
use sleuth_plugin::tools::{Structure, is_whole, propose_and_polish};
use sleuth_plugin::{Heuristic, HeuristicContext, Interval, Proposal, settings};

use crate::milp::Milp;
use crate::projection::{Norm, project_on_nlp, relaxed_point};

settings! {
    /// The settings of the outer-approximation pump.
    pub struct Settings {
        /// Whether to go on after a solution, with a bound on the objective.
        iterated: bool = true;
        /// The most iterations in one call.
        iterations: usize = 30;
        /// The most nodes in one MILP.
        nodes: u64 = 2000;
        /// The most random starts after a nonconvex projection has failed.
        restarts: usize = 2;
        /// The number of recent roundings that stay forbidden.
        tabu: usize = 30;
    }
}

pub(crate) struct OuterPump {
    settings: Settings,
    is_first: bool,
    tabu: VecDeque<Vec<f64>>,
}

impl OuterPump {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), is_first: true, tabu: VecDeque::new() }
    }

    fn pump(&mut self, context: &mut dyn HeuristicContext, integers: &[usize]) -> Option<()> {
        let Settings { iterated, iterations, nodes, restarts, tabu } = self.settings;
        let mut milp = Milp::new(context);
        milp.demand_improvement(context);
        self.tabu.iter().for_each(|old| milp.exclude(context, integers, old));
        let mut point = relaxed_point(context, std::mem::take(&mut self.is_first))?;
        let weights: Vec<_> = integers.iter().map(|&j| (j, 1.0)).collect();
        for _ in 0..iterations {
            context.count("iterations", 1);
            let mut rounded = milp.nearest(context, &weights, &point, nodes)?;
            rounded.truncate(point.len());
            let mut proposal = propose_and_polish(context, &rounded);
            if proposal == Proposal::Rejected
                && let Some(projected) = project_on_nlp(context, integers, &rounded, Norm::L2, restarts)
            {
                point = projected;
                if integers
                    .iter()
                    .all(|&j| is_whole(point[j]) || (point[j] - rounded[j]).abs() < ROUGH_DISTANCE)
                {
                    proposal = context.polish(&point);
                } else if context.is_convex() {
                    // The plane through the projection, normal to the step, has the convex set on one side.
                    let normal = integers.iter().map(|&j| (j, point[j] - rounded[j]));
                    let normal: Vec<_> = normal.filter(|term| term.1.abs() > CLEAR_DISTANCE).collect();
                    let side: f64 = normal.iter().map(|&(j, slope)| slope * point[j]).sum();
                    milp.add_row(normal, Interval::at_least(side - 0.1 * ROUGH_DISTANCE));
                    milp.add_tangents(context, &point);
                }
            }
            milp.exclude(context, integers, &rounded);
            self.tabu.push_front(rounded);
            self.tabu.truncate(tabu);
            if context.should_stop() || (!iterated && proposal != Proposal::Rejected) {
                break;
            }
            if proposal == Proposal::Improved {
                milp.demand_improvement(context);
            }
        }
        Some(())
    }
}

impl Heuristic for OuterPump {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let structure = Structure::of(context);
        if !structure.integers.is_empty() && (self.settings.iterated || context.incumbent().is_none()) {
            self.pump(context, &structure.integers);
        }
    }
}
