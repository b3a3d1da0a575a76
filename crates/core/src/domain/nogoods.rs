//! Sets of bounds that cannot all hold, propagated by watching two of each.

use super::{Bound, Domain, Empty, Reason};

const CAPACITY: usize = 4000;

#[derive(Clone, Debug)]
pub(super) struct Nogood {
    /// The first two are watched.
    pub bounds: Vec<Bound>,
    /// When it was made or last of use.
    used: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Nogoods {
    pub all: Vec<Nogood>,
    /// Per end of each column: the nogoods that watch it, and the value at which they wake.
    watchers: Vec<Vec<(u32, f64)>>,
    /// The nogoods from here on have not been propagated yet.
    pub fresh: usize,
    clock: u64,
}

impl Nogoods {
    pub fn new(columns: usize) -> Self {
        Self { all: Vec::new(), watchers: vec![Vec::new(); 2 * columns], fresh: 0, clock: 0 }
    }

    pub fn is_full(&self) -> bool {
        self.all.len() >= CAPACITY
    }

    /// Adds a nogood of two or more bounds, of which the first two are the last to have come to hold.
    pub fn push(&mut self, bounds: Vec<Bound>) {
        debug_assert!(bounds.len() >= 2 && bounds[0].slot() != bounds[1].slot());
        self.clock += 1;
        self.insert(Nogood { bounds, used: self.clock });
    }

    fn insert(&mut self, nogood: Nogood) {
        for bound in &nogood.bounds[..2] {
            self.watchers[bound.slot()].push((self.all.len() as u32, bound.value));
        }
        self.all.push(nogood);
    }

    /// Keeps the half that is shortest and most recently used. No reason may refer to a nogood.
    pub fn halve(&mut self) {
        let mut all = std::mem::take(&mut self.all);
        all.sort_by_key(|nogood| (self.clock - nogood.used + 100) * nogood.bounds.len() as u64);
        self.watchers.iter_mut().for_each(Vec::clear);
        all.into_iter().take(CAPACITY / 2).for_each(|nogood| self.insert(nogood));
        self.fresh = 0;
    }
}

impl Domain<'_> {
    pub(super) fn propagate_nogoods(&mut self) -> Result<(), Empty> {
        while let Some(change) = self.trail.get(self.watched) {
            let changed = change.bound;
            self.watched += 1;
            let mut position = 0;
            while let Some(&(index, value)) = self.nogoods.watchers[changed.slot()].get(position) {
                self.work += 1;
                if (Bound { value, ..changed }).holds(&self.bounds) && self.move_watch(index, changed)? {
                    self.nogoods.watchers[changed.slot()].swap_remove(position);
                } else {
                    position += 1;
                }
            }
        }
        Ok(())
    }

    /// Watches another bound in place of one that now holds, or else propagates the nogood.
    fn move_watch(&mut self, index: u32, changed: Bound) -> Result<bool, Empty> {
        let bounds = &mut self.nogoods.all[index as usize].bounds;
        if bounds[0].slot() == changed.slot() {
            bounds.swap(0, 1);
        }
        self.work += 2 + bounds.len() as u64 / 2;
        if let Some(other) = (2..bounds.len()).find(|&other| !bounds[other].holds(&self.bounds)) {
            bounds.swap(1, other);
            self.nogoods.watchers[bounds[1].slot()].push((index, bounds[1].value));
            return Ok(true);
        }
        let last = bounds[0];
        self.refute(index, last).map(|()| false)
    }

    /// Propagates a nogood without regard to its watches.
    pub(super) fn propagate_entire_nogood(&mut self, index: u32) -> Result<(), Empty> {
        let bounds = &self.nogoods.all[index as usize].bounds;
        let mut open = bounds.iter().filter(|bound| !bound.holds(&self.bounds));
        match (open.next(), open.next()) {
            (last, None) => self.refute(index, *last.unwrap_or(&bounds[0])),
            _ => Ok(()),
        }
    }

    /// Imposes the opposite of `last`, since all other bounds of the nogood hold.
    fn refute(&mut self, index: u32, last: Bound) -> Result<(), Empty> {
        let opposite = self.opposite(last);
        let violated = last.holds(&self.bounds);
        if violated || self.is_worthwhile(opposite) {
            self.nogoods.all[index as usize].used = self.nogoods.clock;
            self.conflicts.uses += 1;
        }
        if violated {
            Err(Empty(Reason::Nogood(index)))
        } else {
            self.tighten(opposite, Reason::Nogood(index))
        }
    }

    /// The closure of what is left of a column when `bound` fails.
    pub(super) fn opposite(&self, bound: Bound) -> Bound {
        let step = if self.formulation.columns[bound.column()].integral { 1.0 } else { 0.0 };
        Bound {
            upper: !bound.upper,
            value: if bound.upper { bound.value + step } else { bound.value - step },
            ..bound
        }
    }
}
