//! Gradient cuts on convex and concave functions of several variables.

use sleuth_model::tolerance::{
    BISECTION, EXPRESSION_ROUNDING, INSIDE, LARGE, ROUGH_DISTANCE, SIZE_RATIO, STEEP,
};
use sleuth_model::{Interval, Scratch, Tape};

use crate::handler::{Candidates, Detection, Handler, Locking, Measurement, Rows, Site, Summary, Target};
use crate::{Cut, Formulation, Operand, Side};

#[derive(Debug, Default)]
pub(super) struct ConvexExpressions {
    candidates: Candidates<ConvexExpression>,
    expressions: Vec<ConvexExpression>,
}

impl Handler for ConvexExpressions {
    fn name(&self) -> &'static str {
        "convex expression"
    }

    fn summary(&self, _: &Formulation) -> Summary {
        Summary { enforced: self.expressions.len(), convex: true, propagators: 0 }
    }

    /// Finds the nodes whose convexity their terms do not show.
    fn detect(&mut self, site: Site, detection: &mut Detection) {
        let Site::Node(id, curvature) = site else { return };
        let Some(side) = Side::BOTH.into_iter().find(|&side| curvature.has(side)) else { return };
        let (result, tape) = (detection.result(), Tape::new(detection.graph(), id));
        self.candidates.insert(result, side, ConvexExpression { result, tape, side });
    }

    /// An expression reads only variables, which have no definitions to lock.
    fn claim(&mut self, target: Target, _: &mut Locking) -> bool {
        let Target::Column(column, side) = target else { return false };
        let Some(expression) = self.candidates.take(column, side) else { return false };
        self.expressions.push(expression);
        true
    }

    fn finish(&mut self, _: &Formulation) {
        self.candidates = Candidates::default();
    }

    fn separate(&self, _: &Formulation, point: &[f64], tolerance: f64, rows: &mut dyn Rows) {
        self.add_planes(point, tolerance, &|cut| cut.cuts_off(point, 0.1 * tolerance), rows);
    }

    fn add_tangents(&self, _: &Formulation, point: &[f64], rows: &mut dyn Rows) {
        self.add_planes(point, f64::NEG_INFINITY, &|_| true, rows);
    }

    fn measure(&self, measurement: &mut Measurement) {
        let violation = |expression: &ConvexExpression| {
            expression.violation(measurement.point, measurement.scratch).clamp(0.0, LARGE)
        };
        let size = self.expressions.iter().map(violation).sum();
        measurement.report_convex(size);
    }
}

impl ConvexExpressions {
    /// Offers the tangent planes of the expressions that `point` violates by more than `least`.
    fn add_planes(&self, point: &[f64], least: f64, wanted: &dyn Fn(&Cut) -> bool, rows: &mut dyn Rows) {
        let mut touching = if self.expressions.is_empty() { Vec::new() } else { point.to_vec() };
        let mut cut = Cut::default();
        for expression in &self.expressions {
            let context = rows.context();
            *context.work += 50 * expression.tape.variables().len() as u64;
            if expression.violation(point, context.scratch) > least
                && expression.tangent(&mut touching, &context.formulation.bounds, context.scratch, &mut cut)
            {
                rows.add_cut(&mut cut, wanted);
            }
        }
    }
}

/// An operand that equals an expression in the problem's variables, whose tangent planes are
/// valid on one side.
#[derive(Clone, Debug)]
struct ConvexExpression {
    result: Operand,
    tape: Tape,
    side: Side,
}

impl ConvexExpression {
    /// By how much the result lies on the wrong side of the expression at `point`.
    fn violation(&self, point: &[f64], scratch: &mut Scratch) -> f64 {
        let value = self.tape.value(point, scratch);
        value.map_or(f64::INFINITY, |value| self.side.sign() * (value - self.result.value(point)))
    }

    /// Writes the tangent plane at `point`, which lies within `bounds`, to `cut`. Where the
    /// expression is too steep, the plane touches a little further inside. `point` is restored.
    fn tangent(&self, point: &mut [f64], bounds: &[Interval], scratch: &mut Scratch, cut: &mut Cut) -> bool {
        let (sign, variables) = (self.side.sign(), self.tape.variables());
        let original: Vec<f64> = variables.iter().map(|&variable| point[variable]).collect();
        let mut gradient = vec![0.0; variables.len()];
        let found = [0.0, BISECTION, INSIDE, ROUGH_DISTANCE].into_iter().any(|step| {
            for (&variable, &value) in variables.iter().zip(&original) {
                let inside = bounds[variable].intersect(Interval::new(value - 1.0, value + 1.0)).middle();
                point[variable] = bounds[variable].clamp(value + step * (inside - value));
            }
            let value = self.tape.gradient(point, scratch, &mut gradient);
            let Some(value) = value.filter(|_| !self.tape.rests_on_underflow(scratch)) else { return false };
            cut.clear();
            cut.add_constant(sign * value);
            cut.add(self.result, -sign);
            for (&column, &slope) in variables.iter().zip(&gradient) {
                cut.add(Operand { column, scale: 1.0, shift: -point[column] }, sign * slope);
            }
            cut.upper += EXPRESSION_ROUNDING * (1.0 + value.abs());
            // Where two factors of a product of roots vanish, a zero gradient supports nothing.
            let is_apex = step == 0.0 && gradient.iter().all(|&slope| slope == 0.0);
            !is_apex && gradient.iter().all(|slope| slope.abs() < SIZE_RATIO * STEEP)
        });
        variables.iter().zip(original).for_each(|(&variable, value)| point[variable] = value);
        found
    }
}
