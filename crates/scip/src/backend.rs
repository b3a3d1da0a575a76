//! Sub-MIPs solved by SCIP.

use russcip::{Model, ProblemCreated, Retcode, Solved, Status, Variable, WithSolutions, WithSolvingStats};
use sleuth_core::{Backend, BackendBudget};
use sleuth_model::tolerance::{CLEAR_DISTANCE, NOISE, TOLERANCE};
use sleuth_model::{Checker, Problem};
use sleuth_plugin::{Solution, SubLimits, SubOutcome};

use crate::load::{Fit, INFINITY, fit, largest_side, load};
use crate::raw;
use crate::watch::{Prices, Watch};

/// The most solutions that a solve returns.
const SOLUTIONS_KEPT: usize = 20;

/// Solves each subproblem in a SCIP of its own, so any number of threads may share it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scip;

impl Backend for Scip {
    fn solve(&self, problem: &Problem, limits: &SubLimits, budget: &BackendBudget) -> (SubOutcome, u64) {
        let mut outcome = SubOutcome::default();
        let fit = fit(problem);
        if fit == Fit::Empty {
            (outcome.complete, outcome.bound) = (true, limits.cutoff);
            return (outcome, 0);
        }
        let spent = budget.work == 0 || !(budget.seconds > 0.0) || (budget.stop)();
        if fit == Fit::Unfit || spent || !(limits.cutoff > -INFINITY) {
            return (outcome, 0);
        }
        let prices = Prices::new(problem);
        // A failure of SCIP, such as an LP that it cannot solve, leaves the subproblem undecided.
        search(problem, limits, budget, prices, fit).unwrap_or((outcome, prices.start))
    }
}

fn search(
    problem: &Problem,
    limits: &SubLimits,
    budget: &BackendBudget,
    prices: Prices,
    fit: Fit,
) -> Result<(SubOutcome, u64), Retcode> {
    raw::silence_errors();
    let feasibility = (CLEAR_DISTANCE / largest_side(problem)).clamp(NOISE, TOLERANCE);
    let model =
        raw::quiet_model()?.create_prob("subproblem").set_real_param("numerics/feastol", feasibility)?;
    let mut model = limited(model, limits, budget, prices)?;
    let columns = load(&mut model, problem);
    raw::frame_objective(&model, problem.objective.constant, limits.cutoff.min(INFINITY))?;
    let watch = Watch { prices, work: budget.work, stall_nodes: limits.stall_nodes };
    let (model, stopped) = watch.solve(model, &columns, budget.stop)?;

    let mut outcome = SubOutcome::default();
    let best_is_valid;
    (outcome.solutions, best_is_valid) = solutions(&model, &columns, problem, limits.cutoff);
    outcome.nodes = raw::effort(&model).0;
    // No proof is taken from a solve whose LP may have been broken off.
    if fit == Fit::Faithful && !stopped {
        let status = model.status();
        // With an objective limit, SCIP's "infeasible" means that nothing lies below the limit.
        outcome.complete =
            best_is_valid && matches!(status, Status::Optimal | Status::GapLimit | Status::Infeasible);
        let bound = match status {
            Status::Infeasible => f64::INFINITY,
            Status::Unbounded | Status::Inforunbd | Status::Unknown => f64::NEG_INFINITY,
            _ => Some(model.best_bound()).filter(|bound| bound.abs() < INFINITY).unwrap_or(f64::NEG_INFINITY),
        };
        outcome.bound = bound.min(outcome.solutions.first().map_or(limits.cutoff, |best| best.objective));
    }
    Ok((outcome, prices.start.saturating_add(prices.search_work(&model))))
}

fn limited(
    model: Model<ProblemCreated>,
    limits: &SubLimits,
    budget: &BackendBudget,
    prices: Prices,
) -> Result<Model<ProblemCreated>, Retcode> {
    // To SCIP, -1 is no limit.
    let long = |count: u64| i64::try_from(count).unwrap_or(-1);
    // The work is checked between LPs. This keeps a single one from taking more than all of it.
    let iterations = long(budget.work / prices.iteration + 1);
    let iterations = if iterations > i32::MAX.into() { -1 } else { iterations };
    model
        .set_longint_param("limits/totalnodes", long(limits.nodes))?
        .set_int_param("limits/bestsol", i32::try_from(limits.solutions).unwrap_or(-1))?
        .set_real_param("limits/gap", if limits.gap > 0.0 { limits.gap.min(INFINITY) } else { 0.0 })?
        .set_real_param("limits/time", budget.seconds.min(INFINITY))?
        .set_longint_param("lp/iterlim", iterations)?
        .set_longint_param("lp/rootiterlim", iterations)?
        // SCIP adds the shift to seeds of its own, so it is kept well below the largest `int`.
        .set_int_param("randomization/randomseedshift", (budget.seed % (1 << 30)) as i32)
}

/// SCIP's solutions that beat the cutoff and pass our own check, best first. Also returns false if
/// the one that SCIP pruned by fails that check.
fn solutions(
    model: &Model<Solved>,
    columns: &[Variable],
    problem: &Problem,
    cutoff: f64,
) -> (Vec<Solution>, bool) {
    let checker = Checker::new(problem);
    let (mut kept, mut best_is_valid) = (Vec::new(), true);
    for (rank, found) in model.get_sols().unwrap_or_default().iter().take(SOLUTIONS_KEPT).enumerate() {
        let point: Vec<f64> = columns.iter().map(|column| found.val(column)).collect();
        let pairs = point.iter().zip(&problem.variables);
        let rounded = pairs.map(|(&value, variable)| if variable.integer { value.round() } else { value });
        let valid = [rounded.collect(), point].into_iter().find_map(|point: Vec<f64>| {
            let verdict = checker.check(problem, &point);
            verdict.is_feasible().then(|| Solution::new(point, verdict.objective))
        });
        best_is_valid &= rank > 0 || valid.is_some() || found.obj_val() >= cutoff;
        kept.extend(valid.filter(|solution| solution.objective < cutoff));
    }
    kept.sort_by(|a, b| a.objective.total_cmp(&b.objective));
    (kept, best_is_valid)
}
