//! Reading columns back as the sums, quotients and logarithms that they stand for.

use std::f64::consts::LOG10_E;

use sleuth_model::Unary;
use sleuth_model::tolerance::ACCUMULATED_ROUNDING;

use crate::form::Form;
use crate::{Definition, Formulation, Operand, Operation, Univariate};

/// `sum`, or zero if it is but the rounding error of terms of this `size`.
pub(crate) fn unless_cancelled(sum: f64, size: f64) -> f64 {
    if sum.abs() <= ACCUMULATED_ROUNDING * size && size.is_finite() { 0.0 } else { sum }
}

impl Form {
    /// The weighted sum of linear forms, without the numbers that cancel but for rounding.
    pub fn combination(parts: &[(&Self, f64)]) -> Self {
        let (mut sum, mut sizes) = (Self::default(), Self::default());
        for &(form, weight) in parts {
            sum.add(form, weight);
            sizes.linear.extend(form.linear.iter().map(|entry| (entry.0, (entry.1 * weight).abs())));
            sizes.constant += (form.constant * weight).abs();
        }
        [&mut sum, &mut sizes].into_iter().for_each(|form| sleuth_model::sum_repeats(&mut form.linear));
        for (entry, size) in sum.linear.iter_mut().zip(&sizes.linear) {
            entry.1 = unless_cancelled(entry.1, size.1);
        }
        Self { constant: unless_cancelled(sum.constant, sizes.constant), ..sum.merged() }
    }

    /// The factor and the constant for which this linear form is `factor * other + constant`.
    pub fn in_terms_of(&self, other: &Self) -> Option<(f64, f64)> {
        let (own, its) = (self.linear.first()?, other.linear.first()?);
        let factor = (own.0 == its.0 && self.linear.len() == other.linear.len()).then(|| own.1 / its.1)?;
        let rest = Self::combination(&[(self, 1.0), (other, -factor)]);
        (rest.linear.is_empty() && factor.is_normal()).then_some((factor, rest.constant))
    }

    /// The factor by which this linear form is a multiple of `other`.
    pub fn multiple_of(&self, other: &Self) -> Option<f64> {
        self.in_terms_of(other).filter(|found| found.1 == 0.0).map(|found| found.0)
    }
}

impl Formulation {
    /// A linear form with the summands of each column that stands for a sum.
    pub(crate) fn expanded(&self, form: &Form) -> Form {
        // A multiple of a sum can be a column of its own. Deeper ones are the long parts of nested sums.
        self.expanded_once(&self.expanded_once(form))
    }

    fn expanded_once(&self, form: &Form) -> Form {
        let mut sum = Form::constant(form.constant);
        for &(column, weight) in &form.linear {
            let itself = [(column, 1.0)];
            let summands = self.summands_of(column).unwrap_or(&itself);
            sum.linear.extend(summands.iter().map(|summand| (summand.0, summand.1 * weight)));
            if let Definition::Row(row) = self.columns[column].definition {
                sum.constant -= weight * self.rows[row].sides.lower;
            }
        }
        sum.merged()
    }

    /// The argument of `column` if it is a logarithm, and its factor to the natural one.
    pub(crate) fn logarithm_in(&self, column: usize) -> Option<(Operand, f64)> {
        match self.term_of(column)?.as_univariate()? {
            (Univariate::Plain(Unary::Log), argument) => Some((argument, 1.0)),
            (Univariate::Plain(Unary::Log10), argument) => Some((argument, LOG10_E)),
            _ => None,
        }
    }

    /// The ways to read `operand` as a numerator over a denominator, both expanded.
    pub(crate) fn fractions(&self, operand: Operand) -> impl Iterator<Item = [Form; 2]> + use<> {
        let parts =
            match (self.term_of(operand.column).map(|term| &term.operation), self.power_of(operand.column)) {
                (Some(&Operation::Quotient(a, b)), _) => Some([Form::column(a), Form::column(b)]),
                (_, Some((base, -1.0))) => Some([Form::constant(1.0), base.into()]),
                _ => None,
            };
        let proper = parts.map(|parts| {
            let [top, bottom] = parts.map(|part| self.expanded(&part));
            [Form::combination(&[(&top, operand.scale), (&bottom, operand.shift)]), bottom]
        });
        proper.into_iter().chain([[self.expanded(&operand.into()), Form::constant(1.0)]])
    }
}
