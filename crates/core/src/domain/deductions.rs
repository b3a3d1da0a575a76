//! The deductions that workers pass to each other.

use serde::{Deserialize, Serialize};

use super::{Bound, Domain};

/// Each holds in the whole search, given the solutions that its sender knew.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Deductions {
    pub(super) bounds: Vec<Bound>,
    pub(super) nogoods: Vec<Vec<Bound>>,
}

impl Domain<'_> {
    /// A copy for another thread, which has yet to learn anything itself.
    pub fn fork(&self) -> Self {
        Self { conflicts: Default::default(), ..self.clone() }
    }

    /// The deductions since the last call. The first call starts the record.
    pub fn take_deductions(&mut self) -> Deductions {
        self.unsent.replace(Deductions::default()).unwrap_or_default()
    }

    /// Takes over another worker's deductions, which are not passed on.
    pub fn adopt(&mut self, deductions: &Deductions) {
        let own = self.unsent.take();
        deductions.bounds.iter().for_each(|&bound| self.impose_globally(bound, None));
        deductions.nogoods.iter().for_each(|nogood| self.store_nogood(nogood.clone(), "another worker"));
        self.unsent = own;
    }
}
