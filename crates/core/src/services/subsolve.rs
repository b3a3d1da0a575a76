//! Sub-MIPs and sub-MINLPs.

use sleuth_plugin::{Interval, Problem, Row, Solution, SubLimits, SubOutcome};
use sleuth_presolve::{Options, Request, presolve};

use super::call::Call;
use crate::Status;
use crate::driver::run;
use crate::instance::MEBIBYTE;
use crate::search::Worker;

/// Sub-solves inside sub-solves end at this depth.
const DEEPEST: usize = 2;

/// What a [`Backend`] may spend, beside the limits that the plugin chose.
pub struct BackendBudget<'a> {
    /// Work units, of a few nanoseconds each.
    pub work: u64,
    /// Seconds until the time limit.
    pub seconds: f64,
    /// The seed for its random choices.
    pub seed: u64,
    /// True once the solve must end.
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

/// A solver for mixed-integer linear subproblems, in place of the built-in search.
pub trait Backend: Send + Sync {
    /// Minimises a linear problem that has only rows. Returns what it found and the work it took.
    fn solve(&self, problem: &Problem, limits: &SubLimits, budget: &BackendBudget) -> (SubOutcome, u64);
}

impl Worker<'_> {
    pub(super) fn solve_subproblem(
        &mut self,
        problem: &Problem,
        limits: &SubLimits,
        work: u64,
    ) -> SubOutcome {
        let work = (work as f64 * limits.work_share.clamp(0.0, 1.0)) as u64;
        if self.session.nesting >= DEEPEST || work == 0 || self.must_stop() {
            return SubOutcome::default();
        }
        self.count("sub_solves");
        self.solve_with_backend(problem, limits, work)
            .unwrap_or_else(|| self.solve_nested(problem, limits, work))
    }

    /// `None` without a back end, or if the problem is nonlinear even with its fixed variables folded in.
    fn solve_with_backend(&mut self, problem: &Problem, limits: &SubLimits, work: u64) -> Option<SubOutcome> {
        let session = self.session;
        let (backend, stop) = (session.config.backend.as_ref()?, &|| session.is_halted());
        let options = Options { probing: false, ..Options::default() };
        let folded = presolve(problem, &Request { options, debug_solution: None, stop });
        self.other_work += folded.work;
        if folded.infeasible.is_some() || !folded.problem.is_linear() || folded.problem.variables.is_empty() {
            return None;
        }
        let seconds = session.settings.limits.time - session.elapsed();
        let budget = BackendBudget { work, seconds, seed: session.settings.search.seed, stop };
        let (mut outcome, spent) = backend.solve(&folded.problem, limits, &budget);
        self.other_work += spent;
        self.count("backend_solves");
        outcome.solutions.iter_mut().for_each(|found| found.point = folded.postsolve.restore(&found.point));
        Some(outcome)
    }

    fn solve_nested(&mut self, problem: &Problem, limits: &SubLimits, work: u64) -> SubOutcome {
        let mut nested = self.session.nested(problem);
        (nested.cutoff, nested.work_limit) = (limits.cutoff, work);
        nested.pace = self.pace.as_ref().map(|pace| pace.after(self.work()));
        let settings = &mut nested.settings;
        settings.limits.memory = self.spare_room() / MEBIBYTE;
        settings.limits.nodes = limits.nodes;
        settings.limits.stall_nodes = limits.stall_nodes;
        settings.limits.solutions = limits.solutions;
        (settings.limits.gap, settings.limits.abs_gap) = (limits.gap.max(1e-9), 1e-9);
        settings.presolve.probing = false;
        settings.search.restarts = 0;
        let result = run(nested);
        self.other_work += result.statistics.work;
        let mut outcome = SubOutcome::default();
        outcome.complete = matches!(result.status, Status::Optimal | Status::Infeasible);
        (outcome.solutions, outcome.bound, outcome.nodes) =
            (result.solutions, result.dual_bound, result.nodes);
        outcome
    }
}

impl<X> Call<'_, '_, X> {
    /// Solves the problem within `bounds` and `rows`, and proposes what beats the incumbent. The
    /// outcome is complete only if the search has kept the subproblem's best solution.
    pub fn solve_neighbourhood(
        &mut self,
        bounds: &[Interval],
        rows: &[Row],
        limits: &SubLimits,
    ) -> SubOutcome {
        let mut problem = Problem::clone(&self.worker.instance.problem);
        if bounds.len() != problem.variables.len() {
            return SubOutcome::default();
        }
        problem
            .variables
            .iter_mut()
            .zip(bounds)
            .for_each(|(variable, &range)| variable.bounds = variable.bounds.intersect(range));
        problem.rows.extend_from_slice(rows);
        self.worker.other_work += 20 * self.worker.instance.index.size();
        let mut limits = limits.clone();
        limits.cutoff = limits.cutoff.min(self.worker.primal.threshold);
        limits.gap = limits.gap.max(0.5 * self.worker.session.settings.limits.gap);
        let work = self.work_left();
        let mut outcome = self.worker.solve_subproblem(&problem, &limits, work);
        for Solution { point, .. } in outcome.solutions.iter().take(3) {
            self.submit(point);
        }
        outcome.complete &= outcome.solutions.first().is_none_or(|best| {
            self.worker.primal.target <= best.objective + 1e-7 * best.objective.abs().max(1.0)
        });
        outcome
    }
}
