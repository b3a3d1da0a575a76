//! Nonlinear definitions of columns: their values and their bound propagation (FBBT).

use sleuth_model::propagation::binary_preimage;
use sleuth_model::properties::Singularity;
use sleuth_model::tolerance::NEGLIGIBLE;
use sleuth_model::{Binary, Interval, Unary};

use crate::homogeneous::Homogeneous;
use crate::polynomial::Polynomial;
use crate::univariate::sign_of;
use crate::{Operand, Side, Sides, Univariate};

/// A nonlinear function of one or two columns.
#[derive(Clone, Debug)]
pub(crate) enum Operation {
    /// A function of one operand.
    Univariate(Univariate, Operand),
    /// The product of two different columns.
    Product(usize, usize),
    /// The first column over the second.
    Quotient(usize, usize),
    /// The first column to the power of the second, where the base may be zero or negative.
    Power(usize, usize),
    /// A relative entropy or logarithmic mean of two different columns.
    Homogeneous(Homogeneous, usize, usize),
    /// A polynomial in a column. It serves propagation alone.
    Polynomial(Box<Polynomial>, usize),
}

/// `result = operation`.
#[derive(Clone, Debug)]
pub struct Term {
    /// The column that it defines.
    pub result: usize,
    /// The function.
    pub(crate) operation: Operation,
    /// Its nonlinear locks: the sides that the LP must estimate.
    pub locks: Sides,
    /// The sides on which tangents hold everywhere and enforce it without branching.
    pub convex: Sides,
}

impl Term {
    /// A term of which no side is locked yet.
    pub(crate) fn new(result: usize, operation: Operation) -> Self {
        Self { result, operation, locks: Sides::default(), convex: Sides::default() }
    }

    /// Whether enforcing it can take spatial branching.
    pub fn is_nonconvex(&self) -> bool {
        (self.locks.under && !self.convex.under) || (self.locks.over && !self.convex.over)
    }

    /// The columns that it reads.
    #[inline]
    pub fn operands(&self) -> impl Iterator<Item = usize> + use<> {
        let (first, second) = match self.operation {
            Operation::Univariate(_, Operand { column, .. }) | Operation::Polynomial(_, column) => {
                (column, None)
            }
            Operation::Product(a, b)
            | Operation::Quotient(a, b)
            | Operation::Power(a, b)
            | Operation::Homogeneous(_, a, b) => (a, Some(b)),
        };
        std::iter::once(first).chain(second)
    }

    /// The function's value at `point`; not finite where it is undefined.
    #[inline]
    pub fn value(&self, point: &[f64]) -> f64 {
        match self.operation {
            Operation::Univariate(univariate, operand) => univariate.value(operand.value(point)),
            Operation::Product(a, b) => point[a] * point[b],
            Operation::Quotient(a, b) => point[a] / point[b],
            Operation::Power(a, b) => point[a].powf(point[b]),
            Operation::Homogeneous(function, a, b) => function.value(point[a], point[b]),
            Operation::Polynomial(ref polynomial, column) => polynomial.value(point[column]),
        }
    }

    /// Forward propagation: encloses the function's values on `bounds`.
    #[inline]
    pub fn image(&self, bounds: &[Interval]) -> Interval {
        match self.operation {
            Operation::Univariate(univariate, operand) => univariate.image(operand.range(bounds)),
            Operation::Product(a, b) => bounds[a] * bounds[b],
            Operation::Quotient(a, b) => bounds[a] / bounds[b],
            Operation::Power(a, b) => Binary::Power.image(bounds[a], bounds[b]),
            Operation::Homogeneous(function, a, b) => function.image([bounds[a], bounds[b]]),
            Operation::Polynomial(ref polynomial, column) => polynomial.image(bounds[column]),
        }
    }

    /// Backward propagation: encloses the values of the operand `column` at which the function can
    /// lie in `result`.
    #[inline]
    pub fn preimage(&self, column: usize, result: Interval, bounds: &[Interval]) -> Interval {
        let own = bounds[column];
        let binary = |function, a: usize, b: usize| {
            binary_preimage(function, column == a, result, [bounds[a], bounds[b]])
        };
        match self.operation {
            Operation::Univariate(univariate, operand) => {
                operand.solve(univariate.preimage(result, operand.range(bounds)))
            }
            Operation::Product(a, b) => binary(Binary::Product, a, b),
            Operation::Quotient(a, b) => binary(Binary::Quotient, a, b),
            Operation::Power(a, b) => binary(Binary::Power, a, b),
            Operation::Homogeneous(function, a, b) => {
                function.preimage(usize::from(column == b), result, [bounds[a], bounds[b]])
            }
            Operation::Polynomial(ref polynomial, _) => polynomial.preimage(result, own),
        }
        .intersect(own)
    }

    /// Whether every point of `bounds` is inside the function's domain, poles aside.
    #[inline]
    pub fn is_unrestricted(&self, bounds: &[Interval]) -> bool {
        match self.operation {
            Operation::Univariate(univariate, operand) => univariate.domain().encloses(operand.range(bounds)),
            Operation::Power(a, _) => bounds[a].lower >= 0.0,
            Operation::Homogeneous(_, a, b) => sign_of(bounds[a].hull(bounds[b])).is_some(),
            Operation::Product(..) | Operation::Quotient(..) | Operation::Polynomial(..) => true,
        }
    }

    /// The sides on which its tangents hold on all of `bounds`.
    pub(crate) fn tangent_sides(&self, bounds: &[Interval]) -> Sides {
        if let Operation::Homogeneous(function, a, b) = self.operation {
            let side = function.tangent_side([bounds[a], bounds[b]]);
            return Sides { under: side == Some(Side::Under), over: side == Some(Side::Over) };
        }
        self.as_univariate().map_or(Sides::default(), |(function, operand)| {
            function.tangent_sides(operand.range(bounds).intersect(function.domain()))
        })
    }

    /// Per operand, a number with the sign of the function's slope in it, if that is the same on all
    /// of `bounds`.
    pub(crate) fn directions(&self, bounds: &[Interval]) -> [Option<f64>; 2] {
        match self.operation {
            Operation::Univariate(function, operand) => {
                let range = operand.range(bounds).intersect(function.domain());
                [function.direction(range).map(|direction| direction * operand.scale), None]
            }
            Operation::Product(a, b) => [sign_of(bounds[b]), sign_of(bounds[a])],
            Operation::Quotient(a, b) => {
                let denominator = sign_of(bounds[b]);
                [denominator, denominator.and(sign_of(-bounds[a]))]
            }
            Operation::Homogeneous(function, ..) => function.directions(),
            Operation::Power(..) | Operation::Polynomial(..) => [None; 2],
        }
    }

    /// The function and its operand, if it has just one.
    #[inline]
    pub(crate) fn as_univariate(&self) -> Option<(Univariate, Operand)> {
        if let Operation::Univariate(function, operand) = self.operation {
            Some((function, operand))
        } else {
            None
        }
    }

    /// The columns `[product, left, right]`, if it says that one column is the product of two.
    pub fn as_product(&self) -> Option<[usize; 3]> {
        match self.operation {
            Operation::Product(left, right) => Some([self.result, left, right]),
            Operation::Quotient(product, right) => Some([product, self.result, right]),
            Operation::Univariate(function, base) => (function == Univariate::SQUARE && base.is_plain())
                .then_some([self.result, base.column, base.column]),
            Operation::Power(..) | Operation::Homogeneous(..) | Operation::Polynomial(..) => None,
        }
    }

    /// The work of its ranges and estimators, beside that of a function with a closed-form inverse.
    #[inline]
    pub(crate) fn cost(&self) -> u64 {
        match self.operation {
            Operation::Univariate(Univariate::Remainder(_), _) => 200,
            Operation::Univariate(Univariate::LogMean, _) | Operation::Homogeneous(..) => 5,
            Operation::Univariate(Univariate::Plain(_) | Univariate::XLogX, _)
            | Operation::Product(..)
            | Operation::Quotient(..)
            | Operation::Power(..)
            | Operation::Polynomial(..) => 1,
        }
    }

    /// Whether it is an absolute value.
    pub fn is_absolute_value(&self) -> bool {
        matches!(self.as_univariate(), Some((Univariate::Plain(Unary::Abs), _)))
    }

    /// Whether it rounds to an integer.
    pub(crate) fn is_step(&self) -> bool {
        self.as_univariate().is_some_and(|(function, _)| function.properties().rounding().is_some())
    }

    /// Whether it is a univariate function that can be vast on a bounded range without a pole.
    pub fn can_overflow(&self) -> bool {
        self.as_univariate().is_some_and(|(function, _)| function.properties().can_overflow)
    }

    /// The operand and the value of it at which the argument, the denominator or the base vanishes,
    /// which is where to look for a pole.
    pub fn vanishing_point(&self) -> Option<(usize, f64)> {
        match self.operation {
            Operation::Univariate(_, operand) => Some((operand.column, -operand.shift / operand.scale)),
            Operation::Quotient(_, column)
            | Operation::Power(column, _)
            | Operation::Homogeneous(_, _, column) => Some((column, 0.0)),
            Operation::Product(..) | Operation::Polynomial(..) => None,
        }
    }

    /// A value of the operand `column`, strictly inside its bounds, at which the function has a
    /// pole or a kink. Splitting there makes both sides smooth.
    pub(crate) fn breakpoint(&self, column: usize, bounds: &[Interval]) -> Option<f64> {
        let breaks = self.as_univariate().is_none_or(|(function, _)| {
            matches!(function.properties().singularity, Singularity::Pole | Singularity::Kink)
        });
        let (_, at) = self.vanishing_point().filter(|point| breaks && point.0 == column)?;
        let margin = NEGLIGIBLE * at.abs();
        (bounds[column].lower < at - margin && at + margin < bounds[column].upper).then_some(at)
    }
}
