//! Continuous variables that stand in one row: slacks, and the variable that names the objective.

use sleuth_model::Interval;
use sleuth_model::propagation::Activity;

use crate::locks::Lock;
use crate::state::{OBJECTIVE, Outcome, State};

/// The least share of a row's largest coefficient that a costly slack's must have.
const MIN_PIVOT: f64 = 1e-3;

impl State<'_> {
    pub fn remove_singletons(&mut self) -> Outcome {
        let costs = self.columns.iter().filter(|column| column.cost != 0.0).count();
        let mut lone_cost = costs == 1 && self.rows[OBJECTIVE].nonlinear.is_none();
        self.work += self.size();
        for i in 1..self.rows.len() {
            let is_singleton = |j: usize| self.columns[j].linear.len() == 1 && self.is_linear_continuous(j);
            let row = &self.rows[i];
            let mut candidates: Vec<_> = row.linear.iter().copied().filter(|t| is_singleton(t.0)).collect();
            if candidates.is_empty() || row.sides == Interval::ALL {
                continue;
            }
            candidates.sort_by_key(|term| self.columns[term.0].cost == 0.0);
            let (largest, activity) = (row.largest_coefficient(), self.row_range(i).activity);
            for (j, a) in candidates {
                let costly = self.columns[j].cost != 0.0;
                let stable = self.rows[i].nonlinear.is_none() && a.abs() >= MIN_PIVOT * largest;
                if (!costly || lone_cost || stable) && self.remove_singleton(i, j, a, &activity) {
                    self.count(if costly && lone_cost { "objective variables" } else { "column singletons" });
                    lone_cost &= !costly;
                    break;
                }
            }
        }
        Ok(())
    }

    /// Takes `j` out of row `i`, whose sides then stand for its bounds.
    fn remove_singleton(&mut self, i: usize, j: usize, a: f64, activity: &Activity) -> bool {
        let (cost, mut sides) = (self.columns[j].cost, self.rows[i].sides);
        if !sides.is_point() {
            if !self.options.dual {
                return false;
            }
            if cost != 0.0 {
                // The cost drives the row to one side, unless the variable's bound comes first.
                sides = Interval::point(if cost / a > 0.0 { sides.lower } else { sides.upper });
                let stopped = Lock::of_sides(sides).up;
                if !stopped || !self.implied_bounds(j, a, activity, sides)[usize::from(cost < 0.0)] {
                    return false;
                }
            }
        }
        let implied = self.implied_bounds(j, a, activity, sides);
        if cost != 0.0 && self.rows[i].nonlinear.is_some() && implied != [true; 2] {
            return false;
        }
        let relaxed = std::mem::replace(&mut self.rows[i].sides, sides) != sides;
        self.record_solve(j, i);
        if relaxed {
            self.replay_on_debug_solution();
        }
        self.columns[j].eliminated = true;
        self.rows[i].linear.retain(|term| term.0 != j);
        self.stale = true;
        if cost != 0.0 {
            self.move_cost(j, a, i);
        }
        if implied == [true; 2] && (cost != 0.0 || self.rows[i].nonlinear.is_none()) {
            self.remove_row(i);
            return true;
        }
        let lower = if implied[0] { f64::NEG_INFINITY } else { self.bounds[j].lower };
        let upper = if implied[1] { f64::INFINITY } else { self.bounds[j].upper };
        let (least, most) = if a > 0.0 { (a * lower, a * upper) } else { (a * upper, a * lower) };
        let row = &mut self.rows[i];
        row.sides = Interval::new(row.sides_less(most).lower, row.sides_less(least).upper);
        row.error = row.error.max(row.rounding(least)).max(row.rounding(most));
        true
    }

    /// Replaces `j` in the objective by what equation `i` says, where `j` had coefficient `a`.
    pub fn move_cost(&mut self, j: usize, a: f64, i: usize) {
        let factor = -std::mem::take(&mut self.columns[j].cost) / a;
        self.offset -= factor * self.rows[i].sides.lower;
        for at in 0..self.rows[i].linear.len() {
            let (k, b) = self.rows[i].linear[at];
            if k != j {
                self.add_cost(k, factor * b);
            }
        }
        if let Some(root) = self.rows[i].nonlinear {
            let terms =
                self.rows[OBJECTIVE].nonlinear.map(|old| (old, 1.0)).into_iter().chain([(root, factor)]);
            self.rows[OBJECTIVE].nonlinear = Some(self.graph.to_mut().sum(terms, 0.0));
            self.stale_graph = true;
        }
    }
}
