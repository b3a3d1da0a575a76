//! Rounds of cuts, and enforcing the constraints that they leave violated.

use std::ops::ControlFlow::Continue;

use sleuth_model::tolerance::{LEAST_SIZE, LP_ERROR, LP_FEASIBILITY, PLAIN_MISS, STRICT_LP_FEASIBILITY};

use super::branch::Split;
use super::{LpStatus, NodeResult, Path, ROW_AGE, Step, Timing, Visit};
use crate::parts::Parts;
use crate::relaxation::Offers;

/// The most rounds of cuts that convex constraints may demand at one node.
const MOST_ROUNDS: usize = 300;

impl Visit<'_, '_> {
    /// Rounds of cuts, for as long as they move the bound: estimators, and separators if `separating`.
    pub(super) fn cut(&mut self, separating: bool) -> Step {
        let (is_root, session) = (self.focus.is_root(), self.parts.session);
        let settings = &session.settings.relaxation;
        let root_rounds =
            if session.nesting > 0 { settings.root_rounds.min(10) } else { settings.root_rounds };
        self.focus.stalls = 0;
        for round in 0.. {
            let (most, patience) = match (is_root, self.focus.integral) {
                (true, _) => (root_rounds, if separating { 2 } else { 3 }),
                (false, true) => (10, 1),
                (false, false) => (settings.node_rounds, 1),
            };
            if round >= most || self.focus.stalls >= patience || self.focus.lp_status == LpStatus::Failed {
                break;
            }
            let separating = separating && self.focus.lp_status == LpStatus::Optimal;
            let offers = if separating {
                self.plugins.separate(self.parts, self.focus, round)
            } else {
                Offers::default()
            };
            let mut found = self.add_estimators(false);
            if separating && (is_root || round == 0) {
                let Parts { relaxation, domain, .. } = &mut *self.parts;
                found |=
                    relaxation.separate_stored(&self.focus.point, if is_root { 50 } else { 10 }, domain) > 0;
            }
            if !(self.add_offers(offers) || found) {
                break;
            }
            self.finish_round(separating)?;
            if is_root {
                self.run_heuristics(Timing::Round)?;
            }
        }
        Continue(())
    }

    /// Cuts and tightens until the node is split, pruned or found unresolved.
    pub(super) fn enforce(&mut self, path: &mut Path) -> Step<NodeResult> {
        // No branching closes a gap that the LP's own tolerance leaves, as in a fit with small residuals.
        let (cutoff, objective) = (self.parts.cutoff(), self.focus.objective);
        let is_near = cutoff.target - objective < LP_ERROR && cutoff.prunes(objective).is_none();
        if is_near && self.focus.lp_status == LpStatus::Optimal {
            self.make_strict()?;
            self.cut(false)?;
        }
        loop {
            self.observe_gain(false);
            match self.split(path)? {
                Split::Children(children) => return Continue(NodeResult::Branched(children)),
                Split::Tightened => self.bound()?,
                Split::NeedsCuts if self.focus.rounds < MOST_ROUNDS && self.add_estimators(true) => {
                    self.finish_round(false)?;
                }
                Split::NeedsCuts | Split::Nothing
                    if !self.focus.strict && self.focus.lp_status == LpStatus::Optimal =>
                {
                    self.make_strict()?;
                }
                Split::NeedsCuts | Split::Nothing => return Continue(self.branch_by_fallback(path)),
            }
        }
    }

    /// Solves the LP again at its tightest tolerance.
    fn make_strict(&mut self) -> Step {
        self.focus.strict = true;
        self.focus.rounds = self.focus.rounds.min(MOST_ROUNDS - 20);
        self.parts.relaxation.make_strict();
        self.bound()
    }

    /// Adds the estimators that the point violates: all that the LP can feel if `enforcing`.
    fn add_estimators(&mut self, enforcing: bool) -> bool {
        let tolerance = match (enforcing, self.focus.strict) {
            (_, true) => STRICT_LP_FEASIBILITY,
            (true, false) => 2.0 * LP_FEASIBILITY,
            (false, false) => PLAIN_MISS,
        };
        self.parts.relaxation.separate(&self.focus.point, tolerance, &mut self.parts.domain) > 0
    }

    /// Adds the best of the separators' cuts, and returns whether there were any.
    fn add_offers(&mut self, offers: Offers) -> bool {
        if offers.is_empty() {
            return false;
        }
        let most = if self.focus.is_root() { 100 + self.parts.relaxation.model_rows / 5 } else { 20 };
        let separators = self.parts.relaxation.add_offers(offers, most);
        self.plugins.credit_cuts(&separators);
        !separators.is_empty()
    }

    fn finish_round(&mut self, separating: bool) -> Step {
        let before = self.focus.objective;
        self.focus.rounds += 1;
        self.bound()?;
        let (after, is_root) = (self.focus.objective, self.focus.is_root());
        let remaining = (self.parts.cutoff().target - before).min(after.abs().max(LEAST_SIZE));
        let least_share = match (is_root, separating) {
            (true, false) => 0.001,
            (true, true) => 0.01,
            (false, _) => 0.05,
        };
        let gained = after - before > least_share * remaining || self.focus.lp_status == LpStatus::Unbounded;
        self.focus.stalls = if gained { 0 } else { self.focus.stalls + 1 };
        if is_root || self.focus.rounds > 10 {
            self.parts.relaxation.age_rows();
            self.parts.relaxation.drop_old_rows(ROW_AGE);
        }
        (self.progress)(self.parts, self.focus.node.bound, false);
        Continue(())
    }
}
