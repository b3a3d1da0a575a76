//! What no scaling mends: terms of very different sizes in one row, or values in one variable.

use sleuth_model::Problem;

use crate::all_rows;
use crate::sizes::{Sizes, size_of};

/// Beyond this ratio, the rounding error of the largest term nears the tolerance of the smallest.
const WIDEST_ROW: f64 = 1e10;
/// Beyond this ratio to its typical size, a variable's bound is of no use to the LP.
const WIDEST_VARIABLE: f64 = 1e13;

/// A sentence on the worst row and one on the worst variable, where they are beyond the limits.
pub(crate) fn warnings(problem: &Problem, sizes: &Sizes) -> Vec<String> {
    let rows = all_rows(problem).map(|row| {
        let terms = sizes.terms(problem, &row.function);
        let (least, most) = terms
            .iter()
            .fold((f64::MAX, f64::MIN), |(least, most), term| (least.min(term.1), most.max(term.1)));
        (most - least, row.name.as_str())
    });
    let nonlinear = sizes.order.iter().filter_map(|&id| match *problem.graph.node(id) {
        sleuth_model::Node::Variable(j) => Some(j),
        _ => None,
    });
    let variables = nonlinear.filter(|&j| sizes.ranges.variables[j].is_bounded()).map(|j| {
        (
            size_of(sizes.ranges.variables[j].magnitude()) - sizes.variables[j],
            problem.variables[j].name.as_str(),
        )
    });
    let row = worst(rows, WIDEST_ROW, "row", "its terms differ by a factor of");
    let variable =
        worst(variables, WIDEST_VARIABLE, "variable", "its bounds exceed its typical size by a factor of");
    row.into_iter().chain(variable).collect()
}

fn worst<'a>(
    spreads: impl Iterator<Item = (f64, &'a str)>,
    limit: f64,
    noun: &str,
    fault: &str,
) -> Option<String> {
    let beyond: Vec<_> = spreads.filter(|entry| entry.0 >= size_of(limit)).collect();
    let (spread, name) = beyond.iter().rev().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let others = if beyond.len() > 1 { format!(" (the worst of {})", beyond.len()) } else { String::new() };
    let decades = (spread * std::f64::consts::LOG10_2).round();
    Some(format!("{noun} `{name}`{others} is too badly scaled to trust: {fault} 1e{decades}"))
}
