//! Probing: tries both values of a binary, and keeps what follows from either.

use std::cmp::Reverse;

use sleuth_model::Interval;
use sleuth_model::tolerance::HUGE;

use crate::coefficients::{MIN_COEFFICIENT, MIN_SHRINK};
use crate::propagate::worthwhile;
use crate::state::{Affine, Halt, Outcome, State};

/// No pass does more work than this.
const MAX_WORK: u64 = 20_000_000;

impl State<'_> {
    pub fn probe(&mut self) -> Outcome {
        let mut binaries: Vec<usize> =
            (0..self.columns.len()).filter(|&j| self.is_binary(j) && self.is_active(j)).collect();
        let degree = |j: usize| self.columns[j].linear.len() + self.columns[j].nonlinear.len();
        binaries.sort_by_key(|&j| (self.columns[j].probed, Reverse(degree(j))));
        // Each success buys more work.
        let size = self.size();
        let patience = 20_000 + 20 * size;
        let (mut limit, last) = (self.work + patience, self.work + MAX_WORK.min(10 * patience));
        let mut equivalences = Vec::new();
        for j in binaries {
            if self.work > limit.min(last) || (self.stop)() {
                break;
            }
            if self.is_binary(j) {
                let before = self.changes + equivalences.len();
                self.probe_binary(j, 2_000 + 2 * size, &mut equivalences)?;
                if self.changes + equivalences.len() > before {
                    limit = self.work + patience;
                }
            }
        }
        for (j, image) in equivalences {
            let binary = self.resolve(image.variable);
            let (factor, offset) =
                (image.factor * binary.factor, image.factor * binary.offset + image.offset);
            let both_active = j != binary.variable && self.is_active(j) && self.is_active(binary.variable);
            if both_active && self.replace(j, Affine { variable: binary.variable, factor, offset }) {
                self.count("probing equivalences");
            }
        }
        Ok(())
    }

    fn probe_binary(&mut self, j: usize, budget: u64, equivalences: &mut Vec<(usize, Affine)>) -> Outcome {
        self.columns[j].probed = true;
        match (self.try_value(j, 0.0, budget), self.try_value(j, 1.0, budget)) {
            (None, None) => {
                return Err(Halt::Infeasible(format!(
                    "variable {} can be neither 0 nor 1",
                    self.columns[j].name
                )));
            }
            (Some(implied), None) | (None, Some(implied)) => {
                implied.into_iter().for_each(|(k, bounds)| self.assume(k, bounds));
                self.count("probing fixings");
            }
            (Some(off), Some(on)) => {
                for (k, low) in off.into_iter().filter(|entry| entry.0 != j) {
                    let Ok(at) = on.binary_search_by_key(&k, |entry| entry.0) else { continue };
                    let (high, old) = (on[at].1, self.bounds[k]);
                    if low.is_point() && high.is_point() && low != high && self.options.aggregation {
                        let image = Affine { variable: j, factor: high.lower - low.lower, offset: low.lower };
                        equivalences.push((k, image));
                    }
                    let new = worthwhile(old, low.hull(high), self.columns[k].integer);
                    if new != old {
                        self.assume(k, new);
                    }
                }
            }
        }
        self.propagate_and_keep(budget)
    }

    /// The bounds that `j = value` changes, by variable; `None` if it is infeasible.
    fn try_value(&mut self, j: usize, value: f64, budget: u64) -> Option<Vec<(usize, Interval)>> {
        self.assume(j, Interval::point(value));
        let implied = self.propagate(budget).ok().map(|()| {
            self.strengthen_rows(j, value);
            let mut implied: Vec<_> =
                self.propagation.trail.iter().map(|&(k, _)| (k, self.bounds[k])).collect();
            implied.sort_unstable_by_key(|entry| entry.0);
            implied.dedup_by_key(|entry| entry.0);
            implied
        });
        while let Some((k, old)) = self.propagation.trail.pop() {
            self.bounds[k] = old;
        }
        implied
    }

    /// A row that `j = value` loosens, and whose side the implied bounds then keep out of reach,
    /// loses that slack from the coefficient of `j`.
    fn strengthen_rows(&mut self, j: usize, value: f64) {
        for entry in 0..self.columns[j].linear.len() {
            let i = self.columns[j].linear[entry].0;
            let Some((sign, side)) = self.rows[i].as_at_most() else { continue };
            let Ok(at) = self.rows[i].linear.binary_search_by_key(&j, |term| term.0) else { continue };
            let a = self.rows[i].linear[at].1;
            if (sign * a > 0.0) != (value == 0.0) || a.abs() > HUGE {
                continue;
            }
            let range = self.row_range(i);
            let slack = -(range.activity.total() * sign + -side).upper;
            let left = (a.abs() - slack).max(0.0);
            if range.nonlinear.is_empty()
                || slack <= MIN_SHRINK * a.abs()
                || (left > 0.0 && left < MIN_COEFFICIENT)
            {
                continue;
            }
            self.rows[i].pivot_coefficient(at, left.copysign(a), 1.0 - value);
            if left == 0.0 {
                self.rows[i].linear.remove(at);
            }
            self.stale = true;
            self.count("probing coefficients");
        }
    }
}
