//! Dominated columns: raising one variable and lowering another by as much does no harm.

use sleuth_model::propagation::Activity;
use sleuth_model::tolerance::HUGE;
use sleuth_model::{Interval, Poller};

use crate::locks::Lock;
use crate::state::{Outcome, State};

/// What the search needs to know of a linear variable.
#[derive(Clone, Copy)]
struct Summary {
    /// One bit, modulo 64, for each row that locks it downward, and upward.
    locks: [u64; 2],
    /// Its lower, and its upper bound is infinite or implied by a row.
    free: [bool; 2],
    /// The shortest row that locks it upward. Every column that it dominates stands there.
    pivot: Option<usize>,
}

impl State<'_> {
    /// The exchange can go on until one of the two meets a bound. If no bound stops one of them, the
    /// other is fixed at its own (Gamrath et al. 2015).
    pub fn fix_dominated_columns(&mut self) -> Outcome {
        let activities: Vec<_> = (0..self.rows.len()).map(|i| self.row_range(i).activity).collect();
        let summaries: Vec<_> = (0..self.columns.len()).map(|j| self.summarize(j, &activities)).collect();
        let limit = self.work + 10_000 + 20 * self.size();
        let mut poller = Poller::new(self.stop);
        for (j, summary) in summaries.iter().enumerate() {
            let Some(Summary { locks, free, pivot: Some(pivot) }) = *summary else { continue };
            if self.work > limit || poller.proceed(self.rows[pivot].linear.len()).is_none() {
                break;
            }
            self.work += self.rows[pivot].linear.len() as u64 / 4;
            for at in 0..self.rows[pivot].linear.len() {
                let k = self.rows[pivot].linear[at].0;
                let Some(other) = summaries[k] else { continue };
                if locks[1] & !other.locks[1] != 0 || other.locks[0] & !locks[0] != 0 || j == k {
                    continue;
                }
                let (rising, falling) = (&self.columns[j], &self.columns[k]);
                let (fixed, value, partner) = if free[1] && (falling.integer || !rising.integer) {
                    (k, self.bounds[k].lower, j)
                } else if other.free[0] && (rising.integer || !falling.integer) {
                    (j, self.bounds[j].upper, k)
                } else {
                    continue;
                };
                if value.abs() <= HUGE && self.is_active(j) && self.is_active(k) && self.dominates(j, k) {
                    let moved = self.debug_solution.as_ref().map_or(0.0, |debug| debug.point[fixed] - value);
                    self.move_debug_solution(fixed, |_| value);
                    self.move_debug_solution(partner, |old| old + moved);
                    self.fix(fixed, value);
                    self.count("dominated columns");
                }
            }
        }
        Ok(())
    }

    fn summarize(&self, j: usize, activities: &[Activity]) -> Option<Summary> {
        if !self.is_active(j) || !self.columns[j].nonlinear.is_empty() {
            return None;
        }
        let mut summary = Summary { locks: [0; 2], free: [false; 2], pivot: None };
        for &(i, a) in &self.columns[j].linear {
            let row = &self.rows[i];
            let lock = Lock::of_sides(row.sides).through(Interval::point(a));
            summary.locks[0] |= u64::from(lock.down) << (i % 64);
            summary.locks[1] |= u64::from(lock.up) << (i % 64);
            let implied = self.implied_bounds(j, a, &activities[i], row.sides);
            summary.free = [summary.free[0] || implied[0], summary.free[1] || implied[1]];
            if lock.up && summary.pivot.is_none_or(|best| row.linear.len() < self.rows[best].linear.len()) {
                summary.pivot = Some(i);
            }
        }
        Some(summary)
    }

    fn dominates(&mut self, j: usize, k: usize) -> bool {
        let (rising, falling) = (&self.columns[j], &self.columns[k]);
        let harmless = |&(i, _): &(usize, f64)| {
            let row = &self.rows[i];
            self.work += 1;
            !Lock::of_sides(row.sides).through(Interval::point(row.coefficient(j) - row.coefficient(k))).up
        };
        rising.cost <= falling.cost && rising.linear.iter().chain(&falling.linear).all(harmless)
    }
}
