//! The chain of branching rules, and their context.

use std::ops::ControlFlow::{Break, Continue};

use sleuth_lp::Snapshot;
use sleuth_plugin::{Branching, BranchingContext, BranchingRule, Candidate, Gains, Kind, SubLimits};

use super::Services;
use super::call::Call;
use super::helpers::Helpers;
use super::slot::Slot;
use crate::node::{Candidates, Choice, End, Focus, LpStatus, Step, strong_branch};
use crate::parts::Parts;
use crate::session::Session;

/// Strong branching may take this share of the work outside heuristics, and a little besides.
const STRONG_SHARE: f64 = 0.35;

pub(super) struct Rules(pub Vec<Slot<dyn BranchingRule>>);

struct Offered<'c, 'a> {
    focus: &'c Focus,
    choices: &'c mut Vec<Choice>,
    /// The places in `choices` of `candidates`.
    places: Vec<usize>,
    candidates: Vec<Candidate>,
    snapshot: Option<Snapshot>,
    pruned: bool,
    /// The places that the rule expects to ask for, the next one last.
    foreseen: Vec<usize>,
    /// Places that the helpers have worked ahead on.
    ready: Vec<(usize, Gains)>,
    helpers: Helpers<'a>,
}

impl Rules {
    pub fn new(session: &Session) -> Self {
        let registered = session.config.registry.plugins();
        let rule = |name: &String| {
            registered.iter().find(|plugin| plugin.kind == Kind::BranchingRule && plugin.name == name)
        };
        Self(
            session
                .settings
                .branching
                .chain
                .iter()
                .filter_map(rule)
                .map(|rule| Slot::new(rule, session))
                .collect(),
        )
    }

    /// Asks the rules in turn, and returns the place of the chosen split.
    pub fn run(
        &mut self,
        parts: &mut Parts,
        services: &mut Services,
        focus: &Focus,
        choices: &mut Vec<Choice>,
    ) -> Step<usize> {
        let candidates = choices.iter().map(|choice| choice.candidate.clone()).collect();
        let (node, places) = (&focus.view(), (0..choices.len()).collect());
        parts.effort.charge(10 * choices.len() as u64);
        let budget = 1e6 + 1e3 * parts.instance.index.size() as f64 + 0.1 * parts.work() as f64;
        let (snapshot, pruned, foreseen, ready, helpers) = Default::default();
        let offered =
            Offered { focus, choices, places, candidates, snapshot, pruned, foreseen, ready, helpers };
        let mut call = Call::new(parts, services, node, budget, offered);
        let decided = self.0.iter_mut().find_map(|slot| {
            let answer = slot.call(&mut call, |rule, context| rule.branch(context))?;
            call.state.follow(answer)
        });
        let Offered { places, candidates, pruned, helpers, .. } = call.state;
        helpers.dismiss(parts);
        let most_violated =
            || (0..places.len()).max_by(|&a, &b| candidates[a].violation.total_cmp(&candidates[b].violation));
        if pruned {
            Break(End::Pruned)
        } else {
            Continue(places[decided.or_else(most_violated).unwrap_or(0)])
        }
    }
}

impl<'a> Offered<'_, 'a> {
    /// Returns the decision, if the answer is one. An answer that makes no sense passes.
    fn follow(&mut self, answer: Branching) -> Option<usize> {
        match answer {
            _ if self.pruned => return Some(0),
            Branching::Decide(position) if position < self.places.len() => return Some(position),
            Branching::Narrow(kept)
                if !kept.is_empty() && kept.iter().all(|&position| position < self.places.len()) =>
            {
                self.candidates = kept.iter().map(|&position| self.candidates[position].clone()).collect();
                self.places = kept.iter().map(|&position| self.places[position]).collect();
            }
            _ => {}
        }
        None
    }

    /// Strong branching on one of the choices, while helpers work ahead on the foreseen ones.
    fn strong_branch(&mut self, parts: &mut Parts<'a>, place: usize, iterations: u64) -> Gains {
        let Self { focus, choices, snapshot, foreseen, ready, helpers, .. } = self;
        if let Some(&(_, gains)) = ready.iter().find(|entry| entry.0 == place) {
            return gains;
        }
        let snapshot = snapshot.get_or_insert_with(|| {
            let mut snapshot = Snapshot::default();
            parts.relaxation.sync(&mut parts.domain);
            parts.relaxation.lp.save(&mut snapshot);
            *helpers = Helpers::start(parts, focus.node.depth);
            snapshot
        });
        if helpers.len() == 0 {
            return strong_branch(parts, focus, &mut choices[place], iterations, snapshot);
        }
        foreseen.retain(|&other| other != place);
        let batch = std::iter::once(place).chain(std::iter::from_fn(|| foreseen.pop()));
        let tasks = batch.map(|place| (place, choices[place].clone()));
        let done = helpers.run(parts, tasks, |parts, (_, choice)| {
            strong_branch(parts, focus, choice, iterations, snapshot)
        });
        let first = done[0].1;
        for ((place, choice), gains) in done {
            choices[place] = choice;
            ready.push((place, gains));
        }
        first
    }
}

impl<'a> BranchingContext for Call<'_, 'a, Offered<'_, 'a>> {
    fn candidates(&self) -> &[Candidate] {
        &self.state.candidates
    }

    fn add_spatial_candidates(&mut self, wanted: &dyn Fn(usize) -> bool) {
        if self.state.choices.iter().any(|choice| choice.candidate.spatial) {
            return;
        }
        let spatial = self.serve(|call| {
            let mut candidates = Candidates::new(call.parts, call.state.focus);
            let violations = candidates.violations(false);
            candidates.spatial_choices(&violations)
        });
        for choice in spatial.into_iter().filter(|choice| choice.candidate.variable.is_some_and(wanted)) {
            self.state.places.push(self.state.choices.len());
            self.state.candidates.push(choice.candidate.clone());
            self.state.choices.push(choice);
        }
    }

    fn strong_branch(&mut self, candidate: usize, iterations: u64) -> Option<Gains> {
        let parts = &*self.parts;
        let allowance = STRONG_SHARE * (parts.work() - parts.effort.heuristic_work) as f64
            + (1e7 + 2e3 * parts.instance.index.size() as f64).min(5e7);
        let allowance = if parts.session.nesting > 0 { 0.1 * allowance } else { allowance };
        if self.state.focus.lp_status != LpStatus::Optimal
            || parts.effort.strong_branching_work as f64 > allowance
            || parts.must_stop()
        {
            return None;
        }
        let place = *self.state.places.get(candidate)?;
        Some(self.serve(|call| call.state.strong_branch(call.parts, place, iterations)))
    }

    fn foresee(&mut self, candidates: &[usize]) {
        let places = candidates.iter().rev().filter_map(|&position| self.state.places.get(position));
        self.state.foreseen = places.copied().collect();
    }

    fn solve_node(&mut self, limits: &SubLimits) -> bool {
        if self.parts.session.settings.search.best_solutions > 1 {
            return false;
        }
        let bounds = self.parts.domain.bounds()[..self.parts.instance.formulation.variables].to_vec();
        self.serve(|call| {
            let outcome = call.solve_neighbourhood(&bounds, &[], limits);
            // Only the bound is trusted, since the plugin's own gap and cutoff may be loose.
            if outcome.complete && call.parts.prune_at(outcome.bound) {
                call.parts.domain.trace.note(|trace| trace.objective_bound(outcome.bound));
                call.state.pruned = true;
            }
        });
        self.state.pruned
    }
}
