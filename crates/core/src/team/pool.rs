//! The threads of a solve.

use std::sync::{Mutex, OnceLock, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Asks the system nothing and starts no thread until there is work for one.
pub(crate) struct Pool {
    /// Zero for one thread per core.
    wanted: usize,
    /// The threads beside the caller's, if any are wanted and could be started.
    others: OnceLock<Option<ThreadPool>>,
}

impl Pool {
    pub fn new(wanted: usize) -> Self {
        Self { wanted, others: OnceLock::new() }
    }

    fn others(&self) -> Option<&ThreadPool> {
        let start = || {
            let cores = || std::thread::available_parallelism().map_or(1, usize::from);
            let others = if self.wanted == 0 { cores() } else { self.wanted } - 1;
            (others > 0).then(|| ThreadPoolBuilder::new().num_threads(others).build().ok())?
        };
        self.others.get_or_init(start).as_ref()
    }

    /// The number of jobs that can run at once.
    pub fn threads(&self) -> usize {
        1 + self.others().map_or(0, ThreadPool::current_num_threads)
    }

    /// Runs `job` on each item, the first on this thread. Each has a thread to itself, so they may
    /// wait for each other; there must be no more of them than [`Pool::threads`].
    pub fn run<T: Send, R: Send>(&self, items: &mut [T], job: impl Fn(&mut T) -> R + Sync) -> Vec<R> {
        let Some(others) = (items.len() > 1).then(|| self.others()).flatten() else {
            return items.iter_mut().map(job).collect();
        };
        let slots: Vec<_> = items.iter_mut().map(|item| Mutex::new((item, None))).collect();
        let work_on = |index: usize| {
            if let Some(slot) = slots.get(index) {
                let (item, result) = &mut *slot.lock().unwrap_or_else(PoisonError::into_inner);
                *result = Some(job(item));
            }
        };
        others.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, thread| work_on(1 + thread.index()));
            work_on(0);
        });
        slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
    }
}
