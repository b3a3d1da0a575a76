//! Process units, each of which is off or uses one of two technologies, in big-M and in hull form.
//!
//! Both forms draw the same random numbers, so one seed gives one problem.

use rand::Rng;
use rand::rngs::SmallRng;

use super::{decimal, integer};
use crate::case::{Case, Truth};
use crate::formula::Formula;

/// Pyomo's default for the perspective of a nonlinear constraint.
const EPSILON: f64 = 1e-4;
/// The upper bounds of a unit's feed, product and investment. The lower ones are zero.
const UPPER: [f64; 3] = [10.0, 20.0, 100.0];
/// Above the size of every constraint within those bounds.
const BIG_M: f64 = 1000.0;

#[derive(Clone, Copy)]
pub enum Form {
    BigM,
    Hull,
}

/// A function of feed, product and investment.
type Body = dyn Fn(&[Formula; 3]) -> Formula;

/// Its body is zero, or at most zero.
struct Constraint {
    body: Box<Body>,
    is_equation: bool,
    is_linear: bool,
}

#[derive(Default)]
struct Disjunct {
    constraints: Vec<Constraint>,
    /// Its cheapest point.
    best: [f64; 3],
}

impl Disjunct {
    fn linear(mut self, is_equation: bool, body: impl Fn(&[Formula; 3]) -> Formula + 'static) -> Self {
        self.constraints.push(Constraint { body: Box::new(body), is_equation, is_linear: true });
        self
    }

    fn nonlinear(mut self, is_equation: bool, body: impl Fn(&[Formula; 3]) -> Formula + 'static) -> Self {
        self.constraints.push(Constraint { body: Box::new(body), is_equation, is_linear: false });
        self
    }
}

/// The units' optima are known one by one. They stay optimal unless the shared feed is scarce.
pub fn add(case: &mut Case, size: usize, form: Form, random: &mut SmallRng) -> &'static str {
    let scarce = random.random_bool(0.4);
    let mut feeds = Vec::new();
    // A unit has 6 variables in big-M form, and 15 in hull form.
    for unit in 0..size.div_ceil(15) {
        let prices = [decimal(random, 0.5..=2.0), -decimal(random, 2.0..=5.0), 1.0];
        let off = (0..3).fold(Disjunct::default(), |off, at| off.linear(true, move |own| own[at].clone()));
        let disjuncts = [off, technology(prices, random), technology(prices, random)];
        let cost = |at: &usize| (0..3).map(|j| prices[j] * disjuncts[*at].best[j]).sum::<f64>();
        let cheapest = (0..3).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap();
        let planted = if scarce && unit % 2 == 1 { 0 } else { cheapest };

        let own = [0, 1, 2].map(|j| case.continuous(0.0..=UPPER[j], [disjuncts[planted].best[j], 0.0]));
        let indicators = [0, 1, 2].map(|at| case.binary([at == planted, at == 0]));
        case.equal(indicators.iter().sum(), 1.0);
        match form {
            Form::BigM => big_m(case, &own, &disjuncts, &indicators),
            Form::Hull => hull(case, &own, &disjuncts, &indicators),
        }
        case.costs.extend((0..3).map(|j| &own[j] * prices[j]));
        feeds.push(own[0].clone());
    }
    case.side_constraint(Formula::Sum(feeds));
    if scarce {
        case.truth = Truth::PlantedIsFeasible;
    }
    if scarce { "scarce feed" } else { "separable" }
}

fn technology(prices: [f64; 3], random: &mut SmallRng) -> Disjunct {
    let (rate, charge, is_equation) = (decimal(random, 1.0..=2.0), integer(random, 1..=8), random.random());
    let at =
        |feed, product, investment| Disjunct { constraints: Vec::new(), best: [feed, product, investment] };
    let fixed = |feed, product| at(feed, product, charge).linear(true, move |[_, _, z]| z - charge);
    // Where the marginal product of `2 rate ln(1 + feed)` just pays for the feed.
    let feed = (-2.0 * rate * prices[1] / prices[0] - 1.0).clamp(0.0, UPPER[0]);
    let product = 2.0 * rate * libm::log(1.0 + feed);
    match random.random_range(0..5) {
        0 => fixed(feed, product).nonlinear(is_equation, move |[x, y, _]| y - (x + 1.0).ln() * (2.0 * rate)),
        1 => fixed(feed, product)
            .nonlinear(is_equation, move |[x, y, _]| (y * (0.25 / rate)).exp() - (x + 1.0).pow(0.5)),
        2 => {
            let (center, step) = (integer(random, 3..=7), rate / libm::hypot(prices[0], prices[1]));
            fixed(center - step * prices[0], center - step * prices[1]).nonlinear(false, move |[x, y, _]| {
                (x - center).pow(2.0) + (y - center).pow(2.0) - rate * rate
            })
        }
        // A fixed feed lets presolve put the indicator in place of its copy, right at the edge of the
        // power's domain. The cost falls with the product, since its price is at least 2.
        3 => {
            let (feed, weight) = (integer(random, 1..=4), decimal(random, 0.1..=0.6));
            let (product, exponent) = (3.0 * rate, 1.0 / 1.2);
            at(feed, product, charge + weight * product * libm::pow(feed, exponent))
                .linear(true, move |[x, _, _]| x - feed)
                .linear(false, move |[_, y, _]| y - product)
                .nonlinear(is_equation, move |[x, y, z]| y * x.pow(exponent) * weight + charge - z)
        }
        // An investment with economies of scale is concave, so an end of the range is cheapest.
        _ => {
            let (capacity, weight) = (integer(random, 2..=9), decimal(random, 2.0..=9.0));
            let investment = |feed: f64| charge + weight * libm::pow(feed, 0.6);
            let cost = |feed: f64| (prices[0] + rate * prices[1]) * feed + investment(feed);
            let feed = if cost(1.0) < cost(capacity) { 1.0 } else { capacity };
            at(feed, rate * feed, investment(feed))
                .linear(true, move |[x, y, _]| y - x * rate)
                .linear(false, move |[x, _, _]| x - capacity)
                .linear(false, |[x, _, _]| x * -1.0 + 1.0)
                .nonlinear(is_equation, move |[x, _, z]| x.pow(0.6) * weight + charge - z)
        }
    }
}

fn big_m(case: &mut Case, own: &[Formula; 3], disjuncts: &[Disjunct], indicators: &[Formula]) {
    for (disjunct, indicator) in disjuncts.iter().zip(indicators) {
        for Constraint { body, is_equation, .. } in &disjunct.constraints {
            for &sign in if *is_equation { &[1.0, -1.0][..] } else { &[1.0] } {
                case.at_most(body(own) * sign + (indicator - 1.0) * BIG_M, 0.0);
            }
        }
    }
}

/// Nonlinear constraints get the perspective of Furman, Sawaya and Grossmann, as Pyomo writes it.
/// It is exact where the indicator is zero or one.
fn hull(case: &mut Case, own: &[Formula; 3], disjuncts: &[Disjunct], indicators: &[Formula]) {
    let mut all_copies = Vec::new();
    for (disjunct, indicator) in disjuncts.iter().zip(indicators) {
        let copies = [0, 1, 2].map(|j| {
            let copy = case.continuous(0.0..=UPPER[j], case.values(&(&own[j] * indicator)));
            case.at_most(&copy - indicator * UPPER[j], 0.0);
            copy
        });
        for Constraint { body, is_equation, is_linear } in &disjunct.constraints {
            let at_zero = body(&[0.0; 3].map(Formula::from)).value(&[]);
            let row = if *is_linear {
                body(&copies) + (indicator - 1.0) * at_zero
            } else {
                let divisor = indicator * (1.0 - EPSILON) + EPSILON;
                &divisor * body(&copies.each_ref().map(|copy| copy / &divisor))
                    + (indicator - 1.0) * (EPSILON * at_zero)
            };
            if *is_equation { case.equal(row, 0.0) } else { case.at_most(row, 0.0) }
        }
        all_copies.push(copies);
    }
    for j in 0..3 {
        case.equal(all_copies.iter().map(|copies| &copies[j]).sum::<Formula>() - &own[j], 0.0);
    }
}
