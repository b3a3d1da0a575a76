//! Functions of one column, and their curvature.

use std::f64::consts::{E, FRAC_PI_2, PI};

use sleuth_model::round::{loosen_down, loosen_up};
use sleuth_model::{Interval, Unary};

use crate::Sides;

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Univariate {
    /// One of the model's functions.
    Plain(Unary),
    /// `x log x`, continued by zero at zero.
    XLogX,
}

/// The curvature on an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Curvature {
    Convex,
    Concave,
    /// Concave up to this point, and convex after it.
    TurnsConvex(f64),
    /// Convex up to this point, and concave after it.
    TurnsConcave(f64),
    /// A periodic term with several turns, and a maximum at this point.
    Periodic(f64),
    /// A step or a pole.
    Discontinuous,
}

impl Curvature {
    pub fn negated(self) -> Self {
        match self {
            Self::Convex => Self::Concave,
            Self::Concave => Self::Convex,
            Self::TurnsConvex(at) => Self::TurnsConcave(at),
            Self::TurnsConcave(at) => Self::TurnsConvex(at),
            Self::Periodic(crest) => Self::Periodic(crest + PI),
            Self::Discontinuous => Self::Discontinuous,
        }
    }

    /// The sides on which tangents are exact.
    pub fn tangent_sides(self) -> Sides {
        Sides { under: self == Self::Convex, over: self == Self::Concave }
    }
}

impl Univariate {
    /// The square.
    pub const SQUARE: Self = Self::Plain(Unary::SQUARE);

    /// The value at `x`.
    #[inline]
    pub fn value(self, x: f64) -> f64 {
        match self {
            Self::Plain(function) => function.value(x),
            Self::XLogX if x == 0.0 => 0.0,
            Self::XLogX => x * x.ln(),
        }
    }

    /// The value and the slope at `x`.
    #[inline]
    pub(crate) fn tangent(self, x: f64) -> (f64, f64) {
        let value = self.value(x);
        match self {
            Self::Plain(function) => (value, function.derivatives(x, value).0),
            Self::XLogX => (value, x.ln() + 1.0),
        }
    }

    pub(crate) fn domain(self) -> Interval {
        match self {
            Self::Plain(function) => function.domain(),
            Self::XLogX => Interval::NONNEGATIVE,
        }
    }

    pub(crate) fn image(self, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        match self {
            Self::Plain(function) => function.image(x),
            Self::XLogX if x.is_empty() => x,
            Self::XLogX => {
                let (a, b) = (self.value(x.lower), self.value(x.upper));
                let least = if x.contains(1.0 / E) { -1.0 / E } else { a.min(b) };
                Interval::new(loosen_down(least), loosen_up(a.max(b)))
            }
        }
    }

    pub(crate) fn preimage(self, y: Interval, x: Interval) -> Interval {
        match self {
            Self::Plain(function) => function.preimage(y, x),
            Self::XLogX => {
                let x = x.intersect(Interval::new(0.0, y.upper.max(E)));
                shave(x, |part| self.image(part).intersect(y).is_empty())
            }
        }
    }

    /// The curvature on `x`, which lies within the domain.
    pub(crate) fn curvature(self, x: Interval) -> Curvature {
        let function = match self {
            Self::Plain(function) => function,
            Self::XLogX => return Curvature::Convex,
        };
        let turning = |at: f64| match (x.lower >= at, x.upper <= at) {
            (true, _) => Curvature::Convex,
            (_, true) => Curvature::Concave,
            _ => Curvature::TurnsConvex(at),
        };
        let spans_zero = x.lower < 0.0 && x.upper > 0.0;
        match function {
            Unary::Pow(p) if p.0 < 0.0 && spans_zero => Curvature::Discontinuous,
            Unary::Pow(p) if p.0 > 0.0 && p.0 < 1.0 => Curvature::Concave,
            Unary::Pow(p) if (p.0 % 2.0).abs() == 1.0 => turning(0.0),
            Unary::Pow(_) | Unary::Exp | Unary::Abs | Unary::Cosh => Curvature::Convex,
            Unary::Log | Unary::Log10 | Unary::Acosh => Curvature::Concave,
            Unary::Floor | Unary::Ceil => Curvature::Discontinuous,
            Unary::SignPow(p) if p.0 < 1.0 => turning(0.0).negated(),
            Unary::SignPow(_) | Unary::Asin | Unary::Sinh | Unary::Atanh => turning(0.0),
            Unary::Acos | Unary::Atan | Unary::Tanh | Unary::Asinh | Unary::Erf => turning(0.0).negated(),
            Unary::Tan if function.is_defined_on(x) => turning((x.middle() / PI).round() * PI),
            Unary::Tan => Curvature::Discontinuous,
            Unary::Sin | Unary::Cos => {
                let crest = if function == Unary::Sin { FRAC_PI_2 } else { 0.0 };
                let arch = |at: f64| ((at - crest) / PI).round();
                match (arch(x.lower) == arch(x.upper) && x.magnitude() < 1e6, arch(x.lower) % 2.0 == 0.0) {
                    (true, true) => Curvature::Concave,
                    (true, false) => Curvature::Convex,
                    (false, _) => Curvature::Periodic(crest),
                }
            }
        }
    }

    /// 1 if the function never falls on `x`, -1 if it never rises, and otherwise nothing.
    pub(crate) fn direction(self, x: Interval) -> Option<f64> {
        use Unary::*;
        let around = |turn: f64| match (x.lower >= turn, x.upper <= turn) {
            (true, _) => Some(1.0),
            (_, true) => Some(-1.0),
            _ => None,
        };
        let function = match self {
            Self::Plain(function) => function,
            Self::XLogX => return around(1.0 / E),
        };
        match function {
            Pow(p) if p.0 % 2.0 == 0.0 => around(0.0).map(|sign| sign * p.signum()),
            Pow(p) if p.0 < 0.0 => around(0.0).map(|_| -1.0),
            Abs | Cosh => around(0.0),
            Acos => Some(-1.0),
            Sin | Cos | Tan => None,
            Pow(_) | SignPow(_) | Exp | Log | Log10 | Floor | Ceil | Asin | Atan | Sinh | Tanh | Asinh
            | Acosh | Atanh | Erf => Some(1.0),
        }
    }

    /// Whether it has a pole or a kink at zero, and is smooth on both sides.
    pub(crate) fn breaks_at_zero(self) -> bool {
        use Unary::*;
        match self {
            Self::Plain(Pow(p)) => p.0 < 0.0,
            Self::Plain(Abs) => true,
            Self::Plain(
                SignPow(_) | Exp | Log | Log10 | Floor | Ceil | Sin | Cos | Tan | Asin | Acos | Atan | Sinh
                | Cosh | Tanh | Asinh | Acosh | Atanh | Erf,
            )
            | Self::XLogX => false,
        }
    }

    /// Whether it can be vast on a bounded range without a pole.
    pub(crate) fn can_overflow(self) -> bool {
        use Unary::*;
        match self {
            Self::Plain(Pow(p) | SignPow(p)) => p.0 > 0.0,
            Self::Plain(Exp | Sinh | Cosh) => true,
            Self::Plain(
                Log | Log10 | Abs | Floor | Ceil | Sin | Cos | Tan | Asin | Acos | Atan | Tanh | Asinh
                | Acosh | Atanh | Erf,
            )
            | Self::XLogX => false,
        }
    }

    /// -1 if it rounds down to an integer, 1 if it rounds up, and otherwise nothing.
    pub(crate) fn rounding(self) -> Option<f64> {
        use Unary::*;
        match self {
            Self::Plain(Floor) => Some(-1.0),
            Self::Plain(Ceil) => Some(1.0),
            Self::Plain(
                Pow(_) | SignPow(_) | Exp | Log | Log10 | Abs | Sin | Cos | Tan | Asin | Acos | Atan | Sinh
                | Cosh | Tanh | Asinh | Acosh | Atanh | Erf,
            )
            | Self::XLogX => None,
        }
    }

    /// Whether all its values are integers, given whether its argument is one.
    pub(crate) fn is_integral(self, integral_argument: bool) -> bool {
        use Unary::*;
        match self {
            Self::Plain(Floor | Ceil) => true,
            Self::Plain(Abs) => integral_argument,
            Self::Plain(Pow(p)) => integral_argument && p.0 > 0.0 && p.fract() == 0.0,
            Self::Plain(
                SignPow(_) | Exp | Log | Log10 | Sin | Cos | Tan | Asin | Acos | Atan | Sinh | Cosh | Tanh
                | Asinh | Acosh | Atanh | Erf,
            )
            | Self::XLogX => false,
        }
    }
}

/// `x` without the longest pieces at its ends that `excluded` holds for, found by bisection.
pub(crate) fn shave(x: Interval, excluded: impl Fn(Interval) -> bool) -> Interval {
    if x.is_empty() || excluded(x) {
        return Interval::EMPTY;
    }
    let advance = |sign: f64| {
        let x = x * sign;
        let clear = |until: f64| excluded(Interval::new(x.lower, until) * sign);
        // Finite stand-ins for infinite ends, far enough out for any bound that is of use.
        let (mut safe, mut unsafe_at) = (x.lower.max(-1e15).min(x.upper), x.upper.min(1e15).max(x.lower));
        let first_step = if x.is_bounded() { 1e-3 * x.width() } else { 0.0 };
        if !clear(safe + first_step) {
            return x.lower;
        }
        for _ in 0..100 {
            if unsafe_at - safe <= 1e-6 * x.width().min(safe.abs() + 1e-3) {
                break;
            }
            let middle = 0.5 * (safe + unsafe_at);
            if clear(middle) { safe = middle } else { unsafe_at = middle }
        }
        safe
    };
    Interval::new(advance(1.0), -advance(-1.0))
}
