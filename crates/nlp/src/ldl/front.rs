//! Partial factorisation of one dense front, with the threshold pivoting of Duff and Reid.

use sleuth_model::tolerance::NEGLIGIBLE;
use sleuth_model::tolerance::interior::VANISHING;

use crate::meter::{Interrupted, Meter};

/// The factor on the pivot threshold when no pivot meets it.
const RELAXATION: f64 = 1e-4;
/// With more pivots than this left over, stability gives way so that fronts stay small.
const MOST_DELAYS: usize = 48;

/// One column of the block diagonal factor. `coupling` is nonzero in the first of a 2x2 block.
#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub diagonal: f64,
    pub coupling: f64,
}

/// A dense symmetric matrix whose first unknowns may be eliminated. Updates are left-looking: a
/// column is brought up to date only when it is needed.
#[derive(Default)]
pub(super) struct Front {
    pub unknowns: Vec<u32>,
    /// The inverse of the block diagonal factor, for the unknowns eliminated so far.
    pub inverses: Vec<Pivot>,
    pub negatives: usize,
    /// The lower triangle, in a square by columns. Eliminated columns hold the factor.
    matrix: Vec<f64>,
    pivots: Vec<Pivot>,
    first: Vec<f64>,
    second: Vec<f64>,
    updates: Vec<(usize, f64)>,
}

impl Front {
    /// Makes this the zero matrix over `unknowns`.
    pub fn zero(&mut self) {
        let size = self.unknowns.len();
        self.matrix.clear();
        self.matrix.resize(size * size, 0.0);
        self.first.resize(size, 0.0);
        self.second.resize(size, 0.0);
        self.pivots.clear();
        self.inverses.clear();
        self.negatives = 0;
    }

    pub fn add(&mut self, a: usize, b: usize, value: f64) {
        self.matrix[a.min(b) * self.unknowns.len() + a.max(b)] += value;
    }

    /// The entries of an eliminated column below the diagonal.
    pub fn factor_column(&self, column: usize) -> &[f64] {
        let size = self.unknowns.len();
        &self.matrix[column * size + column + 1..(column + 1) * size]
    }

    /// Eliminates those of the first `summed` unknowns that have stable pivots. Returns false if
    /// the others cannot be left to the parent.
    pub fn eliminate(
        &mut self,
        summed: usize,
        mut threshold: f64,
        meter: &mut Meter,
    ) -> Result<bool, Interrupted> {
        let (mut candidate, mut refusals) = (0, 0);
        while self.pivots.len() < summed {
            let done = self.pivots.len();
            if refusals >= summed - done {
                if summed < self.unknowns.len() && summed - done <= MOST_DELAYS {
                    break;
                }
                if threshold == 0.0 {
                    return Ok(false);
                }
                threshold = if threshold > NEGLIGIBLE { threshold * RELAXATION } else { 0.0 };
                refusals = 0;
            }
            if candidate < done || candidate >= summed {
                candidate = done;
            }
            refusals = if self.try_pivot(candidate, summed, threshold, meter)? { 0 } else { refusals + 1 };
            candidate += 1;
        }
        Ok(true)
    }

    /// Appends the lower triangle of the Schur complement, by columns.
    pub fn contribute(&mut self, stack: &mut Vec<f64>, meter: &mut Meter) -> Result<(), Interrupted> {
        for column in self.pivots.len()..self.unknowns.len() {
            meter.charge(self.update(column, column))?;
            stack.extend_from_slice(&self.first[column..]);
        }
        Ok(())
    }

    fn try_pivot(
        &mut self,
        candidate: usize,
        summed: usize,
        threshold: f64,
        meter: &mut Meter,
    ) -> Result<bool, Interrupted> {
        let (done, size) = (self.pivots.len(), self.unknowns.len());
        meter.charge(self.update(candidate, done))?;
        let a = std::mem::take(&mut self.first[candidate]);
        if a.abs() > VANISHING && a.abs() >= threshold * largest(&self.first[done..]) {
            self.swap(done, candidate);
            let inverse = 1.0 / a;
            let column = &mut self.matrix[done * size..(done + 1) * size];
            for (entry, value) in column[done..].iter_mut().zip(&self.first[done..]) {
                *entry = value * inverse;
            }
            self.pivots.push(Pivot { diagonal: a, coupling: 0.0 });
            self.inverses.push(Pivot { diagonal: inverse, coupling: 0.0 });
            self.negatives += usize::from(a < 0.0);
            return Ok(true);
        }

        let by_size = |&i: &usize, &j: &usize| self.first[i].abs().total_cmp(&self.first[j].abs());
        let partner = (done..summed).max_by(by_size).unwrap_or(candidate);
        let b = std::mem::take(&mut self.first[partner]);
        if !(b.abs() > VANISHING) {
            return Ok(false);
        }
        std::mem::swap(&mut self.first, &mut self.second);
        meter.charge(self.update(partner, done))?;
        std::mem::swap(&mut self.first, &mut self.second);
        let c = std::mem::take(&mut self.second[partner]);
        self.second[candidate] = 0.0;
        let determinant = a * c - b * b;
        let (first, second) = (largest(&self.first[done..]), largest(&self.second[done..]));
        let growth = (c.abs() * first + b.abs() * second).max(b.abs() * first + a.abs() * second);
        if !(determinant.abs() >= (threshold * growth).max(0.1 * b * b)) {
            return Ok(false);
        }
        self.swap(done, candidate);
        self.swap(done + 1, if partner == done { candidate } else { partner });
        let inverse = [c / determinant, -b / determinant, a / determinant];
        for row in done + 1..size {
            let (first, second) = (self.first[row], self.second[row]);
            self.matrix[done * size + row] = first * inverse[0] + second * inverse[1];
            self.matrix[(done + 1) * size + row] = first * inverse[1] + second * inverse[2];
        }
        self.pivots.push(Pivot { diagonal: a, coupling: b });
        self.pivots.push(Pivot { diagonal: c, coupling: 0.0 });
        self.inverses.push(Pivot { diagonal: inverse[0], coupling: inverse[1] });
        self.inverses.push(Pivot { diagonal: inverse[2], coupling: 0.0 });
        self.negatives += if determinant < 0.0 { 1 } else { 2 * usize::from(a < 0.0) };
        Ok(true)
    }

    /// Writes a column of the Schur complement, from row `top` down, to `first`. Returns the work.
    fn update(&mut self, column: usize, top: usize) -> usize {
        let (size, matrix) = (self.unknowns.len(), &self.matrix);
        for row in top..column {
            self.first[row] = matrix[row * size + column];
        }
        self.first[column..].copy_from_slice(&matrix[column * size + column..(column + 1) * size]);

        self.updates.clear();
        let mut carried = 0.0;
        for (index, pivot) in self.pivots.iter().enumerate() {
            let entry = matrix[index * size + column];
            let mut weight = carried + pivot.diagonal * entry;
            carried = pivot.coupling * entry;
            if pivot.coupling != 0.0 {
                weight += pivot.coupling * matrix[(index + 1) * size + column];
            }
            if weight != 0.0 {
                self.updates.push((index * size + top, weight));
            }
        }
        subtract_multiples(&mut self.first[top..], matrix, &self.updates);
        12 + self.pivots.len() + (size - top) * (4 + self.updates.len()) / 4
    }

    /// Exchanges two unknowns that are not yet eliminated, with `a <= b`.
    fn swap(&mut self, a: usize, b: usize) {
        if a == b {
            return;
        }
        let size = self.unknowns.len();
        self.unknowns.swap(a, b);
        self.first.swap(a, b);
        self.second.swap(a, b);
        self.matrix.swap(a * size + a, b * size + b);
        (0..a).for_each(|k| self.matrix.swap(k * size + a, k * size + b));
        (a + 1..b).for_each(|k| self.matrix.swap(a * size + k, k * size + b));
        (b + 1..size).for_each(|k| self.matrix.swap(a * size + k, b * size + k));
    }
}

/// Subtracts from `target` each weight times the entries of `matrix` from its start on. AVX2 is chosen
/// at run time, and rounds as the portable version does.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn subtract_multiples(target: &mut [f64], matrix: &[f64], updates: &[(usize, f64)]) {
    let length = target.len();
    let (fours, rest) = updates.as_chunks::<4>();
    for four in fours {
        let [a, b, c, d] = four.map(|(start, _)| &matrix[start..start + length]);
        let [p, q, r, s] = four.map(|(_, weight)| weight);
        for row in 0..length {
            target[row] -= (p * a[row] + q * b[row]) + (r * c[row] + s * d[row]);
        }
    }
    for &(start, weight) in rest {
        for (value, entry) in target.iter_mut().zip(&matrix[start..start + length]) {
            *value -= weight * entry;
        }
    }
}

/// The largest magnitude.
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| if value.abs() > most { value.abs() } else { most })
}
