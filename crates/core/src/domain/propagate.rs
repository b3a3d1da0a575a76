//! Feasibility-based bound tightening (FBBT): forward and backward propagation to a fixed point.

use sleuth_model::Interval;
use sleuth_model::sum::{PreciseSum, Sum, is_exact_integer};
use sleuth_model::tolerance::{CROSSING, DATA_ROUNDING, NOISE};
use sleuth_relax::handler::{Infeasible, Tightening};

use super::{Bound, Domain, Empty, Reason};

/// Inequalities with more entries than this are visited last.
const LONG: usize = 40;
/// One call ends after visiting everything about this many times, since bounds can creep for ever.
const MOST_SWEEPS: u64 = 30;

/// How far the least value of an inequality's left-hand side on a box lies below its side.
struct Slack {
    /// Without the entries that are unbounded below.
    finite: Sum,
    unbounded: usize,
    /// The most that one entry can vary.
    spread: f64,
}

impl Slack {
    #[inline]
    fn new(entries: &[(u32, f64)], upper: f64, bounds: &[Interval]) -> Self {
        let (mut finite, mut unbounded, mut spread) = (Sum::default(), 0, 0.0);
        for &(column, weight) in entries {
            let range = bounds[column as usize];
            let (a, b) = (weight * range.lower, weight * range.upper);
            let (least, width) = (if a < b { a } else { b }, (b - a).abs());
            spread = if width <= spread { spread } else { width };
            if least.is_finite() {
                finite.add(-least);
            } else {
                unbounded += 1;
            }
        }
        finite.add(upper);
        Self { finite, unbounded, spread }
    }
}

impl Domain<'_> {
    /// Draws the consequences of the changes so far.
    pub fn propagate(&mut self) -> Result<(), Empty> {
        let result = self.drain_queues();
        self.clear_queues();
        if self.levels.is_empty() {
            self.trail.clear();
            self.watched = 0;
        }
        result
    }

    fn drain_queues(&mut self) -> Result<(), Empty> {
        let limit = self.work + MOST_SWEEPS * self.index.size() + 20_000;
        self.propagate_fresh_conflicts()?;
        while self.work < limit {
            if self.watched < self.trail.len() {
                self.propagate_nogoods()?;
            }
            let Some(source) = self.queue.pop_front().or_else(|| self.slow_queue.pop_front()) else { break };
            // It stays marked while it runs, so that its own changes do not queue it again.
            let result = match source {
                Reason::Structure(index) => self.propagate_structure(index),
                Reason::Inequality(index) => self.propagate_model_inequality(index),
                Reason::Learned(index) => self.propagate_learned(index),
                _ => Ok(()),
            };
            *self.mark(source) = false;
            result?;
        }
        Ok(())
    }

    #[inline]
    fn mark(&mut self, source: Reason) -> &mut bool {
        match source {
            Reason::Learned(index) => &mut self.learned_states[index as usize].queued,
            Reason::Structure(index) => &mut self.queued[self.slacks.len() + index as usize],
            Reason::Inequality(index) => &mut self.queued[index as usize],
            _ => unreachable!("only inequalities and structures are queued"),
        }
    }

    #[inline]
    pub(super) fn enqueue(&mut self, source: Reason) {
        if std::mem::replace(self.mark(source), true) {
            return;
        }
        match source {
            Reason::Inequality(index) if self.index.inequalities.entries(index as usize).len() <= LONG => {
                self.queue.push_back(source);
            }
            Reason::Structure(_) => self.queue.push_back(source),
            _ => self.slow_queue.push_back(source),
        }
    }

    pub(super) fn clear_queues(&mut self) {
        while let Some(source) = self.queue.pop_front().or_else(|| self.slow_queue.pop_front()) {
            *self.mark(source) = false;
        }
    }

    /// Queues what a bound that moved by `step` can affect.
    ///
    /// Slack estimates only ever fall here, and are not restored on backtracking. So they stay
    /// below the true slacks at no cost, and a visit corrects them.
    pub(super) fn wake(&mut self, bound: Bound, step: f64) {
        let propagation = self.index;
        let (readers, structures) =
            (&propagation.inequalities.readers[bound.slot()], &propagation.propagators[bound.column()]);
        self.work += (4 + readers.len() + structures.len()) as u64;
        for &(index, rate) in readers {
            self.slacks[index as usize] -= rate * step;
            if !(self.slacks[index as usize] >= self.triggers[index as usize]) {
                self.enqueue(Reason::Inequality(index));
            }
        }
        structures.iter().for_each(|&index| self.enqueue(Reason::Structure(index)));
        for position in 0..self.learned.readers[bound.slot()].len() {
            let (index, rate) = self.learned.readers[bound.slot()][position];
            let state = &mut self.learned_states[index as usize];
            state.slack -= rate * step;
            if !(state.slack >= state.trigger) {
                self.enqueue(Reason::Learned(index));
            }
        }
    }

    fn propagate_model_inequality(&mut self, index: u32) -> Result<(), Empty> {
        let all = &self.index.inequalities;
        let (entries, upper) = (all.entries(index as usize), all.uppers[index as usize]);
        if self.levels.is_empty() {
            self.triggers[index as usize] = self.trigger(entries);
        }
        let mut slack = f64::NEG_INFINITY;
        let result = self.propagate_inequality(entries, upper, Reason::Inequality(index), &mut slack);
        self.slacks[index as usize] = slack;
        result
    }

    /// The slack below which an inequality can tighten a column other than the objective's.
    pub(super) fn trigger(&self, entries: &[(u32, f64)]) -> f64 {
        let others = entries.iter().filter(|entry| entry.0 as usize != self.formulation.objective_column);
        others.fold(0.0, |most, &(column, weight)| {
            most.max(weight.abs() * self.global[column as usize].width())
        })
    }

    pub(super) fn propagate_inequality(
        &mut self,
        entries: &[(u32, f64)],
        upper: f64,
        reason: Reason,
        slack_estimate: &mut f64,
    ) -> Result<(), Empty> {
        let activity = Slack::new(entries, upper, &self.bounds);
        self.work += 4 + entries.len() as u64;
        let mut finite = activity.finite;
        if finite.error() > CROSSING && finite.at_least() < activity.spread && activity.unbounded <= 1 {
            finite = self.precise_slack(entries, upper);
        }
        let (slack, error) = (finite.value, finite.error());
        if activity.unbounded == 0 {
            *slack_estimate = slack;
            if slack + error < -CROSSING {
                return Err(Empty(reason));
            }
        }
        if activity.unbounded > 1 || !(slack < activity.spread) || !error.is_finite() {
            return Ok(());
        }
        self.work += entries.len() as u64;
        // A term that rounding swallows can be all the room there is, and beside a pole that matters.
        let is_swallowed = |&(column, weight): &(u32, f64)| {
            let range = self.bounds[column as usize];
            let least = (weight * if weight > 0.0 { range.lower } else { range.upper }).abs();
            least > 0.0 && least <= error
        };
        let is_tight = slack <= 0.0 && !entries.iter().any(is_swallowed);
        for &(column, weight) in entries {
            let range = self.bounds[column as usize];
            let near = if weight > 0.0 { range.lower } else { range.upper };
            let value = if activity.unbounded == 1 {
                if near.is_finite() {
                    continue;
                }
                (slack + error) / weight
            } else if weight.abs() * range.width() <= slack || range.is_point() {
                continue;
            } else if is_tight && self.may_pin(column as usize, near, error / weight.abs()) {
                near
            } else {
                near + (slack + error).max(0.0) / weight
            };
            // A bound that overflows still leaves the reals beyond it.
            let value =
                if value == -weight.signum() * f64::INFINITY { f64::MAX.copysign(value) } else { value };
            self.tighten(Bound { column, upper: weight > 0.0, value }, reason)?;
        }
        Ok(())
    }

    /// The finite part of a slack among large numbers. Integers cost it no digit, so a big M and the
    /// side of a row over integers leave no room.
    fn precise_slack(&mut self, entries: &[(u32, f64)], upper: f64) -> Sum {
        self.work += 2 * entries.len() as u64;
        let (mut slack, mut inexact) = (PreciseSum::exact(upper), 0.0);
        for &(column, weight) in entries {
            let range = self.bounds[column as usize];
            let near = if weight > 0.0 { range.lower } else { range.upper };
            if (weight * near).is_finite() {
                slack.add_product(-weight, near);
                let is_exact = self.formulation.columns[column as usize].integral && is_exact_integer(weight);
                inexact += if is_exact { 0.0 } else { (weight * near).abs() };
            }
        }
        let mut slack = slack.round();
        slack.rounded += DATA_ROUNDING / f64::EPSILON
            * (inexact + if is_exact_integer(upper) { 0.0 } else { upper.abs() });
        slack
    }

    /// Whether a column may be fixed at an `end` of its range from which it can be `error` away. A
    /// derived end may be all rounding error itself, and the solution then lies at the other one.
    fn may_pin(&self, column: usize, end: f64, error: f64) -> bool {
        let (stated, unit) = (self.formulation.bounds[column], self.formulation.columns[column].unit);
        let is_stated = column < self.formulation.variables && (end == stated.lower || end == stated.upper);
        (end.fract() == 0.0 || is_stated) && error <= NOISE * end.abs().max(unit)
    }

    fn propagate_structure(&mut self, index: u32) -> Result<(), Empty> {
        let (formulation, reason) = (self.formulation, Reason::Structure(index));
        let (structure, mut work) = (formulation.propagators[index as usize], 0);
        let deducing = &mut Deducing { domain: self, reason };
        let result =
            formulation.handler_of(structure).propagate(formulation, structure.index(), deducing, &mut work);
        self.work += work;
        result.map_err(|Infeasible| Empty(reason))
    }
}

/// The domain, as one structure tightens it.
struct Deducing<'a, 'f> {
    domain: &'a mut Domain<'f>,
    reason: Reason,
}

impl Tightening for Deducing<'_, '_> {
    fn bounds(&self) -> &[Interval] {
        &self.domain.bounds
    }

    fn confine(&mut self, column: usize, range: Interval) -> Result<bool, Infeasible> {
        if range.is_empty() {
            return Err(Infeasible);
        }
        let before = self.domain.trail.len();
        for bound in Bound::pair(column, range) {
            self.domain.tighten(bound, self.reason).map_err(|_| Infeasible)?;
        }
        Ok(self.domain.trail.len() > before)
    }
}
