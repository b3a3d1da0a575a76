//! One plugin instance, and the guard around each call of it.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Instant;

use sleuth_plugin::{Kind, Registered, Schedule};

use super::call::Call;
use crate::outcome::PluginStatistics;
use crate::session::Session;

/// The highest `cost` of a heuristic that joins a sub-solve for its emphasis on feasibility.
const CHEAP: f64 = 1.0;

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
    pub fn new(registered: &Registered, session: &Session) -> Self {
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

    /// Runs the plugin and books the cost. Its own panic switches it off. A panic inside a service
    /// may have damaged the parts, and ends the solve even if the plugin has caught it.
    pub fn call<'w, 'a, X, R>(
        &mut self,
        call: &mut Call<'w, 'a, X>,
        run: impl FnOnce(&mut T, &mut Call<'w, 'a, X>) -> R,
    ) -> Option<R> {
        let plugin = self.plugin.as_deref_mut()?;
        let (started, work) = (Instant::now(), call.parts.work());
        std::mem::swap(&mut call.statistics, &mut self.statistics);
        let result = match catch_unwind(AssertUnwindSafe(|| run(plugin, call))) {
            Err(payload) if call.is_serving() => resume_unwind(payload),
            result => result,
        };
        call.assert_intact();
        std::mem::swap(&mut call.statistics, &mut self.statistics);
        self.statistics.calls += 1;
        self.statistics.time += started.elapsed().as_secs_f64();
        self.statistics.work += call.parts.work() - work;
        if result.is_err() {
            // What the panic has left half done may make its destructor panic too.
            let _ = catch_unwind(AssertUnwindSafe(|| drop(self.plugin.take())));
            call.parts
                .session
                .warn(&format!("plugin `{}` panicked, and is switched off", self.statistics.name));
        }
        result.ok()
    }
}

/// When a plugin runs in this session, if it does.
fn schedule_in(session: &Session, Registered { kind, schedule, .. }: &Registered) -> Option<Schedule> {
    let mut schedule = schedule.clone();
    if session.emphasises_feasibility && *kind == Kind::Heuristic {
        let runs = schedule.nested || (schedule.enabled && schedule.cost <= CHEAP);
        // The first LP often refutes a subproblem, so none runs before it (Berthold and Gleixner 2012, section 6).
        (schedule.cost, schedule.early) = (0.0, false);
        return runs.then_some(schedule);
    }
    (schedule.enabled && (session.nesting == 0 || schedule.nested)).then_some(schedule)
}

/// The plugins of one kind that run in this session, by priority.
pub(super) fn scheduled<T: ?Sized + 'static>(session: &Session, kind: Kind) -> Vec<Slot<T>> {
    let slot = |plugin: &Registered| {
        schedule_in(session, plugin).map(|schedule| Slot { schedule, ..Slot::new(plugin, session) })
    };
    let plugins = session.config.registry.plugins().iter().filter(|plugin| plugin.kind == kind);
    let mut slots: Vec<Slot<T>> = plugins.filter_map(slot).collect();
    slots.sort_by_key(|slot| std::cmp::Reverse(slot.schedule.priority));
    slots
}

pub(super) fn report<T: ?Sized>(slots: &[Slot<T>], session: &Session) {
    let statistics = &mut session.results().statistics;
    slots.iter().for_each(|slot| statistics.add_plugin(&slot.statistics));
}
