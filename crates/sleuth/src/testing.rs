//! Testing a plugin alone.

use sleuth_model::TOLERANCE;
use sleuth_plugin::{Kind, Registry};

use crate::{Event, Model, Outcome, PluginStatistics, Solver};

/// What [`try_alone`] saw.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The result of the solve with the plugin.
    pub outcome: Outcome,
    /// The calls, solutions and counters of the first plugin that was registered.
    pub plugin: PluginStatistics,
}

/// Solves `model` with only the plugins of `register`, on one thread and without presolve, so that
/// they see the model's own variables. `settings` are dotted keys and their values.
///
/// # Panics
///
/// If a setting is refused, if the solver warns about a plugin, if a step excludes the optimum
/// that the shipped solver finds, or if the status or the objective differs from that solver's.
pub fn try_alone(register: impl FnOnce(&mut Registry), settings: &[(&str, &str)], model: &Model) -> Trial {
    let mut solver = Solver::bare();
    let own = &mut solver.config.settings;
    (own.search.threads, own.presolve.enabled) = (1, false);
    let mut shipped = Solver::new();
    shipped.config.settings.search.threads = 1;
    let reference = shipped.solve(model).unwrap_or_else(|error| panic!("{error}"));

    solver.register(register);
    let plugins = solver.config.registry.plugins_mut();
    for plugin in plugins.iter_mut() {
        // A test's model is too small for its effort budget to cover a call.
        (plugin.schedule.enabled, plugin.schedule.cost) = (true, Default::default());
    }
    let tested = plugins.first().map(|plugin| (plugin.kind, plugin.name)).expect("no plugin was registered");
    let rules = plugins.iter().filter(|plugin| plugin.kind == Kind::BranchingRule);
    solver.config.settings.branching.chain = rules.map(|rule| rule.name.to_owned()).collect();
    for (key, value) in settings {
        solver.set(key, value).unwrap_or_else(|error| panic!("{error}"));
    }

    let mut complaints = Vec::new();
    let mut run = solver.run(model).on_event(|event| match event {
        Event::Warning(text) if text.starts_with("plugin `") => complaints.push(text.to_owned()),
        _ => {}
    });
    if let Some(best) = reference.best() {
        run = run.debug_solution(&best.point);
    }
    let outcome = run.solve().unwrap_or_else(|error| panic!("{error}"));
    complaints.extend_from_slice(&outcome.debug_faults);
    assert!(complaints.is_empty(), "{}", complaints.join("\n"));
    assert_eq!(outcome.status, reference.status, "the plugin changes the status");
    if let (Some(found), Some(expected)) = (outcome.objective(), reference.objective()) {
        let [own, shipped] =
            [(found, &outcome), (expected, &reference)].map(|(value, of)| (value - of.dual_bound).abs());
        let allowed = own + shipped + 10.0 * TOLERANCE * expected.abs().max(1.0);
        assert!(
            (found - expected).abs() <= allowed,
            "the plugin moves the optimum from {expected} to {found}"
        );
    }
    let plugin =
        outcome.statistics.plugins.iter().find(|plugin| (plugin.kind, plugin.name) == tested).cloned();
    Trial { plugin: plugin.expect("the solve ended before the plugin was started"), outcome }
}
