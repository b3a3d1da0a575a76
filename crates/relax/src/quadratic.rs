//! Quadratic forms: convex blocks become sums of squares, and the rest one column per product.
//!
//! Tangents to separate squares approximate a convex block with far fewer cuts than tangent
//! planes to the whole (Hijazi, Bonami and Ouorou 2014).

use std::collections::BTreeSet;

use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;

use sleuth_model::tolerance::{MOST_CANCELLED, NEARLY_ZERO, NEGLIGIBLE};

use crate::build::Builder;
use crate::form::Form;
use crate::{Operand, Sides, Univariate};

pub(crate) type Entry = ((usize, usize), f64);
/// A weight, and the linear function that is squared.
pub(crate) type Square = (f64, Vec<(usize, f64)>);

/// Per column and exponent, the places in a form of the squares of that power, and their operands.
type LoneSquares = FxHashMap<(usize, OrderedFloat<f64>), Vec<(usize, Operand)>>;

/// The most arithmetic to spend on factorising one block.
const MOST_WORK: usize = 20_000_000;

impl Builder<'_> {
    /// `form` as a linear function of columns. `locks` are the sides on which it will be estimated.
    pub fn linearize(&mut self, mut form: Form, locks: Sides) -> Form {
        let mut quadratic = self.extract_entropies(&mut form);
        let sign = if locks.under { 1.0 } else { -1.0 };
        if self.options.structure && locks.under != locks.over {
            self.pair_entropies(&mut form, &mut quadratic, sign);
        }
        let mut lone_squares = None;
        for block in blocks(quadratic) {
            let formulation = &self.formulation;
            let exact = |&((i, j), _): &Entry| i == j || formulation.is_binary(i) || formulation.is_binary(j);
            let worthwhile = self.options.structure && locks.under != locks.over && !block.iter().all(exact);
            let factorise = || {
                sum_of_squares(&block, sign).or_else(|| {
                    let lone = lone_squares.get_or_insert_with(|| self.lone_squares(&form, sign));
                    self.absorb_squares(&block, sign, lone, &mut form)
                })
            };
            if let Some(squares) = worthwhile.then(factorise).flatten() {
                form.add(&self.squares(squares), sign);
                continue;
            }
            form.add(&self.products(&block), 1.0);
            if self.options.structure && locks.under != locks.over {
                self.add_shifted_row(&block, sign);
            }
        }
        form.merged()
    }

    /// The linear entries of `sign * form` that are positive multiples of a square, such as
    /// `(x - 1)^2` or `x^4`.
    fn lone_squares(&self, form: &Form, sign: f64) -> LoneSquares {
        let mut found = LoneSquares::default();
        for (place, &(column, weight)) in form.linear.iter().enumerate() {
            let Some((base, p)) = self.formulation.power_of(column) else { continue };
            let fits =
                (p == 2.0 || base.is_plain()) && (weight * base.shift * base.shift).abs() <= MOST_CANCELLED;
            if sign * weight > 0.0 && fits {
                found.entry((base.column, (0.5 * p).into())).or_default().push((place, base));
            }
        }
        found
    }

    /// If the lone squares of its columns make `sign * block` semidefinite, takes them out of `form`
    /// and returns the squares of the sum.
    fn absorb_squares(
        &self,
        block: &[Entry],
        sign: f64,
        lone: &LoneSquares,
        form: &mut Form,
    ) -> Option<Vec<Square>> {
        if lone.is_empty() {
            return None;
        }
        let columns: BTreeSet<usize> = block.iter().flat_map(|&((i, j), _)| [i, j]).collect();
        let (mut sum, mut places) = (Form::default(), Vec::new());
        for column in columns {
            let as_power = self.formulation.power_of(column).filter(|power| power.0.is_plain());
            let keys =
                as_power.map(|(base, p)| (base.column, p.into())).into_iter().chain([(column, 1.0.into())]);
            for &(place, base) in keys.filter_map(|key| lone.get(&key)).flatten() {
                let base = Form::from(Operand { column, ..base });
                sum.add(&base.times(&base), form.linear[place].1);
                places.push(place);
            }
        }
        places.first()?;
        sum.quadratic.extend_from_slice(block);
        let mut sum = sum.merged();
        let squares = sum_of_squares(&std::mem::take(&mut sum.quadratic), sign)?;
        places.into_iter().for_each(|place| form.linear[place].1 = 0.0);
        form.add(&sum, 1.0);
        Some(squares)
    }

    pub fn squares(&mut self, squares: Vec<Square>) -> Form {
        let mut sum = Form::default();
        for (weight, linear) in squares {
            let square = self.power(Form { linear, ..Form::default() }.merged(), 2.0);
            sum.add(&self.linearize(square, Sides::BOTH), weight);
        }
        sum
    }

    /// One column for each entry.
    pub fn products(&mut self, entries: &[Entry]) -> Form {
        let column = |&((i, j), weight): &Entry| match (i == j, self.formulation.is_binary(i)) {
            (true, true) => (i, weight),
            (true, false) => (self.univariate_column(Univariate::SQUARE, Operand::plain(i)), weight),
            (false, _) => (self.product_column(i, j), weight),
        };
        Form { linear: entries.iter().map(column).collect(), ..Form::default() }
    }
}

/// Splits entries into groups that share no column.
fn blocks(entries: Vec<Entry>) -> Vec<Vec<Entry>> {
    fn root(parents: &mut FxHashMap<usize, usize>, mut column: usize) -> usize {
        while let Some(&parent) = parents.get(&column) {
            let next = parents.get(&parent).copied().unwrap_or(parent);
            parents.insert(column, next);
            column = next;
        }
        column
    }
    let mut parents = FxHashMap::default();
    for &((i, j), _) in &entries {
        let (a, b) = (root(&mut parents, i), root(&mut parents, j));
        if a != b {
            parents.insert(a.max(b), a.min(b));
        }
    }
    let mut keyed: Vec<_> = entries.into_iter().map(|entry| (root(&mut parents, entry.0.0), entry)).collect();
    keyed.sort_by_key(|entry| entry.0);
    keyed.chunk_by(|a, b| a.0 == b.0).map(|block| block.iter().map(|entry| entry.1).collect()).collect()
}

/// `sign * block` as positively weighted squares of linear functions, if it is semidefinite: a
/// sparse LDL factorisation that takes the least connected pivot, and nearly vanished ones last.
pub(crate) fn sum_of_squares(block: &[Entry], sign: f64) -> Option<Vec<Square>> {
    let mut diagonal: FxHashMap<usize, f64> = FxHashMap::default();
    let mut rows: FxHashMap<usize, FxHashMap<usize, f64>> = FxHashMap::default();
    for &((i, j), weight) in block {
        if i == j {
            diagonal.insert(i, sign * weight);
        } else {
            rows.entry(i).or_default().insert(j, 0.5 * sign * weight);
            rows.entry(j).or_default().insert(i, 0.5 * sign * weight);
        }
    }
    if !rows.keys().all(|column| diagonal.get(column).is_some_and(|&value| value > 0.0)) {
        return None;
    }
    let original = diagonal.clone();
    let rank = |column: usize, pivot: f64, degree: usize| {
        let lost_digits = (original[&column] / pivot.max(NEARLY_ZERO)).log10() as u32;
        (lost_digits / 2, degree, lost_digits, column)
    };
    let mut queue: BTreeSet<_> =
        rows.iter().map(|(&column, row)| rank(column, diagonal[&column], row.len())).collect();
    let (mut squares, mut work) = (Vec::new(), 0);
    while let Some((.., column)) = queue.pop_first() {
        let pivot = diagonal[&column];
        let mut row: Vec<(usize, f64)> = rows.remove(&column)?.into_iter().collect();
        row.sort_by_key(|entry| entry.0);
        let is_noise = |other: usize, value: f64| {
            value.abs() <= NEGLIGIBLE * (original[&column] * original[&other]).sqrt()
        };
        let vanished = is_noise(column, pivot);
        work += row.len() * row.len();
        if work > MOST_WORK
            || if vanished { !row.iter().all(|&(j, value)| is_noise(j, value)) } else { pivot < 0.0 }
        {
            return None;
        }
        for &(i, a) in &row {
            let (other, own) = (rows.get_mut(&i)?, diagonal.get_mut(&i)?);
            queue.remove(&rank(i, *own, other.len()));
            other.remove(&column);
            if !vanished {
                *own -= a * a / pivot;
                for &(j, b) in row.iter().filter(|entry| entry.0 != i) {
                    *other.entry(j).or_insert(0.0) -= a * b / pivot;
                }
            }
            queue.insert(rank(i, *own, other.len()));
        }
        if !vanished {
            let kept = row.iter().filter(|&&(j, value)| !is_noise(j, 100.0 * value));
            squares
                .push((pivot, kept.map(|&(j, value)| (j, value / pivot)).chain([(column, 1.0)]).collect()));
        }
    }
    Some(squares)
}
