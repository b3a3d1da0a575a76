//! What a row loses when large numbers that are known only to their last digits cancel in it.

use sleuth_model::sum::{is_exact_integer, merge};
use sleuth_model::tolerance::{DATA_ROUNDING, LARGE, LAST_DIGIT, NOISE, SIDE_RELAXATION, SIZE_RATIO};

use crate::state::{State, WorkRow, merge_terms, widened};

/// The error of a sum of `terms`, if that is far more than its own last digits. Terms that cancel
/// altogether are taken to be equal.
pub fn cancellation_error(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, inexact) = terms.into_iter().fold((0.0, 0.0), |(sum, inexact), term| {
        (merge(sum, term), inexact + if is_exact_integer(term) { 0.0 } else { term.abs() })
    });
    if sum != 0.0 && inexact > SIZE_RATIO * sum.abs() { DATA_ROUNDING * inexact } else { 0.0 }
}

impl WorkRow<'_> {
    /// Allows for an `error` in the function. Unless it is negligible, the sides move out by it, since
    /// the search knows nothing of it.
    pub fn allow_for(&mut self, error: f64) {
        if error > 0.0 && error > 0.1 * NOISE * self.least_coefficient() {
            self.sides = widened(self.sides, |_| error);
            self.widening += error;
        }
    }
}

impl State<'_> {
    /// Allows for the last digits of the fractional coefficients of integers, as far as their terms can
    /// cancel. A lone big M cannot.
    pub fn allow_for_last_digits(&mut self) {
        for row in &mut self.rows {
            let (mut all, mut largest, mut inexact) = (0.0, 0.0f64, 0.0);
            for &(j, a) in row.linear.iter().filter(|term| self.columns[term.0].integer) {
                let bounds = self.bounds[j];
                let nearest = bounds.lower.max(-bounds.upper).max(0.0);
                let size = a.abs() * bounds.magnitude().min(nearest + SIZE_RATIO);
                (all, largest) = (all + size, largest.max(size));
                inexact += if is_exact_integer(a) { 0.0 } else { size };
            }
            match LAST_DIGIT * f64::min(inexact, 2.0 * (all - largest)) {
                error if !error.is_finite() => {}
                error if error > 0.1 * SIDE_RELAXATION => row.allow_for(error),
                error => row.error += error,
            }
        }
    }

    /// Adds up the repeated terms of row `i`.
    pub fn merge_row_terms(&mut self, i: usize) {
        let row = &mut self.rows[i];
        row.linear.sort_by_key(|term| term.0);
        let error_of = |terms: &[(usize, f64)]| {
            let j = terms[0].0;
            // Far out, a continuous variable makes up for the error itself.
            let farthest = if self.columns[j].integer { LARGE } else { SIZE_RATIO };
            cancellation_error(terms.iter().map(|term| term.1)) * self.bounds[j].magnitude().min(farthest)
        };
        let error =
            row.linear.chunk_by(|a, b| a.0 == b.0).filter(|terms| terms.len() > 1).map(error_of).sum();
        merge_terms(&mut row.linear);
        row.allow_for(error);
    }
}
