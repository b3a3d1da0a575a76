//! The constraint matrix, by rows and by columns, edited in place.

use crate::sparse::{Entries, NONE};

/// A dense row has more entries than this, and this many times as many as the average row.
const DENSE: (usize, usize) = (1000, 50);

#[derive(Clone, Default)]
pub(crate) struct Matrix {
    pub rows: Vec<Entries>,
    /// Each column is sorted by row.
    pub columns: Vec<Entries>,
    pub nonzeros: usize,
    /// The number of coefficients that are infinite or NaN.
    pub non_finite: usize,
    /// Names this exact matrix and scaling for snapshots; zero after a change.
    pub version: u64,
    /// Emptied rows, kept for their memory.
    spare: Vec<Entries>,
}

fn count_non_finite(entries: &[(usize, f64)]) -> usize {
    entries.iter().filter(|entry| !entry.1.is_finite()).count()
}

impl Matrix {
    /// Whether a pass over this row costs far more than a sparse pivot does.
    #[inline]
    pub fn is_dense(&self, row: usize) -> bool {
        let length = self.rows[row].len();
        length > DENSE.0 && length * self.rows.len() > DENSE.1 * self.nonzeros
    }

    /// The product of a row and a vector, by a search in the column of each of the vector's entries.
    #[cold]
    pub fn product_by_columns(&self, row: usize, vector: &[(usize, f64)]) -> f64 {
        let term = |&(column, value): &(usize, f64)| {
            let list = &self.columns[column];
            list.binary_search_by_key(&row, |entry| entry.0).map_or(0.0, |place| value * list[place].1)
        };
        vector.iter().map(term).sum()
    }

    pub fn add_row(&mut self, entries: &[(usize, f64)]) {
        self.rows.push(self.spare.pop().unwrap_or_default());
        self.set_row(self.rows.len() - 1, entries);
    }

    /// Overwrites a row. Entries of the same column are summed.
    pub fn set_row(&mut self, row: usize, entries: &[(usize, f64)]) {
        let find = |column: &Entries| match column.last() {
            Some(last) if last.0 >= row => column.binary_search_by_key(&row, |entry| entry.0),
            _ => Err(column.len()),
        };
        let stored = &mut self.rows[row];
        self.version = 0;
        self.nonzeros -= stored.len();
        self.non_finite -= count_non_finite(stored);
        let shared = stored.iter().zip(entries).take_while(|(old, new)| old.0 == new.0).count();
        for (column, _) in stored.drain(shared..) {
            if let Ok(place) = find(&self.columns[column]) {
                self.columns[column].remove(place);
            }
        }
        for (position, &(column, value)) in entries.iter().enumerate() {
            let list = &mut self.columns[column];
            match find(list) {
                Ok(place) if position < shared => {
                    list[place].1 = value;
                    stored[position].1 = value;
                }
                Ok(place) => {
                    list[place].1 += value;
                    stored.iter_mut().filter(|entry| entry.0 == column).for_each(|entry| entry.1 += value);
                }
                Err(place) => {
                    list.insert(place, (row, value));
                    stored.push((column, value));
                }
            }
        }
        self.nonzeros += stored.len();
        self.non_finite += count_non_finite(stored);
    }

    /// Moves each row `first + k` to `target[k]`, or removes it if that is [`NONE`].
    /// Returns the work done, which depends only on those rows.
    pub fn compact(&mut self, first: usize, target: &[usize]) -> usize {
        self.version = 0;
        let (mut kept, mut work) = (first, 0);
        // Rows move down in order, so every column stays sorted throughout. Removed entries go
        // first, to leave no two entries of a column with the same row.
        for (row, _) in (first..).zip(target).filter(|(_, target)| **target == NONE) {
            work += self.rows[row].len();
            self.set_row(row, &[]);
        }
        for (row, &target) in (first..).zip(target).filter(|(_, target)| **target != NONE) {
            for &(column, _) in &self.rows[row] {
                let list = &mut self.columns[column];
                let place = list.partition_point(|entry| entry.0 < row);
                list[place].0 = target;
            }
            work += self.rows[row].len();
            self.rows.swap(row, target);
            kept += 1;
        }
        self.spare.extend(self.rows.drain(kept..));
        work
    }
}
