//! Which heuristics run at a node, and with what budget.
//!
//! Light heuristics, whose `cost` is zero, run wherever they are due, each on a small share of its
//! own. The others queue for the common [`Budget`].

use sleuth_plugin::{Heuristic, Kind};

use super::Services;
use super::budget::{Account, Budget, Standing, reward};
use super::call::Call;
use super::heuristics::Probing;
use super::slot::{Slot, scheduled};
use crate::node::{NodeView, Timing};
use crate::parts::Parts;
use crate::relaxation::WarmStart;
use crate::session::Session;

/// The share of the search's own work that each light heuristic may add, before any success.
const LIGHT_SHARE: f64 = 0.015;
/// A large model is never quick, so its heuristics get this much work in advance, per unit of its
/// size beyond [`SMALL_MODEL`].
const GRANT: f64 = 500.0;
const SMALL_MODEL: f64 = 2000.0;
/// After this much work at the root, heuristics get their share of as much again in advance.
const LONG_ROOT: f64 = 2e7;
const CONCURRENT_PASSES: u32 = 6;
/// The work of each heuristic in a search of the root alone: without an incumbent, and with one.
const ROOT_ONLY_WORK: [f64; 2] = [1e9, 5e7];

pub(super) struct Heuristics {
    pub slots: Vec<Slot<dyn Heuristic>>,
    budget: Budget,
    /// The root as heuristics last saw it.
    root: Option<NodeView>,
}

/// What is borrowed while the heuristics run at one node, and what they have disturbed.
struct Turn<'t, 'a> {
    parts: &'t mut Parts<'a>,
    services: &'t mut Services,
    node: &'t NodeView,
    timing: Timing,
    /// The node's basis, once a heuristic has used the LP.
    basis: Option<WarmStart>,
}

impl Turn<'_, '_> {
    /// About the work of one NLP solve on a small model. It grows more slowly than the model, so
    /// that large models get their first calls in time.
    fn unit_of_cost(&self) -> f64 {
        1e5 + 2e4 * (self.parts.instance.index.size() as f64).sqrt()
    }

    fn goes_on(&self) -> bool {
        !self.parts.must_stop() && self.node.bound < self.parts.cutoff().threshold
    }

    fn has_incumbent(&self) -> bool {
        self.parts.solutions().best().is_some()
    }

    /// Calls a heuristic at this node, or else in the global box with a view of the `root`.
    fn call(&mut self, slot: &mut Slot<dyn Heuristic>, budget: f64, root: Option<&NodeView>) {
        let detached = root.map(|_| self.parts.domain.detach());
        let probing = Probing::new(&self.parts.domain, &mut self.basis);
        let mut call = Call::new(self.parts, self.services, root.unwrap_or(self.node), budget, probing);
        let before = call.parts.work();
        slot.call(&mut call, |heuristic, context| heuristic.run(context));
        call.finish();
        self.parts.effort.heuristic_work += self.parts.work() - before;
        detached.into_iter().for_each(|node| self.parts.domain.attach(node));
    }
}

impl Heuristics {
    pub fn new(session: &Session) -> Self {
        Self { slots: scheduled(session, Kind::Heuristic), budget: Budget::default(), root: None }
    }

    /// New instances that take up the queue where these stand.
    pub fn for_latecomer(&self, session: &Session) -> Self {
        Self { budget: self.budget.for_latecomer(), root: self.root.clone(), ..Self::new(session) }
    }

    /// The work of `parts` outside these heuristics, between their calls.
    pub fn search_work(&self, parts: &Parts) -> u64 {
        parts.work() - self.slots.iter().map(|slot| slot.statistics.work).sum::<u64>()
    }

    /// Runs those that are due. Returns whether they used the LP, which then has the node's basis again.
    pub fn run(
        &mut self,
        parts: &mut Parts,
        services: &mut Services,
        node: &NodeView,
        timing: Timing,
    ) -> bool {
        let (search_work, session) = (self.search_work(parts), parts.session);
        if node.depth == 0 {
            self.root = Some(node.clone());
        }
        let turn = &mut Turn { parts, services, node, timing, basis: None };
        if session.settings.limits.nodes == 1 && session.nesting == 0 && timing == Timing::Node {
            self.run_each_once(turn);
        } else {
            self.run_light(turn, search_work as f64);
            self.run_queued(turn, (search_work + turn.parts.surroundings.others_work) as f64);
        }
        let Some(basis) = &turn.basis else { return false };
        turn.parts.relaxation.install(basis, &mut turn.parts.domain);
        true
    }

    /// For helper `id` of so many `helpers`: runs its share of the queued heuristics, the cheapest
    /// first, with a budget that grows in each pass.
    pub fn run_concurrently(
        &mut self,
        parts: &mut Parts,
        services: &mut Services,
        root: &NodeView,
        id: usize,
        helpers: usize,
    ) {
        let turn = &mut Turn { parts, services, node: root, timing: Timing::Node, basis: None };
        let can_run =
            |slot: &&mut Slot<_>| slot.schedule.cost > 0.0 && (root.point.is_some() || slot.schedule.early);
        let mut queued: Vec<_> = self.slots.iter_mut().filter(can_run).collect();
        queued.sort_by(|a, b| a.schedule.cost.total_cmp(&b.schedule.cost));
        let first = id % queued.len().max(1);
        for pass in 0..CONCURRENT_PASSES {
            for slot in queued.iter_mut().skip(first).step_by(helpers) {
                let budget = slot.schedule.effort
                    * slot.schedule.cost
                    * turn.unit_of_cost()
                    * f64::from(4 << (2 * pass));
                if turn.goes_on() && budget > 0.0 {
                    turn.call(slot, budget, None);
                }
            }
        }
    }

    /// With no tree to come, there is nothing to save work for.
    fn run_each_once(&mut self, turn: &mut Turn) {
        for slot in &mut self.slots {
            if turn.goes_on() {
                turn.call(
                    slot,
                    slot.schedule.effort * ROOT_ONLY_WORK[usize::from(turn.has_incumbent())],
                    None,
                );
            }
        }
    }

    fn run_light(&mut self, turn: &mut Turn, search_work: f64) {
        let depth = turn.node.depth;
        for slot in &mut self.slots {
            let is_time = match turn.timing {
                Timing::Early => slot.schedule.early,
                Timing::FirstLp => slot.schedule.nested,
                Timing::Waiting | Timing::Round => false,
                Timing::Node => true,
            };
            if slot.schedule.cost > 0.0 || !is_time || !slot.is_due(depth) {
                continue;
            }
            let successes = if turn.has_incumbent() { slot.statistics.improvements } else { 4 };
            let share = slot.schedule.effort * LIGHT_SHARE * (1 + successes.min(4)) as f64;
            let balance = share * search_work - slot.statistics.work as f64;
            // The root allows a second call unless the first was costly.
            let is_free = depth == 0 && (slot.statistics.work as f64) < 2e7 + 0.3 * search_work;
            if (is_free || balance > 0.0) && turn.goes_on() {
                let least = slot.schedule.effort * (2e6 + 4.0 * turn.unit_of_cost());
                turn.call(slot, balance.max(least), None);
            }
        }
    }

    fn run_queued(&mut self, turn: &mut Turn, search_work: f64) {
        let Self { slots, budget, root } = self;
        if budget.accounts.is_empty() {
            let unit = turn.unit_of_cost();
            let open = |slot: &Slot<_>| Account::new(slot.schedule.effort, slot.schedule.cost * unit);
            let grant = GRANT * (turn.parts.instance.index.size() as f64 - SMALL_MODEL).clamp(0.0, 1e5);
            *budget = Budget::new(slots.iter().map(open).collect(), unit, grant);
        }
        let (depth, has_lp, surroundings) = (turn.node.depth, turn.timing.has_lp(), turn.parts.surroundings);
        let target = turn.parts.cutoff().target;
        let bound = surroundings.open_bound.min(turn.node.bound).min(target);
        // Bound tightening and strong branching follow the root's cuts, and leave no turn for long.
        let is_long_root = depth == 0 && search_work > LONG_ROOT;
        let mut standing = Standing {
            advance: if is_long_root && turn.timing == Timing::Node { 1.0 } else { 0.0 },
            search_work,
            target,
            bound,
            has_lp,
            improvements: turn.parts.solutions().improvements(),
            worker_id: surroundings.worker_id,
            workers: surroundings.workers,
        };
        budget.accrue(standing);
        let mut idle = Vec::new();
        while turn.goes_on() {
            let eligible = |index: usize| {
                let (slot, has_seen_root) = (&slots[index], budget.accounts[index].has_seen_root);
                let is_over = slot.schedule.frequency == 0 && has_seen_root;
                let is_time = (has_lp || slot.schedule.early) && slot.schedule.effort > 0.0;
                is_time
                    && !is_over
                    && slot.is_due(if has_seen_root { depth } else { 0 })
                    && !idle.contains(&index)
            };
            let Some((index, allowed)) = budget.next(eligible) else { break };
            let (work, before) = (turn.parts.work(), turn.parts.cutoff().target);
            // One that the budget could not yet cover at the root makes up for that call.
            let is_behind = depth > 0 && !budget.accounts[index].has_seen_root;
            turn.call(
                &mut slots[index],
                allowed,
                root.as_ref().filter(|root| is_behind && root.point.is_some()),
            );
            let reward = reward(before, turn.parts.cutoff().target, bound);
            let work = (turn.parts.work() - work) as f64;
            let worked = budget.book(index, work, reward);
            // One that runs only at the root is owed a call that is not cut short.
            let is_owed = slots[index].schedule.frequency == 0 && work >= allowed;
            budget.accounts[index].has_seen_root |= has_lp && !is_owed;
            (standing.target, standing.improvements) =
                (turn.parts.cutoff().target, turn.parts.solutions().improvements());
            budget.note_improvements(standing);
            if reward > 0.0 {
                idle.clear();
            } else if !worked {
                idle.push(index);
            }
        }
    }
}
