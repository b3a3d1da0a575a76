//! From a point as a solver leaves it to the point that it stands for.

use std::collections::VecDeque;

use super::Rule;
use super::rule::largest_outside_window;
use crate::{Interval, Logic, Scratch};

impl Rule<'_> {
    /// Rounds the integers and meets the bounds, where the tolerances allow it.
    pub fn settle_variables(&self, point: &mut [f64]) {
        let tolerances = self.tolerances;
        let meet = |value: &mut f64, bounds: Interval| {
            if !bounds.is_empty()
                && (*value - bounds.clamp(*value)).abs() <= tolerances.of_bound(*value, bounds)
            {
                *value = bounds.clamp(*value);
            }
        };
        for logic in &self.problem.logic {
            match *logic {
                Logic::SemiContinuous { variable, range } if !self.problem.variables[variable].integer => {
                    meet(&mut point[variable], range);
                    if !range.contains(point[variable]) && self.is_noise(variable, point) {
                        point[variable] = 0.0;
                    }
                }
                Logic::Sos { order, ref members, .. } => {
                    let start = largest_outside_window(order, members, point).1;
                    for (at, &member) in members.iter().enumerate() {
                        if !(start..start + order).contains(&at) && self.is_noise(member, point) {
                            point[member] = 0.0;
                        }
                    }
                }
                Logic::SemiContinuous { .. } | Logic::Indicator { .. } => {}
            }
        }
        for (variable, value) in self.problem.variables.iter().zip(point) {
            if !variable.integer {
                meet(value, variable.bounds);
            } else if (*value - value.round()).abs() <= tolerances.integrality {
                *value = value.round() + 0.0;
            }
        }
    }

    /// Whether a variable is not zero, but may be, and lies within the tolerance of it.
    fn is_noise(&self, variable: usize, point: &[f64]) -> bool {
        let (bounds, value) = (self.problem.variables[variable].bounds, point[variable]);
        value != 0.0 && bounds.contains(0.0) && value.abs() <= self.tolerances.at_size(bounds.magnitude())
    }

    /// A row whose terms should all be zero has no size to measure a miss by. Sets the noise in each
    /// failing row to zero if the row then passes, and returns whether there was any.
    pub fn clear_noise(&self, point: &mut [f64]) -> bool {
        let is_noisy: Vec<bool> = (0..point.len()).map(|variable| self.is_noise(variable, point)).collect();
        if !is_noisy.contains(&true) {
            return false;
        }
        let (mut rows, mut rows_of) = (Vec::new(), vec![Vec::new(); point.len()]);
        for (culprit, row, tape) in self.rows_in_force(point) {
            let inside = tape.iter().flat_map(|tape| tape.variables()).copied();
            let noisy: Vec<usize> = row
                .function
                .linear
                .iter()
                .map(|term| term.0)
                .chain(inside)
                .filter(|&j| is_noisy[j])
                .collect();
            if !noisy.is_empty() {
                noisy.iter().for_each(|&j| rows_of[j].push(rows.len()));
                rows.push((culprit, row, tape, noisy));
            }
        }
        let (mut queue, mut is_queued): (VecDeque<usize>, _) =
            ((0..rows.len()).collect(), vec![true; rows.len()]);
        let (scratch, mut has_cleared) = (&mut Scratch::default(), false);
        while let Some(at) = queue.pop_front() {
            is_queued[at] = false;
            let (culprit, row, tape, noisy) = &rows[at];
            let mut fails = |point: &[f64]| {
                self.miss_of_row(*culprit, row, self.measure(row, tape.as_deref(), point, scratch)).fails()
            };
            let saved: Vec<_> = noisy.iter().map(|&j| (j, point[j])).filter(|entry| entry.1 != 0.0).collect();
            if saved.is_empty() || !fails(point) {
                continue;
            }
            saved.iter().for_each(|entry| point[entry.0] = 0.0);
            if fails(point) {
                saved.iter().for_each(|&(j, value)| point[j] = value);
                continue;
            }
            has_cleared = true;
            for &other in saved.iter().flat_map(|entry| &rows_of[entry.0]) {
                if !std::mem::replace(&mut is_queued[other], true) {
                    queue.push_back(other);
                }
            }
        }
        has_cleared
    }
}
