//! Expressions compiled to a flat list of steps, for values, gradients and ranges.

use crate::{Binary, ExprId, Graph, Interval, Measure, Node, Unary};

/// One operation. Operands are positions of earlier steps.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Step {
    Constant(f64),
    /// A position in `Tape::variables`.
    Variable(u32),
    /// A range of `Tape::terms`, and a constant.
    Sum(u32, u32, f64),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
}

/// Buffers for evaluating tapes. One serves any number of tapes, one after the other.
#[derive(Clone, Debug, Default)]
pub struct Scratch {
    pub(crate) values: Vec<f64>,
    pub(crate) adjoints: Vec<f64>,
    pub(crate) tangents: Vec<f64>,
    pub(crate) measures: Vec<Measure>,
    pub(crate) moved: Vec<f64>,
    ranges: Vec<Interval>,
}

/// One expression, ready to evaluate. Points are indexed by the problem's variables.
#[derive(Clone, Debug)]
pub struct Tape {
    pub(crate) steps: Vec<Step>,
    pub(crate) terms: Vec<(u32, f64)>,
    variables: Vec<usize>,
}

/// A product in which zero beats infinity, so that a singular derivative spoils only its own entries.
#[inline]
pub(crate) fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Tape {
    /// Compiles the expression at `root`.
    pub fn new(graph: &Graph, root: ExprId) -> Self {
        let order = graph.reachable([root]);
        // A large share of the graph is worth a table in place of searches.
        let mut table = vec![0; if order.len() > 64 + graph.len() / 16 { graph.len() } else { 0 }];
        if !table.is_empty() {
            order.iter().zip(0..).for_each(|(id, position)| table[id.index()] = position);
        }
        let position = |id: ExprId| {
            table
                .get(id.index())
                .copied()
                .unwrap_or_else(|| order.partition_point(|&other| other < id) as u32)
        };
        let index = |&id: &ExprId| if let Node::Variable(j) = *graph.node(id) { Some(j) } else { None };
        let mut variables: Vec<usize> = order.iter().filter_map(index).collect();
        variables.sort_unstable();
        let mut terms = Vec::new();
        let compile = |&id: &ExprId| match *graph.node(id) {
            Node::Constant(value) => Step::Constant(value.0),
            Node::Variable(j) => Step::Variable(variables.partition_point(|&other| other < j) as u32),
            Node::Sum(ref inner, constant) => {
                let start = terms.len() as u32;
                terms.extend(inner.iter().map(|term| (position(term.0), term.1.0)));
                Step::Sum(start, terms.len() as u32, constant.0)
            }
            Node::Unary(function, a) => Step::Unary(function, position(a)),
            Node::Binary(function, a, b) => Step::Binary(function, position(a), position(b)),
        };
        let steps = order.iter().map(compile).collect();
        Self { steps, terms, variables }
    }

    /// The variables that the expression reads, in ascending order.
    pub fn variables(&self) -> &[usize] {
        &self.variables
    }

    /// The number of operations in one evaluation.
    pub fn size(&self) -> usize {
        self.steps.len() + self.terms.len()
    }

    /// The value at `point`, or `None` if any part is undefined or overflows there.
    pub fn value(&self, point: &[f64], scratch: &mut Scratch) -> Option<f64> {
        let values = &mut scratch.values;
        values.clear();
        for step in &self.steps {
            let value = match *step {
                Step::Constant(value) => value,
                Step::Variable(local) => point[self.variables[local as usize]],
                Step::Sum(start, end, constant) => {
                    self.terms_of(start, end).fold(constant, |sum, (a, weight)| sum + weight * values[a])
                }
                Step::Unary(function, a) => function.value(values[a as usize]),
                Step::Binary(function, a, b) => function.value(values[a as usize], values[b as usize]),
            };
            if !value.is_finite() {
                return None;
            }
            values.push(value);
        }
        values.last().copied()
    }

    /// Whether the last [`Tape::value`] magnified a result that had lost its digits to underflow.
    pub fn rests_on_underflow(&self, scratch: &Scratch) -> bool {
        use Unary::*;
        self.steps.iter().any(|step| {
            #[deny(clippy::wildcard_enum_match_arm)]
            let magnified = match *step {
                Step::Unary(Log | Log10, a) | Step::Binary(Binary::Power, a, _) => a as usize,
                Step::Unary(Pow(p) | SignPow(p), a) if p.0 < 0.05 => a as usize,
                Step::Binary(Binary::Quotient, _, b) => b as usize,
                Step::Unary(
                    Pow(_) | SignPow(_) | Exp | Abs | Floor | Ceil | Sin | Cos | Tan | Asin | Acos | Atan
                    | Sinh | Cosh | Tanh | Asinh | Acosh | Atanh | Erf,
                    _,
                ) => return false,
                Step::Binary(Binary::Product | Binary::Min | Binary::Max, ..) => return false,
                Step::Constant(_) | Step::Variable(_) | Step::Sum(..) => return false,
            };
            match self.steps[magnified] {
                Step::Variable(_) | Step::Constant(_) => false,
                Step::Unary(Exp, _) => !scratch.values[magnified].is_normal(),
                _ => scratch.values[magnified].is_subnormal(),
            }
        })
    }

    /// The value at `point`. Writes the partial derivative by each of [`Tape::variables`] to
    /// `gradient`; an entry is not finite where the function is infinitely steep.
    pub fn gradient(&self, point: &[f64], scratch: &mut Scratch, gradient: &mut [f64]) -> Option<f64> {
        let value = self.value(point, scratch)?;
        self.sweep_back(scratch, |local, derivative| gradient[local] = derivative);
        Some(value)
    }

    /// Encloses the values on `bounds`, and says whether the expression is defined on all of it.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn range(&self, bounds: &[Interval], scratch: &mut Scratch) -> (Interval, bool) {
        let (ranges, mut defined) = (&mut scratch.ranges, true);
        ranges.clear();
        for step in &self.steps {
            ranges.push(match *step {
                Step::Constant(value) => Interval::point(value),
                Step::Variable(local) => bounds[self.variables[local as usize]],
                Step::Sum(start, end, constant) => self
                    .terms_of(start, end)
                    .fold(Interval::point(constant), |sum, (a, weight)| sum + ranges[a] * weight),
                Step::Unary(function, a) => {
                    defined &= function.is_defined_on(ranges[a as usize]);
                    function.image(ranges[a as usize])
                }
                Step::Binary(function, a, b) => {
                    let (a, b) = (ranges[a as usize], ranges[b as usize]);
                    defined &= match function {
                        Binary::Quotient => !b.contains(0.0),
                        Binary::Power => a.lower > 0.0,
                        Binary::Product | Binary::Min | Binary::Max => true,
                    };
                    function.image(a, b)
                }
            });
        }
        (ranges[ranges.len() - 1], defined)
    }

    pub(crate) fn terms_of(&self, start: u32, end: u32) -> impl Iterator<Item = (usize, f64)> + '_ {
        self.terms[start as usize..end as usize].iter().map(|&(a, weight)| (a as usize, weight))
    }

    /// Reverse-mode differentiation after a successful [`Tape::value`].
    pub(crate) fn sweep_back(&self, scratch: &mut Scratch, mut partial: impl FnMut(usize, f64)) {
        let Scratch { values, adjoints, .. } = scratch;
        adjoints.clear();
        adjoints.resize(self.steps.len() - 1, 0.0);
        adjoints.push(1.0);
        for (at, step) in self.steps.iter().enumerate().rev() {
            let adjoint = adjoints[at];
            match *step {
                Step::Variable(local) => partial(local as usize, adjoint),
                Step::Constant(_) => {}
                _ if adjoint == 0.0 => {}
                Step::Sum(start, end, _) => {
                    self.terms_of(start, end).for_each(|(a, weight)| adjoints[a] += times(adjoint, weight));
                }
                Step::Unary(function, a) => {
                    adjoints[a as usize] +=
                        times(adjoint, function.derivatives(values[a as usize], values[at]).0);
                }
                Step::Binary(function, a, b) => {
                    let [by_a, by_b] = function.gradient(values[a as usize], values[b as usize], values[at]);
                    adjoints[a as usize] += times(adjoint, by_a);
                    adjoints[b as usize] += times(adjoint, by_b);
                }
            }
        }
    }
}
