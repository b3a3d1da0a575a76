//! Variable neighbourhood search, after RECIPE (Liberti, Mladenović and Nannicini).
//!
//! Each round draws a point from a neighbourhood of the incumbent, solves the NLP relaxation
//! locally from there, and makes the result integral. The neighbourhood widens after each failure and
//! returns to its smallest size after a success. All solves are local, so this suits models whose
//! LP relaxation says little.

use sleuth_plugin::tools::{Structure, is_whole, pick, propose_and_polish, sample_near};
use sleuth_plugin::{
    Heuristic, HeuristicContext, Interval, NlpRequest, Proposal, Registry, Relaxed, Schedule, settings,
};

settings! {
    /// The settings of the variable neighbourhood search.
    pub struct Settings {
        /// The number of neighbourhood sizes.
        sizes: usize = 8, within 1..=1000;
        /// The most rounds in one call.
        rounds: usize = 4;
        /// The most NLP solves in one round.
        solves: usize = 12;
    }
}

/// Adds the heuristic `vns`.
pub fn register(registry: &mut Registry) {
    let summary =
        "Shakes the incumbent in neighbourhoods of growing size, and repairs it by local NLP solves.";
    registry.add_heuristic(
        "vns",
        summary,
        Schedule::every(1).priority(150).cost(8.0).early(),
        |s: &Settings| Vns { settings: s.clone(), failures: 0 },
    );
}

struct Vns {
    settings: Settings,
    /// The rounds since the last success.
    failures: usize,
}

impl Heuristic for Vns {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let structure = Structure::of(context);
        for _ in 0..self.settings.rounds {
            let Some(best) = context.incumbent() else { return };
            if structure.integers.is_empty() || context.should_stop() {
                return;
            }
            context.leave_node();
            let size = (1 + self.failures % self.settings.sizes) as f64 / self.settings.sizes as f64;
            let start = shake(context, &structure, &best.point, size);
            let found = start.and_then(|start| self.descend(context, &structure.integers, start));
            self.failures = if found == Some(Proposal::Improved) { 0 } else { self.failures + 1 };
        }
    }
}

impl Vns {
    /// A depth-first search on the NLP relaxation, which ends at the first leaf that beats the cutoff.
    fn descend(
        &self,
        context: &mut dyn HeuristicContext,
        integers: &[usize],
        mut point: Vec<f64>,
    ) -> Option<Proposal> {
        let mut untried = Vec::new();
        for _ in 0..self.settings.solves {
            match context.solve_nlp(&NlpRequest::new(&point)) {
                Relaxed::Feasible { point: optimum, objective } if objective < context.cutoff() => {
                    point = optimum;
                    let fractional = integers.iter().copied().filter(|&j| !is_whole(point[j]));
                    let part = |j: usize| point[j] - point[j].floor();
                    let Some(j) = fractional.max_by(|&a, &b| part(a).total_cmp(&part(b))) else { break };
                    let mut sides =
                        [Interval::at_most(point[j].floor()), Interval::at_least(point[j].ceil())];
                    if part(j) < 0.3 {
                        sides.reverse();
                    }
                    untried.extend(sides.map(|side| (context.level(), j, side)));
                }
                Relaxed::Unknown if context.should_stop() => return None,
                _ => {}
            }
            loop {
                let (level, variable, side) = untried.pop()?;
                context.backtrack(level);
                if context.probe(&[(variable, side)]) {
                    break;
                }
            }
        }
        Some(propose_and_polish(context, &point))
    }
}

/// Forces one integer off its value in `centre`, leaves its neighbours free, and fixes the other
/// integers where propagation allows. Returns a random start in that neighbourhood.
fn shake(
    context: &mut dyn HeuristicContext,
    structure: &Structure,
    centre: &[f64],
    size: f64,
) -> Option<Vec<f64>> {
    let integers = &structure.integers;
    // Where most integers are zero, those that are not carry the decisions.
    let seeds = [(); 4].map(|()| integers[pick(context, integers.len())]);
    let seed = seeds.into_iter().find(|&j| centre[j] != 0.0).unwrap_or(seeds[0]);
    let mut sides = [Interval::at_most(centre[seed] - 1.0), Interval::at_least(centre[seed] + 1.0)];
    sides.rotate_left(pick(context, 2));
    let bounds = context.bounds(seed);
    sides.into_iter().find(|&side| !side.intersect(bounds).is_empty() && context.probe(&[(seed, side)]))?;
    let mut order = structure.spread_from(context, seed);
    order.retain(|j| integers.binary_search(j).is_ok());
    let free = 2 + (0.5 * size * order.len() as f64) as usize;
    let mut refusals = 0;
    for &j in order.iter().skip(free).rev() {
        let bounds = context.bounds(j);
        refusals +=
            usize::from(!bounds.is_point() && bounds.contains(centre[j]) && !context.fix(j, centre[j]));
        if refusals > 10 {
            return None;
        }
    }
    Some(
        centre
            .iter()
            .enumerate()
            .map(|(j, &value)| sample_near(context, j, value, 0.3 * size * size))
            .collect(),
    )
}
