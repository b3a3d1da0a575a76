//! Lines that support the convex envelope of a function of one argument.

use std::f64::consts::{PI, TAU};

use sleuth_model::Interval;
use sleuth_model::properties::Curvature;
use sleuth_model::tolerance::{
    ACCUMULATED_ROUNDING, BISECTION, LARGE, LEAST_DIFFERENCE, LP_FEASIBILITY, NOISE, SIZE_RATIO,
    VALUE_ROUNDING,
};

use crate::{Side, Univariate};

/// The line through `(at, value)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub at: f64,
    pub value: f64,
    pub slope: f64,
}

impl Line {
    pub fn height(self, x: f64) -> f64 {
        self.value + self.slope * (x - self.at)
    }

    fn checked(self) -> Option<Self> {
        (self.at.is_finite() && self.value.is_finite() && self.slope.is_finite()).then_some(self)
    }
}

/// A univariate function, negated if it is to be estimated from above, on a range within its domain.
#[derive(Clone, Copy)]
pub(crate) struct Arc {
    univariate: Univariate,
    sign: f64,
    pub range: Interval,
}

impl Arc {
    pub fn new(univariate: Univariate, side: Side, range: Interval) -> Self {
        Self { univariate, sign: side.sign(), range: range.intersect(univariate.domain()) }
    }

    pub fn curvature(self) -> Curvature {
        let curvature = self.univariate.curvature(self.range);
        if self.sign > 0.0 { curvature } else { curvature.negated() }
    }

    pub fn value(self, x: f64) -> f64 {
        self.sign * self.univariate.value(x) - self.univariate.error(x)
    }

    pub fn tangent(self, at: f64) -> Option<Line> {
        let (value, slope) = self.univariate.tangent(at);
        Line { at, value: self.sign * value - self.univariate.error(at), slope: self.sign * slope }.checked()
    }

    /// A line on or below the graph at `from` and at `to`.
    pub fn chord(self, from: f64, to: f64) -> Option<Line> {
        let (first, last) = (self.value(from), self.value(to));
        if !(first.is_finite() && last.is_finite()) {
            return None;
        }
        // On a very short range the quotient is noise, but any slope will do.
        let short = to - from <= LEAST_DIFFERENCE * from.abs();
        let slope = if short { 0.0 } else { (last - first) / (to - from) };
        let (at, value) = if first.abs() <= last.abs() { (from, first) } else { (to, last) };
        let line = Line { at, value, slope };
        let excess = (line.height(from) - first).max(line.height(to) - last).max(0.0);
        Line { value: value - excess, ..line }.checked()
    }

    /// A line below the graph on the whole range that is as high as possible near `at`.
    pub fn support(self, at: f64) -> Option<Line> {
        let Interval { lower, upper } = self.range;
        let at = self.range.clamp(at);
        match self.curvature() {
            Curvature::Convex => self.tangent(at),
            Curvature::Concave => self.chord(lower, upper),
            Curvature::TurnsConvex(turn) => self.support_from(lower, turn, upper, at),
            Curvature::TurnsConcave(turn) => self.support_from(upper, turn, lower, at),
            Curvature::Periodic(crest) => self.support_periodic(crest, at),
            // The graph lies above a concave parabola that touches it, and so above that parabola's chord.
            Curvature::Mixed(second) => {
                let (line, bend) = (self.tangent(at)?, 0.5 * second.lower);
                let (before, after) = (at - lower, upper - at);
                let value = line.value + bend * before * after
                    - VALUE_ROUNDING * (bend * (upper - lower).powi(2)).abs();
                Line { at, value, slope: line.slope + bend * (after - before) }.checked()
            }
            Curvature::Discontinuous => {
                let drop = (-self.sign * self.univariate.properties().rounding()?).max(0.0);
                Some(Line { at: 0.0, value: -drop, slope: self.sign })
            }
        }
    }

    /// The arc is concave from `anchor` to `turn` and convex from there to `end`. A tangent on the
    /// convex part is valid if it passes below the graph at the anchor.
    fn support_from(self, anchor: f64, turn: f64, end: f64, at: f64) -> Option<Line> {
        let anchor_value = self.value(anchor);
        if !(anchor.is_finite() && anchor_value.is_finite()) {
            return None;
        }
        let valid = |x: f64| self.tangent(x).filter(|line| line.height(anchor) <= anchor_value);
        if let Some(line) = valid(at).filter(|_| (at - turn) * (end - turn) > 0.0) {
            return Some(line);
        }
        let (mut near, mut far) =
            (turn, if end.is_finite() { end } else { turn + SIZE_RATIO * (turn - anchor) });
        if self.tangent(far).is_none() {
            far += NOISE * (turn - far);
        }
        let Some(mut best) = valid(far) else {
            return (far == end).then(|| self.chord(anchor.min(end), anchor.max(end))).flatten();
        };
        for _ in 0..40 {
            let middle = 0.5 * (near + far);
            match valid(middle) {
                Some(line) => (far, best) = (middle, line),
                None => near = middle,
            }
            if (far - near).abs() < BISECTION * (far - turn).abs() {
                break;
            }
        }
        Some(best)
    }

    /// Bisects on the slope, for which the highest valid line has a closed form.
    fn support_periodic(self, crest: f64, at: f64) -> Option<Line> {
        let Interval { lower, upper } = self.range;
        if !(self.range.magnitude() < LARGE) {
            return None;
        }
        let ends = [(lower, self.value(lower)), (upper, self.value(upper))];
        let touching = |slope: f64| {
            // The graph less the line has its local minima here, plus whole periods.
            let (phase, height) = (crest + PI + slope.asin(), -(1.0 - slope * slope).sqrt());
            let first = phase + ((lower - phase) / TAU).ceil() * TAU;
            let last = phase + ((upper - phase) / TAU).floor() * TAU;
            let minima =
                [(first, height), (last, height)].into_iter().filter(|point| self.range.contains(point.0));
            let lines = minima.chain(ends).map(|(x, value)| Line { at: x, value, slope });
            lines.min_by(|a, b| a.height(at).total_cmp(&b.height(at)))
        };
        let at = at.max(lower + BISECTION * (upper - lower));
        let (mut low, mut high) = (-1.0, 1.0);
        for _ in 0..26 {
            let slope = 0.5 * (low + high);
            if touching(slope)?.at < at { low = slope } else { high = slope }
        }
        let slope = 0.5 * (low + high);
        let line = touching(if slope.abs() < LP_FEASIBILITY { 0.0 } else { slope })?;
        Some(Line { value: line.value - ACCUMULATED_ROUNDING * (1.0 + self.range.magnitude()), ..line })
    }
}
