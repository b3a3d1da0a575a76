//! Undercover branching (Berthold and Gleixner 2013): prefer the variables of a cover, since a node
//! in which those are fixed is a MIP. The rule only narrows the candidates, for any rule to follow.

use std::sync::Arc;

use sleuth_cover::{Cover, Structure, Weights};
use sleuth_plugin::{Branching, BranchingContext, BranchingRule, Candidate, Registry, SubLimits, settings};

settings! {
    /// The settings of Undercover branching.
    pub struct Settings {
        /// Use a cover with as few continuous variables as possible, rather than a smallest one.
        prefer_integers: bool = false;
        /// Narrow the fractional integer candidates.
        integer: bool = true;
        /// Narrow the spatial candidates.
        spatial: bool = true;
        /// If no fractional variable is in the cover, split an integral one of the cover whose term is violated.
        eager: bool = false;
        /// Hand a node that has become linear to the sub-MIP back end, for this many nodes; 0 never does.
        submip_nodes: u64 = 0;
    }
}

/// Adds the branching rule `undercover`.
pub fn register(registry: &mut Registry) {
    let summary = "Narrows the candidates to a cover of the nonlinear terms, and passes them on.";
    registry.add_branching_rule("undercover", summary, |settings: &Settings| UndercoverBranching {
        settings: settings.clone(),
        prepared: None,
        pause: 0,
        failures: 0,
    });
}

struct UndercoverBranching {
    settings: Settings,
    prepared: Option<Prepared>,
    /// The number of linear nodes to keep before the next is handed over.
    pause: u64,
    /// The number of nodes in a row that the back end left unfinished.
    failures: u32,
}

struct Prepared {
    structure: Arc<Structure>,
    cover: Cover,
    /// The last node that was seen to be linear. The rule may be asked more than once at a node.
    linear_node: Option<u64>,
}

impl BranchingRule for UndercoverBranching {
    fn branch(&mut self, context: &mut dyn BranchingContext) -> Branching {
        let prepared = self.prepared.get_or_insert_with(|| Prepared::new(context, &self.settings));
        if prepared.cover.variables.is_empty() {
            return Branching::Pass;
        }
        if prepared.structure.graph.is_covered_by(|variable| context.bounds(variable).is_point()) {
            if prepared.linear_node.replace(context.nodes()) != Some(context.nodes()) {
                context.count("linear_nodes", 1);
                self.hand_over(context);
            }
            return Branching::Pass;
        }
        let in_cover = |variable: usize| prepared.cover.contains(variable);
        if self.settings.eager
            && !context.candidates().iter().any(|c| c.spatial || c.variable.is_some_and(in_cover))
        {
            let problem = context.problem();
            context.add_spatial_candidates(&|variable| {
                in_cover(variable) && problem.variables[variable].integer
            });
        }
        let Some(kept) = narrow(context.candidates(), &prepared.cover, &self.settings) else {
            return Branching::Pass;
        };
        context.count("affected", 1);
        Branching::Narrow(kept)
    }
}

impl UndercoverBranching {
    /// Lets the back end solve a linear node. Each failure doubles the pause before the next try,
    /// since the node's descendants are linear too.
    fn hand_over(&mut self, context: &mut dyn BranchingContext) {
        if self.settings.submip_nodes == 0 || self.pause > 0 {
            self.pause = self.pause.saturating_sub(1);
        } else if context.solve_node(&SubLimits::nodes(self.settings.submip_nodes)) {
            context.count("solved_nodes", 1);
            self.failures = 0;
        } else {
            self.pause = self.settings.submip_nodes.saturating_mul(1 << self.failures.min(30));
            self.failures += 1;
        }
    }
}

impl Prepared {
    fn new(context: &mut dyn BranchingContext, settings: &Settings) -> Self {
        let (structure, problem) = (Structure::shared(context), context.problem());
        let is_integer = structure.cover.variables.iter().all(|&j| problem.variables[j].integer);
        let cover = if settings.prefer_integers && !is_integer {
            structure.graph.cover_in(&Weights::Type.of(&problem, &[], &[], &[]), context)
        } else {
            structure.cover.clone()
        };
        Self { structure, cover, linear_node: None }
    }
}

/// Figure 2 of the paper: the positions of the candidates in the cover, if some are and some are not.
///
/// Two kinds of spatial candidate stay as well, because splitting the cover may never mend their
/// terms: those for a subexpression, and those that are unbounded.
fn narrow(candidates: &[Candidate], cover: &Cover, settings: &Settings) -> Option<Vec<usize>> {
    let is_covered = |candidate: &Candidate| candidate.variable.is_some_and(|j| cover.contains(j));
    let stays = |candidate: &Candidate| match candidate.spatial {
        _ if is_covered(candidate) => true,
        true => !settings.spatial || candidate.variable.is_none() || !candidate.bounds.is_bounded(),
        false => !settings.integer,
    };
    let kept: Vec<usize> = (0..candidates.len()).filter(|&position| stays(&candidates[position])).collect();
    (candidates.iter().any(is_covered) && kept.len() < candidates.len()).then_some(kept)
}

#[cfg(test)]
mod tests {
    use sleuth_plugin::Interval;

    use super::*;

    fn kept(candidates: &[(Option<usize>, f64)], spatial: bool, settings: &Settings) -> Option<Vec<usize>> {
        let candidate =
            |&(variable, upper): &_| Candidate::new(variable, spatial, 0.5, Interval::new(0.0, upper), 0.5);
        let cover = Cover { variables: vec![2, 4], minimum: true, work: 0 };
        narrow(&candidates.iter().map(candidate).collect::<Vec<_>>(), &cover, settings)
    }

    #[test]
    fn candidates_are_narrowed_only_where_they_meet_the_cover() {
        let ([a, b, c, d], settings) = ([1, 2, 3, 4].map(|j| (Some(j), 1.0)), Settings::default());
        for spatial in [false, true] {
            assert_eq!(kept(&[a, b, c, d], spatial, &settings), Some(vec![1, 3]));
            assert_eq!(kept(&[a, c], spatial, &settings), None);
            assert_eq!(kept(&[b, d], spatial, &settings), None);
        }
    }

    #[test]
    fn auxiliary_and_unbounded_spatial_candidates_stay() {
        let candidates = [(Some(1), 1.0), (None, 1.0), (Some(3), f64::INFINITY), (Some(4), 1.0)];
        assert_eq!(kept(&candidates, true, &Settings::default()), Some(vec![1, 2, 3]));
        assert_eq!(kept(&candidates[..3], true, &Settings::default()), None);
    }

    #[test]
    fn each_kind_of_narrowing_can_be_switched_off() {
        let candidates = [(Some(1), 1.0), (Some(2), 1.0)];
        assert_eq!(kept(&candidates, true, &Settings { spatial: false, ..Settings::default() }), None);
        assert_eq!(kept(&candidates, false, &Settings { integer: false, ..Settings::default() }), None);
    }
}
