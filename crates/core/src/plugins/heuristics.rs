//! The context of a heuristic: probing, and LPs in the probed box.

use std::sync::Arc;

use sleuth_lp::Status;
use sleuth_model::tolerance::{CLEAR_DISTANCE, ROUGH_DISTANCE};
use sleuth_plugin::{
    Function, HeuristicContext, Interval, Locks, NlpRequest, Problem, Proposal, Relaxed, Row, SubLimits,
    SubOutcome, Variable,
};

use super::call::Call;
use crate::domain::{Detached, Domain};
use crate::instance::Bound;
use crate::parts::Parts;
use crate::relaxation::{Relaxation, WarmStart};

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
    pub fn new(domain: &Domain, basis: &'b mut Option<WarmStart>) -> Self {
        Self { base: domain.level(), node: None, basis }
    }
}

impl Call<'_, '_, Probing<'_>> {
    /// Puts the domain back to the node's box.
    pub fn finish(self) {
        self.parts.domain.backtrack(self.state.base);
        if let Some(node) = self.state.node {
            self.parts.domain.attach(node);
        }
    }

    fn variables(&self) -> usize {
        self.parts.instance.formulation.variables
    }

    /// An NLP solve that is cut short is wasted, so it may overrun the budget by what a usual one takes.
    fn work_for_nlp(&self) -> u64 {
        let size = self.parts.instance.index.size();
        // On a huge model, only the first solution is worth a long wait.
        let patience = if self.parts.solutions().best().is_none() { 1000 * size } else { 0 };
        self.work_left((2_000_000 + 3000 * size).min(patience.max(500_000_000)))
    }

    fn use_lp(&mut self) {
        if self.state.basis.is_none() {
            *self.state.basis = Some(self.parts.relaxation.warm_start());
        }
    }
}

impl HeuristicContext for Call<'_, '_, Probing<'_>> {
    fn propose(&mut self, point: &[f64]) -> Proposal {
        self.serve(|call| call.submit(point))
    }

    fn polish(&mut self, point: &[f64]) -> Proposal {
        let work = self.work_for_nlp();
        self.serve(|call| {
            let polished = call.services.local.polish(call.parts, call.node, point, work);
            polished.map_or(Proposal::Rejected, |point| call.submit(&point))
        })
    }

    fn locks(&self, variable: usize) -> Locks {
        self.parts.instance.locks[variable]
    }

    fn probe(&mut self, bounds: &[(usize, Interval)]) -> bool {
        bounds.iter().for_each(|&(variable, _)| self.assert_column(variable));
        self.serve(|Call { parts, .. }| {
            let level = parts.domain.level();
            let result = parts.domain.probe(bounds.iter().flat_map(|&(j, range)| Bound::pair(j, range)));
            if let Err(empty) = result {
                parts.learn_from(empty);
                parts.domain.backtrack(level);
            }
            result.is_ok()
        })
    }

    fn level(&self) -> usize {
        self.parts.domain.level() - self.state.base
    }

    fn backtrack(&mut self, level: usize) {
        self.serve(|call| call.parts.domain.backtrack(call.state.base.saturating_add(level)));
    }

    fn leave_node(&mut self) {
        self.backtrack(0);
        if self.state.base > 0 {
            (self.state.node, self.state.base) = (Some(self.serve(|call| call.parts.domain.detach())), 0);
        }
    }

    fn solve_lp(&mut self, objective: Option<&[(usize, f64)]>) -> Relaxed {
        let variables = self.variables();
        if !objective.unwrap_or_default().iter().all(|entry| entry.0 < variables && entry.1.is_finite()) {
            return Relaxed::Unknown;
        }
        self.serve(|call| {
            call.use_lp();
            let iterations = 100 + call.work_left(0) / (100 + 12 * call.parts.relaxation.lp.rows() as u64);
            solve_probing_lp(call.parts, objective, iterations)
        })
    }

    fn solve_nlp(&mut self, request: &NlpRequest) -> Relaxed {
        let current = self.parts.domain.bounds()[..self.variables()].to_vec();
        let (bounds, work) = (request.bounds.unwrap_or(&current), self.work_for_nlp());
        self.serve(|call| call.services.local.solve(call.parts, call.node, request, bounds, work))
    }

    fn first_lp_point(&self) -> Option<Arc<[f64]>> {
        self.services.first_point.clone()
    }

    fn nlp_point(&mut self) -> Option<Arc<[f64]>> {
        let work = self.work_for_nlp();
        self.serve(|call| call.services.local.relaxed_optimum(call.parts, call.node, work))
    }

    fn solve_within(&mut self, bounds: &[Interval], rows: &[Row], limits: &SubLimits) -> SubOutcome {
        self.serve(|call| call.solve_neighbourhood(bounds, rows, limits))
    }

    fn outer_approximation(&mut self) -> Problem {
        self.serve(|call| {
            call.use_lp();
            outer_approximation(call.parts)
        })
    }

    fn outer_cuts(&mut self, point: &[f64]) -> Vec<Row> {
        if point.len() != self.parts.domain.bounds().len() || !point.iter().all(|value| value.is_finite()) {
            return Vec::new();
        }
        self.serve(|call| {
            call.use_lp();
            let Parts { relaxation, domain, .. } = &mut *call.parts;
            let point: Vec<_> = domain.bounds().iter().zip(point).map(|(range, &x)| range.clamp(x)).collect();
            let added = relaxation.separate(&point, CLEAR_DISTANCE, domain);
            lp_rows(relaxation, relaxation.lp.rows() - added)
        })
    }

    fn forbid(&mut self, assignment: &[(usize, f64)]) {
        let variables = &self.parts.instance.problem.variables;
        let is_integral = |&(index, value): &(usize, f64)| {
            variables.get(index).is_some_and(|v| v.integer) && value.fract() == 0.0
        };
        // With several best solutions wanted, not beating the incumbent is no reason to forbid.
        if !assignment.iter().all(is_integral) || self.parts.session.settings.search.best_solutions > 1 {
            return;
        }
        let mut bounds: Vec<_> =
            assignment.iter().flat_map(|&(j, value)| Bound::pair(j, Interval::point(value))).collect();
        bounds
            .sort_by(|a, b| (a.upper, a.column).cmp(&(b.upper, b.column)).then(a.value.total_cmp(&b.value)));
        bounds.dedup();
        // No point has one variable at two values.
        if bounds.windows(2).any(|pair| pair[0].slot() == pair[1].slot()) {
            return;
        }
        self.serve(|Call { parts, statistics, .. }| {
            // The caller's proof holds only down to the threshold.
            if parts.prune_at(parts.cutoff().threshold) {
                parts.domain.add_nogood(bounds, statistics.name);
            }
        });
    }
}

/// Solves the LP of the probed box, with the problem's objective and cutoff or else with `objective`.
fn solve_probing_lp(parts: &mut Parts, objective: Option<&[(usize, f64)]>, iterations: u64) -> Relaxed {
    if objective.is_some() {
        parts.relaxation.set_objective(objective);
    }
    let mut status = parts.solve_lp(iterations, objective.is_none());
    for _ in 1..ROUNDS {
        let point = parts.relaxation.lp.primal().to_vec();
        if status != Status::Optimal
            || parts.relaxation.separate(&point, ROUGH_DISTANCE, &mut parts.domain) == 0
        {
            break;
        }
        status = parts.solve_lp(iterations, objective.is_none());
    }
    let formulation = &parts.instance.formulation;
    let relaxed = match status {
        Status::Optimal => {
            let (lp, bounds) = (&parts.relaxation.lp, &parts.domain.bounds()[..formulation.variables]);
            let constant = if objective.is_none() { formulation.objective_constant } else { 0.0 };
            let point = bounds.iter().zip(lp.primal()).map(|(range, &x)| range.clamp(x)).collect();
            Relaxed::Feasible { point, objective: lp.objective() + constant }
        }
        Status::Infeasible | Status::Cutoff => {
            parts.refute_by_lp(status);
            Relaxed::Infeasible
        }
        _ => Relaxed::Unknown,
    };
    if objective.is_some() {
        parts.relaxation.set_objective(None);
    } else {
        parts.relaxation.age_rows();
        parts.relaxation.drop_old_rows(20);
    }
    relaxed
}

fn outer_approximation(Parts { relaxation, domain, instance, .. }: &mut Parts) -> Problem {
    relaxation.sync(domain);
    let mut problem = Problem::default();
    for (column, &bounds) in domain.bounds().iter().enumerate() {
        let integer = instance.problem.variables.get(column).is_some_and(|variable| variable.integer);
        problem.variables.push(Variable { integer, ..Variable::continuous("", bounds) });
    }
    problem.rows = lp_rows(relaxation, 0);
    problem.objective = Function::linear(instance.formulation.objective.iter().copied());
    problem.objective.constant = instance.formulation.objective_constant;
    problem
}

/// The LP's rows from the `first` on.
fn lp_rows(Relaxation { lp, .. }: &Relaxation, first: usize) -> Vec<Row> {
    let copy = |row| {
        let (function, (lower, upper)) = (Function::linear(lp.row(row).iter().copied()), lp.sides(row));
        Row { name: String::new(), function, sides: Interval::new(lower, upper) }
    };
    (first..lp.rows()).map(copy).collect()
}
