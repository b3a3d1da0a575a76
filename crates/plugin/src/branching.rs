//! Branching rules.
//!
//! The solver offers each node's candidates to the rules of the configured chain in turn. A rule
//! decides, or narrows the candidates for the next rule. Integer and spatial candidates look alike.
//!
//! ```
//! use sleuth_plugin::{Branching, BranchingContext, BranchingRule, Registry};
//!
//! struct MostViolated;
//!
//! impl BranchingRule for MostViolated {
//!     fn branch(&mut self, context: &mut dyn BranchingContext) -> Branching {
//!         Branching::highest(context.candidates().iter().map(|candidate| candidate.violation))
//!     }
//! }
//!
//! let mut registry = Registry::default();
//! registry.add_branching_rule("most-violated", "Takes the worst violation.", |_: &()| MostViolated);
//! ```

use sleuth_model::tolerance::NEARLY_ZERO;

use crate::{Context, Interval, SubLimits};

/// In a score, no gain counts as less than this share of the mean.
const LEAST_GAIN: f64 = 1e-4;
/// The violation only breaks ties.
const VIOLATION_WEIGHT: f64 = 1e-3;

/// A way to choose among branching candidates.
pub trait BranchingRule: Send {
    /// Looks at the candidates, of which there is at least one.
    fn branch(&mut self, context: &mut dyn BranchingContext) -> Branching;
}

/// A rule's answer. Numbers are positions in [`BranchingContext::candidates`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Branching {
    /// Branch on this candidate.
    Decide(usize),
    /// Let the next rule choose among these.
    Narrow(Vec<usize>),
    /// Let the next rule choose.
    Pass,
}

impl Branching {
    /// Decides for the first candidate with the highest of `scores`.
    pub fn highest(scores: impl IntoIterator<Item = f64>) -> Self {
        let best =
            scores.into_iter().enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best });
        best.map_or(Self::Pass, |(position, _)| Self::Decide(position))
    }
}

/// How much the bound rises in each child; infinite for a child that can be pruned.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gains {
    /// In the child with the smaller values.
    pub down: f64,
    /// In the child with the larger values.
    pub up: f64,
}

impl Gains {
    /// The product score (Achterberg 2007), with each gain raised to at least `floor`.
    pub fn score(self, floor: f64) -> f64 {
        self.down.max(floor) * self.up.max(floor)
    }
}

/// A split that would cut off the node's LP point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The problem's variable, or `None` for an auxiliary one that stands for a subexpression.
    pub variable: Option<usize>,
    /// Whether a nonlinear term is violated, rather than integrality.
    pub spatial: bool,
    /// The value in the LP.
    pub value: f64,
    /// The bounds at the node.
    pub bounds: Interval,
    /// From zero to one: the distance from an integer, or the share in the nonlinear violation.
    pub violation: f64,
    /// The gains that earlier branchings predict.
    pub predicted: Gains,
    /// The number of branchings behind the prediction, in the less tried direction. It is zero for a
    /// spatial candidate whose latest are long past.
    pub observations: u32,
    /// How often branching here has led to pruning and conflicts, where one is the average.
    pub conflicts: f64,
}

impl Candidate {
    /// A candidate with no history.
    pub fn new(variable: Option<usize>, spatial: bool, value: f64, bounds: Interval, violation: f64) -> Self {
        Self {
            variable,
            spatial,
            value,
            bounds,
            violation,
            predicted: Gains::default(),
            observations: 0,
            conflicts: 0.0,
        }
    }

    /// Rates each candidate by its predicted gains, with its violation and its conflicts to help
    /// while those say little. An average candidate gets about one.
    pub fn ratings(candidates: &[Self]) -> Vec<f64> {
        let count = candidates.len() as f64;
        let mean = |value: &dyn Fn(&Self) -> f64| {
            (candidates.iter().map(value).sum::<f64>() / count).max(NEARLY_ZERO)
        };
        let floor = LEAST_GAIN * mean(&|candidate| candidate.predicted.down + candidate.predicted.up);
        let gain = |candidate: &Self| candidate.predicted.score(floor).sqrt();
        let (mean_gain, mean_violation) = (mean(&gain), mean(&|candidate| candidate.violation));
        let rating = |candidate: &Self| {
            let (gain, violation) = (gain(candidate) / mean_gain, candidate.violation / mean_violation);
            if candidate.spatial {
                ((gain + 0.1) * violation).sqrt()
            } else {
                gain + 0.05 * candidate.conflicts.sqrt() + VIOLATION_WEIGHT * violation
            }
        };
        candidates.iter().map(rating).collect()
    }
}

/// The services for a branching rule.
pub trait BranchingContext: Context {
    /// The candidates that earlier rules have left.
    fn candidates(&self) -> &[Candidate];

    /// Appends the spatial candidates for the variables that `wanted` is true for. The solver itself
    /// offers spatial candidates only once no integer variable is fractional.
    fn add_spatial_candidates(&mut self, wanted: &dyn Fn(usize) -> bool);

    /// Propagates and solves both children of a candidate, each with at most `iterations` pivots,
    /// and remembers the gains for later predictions. `None` if the budget for that is spent.
    fn strong_branch(&mut self, candidate: usize, iterations: u64) -> Option<Gains>;

    /// Says which candidates [`BranchingContext::strong_branch`] will probably be asked for, in
    /// order. Idle threads then work ahead on them.
    fn foresee(&mut self, candidates: &[usize]);

    /// Hands the whole node to a sub-solve. If that runs to its end, the node is closed, whatever
    /// the rule then answers, and this returns true.
    fn solve_node(&mut self, limits: &SubLimits) -> bool;
}
