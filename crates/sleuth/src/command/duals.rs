//! The duals of a solution, from the NLP that is left once its discrete choices are fixed.

use sleuth_model::{Interval, Logic, Problem};
use sleuth_nlp::{Nlp, Objective, Request, Status};
use sleuth_scale::{Scaled, scale};

use crate::Solution;

const ITERATIONS: usize = 300;
/// The relative change of the objective up to which the NLP's optimum is still this solution's.
const SAME_OBJECTIVE: f64 = 1e-3;

/// For each row, the derivative of the objective by its side. `None` unless the local solve
/// converges at about the solution's objective.
pub(super) fn of(problem: &Problem, solution: &Solution, stop: &dyn Fn() -> bool) -> Option<Vec<f64>> {
    if problem.rows.is_empty() || stop() {
        return None;
    }
    let Scaled { problem: scaled, scaling, .. } = scale(problem, None, stop);
    let (problem, expected) = (scaled.as_ref().unwrap_or(problem), solution.objective / scaling.objective);
    let (start, mut bounds) = (&scaling.reduce(solution.point.clone()), problem.bounds());
    for (index, _) in problem.variables.iter().enumerate().filter(|(_, variable)| variable.integer) {
        bounds[index] = Interval::point(start[index].round());
    }
    for logic in &problem.logic {
        // An .nl file holds no other kind.
        let Logic::Sos { members, .. } = logic else { return None };
        for &member in members.iter().filter(|&&member| start[member] == 0.0) {
            bounds[member] = Interval::point(0.0);
        }
    }
    let mut nlp = Nlp::until(problem, stop)?;
    let (objective, iterations, stop) = (Objective::Model, ITERATIONS, &|_| stop());
    let request = Request { bounds: &bounds, start, objective, iterations, work: u64::MAX, warm: true, stop };
    let mut local = nlp.solve(&request);
    local.duals.iter_mut().zip(&scaling.rows).for_each(|(dual, unit)| *dual *= scaling.objective / unit);
    let stays = (local.objective - expected).abs() <= SAME_OBJECTIVE * expected.abs().max(1.0);
    (local.status == Status::Optimal && stays && local.duals.iter().all(|dual| dual.is_finite()))
        .then_some(local.duals)
}
