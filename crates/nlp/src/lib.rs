//! Internal to Sleuth: local solves of nonlinear programs, for the heuristics.
//!
//! [`Nlp`] compiles a problem once. Each [`Nlp::solve`] reduces it under the request's bounds and
//! runs a [`Method`] on what is left. Nothing that it reports is a proof.

mod compiled;
mod flat;
mod fold;
mod interior;
mod layout;
mod ldl;
mod meter;
mod methods;
mod program;
mod reduce;
mod reduced;
mod repair;
mod rows;
mod sequential;
mod solve;
mod start;
mod term;

pub use methods::Method;
pub use repair::repair;
use sleuth_model::{Interval, Poller, Problem};

/// The violation up to which a point is feasible.
const FEASIBLE: f64 = sleuth_model::TOLERANCE;

/// One problem, compiled for any number of local solves.
pub struct Nlp {
    problem: compiled::Compiled,
    folder: fold::Folder,
    ldl: ldl::Ldl,
}

impl Nlp {
    /// Compiles a problem. Integrality and logical constraints are ignored.
    pub fn new(problem: &Problem) -> Self {
        Self::until(problem, &|| false).expect("nothing stops it")
    }

    /// The same, but `None` soon after `stop` returns true.
    pub fn until(problem: &Problem, stop: &dyn Fn() -> bool) -> Option<Self> {
        let problem = compiled::Compiled::new(problem, &mut Poller::new(stop))?;
        Some(Self { folder: fold::Folder::new(&problem), problem, ldl: ldl::Ldl::default() })
    }

    /// About the memory of the latest solve's linear system, which depends on the fill.
    pub fn factor_bytes(&self) -> usize {
        self.ldl.bytes()
    }
}

/// What to solve, from where, and for how long.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The bounds of each variable, in place of the problem's own.
    pub bounds: &'a [Interval],
    /// A value for each variable. It need not be within the bounds or the functions' domains.
    pub start: &'a [f64],
    /// What to optimise.
    pub objective: Objective<'a>,
    /// The most iterations to take.
    pub iterations: usize,
    /// The work after which to stop, in the units of [`Outcome::work`].
    pub work: u64,
    /// The start is near a solution, so it is moved little and the barrier starts small.
    pub warm: bool,
    /// Ends the solve by returning true. It is asked in each iteration and within long factorisations,
    /// with the work so far.
    pub stop: &'a dyn Fn(u64) -> bool,
}

/// The objective of one solve.
#[derive(Clone, Copy, Debug)]
pub enum Objective<'a> {
    /// The problem's objective, in its sense.
    Model,
    /// A sum to minimise. With no terms, the first feasible point is optimal.
    Separable {
        /// Terms `weight * x`, as variable and weight.
        linear: &'a [(usize, f64)],
        /// Terms `weight * (x - centre)^2`, as variable, weight and centre.
        squares: &'a [(usize, f64, f64)],
        /// Terms `weight * |x - centre|`, as variable, nonnegative weight and centre.
        distances: &'a [(usize, f64, f64)],
    },
}

/// The result of a solve.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// What the point is.
    pub status: Status,
    /// The best point found. It lies within the request's bounds.
    pub point: Vec<f64>,
    /// The value of the request's objective at the point.
    pub objective: f64,
    /// The worst [`sleuth_model::violation`] of a row; infinite where a function is undefined.
    pub violation: f64,
    /// For each row, the derivative of the objective by its side. Only an estimate unless the
    /// status is [`Status::Optimal`].
    pub duals: Vec<f64>,
    /// The iterations taken.
    pub iterations: usize,
    /// A deterministic measure of the effort, in units of about a nanosecond or two.
    pub work: u64,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The point is feasible and meets the first-order conditions.
    Optimal,
    /// The point is feasible, but the method did not converge to it, for whatever reason.
    Feasible,
    /// The violation has a local minimum above the tolerance, and the point is the least violated
    /// iterate. If the reductions show infeasibility, it is the start moved into the bounds.
    Infeasible,
    /// A limit or `stop` ended the solve before it had a feasible point.
    Limit,
    /// The method broke down before it had a feasible point.
    Failed,
}
