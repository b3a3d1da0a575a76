//! Rows that keep a variable below the harmonic mean of two others, as queueing models do.
//!
//! For positive `a`, `b` and `c`, the row `a x y + b x z <= c y z` is the rotated cone
//! `a b x^2 <= (c y - b x) (c z - a x)`. With nonnegative variables both factors are nonnegative,
//! unless `y = z = 0 < x`, which a row `x <= k y` rules out.

use rustc_hash::FxHashSet;
use sleuth_model::{Interval, Problem};

use crate::build::Builder;
use crate::form::Form;
use crate::{Operand, Operation, Univariate};

/// The pairs `(x, y)` for which a row says that `x` is at most a positive multiple of `y`.
pub(crate) fn capped_pairs(problem: &Problem) -> FxHashSet<(usize, usize)> {
    let mut pairs = FxHashSet::default();
    for row in problem.rows.iter().filter(|row| row.function.nonlinear.is_none()) {
        let [first, second] = row.function.linear[..] else { continue };
        for ((x, a), (y, b)) in [(first, second), (second, first)] {
            if a * b < 0.0 && ((row.sides + -row.function.constant) * a.signum()).upper <= 0.0 {
                pairs.insert((x, y));
            }
        }
    }
    pairs
}

impl Builder<'_> {
    /// The left-hand side of the row `form <= 0`, rewritten as a cone if it is of this kind.
    pub fn harmonic_as_cone(&mut self, form: Form) -> Form {
        let Some([(x, c), (y, a), (z, b)]) = self.as_harmonic(&form) else { return form };
        let [left, right] = [(y, b), (z, a)].map(|(column, weight)| {
            let factor = self
                .exact_column(Form { linear: vec![(column, c), (x, -weight)], ..Form::default() }.merged());
            self.formulation.bounds[factor] =
                self.formulation.bounds[factor].intersect(Interval::NONNEGATIVE);
            factor
        });
        let square = self.univariate_column(Univariate::SQUARE, Operand::plain(x));
        let linear = vec![(square, a * b / c), (self.product_column(left, right), -1.0 / c)];
        Form { linear, ..Form::default() }.merged()
    }

    /// The pairs `(x, c)`, `(y, a)` and `(z, b)`.
    fn as_harmonic(&self, form: &Form) -> Option<[(usize, f64); 3]> {
        let mut entries: [(usize, f64); 3] =
            form.linear[..].try_into().ok().filter(|_| self.options.structure)?;
        entries.sort_by(|a, b| a.1.total_cmp(&b.1));
        let factors = |column: usize| {
            let Operation::Product(i, j) = self.formulation.term_of(column)?.operation else { return None };
            Some([i, j])
        };
        let [y, z] = factors(entries[0].0)?;
        let x = factors(entries[1].0)?.into_iter().find(|&column| column != y && column != z)?;
        let weight_with = |other: usize| {
            let is_it = |entry: &&(usize, f64)| {
                factors(entry.0).is_some_and(|pair| pair.contains(&x) && pair.contains(&other))
            };
            entries.iter().find(is_it).map(|entry| entry.1).filter(|&weight| weight > 0.0)
        };
        let nonnegative = [x, y, z].iter().all(|&column| self.formulation.bounds[column].lower >= 0.0);
        let apart = [y, z]
            .iter()
            .any(|&other| self.capped.contains(&(x, other)) || self.formulation.bounds[other].lower > 0.0);
        (entries[0].1 < 0.0 && nonnegative && apart).then_some([
            (x, -entries[0].1),
            (y, weight_with(y)?),
            (z, weight_with(z)?),
        ])
    }
}
