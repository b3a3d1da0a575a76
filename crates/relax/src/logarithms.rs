//! Products and quotients of positive columns that span many decades, restated in logarithms.
//!
//! On such a box McCormick's inequalities say next to nothing, and `log(a b) = log a + log b` is
//! linear. Rate constants `A exp(u)`, laws of mass action and geometric programs are of this kind.
//! The rows are redundant: the terms are still enforced as they stand.

use sleuth_model::{Interval, Unary};

use crate::build::Builder;
use crate::form::Form;
use crate::{LinearRow, Operand, Operation, Sides, Univariate};

/// A term is restated if each operand spans this many decades,
const LEAST_DECADES: f64 = 3.0;
/// and both together this many. A lower bound that merely guards a pole seldom gives as many.
const LEAST_JOINT_DECADES: f64 = 10.0;

/// The decades that a positive range spans, and otherwise zero.
fn decades(range: Interval) -> f64 {
    if range.lower > 0.0 && range.is_bounded() { range.upper.log10() - range.lower.log10() } else { 0.0 }
}

impl Builder<'_> {
    /// Restates the locked terms of this kind, and the rows that compare one with another column.
    pub fn add_logarithmic_rows(&mut self) {
        let mut is_restated = vec![false; self.formulation.columns.len()];
        for index in 0..self.formulation.terms.len() {
            let term = &self.formulation.terms[index];
            let (a, b, power) = match term.operation {
                Operation::Product(a, b) => (a, b, 1.0),
                Operation::Quotient(a, b) => (a, b, -1.0),
                Operation::Univariate(..)
                | Operation::Power(..)
                | Operation::Homogeneous(..)
                | Operation::Polynomial(..) => continue,
            };
            let (result, locks) = (term.result, term.locks);
            let [first, second] = [a, b].map(|column| decades(self.formulation.bounds[column]));
            let is_wide = first.min(second) >= LEAST_DECADES && first + second >= LEAST_JOINT_DECADES;
            let continues = (is_restated[a] || is_restated[b]) && first.min(second) > 0.0;
            if locks.any() && (is_wide || continues) && decades(self.formulation.bounds[result]) > 0.0 {
                self.add_monomial_row(&[(a, 1.0), (b, power), (result, -1.0)], Interval::point(1.0), locks);
                is_restated[result] = true;
            }
        }
        for row in self.formulation.problem_rows.clone() {
            let LinearRow { ref entries, sides, .. } = self.formulation.rows[row];
            let [(a, first), (b, second)] = entries[..] else { continue };
            let is_positive = |column: usize| decades(self.formulation.bounds[column]) > 0.0;
            let locks = Sides { under: sides.upper == 0.0, over: sides.lower == 0.0 }.times(first);
            if (is_restated[a] || is_restated[b]) && is_positive(a) && is_positive(b) && first * second < 0.0
            {
                self.add_monomial_row(&[(a, 1.0), (b, -1.0)], Interval::point(-second) / first, locks);
            }
        }
    }

    /// Adds the logarithm of the row that keeps a product of powers below, above or at `value`.
    fn add_monomial_row(&mut self, powers: &[(usize, f64)], value: Interval, locks: Sides) {
        let mut sum = Form::default();
        for &(column, power) in powers {
            sum.add(&self.logarithm_of_column(Operand::plain(column)), power);
        }
        let Form { linear: entries, constant, .. } = sum.merged();
        let Interval { lower, upper } = Unary::Log.image(value) + -constant;
        let sides = Interval::new(
            if locks.over { lower } else { f64::NEG_INFINITY },
            if locks.under { upper } else { f64::INFINITY },
        );
        entries.iter().for_each(|&(column, weight)| self.formulation.lock(column, locks.times(weight)));
        self.formulation.rows.push(LinearRow { entries, sides, in_lp: locks.any() });
    }

    /// The logarithm of a positive operand, which undoes an exponential and takes a power apart.
    fn logarithm_of_column(&mut self, mut operand: Operand) -> Form {
        let mut power = 1.0;
        while let Some((base, p)) = self.formulation.power_of(operand.column)
            && operand.is_plain()
            && base.range(&self.formulation.bounds).lower > 0.0
        {
            (operand, power) = (base, power * p);
        }
        let function = self.formulation.term_of(operand.column).and_then(|term| term.as_univariate());
        if let Some((Univariate::Plain(Unary::Exp), exponent)) = function.filter(|_| operand.is_plain()) {
            return Form::from(exponent).scaled(power);
        }
        let is_wide = decades(self.formulation.bounds[operand.column]) >= LEAST_DECADES;
        self.formulation.columns[operand.column].logarithmic |= is_wide && operand.shift == 0.0;
        Form::column(self.univariate_column(Univariate::Plain(Unary::Log), operand)).scaled(power)
    }
}
