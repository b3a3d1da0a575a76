//! Functions of one argument over intervals: domains, images and preimages.
#![deny(clippy::wildcard_enum_match_arm)]

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::Unary::*;
use crate::round::{loosen_down, loosen_up, mul_down, mul_up};
use crate::tolerance::{ACCUMULATED_ROUNDING, EXPRESSION_ROUNDING, HUGE, NOISE, VALUE_ROUNDING};
use crate::{Interval, Properties, Unary};

const UNIT: Interval = Interval::new(-1.0, 1.0);
/// Below this size, the value of a library function may have lost digits.
const UNDERFLOW: f64 = 1e-300;

impl Unary {
    /// The closure of the hull of the arguments where the function is defined.
    pub fn domain(self) -> Interval {
        Properties::of(self).domain
    }

    /// Whether the function is defined on all of `x`.
    pub fn is_defined_on(self, x: Interval) -> bool {
        Properties::of(self).is_defined_on(x)
    }

    /// Encloses the values that the function takes on `x`.
    pub fn image(self, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        if x.is_empty() {
            return Interval::EMPTY;
        }
        let rising = |x: Interval| increasing(x, |t| self.value(t));
        match self {
            Pow(p) if p.0 == 0.0 => Interval::point(1.0),
            Pow(p) if p.0 % 2.0 == 0.0 || p.fract() != 0.0 => power(x.abs(), p.0),
            Pow(p) | SignPow(p) => odd(x, |side| power(side, p.0)),
            Exp => positive(rising(x)),
            Log | Log10 if x.upper == 0.0 => Interval::EMPTY,
            Atanh if x.is_point() && x.magnitude() == 1.0 => Interval::EMPTY,
            Abs => x.abs(),
            Floor | Ceil => Interval::new(self.value(x.lower), self.value(x.upper)),
            Sin => self.sinusoid_image(x, FRAC_PI_2),
            Cos => self.sinusoid_image(x, 0.0),
            Tan if may_hit(x, FRAC_PI_2, PI) => Interval::ALL,
            Acos => -increasing(x, |t| -t.acos()),
            Cosh => rising(x.abs()).intersect(Interval::at_least(1.0)),
            Tanh | Erf => rising(x).intersect(UNIT),
            Log | Log10 | Tan | Asin | Atan | Sinh | Asinh | Acosh | Atanh => rising(x),
        }
    }

    /// Encloses the arguments in `x` whose value lies in `y`.
    pub fn preimage(self, y: Interval, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        if x.is_empty() || y.is_empty() {
            return Interval::EMPTY;
        }
        let mirrored = |side: Interval| side.intersect(x).hull((-side).intersect(x));
        let above_zero = y.intersect(Interval::NONNEGATIVE);
        let quarter_turns = y.intersect(Interval::new(-FRAC_PI_2, FRAC_PI_2));
        let found = match self {
            Pow(p) if p.0 == 0.0 => {
                if y.contains(1.0) {
                    x
                } else {
                    Interval::EMPTY
                }
            }
            Pow(p) if p.0 % 2.0 == 0.0 || p.fract() != 0.0 => mirrored(root(above_zero, p.0)),
            Pow(p) | SignPow(p) => {
                let negative = -root((-y).intersect(Interval::NONNEGATIVE), p.0);
                root(above_zero, p.0).intersect(x).hull(negative.intersect(x))
            }
            // A value that underflows to zero is still a value.
            Exp if y.upper >= 0.0 => Log.image(positive(y)),
            Exp => Interval::EMPTY,
            Log => Exp.image(y),
            Log10 => positive(increasing(y, |t| 10f64.powf(t))),
            Abs => mirrored(above_zero),
            Floor | Ceil => {
                let step = if self == Floor { Interval::new(0.0, 1.0) } else { Interval::new(-1.0, 0.0) };
                y.integers(NOISE) + step
            }
            Sin => sinusoid_preimage(y, x, FRAC_PI_2),
            Cos => sinusoid_preimage(y, x, 0.0),
            Tan => periodic_hull(x, &[Atan.image(y)], PI),
            Asin => Sin.image(quarter_turns.widen(VALUE_ROUNDING)),
            Acos => Cos.image(y.intersect(Interval::new(0.0, PI)).widen(VALUE_ROUNDING)),
            Atan => {
                let ends = increasing(quarter_turns, f64::tan);
                let lower =
                    if y.lower < NOISE - FRAC_PI_2 { f64::NEG_INFINITY } else { ends.lower.min(HUGE) };
                let upper = if y.upper > FRAC_PI_2 - NOISE { f64::INFINITY } else { ends.upper.max(-HUGE) };
                if quarter_turns.is_empty() { quarter_turns } else { Interval::new(lower, upper) }
            }
            Sinh => Asinh.image(y),
            Cosh => mirrored(Acosh.image(y)),
            // Widened, since the value rounds to one long before the argument is infinite.
            Tanh => Atanh.image(y.widen(VALUE_ROUNDING)),
            Asinh => Sinh.image(y),
            Acosh => Cosh.image(above_zero),
            Atanh => Tanh.image(y),
            Erf if y.intersect(UNIT).is_empty() => Interval::EMPTY,
            Erf => Interval::new(erf_below(y.lower), -erf_below(-y.upper)),
        };
        found.intersect(x)
    }

    /// The image under a sinusoid that has a maximum at `crest`.
    fn sinusoid_image(self, x: Interval, crest: f64) -> Interval {
        let (a, b) = (self.value(x.lower), self.value(x.upper));
        let lower = if may_hit(x, crest + PI, TAU) { -1.0 } else { loosen_down(a.min(b)) };
        let upper = if may_hit(x, crest, TAU) { 1.0 } else { loosen_up(a.max(b)) };
        Interval::new(lower, upper).intersect(UNIT)
    }
}

fn increasing(x: Interval, function: impl Fn(f64) -> f64) -> Interval {
    if x.is_empty() { x } else { Interval::new(loosen_down(function(x.lower)), loosen_up(function(x.upper))) }
}

/// Keeps the range of a positive function from underflowing to zero.
fn positive(y: Interval) -> Interval {
    Interval::new(if y.lower < UNDERFLOW { 0.0 } else { y.lower }, y.upper.max(UNDERFLOW))
}

/// The image under an odd function, from its image on nonnegative intervals.
fn odd(x: Interval, image: impl Fn(Interval) -> Interval) -> Interval {
    image(x.intersect(Interval::NONNEGATIVE)).hull(-image((-x).intersect(Interval::NONNEGATIVE)))
}

/// `x^p` for a nonnegative `x` and a nonzero `p`. Small integral exponents are exact where they can be.
fn power(x: Interval, p: f64) -> Interval {
    if x.is_empty() {
        Interval::EMPTY
    } else if p < 0.0 {
        Interval::point(1.0) / power(x, -p)
    } else if p.fract() == 0.0 && p <= 8.0 {
        let repeat = |end: f64, times: fn(f64, f64) -> f64| (1..p as u32).fold(end, |r, _| times(r, end));
        Interval::new(repeat(x.lower, mul_down), repeat(x.upper, mul_up))
    } else if x.upper == 0.0 {
        Interval::point(0.0)
    } else {
        positive(increasing(x, |t| Unary::pow(p).value(t.abs())))
    }
}

/// The nonnegative `x` whose `p`-th power lies in the nonnegative `y`.
fn root(y: Interval, p: f64) -> Interval {
    let near = power(y, 1.0 / p);
    if near.is_empty() || p.abs() == 2.0 || p.abs() == 1.0 || p == 0.5 {
        return near;
    }
    // The rounding of 1/p is magnified by the logarithm of the result, which is at most 710.
    Interval::new(
        near.lower * (1.0 - 2.0 * EXPRESSION_ROUNDING),
        near.upper * (1.0 + 2.0 * EXPRESSION_ROUNDING),
    )
}

/// Whether `x` may hold `phase` plus a multiple of `period`.
pub(crate) fn may_hit(x: Interval, phase: f64, period: f64) -> bool {
    if !(x.magnitude() < HUGE) {
        return true;
    }
    let margin = ACCUMULATED_ROUNDING * (1.0 + x.magnitude());
    ((x.lower - phase) / period - margin).ceil() <= ((x.upper - phase) / period + margin).floor()
}

fn sinusoid_preimage(y: Interval, x: Interval, crest: f64) -> Interval {
    if y.encloses(UNIT) {
        return x;
    }
    let distance = Acos.image(y.widen(VALUE_ROUNDING));
    periodic_hull(x, &[-distance + crest, distance + crest], TAU)
}

/// The hull of the part of `x` that lies in one of `pieces` moved by a multiple of `period`.
fn periodic_hull(x: Interval, pieces: &[Interval], period: f64) -> Interval {
    let first = |start: f64, sign: f64| {
        if !(start.abs() < HUGE) {
            return start;
        }
        let margin = ACCUMULATED_ROUNDING * (10.0 + start.abs());
        let entry = |piece: Interval| {
            let turns = ((start - piece.upper - margin) / period).ceil();
            (piece.lower + turns * period - margin).max(start)
        };
        pieces
            .iter()
            .filter(|piece| !piece.is_empty())
            .map(|&p| entry(p * sign))
            .fold(f64::INFINITY, f64::min)
    };
    Interval::new(first(x.lower, 1.0), -first(-x.upper, -1.0))
}

/// An argument at or below every one whose error function reaches `y`.
fn erf_below(y: f64) -> f64 {
    let (mut below, mut above) = (-6.0, 6.0);
    if y <= -1.0 + ACCUMULATED_ROUNDING {
        return f64::NEG_INFINITY;
    }
    for _ in 0..50 {
        let middle = 0.5 * (below + above);
        if loosen_up(libm::erf(middle)) < y { below = middle } else { above = middle }
    }
    below
}
