//! Cheap roundings from mixed-integer linear programming. Their points go on to the local NLP search.

mod propagate;
mod shifting;
mod simple;

use sleuth_plugin::{Registry, Schedule};

/// Adds the heuristics `rounding`, `shifting` and `fix-and-propagate`.
pub fn register(registry: &mut Registry) {
    let every = Schedule::every(1);
    let summary = "Rounds the LP point in the directions that the fewest rows resist.";
    registry
        .add_heuristic("rounding", summary, every.clone().priority(1000).nested(), |_: &()| simple::Rounding);
    let summary = "Rounds the LP point, and shifts other variables to mend the linear rows.";
    let schedule = every.clone().priority(850).cost(1.0).effort(0.3);
    registry.add_heuristic("shifting", summary, schedule, |_: &()| shifting::Shifting);
    let summary = "Fixes one integer after another with propagation, and solves for the rest.";
    let schedule = every.priority(860).cost(1.0).effort(2.0).early();
    registry.add_heuristic("fix-and-propagate", summary, schedule, |_: &()| {
        propagate::FixAndPropagate::default()
    });
}
