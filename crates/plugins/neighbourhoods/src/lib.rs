//! Large neighbourhood searches. Each only chooses bounds and rows, and leaves the solving and the
//! size of the neighbourhood to [`sleuth_plugin::tools::Neighbourhood`].

mod crossover;
mod dins;
mod local_branching;
mod mutation;
mod rens;

use sleuth_plugin::tools::{Structure, pick};
use sleuth_plugin::{Function, HeuristicContext, Interval, Registry, Row, Schedule, SubLimits, settings};

settings! {
    /// The settings of a neighbourhood search.
    pub struct Settings {
        /// The most nodes in a sub-solve.
        nodes: u64 = 500;
        /// A sub-solve ends after this many nodes without a better solution, once it has one.
        stall_nodes: u64 = 50;
    }
}

impl Settings {
    fn limits(&self) -> SubLimits {
        let mut limits = SubLimits::nodes(self.nodes);
        limits.stall_nodes = self.stall_nodes;
        limits
    }
}

/// Adds the heuristics `rens`, `mutation`, `crossover`, `dins` and `local-branching`.
pub fn register(registry: &mut Registry) {
    let at = |priority, cost, effort| Schedule::every(1).priority(priority).cost(cost).effort(effort);
    let summary = "Searches all roundings of a relaxation's point.";
    registry.add_heuristic("rens", summary, at(500, 6.0, 1.0), rens::Rens::new);
    let summary = "Frees a random or connected part of the incumbent, and solves for it.";
    registry.add_heuristic("mutation", summary, at(190, 4.0, 4.0), mutation::Mutation::new);
    let summary = "Fixes the integers on which several solutions agree, and solves the rest.";
    registry.add_heuristic("crossover", summary, at(180, 6.0, 1.0), crossover::Crossover::new);
    let summary = "Searches the points that are nearer to the relaxation than the incumbent is.";
    registry.add_heuristic("dins", summary, at(170, 15.0, 0.5).disabled(), dins::Dins::new);
    let summary = "Searches the points that differ from the incumbent in few binary variables.";
    registry.add_heuristic(
        "local-branching",
        summary,
        at(160, 15.0, 0.5).disabled(),
        local_branching::LocalBranching::new,
    );
}

/// The integer variables, outward from a random one.
fn connected_integers(context: &mut dyn HeuristicContext, structure: &Structure) -> Vec<usize> {
    let seed = structure.integers[pick(context, structure.integers.len())];
    let mut order = structure.spread_from(context, seed);
    order.retain(|j| structure.integers.binary_search(j).is_ok());
    order
}

/// The row that lets at most `radius` of the `binaries` differ from `point`.
fn hamming_ball(binaries: &[usize], point: &[f64], radius: f64) -> Row {
    let ones = binaries.iter().filter(|&&j| point[j] > 0.5).count() as f64;
    let function = Function::linear(binaries.iter().map(|&j| (j, if point[j] > 0.5 { -1.0 } else { 1.0 })));
    Row { name: String::new(), function, sides: Interval::at_most(radius - ones) }
}
