//! The reformulation, its estimators, and proofs from growth.

/// The relative error allowed for in the value of a whole expression that is computed without a bound.
pub const EXPRESSION_ROUNDING: f64 = 1e-13;
/// Two values that differ by less, relatively, keep too few digits for a slope or a violation.
pub const LEAST_DIFFERENCE: f64 = 1e-11;
/// A bisection for a bound or a point of contact ends at this share of its range.
pub const BISECTION: f64 = 1e-6;
/// An estimator touches this share of its range inside an end at which it would be vertical.
pub const INSIDE: f64 = 1e-4;
/// This far from a 0/0 of the first, second or third order, a quotient keeps the digits that the check asks for.
pub const BESIDE_ZERO_OVER_ZERO: [f64; 3] = [2e-7, 3e-4, 5e-4];

/// A quantity this many times another is of a different size.
pub const SIZE_RATIO: f64 = 1e3;
/// A tangent is made no steeper than this, if a flatter one cuts as well.
pub const STEEP: f64 = 1e4;
/// An argument or a factor beyond this size leaves too few digits for an integer's step, a period or a folded power.
pub const LARGE: f64 = 1e6;
/// No rewriting may make numbers above this size cancel, since their rounding errors would remain.
pub const MOST_CANCELLED: f64 = 1e8;
/// Beyond this size, a bound or a slope makes an estimator that an LP cannot use.
pub const LARGEST_SLOPE: f64 = 1e11;
/// No range is split, and no coefficient or bound is of use, beyond this size.
pub const FARTHEST: f64 = 1e15;
/// A value beyond this size overflows, or nearly so.
pub const VAST: f64 = 1e100;
