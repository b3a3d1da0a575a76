//! A function's value at a point, with its sizes and its rounding errors.
#![deny(clippy::wildcard_enum_match_arm)]

use crate::round::{add_down, add_up, div_down, div_up, mul_down, mul_up};
use crate::sum::{PreciseSum, is_exact_integer};
use crate::tape::{Step, times};
use crate::tolerance::{DATA_ROUNDING, IRRATIONAL_DIGITS, MOST_CANCELLATION, SIZE_RATIO, TOLERANCE};
use crate::{Binary, Function, Scratch, Tape, Unary, Variable};

/// The ranges of the logarithms of the factors that lead to points nearby: apart, together, less far, and
/// out of a function's flat tail.
const MOVES: [[f64; 2]; 7] =
    [[0.3, -0.3], [-0.3, 0.3], [-0.1, -0.4], [0.1, 0.3], [0.003, -0.003], [-3.0, -3.5], [-8.0, -9.0]];
/// The size, in its unit, that a variable at zero is taken to have for this.
const FROM_ZERO: f64 = 0.01;

/// A computed value. All its fields scale with it, and none depends on the units of a variable.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measure {
    /// The value; NaN where it is undefined.
    pub value: f64,
    /// How large it would be if no sum in it cancelled.
    pub size: f64,
    /// Whether its error is small beside its value here, or else at points nearby.
    pub is_trusted: bool,
    /// How far it moves, to first order, if each continuous variable moves by its own size.
    pub continuous: f64,
    /// The same for the numbers in it that are no integers.
    pub fractional: f64,
    /// A running bound on the error of its evaluation (Higham 2002, section 3.3).
    pub error: f64,
    /// Whether it reads a continuous variable.
    pub is_continuous: bool,
}

impl Measure {
    pub(super) fn constant(value: f64) -> Self {
        let fractional = if is_exact_integer(value) { 0.0 } else { value.abs() };
        Self { value, size: value.abs(), fractional, ..Self::default() }
    }

    fn variable(variable: &Variable, value: f64) -> Self {
        if variable.integer {
            return Self::constant(value);
        }
        Self { continuous: value.abs(), fractional: 0.0, is_continuous: true, ..Self::constant(value) }
    }

    /// `function` at `point`.
    pub(super) fn of(
        function: &Function,
        tape: Option<&Tape>,
        variables: &[Variable],
        point: &[f64],
        scratch: &mut Scratch,
    ) -> Self {
        let nonlinear = tape.map(|tape| (tape.measure(variables, point, scratch), 1.0));
        let linear =
            function.linear.iter().map(|&(j, weight)| (Self::variable(&variables[j], point[j]), weight));
        // A precise sum, so that a big M swallows no digit of the rest.
        let (mut sum, mut precise) =
            (Self::constant(function.constant), PreciseSum::exact(function.constant));
        for (term, weight) in linear.chain(nonlinear) {
            sum.add(term, weight);
            precise.add_product(weight, term.value);
        }
        sum.value = precise.round().value;
        let (error, most) = (sum.error, sum.magnitude());
        let is_small_beside = |size: f64| error <= MOST_CANCELLATION * size.min(most);
        let linear = function
            .linear
            .iter()
            .map(|&(j, weight)| weight.abs() * point[j].abs().max(from_zero(&variables[j]).abs()));
        sum.is_trusted = sum.value.is_finite()
            && (is_small_beside(nonlinear.map_or(0.0, |term| term.0.value.abs()))
                || is_small_beside(function.constant.abs() + linear.sum::<f64>())
                || tape.is_some_and(|tape| {
                    let values = |moves| {
                        tape.moved(
                            |j| point[j],
                            moves,
                            variables,
                            scratch,
                            |moved, scratch| tape.value(moved, scratch),
                        )
                    };
                    MOVES.into_iter().filter_map(values).any(|value| is_small_beside(value.abs()))
                        || tape.is_zero(error, variables, scratch)
                }));
        sum
    }

    /// The larger of the value and the size. A denominator that cancels makes that the value.
    pub fn magnitude(self) -> f64 {
        self.value.abs().max(self.size)
    }

    /// What moves it, over its value. The slope by a tiny divisor would overflow.
    fn relative(self) -> Self {
        let [continuous, fractional, error] =
            [self.continuous, self.fractional, self.error].map(|part| part / self.value.abs());
        Self { continuous, fractional, error, ..self }
    }

    /// Adds `weight * term`, but not the error of doing so.
    fn add(&mut self, term: Self, weight: f64) {
        self.value += weight * term.value;
        self.size += times(weight.abs(), term.size);
        self.fractional += Self::constant(weight).fractional * term.value.abs();
        self.inherit(term, weight);
    }

    /// Takes over what moves an `operand`, by which the value has this `slope`.
    fn inherit(&mut self, operand: Self, slope: f64) {
        let slope = if slope.is_nan() { f64::INFINITY } else { slope.abs() };
        self.continuous += times(slope, operand.continuous);
        self.fractional += times(slope, operand.fractional);
        self.error += times(slope, operand.error);
        self.is_continuous |= operand.is_continuous;
    }

    fn sum(terms: impl Iterator<Item = (Self, f64)>, constant: f64) -> Self {
        terms.fold(Self::constant(constant), |mut sum, (term, weight)| {
            let (x, product) = (term.value, weight * term.value);
            sum.error += mul_up(weight, x) - mul_down(weight, x);
            sum.error += add_up(sum.value, product) - add_down(sum.value, product);
            sum.add(term, weight);
            sum
        })
    }

    fn unary(function: Unary, a: Self, value: f64) -> Self {
        use Unary::*;
        let slope = function.derivatives(a.value, value).0;
        let (size, is_polynomial) = match function {
            Pow(p) | SignPow(p) => (a.size.powf(p.0), p.0 > 0.0 && p.fract() == 0.0),
            Abs | Floor | Ceil => (a.size, true),
            Exp | Log | Log10 | Sin | Cos | Tan | Asin | Acos | Atan | Sinh | Cosh | Tanh | Asinh | Acosh
            | Atanh | Erf => (value.abs().max(times(slope.abs(), a.size).min(1.0)), false),
        };
        let is_exact = matches!(function, Abs | Floor | Ceil)
            || (is_polynomial && is_exact_integer(a.value) && is_exact_integer(value))
            || ([0.0, 1.0].contains(&a.value) && [0.0, 1.0].contains(&value));
        let mut result = Self { value, size, ..Self::default() };
        result.inherit(Self { error: 0.0, ..a }, if function == Abs { 1.0 } else { slope });
        let is_on_edge = [function.domain().lower, function.domain().upper].contains(&a.value);
        // An argument on a step or on the edge of the domain counts as it was computed.
        if a.error > 0.0 && !matches!(function, Floor | Ceil) && !is_on_edge {
            // The slope says nothing at a kink, or where it is zero.
            let moved = |by: f64| (function.value(function.domain().clamp(a.value + by)) - value).abs();
            let first_order = times(slope.abs(), a.error);
            result.error = moved(a.error).max(moved(-a.error)).max(if first_order.is_finite() {
                first_order
            } else {
                0.0
            });
        }
        result.finish(if is_exact { 0.0 } else { DATA_ROUNDING * value.abs() }, !is_polynomial)
    }

    fn binary(function: Binary, a: Self, b: Self, value: f64) -> Self {
        let (x, y) = (a.value, b.value);
        let (size, error) = match function {
            Binary::Product => (times(a.size, b.size), mul_up(x, y) - mul_down(x, y) + a.error * b.error),
            Binary::Quotient => (a.size / b.size, div_up(x, y) - div_down(x, y)),
            Binary::Power if [x, y, value].into_iter().all(is_exact_integer) => (value.abs(), 0.0),
            Binary::Power => (value.abs(), DATA_ROUNDING * value.abs()),
            Binary::Min | Binary::Max => (if value == x { a.size } else { b.size }, 0.0),
        };
        let (mut result, [by_a, by_b]) =
            (Self { value, size, ..Self::default() }, function.gradient(x, y, value));
        result.inherit(a, by_a);
        // A base that is not positive has only integral exponents, which do not move.
        match function {
            Binary::Quotient => result.inherit(b.relative(), value),
            Binary::Product | Binary::Power | Binary::Min | Binary::Max => {
                result.inherit(b, if by_b.is_nan() { 0.0 } else { by_b })
            }
        }
        result.finish(error, error > 0.0 && function != Binary::Product)
    }

    /// A function of integers that `varies` on no lattice, as a root does, counts as continuous in its last digits.
    fn finish(mut self, error: f64, varies: bool) -> Self {
        self.error += error;
        if varies && !self.is_continuous {
            self.continuous = self.continuous.max(IRRATIONAL_DIGITS / TOLERANCE * self.value.abs());
        }
        self
    }
}

/// A modest step from zero into a variable's bounds.
fn from_zero(variable: &Variable) -> f64 {
    let bounds = variable.bounds;
    FROM_ZERO * bounds.magnitude().min(1.0) * if bounds.upper > 0.0 { 1.0 } else { -1.0 }
}

impl Tape {
    /// What `evaluate` gives where the variables have made one of the [`MOVES`] from the `centre`. A value that
    /// cancels at a root or a minimum has a size there; one that is all error is no larger there.
    fn moved<T>(
        &self,
        centre: impl Fn(usize) -> f64,
        [from, to]: [f64; 2],
        variables: &[Variable],
        scratch: &mut Scratch,
        evaluate: impl Fn(&[f64], &mut Scratch) -> T,
    ) -> T {
        let mut moved = std::mem::take(&mut scratch.moved);
        moved.resize(variables.len(), 0.0);
        for (&j, place) in self.variables().iter().zip(2u32..) {
            // Shares in no simple relation, or a balance such as `a b c = d e f` would survive the move.
            let factor = (from + (to - from) * (1e3 * f64::from(place).sin()).abs().fract()).exp();
            moved[j] = factor * if centre(j) == 0.0 { from_zero(&variables[j]) } else { centre(j) };
        }
        let result = evaluate(&moved, scratch);
        scratch.moved = moved;
        result
    }

    /// Whether it is zero within a like `error` at an arbitrary point too, as `log(x / x)` is.
    fn is_zero(&self, error: f64, variables: &[Variable], scratch: &mut Scratch) -> bool {
        let there = self.moved(
            |_| 1.0,
            MOVES[0],
            variables,
            scratch,
            |moved, scratch| self.measure(variables, moved, scratch),
        );
        there.value.abs() <= there.error && error <= SIZE_RATIO * there.error.max(f64::EPSILON * there.size)
    }

    fn measure(&self, variables: &[Variable], point: &[f64], scratch: &mut Scratch) -> Measure {
        if self.value(point, scratch).is_none() || self.rests_on_underflow(scratch) {
            return Measure { value: f64::NAN, ..Measure::default() };
        }
        let Scratch { values, measures, .. } = scratch;
        measures.clear();
        for (step, &value) in self.steps.iter().zip(&*values) {
            let at = |position: u32| measures[position as usize];
            let measure = match *step {
                Step::Constant(_) => Measure::constant(value),
                Step::Variable(local) => {
                    Measure::variable(&variables[self.variables()[local as usize]], value)
                }
                Step::Sum(start, end, constant) => {
                    Measure::sum(self.terms_of(start, end).map(|(a, weight)| (measures[a], weight)), constant)
                }
                Step::Unary(function, a) => Measure::unary(function, at(a), value),
                Step::Binary(function, a, b) => Measure::binary(function, at(a), at(b), value),
            };
            measures.push(measure);
        }
        measures[measures.len() - 1]
    }
}
