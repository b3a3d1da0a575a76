//! From the model as it was read to the problem that presolve starts from.

use std::sync::Arc;

use sleuth_model::{Interval, Logic, Problem, Row};

use sleuth_scale::{Known, Scaled};

use crate::session::Session;

/// The share of the feasibility tolerance by which a side moves; the rest is for the search.
const LOOSENED_SHARE: f64 = 0.5;
/// Units that differ by less are not worth another search.
const LEAST_CHANGE: f64 = 100.0;

fn estimate(session: &Session, problem: &Problem, known: Option<Known>) -> Option<Scaled> {
    let _span = tracing::debug_span!("scale").entered();
    let wanted = !session.is_scaled && session.settings.presolve.scaling;
    let scaled = wanted.then(|| sleuth_scale::scale(problem, known, &|| session.is_halted()))?;
    session.results().statistics.work += scaled.work;
    Some(scaled)
}

/// Sets the units of the session's search from `problem`. Returns that in them, if it is another.
pub(super) fn scale(session: &mut Session, problem: &Problem) -> Option<Problem> {
    let Scaled { problem, scaling, warnings, .. } = estimate(session, problem, None)?;
    warnings.iter().for_each(|warning| session.warn(warning));
    let variables = scaling.variables.iter().filter(|&&unit| unit != 1.0).count() as u64;
    session.results().statistics.presolve.extend((variables > 0).then_some(("scaled variables", variables)));
    session.set_scaling(Arc::new(scaling));
    problem
}

/// The units that the best solution suggests, if they are far from the present ones.
pub(super) fn by_solution(session: &Session) -> Option<Scaled> {
    let best = session.results().solutions.first()?.clone();
    let known = Known { point: &best.point, objective: session.in_own_units(best.objective) };
    let scaled = estimate(session, session.problem, Some(known))?;
    (scaled.scaling.distance_to(&session.scaling) >= LEAST_CHANGE).then_some(scaled)
}

/// The session's problem with the sides of the rows over continuous variables moved out
/// by a part of the feasibility tolerance.
pub(super) fn loosened(session: &Session) -> Problem {
    let mut problem = session.problem.clone();
    let Problem { graph, variables, rows, logic, .. } = &mut problem;
    let switched = logic
        .iter_mut()
        .filter_map(|logic| if let Logic::Indicator { row, .. } = logic { Some(row) } else { None });
    for Row { function, sides, .. } in rows.iter_mut().chain(switched) {
        let inside = function.nonlinear.map(|root| sleuth_model::Tape::new(graph, root));
        let inside = inside.iter().flat_map(|tape| tape.variables()).copied();
        if function.linear.iter().map(|term| term.0).chain(inside).any(|j| !variables[j].integer) {
            let slack =
                |side: f64| LOOSENED_SHARE * session.settings.tolerances.feasibility * side.abs().min(1.0);
            *sides = Interval::new(sides.lower - slack(sides.lower), sides.upper + slack(sides.upper));
        }
    }
    problem
}
