//! Linear inequalities.

use sleuth_model::Interval;
use sleuth_model::round::{add_up, mul_up};
use sleuth_model::sum::Sum;
use sleuth_model::tolerance::{
    FARTHEST, LARGEST_LP_BOUND, LP_FEASIBILITY, SIZE_RATIO, STRICT_LP_FEASIBILITY,
};

use crate::Operand;
use crate::form::merge;

/// The inequality `entries <= upper`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cut {
    /// Columns and their coefficients.
    pub entries: Vec<(usize, f64)>,
    /// The right-hand side.
    pub upper: f64,
}

impl Cut {
    /// Makes it `0 <= 0`.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.upper = 0.0;
    }

    /// By how much `point` exceeds the right-hand side.
    pub fn excess(&self, point: &[f64]) -> f64 {
        self.entries.iter().map(|&(column, weight)| weight * point[column]).sum::<f64>() - self.upper
    }

    /// Whether `point` exceeds it by more than `least`, and by more than the LP's tightest tolerance
    /// would let pass.
    pub fn cuts_off(&self, point: &[f64], least: f64) -> bool {
        self.excess(point) > least.max(2.0 * STRICT_LP_FEASIBILITY * self.upper.abs().max(1.0))
    }

    /// The Euclidean norm of the coefficients.
    pub fn norm(&self) -> f64 {
        self.entries.iter().map(|entry| entry.1 * entry.1).sum::<f64>().sqrt()
    }

    /// Adds a number to the left-hand side, and allows for its rounding error.
    pub fn add_constant(&mut self, value: f64) {
        let mut upper = Sum::exact(self.upper);
        upper.add_computed(-value);
        self.upper = upper.at_most();
    }

    /// Adds `weight * operand` to the left-hand side.
    pub fn add(&mut self, operand: Operand, weight: f64) {
        self.entries.push((operand.column, weight * operand.scale));
        self.add_constant(weight * operand.shift);
    }

    /// Merges repeated columns, and moves entries that are `range` times smaller than the largest
    /// to the right-hand side, at their worst value within `bounds`. Returns whether the result is
    /// fit for an LP.
    pub fn tidy(&mut self, bounds: &[Interval], range: f64) -> bool {
        merge(&mut self.entries);
        if !self.entries.iter().all(|entry| entry.1.is_finite()) {
            return false;
        }
        let largest = self.entries.iter().fold(0.0f64, |largest, entry| largest.max(entry.1.abs()));
        let (mut upper, mut fit) = (self.upper, true);
        self.entries.retain(|&(column, weight)| {
            if weight.abs() * range >= largest {
                return true;
            }
            let worst = if weight > 0.0 { bounds[column].lower } else { bounds[column].upper };
            // A small coefficient on a wide column still matters.
            if !(weight.abs() * bounds[column].width() <= LP_FEASIBILITY * largest)
                && weight.abs() * range * SIZE_RATIO >= largest
            {
                return true;
            }
            fit &= worst.is_finite();
            upper = add_up(upper, mul_up(-weight, worst));
            false
        });
        self.upper = upper;
        fit && upper.abs() <= LARGEST_LP_BOUND * largest.max(1.0) && largest < FARTHEST
    }
}
