//! One solve of a case, on the path that users run.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use sleuth::{Event, Solver, Status};

use crate::case::Case;

/// The work limit is this, plus `WORK_PER_VARIABLE` for each variable.
const BASE_WORK: usize = 12_000_000;
const WORK_PER_VARIABLE: usize = 20_000;

#[derive(Clone, Copy, Debug)]
pub enum Start {
    None,
    Fallback,
    /// The integer variables of the fallback point.
    Partial,
    /// The planted point with a surcharge, which is small beside a large step of the objective.
    NearlyPlanted,
}

#[derive(Clone, Copy, Debug)]
pub struct Configuration {
    pub threads: usize,
    pub presolve: bool,
    /// An early optimum would hide a step that cuts it off.
    pub heuristics: bool,
    pub forced_restarts: bool,
    pub start: Start,
}

/// A result, as a minimisation.
#[derive(Debug)]
pub struct Answer {
    pub status: Status,
    pub bound: f64,
    /// The highest bound in any event.
    pub announced_bound: f64,
    pub nodes: u64,
    /// The reported objective and the point of each solution, best first.
    pub solutions: Vec<(f64, Vec<f64>)>,
    pub counters: BTreeMap<&'static str, u64>,
    /// The debug solution's faults, and warnings about plugins.
    pub complaints: Vec<String>,
}

impl Configuration {
    pub const DEFAULT: Self =
        Self { threads: 1, presolve: true, heuristics: true, forced_restarts: false, start: Start::None };

    pub fn random(threads: usize, random: &mut SmallRng) -> Self {
        let starts = [Start::None, Start::None, Start::Fallback, Start::Partial, Start::NearlyPlanted];
        let presolve = random.random_bool(0.7);
        Self {
            threads,
            presolve,
            heuristics: random.random_bool(0.7),
            forced_restarts: presolve && random.random_bool(0.4),
            start: *starts.choose(random).unwrap(),
        }
    }

    fn solver(&self, case: &Case) -> Result<Solver, sleuth::Error> {
        let mut solver = Solver::new();
        solver.set("search.threads", self.threads)?.set("presolve.enabled", self.presolve)?;
        solver.set("limits.work", BASE_WORK + WORK_PER_VARIABLE * case.variables.len())?;
        if !self.heuristics {
            solver.only_heuristics(&[])?;
        }
        if self.forced_restarts {
            solver.force_restarts();
        }
        Ok(solver)
    }

    fn start_value(&self, case: &Case, index: usize) -> Option<f64> {
        match self.start {
            Start::None => None,
            Start::Fallback => Some(case.fallback[index]),
            Start::Partial => case.variables[index].integer.then_some(case.fallback[index]),
            Start::NearlyPlanted if case.surcharge == Some(index) => Some(90.0),
            Start::NearlyPlanted => Some(case.planted[index]),
        }
    }

    pub fn solve(&self, case: &Case, debug_solution: Option<&[f64]>) -> Result<Answer, String> {
        let (mut model, variables) = case.model();
        model.set_start(variables.iter().filter_map(|&x| Some((x, self.start_value(case, x.index())?))));
        let solver = self.solver(case).expect("the settings are valid");
        let (sign, mut announced_bound, mut complaints) = (case.sign(), f64::NEG_INFINITY, Vec::new());
        let mut run = solver.run(&model).on_event(|event| match event {
            Event::Progress(progress) | Event::Incumbent(progress, ..) => {
                announced_bound = announced_bound.max(sign * progress.dual_bound);
            }
            Event::Warning(text) if text.starts_with("plugin `") => complaints.push(text.to_owned()),
            _ => {}
        });
        if let Some(point) = debug_solution {
            run = run.debug_solution(point);
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| run.solve()))
            .map_err(|_| "panic in the solver")?
            .map_err(|error| format!("refused: {error}"))?;
        complaints.extend(outcome.debug_faults);
        Ok(Answer {
            status: outcome.status,
            bound: sign * outcome.dual_bound,
            announced_bound,
            nodes: outcome.nodes,
            solutions: outcome
                .solutions
                .iter()
                .map(|own| (sign * own.objective, own.point.clone()))
                .collect(),
            counters: outcome.statistics.counters,
            complaints,
        })
    }
}
