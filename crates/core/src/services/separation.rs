//! Rounds of the separators, and their context.

use std::sync::Arc;

use sleuth_lp::BasisStatus;
use sleuth_plugin::{Column, Interval, Relaxation, RelaxationRow, SeparatorContext};
use sleuth_relax::Cut;

use super::call::Call;
use crate::relaxation::Offers;
use crate::search::Worker;

/// The share of the search's work that each separator may add in the tree.
const SHARE: f64 = 0.03;

pub(super) struct Round {
    number: usize,
    separator: usize,
    view: Option<Arc<Relaxation>>,
    offers: Offers,
}

impl Worker<'_> {
    /// Collects the cuts of the separators that are due. The LP must be at its optimum.
    pub fn run_separators(&mut self, number: usize) -> Offers {
        let depth = self.focus.node.depth;
        let mut slots = std::mem::take(&mut self.plugins.separators);
        let mut round = Round { number, separator: 0, view: None, offers: Offers::default() };
        for (index, slot) in slots.iter_mut().enumerate() {
            let earned = slot.schedule.effort * SHARE * self.work() as f64 - slot.statistics.work as f64;
            let is_due = slot.is_due(depth) && (depth == 0 || (number == 0 && earned > 0.0));
            if is_due && !self.must_stop() && slot.has_rested() {
                // Until one of its cuts is selected.
                slot.failures += 1;
                let budget = slot.schedule.effort * (2.5e5 + 100.0 * self.instance.index.size() as f64);
                let mut call = Call::new(self, budget, Round { separator: index, ..round });
                slot.call(&mut call, |separator, context| separator.separate(context));
                round = call.state;
            }
        }
        self.plugins.separators = slots;
        round.offers
    }

    /// Adds the best of the offers to the LP, and returns whether there were any.
    pub fn add_offers(&mut self, offers: Offers) -> bool {
        if offers.is_empty() {
            return false;
        }
        let most = if self.focus.node.depth == 0 { 100 + self.relaxation.model_rows / 5 } else { 20 };
        let separators = self.relaxation.add_offers(offers, most);
        for &separator in &separators {
            let slot = &mut self.plugins.separators[separator];
            *slot.statistics.counters.entry("cuts").or_default() += 1;
            slot.failures = 0;
        }
        !separators.is_empty()
    }

    /// The LP and its solution, as plugins see them.
    pub(super) fn view(&mut self) -> Arc<Relaxation> {
        let (lp, mut view) = (&self.relaxation.lp, Relaxation::default());
        for (index, own) in self.instance.formulation.columns.iter().enumerate() {
            let mut column = Column::new(self.domain.global()[index], own.integral, self.focus.point[index]);
            (column.basic, column.nonconvex) = (lp.column_status(index) == BasisStatus::Basic, own.nonconvex);
            view.columns.push(column);
        }
        for (index, &activity) in lp.activities().iter().enumerate() {
            let (lower, upper) = lp.sides(index);
            let mut row = RelaxationRow::new(lp.row(index).to_vec(), Interval::new(lower, upper), activity);
            row.local = self.domain.level() > 0 && self.relaxation.is_local(index, &self.domain);
            self.other_work += 20 + row.entries.len() as u64;
            view.rows.push(row);
        }
        (view.model_rows, view.products) = (self.relaxation.model_rows, self.instance.products.clone());
        Arc::new(view)
    }
}

impl SeparatorContext for Call<'_, '_, Round> {
    fn relaxation(&mut self) -> Arc<Relaxation> {
        self.state.view.get_or_insert_with(|| self.worker.view()).clone()
    }

    fn round(&self) -> usize {
        self.state.number
    }

    fn tableau_row(&mut self, column: usize) -> Option<Vec<(usize, f64)>> {
        let (lp, mut multipliers) = (&mut self.worker.relaxation.lp, Vec::new());
        (column < lp.columns() && lp.tableau_row(column, &mut multipliers)).then_some(multipliers)
    }

    fn implications(&self, column: usize, value: bool) -> &[(usize, Interval)] {
        self.worker.root.implications.get(&(column, value)).map_or(&[], Vec::as_slice)
    }

    fn add_cut(&mut self, entries: &[(usize, f64)], upper: f64) -> bool {
        let Worker { focus, domain, other_work, .. } = &mut *self.worker;
        *other_work += 20 + 8 * entries.len() as u64;
        let (cut, separator) =
            (Cut { entries: entries.to_vec(), upper }, (self.state.separator, self.statistics.name));
        entries.iter().all(|entry| entry.0 < focus.point.len())
            && self.state.offers.offer(cut, &focus.point, domain, separator)
    }
}
