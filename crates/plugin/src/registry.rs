//! The list of plugins, with the settings of each.

use std::any::Any;
use std::sync::Arc;

use crate::settings::{Entry, Table, Value};
use crate::{BranchingRule, Heuristic, Propagator, Separator};

crate::settings! {
    /// When the solver calls a heuristic, separator or propagator.
    #[non_exhaustive]
    pub struct Schedule {
        /// Whether it runs.
        enabled: bool = true;
        /// It may run at depths that are multiples of this; 0 is the root alone.
        frequency: u32 = 0;
        /// Higher priorities run first.
        priority: i64 = 0;
        /// Its work budget, relative to the usual one.
        effort: f64 = 1.0, within 0.0..=f64::INFINITY;
        /// For a heuristic, the rough work of one call, where a small NLP solve is 1. It waits until the effort budget covers that much; with 0 it starts at once.
        cost: f64 = 0.0, within 0.0..=1e9;
        /// Whether it also runs before the root's LP is solved. Only heuristics can.
        early: bool = false;
        /// Whether it also runs inside sub-solves.
        nested: bool = false;
    }
}

impl Schedule {
    /// At the root alone.
    pub fn root() -> Self {
        Self::default()
    }

    /// At the root, and at depths that are multiples of `frequency`.
    pub fn every(frequency: u32) -> Self {
        Self { frequency, ..Self::default() }
    }

    /// With this priority.
    pub fn priority(self, priority: i64) -> Self {
        Self { priority, ..self }
    }

    /// With this multiple of the usual work budget.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// Only once the effort budget covers about this many small NLP solves.
    pub fn cost(self, cost: f64) -> Self {
        Self { cost, ..self }
    }

    /// Also before the root's LP is solved.
    pub fn early(self) -> Self {
        Self { early: true, ..self }
    }

    /// Also inside sub-solves.
    pub fn nested(self) -> Self {
        Self { nested: true, ..self }
    }

    /// Off until the user switches it on.
    pub fn disabled(self) -> Self {
        Self { enabled: false, ..self }
    }
}

/// The kinds of plugin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A [`Heuristic`].
    Heuristic,
    /// A [`BranchingRule`].
    BranchingRule,
    /// A [`Separator`].
    Separator,
    /// A [`Propagator`].
    Propagator,
}

impl Kind {
    /// The table of the settings file that holds the plugins of this kind.
    pub fn table(self) -> &'static str {
        match self {
            Self::Heuristic => "heuristics",
            Self::BranchingRule => "branching",
            Self::Separator => "separators",
            Self::Propagator => "propagators",
        }
    }
}

/// Makes a `Box<dyn Heuristic>`, or the like, from the plugin's settings.
type Factory = Arc<dyn Fn(&dyn Table) -> Box<dyn Any> + Send + Sync>;

/// One plugin in a [`Registry`].
#[derive(Clone)]
#[non_exhaustive]
pub struct Registered {
    /// What it is.
    pub kind: Kind,
    /// Its name in settings and statistics.
    pub name: &'static str,
    /// What it does, in a sentence.
    pub summary: &'static str,
    /// When it runs. Branching rules run when the chain names them, and ignore this.
    pub schedule: Schedule,
    settings: Box<dyn Table>,
    factory: Factory,
}

impl Registered {
    /// Its scheduling keys, then its own.
    pub fn entries(&self) -> Vec<Entry> {
        let mut entries = if self.kind == Kind::BranchingRule { Vec::new() } else { self.schedule.entries() };
        entries.extend(self.settings.entries());
        entries
    }

    /// Changes one of [`Registered::entries`]. The error says what was expected.
    pub fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        if self.kind != Kind::BranchingRule && self.schedule.entries().iter().any(|entry| entry.key == key) {
            self.schedule.set(key, value)
        } else {
            self.settings.set(key, value)
        }
    }

    /// A new instance with the present settings, if `T` is its kind's trait, such as `dyn Heuristic`.
    pub fn instantiate<T: ?Sized + 'static>(&self) -> Option<Box<T>> {
        (self.factory)(&*self.settings).downcast::<Box<T>>().ok().map(|plugin| *plugin)
    }
}

/// The plugins that a solver knows. Each search makes its own instances from it.
///
/// A constructor may capture data. It runs once for each worker, restart and sub-solve, so what the
/// instances share belongs in an `Arc`.
///
/// A plugin replaces an earlier one of the same kind and name.
#[derive(Clone, Default)]
pub struct Registry {
    plugins: Vec<Registered>,
}

impl Registry {
    /// Adds a heuristic, which `make` builds from its settings.
    pub fn add_heuristic<S: Table + Default, P: Heuristic + 'static>(
        &mut self,
        name: &'static str,
        summary: &'static str,
        schedule: Schedule,
        make: impl Fn(&S) -> P + Send + Sync + 'static,
    ) {
        self.add::<S, dyn Heuristic>(Kind::Heuristic, name, summary, schedule, move |s| Box::new(make(s)));
    }

    /// Adds a branching rule, which `make` builds from its settings.
    pub fn add_branching_rule<S: Table + Default, P: BranchingRule + 'static>(
        &mut self,
        name: &'static str,
        summary: &'static str,
        make: impl Fn(&S) -> P + Send + Sync + 'static,
    ) {
        let schedule = Schedule::every(1).nested();
        self.add::<S, dyn BranchingRule>(Kind::BranchingRule, name, summary, schedule, move |s| {
            Box::new(make(s))
        });
    }

    /// Adds a separator, which `make` builds from its settings.
    pub fn add_separator<S: Table + Default, P: Separator + 'static>(
        &mut self,
        name: &'static str,
        summary: &'static str,
        schedule: Schedule,
        make: impl Fn(&S) -> P + Send + Sync + 'static,
    ) {
        self.add::<S, dyn Separator>(Kind::Separator, name, summary, schedule, move |s| Box::new(make(s)));
    }

    /// Adds a propagator, which `make` builds from its settings.
    pub fn add_propagator<S: Table + Default, P: Propagator + 'static>(
        &mut self,
        name: &'static str,
        summary: &'static str,
        schedule: Schedule,
        make: impl Fn(&S) -> P + Send + Sync + 'static,
    ) {
        self.add::<S, dyn Propagator>(Kind::Propagator, name, summary, schedule, move |s| Box::new(make(s)));
    }

    /// The plugins, in the order in which they were added.
    pub fn plugins(&self) -> &[Registered] {
        &self.plugins
    }

    /// The plugins, to change their settings.
    pub fn plugins_mut(&mut self) -> &mut [Registered] {
        &mut self.plugins
    }

    fn add<S: Table + Default, T: ?Sized + 'static>(
        &mut self,
        kind: Kind,
        name: &'static str,
        summary: &'static str,
        schedule: Schedule,
        make: impl Fn(&S) -> Box<T> + Send + Sync + 'static,
    ) {
        let factory: Factory = Arc::new(move |table| {
            Box::new(make(
                (table as &dyn Any).downcast_ref().expect("settings keep the type they were added with"),
            ))
        });
        self.plugins.retain(|plugin| (plugin.kind, plugin.name) != (kind, name));
        self.plugins.push(Registered {
            kind,
            name,
            summary,
            schedule,
            settings: Box::new(S::default()),
            factory,
        });
    }
}
