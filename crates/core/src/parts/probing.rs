//! Solving the LP of the domain's box, and learning from boxes that turn out empty.

use sleuth_lp::{Limits, Status};
use sleuth_model::Interval;
use sleuth_model::tolerance::{HUGE, NOISE, STRICT_LP_FEASIBILITY};
use sleuth_relax::Cut;

use super::Parts;
use crate::domain::Empty;
use crate::instance::Bound;

impl Parts<'_> {
    /// Solves the LP of the domain's box.
    pub fn solve_lp(&mut self, iterations: u64, with_cutoff: bool) -> Status {
        let stop = self.stop_signal(self.relaxation.lp.work(), 1);
        let cutoff = if with_cutoff { self.lp_cutoff() } else { f64::INFINITY };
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
            if proof.upper.is_finite() {
                self.domain.analyse_proof(&proof, &premises);
            }
        }
    }

    /// Learns from a failed propagation.
    pub fn learn_from(&mut self, empty: Empty) {
        if self.wants_conflicts() {
            self.domain.analyse(empty);
        }
    }

    /// Analysis goes on while it is cheap, or while what it learns is used.
    fn wants_conflicts(&self) -> bool {
        let counters = self.domain.conflicts;
        let learned = counters.nogoods + counters.proofs;
        let pays = learned < 200 || 2 * counters.uses >= learned || self.effort.nodes.is_multiple_of(10);
        self.session.settings.search.conflicts
            && self.domain.level() > 0
            && pays
            && 8 * counters.work <= self.work()
    }

    /// The worthwhile bounds that follow in a box from `entries - upper <= objective <= cutoff`.
    pub fn reduced_cost_bounds(&self, proof: &Cut, bounds: &[Interval]) -> Vec<Bound> {
        let near = |&(column, weight): &(usize, f64)| {
            if weight > 0.0 { bounds[column].lower } else { bounds[column].upper }
        };
        let (least, size) = proof.entries.iter().fold((0.0, proof.upper.abs()), |(sum, size), entry| {
            (sum + entry.1 * near(entry), size + (entry.1 * near(entry)).abs())
        });
        let room = (self.lp_cutoff() + proof.upper - least).max(0.0) + STRICT_LP_FEASIBILITY * size + NOISE;
        let matters = |column: usize| {
            let column = &self.instance.formulation.columns[column];
            column.integral || column.nonconvex
        };
        // A reduced cost that binds only very far out may be the twin of one that the proof took for zero.
        let binding = proof.entries.iter().filter(|&&(j, weight)| {
            weight.abs() * bounds[j].width() > room && weight.abs() * HUGE > room && matters(j)
        });
        let found = binding.map(|entry| Bound::new(entry.0, entry.1 > 0.0, near(entry) + room / entry.1));
        found.filter(|&bound| bound.value.is_finite() && self.domain.is_worthwhile(bound)).collect()
    }
}
