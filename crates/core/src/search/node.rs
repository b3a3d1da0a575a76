//! The life of one node: bound it, cut, run the plugins, and branch.

use std::sync::Arc;

use sleuth_lp::{Limits, Status};
use sleuth_model::{Interval, TOLERANCE};
use sleuth_relax::Cut;

use super::Worker;
use super::branch::Split;
use super::tree::Node;
use crate::domain::Reason;
use crate::instance::Bound;
use crate::services::Timing;

const LP_TOLERANCE: f64 = 1e-7;
const STRICT_LP_TOLERANCE: f64 = 1e-10;
/// The most rounds of cuts that convex constraints may demand at one node.
const MOST_ROUNDS: usize = 300;
/// A row leaves the LP after being slack at this many nodes, or in this many rounds at the root.
const ROW_AGE: u32 = 4;
/// A reduced cost that binds only further out may be the twin of one that the proof took for zero.
const FARTHEST_FIXING: f64 = 1e9;

/// How the work on a node ended.
pub(crate) enum Verdict {
    /// It needs no more search.
    Closed,
    /// Its children, the more promising one first.
    Branched(Box<[Node; 2]>),
    /// No node needs any more search.
    Exhausted,
    Restart,
    /// A limit interrupted it.
    Unfinished,
}

/// What the point of a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Footing {
    /// There is none yet.
    Unsolved,
    Optimal,
    /// The LP is unbounded, and the point lies far out along its ray.
    Unbounded,
    /// The LP failed, and the point is a guess.
    Failed,
}

/// The node being worked on.
#[derive(Clone)]
pub(crate) struct Focus {
    pub node: Node,
    pub footing: Footing,
    /// A value for each column, within the box.
    pub point: Vec<f64>,
    /// The same for the variables, as plugins see it. For an unbounded LP, this is the ray's origin.
    pub variables: Option<Arc<[f64]>>,
    /// The LP's objective, which unlike the node's bound is not proven.
    pub objective: f64,
    /// Whether the integer variables are whole at the point.
    pub integral: bool,
    pub rounds: usize,
    /// The number of rounds in a row that gained little.
    stalls: usize,
    /// Whether the LP runs at its tightest tolerance.
    pub strict: bool,
}

impl Focus {
    pub fn new(node: Node) -> Self {
        Self {
            objective: node.bound,
            node,
            footing: Footing::Unsolved,
            point: Vec::new(),
            variables: None,
            integral: false,
            rounds: 0,
            stalls: 0,
            strict: false,
        }
    }
}

impl Worker<'_> {
    /// Works on `node`. The LP holds its parent's basis already if it `is_child`.
    pub(super) fn visit(&mut self, mut node: Node, is_child: bool) -> Verdict {
        let warm_start = node.warm_start.take().filter(|_| !is_child);
        let moved = self.move_to(&node);
        self.focus = Focus::new(node);
        if let Err(verdict) = moved {
            self.observe_gain(true);
            return verdict;
        }
        self.relaxation.lp.set_feasibility_tolerance(LP_TOLERANCE);
        if let Some(start) = warm_start {
            self.relaxation.install(&start, &mut self.domain);
        }
        self.relaxation.drop_old_rows(ROW_AGE);
        let is_root = self.focus.node.depth == 0;
        let Err(verdict) =
            if is_root { self.prepare_root() } else { Ok(()) }.and_then(|()| self.work_on_focus());
        self.observe_gain(matches!(verdict, Verdict::Closed));
        self.relaxation.age_rows();
        verdict
    }

    fn work_on_focus(&mut self) -> Result<std::convert::Infallible, Verdict> {
        let is_root = self.focus.node.depth == 0;
        self.bound_focus()?;
        if is_root {
            self.announce_root(true);
            self.strengthen_root()?;
        } else {
            self.cut(true)?;
            self.run_propagators()?;
            self.run_heuristics(Timing::Node)?;
        }
        loop {
            self.observe_gain(false);
            match self.split()? {
                Split::Children(children) => return Err(Verdict::Branched(children)),
                Split::Tightened => self.bound_focus()?,
                Split::NeedsCuts if self.focus.rounds < MOST_ROUNDS && self.separate_terms(true) => {
                    self.finish_round(false)?;
                }
                Split::NeedsCuts | Split::Nothing
                    if !self.focus.strict && self.focus.footing == Footing::Optimal =>
                {
                    self.focus.strict = true;
                    self.focus.rounds = self.focus.rounds.min(MOST_ROUNDS - 20);
                    self.relaxation.lp.set_feasibility_tolerance(STRICT_LP_TOLERANCE);
                    self.bound_focus()?;
                }
                Split::NeedsCuts | Split::Nothing => return Err(self.split_blindly()),
            }
        }
    }

    /// Rounds of cuts, for as long as they move the bound: estimators, and separators if `separating`.
    pub(super) fn cut(&mut self, separating: bool) -> Result<(), Verdict> {
        let (is_root, settings) = (self.focus.node.depth == 0, &self.session.settings.relaxation);
        let root_rounds =
            if self.session.nesting > 0 { settings.root_rounds.min(10) } else { settings.root_rounds };
        self.focus.stalls = 0;
        for round in 0.. {
            let (most, patience) = match (is_root, self.focus.integral) {
                (true, _) => (root_rounds, if separating { 2 } else { 3 }),
                (false, true) => (10, 1),
                (false, false) => (settings.node_rounds, 1),
            };
            if round >= most || self.focus.stalls >= patience || self.focus.footing == Footing::Failed {
                break;
            }
            let separating = separating && self.focus.footing == Footing::Optimal;
            let offers = if separating { self.run_separators(round) } else { Default::default() };
            let mut found = self.separate_terms(false);
            if separating && (is_root || round == 0) {
                let most = if is_root { 50 } else { 10 };
                found |= self.relaxation.separate_stored(&self.focus.point, most, &mut self.domain) > 0;
            }
            if !(self.add_offers(offers) || found) {
                break;
            }
            self.finish_round(separating)?;
            if is_root {
                self.run_heuristics(Timing::Round)?;
            }
        }
        Ok(())
    }

    /// Adds the estimators that the point violates: all that the LP can feel if `enforcing`.
    fn separate_terms(&mut self, enforcing: bool) -> bool {
        let tolerance = match (enforcing, self.focus.strict) {
            (true, true) => 1e-10,
            (true, false) => 2.0 * LP_TOLERANCE,
            (false, _) => 1e-5,
        };
        self.relaxation.separate(&self.focus.point, tolerance, &mut self.domain) > 0
    }

    fn finish_round(&mut self, separating: bool) -> Result<(), Verdict> {
        let before = self.focus.objective;
        self.focus.rounds += 1;
        self.bound_focus()?;
        let (after, is_root) = (self.focus.objective, self.focus.node.depth == 0);
        let remaining = (self.primal.target - before).min(after.abs().max(1e-3));
        let least_share = match (is_root, separating) {
            (true, false) => 1e-3,
            (true, true) => 0.01,
            (false, _) => 0.05,
        };
        let gained = after - before > least_share * remaining;
        self.focus.stalls =
            if gained || self.focus.footing == Footing::Unbounded { 0 } else { self.focus.stalls + 1 };
        if is_root || self.focus.rounds > 10 {
            self.relaxation.age_rows();
            self.relaxation.drop_old_rows(ROW_AGE);
        }
        if is_root {
            self.announce_root(false);
        }
        Ok(())
    }

    /// Solves the node's LP, and draws the conclusions: a bound, a solution, tighter bounds.
    pub fn bound_focus(&mut self) -> Result<(), Verdict> {
        for _ in 0..3 {
            if self.domain.level() == 0 {
                self.domain.reset().map_err(|_| self.exhausted("propagation at the root"))?;
            }
            let formulation = &self.instance.formulation;
            self.raise_bound(self.domain.bounds()[formulation.objective_column].lower)?;
            if self.must_stop() {
                return Err(Verdict::Unfinished);
            }
            self.solve_focus_lp()?;
            if self.focus.footing != Footing::Optimal || !self.fix_by_reduced_costs()? {
                break;
            }
        }
        self.focus.point.iter_mut().zip(self.domain.bounds()).for_each(|(x, range)| *x = range.clamp(*x));
        Ok(())
    }

    /// Solves the LP of the domain's box, up to the cutoff.
    pub fn solve_lp(&mut self, iterations: u64, with_cutoff: bool) -> Status {
        let stop = self.stop_signal(self.relaxation.lp.work());
        let cutoff = self.primal.cutoff - self.instance.formulation.objective_constant;
        let cutoff = if with_cutoff { cutoff } else { f64::INFINITY };
        let fails = self.injects_failure();
        let iterations = if fails { 1 } else { iterations };
        let limits = Limits { cutoff, iterations, stop: Some(&stop) };
        let status = self.relaxation.solve(&mut self.domain, &limits);
        if fails { Status::Failed } else { status }
    }

    /// Learns from an LP that ended infeasible or above the cutoff.
    pub fn refute_by_lp(&mut self, status: Status) {
        self.domain.trace.note(|trace| trace.prune(&format!("LP {status:?}")));
        if self.wants_conflicts() {
            let (proof, premises) = self.relaxation.proof(status == Status::Infeasible, &self.domain);
            self.domain.analyse_proof(&proof, &premises);
        }
    }

    fn solve_focus_lp(&mut self) -> Result<(), Verdict> {
        let status = self.solve_lp(u64::MAX, true);
        let (constant, variables) =
            (self.instance.formulation.objective_constant, self.instance.formulation.variables);
        self.focus.footing = match status {
            Status::Optimal => Footing::Optimal,
            Status::Unbounded => Footing::Unbounded,
            Status::Interrupted => return Err(Verdict::Unfinished),
            Status::Infeasible | Status::Cutoff => {
                if status == Status::Cutoff {
                    (self.focus.footing, self.focus.objective) =
                        (Footing::Optimal, self.relaxation.lp.objective() + constant);
                }
                self.refute_by_lp(status);
                return Err(Verdict::Closed);
            }
            Status::Failed | Status::IterationLimit => {
                self.count("lp_failures");
                Footing::Failed
            }
        };
        let within =
            |(&x, range): (&f64, &Interval)| if x.is_finite() { range.clamp(x) } else { range.middle() };
        self.focus.point.clear();
        self.focus.point.extend(self.relaxation.lp.primal().iter().zip(self.domain.bounds()).map(within));
        let point: Arc<[f64]> = self.focus.point[..variables].into();
        self.focus.integral = self.is_integral(&point);
        self.focus.variables = Some(point.clone());
        self.other_work += 2 * self.focus.point.len() as u64;
        if status == Status::Optimal {
            self.focus.objective = self.relaxation.lp.objective() + constant;
            let bound = self.relaxation.lp.safe_bound();
            self.raise_bound(bound)?;
        }
        if self.focus.integral {
            self.propose(&point, "relaxation");
        }
        if status == Status::Unbounded {
            self.follow_ray();
        }
        self.raise_bound(f64::NEG_INFINITY)
    }

    pub fn is_integral(&self, point: &[f64]) -> bool {
        self.instance
            .integers
            .iter()
            .all(|&variable| (point[variable] - point[variable].round()).abs() <= TOLERANCE)
    }

    /// Takes a proven bound on the objective without its constant, and closes the node if it can.
    pub fn raise_bound(&mut self, bound: f64) -> Result<(), Verdict> {
        let formulation = &self.instance.formulation;
        let bound = bound + formulation.objective_constant;
        self.domain.trace.note(|trace| trace.objective_bound(bound));
        let bound = self.focus.node.bound.max(bound);
        self.focus.node.bound = bound;
        if bound >= self.primal.threshold {
            self.drop_bound(bound);
            return Err(Verdict::Closed);
        }
        if self.session.settings.search.best_solutions > 1 && self.holds_only_a_known_solution() {
            return Err(Verdict::Closed);
        }
        Ok(())
    }

    /// Whether the integers are fixed as in a solution that is optimal for them.
    fn holds_only_a_known_solution(&self) -> bool {
        self.primal.solutions.iter().any(|known| {
            let fixed =
                |&variable: &usize| self.domain.bounds()[variable] == Interval::point(known.point[variable]);
            known.objective - self.focus.node.bound <= 0.99 * self.session.allowed_gap(known.objective)
                && self.instance.integers.iter().all(fixed)
        })
    }

    /// Reduced-cost fixing. Returns whether the LP point has left the box.
    fn fix_by_reduced_costs(&mut self) -> Result<bool, Verdict> {
        let is_root = self.domain.level() == 0;
        if !is_root && !self.primal.cutoff.is_finite() {
            return Ok(false);
        }
        let proof = self.relaxation.lp.proof();
        let proof = Cut { entries: proof.entries.clone(), upper: -proof.constant };
        let bounds = self.reduced_cost_bounds(&proof, self.domain.bounds());
        self.other_work += 3 * proof.entries.len() as u64;
        if is_root {
            self.root.proof = proof;
        }
        if bounds.is_empty() {
            return Ok(false);
        }
        let result = bounds
            .into_iter()
            .try_for_each(|bound| self.domain.impose(bound, Reason::Given("reduced costs")));
        self.settle(result)?;
        Ok(self.point_has_left_box())
    }

    pub fn point_has_left_box(&self) -> bool {
        self.focus
            .point
            .iter()
            .zip(self.domain.bounds())
            .any(|(&x, &range)| sleuth_model::violation(x, range) > 1e-6)
    }

    /// The worthwhile bounds that follow in a box from `entries - upper <= objective <= cutoff`.
    pub(super) fn reduced_cost_bounds(&self, proof: &Cut, bounds: &[Interval]) -> Vec<Bound> {
        let near = |&(column, weight): &(usize, f64)| {
            if weight > 0.0 { bounds[column].lower } else { bounds[column].upper }
        };
        let (least, size) = proof.entries.iter().fold((0.0, proof.upper.abs()), |(sum, size), entry| {
            (sum + entry.1 * near(entry), size + (entry.1 * near(entry)).abs())
        });
        let cutoff = self.primal.cutoff - self.instance.formulation.objective_constant;
        let room = (cutoff + proof.upper - least).max(0.0) + 1e-10 * size + 1e-9;
        let matters = |column: usize| {
            let column = &self.instance.formulation.columns[column];
            column.integral || column.nonconvex
        };
        let binding = proof.entries.iter().filter(|&&(j, weight)| {
            weight.abs() * bounds[j].width() > room && weight.abs() * FARTHEST_FIXING > room && matters(j)
        });
        let found = binding.map(|entry| Bound::new(entry.0, entry.1 > 0.0, near(entry) + room / entry.1));
        found.filter(|&bound| bound.value.is_finite() && self.domain.is_worthwhile(bound)).collect()
    }

    /// Credits the node's branching with what it gained, once. A `closed` node without an optimum has
    /// gained all the way to the target.
    fn observe_gain(&mut self, closed: bool) {
        let reached = match self.focus.footing {
            Footing::Optimal => self.focus.objective,
            _ if closed && self.primal.target.is_finite() => self.primal.target,
            _ => return,
        };
        if let Some(decision) = &mut self.focus.node.decision
            && let Some(before) = decision.parent_objective.take()
        {
            let Bound { column, upper, .. } = decision.bound;
            self.pseudocosts.observe(
                column as usize,
                decision.spatial,
                !upper,
                reached - before,
                decision.distance,
            );
        }
    }
}
