//! Choosing a split, strong branching, and making the children.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use sleuth_lp::{Snapshot, Status};
use sleuth_model::Interval;
use sleuth_model::tolerance::{LP_ERROR, LP_FEASIBILITY};
use sleuth_plugin::{Candidate, Gains};

use super::{Candidates, End, Focus, LpStatus, Node, NodeResult, Path, Step, Visit, settle};
use crate::domain::Reason;
use crate::frontier::Decision;
use crate::instance::Bound;
use crate::parts::Parts;

/// The most splits of continuous columns in a row that no violation calls for.
const MOST_FALLBACKS: u32 = 10;
/// At every so many levels, an integral point meets the check of the rows before its box is split spatially.
const ROW_CHECK_PERIOD: usize = 8;

/// A candidate, with what the search needs to split on it. Arrays are down, then up.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub candidate: Candidate,
    pub(super) column: usize,
    /// The upper bound of the down child and the lower bound of the up child.
    pub(super) ends: [f64; 2],
    pub(super) distances: [f64; 2],
    /// Bounds on the children that strong branching has proven; infinite for one that it has pruned.
    pub(super) bounds: [f64; 2],
}

impl Choice {
    fn bound(&self, way: usize) -> Bound {
        Bound::new(self.column, way == 0, self.ends[way])
    }
}

pub(super) enum Split {
    Children(Box<[Node; 2]>),
    /// Strong branching has narrowed the node instead.
    Tightened,
    /// The violation is mostly in convex constraints.
    NeedsCuts,
    Nothing,
}

impl Visit<'_, '_> {
    pub(super) fn split(&mut self, path: &mut Path) -> Step<Split> {
        let checks_rows = !self.parts.instance.integers.is_empty()
            && (self.focus.node.depth + 1).is_multiple_of(ROW_CHECK_PERIOD);
        let mut candidates = Candidates::new(self.parts, self.focus);
        let mut choices = candidates.integer_choices();
        if choices.is_empty() && checks_rows {
            let Ok(choice) = candidates.failed_row_choice(false) else { return Break(End::Pruned) };
            choices.extend(choice);
        }
        if choices.is_empty() {
            let violations = candidates.violations(false);
            // An unbounded LP may need finite bounds before it can have cuts.
            let patient = self.focus.lp_status == LpStatus::Optimal || self.focus.rounds < 20;
            if violations.convex > 3.0 * violations.nonconvex && patient {
                return Continue(Split::NeedsCuts);
            }
            choices = candidates.spatial_choices(&violations);
        }
        if choices.is_empty() {
            return Continue(Split::Nothing);
        }
        let chosen = self.plugins.branch(self.parts, self.focus, &mut choices)?;
        let proven = choices.iter().map(|choice| choice.bounds[0].min(choice.bounds[1]));
        self.raise_bound(proven.fold(f64::NEG_INFINITY, f64::max))?;
        let other_side = |choice: &Choice| {
            (0..2).find(|&way| choice.bounds[way] == f64::INFINITY).map(|way| choice.bound(1 - way))
        };
        let tightenings: Vec<Bound> = choices.iter().filter_map(other_side).collect();
        if tightenings.is_empty() {
            return Continue(Split::Children(self.children(&choices, chosen, 0, path)));
        }
        let reason = Reason::Given("strong branching");
        let result = tightenings.into_iter().try_for_each(|bound| self.parts.domain.impose(bound, reason));
        settle(self.parts, result)?;
        Continue(Split::Tightened)
    }

    /// The last resort, when neither cuts nor the usual candidates remove a point that is no solution.
    pub(super) fn branch_by_fallback(&mut self, path: &mut Path) -> NodeResult {
        self.parts.effort.count("blind_splits");
        let (fallbacks, mut candidates) =
            (self.focus.node.fallbacks, Candidates::new(self.parts, self.focus));
        let Ok(of_failed_row) = candidates.failed_row_choice(true) else {
            return NodeResult::Pruned;
        };
        let violations = candidates.violations(true);
        let mut choices = candidates.fractional_choices(|_, _| true);
        let (felt, is_patient) = (violations.nonconvex > LP_FEASIBILITY, fallbacks < MOST_FALLBACKS);
        if choices.is_empty() {
            choices.extend(of_failed_row);
        }
        if choices.is_empty() && (felt || is_patient) {
            choices = candidates.spatial_choices(&violations);
        }
        let worst =
            choices.into_iter().max_by(|a, b| a.candidate.violation.total_cmp(&b.candidate.violation));
        let Some(choice) = worst.or_else(|| candidates.fallback_choice(is_patient)) else {
            self.parts.effort.count("stuck_nodes");
            self.propose_corners();
            return NodeResult::Unresolved(self.focus.node.without_warm_start());
        };
        let fallbacks = if felt { 0 } else { fallbacks + u32::from(choice.ends[0] == choice.ends[1]) };
        NodeResult::Branched(self.children(&[choice], 0, fallbacks, path))
    }

    /// A box that is too narrow to split may still be too wide for an infinitely steep function,
    /// whose only solution then lies on its edge.
    fn propose_corners(&mut self) {
        let bounds = self.parts.domain.bounds()[..self.parts.instance.formulation.variables].to_vec();
        for target in [0.0, f64::NEG_INFINITY, f64::INFINITY] {
            let end = |(range, &x): (&Interval, &f64)| {
                if range.width() < LP_ERROR { range.clamp(target) } else { x }
            };
            let corner: Vec<f64> = bounds.iter().zip(&self.focus.point).map(end).collect();
            self.parts.propose(&corner, "relaxation");
        }
    }

    fn children(
        &mut self,
        choices: &[Choice],
        chosen: usize,
        fallbacks: u32,
        path: &mut Path,
    ) -> Box<[Node; 2]> {
        let (Self { focus, parts, .. }, choice) = (self, &choices[chosen]);
        let Candidate { spatial, predicted, value, .. } = choice.candidate;
        let least_gain = |gains: Gains| gains.down.min(gains.up);
        let others = choices.iter().filter(|_| !spatial).map(|other| least_gain(other.candidate.predicted));
        let estimate = focus.node.bound + (others.sum::<f64>() - least_gain(predicted)).max(0.0);
        let parent = path.link(&focus.node, &parts.domain);
        let warm_start = parts.keeps_warm_starts().then(|| Arc::new(parts.relaxation.warm_start()));
        let parent_objective = (focus.lp_status == LpStatus::Optimal).then_some(focus.objective);
        let gains = [predicted.down, predicted.up];
        let child = |way: usize| Node {
            parent: parent.clone(),
            decision: Some(Decision {
                bound: choice.bound(way),
                spatial,
                distance: choice.distances[way],
                parent_objective,
            }),
            depth: focus.node.depth + 1,
            bound: focus.node.bound.max(choice.bounds[way]),
            estimate: estimate + gains[way],
            warm_start: warm_start.clone(),
            fallbacks,
        };
        let guide = parts.solutions().best().and_then(|best| best.point.get(choice.column));
        let up_first = match guide {
            _ if spatial && !choice.candidate.bounds.is_bounded() => {
                choice.candidate.bounds.upper.is_finite()
            }
            _ if spatial => gains[1] < gains[0],
            Some(&best) => best > value,
            None => value - choice.ends[0] > 0.3,
        };
        Box::new(if up_first { [child(1), child(0)] } else { [child(0), child(1)] })
    }
}

/// Solves both children of `choice`, and notes their bounds in it. `snapshot` is the node's LP.
pub(crate) fn strong_branch(
    parts: &mut Parts,
    focus: &Focus,
    choice: &mut Choice,
    iterations: u64,
    snapshot: &Snapshot,
) -> Gains {
    let (start, level, instance) = (parts.work(), parts.domain.level(), parts.instance);
    let (constant, spatial) = (instance.formulation.objective_constant, choice.candidate.spatial);
    let mut gains = [0.0; 2];
    for way in [1, 0] {
        let status = parts.domain.probe([choice.bound(way)]).map(|()| parts.solve_lp(iterations, true));
        let gain = parts.relaxation.lp.objective() + constant - focus.objective;
        let bound = match status {
            Err(empty) => {
                parts.learn_from(empty);
                f64::INFINITY
            }
            Ok(status @ (Status::Infeasible | Status::Cutoff)) => {
                parts.refute_by_lp(status);
                f64::INFINITY
            }
            Ok(Status::Optimal | Status::IterationLimit) => parts.relaxation.lp.safe_bound() + constant,
            Ok(Status::Unbounded | Status::Interrupted | Status::Failed) => f64::NEG_INFINITY,
        };
        if let Ok(Status::Optimal | Status::IterationLimit | Status::Cutoff) = status {
            gains[way] = gain.max(0.0);
            parts.pseudocosts.observe(choice.column, spatial, way == 1, gain, choice.distances[way]);
        }
        if matches!(status, Ok(Status::Optimal))
            && !spatial
            && instance
                .is_integral(parts.relaxation.lp.primal(), parts.session.settings.tolerances.integrality)
        {
            let point = parts.relaxation.lp.primal()[..instance.formulation.variables].to_vec();
            parts.propose(&point, "relaxation");
        }
        choice.bounds[way] = bound;
        if parts.prune_at(bound) {
            (choice.bounds[way], gains[way]) = (f64::INFINITY, f64::INFINITY);
        }
        parts.domain.backtrack(level);
        if status.is_ok() {
            parts.relaxation.restore(&mut parts.domain, snapshot);
        }
        if gains[way] == f64::INFINITY {
            break;
        }
    }
    parts.effort.count("strong_branchings");
    parts.effort.strong_branching_work += parts.work() - start;
    Gains { down: gains[0], up: gains[1] }
}
