//! The typical size of each variable, node and row.
//!
//! The terms of a sum should be about equally large, and the argument of a transcendental function
//! about one. The size of a monomial is linear in those of its factors, so these wishes are linear
//! equations, and their best fit follows any change of units. Bounds count for little unless they are
//! close together, since 1e10 often stands for "no bound".

use sleuth_model::propagation::node_range;
use sleuth_model::{Binary, ExprId, Function, Interval, Node, Problem, Row, Unary, is_integral_node};

use crate::fit::{Affine, Fit};
use crate::ranges::Ranges;
use crate::{Known, all_rows};

// The weights of the wishes. That of a term in a sum is one, unless the sum can cancel.
const IN_DIFFERENCE: f64 = 0.5;
const IN_OBJECTIVE: f64 = 0.4;
const AS_ARGUMENT: f64 = 0.6;
/// For a big M, and for the argument of a logarithm or a step.
const AS_HINT: f64 = 0.03;
/// For the middle of a range that excludes zero, divided by its width in binary orders.
const IN_RANGE: f64 = 8.0;
const AT_BOUND: f64 = 0.2;
/// For a bound beyond [`HUGE_BOUND`], which may stand for none.
const AT_HUGE_BOUND: f64 = 2e-3;
const AT_ONE: f64 = 1e-4;
const AT_SOLUTION: f64 = 4.0;

const HUGE_BOUND: f64 = 17.0;
/// A size is not taken to lie further below the largest value, which must stay usable as a bound:
/// of a variable that only linear terms hold, and of all else.
const MOST_BELOW_BOUND: [f64; 2] = [30.0, 20.0];
/// A longer monomial gets an unknown of its own, or a deep one would take quadratic time.
const LONGEST_MONOMIAL: usize = 12;
/// Scaling a function up makes none of its terms larger.
const OVERSHOOT: f64 = 10.0;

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

fn within(range: Interval, size: f64, is_nonlinear: bool) -> f64 {
    let sizes = sizes_in(range);
    let usable = (sizes.upper - MOST_BELOW_BOUND[usize::from(is_nonlinear)])
        .min(0.0)
        .min(if sizes.is_bounded() { sizes.middle() } else { 0.0 });
    sizes.clamp(if sizes.upper.is_finite() { size.max(usable) } else { size })
}

/// The median of the sizes of a function's terms. But a penalty must not hide the costs beside it, nor
/// a tiny coefficient blow up the others.
fn typical(mut sizes: Vec<f64>) -> f64 {
    sizes.sort_by(f64::total_cmp);
    let (Some(least), Some(most)) = (sizes.first(), sizes.last()) else { return 0.0 };
    Interval::new((most - OVERSHOOT).min(0.0), least.max(0.0)).clamp(sizes[sizes.len() / 2])
}

/// The size of a term of a sum, and the values that it takes.
type Term = (Affine, Interval);

/// Whether the terms can cancel each other. Their sum then says little of their sizes.
fn weight_among(terms: &[Term]) -> f64 {
    let can_cancel =
        terms.iter().any(|term| term.1.lower < 0.0) && terms.iter().any(|term| term.1.upper > 0.0);
    if can_cancel && terms.len() > 1 { IN_DIFFERENCE } else { 1.0 }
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
    pub fn estimate(problem: &Problem, known: Option<Known>, stop: &dyn Fn() -> bool) -> Option<Self> {
        let functions = all_rows(problem).map(|row| &row.function).chain([&problem.objective]);
        let order = problem.graph.reachable(functions.filter_map(|function| function.nonlinear));
        let ranges = Ranges::new(problem, &order, known.map(|known| known.objective), stop)?;
        let nodes = vec![Affine::default(); problem.graph.len()];
        let mut wishes =
            Wishes { problem, ranges: &ranges, fit: Fit::default(), variables: Vec::new(), nodes };
        wishes.variables = (0..problem.variables.len()).map(|j| wishes.variable(j)).collect();
        for (size, &value) in wishes.variables.iter().zip(known.map_or(&[][..], |known| known.point)) {
            wishes.fit.ask(size.entries.iter().copied(), -size_of(value), AT_SOLUTION);
        }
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
        all_rows(problem).for_each(|row| wishes.row(row));
        let terms =
            wishes.terms(&problem.objective).0.into_iter().map(|term| (term.0, IN_OBJECTIVE)).collect();
        wishes.balance(terms, Interval::ALL);
        wishes.fit.solve(stop)?;

        let Wishes { fit, variables, nodes, .. } = wishes;
        let mut is_nonlinear = vec![false; variables.len()];
        for &id in &order {
            if let Node::Variable(j) = *problem.graph.node(id) {
                is_nonlinear[j] = true;
            }
        }
        let settled =
            |j: usize| within(ranges.variables[j], variables[j].value(&fit.unknowns), is_nonlinear[j]);
        let mut sizes = Self {
            variables: (0..variables.len()).map(settled).collect(),
            nodes: nodes.iter().map(|size| size.value(&fit.unknowns)).collect(),
            rows: Vec::new(),
            is_integral: integral_nodes(problem, &order),
            objective: ObjectiveSize::default(),
            work: fit.work + 100 * (order.len() + problem.rows.len()) as u64,
            order,
            ranges,
        };
        sizes.follow_variables(problem, known.map(|known| known.point));
        sizes.rows = all_rows(problem).map(|row| sizes.of_row(problem, row)).collect();
        sizes.objective = sizes.of_objective(problem);
        Some(sizes)
    }

    /// Makes the sizes of the nodes those that follow from the variables', which their ranges have moved.
    /// At a known `point`, a sum or an exponential has its own size, unless it cancels or is zero there.
    fn follow_variables(&mut self, problem: &Problem, point: Option<&[f64]>) {
        let bounds: Vec<Interval> =
            point.unwrap_or_default().iter().map(|&value| Interval::point(value)).collect();
        let mut values = vec![Interval::ALL; if point.is_some() { problem.graph.len() } else { 0 }];
        for &id in &self.order {
            let of = |operand: ExprId| self.nodes[operand.index()];
            let node = problem.graph.node(id);
            let mut size = match *node {
                Node::Variable(j) => self.variables[j],
                Node::Sum(ref terms, constant) => {
                    let terms =
                        terms.iter().map(|term| size_of(term.1.0) + of(term.0)).chain([size_of(constant.0)]);
                    typical(terms.filter(|size| size.is_finite()).collect())
                }
                Node::Unary(Unary::Pow(p) | Unary::SignPow(p), a) => p.0 * of(a),
                Node::Unary(Unary::Abs, a) => of(a),
                Node::Binary(Binary::Product, a, b) => of(a) + of(b),
                Node::Binary(Binary::Quotient, a, b) => of(a) - of(b),
                Node::Constant(_) | Node::Unary(..) | Node::Binary(..) => of(id),
            };
            if point.is_some() {
                values[id.index()] = node_range(node, &bounds, |operand| values[operand.index()]).0;
                let own = size_of(values[id.index()].magnitude());
                let is_own = match node {
                    Node::Sum(..) => own > size - OVERSHOOT,
                    _ => matches!(node, Node::Unary(Unary::Exp, _)),
                };
                size = if is_own && own.is_finite() { own } else { size };
            }
            self.nodes[id.index()] = sizes_in(self.ranges.nodes[id.index()]).clamp(size);
        }
    }

    /// Its integer variables do not count, since they bear the big Ms.
    fn of_row(&self, problem: &Problem, row: &Row) -> f64 {
        let continuous =
            row.function.linear.iter().copied().filter(|term| !problem.variables[term.0].integer);
        let rest = Function { linear: continuous.collect(), ..row.function };
        typical(self.terms(problem, &rest).into_iter().map(|term| term.1).collect())
    }

    /// The coefficient and the size of each term of `function` but its constant.
    pub fn terms(&self, problem: &Problem, function: &Function) -> Vec<(f64, f64)> {
        let summands = function.nonlinear.map(|root| problem.graph.summands(root).0).unwrap_or_default();
        let linear = function.linear.iter().map(|&(j, weight)| (weight, self.variables[j]));
        let all = linear.chain(summands.into_iter().map(|(id, weight)| (weight, self.nodes[id.index()])));
        all.filter(|term| term.0 != 0.0).map(|(weight, size)| (weight, size_of(weight) + size)).collect()
    }

    fn of_objective(&self, problem: &Problem) -> ObjectiveSize {
        let terms = self.terms(problem, &problem.objective);
        let Some(most) = terms.iter().map(|term| term.1).reduce(f64::max) else {
            return ObjectiveSize::default();
        };
        // A size can be overestimated, and a gap that rested on it alone would then be too wide.
        let least = terms.iter().map(|term| size_of(term.0).min(term.1)).fold(most, f64::min);
        // Over integers, the search ends without a wide gap, and one would hide whole units.
        let is_discrete = integral_weights(problem, self, &problem.objective).is_some();
        ObjectiveSize {
            typical: typical(terms.into_iter().map(|term| term.1).collect()),
            nearest_to_one: Interval::new(if is_discrete { least.min(0.0) } else { least }, most).clamp(0.0),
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
            (false, true) if sizes.upper > HUGE_BOUND => self.unknown(sizes, sizes.upper, AT_HUGE_BOUND),
            (false, true) => self.unknown(sizes, sizes.upper, AT_BOUND),
            (_, false) => self.unknown(sizes, sizes.clamp(0.0), AT_ONE),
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
                let terms: Vec<Term> = terms.iter().filter_map(|term| self.term(term.0, term.1.0)).collect();
                let weight = weight_among(&terms);
                let constant = (constant.0 != 0.0).then(|| Affine::constant(size_of(constant.0)));
                let terms =
                    terms.into_iter().map(|term| term.0).chain(constant).map(|size| (size, weight)).collect();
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
        let weight = (IN_RANGE / (1.0 + sizes.width()).powi(2)).max(AS_HINT);
        self.unknown(sizes, sizes.clamp(0.0), weight)
    }

    fn term(&self, id: ExprId, weight: f64) -> Option<Term> {
        weighted(&self.nodes[id.index()], self.ranges.nodes[id.index()], weight)
    }

    /// The terms of `function` but for its integer variables, and its constant.
    fn terms(&self, function: &Function) -> (Vec<Term>, f64) {
        let (summands, constant) =
            function.nonlinear.map(|root| self.problem.graph.summands(root)).unwrap_or_default();
        let continuous = function.linear.iter().filter(|term| !self.problem.variables[term.0].integer);
        let linear =
            continuous.map(|&(j, weight)| weighted(&self.variables[j], self.ranges.variables[j], weight));
        let all = linear.chain(summands.into_iter().map(|(id, weight)| self.term(id, weight)));
        (all.flatten().collect(), constant + function.constant)
    }

    fn row(&mut self, row: &Row) {
        let (terms, constant) = self.terms(&row.function);
        let weight = weight_among(&terms);
        let mut terms: Vec<_> = terms.into_iter().map(|term| (term.0, weight)).collect();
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
        terms.extend(rest.map(|rest| (Affine::constant(size_of(rest)), weight)));
        if !integer_sizes.is_empty() && (is_equation || rest.is_none()) {
            let middle = integer_sizes.len() / 2;
            let median = *integer_sizes.select_nth_unstable_by(middle, f64::total_cmp).1;
            terms.push((Affine::constant(median), if is_equation { weight } else { AS_HINT }));
        }
        self.balance(terms, Interval::ALL);
    }
}

/// The term with this `weight`, unless that is zero.
fn weighted(size: &Affine, range: Interval, weight: f64) -> Option<Term> {
    (weight != 0.0)
        .then(|| (Affine { constant: size.constant + size_of(weight), ..size.clone() }, range * weight))
}

/// The weights of a function whose terms are all integers but for those.
pub(crate) fn integral_weights(problem: &Problem, sizes: &Sizes, function: &Function) -> Option<Vec<f64>> {
    let linear = function.linear.iter().map(|&(j, weight)| problem.variables[j].integer.then_some(weight));
    let mut weights: Vec<f64> = linear.collect::<Option<_>>()?;
    for (id, weight) in function.nonlinear.map(|root| problem.graph.summands(root).0).unwrap_or_default() {
        weights.push(sizes.is_integral[id.index()].then_some(weight)?);
    }
    weights.retain(|&weight| weight != 0.0);
    Some(weights).filter(|weights| !weights.is_empty())
}

fn integral_nodes(problem: &Problem, order: &[ExprId]) -> Vec<bool> {
    let mut is_integral = vec![false; problem.graph.len()];
    for &id in order {
        let node = problem.graph.node(id);
        let operands = node.operands().all(|operand| is_integral[operand.index()]);
        is_integral[id.index()] = is_integral_node(node, operands, |j| problem.variables[j].integer);
    }
    is_integral
}
