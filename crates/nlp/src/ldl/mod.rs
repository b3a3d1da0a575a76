//! Multifrontal LDL^T of a sparse symmetric indefinite matrix, which reveals the inertia and can
//! be interrupted (Duff and Reid, 1983).

mod front;
mod tree;

use crate::meter::{Interrupted, Meter};
pub(crate) use front::largest;
use front::{Front, Pivot};
use tree::Tree;

const ABSENT: u32 = u32::MAX;

/// What a front leaves to its parent: where it starts on the two stacks, and how many of its
/// first unknowns are delayed pivots.
struct Contribution {
    unknowns: usize,
    values: usize,
    delayed: usize,
}

/// A factorisation, with the memory that the next one reuses.
#[derive(Default)]
pub(crate) struct Ldl {
    pattern: Vec<(u32, u32)>,
    tree: Tree,
    /// For each column of the factor: its unknown, its inverse pivot and its range of entries.
    columns: Vec<(u32, Pivot, std::ops::Range<usize>)>,
    entries: Vec<(u32, f64)>,
    front: Front,
    /// Each unknown's place in the current front.
    places: Vec<u32>,
    contributions: Vec<Contribution>,
    stacked_unknowns: Vec<u32>,
    stacked_values: Vec<f64>,
}

impl Ldl {
    /// About the memory that it holds, with the caller's copies of the matrix.
    pub fn bytes(&self) -> usize {
        let front = self.front.unknowns.len().pow(2);
        100 * self.pattern.len() + 16 * self.entries.len() + 8 * (front + self.stacked_values.capacity())
    }

    /// Prepares for matrices with these entries of one triangle, which include the whole
    /// diagonal. Repeated entries add up. An unchanged pattern keeps its analysis.
    pub fn analyse(
        &mut self,
        dimension: usize,
        pattern: Vec<(u32, u32)>,
        meter: &mut Meter,
    ) -> Result<(), Interrupted> {
        if pattern != self.pattern {
            self.tree = Tree::new(dimension, &pattern, meter)?;
            self.pattern = pattern;
            self.places.resize(dimension, ABSENT);
        }
        Ok(())
    }

    /// Factorises, with pivots at least `threshold` times their columns where possible. Returns
    /// the number of negative eigenvalues, or `None` if the matrix is singular or has more of
    /// them than `most_negatives`.
    pub fn factorise(
        &mut self,
        values: &[f64],
        threshold: f64,
        most_negatives: usize,
        meter: &mut Meter,
    ) -> Result<Option<usize>, Interrupted> {
        self.columns.clear();
        self.entries.clear();
        self.contributions.clear();
        self.stacked_unknowns.clear();
        self.stacked_values.clear();
        let mut negatives = 0;
        for node in 0..self.tree.children.len() {
            let summed = self.assemble(node, values, meter);
            let front = &mut self.front;
            let regular = front.eliminate(summed, threshold, meter)?;
            negatives += front.negatives;
            if !regular || negatives > most_negatives {
                return Ok(None);
            }
            for (column, &inverse) in front.inverses.iter().enumerate() {
                let start = self.entries.len();
                let entries = front.unknowns[column + 1..].iter().zip(front.factor_column(column));
                self.entries
                    .extend(entries.map(|(&row, &value)| (row, value)).filter(|entry| entry.1 != 0.0));
                self.columns.push((front.unknowns[column], inverse, start..self.entries.len()));
            }
            let done = front.inverses.len();
            self.contributions.push(Contribution {
                unknowns: self.stacked_unknowns.len(),
                values: self.stacked_values.len(),
                delayed: summed - done,
            });
            self.stacked_unknowns.extend_from_slice(&front.unknowns[done..]);
            front.contribute(&mut self.stacked_values, meter)?;
        }
        Ok(Some(negatives))
    }

    /// Sums a node's entries and its children's contributions into the front. Returns how many
    /// of the front's unknowns are fully summed.
    fn assemble(&mut self, node: usize, values: &[f64], meter: &mut Meter) -> usize {
        let (front, places) = (&mut self.front, &mut self.places);
        let first_child = self.contributions.len() - self.tree.children[node];
        let children = &self.contributions[first_child..];
        let (unknowns_base, values_base) =
            children.first().map_or((self.stacked_unknowns.len(), self.stacked_values.len()), |child| {
                (child.unknowns, child.values)
            });
        let entries = self.tree.entries.of(node);

        front.unknowns.clear();
        let mut include = |unknown: u32| {
            if places[unknown as usize] == ABSENT {
                places[unknown as usize] = front.unknowns.len() as u32;
                front.unknowns.push(unknown);
            }
            front.unknowns.len()
        };
        let mut summed = 0;
        for &unknown in self.tree.pivots.of(node) {
            summed = include(unknown as u32);
        }
        for child in children {
            for &unknown in &self.stacked_unknowns[child.unknowns..][..child.delayed] {
                summed = include(unknown);
            }
        }
        for unknown in &mut self.stacked_unknowns[unknowns_base..] {
            include(*unknown);
        }
        for &entry in entries {
            include(self.pattern[entry].0);
            include(self.pattern[entry].1);
        }

        front.zero();
        for &entry in entries {
            let (a, b) = self.pattern[entry];
            front.add(places[a as usize] as usize, places[b as usize] as usize, values[entry]);
        }
        for unknown in &mut self.stacked_unknowns[unknowns_base..] {
            *unknown = places[*unknown as usize];
        }
        let size = front.unknowns.len();
        meter.add(40 + size * size / 4 + 4 * entries.len() + self.stacked_values.len() - values_base);
        for child in self.contributions.drain(first_child..).rev() {
            let rows = &self.stacked_unknowns[child.unknowns..];
            let mut next = child.values;
            for (index, &column) in rows.iter().enumerate() {
                for (&row, &value) in rows[index..].iter().zip(&self.stacked_values[next..]) {
                    front.add(row as usize, column as usize, value);
                }
                next += rows.len() - index;
            }
            self.stacked_unknowns.truncate(child.unknowns);
        }
        self.stacked_values.truncate(values_base);
        front.unknowns.iter().for_each(|&unknown| places[unknown as usize] = ABSENT);
        summed
    }

    /// Overwrites a right-hand side with the solution.
    pub fn solve(&self, vector: &mut [f64], meter: &mut Meter) {
        let mut carried = 0.0;
        for (index, (unknown, inverse, range)) in self.columns.iter().enumerate() {
            let value = vector[*unknown as usize];
            for &(row, entry) in &self.entries[range.clone()] {
                vector[row as usize] -= entry * value;
            }
            let mut scaled = carried + inverse.diagonal * value;
            carried = inverse.coupling * value;
            if inverse.coupling != 0.0 {
                scaled += inverse.coupling * vector[self.columns[index + 1].0 as usize];
            }
            vector[*unknown as usize] = scaled;
        }
        for (unknown, _, range) in self.columns.iter().rev() {
            let terms = self.entries[range.clone()].iter();
            let sum: f64 = terms.map(|&(row, entry)| entry * vector[row as usize]).sum();
            vector[*unknown as usize] -= sum;
        }
        meter.add(8 * self.columns.len() + 2 * self.entries.len());
    }

    /// Subtracts the product of the matrix with `vector` from `target`.
    pub fn subtract_product(&self, values: &[f64], vector: &[f64], target: &mut [f64]) {
        for (&(a, b), value) in self.pattern.iter().zip(values) {
            target[a as usize] -= value * vector[b as usize];
            if a != b {
                target[b as usize] -= value * vector[a as usize];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng, rngs::SmallRng};

    #[test]
    fn saddle_point_systems_are_solved_with_the_right_inertia() {
        let mut rng = SmallRng::seed_from_u64(1);
        for _ in 0..200 {
            let rows = rng.random_range(1..40u32);
            let variables = rows + rng.random_range(0..40);
            let dimension = (variables + rows) as usize;
            // Only the variables outside a nonsingular block of the Jacobian have curvature.
            let curvature = |index| f64::from(u8::from((rows..variables).contains(&index)));
            let mut matrix: Vec<_> = (0..variables + rows).map(|i| ((i, i), curvature(i))).collect();
            for row in 0..rows {
                matrix.push(((variables + row, row), 4.0));
                for _ in 0..3 {
                    let column = rng.random_range(0..variables);
                    matrix.push(((variables + row, column), rng.random_range(-1.0..1.0)));
                }
            }
            let (pattern, values): (Vec<_>, Vec<_>) = matrix.into_iter().unzip();
            let mut meter = Meter::new(u64::MAX, &|_| false);
            let mut ldl = Ldl::default();
            ldl.analyse(dimension, pattern, &mut meter).unwrap();
            let negatives = ldl.factorise(&values, 0.01, dimension, &mut meter).unwrap();
            assert_eq!(negatives, Some(rows as usize));
            let mut residual: Vec<f64> = (0..dimension).map(|_| rng.random()).collect();
            let mut solution = residual.clone();
            ldl.solve(&mut solution, &mut meter);
            ldl.subtract_product(&values, &solution, &mut residual);
            assert!(residual.iter().all(|error| error.abs() < 1e-9));
        }
    }

    #[test]
    fn a_long_factorisation_sees_the_stop_signal() {
        let pattern: Vec<_> = (0..300).flat_map(|a| (0..=a).map(move |b| (a, b))).collect();
        let values: Vec<_> = pattern.iter().map(|(a, b)| if a == b { 400.0 } else { 1.0 }).collect();
        let mut ldl = Ldl::default();
        ldl.analyse(300, pattern, &mut Meter::new(u64::MAX, &|_| false)).unwrap();
        assert!(ldl.factorise(&values, 0.01, 0, &mut Meter::new(u64::MAX, &|_| true)).is_err());
    }
}
