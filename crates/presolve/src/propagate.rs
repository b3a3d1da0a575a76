//! Feasibility-based bound tightening (FBBT): through the linear part of each row, and forward and backward through the rest.

use std::collections::VecDeque;

use sleuth_model::{Binary, Interval, Node, TOLERANCE, Unary};

use crate::activity::Activity;
use crate::state::{HUGE, Outcome, State, TINY_COEFFICIENT};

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
    if new.is_bounded() && new.width() <= 1e-14 * new.magnitude() {
        // The value meant on paper is most likely the one with the fewest digits.
        let decimals = [1.0, 1e3, 1e6, 1e9].map(|scale| (new.middle() * scale).round() / scale);
        let plain = decimals.into_iter().chain([old.lower, old.upper]).find(|&value| new.contains(value));
        return Interval::point(plain.unwrap_or(new.middle()) + 0.0);
    }
    let raise = |from: f64, to: f64| {
        let size = to.abs().max(1.0);
        let least = if integer { 1e-3 * old.width().min(size) } else { 0.01 * old.width().min(size) };
        let gains_sign = from < 0.0 && to >= 0.0;
        let large = to - from > least.max(10.0 * TOLERANCE * size);
        if to.abs() < HUGE && (large || gains_sign) { to } else { from }
    };
    Interval::new(raise(old.lower, new.lower), -raise(-old.upper, -new.upper))
}

/// Whether a bound moves no further, when its row is given its tolerance, than a square root explains.
pub fn is_near(exact: f64, tolerant: f64) -> bool {
    exact == tolerant || (exact - tolerant).abs() <= 2e-3 * exact.abs().clamp(1.0, 100.0)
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
                if self.rows[i].nonlinear.is_some() {
                    self.temper(i);
                }
                while let Some((j, implied)) = self.propagation.found.pop() {
                    let (old, new) = (self.bounds[j], self.bounds[j].intersect(implied));
                    let new =
                        if new.is_empty() { old } else { worthwhile(old, new, self.columns[j].integer) };
                    if new != old {
                        self.assume(j, new);
                    }
                }
            } else if !self.holds_within_tolerance(i) {
                outcome = Err(i);
            } else if self.rows[i].nonlinear.is_some() {
                // No point meets it exactly, so those that miss only the last digit of a side are its solutions.
                let row = &mut self.rows[i];
                row.sides = row.sides + row.tolerance * (4.0 * f64::EPSILON / TOLERANCE);
            }
        }
        outcome
    }

    /// Takes back each bound just found that the row's tolerance would move far: a branch of a nonconvex
    /// set must not be lost because rounding makes it miss the row by a hair.
    fn temper(&mut self, i: usize) {
        let mut exact = std::mem::take(&mut self.propagation.found);
        exact.retain(|&(j, new)| worthwhile(self.bounds[j], new, self.columns[j].integer) != self.bounds[j]);
        if !exact.is_empty() {
            if self.derive(i, self.rows[i].sides + self.rows[i].tolerance * 0.5).is_none() {
                exact.clear();
            }
            let tolerant = &mut self.propagation.found;
            tolerant.sort_by_key(|entry| entry.0);
            for (j, bounds) in &mut exact {
                let from = tolerant.partition_point(|entry| entry.0 < *j);
                let entries = tolerant[from..].iter().take_while(|entry| entry.0 == *j);
                let wide = entries.fold(self.bounds[*j], |wide, entry| wide.intersect(entry.1));
                let choose = |exact: f64, wide: f64| if is_near(exact, wide) { exact } else { wide };
                *bounds = Interval::new(choose(bounds.lower, wide.lower), choose(bounds.upper, wide.upper));
            }
        }
        self.propagation.found = exact;
    }

    /// Whether row `i` may hold, given its tolerance and the rounding in the bounds that its expression reads.
    fn holds_within_tolerance(&mut self, i: usize) -> bool {
        let continuous = self.nonlinear_variables(i).filter(|&j| !self.columns[j].integer);
        let saved: Vec<_> = continuous.map(|j| (j, self.bounds[j])).collect();
        saved.iter().for_each(|&(j, bounds)| {
            self.bounds[j] = bounds + Interval::new(-1e-12, 1e-12) * bounds.abs().lower
        });
        let holds = self.derive(i, self.rows[i].sides + self.rows[i].tolerance).is_some();
        saved.into_iter().for_each(|(j, bounds)| self.bounds[j] = bounds);
        holds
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
            let sides = if a.abs() < TINY_COEFFICIENT { sides + self.rows[i].tolerance * 0.5 } else { sides };
            // The last digit of a large side can move a variable with a small coefficient far.
            let has_cancellation_error =
                |side: f64| side.is_finite() && f64::EPSILON * side.abs() > 0.1 * TOLERANCE * a.abs();
            let inexact = !self.columns[j].integer
                && (has_cancellation_error(sides.lower) || has_cancellation_error(sides.upper));
            let sides = if inexact { sides.widen(4.0 * f64::EPSILON) } else { sides };
            let implied = (sides - range.activity.without(self.bounds[j] * a)) / a;
            self.note(j, implied, (self.rows[i].tolerance.magnitude() / a.abs()).clamp(1e-9, 1e-3))?;
        }
        let Some(root) = self.rows[i].nonlinear else { return Some(()) };
        // The expression may magnify the last digit of a side.
        let rounded = sides * Interval::new(1.0 - 4.0 * f64::EPSILON, 1.0 + 4.0 * f64::EPSILON);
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
                Node::Variable(j) => self.note(j, value, TOLERANCE)?,
                ref node => narrow_operands(node, value, &mut self.ranges)?,
            }
        }
        Some(())
    }

    /// Keeps implied bounds. Those of an integer are rounded, sparing values within `margin`.
    fn note(&mut self, j: usize, implied: Interval, margin: f64) -> Option<()> {
        let mut bounds = self.bounds[j];
        narrow(&mut bounds, if self.columns[j].integer { implied.integers(margin) } else { implied })?;
        if bounds != self.bounds[j] {
            self.propagation.found.push((j, bounds));
        }
        Some(())
    }
}

fn narrow(range: &mut Interval, to: Interval) -> Option<()> {
    *range = range.intersect(to);
    (!range.is_empty()).then_some(())
}

/// Narrows the operands' ranges to where `node` is defined and lies in `value`.
fn narrow_operands(node: &Node, value: Interval, ranges: &mut [Interval]) -> Option<()> {
    match *node {
        Node::Constant(_) | Node::Variable(_) => {}
        Node::Sum(ref terms, constant) => {
            let activity = Activity::new(terms.iter().map(|t| ranges[t.0.index()] * t.1.0));
            let target = value + -constant.0;
            if !target.encloses(activity.total()) {
                for &(id, weight) in terms.iter().filter(|term| term.1.0 != 0.0) {
                    let range = &mut ranges[id.index()];
                    narrow(range, (target - activity.without(*range * weight.0)) / weight.0)?;
                }
            }
        }
        Node::Unary(function, a) => {
            let range = &mut ranges[a.index()];
            narrow(range, function.preimage(value, *range))?;
        }
        Node::Binary(function, a, b) => {
            let (x, y) = binary_preimage(function, value, ranges[a.index()], ranges[b.index()]);
            narrow(&mut ranges[a.index()], x)?;
            narrow(&mut ranges[b.index()], y)?;
        }
    }
    Some(())
}

fn binary_preimage(function: Binary, value: Interval, a: Interval, b: Interval) -> (Interval, Interval) {
    match function {
        Binary::Product => (value.solve_product(b, a), value.solve_product(a, b)),
        Binary::Quotient => (value * b, a.solve_product(value, b)),
        Binary::Min => {
            let given = |other: Interval| {
                if other.lower > value.widen(TOLERANCE).upper {
                    value
                } else {
                    Interval::at_least(value.lower)
                }
            };
            (given(b), given(a))
        }
        Binary::Max => {
            let (x, y) = binary_preimage(Binary::Min, -value, -a, -b);
            (-x, -y)
        }
        Binary::Power if a.lower > 0.0 && value.upper > 1e-200 => {
            let (log_value, log_base) = (Unary::Log.image(value), Unary::Log.image(a));
            (Unary::Exp.image(log_value.solve_product(b, log_base)), log_value.solve_product(log_base, b))
        }
        Binary::Power => (a, b),
    }
}
