//! Choosing a split, strong branching, and making the children.

use std::sync::Arc;

use sleuth_lp::{Snapshot, Status};
use sleuth_model::{Interval, TOLERANCE};
use sleuth_plugin::{Candidate, Gains};

use super::Worker;
use super::node::{Footing, Verdict};
use super::tree::{Decision, Node};
use crate::domain::Reason;
use crate::instance::Bound;

/// The most splits of continuous columns in a row that no violation calls for.
const MOST_BLIND: u32 = 10;

/// A candidate, with what the search needs to split on it. Arrays are down, then up.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub candidate: Candidate,
    pub column: usize,
    /// The upper bound of the down child and the lower bound of the up child.
    pub ends: [f64; 2],
    pub distances: [f64; 2],
    /// Bounds on the children that strong branching has proven; infinite for one that needs no search.
    pub bounds: [f64; 2],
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

impl Worker<'_> {
    pub(super) fn split(&mut self) -> Result<Split, Verdict> {
        let mut choices = self.integer_choices(TOLERANCE);
        if choices.is_empty() {
            let violations = self.violations(false);
            // An unbounded LP may need finite bounds before it can have cuts.
            let patient = self.focus.footing == Footing::Optimal || self.focus.rounds < 20;
            if violations.convex > 3.0 * violations.nonconvex && patient {
                return Ok(Split::NeedsCuts);
            }
            choices = self.spatial_choices(&violations);
        }
        if choices.is_empty() {
            return Ok(Split::Nothing);
        }
        let chosen = self.run_branching_rules(&mut choices)?;
        let constant = self.instance.formulation.objective_constant;
        let proven = choices
            .iter()
            .map(|choice| choice.bounds[0].min(choice.bounds[1]))
            .fold(f64::NEG_INFINITY, f64::max);
        self.raise_bound(proven - constant)?;
        let closed = |choice: &Choice| {
            (0..2).find(|&way| choice.bounds[way] == f64::INFINITY).map(|way| choice.bound(1 - way))
        };
        let tightenings: Vec<Bound> = choices.iter().filter_map(closed).collect();
        if tightenings.is_empty() {
            return Ok(Split::Children(self.children(&choices, chosen, 0)));
        }
        let result = tightenings
            .into_iter()
            .try_for_each(|bound| self.domain.impose(bound, Reason::Given("strong branching")));
        self.settle(result)?;
        Ok(Split::Tightened)
    }

    /// The last resort, when neither cuts nor the usual candidates remove a point that is no
    /// solution. If nothing can be split, the node's bound stays in the result.
    pub(super) fn split_blindly(&mut self) -> Verdict {
        self.count("blind_splits");
        let blind = self.focus.node.blind;
        let violations = self.violations(true);
        let mut choices = self.integer_choices(0.0);
        let felt = violations.nonconvex > 1e-7;
        if choices.is_empty() && (felt || blind < MOST_BLIND) {
            choices = self.spatial_choices(&violations);
        }
        let worst =
            choices.into_iter().max_by(|a, b| a.candidate.violation.total_cmp(&b.candidate.violation));
        let Some(choice) = worst.or_else(|| self.blind_choice(blind < MOST_BLIND)) else {
            self.count("stuck_nodes");
            self.propose_corners();
            self.set_focus_aside();
            return Verdict::Closed;
        };
        let blind = if felt { 0 } else { blind + u32::from(choice.ends[0] == choice.ends[1]) };
        Verdict::Branched(self.children(&[choice], 0, blind))
    }

    /// A box that is too narrow to split may still be too wide for an infinitely steep function,
    /// whose only solution then lies on its edge.
    fn propose_corners(&mut self) {
        let bounds = self.domain.bounds()[..self.instance.formulation.variables].to_vec();
        for target in [0.0, f64::NEG_INFINITY, f64::INFINITY] {
            let end =
                |(range, &x): (&Interval, &f64)| if range.width() < 1e-6 { range.clamp(target) } else { x };
            let corner: Vec<f64> = bounds.iter().zip(&self.focus.point).map(end).collect();
            self.propose(&corner, "relaxation");
        }
    }

    fn children(&mut self, choices: &[Choice], chosen: usize, blind: u32) -> Box<[Node; 2]> {
        let choice = &choices[chosen];
        let Candidate { spatial, predicted, value, .. } = choice.candidate;
        let least_gain = |gains: Gains| gains.down.min(gains.up);
        let others = choices
            .iter()
            .filter(|_| !spatial)
            .map(|other| least_gain(other.candidate.predicted))
            .sum::<f64>();
        let estimate = self.focus.node.bound + (others - least_gain(predicted)).max(0.0);
        let parent = self.link_focus();
        let warm_start = self.keeps_warm_starts().then(|| Arc::new(self.relaxation.warm_start()));
        let parent_objective = (self.focus.footing == Footing::Optimal).then_some(self.focus.objective);
        let gains = [predicted.down, predicted.up];
        let child = |way: usize| Node {
            parent: parent.clone(),
            decision: Some(Decision {
                bound: choice.bound(way),
                spatial,
                distance: choice.distances[way],
                parent_objective,
            }),
            depth: self.focus.node.depth + 1,
            bound: self.focus.node.bound.max(choice.bounds[way]),
            estimate: estimate + gains[way],
            warm_start: warm_start.clone(),
            blind,
        };
        let guide = self.primal.solutions.first().and_then(|best| best.point.get(choice.column));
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

    /// Solves both children of `choice`, and notes their bounds in it. `snapshot` is the node's LP.
    pub fn strong_branch(&mut self, choice: &mut Choice, iterations: u64, snapshot: &Snapshot) -> Gains {
        let (start, level, constant) =
            (self.work(), self.domain.level(), self.instance.formulation.objective_constant);
        let mut gains = [0.0; 2];
        for way in [1, 0] {
            self.domain.open_level();
            let propagated = self
                .domain
                .impose(choice.bound(way), Reason::Decision)
                .and_then(|()| self.domain.propagate());
            let status = propagated.map(|()| self.solve_lp(iterations, true));
            let gain = self.relaxation.lp.objective() + constant - self.focus.objective;
            let bound = match status {
                Err(empty) => {
                    self.learn_from(empty);
                    f64::INFINITY
                }
                Ok(status @ (Status::Infeasible | Status::Cutoff)) => {
                    self.refute_by_lp(status);
                    f64::INFINITY
                }
                Ok(Status::Optimal | Status::IterationLimit) => self.relaxation.lp.safe_bound() + constant,
                Ok(_) => f64::NEG_INFINITY,
            };
            if let Ok(Status::Optimal | Status::IterationLimit | Status::Cutoff) = status {
                gains[way] = gain.max(0.0);
                self.pseudocosts.observe(
                    choice.column,
                    choice.candidate.spatial,
                    way == 1,
                    gain,
                    choice.distances[way],
                );
            }
            if matches!(status, Ok(Status::Optimal))
                && !choice.candidate.spatial
                && self.is_integral(self.relaxation.lp.primal())
            {
                let point = self.relaxation.lp.primal()[..self.instance.formulation.variables].to_vec();
                self.propose(&point, "relaxation");
            }
            choice.bounds[way] = bound;
            if bound >= self.primal.threshold {
                self.drop_bound(bound);
                (choice.bounds[way], gains[way]) = (f64::INFINITY, f64::INFINITY);
            }
            self.domain.backtrack(level);
            if status.is_ok() {
                self.relaxation.restore(&mut self.domain, snapshot);
            }
            if gains[way] == f64::INFINITY {
                break;
            }
        }
        self.count("strong_branchings");
        self.strong_branching_work += self.work() - start;
        Gains { down: gains[0], up: gains[1] }
    }
}
