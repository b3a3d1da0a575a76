//! Evidence of infeasibility from the rows' multipliers.

use super::phase::Phase;
use super::scaled::Scaled;
use crate::FEASIBLE;
use crate::program::Structure;

/// A variable with no bound is taken to move by at most this multiple of its size.
const REACH: f64 = 10.0;

/// Whether no principal minor of order one or two of the Hessian is negative.
pub(super) fn seems_convex(structure: &Structure, hessian: &[f64]) -> bool {
    let entries = || structure.hessian.iter().map(|&(a, b)| (a as usize, b as usize)).zip(hessian);
    let mut diagonal = vec![0.0; structure.lower.len()];
    entries().filter(|((a, b), _)| a == b).for_each(|((a, _), entry)| diagonal[a] += entry);
    entries().all(|((a, b), entry)| diagonal[a] >= 0.0 && entry * entry <= 1.001 * diagonal[a] * diagonal[b])
}

impl Phase {
    /// Whether the multipliers are a Farkas ray of the rows, linearised at the iterate. For linear
    /// and convex rows this means that no point within reach is feasible.
    pub fn linearisation_is_infeasible(&self, problem: &mut Scaled) -> bool {
        let (form, multipliers) = (&self.form, &self.row_multipliers);
        let vector = &self.point.vector[..form.elastics];
        problem.meter.add(2 * self.jacobian.len() + 4 * (vector.len() + self.gaps.len()));
        let mut surplus = 0.0;
        for (row, multiplier) in multipliers.iter().enumerate() {
            surplus += multiplier * (self.point.rows[row] - form.targets[row]);
            surplus -= multiplier.abs() * FEASIBLE * problem.row_scales[row];
        }
        let mut slopes = vec![0.0; vector.len()];
        for (&(row, column), slope) in problem.structure.jacobian.iter().zip(&self.jacobian) {
            slopes[column as usize] += slope * multipliers[row as usize];
        }
        for (index, extra) in (form.variables..form.elastics).zip(&form.extras) {
            slopes[index] = extra.sign * multipliers[extra.row];
            surplus += slopes[index] * vector[index];
        }
        let mut room: Vec<f64> = vector.iter().map(|value| REACH * value.abs().max(1.0)).collect();
        for (bound, &gap) in form.bounds.iter().zip(&self.gaps) {
            if bound.index < form.elastics && bound.sign * slopes[bound.index] > 0.0 {
                room[bound.index] = gap;
            }
        }
        surplus > slopes.iter().zip(room).map(|(slope, room)| slope.abs() * room).sum()
    }
}
