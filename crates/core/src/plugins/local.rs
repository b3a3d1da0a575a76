//! Local NLP solves.

use std::sync::Arc;

use sleuth_model::Interval;
use sleuth_nlp::{Method, Nlp, Objective, Request, Status};
use sleuth_plugin::{NlpObjective, NlpRequest, Relaxed};

use super::methods::Methods;
use super::quadratic::approximate;
use super::seeking::Seeking;
use crate::instance::Bound;
use crate::node::NodeView;
use crate::parts::Parts;

/// The local solver's units of work are this much quicker than the search's. Clocks allow for that, or
/// a worker that solves many NLPs would run ahead and wait.
const UNITS_PER_TICK: u64 = 2;
/// A request for fewer iterations is meant to be quick.
const FULL_SOLVE: usize = 100;
/// A solve that ends at a limit after this share of its work has run out of work, not of iterations.
const SPENT: f64 = 0.98;

#[derive(Default)]
pub(super) struct LocalSolver {
    nlp: Option<Nlp>,
    /// The choice of method with all integers fixed, and with some free.
    methods: [Option<Methods>; 2],
    /// For the same two kinds.
    seeking: [Seeking; 2],
    /// The latest point that was found from another start than the one asked for.
    foothold: Option<Arc<[f64]>>,
    /// The optimum of the continuous relaxation, once it has been sought.
    relaxed: Option<Option<Arc<[f64]>>>,
    /// The multipliers of the latest solve.
    duals: Vec<f64>,
    /// The multipliers at `relaxed`.
    relaxed_duals: Vec<f64>,
    /// The quadratic approximation at `relaxed`.
    quadratic: Option<Nlp>,
    /// The most work that has proved too little for a solve with free integers.
    starved_at: u64,
    /// Optima whose tangents the LP has yet to get.
    touching: Vec<Vec<f64>>,
}

impl LocalSolver {
    /// Another thread's, which need not solve the relaxation again.
    pub fn fork(&self) -> Self {
        Self {
            relaxed: self.relaxed.clone(),
            relaxed_duals: self.relaxed_duals.clone(),
            starved_at: self.starved_at,
            seeking: self.seeking.clone(),
            foothold: self.foothold.clone(),
            methods: self.methods.clone(),
            ..Self::default()
        }
    }

    /// Solves the continuous relaxation within `bounds`, for about `work` units at most.
    pub fn solve(
        &mut self,
        parts: &mut Parts,
        node: &NodeView,
        request: &NlpRequest,
        bounds: &[Interval],
        work: u64,
    ) -> Relaxed {
        let (session, instance) = (parts.session, parts.instance);
        let variables = instance.problem.variables.len();
        let fits = request.objective.is_none_or(|objective| is_within(objective, variables));
        if request.start.len() != variables || bounds.len() != variables || !fits || work == 0 {
            return Relaxed::Unknown;
        }
        let is_relaxation = instance.integers.iter().any(|&j| !bounds[j].is_point());
        if is_relaxation && work / 2 <= self.starved_at {
            return Relaxed::Unknown;
        }
        let objective = request.objective.map_or(Objective::Model, |terms| Objective::Separable {
            linear: &terms.linear,
            squares: &terms.squares,
            distances: &terms.distances,
        });
        let NlpRequest { start, iterations, warm, .. } = *request;
        let is_seeking = parts.solutions().best().is_none();
        let kind = usize::from(is_relaxation);
        // Without integers, multistart varies the starts.
        let varies_start =
            is_seeking && node.point.is_some() && !instance.convex && !instance.integers.is_empty();
        let neutral = varies_start.then(|| self.seeking[kind].other_start(bounds)).flatten();
        let foothold = self.foothold.clone().filter(|_| varies_start && self.seeking[kind].wants_foothold());
        let other_start = neutral.as_deref().or(foothold.as_deref());
        let (start, warm) = other_start.map_or((start, warm), |other| (other, false));
        let centre = if request.quadratic {
            let Some(centre) = self.relaxed_optimum(parts, node, work) else { return Relaxed::Unknown };
            Some(centre)
        } else {
            None
        };
        // The factors are yet to come, and so is the tree.
        let has_room = 2.0 * instance.footprint.nlp as f64 <= parts.spare_room();
        let nlp = if request.quadratic { &mut self.quadratic } else { &mut self.nlp };
        if nlp.is_none() && has_room {
            let approximation = centre.map(|centre| approximate(instance, &centre, &self.relaxed_duals));
            *nlp = Nlp::until(approximation.as_ref().unwrap_or(&instance.problem), &|| session.is_halted());
        }
        let Some(nlp) = nlp else { return Relaxed::Unknown };
        // The interior-point method finds the optimum of a convex problem, as that of a distance is nearly.
        let has_choice = !instance.convex && request.objective.is_none() && !request.quadratic;
        let methods = &mut self.methods[kind];
        let has_only_products = || instance.formulation.terms.iter().all(|term| term.operands().count() == 2);
        let methods = has_choice.then(|| methods.get_or_insert_with(|| Methods::new(has_only_products())));
        let (method, allowed) = match methods.as_deref() {
            Some(_) if neutral.is_some() => (Method::Projected, work),
            Some(methods) => methods.next(work),
            None if request.objective.is_some_and(is_empty) => (Method::Projected, work),
            None => (Method::Interior, work),
        };
        let may_stretch = is_seeking && !is_relaxation && session.nesting == 0 && iterations >= FULL_SOLVE;
        let allowed = if may_stretch { allowed.max(self.seeking[kind].needed) } else { allowed };
        let stop = &parts.stop_signal(0, UNITS_PER_TICK);
        let outcome = nlp
            .solve_by(method, &Request { bounds, start, objective, iterations, work: allowed, warm, stop });
        let is_cut_short = outcome.status == Status::Limit && outcome.work as f64 >= SPENT * allowed as f64;
        if is_relaxation && is_cut_short {
            self.starved_at = work;
        } else if may_stretch && is_cut_short {
            self.seeking[kind].starve(allowed);
        }
        self.seeking[kind].note(outcome.status, outcome.iterations);
        if other_start.is_some() && matches!(outcome.status, Status::Optimal | Status::Feasible) {
            self.foothold = Some(outcome.point[..].into());
        }
        if let Some(methods) = methods {
            methods.book(method, outcome.status, outcome.work, outcome.objective < parts.cutoff().threshold);
            if is_seeking && !is_cut_short {
                methods.favour_projection();
            }
        }
        let effort = &mut parts.effort;
        effort.charge(outcome.work);
        effort.clock =
            effort.clock.take().map(|clock| clock.since(outcome.work - outcome.work / UNITS_PER_TICK));
        effort.count("nlp_solves");
        let compiled = self.nlp.iter().chain(&self.quadratic);
        parts.surroundings.nlp_bytes = compiled.map(|nlp| instance.footprint.nlp + nlp.factor_bytes()).sum();
        self.duals = outcome.duals;
        match outcome.status {
            _ if parts.injects_failure() => Relaxed::Unknown,
            Status::Optimal | Status::Feasible => {
                Relaxed::Feasible { point: outcome.point, objective: outcome.objective }
            }
            Status::Infeasible => Relaxed::Infeasible,
            Status::Limit | Status::Failed => Relaxed::Unknown,
        }
    }

    /// The local optimum near `point` with its integers fixed.
    pub fn polish(
        &mut self,
        parts: &mut Parts,
        node: &NodeView,
        point: &[f64],
        work: u64,
    ) -> Option<Vec<f64>> {
        let instance = parts.instance;
        if point.len() != instance.formulation.variables || !point.iter().all(|value| value.is_finite()) {
            return None;
        }
        let start = instance.snap(point);
        if instance.integers.len() == start.len() {
            return Some(start);
        }
        if !may_complete(parts, &start) {
            return None;
        }
        let mut bounds = instance.problem.bounds();
        instance.integers.iter().for_each(|&variable| bounds[variable] = Interval::point(start[variable]));
        let optimum = self.solve(parts, node, &NlpRequest::new(&start), &bounds, work).into_point()?;
        self.touching.push(optimum.clone());
        Some(optimum)
    }

    /// A local optimum of the continuous relaxation, sought once from the point of `node`.
    pub fn relaxed_optimum(&mut self, parts: &mut Parts, node: &NodeView, work: u64) -> Option<Arc<[f64]>> {
        if self.relaxed.is_none() && work / 2 > self.starved_at {
            let bounds = parts.instance.problem.bounds();
            let origin = || bounds.iter().map(|range| range.clamp(0.0)).collect();
            let (start, before) = (node.point.clone().unwrap_or_else(origin), parts.work());
            let optimum = self.solve(parts, node, &NlpRequest::new(&start), &bounds, work).into_point();
            if optimum.is_none() && parts.work() - before >= work {
                self.starved_at = work;
                return None;
            }
            self.relaxed_duals = std::mem::take(&mut self.duals);
            self.touching.extend(optimum.clone());
            self.relaxed = Some(optimum.map(Arc::from));
        }
        self.relaxed.clone().flatten()
    }

    /// Adds tangents at the best of the latest optima (Quesada and Grossmann 1992). Returns whether
    /// the LP has new rows.
    pub fn add_tangents(&mut self, parts: &mut Parts) -> bool {
        if self.touching.is_empty() || parts.session.is_halted() {
            return false;
        }
        let (formulation, rows) = (&parts.instance.formulation, parts.relaxation.lp.rows());
        let mut points: Vec<_> = self.touching.drain(..).map(|point| formulation.lift(&point)).collect();
        points.sort_by(|a, b| a[formulation.objective_column].total_cmp(&b[formulation.objective_column]));
        for point in points.iter().take(2) {
            parts.relaxation.add_tangents(point, &mut parts.domain);
        }
        parts.relaxation.lp.rows() > rows
    }
}

fn is_empty(NlpObjective { linear, squares, distances, .. }: &NlpObjective) -> bool {
    linear.is_empty() && squares.is_empty() && distances.is_empty()
}

/// Whether an objective names only the first so many variables.
fn is_within(objective: &NlpObjective, variables: usize) -> bool {
    let centred = objective.squares.iter().chain(&objective.distances).map(|term| term.0);
    objective.linear.iter().map(|term| term.0).chain(centred).all(|variable| variable < variables)
}

/// Whether propagation leaves room for a better solution with the integers of `point`.
fn may_complete(parts: &mut Parts, point: &[f64]) -> bool {
    let (integers, domain) = (&parts.instance.integers, &mut parts.domain);
    if integers.is_empty() {
        return true;
    }
    let node = domain.detach();
    let result = domain.probe(integers.iter().flat_map(|&j| Bound::pair(j, Interval::point(point[j]))));
    domain.attach(node);
    result.is_ok()
}
