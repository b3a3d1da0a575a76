//! Work for the idle threads while the root is all there is.

use std::sync::Arc;

use super::Worker;

use crate::instance::Bound;
use crate::team::{Clock, Pace};

/// A search stays on one thread until it has done this much work, some ten milliseconds.
pub(super) const SOLO_WORK: u64 = 3_000_000;

/// Stops a clock even in a panic, so that nobody waits for it for ever.
struct Running(Arc<Clock>);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl Worker<'_> {
    /// Copies of this worker for the idle threads.
    pub fn hire_crew(&self) -> Vec<Self> {
        (1..self.lanes()).map(|index| self.fork(self.work() + index as u64)).collect()
    }

    /// One more than the size of the crew that it could hire.
    pub fn lanes(&self) -> usize {
        let is_alone_at_root = self.team == 1 && self.focus.node.depth == 0;
        if is_alone_at_root { self.threads_earned(self.work()) } else { 1 }
    }

    /// The number of workers that fit in memory, and whose copying is small beside this much `work`.
    pub(super) fn threads_earned(&self, work: u64) -> usize {
        let work = if self.session.config.stress.is_some() { SOLO_WORK + 100 * work } else { work };
        let price = 1_000_000 + 300 * self.instance.index.size();
        let Some(work) = work.checked_sub(SOLO_WORK) else { return 1 };
        let fitting = self.team.saturating_add(self.room_for_copies());
        self.session.pool.threads().min(fitting).min(2 + (work / price) as usize)
    }

    /// Does `job`, while the idle threads run heuristics for as long as it takes.
    pub fn beside_scouts<R: Send>(&mut self, job: impl Fn(&mut Self) -> R + Sync) -> R {
        let mut crew = self.hire_crew();
        let (session, scouts, clock) = (self.session, crew.len(), Arc::<Clock>::default());
        if scouts == 0 {
            return job(self);
        }
        self.pace = Some(Pace::leading(clock.clone(), 0).since(self.work()));
        crew.iter_mut().for_each(|scout| scout.pace = Some(Pace::following(clock.clone(), 0)));
        let mut members: Vec<_> = std::iter::once(&mut *self).chain(&mut crew).enumerate().collect();
        let mut results = session.pool.run(&mut members, |(index, member)| match index.checked_sub(1) {
            None => {
                let _running = Running(clock.clone());
                Some(job(member))
            }
            Some(lane) => {
                member.scout(lane, scouts);
                None
            }
        });
        self.pace = None;
        self.dismiss_crew(crew);
        results.swap_remove(0).expect("the first member does the job")
    }

    /// Takes over what a crew has found, and books its work.
    pub fn dismiss_crew(&mut self, crew: Vec<Self>) {
        for mut member in crew {
            self.adopt_solutions(
                &member.primal.solutions,
                member.primal.improvements,
                member.primal.improved_at,
            );
            self.dropped_bound = self.dropped_bound.min(member.dropped_bound);
            for (column, &range) in member.domain.global().iter().enumerate() {
                Bound::pair(column, range)
                    .into_iter()
                    .for_each(|bound| self.domain.impose_globally(bound, None));
            }
            self.pseudocosts.replay(&member.pseudocosts.take_news());
            member.report();
            self.count("root_helpers");
        }
    }
}
