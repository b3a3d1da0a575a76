//! How the search and its plugins read the points of relaxations.

use super::TOLERANCE;

/// What an LP's point may miss: a tenth of what a solution may.
pub const LP_FEASIBILITY: f64 = 1e-7;
/// The same once nothing else removes a point that is no solution.
pub const STRICT_LP_FEASIBILITY: f64 = 1e-10;
/// Values at an LP's point that differ by less may differ through its tolerance alone.
pub const LP_ERROR: f64 = 1e-6;
/// A miss of a row, a cut or an integer that stands clear of the errors of an LP or NLP solve.
pub const PLAIN_MISS: f64 = 1e-5;
/// A distance that is worth a cut, or that sets the points of two solves apart.
pub const CLEAR_DISTANCE: f64 = 1e-4;
/// A heuristic takes points that are nearer than this to agree.
pub const ROUGH_DISTANCE: f64 = 1e-2;
/// In a relative measure, no quantity counts as smaller than this.
pub const LEAST_SIZE: f64 = 1e-3;
/// An LP that moving a row of the model by this would make feasible prunes no node.
pub const SIDE_RELAXATION: f64 = 0.05 * TOLERANCE;
/// The LP sees a larger bound as none, and a larger forced value as this one.
pub const LARGEST_LP_BOUND: f64 = 1e13;
/// The debug solution is itself feasible only within a tolerance, so smaller misses are no faults.
pub const DEBUG_MARGIN: f64 = 20.0 * TOLERANCE;
