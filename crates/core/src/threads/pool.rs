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

    /// Runs `job` on each item, the first on this thread, as [`Pool::beside`] does.
    pub fn run<T: Send, R: Send>(&self, items: &mut [T], job: impl Fn(&mut T) -> R + Sync) -> Vec<R> {
        let mut slots: Vec<_> = items.iter_mut().map(|item| (item, None)).collect();
        let work_on = |(item, result): &mut (&mut T, Option<R>)| *result = Some(job(item));
        if let Some((first, rest)) = slots.split_first_mut() {
            self.beside(|| work_on(first), rest, work_on);
        }
        slots.into_iter().filter_map(|slot| slot.1).collect()
    }

    /// Runs `lead` on this thread, and `job` on each item. Each has a thread to itself, so they may wait
    /// for each other. A panic in one reaches the caller once all have ended.
    pub fn beside<T: Send>(&self, lead: impl FnOnce(), items: &mut [T], job: impl Fn(&mut T) + Sync) {
        if items.is_empty() {
            return lead();
        }
        let others = self.others().filter(|others| items.len() <= others.current_num_threads());
        let slots: Vec<_> = items.iter_mut().map(Mutex::new).collect();
        others.expect("there are no more jobs than threads").in_place_scope(|scope| {
            scope.spawn_broadcast(|_, thread| {
                if let Some(slot) = slots.get(thread.index()) {
                    job(&mut slot.lock().unwrap_or_else(PoisonError::into_inner));
                }
            });
            lead();
        });
    }
}
