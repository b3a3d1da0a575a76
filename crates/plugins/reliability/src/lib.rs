//! Reliability branching (Achterberg, Koch and Martin 2005): strong branching on a candidate until
//! its pseudocosts can be trusted.

use sleuth_plugin::tolerance::NOISE;
use sleuth_plugin::{Branching, BranchingContext, BranchingRule, Candidate, Gains, Registry, settings};

settings! {
    /// The settings of reliability branching.
    pub struct Settings {
        /// The observations in each direction after which an integer candidate's pseudocosts are trusted.
        threshold: u32 = 4;
        /// The same for a spatial candidate.
        spatial_threshold: u32 = 4;
        /// Strong branching ends after this many candidates in a row that are not the best.
        lookahead: usize = 8;
        /// The most simplex iterations for one child.
        iterations: u64 = 100;
    }
}

/// Adds the branching rule `reliability`.
pub fn register(registry: &mut Registry) {
    let summary = "Uses pseudocosts, and strong branching where they rest on too few observations.";
    registry.add_branching_rule("reliability", summary, |settings: &Settings| Reliability(settings.clone()));
}

struct Reliability(Settings);

impl BranchingRule for Reliability {
    fn branch(&mut self, context: &mut dyn BranchingContext) -> Branching {
        let (settings, mut candidates) = (&self.0, context.candidates().to_vec());
        if candidates.len() == 1 {
            return Branching::Decide(0);
        }
        let ratings = Candidate::ratings(&candidates);
        let threshold = |spatial| if spatial { settings.spatial_threshold } else { settings.threshold };
        let mut order: Vec<usize> = (0..candidates.len()).collect();
        order.sort_by(|&a, &b| ratings[b].total_cmp(&ratings[a]));
        let untrusted =
            |&position: &usize| candidates[position].observations < threshold(candidates[position].spatial);
        context.foresee(&order.iter().copied().filter(untrusted).collect::<Vec<_>>());
        let (mut best, mut failures) = (f64::NEG_INFINITY, 0);
        // Guesses cannot compete with candidates that are trusted or were tried.
        let mut known = vec![false; candidates.len()];
        for position in order {
            let candidate = &mut candidates[position];
            if candidate.observations < threshold(candidate.spatial) {
                let Some(gains) = context.strong_branch(position, settings.iterations) else { break };
                if gains.down == f64::INFINITY || gains.up == f64::INFINITY {
                    return Branching::Decide(position);
                }
                candidate.predicted = gains;
            }
            known[position] = true;
            let score = Gains::score(candidate.predicted, NOISE);
            (best, failures) = if score > best { (score, 0) } else { (best, failures + 1) };
            if failures >= settings.lookahead {
                break;
            }
        }
        let any_known = known.contains(&true);
        let ratings = Candidate::ratings(&candidates).into_iter().zip(known);
        Branching::highest(ratings.map(|(rating, known)| if known || !any_known { rating } else { -1.0 }))
    }
}
