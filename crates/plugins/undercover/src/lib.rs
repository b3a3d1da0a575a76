//! The Undercover heuristic (Berthold and Gleixner 2009 and 2012): fix a cover of the nonlinear
//! terms at a reference point, and solve the MIP that is left.

mod covers;
mod fixing;
mod measure;
mod parts;
mod settings;
mod turns;
mod values;

use std::hash::BuildHasher;
use std::sync::Arc;

use covers::{Covers, current_bounds};
use fixing::{Fixings, fix_cover};
use parts::{Inside, Parts};
use rustc_hash::{FxBuildHasher, FxHashSet};
use settings::{Reference, Settings};
use sleuth_plugin::{Heuristic, HeuristicContext, Interval, Registry, Schedule, SubLimits};
use turns::Turns;

/// The share of the remaining budget for one subproblem. The rest is for the polish and later passes.
const SUBPROBLEM_SHARE: f64 = 0.6;
/// Blending ends once the reference point's share has fallen to this.
const LEAST_PULL: f64 = 0.2;

/// Adds the heuristic `undercover`.
pub fn register(registry: &mut Registry) {
    let summary = "Fixes a smallest set of variables that leaves a linear problem, and solves that.";
    let schedule = Schedule::every(1).priority(700).cost(2.0).effort(2.5);
    registry.add_heuristic("undercover", summary, schedule, |settings: &Settings| Undercover {
        settings: settings.clone(),
        covers: Covers::default(),
        tried: FxHashSet::default(),
        refined_at: None,
        has_fallen_back: false,
        failed_at: None,
        parts: [Inside::Kept, Inside::Refixed, Inside::Free]
            .into_iter()
            .flat_map(|inside| [inside; 2].map(Parts::new))
            .collect(),
        turns: Turns::new(7),
        calls: 0,
        subproblems: 0,
        successes: 0,
    });
}

struct Undercover {
    settings: Settings,
    covers: Covers,
    /// The hashes of the fixings whose subproblems have been searched.
    tried: FxHashSet<u64>,
    /// The incumbent's objective when it was last refined.
    refined_at: Option<f64>,
    has_fallen_back: bool,
    /// The latest reference point at which every cover was tried. Without an incumbent it would fail again.
    failed_at: Option<Arc<[f64]>>,
    /// Each kind of part, for the cover and then for its opposite.
    parts: Vec<Parts>,
    /// The draw among `parts` and, last, the whole model at the node's reference point.
    turns: Turns,
    calls: usize,
    subproblems: u64,
    successes: u64,
}

impl Heuristic for Undercover {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        if context.problem().is_linear() {
            return;
        }
        if self.settings.improve && self.calls > 0 && context.incumbent().is_some() {
            if leaves_room(context) {
                self.improve(context);
            }
        } else {
            self.construct(context);
        }
    }
}

impl Undercover {
    /// Takes one of the ways to a better solution.
    fn improve(&mut self, context: &mut dyn HeuristicContext) {
        while let (Some(way), Some(best)) = (self.turns.draw(context), context.incumbent()) {
            if let Some(parts) = self.parts.get_mut(way) {
                let mut cover = self.covers.avoiding(context, &self.settings, &best.point, &[]);
                let mut is_new = true;
                if way % 2 == 1 {
                    let opposite = self.covers.avoiding(context, &self.settings, &best.point, &cover);
                    is_new = opposite != std::mem::replace(&mut cover, opposite.clone());
                }
                if !(is_new && parts.search(context, &self.settings, &cover, &best.point)) {
                    self.turns.drop_way(way);
                    continue;
                }
                context.count("parts", 1);
            } else {
                self.construct(context);
            }
            return self.turns.note(way, best_objective(context) != Some(best.objective));
        }
    }

    /// Fixes whole covers at the reference point, and then between there and a new incumbent.
    fn construct(&mut self, context: &mut dyn HeuristicContext) {
        if !self.settings.local {
            context.leave_node();
        }
        let first = self.settings.reference;
        let uncut = self.settings.before_cuts && first == Reference::Lp && self.calls == 0;
        let point = context.first_lp_point().filter(|_| uncut).or_else(|| reference_point(context, first));
        let Some(point) = point.or_else(|| context.lp_point()) else { return };
        let is_seeking = context.incumbent().is_none();
        if is_seeking && self.failed_at.as_ref() == Some(&point) {
            return;
        }
        self.search_around(context, &point, self.settings.refreshes);
        if self.settings.fallback && !self.has_fallen_back {
            self.fall_back(context, &point);
            self.has_fallen_back = !context.should_stop();
        }
        if best_objective(context) != self.refined_at {
            self.blend(context, &point);
            self.alternate(context);
            self.refined_at = best_objective(context);
        }
        self.failed_at = (!context.should_stop()).then_some(point);
        self.calls += 1;
    }
}

/// Whether a subproblem may gain on a local optimum: it has integers, or most variables outside the cover.
fn leaves_room(context: &mut dyn HeuristicContext) -> bool {
    let problem = context.problem();
    problem.variables.iter().any(|variable| variable.integer)
        || 2 * sleuth_cover::Structure::shared(context).cover.variables.len() <= problem.variables.len()
}

fn reference_point(context: &mut dyn HeuristicContext, reference: Reference) -> Option<Arc<[f64]>> {
    match reference {
        Reference::Lp => context.lp_point(),
        Reference::Nlp => context.nlp_point(),
        Reference::Incumbent => context.incumbent().map(|best| best.point[..].into()),
    }
}

fn best_objective(context: &dyn HeuristicContext) -> Option<f64> {
    context.incumbent().map(|best| best.objective)
}

impl Undercover {
    /// Tries one cover after another, until one gives a solution. Once there is an incumbent most
    /// tries fail, so later calls then take the covers in turn, one each.
    fn search_around(&mut self, context: &mut dyn HeuristicContext, reference: &[f64], refreshes: usize) {
        let count = Covers::count(&self.settings);
        let only = (self.calls > 0 && context.incumbent().is_some()).then_some(self.calls % count);
        let mut earlier: Vec<Vec<usize>> = Vec::new();
        while earlier.len() <= only.unwrap_or(count - 1) && !context.should_stop() {
            let cover = self.covers.after(context, &self.settings, reference, &earlier);
            if only.map_or(!earlier.contains(&cover), |turn| turn == earlier.len()) {
                context.count("covers", 1);
                let improved = self.explore(context, &cover, reference, 0);
                if (refreshes > 0 && self.explore(context, &cover, reference, refreshes)) || improved {
                    return;
                }
            }
            earlier.push(cover);
        }
    }

    /// While there is no solution, tries the bounds as reference points, and then the other
    /// relaxation. The bounds stand in for backtracking where only the subproblem sees the failure.
    fn fall_back(&mut self, context: &mut dyn HeuristicContext, reference: &[f64]) {
        let is_needed =
            |context: &dyn HeuristicContext| context.incumbent().is_none() && !context.should_stop();
        for far in [f64::INFINITY, f64::NEG_INFINITY] {
            if is_needed(context) {
                let end = |(j, &x): (usize, &f64)| {
                    Some(context.bounds(j).clamp(far)).filter(|end| end.is_finite()).unwrap_or(x)
                };
                let corner: Vec<f64> = reference.iter().enumerate().map(end).collect();
                context.count("fallbacks", 1);
                self.search_around(context, &corner, 0);
            }
        }
        let other = if self.settings.reference == Reference::Nlp { Reference::Lp } else { Reference::Nlp };
        if is_needed(context)
            && let Some(point) = reference_point(context, other)
        {
            context.count("fallbacks", 1);
            self.search_around(context, &point, self.settings.refreshes);
        }
    }

    /// Bisects between `reference`, whose values are good but may be infeasible, and the incumbent,
    /// whose values are feasible.
    fn blend(&mut self, context: &mut dyn HeuristicContext, reference: &[f64]) {
        let mut pull = 0.5;
        for _ in 0..self.settings.blends {
            let Some(best) = context.incumbent().filter(|_| pull > LEAST_PULL && !context.should_stop())
            else {
                return;
            };
            let point: Vec<f64> =
                best.point.iter().zip(reference).map(|(x, to)| x + pull * (to - x)).collect();
            let cover = self.covers.avoiding(context, &self.settings, &point, &[]);
            if self.explore(context, &cover, &point, 0) {
                context.count("blends", 1);
            } else {
                pull *= 0.5;
            }
        }
    }

    /// Fixes the two sides of the products in turn at the incumbent, whoever found it, until
    /// neither improves it. Without integer variables that gains nothing on a local optimum.
    fn alternate(&mut self, context: &mut dyn HeuristicContext) {
        if !context.problem().variables.iter().any(|variable| variable.integer) {
            return;
        }
        let (mut cover, mut failures) = (Vec::new(), 0);
        for _ in 0..self.settings.alternations {
            let Some(best) = context.incumbent().filter(|_| !context.should_stop()) else { return };
            cover = self.covers.avoiding(context, &self.settings, &best.point, &cover);
            let improved = self.explore(context, &cover, &best.point, 0);
            context.count("alternations", u64::from(improved));
            failures = if improved { 0 } else { failures + 1 };
            if failures == 2 {
                break;
            }
        }
    }

    /// Steps 3 to 5 of Figure 3 in the paper of 2012. Returns whether the incumbent improved.
    fn explore(
        &mut self,
        context: &mut dyn HeuristicContext,
        cover: &[usize],
        reference: &[f64],
        refreshes: usize,
    ) -> bool {
        if cover.is_empty() {
            return false;
        }
        let Some(fixings) = fix_cover(context, &self.settings, cover, reference, refreshes) else {
            return false;
        };
        let bounds = current_bounds(context);
        context.backtrack(0);
        let key: Vec<_> = cover.iter().map(|&j| (j, bounds[j].lower.to_bits())).collect();
        let key = FxBuildHasher.hash_one(key);
        if self.tried.contains(&key) {
            return false;
        }
        let before = best_objective(context);
        let outcome = context.solve_within(&bounds, &[], &self.limits());
        // One that the budget cut short before any result may be tried again.
        if outcome.complete || outcome.nodes > 1 || !outcome.solutions.is_empty() {
            self.tried.insert(key);
        }
        context.count("subproblems", 1);
        context.count("fixings", fixings.len() as u64);
        context.count("subproblem_nodes", outcome.nodes);
        let exhausted = integer_assignment(context, &fixings).filter(|_| outcome.complete);
        if let Some(best) = outcome.solutions.first().filter(|_| self.settings.polish && exhausted.is_none())
        {
            context.count("polishes", 1);
            context.polish(&best.point);
        }
        // Within a node's bounds, the subproblem says nothing of the rest of the tree.
        let is_global = !self.settings.local || context.depth() == 0;
        if let Some(assignment) = exhausted.filter(|_| self.settings.nogoods && is_global) {
            context.count("nogoods", 1);
            context.forbid(&assignment);
        }
        let improved = best_objective(context) != before;
        self.subproblems += 1;
        self.successes += u64::from(improved);
        improved
    }

    fn limits(&self) -> SubLimits {
        let mut limits = SubLimits::nodes(self.settings.nodes);
        let success_rate = (1 + self.successes) as f64 / (1 + self.subproblems) as f64;
        limits.stall_nodes = (success_rate * self.settings.stall_nodes as f64).ceil() as u64;
        limits.work_share = SUBPROBLEM_SHARE;
        limits.emphasise_feasibility = self.settings.emphasis;
        limits
    }
}

/// The fixings as values, if each puts an integer variable at one value.
fn integer_assignment(context: &dyn HeuristicContext, fixings: &Fixings) -> Option<Vec<(usize, f64)>> {
    let problem = context.problem();
    let assign = |&(j, range): &(usize, Interval)| {
        (problem.variables[j].integer && range.is_point()).then_some((j, range.lower))
    };
    fixings.iter().map(assign).collect()
}
