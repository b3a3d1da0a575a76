//! Ranges of rows.

use sleuth_model::propagation::{Activity, node_range};
use sleuth_model::tolerance::{ACCUMULATED_ROUNDING, NOISE};
use sleuth_model::{Interval, Node, TOLERANCE, Unary};

use crate::state::{State, widened};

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
        let activity = Activity::new(row.linear.iter().map(|&(j, a)| self.bounds[j] * a).chain([nonlinear]));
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
        let (implied, bounds) = (activity.solve(sides, self.bounds[j], coefficient), self.bounds[j]);
        let (implied, bounds) = if self.columns[j].integer {
            (implied.integers(TOLERANCE), bounds)
        } else {
            let margin = |end: f64| NOISE / coefficient.abs().max(1.0) + ACCUMULATED_ROUNDING * end.abs();
            (implied, widened(bounds, margin))
        };
        [implied.lower >= bounds.lower, implied.upper <= bounds.upper]
    }
}
