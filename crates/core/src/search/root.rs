//! The extra work at the root: probing, long rounds of cuts, and the decision to restart.

use rustc_hash::FxHashMap;
use sleuth_model::Interval;
use sleuth_relax::{Cut, Indicator};

use super::Worker;
use super::node::Verdict;
use crate::domain::Reason;
use crate::instance::Bound;
use crate::services::Timing;

/// With more terms than this, McCormick's rows enter the LP only once they are violated.
const EAGER_TERMS: usize = 300;
/// The share of the integer variables that must be fixed for a restart.
const RESTART_SHARE: f64 = 0.15;
const MOST_PROPAGATOR_ROUNDS: usize = 20;
const MOST_IMPLICATIONS: usize = 2_000_000;

#[derive(Clone, Default)]
pub(crate) struct RootFindings {
    /// `entries - upper <= objective`, from the root's last LP.
    pub proof: Cut,
    /// The bounds that follow from each value of a binary column.
    pub implications: FxHashMap<(usize, bool), Vec<(usize, Interval)>>,
}

impl Worker<'_> {
    /// All that comes before the first LP.
    pub(super) fn prepare_root(&mut self) -> Result<(), Verdict> {
        self.probe_binaries()?;
        let lazy = self.instance.formulation.terms.len() > EAGER_TERMS;
        self.relaxation.add_first_estimators(&mut self.domain, lazy);
        self.run_heuristics_beside_first_lp()
    }

    /// All that comes between the first LP and branching.
    pub(super) fn strengthen_root(&mut self) -> Result<(), Verdict> {
        self.touch_at_nlp_optimum()?;
        self.run_heuristics(Timing::FirstLp)?;
        let target = self.primal.target;
        self.beside_scouts(Self::cut_root)?;
        if self.lanes() > 1 && self.primal.target < target {
            self.bound_focus()?;
        }
        self.run_heuristics(Timing::Node)?;
        for _ in 0..MOST_PROPAGATOR_ROUNDS {
            if !self.run_propagators()? {
                break;
            }
            self.cut_root()?;
        }
        let (integers, global) = (&self.instance.integers, self.domain.global());
        let fixed = integers.iter().filter(|&&variable| global[variable].is_point()).count();
        let variables = &global[..self.instance.formulation.variables];
        let all_fixed = variables.iter().filter(|range| range.is_point()).count();
        // The cuts are lost, so the problem must also get smaller as a whole.
        let worthwhile = fixed > 0
            && fixed as f64 >= RESTART_SHARE * integers.len() as f64
            && all_fixed as f64 >= 0.5 * RESTART_SHARE * variables.len() as f64;
        if self.may_restart && (worthwhile || self.session.config.force_restarts) {
            return Err(Verdict::Restart);
        }
        self.relaxation.age_rows();
        self.relaxation.drop_old_rows(0);
        self.bound_focus()
    }

    /// On a convex model, tangents at the optimum of the NLP relaxation give the LP that bound at once.
    fn touch_at_nlp_optimum(&mut self) -> Result<(), Verdict> {
        if !self.instance.convex || self.violations(false).convex <= 1e-4 {
            return Ok(());
        }
        self.nlp_point(1_000_000 + 2000 * self.instance.index.size());
        if self.add_local_tangents() { self.bound_focus() } else { Ok(()) }
    }

    /// Estimators until they stall, and only then the separators, which cost more.
    pub(super) fn cut_root(&mut self) -> Result<(), Verdict> {
        self.cut(false)?;
        self.cut(true)
    }

    /// Reduced-cost fixing with the root's LP, after the cutoff has fallen.
    pub(super) fn fix_by_root_costs(&mut self) {
        for bound in self.reduced_cost_bounds(&self.root.proof, self.domain.global()) {
            self.domain.impose_globally(bound, Some("reduced costs of the root"));
        }
    }

    /// Propagates both values of each binary, for fixings, implications and on/off variables.
    fn probe_binaries(&mut self) -> Result<(), Verdict> {
        let budget = if self.session.nesting > 0 { 10 } else { 100 } * (self.instance.index.size() + 2000);
        let (limit, mut stored) = (self.domain.work + budget, 0);
        for &binary in &self.instance.integers {
            if self.domain.work > limit || stored > MOST_IMPLICATIONS || self.must_stop() {
                break;
            }
            if self.domain.bounds()[binary] != Interval::new(0.0, 1.0) {
                continue;
            }
            let mut deduced = Vec::new();
            match [false, true].map(|value| self.implied_by(binary, value)) {
                [None, None] => return Err(self.exhausted("probing")),
                [None, Some(_)] => deduced.push(Bound::new(binary, false, 1.0)),
                [Some(_), None] => deduced.push(Bound::new(binary, true, 0.0)),
                [Some(off), Some(on)] => {
                    for &(column, range) in &off {
                        if let Ok(at) = on.binary_search_by_key(&column, |entry| entry.0) {
                            deduced.extend(Bound::pair(column, range.hull(on[at].1)));
                        }
                    }
                    stored += off.len() + on.len();
                    self.root.implications.extend([((binary, false), off), ((binary, true), on)]);
                }
            }
            let result = deduced
                .into_iter()
                .try_for_each(|bound| self.domain.tighten(bound, Reason::Given("probing")));
            self.settle(result)?;
        }
        if self.session.settings.relaxation.perspective {
            self.find_indicators();
        }
        Ok(())
    }

    /// The other columns that tighten when `binary` has `value`, in order; `None` if it cannot.
    fn implied_by(&mut self, binary: usize, value: bool) -> Option<Vec<(usize, Interval)>> {
        self.domain.open_level();
        let decision = Bound::new(binary, !value, f64::from(value));
        let result = self.domain.impose(decision, Reason::Decision).and_then(|()| self.domain.propagate());
        let mut columns: Vec<usize> =
            self.domain.changes().iter().map(|change| change.bound.column()).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.retain(|&column| column != binary && column != self.instance.formulation.objective_column);
        let implied = columns.into_iter().map(|column| (column, self.domain.bounds()[column])).collect();
        self.domain.backtrack(0);
        result.ok().map(|()| implied)
    }

    fn find_indicators(&mut self) {
        // Per column, the indicator that pins the fewest others, which is most likely its own.
        let mut indicators: FxHashMap<usize, (usize, Indicator)> = FxHashMap::default();
        for (&binary, off) in
            self.instance.integers.iter().flat_map(|binary| [(binary, false), (binary, true)])
        {
            let Some(implied) = self.root.implications.get(&(binary, off)) else { continue };
            for &(column, range) in implied.iter().filter(|entry| entry.1.is_point()) {
                let found = (implied.len(), Indicator { column: binary, off, pinned: range.lower });
                let best = indicators.entry(column).or_insert(found);
                if found.0 < best.0 {
                    *best = found;
                }
            }
        }
        self.relaxation.set_indicators(indicators.into_iter().map(|(column, found)| (column, found.1)));
    }
}
