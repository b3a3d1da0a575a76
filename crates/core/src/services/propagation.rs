//! Rounds of the propagators, and their context.

use std::sync::Arc;

use sleuth_lp::Status;
use sleuth_plugin::{Interval, PropagatorContext, Relaxation};
use sleuth_relax::Cut;

use super::call::Call;
use crate::domain::Reason;
use crate::instance::Bound;
use crate::relaxation::WarmStart;
use crate::search::{Footing, Verdict, Worker};

/// The share of the search's work that each propagator may add in the tree.
const SHARE: f64 = 0.1;

#[derive(Default)]
pub(super) struct Round<'a> {
    view: Option<Arc<Relaxation>>,
    /// The node's basis, once a propagator has used the LP.
    basis: Option<WarmStart>,
    tightened: bool,
    verdict: Option<Verdict>,
    crew: Vec<Worker<'a>>,
}

/// What an LP with another objective has shown.
struct Minimum {
    status: Status,
    bound: f64,
    point: Vec<f64>,
    variable_bound: Option<Cut>,
}

impl Worker<'_> {
    /// Runs the propagators that are due, and solves the node's LP again if they disturbed it.
    /// Returns whether they tightened a bound.
    pub fn run_propagators(&mut self) -> Result<bool, Verdict> {
        let depth = self.focus.node.depth;
        let (mut slots, mut round) = (std::mem::take(&mut self.plugins.propagators), Round::default());
        for slot in &mut slots {
            let earned = slot.schedule.effort * SHARE * self.work() as f64 - slot.statistics.work as f64;
            let possible = round.verdict.is_none() && self.focus.footing != Footing::Failed;
            if slot.is_due(depth) && (depth == 0 || earned > 0.0) && possible && !self.must_stop() {
                let budget = slot.schedule.effort * (5e6 + 3e3 * self.instance.index.size() as f64).min(1e8);
                let mut call = Call::new(self, budget, round);
                slot.call(&mut call, |propagator, context| propagator.propagate(context));
                round = call.state;
            }
        }
        self.plugins.propagators = slots;
        self.dismiss_crew(round.crew);
        if let Some(basis) = &round.basis {
            self.relaxation.remove_cutoff_row();
            self.relaxation.set_objective(None);
            self.relaxation.install(basis, &mut self.domain);
        }
        if let Some(verdict) = round.verdict {
            return Err(verdict);
        }
        if round.basis.is_some() || round.tightened {
            self.bound_focus()?;
        }
        Ok(round.tightened)
    }

    /// The LP keeps its box, so that each basis stays feasible for the next objective.
    fn minimize(&mut self, objective: &[(usize, f64)], iterations: u64) -> Minimum {
        self.relaxation.set_objective(Some(objective));
        let stop = self.stop_signal(self.relaxation.lp.work());
        let limits = sleuth_lp::Limits { cutoff: f64::INFINITY, iterations, stop: Some(&stop) };
        let status = if self.injects_failure() { Status::Failed } else { self.relaxation.lp.solve(&limits) };
        let bound =
            if status == Status::Optimal { self.relaxation.lp.safe_bound() } else { f64::NEG_INFINITY };
        let variable_bound = match *objective {
            [(column, weight)] if self.domain.level() == 0 && bound.is_finite() => {
                self.variable_bound(column, weight)
            }
            _ => None,
        };
        Minimum { status, bound, point: self.relaxation.lp.primal().to_vec(), variable_bound }
    }

    /// The last LP's proof of a bound on one column as an inequality, in which the cutoff
    /// row becomes the objective's column (Gleixner, Berthold, Müller and Weltge 2017).
    fn variable_bound(&mut self, column: usize, weight: f64) -> Option<Cut> {
        let cutoff_row = self.relaxation.lp.rows() - 1;
        let cutoff = self.relaxation.lp.sides(cutoff_row).1;
        // The proof may have corrected or dropped the LP's own multiplier.
        let multipliers = &self.relaxation.lp.proof().multipliers;
        let price = multipliers.iter().find(|entry| entry.0 == cutoff_row).map_or(0.0, |entry| -entry.1);
        let (mut cut, _) = self.relaxation.proof(true, &self.domain);
        if price > 1e-9 && cutoff.is_finite() {
            cut.entries.push((self.instance.formulation.objective_column, -price));
            cut.upper += 1e-12 * (price * cutoff).abs() - price * cutoff;
        }
        let is_new = !cut.entries.is_empty() && cut.entries.iter().all(|entry| entry.0 != column);
        cut.entries.push((column, -weight));
        (is_new && cut.entries.len() <= 50).then_some(cut)
    }
}

impl<'a> PropagatorContext for Call<'_, 'a, Round<'a>> {
    fn relaxation(&mut self) -> Arc<Relaxation> {
        self.state.view.get_or_insert_with(|| self.worker.view()).clone()
    }

    fn tighten(&mut self, column: usize, bounds: Interval) -> bool {
        for bound in Bound::pair(column, bounds) {
            if self.state.verdict.is_none() && self.worker.domain.is_worthwhile(bound) {
                *self.statistics.counters.entry("tightenings").or_default() += 1;
                self.state.tightened = true;
                let result = self.worker.domain.impose(bound, Reason::Given(self.statistics.name));
                self.state.verdict = self.worker.settle(result).err();
            }
        }
        self.state.verdict.is_none()
    }

    fn minimize(&mut self, objectives: &[&[(usize, f64)]]) -> Vec<Option<(f64, Vec<f64>)>> {
        let is_sound = |entry: &(usize, f64)| entry.0 < self.worker.focus.point.len() && entry.1.is_finite();
        if self.state.verdict.is_some() || !objectives.iter().copied().flatten().all(is_sound) {
            return vec![None; objectives.len()];
        }
        if self.state.basis.is_none() {
            self.relaxation();
            self.state.basis = Some(self.worker.relaxation.warm_start());
            let cutoff = self.worker.primal.cutoff - self.worker.instance.formulation.objective_constant;
            self.worker.relaxation.add_cutoff_row(cutoff);
            self.worker.relaxation.sync(&mut self.worker.domain);
        }
        if objectives.len() > 1 && self.state.crew.is_empty() {
            self.state.crew = self.worker.hire_crew();
        }
        let iterations = 50 + self.work_left() / (100 + 4 * self.worker.relaxation.lp.rows() as u64);
        let (session, mut minima) = (self.worker.session, Vec::new());
        for batch in objectives.chunks(1 + self.state.crew.len()) {
            let members = std::iter::once(&mut *self.worker).chain(&mut self.state.crew);
            let mut jobs: Vec<_> = members.zip(batch).collect();
            minima.extend(
                session.pool.run(&mut jobs, |(member, objective)| member.minimize(objective, iterations)),
            );
        }
        let keep = |Minimum { status, bound, point, variable_bound }| {
            let domain = &mut self.worker.domain;

            variable_bound
                .iter()
                .for_each(|cut| domain.add_inequality(cut, true, "Lagrangian variable bound"));
            // An infeasible LP closes nothing: the node's own was feasible, so it fails only by a hair.
            (status == Status::Optimal).then_some((bound, point))
        };
        minima.into_iter().map(keep).collect()
    }

    fn lanes(&self) -> usize {
        self.worker.lanes()
    }
}
