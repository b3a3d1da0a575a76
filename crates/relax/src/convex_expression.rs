//! Gradient cuts on convex and concave functions of several variables.

use sleuth_model::{Interval, Scratch, Tape};

use crate::{Cut, Operand, Side};

/// An operand that equals an expression in the problem's variables, whose tangent planes are
/// valid on one side.
#[derive(Clone, Debug)]
pub struct ConvexExpression {
    pub(crate) result: Operand,
    pub(crate) tape: Tape,
    pub(crate) side: Side,
}

impl ConvexExpression {
    /// The variables that it reads.
    pub fn columns(&self) -> &[usize] {
        self.tape.variables()
    }

    /// By how much the result lies on the wrong side of the expression at `point`.
    pub fn violation(&self, point: &[f64], scratch: &mut Scratch) -> f64 {
        let value = self.tape.value(point, scratch);
        value.map_or(f64::INFINITY, |value| self.side.sign() * (value - self.result.value(point)))
    }

    /// Writes the tangent plane at `point`, which lies within `bounds`, to `cut`. Where the
    /// expression is too steep, the plane touches a little further inside. `point` is restored.
    pub fn tangent(
        &self,
        point: &mut [f64],
        bounds: &[Interval],
        scratch: &mut Scratch,
        cut: &mut Cut,
    ) -> bool {
        let (sign, variables) = (self.side.sign(), self.tape.variables());
        let original: Vec<f64> = variables.iter().map(|&variable| point[variable]).collect();
        let mut gradient = vec![0.0; variables.len()];
        let found = [0.0, 1e-6, 1e-4, 1e-2].into_iter().any(|step| {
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
            cut.upper += 1e-13 * (1.0 + value.abs());
            // Where two factors of a product of roots vanish, a zero gradient supports nothing.
            let is_apex = step == 0.0 && gradient.iter().all(|&slope| slope == 0.0);
            !is_apex && gradient.iter().all(|slope| slope.abs() < 1e7)
        });
        variables.iter().zip(original).for_each(|(&variable, value)| point[variable] = value);
        found
    }
}
