//! Taylor remainders such as `(exp(x) - 1) / x`, `sin(x) / x` and `(1 - cos(x)) / x^2`, as smooth functions.
//!
//! The remainder of order `k` at `c` is the divided difference `f[c, ..., c, x]` with `k` times `c`.
//! Its own Taylor coefficient `m` is the one that also has `m + 1` times `x`, which is a mean of
//! the coefficient `k + m` of `f` between `c` and `x` (Hermite and Genocchi). All is computed in
//! intervals: by a series near `c`, and by the recurrence of divided differences further out.

use std::f64::consts::FRAC_2_SQRT_PI;

use ordered_float::OrderedFloat;
use sleuth_model::properties::Curvature;
use sleuth_model::round::{loosen_down, loosen_up};
use sleuth_model::{Interval, Properties, Unary};

/// The highest order of a remainder.
pub(crate) const MOST_ORDER: usize = 3;
/// The length of a series.
const TERMS: usize = 20;
/// The series is used up to this far from the centre, relative to the larger of one and its size.
const SERIES_REACH: f64 = 0.25;
/// An interval is halved at most this often to enclose a function on it.
const MOST_HALVINGS: u32 = 4;
const ZERO: Interval = Interval::point(0.0);
const ONE: Interval = Interval::point(1.0);

/// Encloses the first `count` Taylor coefficients of `function` at the points of `x`, if it is one
/// that is smooth inside its domain. The others are zero.
pub(crate) fn taylor(function: Unary, x: Interval, count: usize) -> Option<[Interval; TERMS]> {
    use Unary::*;
    let square = || Unary::SQUARE.image(x);
    let mut a = [ZERO; TERMS];
    a[0] = function.image(x);
    a[1] = match function {
        Exp => a[0],
        Log => ONE / x,
        Log10 => ONE / x / Log.image(Interval::point(10.0)),
        Pow(p) => Unary::pow(p.0 - 1.0).image(x) * p.0,
        Sin => Cos.image(x),
        Cos => -Sin.image(x),
        Sinh => Cosh.image(x),
        Cosh => Sinh.image(x),
        Tan => Unary::pow(-2.0).image(Cos.image(x)),
        Tanh => Unary::pow(-2.0).image(Cosh.image(x)),
        Atan => ONE / (ONE + square()),
        Atanh => ONE / (ONE - square()),
        Asinh => Unary::pow(-0.5).image(ONE + square()),
        Asin => Unary::pow(-0.5).image(ONE - square()),
        Erf => Exp.image(-square()) * Interval::new(loosen_down(FRAC_2_SQRT_PI), loosen_up(FRAC_2_SQRT_PI)),
        SignPow(_) | Abs | Floor | Ceil | Acos | Acosh => return None,
    };
    let mut binomial = ONE;
    for at in 2..count {
        let (n, last, before) = (at as f64, a[at - 1], a[at - 2]);
        // For a slope `(1 + s x^2)^(q / 2)`.
        let algebraic = |s: f64, q: f64| {
            let sum = x * last * ((q + 4.0 - 2.0 * n) * (n - 1.0)) + before * ((q + 3.0 - n) * (n - 2.0));
            sum * s / (square() * s + 1.0) / (n * (n - 1.0))
        };
        let of_square = || (0..at).fold(ZERO, |sum, i| sum + a[i] * a[at - 1 - i]) / n;
        a[at] = match function {
            Exp => last / n,
            Log | Log10 => last * (1.0 - n) / n / x,
            Pow(p) => {
                binomial = binomial * (Interval::point(p.0) + (1.0 - n)) / n;
                if binomial == ZERO { ZERO } else { binomial * p.0 * Unary::pow(p.0 - n).image(x) }
            }
            Sin | Cos => -before / (n * (n - 1.0)),
            Sinh | Cosh => before / (n * (n - 1.0)),
            Tan => of_square(),
            Tanh => -of_square(),
            Atan => algebraic(1.0, -2.0),
            Atanh => algebraic(-1.0, -2.0),
            Asinh => algebraic(1.0, -1.0),
            Asin => algebraic(-1.0, -1.0),
            Erf => (x * last * (n - 1.0) + before * (n - 2.0)) * -2.0 / (n * (n - 1.0)),
            SignPow(_) | Abs | Floor | Ceil | Acos | Acosh => return None,
        };
    }
    Some(a)
}

/// `function` less the first `order` terms of its Taylor series at `centre`, over `(x - centre)^order`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Remainder {
    pub function: Unary,
    pub centre: OrderedFloat<f64>,
    pub order: u8,
}

impl Remainder {
    /// Encloses its Taylor coefficient `m`, which is at most two, on `x`.
    pub fn coefficient(self, m: usize, x: Interval) -> Interval {
        let (k, centre) = (usize::from(self.order), Interval::point(self.centre.0));
        let x = x.intersect(self.function.domain());
        let (between, step) = (x.hull(centre), x - centre);
        let is_near = step.magnitude() <= SERIES_REACH * centre.magnitude().max(1.0);
        let last = if is_near { TERMS - 1 } else { k + m };
        let series = |x: Interval, count| taylor(self.function, x, count).unwrap_or([Interval::ALL; TERMS]);
        let (at_centre, mut found) = (series(centre, last), Interval::ALL);
        if x.is_empty() {
            return x;
        }
        if !Properties::of(self.function).has_pole_inside(between) {
            let inside = series(between, last + 1);
            let choices = |n: usize| (1..=m).fold(1.0, |all, i| all * (n - k + 1 - i) as f64 / i as f64);
            let horner = |sum: Interval, n: usize| sum * step + at_centre[n] * choices(n);
            found = (k + m..last).rev().fold(inside[last] * choices(last), horner).intersect(inside[k + m]);
        }
        if !step.contains(0.0) {
            let mut row = series(x, m + 1);
            for &corner in &at_centre[..k] {
                let mut before = corner;
                for entry in &mut row[..=m] {
                    *entry = (*entry - before) / step;
                    before = *entry;
                }
            }
            found = found.intersect(row[m]);
        }
        // A derivative is infinite at the edge of the domain.
        if found.is_empty() && m > 0 { Interval::ALL } else { found }
    }

    /// Its Taylor coefficient `m` at `x`; not finite where that is undefined.
    pub fn at(self, m: usize, x: f64) -> f64 {
        let range = self.coefficient(m, Interval::point(x));
        if range.is_bounded() && !range.is_empty() && !x.is_nan() { range.middle() } else { f64::NAN }
    }

    pub fn image(self, x: Interval) -> Interval {
        self.image_in_pieces(x, MOST_HALVINGS)
    }

    fn image_in_pieces(self, x: Interval, halvings: u32) -> Interval {
        let whole = self.coefficient(0, x);
        if x.is_point() || whole.is_empty() || Properties::of(self.function).has_pole_inside(x) {
            return whole;
        }
        let at = |end: f64| {
            Some(self.coefficient(0, Interval::point(end))).filter(|y| !y.is_empty()).unwrap_or(whole)
        };
        let (slope, middle) = (self.coefficient(1, x), x.middle());
        whole.intersect(if slope.lower >= 0.0 {
            Interval::new(at(x.lower).lower, at(x.upper).upper)
        } else if slope.upper <= 0.0 {
            Interval::new(at(x.upper).lower, at(x.lower).upper)
        } else if halvings == 0 || !x.is_bounded() {
            at(middle) + slope * (x + -middle)
        } else {
            let [left, right] = halves(x).map(|half| self.image_in_pieces(half, halvings - 1));
            left.hull(right)
        })
    }

    /// The coefficient `m` on `x`, in pieces for as long as its sign is open.
    fn signed_coefficient(self, m: usize, x: Interval, halvings: u32) -> Interval {
        let whole = self.coefficient(m, x);
        if whole.lower >= 0.0 || whole.upper <= 0.0 || halvings == 0 || !x.is_bounded() {
            return whole;
        }
        let [left, right] = halves(x).map(|half| self.signed_coefficient(m, half, halvings - 1));
        left.hull(right).intersect(whole)
    }

    /// An interval with the signs that the slope has on `x`. A pole inside `x` gives both.
    pub fn slope_signs(self, x: Interval) -> Interval {
        let has_pole = Properties::of(self.function).has_pole_inside(x);
        if has_pole { Interval::ALL } else { self.signed_coefficient(1, x, MOST_HALVINGS) }
    }

    pub fn curvature(self, x: Interval) -> Curvature {
        if Properties::of(self.function).has_pole_inside(x) {
            return Curvature::Discontinuous;
        }
        match self.signed_coefficient(2, x, MOST_HALVINGS) * 2.0 {
            second if second.lower >= 0.0 => Curvature::Convex,
            second if second.upper <= 0.0 => Curvature::Concave,
            second => Curvature::Mixed(second),
        }
    }
}

fn halves(x: Interval) -> [Interval; 2] {
    [Interval::new(x.lower, x.middle()), Interval::new(x.middle(), x.upper)]
}
