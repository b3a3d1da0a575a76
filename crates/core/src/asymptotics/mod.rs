//! What a problem does far from the origin, as functions of an instance and a box.

mod coercive;
mod unbounded;

use sleuth_model::{Function, Tape};

pub(crate) use self::coercive::bounds_by_growth;
pub(crate) use self::unbounded::{finds_unbounded_path, is_unbounded_along};

/// About the work of one [`Function::growth`].
fn growth_work(function: &Function, tape: Option<&Tape>) -> i64 {
    60 * (function.linear.len() + tape.map_or(0, Tape::size)) as i64
}
