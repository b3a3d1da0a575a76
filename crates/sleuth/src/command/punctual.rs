//! A solve that the command does not wait for beyond its time limit.
//!
//! The solver looks at the clock often, but one step of a plugin or on a huge model can be long. So
//! it runs on a thread that can be left behind.

use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use sleuth_core::{Control, Interim};

use super::log::Log;
use crate::{Error, Model, Outcome, Solver};

/// The solver has these seconds, and this share of the limit, to end by itself.
const GRACE: (f64, f64) = (0.05, 0.025);
/// As much as a main thread usually has.
const STACK_BYTES: usize = 8 << 20;

/// Solves `model`, and returns the log with the events in it.
pub(super) fn solve(
    solver: &Solver,
    model: &Arc<Model>,
    start: Instant,
    interrupt: &Arc<AtomicBool>,
    log: Log,
) -> Result<(Outcome, Log), Error> {
    let (interim, log) = (Interim::default(), Arc::new(Mutex::new(Some(log))));
    let work = {
        let (solver, model, interrupt) = (solver.clone(), model.clone(), interrupt.clone());
        let (interim, log) = (interim.clone(), log.clone());
        move || {
            let run = solver.run(&model).started_at(start).cancel_on(&interrupt).noted_in(&interim);
            let held = || log.lock().unwrap_or_else(PoisonError::into_inner);
            run.on_event(|event| held().iter_mut().for_each(|log| log.hear(event))).solve()
        }
    };
    let limit = solver.config.settings.limits.time;
    let ended = match Duration::try_from_secs_f64(limit + GRACE.0 + GRACE.1 * limit) {
        Ok(allowed) => run_for(allowed.saturating_sub(start.elapsed()), work),
        Err(_) => Some(work()),
    };
    let is_late = ended.is_none();
    let outcome = ended.unwrap_or_else(|| {
        let control = Control { start, interrupt, observer: &|_| {}, debug_solution: None };
        Ok(interim.outcome(model.problem()?, &solver.config, control))
    })?;
    let log = log.lock().unwrap_or_else(PoisonError::into_inner).take();
    let mut log = log.expect("only this function takes the log");
    if is_late {
        log.warn("the time limit came within a long step, so the statistics are incomplete");
    }
    Ok((outcome, log))
}

/// The result of `work`, unless it takes longer than `patience`. Without a thread to be had, it waits.
fn run_for<T: Send + 'static>(
    patience: Duration,
    work: impl Fn() -> T + Clone + Send + 'static,
) -> Option<T> {
    let ((sender, receiver), copy) = (channel(), work.clone());
    let thread = std::thread::Builder::new().name("solver".into()).stack_size(STACK_BYTES);
    let Ok(thread) = thread.spawn(move || drop(sender.send(copy()))) else { return Some(work()) };
    match receiver.recv_timeout(patience) {
        Ok(result) => Some(result),
        Err(RecvTimeoutError::Timeout) => None,
        Err(RecvTimeoutError::Disconnected) => {
            std::panic::resume_unwind(thread.join().expect_err("only a panic sends no result"))
        }
    }
}
