//! Local NLP search: fix the integers where the LP has them integral, and solve the rest locally.

mod multistart;

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};
use sleuth_plugin::tools::Structure;
use sleuth_plugin::{Heuristic, HeuristicContext, Registry, Schedule, TOLERANCE};

/// Adds the heuristics `subnlp` and `multistart`.
pub fn register(registry: &mut Registry) {
    let summary = "Fixes the integers as in the LP, and solves the NLP locally.";
    let schedule = Schedule::every(1).priority(900).effort(3.0).nested();
    registry.add_heuristic("subnlp", summary, schedule, |_: &()| SubNlp::default());
    let summary = "Solves a nonconvex NLP locally from random points, and from changes of the incumbent.";
    let schedule = Schedule::every(1).priority(800).cost(2.0).effort(3.0).early();
    registry.add_heuristic("multistart", summary, schedule, multistart::Multistart::new);
}

#[derive(Default)]
struct SubNlp {
    /// Hashes of the integer assignments that have been solved.
    tried: FxHashSet<u64>,
}

impl Heuristic for SubNlp {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let (Some(point), structure) = (context.lp_point(), Structure::of(context)) else { return };
        let integers = &structure.integers;
        if !structure.nonlinear.contains(&true) {
            return;
        }
        let key = |point: &[f64]| {
            FxBuildHasher.hash_one(integers.iter().map(|&j| point[j].round() as i64).collect::<Vec<_>>())
        };
        if context.depth() == 0 || integers.iter().all(|&j| (point[j] - point[j].round()).abs() <= TOLERANCE)
        {
            // A convex NLP has one answer. A nonconvex one may have another from another start.
            if self.tried.insert(key(&point)) || !context.is_convex() {
                context.polish(&point);
            }
        }
    }
}
