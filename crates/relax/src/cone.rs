//! Second-order cones, disaggregated as by Vielma, Dunning, Huchette and Lubin (2017).

use crate::{Cut, Formulation, Operand, Operation, Univariate};

/// Cones with more parts than this get a column for each part's share.
pub(crate) const MOST_JOINT_PARTS: usize = 3;

/// `constant^2 + sum of part^2 <= left * right`, where both factors are nonnegative.
#[derive(Clone, Debug)]
pub struct Cone {
    pub(crate) parts: Vec<Operand>,
    pub(crate) left: Operand,
    pub(crate) right: Operand,
    /// Empty, or per part a column that is at least `part^2 / left`. They add up to at most `right`.
    pub(crate) shares: Vec<usize>,
}

impl Cone {
    /// The cone `entries + constant <= left * right`, if the left-hand side is a sum of squares.
    pub(crate) fn below(
        formulation: &Formulation,
        entries: &[(usize, f64)],
        constant: f64,
        left: Operand,
        right: Operand,
    ) -> Option<Self> {
        let part = |&(column, weight): &(usize, f64)| {
            square_root_of(formulation, column).filter(|_| weight > 0.0).map(|base| base.times(weight.sqrt()))
        };
        let mut parts: Vec<Operand> = entries.iter().map(part).collect::<Option<_>>()?;
        if parts.is_empty() || constant < 0.0 {
            return None;
        }
        if constant > 0.0 {
            parts.push(Operand { column: left.column, scale: 0.0, shift: constant.sqrt() });
        }
        Some(Self { parts, left, right, shares: Vec::new() })
    }

    /// The cone that the row `entries <= upper` states, if it does.
    pub(crate) fn of_row(formulation: &Formulation, entries: &[(usize, f64)], upper: f64) -> Option<Self> {
        let (negative, squares): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| entry.1 < 0.0);
        let [(column, weight)] = negative[..] else { return None };
        let (left, right) = match formulation.term_of(column)?.operation {
            Operation::Univariate(univariate, base) if univariate == Univariate::SQUARE => {
                (base.times((-weight).sqrt()), base.times((-weight).sqrt()))
            }
            Operation::Product(a, b) if formulation.is_binary(b) => {
                (Operand::plain(b), Operand::plain(a).times(-weight))
            }
            Operation::Product(a, b) => (Operand::plain(a), Operand::plain(b).times(-weight)),
            _ => return None,
        };
        let nonnegative = |factor: Operand| factor.range(&formulation.bounds).lower >= 0.0;
        let sign =
            [1.0, -1.0].into_iter().find(|&s| nonnegative(left.times(s)) && nonnegative(right.times(s)))?;
        Self::below(formulation, &squares, -upper, left.times(sign), right.times(sign))
    }

    /// The columns that it reads.
    pub fn columns(&self) -> impl Iterator<Item = usize> + '_ {
        self.parts
            .iter()
            .filter(|part| part.scale != 0.0)
            .chain([&self.left, &self.right])
            .map(|part| part.column)
    }

    pub(crate) fn share(&self, part: usize, point: &[f64]) -> f64 {
        let left = self.left.value(point);
        let share = if left > 0.0 { self.parts[part].value(point).powi(2) / left } else { 0.0 };
        share.min(self.right.value(point).max(0.0))
    }

    /// By how much `point` lies outside, as a distance.
    pub fn violation(&self, point: &[f64]) -> f64 {
        0.5 * (self.radius(point) - self.left.value(point) - self.right.value(point))
    }

    fn radius(&self, point: &[f64]) -> f64 {
        let squares: f64 = self.parts.iter().map(|part| part.value(point).powi(2)).sum();
        (4.0 * squares + (self.left.value(point) - self.right.value(point)).powi(2)).sqrt()
    }

    /// Gives `offer` the tangents at the point of the cone's surface that `point` projects to.
    pub fn tangents(&self, point: &[f64], cut: &mut Cut, mut offer: impl FnMut(&mut Cut)) {
        let divisor = self.radius(point) + self.left.value(point) - self.right.value(point);
        if divisor > 1e-12 {
            self.cuts(
                |part| (2.0 * self.parts[part].value(point) / divisor).clamp(-1e4, 1e4),
                cut,
                &mut offer,
            );
        }
    }

    /// Gives `offer` tangents that bound each part by the factors.
    pub fn first_tangents(&self, cut: &mut Cut, mut offer: impl FnMut(&mut Cut)) {
        for sign in [1.0, -1.0] {
            if !self.shares.is_empty() {
                self.cuts(|_| sign / (self.parts.len() as f64).sqrt(), cut, &mut offer);
                continue;
            }
            for axis in 0..self.parts.len() {
                self.cuts(|part| if part == axis { sign } else { 0.0 }, cut, &mut offer);
            }
        }
    }

    /// For every `r`, `part^2 / left` is at least `2 r part - r^2 left`.
    fn cuts(&self, ratio: impl Fn(usize) -> f64, cut: &mut Cut, offer: &mut impl FnMut(&mut Cut)) {
        cut.clear();
        for (index, &part) in self.parts.iter().enumerate() {
            let ratio = Some(ratio(index)).filter(|ratio| ratio.abs() > 1e-6).unwrap_or(0.0);
            cut.add(part, 2.0 * ratio);
            cut.add(self.left, -ratio * ratio * (1.0 + 1e-14));
            if let Some(&share) = self.shares.get(index) {
                cut.entries.push((share, -1.0));
                offer(cut);
                cut.clear();
            }
        }
        if self.shares.is_empty() {
            cut.add(self.right, -1.0);
            offer(cut);
        }
    }
}

/// The operand that `column` is the square of.
fn square_root_of(formulation: &Formulation, column: usize) -> Option<Operand> {
    match formulation.term_of(column).map(|term| &term.operation) {
        Some(&Operation::Univariate(univariate, base)) if univariate == Univariate::SQUARE => Some(base),
        _ => formulation.is_binary(column).then(|| Operand::plain(column)),
    }
}
