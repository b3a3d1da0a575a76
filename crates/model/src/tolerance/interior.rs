//! The interior-point method's own tolerances. They refer to the functions as it scales them.

/// The dual error and the relative duality gap at which a point is optimal.
pub const OPTIMALITY: f64 = 1e-7;
/// The looser tolerance that holds once progress has ended.
pub const ACCEPTABLE: f64 = 1e-5;
/// The unscaled violation of rows that a solve aims for.
pub const TARGET_VIOLATION: f64 = 1e-7;
/// The unscaled distance by which the sides of inequalities move outward, to give an interior.
pub const INTERIOR_MARGIN: f64 = 1e-8;
/// A range that is narrower has no room for an interior point.
pub const LEAST_WIDTH: f64 = 1e-10;
/// Objectives that differ by more, relatively, belong to different points.
pub const OTHER_OBJECTIVE: f64 = 1e-4;
/// The relative residual of a linear solve at which refinement ends.
pub const ACCURATE: f64 = 1e-10;
/// The relative residual above which its solution is of no use.
pub const INACCURATE: f64 = 1e-5;
/// Smaller pivots, and distances from a bound, count as zero.
pub const VANISHING: f64 = 1e-40;
