//! Markowitz elimination with threshold pivoting, for what the singleton passes leave.

use sleuth_model::tolerance::ACCUMULATED_ROUNDING;

use super::elimination::{Pivoting, Steps};
use crate::sparse::{Entries, Lists, NONE};

/// The pivot search ends after this many rows and columns, once it has a candidate.
const SEARCH_LENGTH: usize = 4;

/// Items in doubly linked lists by their count of entries.
#[derive(Clone, Default)]
struct Buckets {
    first: Vec<usize>,
    next: Vec<usize>,
    previous: Vec<usize>,
}

impl Buckets {
    fn reset(&mut self, items: usize, largest_count: usize) {
        self.first.clear();
        self.first.resize(largest_count + 1, NONE);
        self.next.resize(items, NONE);
        self.previous.resize(items, NONE);
    }

    fn insert(&mut self, item: usize, count: usize) {
        let next = std::mem::replace(&mut self.first[count], item);
        (self.previous[item], self.next[item]) = (NONE, next);
        if next != NONE {
            self.previous[next] = item;
        }
    }

    fn remove(&mut self, item: usize, count: usize) {
        let (previous, next) = (self.previous[item], self.next[item]);
        if previous == NONE {
            self.first[count] = next;
        } else {
            self.next[previous] = next;
        }
        if next != NONE {
            self.previous[next] = previous;
        }
    }

    fn items(&self, count: usize) -> impl Iterator<Item = usize> {
        let some = |item| (item != NONE).then_some(item);
        std::iter::successors(some(self.first[count]), move |&item| some(self.next[item]))
    }
}

/// The active submatrix: values by column and the pattern by row.
#[derive(Clone, Default)]
pub(super) struct Nucleus {
    columns: Vec<Entries>,
    rows: Vec<Vec<usize>>,
    column_largest: Vec<f64>,
    column_buckets: Buckets,
    row_buckets: Buckets,
    /// The multiplier of each row in the current step, zero elsewhere.
    multipliers: Vec<f64>,
    /// Marks the rows that the column being updated already has.
    seen: Vec<bool>,
    work: usize,
}

fn largest_magnitude(entries: &[(usize, f64)]) -> f64 {
    entries.iter().fold(0.0, |largest, entry| if entry.1.abs() > largest { entry.1.abs() } else { largest })
}

fn remove_from(pattern: &mut Vec<usize>, item: usize) {
    if let Some(place) = pattern.iter().position(|&other| other == item) {
        pattern.swap_remove(place);
    }
}

impl Nucleus {
    /// Continues `steps` on the rows and columns without a pivot. False if `proceed` aborted.
    pub fn eliminate(
        &mut self,
        columns: &Lists,
        steps: &mut Steps,
        pivoting: Pivoting,
        proceed: &mut dyn FnMut(usize) -> bool,
    ) -> bool {
        self.load(columns, steps);
        while let Some((row, column, pivot)) = self.find_pivot(pivoting) {
            self.pivot(row, column, pivot, steps);
            if !proceed(std::mem::take(&mut self.work)) {
                return false;
            }
        }
        true
    }

    fn load(&mut self, columns: &Lists, steps: &Steps) {
        let (row_count, column_count) = (steps.of_row.len(), steps.of_column.len());
        if self.rows.len() < row_count {
            self.rows.resize_with(row_count, Vec::new);
            self.multipliers.resize(row_count, 0.0);
            self.seen.resize(row_count, false);
        }
        if self.columns.len() < column_count {
            self.columns.resize_with(column_count, Vec::new);
            self.column_largest.resize(column_count, 0.0);
        }
        let largest_count = row_count.max(column_count) - steps.pivots.len();
        self.row_buckets.reset(row_count, largest_count);
        self.column_buckets.reset(column_count, largest_count);
        self.rows[..row_count].iter_mut().for_each(Vec::clear);
        for column in (0..column_count).filter(|&column| steps.of_column[column] == NONE) {
            let entries = &mut self.columns[column];
            entries.clear();
            entries.extend(columns.get(column).iter().filter(|entry| steps.of_row[entry.0] == NONE));
            entries.iter().for_each(|&(row, _)| self.rows[row].push(column));
            self.column_largest[column] = largest_magnitude(entries);
            self.column_buckets.insert(column, entries.len());
            self.work += 3 * entries.len();
        }
        for row in (0..row_count).filter(|&row| steps.of_row[row] == NONE) {
            self.row_buckets.insert(row, self.rows[row].len());
        }
    }

    /// An acceptable entry of small Markowitz count, searched in the shortest lines first.
    fn find_pivot(&mut self, pivoting: Pivoting) -> Option<(usize, usize, f64)> {
        let (mut best, mut best_count, mut searched) = (None, usize::MAX, 0);
        let least = |column: usize| pivoting.smallest.max(pivoting.threshold * self.column_largest[column]);
        for count in 1..self.column_buckets.first.len() {
            for column in self.column_buckets.items(count) {
                self.work += count;
                for &(row, value) in &self.columns[column] {
                    let fill = (count - 1) * (self.rows[row].len() - 1);
                    if fill < best_count && value.abs() >= least(column) {
                        (best, best_count) = (Some((row, column, value)), fill);
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCH_LENGTH || best_count <= (count - 1).pow(2)) {
                    return best;
                }
            }
            for row in self.row_buckets.items(count) {
                for &column in &self.rows[row] {
                    let entries = &self.columns[column];
                    let fill = (count - 1) * (entries.len() - 1);
                    if fill >= best_count {
                        continue;
                    }
                    self.work += entries.len();
                    let value = entries.iter().find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1);
                    if value.abs() >= least(column) {
                        (best, best_count) = (Some((row, column, value)), fill);
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCH_LENGTH || best_count <= count * (count - 1)) {
                    return best;
                }
            }
        }
        best
    }

    fn pivot(&mut self, row: usize, column: usize, pivot: f64, steps: &mut Steps) {
        self.column_buckets.remove(column, self.columns[column].len());
        let first = steps.lower.entries.len();
        for &(other, value) in &self.columns[column] {
            self.row_buckets.remove(other, self.rows[other].len());
            self.work += self.rows[other].len() / 2;
            remove_from(&mut self.rows[other], column);
            if other != row {
                self.multipliers[other] = value / pivot;
                steps.lower.entries.push((other, value / pivot));
            }
        }
        let multipliers = &steps.lower.entries[first..];
        for position in 0..self.rows[row].len() {
            let other = self.rows[row][position];
            self.column_buckets.remove(other, self.columns[other].len());
            let place = self.columns[other].iter().position(|entry| entry.0 == row);
            let value = place.map_or(0.0, |place| self.columns[other].swap_remove(place).1);
            if value != 0.0 {
                steps.upper.entries.push((other, value));
                self.update_column(other, value, multipliers);
            }
            self.column_largest[other] = largest_magnitude(&self.columns[other]);
            self.column_buckets.insert(other, self.columns[other].len());
            self.work += 3 * self.columns[other].len() + multipliers.len();
        }
        for &(other, _) in multipliers {
            self.multipliers[other] = 0.0;
            self.row_buckets.insert(other, self.rows[other].len());
        }
        steps.record(row, column, pivot);
    }

    /// Subtracts `factor` times the multipliers from a column.
    fn update_column(&mut self, column: usize, factor: f64, multipliers: &[(usize, f64)]) {
        let entries = &mut self.columns[column];
        for (row, value) in entries.iter_mut() {
            let multiplier = self.multipliers[*row];
            let difference = *value - factor * multiplier;
            *value =
                if difference.abs() > 2.0 * ACCUMULATED_ROUNDING * value.abs() { difference } else { 0.0 };
            self.seen[*row] = multiplier != 0.0;
        }
        for &(row, multiplier) in multipliers {
            if !std::mem::take(&mut self.seen[row]) && multiplier != 0.0 {
                entries.push((row, -factor * multiplier));
                self.rows[row].push(column);
            }
        }
    }
}
