//! Proposed solutions, and the cutoff that follows from them.

use std::sync::Arc;

use sleuth_plugin::{Proposal, Solution};

use super::Worker;
use crate::instance::Bound;
use crate::session::{SPARE_SOLUTIONS, insert_solution};

#[derive(Clone)]
pub(crate) struct Primal {
    /// The best solutions, as points of the instance.
    pub solutions: Vec<Arc<Solution>>,
    /// The objective to beat.
    pub target: f64,
    /// No solution above this beats the target. Reductions and conflicts rely on it.
    pub cutoff: f64,
    /// A box with this bound is within the gap of the target. Dropping it leaves its bound in the result.
    pub threshold: f64,
    /// How far the instance's optimum may lie above the model's.
    pub slack: f64,
    pub improvements: u64,
    /// The node count at the last improvement.
    pub improved_at: Option<u64>,
    /// The solutions that other workers have yet to hear of, if there are any workers to tell.
    pub news: Option<Vec<Arc<Solution>>>,
}

impl Primal {
    pub fn new(slack: f64) -> Self {
        let none = f64::INFINITY;
        Self {
            solutions: Vec::new(),
            target: none,
            cutoff: none,
            threshold: none,
            slack,
            improvements: 0,
            improved_at: None,
            news: None,
        }
    }
}

impl Worker<'_> {
    /// Takes over the solutions from a starting point or from before a restart.
    pub(super) fn inherit_solutions(&mut self) {
        let known = self.session.ledger().solutions.clone();
        for solution in known {
            self.remember(Arc::new(Solution::new(
                self.snap(&self.instance.reduce(&solution.point)),
                solution.objective,
            )));
        }
        self.update_cutoff();
    }

    pub(super) fn adopt_solutions(
        &mut self,
        solutions: &[Arc<Solution>],
        improvements: u64,
        improved_at: Option<u64>,
    ) {
        for solution in solutions {
            if !self.primal.solutions.iter().any(|known| Arc::ptr_eq(known, solution)) {
                self.remember(solution.clone());
            }
        }
        self.primal.improvements = self.primal.improvements.max(improvements);
        self.primal.improved_at = self.primal.improved_at.max(improved_at);
        self.update_cutoff();
    }

    /// The variables of `point`, within their bounds and with whole integers.
    pub fn snap(&self, point: &[f64]) -> Vec<f64> {
        let snapped = self.instance.problem.variables.iter().zip(point);
        snapped
            .map(|(variable, &x)| variable.bounds.clamp(if variable.integer { x.round() + 0.0 } else { x }))
            .collect()
    }

    /// The only way to a solution: the point must pass the check on the model as it was read.
    pub fn propose(&mut self, point: &[f64], source: &'static str) -> Proposal {
        if point.len() != self.instance.formulation.variables || !point.iter().all(|value| value.is_finite())
        {
            return Proposal::Rejected;
        }
        let point = self.snap(point);
        self.other_work += self.instance.index.size() / 2;
        if !self.instance.rows_hold(&point, &mut self.scratch) {
            return Proposal::Rejected;
        }
        self.other_work += 2 * self.instance.index.size();
        let original = self.instance.restore(&point);
        let verdict = self.session.check(&original);
        if !verdict.is_feasible() {
            return Proposal::Rejected;
        }
        let objective = verdict.objective;
        let best = self.primal.solutions.first().map_or(f64::INFINITY, |best| best.objective);
        let improves = objective < best.min(self.session.cutoff);
        if improves {
            self.primal.improvements += 1;
            self.primal.improved_at = Some(self.nodes);
            if self.team == 1 {
                self.session.update(self.nodes, self.tree.len(), f64::NEG_INFINITY);
            }
        }
        if objective < self.session.cutoff {
            self.session.record(Solution::new(original, objective), source);
            let solution = Arc::new(Solution::new(point, objective));
            self.primal.news.iter_mut().for_each(|news| news.push(solution.clone()));
            self.remember(solution);
            self.update_cutoff();
        }
        if improves { Proposal::Improved } else { Proposal::Feasible }
    }

    fn remember(&mut self, solution: Arc<Solution>) {
        let capacity = self.session.settings.search.best_solutions + SPARE_SOLUTIONS;
        insert_solution(&mut self.primal.solutions, solution, &self.instance.problem, capacity);
    }

    fn update_cutoff(&mut self) {
        let known = match self.session.settings.search.best_solutions {
            1 => self.primal.solutions.first().map(|best| best.objective),
            wanted => self.session.ledger().solutions.get(wanted - 1).map(|last| last.objective),
        };
        let target = known.unwrap_or(f64::INFINITY).min(self.session.cutoff);
        if !(target < self.primal.target) {
            return;
        }
        let (formulation, step) = (&self.instance.formulation, self.instance.objective_step);
        let mut cutoff = target;
        if step > 0.0 {
            // A step just below the target is cut off only within the gap, and then stays in the bound.
            let constant = formulation.objective_constant;
            let gap = known.map_or(0.0, |best| 0.49 * self.session.allowed_gap(best));
            let noise = 1e-13 * (target.abs() + constant.abs());
            let steps = ((target - constant - (gap + noise).min(1e-4 * step)) / step).ceil();
            cutoff = cutoff.min(constant + (steps - 1.0 + 1e-3) * step + 1e-9 * target.abs());
            if constant + steps * step < target - noise {
                self.dropped_bound = self.dropped_bound.min(constant + steps * step);
            }
        }
        // A caller's cutoff gets no gap: it may lie a whole step below the caller's best solution.
        let within_gap = |best: f64| best - 0.99 * self.session.allowed_gap(best) + self.primal.slack;
        let threshold = known.map_or(cutoff, |best| cutoff.min(within_gap(best)));
        (self.primal.target, self.primal.cutoff, self.primal.threshold) = (target, cutoff, threshold);
        let (column, upper) = (formulation.objective_column, cutoff - formulation.objective_constant);
        // A point within the gap may be dropped, as long as its bound stays in the result.
        let good_enough = known.map_or(target, |best| target.min(within_gap(best)));
        self.domain.trace.note(|trace| trace.good_enough(good_enough));
        self.domain.impose_globally(Bound::new(column, true, upper), Some("objective cutoff"));
        self.fix_by_root_costs();
        let least = self.tree.prune(threshold);
        self.drop_bound(least);
    }
}
