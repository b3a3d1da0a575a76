//! The deductions that workers pass to each other.

use super::{Bound, Domain};

/// Each holds in the whole search, given the solutions that its sender knew.
#[derive(Clone, Debug, Default)]
pub(crate) struct News {
    pub(super) bounds: Vec<Bound>,
    pub(super) nogoods: Vec<Vec<Bound>>,
}

impl Domain<'_> {
    /// The deductions since the last call. The first call starts the record.
    pub fn take_news(&mut self) -> News {
        self.news.replace(News::default()).unwrap_or_default()
    }

    pub fn adopt_news(&mut self, news: &News) {
        let own = self.news.take();
        news.bounds.iter().for_each(|&bound| self.impose_globally(bound, None));
        news.nogoods.iter().for_each(|nogood| self.add_nogood(nogood.clone(), "another worker"));
        self.conflicts.nogoods -= news.nogoods.len() as u64;
        self.news = own;
    }
}
