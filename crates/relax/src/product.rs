//! Products, quotients and powers as columns.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sleuth_model::tolerance::{LARGE, MOST_CANCELLED, NOISE};
use sleuth_model::{Binary, ExprId, Graph, Interval, Node, Row, Unary};

use crate::build::{Builder, Key};
use crate::convexity::Monomial;
use crate::form::Form;
use crate::handler::Site;
use crate::homogeneous::Homogeneous;
use crate::univariate::sign_of;
use crate::{Operand, Operation, Sides, Univariate};

/// The most products that multiplying out two sums of binaries may create.
const MOST_EXPANDED: usize = 2500;

/// Nested products as one product of integral positive powers.
pub(crate) fn flatten(graph: &Graph, root: ExprId) -> Monomial {
    let mut monomial = Monomial { coefficient: 1.0, factors: Vec::new() };
    let mut pending = BTreeMap::from([(root, 1.0f64)]);
    while let Some((id, power)) = pending.pop_last() {
        let mut push = |operand: ExprId, exponent: f64| *pending.entry(operand).or_insert(0.0) += exponent;
        match *graph.node(id) {
            Node::Binary(Binary::Product, a, b) => {
                [a, b].into_iter().for_each(|operand| push(operand, power))
            }
            Node::Sum(ref terms, constant) if terms.len() == 1 && constant.0 == 0.0 => {
                monomial.coefficient *= terms[0].1.0.powf(power);
                push(terms[0].0, power);
            }
            Node::Unary(Unary::Pow(p), a)
                if p.0 > 0.0 && p.fract() == 0.0 && matches!(graph.node(a), Node::Variable(_)) =>
            {
                push(a, power * p.0);
            }
            Node::Constant(_) | Node::Variable(_) | Node::Sum(..) | Node::Unary(..) | Node::Binary(..) => {
                monomial.factors.push((id, power))
            }
        }
    }
    monomial.factors.reverse();
    monomial
}

/// Whether `base` to the power `exponent` is known to have no rounding error.
fn is_exact_power(base: f64, exponent: f64) -> bool {
    base.abs() == 1.0 || (exponent == 2.0 && (Interval::point(base) * base).is_point())
}

impl Builder<'_> {
    pub fn product_column(&mut self, i: usize, j: usize) -> usize {
        let integral = self.formulation.columns[i].integral && self.formulation.columns[j].integral;
        self.term_column(Key::Binary(Binary::Product, i.min(j), i.max(j)), Operation::Product(i, j), integral)
    }

    /// The column of `function(a, b)`, and those of its linear arguments.
    pub fn homogeneous_column(&mut self, function: Homogeneous, a: Form, b: Form) -> (usize, [usize; 2]) {
        let (i, j) = (self.exact_column(a), self.exact_column(b.clone()));
        let j = if i == j { self.defined_column(b) } else { j };
        [i, j].into_iter().for_each(|column| self.take_sign_from_rows(column));
        let operation = Operation::Homogeneous(function, i, j);
        (self.term_column(Key::Homogeneous(function, i, j), operation, false), [i, j])
    }

    /// Bounds a sum of open sign by the rows that hold the same sum, as for a least temperature difference.
    fn take_sign_from_rows(&mut self, column: usize) {
        let is_open = sign_of(self.formulation.bounds[column]).is_none();
        let Some(sum) = is_open.then(|| self.formulation.expanded(&Form::column(column))) else { return };
        let (rows, variables) = (&self.problem.rows, |entries: &[(usize, f64)]| {
            entries.iter().map(|entry| entry.0).collect::<Vec<_>>()
        });
        let by_variables = self.linear_rows.get_or_init(|| {
            let mut found: FxHashMap<_, Vec<_>> = FxHashMap::default();
            for (index, row) in rows.iter().enumerate().filter(|row| row.1.function.nonlinear.is_none()) {
                found.entry(variables(&row.function.linear)).or_default().push(index);
            }
            found
        });
        for Row { function, sides, .. } in
            by_variables.get(&variables(&sum.linear)).into_iter().flatten().map(|&row| &rows[row])
        {
            let body =
                Form { linear: function.linear.clone(), constant: function.constant, ..Form::default() };
            let Some(range) = sum.in_terms_of(&body).map(|(factor, constant)| *sides * factor + constant)
            else {
                continue;
            };
            // The function is undefined at zero, so no point is lost there to rounding.
            let half = sign_of(range).map_or(Interval::ALL, |sign| Interval::NONNEGATIVE * sign);
            let narrower = self.formulation.bounds[column].intersect(range.widen(NOISE)).intersect(half);
            if !narrower.is_empty() {
                self.formulation.bounds[column] = narrower;
            }
        }
    }

    /// `base` to a constant power.
    pub fn power(&mut self, base: Form, exponent: f64) -> Form {
        if exponent == 1.0 {
            return base;
        }
        let base = self.linearize(base, if exponent == 0.5 { Sides::UNDER } else { Sides::BOTH });
        let operand = self.operand(base.clone());
        // Powers of multiples of a column share one column.
        let scale_leaves = operand.shift == 0.0
            && (operand.scale > 0.0 || exponent.fract() == 0.0)
            && (1.0 / LARGE..LARGE).contains(&operand.scale.abs().powf(exponent))
            && (!self.in_fragile || is_exact_power(operand.scale, exponent));
        if scale_leaves && exponent == 2.0 {
            return Form::from(operand).times(&operand.into());
        }
        let (inner, factor) = if scale_leaves {
            (Operand::plain(operand.column), operand.scale.powf(exponent))
        } else {
            (operand, 1.0)
        };
        let power = self.univariate(Univariate::Plain(Unary::pow(exponent)), inner).scaled(factor);
        if exponent == 0.5 && power.linear.len() == 1 {
            return self.detect(Site::SquareRoot(&base.linear, base.constant), power);
        }
        power
    }

    pub fn product(&mut self, root: ExprId) -> Form {
        let Monomial { coefficient, factors } = flatten(&self.problem.graph, root);
        let power = |(id, power): (ExprId, f64)| {
            let base = self.form(id);
            self.power(base, power)
        };
        let forms: Vec<Form> = factors.into_iter().map(power).collect();
        let mut forms = forms.into_iter().map(|form| self.linearize(form, Sides::BOTH)).collect();
        self.multiply_entropies(&mut forms);
        self.multiply(forms, coefficient)
    }

    /// `coefficient` times the product of the `forms`.
    pub fn multiply(&mut self, forms: Vec<Form>, coefficient: f64) -> Form {
        if let [only] = &forms[..] {
            return only.scaled(coefficient);
        }
        let mut forms: Vec<Form> = forms.into_iter().map(|form| self.linearize(form, Sides::BOTH)).collect();
        if let [a, b] = &forms[..]
            && self.multiplies_out(a, b, coefficient)
        {
            return a.times(b).scaled(coefficient);
        }
        // Binaries come last: a product with one is exact once it is fixed.
        forms.sort_by_key(
            |form| matches!(form.linear[..], [(column, _)] if self.formulation.is_binary(column)),
        );
        let factors: Vec<Operand> = forms.into_iter().map(|form| self.multiple(form)).collect();
        let product = factors
            .iter()
            .map(|&factor| Form::from(factor))
            .reduce(|a, b| Form::from(self.multiple(a)).times(&b));
        let product = product.unwrap_or(Form::constant(1.0));
        self.detect(Site::Product(&factors), product).scaled(coefficient)
    }

    /// Whether one column per pair of summands is tighter than one column per factor.
    fn multiplies_out(&self, a: &Form, b: &Form, coefficient: f64) -> bool {
        let binary = |form: &Form| form.linear.iter().all(|entry| self.formulation.is_binary(entry.0));
        let (short, long) = (a.linear.len().min(b.linear.len()), a.linear.len().max(b.linear.len()));
        let cancelled = (a.constant * b.largest()).abs().max((b.constant * a.largest()).abs());
        let is_tighter = short == 1 || (binary(a) && binary(b) && short * long <= MOST_EXPANDED);
        let is_safe =
            || cancelled <= MOST_CANCELLED && (!self.in_fragile || a.multiplies_exactly(b, coefficient));
        short == 0 || (is_tighter && is_safe())
    }

    pub fn quotient(&mut self, numerator: Form, denominator: Form) -> Form {
        let (numerator, denominator) =
            (self.linearize(numerator, Sides::BOTH), self.linearize(denominator, Sides::BOTH));
        if let (&[(i, a)], &[(j, c)]) = (&numerator.linear[..], &denominator.linear[..])
            && i == j
            && let Some(line) =
                self.secant(i, |x| (a * x + numerator.constant) / (c * x + denominator.constant))
        {
            return line;
        }
        // (a x + b) / (c x + d) is a constant plus a multiple of the reciprocal.
        let ratio = match (&numerator.linear[..], &denominator.linear[..]) {
            ([], _) => Some(0.0),
            ([(i, a)], [(j, c)]) if i == j && !self.in_fragile && (a / c).abs() <= MOST_CANCELLED => {
                Some(a / c)
            }
            _ => None,
        };
        if let Some(ratio) = ratio {
            let weight = numerator.constant - ratio * denominator.constant;
            let mut form = self.power(denominator, -1.0).scaled(weight);
            form.constant += ratio;
            return form;
        }
        let (mut top, mut bottom) = (self.multiple(numerator.clone()), self.multiple(denominator));
        if self.in_fragile && !(Interval::point(top.scale) / bottom.scale).is_point() {
            [top, bottom] = [top, bottom].map(|operand| Operand::plain(self.exact_column(operand.into())));
        }
        let (a, b) = (top.column, bottom.column);
        if a == b {
            return Form::constant(top.scale / bottom.scale);
        }
        let column = self.term_column(Key::Binary(Binary::Quotient, a, b), Operation::Quotient(a, b), false);
        let result = Operand::plain(column).times(top.scale / bottom.scale);
        self.detect(Site::Quotient(&numerator.linear, numerator.constant, bottom), result.into())
    }

    /// A power with a variable exponent.
    pub fn variable_power(&mut self, base: Form, exponent: Form) -> Form {
        let (base, exponent) = (self.linearize(base, Sides::BOTH), self.linearize(exponent, Sides::BOTH));
        let logarithm = if base.linear.is_empty() && base.constant > 0.0 {
            Form::constant(base.constant.ln())
        } else {
            let operand = self.operand(base.clone());
            if !(operand.range(&self.formulation.bounds).lower > 0.0) {
                // The exponent gets a column of its own, in case it equals the base.
                let (a, b) = (self.exact_column(base), self.defined_column(exponent));
                return Form::column(self.term_column(
                    Key::Binary(Binary::Power, a, b),
                    Operation::Power(a, b),
                    false,
                ));
            }
            self.univariate(Univariate::Plain(Unary::Log), operand)
        };
        let operand = self.operand(exponent.times(&logarithm));
        self.univariate(Univariate::Plain(Unary::Exp), operand)
    }

    /// The logarithm of a product of powers of positive affine functions.
    pub fn logarithm_of(&mut self, factors: &[(ExprId, f64)]) -> Form {
        let mut sum = Form::default();
        for &(id, power) in factors {
            let base = self.form(id);
            let operand = self.operand(base);
            sum.add(&self.univariate(Univariate::Plain(Unary::Log), operand), power);
        }
        sum.merged()
    }

    /// `id` as a product of three or more powers of positive affine functions, with exponents of one
    /// sign. In logarithms that is separable, and convex on one side.
    pub fn as_separable_signomial(&self, id: ExprId) -> Option<Monomial> {
        let monomial = self.convexity.monomial(id).filter(|_| self.options.structure)?;
        let positive = |id| self.convexity.is_affine(id) && self.convexity.range(id).lower > 0.0;
        let first = monomial.factors.first()?.1;
        let fits = monomial.factors.iter().all(|&(id, power)| positive(id) && power * first > 0.0);
        (fits && monomial.factors.len() >= 3 && monomial.coefficient.is_normal()).then_some(monomial)
    }
}
