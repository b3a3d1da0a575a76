//! Feasibility pumps: alternate between a point that is integral and the nearest point of a
//! relaxation, until the two meet.
//!
//! `feasibility-pump` rounds directly (Bonami and Gonçalves 2010, section 2.2). `oa-pump` and
//! `iterative-rounding` round by solving a MILP over an outer approximation.

mod iterative;
mod milp;
mod outer;
mod projection;
mod pump;
mod rounding;

use sleuth_plugin::{Registry, Schedule};

/// Adds the heuristics `feasibility-pump`, `oa-pump` and `iterative-rounding`.
pub fn register(registry: &mut Registry) {
    let every = Schedule::every(1);
    let summary = "Alternates between rounding and projecting on the relaxation.";
    let schedule = every.clone().priority(650).cost(4.0).effort(1.5).early();
    registry.add_heuristic("feasibility-pump", summary, schedule, pump::Pump::new);
    let summary = "Alternates between a MILP over an outer approximation and projecting on the NLP.";
    let schedule = every.clone().priority(450).cost(20.0);
    registry.add_heuristic("oa-pump", summary, schedule, outer::OuterPump::new);
    let summary = "Rounds NLP optima by MILPs that exclude the roundings already tried.";
    let schedule = every.priority(380).cost(25.0).effort(0.5);
    registry.add_heuristic("iterative-rounding", summary, schedule, iterative::IterativeRounding::new);
}
