//! A workspace in which separators add up inequalities.

use sleuth_model::sum::Sum;
use sleuth_model::tolerance::NEGLIGIBLE;

use crate::Column;

/// Errors are bounded for values up to this many times that of the LP, or of one.
const REACH: f64 = 1e3;

/// The left side of an inequality `sum <= 0`, which keeps track of its rounding errors.
#[derive(Clone, Debug, Default)]
pub struct LinearSum {
    /// Per column, its coefficient.
    cells: Vec<Sum>,
    support: Vec<usize>,
    constant: Sum,
}

impl LinearSum {
    /// Adds `weight` times a column.
    #[inline]
    pub fn add(&mut self, column: usize, weight: f64) {
        if weight == 0.0 {
            return;
        }
        if column >= self.cells.len() {
            self.cells.resize(2 * column + 1, Sum::default());
        }
        let cell = &mut self.cells[column];
        if cell.rounded == 0.0 {
            self.support.push(column);
        }
        cell.add_computed(weight);
    }

    /// Adds `factor` times each of `entries`.
    pub fn add_entries(&mut self, entries: &[(usize, f64)], factor: f64) {
        entries.iter().for_each(|&(column, weight)| self.add(column, factor * weight));
    }

    /// Adds a number.
    #[inline]
    pub fn add_constant(&mut self, value: f64) {
        self.constant.add_computed(value);
    }

    /// Makes it zero, and writes what it was as `entries <= upper`. Returns `upper`, loosened to
    /// allow for rounding errors and for the cancelled coefficients that are left out.
    pub fn take(&mut self, columns: &[Column], entries: &mut Vec<(usize, f64)>) -> f64 {
        let constant = std::mem::take(&mut self.constant);
        let mut margin = constant.error();
        entries.clear();
        for column in self.support.drain(..) {
            let (sum, own) = (std::mem::take(&mut self.cells[column]), &columns[column]);
            let reach = own.bounds.magnitude().min(REACH * own.value.abs().max(1.0));
            margin += sum.error() * reach;
            if sum.value.abs() <= NEGLIGIBLE * sum.rounded {
                margin += sum.value.abs() * reach;
            } else {
                entries.push((column, sum.value));
            }
        }
        margin - constant.value
    }
}
