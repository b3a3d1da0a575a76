//! The typical size of each variable, node and row.
//!
//! The terms of a sum should be about equally large, and the argument of a transcendental function
//! about one. The size of a monomial is linear in those of its factors, so these wishes are linear
//! equations, and their best fit follows any change of units. Bounds count for little unless they are
//! close together, since 1e10 often stands for "no bound".

use sleuth_model::{Binary, ExprId, Function, Interval, Node, Problem, Row, Unary};

use crate::all_rows;
use crate::fit::{Affine, Fit};
use crate::ranges::Ranges;

// The weights of the wishes. That of a term in a sum is one.
const IN_OBJECTIVE: f64 = 0.2;
const AS_ARGUMENT: f64 = 0.6;
/// For a big M, and for the argument of a logarithm or a step.
const AS_HINT: f64 = 0.03;
/// For the middle of a range that excludes zero, divided by its width in binary orders.
const IN_RANGE: f64 = 8.0;
const AT_BOUND: f64 = 2e-3;
const AT_ONE: f64 = 1e-4;

/// A size is not taken to lie further below the largest value, which must stay usable as a bound.
const MOST_BELOW_BOUND: f64 = 27.0;
/// A longer monomial gets an unknown of its own, or a deep one would take quadratic time.
const LONGEST_MONOMIAL: usize = 12;
/// How far below and above one the objective's unit may leave its smallest and its largest term.
const OBJECTIVE_TERMS: Interval = Interval::new(-10.0, 17.0);

pub(crate) struct Sizes {
    /// The nodes of the objective and of all rows.
    pub order: Vec<ExprId>,
    pub ranges: Ranges,
    pub variables: Vec<f64>,
    /// By id.
    pub nodes: Vec<f64>,
    /// By id, whether a node is an integer wherever the integer variables are.
    pub is_integral: Vec<bool>,
    /// In the order of [`all_rows`].
    pub rows: Vec<f64>,
    pub objective: ObjectiveSize,
    pub work: u64,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct ObjectiveSize {
    pub typical: f64,
    /// See [`crate::Scaling::objective_size`].
    pub nearest_to_one: f64,
}

pub(crate) fn size_of(value: f64) -> f64 {
    value.abs().log2()
}

/// The sizes that values in `range` can have. A range of zero alone says nothing.
fn sizes_in(range: Interval) -> Interval {
    let range = range.abs();
    if range.upper > 0.0 { Interval::new(size_of(range.lower), size_of(range.upper)) } else { Interval::ALL }
}

fn within(range: Interval, size: f64) -> f64 {
    let sizes = sizes_in(range);
    let usable =
        if sizes.upper.is_finite() { (sizes.upper - MOST_BELOW_BOUND).min(0.0) } else { f64::NEG_INFINITY };
    sizes.clamp(size.max(usable))
}

struct Wishes<'a> {
    problem: &'a Problem,
    ranges: &'a Ranges,
    fit: Fit,
    variables: Vec<Affine>,
    /// By id.
    nodes: Vec<Affine>,
}

impl Sizes {
    /// `None` if it was stopped.
    pub fn estimate(problem: &Problem, stop: &dyn Fn() -> bool) -> Option<Self> {
        let functions = all_rows(problem).map(|row| &row.function).chain([&problem.objective]);
        let order = problem.graph.reachable(functions.filter_map(|function| function.nonlinear));
        let ranges = Ranges::new(problem, &order, stop)?;
        let nodes = vec![Affine::default(); problem.graph.len()];
        let mut wishes =
            Wishes { problem, ranges: &ranges, fit: Fit::default(), variables: Vec::new(), nodes };
        wishes.variables = (0..problem.variables.len()).map(|j| wishes.variable(j)).collect();
        // The summands of a row's expression are terms of the row, so the sums that hold them ask for nothing.
        let is_sum = |id: ExprId| matches!(problem.graph.node(id), Node::Sum(..));
        let mut is_inner = vec![false; problem.graph.len()];
        for &id in order.iter().rev() {
            if is_inner[id.index()] || !is_sum(id) {
                problem.graph.node(id).operands().for_each(|operand| is_inner[operand.index()] = true);
            }
        }
        for &id in order.iter().filter(|&&id| is_inner[id.index()] || !is_sum(id)) {
            wishes.nodes[id.index()] = wishes.node(id);
        }
        if stop() {
            return None;
        }
        let rows: Vec<Affine> = all_rows(problem).map(|row| wishes.row(row)).collect();
        let terms = wishes.terms(&problem.objective).0.into_iter().map(|term| (term, IN_OBJECTIVE)).collect();
        wishes.balance(terms, Interval::ALL);
        wishes.fit.solve(stop)?;

        let Wishes { fit, variables, nodes, .. } = wishes;
        let settle = |(size, &range): (&Affine, &Interval)| within(range, size.value(&fit.unknowns));
        let mut sizes = Self {
            variables: variables.iter().zip(&ranges.variables).map(settle).collect(),
            nodes: nodes.iter().zip(&ranges.nodes).map(settle).collect(),
            rows: rows.iter().map(|row| row.value(&fit.unknowns)).collect(),
            is_integral: integral_nodes(problem, &order),
            objective: ObjectiveSize::default(),
            work: fit.work + 100 * (order.len() + rows.len()) as u64,
            order,
            ranges,
        };
        sizes.objective = sizes.of_objective(problem);
        Some(sizes)
    }

    /// The coefficient and the size of each term of `function` but its constant.
    pub fn terms(&self, problem: &Problem, function: &Function) -> Vec<(f64, f64)> {
        let summands = function.nonlinear.map(|root| problem.graph.summands(root).0).unwrap_or_default();
        let linear = function.linear.iter().map(|&(j, weight)| (weight, self.variables[j]));
        let all = linear.chain(summands.into_iter().map(|(id, weight)| (weight, self.nodes[id.index()])));
        all.filter(|term| term.0 != 0.0).map(|(weight, size)| (weight, size_of(weight) + size)).collect()
    }

    fn of_objective(&self, problem: &Problem) -> ObjectiveSize {
        let mut terms = self.terms(problem, &problem.objective);
        terms.sort_by(|a, b| a.1.total_cmp(&b.1));
        let (Some(&(_, least)), Some(&(_, most))) = (terms.first(), terms.last()) else {
            return ObjectiveSize::default();
        };
        // A penalty must not hide the costs beside it, nor a tiny cost blow up the others.
        let allowed =
            Interval::new((most - OBJECTIVE_TERMS.upper).min(0.0), (least - OBJECTIVE_TERMS.lower).max(0.0));
        // A size can be overestimated, and a gap that rested on it would then be too wide.
        let least_weight = terms.iter().map(|term| size_of(term.0)).fold(least, f64::min);
        ObjectiveSize {
            typical: allowed.clamp(terms[terms.len() / 2].1),
            nearest_to_one: Interval::new(least_weight, most).clamp(0.0),
        }
    }
}

impl Wishes<'_> {
    fn variable(&mut self, j: usize) -> Affine {
        let sizes = sizes_in(self.ranges.variables[j]);
        if self.problem.variables[j].integer {
            let least = sizes.lower.max(0.0);
            return Affine::constant(if sizes.upper.is_finite() {
                0.5 * (least + sizes.upper.max(0.0))
            } else {
                least
            });
        }
        match (sizes.lower.is_finite(), sizes.upper.is_finite()) {
            (true, true) => self.unknown(sizes, sizes.middle(), IN_RANGE / (1.0 + sizes.width())),
            (false, true) => self.unknown(sizes, sizes.upper, AT_BOUND),
            (true, false) => self.unknown(sizes, sizes.lower, AT_BOUND),
            (false, false) => self.unknown(sizes, 0.0, AT_ONE),
        }
    }

    /// A new unknown among `sizes` that wishes to be `nominal`.
    fn unknown(&mut self, sizes: Interval, nominal: f64, weight: f64) -> Affine {
        let index = self.fit.add_unknown(sizes.clamp(0.0));
        self.fit.ask([(index, 1.0)], -nominal, weight);
        Affine::unknown(index)
    }

    /// The size of a sum among `sizes`, to which each of its weighted `terms` wishes to be equal.
    fn balance(&mut self, mut terms: Vec<(Affine, f64)>, sizes: Interval) -> Affine {
        if terms.len() <= 1 {
            return terms.pop().map(|term| term.0).unwrap_or_default();
        }
        let mean =
            terms.iter().map(|term| term.0.value(&self.fit.unknowns)).sum::<f64>() / terms.len() as f64;
        let index = self.fit.add_unknown(sizes.clamp(mean));
        for (term, weight) in terms {
            self.fit.ask(term.entries.into_iter().chain([(index, -1.0)]), term.constant, weight);
        }
        Affine::unknown(index)
    }

    fn near_one(&mut self, argument: ExprId, weight: f64) {
        let Affine { entries, constant } = &self.nodes[argument.index()];
        let nearest = sizes_in(self.ranges.nodes[argument.index()]).clamp(0.0);
        self.fit.ask(entries.iter().copied(), constant - nearest, weight);
    }

    fn node(&mut self, id: ExprId) -> Affine {
        let sizes = sizes_in(self.ranges.nodes[id.index()]);
        let of = |operand: ExprId| self.nodes[operand.index()].clone();
        let size = match *self.problem.graph.node(id) {
            Node::Constant(value) => Affine::constant(if value.0 == 0.0 { 0.0 } else { size_of(value.0) }),
            Node::Variable(j) => self.variables[j].clone(),
            Node::Sum(ref terms, constant) => {
                let terms =
                    terms.iter().map(|term| (of(term.0), term.1.0)).chain([(Affine::default(), constant.0)]);
                let terms = terms.filter_map(|(size, weight)| Some((weighted(size, weight)?, 1.0))).collect();
                self.balance(terms, sizes)
            }
            Node::Unary(Unary::Pow(p) | Unary::SignPow(p), a) => Affine::default().plus(&of(a), p.0),
            Node::Unary(Unary::Abs, a) => of(a),
            Node::Unary(function, a) => {
                let is_hint = matches!(function, Unary::Log | Unary::Log10 | Unary::Floor | Unary::Ceil);
                self.near_one(a, if is_hint { AS_HINT } else { AS_ARGUMENT });
                match function {
                    Unary::Exp => self.exponential(sizes),
                    _ => Affine::constant(sizes.clamp(0.0)),
                }
            }
            Node::Binary(Binary::Product, a, b) => of(a).plus(&of(b), 1.0),
            Node::Binary(Binary::Quotient, a, b) => of(a).plus(&of(b), -1.0),
            Node::Binary(Binary::Min | Binary::Max, a, b) => {
                let nonzero = [a, b].into_iter().filter(|&x| self.problem.graph.as_constant(x) != Some(0.0));
                let terms = nonzero.map(|operand| (of(operand), 1.0)).collect();
                self.balance(terms, sizes)
            }
            Node::Binary(Binary::Power, a, b) => {
                [a, b].into_iter().for_each(|operand| self.near_one(operand, AS_ARGUMENT));
                self.exponential(sizes)
            }
        };
        if size.entries.len() <= LONGEST_MONOMIAL {
            return size;
        }
        let index = self.fit.add_unknown(size.value(&self.fit.unknowns));
        self.fit.ask(size.entries.into_iter().chain([(index, -1.0)]), size.constant, IN_RANGE);
        Affine::unknown(index)
    }

    /// Its range can span any number of decades, so the terms beside it say more.
    fn exponential(&mut self, sizes: Interval) -> Affine {
        let weight = (IN_RANGE / (1.0 + sizes.width())).clamp(0.5 * AS_ARGUMENT, IN_RANGE);
        self.unknown(sizes, sizes.clamp(0.0), weight)
    }

    /// The sizes of the terms of `function` but for its integer variables, and its constant.
    fn terms(&self, function: &Function) -> (Vec<Affine>, f64) {
        let (summands, constant) =
            function.nonlinear.map(|root| self.problem.graph.summands(root)).unwrap_or_default();
        let continuous = function.linear.iter().filter(|term| !self.problem.variables[term.0].integer);
        let linear = continuous.map(|&(j, weight)| (&self.variables[j], weight));
        let all = linear.chain(summands.into_iter().map(|(id, weight)| (&self.nodes[id.index()], weight)));
        (
            all.filter_map(|(size, weight)| weighted(size.clone(), weight)).collect(),
            constant + function.constant,
        )
    }

    fn row(&mut self, row: &Row) -> Affine {
        let (terms, constant) = self.terms(&row.function);
        let mut terms: Vec<_> = terms.into_iter().map(|term| (term, 1.0)).collect();
        let integers = row.function.linear.iter().filter(|term| self.problem.variables[term.0].integer);
        let (mut activity, mut integer_sizes) = (Interval::point(constant), Vec::new());
        for &(j, weight) in integers {
            activity = activity + self.ranges.variables[j] * weight;
            integer_sizes.push(size_of(weight) + self.variables[j].constant);
        }
        // What the integers leave of a side at best is free of big Ms. If that is nothing, they are a hint.
        let (sides, is_equation) = (row.sides, row.sides.is_point());
        let left = |side: f64| {
            [side - activity.lower, side - activity.upper]
                .map(f64::abs)
                .into_iter()
                .fold(f64::INFINITY, f64::min)
        };
        let rest =
            [sides.lower, sides.upper].into_iter().map(left).filter(|rest| rest.is_normal()).reduce(f64::min);
        terms.extend(rest.map(|rest| (Affine::constant(size_of(rest)), 1.0)));
        if !integer_sizes.is_empty() && (is_equation || rest.is_none()) {
            let middle = integer_sizes.len() / 2;
            let median = *integer_sizes.select_nth_unstable_by(middle, f64::total_cmp).1;
            terms.push((Affine::constant(median), if is_equation { 1.0 } else { AS_HINT }));
        }
        self.balance(terms, Interval::ALL)
    }
}

/// The size of a term with this `weight`, unless that is zero.
fn weighted(size: Affine, weight: f64) -> Option<Affine> {
    (weight != 0.0).then(|| Affine { constant: size.constant + size_of(weight), ..size })
}

fn integral_nodes(problem: &Problem, order: &[ExprId]) -> Vec<bool> {
    let mut is_integral = vec![false; problem.graph.len()];
    for &id in order {
        let node = problem.graph.node(id);
        let keeps_integers = match *node {
            Node::Constant(value) => value.fract() == 0.0,
            Node::Variable(j) => problem.variables[j].integer,
            Node::Sum(ref terms, constant) => {
                constant.fract() == 0.0 && terms.iter().all(|term| term.1.fract() == 0.0)
            }
            Node::Unary(Unary::Pow(p) | Unary::SignPow(p), _) => p.0 > 0.0 && p.fract() == 0.0,
            Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Product | Binary::Min | Binary::Max, ..) => {
                true
            }
            Node::Unary(..) | Node::Binary(Binary::Quotient | Binary::Power, ..) => false,
        };
        is_integral[id.index()] = matches!(node, Node::Unary(Unary::Floor | Unary::Ceil, _))
            || (keeps_integers && node.operands().all(|operand| is_integral[operand.index()]));
    }
    is_integral
}
