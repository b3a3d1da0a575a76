//! One solve from end to end: presolve, search, and restarts.

use std::sync::{Arc, Mutex, PoisonError};

use sleuth_model::{Interval, Problem, discard};
use sleuth_plugin::Solution;
use sleuth_presolve::{Presolved, Request, components, presolve_unless_stopped};

use crate::instance::Instance;
use crate::instance::{SET_UP_COPIES, problem_bytes};
use crate::search::{Ending, search};
use crate::session::{Ledger, Session};
use crate::{Config, Control, Event, Outcome, Status, start};

/// The work that one independent part may take before it is left to the main search.
const COMPONENT_WORK: u64 = 100_000_000;

/// Solves `problem` to global optimality, or as far as the limits allow.
pub fn solve(problem: &Problem, config: &Config, control: Control) -> Outcome {
    run(Session::new(problem, config, control))
}

/// The results of one solve so far, for a caller on another thread who cannot wait for its end.
#[derive(Clone, Default)]
pub struct Interim(Arc<Mutex<Ledger>>);

impl Interim {
    /// As [`solve`], with the results kept here.
    pub fn solve(&self, problem: &Problem, config: &Config, control: Control) -> Outcome {
        let mut session = Session::new(problem, config, control);
        session.ledger = self.0.clone();
        run(session)
    }

    /// What that solve has found and proven, as if its time limit ended it now. The statistics lack
    /// the search that is under way.
    pub fn outcome(&self, problem: &Problem, config: &Config, control: Control) -> Outcome {
        let session = Session::new(problem, config, control);
        *session.ledger() = self.0.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let bound = session.ledger().dual_bound;
        conclude(session, Some(Status::TimeLimit), bound)
    }
}

pub(crate) fn run(session: Session) -> Outcome {
    let _span = tracing::debug_span!("solve", nesting = session.nesting).entered();
    if !session.problem.start.is_empty() {
        start::use_start(&session);
    }
    let mut before_restart = f64::NEG_INFINITY;
    let (stopped, bound) = search_with_restarts(&session, &mut before_restart);
    conclude(session, stopped, bound.max(before_restart))
}

/// Returns why the search stopped early, if it did, and a bound on all solutions it did not find.
fn search_with_restarts(session: &Session, before_restart: &mut f64) -> (Option<Status>, f64) {
    let mut postsolves = Vec::new();
    let mut debug_solution = session.control.debug_solution.map(<[f64]>::to_vec);
    let mut narrowed: Option<Problem> = None;
    // What the independent parts that were solved on their own may still be above their optima.
    let mut slack = 0.0;
    let (mut restarts, mut dropped) = (0, f64::INFINITY);
    let halted = || (session.halted().or(Some(Status::Interrupted)), f64::NEG_INFINITY);
    let out_of_memory = (Some(Status::MemoryLimit), f64::NEG_INFINITY);
    if !session.fits(SET_UP_COPIES * problem_bytes(session.problem)) {
        return out_of_memory;
    }
    loop {
        let Some(presolved) =
            reduce(session, narrowed.as_ref().unwrap_or(session.problem), debug_solution.as_deref())
        else {
            return halted();
        };
        if let Some(cause) = presolved.infeasible {
            if narrowed.is_none() {
                session.warn(&format!("presolve proves the model infeasible: {cause}"));
            }
            let best = session
                .ledger()
                .solutions
                .get(session.settings.search.best_solutions - 1)
                .map_or(f64::INFINITY, |last| last.objective);
            return (None, dropped.min(best) - slack);
        }
        let Presolved { mut problem, postsolve, implied_integer, .. } = presolved;
        debug_solution = presolved.debug_solution;
        postsolves.push(Arc::new(postsolve));
        if narrowed.is_none()
            && !session.is_halted()
            && let Some(gap) = fix_components(session, &mut problem, &mut debug_solution)
        {
            (narrowed, slack) = (Some(problem), gap);
            continue;
        }
        let options = sleuth_relax::Options { structure: session.settings.relaxation.structure };
        let stop = &|| session.is_halted();
        let Some(instance) = Instance::new(problem, &implied_integer, postsolves.clone(), options, stop)
        else {
            return halted();
        };
        (session.control.observer)(Event::Presolved {
            variables: instance.problem.variables.len(),
            integers: instance.integers.len(),
            rows: instance.problem.rows.len(),
            terms: instance.formulation.nonlinear_parts(),
            convex: instance.convex,
            unbounded: &instance.problem.unbounded_nonlinear_names(),
        });
        if !session.fits(instance.footprint.shared + instance.footprint.first_worker()) {
            return out_of_memory;
        }
        let may_restart = restarts < session.settings.search.restarts && session.settings.presolve.enabled;
        match search(session, &instance, debug_solution.as_deref(), slack, dropped, may_restart) {
            Ending::Finished { stopped, bound } => {
                let parts = instance.problem.graph.len() + instance.formulation.rows.len();
                discard(instance, parts);
                return (stopped, bound);
            }
            Ending::Restart { bounds, bound, dropped_bound, keeps_debug_solution } => {
                *before_restart = before_restart.max(bound);
                dropped = dropped_bound;
                let mut problem = Problem::clone(&instance.problem);
                problem
                    .variables
                    .iter_mut()
                    .zip(bounds)
                    .for_each(|(variable, bounds)| variable.bounds = bounds);
                narrowed = Some(problem);
                debug_solution = debug_solution.filter(|_| keeps_debug_solution);
                restarts += 1;
                session.ledger().statistics.count("restarts", 1);
            }
        }
    }
}

fn reduce(session: &Session, problem: &Problem, debug_solution: Option<&[f64]>) -> Option<Presolved> {
    let _span = tracing::debug_span!("presolve").entered();
    let settings = &session.settings.presolve;
    let options = sleuth_presolve::Options {
        reductions: settings.enabled,
        dual: settings.dual && session.settings.search.best_solutions == 1,
        probing: settings.probing,
        aggregation: settings.aggregation,
    };
    let mut presolved = presolve_unless_stopped(
        problem,
        &Request { options, debug_solution, stop: &|| session.is_halted() },
    )?;
    let mut ledger = session.ledger();
    ledger.faults.append(&mut presolved.debug_faults);
    ledger.statistics.work += presolved.work;
    for &(technique, count) in presolved.counts.iter().filter(|entry| entry.1 > 0) {
        *ledger.statistics.presolve.entry(technique).or_default() += count as u64;
    }
    Some(presolved)
}

/// Solves the independent parts other than the largest, and fixes those that are finished. Returns
/// the sum of their gaps if there are any.
fn fix_components(
    session: &Session,
    problem: &mut Problem,
    debug_solution: &mut Option<Vec<f64>>,
) -> Option<f64> {
    let Session { settings, .. } = session;
    let wanted =
        settings.presolve.enabled && settings.presolve.components && settings.search.best_solutions == 1;
    if !wanted || session.nesting > 0 || settings.limits.nodes == 1 {
        return None;
    }
    let mut parts = components(problem);
    parts.sort_by_key(|part| part.variables.len());
    parts.pop();
    let mut slack = None;
    for part in &parts {
        let mut nested = session.nested(&part.problem);
        nested.work_limit = COMPONENT_WORK;
        // Gaps add up, and parts of opposite sign may cancel, so only an absolute one is safe.
        nested.settings.limits.gap = 0.0;
        nested.settings.limits.abs_gap = 0.5 * settings.limits.abs_gap / parts.len() as f64;
        let outcome = run(nested);
        session.ledger().statistics.work += outcome.statistics.work;
        let (Status::Optimal, Some(best)) = (outcome.status, outcome.solutions.first()) else { break };
        for (&variable, &value) in part.variables.iter().zip(&best.point) {
            problem.variables[variable].bounds = Interval::point(value);
            debug_solution.iter_mut().for_each(|point| point[variable] = value);
        }
        *slack.get_or_insert(0.0) += best.objective - outcome.dual_bound;
        session.ledger().statistics.count("components", 1);
    }
    slack
}

fn conclude(session: Session, stopped: Option<Status>, bound: f64) -> Outcome {
    let (sign, time, wanted) =
        (session.problem.sense.sign(), session.elapsed(), session.settings.search.best_solutions);
    let (best, last) = {
        let ledger = session.ledger();
        let objective =
            |rank: usize| ledger.solutions.get(rank).map_or(f64::INFINITY, |found| found.objective);
        (objective(0), objective(wanted - 1))
    };
    let target = last.min(session.cutoff);
    let closed = bound >= target || (last.is_finite() && last - bound <= session.allowed_gap(last));
    let status = match stopped {
        Some(Status::Unbounded) => Status::Unbounded,
        _ if closed && best.is_finite() => Status::Optimal,
        _ if closed => Status::Infeasible,
        _ => stopped.unwrap_or(Status::Stalled),
    };
    // With several best solutions, each is proven only to within the gap.
    let proven = if wanted > 1 && best.is_finite() { best - 0.99 * session.allowed_gap(best) } else { best };
    let bound =
        if status == Status::Unbounded { f64::NEG_INFINITY } else { bound.min(proven).min(session.cutoff) };
    let ledger = session.into_ledger();
    Outcome {
        status,
        solutions: ledger
            .solutions
            .into_iter()
            .map(|found| Solution::new(found.point, sign * found.objective + 0.0))
            .collect(),
        dual_bound: sign * bound + 0.0,
        time,
        nodes: ledger.nodes,
        incumbents: ledger.incumbents,
        statistics: ledger.statistics,
        debug_faults: ledger.faults,
    }
}
