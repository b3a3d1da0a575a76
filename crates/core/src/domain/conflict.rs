//! Conflict analysis: first-UIP nogoods over bound changes (Achterberg 2007), and dual proofs kept
//! as inequalities (Witzig, Berthold and Heinz 2017).

use std::collections::BTreeSet;

use sleuth_model::tolerance::{LP_ERROR, NOISE};
use sleuth_relax::Cut;

use super::{Bound, Domain, Empty, Inequalities, NONE, Reason};

const MOST_LEARNED: usize = 200;
/// Longer nogoods are not passed to other workers.
const MOST_SHARED: usize = 8;
const MOST_RESOLUTIONS: usize = 200;

/// Trail positions whose bounds together leave no solution.
type ConflictSet = BTreeSet<u32>;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counters {
    pub analysed: u64,
    pub nogoods: u64,
    pub proofs: u64,
    /// How often something learned has tightened a bound or emptied a box.
    pub uses: u64,
    pub work: u64,
}

#[derive(Clone, Debug)]
pub(super) struct LearnedState {
    pub queued: bool,
    pub slack: f64,
    pub trigger: f64,
    fresh: bool,
    permanent: bool,
    /// Visits since it was last of use.
    idle: u32,
}

impl Domain<'_> {
    /// Learns from a failed propagation. The box must still be as the failure left it.
    pub fn analyse(&mut self, Empty(reason): Empty) {
        let (mut conflict_set, start) = (ConflictSet::new(), self.work);
        if self.explain(reason, None, self.trail.len() as u32, &mut conflict_set) {
            self.learn(conflict_set);
        }
        self.conflicts.work += self.work - start;
    }

    /// Learns from an inequality that no point of the box meets. It holds globally, or else
    /// wherever the bounds of the `premises` columns are as now.
    pub fn analyse_proof(&mut self, proof: &Cut, premises: &[usize]) {
        let (now, start) = (self.trail.len() as u32, self.work);
        let mut conflict_set = ConflictSet::new();
        premises.iter().for_each(|&column| self.blame_column(column, now, &mut conflict_set));
        let columns = self.bounds.len();
        if conflict_set.is_empty() && proof.entries.len() <= 30 + columns / 5 {
            self.add_inequality(proof, false, "dual proof");
        }
        let entries: Vec<_> = proof.entries.iter().map(|&(column, weight)| (column as u32, weight)).collect();
        if self.explain_inequality(&entries, proof.upper, None, now, &mut conflict_set) {
            self.learn(conflict_set);
        }
        self.conflicts.work += self.work - start;
    }

    /// Adds a globally valid inequality, for propagation alone.
    pub fn add_inequality(&mut self, cut: &Cut, permanent: bool, origin: &str) {
        self.trace.note(|trace| trace.cut(cut, true, origin));
        self.learned.push(cut.entries.iter().copied(), cut.upper);
        let trigger = self.trigger(self.learned.entries(self.learned.len() - 1));
        let slack = f64::NEG_INFINITY;
        self.learned_states.push(LearnedState {
            queued: false,
            slack,
            trigger,
            fresh: true,
            permanent,
            idle: 0,
        });
        self.conflicts.proofs += u64::from(!permanent);
    }

    /// Adds a globally valid nogood, whose first bounds should be the last to have come to hold.
    pub fn add_nogood(&mut self, bounds: Vec<Bound>, origin: &str) {
        if let Some(unsent) = self.unsent.as_mut().filter(|_| bounds.len() <= MOST_SHARED) {
            unsent.nogoods.push(bounds.clone());
        }
        self.conflicts.nogoods += 1;
        self.store_nogood(bounds, origin);
    }

    pub(super) fn store_nogood(&mut self, mut bounds: Vec<Bound>, origin: &str) {
        bounds.retain(|bound| !bound.holds(&self.global));
        self.trace.note(|trace| {
            let nogood: Vec<_> = bounds.iter().map(|bound| (bound.column(), bound.range())).collect();
            trace.conflict(&nogood, origin);
        });
        match bounds[..] {
            [] => self.pending.push(Bound::new(self.formulation.objective_column, true, f64::NEG_INFINITY)),
            [only] => self.impose_globally(self.opposite(only), Some(origin)),
            _ => self.nogoods.push(bounds),
        }
    }

    fn learn(&mut self, mut conflict_set: ConflictSet) {
        self.conflicts.analysed += 1;
        let most = 10 + (self.formulation.variables / 10).min(40);
        let mut kept: Vec<Bound> = Vec::new();
        let mut level_start = None;
        let mut resolutions = 0;
        while let Some(position) = conflict_set.pop_last() {
            let change = self.trail[position as usize];
            if kept.iter().any(|bound| bound.slot() == change.bound.slot()) {
                continue;
            }
            let start = *level_start.get_or_insert_with(|| {
                self.levels[self.levels.partition_point(|&start| start <= position as usize).max(1) - 1]
            });
            let before_uip = conflict_set.last().is_some_and(|&next| next as usize >= start);
            // A bound on a continuous column rarely comes back, so its cause is the better lesson.
            let fleeting = !self.formulation.columns[change.bound.column()].integral;
            self.activity[change.bound.column()] += self.bump;
            if (before_uip || fleeting)
                && self.explain(change.reason, Some(change.bound), position, &mut conflict_set)
            {
                resolutions += 1;
            } else {
                kept.push(change.bound);
            }
            if kept.len() > most || resolutions > MOST_RESOLUTIONS || conflict_set.len() > 10 * most {
                return;
            }
        }
        self.bump *= 1.02;
        if self.bump > 1e50 {
            self.activity.iter_mut().for_each(|activity| *activity /= self.bump);
            self.bump = 1.0;
        }
        self.add_nogood(kept, "conflict analysis");
    }

    /// Adds the changes before `position` that made `reason` deduce a bound, or else fail.
    fn explain(
        &mut self,
        reason: Reason,
        deduced: Option<Bound>,
        position: u32,
        conflict_set: &mut ConflictSet,
    ) -> bool {
        self.work += 20;
        match reason {
            Reason::Decision | Reason::Given(_) => return false,
            Reason::Inequality(index) => {
                let all = &self.index.inequalities;
                self.explain_inequality(
                    all.entries(index as usize),
                    all.uppers[index as usize],
                    deduced,
                    position,
                    conflict_set,
                );
            }
            Reason::Learned(index) => {
                let (entries, upper) = (self.copy_learned(index), self.learned.uppers[index as usize]);
                self.explain_inequality(&entries, upper, deduced, position, conflict_set);
                self.copied = entries;
            }
            Reason::Structure(index) => {
                let (formulation, structure) =
                    (self.formulation, self.formulation.propagators[index as usize]);
                let mut blame = |column| self.blame_column(column, position, conflict_set);
                let handler = formulation.handler_of(structure);
                handler.premises(formulation, structure.index(), deduced.map(Bound::column), &mut blame);
            }
            Reason::Nogood(index) => {
                let bounds = &self.nogoods.all[index as usize].bounds;
                for bound in bounds {
                    if deduced.is_none_or(|deduced| deduced.slot() != bound.slot() ^ 1) {
                        conflict_set.extend(self.first_to_imply(*bound, position));
                    }
                }
            }
        }
        true
    }

    /// Adds the bounds that an inequality needs in order to deduce a bound, or else to fail.
    /// Returns whether it does so with room to spare.
    fn explain_inequality(
        &mut self,
        entries: &[(u32, f64)],
        upper: f64,
        deduced: Option<Bound>,
        position: u32,
        conflict_set: &mut ConflictSet,
    ) -> bool {
        self.work += 6 * entries.len() as u64;
        let (mut least, mut size, mut local) = (0.0, upper.abs(), Vec::new());
        for &(column, weight) in entries {
            let global = self.global[column as usize];
            let mut value = if weight < 0.0 { global.upper } else { global.lower };
            if let Some(deduced) = deduced.filter(|bound| bound.column == column) {
                value = self.opposite(deduced).value;
            } else if let Some(at) =
                self.change_before(Bound { column, upper: weight < 0.0, value }.slot(), position)
            {
                let tighter = self.trail[at as usize].bound.value;
                local.push(((weight * (tighter - value)), at));
                value = tighter;
            }
            least += weight * value;
            size += (weight * value).abs();
        }
        let mut spare = least - upper - NOISE * size - LP_ERROR;
        let proves = spare > 0.0;
        local.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        for (gain, at) in local {
            if gain < spare {
                spare -= gain;
            } else {
                conflict_set.insert(at);
            }
        }
        // A failure within the tolerance comes from one column's bounds crossing.
        if deduced.is_none() && !proves {
            entries.iter().for_each(|entry| self.blame_column(entry.0 as usize, position, conflict_set));
        }
        proves
    }

    fn blame_column(&self, column: usize, position: u32, conflict_set: &mut ConflictSet) {
        conflict_set.extend(
            [2 * column, 2 * column + 1].into_iter().filter_map(|slot| self.change_before(slot, position)),
        );
    }

    /// The latest change at one end of a column before `position`, unless it holds globally.
    fn change_before(&self, slot: usize, position: u32) -> Option<u32> {
        let mut at = self.latest[slot];
        while at != NONE && at >= position {
            at = self.trail[at as usize].previous;
        }
        (at != NONE && !self.trail[at as usize].bound.holds(&self.global)).then_some(at)
    }

    fn first_to_imply(&self, bound: Bound, position: u32) -> Option<u32> {
        let mut at = self.change_before(bound.slot(), position).filter(|_| !bound.holds(&self.global))?;
        while let Some(earlier) = self.change_before(bound.slot(), at)
            && bound.range().contains(self.trail[earlier as usize].bound.value)
        {
            at = earlier;
        }
        Some(at)
    }

    /// A learned inequality's entries in the spare buffer, since a visit changes the domain that holds them.
    fn copy_learned(&mut self, index: u32) -> Vec<(u32, f64)> {
        let mut entries = std::mem::take(&mut self.copied);
        entries.clear();
        entries.extend_from_slice(self.learned.entries(index as usize));
        entries
    }

    pub(super) fn propagate_learned(&mut self, index: u32) -> Result<(), Empty> {
        let entries = self.copy_learned(index);
        let (before, mut slack) = (self.trail.len(), f64::NEG_INFINITY);
        let upper = self.learned.uppers[index as usize];
        let result = self.propagate_inequality(&entries, upper, Reason::Learned(index), &mut slack);
        self.copied = entries;
        let objective = self.formulation.objective_column;
        let useful =
            result.is_err() || self.trail[before..].iter().any(|change| change.bound.column() != objective);
        let state = &mut self.learned_states[index as usize];
        (state.slack, state.idle) = (slack, if useful { 0 } else { state.idle + 1 });
        self.conflicts.uses += u64::from(useful && !state.permanent);
        result
    }

    /// Visits what was learned since the last propagation, which no change may wake.
    pub(super) fn propagate_fresh_conflicts(&mut self) -> Result<(), Empty> {
        for index in (0..self.learned_states.len()).rev() {
            if !std::mem::take(&mut self.learned_states[index].fresh) {
                break;
            }
            self.enqueue(Reason::Learned(index as u32));
        }
        let fresh = std::mem::replace(&mut self.nogoods.fresh, self.nogoods.all.len());
        (fresh..self.nogoods.all.len()).try_for_each(|index| self.propagate_entire_nogood(index as u32))
    }

    pub(super) fn learned_is_full(&self) -> bool {
        let temporary = self.learned_states.iter().rev().take_while(|state| !state.permanent);
        self.learned.len() >= MOST_LEARNED && temporary.count() >= MOST_LEARNED
    }

    /// Makes room in both pools. The trail must be empty, since reasons refer to places in them.
    pub(super) fn forget_stale_conflicts(&mut self) {
        debug_assert!(self.levels.is_empty());
        if self.nogoods.is_full() {
            self.nogoods.halve();
        }
        if !self.learned_is_full() {
            return;
        }
        self.clear_queues();
        let old = std::mem::replace(&mut self.learned, Inequalities::new(self.bounds.len()));
        let mut states: Vec<_> = std::mem::take(&mut self.learned_states).into_iter().enumerate().collect();
        states.sort_by_key(|(_, state)| (!state.permanent, state.idle));
        let permanent = states.iter().filter(|(_, state)| state.permanent).count();
        for (index, state) in states.into_iter().take(permanent + MOST_LEARNED / 2) {
            self.learned
                .push(old.entries(index).iter().map(|&(j, weight)| (j as usize, weight)), old.uppers[index]);
            self.learned_states.push(state);
        }
    }
}
