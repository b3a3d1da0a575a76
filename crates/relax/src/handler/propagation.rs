//! What a handler sees during FBBT.

use sleuth_model::Interval;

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
