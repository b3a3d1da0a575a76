//! The ranges of all variables and nodes, from a few sweeps of FBBT. They only guide the scaling.

use sleuth_model::propagation::{self, narrow_operands, node_range};
use sleuth_model::tolerance::MOST_ROUNDING;
use sleuth_model::{ExprId, Interval, Node, Problem, Properties, Unary};

const SWEEPS: usize = 4;

pub(crate) struct Ranges {
    pub variables: Vec<Interval>,
    /// By id.
    pub nodes: Vec<Interval>,
}

impl Ranges {
    /// `order` holds the nodes of the objective and of all rows. No objective is worse than the `cutoff`.
    pub fn new(
        problem: &Problem,
        order: &[ExprId],
        cutoff: Option<f64>,
        stop: &dyn Fn() -> bool,
    ) -> Option<Self> {
        let mut ranges =
            Self { variables: problem.bounds(), nodes: vec![Interval::ALL; problem.graph.len()] };
        ranges.forward(problem, order);
        for _ in 0..SWEEPS {
            if stop() {
                return None;
            }
            let before = ranges.variables.clone();
            ranges.backward(problem, order, cutoff);
            ranges.forward(problem, order);
            let has_shrunk = |(old, new): (&Interval, &Interval)| {
                new.width() < 0.5 * old.width() || (old.contains(0.0) && !new.contains(0.0))
            };
            if !before.iter().zip(&ranges.variables).any(has_shrunk) {
                break;
            }
        }
        Some(ranges)
    }

    fn forward(&mut self, problem: &Problem, order: &[ExprId]) {
        for &id in order {
            let (node, of) = (problem.graph.node(id), |operand: ExprId| self.nodes[operand.index()]);
            let range = match *node {
                Node::Sum(ref terms, constant) => terms
                    .iter()
                    .fold(Interval::point(constant.0), |sum, term| difference(sum, of(term.0) * -term.1.0)),
                // Such as the sine of pi.
                Node::Unary(function, a)
                    if function != Unary::Exp && Properties::of(function).degree.is_none() =>
                {
                    let (Interval { lower, upper }, least) =
                        (function.image(of(a)), of(a).abs().lower.min(1.0));
                    Interval::new(cleaned(lower, least), cleaned(upper, least))
                }
                _ => node_range(node, &self.variables, of).0,
            };
            narrow(&mut self.nodes[id.index()], range);
        }
    }

    fn backward(&mut self, problem: &Problem, order: &[ExprId], cutoff: Option<f64>) {
        let Self { variables, nodes } = self;
        let sign = problem.sense.sign();
        let objective = cutoff.map(|cutoff| (&problem.objective, Interval::at_most(sign * cutoff) * sign));
        for (function, sides) in problem.rows.iter().map(|row| (&row.function, row.sides)).chain(objective) {
            let root = function.nonlinear.map(|root| nodes[root.index()]);
            let terms =
                function.linear.iter().map(|&(j, weight)| variables[j] * weight).chain(root).collect();
            let implied = summands_within(terms, sides + -function.constant);
            for (&(j, weight), &range) in function.linear.iter().zip(&implied) {
                narrow(&mut variables[j], range / weight);
            }
            if let (Some(root), Some(&range)) = (function.nonlinear, implied.last()) {
                narrow(&mut nodes[root.index()], range);
            }
        }
        for &id in order.iter().rev() {
            let value = nodes[id.index()];
            match *problem.graph.node(id) {
                Node::Variable(j) => narrow(&mut variables[j], value),
                Node::Sum(ref terms, constant) => {
                    let ranges = terms.iter().map(|term| nodes[term.0.index()] * term.1.0).collect();
                    for (term, range) in terms.iter().zip(summands_within(ranges, value + -constant.0)) {
                        narrow(&mut nodes[term.0.index()], range / term.1.0);
                    }
                }
                ref node => _ = narrow_operands(node, value, nodes),
            }
        }
    }
}

/// A conflict is presolve's to find.
fn narrow(range: &mut Interval, to: Interval) {
    propagation::narrow(range, to);
}

/// Where each of `terms` must lie for their sum to lie in `total`.
fn summands_within(terms: Vec<Interval>, total: Interval) -> Vec<Interval> {
    let (mut implied, mut rest) = (Vec::with_capacity(terms.len()), total);
    for &term in &terms {
        implied.push(rest);
        rest = difference(rest, term);
    }
    let mut later = Interval::point(0.0);
    for (range, &term) in implied.iter_mut().zip(&terms).rev() {
        (*range, later) = (difference(*range, later), later + term);
    }
    implied
}

/// Zero for an `end` that is only the rounding noise of what it came `from`, and would pass for a tiny size.
fn cleaned(end: f64, from: f64) -> f64 {
    if end.abs() < MOST_ROUNDING * from.abs() { 0.0 } else { end }
}

fn difference(a: Interval, b: Interval) -> Interval {
    let Interval { lower, upper } = a - b;
    Interval::new(cleaned(lower, a.lower), cleaned(upper, a.upper))
}
