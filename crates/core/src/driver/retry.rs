//! A second search, where the units or the strictness of the first may have decided its result.

use std::sync::Arc;

use sleuth_model::{Interval, Logic, Problem, Row, TOLERANCE};
use sleuth_scale::{Known, Scaling};

use super::{is_closed, scale, search};
use crate::frontier::DualBound;
use crate::outcome::Status;
use crate::session::Session;
use crate::settings::{AbsoluteGap, DEFAULT_GAP};

/// The share of the feasibility tolerance by which a side moves; the rest is for the search.
const LOOSENED_SHARE: f64 = 0.5;
/// Units that differ by less are not worth another search.
const LEAST_CHANGE: f64 = 100.0;
/// A search in other units may take the work of the first and this much more,
const LEAST_WORK: u64 = 3_000_000;
/// or this many times that if the first has stalled.
const STALLED_FACTOR: u64 = 20;

/// For a search that has ended by itself with this `bound`. Returns the ending of another, if that is better.
pub(super) fn search_again(session: &mut Session, bound: DualBound) -> Option<(Option<Status>, DualBound)> {
    let is_stalled = !is_closed(session, None, bound);
    let factor = if is_stalled { STALLED_FACTOR } else { 1 };
    let Some(best) = session.results().solutions.first().cloned() else {
        // The search speaks of exact points. A wide tolerance asks for the others if there are none.
        if !is_stalled && session.settings.tolerances.feasibility > TOLERANCE {
            session.warn("no point meets the model exactly; trying again within the feasibility tolerance");
            session.results().forget_frontiers();
            let loosened = loosened(session);
            let scaled = scale::scale(session, &loosened);
            return Some(search(session, scaled.or(Some(loosened))));
        }
        // Units that are too fine magnify a clash of the data that the check would allow.
        let is_magnified = session.scaling.variables.iter().any(|&unit| unit < 1.0);
        let unscaled = session.scaling.unscaled();
        return is_magnified.then(|| search_in_units(session, unscaled, None, factor))?;
    };
    // Where only the absolute gap is closed, the quantities may be far smaller than the model suggests.
    let (objective, relative) = (best.objective, DEFAULT_GAP.max(session.gap.relative));
    let is_small = session.settings.limits.abs_gap == AbsoluteGap::Auto
        && objective != 0.0
        && objective - bound.value() > relative * objective.abs();
    if !(is_stalled || is_small) || session.settings.search.best_solutions > 1 {
        return None;
    }
    let known = Known { point: &best.point, objective: session.in_own_units(objective) };
    let scaled = scale::estimate(session, session.problem, Some(known))?;
    let differs = scaled.scaling.distance_to(&session.scaling) >= LEAST_CHANGE;
    differs.then(|| search_in_units(session, scaled.scaling, scaled.problem, factor))?
}

/// Searches the `scaled` problem for `factor` times the work so far. Goes back to the old units unless
/// that closes the gap on a solution.
fn search_in_units(
    session: &mut Session,
    scaling: Scaling,
    scaled: Option<Problem>,
    factor: u64,
) -> Option<(Option<Status>, DualBound)> {
    let (old_units, limit) = (session.scaling.clone(), session.settings.limits.work);
    let work = session.results().statistics.work;
    session.settings.limits.work = limit.min(work + factor * (work + LEAST_WORK));
    session.results().statistics.count("rescalings", 1);
    session.results().forget_frontiers();
    session.set_scaling(Arc::new(scaling));
    let (stopped, bound) = search(session, scaled);
    session.settings.limits.work = limit;
    let has_solution = !session.results().solutions.is_empty();
    if stopped.is_none() && has_solution && is_closed(session, stopped, bound) {
        return Some((stopped, bound));
    }
    session.results().forget_frontiers();
    session.set_scaling(old_units);
    None
}

/// The session's problem with the sides of the rows over continuous variables moved out
/// by a part of the feasibility tolerance.
fn loosened(session: &Session) -> Problem {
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
