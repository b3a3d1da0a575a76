//! How an expression behaves along a path that runs to infinity, or into a pole.
//!
//! A [`Growth`] encloses a function of a parameter `t` for every `t` from some start onward. It is a
//! short sum of terms such as `c * exp(r t) * t^p * ln(t)^q`, where each `c` may vary with `t` within
//! an interval.

mod order;

use ordered_float::OrderedFloat;

use self::order::Order;
use crate::tape::Step;
use crate::tolerance::DATA_ROUNDING;
use crate::{Binary, Function, Interval, Properties, Tape, Unary};

const MOST_TERMS: usize = 6;
/// The degree of the Taylor term that stands in for an exponential.
const TAYLOR_DEGREE: f64 = 8.0;
const ZERO: Interval = Interval::point(0.0);
const ONE: Interval = Interval::point(1.0);

/// Multiples of two orders, between which a positive function stays.
type Bracket = [(Order, f64); 2];

/// The values of `t` that a growth must hold for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Times {
    /// All from the start on.
    All,
    /// Those at which all periodic terms of a constant frequency are back at their phase of `t = 0`, to
    /// within any margin. By Dirichlet's theorem, the multiples of every number hold infinitely many.
    Recurring,
}

/// An enclosure of a function of `t`, for all `t` from a start on.
#[derive(Clone, Debug)]
pub struct Growth {
    /// By falling order.
    terms: Vec<(Order, Interval)>,
    start: f64,
}

impl Growth {
    /// `offset + factor * t^power`, for `t` from `start` on. The start must be at least three.
    pub fn new(offset: Interval, factor: Interval, power: f64, start: f64) -> Self {
        Self::of([(Order::power(power, 0.0), factor), (Order::CONSTANT, offset)], start)
    }

    /// A value that stays within `range`.
    pub fn within(range: Interval, start: f64) -> Self {
        Self::of([(Order::CONSTANT, range)], start)
    }

    fn of(terms: impl IntoIterator<Item = (Order, Interval)>, start: f64) -> Self {
        let mut terms: Vec<_> = terms.into_iter().collect();
        terms.sort_by_key(|term| std::cmp::Reverse(term.0.0.map(OrderedFloat)));
        terms.dedup_by(|next, first| {
            let same = first.0.times(next.0, -1.0) == Order::CONSTANT;
            if same {
                first.1 = first.1 + next.1;
            }
            same
        });
        terms.retain(|term| term.1 != Interval::point(0.0));
        while terms.len() > MOST_TERMS {
            let [.., (kept, total), (order, factor)] = &mut terms[..] else { break };
            *total = *total + *factor * order.times(*kept, -1.0).span(start);
            terms.pop();
        }
        Self { terms, start }
    }

    /// `constant` plus the weighted `parts`.
    pub fn sum<'a>(parts: impl Iterator<Item = (&'a Self, f64)>, constant: f64, start: f64) -> Self {
        let terms =
            parts.flat_map(|(part, weight)| part.terms.iter().map(move |&(order, c)| (order, c * weight)));
        Self::of(terms.chain([(Order::CONSTANT, Interval::point(constant))]), start)
    }

    /// The whole as one term.
    fn lead(&self) -> (Order, Interval) {
        self.lead_of(&self.terms)
    }

    fn lead_of(&self, terms: &[(Order, Interval)]) -> (Order, Interval) {
        let first = terms.first().map_or(Order::CONSTANT, |term| term.0);
        let relative = |&(order, c): &(Order, Interval)| c * order.times(first, -1.0).span(self.start);
        (first, terms.iter().map(relative).fold(ZERO, |sum, c| sum + c))
    }

    /// `None` unless it is positive. Leading terms that may vanish count only for the upper end.
    fn bracket(&self) -> Option<Bracket> {
        let unsure = self.terms.iter().take_while(|term| term.1.lower == 0.0).count();
        let (least, most) = (self.lead_of(&self.terms[unsure..]), self.lead());
        (least.1.lower > 0.0 && !least.1.is_empty())
            .then_some([(least.0, least.1.lower), (most.0, most.1.upper)])
    }

    fn between([least, most]: Bracket, start: f64) -> Self {
        Self::of([(most.0, Interval::new(0.0, most.1)), (least.0, Interval::point(least.1))], start)
    }

    /// The highest power of `t`. An exponential counts as a high one.
    pub fn degree(&self) -> f64 {
        match self.terms.first().map_or(Order::CONSTANT, |term| term.0) {
            Order([0.0, 0.0, 0.0, p, _]) => p,
            order if order > Order::CONSTANT => TAYLOR_DEGREE,
            _ => -TAYLOR_DEGREE,
        }
    }

    /// Whether it is proven to tend to minus infinity.
    pub fn falls_without_end(&self) -> bool {
        self.negated().bracket().is_some_and(|[least, _]| least.0 > Order::CONSTANT)
    }

    /// Encloses all its values.
    pub fn range(&self) -> Interval {
        // Horner's scheme lets a rising term outweigh the next even if its factor may be zero.
        let (mut rising, mut last, mut fading) =
            (Interval::point(0.0), Order::CONSTANT, Interval::point(0.0));
        for &(order, factor) in &self.terms {
            if order > Order::CONSTANT {
                (rising, last) = (rising * last.times(order, -1.0).span(self.start) + factor, order);
            } else {
                fading = fading + factor * order.span(self.start);
            }
        }
        let (order, factor) = self.lead();
        (rising * last.span(self.start) + fading).intersect(factor * order.span(self.start))
    }

    fn times(&self, other: &Self) -> Self {
        let products =
            |&(a, c): &(Order, Interval)| other.terms.iter().map(move |&(b, d)| (a.times(b, 1.0), c * d));
        Self::of(self.terms.iter().flat_map(products), self.start)
    }

    fn negated(&self) -> Self {
        Self::sum([(self, -1.0)].into_iter(), 0.0, self.start)
    }

    /// The exponential, if it has an order of its own.
    fn exponential(&self) -> Option<Self> {
        self.terms.first().filter(|term| Order::LOGARITHMS.contains(&term.0))?;
        let (mut rates, mut rest) = ([ZERO; 5], ZERO);
        for &(order, c) in &self.terms {
            if order > Order::CONSTANT {
                let at = Order::LOGARITHMS.iter().rposition(|&above| above >= order)?;
                rates[at] = rates[at] + c * order.times(Order::LOGARITHMS[at], -1.0).span(self.start);
            } else {
                rest = rest + c * order.span(self.start);
            }
        }
        let (least, most) = (Order(rates.map(|rate| rate.lower)), Order(rates.map(|rate| rate.upper)));
        let factor = Unary::Exp.image(rest);
        rates.iter().all(|rate| rate.is_bounded()).then(|| match least == most {
            true => Self::of([(least, factor)], self.start),
            false => Self::between([(least, factor.lower), (most, factor.upper)], self.start),
        })
    }

    /// The logarithm `function`, which is the natural one over `base`.
    fn logarithm(&self, function: Unary, base: Interval) -> Option<Self> {
        let [least, most] = self.bracket().filter(|ends| ends.iter().all(|end| end.0.0[4] == 0.0))?;
        let ends = |a: f64, b: f64| Interval::new(a.min(b), a.max(b));
        let slopes = (0..4).map(|at| (Order::LOGARITHMS[at], ends(least.0.0[at], most.0.0[at]) / base));
        Some(Self::of(slopes.chain([(Order::CONSTANT, function.image(ends(least.1, most.1)))]), self.start))
    }

    /// The power `p`, if it keeps one sign although its leading term may vanish.
    fn bracketed_power(&self, function: Unary, p: f64) -> Option<Self> {
        let (sign, [least, most]) = match self.bracket() {
            Some(bracket) => (1.0, bracket),
            None => (Some(function.value(-1.0)).filter(|sign| !sign.is_nan())?, self.negated().bracket()?),
        };
        let (low, high) =
            (function.image(Interval::point(least.1)), function.image(Interval::new(0.0, most.1)));
        let (near, far) = (least.0.raised(p), most.0.raised(p));
        let ends = if p > 0.0 {
            [(near, low.lower), (far, high.upper)]
        } else {
            [(far, high.lower), (near, low.upper)]
        };
        Some(Self::sum([(&Self::between(ends, self.start), sign)].into_iter(), 0.0, self.start))
    }

    /// The cases of [`Growth::apply`] that keep more than a leading term. All are defined for every `t`.
    fn apply_closely(&self, function: Unary, times: Times) -> Option<Self> {
        let (&(order, first), rest) = self.terms.split_first()?;
        match function {
            Unary::Exp => self.exponential(),
            Unary::Cosh | Unary::Sinh => {
                let (up, down) = (self.exponential()?, self.negated().exponential()?);
                let parts = [(&up, 0.5), (&down, if function == Unary::Cosh { 0.5 } else { -0.5 })];
                // Where the sign of the argument is open, the halves lose that their sum is at least one.
                (!first.contains(0.0)).then(|| Self::sum(parts.into_iter(), 0.0, self.start))
            }
            Unary::Log if order != Order::CONSTANT => self.logarithm(function, ONE),
            Unary::Log10 if order != Order::CONSTANT => {
                self.logarithm(function, Unary::Log.image(Interval::point(10.0)))
            }
            Unary::Pow(p) | Unary::SignPow(p) if order != Order::CONSTANT && first.contains(0.0) => {
                self.bracketed_power(function, p.0)
            }
            Unary::Sin | Unary::Cos
                if times == Times::Recurring && order == Order::power(1.0, 0.0) && first.is_point() =>
            {
                let phase = Self::of(rest.iter().copied(), self.start).range();
                Some(Self::within(function.image(phase.widen(DATA_ROUNDING)), self.start))
            }
            _ => None,
        }
    }

    /// The function of it, and whether that is defined for every `t`.
    fn apply(&self, function: Unary, times: Times) -> (Self, bool) {
        if let Some(growth) = self.apply_closely(function, times) {
            return (growth, true);
        }
        let ((order, factor), range, start) = (self.lead(), self.range(), self.start);
        let term = |order, factor| Self::of([(order, factor)], start);
        let fallback = || (Self::within(function.image(range), start), function.is_defined_on(range));
        match function {
            _ if order == Order::CONSTANT => fallback(),
            Unary::Pow(p) | Unary::SignPow(p) => {
                (term(order.raised(p.0), function.image(factor)), function.is_defined_on(factor))
            }
            Unary::Abs if factor.lower >= 0.0 => (self.clone(), true),
            Unary::Abs if factor.upper <= 0.0 => (self.negated(), true),
            Unary::Abs => (term(order, factor.abs()), true),
            // The exponential of `u >= 0` is at least its eighth Taylor term.
            Unary::Exp | Unary::Cosh | Unary::Sinh if order > Order::CONSTANT && !factor.contains(0.0) => {
                let least = Unary::pow(TAYLOR_DEGREE).image(factor) / 40320.0;
                let rising = |c: Interval| term(order.raised(TAYLOR_DEGREE), c);
                let halved = Interval::at_least(0.49 * least.lower);
                let growth = match (function, factor.lower > 0.0) {
                    (Unary::Exp, false) => {
                        term(order.raised(-TAYLOR_DEGREE), Interval::new(0.0, (ONE / least).upper))
                    }
                    (Unary::Sinh, _) if range.abs().lower < 10.0 => return fallback(),
                    (Unary::Sinh, false) => rising(-halved),
                    _ => rising(halved),
                };
                (growth, true)
            }
            Unary::Floor | Unary::Ceil if order > Order::CONSTANT => {
                let step = Interval::new(0.0, 1.0) * if function == Unary::Floor { -1.0 } else { 1.0 };
                (Self::of(self.terms.iter().copied().chain([(Order::CONSTANT, step)]), start), true)
            }
            _ => fallback(),
        }
    }

    fn combine(&self, function: Binary, other: &Self) -> (Self, bool) {
        match function {
            Binary::Product => (self.times(other), true),
            Binary::Quotient => {
                let (reciprocal, defined) = other.apply(Unary::pow(-1.0), Times::All);
                (self.times(&reciprocal), defined)
            }
            Binary::Power if other.range().is_point() => {
                self.apply(Unary::pow(other.range().lower), Times::All)
            }
            Binary::Power if self.bracket().is_some() => {
                (self.apply(Unary::Log, Times::All).0.times(other).apply(Unary::Exp, Times::All).0, true)
            }
            Binary::Power => (Self::within(function.image(self.range(), other.range()), self.start), false),
            Binary::Min | Binary::Max => {
                let difference = Self::sum([(self, 1.0), (other, -1.0)].into_iter(), 0.0, self.start).range();
                let growth = match difference * if function == Binary::Max { 1.0 } else { -1.0 } {
                    excess if excess.lower >= 0.0 => self.clone(),
                    excess if excess.upper <= 0.0 => other.clone(),
                    _ => Self::within(function.image(self.range(), other.range()), self.start),
                };
                (growth, true)
            }
        }
    }
}

impl Tape {
    /// Whether the expression is continuous on every box on which [`Function::growth`] calls it defined.
    pub fn is_continuous(&self) -> bool {
        !self
            .steps
            .iter()
            .any(|step| matches!(*step, Step::Unary(f, _) if Properties::of(f).rounding().is_some()))
    }

    /// The expression's growth where it is defined, and whether that is for every `t`.
    fn growth(&self, variables: &[Growth], start: f64, times: Times) -> (Growth, bool) {
        let (mut found, mut defined) = (Vec::<Growth>::with_capacity(self.steps.len()), true);
        for step in &self.steps {
            let (growth, total) = match *step {
                Step::Constant(value) => (Growth::within(Interval::point(value), start), true),
                Step::Variable(local) => (variables[self.variables()[local as usize]].clone(), true),
                Step::Sum(first, end, constant) => {
                    let parts = self.terms_of(first, end).map(|(a, weight)| (&found[a], weight));
                    (Growth::sum(parts, constant, start), true)
                }
                Step::Unary(function, a) => found[a as usize].apply(function, times),
                Step::Binary(function, a, b) => found[a as usize].combine(function, &found[b as usize]),
            };
            defined &= total;
            found.push(growth);
        }
        (found.swap_remove(found.len() - 1), defined)
    }
}

impl Function {
    /// Its growth where it is defined, and whether that is for every `t`. `tape` is its nonlinear
    /// part, and `variables` all hold from `start` on.
    pub fn growth(
        &self,
        tape: Option<&Tape>,
        variables: &[Growth],
        start: f64,
        times: Times,
    ) -> (Growth, bool) {
        let nonlinear = tape.map(|tape| tape.growth(variables, start, times));
        let linear = self.linear.iter().map(|&(variable, weight)| (&variables[variable], weight));
        let parts = linear.chain(nonlinear.iter().map(|part| (&part.0, 1.0)));
        (Growth::sum(parts, self.constant, start), nonlinear.as_ref().is_none_or(|part| part.1))
    }
}
