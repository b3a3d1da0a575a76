//! The current box of all columns, with a trail of the changes that led to it.

mod conflict;
mod deductions;
mod nogoods;
mod propagate;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use sleuth_model::tolerance::{CROSSING, LEAST_SIZE};
use sleuth_model::{Interval, TOLERANCE};
use sleuth_relax::Formulation;
use sleuth_relax::handler::SearchBox;

pub(crate) use self::deductions::Deductions;
use self::nogoods::Nogoods;
use crate::instance::{Bound, Inequalities, PropagationIndex};
use crate::trace::Tracer;

const NONE: u32 = u32::MAX;

fn end(range: &mut Interval, upper: bool) -> &mut f64 {
    if upper { &mut range.upper } else { &mut range.lower }
}

/// Why a bound changed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    /// A branching, a probe or the cutoff.
    Decision,
    /// A deduction that cannot be traced to other bounds, with its origin.
    Given(&'static str),
    Inequality(u32),
    Learned(u32),
    /// One of the formulation's propagators.
    Structure(u32),
    Nogood(u32),
}

impl Reason {
    fn origin(self) -> Option<&'static str> {
        match self {
            Self::Decision => None,
            Self::Given(origin) => Some(origin),
            Self::Inequality(_) => Some("row propagation"),
            Self::Learned(_) => Some("dual proof propagation"),
            Self::Structure(_) => Some("term propagation"),
            Self::Nogood(_) => Some("conflict propagation"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub bound: Bound,
    pub reason: Reason,
    old: f64,
    /// The trail position of the change before it at the same end of the same column.
    previous: u32,
}

/// The box has become empty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Empty(Reason);

/// The levels of a domain, taken off to be put back later.
pub(crate) struct Detached(Vec<Vec<Change>>);

#[derive(Clone)]
pub(crate) struct Domain<'a> {
    formulation: &'a Formulation,
    index: &'a PropagationIndex,
    bounds: Vec<Interval>,
    /// Bounds that hold everywhere. They may run ahead of level zero until the next [`Domain::reset`].
    global: Vec<Interval>,
    /// The global changes that level zero has yet to see.
    pending: Vec<Bound>,
    trail: Vec<Change>,
    /// Where each level above zero begins on the trail.
    levels: Vec<usize>,
    /// Per end of each column, the trail position of its latest change.
    latest: Vec<u32>,
    /// Per inequality of the index, a lower estimate of its slack.
    slacks: Vec<f64>,
    /// Per inequality of the index, the slack below which it can tighten a bound.
    triggers: Vec<f64>,
    queue: VecDeque<Reason>,
    /// Long inequalities, which wait until the queue is empty.
    slow_queue: VecDeque<Reason>,
    queued: Vec<bool>,
    learned: Inequalities,
    learned_states: Vec<conflict::LearnedState>,
    /// Room for the entries of one of them.
    copied: Vec<(u32, f64)>,
    nogoods: Nogoods,
    /// What other workers have yet to hear of, if there are any workers to tell.
    unsent: Option<Deductions>,
    /// The trail up to here has been shown to the nogoods.
    watched: usize,
    /// Per column, how often it took part in recent conflicts.
    pub activity: Vec<f64>,
    bump: f64,
    pub trace: Tracer,
    pub work: u64,
    pub conflicts: conflict::Counters,
}

impl<'a> Domain<'a> {
    /// The formulation's box, with every row and structure waiting to be propagated.
    pub fn new(formulation: &'a Formulation, index: &'a PropagationIndex, trace: Tracer) -> Self {
        let (columns, inequalities) = (formulation.columns.len(), index.inequalities.len());
        let mut domain = Self {
            formulation,
            index,
            bounds: formulation.bounds.clone(),
            global: formulation.bounds.clone(),
            pending: Vec::new(),
            trail: Vec::new(),
            levels: Vec::new(),
            latest: vec![NONE; 2 * columns],
            slacks: vec![f64::NEG_INFINITY; inequalities],
            triggers: vec![f64::INFINITY; inequalities],
            queue: VecDeque::new(),
            slow_queue: VecDeque::new(),
            queued: vec![false; inequalities + formulation.propagators.len()],
            learned: Inequalities::new(columns),
            learned_states: Vec::new(),
            copied: Vec::new(),
            nogoods: Nogoods::new(columns),
            watched: 0,
            unsent: None,
            activity: vec![0.0; columns],
            bump: 1.0,
            trace,
            work: 0,
            conflicts: conflict::Counters::default(),
        };
        (0..formulation.propagators.len()).for_each(|index| domain.enqueue(Reason::Structure(index as u32)));
        (0..inequalities).for_each(|index| domain.enqueue(Reason::Inequality(index as u32)));
        domain
    }

    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    pub fn global(&self) -> &[Interval] {
        &self.global
    }

    /// The box, as branching sees it.
    pub fn search_box(&self) -> SearchBox<'_> {
        SearchBox { formulation: self.formulation, bounds: &self.bounds, global: &self.global }
    }

    pub fn level(&self) -> usize {
        self.levels.len()
    }

    /// The changes of the top level.
    pub fn changes(&self) -> &[Change] {
        &self.trail[self.levels.last().map_or(self.trail.len(), |&start| start)..]
    }

    pub fn open_level(&mut self) {
        self.levels.push(self.trail.len());
    }

    /// Opens a level with these decisions, and propagates. The level stays open even if it is empty.
    pub fn probe(&mut self, decisions: impl IntoIterator<Item = Bound>) -> Result<(), Empty> {
        self.open_level();
        decisions.into_iter().try_for_each(|bound| self.impose(bound, Reason::Decision))?;
        self.propagate()
    }

    /// Undoes the levels above `level`.
    pub fn backtrack(&mut self, level: usize) {
        let Some(&start) = self.levels.get(level) else { return };
        self.levels.truncate(level);
        self.work += (self.trail.len() - start) as u64;
        for change in self.trail.drain(start..).rev() {
            *end(&mut self.bounds[change.bound.column()], change.bound.upper) = change.old;
            self.latest[change.bound.slot()] = change.previous;
        }
        self.watched = self.watched.min(start);
        self.clear_queues();
        self.trace.note(|trace| trace.backtrack(start));
    }

    /// Goes to level zero, and returns what [`Domain::attach`] needs to come back.
    pub fn detach(&mut self) -> Detached {
        let ends = self.levels.iter().skip(1).copied().chain([self.trail.len()]);
        let levels =
            self.levels.iter().zip(ends).map(|(&start, end)| self.trail[start..end].to_vec()).collect();
        self.backtrack(0);
        Detached(levels)
    }

    pub fn attach(&mut self, detached: Detached) {
        self.backtrack(0);
        for level in detached.0 {
            self.open_level();
            level.into_iter().for_each(|change| self.record(change.bound, change.reason));
        }
        self.clear_queues();
    }

    /// Whether global changes or a clean-up are waiting for [`Domain::reset`].
    pub fn wants_reset(&self) -> bool {
        !self.pending.is_empty() || self.nogoods.is_full() || self.learned_is_full()
    }

    /// Goes to level zero and brings it up to date. An error means that no solution is left.
    pub fn reset(&mut self) -> Result<(), Empty> {
        self.backtrack(0);
        self.forget_stale_conflicts();
        for bound in std::mem::take(&mut self.pending) {
            self.impose(bound, Reason::Decision)?;
        }
        self.propagate()
    }

    /// Notes a bound that holds in the whole search. It takes effect at the next reset.
    pub fn impose_globally(&mut self, bound: Bound, origin: Option<&str>) {
        let bound = self.rounded(bound);
        if !bound.holds(&self.global) && !bound.value.is_nan() {
            self.trace.note(|trace| trace.bound(bound.column(), bound.range(), None, origin));
            bound.narrow(&mut self.global);
            self.pending.push(bound);
            self.unsent.iter_mut().for_each(|unsent| unsent.bounds.push(bound));
        }
    }

    /// Applies a bound, however little it gains.
    pub fn impose(&mut self, bound: Bound, reason: Reason) -> Result<(), Empty> {
        let mut bound = self.rounded(bound);
        if bound.holds(&self.bounds) || bound.value.is_nan() {
            return Ok(());
        }
        let inside = self.bounds[bound.column()].clamp(bound.value);
        let column = &self.formulation.columns[bound.column()];
        if (column.integral && inside != bound.value)
            || !((inside - bound.value).abs() <= CROSSING * inside.abs().max(column.unit))
        {
            return Err(Empty(reason));
        }
        bound.value = inside;
        if !bound.holds(&self.bounds) {
            self.record(bound, reason);
        }
        Ok(())
    }

    /// Applies a bound if it gains enough to be worth propagating.
    #[inline]
    pub fn tighten(&mut self, bound: Bound, reason: Reason) -> Result<(), Empty> {
        if self.is_worthwhile(bound) { self.impose(bound, reason) } else { Ok(()) }
    }

    /// Whether a bound gains a twentieth of the column's width, or of its old end's size.
    #[inline]
    pub fn is_worthwhile(&self, bound: Bound) -> bool {
        let range = self.bounds[bound.column()];
        let (old, far, new) = if bound.upper {
            (range.upper, range.lower, bound.value)
        } else {
            (-range.lower, -range.upper, -bound.value)
        };
        if !(new < old) {
            return false;
        }
        let (gain, column) = (old - new, &self.formulation.columns[bound.column()]);
        new <= far
            || (column.integral && range.width() < 1e3)
            || (gain >= 0.05 * range.width().min(old.abs().max(LEAST_SIZE * column.unit))
                && gain >= 0.1 * CROSSING * old.abs().max(column.unit))
    }

    #[inline]
    fn rounded(&self, bound: Bound) -> Bound {
        if !self.formulation.columns[bound.column()].integral {
            return bound;
        }
        let mut integers = bound.range().integers(TOLERANCE);
        Bound { value: *end(&mut integers, bound.upper), ..bound }
    }

    /// The one place where the box shrinks.
    fn record(&mut self, bound: Bound, reason: Reason) {
        let (column, position) = (bound.column(), self.trail.len());
        debug_assert!(self.bounds[column].contains(bound.value), "the box only shrinks, and never empties");
        let local = (!self.levels.is_empty()).then_some(position);
        self.trace.note(|trace| trace.bound(column, bound.range(), local, reason.origin()));
        let old = std::mem::replace(end(&mut self.bounds[column], bound.upper), bound.value);
        let previous = self.latest[bound.slot()];
        if self.levels.is_empty() {
            if !bound.holds(&self.global) {
                bound.narrow(&mut self.global);
            }
        } else {
            self.latest[bound.slot()] = position as u32;
        }
        self.trail.push(Change { bound, reason, old, previous });
        self.wake(bound, (bound.value - old).abs());
    }
}
