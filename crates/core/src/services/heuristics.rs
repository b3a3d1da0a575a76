//! The context of a heuristic: probing, and LPs in the probed box.

use std::sync::Arc;

use sleuth_lp::Status;
use sleuth_plugin::{
    Function, HeuristicContext, Interval, Locks, NlpRequest, Problem, Proposal, Relaxed, Row, SubLimits,
    SubOutcome, Variable,
};

use super::call::Call;
use crate::domain::{Detached, Reason};
use crate::instance::Bound;
use crate::relaxation::WarmStart;
use crate::search::Worker;

/// The most rounds of estimators in one LP solve of a heuristic.
const ROUNDS: usize = 3;

/// What must be undone after a heuristic.
pub(super) struct Probing<'b> {
    /// The domain's level at which probing began.
    base: usize,
    node: Option<Detached>,
    /// The node's basis, once a heuristic has used the LP.
    basis: &'b mut Option<WarmStart>,
}

impl<'b> Probing<'b> {
    pub fn new(worker: &Worker, basis: &'b mut Option<WarmStart>) -> Self {
        Self { base: worker.domain.level(), node: None, basis }
    }
}

impl Call<'_, '_, Probing<'_>> {
    /// Puts the domain back to the node's box.
    pub fn finish(self) {
        self.worker.domain.backtrack(self.state.base);
        if let Some(node) = self.state.node {
            self.worker.domain.attach(node);
        }
    }

    fn variables(&self) -> usize {
        self.worker.instance.formulation.variables
    }

    /// An NLP solve that is cut short is wasted, so it may overrun the budget by what a usual one takes.
    fn work_for_nlp(&self) -> u64 {
        let size = self.worker.instance.index.size();
        // On a huge model, only the first solution is worth a long wait.
        let patience = if self.worker.primal.solutions.is_empty() { 1000 * size } else { 0 };
        let grace = (2_000_000 + 3000 * size).min(patience.max(500_000_000));
        self.deadline.saturating_add(grace).saturating_sub(self.worker.work())
    }

    fn use_lp(&mut self) {
        if self.state.basis.is_none() {
            *self.state.basis = Some(self.worker.relaxation.warm_start());
        }
    }
}

impl HeuristicContext for Call<'_, '_, Probing<'_>> {
    fn propose(&mut self, point: &[f64]) -> Proposal {
        self.submit(point)
    }

    fn polish(&mut self, point: &[f64]) -> Proposal {
        let work = self.work_for_nlp();
        self.worker.polish(point, work).map_or(Proposal::Rejected, |point| self.submit(&point))
    }

    fn locks(&self, variable: usize) -> Locks {
        self.worker.instance.locks[variable]
    }

    fn probe(&mut self, bounds: &[(usize, Interval)]) -> bool {
        let domain = &mut self.worker.domain;
        let level = domain.level();
        domain.open_level();
        let mut decisions = bounds.iter().flat_map(|&(variable, range)| Bound::pair(variable, range));
        let result = decisions
            .try_for_each(|bound| domain.impose(bound, Reason::Decision))
            .and_then(|()| domain.propagate());
        if let Err(empty) = result {
            self.worker.learn_from(empty);
            self.worker.domain.backtrack(level);
        }
        result.is_ok()
    }

    fn level(&self) -> usize {
        self.worker.domain.level() - self.state.base
    }

    fn backtrack(&mut self, level: usize) {
        self.worker.domain.backtrack(self.state.base.saturating_add(level));
    }

    fn leave_node(&mut self) {
        self.backtrack(0);
        if self.state.base > 0 {
            (self.state.node, self.state.base) = (Some(self.worker.domain.detach()), 0);
        }
    }

    fn solve_lp(&mut self, objective: Option<&[(usize, f64)]>) -> Relaxed {
        let variables = self.variables();
        if !objective.unwrap_or_default().iter().all(|entry| entry.0 < variables && entry.1.is_finite()) {
            return Relaxed::Unknown;
        }
        self.use_lp();
        let iterations = 100 + self.work_left() / (100 + 12 * self.worker.relaxation.lp.rows() as u64);
        let worker = &mut *self.worker;
        if objective.is_some() {
            worker.relaxation.set_objective(objective);
        }
        let mut status = worker.solve_lp(iterations, objective.is_none());
        for _ in 1..ROUNDS {
            let point = worker.relaxation.lp.primal().to_vec();
            if status != Status::Optimal || worker.relaxation.separate(&point, 1e-2, &mut worker.domain) == 0
            {
                break;
            }
            status = worker.solve_lp(iterations, objective.is_none());
        }
        let relaxed = match status {
            Status::Optimal => {
                let (lp, bounds) = (&worker.relaxation.lp, &worker.domain.bounds()[..variables]);
                let constant =
                    if objective.is_none() { worker.instance.formulation.objective_constant } else { 0.0 };
                let point = bounds.iter().zip(lp.primal()).map(|(range, &x)| range.clamp(x)).collect();
                Relaxed::Feasible { point, objective: lp.objective() + constant }
            }
            Status::Infeasible | Status::Cutoff => {
                worker.refute_by_lp(status);
                Relaxed::Infeasible
            }
            _ => Relaxed::Unknown,
        };
        if objective.is_some() {
            worker.relaxation.set_objective(None);
        } else {
            worker.relaxation.age_rows();
            worker.relaxation.drop_old_rows(20);
        }
        relaxed
    }

    fn solve_nlp(&mut self, request: &NlpRequest) -> Relaxed {
        let current = self.worker.domain.bounds()[..self.variables()].to_vec();
        let work = self.work_for_nlp();
        self.worker.solve_nlp(request, request.bounds.unwrap_or(&current), work)
    }

    fn first_lp_point(&self) -> Option<Arc<[f64]>> {
        self.worker.plugins.first_point.clone()
    }

    fn nlp_point(&mut self) -> Option<Arc<[f64]>> {
        let work = self.work_for_nlp();
        self.worker.nlp_point(work)
    }

    fn solve_within(&mut self, bounds: &[Interval], rows: &[Row], limits: &SubLimits) -> SubOutcome {
        self.solve_neighbourhood(bounds, rows, limits)
    }

    fn outer_approximation(&mut self) -> Problem {
        self.use_lp();
        let Worker { relaxation, domain, instance, .. } = &mut *self.worker;
        relaxation.sync(domain);
        let mut problem = Problem::default();
        for (column, &bounds) in domain.bounds().iter().enumerate() {
            let integer = instance.problem.variables.get(column).is_some_and(|variable| variable.integer);
            problem.variables.push(Variable { integer, ..Variable::continuous("", bounds) });
        }
        for row in 0..relaxation.lp.rows() {
            let (function, (lower, upper)) =
                (Function::linear(relaxation.lp.row(row).iter().copied()), relaxation.lp.sides(row));
            problem.rows.push(Row { name: String::new(), function, sides: Interval::new(lower, upper) });
        }
        problem.objective = Function::linear(instance.formulation.objective.iter().copied());
        problem.objective.constant = instance.formulation.objective_constant;
        problem
    }

    fn forbid(&mut self, assignment: &[(usize, f64)]) {
        let variables = &self.worker.instance.problem.variables;
        let is_whole = |&(index, value): &(usize, f64)| {
            variables.get(index).is_some_and(|v| v.integer) && value.fract() == 0.0
        };
        // With several best solutions wanted, not beating the incumbent is no reason to forbid.
        if assignment.iter().all(is_whole) && self.worker.session.settings.search.best_solutions == 1 {
            let mut bounds: Vec<_> =
                assignment.iter().flat_map(|&(j, value)| Bound::pair(j, Interval::point(value))).collect();
            bounds.sort_by(|a, b| {
                (a.upper, a.column).cmp(&(b.upper, b.column)).then(a.value.total_cmp(&b.value))
            });
            bounds.dedup_by_key(|bound| (bound.upper, bound.column));
            // The caller's proof holds only down to the threshold.
            self.worker.drop_bound(self.worker.primal.threshold);
            self.worker.domain.add_nogood(bounds, self.statistics.name);
        }
    }
}
