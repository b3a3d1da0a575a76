//! Expressions with an evaluator that shares no code with the solver.

use std::fmt::{self, Display};

use libm::{asinh, atanh, erf};
use sleuth::{Expr, Var};

/// A function of one argument: its name, its value and its counterpart in a model.
pub type Function = (&'static str, fn(f64) -> f64, fn(&Expr) -> Expr);
/// The same for two arguments.
pub type Operator = (&'static str, fn(f64, f64) -> f64, fn(Expr, Expr) -> Expr);

macro_rules! functions {
    ($($name:ident),+; $($other:ident),+) => {
        &[$((stringify!($name), f64::$name, Expr::$name),)+ $((stringify!($other), $other, Expr::$other)),+]
    };
}

fn acosh(x: f64) -> f64 {
    if x >= 1.0 { libm::acosh(x) } else { f64::NAN }
}

pub const FUNCTIONS: &[Function] = functions!(
    sqrt, exp, ln, log10, abs, floor, ceil, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh;
    asinh, acosh, atanh, erf
);

pub const OPERATORS: &[Operator] = &[
    ("mul", |a, b| a * b, |a, b| a * b),
    ("div", |a, b| a / b, |a, b| a / b),
    ("pow", f64::powf, |a, b| a.pow(b)),
    ("min", f64::min, |a, b| a.min(b)),
    ("max", f64::max, |a, b| a.max(b)),
];

#[derive(Clone)]
pub enum Formula {
    Variable(usize),
    /// Weighted terms and a constant.
    Sum(Vec<(f64, Formula)>, f64),
    Call(&'static Function, Box<Formula>),
    SignedPower(f64, Box<Formula>),
    Pair(&'static Operator, Box<[Formula; 2]>),
}

/// A computed number, and an estimate of its rounding error. Either is not finite if the formula is
/// undefined at or right beside the point.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub value: f64,
    pub error: f64,
}

impl Value {
    /// Sums and products of such numbers are exact.
    fn is_short(self) -> bool {
        self.error == 0.0 && self.value.abs() < 1e5 && (256.0 * self.value).fract() == 0.0
    }

    fn combine(a: Self, b: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let value = function(a.value, b.value);
        if !(a.value.is_finite() && b.value.is_finite()) {
            return Self { value: f64::NAN, error: f64::NAN };
        }
        if !(value.is_finite() && (a.error + b.error).is_finite()) {
            let beside = |by: f64| function(a.value + by * a.error, b.value + by * b.error).is_finite();
            let integral = (b.value - b.value.round()).abs() <= b.error
                && function(a.value, b.value.round()).is_finite();
            let unsure = integral || beside(1.0) || beside(-1.0) || !(a.error + b.error).is_finite();
            return Self { value: if unsure { 0.0 } else { f64::NAN }, error: f64::NAN };
        }
        if a.is_short() && b.is_short() && (Self { value, error: 0.0 }).is_short() && value.abs() != 1.0 {
            return Self { value, error: 0.0 };
        }
        // Samples on both sides of a pole say nothing of the values between them.
        let is_pole = |x: Self, at_zero: f64| x.value.abs() <= x.error && at_zero.is_infinite();
        if is_pole(a, function(0.0, b.value)) || is_pole(b, function(a.value, 0.0)) {
            return Self { value, error: f64::NAN };
        }
        let shift = |by: f64| {
            (function(a.value + by * a.error, b.value) - value).abs()
                + (function(a.value, b.value + by * b.error) - value).abs()
        };
        let rounding = if value.is_subnormal() { 1e-323 } else { 4e-16 * value.abs() };
        Self { value, error: shift(1.0) + shift(-1.0) + rounding }
    }
}

impl Formula {
    pub fn number(value: f64) -> Self {
        Self::Sum(Vec::new(), value)
    }

    pub fn call(self, name: &str) -> Self {
        Self::Call(FUNCTIONS.iter().find(|function| function.0 == name).unwrap(), self.into())
    }

    pub fn with(self, name: &str, other: Self) -> Self {
        Self::Pair(OPERATORS.iter().find(|operator| operator.0 == name).unwrap(), [self, other].into())
    }

    pub fn power(self, exponent: f64) -> Self {
        self.with("pow", Self::number(exponent))
    }

    pub fn scaled(self, weight: f64) -> Self {
        Self::Sum(vec![(weight, self)], 0.0)
    }

    pub fn value(&self, point: &[f64]) -> Value {
        self.blurred_value(point, &|_| 0.0)
    }

    /// Whether its last step keeps integers on a lattice.
    pub fn is_polynomial(&self) -> bool {
        match self {
            Self::Variable(_) | Self::Sum(..) => true,
            Self::Call(function, _) => ["abs", "floor", "ceil"].contains(&function.0),
            Self::SignedPower(exponent, _) => exponent.fract() == 0.0,
            Self::Pair(operator, operands) if operator.0 == "pow" => {
                matches!(&operands[1], Self::Sum(terms, exponent) if terms.is_empty() && *exponent >= 0.0 && exponent.fract() == 0.0)
            }
            Self::Pair(operator, _) => operator.0 != "div",
        }
    }

    /// The value, if each part other than a sum has the further relative error that `blur` gives it.
    pub fn blurred_value(&self, point: &[f64], blur: &dyn Fn(&Self) -> f64) -> Value {
        let exact = |value| Value { value, error: 0.0 };
        let apply = |argument: &Self, function: &dyn Fn(f64) -> f64| {
            Value::combine(argument.blurred_value(point, blur), exact(0.0), |x, _| function(x))
        };
        let found = match self {
            Self::Variable(index) => exact(point[*index]),
            Self::Sum(terms, constant) => {
                let (mut sum, mut size, mut short) =
                    (exact(*constant), constant.abs(), exact(*constant).is_short());
                for (weight, term) in terms {
                    let term = term.blurred_value(point, blur);
                    sum = Value {
                        value: sum.value + weight * term.value,
                        error: sum.error + weight.abs() * term.error,
                    };
                    size += (weight * term.value).abs();
                    short &= term.is_short() && exact(*weight).is_short();
                    if sum.value.is_infinite() {
                        // In another order the sum may not overflow.
                        sum = Value { value: 0.0, error: f64::NAN };
                    }
                }
                // The solver may add the terms in any order.
                let rounding = if short || terms.is_empty() { 0.0 } else { 4e-16 * size };
                return Value { error: sum.error + rounding, ..sum };
            }
            Self::Call(function, argument) => apply(argument, &function.1),
            Self::SignedPower(power, base) => apply(base, &|x| x.abs().powf(*power).copysign(x)),
            Self::Pair(operator, pair) => {
                let [a, b] = pair.each_ref().map(|operand| operand.blurred_value(point, blur));
                Value::combine(a, b, operator.1)
            }
        };
        Value { error: found.error + blur(self) * found.value.abs(), ..found }
    }

    /// The sizes of the coefficients of its terms, with sums of sums multiplied out.
    pub fn coefficients(&self) -> Vec<f64> {
        let Self::Sum(terms, _) = self else { return vec![1.0] };
        let of_term = |(weight, term): &(f64, Self)| -> Vec<f64> {
            term.coefficients().iter().map(|inner| inner * weight.abs()).collect()
        };
        terms.iter().flat_map(of_term).collect()
    }

    /// Whether it holds a variable for which `wanted` is true.
    pub fn reads(&self, wanted: &dyn Fn(usize) -> bool) -> bool {
        match self {
            Self::Variable(index) => wanted(*index),
            Self::Sum(terms, _) => terms.iter().any(|term| term.1.reads(wanted)),
            Self::Call(_, argument) | Self::SignedPower(_, argument) => argument.reads(wanted),
            Self::Pair(_, pair) => pair.iter().any(|operand| operand.reads(wanted)),
        }
    }

    /// Whether a part of it loses its digits to underflow at `point`.
    pub fn underflows(&self, point: &[f64]) -> bool {
        let value = self.value(point).value;
        value.is_subnormal()
            || (value == 0.0 && matches!(self, Self::Call(function, _) if function.0 == "exp"))
            || self.clone().operands().iter().any(|operand| operand.underflows(point))
    }

    pub fn expression(&self, variables: &[Var]) -> Expr {
        match self {
            Self::Variable(index) => variables[*index].into(),
            Self::Sum(terms, constant) => {
                terms.iter().map(|(weight, term)| *weight * term.expression(variables)).sum::<Expr>()
                    + *constant
            }
            Self::Call(function, argument) => function.2(&argument.expression(variables)),
            Self::SignedPower(power, base) => base.expression(variables).signed_pow(*power),
            Self::Pair(operator, pair) => {
                operator.2(pair[0].expression(variables), pair[1].expression(variables))
            }
        }
    }

    fn operands(&mut self) -> Vec<&mut Self> {
        match self {
            Self::Variable(_) => Vec::new(),
            Self::Sum(terms, _) => terms.iter_mut().map(|term| &mut term.1).collect(),
            Self::Call(_, argument) | Self::SignedPower(_, argument) => vec![argument],
            Self::Pair(_, pair) => pair.iter_mut().collect(),
        }
    }

    /// With each variable replaced by its factor times itself.
    pub fn substituted(&self, factors: &[f64]) -> Self {
        let mut copy = self.clone();
        copy.operands().into_iter().for_each(|operand| *operand = operand.substituted(factors));
        match copy {
            Self::Variable(index) if factors[index] != 1.0 => copy.scaled(factors[index]),
            _ => copy,
        }
    }

    /// The formulas that are one step simpler.
    pub fn simpler(&self) -> Vec<Self> {
        let operands: Vec<Self> =
            self.clone().operands().into_iter().map(|operand| operand.clone()).collect();
        let mut found = operands.clone();
        if let Self::Sum(terms, constant) = self {
            let without = |at: usize| Self::Sum([&terms[..at], &terms[at + 1..]].concat(), *constant);
            found.extend((0..terms.len()).map(without));
        }
        for (position, operand) in operands.iter().enumerate() {
            for replacement in operand.simpler() {
                let mut copy = self.clone();
                *copy.operands()[position] = replacement;
                found.push(copy);
            }
        }
        found
    }
}

impl Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Variable(index) => write!(out, "x{index}"),
            Self::Sum(terms, constant) => {
                let mut parts: Vec<_> =
                    terms.iter().map(|(weight, term)| format!("{weight:?} * {term}")).collect();
                parts.extend((*constant != 0.0 || terms.is_empty()).then(|| format!("{constant:?}")));
                write!(out, "({})", parts.join(" + "))
            }
            Self::Call(function, argument) => write!(out, "{argument}.{}()", function.0),
            Self::SignedPower(power, base) => write!(out, "{base}.signed_pow({power:?})"),
            Self::Pair(operator, pair) => write!(out, "{}.{}({})", pair[0], operator.0, pair[1]),
        }
    }
}
