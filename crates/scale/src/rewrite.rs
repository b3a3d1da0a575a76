//! The problem in new units.
//!
//! Each node becomes a power of two times a new node that is near one. Factors pass exactly through
//! sums, products, quotients and integral powers. Taking one out of a fractional or high power or an exponential
//! rounds a constant, and is not done in a fragile expression.

use std::f64::consts::LN_2;

use sleuth_model::sum::is_exact_integer;
use sleuth_model::{Binary, ExprId, Function, Graph, Interval, Logic, Node, Problem, Row, Unary, Variable};

use crate::decimal::Decimal;
use crate::sizes::{Sizes, integral_weights, size_of};
use crate::{FAIR_FUNCTION, FAIR_VARIABLE, NEAR_ONE, Scaling, all_rows};

/// No unit lies further from one, so that a product of a few of them is still a double.
const LARGEST_EXPONENT: f64 = 200.0;

/// A row over integers stays as it is unless all its weights lie on one side of this.
const FAIR_WEIGHT: Interval = Interval::new(-10.0, 17.0);

/// The power of two for a quantity of this size: one if it is within `fair`.
fn unit_for(size: f64, fair: Interval) -> f64 {
    if fair.contains(size) { 1.0 } else { size.round().clamp(-LARGEST_EXPONENT, LARGEST_EXPONENT).exp2() }
}

/// What a row is divided by.
#[derive(Clone, Copy)]
enum Divisor {
    Binary(f64),
    Decimal(Decimal),
}

impl Divisor {
    fn divide(self, value: f64) -> f64 {
        match self {
            Self::Binary(unit) => value / unit,
            Self::Decimal(unit) => unit.count(value),
        }
    }
}

pub(crate) struct Rewriter<'a> {
    problem: &'a Problem,
    sizes: &'a Sizes,
    graph: Graph,
    units: Vec<f64>,
    /// By old id: the new node, and the factor that makes it the old one.
    images: Vec<Option<(ExprId, f64)>>,
    is_fragile: Vec<bool>,
    /// Whether a number has left the range of a double.
    has_overflowed: bool,
}

impl<'a> Rewriter<'a> {
    /// The scaled problem, and its units. `None` if nothing needs scaling.
    pub fn rewrite(problem: &'a Problem, sizes: &'a Sizes) -> Option<(Problem, Scaling)> {
        let needs_scaling = !is_fair(problem, sizes);
        let (fair, fair_objective) =
            if needs_scaling { (NEAR_ONE, NEAR_ONE) } else { (Interval::ALL, FAIR_VARIABLE) };
        let objective_unit = unit_for(sizes.objective.typical, fair_objective);
        let divisors: Vec<Divisor> = (all_rows(problem).zip(&sizes.rows))
            .map(|(row, &size)| divisor_of(problem, sizes, row, size, fair))
            .collect();
        if !needs_scaling
            && objective_unit == 1.0
            && divisors.iter().all(|divisor| matches!(divisor, Divisor::Binary(1.0)))
        {
            return None;
        }
        let mut rewriter = Self::new(problem, sizes, fair);
        for &id in &sizes.order {
            rewriter.images[id.index()] = Some(rewriter.node(id, fair));
        }
        let rows = divisors.iter().map(|divisor| divisor.divide(1.0).recip()).collect();
        let scaled = rewriter.problem(divisors, objective_unit);
        let scaling =
            Scaling { variables: rewriter.units, rows, objective: objective_unit, ..Scaling::default() };
        (!rewriter.has_overflowed).then_some((scaled, scaling))
    }

    fn new(problem: &'a Problem, sizes: &'a Sizes, fair: Interval) -> Self {
        let graph = &problem.graph;
        let unit =
            |(variable, &size): (&Variable, &f64)| if variable.integer { 1.0 } else { unit_for(size, fair) };
        let units: Vec<f64> = problem.variables.iter().zip(&sizes.variables).map(unit).collect();
        let mut is_fragile = vec![false; graph.len()];
        // Ranges that rows have narrowed hold only on the feasible set, which is all that must be kept.
        for id in graph
            .fragile_nodes(&sizes.order, |id| sizes.ranges.nodes[id.index()] / sizes.nodes[id.index()].exp2())
        {
            is_fragile[id.index()] = true;
        }
        let images = vec![None; graph.len()];
        Self { problem, sizes, graph: Graph::default(), units, images, is_fragile, has_overflowed: false }
    }

    fn problem(&mut self, divisors: Vec<Divisor>, objective_unit: f64) -> Problem {
        let (problem, mut divisors) = (self.problem, divisors.into_iter());
        let mut row = |rewriter: &mut Self, row: &Row| {
            let divisor = divisors.next().expect("each row has a divisor");
            let [lower, upper] =
                [row.sides.lower, row.sides.upper].map(|side| rewriter.kept(side, divisor.divide(side)));
            Row {
                name: row.name.clone(),
                function: rewriter.function(&row.function, divisor),
                sides: Interval::new(lower, upper),
            }
        };
        let rows = problem.rows.iter().map(|old| row(self, old)).collect();
        let logic = problem.logic.iter().map(|logic| match *logic {
            Logic::Sos { .. } => logic.clone(),
            Logic::SemiContinuous { variable, range } => {
                Logic::SemiContinuous { variable, range: range / self.units[variable] }
            }
            Logic::Indicator { variable, value, row: ref old } => {
                Logic::Indicator { variable, value, row: row(self, old) }
            }
        });
        let logic = logic.collect();
        let objective = self.function(&problem.objective, Divisor::Binary(objective_unit));
        let variable = |(old, &unit): (&Variable, &f64)| Variable {
            bounds: if old.bounds.is_empty() {
                Interval::new(old.bounds.lower / unit, old.bounds.upper / unit)
            } else {
                old.bounds / unit
            },
            ..old.clone()
        };
        Problem {
            graph: std::mem::take(&mut self.graph),
            variables: problem.variables.iter().zip(&self.units).map(variable).collect(),
            rows,
            logic,
            objective,
            sense: problem.sense,
            start: problem.start.iter().map(|&(j, value)| (j, value / self.units[j])).collect(),
        }
    }

    /// `new`, which is a multiple of `old`.
    fn kept(&mut self, old: f64, new: f64) -> f64 {
        self.has_overflowed |= old.is_normal() && !new.is_normal();
        new
    }

    fn function(&mut self, function: &Function, divisor: Divisor) -> Function {
        let linear = function
            .linear
            .iter()
            .map(|&(j, weight)| (j, self.kept(weight, divisor.divide(weight * self.units[j]))));
        let linear = linear.collect();
        let nonlinear = function.nonlinear.map(|root| {
            let (terms, constant) = self.problem.graph.summands(root);
            self.sum(terms, constant, divisor)
        });
        Function {
            linear,
            constant: self.kept(function.constant, divisor.divide(function.constant)),
            nonlinear,
        }
    }

    fn sum(&mut self, mut terms: Vec<(ExprId, f64)>, constant: f64, divisor: Divisor) -> ExprId {
        for (id, weight) in &mut terms {
            let (image, factor) = self.image(*id);
            (*id, *weight) = (image, self.kept(*weight, divisor.divide(*weight * factor)));
        }
        let constant = self.kept(constant, divisor.divide(constant));
        self.graph.sum(terms, constant)
    }

    fn image(&self, id: ExprId) -> (ExprId, f64) {
        self.images[id.index()].expect("operands come first")
    }

    /// A new node that equals the old one over `unit`.
    fn over(&mut self, id: ExprId, unit: f64) -> ExprId {
        match self.image(id) {
            (image, factor) if factor == unit => image,
            _ => self.sum(vec![(id, 1.0)], 0.0, Divisor::Binary(unit)),
        }
    }

    fn node(&mut self, id: ExprId, fair: Interval) -> (ExprId, f64) {
        let is_fragile = self.is_fragile[id.index()];
        let unit = if self.sizes.is_integral[id.index()] {
            1.0
        } else {
            unit_for(self.sizes.nodes[id.index()], fair)
        };
        let (image, factor) = match *self.problem.graph.node(id) {
            Node::Constant(value) => (self.graph.constant(value.0 / unit), unit),
            Node::Variable(j) => (self.graph.variable(j), self.units[j]),
            Node::Sum(ref terms, constant) => {
                let terms = terms.iter().map(|term| (term.0, term.1.0)).collect();
                (self.sum(terms, constant.0, Divisor::Binary(unit)), unit)
            }
            Node::Unary(function @ (Unary::Pow(p) | Unary::SignPow(p)), a) => {
                let (mut base, mut factor) = self.image(a);
                // A high power of a base near one is not near one.
                let left = self.sizes.nodes[id.index()] - size_of(factor) * p.0;
                if !(fair.contains(left)
                    || FAIR_FUNCTION.contains(left)
                    || self.sizes.is_integral[id.index()])
                {
                    let whole = (left / p.0).round();
                    let is_exact =
                        self.is_fragile[a.index()] || (left - whole * p.0).abs() <= FAIR_FUNCTION.lower.abs();
                    let shift = if is_exact { whole } else { left.round() / p.0 };
                    let weight = self.kept(1.0, (-shift).exp2());
                    base = self.graph.sum([(base, weight)], 0.0);
                    factor *= shift.exp2();
                }
                let exponent = size_of(factor) * p.0;
                if exponent.abs() > LARGEST_EXPONENT || (is_fragile && exponent.fract() != 0.0) {
                    let base = self.over(a, 1.0);
                    (self.graph.unary(function, base), 1.0)
                } else {
                    let power = self.graph.unary(function, base);
                    (
                        self.graph.sum([(power, (exponent - exponent.round()).exp2())], 0.0),
                        exponent.round().exp2(),
                    )
                }
            }
            Node::Unary(Unary::Abs, a) => (self.graph.unary(Unary::Abs, self.image(a).0), self.image(a).1),
            Node::Unary(Unary::Exp, a) if !is_fragile && unit != 1.0 => {
                let argument = self.sum(vec![(a, 1.0)], -LN_2 * size_of(unit), Divisor::Binary(1.0));
                (self.graph.unary(Unary::Exp, argument), unit)
            }
            Node::Unary(function, a) => {
                let argument = self.over(a, 1.0);
                (self.graph.unary(function, argument), 1.0)
            }
            Node::Binary(function @ (Binary::Product | Binary::Quotient), a, b) => {
                let ((a, x), (b, y)) = (self.image(a), self.image(b));
                (self.graph.binary(function, a, b), function.value(x, y))
            }
            Node::Binary(function @ (Binary::Min | Binary::Max | Binary::Power), a, b) => {
                let unit = if function == Binary::Power { 1.0 } else { unit };
                let (a, b) = (self.over(a, unit), self.over(b, unit));
                (self.graph.binary(function, a, b), unit)
            }
        };
        (image, self.kept(1.0, factor))
    }
}

/// Whether the variables, the rows over continuous terms, and the nonlinear terms need no scaling.
fn is_fair(problem: &Problem, sizes: &Sizes) -> bool {
    let is_term = |&&id: &&ExprId| {
        !sizes.is_integral[id.index()] && matches!(problem.graph.node(id), Node::Unary(..) | Node::Binary(..))
    };
    let mut variables = problem.variables.iter().zip(&sizes.variables);
    let mut rows = all_rows(problem).zip(&sizes.rows);
    variables.all(|(variable, &size)| variable.integer || FAIR_VARIABLE.contains(size))
        && sizes.order.iter().filter(is_term).all(|id| FAIR_FUNCTION.contains(sizes.nodes[id.index()]))
        && rows.all(|(row, &size)| {
            FAIR_FUNCTION.contains(size) || integral_weights(problem, sizes, &row.function).is_some()
        })
}

/// A row over integers is not measured by its size, but by the least step that its value can take.
fn divisor_of(problem: &Problem, sizes: &Sizes, row: &Row, size: f64, fair: Interval) -> Divisor {
    let Some(weights) = integral_weights(problem, sizes, &row.function) else {
        return Divisor::Binary(unit_for(size, fair));
    };
    let (least, most) = weights
        .iter()
        .map(|&weight| size_of(weight))
        .fold((f64::MAX, f64::MIN), |(least, most), size| (least.min(size), most.max(size)));
    if most >= FAIR_WEIGHT.lower && least <= FAIR_WEIGHT.upper {
        return Divisor::Binary(1.0);
    }
    // As a fraction, an integer side would no longer be exact.
    let is_split = |unit: Decimal| {
        let mut numbers = [row.sides.lower, row.sides.upper, row.function.constant].into_iter();
        numbers.any(|number| is_exact_integer(number) && number % 10f64.powi(unit.0) != 0.0)
    };
    match Decimal::common_to(&weights) {
        Some(Decimal(0)) => Divisor::Binary(1.0),
        Some(unit) if unit.0 > 0 && is_split(unit) => Divisor::Binary(1.0),
        Some(unit) => Divisor::Decimal(unit),
        None if weights.iter().all(|weight| weight.fract() == 0.0)
            && most <= f64::from(f64::MANTISSA_DIGITS) =>
        {
            Divisor::Binary(1.0)
        }
        None => Divisor::Binary(unit_for(if most < 0.0 { most } else { least }, NEAR_ONE)),
    }
}
