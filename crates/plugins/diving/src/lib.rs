//! Diving: bound one fractional variable after another, and solve a relaxation after each.
//!
//! After Bonami and Gonçalves, Heuristics for convex mixed integer nonlinear programs (2010),
//! section 2.1. Each bound is also propagated, and a dead end may be left by backtracking.

mod dive;
mod selection;

use sleuth_plugin::tools::Structure;
use sleuth_plugin::{Heuristic, HeuristicContext, Proposal, Registry, Schedule, choice, settings};

use crate::dive::{Dive, Guide};

choice! {
    /// How the next variable and its direction are chosen.
    pub enum Selection {
        /// The others in turn.
        Auto = "auto",
        /// The one nearest to an integer, towards it.
        Fractional = "fractional",
        /// The least loss of objective per row.
        VectorLength = "vector-length",
        /// The direction that the fewest rows resist.
        Locks = "locks",
        /// The largest fractional part, upward, which settles assignments fastest.
        Up = "up",
        /// Towards the incumbent.
        Guided = "guided",
        /// At random, with the fractional part as the chance of going up.
        Random = "random",
    }
}

settings! {
    /// The settings of a diving heuristic.
    pub struct Settings {
        /// The rule: "fractional", "vector-length", "locks", "up", "guided", "random", or "auto" for each in turn.
        selection: Selection = Selection::Auto;
        /// The share of the integer variables that one step of an NLP or QP dive may fix at their bounds.
        pvf: f64 = 0.2, within 0.0..=1.0;
        /// Whether a step rounds more variables after each one that went well.
        accelerate: bool = true;
        /// How often a dive may return to an earlier step after both sides of a variable have failed.
        backtracks: usize = 4;
        /// The most dives in one call while there is no solution.
        dives: usize = 8, within 1..=1_000_000;
        /// The most nodes for the MILP that ends a dive of `milp-diving`.
        nodes: u64 = 500;
    }
}

/// Adds the heuristics `diving`, `lp-diving`, `qp-diving` and `milp-diving`.
pub fn register(registry: &mut Registry) {
    let every = Schedule::every(1);
    let summary = "Dives on the LP relaxation.";
    let schedule = every.clone().priority(700).cost(2.0).nested();
    registry.add_heuristic("lp-diving", summary, schedule, |s: &Settings| Diving::new(s, Guide::Lp));
    let summary = "Dives on the NLP relaxation.";
    let schedule = every.clone().priority(600).cost(6.0).early();
    registry.add_heuristic("diving", summary, schedule, |s: &Settings| Diving::new(s, Guide::Nlp));
    let summary = "Dives on a quadratic approximation of the NLP relaxation.";
    let schedule = every.clone().priority(390).cost(10.0).disabled();
    registry.add_heuristic("qp-diving", summary, schedule, |s: &Settings| Diving::new(s, Guide::Qp));
    let summary = "Dives until the nonlinear variables can be fixed, and solves the MILP that is left.";
    let schedule = every.priority(400).cost(15.0).effort(0.5).disabled();
    registry
        .add_heuristic("milp-diving", summary, schedule, |s: &Settings| Diving::new(s, Guide::NlpThenMilp));
}

struct Diving {
    settings: Settings,
    guide: Guide,
    dives: usize,
}

impl Diving {
    fn new(settings: &Settings, guide: Guide) -> Self {
        Self { settings: settings.clone(), guide, dives: 0 }
    }

    fn next_selection(&self, has_incumbent: bool) -> Selection {
        use Selection::{Auto, Fractional, Guided, Locks, Random, Up, VectorLength};
        let turns = [Fractional, Up, VectorLength, Guided, Locks, Random];
        match if self.settings.selection == Auto { turns[self.dives % 6] } else { self.settings.selection } {
            Guided if !has_incumbent => Random,
            selection => selection,
        }
    }
}

impl Heuristic for Diving {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let structure = Structure::of(context);
        if structure.integers.is_empty() {
            return;
        }
        for _ in 0..self.settings.dives {
            // Deep nodes of a search without a solution are often dead ends already.
            if self.guide != Guide::Lp && context.random() < 0.5 {
                context.leave_node();
            }
            let selection = self.next_selection(context.incumbent().is_some());
            let dive = Dive {
                settings: &self.settings,
                structure: &structure,
                guide: self.guide,
                selection,
                is_first: self.dives == 0,
            };
            self.dives += 1;
            context.count("dives", 1);
            let proposal = dive.run(context);
            context.backtrack(0);
            if proposal != Proposal::Rejected || context.incumbent().is_some() || context.should_stop() {
                return;
            }
        }
    }
}
