//! The relative entropy and the logarithmic mean: functions of two arguments of the same sign.
//!
//! Each is the perspective `b g(a / b)` of a convex or concave `g`. So it is convex or concave where
//! both are positive, the opposite where both are negative, and monotone in `b`. Its tangent planes
//! pass through the origin, and the envelope of its other side is two triangles over the box.

use sleuth_model::tolerance::{HUGE, LARGE, LEAST_DIFFERENCE, SIZE_RATIO, VALUE_ROUNDING};
use sleuth_model::{Interval, Unary};

use crate::univariate::{shave, sign_of};
use crate::{Cut, Side, Univariate};

/// A tangent touches at a ratio within the first of these factors of one that cuts deep enough.
const RATIO_LIMITS: [f64; 3] = [SIZE_RATIO, LARGE, HUGE];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Homogeneous {
    /// `a log(a / b)`.
    RelativeEntropy,
    /// `(a - b) / log(a / b)`, continued by `a` where both are equal.
    LogMean,
}

/// The common sign of the arguments, if the box decides it.
fn orientation([a, b]: [Interval; 2]) -> Option<f64> {
    sign_of(b).or(sign_of(a))
}

/// The part of a box in which both arguments have this `sign`, times that sign.
fn oriented(ranges: [Interval; 2], sign: f64) -> [Interval; 2] {
    ranges.map(|range| (range * sign).intersect(Interval::NONNEGATIVE))
}

/// The partial derivatives of the logarithmic mean at `(ratio, 1)`.
pub(crate) fn log_mean_gradient(ratio: f64) -> [f64; 2] {
    // `(exp(t) - 1 - t) / t^2`
    let remainder = |t: f64, exponential: f64| match t.abs() < 1.0 {
        true => 0.5 * (3..20).rev().fold(1.0, |sum, n| 1.0 + sum * t / f64::from(n)),
        false => (exponential - 1.0 - t) / (t * t),
    };
    [remainder(-ratio.ln(), ratio.recip()), remainder(ratio.ln(), ratio)]
}

impl Homogeneous {
    /// The function of `a` for `b = 1`.
    pub fn kernel(self) -> Univariate {
        match self {
            Self::RelativeEntropy => Univariate::XLogX,
            Self::LogMean => Univariate::LogMean,
        }
    }

    /// 1 if it is convex for positive arguments, and falls with `b`; -1 if it is concave, and rises.
    fn convexity(self) -> f64 {
        match self {
            Self::RelativeEntropy => 1.0,
            Self::LogMean => -1.0,
        }
    }

    /// The value, or its limit where an argument is zero.
    pub fn value(self, a: f64, b: f64) -> f64 {
        let logarithm = || a.abs().ln() - b.abs().ln();
        match self {
            _ if a == 0.0 => 0.0,
            _ if (a / b).is_normal() || (b != 0.0 && a.signum() != b.signum()) => {
                b * self.kernel().value(a / b)
            }
            Self::RelativeEntropy => a * logarithm(),
            Self::LogMean => (a - b) / logarithm(),
        }
    }

    fn gradient(self, ratio: f64) -> [f64; 2] {
        match self {
            Self::RelativeEntropy => [ratio.ln() + 1.0, -ratio],
            Self::LogMean => log_mean_gradient(ratio),
        }
    }

    /// Per argument, the sign of the slope in it, if that is the same everywhere.
    pub fn directions(self) -> [Option<f64>; 2] {
        [self.kernel().direction(Interval::NONNEGATIVE), Some(-self.convexity())]
    }

    /// The side on which tangents hold on the box.
    pub fn tangent_side(self, ranges: [Interval; 2]) -> Option<Side> {
        orientation(ranges).map(|sign| if sign * self.convexity() > 0.0 { Side::Under } else { Side::Over })
    }

    pub fn image(self, ranges: [Interval; 2]) -> Interval {
        let part = |sign: f64| self.positive_image(oriented(ranges, sign)) * sign;
        orientation(ranges).map_or_else(|| part(1.0).hull(part(-1.0)), part)
    }

    fn positive_image(self, [a, b]: [Interval; 2]) -> Interval {
        if a.is_empty() || b.is_empty() {
            return Interval::EMPTY;
        }
        let at = |b: f64| match self {
            _ if b.is_normal() && (a.upper / b).is_finite() => self.kernel().image(a / b) * b,
            // Zero, or the lower end of the kernel's range, times infinity is no bound.
            Self::RelativeEntropy if b > 0.0 && b.is_finite() => {
                let logarithm = Unary::Log.image(Interval::point(b));
                (Univariate::XLogX.image(a) - a * logarithm).intersect(self.kernel().image(a / b) * b)
            }
            Self::RelativeEntropy if a.upper == 0.0 => Interval::point(0.0),
            Self::RelativeEntropy => Interval::ALL,
            // It lies between its arguments.
            Self::LogMean => Interval::new(a.lower.min(b), a.upper.max(b)),
        };
        let [least, most] = if self.convexity() > 0.0 { [b.upper, b.lower] } else { [b.lower, b.upper] };
        Interval::new(at(least).lower, at(most).upper)
    }

    /// Encloses the values of the argument at `place` for which the function can lie in `result`.
    pub fn preimage(self, place: usize, result: Interval, ranges: [Interval; 2]) -> Interval {
        let own = orientation(ranges).map_or(ranges[place], |sign| oriented(ranges, sign)[place] * sign);
        shave(own, |part| {
            let mut ranges = ranges;
            ranges[place] = part;
            self.image(ranges).intersect(result).is_empty()
        })
    }

    /// The ratio at which a tangent cuts off the `height` over `(a, b)`, and is no steeper than need be.
    pub fn touching_ratio(self, [a, b]: [f64; 2], height: f64) -> f64 {
        let ratio = if a == b { 1.0 } else { (a / b).abs() };
        let ratios = RATIO_LIMITS.map(|limit| ratio.clamp(limit.recip(), limit));
        let depth = |ratio: f64| {
            let [by_a, by_b] = self.gradient(ratio);
            (by_a * a + by_b * b - height) * self.convexity() * (a + b).signum()
        };
        let deepest = ratios[ratios.len() - 1];
        ratios.into_iter().find(|&ratio| depth(ratio) >= 0.5 * depth(deepest)).unwrap_or(deepest)
    }

    /// Writes the tangent at `ratio` to `cut`, if it holds on `side`. The columns are `a`, `b` and the result.
    pub fn tangent(
        self,
        side: Side,
        ratio: f64,
        columns: [usize; 3],
        ranges: [Interval; 2],
        cut: &mut Cut,
    ) -> bool {
        let Some(sign) = orientation(ranges) else { return false };
        let [by_a, by_b] = self.gradient(ratio);
        for (column, slope, size) in [(columns[0], by_a, by_a.abs() + 1.0), (columns[1], by_b, by_b.abs())] {
            cut.entries.push((column, side.sign() * slope - sign * VALUE_ROUNDING * size));
        }
        cut.entries.push((columns[2], -side.sign()));
        self.tangent_side(ranges) == Some(side)
    }

    /// Writes a facet of the envelope to `cut`, if `side` is the one that tangents cannot reach. Both
    /// facets hold the corners nearest to and farthest from the origin.
    pub fn facet(
        self,
        side: Side,
        which: bool,
        columns: [usize; 3],
        ranges: [Interval; 2],
        cut: &mut Cut,
    ) -> bool {
        let Some(sign) = orientation(ranges).filter(|_| self.tangent_side(ranges) != Some(side)) else {
            return false;
        };
        let [a, b] = oriented(ranges, sign).map(|range| [range.lower * sign, range.upper * sign]);
        let values = a.map(|a| b.map(|b| side.sign() * self.value(a, b)));
        let slope = |rise: f64, [from, to]: [f64; 2]| {
            if (to - from).abs() <= LEAST_DIFFERENCE * from.abs() { 0.0 } else { rise / (to - from) }
        };
        let (i, j) = (usize::from(which), usize::from(!which));
        let (by_a, by_b) = (slope(values[1][j] - values[0][j], a), slope(values[i][1] - values[i][0], b));
        let clearances = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j): (usize, usize)| {
            let parts = [values[i][j], -by_a * a[i], -by_b * b[j]];
            let size = parts.iter().fold(a[i].abs(), |size, part| size + part.abs());
            parts.iter().sum::<f64>() - VALUE_ROUNDING * size
        });
        cut.entries.extend([(columns[0], by_a), (columns[1], by_b), (columns[2], -side.sign())]);
        cut.add_constant(clearances.into_iter().fold(f64::INFINITY, f64::min));
        clearances.iter().all(|clearance| clearance.is_finite())
    }
}
