//! Reductions by locks: they move variables the harmless way, and so keep an optimum.

use std::collections::VecDeque;

use sleuth_model::Interval;
use sleuth_model::propagation::Activity;
use sleuth_model::tolerance::HUGE;

use crate::locks::{Lock, Locks};
use crate::propagate::worthwhile;
use crate::state::{Column, Outcome, State};

/// How much recomputing a variable may magnify the violation of its relaxed equation.
const MAX_MAGNIFICATION: f64 = 100.0;

impl State<'_> {
    /// Fixes each variable that nothing stops on its way to a finite bound. A linear one that only
    /// inequalities stop goes no further the other way than they can ask.
    pub fn fix_by_locks(&mut self) -> Outcome {
        // A huge value would swamp the other terms of its row, or overflow.
        let locks = Locks::new(self, HUGE);
        let mut activities: Vec<Option<Activity>> = vec![None; self.rows.len()];
        for j in 0..self.columns.len() {
            if !self.is_active(j) {
                continue;
            }
            let bounds = self.bounds[j];
            let value = match locks.counts[j] {
                [0, 0] => bounds.clamp(0.0),
                [0, _] => bounds.lower,
                [_, 0] => bounds.upper,
                _ => f64::INFINITY,
            };
            let new = if value.abs() <= HUGE {
                Interval::point(value)
            } else {
                self.useful_values(j, &mut activities)
            };
            if new != bounds {
                self.set_bounds(j, new);
                self.move_debug_solution(j, |value| new.clamp(value));
                self.count(if new.is_point() { "dual fixings" } else { "dual bounds" });
            }
        }
        Ok(())
    }

    /// The bounds of `j`, cut off where every row that pushes it against its cost is sure to hold.
    fn useful_values(&mut self, j: usize, activities: &mut [Option<Activity>]) -> Interval {
        let (column, bounds) = (&self.columns[j], self.bounds[j]);
        let two_sided = |entry: &(usize, f64)| self.rows[entry.0].sides.is_bounded();
        if !column.nonlinear.is_empty() || self.is_binary(j) || column.linear.iter().any(two_sided) {
            return bounds;
        }
        // From `enough.lower` upward no row asks for more; from `enough.upper` downward none for less.
        let mut enough = bounds;
        for at in 0..self.columns[j].linear.len() {
            let (i, a) = self.columns[j].linear[at];
            let rest = activities[i].get_or_insert_with(|| self.row_range(i).activity).without(bounds * a);
            let (sides, lock) = (self.rows[i].sides, Lock::of_sides(self.rows[i].sides));
            let needed = (Interval::point(if lock.up { sides.upper } else { sides.lower }) - rest) / a;
            match lock.through(Interval::point(a)) {
                Lock { down: true, .. } => enough.lower = enough.lower.max(needed.upper),
                Lock { up: true, .. } => enough.upper = enough.upper.min(needed.lower),
                _ => {}
            }
        }
        let Column { cost, integer, .. } = self.columns[j];
        if integer {
            enough = enough.integers(0.0);
        }
        let new = if cost >= 0.0 && enough.lower < bounds.upper && enough.lower.is_finite() {
            Interval::new(bounds.lower, enough.lower)
        } else if cost <= 0.0 && enough.upper > bounds.lower && enough.upper.is_finite() {
            Interval::new(enough.upper, bounds.upper)
        } else {
            return bounds;
        };
        worthwhile(bounds, new, integer)
    }

    /// Relaxes each nonlinear equation that defines a variable which everything else pushes one way,
    /// and the linear equations that hand such a push on. The postsolve moves the variable back.
    pub fn relax_equations(&mut self) -> Outcome {
        if !self.rows.iter().any(|row| row.nonlinear.is_some() && row.sides.is_point()) {
            return Ok(());
        }
        let mut locks = Locks::new(self, f64::INFINITY);
        let feeds = self.feeds_from_nonlinear_equations();
        let mut queue: VecDeque<usize> = (0..self.columns.len()).collect();
        let mut activities: Vec<Option<Activity>> = vec![None; self.rows.len()];
        while let Some(j) = queue.pop_front() {
            // The equation itself accounts for one lock each way.
            let falls = match locks.counts[j] {
                _ if self.columns[j].integer => continue,
                [1, 1] => continue,
                [1, _] => true,
                [_, 1] => false,
                _ => continue,
            };
            let entries = &self.columns[j].linear;
            self.work += entries.len() as u64;
            let Some(&(i, a)) = entries.iter().find(|entry| self.rows[entry.0].sides.is_point()) else {
                continue;
            };
            let magnifies = |&(k, b): &(usize, f64)| {
                !self.rows[k].recomputed
                    && b.abs() * self.rows[i].tolerance > MAX_MAGNIFICATION * a.abs() * self.rows[k].tolerance
            };
            if !feeds[i] || self.columns[j].nonlinear.contains(&i) || entries.iter().any(magnifies) {
                continue;
            }
            let activity = *activities[i].get_or_insert_with(|| self.row_range(i).activity);
            let sides = self.rows[i].sides;
            if !self.implied_bounds(j, a, &activity, sides)[usize::from(!falls)] {
                continue;
            }
            self.record_solve(j, i);
            locks.add_row(self, i, -1);
            self.rows[i].sides = if falls == (a > 0.0) {
                Interval::at_least(sides.lower)
            } else {
                Interval::at_most(sides.upper)
            };
            self.rows[i].recomputed = true;
            locks.add_row(self, i, 1);
            queue.extend(self.rows[i].linear.iter().map(|term| term.0).chain(self.nonlinear_variables(i)));
            self.count("relaxed equations");
        }
        Ok(())
    }

    /// Per row: it is a nonlinear equation, or an equation linked to one by continuous variables.
    fn feeds_from_nonlinear_equations(&mut self) -> Vec<bool> {
        let mut feeds: Vec<bool> =
            self.rows.iter().map(|r| r.nonlinear.is_some() && r.sides.is_point()).collect();
        let mut pending: Vec<usize> = (0..feeds.len()).filter(|&i| feeds[i]).collect();
        let mut seen = vec![false; self.columns.len()];
        while let Some(i) = pending.pop() {
            self.work += self.rows[i].size();
            for &(j, _) in &self.rows[i].linear {
                if self.columns[j].integer || std::mem::replace(&mut seen[j], true) {
                    continue;
                }
                for &(k, _) in &self.columns[j].linear {
                    if self.rows[k].sides.is_point() && !std::mem::replace(&mut feeds[k], true) {
                        pending.push(k);
                    }
                }
            }
        }
        feeds
    }
}
