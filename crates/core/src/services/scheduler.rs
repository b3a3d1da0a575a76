//! Which heuristics run at a node, and with what budget.
//!
//! Light heuristics, whose `cost` is zero, run wherever they are due, each on a small share of its
//! own. The others queue for the common [`Budget`].

use std::mem::{replace, take};
use std::sync::Arc;

use sleuth_lp::Status;
use sleuth_plugin::Heuristic;

use super::budget::{Account, Budget, Standing, distance};
use super::call::Call;
use super::heuristics::Probing;
use super::plugins::Slot;
use crate::relaxation::WarmStart;
use crate::search::{Verdict, Worker};

/// The share of the search's own work that each light heuristic may add, before any success.
const LIGHT_SHARE: f64 = 0.015;
/// A large model is never quick, so its heuristics get this much work in advance, per unit of its
/// size beyond [`SMALL_MODEL`].
const GRANT: f64 = 500.0;
const SMALL_MODEL: f64 = 2000.0;
/// After this much work at the root, heuristics are paid in advance for as much again.
const LONG_ROOT: f64 = 2e7;
/// The pivots of the first LP after which early heuristics get another turn.
const FIRST_PIVOTS: u64 = 300;
const SCOUT_PASSES: u32 = 6;
/// The work of each heuristic in a search of the root alone: without an incumbent, and with one.
const ROOT_ONLY_WORK: [f64; 2] = [1e9, 5e7];

/// A moment at which heuristics run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timing {
    /// Before the root's LP.
    Early,
    /// While the root's first LP is unfinished.
    Waiting,
    /// After the root's first LP.
    FirstLp,
    /// Between the root's rounds of cuts.
    Round,
    /// After a node's cuts.
    Node,
}

/// The heuristics during one visit, and what they have disturbed.
struct Visit {
    slots: Vec<Slot<dyn Heuristic>>,
    timing: Timing,
    /// The node's basis, once a heuristic has used the LP.
    basis: Option<WarmStart>,
}

impl Timing {
    fn has_lp(self) -> bool {
        !matches!(self, Self::Early | Self::Waiting)
    }
}

impl Worker<'_> {
    /// Runs the early heuristics, and again at intervals for as long as the first LP takes.
    pub fn run_heuristics_beside_first_lp(&mut self) -> Result<(), Verdict> {
        self.run_heuristics(Timing::Early)?;
        let mut pivots = FIRST_PIVOTS;
        while self.plugins.heuristics.iter().any(|slot| slot.schedule.early)
            && !self.must_stop()
            && pivots < 1000 * FIRST_PIVOTS
            && self.solve_lp(pivots, false) == Status::IterationLimit
        {
            if self.lanes() > 1 {
                self.beside_scouts(|worker| worker.solve_lp(u64::MAX, false));
                break;
            }
            self.run_heuristics(Timing::Waiting)?;
            pivots += pivots / 2;
        }
        Ok(())
    }

    /// Runs the heuristics that are due, and leaves the node's LP solved as it was.
    pub fn run_heuristics(&mut self, timing: Timing) -> Result<(), Verdict> {
        let search_work = self.search_work();
        let mut visit = Visit { slots: take(&mut self.plugins.heuristics), timing, basis: None };
        let target = self.primal.target;

        if self.focus.node.depth == 0 {
            self.plugins.root_point = self.focus.variables.clone();
        }
        if timing == Timing::FirstLp {
            self.plugins.first_point = self.focus.variables.clone();
        }
        if self.session.settings.limits.nodes == 1 && self.session.nesting == 0 && timing == Timing::Node {
            self.run_each_once(&mut visit);
        } else {
            self.run_light(&mut visit, search_work as f64);
            self.run_queued(&mut visit, (search_work + self.plugins.others_work) as f64);
        }
        self.plugins.heuristics = visit.slots;
        if let Some(basis) = &visit.basis {
            self.relaxation.install(basis, &mut self.domain);
        }
        let linearised = self.add_local_tangents();
        let changed = visit.basis.is_some() || linearised || self.primal.target < target;
        if changed && timing.has_lp() { self.bound_focus() } else { Ok(()) }
    }

    /// Runs every `lanes`-th of the queued heuristics, the cheapest first, with a budget that grows in
    /// each pass. This is for a fork of a worker that is busy with its root.
    pub fn scout(&mut self, lane: usize, lanes: usize) {
        let mut visit =
            Visit { slots: take(&mut self.plugins.heuristics), timing: Timing::Node, basis: None };
        let cost = |index: usize| visit.slots[index].schedule.cost;
        let can_run = |index: usize| self.focus.variables.is_some() || visit.slots[index].schedule.early;
        let mut order: Vec<usize> =
            (0..visit.slots.len()).filter(|&index| cost(index) > 0.0 && can_run(index)).collect();
        order.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        for pass in 0..SCOUT_PASSES {
            for &index in order.iter().skip(lane % order.len().max(1)).step_by(lanes) {
                let schedule = &visit.slots[index].schedule;
                let budget =
                    schedule.effort * schedule.cost * self.unit_of_cost() * f64::from(4 << (2 * pass));
                if self.wants_heuristics() && budget > 0.0 {
                    self.call_heuristic(&mut visit, index, budget);
                }
            }
        }
        self.plugins.heuristics = visit.slots;
    }

    /// The work outside heuristics, between their calls.
    pub fn search_work(&self) -> u64 {
        self.work() - self.plugins.heuristics.iter().map(|slot| slot.statistics.work).sum::<u64>()
    }

    /// Makes a fork take up the queue of heuristics where the `first` worker stands.
    pub fn join_team(&mut self, lane: usize, first: &Self) {
        self.lane = lane;
        self.plugins.budget = first.plugins.budget.for_latecomer();
        self.plugins.others_work = first.search_work() + first.plugins.others_work;
        self.plugins.root_point = first.plugins.root_point.clone();
        self.plugins.first_point = first.plugins.first_point.clone();
        self.local = first.local.for_fork();
    }

    /// About the work of one NLP solve on a small model. It grows more slowly than the model, so
    /// that large models get their first calls in time.
    fn unit_of_cost(&self) -> f64 {
        1e5 + 2e4 * (self.instance.index.size() as f64).sqrt()
    }

    fn wants_heuristics(&self) -> bool {
        !self.must_stop() && self.focus.node.bound < self.primal.threshold
    }

    /// With no tree to come, there is nothing to save work for.
    fn run_each_once(&mut self, visit: &mut Visit) {
        for index in 0..visit.slots.len() {
            if self.wants_heuristics() {
                let work = ROOT_ONLY_WORK[usize::from(!self.primal.solutions.is_empty())];
                self.call_heuristic(visit, index, visit.slots[index].schedule.effort * work);
            }
        }
    }

    fn run_light(&mut self, visit: &mut Visit, search_work: f64) {
        let depth = self.focus.node.depth;
        for index in 0..visit.slots.len() {
            let slot = &visit.slots[index];
            let is_time = match visit.timing {
                Timing::Early => slot.schedule.early,
                Timing::FirstLp => slot.schedule.nested,
                Timing::Waiting | Timing::Round => false,
                Timing::Node => true,
            };
            if slot.schedule.cost > 0.0 || !is_time || !slot.is_due(depth) {
                continue;
            }
            let successes = if self.primal.solutions.is_empty() { 4 } else { slot.statistics.improvements };
            let share = slot.schedule.effort * LIGHT_SHARE * (1 + successes.min(4)) as f64;
            let earned = share * search_work - slot.statistics.work as f64;
            // The root allows a second call unless the first was costly.
            let is_free = depth == 0 && (slot.statistics.work as f64) < 2e7 + 0.3 * search_work;
            if (is_free || earned > 0.0) && self.wants_heuristics() {
                let least = slot.schedule.effort * (2e6 + 4.0 * self.unit_of_cost());
                self.call_heuristic(visit, index, earned.max(least));
            }
        }
    }

    fn run_queued(&mut self, visit: &mut Visit, search_work: f64) {
        if self.plugins.budget.accounts.is_empty() {
            let unit = self.unit_of_cost();
            let open = |slot: &Slot<_>| Account::new(slot.schedule.effort, slot.schedule.cost * unit);
            let grant = GRANT * (self.instance.index.size() as f64 - SMALL_MODEL).clamp(0.0, 1e5);
            self.plugins.budget = Budget::new(visit.slots.iter().map(open).collect(), grant);
        }
        let (target, bound) = (self.primal.target, self.dual_bound().min(self.focus.node.bound));
        let bound = self.plugins.others_bound.map_or(bound, |others| bound.min(others));

        // Bound tightening and strong branching follow the root's cuts, and leave no turn for long.
        let is_long_root = self.focus.node.depth == 0 && search_work > LONG_ROOT;
        let advance = if is_long_root && visit.timing == Timing::Node { 1.0 } else { 0.0 };
        self.plugins.budget.earn(Standing {
            advance,
            search_work,
            target,
            bound,
            improvements: self.primal.improvements,
            lane: self.lane,
            team: self.team,
        });
        let (depth, has_lp, mut idle) = (self.focus.node.depth, visit.timing.has_lp(), Vec::new());
        while self.wants_heuristics() {
            let budget = &self.plugins.budget;
            let eligible = |index: usize| {
                let slot = &visit.slots[index];
                let depth = if budget.accounts[index].has_seen_root { depth } else { 0 };
                let is_over = slot.schedule.frequency == 0 && budget.accounts[index].has_seen_root;
                let is_time = (has_lp || slot.schedule.early) && slot.schedule.effort > 0.0;
                is_time && !is_over && slot.is_due(depth) && !idle.contains(&index)
            };
            let Some((index, allowed)) = budget.next(eligible) else { break };
            let (work, before) = (self.work(), self.primal.target);
            if budget.accounts[index].has_seen_root || depth == 0 || self.plugins.root_point.is_none() {
                self.call_heuristic(visit, index, allowed);
            } else {
                self.call_as_at_root(visit, index, allowed);
            }
            let reward = self.reward(before, bound);
            let work = (self.work() - work) as f64;
            let worked = self.plugins.budget.book(index, work, reward);
            // One that runs only at the root is owed a call that is not cut short.
            let is_owed = visit.slots[index].schedule.frequency == 0 && work >= allowed;
            self.plugins.budget.accounts[index].has_seen_root |= has_lp && !is_owed;
            self.plugins.budget.note_improvements(self.primal.improvements, search_work);
            if reward > 0.0 {
                idle.clear();
            } else if !worked {
                idle.push(index);
            }
        }
    }

    /// From zero to one, what it is worth that the target has fallen from `before`.
    fn reward(&self, before: f64, bound: f64) -> f64 {
        if self.primal.target >= before {
            return 0.0;
        }
        (distance(before, self.primal.target) / distance(before, bound).clamp(1e-3, 0.02)).sqrt().min(1.0)
    }

    fn call_heuristic(&mut self, visit: &mut Visit, index: usize, budget: f64) {
        let probing = Probing::new(self, &mut visit.basis);
        let mut call = Call::new(self, budget, probing);
        visit.slots[index].call(&mut call, |heuristic, context| heuristic.run(context));
        call.finish();
    }

    /// Makes up for the call that a heuristic could not yet afford at the root.
    fn call_as_at_root(&mut self, visit: &mut Visit, index: usize, budget: f64) {
        let (node, bound) = (self.domain.detach(), self.dual_bound().min(self.focus.node.bound));
        let point: Option<Arc<[f64]>> = replace(&mut self.focus.variables, self.plugins.root_point.clone());
        let (depth, bound) = (take(&mut self.focus.node.depth), replace(&mut self.focus.node.bound, bound));
        self.call_heuristic(visit, index, budget);
        (self.focus.variables, self.focus.node.depth, self.focus.node.bound) = (point, depth, bound);
        self.domain.attach(node);
    }
}
