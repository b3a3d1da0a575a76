//! What a problem does far from the origin, as functions of an instance and a box.

mod coercive;
mod unbounded;

use sleuth_model::{Function, Tape};

pub(crate) use self::coercive::bounds_by_growth;
pub(crate) use self::unbounded::{finds_unbounded_path, is_unbounded_along};

/// The least work that one look at infinity may take.
const LEAST_WORK: u64 = 2_000_000;

/// The work that it may take, once the search has `spent` this much.
pub(crate) fn allowed_work(spent: u64) -> u64 {
    LEAST_WORK + (spent / 20).min(10 * LEAST_WORK)
}

/// About the work of one [`Function::growth`].
fn growth_work(function: &Function, tape: Option<&Tape>) -> i64 {
    60 * (function.linear.len() + tape.map_or(0, Tape::size)) as i64
}
