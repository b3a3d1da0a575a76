//! The state of one searcher, and its loop over the nodes.

use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::SmallRng;
use sleuth_model::Scratch;
use sleuth_plugin::Shared;

use super::node::{Focus, Verdict};
use super::primal::Primal;
use super::pseudocosts::Pseudocosts;
use super::root::RootFindings;
use super::stuck::Stuck;
use super::tree::{Link, Node, Tree};
use crate::Status;
use crate::domain::Domain;
use crate::instance::Instance;
use crate::relaxation::Relaxation;
use crate::services::{LocalSolver, Plugins};
use crate::session::Session;
use crate::team::{Pace, Stock};
use crate::trace::{DebugSolution, Tracer};

/// Beyond this much memory in the tree, new nodes go without a warm start.
const WARM_START_BYTES: usize = 160 << 20;

/// Why a worker has stopped taking nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pause {
    /// It has none left.
    Empty,
    /// It has done the share that it was given.
    Spent,
    /// No node of any worker holds a better solution.
    Exhausted,
    Restart,
    Stopped(Status),
}

pub(crate) struct Worker<'a> {
    pub session: &'a Session<'a>,
    pub instance: &'a Instance,
    pub domain: Domain<'a>,
    pub relaxation: Relaxation<'a>,
    pub tree: Tree,
    pub focus: Focus,
    pub primal: Primal,
    pub pseudocosts: Pseudocosts,
    pub root: RootFindings,
    pub plugins: Plugins,
    pub local: LocalSolver,
    pub rng: SmallRng,
    pub scratch: Scratch,
    pub nodes: u64,
    /// Work outside the domain and the relaxation.
    pub other_work: u64,
    pub strong_branching_work: u64,
    pub may_restart: bool,
    /// The least bound of a box that was dropped for being within the gap, or for being impossible to split.
    pub dropped_bound: f64,
    pub(super) stuck: Stuck,
    pub unbounded: bool,
    /// The node count at which to look to infinity again.
    pub next_look: u64,
    pub counters: std::collections::BTreeMap<&'static str, u64>,
    /// The branched nodes that the domain now holds, each with its level there.
    pub(super) path: Vec<(Arc<Link>, usize)>,
    /// The child to go on with, whose parent's basis the LP still holds.
    next: Option<Node>,
    /// The number of workers that search at once.
    pub team: usize,
    /// Its place among them.
    pub lane: usize,
    /// Its tie to the other threads, while any are at work.
    pub pace: Option<Pace>,
    pub shared: Arc<Shared>,
    /// The work and the LP iterations that came with the state that it was forked from.
    inherited: (u64, u64),
    plunges: u64,
    work_before: u64,
}

impl<'a> Worker<'a> {
    pub fn new(
        session: &'a Session<'a>,
        instance: &'a Instance,
        debug_solution: Option<&[f64]>,
        slack: f64,
    ) -> Self {
        let mut worker = Self::blank(session, instance, debug_solution, slack);
        worker.inherit_solutions();
        worker.tree.push(Node::root(f64::NEG_INFINITY));
        worker
    }

    fn blank(
        session: &'a Session<'a>,
        instance: &'a Instance,
        debug_solution: Option<&[f64]>,
        slack: f64,
    ) -> Self {
        let formulation = &instance.formulation;
        let warn =
            |reason: &&str| session.warn(&format!("the debug solution is no longer watched: {reason}"));
        let debug =
            debug_solution.and_then(|point| DebugSolution::new(formulation, point).inspect_err(warn).ok());
        let (nodes, work_before) = {
            let ledger = session.ledger();
            // A restart takes up the root again.
            (ledger.nodes.saturating_sub(1), ledger.statistics.work)
        };
        Self {
            session,
            instance,
            domain: Domain::new(formulation, &instance.index, debug.map(Tracer::new).unwrap_or_default()),
            relaxation: Relaxation::new(formulation),
            tree: Tree::default(),
            focus: Focus::new(Node::root(f64::NEG_INFINITY)),
            primal: Primal::new(slack),
            pseudocosts: Pseudocosts::new(formulation.columns.len()),
            root: RootFindings::default(),
            plugins: Plugins::new(session),
            local: LocalSolver::default(),
            rng: SmallRng::seed_from_u64(session.settings.search.seed),
            scratch: Scratch::default(),
            nodes,
            other_work: 20 * instance.index.size(),
            strong_branching_work: 0,
            may_restart: false,
            dropped_bound: f64::INFINITY,
            stuck: Stuck::NONE,
            unbounded: false,
            next_look: 0,
            counters: Default::default(),
            path: Vec::new(),
            next: None,
            team: 1,
            lane: 0,
            pace: session.pace.as_ref().map(|pace| pace.after(work_before)),
            shared: Arc::default(),
            inherited: (0, 0),
            plunges: 0,
            work_before,
        }
    }

    pub fn work(&self) -> u64 {
        self.domain.work + self.relaxation.work() + self.other_work - self.inherited.0
    }

    pub fn count(&mut self, counter: &'static str) {
        *self.counters.entry(counter).or_default() += 1;
    }

    /// Whether even the current node must be left unfinished.
    pub fn must_stop(&self) -> bool {
        self.stop_reason().is_some()
    }

    /// Whether a long computation must stop, given its own count of work, which now stands at `count`.
    pub fn stop_signal(&self, count: u64) -> impl Fn(u64) -> bool + use<'a> {
        let (session, pace) =
            (self.session, self.pace.as_ref().map(|pace| pace.after(self.work()).since(count)));
        move |work| session.is_halted() || pace.as_ref().is_some_and(|pace| !pace.keep(work))
    }

    fn stop_reason(&self) -> Option<Status> {
        let spent = self.work_before + self.work() >= self.session.work_limit
            || self.primal.improvements >= self.session.settings.limits.solutions
            || self.pace.as_ref().is_some_and(|pace| !pace.keep(self.work()));
        self.unbounded
            .then_some(Status::Unbounded)
            .or_else(|| self.session.halted())
            .or(spent.then_some(Status::NodeLimit))
            .or((self.memory_share() >= 1.0).then_some(Status::MemoryLimit))
    }

    pub(super) fn limit_reached(&self) -> Option<Status> {
        let limits = &self.session.settings.limits;
        let stalled =
            self.primal.improved_at.is_some_and(|node| self.nodes.saturating_sub(node) >= limits.stall_nodes);
        self.stop_reason().or((self.nodes >= limits.nodes || stalled).then_some(Status::NodeLimit))
    }

    /// The share that the tree takes of what the memory limit leaves for it.
    fn memory_share(&self) -> f64 {
        if self.session.settings.limits.memory.is_infinite() {
            return 0.0;
        }
        self.tree.bytes().max(1) as f64 / self.room()
    }

    pub fn keeps_warm_starts(&self) -> bool {
        self.team * self.tree.bytes() < WARM_START_BYTES && self.memory_share() < 0.5
    }

    pub fn open_nodes(&self) -> usize {
        self.tree.len() + usize::from(self.next.is_some())
    }

    /// The least bound on the solutions that this worker has not found, between two nodes.
    pub fn dual_bound(&self) -> f64 {
        self.stock()
            .bound
            .min(self.dropped_bound.min(self.stuck.bound).min(self.primal.target) - self.primal.slack)
    }

    pub(super) fn stock(&self) -> Stock {
        let next = self.next.as_ref().map_or(f64::INFINITY, |node| node.bound);
        Stock { open: self.open_nodes(), bound: self.tree.bound().min(next) - self.primal.slack }
    }

    /// Tells the session how far the root has come.
    pub fn announce_root(&mut self, always: bool) {
        if self.team == 1 {
            let bound = self.dual_bound().min(self.focus.node.bound - self.primal.slack);
            self.session.announce(self.nodes, 0, bound, always);
        }
    }

    /// Works on nodes until the work or the node count reaches its end, or something else pauses it.
    pub(super) fn search(&mut self, work_end: u64, node_end: u64) -> Pause {
        while self.open_nodes() > 0 {
            if self.work() >= work_end || self.nodes >= node_end {
                return Pause::Spent;
            }
            let is_child = self.next.is_some();
            let Some(node) = self.next.take().or_else(|| self.select()) else { break };
            if node.bound >= self.primal.threshold {
                self.drop_bound(node.bound);
                if self.open_nodes() == 0 && !self.stuck.is_empty() {
                    self.look_to_infinity();
                }
                continue;
            }
            if let Some(status) = self.limit_reached() {
                self.tree.push(node);
                return Pause::Stopped(status);
            }
            self.nodes += 1;
            let is_root = node.depth == 0;
            match self.visit(node, is_child) {
                Verdict::Closed => {}
                Verdict::Branched(children) => {
                    let [first, second] = *children;
                    self.tree.push(second);
                    if self.should_plunge(&first) { self.next = Some(first) } else { self.tree.push(first) }
                }
                Verdict::Restart => return Pause::Restart,
                Verdict::Exhausted => return Pause::Exhausted,
                Verdict::Unfinished => self.tree.push(self.focus.node.clone()),
            }
            self.look_to_infinity();
            if self.team == 1 {
                self.session.announce(self.nodes, self.open_nodes(), self.dual_bound(), is_root);
            }
        }
        if self.unbounded { Pause::Stopped(Status::Unbounded) } else { Pause::Empty }
    }

    /// Forgets the open nodes, which are known to hold no better solution.
    pub(super) fn clear_tree(&mut self) {
        (self.tree, self.next) = (Tree::default(), None);
    }

    /// A worker that knows what this one knows, with plugins of its own and no nodes.
    pub fn fork(&self, index: u64) -> Self {
        let mut fork = Self {
            domain: self.domain.clone(),
            relaxation: self.relaxation.clone(),
            primal: self.primal.clone(),
            pseudocosts: self.pseudocosts.clone(),
            root: self.root.clone(),
            shared: Arc::new(Shared::clone(&self.shared)),
            rng: SmallRng::seed_from_u64(self.session.settings.search.seed ^ index.rotate_left(32)),
            focus: self.focus.clone(),
            nodes: self.nodes,
            team: self.session.pool.threads(),
            next_look: self.next_look,
            ..Self::blank(self.session, self.instance, None, self.primal.slack)
        };
        fork.domain.conflicts = Default::default();
        fork.pseudocosts.take_news();
        fork.inherited = (fork.work(), fork.relaxation.lp.iterations());
        fork
    }

    /// Notes that a box with this bound is not searched further.
    pub fn drop_bound(&mut self, bound: f64) {
        if bound < self.primal.cutoff {
            self.dropped_bound = self.dropped_bound.min(bound);
        }
    }

    /// Takes the node to start the next plunge from: by best bound, and at times by best estimate.
    fn select(&mut self) -> Option<Node> {
        self.plunges += 1;
        let period = if self.primal.solutions.is_empty() { 2 } else { 8 };
        if self.memory_share() > 0.8 {
            self.tree.pop_worst_bound()
        } else if self.plunges.is_multiple_of(period) {
            self.tree.pop_best_estimate()
        } else {
            self.tree.pop_best_bound()
        }
    }

    fn should_plunge(&self, child: &Node) -> bool {
        let (best, target) = (self.tree.bound(), self.primal.target);
        if child.bound <= best || self.memory_share() > 0.8 {
            return child.bound > f64::NEG_INFINITY
                || self.primal.solutions.is_empty()
                || !child.depth.is_multiple_of(8);
        }
        let spatial = child.decision.is_some_and(|decision| decision.spatial);
        if target.is_finite() && best.is_finite() {
            child.bound <= best + 0.5 * (target - best)
        } else {
            !spatial || !child.depth.is_multiple_of(8)
        }
    }

    /// Adds this worker's statistics and debug faults to the session's.
    pub fn report(&mut self) {
        tracing::debug!(
            beside_trees = self.bytes_beside_trees(),
            tree = self.tree.bytes(),
            "estimated bytes"
        );
        let mut ledger = self.session.ledger();
        let (statistics, conflicts) = (&mut ledger.statistics, self.domain.conflicts);
        statistics.work += self.work();
        statistics.count("lp_iterations", self.relaxation.lp.iterations() - self.inherited.1);
        statistics.count("conflicts", conflicts.nogoods);
        statistics.count("dual_proofs", conflicts.proofs);
        statistics.count("conflict_propagations", conflicts.uses);
        self.counters.iter().for_each(|(counter, &amount)| statistics.count(counter, amount));
        self.plugins.statistics().for_each(|plugin| statistics.add_plugin(plugin));
        let mut findings = self.domain.trace.take_findings();
        ledger.faults.append(&mut findings.faults);
        if let Some(reason) = findings.dropped {
            self.session.warn(&format!("the debug solution is no longer watched: {reason}"));
        }
    }
}
