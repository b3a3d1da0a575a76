//! What a solution may miss, and what an optimum may leave open.

/// The default feasibility and integrality tolerance.
pub const TOLERANCE: f64 = 1e-6;
