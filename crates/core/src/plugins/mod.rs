//! A worker's plugin instances, their budgets, and the labour that the search does for them.

mod branching;
mod budget;
mod call;
mod helpers;
mod heuristics;
mod local;
mod methods;
mod propagation;
mod quadratic;
mod scheduler;
mod seeking;
mod separation;
mod slot;
mod subsolve;

use std::sync::Arc;

use sleuth_plugin::{Kind, Shared};

use self::branching::Rules;
use self::helpers::{Helpers, threads_at};
use self::local::LocalSolver;
use self::propagation::Propagators;
use self::scheduler::Heuristics;
use self::separation::Separators;
use self::slot::scheduled;
pub(crate) use self::subsolve::SubSolver;
use crate::node::{Choice, Focus, NodeView, Plugins, Propagated, Step, Timing};
use crate::parts::Parts;
use crate::relaxation::Offers;
use crate::session::Session;

/// What all of a worker's plugins draw on, beside the parts.
struct Services {
    local: LocalSolver,
    shared: Arc<Shared>,
    sub_solver: SubSolver,
    /// The variables in the root's LP before any cuts.
    first_point: Option<Arc<[f64]>>,
}

impl Services {
    fn fork(&self) -> Self {
        let shared = Arc::new(Shared::clone(&self.shared));
        Self { local: self.local.fork(), shared, first_point: self.first_point.clone(), ..*self }
    }
}

pub(crate) struct PluginSet {
    heuristics: Heuristics,
    rules: Rules,
    separators: Separators,
    propagators: Propagators,
    services: Services,
}

impl PluginSet {
    pub fn new(session: &Session, sub_solver: SubSolver) -> Self {
        let (local, shared, first_point) = Default::default();
        Self::with(session, Heuristics::new(session), Services { local, shared, sub_solver, first_point })
    }

    /// New instances for a worker that joins after the root.
    pub fn fork(&self, session: &Session) -> Self {
        Self::with(session, self.heuristics.for_latecomer(session), self.services.fork())
    }

    fn with(session: &Session, heuristics: Heuristics, services: Services) -> Self {
        Self {
            heuristics,
            rules: Rules::new(session),
            separators: Separators(scheduled(session, Kind::Separator)),
            propagators: Propagators(scheduled(session, Kind::Propagator)),
            services,
        }
    }

    /// The work of `parts` outside heuristics.
    pub fn search_work(&self, parts: &Parts) -> u64 {
        self.heuristics.search_work(parts)
    }

    /// Adds each plugin's record to the session's statistics.
    pub fn report(&self, session: &Session) {
        slot::report(&self.heuristics.slots, session);
        slot::report(&self.rules.0, session);
        slot::report(&self.separators.0, session);
        slot::report(&self.propagators.0, session);
    }

    /// What is slow to free.
    pub fn into_bulk(self) -> impl Send + 'static {
        self.services.local
    }
}

impl<'a> Plugins<'a> for PluginSet {
    fn has_early_heuristics(&self) -> bool {
        self.heuristics.slots.iter().any(|slot| slot.schedule.early)
    }

    fn run_heuristics(&mut self, parts: &mut Parts<'a>, node: &NodeView, timing: Timing) -> bool {
        if timing == Timing::FirstLp {
            self.services.first_point = node.point.clone();
        }
        let target = parts.cutoff().target;
        let used_lp = self.heuristics.run(parts, &mut self.services, node, timing);
        self.services.local.add_tangents(parts) || used_lp || parts.cutoff().target < target
    }

    fn has_concurrent_heuristics(&self, parts: &Parts<'a>) -> bool {
        threads_at(parts, 0) > 1
    }

    fn beside_heuristics(
        &mut self,
        parts: &mut Parts<'a>,
        root: &NodeView,
        job: &mut dyn FnMut(&mut Parts<'a>, &mut dyn Plugins<'a>),
    ) {
        let (session, mut helpers) = (parts.session, Helpers::start(parts, root.depth));
        let count = helpers.len();
        let mut own: Vec<_> =
            (0..count).map(|id| (id, Heuristics::new(session), self.services.fork())).collect();
        helpers.run_beside(
            parts,
            |parts| job(parts, self),
            &mut own,
            |helper, (id, heuristics, services)| {
                heuristics.run_concurrently(helper, services, root, *id, count)
            },
        );
        helpers.dismiss(parts);
        own.iter().for_each(|(_, heuristics, _)| slot::report(&heuristics.slots, session));
    }

    fn linearise_at_nlp_optimum(&mut self, parts: &mut Parts<'a>, root: &NodeView, work: u64) -> bool {
        self.services.local.relaxed_optimum(parts, root, work);
        self.services.local.add_tangents(parts)
    }

    fn separate(&mut self, parts: &mut Parts<'a>, focus: &Focus, round: usize) -> Offers {
        self.separators.run(parts, &mut self.services, focus, round)
    }

    fn credit_cuts(&mut self, separators: &[usize]) {
        self.separators.credit(separators);
    }

    fn propagate(&mut self, parts: &mut Parts<'a>, focus: &Focus) -> Step<Propagated> {
        self.propagators.run(parts, &mut self.services, focus)
    }

    fn branch(&mut self, parts: &mut Parts<'a>, focus: &Focus, choices: &mut Vec<Choice>) -> Step<usize> {
        self.rules.run(parts, &mut self.services, focus, choices)
    }
}
