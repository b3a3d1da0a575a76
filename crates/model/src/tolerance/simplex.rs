//! The simplex method's own tolerances. Pivots and reduced costs are scaled by their variables' units.

/// No feasibility tolerance may be set looser than this.
pub const LOOSEST_FEASIBILITY: f64 = 1e-3;
/// Up to this size a bound buys no tolerance. Beyond it, the strict one is the bound's rounding error.
pub const LARGE_BOUND: f64 = 1e5;
/// The usual dual feasibility tolerance, relative to the typical cost.
pub const DUAL_FEASIBILITY: f64 = 1e-9;
/// Tighter ones, tried in turn while the safe bound falls short.
pub const POLISHING: [f64; 3] = [1e-12, 1e-15, 1e-22];
/// A reduced cost whose wrong sign is below this share of the tolerance is not worth a recorded shift.
pub const LEAST_SHIFT: f64 = 1e-5;
/// An optimum is accepted at once if its safe bound is within this relative distance.
pub const GAP: f64 = 5e-10;
/// The size of a cost perturbation, relative to the cost.
pub const PERTURBATION: f64 = 5e-7;

/// The dual method considers a smaller pivot only when nothing else helps.
pub const SMALL_DUAL_PIVOT: f64 = 1e-9;
/// In the primal method, a smaller pivot blocks a step only when nothing else does.
pub const SMALL_PRIMAL_PIVOT: f64 = 1e-11;
/// The relative difference allowed between a pivot's values from its row and from its column.
pub const PIVOT_AGREEMENT: f64 = 1e-7;
/// The two values of a smaller pivot must agree but for noise.
pub const DOUBTFUL_PIVOT: f64 = 1e-6;
/// The difference allowed when no other pivot is left.
pub const LAST_RESORT_AGREEMENT: f64 = 1e-3;
/// The factors are renewed if an update's pivot differs by more from the simplex method's, relatively.
pub const UPDATE_AGREEMENT: f64 = 1e-8;
/// So they are if a row is replaced with a pivot below this share of the largest entry.
pub const LEAST_UPDATE_PIVOT: f64 = 1e-4;
/// After outside changes, a kernel pivot below this marks the basis as singular.
pub const SMALLEST_INHERITED_PIVOT: f64 = 1e-10;
/// The same for a basis that the simplex method chose, and may have had no alternative to.
pub const SMALLEST_OWN_PIVOT: f64 = 1e-25;

/// A pivot below this share of its terms is cancellation error, and a ray's step below it is none.
pub const CANCELLED: f64 = 1e-13;
/// The solves for values and multipliers drop entries below this relative size.
pub const VALUE_DROP: f64 = 1e-16;
/// All others do so below this, once there has been trouble.
pub const CAUTIOUS_DROP: f64 = 1e-20;
/// A ray must descend by this share of its terms; it may leave a row ten times as fast.
pub const RAY_SLOPE: f64 = 1e-11;

/// On a column without a usable bound, a reduced cost up to this counts as zero in a bound. A larger
/// one may be the slope of a very flat tangent, such as that of `-log(x)`, which is never spent.
pub const NEGLIGIBLE_COST: f64 = 1e-13;
/// It must also be no more than errors of this share of the largest multiplier can cause, since a row
/// with coefficients far apart gives a true reduced cost that is tiny.
pub const MULTIPLIER_ERROR: f64 = 1e-9;
/// In a Farkas proof, a basic column's coefficient counts as zero up to this share of the largest multiplier.
pub const NEGLIGIBLE_RESIDUAL: f64 = 1e-24;
/// A Farkas proof must survive a dropped column growing to this many times its size. Otherwise a
/// ray that is all round-off would prove anything.
pub const FARKAS_REACH: f64 = 1e4;
