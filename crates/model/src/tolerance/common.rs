//! The tolerances that presolve, propagation and the search share.

/// A relative difference that a short chain of roundings explains.
pub const ACCUMULATED_ROUNDING: f64 = 1e-14;
/// The same for a long chain, such as a solve with a factorisation. A term of this size is dropped.
pub const NEGLIGIBLE: f64 = 1e-12;
/// Quantities that differ by less are the same. No reduction admits a larger miss.
pub const NOISE: f64 = 1e-9;
/// Bounds that cross by less, relatively, meet instead, so that data with few digits stay feasible.
pub const CROSSING: f64 = 1e-7;
/// A bound that moves further, relatively, may have left a branch of a nonconvex set behind.
pub const JUMP: f64 = 1e-2;
/// A smaller coefficient may be noise, as from a factor fixed at nearly zero, and would magnify its row's errors.
pub const TINY_COEFFICIENT: f64 = 1e-5;
/// Derived bounds, fixings and coefficients beyond this size do more harm than good.
pub const HUGE: f64 = 1e9;
/// Keeps a divisor or a logarithm's argument from zero, with room to spare before it underflows.
pub const NEARLY_ZERO: f64 = 1e-200;
