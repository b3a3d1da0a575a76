//! Quotients whose numerator and denominator vanish together, as one smooth function.
//!
//! The logarithmic mean and the Taylor remainders are found among the factors of any product. The
//! point where both vanish stays undefined in the model, so the search proposes one beside it.

use sleuth_model::tolerance::{BESIDE_ZERO_OVER_ZERO, NEGLIGIBLE};
use sleuth_model::{Binary, ExprId, Interval, Node, Unary};

use crate::build::Builder;
use crate::form::Form;
use crate::homogeneous::Homogeneous;
use crate::matching::unless_cancelled;
use crate::product::flatten;
use crate::remainder::{MOST_ORDER, Remainder, taylor};
use crate::{Formulation, Operand, Operation, Sides, Term, Univariate};

/// Longer products, and longer sums in their factors, are not searched.
const MOST_FACTORS: usize = 12;

/// Forms, each with its power.
type Powers = Vec<(Form, f64)>;

impl Builder<'_> {
    /// The product or quotient `id`, if it is the first node to bring such a pair of factors together.
    pub fn without_singularities(&mut self, id: ExprId) -> Option<Form> {
        let (coefficient, powers, pairs) = self.cancel_zeros(id)?;
        let graph = &self.problem.graph;
        let operands = match *graph.node(id) {
            Node::Binary(Binary::Quotient, a, b) => vec![(a, 1.0), (b, -1.0)],
            Node::Constant(_) | Node::Variable(_) | Node::Sum(..) | Node::Unary(..) | Node::Binary(..) => {
                flatten(graph, id).factors
            }
        };
        if pairs <= operands.iter().filter_map(|a| self.cancel_zeros(a.0)).map(|found| found.2).sum() {
            return None;
        }
        let [top, bottom] = [1.0, -1.0].map(|sign| {
            let own = powers.iter().filter(|factor| factor.1 * sign > 0.0);
            let factors = own.map(|(form, power)| self.power(form.clone(), sign * power)).collect();
            self.multiply(factors, 1.0)
        });
        let is_whole = powers.iter().all(|factor| factor.1 >= 0.0);
        Some(if is_whole { top } else { self.quotient(top, bottom) }.scaled(coefficient))
    }

    /// `id` as a coefficient and powers in which common zeros have cancelled, and how many did, if any.
    fn cancel_zeros(&mut self, id: ExprId) -> Option<(f64, Powers, usize)> {
        let monomial = self.convexity.monomial(id).filter(|found| found.factors.len() <= MOST_FACTORS)?;
        let (factors, mut coefficient, mut pairs) = (&monomial.factors, monomial.coefficient, 0);
        let has_partner = |a: &(ExprId, f64)| factors.iter().any(|b| a.1 * b.1 < 0.0);
        factors.iter().find(|factor| !self.convexity.is_affine(factor.0) && has_partner(factor))?;
        let mut powers: Powers = factors.iter().map(|&(id, power)| (self.form(id), power)).collect();
        for (i, j) in (0..factors.len()).flat_map(|i| (0..factors.len()).map(move |j| (i, j))) {
            let ((top, p), (bottom, q)) = (&powers[i], &powers[j]);
            if p * q >= 0.0 || !top.quadratic.is_empty() || top.linear.len() > MOST_FACTORS {
                continue;
            }
            // The root of `top` becomes a product of roots, among them that of `bottom`.
            if p.fract() != 0.0 && !(self.convexity.range(factors[j].0).lower >= 0.0) {
                continue;
            }
            let (top, p, bottom, q) = (top.clone(), *p, bottom.clone(), *q);
            let Some((smooth, zeros)) = self
                .as_log_mean(&top, &bottom)
                .or_else(|| self.as_remainder(&top, &bottom, -q / p))
                .or_else(|| if q < 0.0 { self.as_two_remainders(&top, &bottom) } else { None })
            else {
                continue;
            };
            // The signs of further factors are not known.
            if p.fract() != 0.0 && zeros.len() > 1 {
                continue;
            }
            // A box in which the divisor is zero throughout has no point. This term says so.
            self.power(bottom, -1.0);
            (powers[i].1, pairs) = (0.0, pairs + 1);
            powers.extend(smooth.into_iter().map(|(form, power)| (form, power * p)));
            for (zero, order) in zeros {
                let same = |(place, factor): (usize, &(Form, f64))| {
                    let form = self.linearize(factor.0.clone(), Sides::BOTH);
                    Some((place, zero.multiple_of(&self.formulation.expanded(&form))?))
                };
                match powers.iter().enumerate().filter(|factor| factor.1.1 != 0.0).find_map(same) {
                    Some((place, factor)) => {
                        coefficient *= factor.powf(order * p);
                        powers[place].1 += order * p;
                    }
                    None => powers.push((zero, order * p)),
                }
            }
        }
        (pairs > 0 && coefficient.is_normal()).then_some((coefficient, powers, pairs))
    }

    /// `bottom` as a linear form, expanded.
    fn divisor(&mut self, bottom: &Form) -> Form {
        let bottom = self.linearize(bottom.clone(), Sides::BOTH);
        self.formulation.expanded(&bottom)
    }

    /// If `top` is a multiple of `log(a / b)` and `bottom` one of `a - b`: the smooth factors of `top`,
    /// and those that vanish.
    fn as_log_mean(&mut self, top: &Form, bottom: &Form) -> Option<(Powers, Powers)> {
        let formulation = &self.formulation;
        let logarithm = |&(column, weight): &(usize, f64)| {
            formulation.logarithm_in(column).map(|(argument, unit)| (argument, weight * unit))
        };
        let (weight, fractions): (f64, Vec<_>) =
            match top.linear.iter().map(logarithm).collect::<Option<Vec<_>>>()?[..] {
                [(ratio, weight)] => (weight, formulation.fractions(ratio).collect()),
                [(a, weight), (b, other)] if unless_cancelled(weight + other, weight.abs()) == 0.0 => {
                    (weight, vec![[a, b].map(|part| formulation.expanded(&part.into()))])
                }
                _ => return None,
            };
        let (bottom, inside) = (self.divisor(bottom), (top.constant / weight).exp());
        let (a, b, factor) = fractions.into_iter().filter(|_| inside.is_normal()).find_map(|[a, b]| {
            let (factor, _) = bottom.in_terms_of(&Form::combination(&[(&a, inside), (&b, -1.0)]))?;
            let rest = Form::combination(&[(&bottom, 1.0), (&a, -factor * inside), (&b, factor)]);
            // An argument that is lost in the rounding of the other one is no part of a difference.
            let needs_both = [&a, &b].iter().all(|part| bottom.multiple_of(part).is_none());
            (rest.constant == 0.0 && needs_both)
                .then(|| (a.scaled(inside * factor), b.scaled(factor), factor))
        })?;
        // The mean is homogeneous, and with these arguments it has the size of `bottom`.
        let [a, b] = [a, b].map(|form| form.scaled(factor.signum()));
        let with_constant = [(&a, &b), (&b, &a)].into_iter().find(|pair| pair.1.linear.is_empty());
        let mean = match with_constant {
            Some((_, fixed)) if fixed.constant == 0.0 => return None,
            Some((moving, fixed)) => {
                let ratio = self.operand(moving.scaled(fixed.constant.recip()));
                self.univariate(Homogeneous::LogMean.kernel(), ratio).scaled(fixed.constant)
            }
            None => Form::column(self.homogeneous_column(Homogeneous::LogMean, a, b).0),
        };
        Some((vec![(mean.scaled(factor.signum() / weight), -1.0)], vec![(bottom, 1.0)]))
    }

    /// The same if `top` is a smooth function, plus an affine one of its argument, that vanishes with
    /// `bottom`. `wanted` is the power of `bottom` that there is to cancel.
    fn as_remainder(&mut self, top: &Form, bottom: &Form, wanted: f64) -> Option<(Powers, Powers)> {
        for &(column, weight) in &top.linear {
            let Some((function, mut argument)) = self.formulation.function_in(column) else { continue };
            let rest = Form::combination(&[(top, 1.0), (&Form::column(column), -weight)]);
            let (mut rest, mut smooth) = (self.formulation.expanded(&rest), Powers::new());
            // A difference of exponentials is one of them times an exponential less a constant.
            if let ([(other, factor)], 0.0, Unary::Exp) = (&rest.linear[..], rest.constant, function)
                && let Some((_, exponent)) =
                    self.formulation.function_in(*other).filter(|found| found.0 == function)
            {
                smooth.push((Form::column(*other), 1.0));
                argument = Form::combination(&[(&argument, 1.0), (&exponent, -1.0)]);
                rest = Form::constant(*factor);
            }
            let line =
                if rest.linear.is_empty() { Some((0.0, rest.constant)) } else { rest.in_terms_of(&argument) };
            let Some((slope, intercept)) = line else { continue };
            let bottom = self.divisor(bottom);
            let Some((centre, scale, zeros)) = self.formulation.vanishing_with(&argument, &bottom) else {
                continue;
            };
            let Some(series) = taylor(function, Interval::point(centre), MOST_ORDER + 2) else { continue };
            if !series.iter().all(|a| a.is_bounded() && !a.is_empty())
                || series[1..].iter().all(|a| !a.middle().is_normal())
            {
                continue;
            }
            let vanishes = |&n: &usize| {
                let line = [[intercept, slope * centre], [slope, 0.0], [0.0; 2]][n];
                let (own, next) = (weight * series[n].middle(), weight * series[n + 1].middle() * centre);
                let size = own.abs() + line[0].abs() + line[1].abs() + next.abs();
                unless_cancelled(own + line[0] + line[1], size) == 0.0
            };
            let order =
                (0..MOST_ORDER).take_while(|&n| n as f64 * zeros[0].1 < wanted).take_while(vanishes).count();
            if order == 0 {
                continue;
            }
            let remainder = Remainder { function, centre: centre.into(), order: order as u8 };
            let argument = self.operand(argument);
            let mut form = self.univariate(Univariate::Remainder(remainder), argument).scaled(weight);
            form.constant += if order == 1 { slope } else { 0.0 };
            smooth.push((form.scaled(scale.powi(order as i32)), 1.0));
            return Some((
                smooth,
                zeros.into_iter().map(|(form, power)| (form, power * order as f64)).collect(),
            ));
        }
        None
    }

    /// The same if `bottom` is such a function too, as in `sin(x) / (exp(x) - 1)`. It must be a divisor,
    /// since its other zeros become poles.
    fn as_two_remainders(&mut self, top: &Form, bottom: &Form) -> Option<(Powers, Powers)> {
        let argument = |form: &Form| {
            let mut functions = form.linear.iter().filter_map(|entry| self.formulation.function_in(entry.0));
            functions.next().filter(|_| form.quadratic.is_empty()).map(|function| function.1)
        };
        let (above, below) = (argument(top)?, argument(bottom)?);
        above.in_terms_of(&below)?;
        // The functions of the model vanish, or take simple values, at zero or at one.
        [0.0, 1.0].into_iter().find_map(|centre| {
            let zero = Form::combination(&[(&below, 1.0), (&Form::constant(centre), -1.0)]);
            let divisor = self.as_remainder(bottom, &zero, MOST_ORDER as f64)?;
            let (mut smooth, mut zeros) = self.as_remainder(top, &zero, divisor.1[0].1)?;
            smooth.extend(divisor.0.into_iter().map(|(form, power)| (form, -power)));
            zeros.extend(divisor.1.into_iter().map(|(form, power)| (form, -power)));
            zeros.push((self.divisor(bottom), 1.0));
            Some((smooth, zeros))
        })
    }
}

impl Formulation {
    /// The function of the model that `column` stands for, and its argument, expanded.
    fn function_in(&self, column: usize) -> Option<(Unary, Form)> {
        let (Univariate::Plain(function), argument) = self.term_of(column)?.as_univariate()? else {
            return None;
        };
        Some((function, self.expanded(&argument.into())))
    }

    /// The constant, the coefficient and the powers for which `argument` is the first plus the product
    /// of the others, if a multiple of `zero` is among these with a positive power. That comes first.
    fn vanishing_with(&self, argument: &Form, zero: &Form) -> Option<(f64, f64, Powers)> {
        if let Some((scale, centre)) = argument.in_terms_of(zero) {
            return Some((centre, scale, vec![(zero.clone(), 1.0)]));
        }
        let [(column, mut scale)] = argument.linear[..] else { return None };
        let (mut pending, mut powers) = (vec![(Operand::plain(column), 1.0)], Powers::new());
        while let Some((factor, p)) = pending.pop() {
            let is_open = factor.is_plain() && pending.len() + powers.len() < MOST_FACTORS;
            let operation = self.term_of(factor.column).filter(|_| is_open).map(|term| &term.operation);
            let both = |a, b, q: f64| [(Operand::plain(a), p), (Operand::plain(b), q)];
            match (operation, self.power_of(factor.column)) {
                (Some(&Operation::Product(a, b)), _) if p.fract() == 0.0 => pending.extend(both(a, b, p)),
                (Some(&Operation::Quotient(a, b)), _) if p.fract() == 0.0 => pending.extend(both(a, b, -p)),
                (Some(_), Some((base, q))) if p.fract() == 0.0 => pending.push((base, p * q)),
                _ => powers.push((self.expanded(&factor.into()), p)),
            }
        }
        let is_zero = |(place, (form, p)): (usize, &(Form, f64))| {
            Some((place, form.multiple_of(zero).filter(|_| *p > 0.0)?))
        };
        let (place, factor) = powers.iter().enumerate().find_map(is_zero)?;
        powers.swap(0, place);
        scale *= factor.powf(powers[0].1);
        powers[0].0 = zero.clone();
        scale.is_normal().then_some((argument.constant, scale, powers))
    }

    /// Per variable, how far it should move to take `point` off the removable singularities that it is
    /// on. `None` if it is on none.
    pub fn steps_off_singularities(&self, point: &[f64]) -> Option<Vec<f64>> {
        let mut steps = Vec::new();
        for term in &self.terms {
            if let Some(step) = term.step_off_singularity(point) {
                steps.resize(self.columns.len(), 0.0);
                steps[term.result] = step;
            }
        }
        for column in (self.variables..steps.len()).rev() {
            let operands = self.term_of(column).into_iter().flat_map(Term::operands);
            for operand in operands.chain(self.summands_of(column).into_iter().flatten().map(|entry| entry.0))
            {
                steps[operand] = f64::max(steps[operand], steps[column]);
            }
        }
        steps.get(..self.variables).map(<[f64]>::to_vec)
    }
}

impl Term {
    /// The distance, relative to their size, that its operands must keep from a singularity that it
    /// has removed, if `point` is about that near.
    #[inline]
    fn step_off_singularity(&self, point: &[f64]) -> Option<f64> {
        let unless_apart =
            |x: f64, at: f64, step: f64| ((x - at).abs() < 10.0 * step * at.abs().max(1.0)).then_some(step);
        let edge = |x: f64| unless_apart(x, 0.0, NEGLIGIBLE);
        let mean = |a: f64, b: f64| edge(a).or(edge(b)).or(unless_apart(a, b, BESIDE_ZERO_OVER_ZERO[0]));
        match self.operation {
            Operation::Univariate(Univariate::XLogX, x) => edge(x.value(point)),
            Operation::Univariate(Univariate::LogMean, x) => mean(x.value(point), 1.0),
            Operation::Univariate(Univariate::Remainder(Remainder { centre, order, .. }), x) => {
                unless_apart(x.value(point), centre.0, BESIDE_ZERO_OVER_ZERO[usize::from(order) - 1])
            }
            Operation::Homogeneous(Homogeneous::RelativeEntropy, a, _) => edge(point[a]),
            Operation::Homogeneous(Homogeneous::LogMean, a, b) => mean(point[a], point[b]),
            Operation::Univariate(Univariate::Plain(_), _)
            | Operation::Product(..)
            | Operation::Quotient(..)
            | Operation::Power(..)
            | Operation::Polynomial(..) => None,
        }
    }
}
