//! The root as a phase: probing, long rounds of cuts, and the decision to restart.

use std::ops::ControlFlow::{Break, Continue};

use rustc_hash::FxHashMap;
use sleuth_lp::Status;
use sleuth_model::Interval;
use sleuth_model::tolerance::CLEAR_DISTANCE;
use sleuth_relax::Indicator;

use super::path::reset;
use super::{
    Candidates, End, Focus, Lease, Node, NodeResult, Path, Plugins, RootProgress, Step, Timing, Visit, settle,
};
use crate::asymptotics::{allowed_work, bounds_by_growth};
use crate::domain::{Domain, Reason};
use crate::instance::Bound;
use crate::parts::Parts;

/// With more terms than this, McCormick's rows enter the LP only once they are violated.
const EAGER_TERMS: usize = 300;
/// The share of the integer variables that must be fixed for a restart.
const RESTART_SHARE: f64 = 0.15;
const MOST_PROPAGATOR_ROUNDS: usize = 20;
const MOST_IMPLICATIONS: usize = 2_000_000;
/// The pivots of the first LP after which early heuristics get another turn.
const FIRST_PIVOTS: u64 = 300;

pub(crate) enum RootResult {
    /// It ended as any node can.
    Processed(NodeResult),
    /// Presolving again within the global bounds should pay. This is the root, with its bound so far.
    Restart(Node),
}

/// Processes the root, on parts that have seen no node yet.
pub(crate) fn process_root<'a>(
    lease: &Lease,
    parts: &mut Parts<'a>,
    plugins: &mut dyn Plugins<'a>,
    may_restart: bool,
    progress: &mut RootProgress,
) -> RootResult {
    debug_assert!(lease.node.depth == 0 && parts.domain.level() == 0);
    let mut visit = Visit { focus: &mut Focus::new(lease), parts, plugins, progress };
    let step = match visit.strengthen_root() {
        Continue(()) if may_restart && should_restart(visit.parts) => {
            return RootResult::Restart(visit.focus.node.without_warm_start());
        }
        Continue(()) => visit.split_root(),
        Break(end) => Break(end),
    };
    RootResult::Processed(visit.finish(step))
}

impl Visit<'_, '_> {
    /// All that comes before branching.
    fn strengthen_root(&mut self) -> Step {
        reset(self.parts)?;
        self.prepare_lp(None);
        probe_binaries(self.parts)?;
        let lazy = self.parts.instance.formulation.terms.len() > EAGER_TERMS;
        self.parts.relaxation.add_first_estimators(&mut self.parts.domain, lazy);
        self.run_heuristics_beside_first_lp()?;
        self.bound()?;
        (self.progress)(self.parts, self.focus.node.bound, true);
        self.linearise_convex_model()?;
        self.run_heuristics(Timing::FirstLp)?;
        self.beside_heuristics(|visit| visit.cut_root())?;
        self.run_heuristics(Timing::Node)?;
        for _ in 0..MOST_PROPAGATOR_ROUNDS {
            if !self.run_propagators()? {
                break;
            }
            self.cut_root()?;
        }
        Continue(())
    }

    fn split_root(&mut self) -> Step<NodeResult> {
        self.parts.relaxation.age_rows();
        self.parts.relaxation.drop_old_rows(0);
        self.bound()?;
        match self.enforce(&mut Path::default())? {
            // The root gets no second lease, so it is now that bounds which have diverged must be refuted.
            NodeResult::Unresolved(_) if narrow_by_growth(self.parts, true) => {
                self.bound()?;
                self.enforce(&mut Path::default())
            }
            result => Continue(result),
        }
    }

    /// Runs the early heuristics, and again at intervals for as long as the first LP takes.
    fn run_heuristics_beside_first_lp(&mut self) -> Step {
        self.run_heuristics(Timing::Early)?;
        let mut pivots = FIRST_PIVOTS;
        while self.plugins.has_early_heuristics()
            && !self.parts.must_stop()
            && pivots < 1000 * FIRST_PIVOTS
            && self.parts.solve_lp(pivots, false) == Status::IterationLimit
        {
            if self.plugins.has_concurrent_heuristics(self.parts) {
                let root = self.focus.view();
                self.plugins.beside_heuristics(self.parts, &root, &mut |parts, _| {
                    _ = parts.solve_lp(u64::MAX, false)
                });
                break;
            }
            self.run_heuristics(Timing::Waiting)?;
            pivots += pivots / 2;
        }
        Continue(())
    }

    /// Does `job` beside the concurrent heuristics, if there are any, and leaves the LP solved.
    fn beside_heuristics(&mut self, job: fn(&mut Visit) -> Step) -> Step {
        if !self.plugins.has_concurrent_heuristics(self.parts) {
            return job(self);
        }
        let (root, mut step) = (self.focus.view(), Continue(()));
        let Self { focus, parts, plugins, progress } = self;
        plugins.beside_heuristics(parts, &root, &mut |parts, plugins| {
            step = job(&mut Visit { focus, parts, plugins, progress });
        });
        match step {
            // The heuristics may have lowered the cutoff, or left work over that the job had to spare them.
            Continue(()) | Break(End::Interrupted) => self.bound(),
            closed => closed,
        }
    }

    /// Tangents at the optimum of the NLP relaxation give the LP of a convex model that bound at once.
    fn linearise_convex_model(&mut self) -> Step {
        let instance = self.parts.instance;
        if !instance.convex
            || Candidates::new(self.parts, self.focus).violations(false).convex <= CLEAR_DISTANCE
        {
            return Continue(());
        }
        let work = 1_000_000 + 2000 * instance.index.size();
        let has_new_rows = self.plugins.linearise_at_nlp_optimum(self.parts, &self.focus.view(), work);
        if has_new_rows { self.bound() } else { Continue(()) }
    }

    /// Estimators until they stall, and only then the separators, which cost more.
    fn cut_root(&mut self) -> Step {
        self.cut(false)?;
        self.cut(true)
    }
}

/// Imposes the global bounds that follow from growth, of all rows at once if `jointly`. Returns
/// whether there were any.
pub(crate) fn narrow_by_growth(parts: &mut Parts, jointly: bool) -> bool {
    let (global, cutoff, allowed) = (parts.domain.global(), parts.cutoff().limit, allowed_work(parts.work()));
    let (bounds, work) = bounds_by_growth(parts.instance, global, cutoff, jointly, allowed);
    parts.effort.charge(work);
    for &bound in &bounds {
        parts.domain.impose_globally(bound, Some("growth"));
        parts.effort.count("bounds_by_growth");
    }
    !bounds.is_empty()
}

fn should_restart(parts: &Parts) -> bool {
    let (integers, global) = (&parts.instance.integers, parts.domain.global());
    let variables = &parts.instance.problem.variables;
    // Presolve may have kept a fixed variable, and would keep it again.
    let is_newly_fixed = |j: &usize| global[*j].is_point() && !variables[*j].bounds.is_point();
    let fixed = integers.iter().copied().filter(is_newly_fixed).count();
    let all_fixed = (0..variables.len()).filter(is_newly_fixed).count();
    // The cuts are lost, so the problem must also get smaller as a whole.
    let worthwhile = fixed > 0
        && fixed as f64 >= RESTART_SHARE * integers.len() as f64
        && all_fixed as f64 >= 0.5 * RESTART_SHARE * variables.len() as f64;
    worthwhile || parts.instance.formulation.gains_logarithms(global) || parts.session.config.force_restarts
}

/// Propagates both values of each binary, for fixings, implications and indicators.
fn probe_binaries(parts: &mut Parts) -> Step {
    let instance = parts.instance;
    let budget = if parts.session.nesting > 0 { 10 } else { 100 } * (instance.index.size() + 2000);
    let (limit, mut stored) = (parts.domain.work + budget, 0);
    for &binary in &instance.integers {
        if parts.domain.work > limit || stored > MOST_IMPLICATIONS || parts.must_stop() {
            break;
        }
        if parts.domain.bounds()[binary] != Interval::new(0.0, 1.0) {
            continue;
        }
        let (objective, mut deduced) = (instance.formulation.objective_column, Vec::new());
        match [false, true].map(|value| implied_by(&mut parts.domain, binary, value, objective)) {
            [None, None] => {
                parts.domain.trace.note(|trace| trace.prune("probing"));
                return Break(End::Exhausted);
            }
            [None, Some(_)] => deduced.push(Bound::new(binary, false, 1.0)),
            [Some(_), None] => deduced.push(Bound::new(binary, true, 0.0)),
            [Some(off), Some(on)] => {
                for &(column, range) in &off {
                    if let Ok(at) = on.binary_search_by_key(&column, |entry| entry.0) {
                        deduced.extend(Bound::pair(column, range.hull(on[at].1)));
                    }
                }
                stored += off.len() + on.len();
                parts.root.implications.extend([((binary, false), off), ((binary, true), on)]);
            }
        }
        let reason = Reason::Given("probing");
        let result = deduced.into_iter().try_for_each(|bound| parts.domain.tighten(bound, reason));
        settle(parts, result)?;
    }
    if parts.session.settings.relaxation.perspective {
        find_indicators(parts);
    }
    Continue(())
}

/// The columns that tighten when `binary` has `value`, in order and but for itself and the
/// `objective`; `None` if it cannot.
fn implied_by(
    domain: &mut Domain,
    binary: usize,
    value: bool,
    objective: usize,
) -> Option<Vec<(usize, Interval)>> {
    let result = domain.probe([Bound::new(binary, !value, f64::from(value))]);
    let mut columns: Vec<usize> = domain.changes().iter().map(|change| change.bound.column()).collect();
    columns.sort_unstable();
    columns.dedup();
    columns.retain(|&column| column != binary && column != objective);
    let implied = columns.into_iter().map(|column| (column, domain.bounds()[column])).collect();
    domain.backtrack(0);
    result.ok().map(|()| implied)
}

fn find_indicators(parts: &mut Parts) {
    // Per column, the indicator that pins the fewest others, which is most likely its own.
    let mut indicators: FxHashMap<usize, (usize, Indicator)> = FxHashMap::default();
    for (&binary, off) in parts.instance.integers.iter().flat_map(|binary| [(binary, false), (binary, true)])
    {
        let Some(implied) = parts.root.implications.get(&(binary, off)) else { continue };
        for &(column, range) in implied.iter().filter(|entry| entry.1.is_point()) {
            let found = (implied.len(), Indicator { column: binary, off, pinned: range.lower });
            let best = indicators.entry(column).or_insert(found);
            if found.0 < best.0 {
                *best = found;
            }
        }
    }
    parts.relaxation.set_indicators(indicators.into_iter().map(|(column, found)| (column, found.1)));
}
