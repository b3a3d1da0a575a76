//! What a solve reports, while it runs and at its end. Values are in the model's own sense.

use std::collections::BTreeMap;

use sleuth_plugin::{Kind, Solution};

/// Why the solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The gap is closed.
    Optimal,
    /// There is no solution.
    Infeasible,
    /// There are solutions of any quality.
    Unbounded,
    /// The time ran out.
    TimeLimit,
    /// A limit on nodes, solutions or work was reached.
    NodeLimit,
    /// The memory ran out.
    MemoryLimit,
    /// The caller asked to stop.
    Interrupted,
    /// Nothing is left to branch on, and the gap is open.
    Stalled,
}

impl Status {
    /// Its word in results, such as `time_limit`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::TimeLimit => "time_limit",
            Self::NodeLimit => "node_limit",
            Self::MemoryLimit => "memory_limit",
            Self::Interrupted => "interrupted",
            Self::Stalled => "stalled",
        }
    }
}

/// A solution that was the best when it was found.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Incumbent {
    /// Seconds from the start.
    pub time: f64,
    /// Its objective.
    pub objective: f64,
    /// A heuristic's name, `relaxation` or `start`.
    pub source: &'static str,
}

/// The state of the search at one moment.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// Seconds from the start.
    pub time: f64,
    /// Nodes begun.
    pub nodes: u64,
    /// Nodes waiting.
    pub open: usize,
    /// The proven bound; infinite if there is none.
    pub dual_bound: f64,
    /// The best objective.
    pub objective: Option<f64>,
    pub(crate) gap_floor: f64,
}

impl Progress {
    /// The relative gap, as [`Outcome::gap`] gives it; infinite without a bound.
    pub fn gap(&self) -> Option<f64> {
        self.objective.map(|objective| relative_gap(objective, self.dual_bound, self.gap_floor))
    }
}

/// What a running solve reports.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Presolve has ended, at the start or on a restart.
    #[non_exhaustive]
    Presolved {
        /// The variables left.
        variables: usize,
        /// How many of them are integer.
        integers: usize,
        /// The rows left.
        rows: usize,
        /// The nonlinear terms of the relaxation.
        terms: usize,
        /// Whether the relaxation is known to be convex.
        convex: bool,
        /// The names of the variables of nonlinear terms that still lack a bound.
        unbounded: &'a [&'a str],
    },
    /// Sent after the root's first LP, after the root, and then up to ten times a second.
    Progress(Progress),
    /// A better solution, with its source and its point.
    Incumbent(Progress, &'static str, &'a [f64]),
    /// Something that the user should know.
    Warning(&'a str),
}

/// What one plugin did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PluginStatistics {
    /// Its kind.
    pub kind: Kind,
    /// Its name.
    pub name: &'static str,
    /// How often it ran.
    pub calls: u64,
    /// Seconds in it.
    pub time: f64,
    /// Work units in it.
    pub work: u64,
    /// The feasible points that it proposed.
    pub solutions: u64,
    /// How many of them became the incumbent.
    pub improvements: u64,
    /// Its own counters, and those for cuts and bound changes.
    pub counters: BTreeMap<&'static str, u64>,
}

impl PluginStatistics {
    pub(crate) fn new(kind: Kind, name: &'static str) -> Self {
        Self {
            kind,
            name,
            calls: 0,
            time: 0.0,
            work: 0,
            solutions: 0,
            improvements: 0,
            counters: BTreeMap::new(),
        }
    }
}

/// What the solve did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// Each enabled plugin.
    pub plugins: Vec<PluginStatistics>,
    /// The core's counters, such as LP iterations, conflicts and restarts.
    pub counters: BTreeMap<&'static str, u64>,
    /// The reductions of presolve, by technique.
    pub presolve: BTreeMap<&'static str, u64>,
    /// Deterministic work units, of a few nanoseconds each.
    pub work: u64,
}

impl Statistics {
    pub(crate) fn count(&mut self, counter: &'static str, amount: u64) {
        *self.counters.entry(counter).or_default() += amount;
    }

    pub(crate) fn add_plugin(&mut self, other: &PluginStatistics) {
        let Some(own) = self.plugins.iter_mut().find(|own| (own.kind, own.name) == (other.kind, other.name))
        else {
            return self.plugins.push(other.clone());
        };
        own.calls += other.calls;
        own.time += other.time;
        own.work += other.work;
        own.solutions += other.solutions;
        own.improvements += other.improvements;
        other.counters.iter().for_each(|(&name, amount)| *own.counters.entry(name).or_default() += amount);
    }
}

/// The result of a solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it ended.
    pub status: Status,
    /// The best solutions, best first. They differ in their integer variables, if there are any.
    pub solutions: Vec<Solution>,
    /// No solution is better than this; infinite if nothing is proven or there is no solution.
    pub dual_bound: f64,
    /// Seconds from the start.
    pub time: f64,
    /// Nodes begun.
    pub nodes: u64,
    /// The history of the best solution.
    pub incumbents: Vec<Incumbent>,
    /// What the solve did.
    pub statistics: Statistics,
    /// Each step that wrongly excluded the debug solution, with its origin.
    pub debug_faults: Vec<String>,
    pub(crate) gap_floor: f64,
}

impl Outcome {
    /// The best solution, if any was found.
    pub fn best(&self) -> Option<&Solution> {
        self.solutions.first()
    }

    /// The objective of the best solution.
    pub fn objective(&self) -> Option<f64> {
        self.best().map(|best| best.objective)
    }

    /// The relative gap, if there is a solution and a bound.
    pub fn gap(&self) -> Option<f64> {
        self.objective()
            .map(|objective| relative_gap(objective, self.dual_bound, self.gap_floor))
            .filter(|gap| gap.is_finite())
    }

    /// The result of a run that was stopped before it had a model.
    #[doc(hidden)]
    pub fn unstarted(status: Status, time: f64) -> Self {
        Self {
            status,
            solutions: Vec::new(),
            dual_bound: f64::NEG_INFINITY,
            time,
            nodes: 0,
            incumbents: Vec::new(),
            statistics: Statistics::default(),
            debug_faults: Vec::new(),
            gap_floor: 0.0,
        }
    }
}

/// The distance between an objective and a bound, relative to the objective or else to `floor`.
fn relative_gap(objective: f64, bound: f64, floor: f64) -> f64 {
    let distance = (objective - bound).abs();
    if distance == 0.0 { 0.0 } else { distance / objective.abs().max(floor) }
}
