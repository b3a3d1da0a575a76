//! A worker's plugin instances, and the guard around each call of one.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Instant;

use sleuth_plugin::{BranchingRule, Heuristic, Kind, Propagator, Registered, Schedule, Separator};

use super::budget::Budget;
use super::call::Call;
use crate::PluginStatistics;
use crate::session::Session;

/// One plugin instance with its record.
pub(super) struct Slot<T: ?Sized> {
    /// `None` once it has panicked.
    plugin: Option<Box<T>>,
    pub schedule: Schedule,
    pub statistics: PluginStatistics,
    /// The number of its calls in a row that were of no use.
    pub failures: u32,
    /// The number of chances that it has sat out since its last call.
    rested: u32,
}

impl<T: ?Sized + 'static> Slot<T> {
    fn new(registered: &Registered, session: &Session) -> Self {
        let Registered { kind, name, .. } = *registered;
        let plugin = catch_unwind(AssertUnwindSafe(|| registered.instantiate())).unwrap_or_else(|_| {
            session.warn(&format!("plugin `{name}` panicked as it started, and is switched off"));
            None
        });
        let statistics = PluginStatistics::new(kind, name);
        Self { plugin, schedule: registered.schedule.clone(), statistics, failures: 0, rested: 0 }
    }

    /// Whether its schedule lets it run at this depth.
    pub fn is_due(&self, depth: usize) -> bool {
        let frequency = self.schedule.frequency as usize;
        self.plugin.is_some() && (depth == 0 || (frequency > 0 && depth.is_multiple_of(frequency)))
    }

    /// Whether it takes this chance to run. Each failure doubles the number that it sits out.
    pub fn has_rested(&mut self) -> bool {
        let ready = self.rested + 1 >= 1 << self.failures.saturating_sub(1).min(10);
        self.rested = if ready { 0 } else { self.rested + 1 };
        ready
    }

    /// Runs the plugin and books the cost. A panic switches it off.
    pub fn call<'w, 'a, X, R>(
        &mut self,
        call: &mut Call<'w, 'a, X>,
        run: impl FnOnce(&mut T, &mut Call<'w, 'a, X>) -> R,
    ) -> Option<R> {
        let plugin = self.plugin.as_deref_mut()?;
        let (started, work) = (Instant::now(), call.worker.work());
        std::mem::swap(&mut call.statistics, &mut self.statistics);
        let result = catch_unwind(AssertUnwindSafe(|| run(plugin, call)));
        std::mem::swap(&mut call.statistics, &mut self.statistics);
        self.statistics.calls += 1;
        self.statistics.time += started.elapsed().as_secs_f64();
        self.statistics.work += call.worker.work() - work;
        if result.is_err() {
            self.plugin = None;
            call.worker
                .session
                .warn(&format!("plugin `{}` panicked, and is switched off", self.statistics.name));
        }
        result.ok()
    }
}

#[derive(Default)]
pub(crate) struct Plugins {
    pub(super) heuristics: Vec<Slot<dyn Heuristic>>,
    pub(super) budget: Budget,
    /// The work of the other workers outside heuristics, as far as it is known.
    pub others_work: u64,
    /// The least bound of their nodes, likewise.
    pub others_bound: Option<f64>,
    /// The variables in the root's last LP.
    pub(super) root_point: Option<Arc<[f64]>>,
    /// The same before any cuts.
    pub(super) first_point: Option<Arc<[f64]>>,
    pub(super) rules: Vec<Slot<dyn BranchingRule>>,
    pub(super) separators: Vec<Slot<dyn Separator>>,
    pub(super) propagators: Vec<Slot<dyn Propagator>>,
}

impl Plugins {
    pub fn new(session: &Session) -> Self {
        let registered = session.config.registry.plugins();
        let rule = |name: &String| {
            registered.iter().find(|plugin| plugin.kind == Kind::BranchingRule && plugin.name == name)
        };
        Self {
            heuristics: scheduled(session, Kind::Heuristic),
            budget: Budget::default(),
            others_work: 0,
            others_bound: None,
            root_point: None,
            first_point: None,
            rules: session
                .settings
                .branching
                .chain
                .iter()
                .filter_map(rule)
                .map(|rule| Slot::new(rule, session))
                .collect(),
            separators: scheduled(session, Kind::Separator),
            propagators: scheduled(session, Kind::Propagator),
        }
    }

    pub fn statistics(&self) -> impl Iterator<Item = &PluginStatistics> {
        (self.heuristics.iter().map(|slot| &slot.statistics))
            .chain(self.rules.iter().map(|slot| &slot.statistics))
            .chain(self.separators.iter().map(|slot| &slot.statistics))
            .chain(self.propagators.iter().map(|slot| &slot.statistics))
    }
}

fn scheduled<T: ?Sized + 'static>(session: &Session, kind: Kind) -> Vec<Slot<T>> {
    let runs = |plugin: &&Registered| {
        plugin.kind == kind && plugin.schedule.enabled && (session.nesting == 0 || plugin.schedule.nested)
    };
    let mut slots: Vec<Slot<T>> =
        session.config.registry.plugins().iter().filter(runs).map(|p| Slot::new(p, session)).collect();
    slots.sort_by_key(|slot| std::cmp::Reverse(slot.schedule.priority));
    slots
}
