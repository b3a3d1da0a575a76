//! Functions of one column, and their curvature.

use std::f64::consts::E;

use sleuth_model::properties::{Curvature, Monotonicity};
use sleuth_model::round::{loosen_down, loosen_up};
use sleuth_model::tolerance::{BISECTION, FARTHEST, LEAST_SIZE, SIZE_RATIO};
use sleuth_model::{Interval, Properties, Unary};

use crate::Sides;
use crate::homogeneous::log_mean_gradient;
use crate::remainder::Remainder;

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Univariate {
    /// One of the model's functions.
    Plain(Unary),
    /// `x log x`, continued by zero at zero.
    XLogX,
    /// `(x - 1) / log x`, the logarithmic mean of `x` and one, continued at zero and at one.
    LogMean,
    /// A Taylor remainder, such as `sin(x) / x`, continued at its centre.
    Remainder(Remainder),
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
            Self::LogMean if x == 1.0 || x == f64::INFINITY => x,
            Self::LogMean => (x - 1.0) / x.ln(),
            Self::Remainder(remainder) => remainder.at(0, x),
        }
    }

    /// How far [`Univariate::value`] may be off at `x`, beyond its last digits.
    #[inline]
    pub(crate) fn error(self, x: f64) -> f64 {
        if let Self::Remainder(remainder) = self {
            remainder.coefficient(0, Interval::point(x)).width()
        } else {
            0.0
        }
    }

    /// The value and the slope at `x`.
    #[inline]
    pub(crate) fn tangent(self, x: f64) -> (f64, f64) {
        let value = self.value(x);
        match self {
            Self::Plain(function) => (value, function.derivatives(x, value).0),
            Self::XLogX => (value, x.ln() + 1.0),
            Self::LogMean => (value, log_mean_gradient(x)[0]),
            Self::Remainder(remainder) => (value, remainder.at(1, x)),
        }
    }

    #[inline(always)]
    pub(crate) fn properties(self) -> Properties {
        let on_half_line = |monotonicity, curvature| Properties {
            domain: Interval::NONNEGATIVE,
            ..Properties::new(monotonicity, curvature)
        };
        match self {
            Self::Plain(function) => Properties::of(function),
            Self::XLogX => on_half_line(Monotonicity::Valley(1.0 / E), Curvature::Convex),
            Self::LogMean => on_half_line(Monotonicity::Rising, Curvature::Concave),
            // Its slope and curvature come from intervals.
            Self::Remainder(remainder) => Properties {
                is_even: false,
                period: None,
                degree: None,
                ..Properties::of(remainder.function)
            },
        }
    }

    pub(crate) fn domain(self) -> Interval {
        self.properties().domain
    }

    pub(crate) fn image(self, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        match self {
            Self::Plain(function) => function.image(x),
            _ if x.is_empty() => x,
            Self::LogMean => Interval::new(loosen_down(self.value(x.lower)), loosen_up(self.value(x.upper))),
            Self::Remainder(remainder) => remainder.image(x),
            Self::XLogX => {
                let (a, b) = (self.value(x.lower), self.value(x.upper));
                let least = if x.contains(1.0 / E) { -1.0 / E } else { a.min(b) };
                Interval::new(loosen_down(least), loosen_up(a.max(b)))
            }
        }
    }

    pub(crate) fn preimage(self, y: Interval, x: Interval) -> Interval {
        let x = match self {
            Self::Plain(function) => return function.preimage(y, x),
            Self::XLogX => x.intersect(Interval::at_most(y.upper.max(E))),
            Self::LogMean | Self::Remainder(_) => x,
        };
        shave(x.intersect(self.domain()), |part| self.image(part).intersect(y).is_empty())
    }

    /// The curvature on `x`, which lies within the domain.
    pub(crate) fn curvature(self, x: Interval) -> Curvature {
        if let Self::Remainder(remainder) = self {
            remainder.curvature(x)
        } else {
            self.properties().curvature_on(x)
        }
    }

    /// The sides on which its tangents hold on `x`, which lies within the domain.
    pub(crate) fn tangent_sides(self, x: Interval) -> Sides {
        let curvature = self.curvature(x);
        Sides { under: curvature == Curvature::Convex, over: curvature == Curvature::Concave }
    }

    /// 1 if the function never falls on `x`, -1 if it never rises, and otherwise nothing.
    pub(crate) fn direction(self, x: Interval) -> Option<f64> {
        sign_of(if let Self::Remainder(remainder) = self {
            remainder.slope_signs(x)
        } else {
            self.properties().slope_signs(x)
        })
    }
}

/// 1 if `range` holds no negative number, -1 if it holds no positive one, and otherwise nothing.
pub(crate) fn sign_of(range: Interval) -> Option<f64> {
    [1.0, -1.0].into_iter().find(|&sign| (range * sign).lower >= 0.0)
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
        let (mut safe, mut unsafe_at) =
            (x.lower.max(-FARTHEST).min(x.upper), x.upper.min(FARTHEST).max(x.lower));
        let first_step = if x.is_bounded() { x.width() / SIZE_RATIO } else { 0.0 };
        if !clear(safe + first_step) {
            return x.lower;
        }
        for _ in 0..100 {
            if unsafe_at - safe <= BISECTION * x.width().min(safe.abs() + LEAST_SIZE) {
                break;
            }
            let middle = 0.5 * (safe + unsafe_at);
            if clear(middle) { safe = middle } else { unsafe_at = middle }
        }
        safe
    };
    Interval::new(advance(1.0), -advance(-1.0))
}
