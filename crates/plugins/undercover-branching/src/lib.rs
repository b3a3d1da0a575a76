//! Undercover branching (Berthold and Gleixner 2013): prefer the variables of a cover, since a node
//! in which those are fixed is a MIP. The rule only narrows the candidates, for any rule to follow.

use std::sync::Arc;

use sleuth_cover::{Cooccurrence, Cover, Structure, Weights};
use sleuth_plugin::{
    Branching, BranchingContext, BranchingRule, Candidate, Registry, SubLimits, Variable, settings, tools,
};

/// A selective rule needs this many nonlinear variables for each variable of the cover.
const LEVERAGE: usize = 3;
/// The widest range of a variable in its cover. The other variables would wait too long for a wider one.
const WIDEST: f64 = 1000.0;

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

/// Adds the branching rules `undercover` and `undercover-selective`.
pub fn register(registry: &mut Registry) {
    let summary = "Narrows the candidates to a cover of the nonlinear terms, and passes them on.";
    registry.add_branching_rule("undercover", summary, |settings| UndercoverBranching::new(settings, false));
    let summary = "Narrows the candidates to a cover of few integer variables, if the model has one.";
    registry.add_branching_rule("undercover-selective", summary, |_: &()| {
        UndercoverBranching::new(&Settings::default(), true)
    });
}

struct UndercoverBranching {
    settings: Settings,
    /// Whether it acts only on a small cover of integers, and then offers those whose terms are violated.
    is_selective: bool,
    /// Set at the first call: to `None` if the rule leaves this problem alone.
    prepared: Option<Option<Prepared>>,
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
        let prepared =
            self.prepared.get_or_insert_with(|| Prepared::new(context, &self.settings, self.is_selective));
        let Some(prepared) = prepared else { return Branching::Pass };
        if prepared.structure.graph.is_covered_by(|variable| context.bounds(variable).is_point()) {
            if prepared.linear_node.replace(context.nodes()) != Some(context.nodes()) {
                context.count("linear_nodes", 1);
                self.hand_over(context);
            }
            return Branching::Pass;
        }
        let in_cover = |variable: usize| prepared.cover.contains(variable);
        if self.is_selective {
            offer_violated(context, &prepared.cover);
        } else if self.settings.eager
            && !context.candidates().iter().any(|c| c.spatial || c.variable.is_some_and(in_cover))
        {
            let problem = context.problem();
            context.add_spatial_candidates(&|j| in_cover(j) && problem.variables[j].integer);
        }
        let Some(kept) = narrow(context.candidates(), &prepared.cover, &self.settings) else {
            return Branching::Pass;
        };
        context.count("affected", 1);
        Branching::Narrow(kept)
    }
}

impl UndercoverBranching {
    fn new(settings: &Settings, is_selective: bool) -> Self {
        Self { settings: settings.clone(), is_selective, prepared: None, pause: 0, failures: 0 }
    }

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
    fn new(context: &mut dyn BranchingContext, settings: &Settings, is_selective: bool) -> Option<Self> {
        let problem = context.problem();
        let largest = if is_selective { largest_useful_size(context)? } else { usize::MAX };
        let structure = Structure::shared(context);
        let is_integer = structure.cover.variables.iter().all(|&j| problem.variables[j].integer);
        let cover = if settings.prefer_integers && !is_integer {
            structure.graph.cover_in(&Weights::Type.of(&problem, &[], &[], &[]), context)
        } else {
            structure.cover.clone()
        };
        let is_useful = (1..=largest).contains(&cover.variables.len())
            && (!is_selective || cover.variables.iter().all(|&j| is_enumerable(&problem.variables[j])));
        is_useful.then_some(Self { structure, cover, linear_node: None })
    }
}

/// Whether a few splits fix it. A cover of such variables leads to MIPs (Lemma 1 of the paper).
fn is_enumerable(variable: &Variable) -> bool {
    variable.integer && variable.bounds.width() <= WIDEST
}

/// The most variables in a cover that a selective rule acts on. `None` if it is plain that there is
/// no such cover, which spares most problems the search for a smallest one.
fn largest_useful_size(context: &dyn BranchingContext) -> Option<usize> {
    let (problem, incidence) = (context.problem(), tools::Structure::of(context));
    if !incidence.integers.iter().any(|&j| incidence.nonlinear[j]) {
        return None;
    }
    let largest = incidence.nonlinear.iter().filter(|&&nonlinear| nonlinear).count() / LEVERAGE;
    let graph = Cooccurrence::new(&problem, &problem.bounds());
    let may_exist = graph.is_covered_by(|j| is_enumerable(&problem.variables[j]));
    (may_exist && graph.least_cover_size() <= largest).then_some(largest)
}

/// Adds spatial candidates for the cover's integer variables, unless the model's priorities put
/// a fractional variable before them.
fn offer_violated(context: &mut dyn BranchingContext, cover: &Cover) {
    let problem = context.problem();
    let offered = context.candidates().iter().filter_map(|candidate| candidate.variable);
    let top = offered.map(|j| problem.variables[j].priority).max();
    context.add_spatial_candidates(&|j| cover.contains(j) && Some(problem.variables[j].priority) >= top);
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
