//! Simulated annealing over feasible points, with compound moves.

use rand::Rng;
use sleuth_plugin::tolerance::NOISE;
use sleuth_plugin::tools::{Structure, propose_and_polish};
use sleuth_plugin::{Heuristic, HeuristicContext, settings};

use crate::chain::Chain;
use crate::walker::{Mark, Walker};

/// The moves that are tried to learn the scale of the objective's changes.
const CALIBRATION: usize = 60;
/// The temperature falls to this share of its first value.
const COOLING: f64 = 0.05;

settings! {
    /// The settings of simulated annealing.
    pub struct Settings {
        /// The most repairs that may follow one move.
        repairs: usize = 8;
        /// The moves per integer variable in the first run. Later runs get longer.
        sweeps: usize = 10, within 1..=1_000_000;
    }
}

pub(crate) struct Annealing {
    settings: Settings,
    sweeps: usize,
    runs: usize,
}

impl Annealing {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), sweeps: settings.sweeps, runs: 0 }
    }
}

impl Heuristic for Annealing {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let (Some(best), structure) = (context.incumbent(), Structure::of(context)) else { return };
        let mut movable = structure.integers.clone();
        movable.retain(|&j| !context.global_bounds(j).is_point());
        let Some(walker) = (!movable.is_empty()).then(|| Walker::new(context, &best.point)).flatten() else {
            return;
        };
        let chain = Chain::new(best.point.len(), self.settings.repairs);
        let mut run = Run { walker, chain, movable };
        let Some(scale) = run.typical_loss() else { return run.walker.settle(context) };
        // Hot runs forget the incumbent, and cool ones refine it.
        let heat = [0.1, 0.4, 0.03, 1.0][self.runs % 4];
        let moves = self.sweeps.saturating_mul(run.movable.len());
        let (point, finished) = run.cool(context, heat * scale, moves);
        self.runs += 1;
        self.sweeps = if finished { self.sweeps.saturating_mul(2) } else { (self.sweeps * 2 / 3).max(1) };
        if let Some(point) = point {
            propose_and_polish(context, &point);
        }
    }
}

struct Run {
    walker: Walker,
    chain: Chain,
    movable: Vec<usize>,
}

impl Run {
    /// Makes a random compound move, and returns the objective's change if the point is feasible.
    fn try_move(&mut self) -> Option<f64> {
        let (place, before) = (self.walker.pick(self.movable.len()), self.walker.objective());
        let variable = self.movable[place];
        let (now, bounds) = (self.walker.point()[variable], self.walker.bounds[variable]);
        let mut step = if self.walker.rng.random() { 1.0 } else { -1.0 };
        if bounds.width() > 2.0 && self.walker.pick(4) == 0 {
            step *= bounds.width().min(1e3).powf(self.walker.rng.random()).floor();
        }
        let value = if bounds.contains(now + step) { now + step } else { bounds.clamp(now - step) };
        self.chain.make(&mut self.walker, variable, value).then(|| self.walker.objective() - before)
    }

    /// The median change of the objective by a feasible move, if some move changes it.
    fn typical_loss(&mut self) -> Option<f64> {
        let mut changes = Vec::new();
        for _ in 0..CALIBRATION {
            changes.extend(self.try_move().map(f64::abs).filter(|&change| change > NOISE));
            self.walker.undo(Mark::default());
        }
        changes.sort_by(f64::total_cmp);
        changes.get(changes.len() / 2).copied()
    }

    /// Returns the best point if it beats the first, and whether there was time for all `moves`.
    fn cool(
        &mut self,
        context: &mut dyn HeuristicContext,
        mut heat: f64,
        moves: usize,
    ) -> (Option<Vec<f64>>, bool) {
        let (mut record, mut best) = (self.walker.objective(), None::<Vec<f64>>);
        let (factor, mut made) = (COOLING.powf(1.0 / moves as f64), 0);
        while made < moves && self.walker.may_continue(context) {
            (made, heat) = (made + 1, heat * factor);
            let change = self.try_move().unwrap_or(f64::INFINITY);
            if change > 0.0
                && (change > 20.0 * heat || self.walker.rng.random::<f64>() > (-change / heat).exp())
            {
                self.walker.undo(Mark::default());
                continue;
            }
            self.walker.commit();
            if self.walker.objective() < record - NOISE * record.abs() {
                record = self.walker.objective();
                self.walker.point().clone_into(best.get_or_insert_default());
            }
        }
        self.walker.settle(context);
        context.count("moves", made as u64);
        (best, made == moves)
    }
}
