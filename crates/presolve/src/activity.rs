//! Ranges of sums, expressions and rows.

use sleuth_model::round::{add_down, add_up};
use sleuth_model::{Binary, ExprId, Interval, Node, Unary};

use crate::state::{EPSILON, State};

/// The range of a sum, from which any one term can be taken out again.
#[derive(Clone, Copy)]
pub struct Activity {
    finite: Interval,
    /// How many terms are unbounded below, and above.
    unbounded: [u32; 2],
}

impl Activity {
    pub fn new(terms: impl IntoIterator<Item = Interval>) -> Self {
        let mut sum = Self { finite: Interval::point(0.0), unbounded: [0; 2] };
        terms.into_iter().for_each(|term| sum.add(term));
        sum
    }

    pub fn add(&mut self, term: Interval) {
        if term.lower.is_finite() {
            self.finite.lower = add_down(self.finite.lower, term.lower);
        } else {
            self.unbounded[0] += 1;
        }
        if term.upper.is_finite() {
            self.finite.upper = add_up(self.finite.upper, term.upper);
        } else {
            self.unbounded[1] += 1;
        }
    }

    pub fn total(&self) -> Interval {
        self.without(Interval::point(0.0))
    }

    /// The range of the other terms.
    pub fn without(&self, term: Interval) -> Interval {
        let least = |sum: f64, unbounded: u32, end: f64| match (unbounded, end.is_finite()) {
            (0, true) => add_down(sum, -end),
            (1, false) => sum,
            _ => f64::NEG_INFINITY,
        };
        Interval::new(
            least(self.finite.lower, self.unbounded[0], term.lower),
            -least(-self.finite.upper, self.unbounded[1], -term.upper),
        )
    }
}

/// The range of one operation, and whether it is defined on all the values of its operands.
#[deny(clippy::wildcard_enum_match_arm)]
pub fn node_range(node: &Node, bounds: &[Interval], range: impl Fn(ExprId) -> Interval) -> (Interval, bool) {
    match *node {
        Node::Constant(value) => (Interval::point(value.0), true),
        Node::Variable(j) => (bounds[j], true),
        Node::Sum(ref terms, constant) => {
            (terms.iter().fold(Interval::point(constant.0), |sum, t| sum + range(t.0) * t.1.0), true)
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

/// Whether an exponential overflows at a finite end of its argument, which the check calls undefined.
fn overflows(node: &Node, ranges: &[Interval]) -> bool {
    matches!(*node, Node::Unary(Unary::Exp, a) if (f64::MAX.ln()..f64::INFINITY).contains(&ranges[a.index()].upper))
}

/// What the bounds say about a row's function.
#[derive(Clone, Copy)]
pub struct RowRange {
    /// The linear terms and the nonlinear part.
    pub activity: Activity,
    /// Zero if there is no such part; empty if it is defined nowhere.
    pub nonlinear: Interval,
    /// It is defined on the whole box.
    pub defined: bool,
}

impl State<'_> {
    /// Also leaves the range of each of the row's nodes in `ranges`.
    pub fn row_range(&mut self, i: usize) -> RowRange {
        let (row, ranges) = (&self.rows[i], &mut self.ranges);
        self.work += row.size();
        let mut defined = true;
        for &id in &row.nodes {
            let (range, here) = node_range(self.graph.node(id), &self.bounds, |a| ranges[a.index()]);
            ranges[id.index()] = range;
            defined &= here && !overflows(self.graph.node(id), ranges);
        }
        let nonlinear = row.nonlinear.map_or(Interval::point(0.0), |root| ranges[root.index()]);
        let mut activity = Activity::new(row.linear.iter().map(|&(j, a)| self.bounds[j] * a));
        activity.add(nonlinear);
        RowRange { activity, nonlinear, defined }
    }

    /// Whether the lower and the upper bound of `j` hold by themselves while a row with this
    /// `activity`, in which `j` has `coefficient`, stays within `sides`.
    pub fn implied_bounds(
        &self,
        j: usize,
        coefficient: f64,
        activity: &Activity,
        sides: Interval,
    ) -> [bool; 2] {
        let bounds = self.bounds[j];
        let mut implied = (sides - activity.without(bounds * coefficient)) / coefficient;
        if self.columns[j].integer {
            implied = implied.integers(1e-3);
        }
        let margin = |end: f64| (EPSILON / coefficient.abs().max(1.0)).max(1e-13 * end.abs().min(1e15));
        [
            implied.lower >= bounds.lower - margin(bounds.lower),
            implied.upper <= bounds.upper + margin(bounds.upper),
        ]
    }
}
