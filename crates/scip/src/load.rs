//! Copying a linear problem into SCIP.

use russcip::{Model, ProblemCreated, ProblemOrSolving, VarType, Variable};
use sleuth_model::tolerance::{HUGE, NOISE, VALUE_ROUNDING};
use sleuth_model::{Interval, Problem, Row, Sense, TOLERANCE};

/// SCIP takes this, and all above, for infinity.
pub const INFINITY: f64 = 1e20;

/// How well SCIP's numbers can express a problem.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    /// SCIP solves the problem, or a relaxation of it without bounds beyond its infinity.
    Faithful,
    /// SCIP drops a coefficient or cannot feel a unit of a side, so it may find solutions but proves nothing.
    Approximate,
    /// The bounds of a variable, or the sides of a row, admit nothing.
    Empty,
    /// SCIP would refuse it.
    Unfit,
}

pub fn fit(problem: &Problem) -> Fit {
    let weights = || problem.functions().flat_map(|function| &function.linear).map(|term| term.1.abs());
    let ranges = || problem.variables.iter().map(bounds).chain(problem.rows.iter().map(sides));
    let takes = problem.is_linear()
        && problem.logic.is_empty()
        && problem.sense == Sense::Minimize
        && problem.functions().all(|function| function.constant.abs() < INFINITY)
        && weights().all(|weight| weight < INFINITY)
        && ranges().all(|(lower, upper)| lower < INFINITY && upper > -INFINITY);
    if !takes {
        Fit::Unfit
    } else if ranges().any(|(lower, upper)| lower - upper > 2.0 * TOLERANCE + VALUE_ROUNDING * lower.abs()) {
        Fit::Empty
    } else if ranges().any(|(lower, upper)| lower > upper) {
        Fit::Unfit
    } else if weights().any(|weight| weight > 0.0 && weight <= NOISE) || largest_side(problem) > HUGE {
        Fit::Approximate
    } else {
        Fit::Faithful
    }
}

/// The size of the largest finite side, to which SCIP's tolerance is relative.
pub fn largest_side(problem: &Problem) -> f64 {
    let ends = problem.rows.iter().map(sides).flat_map(|(lower, upper)| [lower.abs(), upper.abs()]);
    ends.filter(|&end| end < INFINITY).fold(0.0, f64::max)
}

/// Adds the variables and rows of a problem that fits, and returns the variables.
pub fn load(model: &mut Model<ProblemCreated>, problem: &Problem) -> Vec<Variable> {
    let mut costs = vec![0.0; problem.variables.len()];
    problem.objective.linear.iter().for_each(|&(index, cost)| costs[index] = cost);
    let mut columns = Vec::with_capacity(costs.len());
    // The model's own names may repeat or hold a zero byte.
    for (index, variable) in problem.variables.iter().enumerate() {
        let (lower, upper) = bounds(variable);
        let kind = if variable.integer { VarType::Integer } else { VarType::Continuous };
        columns.push(model.add_var(lower, upper, costs[index], &format!("x{index}"), kind));
    }
    for (index, row) in problem.rows.iter().enumerate() {
        let (members, weights): (Vec<_>, Vec<_>) =
            row.function.linear.iter().map(|&(variable, weight)| (&columns[variable], weight)).unzip();
        let (lower, upper) = sides(row);
        model.add_cons(members, &weights, lower, upper, &format!("r{index}"));
    }
    columns
}

fn bounds(variable: &sleuth_model::Variable) -> (f64, f64) {
    let (lower, upper) = shifted(variable.bounds, 0.0);
    if variable.integer { ((lower - TOLERANCE).ceil(), (upper + TOLERANCE).floor()) } else { (lower, upper) }
}

fn sides(row: &Row) -> (f64, f64) {
    shifted(row.sides, row.function.constant)
}

/// NaN stays NaN, for [`fit`] to refuse.
fn shifted(range: Interval, constant: f64) -> (f64, f64) {
    let end = |value: f64| (value - constant).clamp(-INFINITY, INFINITY);
    (end(range.lower), end(range.upper))
}
