//! Reductions that look at one row: redundant sides, forcing and singleton rows.

use sleuth_model::Interval;

use crate::activity::RowRange;
use crate::state::{EPSILON, Outcome, State, TINY_COEFFICIENT, is_integral};

impl State<'_> {
    pub fn simplify_rows(&mut self) -> Outcome {
        for i in 1..self.rows.len() {
            if self.rows[i].is_empty() {
                continue;
            }
            let range = self.row_range(i);
            let (row, total) = (&self.rows[i], range.activity.total());
            if range.nonlinear.is_empty() || total.intersect(row.sides + row.tolerance).is_empty() {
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
        let (row, total) = (&mut self.rows[i], range.activity.total());
        let margin = |side: f64| EPSILON.max(1e-14 * side.abs()).min(row.tolerance.magnitude());
        let mut sides = row.sides;
        if total.lower >= sides.lower - margin(sides.lower) {
            sides.lower = f64::NEG_INFINITY;
        }
        if total.upper <= sides.upper + margin(sides.upper) {
            sides.upper = f64::INFINITY;
        }
        let changed = std::mem::replace(&mut row.sides, sides) != sides;
        let redundant = sides == Interval::ALL && range.defined;
        if redundant || changed {
            self.count(if redundant { "redundant rows" } else { "redundant sides" });
        }
        redundant
    }

    /// Fixes the variables of a linear row that holds at one corner of the box at best.
    fn force(&mut self, i: usize, total: Interval) -> bool {
        let row = &self.rows[i];
        let smallest = row.linear.iter().fold(1.0, |least: f64, term| least.min(term.1.abs()));
        let sign = match 1e-3 * EPSILON * smallest {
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
            implied = implied.integers((row.tolerance.upper.min(-row.tolerance.lower) / a.abs()).min(1e-3));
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

/// `range / divisor`, rounded to nearest, so that a point stays a point.
pub fn quotient(range: Interval, divisor: f64) -> Interval {
    let (a, b) = (range.lower / divisor + 0.0, range.upper / divisor + 0.0);
    if divisor > 0.0 { Interval::new(a, b) } else { Interval::new(b, a) }
}
