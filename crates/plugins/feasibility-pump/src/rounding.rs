//! The pump's rounding step, and its ways out of stalls and cycles.

use sleuth_plugin::tolerance::PLAIN_MISS;
use sleuth_plugin::tools::round_and_propagate;
use sleuth_plugin::{HeuristicContext, Interval, Problem, Row, choice};

choice! {
    /// How the pump rounds.
    pub enum Rounding {
        /// By propagation, and in later attempts also in the other ways.
        Auto = "auto",
        /// Each variable to the nearest integer.
        Nearest = "nearest",
        /// The same, but with exactly one variable of each "choose one" row at one.
        Gub = "gub",
        /// One variable at a time, with propagation after each.
        Propagation = "propagation",
    }
}

/// The variables of each row that says that exactly one of some binaries is one.
pub(crate) fn choose_one_rows(problem: &Problem) -> Vec<Vec<usize>> {
    let chooses_one = |row: &&Row| {
        let side = row.sides.lower - row.function.constant;
        let is_member = |&(j, weight): &(usize, f64)| problem.variables[j].is_binary() && weight == side;
        row.sides.is_point() && row.function.nonlinear.is_none() && row.function.linear.iter().all(is_member)
    };
    let members = |row: &Row| row.function.linear.iter().map(|term| term.0).collect();
    problem.rows.iter().filter(chooses_one).map(members).collect()
}

/// Rounds to the nearest integers, but picks the member at the weighted mean position of each of `groups`.
pub(crate) fn round_with_groups(point: &[f64], integers: &[usize], groups: &[Vec<usize>]) -> Vec<f64> {
    let mut rounded = point.to_vec();
    integers.iter().for_each(|&j| rounded[j] = point[j].round());
    for group in groups {
        let mean: f64 = group.iter().enumerate().map(|(position, &j)| position as f64 * point[j]).sum();
        for (position, &j) in group.iter().enumerate() {
            rounded[j] = f64::from(position == (mean.round() as usize).min(group.len() - 1));
        }
    }
    rounded
}

/// Rounds `point` with propagation, beginning with `first` and then with the values that are most decided.
pub(crate) fn round_by_propagation(
    context: &mut dyn HeuristicContext,
    point: &[f64],
    integers: &[usize],
    first: &[usize],
) -> Vec<f64> {
    // A one decides more than a zero does.
    let doubt =
        |value: f64| if (0.0..0.5).contains(&value) { 1.0 - value } else { (value - value.round()).abs() };
    let mut keyed: Vec<_> =
        integers.iter().map(|&j| (doubt(point[j]) + 0.02 * context.random(), j)).collect();
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    context.charge(30 * keyed.len() as u64);
    let order: Vec<_> = first.iter().copied().chain(keyed.into_iter().map(|entry| entry.1)).collect();
    let (mut rounded, level) = (point.to_vec(), context.level());
    round_and_propagate(context, &mut rounded, &order);
    context.backtrack(level);
    rounded
}

/// The integer next to `rounded` in the direction of `value`, or else the other way.
pub(crate) fn flip(rounded: f64, value: f64, bounds: Interval) -> f64 {
    let step = if value > rounded { 1.0 } else { -1.0 };
    if bounds.contains(rounded + step) { rounded + step } else { bounds.clamp(rounded - step) }
}

/// The at most `count` variables that are farthest from their roundings.
pub(crate) fn farthest(point: &[f64], rounded: &[f64], integers: &[usize], count: usize) -> Vec<usize> {
    let miss = |j: usize| (point[j] - rounded[j]).abs();
    let mut order: Vec<_> = integers.iter().copied().filter(|&j| miss(j) > PLAIN_MISS).collect();
    order.sort_by(|&a, &b| miss(b).total_cmp(&miss(a)));
    order.truncate(count);
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gub_rounding_picks_exactly_one_member() {
        let (point, all) = ([0.4, 0.2, 0.4], [0, 1, 2]);
        assert_eq!(round_with_groups(&point, &all, &[]), [0.0; 3]);
        assert_eq!(round_with_groups(&point, &all, &[all.to_vec()]), [0.0, 1.0, 0.0]);
    }

    #[test]
    fn a_flip_moves_towards_the_point_and_stays_in_bounds() {
        let bounds = Interval::new(0.0, 5.0);
        assert_eq!([flip(2.0, 2.3, bounds), flip(2.0, 1.9, bounds), flip(0.0, 0.0, bounds)], [3.0, 1.0, 1.0]);
    }
}
