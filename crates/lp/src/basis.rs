//! Linear algebra with the whole basis: the kernel's factors, and the matrix for the basic slacks.

use sleuth_model::tolerance::simplex::{LEAST_UPDATE_PIVOT, SMALLEST_INHERITED_PIVOT, UPDATE_AGREEMENT};
use sleuth_model::tolerance::{ACCUMULATED_ROUNDING, NEGLIGIBLE};

use crate::factor::{Entering, Leaving, Pivoting, Solve};
use crate::solve::{Outcome, POLL_INTERVAL, Stop};
use crate::sparse::{Accumulator, Entries, NONE, dot, push_selected};
use crate::values::resting_status;
use crate::{BasisStatus, Limits, Lp, Status};

/// No scaled steepest-edge weight is smaller.
const LEAST_WEIGHT: f64 = 1e-4;

/// The vectors of one iteration.
#[derive(Clone, Default)]
pub(crate) struct Vectors {
    /// By variable; zero between operations.
    pub sum: Accumulator,
    /// The leaving variable's row of the inverse basis, by row.
    pub multipliers: Entries,
    /// The leaving variable's tableau row, over the nonbasic variables.
    pub row: Entries,
    /// The entering variable's tableau column, over the basic variables.
    pub column: Entries,
    /// The latest change of the basic values.
    pub changes: Entries,
    /// Scratch: the kernel index of each basic column.
    kernel_index: Vec<usize>,
    /// Scratch: where each row goes in a compaction.
    pub row_targets: Vec<usize>,
}

impl Lp {
    /// The row multipliers whose aggregation of `A x - activity` has coefficient one on a basic column
    /// and zero on all other basic variables. False if the column is not basic.
    pub fn tableau_row(&mut self, basic_column: usize, multipliers: &mut Vec<(usize, f64)>) -> bool {
        multipliers.clear();
        if basic_column >= self.columns()
            || self.matrix.non_finite > 0
            || self.prepare_factor(&Limits::default()).is_err()
            || !self.is_basic(basic_column)
        {
            return false;
        }
        self.compute_multipliers(basic_column, self.run.drop_tolerance());
        multipliers.extend_from_slice(&self.vectors.multipliers);
        multipliers.iter().all(|entry| entry.1.is_finite())
    }

    /// Brings the factorisation up to date with changes from outside.
    pub(crate) fn prepare_factor(&mut self, limits: &Limits) -> Outcome {
        self.vectors.sum.resize_for_draining(self.variables());
        while self.factor.valid
            && let Some(row) = self.replaced_rows.pop()
        {
            self.update_replaced_row(row);
        }
        if !self.factor.valid {
            self.factorise(SMALLEST_INHERITED_PIVOT, limits)?;
        }
        Ok(())
    }

    /// Replacing a tight row is a pivot: the old row's slack enters and the new row's slack leaves.
    fn update_replaced_row(&mut self, row: usize) {
        self.factor.load(self.factor.slot_of_row[row], -1.0);
        self.factor.solve(Solve::Entering, self.run.drop_tolerance());
        self.load_kernel_row(row);
        self.factor.solve(Solve::Leaving, self.run.drop_tolerance());
        let largest = self.factor.solution.iter().fold(1.0, |largest, entry| entry.1.abs().max(largest));
        let pivot = self.factor.update(Entering::SlackOf(row), Leaving::SlackOf { row, coefficient: 0.0 });
        self.factor.valid &= pivot > LEAST_UPDATE_PIVOT * largest && !self.factor.is_worn();
    }

    /// Factorises the kernel. Columns and rows that get no pivot leave it, which repairs any basis.
    /// Returns whether that happened.
    pub(crate) fn factorise(&mut self, smallest: f64, limits: &Limits) -> Outcome<bool> {
        self.factor.valid = false;
        self.replaced_rows.clear();
        let start = self.work;
        self.gather_kernel();
        let pivoting = Pivoting { threshold: self.run.pivot_threshold(), smallest };
        let mut unpolled = 0;
        let finished = self.elimination.run(pivoting, &mut |work| {
            self.work += work as u64;
            unpolled += work as u64;
            unpolled < POLL_INTERVAL || {
                unpolled = 0;
                !limits.stop.is_some_and(|stop| stop(self.work + self.factor.work))
            }
        });
        if !finished {
            return Err(Stop::Finished(Status::Interrupted));
        }
        // New factors come with new primal and dual values, at a few passes over the matrix.
        let cost = (self.work - start) as usize + 2 * (self.matrix.nonzeros + self.variables());
        self.factor.build(&self.elimination, cost);
        let columns = self.columns();
        let mut repaired = false;
        for &column in &self.elimination.column_names {
            if self.factor.slot_of_column[column] == NONE {
                self.point.status[column] = resting_status(self.lower[column], self.upper[column]);
                repaired = true;
            }
        }
        for &row in &self.elimination.row_names {
            if self.factor.slot_of_row[row] == NONE {
                self.point.status[columns + row] = BasisStatus::Basic;
                self.point.weight[columns + row] = self.unit[columns + row].powi(2);
                repaired = true;
            }
        }
        self.point.duals_valid &= !repaired;
        Ok(repaired)
    }

    fn gather_kernel(&mut self) {
        let columns = self.columns();
        let (kernel, index) = (&mut self.elimination, &mut self.vectors.kernel_index);
        let (column_status, row_status) = self.point.status.split_at(columns);
        kernel.column_names.clear();
        kernel
            .column_names
            .extend((0..columns).filter(|&column| column_status[column] == BasisStatus::Basic));
        kernel.row_names.clear();
        kernel.row_names.extend((0..row_status.len()).filter(|&row| row_status[row] != BasisStatus::Basic));
        index.clear();
        index.resize(columns, NONE);
        kernel.column_names.iter().enumerate().for_each(|(place, &column)| index[column] = place);
        kernel.rows.clear();
        for &row in &kernel.row_names {
            let scale = 1.0 / self.unit[columns + row];
            for &(column, a) in &self.matrix.rows[row] {
                if index[column] != NONE && a != 0.0 {
                    kernel.rows.entries.push((index[column], a * self.unit[column] * scale));
                }
            }
            kernel.rows.close();
            self.work += self.matrix.rows[row].len() as u64;
        }
        self.work += self.variables() as u64;
    }

    /// Adds `factor` times a variable's column to the right-hand side of the next forward solve.
    #[inline]
    pub(crate) fn load_variable(&mut self, variable: usize, factor: f64) {
        let columns = self.columns();
        if variable >= columns {
            return self.load_row_value(variable - columns, -factor);
        }
        for position in 0..self.matrix.columns[variable].len() {
            let (row, a) = self.matrix.columns[variable][position];
            self.load_row_value(row, a * factor);
        }
        self.work += self.matrix.columns[variable].len() as u64;
    }

    /// Adds to one row of the right-hand side of the next forward solve.
    #[inline]
    pub(crate) fn load_row_value(&mut self, row: usize, value: f64) {
        let slack = self.columns() + row;
        match self.factor.slot_of_row[row] {
            NONE => self.vectors.sum.add(slack, -value),
            slot => self.factor.load(slot, value / self.unit[slack]),
        }
    }

    /// Unscales the kernel's solution, and returns how many matrix entries its columns have.
    fn unscale_solution(&mut self) -> usize {
        let mut entries = 0;
        for (column, value) in &mut self.factor.solution {
            *value *= self.unit[*column];
            entries += self.matrix.columns[*column].len();
        }
        entries
    }

    /// FTRAN. Solves for the loaded right-hand side times `scale`, into `vectors.column` for an
    /// entering variable and `vectors.changes` otherwise.
    pub(crate) fn solve_loaded(&mut self, kind: Solve, drop: f64, scale: f64) {
        self.factor.solve(kind, drop);
        let entries = self.unscale_solution();
        let Self { factor, vectors, matrix, point, .. } = self;
        let (sum, columns) = (&mut vectors.sum, matrix.columns.len());
        let result = if kind == Solve::Entering { &mut vectors.column } else { &mut vectors.changes };
        result.clear();
        result.extend(factor.solution.iter().map(|&(column, value)| (column, value * scale)));
        self.work += (entries + 2 * result.len()) as u64;
        if 4 * entries < matrix.rows.len() {
            for &(column, value) in &factor.solution {
                sum.add_multiple(&matrix.columns[column], columns, value);
            }
            return sum.drain(|slack, value| {
                if point.status[slack] == BasisStatus::Basic {
                    result.push((slack, value * scale));
                }
            });
        }
        let activities = &mut sum.values[columns..];
        for &(column, value) in &factor.solution {
            matrix.columns[column].iter().for_each(|&(row, a)| activities[row] += a * value);
        }
        let rows = activities.iter_mut().zip(&point.status[columns..]).enumerate();
        push_selected(
            result,
            rows.map(|(row, (activity, &status))| {
                let value = std::mem::take(activity);
                (columns + row, value * scale, (value != 0.0) & (status == BasisStatus::Basic))
            }),
        );
        sum.marks.fill(0);
        self.work += matrix.rows.len() as u64 / 2;
    }

    /// Computes `vectors.column` for an entering variable.
    pub(crate) fn compute_column(&mut self, entering: usize, drop: f64) {
        let unit = self.unit[entering];
        self.load_variable(entering, unit);
        self.solve_loaded(Solve::Entering, drop, 1.0 / unit);
    }

    fn load_kernel_row(&mut self, row: usize) {
        let scale = 1.0 / self.unit[self.columns() + row];
        for &(column, a) in &self.matrix.rows[row] {
            let slot = self.factor.slot_of_column[column];
            if slot != NONE {
                self.factor.load(slot, a * self.unit[column] * scale);
            }
        }
        self.work += self.matrix.rows[row].len() as u64;
    }

    /// BTRAN. Computes `vectors.multipliers` for a basic variable and returns its exact edge weight.
    pub(crate) fn compute_multipliers(&mut self, basic: usize, drop: f64) -> f64 {
        let columns = self.columns();
        let mut weight = 0.0;
        self.vectors.multipliers.clear();
        if basic < columns {
            self.factor.load(self.factor.slot_of_column[basic], 1.0);
        } else {
            self.load_kernel_row(basic - columns);
            self.vectors.multipliers.push((basic - columns, -1.0));
            weight = 1.0;
        }
        let (unit, row_units) = (self.unit[basic], &self.unit[columns..]);
        self.factor.solve(Solve::Leaving, drop);
        self.vectors.multipliers.extend(self.factor.solution.iter().map(|&(row, scaled)| {
            weight += scaled * scaled;
            (row, scaled * unit / row_units[row])
        }));
        weight * unit * unit
    }

    /// Row-wise PRICE. Computes `vectors.row` from `vectors.multipliers`.
    pub(crate) fn compute_row(&mut self) {
        let columns = self.columns();
        let Vectors { sum, multipliers, row: tableau, .. } = &mut self.vectors;
        let status = &self.point.status;
        tableau.clear();
        let mut entries = 0;
        for &(row, multiplier) in multipliers.iter() {
            entries += self.matrix.rows[row].len();
            if status[columns + row] != BasisStatus::Basic {
                tableau.push((columns + row, -multiplier));
            }
        }
        self.work += (entries + 2 * multipliers.len()) as u64;
        if 4 * entries < columns {
            for &(row, multiplier) in multipliers.iter() {
                sum.add_multiple(&self.matrix.rows[row], 0, multiplier);
            }
            return sum.drain(|column, value| {
                if status[column] != BasisStatus::Basic {
                    tableau.push((column, value));
                }
            });
        }
        let sums = &mut sum.values[..columns];
        for &(row, multiplier) in multipliers.iter() {
            self.matrix.rows[row].iter().for_each(|&(column, a)| sums[column] += a * multiplier);
        }
        push_selected(
            tableau,
            sums.iter_mut().zip(status).enumerate().map(|(column, (sum, &status))| {
                let value = std::mem::take(sum);
                (column, value, (value != 0.0) & (status != BasisStatus::Basic))
            }),
        );
        self.work += columns as u64 / 2;
    }

    /// Swaps two variables in the basis, given all of `vectors`, the pivot and the leaving variable's
    /// exact weight. Updates the reduced costs, the edge weights and the factors, but no values.
    pub(crate) fn exchange(
        &mut self,
        entering: usize,
        leaving: usize,
        to: BasisStatus,
        pivot: f64,
        weight: f64,
    ) {
        self.update_weights(entering, pivot, weight);
        let reduced = &mut self.point.reduced;
        let step = reduced[entering] / pivot;
        if step != 0.0 {
            for &(variable, alpha) in &self.vectors.row {
                let (old, new) = (reduced[variable], reduced[variable] - step * alpha);
                reduced[variable] = if new.abs() > ACCUMULATED_ROUNDING * old.abs() { new } else { 0.0 };
            }
        }
        (reduced[entering], reduced[leaving]) = (0.0, -step);
        self.point.status[entering] = BasisStatus::Basic;
        self.point.status[leaving] = to;

        let columns = self.columns();
        let scale = self.unit[entering] / self.unit[leaving];
        let enters = entering.checked_sub(columns).map_or(Entering::Column(entering), Entering::SlackOf);
        let leaves = leaving.checked_sub(columns).map_or(Leaving::Column(leaving), |row| {
            let column = self.matrix.columns.get(entering).map_or(&[][..], Vec::as_slice);
            let place = column.binary_search_by_key(&row, |entry| entry.0);
            Leaving::SlackOf { row, coefficient: place.map_or(0.0, |place| column[place].1 * scale) }
        });
        let (expected, found) = (pivot.abs() * scale, self.factor.update(enters, leaves));
        self.factor.valid &=
            (found - expected).abs() <= UPDATE_AGREEMENT * expected && !self.factor.is_worn();
        self.work += (self.vectors.row.len() + self.vectors.sum.marks.len()) as u64 + 50;
        self.iterations += 1;
    }

    /// The dual steepest-edge recurrence of Forrest and Goldfarb (1992).
    fn update_weights(&mut self, entering: usize, pivot: f64, leaving_weight: f64) {
        let columns = self.columns();
        for position in 0..self.vectors.multipliers.len() {
            let (row, multiplier) = self.vectors.multipliers[position];
            self.load_row_value(row, multiplier * self.unit[columns + row].powi(2));
        }
        self.factor.solve(Solve::Weights, NEGLIGIBLE);
        let entries = self.unscale_solution();
        // A slack's product is needed only where the entering column has a nonzero. It comes from the
        // slack's row, unless spreading the solution's columns touches far fewer entries.
        let Vectors { sum, column: alphas, .. } = &mut self.vectors;
        let by_rows = alphas.len() * self.matrix.nonzeros <= 3 * entries * self.matrix.rows.len();
        for &(column, value) in &self.factor.solution {
            sum.values[column] = value;
            if !by_rows {
                sum.add_multiple(&self.matrix.columns[column], columns, value);
            }
        }
        let (products, weights) = (&sum.values, &mut self.point.weight);
        let inverse = 1.0 / pivot;
        for &(variable, alpha) in alphas.iter() {
            let mut product = products[variable];
            if by_rows && variable >= columns {
                let (row, solution) = (variable - columns, &self.factor.solution);
                product += if self.matrix.is_dense(row) && 8 * solution.len() < self.matrix.rows[row].len() {
                    self.matrix.product_by_columns(row, solution)
                } else {
                    dot(&self.matrix.rows[row], products)
                };
            }
            let ratio = alpha * inverse;
            let weight = weights[variable] + ratio * (ratio * leaving_weight - 2.0 * product);
            let least = LEAST_WEIGHT * self.unit[variable].powi(2);
            weights[variable] = if weight > least { weight } else { least };
        }
        weights[entering] =
            (leaving_weight * inverse * inverse).max(LEAST_WEIGHT * self.unit[entering].powi(2));
        self.factor.solution.iter().for_each(|&(column, _)| sum.values[column] = 0.0);
        sum.clear();
        self.work += (3 * alphas.len() + entries) as u64;
    }
}

/// The value at `index` in a list of entries.
pub(crate) fn entry_at(entries: &[(usize, f64)], index: usize) -> f64 {
    entries.iter().find(|entry| entry.0 == index).map_or(0.0, |entry| entry.1)
}

/// Whether the pivot from the row and the one from the column agree to a relative tolerance.
pub(crate) fn pivots_agree(from_row: f64, from_column: f64, tolerance: f64) -> bool {
    from_column.is_normal() && (from_row - from_column).abs() <= tolerance * from_column.abs()
}
