//! The steps of the proof, for whoever wants to follow them.
//!
//! Each kind of step enters the search at one place, which tells the worker's [`Trace`]. An
//! `origin` names the technique or the plugin behind a step.

mod debug;

use sleuth_model::Interval;
use sleuth_relax::Cut;

pub(crate) use self::debug::{DebugSolution, excludes};

/// Follows one worker's steps, on the columns of the formulation.
pub(crate) trait Trace: Send {
    /// A column is confined to `range`, at a `position` of the trail or else globally. A branching
    /// or a probe has no `origin`, and nor has a deduction that another worker has traced.
    fn bound(&mut self, column: usize, range: Interval, position: Option<usize>, origin: Option<&str>);

    /// The trail is cut back to this length.
    fn backtrack(&mut self, trail_length: usize);

    /// An inequality holds globally, or else in the current box.
    fn cut(&mut self, cut: &Cut, global: bool, origin: &str);

    /// No solution below the cutoff has each of these columns within its range.
    fn conflict(&mut self, nogood: &[(usize, Interval)], origin: &str);

    /// The objective is at least `bound` in the current box.
    fn objective_bound(&mut self, bound: f64);

    /// The current box holds no solution below the cutoff.
    fn prune(&mut self, origin: &str);

    /// Points whose objective is at least this are no longer sought: a known solution is within the gap.
    fn good_enough(&mut self, objective: f64);

    /// A trace for a copy of the worker, with no findings yet.
    fn fork(&self) -> Box<dyn Trace>;

    /// What it has to tell since the last call.
    fn take_findings(&mut self) -> Findings;
}

#[derive(Debug, Default)]
pub(crate) struct Findings {
    /// The steps that are wrong.
    pub faults: Vec<String>,
    /// Why some steps could not be checked.
    pub dropped: Option<String>,
    /// Whether it has nothing left to check after a restart.
    pub is_retired: bool,
}

/// A trace, if anybody listens.
#[derive(Default)]
pub(crate) struct Tracer(Option<Box<dyn Trace>>);

impl Tracer {
    pub fn new(trace: impl Trace + 'static) -> Self {
        Self(Some(Box::new(trace)))
    }

    /// Runs `step` only if there is a trace.
    #[inline]
    pub fn note(&mut self, step: impl FnOnce(&mut dyn Trace)) {
        if let Some(trace) = &mut self.0 {
            step(trace.as_mut());
        }
    }

    pub fn take_findings(&mut self) -> Findings {
        self.0.as_mut().map(|trace| trace.take_findings()).unwrap_or_default()
    }
}

impl Clone for Tracer {
    fn clone(&self) -> Self {
        Self(self.0.as_ref().map(|trace| trace.fork()))
    }
}
