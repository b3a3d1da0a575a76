//! What one call of the solver shares among its restarts and workers.

mod results;

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use sleuth_model::{Checker, Problem, Scratch, Verdict};
use sleuth_plugin::Solution;

pub(crate) use self::results::{FrontierState, Results, insert_solution};
use crate::config::{Config, Control};
use crate::instance::{MEBIBYTE, PROGRAM_BYTES, problem_bytes};
use crate::outcome::{Event, Incumbent, Progress, Status};
use crate::settings::{Limits, Settings};
use crate::threads::{Pool, WorkClock};

/// The source of a solution that the user gave.
pub(crate) const START: &str = "start";
/// Solutions kept beyond the number that must be proven best.
const SPARE_SOLUTIONS: usize = 20;
const PROGRESS_SECONDS: f64 = 0.1;

pub(crate) struct Session<'a> {
    pub problem: &'a Problem,
    pub config: &'a Config,
    pub settings: Settings,
    pub control: Control<'a>,
    /// The number of solves that this one runs inside of.
    pub nesting: usize,
    /// Only solutions below this are wanted.
    pub cutoff: f64,
    /// Whether a large side buys a row no tolerance. A part of a presolved problem needs that, since
    /// its sides can be far larger than those of the model, on which its solution must pass.
    pub is_strict: bool,
    /// How far one LP or NLP solve may run past `limits.work`. A sub-solve's own limit is only a
    /// guide, and a solve that it cut short would be wasted.
    pub overrun: u64,
    pub pool: Pool,
    /// The clock of the worker that this solve runs inside of.
    pub clock: Option<WorkClock>,
    /// About the memory of the problem and, outside a sub-solve, of the program.
    pub bytes: usize,
    /// Compiled for the first point to check.
    checker: OnceLock<Checker>,
    results: Arc<Mutex<Results>>,
}

impl<'a> Session<'a> {
    /// A solve that keeps what it finds in `results`.
    pub fn new(
        problem: &'a Problem,
        config: &'a Config,
        control: Control<'a>,
        results: Arc<Mutex<Results>>,
    ) -> Self {
        let search = &config.settings.search;
        Self {
            problem,
            config,
            settings: config.settings.clone(),
            control,
            nesting: 0,
            cutoff: f64::INFINITY,
            is_strict: false,
            overrun: 0,
            pool: Pool::new(if search.best_solutions > 1 { 1 } else { search.threads }),
            clock: None,
            bytes: PROGRAM_BYTES + problem_bytes(problem),
            checker: OnceLock::new(),
            results,
        }
    }

    /// A silent solve of `problem` on one thread that ends with this one. It aims to keep to its
    /// `budget` of work, and is interrupted at the `most`.
    pub fn nested<'b>(&self, problem: &'b Problem, budget: u64, most: u64) -> Session<'b>
    where
        'a: 'b,
    {
        let control = Control { observer: &|_| {}, debug_solution: None, ..self.control };
        let mut nested = Session::new(problem, self.config, control, Arc::default());
        nested.nesting = self.nesting + 1;
        nested.bytes -= PROGRAM_BYTES;
        let Limits { time, memory, .. } = self.settings.limits;
        let (work, memory) = (budget.min(most), (memory - self.bytes as f64 / MEBIBYTE).max(0.0));
        (nested.settings.limits, nested.overrun) =
            (Limits { time, work, memory, ..Limits::default() }, most - work);
        nested.pool = Pool::new(1);
        nested.settings.search.best_solutions = 1;
        nested
    }

    pub fn results(&self) -> MutexGuard<'_, Results> {
        self.results.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn into_results(self) -> Results {
        match Arc::try_unwrap(self.results) {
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

    /// What the work limit leaves after the phases that have ended, if it may be passed by `overrun`.
    pub fn work_left(&self, overrun: u64) -> u64 {
        self.settings.limits.work.saturating_add(overrun).saturating_sub(self.results().statistics.work)
    }

    /// Whether the memory limit allows `bytes` beside the problem.
    pub fn fits(&self, bytes: usize) -> bool {
        (self.bytes + bytes) as f64 <= MEBIBYTE * self.settings.limits.memory
    }

    pub fn warn(&self, message: &str) {
        (self.control.observer)(Event::Warning(message));
    }

    /// Tells the user, once, that some steps go unchecked.
    pub fn drop_debug_solution(&self, reason: &str) {
        if !std::mem::replace(&mut self.results().dropped_debug_solution, true) {
            self.warn(&format!("the debug solution is no longer watched: {reason}"));
        }
    }

    /// How far a bound may lie below `objective` for that to count as optimal.
    pub fn allowed_gap(&self, objective: f64) -> f64 {
        let Limits { gap, abs_gap, .. } = self.settings.limits;
        // Beyond one, a worse solution would allow a lower bound than a better one, and ranks would mix.
        let gap = if self.settings.search.best_solutions > 1 { gap.min(1.0) } else { gap };
        abs_gap.max(gap * objective.abs())
    }

    /// The most solutions to keep.
    pub fn pool_capacity(&self) -> usize {
        self.settings.search.best_solutions + SPARE_SOLUTIONS
    }

    /// Checks a point on the model as it was read. The verdict's objective is the one to minimise.
    pub fn check(&self, point: &[f64]) -> Verdict {
        let checker = self.checker.get_or_init(|| Checker::new(self.problem));
        let mut verdict = checker.check(self.problem, point);
        if self.is_strict && verdict.is_feasible() {
            let scratch = &mut Scratch::default();
            for (index, row) in self.problem.rows.iter().enumerate() {
                let activity = checker.activity(self.problem, index, point, scratch);
                let miss = (activity - row.sides.clamp(activity)).abs() - 1e-13 * activity.abs();
                verdict.violation = verdict.violation.max(miss);
            }
        }
        Verdict { objective: self.problem.sense.sign() * verdict.objective, ..verdict }
    }

    /// Keeps a solution that has passed [`Session::check`], and was found after this many `nodes`.
    pub fn record(&self, solution: Solution, source: &'static str, nodes: u64) {
        let mut results = self.results();
        let objective = solution.objective;
        let improves = objective < results.objective(0);
        insert_solution(&mut results.solutions, solution, self.problem, self.pool_capacity());
        if improves {
            results.nodes = results.nodes.max(nodes);
            let progress = self.progress(&results);
            let objective = self.problem.sense.sign() * objective;
            results.incumbents.push(Incumbent { time: progress.time, objective, source });
            (self.control.observer)(Event::Incumbent(progress, source, &results.solutions[0].point));
        }
    }

    /// Notes the state of one worker's frontier. The observer hears of it at intervals, or `always`.
    pub fn publish(&self, worker: usize, state: FrontierState, nodes: u64, always: bool) {
        let mut results = self.results();
        results.update(worker, state, nodes);
        if self.nesting == 0 {
            let now = self.elapsed();
            if always || now >= results.announced + PROGRESS_SECONDS {
                results.announced = now;
                (self.control.observer)(Event::Progress(self.progress(&results)));
            }
        }
    }

    fn progress(&self, results: &Results) -> Progress {
        let (sign, best) = (self.problem.sense.sign(), results.objective(0));
        Progress {
            time: self.elapsed(),
            nodes: results.nodes,
            open: results.open_nodes(),
            dual_bound: sign * results.dual_bound().value().min(best),
            objective: best.is_finite().then_some(sign * best),
        }
    }
}
