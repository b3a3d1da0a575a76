//! Linear estimators of terms.

use sleuth_model::properties::Curvature;
use sleuth_model::tolerance::{
    ACCUMULATED_ROUNDING, INSIDE, LARGE, LARGEST_SLOPE, LP_ERROR, NEGLIGIBLE, NOISE, STEEP,
};
use sleuth_model::{Binary, Interval, Unary};

use crate::support::{Arc, Line};
use crate::{Cut, Estimator, Indicator, Operand, Operation, Side, Term, Univariate};

impl Term {
    /// The estimators of `side` to begin with.
    pub(crate) fn first_estimators(&self, side: Side, bounds: &[Interval], integral: bool) -> Vec<Estimator> {
        if let Operation::Homogeneous(..) = self.operation
            && self.tangent_sides(bounds).has(side)
        {
            return [0.1, 1.0, 10.0].map(|ratio| Estimator::Support(side, ratio)).into();
        }
        let Operation::Univariate(univariate, operand) = self.operation else {
            return vec![Estimator::Facet(side, false), Estimator::Facet(side, true)];
        };
        let arc = Arc::new(univariate, side, operand.range(bounds));
        let centre = if arc.range.magnitude() < STEEP { arc.range.middle() } else { arc.range.clamp(0.0) };
        let reach = 10.0 * centre.abs().max(1.0);
        let ends = Interval::new(centre - reach, centre + reach).intersect(arc.range);
        let mut estimators: Vec<_> = [ends.lower, centre, ends.upper]
            .map(|at| self.univariate_estimator(arc, side, operand, at, integral))
            .into_iter()
            .filter(|estimator| !matches!(*estimator, Estimator::Support(_, at) if arc.tangent(at).is_none_or(|l| l.slope.abs() > 10.0 * STEEP)))
            .collect();
        estimators.dedup();
        estimators
    }

    /// The estimators of `side` that are most likely to cut off `point`. `integral` says whether
    /// a univariate function's column is integral.
    #[inline]
    pub(crate) fn estimators(
        &self,
        side: Side,
        point: &[f64],
        bounds: &[Interval],
        integral: bool,
        indicator: Option<Indicator>,
    ) -> [Option<Estimator>; 3] {
        let [first, second] = [false, true].map(|which| Some(Estimator::Facet(side, which)));
        match self.operation {
            Operation::Univariate(univariate, operand) => {
                let mut x = point[operand.column];
                if let Some(Indicator { column, off, pinned }) = indicator {
                    let on = if off { 1.0 - point[column] } else { point[column] };
                    x = bounds[operand.column].clamp(pinned + (x - pinned) / on.max(LP_ERROR));
                }
                let arc = Arc::new(univariate, side, operand.range(bounds));
                let mut at = arc.range.clamp(operand.scale * x + operand.shift);
                if self.convex.has(side) {
                    at = moderate(arc, at, side.sign() * point[self.result]);
                }
                [Some(self.univariate_estimator(arc, side, operand, at, integral)), None, None]
            }
            Operation::Quotient(a, b)
                if side == Side::Under && is_positive_quotient(bounds[a], bounds[b]) =>
            {
                let (shift, scale) = quotient_coefficients(bounds[a]);
                let ratio = (point[a] + shift) / (scale * point[b].max(NOISE));
                [first, second, Some(Estimator::Support(side, ratio))]
            }
            Operation::Homogeneous(function, a, b) if self.tangent_sides(bounds).has(side) => {
                let ratio = function.touching_ratio([point[a], point[b]], point[self.result]);
                [Some(Estimator::Support(side, ratio)), None, None]
            }
            Operation::Product(..)
            | Operation::Quotient(..)
            | Operation::Power(..)
            | Operation::Homogeneous(..)
            | Operation::Polynomial(..) => [first, second, None],
        }
    }

    fn univariate_estimator(
        &self,
        arc: Arc,
        side: Side,
        operand: Operand,
        at: f64,
        integral: bool,
    ) -> Estimator {
        let column = (at - operand.shift) / operand.scale;
        if self.convex.has(side) && integral && column.abs() < LARGE {
            let inside = |integer: f64| {
                let x = operand.scale * integer + operand.shift;
                arc.range.widen(NEGLIGIBLE).contains(x) && arc.value(x).is_finite()
            };
            let floor = (column + NOISE).floor();
            if let Some(from) =
                [floor, floor - 1.0].into_iter().find(|&from| inside(from) && inside(from + 1.0))
            {
                return Estimator::Step(side, from);
            }
        }
        if matches!(arc.curvature(), Curvature::Concave | Curvature::Discontinuous) && !self.convex.has(side)
        {
            Estimator::Facet(side, false)
        } else {
            Estimator::Support(side, off_singularity(arc, at))
        }
    }

    /// Writes the estimator for these bounds to the empty `cut`, if there is one.
    pub(crate) fn estimate(
        &self,
        estimator: &Estimator,
        bounds: &[Interval],
        indicator: Option<Indicator>,
        cut: &mut Cut,
    ) -> bool {
        match (&self.operation, estimator) {
            (&Operation::Univariate(univariate, operand), _) => {
                self.estimate_univariate(univariate, operand, estimator, bounds, indicator, cut)
            }
            (&Operation::Product(a, b), &Estimator::Facet(side, which)) => {
                mccormick(self.result, a, b, side, which, bounds, cut)
            }
            // The numerator is the product of the quotient and the denominator.
            (&Operation::Quotient(a, b), &Estimator::Facet(side, which)) => {
                let flip = (side == Side::Under) != (bounds[b].upper <= 0.0);
                mccormick(a, self.result, b, if flip { Side::Over } else { Side::Under }, which, bounds, cut)
            }
            // A tangent to Zamora and Grossmann's underestimator `((a + shift) / scale)^2 / b`.
            (&Operation::Quotient(a, b), &Estimator::Support(_, ratio))
                if is_positive_quotient(bounds[a], bounds[b]) =>
            {
                let (shift, scale) = quotient_coefficients(bounds[a]);
                cut.add(
                    Operand { column: a, scale: 1.0, shift },
                    2.0 * ratio / scale * (1.0 - ACCUMULATED_ROUNDING),
                );
                cut.entries.extend([(b, -ratio * ratio), (self.result, -1.0)]);
                ratio >= 0.0
            }
            (&Operation::Power(a, b), &Estimator::Facet(side, which)) => {
                self.mean_value(a, b, side, which, bounds, cut)
            }
            (&Operation::Homogeneous(function, a, b), &Estimator::Support(side, ratio)) => {
                function.tangent(side, ratio, [a, b, self.result], [bounds[a], bounds[b]], cut)
            }
            (&Operation::Homogeneous(function, a, b), &Estimator::Facet(side, which)) => {
                function.facet(side, which, [a, b, self.result], [bounds[a], bounds[b]], cut)
            }
            (
                Operation::Product(..)
                | Operation::Homogeneous(..)
                | Operation::Quotient(..)
                | Operation::Power(..)
                | Operation::Polynomial(..),
                _,
            ) => false,
        }
    }

    fn estimate_univariate(
        &self,
        univariate: Univariate,
        operand: Operand,
        estimator: &Estimator,
        bounds: &[Interval],
        indicator: Option<Indicator>,
        cut: &mut Cut,
    ) -> bool {
        let arc = Arc::new(univariate, estimator.side(), operand.range(bounds));
        let argument = |column: f64| operand.scale * column + operand.shift;
        let line = match *estimator {
            _ if arc.range.is_empty() => None,
            Estimator::Step(_, from) => {
                arc.chord(argument(from).min(argument(from + 1.0)), argument(from).max(argument(from + 1.0)))
            }
            Estimator::Support(side, at) if self.convex.has(side) => arc.tangent(at),
            Estimator::Support(_, at) => arc.support(at),
            Estimator::Facet(..) => arc.support(arc.range.middle()),
            Estimator::Plane(..) => None,
        };
        let Some(line @ Line { at, value, slope }) = line.filter(|line| line.slope.abs() < LARGEST_SLOPE)
        else {
            return false;
        };
        cut.add(operand, slope);
        cut.add_constant(value);
        cut.add_constant(-slope * at);
        cut.entries.push((self.result, -estimator.side().sign()));
        if let Some(Indicator { column, off, pinned }) = indicator {
            let (graph, height) = (arc.value(argument(pinned)), line.height(argument(pinned)));
            let lift =
                graph - height - ACCUMULATED_ROUNDING * (graph.abs() + value.abs() + (slope * at).abs());
            if lift > NOISE && lift < LARGEST_SLOPE {
                let (scale, shift) = if off { (1.0, 0.0) } else { (-1.0, 1.0) };
                cut.add(Operand { column, scale, shift }, lift);
            }
        }
        true
    }

    /// The mean-value form of a power, from its lower or upper corner.
    fn mean_value(
        &self,
        a: usize,
        b: usize,
        side: Side,
        upper: bool,
        bounds: &[Interval],
        cut: &mut Cut,
    ) -> bool {
        let (base, exponent) = (bounds[a], bounds[b]);
        if !(base.lower > 0.0 && base.is_bounded() && exponent.is_bounded()) {
            return false;
        }
        let corner = |range: Interval| if upper { range.upper } else { range.lower };
        let by_base = exponent * Binary::Power.image(base, exponent + -1.0);
        let by_exponent = Binary::Power.image(base, exponent) * Unary::Log.image(base);
        for (column, slopes) in [(a, by_base), (b, by_exponent)] {
            cut.add(
                Operand { column, scale: 1.0, shift: -corner(bounds[column]) },
                corner(slopes * side.sign()),
            );
        }
        cut.add_constant(side.sign() * corner(base).powf(corner(exponent)));
        cut.entries.push((self.result, -side.sign()));
        cut.upper.is_finite()
    }
}

/// One of McCormick's inequalities for `product = a * b`.
fn mccormick(
    product: usize,
    a: usize,
    b: usize,
    side: Side,
    which: bool,
    bounds: &[Interval],
    cut: &mut Cut,
) -> bool {
    let end = |column: usize, upper: bool| if upper { bounds[column].upper } else { bounds[column].lower };
    let (at_a, at_b, sign) = (end(a, which), end(b, which == (side == Side::Under)), side.sign());
    cut.entries.extend([(a, sign * at_b), (b, sign * at_a), (product, -sign)]);
    cut.upper = sleuth_model::round::mul_up(sign * at_a, at_b);
    at_a.abs() < LARGEST_SLOPE && at_b.abs() < LARGEST_SLOPE
}

fn is_positive_quotient(numerator: Interval, denominator: Interval) -> bool {
    numerator.lower >= 0.0
        && numerator.upper > 0.0
        && numerator.upper < LARGEST_SLOPE
        && denominator.lower >= 0.0
}

fn quotient_coefficients(numerator: Interval) -> (f64, f64) {
    let (low, high) = (numerator.lower.sqrt(), numerator.upper.sqrt());
    (low * high, low + high)
}

/// Moves a point at which the arc is infinitely steep a little towards the inside.
fn off_singularity(arc: Arc, at: f64) -> f64 {
    if arc.tangent(at).is_some() {
        return at;
    }
    let step = INSIDE * arc.range.width().min(1.0);
    if at + step <= arc.range.upper { at + step } else { at - step }
}

/// A point whose tangent still cuts off `(at, height)`, but is far less steep than the one at `at`.
fn moderate(arc: Arc, at: f64, height: f64) -> f64 {
    if arc.tangent(at).is_some_and(|line| line.slope.abs() < STEEP) {
        return at;
    }
    let cuts =
        |x: f64| arc.tangent(x).is_some_and(|line| line.height(at) - height > 0.5 * (1.0 + height.abs()));
    let steepness = |x: f64| arc.tangent(x).map_or(f64::INFINITY, |line| line.slope.abs());
    let nearby = (-40..40).flat_map(|power| [-1.0, 1.0].map(|sign| at + sign * 2f64.powi(power)));
    let fit = nearby.filter(|&x| arc.range.contains(x) && cuts(x) && steepness(x) < steepness(at));
    fit.min_by(|&a, &b| (steepness(a) - STEEP).abs().total_cmp(&(steepness(b) - STEEP).abs())).unwrap_or(at)
}
