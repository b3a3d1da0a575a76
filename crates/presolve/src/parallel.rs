//! Merges rows whose functions are multiples of each other.

use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashMap, FxHasher};
use sleuth_model::tolerance::{DATA_ROUNDING, HUGE};
use sleuth_model::{Interval, Node};

use crate::state::{Outcome, State, quotient};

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
            // Among large integers, the last digit counts.
            let (row, other) = (&self.rows[kept], &self.rows[gone]);
            let sides = [row.sides.lower, row.sides.upper, other.sides.lower, other.sides.upper];
            let sizes = self.terms(kept).map(|term| term.1 * term.1).chain(sides.map(f64::abs));
            let is_large = (sizes.filter(|size| size.is_finite()).fold(0.0, f64::max) > HUGE) && row.discrete;
            let share = if is_large { 0.0 } else { DATA_ROUNDING };
            let same = |(a, b): ((usize, f64), (usize, f64))| {
                a.0 == b.0 && a.1.mul_add(ratio, -b.1).abs() <= share * b.1.abs()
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
        let allowed = row.allowed().intersect(quotient(other.allowed(), ratio));
        if allowed.is_empty() {
            return Err(self.violated(gone));
        }
        if sides.is_empty() || sides.width() <= DATA_ROUNDING * sides.magnitude().min(HUGE) {
            sides = Interval::point(allowed.clamp(sides.middle()));
        }
        let tolerance = row.tolerance.min(other.tolerance / ratio.abs());
        (self.rows[kept].sides, self.rows[kept].tolerance) = (sides, tolerance);
        self.remove_row(gone);
        self.count("parallel rows");
        Ok(())
    }
}
