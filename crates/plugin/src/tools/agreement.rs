//! The neighbourhood of RINS and Crossover.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use sleuth_model::tolerance::CLEAR_DISTANCE;

use super::{Neighbourhood, Structure};
use crate::{Function, HeuristicContext, Interval, Row, SubLimits, SubOutcome};

/// The share of the integers that a sub-solve is at first trusted to cope with.
const FIRST_FREEDOM: f64 = 0.2;
/// It is trusted with this many in any case.
const FIRST_INTEGERS: f64 = 12.0;
/// A single change rarely keeps a solution feasible, and `one-opt` tries those anyway.
const LEAST_CHANGES: usize = 2;
/// The factor by which the size moves on if it yields a neighbourhood that has been searched.
const REPEAT_STEP: f64 = 1.3;

/// Searches that fix exactly the integer variables on which some points agree.
#[derive(Clone, Debug)]
pub struct Agreement {
    is_adaptive: bool,
    size: Option<Neighbourhood>,
    /// By its hash, each neighbourhood that another search would not help, and whether it was finished.
    searched: HashMap<u64, bool>,
}

impl Agreement {
    /// If `adaptive`, the size adapts as that of a [`Neighbourhood`] does.
    pub fn new(adaptive: bool) -> Self {
        Self { is_adaptive: adaptive, size: None, searched: HashMap::new() }
    }

    /// Fixes the integers on which the solution `centre` agrees with `other`, and searches the rest.
    /// Returns `None` if an earlier search has finished that neighbourhood, or has spent its nodes on it in vain.
    ///
    /// An adaptive search that is too small also compares with those of `further`, in order, that
    /// keep it within its size. One that is too large keeps each free integer between its two
    /// values, and bounds the number that change.
    pub fn search(
        &mut self,
        context: &mut dyn HeuristicContext,
        centre: &[f64],
        other: &[f64],
        further: &[&[f64]],
        limits: &SubLimits,
    ) -> Option<SubOutcome> {
        let integers = &Structure::of(context).integers;
        context.charge((4 * integers.len() * (2 + further.len())) as u64);
        let differs = |point: &[f64], j: usize| (point[j] - centre[j]).abs() > CLEAR_DISTANCE;
        // What the search has fixed for good adds nothing to the size, and is no change.
        let open = integers.iter().filter(|&&j| !context.global_bounds(j).is_point());
        let (mut free, mut fixed): (Vec<usize>, Vec<usize>) = open.partition(|&&j| differs(other, j));
        let first_freedom = (FIRST_INTEGERS / integers.len() as f64).clamp(FIRST_FREEDOM, 0.95);
        let neighbourhood = self.size.get_or_insert(Neighbourhood::new(first_freedom));
        let freedom = if self.is_adaptive { neighbourhood.freedom() } else { 1.0 };
        let size = (freedom * integers.len() as f64).ceil() as usize;
        for point in further.iter().filter(|_| self.is_adaptive) {
            if free.len() + fixed.iter().filter(|&&j| differs(point, j)).count() <= size {
                free.extend(fixed.iter().filter(|&&j| differs(point, j)));
                fixed.retain(|&j| !differs(point, j));
            }
        }
        let mut bounds: Vec<_> = fixed.iter().map(|&j| (j, Interval::point(centre[j]))).collect();
        let mut rows = Vec::new();
        if free.len() > size {
            let ranges: Vec<_> = free.iter().map(|&j| (j, integers_between(centre[j], other[j]))).collect();
            // The more variables there are to choose from, the fewer changes make a search of this size.
            let changes = (size * size).div_ceil(8 * free.len()).max(LEAST_CHANGES);
            rows.extend((changes < free.len()).then(|| limit_changes(&ranges, centre, changes)));
            bounds.extend(ranges);
        }
        let key = fingerprint(&bounds, &rows);
        if let Some(&was_finished) = self.searched.get(&key) {
            context.count("repeats", 1);
            match (was_finished, free.len() > size) {
                (true, true) => neighbourhood.scale(REPEAT_STEP),
                (true, false) => {}
                (false, _) => neighbourhood.scale(1.0 / REPEAT_STEP),
            }
            return None;
        }
        let outcome = neighbourhood.search_within(context, &bounds, &rows, limits);
        if outcome.complete || (outcome.solutions.is_empty() && !context.should_stop()) {
            self.searched.insert(key, outcome.complete);
        }
        if !outcome.complete && outcome.solutions.is_empty() && free.len() < size {
            // It is the size that was searched that has proved too large.
            neighbourhood.scale(free.len() as f64 / size as f64);
        }
        Some(outcome)
    }
}

/// From the integer `from` to the first integer that reaches `to`.
fn integers_between(from: f64, to: f64) -> Interval {
    Interval::new(from.min((to + CLEAR_DISTANCE).floor()), from.max((to - CLEAR_DISTANCE).ceil()))
}

/// A local branching row around `centre`, which lies at an end of each range. Crossing a whole range is one change.
fn limit_changes(ranges: &[(usize, Interval)], centre: &[f64], changes: usize) -> Row {
    let weight = |&(j, range): &(usize, Interval)| {
        (j, if centre[j] == range.lower { 1.0 } else { -1.0 } / range.width().max(1.0))
    };
    let function = Function::linear(ranges.iter().map(weight));
    let sides = Interval::at_most(function.affine_value(centre) + changes as f64);
    Row { name: String::new(), function, sides }
}

fn fingerprint(bounds: &[(usize, Interval)], rows: &[Row]) -> u64 {
    // Adding zero makes the two zeros one.
    let bits = |value: f64| (value + 0.0).to_bits();
    let mut hasher = DefaultHasher::new();
    bounds.iter().for_each(|&(j, range)| (j, bits(range.lower), bits(range.upper)).hash(&mut hasher));
    for Row { function, sides, .. } in rows {
        function.linear.iter().for_each(|&(j, weight)| (j, bits(weight)).hash(&mut hasher));
        bits(sides.upper).hash(&mut hasher);
    }
    hasher.finish()
}
