//! What a handler sees during FBBT.

use sleuth_model::Interval;

/// Bounds that cross by less than this, relative to their size, meet instead. Models whose data
/// were rounded would otherwise be called infeasible.
pub const CROSSING: f64 = 1e-7;

/// No point of the box meets the structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Infeasible;

/// The box that a structure tightens.
pub trait Tightening {
    /// The current bounds.
    fn bounds(&self) -> &[Interval];

    /// Confines `column` to `range`, as far as that gains enough. Returns whether a bound moved.
    fn confine(&mut self, column: usize, range: Interval) -> Result<bool, Infeasible>;
}
