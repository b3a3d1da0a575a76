//! `x log x` and `x log(x / y)` in their many spellings, as in Gibbs energies and divergences.
//!
//! As a product, such a term has no finite range near zero and shows no convexity.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sleuth_model::{ExprId, Interval, Problem, Unary};

use crate::build::Builder;
use crate::convexity::Monomial;
use crate::form::Form;
use crate::homogeneous::Homogeneous;
use crate::matching::unless_cancelled;
use crate::quadratic::Entry;
use crate::{Definition, Formulation, LinearRow, Operand, Operation, Term, Univariate};

/// The factors of a longer product are not searched for pairs.
const MOST_FACTORS: usize = 12;

/// Per variable that a linear equation makes a positive combination of others, the first such row.
fn total_rows(problem: &Problem) -> FxHashMap<usize, usize> {
    let mut totals = FxHashMap::default();
    for (index, row) in problem.rows.iter().enumerate() {
        let is_sum = row.sides.is_point() && row.function.nonlinear.is_none();
        for sign in [1.0, -1.0].into_iter().filter(|_| is_sum) {
            let mut opposed = row.function.linear.iter().filter(|entry| entry.1 * sign > 0.0);
            if let (Some(total), None) = (opposed.next(), opposed.next()) {
                totals.entry(total.0).or_insert(index);
            }
        }
    }
    totals
}

impl Formulation {
    /// Whether one of the `entries` is a logarithm or an entropy or, with `descends`, a product with one.
    fn has_logarithm(&self, entries: &[(usize, f64)], descends: bool) -> bool {
        let is_inside = |j: usize| self.has_logarithm(self.summands_of(j).unwrap_or(&[(j, 1.0)]), false);
        entries.iter().any(|entry| match self.term_of(entry.0).map(|term| &term.operation) {
            Some(&Operation::Product(a, b)) => descends && (is_inside(a) || is_inside(b)),
            Some(Operation::Univariate(Univariate::XLogX, _)) => true,
            Some(_) | None => self.logarithm_in(entry.0).is_some(),
        })
    }
}

impl Builder<'_> {
    /// The logarithm of `argument` as a sum, if that is a quotient of three or more nonnegative factors,
    /// as a partial pressure is. An amount among them can then be found.
    pub fn split_logarithm(&mut self, argument: ExprId) -> Option<Form> {
        let Monomial { coefficient, factors } =
            self.convexity.monomial(argument).filter(|_| !self.in_fragile)?;
        let is_factor =
            |&(id, _): &(ExprId, f64)| self.convexity.is_affine(id) && self.convexity.range(id).lower >= 0.0;
        let is_quotient = [1.0, -1.0].iter().all(|sign| factors.iter().any(|factor| factor.1 * sign > 0.0));
        (factors.len() >= 3 && is_quotient && factors.iter().all(is_factor) && coefficient.ln().is_finite())
            .then(|| {
                Form::combination(&[
                    (&self.logarithm_of(&factors), 1.0),
                    (&Form::constant(coefficient.ln()), 1.0),
                ])
            })
    }

    /// Replaces each two linear `factors` that hold an entropy by their product.
    pub fn multiply_entropies(&mut self, factors: &mut Vec<Form>) {
        let count = if factors.len() <= MOST_FACTORS { factors.len() } else { 0 };
        for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))).filter(|(i, j)| i != j) {
            if let Some(product) = self.entropy_product(&factors[i], &factors[j], true) {
                factors.remove(i.max(j));
                factors.remove(i.min(j));
                self.multiply_entropies(factors);
                return factors.push(product);
            }
        }
    }

    /// `amount * potential`, if that holds an entropy. With `descends`, one is also sought in the
    /// products within `potential`, as in `n (h + T log(n))`.
    fn entropy_product(&mut self, amount: &Form, potential: &Form, descends: bool) -> Option<Form> {
        let mut rest =
            self.formulation.has_logarithm(&potential.linear, descends).then(|| potential.clone())?;
        let own = self.formulation.expanded(amount);
        let mut parts = self.take_logarithms(&own, &mut rest);
        // The numerator of the fraction `operand`, its denominator, and the amount's ratio to that.
        let over_amount = |builder: &Self, operand: Operand| {
            let [top, bottom] = builder.formulation.fractions(operand).next()?;
            let factor =
                own.multiple_of(&bottom).filter(|_| !builder.in_fragile && !top.linear.is_empty())?;
            Some((top, bottom, factor))
        };
        for (column, weight) in &mut rest.linear {
            let operation = self.formulation.term_of(*column).map(|term| term.operation.clone());
            let part = match operation {
                // A total times the entropy of a mole fraction.
                Some(Operation::Univariate(Univariate::XLogX, fraction)) => over_amount(self, fraction)
                    .map(|(top, bottom, factor)| self.relative_entropy(&top, &bottom).scaled(factor)),
                Some(Operation::Product(a, b)) if descends && !self.in_fragile => {
                    [(a, b), (b, a)].into_iter().find_map(|(factor, inner)| {
                        let inner = self.formulation.expanded(&Form::column(inner));
                        let entropy = self.entropy_product(amount, &inner, false)?;
                        Some(self.multiply(vec![Form::column(factor), entropy], 1.0))
                    })
                }
                Some(_) | None => None,
            };
            parts.extend(part.map(|part| (part, std::mem::take(weight))));
        }
        parts.first()?;
        for (column, weight) in &mut rest.linear {
            let numerator = over_amount(self, Operand::plain(*column));
            parts.extend(numerator.map(|(top, _, factor)| (top, factor * std::mem::take(weight))));
        }
        let mut product = self.multiply(vec![amount.clone(), rest.merged()], 1.0);
        parts.iter().for_each(|(part, weight)| product.add(part, *weight));
        Some(product.merged())
    }

    /// Takes the logarithms of the amount `own`, and of quotients with it, out of `rest`. Returns their
    /// products with it, and the weights of these.
    fn take_logarithms(&mut self, own: &Form, rest: &mut Form) -> Vec<(Form, f64)> {
        let logarithm = |(place, entry): (usize, &(usize, f64))| {
            self.formulation.logarithm_in(entry.0).map(|(argument, unit)| (place, argument, unit))
        };
        let logarithms: Vec<_> = rest.linear.iter().enumerate().filter_map(logarithm).collect();
        let mut parts = Vec::new();
        for &(place, argument, unit) in &logarithms {
            // The logarithm is `sign * log(amount / reference)`.
            let read = |[top, bottom]: [Form; 2]| {
                let mut ways = [(1.0, &top, &bottom), (-1.0, &bottom, &top)].into_iter();
                ways.find_map(|(sign, near, far)| Some((sign, own.multiple_of(near)?, far.clone())))
            };
            let Some((sign, factor, reference)) = self.formulation.fractions(argument).find_map(read) else {
                continue;
            };
            let is_rounded = factor.abs() != 1.0 || unit != 1.0;
            if (self.in_fragile && is_rounded) || (reference.linear.is_empty() && reference.constant == 0.0) {
                continue;
            }
            let reference = reference.scaled(factor);
            let mut weight = sign * unit * std::mem::take(&mut rest.linear[place].1);
            // As in `n (log(n) - log(total))`.
            for &(other, total, unit) in logarithms.iter().filter(|_| reference.linear.is_empty()) {
                let (opposed, total) =
                    (-unit * rest.linear[other].1, self.formulation.expanded(&total.into()));
                if opposed * weight > 0.0 && own.multiple_of(&total).is_none() {
                    let share = weight.abs().min(opposed.abs()).copysign(weight);
                    parts.push((self.relative_entropy(own, &total.scaled(reference.constant)), share));
                    rest.linear[other].1 = unless_cancelled(share - opposed, share.abs()) / unit;
                    weight = unless_cancelled(weight - share, share.abs());
                }
            }
            if weight != 0.0 {
                parts.push((self.relative_entropy(own, &reference), weight));
            }
        }
        parts
    }

    /// `amount * log(amount / reference)`. Multiples of the same columns share one term.
    fn relative_entropy(&mut self, amount: &Form, reference: &Form) -> Form {
        let (mut form, factor, top);
        if reference.linear.is_empty() {
            let ratio = self.operand(amount.scaled(reference.constant.recip()));
            if ratio.shift != 0.0 || ratio.scale < 0.0 || self.in_fragile {
                return self.univariate(Univariate::XLogX, ratio).scaled(reference.constant);
            }
            (top, factor) = (ratio.times(reference.constant), ratio.scale);
            form = self.univariate(Univariate::XLogX, Operand::plain(top.column));
        } else {
            let [a, b] = [amount, reference].map(|form| self.multiple(form.clone()));
            if a.scale * b.scale < 0.0 || a.column == b.column || self.in_fragile {
                return Form::column(self.entropy_column(amount.clone(), reference.clone()));
            }
            (top, factor) = (a, a.scale / b.scale);
            form = Form::column(self.entropy_column(Form::column(a.column), Form::column(b.column)));
        }
        form.linear.push((top.column, factor.ln()));
        form.scaled(top.scale)
    }

    /// The term itself. Where a total may vanish, only a row that says that it holds the amount bounds
    /// the term from above.
    fn entropy_column(&mut self, amount: Form, total: Form) -> usize {
        let known = self.formulation.columns.len();
        let (column, [a, b]) = self.homogeneous_column(Homogeneous::RelativeEntropy, amount, total);
        let bounds = &self.formulation.bounds;
        if column < known || bounds[b].lower > 0.0 || bounds[a].lower < 0.0 {
            return column;
        }
        let (own, total) = (self.formulation.expanded(&Form::column(a)), self.parts_of(Operand::plain(b)));
        let Some(&(first, weight)) = own.linear.first() else { return column };
        let share = total.linear.iter().find(|entry| entry.0 == first).map_or(0.0, |entry| entry.1 / weight);
        let rest = Form::combination(&[(&total, 1.0), (&own, -share)]);
        let range = rest.linear.iter().fold(Interval::point(rest.constant), |sum, e| sum + bounds[e.0] * e.1);
        if share > 0.0 && range.lower >= 0.0 {
            let slope = Unary::Log.image(Interval::point(share)).lower;
            let entries = Form { linear: vec![(a, slope), (column, 1.0)], ..Form::default() }.merged().linear;
            self.formulation.rows.push(LinearRow { entries, sides: Interval::at_most(0.0), in_lp: true });
        }
        column
    }

    /// `total` as the sum that its column stands for, or that an equation of the problem makes it.
    fn parts_of(&self, total: Operand) -> Form {
        let totals = self.totals.get_or_init(|| total_rows(self.problem));
        let Some(row) = totals.get(&total.column).map(|&row| &self.problem.rows[row]) else {
            return self.formulation.expanded(&total.into());
        };
        let (linear, constant) = (row.function.linear.clone(), row.function.constant - row.sides.lower);
        let weight = linear.iter().find(|entry| entry.0 == total.column).map_or(1.0, |entry| entry.1);
        let zero = Form { linear, constant, ..Form::default() };
        Form::combination(&[(&total.into(), 1.0), (&zero, -total.scale / weight)])
    }

    /// Joins each `n log n` in `sign * form` with a `-n log(total)` among the `products`, or with its
    /// share of a `-total log(total)`. The difference is convex, and its parts are not.
    pub fn pair_entropies(&mut self, form: &mut Form, products: &mut Vec<Entry>, sign: f64) {
        let argument = |builder: &Self, column: usize| {
            let (function, argument) = builder.formulation.term_of(column)?.as_univariate()?;
            (function == Univariate::XLogX).then_some(argument)
        };
        if self.in_fragile || !form.linear.iter().any(|entry| argument(self, entry.0).is_some()) {
            return;
        }
        crate::form::merge(&mut form.linear);
        let entropies: Vec<_> = (0..form.linear.len())
            .filter_map(|place| Some((place, argument(self, form.linear[place].0)?)))
            .collect();
        let plain = entropies.iter().filter(|entropy| entropy.1.is_plain());
        let places: FxHashMap<usize, usize> = plain.map(|&(place, amount)| (amount.column, place)).collect();
        let available = |form: &Form, amount| places.get(&amount).map_or(0.0, |&at| sign * form.linear[at].1);
        let pair = |builder: &mut Self, form: &mut Form, amount: usize, total: Operand, share: f64| {
            form.linear[places[&amount]].1 = sign * unless_cancelled(available(form, amount) - share, share);
            let total = builder.formulation.expanded(&total.into());
            form.add(&builder.relative_entropy(&Form::column(amount), &total), sign * share);
        };
        for ((i, j), weight) in products.iter_mut() {
            for (amount, logarithm) in [(*i, *j), (*j, *i)] {
                let Some((total, unit)) = self.formulation.logarithm_in(logarithm) else { continue };
                let share = available(form, amount).min(-sign * unit * *weight);
                if share > 0.0 {
                    pair(self, form, amount, total, share);
                    *weight = unless_cancelled(*weight + sign * share / unit, weight.abs());
                }
            }
        }
        products.retain(|entry| entry.1 != 0.0);
        for (place, total) in entropies {
            let (weight, parts) = (-sign * form.linear[place].1, self.parts_of(total));
            let is_covered = |&(amount, factor): &(usize, f64)| {
                let share = weight * factor;
                share > 0.0 && unless_cancelled(available(form, amount) - share, share) >= 0.0
            };
            if weight > 0.0 && parts.constant >= 0.0 && parts.linear.iter().all(is_covered) {
                form.linear[place].1 = 0.0;
                parts.linear.iter().for_each(|part| pair(self, form, part.0, total, weight * part.1));
                if parts.constant > 0.0 {
                    let logarithm = self.univariate(Univariate::Plain(Unary::Log), total);
                    form.add(&logarithm, -sign * weight * parts.constant);
                }
            }
        }
    }

    /// Takes the products out of `form`. Those that add up to `s log s` for a sum `s`, as in mixing
    /// energies, become that one convex term in the linear part.
    pub fn extract_entropies(&mut self, form: &mut Form) -> Vec<Entry> {
        let mut by_logarithm: BTreeMap<usize, (Operand, Vec<(usize, f64)>)> = BTreeMap::new();
        let mut rest = Vec::new();
        for entry @ ((i, j), weight) in std::mem::take(&mut form.quadratic) {
            if let Some((Univariate::Plain(Unary::Log), argument)) =
                self.formulation.term_of(j).and_then(Term::as_univariate)
                && self.options.structure
                && i != j
            {
                by_logarithm.entry(j).or_insert((argument, Vec::new())).1.push((i, weight));
            } else {
                rest.push(entry);
            }
        }
        for (logarithm, (argument, mut factors)) in by_logarithm {
            let itself = [(argument.column, 1.0)];
            let is_sum = factors.iter().all(|factor| factor.0 != argument.column);
            let definition = self.formulation.columns[argument.column].definition;
            let homogeneous =
                matches!(definition, Definition::Row(row) if self.formulation.rows[row].sides.lower == 0.0);
            let summands = self
                .formulation
                .summands_of(argument.column)
                .filter(|_| is_sum && homogeneous)
                .unwrap_or(&itself);
            let ratio_of = |&(column, weight): &(usize, f64)| {
                factors.iter().find(|f| f.0 == column).map(|f| f.1 / weight)
            };
            let ratio = summands.first().and_then(ratio_of);
            let matches = |summand| {
                ratio_of(summand).zip(ratio).is_some_and(|(a, b)| unless_cancelled(a - b, b.abs()) == 0.0)
            };
            if let Some(ratio) = ratio.filter(|_| summands.iter().all(matches)) {
                factors.retain(|factor| summands.iter().all(|summand| summand.0 != factor.0));
                // ratio * column = weight * (argument - shift)
                let weight = ratio / argument.scale;
                form.linear.push((logarithm, -weight * argument.shift));
                let entropy = self.univariate(Univariate::XLogX, argument);
                form.add(&entropy, weight);
            }
            rest.extend(factors.into_iter().map(|(column, weight)| ((column, logarithm), weight)));
        }
        rest
    }
}
