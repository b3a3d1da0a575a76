//! The pump that rounds directly.

use std::collections::VecDeque;

use sleuth_plugin::tolerance::ROUGH_DISTANCE;
use sleuth_plugin::tools::{Structure, is_whole, pick, propose_and_polish};
use sleuth_plugin::{Heuristic, HeuristicContext, Proposal, choice, settings};

use crate::projection::{Norm, project_on_lp, project_on_nlp, relaxed_point};
use crate::rounding::{Rounding, choose_one_rows, farthest, flip, round_by_propagation, round_with_groups};

/// A rounding that was seen within this many iterations is a cycle.
const MEMORY: usize = 3;

choice! {
    /// What the pump projects on.
    pub enum Projection {
        /// The NLP and the LP in turn.
        Auto = "auto",
        /// The continuous relaxation.
        Nlp = "nlp",
        /// The LP relaxation.
        Lp = "lp",
    }
}

settings! {
    /// The settings of the feasibility pump.
    pub struct Settings {
        /// The relaxation to project on: "nlp", "lp", or "auto" for each in turn.
        projection: Projection = Projection::Auto;
        /// The distance in the NLP: "l1" or "l2".
        norm: Norm = Norm::L1;
        /// How to round: "nearest", "gub", "propagation", or "auto" for each in turn.
        rounding: Rounding = Rounding::Auto;
        /// The most variables to flip when the rounding repeats itself.
        flips: usize = 5, within 1..=1_000_000;
        /// The most iterations in one attempt.
        iterations: usize = 60;
        /// The most attempts in one call.
        attempts: usize = 12;
    }
}

pub(crate) struct Pump {
    settings: Settings,
    attempts: usize,
}

impl Heuristic for Pump {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let structure = Structure::of(context);
        for _ in 0..self.settings.attempts {
            // The first attempt starts from the relaxation's optimum, and often beats a rough incumbent.
            let is_needed = context.incumbent().is_none() || self.attempts == 0;
            if structure.integers.is_empty() || !is_needed || context.should_stop() {
                return;
            }
            context.leave_node();
            self.attempt(context, &structure.integers);
            self.attempts += 1;
        }
    }
}

impl Pump {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), attempts: 0 }
    }

    fn attempt(&self, context: &mut dyn HeuristicContext, integers: &[usize]) -> Option<()> {
        let Settings { projection, norm, rounding, iterations, .. } = self.settings;
        let wants_lp =
            projection == Projection::Lp || (projection == Projection::Auto && self.attempts % 2 == 1);
        let lp_point = context.lp_point().filter(|_| wants_lp);
        let turns = [Rounding::Propagation, Rounding::Nearest, Rounding::Propagation, Rounding::Gub];
        let rounding = if rounding == Rounding::Auto { turns[self.attempts / 2 % 4] } else { rounding };
        let groups = if rounding == Rounding::Gub { choose_one_rows(&context.problem()) } else { Vec::new() };
        let mut point = match &lp_point {
            Some(point) => point.to_vec(),
            None => relaxed_point(context, self.attempts == 0)?,
        };
        let mut recent: VecDeque<Vec<f64>> = VecDeque::new();
        for _ in 0..iterations {
            context.count("iterations", 1);
            context.charge(20 * point.len() as u64);
            let mut rounded = match rounding {
                Rounding::Propagation => round_by_propagation(context, &point, integers, &[]),
                _ => round_with_groups(&point, integers, &groups),
            };
            let age = recent.iter().position(|old| integers.iter().all(|&j| old[j] == rounded[j]));
            if let Some(age) = age {
                let flipped = self.escape(context, age == 0, &point, &rounded, integers);
                flipped.iter().for_each(|&j| rounded[j] = flip(rounded[j], point[j], context.bounds(j)));
                if rounding == Rounding::Propagation {
                    rounded = round_by_propagation(context, &rounded, integers, &flipped);
                }
            }
            point = match lp_point {
                Some(_) => project_on_lp(context, integers, &rounded, &point)?,
                None => project_on_nlp(context, integers, &rounded, norm, 2)?,
            };
            // A squared distance is flat near zero, so its minimiser is only roughly integral.
            let has_met = |&j: &usize| is_whole(point[j]) || (point[j] - rounded[j]).abs() < ROUGH_DISTANCE;
            let found =
                integers.iter().all(has_met) && propose_and_polish(context, &point) != Proposal::Rejected;
            if found || context.should_stop() {
                break;
            }
            recent.push_front(rounded);
            recent.truncate(MEMORY);
        }
        Some(())
    }

    /// The variables to flip: the farthest ones after a stall, and random ones after a cycle.
    fn escape(
        &self,
        context: &mut dyn HeuristicContext,
        is_stall: bool,
        point: &[f64],
        rounded: &[f64],
        integers: &[usize],
    ) -> Vec<usize> {
        context.count(if is_stall { "stalls" } else { "cycles" }, 1);
        let count = 1 + pick(context, self.settings.flips);
        let flipped = if is_stall { farthest(point, rounded, integers, count) } else { Vec::new() };
        if !flipped.is_empty() {
            return flipped;
        }
        let is_hit = |&j: &usize| (point[j] - rounded[j]).abs() + (context.random() - 0.3).max(0.0) > 0.5;
        integers.iter().copied().filter(is_hit).collect()
    }
}
