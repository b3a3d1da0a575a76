//! Feasibility-based bound tightening (FBBT): through the linear part of each row, and forward and backward through the rest.

use std::collections::VecDeque;

use sleuth_model::propagation::{narrow, narrow_operands};
use sleuth_model::tolerance::{ACCUMULATED_ROUNDING, DATA_ROUNDING, HUGE, NOISE, TINY_COEFFICIENT};
use sleuth_model::{Interval, Node, TOLERANCE};

use crate::state::{Outcome, State, widened};

/// The least gain that is worth a step, as a share of the width or the size: for a continuous variable, and an integer.
const LEAST_GAIN: [f64; 2] = [0.01, 0.001];

/// The rows still to visit, and the bounds changed so far.
#[derive(Default)]
pub struct Propagation {
    queue: VecDeque<usize>,
    queued: Vec<bool>,
    /// The bounds that the row at hand implies.
    found: Vec<(usize, Interval)>,
    /// Each change, with the bounds before it.
    pub trail: Vec<(usize, Interval)>,
}

impl Propagation {
    fn push(&mut self, row: usize) {
        if row >= self.queued.len() {
            self.queued.resize(row + 1, false);
        }
        if !std::mem::replace(&mut self.queued[row], true) {
            self.queue.push_back(row);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        self.queue.pop_front().inspect(|&row| self.queued[row] = false)
    }
}

/// The part of the step from `old` to the narrower `new` that is worth taking. Small steps are
/// refused so that cycles of rows cannot creep.
pub fn worthwhile(old: Interval, new: Interval, integer: bool) -> Interval {
    if !integer && new.is_bounded() && new.width() <= ACCUMULATED_ROUNDING * new.magnitude() {
        // The value meant on paper is most likely the one with the fewest digits.
        let decimals = [1.0, 1e3, 1e6, 1e9].map(|scale| (new.middle() * scale).round() / scale);
        let plain = decimals.into_iter().chain([old.lower, old.upper]).find(|&value| new.contains(value));
        return Interval::point(plain.unwrap_or(new.middle()) + 0.0);
    }
    if new.is_point() {
        return new;
    }
    let raise = |from: f64, to: f64| {
        let size = to.abs().max(1.0);
        let least = LEAST_GAIN[usize::from(integer)] * old.width().min(size);
        let gains_sign = from < 0.0 && to >= 0.0;
        let large = to - from > least.max(10.0 * TOLERANCE * size);
        if to.abs() < HUGE && (large || gains_sign) { to } else { from }
    };
    Interval::new(raise(old.lower, new.lower), -raise(-old.upper, -new.upper))
}

impl State<'_> {
    /// Propagates every row.
    pub fn tighten_bounds(&mut self) -> Outcome {
        (0..self.rows.len()).filter(|&i| !self.rows[i].is_empty()).for_each(|i| self.propagation.push(i));
        self.propagate_and_keep(20_000 + 10 * self.size())
    }

    /// Propagates the queued rows, and makes the changes on the trail final.
    pub fn propagate_and_keep(&mut self, budget: u64) -> Outcome {
        let outcome = self.propagate(budget);
        let mut changed: Vec<usize> = self.propagation.trail.drain(..).map(|change| change.0).collect();
        changed.sort_unstable();
        changed.dedup();
        for j in changed {
            self.set_bounds(j, self.bounds[j]);
            self.count(if self.bounds[j].is_point() { "fixed variables" } else { "tightened bounds" });
        }
        outcome.map_err(|row| self.violated(row))
    }

    /// Changes bounds on the trail, and queues the variable's rows.
    pub fn assume(&mut self, j: usize, bounds: Interval) {
        self.propagation.trail.push((j, std::mem::replace(&mut self.bounds[j], bounds)));
        let column = &self.columns[j];
        self.work += (column.linear.len() + column.nonlinear.len()) as u64;
        for i in column.linear.iter().map(|entry| entry.0).chain(column.nonlinear.iter().copied()) {
            self.propagation.push(i);
        }
    }

    /// Visits the queued rows until none is left or `budget` is spent. Fails with a row that cannot hold.
    pub fn propagate(&mut self, budget: u64) -> Result<(), usize> {
        let mut limit = self.work + budget;
        let mut outcome = Ok(());
        let mut visits = 0u32;
        while let Some(i) = self.propagation.pop() {
            visits += 1;
            if visits.is_multiple_of(1024) && (self.stop)() {
                limit = 0;
            }
            if outcome.is_err() || self.work > limit {
                continue;
            }
            if self.derive(i, self.rows[i].sides).is_some() {
                while let Some((j, implied)) = self.propagation.found.pop() {
                    let (old, new) = (self.bounds[j], self.bounds[j].intersect(implied));
                    let new =
                        if new.is_empty() { old } else { worthwhile(old, new, self.columns[j].integer) };
                    if new != old {
                        self.assume(j, new);
                    }
                }
            } else if self.derive(i, self.rows[i].allowed()).is_none() {
                outcome = Err(i);
            } else if self.rows[i].nonlinear.is_some() {
                // No point meets it exactly, so those that miss only the last digits of a side are its solutions.
                let row = &mut self.rows[i];
                let error = std::mem::take(&mut row.error);
                (row.sides, row.tolerance) =
                    (widened(row.sides, |_| error.min(NOISE)), row.tolerance + error);
            }
        }
        outcome
    }

    /// Collects the bounds under which row `i` can lie within `sides`; `None` if it cannot.
    fn derive(&mut self, i: usize, sides: Interval) -> Option<()> {
        self.propagation.found.clear();
        let range = self.row_range(i);
        let total = range.activity.total();
        if range.nonlinear.is_empty() || total.intersect(sides).is_empty() {
            return None;
        }
        if range.defined && sides.encloses(total) {
            return Some(());
        }
        let room = (sides.upper - total.lower).min(total.upper - sides.lower);
        for at in 0..self.rows[i].linear.len() {
            let (j, a) = self.rows[i].linear[at];
            if a.abs() * self.bounds[j].width() < room {
                continue;
            }
            // A small coefficient magnifies the errors of a side.
            let (row, integer) = (&self.rows[i], self.columns[j].integer);
            let is_magnified = |side: f64| DATA_ROUNDING * side.abs() > TOLERANCE * a.abs();
            let sides = widened(sides, |side| match integer || a.abs() < TINY_COEFFICIENT {
                true => 0.5 * row.tolerance + row.error + row.rounding(side),
                false if is_magnified(side) => row.rounding(side),
                false => 0.0,
            });
            self.note(j, range.activity.solve(sides, self.bounds[j], a))?;
        }
        let Some(root) = self.rows[i].nonlinear else { return Some(()) };
        // So may the expression.
        let rounded = widened(sides, |side| self.rows[i].rounding(side).min(DATA_ROUNDING * side.abs()));
        let target = rounded - range.activity.without(range.nonlinear);
        if range.defined && target.encloses(range.nonlinear) {
            return Some(());
        }
        narrow(&mut self.ranges[root.index()], target)?;
        self.work += self.rows[i].size();
        for at in (0..self.rows[i].nodes.len()).rev() {
            let id = self.rows[i].nodes[at];
            let value = self.ranges[id.index()];
            match *self.graph.node(id) {
                Node::Variable(j) => self.note(j, value)?,
                ref node => narrow_operands(node, value, &mut self.ranges)?,
            }
        }
        Some(())
    }

    /// Keeps implied bounds. Those of an integer are rounded, and spare near misses.
    fn note(&mut self, j: usize, implied: Interval) -> Option<()> {
        let mut bounds = self.bounds[j];
        narrow(&mut bounds, if self.columns[j].integer { implied.integers(TOLERANCE) } else { implied })?;
        if bounds != self.bounds[j] {
            self.propagation.found.push((j, bounds));
        }
        Some(())
    }
}
