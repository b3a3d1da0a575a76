//! One-opt: shift single integer variables of the incumbent for as long as that pays.

use sleuth_plugin::tolerance::NOISE;
use sleuth_plugin::tools::{Structure, propose_and_polish};
use sleuth_plugin::{Heuristic, HeuristicContext};

use crate::walker::{Mark, Walker};

#[derive(Default)]
pub(crate) struct OneOpt {
    /// The objective of the last incumbent that no shift improved.
    settled: Option<f64>,
}

impl Heuristic for OneOpt {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let Some(best) = context.incumbent().filter(|best| Some(best.objective) != self.settled) else {
            return;
        };
        let structure = Structure::of(context);
        self.settled = Some(best.objective);
        if structure.integers.is_empty() {
            return;
        }
        let Some(mut walker) = Walker::new(context, &best.point) else { return };
        let start = walker.objective();
        loop {
            let before = walker.objective();
            for &variable in &structure.integers {
                for mut step in [-1.0, 1.0] {
                    while shift(&mut walker, variable, step) {
                        step *= 2.0;
                    }
                }
            }
            walker.settle(context);
            if walker.objective() >= before || context.should_stop() {
                break;
            }
        }
        if walker.objective() < start {
            propose_and_polish(context, walker.point());
        }
    }
}

/// Moves a variable by `step` if that lowers the objective and violates no row further.
fn shift(walker: &mut Walker, variable: usize, step: f64) -> bool {
    let (value, objective) = (walker.point()[variable] + step, walker.objective());
    let violated = walker.violated.len();
    let is_better = walker.bounds[variable].contains(value)
        && value.abs() < 1e9
        && walker.set(variable, value)
        && walker.violated.len() <= violated
        && walker.objective() < objective - NOISE * objective.abs().max(1.0);
    if is_better {
        walker.commit()
    } else {
        walker.undo(Mark::default())
    }
    is_better
}
