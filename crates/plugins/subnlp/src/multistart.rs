//! Multistart and basin hopping, for the continuous part of a nonconvex problem.

use std::sync::Arc;

use sleuth_plugin::expression::Node;
use sleuth_plugin::tools::{Structure, pick, sample_near};
use sleuth_plugin::{
    Heuristic, HeuristicContext, Interval, NlpObjective, NlpRequest, Problem, Proposal, settings,
};

/// The first search for any solution is short, since a full solve waits for it.
const FIRST_ITERATIONS: usize = 20;

settings! {
    /// The settings of multistart.
    pub struct Settings {
        /// The most starts in one call.
        starts: usize = 20;
        /// A call ends after this many starts in a row that bring nothing, once there is a solution.
        patience: usize = 2;
    }
}

pub(crate) struct Multistart {
    settings: Settings,
    starts: usize,
    /// The starts from which only a feasible point was sought.
    projections: usize,
    /// The objective of the latest incumbent that is known to be a local optimum, or has been a start.
    polished: Option<f64>,
    /// The latest LP point whose rounding propagation has refuted.
    refuted: Option<Arc<[f64]>>,
}

impl Heuristic for Multistart {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let (structure, problem) = (Structure::of(context), context.problem());
        let mut nonlinear: Vec<usize> = (0..problem.variables.len()).collect();
        nonlinear.retain(|&j| structure.nonlinear[j] && !problem.variables[j].integer);
        let has_integers = !structure.integers.is_empty();
        let is_pointless = context.is_convex() && (has_integers || self.starts > 0);
        // Products alone have a good start in the LP's point, which is worth the wait.
        let needs_lp = context.incumbent().is_none() && (has_integers || has_only_products(&problem));
        if nonlinear.is_empty() || is_pointless || (needs_lp && context.lp_point().is_none()) {
            return;
        }
        if has_integers && context.incumbent().is_none() && !self.may_round(context, &structure) {
            return;
        }
        let mut failures = 0;
        for _ in 0..self.settings.starts {
            if context.should_stop() || (context.incumbent().is_some() && failures >= self.settings.patience)
            {
                return;
            }
            context.count("starts", 1);
            let best = context.incumbent();
            let proposal = match &best {
                None if !has_integers && !context.is_convex() && self.projections * 3 <= self.starts => {
                    self.project(context)
                }
                Some(best) if self.polished != Some(best.objective) => {
                    let proposal = descend(context, &best.point, true);
                    self.polished = context.incumbent().map(|best| best.objective);
                    proposal
                }
                _ => {
                    let (mut start, warm) = self.next_start(context, &structure, &nonlinear);
                    if let Some(reference) = best.map(|best| best.point[..].into()).or(context.lp_point()) {
                        structure.integers.iter().for_each(|&j| start[j] = reference[j]);
                    }
                    self.starts += 1;
                    let proposal = descend(context, &start, warm);
                    self.polished = context.incumbent().map(|best| best.objective);
                    proposal
                }
            };
            failures = if proposal == Proposal::Improved { 0 } else { failures + 1 };
        }
    }
}

/// Proposes the local optimum near `start`, with its integers.
fn descend(context: &mut dyn HeuristicContext, start: &[f64], warm: bool) -> Proposal {
    if !Structure::of(context).integers.is_empty() {
        return context.polish(start);
    }
    let mut request = NlpRequest::new(start);
    (request.warm, request.iterations) = (warm, 500);
    solve_and_propose(context, request)
}

fn solve_and_propose(context: &mut dyn HeuristicContext, request: NlpRequest) -> Proposal {
    let (bounds, mut request) = (context.problem().bounds(), request);
    request.bounds = Some(&bounds);
    context.solve_nlp(&request).into_point().map_or(Proposal::Rejected, |point| context.propose(&point))
}

fn has_only_products(problem: &Problem) -> bool {
    let roots = problem.functions().filter_map(|function| function.nonlinear);
    problem.graph.reachable(roots).into_iter().all(|id| !matches!(problem.graph.node(id), Node::Unary(..)))
}

/// A random point of moderate size. Symmetric models have stationary points at the origin and at the
/// centre of their box, where a local solve would stay.
fn first_start(context: &mut dyn HeuristicContext) -> Vec<f64> {
    let count = context.problem().variables.len();
    let value = |variable: usize| {
        let bounds = context.global_bounds(variable);
        let least = bounds.clamp(0.0);
        let near = Interval::new(
            if least < 0.0 || least == bounds.upper { least - 1.0 } else { least },
            least + 1.0,
        );
        let range = if bounds.width() <= 100.0 { bounds } else { near.intersect(bounds) };
        range.lower + context.random() * range.width()
    };
    (0..count).map(value).collect()
}

impl Multistart {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), starts: 0, projections: 0, polished: None, refuted: None }
    }

    /// Whether propagation allows the rounded integers of the LP point, which all starts share.
    fn may_round(&mut self, context: &mut dyn HeuristicContext, structure: &Structure) -> bool {
        let Some(point) = context.lp_point().filter(|point| self.refuted.as_ref() != Some(point)) else {
            return false;
        };
        let fixings: Vec<_> =
            structure.integers.iter().map(|&j| (j, Interval::point(point[j].round()))).collect();
        let is_allowed = context.probe(&fixings);
        context.backtrack(0);
        self.refuted = (!is_allowed).then_some(point);
        is_allowed
    }

    /// Seeks any solution, which is often far quicker than a local optimum.
    fn project(&mut self, context: &mut dyn HeuristicContext) -> Proposal {
        let (start, nothing) = (first_start(context), NlpObjective::default());
        let mut request = NlpRequest::new(&start);
        request.objective = Some(&nothing);
        if self.projections == 0 {
            request.iterations = FIRST_ITERATIONS;
        }
        self.projections += 1;
        solve_and_propose(context, request)
    }

    /// A starting point, and whether it is close to a solution.
    fn next_start(
        &self,
        context: &mut dyn HeuristicContext,
        structure: &Structure,
        nonlinear: &[usize],
    ) -> (Vec<f64>, bool) {
        let incumbent = context.incumbent();

        let mut start = match (&incumbent, context.lp_point()) {
            (Some(best), _) => best.point.clone(),
            (None, Some(point)) if self.starts % 2 == 1 => point.to_vec(),
            _ => (0..structure.nonlinear.len()).map(|j| context.global_bounds(j).clamp(0.0)).collect(),
        };
        let (moved, radius, warm) = match (incumbent.is_some(), self.starts % 4) {
            (false, _) if self.starts == 0 => return (first_start(context), false),
            (false, _) if self.starts == 2 => (Vec::new(), 0.0, false),
            (false, _) => (nonlinear.to_vec(), context.random().powi(3), false),
            (true, 0) if self.starts.is_multiple_of(8) => {
                return (first_start(context), false);
            }
            (true, 0) => (nonlinear.to_vec(), 1.0, false),
            (true, 1) => (nonlinear.to_vec(), 0.01 * 30f64.powf(context.random()), true),
            // A few neighbouring variables, such as one object's coordinates, jump anywhere.
            (true, _) => {
                let seed = nonlinear[pick(context, nonlinear.len())];
                let mut near = structure.spread_from(context, seed);
                near.retain(|j| nonlinear.binary_search(j).is_ok());
                near.truncate(1 + (0.5 * nonlinear.len() as f64).powf(context.random()) as usize);
                (near, 1.0, self.starts % 4 == 2)
            }
        };
        moved.into_iter().for_each(|j| start[j] = sample_near(context, j, start[j], radius));
        (start, warm)
    }
}
