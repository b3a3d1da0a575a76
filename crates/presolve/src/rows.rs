//! Reductions that look at one row: redundant sides, forcing and singleton rows.

use sleuth_model::Interval;
use sleuth_model::tolerance::{NEGLIGIBLE, TINY_COEFFICIENT};

use crate::activity::RowRange;
use crate::state::{Outcome, State, is_integral, quotient};

impl State<'_> {
    pub fn simplify_rows(&mut self) -> Outcome {
        for i in 1..self.rows.len() {
            if self.rows[i].is_empty() {
                continue;
            }
            let range = self.row_range(i);
            let (row, total) = (&self.rows[i], range.activity.total());
            if range.nonlinear.is_empty() || total.intersect(row.allowed()).is_empty() {
                // FBBT decides.
                continue;
            }
            let removed = self.drop_redundant_sides(i, &range)
                || (self.rows[i].nonlinear.is_none() && (self.force(i, total) || self.bound_by_singleton(i)));
            if removed {
                self.remove_row(i);
            }
        }
        Ok(())
    }

    /// Says whether nothing is left of the row. One that is undefined somewhere stays, as a domain.
    fn drop_redundant_sides(&mut self, i: usize, range: &RowRange) -> bool {
        let (row, total) = (&self.rows[i], range.activity.total());
        // The side is missed, if at all, near the corner where `sign` times the function is greatest.
        let is_redundant = |sign: f64| {
            let reach = (total * sign).upper;
            let within = |size: f64| reach <= (row.admitted(size) * sign).upper;
            let continuous = row.linear.iter().filter(|term| !self.columns[term.0].integer);
            let terms = continuous
                .map(|&(j, a)| self.bounds[j] * a)
                .chain((!row.discrete).then_some(range.nonlinear));
            within(0.0) || (within(1.0) && within(terms.map(|term| (term * sign).upper.abs()).sum()))
        };
        let sides = Interval::new(
            if is_redundant(-1.0) { f64::NEG_INFINITY } else { row.sides.lower },
            if is_redundant(1.0) { f64::INFINITY } else { row.sides.upper },
        );
        let changed = std::mem::replace(&mut self.rows[i].sides, sides) != sides;
        let redundant = sides == Interval::ALL && range.defined;
        if redundant || changed {
            self.count(if redundant { "redundant rows" } else { "redundant sides" });
        }
        redundant
    }

    /// Fixes the variables of a linear row that holds at one corner of the box at best.
    fn force(&mut self, i: usize, total: Interval) -> bool {
        let row = &self.rows[i];
        let smallest = row.least_coefficient();
        let sign = match NEGLIGIBLE * smallest {
            margin if row.sides.upper - total.lower <= margin => 1.0,
            margin if total.upper - row.sides.lower <= margin => -1.0,
            _ => return false,
        };
        if smallest < TINY_COEFFICIENT {
            return false;
        }
        for (j, a) in std::mem::take(&mut self.rows[i].linear) {
            self.fix(j, if sign * a > 0.0 { self.bounds[j].lower } else { self.bounds[j].upper });
        }
        self.count("forcing rows");
        true
    }

    fn bound_by_singleton(&mut self, i: usize) -> bool {
        let row = &self.rows[i];
        let [(j, a)] = row.linear[..] else { return false };
        if a.abs() < TINY_COEFFICIENT {
            return false;
        }
        let mut implied = quotient(row.sides, a);
        if self.columns[j].fragile {
            // Just beside an integer, its expression may step or be undefined.
            let snap = |end: f64| if is_integral(end) { end.round() } else { end };
            implied = Interval::new(snap(implied.lower), snap(implied.upper));
        }
        if self.columns[j].integer {
            let Some(integers) = row.integral_sides(1.0, a) else { return false };
            implied = integers;
        }
        let bounds = self.bounds[j].intersect(implied);
        if bounds.is_empty() {
            return false;
        }
        self.set_bounds(j, bounds);
        self.count("singleton rows");
        true
    }
}
