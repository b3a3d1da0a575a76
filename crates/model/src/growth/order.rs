//! Rates of growth in a parameter `t`.

use crate::tolerance::{DATA_ROUNDING, NEGLIGIBLE};
use crate::{Interval, Unary};

/// The exponents of `exp(t^2)`, `t^t`, `exp(t)`, `t` and `ln(t)` in a product of them. A greater
/// order grows faster.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) struct Order(pub [f64; 5]);

impl Order {
    pub const CONSTANT: Self = Self::power(0.0, 0.0);
    /// The logarithm of each factor but the last.
    pub const LOGARITHMS: [Self; 4] =
        [Self::power(2.0, 0.0), Self::power(1.0, 1.0), Self::power(1.0, 0.0), Self::power(0.0, 1.0)];

    /// The order of `t^p * ln(t)^q`.
    pub const fn power(p: f64, q: f64) -> Self {
        Self([0.0, 0.0, 0.0, p, q])
    }

    /// The order of `self * other^exponent`.
    pub fn times(self, other: Self, exponent: f64) -> Self {
        Self(std::array::from_fn(|at| {
            let sum = self.0[at] + exponent * other.0[at];
            let noise = if at < 3 { DATA_ROUNDING * self.0[at].abs() } else { NEGLIGIBLE };
            if sum.abs() <= noise { 0.0 } else { sum }
        }))
    }

    /// The order of `self^exponent`.
    pub fn raised(self, exponent: f64) -> Self {
        Self::CONSTANT.times(self, exponent)
    }

    /// The values that it takes from `start` on.
    pub fn span(self, start: f64) -> Interval {
        if self == Self::CONSTANT {
            return Interval::point(1.0);
        }
        let (t, Self([rates @ .., p, q])) = (Interval::point(start), self);
        let logarithm = Unary::Log.image(t);
        let first = if rates == [0.0; 3] {
            Unary::pow(p).image(t) * Unary::pow(q).image(logarithm)
        } else {
            let logarithms = [t * t, t * logarithm, t, logarithm, Unary::Log.image(logarithm)];
            let parts = logarithms.into_iter().zip(self.0).map(|(logarithm, exponent)| logarithm * exponent);
            Unary::Exp.image(parts.fold(Interval::point(0.0), |sum, part| sum + part))
        };
        match (self.is_monotone(start, logarithm.lower), self > Self::CONSTANT) {
            (true, true) => Interval::at_least(first.lower),
            (true, false) => Interval::new(0.0, first.upper),
            (false, _) => Interval::NONNEGATIVE,
        }
    }

    /// Whether the first factor outpaces those that oppose it at `t`, and so ever after.
    fn is_monotone(self, t: f64, logarithm: f64) -> bool {
        // The derivatives of the factors' logarithms by `ln(t)`.
        let paces = [2.0 * t * t, t * (logarithm + 1.0), t, 1.0, 1.0 / logarithm];
        let mut slopes = self.0.into_iter().zip(paces).map(|(a, b)| a * b).filter(|&slope| slope != 0.0);
        let Some(first) = slopes.next() else { return true };
        let opposed: f64 = slopes.filter(|slope| slope.signum() != first.signum()).sum();
        first.abs() > 1.001 * opposed.abs()
    }
}
