//! Functions of one argument: values and derivatives.
#![deny(clippy::wildcard_enum_match_arm)]

use std::f64::consts::{FRAC_2_SQRT_PI, LN_10};

use ordered_float::OrderedFloat;

use crate::tolerance::NEARLY_ZERO;

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the variants carry their mathematical names")]
pub enum Unary {
    /// A constant exponent. The square root is the exponent 0.5.
    Pow(OrderedFloat<f64>),
    /// `sign(x) |x|^p`, for a positive `p`.
    SignPow(OrderedFloat<f64>),
    Exp,
    Log,
    Log10,
    Abs,
    Floor,
    Ceil,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Erf,
}

impl Unary {
    /// The square.
    pub const SQUARE: Self = Self::pow(2.0);
    /// The square root.
    pub const SQRT: Self = Self::pow(0.5);

    /// The power with this exponent.
    pub const fn pow(exponent: f64) -> Self {
        Self::Pow(OrderedFloat(exponent))
    }

    /// The signed power with this exponent, which must be positive.
    pub const fn sign_pow(exponent: f64) -> Self {
        Self::SignPow(OrderedFloat(exponent))
    }

    /// The value at `x`; not finite where the function is undefined.
    #[inline]
    pub fn value(self, x: f64) -> f64 {
        match self {
            Self::Pow(p) => power(x, p.0),
            Self::SignPow(p) => power(x.abs(), p.0).copysign(x),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Log10 => x.log10(),
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asinh => libm::asinh(x),
            // The library returns numbers for some large negative arguments.
            Self::Acosh if x < 1.0 => f64::NAN,
            Self::Acosh => libm::acosh(x),
            Self::Atanh => libm::atanh(x),
            Self::Erf => libm::erf(x),
        }
    }

    /// The first and second derivative at `x`, given the `value` there. Kinks and steps give zero.
    #[inline]
    pub fn derivatives(self, x: f64, value: f64) -> (f64, f64) {
        match self {
            Self::Pow(p) => power_derivatives(x, p.0, value),
            Self::SignPow(p) => {
                let (first, second) = power_derivatives(x.abs(), p.0, value.abs());
                (first, if x == 0.0 { 0.0 } else { second * x.signum() })
            }
            Self::Exp => (value, value),
            Self::Log => (1.0 / x, -1.0 / (x * x)),
            Self::Log10 => (1.0 / (x * LN_10), -1.0 / (x * x * LN_10)),
            Self::Abs => (if x == 0.0 { 0.0 } else { x.signum() }, 0.0),
            Self::Floor | Self::Ceil => (0.0, 0.0),
            Self::Sin => (x.cos(), -value),
            Self::Cos => (-x.sin(), -value),
            Self::Tan => (1.0 + value * value, 2.0 * value * (1.0 + value * value)),
            Self::Asin | Self::Acos => {
                let rest = (1.0 - x) * (1.0 + x);
                let first = if self == Self::Asin { 1.0 } else { -1.0 } / rest.sqrt();
                (first, first * x / rest)
            }
            Self::Atan => {
                let first = 1.0 / (1.0 + x * x);
                (first, -2.0 * x * first * first)
            }
            Self::Sinh => (x.cosh(), value),
            Self::Cosh => (x.sinh(), value),
            Self::Tanh => {
                let first = x.cosh().powi(-2);
                (first, -2.0 * value * first)
            }
            Self::Asinh | Self::Acosh => {
                // A square that overflows would make the slope zero, and its tangent false.
                let root =
                    if self == Self::Asinh { x.hypot(1.0) } else { (x - 1.0).sqrt() * (x + 1.0).sqrt() };
                let first = 1.0 / root;
                (first, -first * first * (x * first))
            }
            Self::Atanh => {
                let first = 1.0 / ((1.0 - x) * (1.0 + x));
                (first, 2.0 * x * first * first)
            }
            Self::Erf => {
                let first = FRAC_2_SQRT_PI * (-x * x).exp();
                (first, -2.0 * x * first)
            }
        }
    }
}

#[inline]
fn power(x: f64, exponent: f64) -> f64 {
    match exponent {
        2.0 => x * x,
        3.0 => x * x * x,
        0.5 => x.sqrt(),
        -1.0 => 1.0 / x,
        _ => x.powf(exponent),
    }
}

#[inline]
fn power_derivatives(x: f64, p: f64, value: f64) -> (f64, f64) {
    match p {
        0.0 => (0.0, 0.0),
        1.0 => (1.0, 0.0),
        2.0 => (2.0 * x, 2.0),
        _ if value.abs() < NEARLY_ZERO => (p * x.powf(p - 1.0), p * (p - 1.0) * x.powf(p - 2.0)),
        _ => {
            let first = p * value / x;
            (first, (p - 1.0) * first / x)
        }
    }
}
