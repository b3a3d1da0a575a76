//! Merges rows whose functions are multiples of each other.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};
use sleuth_model::{Interval, Node};

use crate::rows::quotient;
use crate::state::{Outcome, State};

impl State<'_> {
    pub fn merge_parallel_rows(&mut self) -> Outcome {
        let mut first_with: FxHashMap<u64, usize> = FxHashMap::default();
        for i in 1..self.rows.len() {
            self.work += 1 + self.rows[i].linear.len() as u64;
            let Some((_, lead)) = self.terms(i).next().filter(|term| term.1 != 0.0) else { continue };
            let mut hasher = FxHasher::default();
            self.terms(i).for_each(|(key, a)| (key, ((a / lead) as f32).to_bits()).hash(&mut hasher));
            let known = first_with.entry(hasher.finish()).or_insert(i);
            let Some((_, other_lead)) = self.terms(*known).next().filter(|_| *known != i) else { continue };
            // The row with the larger coefficients stays, so that no violation is magnified.
            let (kept, gone, ratio) = match lead.abs() > other_lead.abs() {
                true => (i, *known, other_lead / lead),
                false => (*known, i, lead / other_lead),
            };
            let same = |(a, b): ((usize, f64), (usize, f64))| {
                a.0 == b.0 && (a.1 * ratio - b.1).abs() <= 1e-15 * b.1.abs()
            };
            if self.terms(kept).count() == self.terms(gone).count()
                && self.terms(kept).zip(self.terms(gone)).all(same)
            {
                self.merge_rows(kept, gone, ratio)?;
                *known = kept;
            }
        }
        Ok(())
    }

    /// The linear terms of a row, and then its nonlinear summands under keys of their own.
    fn terms(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let row = &self.rows[i];
        let (summands, lone): (&[_], _) = match row.nonlinear.map(|root| self.graph.node(root)) {
            Some(Node::Sum(summands, _)) => (summands, None),
            _ => (&[], row.nonlinear.map(|root| (root, 1.0))),
        };
        let nonlinear = summands.iter().map(|term| (term.0, term.1.0)).chain(lone);
        row.linear.iter().copied().chain(nonlinear.map(|(id, a)| (self.columns.len() + id.index(), a)))
    }

    /// The function of row `gone` is `ratio` times that of row `kept`.
    fn merge_rows(&mut self, kept: usize, gone: usize, ratio: f64) -> Outcome {
        let (row, other) = (&self.rows[kept], &self.rows[gone]);
        let other_sides = quotient(other.sides, ratio);
        let mut sides = row.sides.intersect(other_sides);
        let allowed = (row.sides + row.tolerance).intersect(quotient(other.sides + other.tolerance, ratio));
        if allowed.is_empty() {
            return Err(self.violated(gone));
        }
        if sides.is_empty() || sides.width() <= 1e-15 * sides.magnitude().min(1e9) {
            sides = Interval::point(allowed.clamp(sides.middle()));
        }
        let tolerance = row.tolerance.intersect(quotient(other.tolerance, ratio));
        (self.rows[kept].sides, self.rows[kept].tolerance) = (sides, tolerance);
        self.remove_row(gone);
        self.count("parallel rows");
        Ok(())
    }
}
