//! The LU factorisation of the basis *kernel*: the tight rows crossed with the basic columns, scaled.
//!
//! Rows with a basic slack are not in it, so they come, change and go for free. Pivots live in
//! *slots*, numbered in triangular order. A Forrest-Tomlin update appends one slot, with the row eta
//! as a new row of L and the spike as a new column of U, and retires the leaving column's slot by
//! zeroing its inverse pivot. Nothing is ever deleted or permuted:
//!
//! - When a slack leaves the basis, its row joins the kernel at the new slot.
//! - When a slack enters, its row and its unit column stay as nameless ghosts. They cannot affect the
//!   other values of a solve, whatever becomes of the real row.

mod elimination;
mod markowitz;
mod solves;
mod triangle;

pub(crate) use elimination::{Elimination, Pivoting};
pub(crate) use solves::Solve;

use crate::sparse::{Accumulator, Entries, NONE, retain_from};
use triangle::Triangle;

/// What enters the kernel in an update.
#[derive(Clone, Copy)]
pub(crate) enum Entering {
    Column(usize),
    SlackOf(usize),
}

/// What leaves the basis in an update.
#[derive(Clone, Copy)]
pub(crate) enum Leaving {
    Column(usize),
    /// The slack of `row`, in which the entering variable has the scaled `coefficient`.
    SlackOf {
        row: usize,
        coefficient: f64,
    },
}

#[derive(Clone, Default)]
pub(crate) struct Factor {
    pub valid: bool,
    pub work: u64,
    /// The scaled nonzeros of the latest solve.
    pub solution: Entries,
    /// Where a tight row's right-hand side enters L, or [`NONE`].
    pub slot_of_row: Vec<usize>,
    /// Where a basic column's value leaves U, or [`NONE`].
    pub slot_of_column: Vec<usize>,
    row_of_slot: Vec<usize>,
    column_of_slot: Vec<usize>,
    lower: Triangle,
    upper: Triangle,
    /// Zero for a retired slot.
    inverse_pivot: Vec<f64>,
    original_size: usize,
    vector: Accumulator,
    /// The largest magnitude loaded into `vector`.
    largest: f64,
    /// The entering column after L.
    spike: Entries,
    /// The leaving row after U.
    eta: Entries,
    /// For each kind of solve, four times a running mean of its nonzeros.
    usual_nonzeros: [usize; 5],
    /// The work of the factorisation, and the work that the updates have added to solves since.
    cost: usize,
    wear: usize,
}

impl Factor {
    /// Adopts a finished elimination. Rows and columns without a pivot get no slot.
    pub fn build(&mut self, elimination: &Elimination, cost: usize) {
        (self.cost, self.wear) = (cost, 0);
        self.slot_of_row.fill(NONE);
        self.slot_of_column.fill(NONE);
        self.row_of_slot.clear();
        self.column_of_slot.clear();
        self.inverse_pivot.clear();
        for (slot, (row, column, pivot)) in elimination.pivots().enumerate() {
            self.slot_of_row[row] = slot;
            self.slot_of_column[column] = slot;
            self.row_of_slot.push(row);
            self.column_of_slot.push(column);
            self.inverse_pivot.push(1.0 / pivot);
        }
        let steps = &elimination.steps;
        self.lower.build(&steps.lower, &steps.of_row);
        self.upper.build(&steps.upper, &steps.of_column);
        self.original_size = self.inverse_pivot.len();
        self.vector.resize(self.original_size);
        self.work += 3 * self.original_entries() as u64;
        self.valid = true;
    }

    fn original_entries(&self) -> usize {
        self.lower.original_entries() + self.upper.original_entries() + self.original_size
    }

    fn appended_entries(&self) -> usize {
        self.lower.appended_entries() + self.upper.appended_entries()
    }

    /// Whether this is the slack basis.
    pub fn is_empty(&self) -> bool {
        self.inverse_pivot.is_empty()
    }

    pub fn updates(&self) -> usize {
        self.inverse_pivot.len() - self.original_size
    }

    /// Whether the updates have grown enough to make a new factorisation pay.
    pub fn is_worn(&self) -> bool {
        // New factors also cost passes over the whole LP, however small the kernel is.
        let variables = self.slot_of_row.len() + self.slot_of_column.len();
        self.updates() >= (100 + self.original_size / 20).max(variables / 50) || self.wear > self.cost
    }

    /// The nonzeros of the factors.
    pub fn entries(&self) -> usize {
        self.original_entries() + self.appended_entries()
    }

    /// How many replaced rows are cheaper to update than to factorise.
    pub fn row_update_limit(&self) -> usize {
        (2 + self.original_size / 12).min(64)
    }

    /// The Forrest-Tomlin update, from the remembered entering column and leaving row. Returns the
    /// magnitude of the scaled simplex pivot that they imply, for the caller to check.
    pub fn update(&mut self, entering: Entering, leaving: Leaving) -> f64 {
        let values = &mut self.vector.values;
        self.spike.iter().for_each(|&(slot, value)| values[slot] = value);
        let product: f64 = self.eta.iter().map(|&(slot, value)| value * values[slot]).sum();
        self.spike.iter().for_each(|&(slot, _)| values[slot] = 0.0);

        let slot = self.inverse_pivot.len();
        match entering {
            Entering::Column(column) => {
                self.slot_of_column[column] = slot;
                self.column_of_slot.push(column);
            }
            Entering::SlackOf(row) => {
                let ghost = std::mem::replace(&mut self.slot_of_row[row], NONE);
                self.row_of_slot[ghost] = NONE;
                self.column_of_slot.push(NONE);
            }
        }
        let (retired, scale, pivot) = match leaving {
            Leaving::Column(column) => {
                let retired = std::mem::replace(&mut self.slot_of_column[column], NONE);
                self.row_of_slot.push(NONE);
                (retired, -1.0 / std::mem::take(&mut self.inverse_pivot[retired]), -product)
            }
            Leaving::SlackOf { row, coefficient } => {
                self.slot_of_row[row] = slot;
                self.row_of_slot.push(row);
                (NONE, 1.0, coefficient - product)
            }
        };
        self.lower.append(self.eta.iter().map(|&(slot, value)| (slot, value * scale)));
        self.upper.append(self.spike.iter().copied().filter(|entry| entry.0 != retired));
        self.inverse_pivot.push(1.0 / (pivot * scale));
        self.vector.resize(slot + 1);
        self.work += 3 * (self.eta.len() + self.spike.len()) as u64;
        let density = (8.0 * self.solution.len() as f64 / self.inverse_pivot.len() as f64).min(1.0);
        self.wear += (density * (self.appended_entries() + 3 * self.updates()) as f64) as usize;
        self.valid &= self.inverse_pivot[slot].is_normal();
        pivot.abs()
    }

    /// Follows the removal of rows from `first` on.
    pub fn retain_rows(&mut self, first: usize, keep: &[bool]) {
        retain_from(&mut self.slot_of_row, first, keep);
        for (row, &slot) in self.slot_of_row.iter().enumerate().skip(first) {
            if slot != NONE {
                self.row_of_slot[slot] = row;
            }
        }
    }

    /// Copies the factorisation into the existing buffers.
    pub fn copy_from(&mut self, other: &Self) {
        self.valid = other.valid;
        self.slot_of_row.clone_from(&other.slot_of_row);
        self.slot_of_column.clone_from(&other.slot_of_column);
        self.row_of_slot.clone_from(&other.row_of_slot);
        self.column_of_slot.clone_from(&other.column_of_slot);
        self.lower.copy_from(&other.lower);
        self.upper.copy_from(&other.upper);
        self.inverse_pivot.clone_from(&other.inverse_pivot);
        (self.cost, self.wear) = (other.cost, other.wear);
        self.original_size = other.original_size;
        self.vector.resize(self.inverse_pivot.len());
    }
}
