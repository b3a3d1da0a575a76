//! Root helpers: copies of a worker's parts, for the threads that are idle while the root is all there is.

use std::iter::once;
use std::sync::Arc;

use crate::parts::{Parts, WorkShares};
use crate::threads::{Clock, WorkClock};

/// The number of threads that may work on a node of this depth.
pub(super) fn threads_at(parts: &Parts, depth: usize) -> usize {
    if depth == 0 && parts.surroundings.workers == 1 { parts.threads_warranted(parts.work()) } else { 1 }
}

#[derive(Default)]
pub(super) struct Helpers<'a>(Vec<Parts<'a>>);

/// Stops a clock even in a panic, so that nobody waits for it for ever.
struct Running<'c>(&'c Clock);

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl<'a> Helpers<'a> {
    pub fn start(parts: &Parts<'a>, depth: usize) -> Self {
        Self((1..threads_at(parts, depth)).map(|id| parts.fork(parts.work() + id as u64)).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Does `job` at once on as many of `tasks` as there are threads, the first with `parts`.
    pub fn run<T: Send, R: Send>(
        &mut self,
        parts: &mut Parts<'a>,
        tasks: impl Iterator<Item = T>,
        job: impl Fn(&mut Parts<'a>, &mut T) -> R + Sync,
    ) -> Vec<(T, R)> {
        let pool = &parts.session.pool;
        let shares = WorkShares::split(once(&mut *parts).chain(&mut self.0));
        let mut jobs: Vec<_> = once(&mut *parts).chain(&mut self.0).zip(tasks).collect();
        let results = pool.run(&mut jobs, |(parts, task)| job(parts, task));
        let done = jobs.into_iter().map(|(_, task)| task).zip(results).collect();
        shares.join(once(parts).chain(&mut self.0));
        done
    }

    /// Does `lead` with `parts`, while each helper does `job` on its task for no more work than that takes.
    pub fn run_beside<T: Send>(
        &mut self,
        parts: &mut Parts<'a>,
        lead: impl FnOnce(&mut Parts<'a>),
        tasks: &mut [T],
        job: impl Fn(&mut Parts<'a>, &mut T) + Sync,
    ) {
        let (pool, clock) = (&parts.session.pool, Arc::<Clock>::default());
        let shares = WorkShares::split(once(&mut *parts).chain(&mut self.0));
        let own = parts.effort.clock.replace(WorkClock::leading(clock.clone(), 0).since(parts.work()));
        self.0
            .iter_mut()
            .for_each(|helper| helper.effort.clock = Some(WorkClock::following(clock.clone(), 0)));
        let lead = || {
            let _running = Running(&clock);
            lead(parts);
        };
        let mut jobs: Vec<_> = self.0.iter_mut().zip(tasks).collect();
        pool.beside(lead, &mut jobs, |(helper, task)| job(helper, task));
        parts.effort.clock = own;
        shares.join(once(parts).chain(&mut self.0));
    }

    /// Hands what the helpers have found to `parts`, and books their work.
    pub fn dismiss(self, parts: &mut Parts<'a>) {
        for helper in self.0 {
            parts.absorb(helper);
            parts.effort.count("root_helpers");
        }
    }
}
