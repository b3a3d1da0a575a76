//! Rounds of the propagators, and their context.

use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use sleuth_lp::Status;
use sleuth_model::tolerance::{NEGLIGIBLE, NOISE};
use sleuth_plugin::{Interval, Propagator, PropagatorContext, Relaxation};
use sleuth_relax::Cut;

use super::Services;
use super::call::Call;
use super::helpers::{Helpers, threads_at};
use super::separation::view;
use super::slot::Slot;
use crate::domain::Reason;
use crate::instance::Bound;
use crate::node::{Focus, LpStatus, Propagated, Step, settle};
use crate::parts::Parts;
use crate::relaxation::WarmStart;

/// The share of the search's work that each propagator may add in the tree.
const SHARE: f64 = 0.1;

pub(super) struct Propagators(pub Vec<Slot<dyn Propagator>>);

struct Round<'f, 'a> {
    point: &'f [f64],
    view: Option<Arc<Relaxation>>,
    /// The node's basis, once a propagator has used the LP.
    basis: Option<WarmStart>,
    tightened: bool,
    step: Step,
    helpers: Helpers<'a>,
}

/// What an LP with another objective has shown.
struct Minimum {
    status: Status,
    bound: f64,
    point: Vec<f64>,
    variable_bound: Option<Cut>,
}

impl Propagators {
    pub fn run(&mut self, parts: &mut Parts, services: &mut Services, focus: &Focus) -> Step<Propagated> {
        let node = &focus.view();
        let (view, basis, tightened, helpers) = Default::default();
        let mut round = Round { point: &focus.point, view, basis, tightened, step: Continue(()), helpers };
        for slot in &mut self.0 {
            let balance = slot.schedule.effort * SHARE * parts.work() as f64 - slot.statistics.work as f64;
            let possible = round.step.is_continue() && focus.lp_status != LpStatus::Failed;
            if slot.is_due(node.depth) && (node.depth == 0 || balance > 0.0) && possible && !parts.must_stop()
            {
                let budget = slot.schedule.effort * (5e6 + 3e3 * parts.instance.index.size() as f64).min(1e8);
                let mut call = Call::new(parts, services, node, budget, round);
                slot.call(&mut call, |propagator, context| propagator.propagate(context));
                round = call.state;
            }
        }
        round.helpers.dismiss(parts);
        if let Some(basis) = &round.basis {
            parts.relaxation.remove_cutoff_row();
            parts.relaxation.set_objective(None);
            parts.relaxation.install(basis, &mut parts.domain);
        }
        round.step?;
        Continue(Propagated { tightened: round.tightened, used_lp: round.basis.is_some() })
    }
}

/// The LP keeps its box, so that each basis stays feasible for the next objective.
fn minimize(parts: &mut Parts, objective: &[(usize, f64)], iterations: u64) -> Minimum {
    parts.relaxation.set_objective(Some(objective));
    let stop = parts.stop_signal(parts.relaxation.lp.work(), 1);
    let limits = sleuth_lp::Limits { cutoff: f64::INFINITY, iterations, stop: Some(&stop) };
    let status = if parts.injects_failure() { Status::Failed } else { parts.relaxation.lp.solve(&limits) };
    let bound = if status == Status::Optimal { parts.relaxation.lp.safe_bound() } else { f64::NEG_INFINITY };
    let variable_bound = match *objective {
        [(column, weight)] if parts.domain.level() == 0 && bound.is_finite() => {
            variable_bound(parts, column, weight)
        }
        _ => None,
    };
    Minimum { status, bound, point: parts.relaxation.lp.primal().to_vec(), variable_bound }
}

/// The last LP's proof of a bound on one column as an inequality, in which the cutoff
/// row becomes the objective's column (Gleixner, Berthold, Müller and Weltge 2017).
fn variable_bound(parts: &mut Parts, column: usize, weight: f64) -> Option<Cut> {
    let Parts { relaxation, domain, instance, .. } = parts;
    let cutoff_row = relaxation.lp.rows() - 1;
    let cutoff = relaxation.lp.sides(cutoff_row).1;
    // The proof may have corrected or dropped the LP's own multiplier.
    let multipliers = &relaxation.lp.proof().multipliers;
    let multiplier = multipliers.iter().find(|entry| entry.0 == cutoff_row).map_or(0.0, |entry| -entry.1);
    let (mut cut, _) = relaxation.proof(true, domain);
    if multiplier > NOISE && cutoff.is_finite() {
        cut.entries.push((instance.formulation.objective_column, -multiplier));
        cut.upper += NEGLIGIBLE * (multiplier * cutoff).abs() - multiplier * cutoff;
    }
    let is_new = !cut.entries.is_empty() && cut.entries.iter().all(|entry| entry.0 != column);
    cut.entries.push((column, -weight));
    (is_new && cut.upper.is_finite() && cut.entries.len() <= 50).then_some(cut)
}

impl<'a> Call<'_, 'a, Round<'_, 'a>> {
    fn minimize_each(&mut self, objectives: &[&[(usize, f64)]]) -> Vec<Option<(f64, Vec<f64>)>> {
        let Call { parts, state, .. } = self;
        if state.basis.is_none() {
            state.view.get_or_insert_with(|| view(parts, state.point));
            state.basis = Some(parts.relaxation.warm_start());
            parts.relaxation.add_cutoff_row(parts.lp_cutoff());
            parts.relaxation.sync(&mut parts.domain);
        }
        if objectives.len() > 1 && state.helpers.len() == 0 {
            state.helpers = Helpers::start(parts, self.node.depth);
        }
        let iterations = 50 + self.work_left(0) / (100 + 4 * self.parts.relaxation.lp.rows() as u64);
        let (helpers, mut minima) = (&mut self.state.helpers, Vec::new());
        for batch in objectives.chunks(1 + helpers.len()) {
            minima
                .extend(helpers.run(self.parts, batch.iter(), |parts, objective| {
                    minimize(parts, objective, iterations)
                }));
        }
        let keep = |(_, Minimum { status, bound, point, variable_bound })| {
            if let Some(cut) = variable_bound {
                self.parts.domain.add_inequality(&cut, true, "Lagrangian variable bound");
            }
            // An infeasible LP closes nothing: the node's own was feasible, so it fails only by a hair.
            (status == Status::Optimal).then_some((bound, point))
        };
        minima.into_iter().map(keep).collect()
    }
}

impl<'a> PropagatorContext for Call<'_, 'a, Round<'_, 'a>> {
    fn relaxation(&mut self) -> Arc<Relaxation> {
        self.serve(|Call { parts, state, .. }| {
            state.view.get_or_insert_with(|| view(parts, state.point)).clone()
        })
    }

    fn tighten(&mut self, column: usize, bounds: Interval) -> bool {
        self.assert_column(column);
        self.serve(|Call { parts, state, statistics, .. }| {
            for bound in Bound::pair(column, bounds) {
                if state.step.is_continue() && parts.domain.is_worthwhile(bound) {
                    *statistics.counters.entry("tightenings").or_default() += 1;
                    state.tightened = true;
                    let result = parts.domain.impose(bound, Reason::Given(statistics.name));
                    state.step = settle(parts, result);
                }
            }
            state.step.is_continue()
        })
    }

    fn minimize(&mut self, objectives: &[&[(usize, f64)]]) -> Vec<Option<(f64, Vec<f64>)>> {
        let is_sound = |entry: &(usize, f64)| entry.0 < self.state.point.len() && entry.1.is_finite();
        if self.state.step.is_break() || !objectives.iter().copied().flatten().all(is_sound) {
            return vec![None; objectives.len()];
        }
        self.serve(|call| call.minimize_each(objectives))
    }

    fn lanes(&self) -> usize {
        threads_at(self.parts, self.node.depth)
    }
}
