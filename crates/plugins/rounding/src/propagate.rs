//! Fix-and-propagate.

use sleuth_plugin::tools::{Structure, is_whole, propose_and_polish, round_and_propagate, shuffle};
use sleuth_plugin::{Heuristic, HeuristicContext, Proposal};

/// The most passes in one call. Each learns conflicts that steer the next.
const PASSES: usize = 6;
/// Before the LP, and in every third try for a first solution, the continuous variables start at this share of their range,
const HIGH_START: f64 = 0.8;
/// unless the range is wider than this, and says nothing of their size.
const WIDE: f64 = 1e4;

#[derive(Default)]
pub(crate) struct FixAndPropagate {
    passes: usize,
    /// The passes that have followed a relaxation.
    roundings: usize,
    /// The completions that have failed.
    failures: usize,
}

impl Heuristic for FixAndPropagate {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let structure = Structure::of(context);
        for _ in 0..if structure.integers.is_empty() { 0 } else { PASSES } {
            let (mut point, order) = self.plan(context, &structure);
            self.passes += 1;
            if round_and_propagate(context, &mut point, &order) {
                self.complete(context, &mut point);
            }
            // The first two roundings differ too much for one to wait.
            if context.should_stop() || (context.incumbent().is_some() && self.roundings != 1) {
                return;
            }
            context.backtrack(0);
        }
    }
}

impl FixAndPropagate {
    /// The values to aim for, and the order in which to fix them.
    fn plan(&mut self, context: &mut dyn HeuristicContext, structure: &Structure) -> (Vec<f64>, Vec<usize>) {
        let mut order = structure.integers.clone();
        shuffle(context, &mut order);
        let lp_point = context.lp_point();
        let guesses = self.passes - self.roundings;
        let mut point =
            lp_point.as_ref().map_or_else(|| vec![0.0; structure.nonlinear.len()], |point| point.to_vec());
        if lp_point.is_some() && (self.passes.is_multiple_of(2) || context.incumbent().is_some()) {
            // The optimum of a convex relaxation is at hand, and far better than an early LP's.
            if self.roundings < 2 && context.is_convex() {
                point = context.nlp_point().map_or(point, |optimum| optimum.to_vec());
            }
            order.sort_by(|&a, &b| point[b].min(1.0).total_cmp(&point[a].min(1.0)));
            for &j in order.iter().filter(|&&j| !is_whole(point[j])).collect::<Vec<_>>() {
                match self.roundings % 4 {
                    // Small values switch on what the relaxation uses. The largest come first, while a limit allows.
                    0 => point[j] = point[j].ceil(),
                    1 => {}
                    _ => point[j] += 0.98 * (context.random() - 0.5),
                }
            }
            self.roundings += 1;
            return (point, order);
        }
        // Without the LP: the way that the fewest rows resist, or all up, or all down. In a network, all up
        // leaves the most room, so it gets two turns.
        order.sort_by_key(|&j| std::cmp::Reverse(structure.rows_of[j].len()));
        for &j in &order {
            let (bounds, locks) = (context.bounds(j), context.locks(j));
            let up = [locks.up < locks.down, true, false, true, context.random() < 0.5][guesses % 5];
            let end = if up { bounds.upper } else { bounds.lower };
            point[j] = if end.abs() < WIDE { end } else { bounds.clamp(f64::from(up)) };
        }
        (point, order)
    }

    /// Finds values for the continuous variables. The LP, once it is solved, cheaply turns down most failures.
    fn complete(&mut self, context: &mut dyn HeuristicContext, point: &mut Vec<f64>) {
        let problem = context.problem();
        let is_mixed = problem.variables.iter().any(|variable| !variable.integer);
        if is_mixed && context.lp_point().is_some() {
            let Some(relaxed) = context.solve_lp(None).into_point() else { return };
            *point = relaxed;
        }
        // Products vanish at zero and at the LP's vertices, where a local solve may find no way out.
        if (context.lp_point().is_none() || self.failures % 3 == 2)
            && context.incumbent().is_none()
            && !context.is_convex()
        {
            for j in (0..point.len()).filter(|&j| !problem.variables[j].integer) {
                let bounds = context.bounds(j);
                let high = bounds.lower + HIGH_START * bounds.width();
                point[j] = if bounds.width() > WIDE { bounds.clamp(1.0) } else { high };
            }
        }
        self.failures += usize::from(propose_and_polish(context, point) == Proposal::Rejected);
    }
}
