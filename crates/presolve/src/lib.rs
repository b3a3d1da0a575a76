//! Internal to Sleuth: reductions from problem to problem, and the way back.
//!
//! Each technique is a pass over one working copy of the problem, and leaves a valid problem
//! behind. [`presolve`] repeats the passes until they find little.

mod activity;
mod aggregate;
mod audit;
mod cancellation;
mod cliques;
mod coefficients;
mod components;
mod dominated;
mod dual;
mod finish;
mod integrality;
mod locks;
mod logic;
mod parallel;
mod periods;
mod postsolve;
mod probing;
mod propagate;
mod refresh;
mod rows;
mod simplify;
mod singletons;
mod state;
mod unwrap;
mod verbatim;

use sleuth_model::Problem;

pub use components::{Component, components};
pub use postsolve::Postsolve;
use state::{Halt, Outcome, State};

/// Which reductions are allowed.
#[derive(Clone, Debug)]
pub struct Options {
    /// When off, presolve only lowers logic, folds fixed variables and turns to minimisation.
    pub reductions: bool,
    /// Reductions that may drop feasible points, as long as an optimum remains.
    pub dual: bool,
    /// Tentative fixing of binaries.
    pub probing: bool,
    /// Substitution of variables by means of equations.
    pub aggregation: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { reductions: true, dual: true, probing: true, aggregation: true }
    }
}

/// How to presolve.
pub struct Request<'a> {
    /// Which reductions are allowed.
    pub options: Options,
    /// A solution of the original problem that no reduction may lose.
    pub debug_solution: Option<&'a [f64]>,
    /// Once this says yes, presolve returns the valid problem that it has reached.
    pub stop: &'a dyn Fn() -> bool,
}

/// What presolve made of a problem.
#[derive(Clone, Debug)]
pub struct Presolved {
    /// A minimisation without logic or row constants. A fixed variable stays only where folding it
    /// would round a fragile expression. The objective is the original one at the restored point,
    /// times the sign of the sense; where an equation was relaxed and is slack, the restored point is
    /// better. A row without sides is there to be defined.
    pub problem: Problem,
    /// Why there is no solution, if that was proven. The problem is then empty.
    pub infeasible: Option<String>,
    /// Per variable: it is continuous, and some optimum is integral in all of these at once.
    pub implied_integer: Vec<bool>,
    /// The way back.
    pub postsolve: Postsolve,
    /// The debug solution in the reduced space. Dual reductions move it along and never drop it.
    pub debug_solution: Option<Vec<f64>>,
    /// Why `debug_solution` is `None` although the request had one.
    pub debug_dropped: Option<String>,
    /// Each reduction that wrongly excluded the debug solution.
    pub debug_faults: Vec<String>,
    /// How often each technique applied.
    pub counts: Vec<(&'static str, usize)>,
    /// Deterministic effort, about one for each nonzero touched.
    pub work: u64,
}

/// Reduces `problem`.
pub fn presolve(problem: &Problem, request: &Request) -> Presolved {
    let mut state = State::new(problem, request);
    let outcome = reduce(&mut state, problem);
    state.finish(outcome.err().and_then(Halt::cause)).expect("it may not be abandoned")
}

/// The same for a caller who has no use for a result once `stop` says yes, and is spared the wait.
pub fn presolve_unless_stopped(problem: &Problem, request: &Request) -> Option<Presolved> {
    let mut state = State::new(problem, request);
    state.may_abandon = true;
    let outcome = reduce(&mut state, problem);
    if state.is_abandoned() { state.abandon() } else { state.finish(outcome.err().and_then(Halt::cause)) }
}

const MAX_CHEAP_ROUNDS: usize = 30;
const MAX_COSTLY_ROUNDS: usize = 5;

fn reduce<'a>(state: &mut State<'a>, problem: &'a Problem) -> Outcome {
    state.lower_logic(problem);
    state.mark_discrete_rows();
    state.check_bounds()?;
    state.allow_for_last_digits();
    state.refresh()?;
    state.audit("reading the model");
    if !state.options.reductions {
        return Ok(());
    }
    state.limit_work();
    let Options { dual, aggregation, mut probing, .. } = state.options;
    cheap_rounds(state)?;
    for _ in 0..MAX_COSTLY_ROUNDS {
        let before = state.changes;
        state.pass("parallel rows", true, State::merge_parallel_rows)?;
        state.pass("aggregation", aggregation, State::aggregate_free_variables)?;
        state.pass("dominated columns", dual, State::fix_dominated_columns)?;
        state.pass("periods", dual, State::confine_to_periods)?;
        state.pass("extreme variables", dual, State::mark_extreme_variables)?;
        let before_probing = state.changes;
        state.pass("probing", probing, State::probe)?;
        probing &= state.progressed(before_probing);
        state.pass("clique merging", true, State::merge_cliques)?;
        if state.changes > before {
            cheap_rounds(state)?;
        }
        if !state.progressed(before) {
            break;
        }
    }
    state.pass("implied integers", true, State::mark_implied_integers)
}

fn cheap_rounds(state: &mut State) -> Outcome {
    let Options { dual, aggregation, .. } = state.options;
    for _ in 0..MAX_CHEAP_ROUNDS {
        let before = state.changes;
        state.pass("simple rows", true, State::simplify_rows)?;
        state.pass("column singletons", aggregation, State::remove_singletons)?;
        state.pass("bound tightening", true, State::tighten_bounds)?;
        state.pass("unwrapping", true, State::unwrap_rows)?;
        state.pass("dual fixing", dual, State::fix_by_locks)?;
        state.pass("doubleton equations", aggregation, State::aggregate_doubletons)?;
        state.pass("equation relaxing", dual, State::relax_equations)?;
        state.pass("coefficient tightening", true, State::tighten_coefficients)?;
        state.pass("rounding", true, State::round_rows)?;
        if !state.progressed(before) {
            break;
        }
    }
    Ok(())
}
