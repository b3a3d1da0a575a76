//! The one table of what is known about each function of one argument.
#![deny(clippy::wildcard_enum_match_arm)]

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::tolerance::LARGE;
use crate::unary_range::may_hit;
use crate::{Binary, Interval, Node, Unary};

/// Where a function rises and falls, between its poles.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Monotonicity {
    /// It never falls.
    Rising,
    /// It never rises.
    Falling,
    /// It falls up to this point, and rises after it.
    Valley(f64),
    /// It rises up to this point, and falls after it.
    Peak(f64),
    /// Its slope is this function times this factor.
    Slope(Unary, f64),
}

/// The curvature on an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curvature {
    /// Tangents lie below it.
    Convex,
    /// Tangents lie above it.
    Concave,
    /// Concave up to this point, and convex after it.
    TurnsConvex(f64),
    /// Convex up to this point, and concave after it.
    TurnsConcave(f64),
    /// A sinusoid with several turns, and a maximum at this point.
    Periodic(f64),
    /// The second derivative lies in this range, which holds both signs.
    Mixed(Interval),
    /// A step or a pole.
    Discontinuous,
}

impl Curvature {
    /// That of the negated function.
    pub fn negated(self) -> Self {
        match self {
            Self::Convex => Self::Concave,
            Self::Concave => Self::Convex,
            Self::TurnsConvex(at) => Self::TurnsConcave(at),
            Self::TurnsConcave(at) => Self::TurnsConvex(at),
            Self::Periodic(crest) => Self::Periodic(crest + PI),
            Self::Mixed(range) => Self::Mixed(-range),
            Self::Discontinuous => Self::Discontinuous,
        }
    }
}

/// Where a function is not smooth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Singularity {
    /// Nowhere inside its domain, and it is defined at the ends.
    None,
    /// A kink at zero.
    Kink,
    /// A pole at zero.
    Pole,
    /// A pole at each finite end of the domain.
    PolesAtEnds,
    /// A pole half a period from zero, and from there at every period.
    PeriodicPoles,
    /// It rounds to an integer: down for -1, up for 1.
    Steps(f64),
}

/// One row of the table.
#[derive(Clone, Copy, Debug)]
pub struct Properties {
    /// The closure of the hull of the arguments where it is defined.
    pub domain: Interval,
    /// Where it rises and falls.
    pub monotonicity: Monotonicity,
    /// Its curvature between its poles; with periodic poles, between the two around zero.
    pub curvature: Curvature,
    /// Where it is not smooth.
    pub singularity: Singularity,
    /// Whether `f(-x) = f(x)`.
    pub is_even: bool,
    /// Its least period.
    pub period: Option<f64>,
    /// The `p` for which `f(t x) = t^p f(x)` for all positive `t`.
    pub degree: Option<f64>,
    /// Whether it can be vast on a bounded range without a pole.
    pub can_overflow: bool,
}

impl Properties {
    /// Those of a smooth function on all reals that has no further ones.
    pub const fn new(monotonicity: Monotonicity, curvature: Curvature) -> Self {
        let (domain, singularity) = (Interval::ALL, Singularity::None);
        let (is_even, period, degree, can_overflow) = (false, None, None, false);
        Self { domain, monotonicity, curvature, singularity, is_even, period, degree, can_overflow }
    }

    /// The table.
    #[inline(always)]
    pub fn of(function: Unary) -> Self {
        use {Curvature::*, Monotonicity::*, Singularity::*, Unary::*};
        let row = Self::new;
        let (unit, half_line) = (Interval::new(-1.0, 1.0), Interval::NONNEGATIVE);
        let (steepening, flattening) = (row(Rising, TurnsConvex(0.0)), row(Rising, TurnsConcave(0.0)));
        let bowl = Self { is_even: true, ..row(Valley(0.0), Convex) };
        let sinusoid = |slope, crest| Self { period: Some(TAU), ..row(slope, Periodic(crest)) };
        let power = |p: f64, shape| Self {
            degree: Some(p),
            singularity: if p < 0.0 { Pole } else { None },
            can_overflow: p > 0.0,
            ..shape
        };
        let monotone = |p: f64, curvature| row(if p < 0.0 { Falling } else { Rising }, curvature);
        match function {
            Pow(p) if p.fract() != 0.0 => {
                let curvature = if p.0 > 0.0 && p.0 < 1.0 { Concave } else { Convex };
                power(p.0, Self { domain: half_line, ..monotone(p.0, curvature) })
            }
            Pow(p) if (0.5 * p.0).fract() != 0.0 => power(p.0, monotone(p.0, TurnsConvex(0.0))),
            Pow(p) => power(p.0, if p.0 < 0.0 { Self { monotonicity: Peak(0.0), ..bowl } } else { bowl }),
            SignPow(p) => power(p.0, if p.0 < 1.0 { flattening } else { steepening }),
            Exp => Self { can_overflow: true, ..row(Rising, Convex) },
            Log | Log10 => Self { domain: half_line, singularity: PolesAtEnds, ..row(Rising, Concave) },
            Abs => Self { singularity: Kink, degree: Some(1.0), ..bowl },
            Floor => Self { singularity: Steps(-1.0), ..row(Rising, Discontinuous) },
            Ceil => Self { singularity: Steps(1.0), ..row(Rising, Discontinuous) },
            Sin => sinusoid(Slope(Cos, 1.0), FRAC_PI_2),
            Cos => Self { is_even: true, ..sinusoid(Slope(Sin, -1.0), 0.0) },
            Tan => Self { singularity: PeriodicPoles, period: Some(PI), ..steepening },
            Asin => Self { domain: unit, ..steepening },
            Acos => Self { domain: unit, ..row(Falling, TurnsConcave(0.0)) },
            Sinh => Self { can_overflow: true, ..steepening },
            Cosh => Self { can_overflow: true, ..bowl },
            Acosh => Self { domain: Interval::at_least(1.0), ..row(Rising, Concave) },
            Atanh => Self { domain: unit, singularity: PolesAtEnds, ..steepening },
            Atan | Tanh | Asinh | Erf => flattening,
        }
    }

    /// Whether the function is defined on all of `x`.
    #[inline]
    pub fn is_defined_on(&self, x: Interval) -> bool {
        let reaches = |end: f64| end.is_finite() && x.contains(end);
        self.domain.encloses(x)
            && match self.singularity {
                Singularity::Pole => !x.contains(0.0),
                Singularity::PolesAtEnds => !reaches(self.domain.lower) && !reaches(self.domain.upper),
                Singularity::PeriodicPoles => !self.has_pole_inside(x),
                Singularity::None | Singularity::Kink | Singularity::Steps(_) => true,
            }
    }

    /// Whether `x` may hold a pole, and points of the domain on both sides of it.
    #[inline]
    pub fn has_pole_inside(&self, x: Interval) -> bool {
        let periodic = self.period.filter(|_| self.singularity == Singularity::PeriodicPoles);
        (self.singularity == Singularity::Pole && x.lower.max(self.domain.lower) < 0.0 && x.upper > 0.0)
            || periodic.is_some_and(|period| may_hit(x, 0.5 * period, period))
    }

    /// An interval with the signs that the slope has on `x`. A pole inside `x` gives both.
    pub fn slope_signs(&self, x: Interval) -> Interval {
        match self.monotonicity {
            _ if self.has_pole_inside(x) => Interval::ALL,
            Monotonicity::Rising => Interval::point(1.0),
            Monotonicity::Falling => Interval::point(-1.0),
            Monotonicity::Valley(at) => x + -at,
            Monotonicity::Peak(at) => -x + at,
            Monotonicity::Slope(function, factor) => function.image(x) * factor,
        }
    }

    /// The curvature on the part of `x` that lies in the domain.
    #[inline]
    pub fn curvature_on(&self, x: Interval) -> Curvature {
        let turning = |at: f64| {
            let at = at + self.period.map_or(0.0, |period| (x.middle() / period).round() * period);
            match (x.lower >= at, x.upper <= at) {
                (true, _) => Curvature::Convex,
                (_, true) => Curvature::Concave,
                _ => Curvature::TurnsConvex(at),
            }
        };
        match self.curvature {
            _ if self.has_pole_inside(x) => Curvature::Discontinuous,
            Curvature::TurnsConvex(at) => turning(at),
            Curvature::TurnsConcave(at) => turning(at).negated(),
            Curvature::Periodic(crest) => {
                let [first, last] = [x.lower, x.upper].map(|at| ((at - crest) / PI).round());
                match (first == last && x.magnitude() < LARGE, first % 2.0 == 0.0) {
                    (true, true) => Curvature::Concave,
                    (true, false) => Curvature::Convex,
                    (false, _) => self.curvature,
                }
            }
            Curvature::Convex | Curvature::Concave | Curvature::Mixed(_) | Curvature::Discontinuous => {
                self.curvature
            }
        }
    }

    /// -1 if it rounds down to an integer, 1 if it rounds up, and otherwise nothing.
    #[inline]
    pub fn rounding(&self) -> Option<f64> {
        if let Singularity::Steps(way) = self.singularity { Some(way) } else { None }
    }

    /// Whether all its values are integers, given whether its argument is one.
    pub fn is_integral(&self, integral_argument: bool) -> bool {
        self.rounding().is_some()
            || (integral_argument && self.degree.is_some_and(|p| p >= 0.0 && p.fract() == 0.0))
    }
}

/// Whether the value of `node` is always integral, given whether all its operands are.
pub fn is_integral_node(node: &Node, operands: bool, integer: impl Fn(usize) -> bool) -> bool {
    match *node {
        Node::Constant(value) => value.fract() == 0.0,
        Node::Variable(j) => integer(j),
        Node::Sum(ref terms, constant) => {
            operands && constant.fract() == 0.0 && terms.iter().all(|term| term.1.fract() == 0.0)
        }
        Node::Unary(function, _) => Properties::of(function).is_integral(operands),
        Node::Binary(Binary::Product | Binary::Min | Binary::Max, ..) => operands,
        _ => false,
    }
}
