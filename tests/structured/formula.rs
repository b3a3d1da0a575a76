//! Expressions with an evaluator that shares no code with the solver.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Sub};

use sleuth::{Expr, Var};

#[derive(Clone)]
pub enum Formula {
    Constant(f64),
    Variable(usize),
    Sum(Vec<Formula>),
    Product(Box<[Formula; 2]>),
    Quotient(Box<[Formula; 2]>),
    Power(Box<Formula>, f64),
    Exp(Box<Formula>),
    Log(Box<Formula>),
}

impl Formula {
    pub fn pow(&self, exponent: f64) -> Self {
        Self::Power(self.clone().into(), exponent)
    }

    pub fn exp(&self) -> Self {
        Self::Exp(self.clone().into())
    }

    pub fn ln(&self) -> Self {
        Self::Log(self.clone().into())
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Variable(index) => point[*index],
            Self::Sum(terms) => terms.iter().map(|term| term.value(point)).sum(),
            Self::Product(pair) => pair[0].value(point) * pair[1].value(point),
            Self::Quotient(pair) => pair[0].value(point) / pair[1].value(point),
            Self::Power(base, exponent) => libm::pow(base.value(point), *exponent),
            Self::Exp(argument) => libm::exp(argument.value(point)),
            Self::Log(argument) => libm::log(argument.value(point)),
        }
    }

    /// The value if no terms cancelled, to which the rounding error is proportional.
    pub fn magnitude(&self, point: &[f64]) -> f64 {
        match self {
            Self::Sum(terms) => terms.iter().map(|term| term.magnitude(point)).sum(),
            Self::Product(pair) => pair[0].magnitude(point) * pair[1].magnitude(point),
            _ => self.value(point).abs(),
        }
    }

    /// Whether it holds a variable for which `wanted` is true.
    pub fn reads(&self, wanted: &dyn Fn(usize) -> bool) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::Variable(index) => wanted(*index),
            Self::Sum(terms) => terms.iter().any(|term| term.reads(wanted)),
            Self::Product(pair) | Self::Quotient(pair) => pair.iter().any(|operand| operand.reads(wanted)),
            Self::Power(argument, _) | Self::Exp(argument) | Self::Log(argument) => argument.reads(wanted),
        }
    }

    pub fn expression(&self, variables: &[Var]) -> Expr {
        let convert = |formula: &Self| formula.expression(variables);
        match self {
            Self::Constant(value) => (*value).into(),
            Self::Variable(index) => variables[*index].into(),
            Self::Sum(terms) => terms.iter().map(convert).sum(),
            Self::Product(pair) => convert(&pair[0]) * convert(&pair[1]),
            Self::Quotient(pair) => convert(&pair[0]) / convert(&pair[1]),
            Self::Power(base, exponent) => convert(base).pow(*exponent),
            Self::Exp(argument) => convert(argument).exp(),
            Self::Log(argument) => convert(argument).ln(),
        }
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self::Constant(value)
    }
}

impl From<&Formula> for Formula {
    fn from(formula: &Formula) -> Self {
        formula.clone()
    }
}

impl<T: Into<Formula>> Sum<T> for Formula {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Self {
        Self::Sum(terms.map(Into::into).collect())
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $build:expr) => {
        impl<T: Into<Formula>> $name<T> for Formula {
            type Output = Formula;
            fn $method(self, other: T) -> Formula {
                let build: fn([Formula; 2]) -> Formula = $build;
                build([self, other.into()])
            }
        }

        impl<T: Into<Formula>> $name<T> for &Formula {
            type Output = Formula;
            fn $method(self, other: T) -> Formula {
                self.clone().$method(other)
            }
        }
    };
}

operator!(Add, add, |pair| Formula::Sum(pair.into()));
operator!(Sub, sub, |[left, right]| Formula::Sum(vec![left, right.mul(-1.0)]));
operator!(Mul, mul, |pair| Formula::Product(pair.into()));
operator!(Div, div, |pair| Formula::Quotient(pair.into()));
