//! Local searches that need no relaxation. They move one variable at a time, and evaluate only
//! the expressions that depend on it.

mod annealing;
mod chain;
mod circuit;
mod jump;
mod one_opt;
mod walker;

use sleuth_plugin::{Registry, Schedule};

/// Adds the heuristics `feasibility-jump`, `one-opt` and `annealing`.
pub fn register(registry: &mut Registry) {
    let every = Schedule::every(1).early();
    let summary = "Moves one variable at a time to lower the weighted violation of the rows.";
    registry.add_heuristic(
        "feasibility-jump",
        summary,
        every.clone().priority(870).cost(1.0),
        jump::Jump::new,
    );
    let summary = "Shifts single integer variables of the incumbent while that lowers the objective.";
    registry
        .add_heuristic("one-opt", summary, every.clone().priority(300), |_: &()| one_opt::OneOpt::default());
    let summary = "Anneals the incumbent with flips, swaps and longer exchanges.";
    registry.add_heuristic(
        "annealing",
        summary,
        every.priority(250).cost(1.0).effort(1.5),
        annealing::Annealing::new,
    );
}
