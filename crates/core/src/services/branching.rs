//! The chain of branching rules, and their context.

use sleuth_lp::Snapshot;
use sleuth_plugin::{Branching, BranchingContext, Candidate, Gains, SubLimits};

use super::call::Call;
use crate::search::{Choice, Footing, Verdict, Worker};

/// Strong branching may take this share of all work, and a little besides.
const STRONG_SHARE: f64 = 0.3;

pub(super) struct Offered<'c, 'a> {
    choices: &'c mut Vec<Choice>,
    /// The places in `choices` of `candidates`.
    places: Vec<usize>,
    candidates: Vec<Candidate>,
    snapshot: Option<Snapshot>,
    closed: bool,
    /// The places that the rule expects to ask for, the next one last.
    foreseen: Vec<usize>,
    /// Places that the crew has worked ahead on.
    ready: Vec<(usize, Gains)>,
    crew: Vec<Worker<'a>>,
}

impl Worker<'_> {
    /// Asks the rules in turn, and returns the place of the chosen split.
    pub fn run_branching_rules(&mut self, choices: &mut Vec<Choice>) -> Result<usize, Verdict> {
        let candidates = choices.iter().map(|choice| choice.candidate.clone()).collect();
        let places = (0..choices.len()).collect();
        self.other_work += 10 * choices.len() as u64;
        let mut rules = std::mem::take(&mut self.plugins.rules);
        let budget = 1e6 + 1e3 * self.instance.index.size() as f64 + 0.1 * self.work() as f64;
        let (foreseen, ready, crew) = Default::default();
        let offered =
            Offered { choices, places, candidates, snapshot: None, closed: false, foreseen, ready, crew };
        let mut call = Call::new(self, budget, offered);
        let decided = rules.iter_mut().find_map(|slot| {
            let answer = slot.call(&mut call, |rule, context| rule.branch(context))?;
            call.state.follow(answer)
        });
        let Offered { places, candidates, closed, crew, .. } = call.state;
        self.dismiss_crew(crew);
        self.plugins.rules = rules;
        let most_violated =
            || (0..places.len()).max_by(|&a, &b| candidates[a].violation.total_cmp(&candidates[b].violation));
        if closed { Err(Verdict::Closed) } else { Ok(places[decided.or_else(most_violated).unwrap_or(0)]) }
    }
}

impl Offered<'_, '_> {
    /// Returns the decision, if the answer is one. An answer that makes no sense passes.
    fn follow(&mut self, answer: Branching) -> Option<usize> {
        match answer {
            _ if self.closed => return Some(0),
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
}

impl<'a> BranchingContext for Call<'_, 'a, Offered<'_, 'a>> {
    fn candidates(&self) -> &[Candidate] {
        &self.state.candidates
    }

    fn add_spatial_candidates(&mut self, wanted: &dyn Fn(usize) -> bool) {
        if self.state.choices.iter().any(|choice| choice.candidate.spatial) {
            return;
        }
        let violations = self.worker.violations(false);
        for choice in self.worker.spatial_choices(&violations) {
            if choice.candidate.variable.is_some_and(wanted) {
                self.state.places.push(self.state.choices.len());
                self.state.candidates.push(choice.candidate.clone());
                self.state.choices.push(choice);
            }
        }
    }

    fn strong_branch(&mut self, candidate: usize, iterations: u64) -> Option<Gains> {
        let worker = &mut *self.worker;
        let allowance =
            STRONG_SHARE * worker.work() as f64 + (1e7 + 2e3 * worker.instance.index.size() as f64).min(5e7);
        let allowance = if worker.session.nesting > 0 { 0.1 * allowance } else { allowance };
        if worker.focus.footing != Footing::Optimal
            || worker.strong_branching_work as f64 > allowance
            || worker.must_stop()
        {
            return None;
        }
        let Offered { choices, places, snapshot, foreseen, ready, crew, .. } = &mut self.state;
        let place = *places.get(candidate)?;
        if let Some(&(_, gains)) = ready.iter().find(|entry| entry.0 == place) {
            return Some(gains);
        }
        let snapshot = snapshot.get_or_insert_with(|| {
            let mut snapshot = Snapshot::default();
            worker.relaxation.sync(&mut worker.domain);
            worker.relaxation.lp.save(&mut snapshot);
            *crew = worker.hire_crew();
            snapshot
        });
        if crew.is_empty() {
            return Some(worker.strong_branch(&mut choices[place], iterations, snapshot));
        }
        foreseen.retain(|&other| other != place);
        let batch = std::iter::once(place).chain(std::iter::from_fn(|| foreseen.pop()));
        let session = worker.session;
        let members = std::iter::once(worker).chain(crew);
        let mut jobs: Vec<_> =
            members.zip(batch).map(|(member, place)| (member, place, choices[place].clone())).collect();
        let gains = session
            .pool
            .run(&mut jobs, |(member, _, choice)| member.strong_branch(choice, iterations, snapshot));
        for ((_, place, choice), &gains) in jobs.into_iter().zip(&gains) {
            choices[place] = choice;
            ready.push((place, gains));
        }
        gains.first().copied()
    }

    fn foresee(&mut self, candidates: &[usize]) {
        self.state.foreseen = candidates
            .iter()
            .rev()
            .filter_map(|&position| self.state.places.get(position).copied())
            .collect();
    }

    fn solve_node(&mut self, limits: &SubLimits) -> bool {
        if self.worker.session.settings.search.best_solutions > 1 {
            return false;
        }
        let bounds = self.worker.domain.bounds()[..self.worker.instance.formulation.variables].to_vec();
        let outcome = self.solve_neighbourhood(&bounds, &[], limits);
        // Only the bound is trusted, since the plugin's own gap and cutoff may be loose.
        if outcome.complete && outcome.bound >= self.worker.primal.threshold {
            self.worker.drop_bound(outcome.bound);
            self.state.closed = true;
        }
        self.state.closed
    }
}
