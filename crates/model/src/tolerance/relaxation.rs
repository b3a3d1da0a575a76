//! The reformulation, its estimators, and proofs from growth.

/// The relative rounding error that a number of an estimator allows for: a few operations and a library call.
pub const ESTIMATOR_ROUNDING: f64 = 2e-15;
/// Coefficients that agree this closely, relatively, are the same but for reading, presolve and scaling.
pub const SAME_COEFFICIENT: f64 = 1e-14;
/// On a range narrower than this, relatively, a chord's slope is noise.
pub const SHORTEST_CHORD: f64 = 1e-11;
/// A point this far from the edge of a logarithm's domain changes `x log x` by less than any gap.
pub const BESIDE_EDGE: f64 = 1e-12;
/// This far from a 0/0 of the first, second or third order, a quotient keeps the digits that the check asks for.
pub const BESIDE_ZERO_OVER_ZERO: [f64; 3] = [2e-7, 3e-4, 5e-4];
