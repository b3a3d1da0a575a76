//! Implicit scaling. Multiplying by powers of two changes no rounding, only decisions: which pivot is
//! large and which number is negligible. So the data stay unscaled, each variable has a *unit*, and
//! decisions look at `value / unit`, `reduced cost * unit` and `a[i][j] * unit[j] / unit[i]`.

use sleuth_model::tolerance::{HUGE, LP_ERROR};

use crate::Lp;

/// The typical cost is at least this share of the largest.
const LEAST_COST_UNIT: f64 = 1e-4;
const PASSES: usize = 4;
const LARGEST_COLUMN_EXPONENT: f64 = 30.0;

/// What has changed since the column units were chosen.
#[derive(Clone, Default)]
pub(crate) struct Scaling {
    pub rows_changed: usize,
    rows: usize,
    columns: usize,
    exponents: Vec<f64>,
}

fn exponent(value: f64) -> f64 {
    f64::from((value.to_bits() >> 52) as i32 & 0x7ff) - 1023.0
}

fn power_of_two(exponent: f64) -> f64 {
    f64::from_bits(((exponent.clamp(-200.0, 200.0) as i64 + 1023) as u64) << 52)
}

/// The mean of `exponent(a) + offset(index)` over the nonzero entries.
fn mean_exponent(entries: &[(usize, f64)], offset: impl Fn(usize) -> f64) -> f64 {
    let (mut sum, mut count) = (0.0, 0.0_f64);
    for &(index, value) in entries.iter().filter(|entry| entry.1 != 0.0) {
        sum += exponent(value) + offset(index);
        count += 1.0;
    }
    sum / count.max(1.0)
}

impl Lp {
    /// The unit that brings the row's largest scaled entry between one and two.
    pub(crate) fn row_unit(&self, row: usize) -> f64 {
        let sizes = self.matrix.rows[row].iter().map(|&(column, a)| a.abs() * self.unit[column]);
        let largest = sizes.fold(0.0, f64::max);
        if largest > 0.0 { power_of_two(exponent(largest)) } else { 1.0 }
    }

    /// Rescaling loses the factorisation and the edge weights, so it waits for a much changed matrix.
    pub(crate) fn needs_rescaling(&self) -> bool {
        let last = &self.scaling;
        self.rows() > 2 * last.rows
            || self.columns() > last.columns + last.columns / 8
            || last.rows_changed > 20 * self.rows() + 500
    }

    /// Chooses column units by alternating geometric means, then equilibrates the rows.
    pub(crate) fn rescale(&mut self) {
        let (columns, rows) = (self.columns(), self.rows());
        let mut exponents = std::mem::take(&mut self.scaling.exponents);
        exponents.clear();
        exponents.resize(columns + rows, 0.0);
        let (of_column, of_row) = exponents.split_at_mut(columns);
        for _ in 0..PASSES {
            for (exponent, entries) in of_row.iter_mut().zip(&self.matrix.rows) {
                *exponent = mean_exponent(entries, |column| of_column[column]);
            }
            for (exponent, entries) in of_column.iter_mut().zip(&self.matrix.columns) {
                let mean = mean_exponent(entries, |row| -of_row[row]);
                *exponent = (-mean).clamp(-LARGEST_COLUMN_EXPONENT, LARGEST_COLUMN_EXPONENT);
            }
        }
        for column in 0..columns {
            self.unit[column] = power_of_two(of_column[column].round());
        }
        self.scaling = Scaling { rows_changed: 0, rows, columns, exponents };
        self.work += (2 * PASSES * self.matrix.nonzeros) as u64;
        self.adopt_column_units();
    }

    /// The alternative when [`Lp::rescale`] led to trouble: a column's unit is the width of its box.
    pub(crate) fn scale_by_bounds(&mut self) {
        for column in 0..self.columns() {
            let width = self.upper[column] - self.lower[column];
            self.unit[column] =
                if width.is_finite() { power_of_two(exponent(width.clamp(LP_ERROR, HUGE))) } else { 1.0 };
        }
        self.scaling.rows = 0;
        self.adopt_column_units();
    }

    fn adopt_column_units(&mut self) {
        let (columns, rows) = (self.columns(), self.rows());
        for row in 0..rows {
            self.unit[columns + row] = self.row_unit(row);
        }
        self.reset_weights();
        self.matrix.version = 0;
        self.factor.valid = false;
        self.measure_costs();
        self.work += (self.matrix.nonzeros + columns + rows) as u64;
    }

    pub(crate) fn reset_weights(&mut self) {
        for (weight, unit) in self.point.weight.iter_mut().zip(&self.unit) {
            *weight = unit * unit;
        }
    }

    /// Finds the typical scaled cost, to which dual tolerances and perturbations are relative.
    pub(crate) fn measure_costs(&mut self) {
        let (mut sum, mut count, mut largest) = (0.0, 0.0, 0.0_f64);
        for (cost, unit) in self.true_cost.iter().zip(&self.unit).filter(|(cost, _)| **cost != 0.0) {
            sum += exponent(cost * unit);
            count += 1.0;
            largest = largest.max((cost * unit).abs());
        }
        self.tolerance.cost_unit =
            if count > 0.0 { power_of_two(sum / count).max(LEAST_COST_UNIT * largest) } else { 1.0 };
        self.work += self.columns() as u64;
    }
}
