//! From the model as it was read to the problem that presolve starts from.

use std::sync::Arc;

use sleuth_model::{Interval, Logic, Problem, Row};

use crate::session::Session;

/// The share of the feasibility tolerance by which a side moves; the rest is for the search.
const LOOSENED_SHARE: f64 = 0.5;

/// Sets the units of the session's search from `problem`. Returns that in them, if it is another.
pub(super) fn scale(session: &mut Session, problem: &Problem) -> Option<Problem> {
    if session.is_scaled {
        return None;
    }
    session.set_scaling(Arc::default());
    if !session.settings.presolve.scaling {
        return None;
    }
    let _span = tracing::debug_span!("scale").entered();
    let scaled = sleuth_scale::scale(problem, &|| session.is_halted());
    scaled.warnings.iter().for_each(|warning| session.warn(warning));
    let mut results = session.results();
    results.statistics.work += scaled.work;
    let variables = scaled.scaling.variables.iter().filter(|&&unit| unit != 1.0).count();
    results.statistics.presolve.extend((variables > 0).then_some(("scaled variables", variables as u64)));
    drop(results);
    session.set_scaling(Arc::new(scaled.scaling));
    scaled.problem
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
