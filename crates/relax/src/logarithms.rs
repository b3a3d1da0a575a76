//! Products and quotients of positive columns that span many decades, restated in logarithms.
//!
//! On such a box McCormick's inequalities say next to nothing, and `log(a b) = log a + log b` is
//! linear. Rate constants `A exp(u)`, laws of mass action and geometric programs are of this kind.
//! The rows are redundant: the terms are still enforced as they stand.

use sleuth_model::{Interval, Unary};

use crate::build::Builder;
use crate::form::Form;
use crate::{Formulation, LinearRow, Operand, Operation, Sides, Term, Univariate};

/// A term is restated if each operand spans this many decades,
const LEAST_DECADES: f64 = 3.0;
/// and both together this many, which lower bounds that merely guard a pole seldom give;
const LEAST_JOINT_DECADES: f64 = 18.0;
/// or this many if one is an exponential, whose range is no such guard.
const LEAST_RATE_DECADES: f64 = 10.0;

/// The decades that a positive range spans, and otherwise zero.
fn decades(range: Interval) -> f64 {
    if range.lower > 0.0 && range.is_bounded() { range.upper.log10() - range.lower.log10() } else { 0.0 }
}

impl Term {
    /// The operands of a locked product or quotient, and the power of the second.
    fn as_monomial(&self) -> Option<(usize, usize, f64)> {
        match self.operation {
            _ if !self.locks.any() => None,
            Operation::Product(a, b) => Some((a, b, 1.0)),
            Operation::Quotient(a, b) => Some((a, b, -1.0)),
            Operation::Univariate(..)
            | Operation::Power(..)
            | Operation::Homogeneous(..)
            | Operation::Polynomial(..) => None,
        }
    }
}

impl Formulation {
    /// The argument of `column`, if it is an exponential.
    fn exponent_of(&self, column: usize) -> Option<Operand> {
        let (function, argument) = self.term_of(column)?.as_univariate()?;
        (function == Univariate::Plain(Unary::Exp)).then_some(argument)
    }

    /// Whether `term` has an exponential as a factor.
    fn is_rate(&self, term: &Term) -> bool {
        term.operands().any(|column| self.exponent_of(column).is_some())
    }

    fn is_wide(&self, term: &Term, bounds: &[Interval]) -> bool {
        term.as_monomial().is_some_and(|(a, b, _)| {
            let (first, second) = (decades(bounds[a]), decades(bounds[b]));
            let least = if self.is_rate(term) { LEAST_RATE_DECADES } else { LEAST_JOINT_DECADES };
            first.min(second) >= LEAST_DECADES && first + second >= least
        })
    }

    /// Whether a formulation within `bounds` would restate a rate that this one cannot, since its
    /// factor may be zero or has no bound.
    pub fn gains_logarithms(&self, bounds: &[Interval]) -> bool {
        let gains = |term: &Term| self.is_wide(term, bounds) && !self.is_wide(term, &self.bounds);
        self.terms.iter().any(|term| gains(term) && self.is_rate(term))
    }

    /// Per column, whether it is a wide product or quotient, or a positive one that uses or is part of one.
    fn columns_to_restate(&self) -> Vec<bool> {
        let mut chosen = vec![false; self.columns.len()];
        let is_positive = |term: &&Term| {
            term.as_monomial().is_some()
                && term.operands().chain([term.result]).all(|j| decades(self.bounds[j]) > 0.0)
        };
        for term in self.terms.iter().filter(is_positive) {
            chosen[term.result] = self.is_wide(term, &self.bounds) || term.operands().any(|j| chosen[j]);
        }
        for term in self.terms.iter().rev() {
            for inner in term.operands().filter_map(|column| self.term_of(column)).filter(is_positive) {
                chosen[inner.result] |= chosen[term.result];
            }
        }
        chosen
    }
}

impl Builder<'_> {
    /// Restates the locked terms of this kind, and the rows that compare one with another column.
    pub fn add_logarithmic_rows(&mut self) {
        let is_restated = self.formulation.columns_to_restate();
        for index in 0..self.formulation.terms.len() {
            let term = &self.formulation.terms[index];
            if let Some((a, b, power)) = term.as_monomial().filter(|_| is_restated[term.result]) {
                self.add_monomial_row(
                    &[(a, 1.0), (b, power), (term.result, -1.0)],
                    Interval::point(1.0),
                    term.locks,
                );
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
        if let Some(exponent) = self.formulation.exponent_of(operand.column).filter(|_| operand.is_plain()) {
            return Form::from(exponent).scaled(power);
        }
        let is_wide = decades(self.formulation.bounds[operand.column]) >= LEAST_DECADES;
        self.formulation.columns[operand.column].logarithmic |= is_wide && operand.shift == 0.0;
        Form::column(self.univariate_column(Univariate::Plain(Unary::Log), operand)).scaled(power)
    }
}
