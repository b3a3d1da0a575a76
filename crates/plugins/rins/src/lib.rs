//! Relaxation induced neighbourhood search: fix the integers on which the incumbent and a
//! relaxation agree, and search the rest (Bonami and Gonçalves 2010, section 2.3).

use sleuth_plugin::tolerance::{CLEAR_DISTANCE, NOISE};
use sleuth_plugin::tools::{Neighbourhood, Structure, pick};
use sleuth_plugin::{
    Heuristic, HeuristicContext, NlpRequest, Registry, Schedule, SubLimits, choice, settings,
};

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
        /// Whether to fix more or fewer variables, so that about half the sub-solves finish.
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
        |settings: &Settings| Rins { settings: settings.clone(), neighbourhood: None },
    );
}

struct Rins {
    settings: Settings,
    neighbourhood: Option<Neighbourhood>,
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
        // If the size calls for more or fewer fixings, those near one variable stay free.
        let seed = integers[pick(context, integers.len())];
        let mut order = structure.spread_from(context, seed);
        order.retain(|j| integers.binary_search(j).is_ok());
        order.sort_by_key(|&j| agrees(j));
        let mut limits = SubLimits::nodes(self.settings.nodes);
        limits.solutions = self.settings.solutions;
        limits.cutoff = cutoff(best.objective, self.settings.min_improvement);
        self.neighbourhood.take_if(|_| !self.settings.adaptive);
        let freedom =
            if self.settings.adaptive { (1.0 - agreement).min(0.25) } else { 1.0 - agreement - NOISE };
        let neighbourhood = self.neighbourhood.get_or_insert(Neighbourhood::new(freedom));
        neighbourhood.search(context, &order, &best.point, &limits);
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
