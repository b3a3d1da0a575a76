//! A sparse triangular matrix that can grow by one line and be solved in both directions.

use crate::sparse::{Accumulator, Lists, first_marked, last_marked};

const END: u32 = u32::MAX;

/// An appended entry, chained to the previous one that points at the same slot.
#[derive(Clone, Copy)]
struct Link {
    slot: u32,
    next: u32,
    value: f64,
}

/// The off-diagonal entries of a triangular matrix, stored in both orientations.
#[derive(Clone, Default)]
pub(super) struct Triangle {
    /// For each slot, its entries at earlier slots: rows of L, or columns of U.
    earlier: Lists,
    /// The transpose of `earlier` as of the factorisation.
    later: Lists,
    /// For each slot, the chain of transposed entries appended since.
    heads: Vec<u32>,
    links: Vec<Link>,
    /// The slot that each original entry of `earlier` and of `later` belongs to.
    earlier_owners: Vec<u32>,
    later_owners: Vec<u32>,
}

fn list_owners(lists: &Lists, owners: &mut Vec<u32>) {
    owners.clear();
    owners.resize(lists.entries.len() + 1, 0);
    lists.starts[1..].iter().for_each(|&start| owners[start] += 1);
    owners.pop();
    let mut owner = 0;
    for step in owners {
        owner += *step;
        *step = owner;
    }
}

impl Triangle {
    /// Takes each pivot's entries at later pivots. Those without a slot are left out.
    pub fn build(&mut self, lines: &Lists, slot_of: &[usize]) {
        let size = lines.len();
        self.later.clear();
        for line in 0..size {
            for &(index, value) in lines.get(line) {
                if slot_of[index] < size {
                    self.later.entries.push((slot_of[index], value));
                }
            }
            self.later.close();
        }
        self.earlier.transpose_from(&self.later, size);
        list_owners(&self.earlier, &mut self.earlier_owners);
        list_owners(&self.later, &mut self.later_owners);
        self.heads.clear();
        self.heads.resize(size, END);
        self.links.clear();
    }

    /// Adds a last slot with the given entries at earlier slots.
    pub fn append(&mut self, entries: impl Iterator<Item = (usize, f64)>) {
        let slot = self.heads.len() as u32;
        for (index, value) in entries {
            self.earlier.entries.push((index, value));
            let next = std::mem::replace(&mut self.heads[index], self.links.len() as u32);
            self.links.push(Link { slot, next, value });
        }
        self.earlier.close();
        self.later.close();
        self.heads.push(END);
    }

    pub fn original_entries(&self) -> usize {
        self.later.entries.len()
    }

    pub fn appended_entries(&self) -> usize {
        self.links.len()
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.earlier.copy_from(&other.earlier);
        self.later.copy_from(&other.later);
        self.heads.clone_from(&other.heads);
        self.links.clone_from(&other.links);
        self.earlier_owners.clone_from(&other.earlier_owners);
        self.later_owners.clone_from(&other.later_owners);
    }

    /// Forward substitution for a dense vector. The original entries are one flat loop, since the ends
    /// of short lists cost more in mispredictions than the arithmetic does. `values` is left holding
    /// sums: a slot's solution is its sum times `inverse(slot)`.
    #[inline]
    pub fn sweep_forward(&self, values: &mut [f64], original_size: usize, inverse: impl Fn(usize) -> f64) {
        for (&(index, value), &owner) in self.later.entries.iter().zip(&self.later_owners) {
            values[index] -= value * inverse(owner as usize) * values[owner as usize];
        }
        for slot in original_size..values.len() {
            let terms =
                self.earlier.get(slot).iter().map(|&(index, value)| value * inverse(index) * values[index]);
            values[slot] -= terms.sum::<f64>();
        }
    }

    /// As [`Triangle::sweep_forward`], backwards.
    #[inline]
    pub fn sweep_backward(&self, values: &mut [f64], original_size: usize, inverse: impl Fn(usize) -> f64) {
        for slot in (original_size..values.len()).rev() {
            let solution = values[slot] * inverse(slot);
            if solution != 0.0 {
                self.earlier.get(slot).iter().for_each(|&(index, value)| values[index] -= solution * value);
            }
        }
        for (&(index, value), &owner) in self.earlier.entries.iter().zip(&self.earlier_owners).rev() {
            values[index] -= value * inverse(owner as usize) * values[owner as usize];
        }
    }

    /// Substitutes from the first slot to the last. `finish` turns a slot's sum into its solution,
    /// which stays in `vector`. Returns the work done.
    #[inline]
    pub fn solve_forward(&self, vector: &mut Accumulator, mut finish: impl FnMut(usize, f64) -> f64) -> u64 {
        let (values, marks) = (&mut vector.values[..], &mut vector.marks[..]);
        let (mut work, mut start) = (marks.len(), 0);
        while let Some(word) = first_marked(marks, start) {
            start = word + 1;
            let mut nonzero = 0;
            while marks[word] != 0 {
                let bit = marks[word].trailing_zeros() as usize;
                marks[word] &= marks[word] - 1;
                let slot = word * 64 + bit;
                let solution = finish(slot, values[slot]);
                values[slot] = solution;
                if solution == 0.0 {
                    continue;
                }
                nonzero |= 1 << bit;
                let entries = self.later.get(slot);
                work += 2 + entries.len();
                for &(index, value) in entries {
                    values[index] -= solution * value;
                    marks[index / 64] |= 1 << (index % 64);
                }
                let mut next = self.heads[slot];
                while let Some(link) = self.links.get(next as usize) {
                    let index = link.slot as usize;
                    values[index] -= solution * link.value;
                    marks[index / 64] |= 1 << (index % 64);
                    next = link.next;
                    work += 1;
                }
            }
            marks[word] = nonzero;
        }
        work as u64
    }

    /// Substitutes from the last slot to the first, and leaves `vector` zero: `finish` sees the
    /// solution as it computes it. Returns the work done.
    #[inline]
    pub fn solve_backward(&self, vector: &mut Accumulator, mut finish: impl FnMut(usize, f64) -> f64) -> u64 {
        let (values, marks) = (&mut vector.values[..], &mut vector.marks[..]);
        let (mut work, mut end) = (marks.len(), marks.len());
        while let Some(word) = last_marked(marks, end) {
            end = word;
            while marks[word] != 0 {
                let bit = marks[word].ilog2() as usize;
                marks[word] ^= 1 << bit;
                let slot = word * 64 + bit;
                let solution = finish(slot, std::mem::take(&mut values[slot]));
                if solution == 0.0 {
                    continue;
                }
                let entries = self.earlier.get(slot);
                work += 2 + entries.len();
                for &(index, value) in entries {
                    values[index] -= solution * value;
                    marks[index / 64] |= 1 << (index % 64);
                }
            }
        }
        work as u64
    }
}
