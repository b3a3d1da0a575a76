//! Rounds of the separators, and their context.

use std::sync::Arc;

use sleuth_lp::BasisStatus;
use sleuth_plugin::{Column, Interval, Relaxation, RelaxationRow, Separator, SeparatorContext};
use sleuth_relax::Cut;

use super::Services;
use super::call::Call;
use super::slot::Slot;
use crate::node::Focus;
use crate::parts::Parts;
use crate::relaxation::Offers;

/// The share of the search's work that each separator may add in the tree.
const SHARE: f64 = 0.03;

pub(super) struct Separators(pub Vec<Slot<dyn Separator>>);

struct Round<'f> {
    point: &'f [f64],
    number: usize,
    separator: usize,
    view: Option<Arc<Relaxation>>,
    offers: Offers,
}

impl Separators {
    pub fn run(
        &mut self,
        parts: &mut Parts,
        services: &mut Services,
        focus: &Focus,
        number: usize,
    ) -> Offers {
        let node = &focus.view();
        let mut round =
            Round { point: &focus.point, number, separator: 0, view: None, offers: Offers::default() };
        for (index, slot) in self.0.iter_mut().enumerate() {
            let balance = slot.schedule.effort * SHARE * parts.work() as f64 - slot.statistics.work as f64;
            let is_due = slot.is_due(node.depth) && (node.depth == 0 || (number == 0 && balance > 0.0));
            if is_due && !parts.must_stop() && slot.has_rested() {
                // Until one of its cuts is selected.
                slot.failures += 1;
                let budget = slot.schedule.effort * (2.5e5 + 100.0 * parts.instance.index.size() as f64);
                let mut call = Call::new(parts, services, node, budget, Round { separator: index, ..round });
                slot.call(&mut call, |separator, context| separator.separate(context));
                round = call.state;
            }
        }
        round.offers
    }

    /// Counts one selected cut for each entry of `separators`.
    pub fn credit(&mut self, separators: &[usize]) {
        for &separator in separators {
            let slot = &mut self.0[separator];
            *slot.statistics.counters.entry("cuts").or_default() += 1;
            slot.failures = 0;
        }
    }
}

/// The LP and its solution `point`, as plugins see them.
pub(super) fn view(parts: &mut Parts, point: &[f64]) -> Arc<Relaxation> {
    let Parts { instance, domain, relaxation, effort, .. } = parts;
    let (lp, mut view) = (&relaxation.lp, Relaxation::default());
    for (index, own) in instance.formulation.columns.iter().enumerate() {
        let mut column = Column::new(domain.global()[index], own.integral, point[index]);
        (column.basic, column.nonconvex) = (lp.column_status(index) == BasisStatus::Basic, own.nonconvex);
        view.columns.push(column);
    }
    for (index, &activity) in lp.activities().iter().enumerate() {
        let (lower, upper) = lp.sides(index);
        let mut row = RelaxationRow::new(lp.row(index).to_vec(), Interval::new(lower, upper), activity);
        row.local = domain.level() > 0 && relaxation.is_local(index, domain);
        effort.charge(20 + row.entries.len() as u64);
        view.rows.push(row);
    }
    (view.model_rows, view.products) = (relaxation.model_rows, instance.products.clone());
    Arc::new(view)
}

impl SeparatorContext for Call<'_, '_, Round<'_>> {
    fn relaxation(&mut self) -> Arc<Relaxation> {
        self.serve(|Call { parts, state, .. }| {
            state.view.get_or_insert_with(|| view(parts, state.point)).clone()
        })
    }

    fn round(&self) -> usize {
        self.state.number
    }

    fn tableau_row(&mut self, column: usize) -> Option<Vec<(usize, f64)>> {
        self.serve(|call| {
            let (lp, mut multipliers) = (&mut call.parts.relaxation.lp, Vec::new());
            (column < lp.columns() && lp.tableau_row(column, &mut multipliers)).then_some(multipliers)
        })
    }

    fn implications(&self, column: usize, value: bool) -> &[(usize, Interval)] {
        self.parts.root.implications.get(&(column, value)).map_or(&[], Vec::as_slice)
    }

    fn add_cut(&mut self, entries: &[(usize, f64)], upper: f64) -> bool {
        self.serve(|Call { parts, state, statistics, .. }| {
            parts.effort.charge(20 + 8 * entries.len() as u64);
            let (cut, separator) =
                (Cut { entries: entries.to_vec(), upper }, (state.separator, statistics.name));
            entries.iter().all(|entry| entry.0 < state.point.len())
                && state.offers.offer(cut, state.point, &mut parts.domain, separator)
        })
    }
}
