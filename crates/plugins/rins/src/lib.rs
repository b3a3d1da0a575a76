//! Relaxation induced neighbourhood search: fix the integers on which the incumbent and a
//! relaxation agree, and search the rest (Bonami and Gonçalves 2010, section 2.3).

use std::collections::VecDeque;

use sleuth_plugin::tolerance::{CLEAR_DISTANCE, NOISE};
use sleuth_plugin::tools::{Agreement, Structure, shuffle};
use sleuth_plugin::{
    Heuristic, HeuristicContext, NlpRequest, Registry, Schedule, SubLimits, choice, settings,
};

/// The number of earlier relaxations that may widen a neighbourhood.
const REMEMBERED: usize = 8;

choice! {
    /// The relaxation that the incumbent is compared with.
    pub enum Reference {
        /// The node's LP.
        Lp = "lp",
        /// The node's NLP.
        Nlp = "nlp",
    }
}

settings! {
    /// The settings of RINS.
    pub struct Settings {
        /// The relaxation to compare the incumbent with: "lp" or "nlp".
        reference: Reference = Reference::Lp;
        /// The least share of the integer variables that must agree.
        min_fixed: f64 = 0.1, within 0.0..=1.0;
        /// The least improvement, relative to the size of the incumbent's objective.
        min_improvement: f64 = 1e-4, within 0.0..=1.0;
        /// Whether to bound the changes in a large neighbourhood, and to widen a small one by earlier relaxations.
        adaptive: bool = true;
        /// The most nodes in a sub-solve.
        nodes: u64 = 1000;
        /// A sub-solve ends after this many improving solutions.
        solutions: u64 = 3, within 1..=u64::MAX;
    }
}

/// Adds the heuristic `rins`.
pub fn register(registry: &mut Registry) {
    let summary = "Fixes the integers on which the incumbent and the relaxation agree, and solves the rest.";
    registry.add_heuristic(
        "rins",
        summary,
        Schedule::every(1).priority(200).cost(5.0).effort(1.5),
        |settings: &Settings| Rins {
            settings: settings.clone(),
            agreement: Agreement::new(settings.adaptive),
            earlier: VecDeque::new(),
        },
    );
}

struct Rins {
    settings: Settings,
    agreement: Agreement,
    /// The relaxations of the latest calls.
    earlier: VecDeque<Vec<f64>>,
}

impl Heuristic for Rins {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let structure = Structure::of(context);
        let (Some(best), Some(lp_point)) = (context.incumbent(), context.lp_point()) else { return };
        let integers = &structure.integers;
        if integers.is_empty() {
            return;
        }
        let relaxed = match self.settings.reference {
            Reference::Lp => Some(lp_point.to_vec()),
            Reference::Nlp => context.solve_nlp(&NlpRequest::new(&lp_point)).into_point(),
        };
        let Some(relaxed) = relaxed else { return };
        let agrees = |j: usize| (relaxed[j] - best.point[j]).abs() <= CLEAR_DISTANCE;
        let agreement = integers.iter().filter(|&&j| agrees(j)).count() as f64 / integers.len() as f64;
        if agreement < self.settings.min_fixed {
            return;
        }
        let mut limits = SubLimits::nodes(self.settings.nodes);
        limits.solutions = self.settings.solutions;
        limits.cutoff = cutoff(best.objective, self.settings.min_improvement);
        let mut earlier: Vec<_> = self.earlier.iter().map(|point| &point[..]).collect();
        shuffle(context, &mut earlier);
        self.agreement.search(context, &best.point, &relaxed, &earlier, &limits);
        if !self.earlier.contains(&relaxed) {
            self.earlier.push_front(relaxed);
            self.earlier.truncate(REMEMBERED);
        }
    }
}

/// A value below `objective`, whatever its sign.
fn cutoff(objective: f64, improvement: f64) -> f64 {
    objective - (improvement * objective.abs()).max(NOISE)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_cutoff_is_below_positive_negative_and_zero_objectives() {
        assert_eq!(
            [100.0, -100.0, 0.0].map(|objective| super::cutoff(objective, 0.01)),
            [99.0, -101.0, -1e-9]
        );
    }
}
