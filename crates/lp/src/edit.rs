//! Changes to the problem. Each keeps the basis and as much of the factorisation as it can.

use sleuth_model::tolerance::STRICT_LP_FEASIBILITY;
use sleuth_model::tolerance::simplex::LOOSEST_FEASIBILITY;

use crate::sparse::{NONE, retain_from};
use crate::values::resting_status;
use crate::{BasisStatus, Lp};

impl Lp {
    /// Adds an empty nonbasic column and returns its index.
    pub fn add_column(&mut self, cost: f64, lower: f64, upper: f64) -> usize {
        let column = self.columns();
        self.matrix.columns.push(Vec::new());
        self.matrix.version = 0;
        self.true_cost.push(cost);
        self.factor.slot_of_column.push(NONE);
        self.insert_variable(column, cost, (lower, upper), resting_status(lower, upper));
        self.costs_changed = true;
        column
    }

    /// Adds the row `lower <= entries * x <= upper` with a basic slack and returns its index.
    pub fn add_row(&mut self, entries: &[(usize, f64)], lower: f64, upper: f64) -> usize {
        let row = self.rows();
        self.matrix.add_row(entries);
        self.factor.slot_of_row.push(NONE);
        self.insert_variable(self.variables(), 0.0, (lower, upper), BasisStatus::Basic);
        self.adopt_row(row);
        row
    }

    /// Gives a row new entries and sides, and keeps the basis.
    pub fn replace_row(&mut self, row: usize, entries: &[(usize, f64)], lower: f64, upper: f64) {
        self.set_sides(row, lower, upper);
        if self.matrix.rows[row] == entries {
            return;
        }
        self.matrix.set_row(row, entries);
        self.adopt_row(row);
        if !self.is_basic(self.columns() + row) {
            self.point.duals_valid = false;
            if self.factor.valid && !self.replaced_rows.contains(&row) {
                self.replaced_rows.push(row);
                self.factor.valid = self.replaced_rows.len() <= self.factor.row_update_limit();
            }
        }
    }

    /// Removes the rows whose flag is false and keeps the order of the rest. Rows beyond the end of
    /// `keep` stay. If a tight row goes, the next solve repairs the basis.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        let (columns, rows) = (self.columns(), self.rows());
        let Some(first) = keep.iter().take(rows).position(|keep| !keep) else { return };
        if keep.len() != rows {
            let mut padded = keep.to_vec();
            padded.resize(rows, true);
            return self.retain_rows(&padded);
        }
        let keep = &keep[first..];
        let mut target = std::mem::take(&mut self.vectors.row_targets);
        target.clear();
        let mut next = first;
        for (row, &keep) in (first..).zip(keep) {
            target.push(if keep { next } else { NONE });
            next += usize::from(keep);
            if !keep && !self.is_basic(columns + row) {
                self.factor.valid = false;
                self.point.duals_valid = false;
            }
        }
        self.work += (self.matrix.compact(first, &target) + rows) as u64;
        self.factor.retain_rows(first, keep);
        for row in self.replaced_rows.iter_mut().filter(|row| **row >= first) {
            *row = target[*row - first];
        }
        self.replaced_rows.retain(|&row| row != NONE);
        self.vectors.row_targets = target;
        retain_from(&mut self.point.status, columns + first, keep);
        for array in self.variable_arrays() {
            retain_from(array, columns + first, keep);
        }
        self.certificate.forget();
    }

    /// Sets the bounds of a column.
    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        if self.bounds(column) != (lower, upper) {
            (self.lower[column], self.upper[column]) = (lower, upper);
            self.certificate.forget();
        }
    }

    /// The bounds of a column.
    pub fn bounds(&self, column: usize) -> (f64, f64) {
        (self.lower[..self.columns()][column], self.upper[column])
    }

    /// Sets the sides of a row.
    pub fn set_sides(&mut self, row: usize, lower: f64, upper: f64) {
        if self.sides(row) != (lower, upper) {
            let slack = self.columns() + row;
            (self.lower[slack], self.upper[slack]) = (lower, upper);
            self.certificate.forget();
        }
    }

    /// The sides of a row.
    pub fn sides(&self, row: usize) -> (f64, f64) {
        (self.lower[self.columns() + row], self.upper[self.columns() + row])
    }

    /// Sets the cost of a column.
    pub fn set_cost(&mut self, column: usize, cost: f64) {
        if self.true_cost[column] != cost {
            self.true_cost[column] = cost;
            self.cost[column] = cost;
            self.costs_changed = true;
            self.point.duals_valid = false;
            self.certificate.forget();
        }
    }

    /// The cost of a column.
    pub fn cost(&self, column: usize) -> f64 {
        self.true_cost[column]
    }

    /// The entries of a row.
    pub fn row(&self, row: usize) -> &[(usize, f64)] {
        &self.matrix.rows[row]
    }

    /// Sets how far an optimal point may violate a bound or side `b`, relative to `max(1, |b| / 1e5)`.
    /// The default is 1e-7; values are clamped to the range from 1e-10 to 1e-3.
    pub fn set_feasibility_tolerance(&mut self, tolerance: f64) {
        if !tolerance.is_nan() {
            self.tolerance.primal = tolerance.clamp(STRICT_LP_FEASIBILITY, LOOSEST_FEASIBILITY);
        }
    }

    /// Installs a basis. Missing rows are basic and missing columns nonbasic. The next solve repairs
    /// a wrong number of basic variables, a singular basis and statuses at infinite bounds.
    pub fn set_basis(&mut self, columns: &[BasisStatus], rows: &[BasisStatus]) {
        let count = self.columns();
        for variable in 0..self.variables() {
            let status = match variable.checked_sub(count) {
                None => columns.get(variable).copied().unwrap_or(BasisStatus::Lower),
                Some(row) => rows.get(row).copied().unwrap_or(BasisStatus::Basic),
            };
            if self.is_basic(variable) != (status == BasisStatus::Basic) {
                self.factor.valid = false;
                self.point.duals_valid = false;
                self.point.weight[variable] = self.unit[variable].powi(2);
            }
            self.point.status[variable] = status;
        }
        self.work += self.variables() as u64;
    }

    fn variable_arrays(&mut self) -> [&mut Vec<f64>; 8] {
        let Self { lower, upper, cost, unit, allowance, point, .. } = self;
        [lower, upper, cost, unit, allowance, &mut point.value, &mut point.reduced, &mut point.weight]
    }

    fn insert_variable(&mut self, at: usize, cost: f64, (lower, upper): (f64, f64), status: BasisStatus) {
        let initial = [lower, upper, cost, 1.0, 0.0, 0.0, cost, 1.0];
        for (array, value) in self.variable_arrays().into_iter().zip(initial) {
            array.insert(at, value);
        }
        self.point.status.insert(at, status);
        self.certificate.forget();
    }

    /// Gives a new or changed row its unit, activity and edge weight.
    fn adopt_row(&mut self, row: usize) {
        let slack = self.columns() + row;
        let entries = &self.matrix.rows[row];
        self.point.value[slack] = entries.iter().map(|&(column, a)| a * self.point.value[column]).sum();
        self.work += 4 * entries.len() as u64 + 8;
        self.unit[slack] = self.row_unit(row);
        self.point.weight[slack] = self.unit[slack].powi(2);
        self.scaling.rows_changed += 1;
        self.certificate.forget();
    }
}
