//! The rules of feasibility-based bound tightening (FBBT). Each keeps every point that meets its
//! constraint exactly. The engines that apply them decide the order, and which bounds are worth keeping.

use crate::sum::{PreciseSum, inexact_size, is_residue};
use crate::tolerance::{CROSSING, JUMP, NEARLY_ZERO};
use crate::{Binary, ExprId, Interval, Node, Unary};

/// The least value of a sum, from which any one term can be taken out again.
#[derive(Clone, Copy, Debug, Default)]
struct Least {
    finite: PreciseSum,
    /// How many terms are unbounded below.
    unbounded: u32,
}

impl Least {
    #[inline]
    fn add(&mut self, term: f64) {
        if term.is_finite() {
            self.finite.add(term);
        } else {
            self.unbounded += 1;
        }
    }

    #[inline]
    fn without(mut self, term: f64) -> f64 {
        match (self.unbounded, term.is_finite()) {
            (0, true) => self.finite.add(-term),
            (1, false) => {}
            _ => return f64::NEG_INFINITY,
        }
        self.finite.at_least()
    }
}

/// The range of a sum of terms that lie in intervals.
#[derive(Clone, Copy, Debug, Default)]
pub struct Activity([Least; 2]);

impl Activity {
    /// The range of the sum of `terms`.
    pub fn new(terms: impl IntoIterator<Item = Interval>) -> Self {
        let [mut least, mut negated] = Self::default().0;
        for term in terms {
            least.add(term.lower);
            negated.add(-term.upper);
        }
        Self([least, negated])
    }

    /// The range of all terms.
    pub fn total(&self) -> Interval {
        self.without(Interval::point(0.0))
    }

    /// The range of the other terms.
    #[inline]
    pub fn without(&self, term: Interval) -> Interval {
        Interval::new(self.0[0].without(term.lower), -self.0[1].without(-term.upper))
    }

    /// The values that `sides` leave to an operand which stands in the sum with this `range` and `weight`.
    #[inline]
    pub fn solve(&self, sides: Interval, range: Interval, weight: f64) -> Interval {
        (sides - self.without(range * weight)) / weight
    }
}

/// The range of `constant` plus `terms`. It reaches zero if only a residue keeps it from that, as in
/// `1 - 0.7 - 0.2 - 0.1`: a product with it would otherwise force its other factor to zero.
pub fn sum_range(terms: impl IntoIterator<Item = Interval>, constant: f64) -> Interval {
    let (mut sum, mut sizes) = (Interval::point(constant), [0.0; 2]);
    for term in terms {
        (sum, sizes) =
            (sum + term, [sizes[0] + inexact_size(term.lower), sizes[1] + inexact_size(term.upper)]);
    }
    let is_residue = is_residue(sum.lower, sizes[0], constant) || is_residue(sum.upper, sizes[1], constant);
    if is_residue && !sum.is_empty() { sum.hull(Interval::point(0.0)) } else { sum }
}

/// The range of one operation, and whether it is defined on all the values of its operands.
#[deny(clippy::wildcard_enum_match_arm)]
pub fn node_range(node: &Node, bounds: &[Interval], range: impl Fn(ExprId) -> Interval) -> (Interval, bool) {
    match *node {
        Node::Constant(value) => (Interval::point(value.0), true),
        Node::Variable(j) => (bounds[j], true),
        Node::Sum(ref terms, constant) => {
            (sum_range(terms.iter().map(|term| range(term.0) * term.1.0), constant.0), true)
        }
        Node::Unary(function, a) => (function.image(range(a)), function.is_defined_on(range(a))),
        Node::Binary(function, a, b) => {
            let defined = match function {
                Binary::Quotient => !range(b).contains(0.0),
                Binary::Power => range(a).lower > 0.0,
                Binary::Product | Binary::Min | Binary::Max => true,
            };
            (function.image(range(a), range(b)), defined)
        }
    }
}

/// Encloses the values of the `first` operand, or else the second, at which `function` can lie in `value`.
#[inline]
pub fn binary_preimage(function: Binary, first: bool, value: Interval, [a, b]: [Interval; 2]) -> Interval {
    let (own, other) = if first { (a, b) } else { (b, a) };
    let log = |range: Interval| Unary::Log.image(range);
    match function {
        Binary::Product => value.solve_product(other, own),
        Binary::Quotient if first => value * b,
        Binary::Quotient => a.solve_product(value, b),
        Binary::Min if other.lower > value.upper => value,
        Binary::Min => Interval::at_least(value.lower),
        Binary::Max if other.upper < value.lower => value,
        Binary::Max => Interval::at_most(value.upper),
        // A value that underflows to zero is still a value.
        Binary::Power if a.lower > 0.0 && value.upper > NEARLY_ZERO => match first {
            true => Unary::Exp.image(log(value).solve_product(b, log(a))),
            false => log(value).solve_product(log(a), b),
        },
        Binary::Power if first && b.is_point() => Unary::pow(b.lower).preimage(value, a),
        Binary::Power if !first && a.upper < 0.0 => b.integers(0.0),
        Binary::Power => own,
    }
    .intersect(own)
}

/// Whether a bound that moves `from` here `to` there may have left a branch of a nonconvex set behind.
#[inline]
pub fn is_jump(from: f64, to: f64) -> bool {
    (from - to).abs() > JUMP * to.abs().max(1.0)
}

/// The `preimage` of `value` within an operand's `own` range, and its near misses.
///
/// Data with few digits make a solution miss by a hair. The tolerance makes up for that near the exact
/// preimage, but not for a distant branch, such as the negative root of a square. So such a branch is kept,
/// and if there are only near misses, nothing is deduced.
#[inline]
pub fn tolerant_preimage(
    own: Interval,
    value: Interval,
    preimage: impl Fn(Interval) -> Interval,
) -> Interval {
    let exact = preimage(value);
    if exact.is_empty() {
        return if preimage(value.widen(CROSSING)).is_empty() { exact } else { own };
    }
    if !(is_jump(own.lower, exact.lower) || is_jump(own.upper, exact.upper)) {
        return exact;
    }
    let near = preimage(value * Interval::new(1.0 - CROSSING, 1.0 + CROSSING)).hull(exact);
    let end = |near: f64, exact: f64| if is_jump(near, exact) { near } else { exact };
    Interval::new(end(near.lower, exact.lower), end(near.upper, exact.upper))
}

/// Narrows `range` to its part within `to`. If there is none, it stays as it is, and the result is `None`.
#[inline]
pub fn narrow(range: &mut Interval, to: Interval) -> Option<()> {
    let part = range.intersect(to);
    (!part.is_empty()).then(|| *range = part)
}

/// Narrows the `ranges` of the operands to where `node` is defined and lies in `value`. `None` if it cannot.
pub fn narrow_operands(node: &Node, value: Interval, ranges: &mut [Interval]) -> Option<()> {
    match *node {
        Node::Constant(_) | Node::Variable(_) => {}
        Node::Sum(ref terms, constant) => {
            let activity = Activity::new(terms.iter().map(|t| ranges[t.0.index()] * t.1.0));
            let sides = value + -constant.0;
            if !sides.encloses(activity.total()) {
                for &(id, weight) in terms.iter().filter(|term| term.1.0 != 0.0) {
                    let range = &mut ranges[id.index()];
                    narrow(range, activity.solve(sides, *range, weight.0))?;
                }
            }
        }
        Node::Unary(function, a) => {
            let own = ranges[a.index()];
            narrow(&mut ranges[a.index()], tolerant_preimage(own, value, |y| function.preimage(y, own)))?;
        }
        Node::Binary(function, a, b) => {
            let operands = [ranges[a.index()], ranges[b.index()]];
            for (id, first) in [(a, true), (b, false)] {
                let preimage = |value| binary_preimage(function, first, value, operands);
                let range = &mut ranges[id.index()];
                narrow(range, tolerant_preimage(*range, value, preimage))?;
            }
        }
    }
    Some(())
}
