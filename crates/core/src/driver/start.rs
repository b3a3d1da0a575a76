//! Full and partial starting points.

use sleuth_model::tolerance::REPAIRABLE;
use sleuth_model::{Culprit, Interval, Problem, TOLERANCE, violation};
use sleuth_plugin::Solution;

use crate::plugins::SubSolver;
use crate::session::{START, Session};

const COMPLETION_NODES: u64 = 500;
const COMPLETION_WORK: u64 = 200_000_000;

/// Records the model's starting point if it is a solution. Otherwise tries to complete it, first
/// with all its values fixed and then with only the integer ones, and says why if that fails too.
pub(crate) fn use_start(session: &Session, solve: SubSolver) {
    let problem = session.problem;
    let mut point = vec![f64::NAN; problem.variables.len()];
    problem.start.iter().for_each(|&(variable, value)| point[variable] = value);
    let is_full = point.iter().all(|value| !value.is_nan());
    let verdict = session.check(&mut point);
    if verdict.is_feasible() {
        return session.record(Solution::new(point, verdict.objective), START, 0);
    }
    if verdict.violation <= REPAIRABLE && keep(session, point) {
        return;
    }
    let integers: Vec<_> =
        problem.start.iter().copied().filter(|&(j, _)| problem.variables[j].integer).collect();
    let loosened = !integers.is_empty() && integers.len() < problem.start.len();
    if (!is_full && complete(session, solve, &problem.start))
        || (loosened && complete(session, solve, &integers))
    {
        return;
    }
    let misplaced =
        problem.start.iter().find(|&&(j, value)| violation(value, problem.variables[j].bounds) > TOLERANCE);
    let reason = match (verdict.failure.filter(|_| is_full), misplaced) {
        (Some(miss), _) => format!("it {}", miss.describe(problem)),
        (None, Some(&(variable, _))) => format!("it violates {}", Culprit::Bound(variable).describe(problem)),
        (None, None) => "no solution was found that has its values".to_owned(),
    };
    session
        .warn(&format!("the starting point is not a solution, and only guides the local searches: {reason}"));
}

fn complete(session: &Session, solve: SubSolver, values: &[(usize, f64)]) -> bool {
    let mut fixed = Problem { start: Vec::new(), ..session.problem.clone() };
    for &(index, value) in values {
        let variable = &mut fixed.variables[index];
        variable.bounds =
            Interval::point(variable.bounds.clamp(if variable.integer { value.round() } else { value }));
    }
    let mut nested = session.nested(&fixed, COMPLETION_WORK, session.work_left(session.overrun));
    (nested.settings.limits.nodes, nested.is_scaled) = (COMPLETION_NODES, false);
    let outcome = solve(nested);
    session.results().statistics.work += outcome.statistics.work;
    outcome.solutions.into_iter().any(|solution| keep(session, solution.point))
}

/// Records `point` if it is a solution, or can be repaired.
fn keep(session: &Session, mut point: Vec<f64>) -> bool {
    let mut work = 0;
    let verdict = session.check_or_repair(&mut point, f64::INFINITY, &mut work);
    session.results().statistics.work += work;
    if verdict.is_feasible() {
        session.record(Solution::new(point, verdict.objective), START, 0);
    }
    verdict.is_feasible()
}
