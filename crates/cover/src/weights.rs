//! Measures of the harm that fixing a variable does.

use sleuth_model::{Checker, ExprId, Interval, Node, Problem, Scratch, TOLERANCE};
use sleuth_plugin::{Locks, choice};

/// The number of bits that a continuous or unbounded range counts as, at most.
const MOST_BITS: f64 = 30.0;
/// The number of values that one unit of a continuous range counts as.
const VALUES_PER_UNIT: f64 = 1000.0;
/// Beyond this many visited nodes, further terms add no weight.
const MOST_VISITS: usize = 10_000_000;

choice! {
    /// What a cover minimises: the sum of this over its variables.
    pub enum Weights {
        /// One.
        Unit = "unit",
        /// The logarithm of the size of its domain.
        Domain = "domain",
        /// The nonlinear terms that it occurs in.
        Terms = "terms",
        /// The rows, and the objective, that it occurs in nonlinearly.
        Rows = "rows",
        /// Those of these rows that the reference point violates.
        Violated = "violated",
        /// Its locks, up and down.
        Locks = "locks",
        /// Its type: a continuous variable outweighs all integer ones together.
        Type = "type",
    }
}

impl Weights {
    /// A positive weight for each variable. `Domain` reads the `bounds`, `Violated` the `reference`
    /// point and `Locks` the `locks`; for the others these may be empty.
    pub fn of(self, problem: &Problem, bounds: &[Interval], reference: &[f64], locks: &[Locks]) -> Vec<u64> {
        let variables = problem.variables.iter();
        let parts: Vec<ExprId> = match self {
            Self::Unit => return vec![1; variables.len()],
            Self::Domain => {
                let bits = |j: usize, integer: bool| {
                    let values = bounds[j].width() * if integer { 1.0 } else { VALUES_PER_UNIT };
                    (values + 1.0).log2().clamp(1.0, MOST_BITS).ceil() as u64
                };
                return variables.enumerate().map(|(j, variable)| bits(j, variable.integer)).collect();
            }
            Self::Locks => return locks.iter().map(|locks| 1 + u64::from(locks.down + locks.up)).collect(),
            Self::Type => {
                let heavy = 1 + problem.variables.iter().filter(|variable| variable.integer).count() as u64;
                return variables.map(|variable| if variable.integer { 1 } else { heavy }).collect();
            }
            Self::Rows => problem.functions().filter_map(|function| function.nonlinear).collect(),
            Self::Terms => {
                let roots = problem.functions().filter_map(|function| function.nonlinear);
                roots.flat_map(|root| problem.graph.summands(root).0).map(|term| term.0).collect()
            }
            Self::Violated => violated_parts(problem, reference),
        };
        let (mut weights, mut visits) = (vec![1; variables.len()], 0);
        for part in parts {
            for id in problem.graph.reachable([part]) {
                visits += 1;
                if let Node::Variable(index) = *problem.graph.node(id) {
                    weights[index] += 1;
                }
            }
            if visits > MOST_VISITS {
                break;
            }
        }
        weights
    }
}

fn violated_parts(problem: &Problem, point: &[f64]) -> Vec<ExprId> {
    let (checker, mut scratch) = (Checker::new(problem), Scratch::default());
    let violated = problem.rows.iter().enumerate().filter(|(index, row)| {
        row.function.nonlinear.is_some() && {
            let activity = checker.activity(problem, *index, point, &mut scratch);
            !((activity - row.sides.clamp(activity)).abs() <= TOLERANCE)
        }
    });
    violated.filter_map(|(_, row)| row.function.nonlinear).collect()
}
