//! What one call of the solver shares among its restarts and workers.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use sleuth_model::{Checker, Problem, Verdict};
use sleuth_plugin::{Registry, Solution};

use crate::instance::{PROGRAM_BYTES, problem_bytes};
use crate::team::{Pace, Pool};
use crate::{Backend, Event, Incumbent, Progress, Settings, Statistics, Status};

/// Solutions kept beyond the number that must be proven best.
pub(crate) const SPARE_SOLUTIONS: usize = 20;
const PROGRESS_SECONDS: f64 = 0.1;

/// How to solve.
#[derive(Clone, Default)]
pub struct Config {
    /// The solver's own settings.
    pub settings: Settings,
    /// The plugins and their settings.
    pub registry: Registry,
    /// The solver for linear subproblems, if `submip.backend` does not ask for the built-in one.
    pub backend: Option<Arc<dyn Backend>>,
    /// For tests alone.
    pub stress: Option<crate::Stress>,
    /// For tests alone: every root that may restart does.
    pub force_restarts: bool,
}

/// The caller's hold on a running solve.
#[derive(Clone, Copy)]
pub struct Control<'a> {
    /// What times, and the time limit, are counted from.
    pub start: Instant,
    /// Stops the solve once it is true.
    pub interrupt: &'a AtomicBool,
    /// Hears what happens.
    pub observer: &'a (dyn Fn(Event) + Sync),
    /// A known optimum. Every step that wrongly excludes it is reported.
    pub debug_solution: Option<&'a [f64]>,
}

/// The results so far, as the user will see them but always minimising.
#[derive(Clone)]
pub(crate) struct Ledger {
    pub solutions: Vec<Solution>,
    pub incumbents: Vec<Incumbent>,
    pub statistics: Statistics,
    pub faults: Vec<String>,
    pub nodes: u64,
    pub open: usize,
    pub dual_bound: f64,
    /// When the observer last heard of the progress.
    announced: f64,
}

pub(crate) struct Session<'a> {
    pub problem: &'a Problem,
    pub config: &'a Config,
    pub settings: Settings,
    pub control: Control<'a>,
    /// The number of solves that this one runs inside of.
    pub nesting: usize,
    /// Only solutions below this are wanted.
    pub cutoff: f64,
    pub work_limit: u64,
    pub pool: Pool,
    /// The pace of the worker that this solve runs inside of.
    pub pace: Option<Pace>,
    /// About the memory of the problem and, outside a sub-solve, of the program.
    pub bytes: usize,
    /// Compiled for the first point to check.
    checker: OnceLock<Checker>,
    pub ledger: Arc<Mutex<Ledger>>,
}

impl Default for Ledger {
    fn default() -> Self {
        Self {
            solutions: Vec::new(),
            incumbents: Vec::new(),
            statistics: Statistics::default(),
            faults: Vec::new(),
            nodes: 0,
            open: 0,
            dual_bound: f64::NEG_INFINITY,
            announced: 0.0,
        }
    }
}

impl<'a> Session<'a> {
    pub fn new(problem: &'a Problem, config: &'a Config, control: Control<'a>) -> Self {
        let search = &config.settings.search;
        Self {
            problem,
            config,
            settings: config.settings.clone(),
            control,
            nesting: 0,
            cutoff: f64::INFINITY,
            work_limit: config.settings.limits.work,
            pool: Pool::new(if search.best_solutions > 1 { 1 } else { search.threads }),
            pace: None,
            bytes: PROGRAM_BYTES + problem_bytes(problem),
            checker: OnceLock::new(),
            ledger: Arc::default(),
        }
    }

    /// A silent solve of `problem` that ends with this one, and has no other limit yet.
    pub fn nested<'b>(&self, problem: &'b Problem) -> Session<'b>
    where
        'a: 'b,
    {
        let control = Control { observer: &|_| {}, debug_solution: None, ..self.control };
        let mut nested = Session::new(problem, self.config, control);
        (nested.nesting, nested.work_limit) = (self.nesting + 1, u64::MAX);
        nested.bytes -= PROGRAM_BYTES;
        nested.settings.limits =
            crate::settings::Limits { time: self.settings.limits.time, ..Default::default() };
        nested.pool = Pool::new(1);
        nested.settings.search.best_solutions = 1;
        nested
    }

    pub fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn into_ledger(self) -> Ledger {
        match Arc::try_unwrap(self.ledger) {
            Ok(own) => own.into_inner().unwrap_or_else(PoisonError::into_inner),
            Err(shared) => shared.lock().unwrap_or_else(PoisonError::into_inner).clone(),
        }
    }

    pub fn elapsed(&self) -> f64 {
        self.control.start.elapsed().as_secs_f64()
    }

    /// Why the solve must end now, if it must.
    pub fn halted(&self) -> Option<Status> {
        if self.control.interrupt.load(Ordering::Relaxed) {
            return Some(Status::Interrupted);
        }
        let limit = self.settings.limits.time;
        (limit.is_finite() && self.elapsed() >= limit).then_some(Status::TimeLimit)
    }

    pub fn is_halted(&self) -> bool {
        self.halted().is_some()
    }

    pub fn warn(&self, message: &str) {
        (self.control.observer)(Event::Warning(message));
    }

    /// How far a bound may lie below `objective` for that to count as optimal.
    pub fn allowed_gap(&self, objective: f64) -> f64 {
        self.settings.limits.abs_gap.max(self.settings.limits.gap * objective.abs())
    }

    /// Checks a point on the model as it was read. The verdict's objective is the one to minimise.
    pub fn check(&self, point: &[f64]) -> Verdict {
        let verdict = self.checker.get_or_init(|| Checker::new(self.problem)).check(self.problem, point);
        Verdict { objective: self.problem.sense.sign() * verdict.objective, ..verdict }
    }

    /// Keeps a solution that has passed [`Session::check`].
    pub fn record(&self, solution: Solution, source: &'static str) {
        let mut ledger = self.ledger();
        let objective = solution.objective;
        let improves = ledger.solutions.first().is_none_or(|best| objective < best.objective);
        let capacity = self.settings.search.best_solutions + SPARE_SOLUTIONS;
        insert_solution(&mut ledger.solutions, solution, self.problem, capacity);
        if improves {
            let progress = self.progress(&ledger);
            let objective = self.problem.sense.sign() * objective;
            ledger.incumbents.push(Incumbent { time: progress.time, objective, source });
            (self.control.observer)(Event::Incumbent(progress, source, &ledger.solutions[0].point));
        }
    }

    /// Notes the state of the search.
    pub fn update(&self, nodes: u64, open: usize, dual_bound: f64) {
        let mut ledger = self.ledger();
        (ledger.nodes, ledger.open, ledger.dual_bound) = (nodes, open, ledger.dual_bound.max(dual_bound));
    }

    /// The same, and the observer hears of it at intervals, or `always`.
    pub fn announce(&self, nodes: u64, open: usize, dual_bound: f64, always: bool) {
        self.update(nodes, open, dual_bound);
        if self.nesting == 0 {
            let (now, mut ledger) = (self.elapsed(), self.ledger());
            if always || now >= ledger.announced + PROGRESS_SECONDS {
                ledger.announced = now;
                (self.control.observer)(Event::Progress(self.progress(&ledger)));
            }
        }
    }

    fn progress(&self, ledger: &Ledger) -> Progress {
        let (sign, best) = (self.problem.sense.sign(), ledger.solutions.first().map(|best| best.objective));
        Progress {
            time: self.elapsed(),
            nodes: ledger.nodes,
            open: ledger.open,
            dual_bound: sign * ledger.dual_bound.min(best.unwrap_or(f64::INFINITY)),
            objective: best.map(|objective| sign * objective),
        }
    }
}

/// Keeps `pool` sorted, with only the best solution for each assignment of the integer variables.
/// Ties go to the smaller point, so that the order of arrival does not matter.
pub(crate) fn insert_solution<S>(pool: &mut Vec<S>, solution: S, problem: &Problem, capacity: usize)
where
    S: std::borrow::Borrow<Solution>,
{
    let new: &Solution = solution.borrow();
    let place = pool
        .partition_point(|old| (old.borrow().objective, &old.borrow().point) <= (new.objective, &new.point));
    let same_integers = |old: &S| {
        let pairs = old.borrow().point.iter().zip(&new.point);
        problem.variables.iter().zip(pairs).all(|(variable, (a, b))| !variable.integer || a == b)
    };
    match pool.iter().position(same_integers) {
        Some(twin) if twin < place => return,
        Some(twin) => drop(pool.remove(twin)),
        None => {}
    }
    pool.insert(place, solution);
    pool.truncate(capacity);
}
