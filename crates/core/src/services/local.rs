//! Local NLP solves.

use std::sync::Arc;

use sleuth_model::Interval;
use sleuth_nlp::{Nlp, Objective, Request, Status};
use sleuth_plugin::{NlpRequest, Relaxed};

use super::quadratic::approximate;
use crate::domain::Reason;
use crate::instance::Bound;
use crate::search::Worker;

/// The local solver's units of work are this much quicker than the search's. Clocks allow for that, or
/// a worker that solves many NLPs would run ahead and wait.
const UNITS_PER_TICK: u64 = 2;

#[derive(Default)]
pub(crate) struct LocalSolver {
    nlp: Option<Nlp>,
    /// The optimum of the continuous relaxation, once it has been sought.
    relaxed: Option<Option<Arc<[f64]>>>,
    /// The multipliers of the latest solve.
    duals: Vec<f64>,
    /// The multipliers at `relaxed`.
    relaxed_duals: Vec<f64>,
    /// The quadratic approximation at `relaxed`.
    quadratic: Option<Nlp>,
    /// The work that the last search for `relaxed` had, if that was too little.
    starved_at: u64,
    /// Optima whose tangents the LP has yet to get.
    touching: Vec<Vec<f64>>,
}

impl LocalSolver {
    /// Another worker's, which need not solve the relaxation again.
    pub fn for_fork(&self) -> Self {
        Self {
            relaxed: self.relaxed.clone(),
            relaxed_duals: self.relaxed_duals.clone(),
            starved_at: self.starved_at,
            ..Self::default()
        }
    }

    /// About the memory that it holds, given that of one compiled problem.
    pub fn bytes(&self, compiled: usize) -> usize {
        self.nlp.iter().chain(&self.quadratic).map(|nlp| compiled + nlp.factor_bytes()).sum()
    }
}

impl Worker<'_> {
    /// Solves the continuous relaxation within `bounds`, for about `work` units at most.
    pub(super) fn solve_nlp(&mut self, request: &NlpRequest, bounds: &[Interval], work: u64) -> Relaxed {
        let problem = &self.instance.problem;
        if request.start.len() != problem.variables.len()
            || bounds.len() != problem.variables.len()
            || work == 0
        {
            return Relaxed::Unknown;
        }
        let objective = request.objective.map_or(Objective::Model, |parts| Objective::Separable {
            linear: &parts.linear,
            squares: &parts.squares,
            distances: &parts.distances,
        });
        let NlpRequest { start, iterations, warm, .. } = *request;
        let centre = if request.quadratic {
            let Some(centre) = self.nlp_point(work) else { return Relaxed::Unknown };
            Some(centre)
        } else {
            None
        };
        // The factors are yet to come, and so is the tree.
        let has_room = 2.0 * self.instance.footprint.nlp as f64 <= self.spare_room();
        let (session, stop) = (self.session, self.stop_signal(0));
        let LocalSolver { nlp, quadratic, relaxed_duals, .. } = &mut self.local;
        let nlp = if request.quadratic { quadratic } else { nlp };
        if nlp.is_none() && has_room {
            let approximation = centre.map(|centre| approximate(self.instance, &centre, relaxed_duals));
            *nlp = Nlp::until(approximation.as_ref().unwrap_or(problem), &|| session.is_halted());
        }
        let Some(nlp) = nlp else { return Relaxed::Unknown };
        let stop = &|work| stop(work / UNITS_PER_TICK);
        let outcome = nlp.solve(&Request { bounds, start, objective, iterations, work, warm, stop });
        self.other_work += outcome.work;
        self.pace = self.pace.take().map(|pace| pace.since(outcome.work - outcome.work / UNITS_PER_TICK));
        self.local.duals = outcome.duals;
        self.count("nlp_solves");
        match outcome.status {
            _ if self.injects_failure() => Relaxed::Unknown,
            Status::Optimal | Status::Feasible => {
                Relaxed::Feasible { point: outcome.point, objective: outcome.objective }
            }
            Status::Infeasible => Relaxed::Infeasible,
            Status::Limit | Status::Failed => Relaxed::Unknown,
        }
    }

    /// The local optimum near `point` with its integers fixed.
    pub(super) fn polish(&mut self, point: &[f64], work: u64) -> Option<Vec<f64>> {
        let instance = self.instance;
        if point.len() != instance.formulation.variables || !point.iter().all(|value| value.is_finite()) {
            return None;
        }
        let start = self.snap(point);
        if instance.integers.len() == start.len() {
            return Some(start);
        }
        if !self.may_complete(&start) {
            return None;
        }
        let mut bounds = instance.problem.bounds();
        instance.integers.iter().for_each(|&variable| bounds[variable] = Interval::point(start[variable]));
        let optimum = self.solve_nlp(&NlpRequest::new(&start), &bounds, work).into_point()?;
        self.local.touching.push(optimum.clone());
        Some(optimum)
    }

    /// Whether propagation leaves room for a better solution with the integers of `point`.
    fn may_complete(&mut self, point: &[f64]) -> bool {
        if self.instance.integers.is_empty() {
            return true;
        }
        let node = self.domain.detach();
        self.domain.open_level();
        let mut fixings =
            self.instance.integers.iter().flat_map(|&j| Bound::pair(j, Interval::point(point[j])));
        let result = fixings
            .try_for_each(|bound| self.domain.impose(bound, Reason::Decision))
            .and_then(|()| self.domain.propagate());
        self.domain.attach(node);
        result.is_ok()
    }

    pub fn nlp_point(&mut self, work: u64) -> Option<Arc<[f64]>> {
        if self.local.relaxed.is_none() && work / 2 > self.local.starved_at {
            let bounds = self.instance.problem.bounds();
            let origin = || bounds.iter().map(|range| range.clamp(0.0)).collect();
            let start = self.focus.variables.clone().unwrap_or_else(origin);
            let before = self.work();
            let optimum = self.solve_nlp(&NlpRequest::new(&start), &bounds, work).into_point();
            if optimum.is_none() && self.work() - before >= work {
                self.local.starved_at = work;
                return None;
            }
            self.local.relaxed_duals = std::mem::take(&mut self.local.duals);
            self.local.touching.extend(optimum.clone());
            self.local.relaxed = Some(optimum.map(Arc::from));
        }
        self.local.relaxed.clone().flatten()
    }

    /// Adds tangents at the best of the latest NLP optima (Quesada and Grossmann 1992). Returns
    /// whether the LP has new rows.
    pub fn add_local_tangents(&mut self) -> bool {
        if self.local.touching.is_empty() || self.session.is_halted() {
            return false;
        }
        let (formulation, rows) = (&self.instance.formulation, self.relaxation.lp.rows());
        let mut points: Vec<_> =
            self.local.touching.drain(..).map(|point| formulation.lift(&point)).collect();
        points.sort_by(|a, b| a[formulation.objective_column].total_cmp(&b[formulation.objective_column]));
        for point in points.iter().take(2) {
            self.relaxation.add_tangents(point, &mut self.domain);
        }
        self.relaxation.lp.rows() > rows
    }
}
