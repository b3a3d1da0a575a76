//! Building blocks that heuristics share. They use nothing but the public contexts.

mod agreement;
mod neighbourhood;
mod structure;

pub use self::agreement::Agreement;
pub use self::neighbourhood::Neighbourhood;
pub use self::structure::Structure;
use sleuth_model::tolerance::PLAIN_MISS;

use crate::{Context, HeuristicContext, Interval, Proposal};

/// Whether a relaxation's value counts as integral. Interior-point methods stop short of a bound, so
/// this is looser than the tolerance for solutions.
pub fn is_whole(value: f64) -> bool {
    (value - value.round()).abs() <= PLAIN_MISS
}

/// A random number below `count`.
pub fn pick(context: &mut dyn Context, count: usize) -> usize {
    (context.random() * count as f64) as usize
}

/// Puts `items` in random order.
pub fn shuffle<T>(context: &mut dyn Context, items: &mut [T]) {
    context.charge(4 * items.len() as u64);
    for last in (1..items.len()).rev() {
        items.swap(last, pick(context, last + 1));
    }
}

/// A random value of a variable, at most `radius` times its global range away from `centre`. A
/// range that is huge or infinite counts as a few times the size of `centre`.
pub fn sample_near(context: &mut dyn Context, variable: usize, centre: f64, radius: f64) -> f64 {
    let bounds = context.global_bounds(variable);
    let (centre, size) = (bounds.clamp(centre), centre.abs().max(1.0));
    let reach = radius * if bounds.width() <= 1e4 * size { bounds.width() } else { 4.0 * size };
    let range = bounds.intersect(Interval::new(centre - reach, centre + reach));
    range.lower + context.random() * range.width()
}

/// Fixes the integer variables in `order` near their values in `point`, with propagation after
/// each, and writes the values to `point`. A value that fails gives way to its neighbour. Returns
/// false at a dead end, beyond which variables are merely rounded. The probing levels stay open.
pub fn round_and_propagate(context: &mut dyn HeuristicContext, point: &mut [f64], order: &[usize]) -> bool {
    let mut alive = true;
    context.charge(5 * order.len() as u64);
    for &variable in order {
        let (bounds, wanted) = (context.bounds(variable), point[variable]);
        let mut value = bounds.clamp(wanted.round());
        if alive && !bounds.is_point() && !context.fix(variable, value) {
            let step = if wanted >= value { 1.0 } else { -1.0 };
            let mut others = [value + step, value - step, bounds.lower, bounds.upper].to_vec();
            others.retain(|&other| other != value && other.is_finite() && bounds.contains(other));
            others.dedup();
            let other = others.into_iter().find(|&other| context.fix(variable, other));
            (alive, value) = (other.is_some(), other.unwrap_or(value));
        }
        point[variable] = value;
        alive = alive && !context.should_stop();
    }
    alive
}

/// Proposes `point`, and the local optimum that has the same integers. Returns the better result.
pub fn propose_and_polish(context: &mut dyn HeuristicContext, point: &[f64]) -> Proposal {
    context.propose(point).max(context.polish(point))
}
