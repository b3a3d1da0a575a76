//! Clocks that count work, and waiting for them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

/// Set by one thread and read by others. The alignment gives it a cache line of its own.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Clock {
    reading: AtomicU64,
    stopped: AtomicBool,
}

impl Clock {
    pub fn read(&self) -> u64 {
        self.reading.load(Ordering::Acquire)
    }

    /// It never goes back.
    pub fn set(&self, reading: u64) {
        self.reading.fetch_max(reading, Ordering::Release);
    }

    /// Makes the present reading the last.
    pub fn stop(&self) {
        self.stopped.store(true, Ordering::Release);
    }

    /// Waits until it is known whether the clock gets as far as `reading`.
    fn reaches(&self, reading: u64) -> bool {
        wait_for(|| {
            let stopped = self.stopped.load(Ordering::Acquire);
            let reached = self.read() >= reading;
            (reached || stopped).then_some(reached)
        })
    }
}

/// A worker's count of work, tied to a deterministic clock.
#[derive(Clone, Debug)]
pub(crate) struct WorkClock {
    clock: Arc<Clock>,
    /// The reading at no work, modulo the range of the type.
    start: u64,
    follows: bool,
}

impl WorkClock {
    /// For the worker that sets the clock.
    pub fn leading(clock: Arc<Clock>, start: u64) -> Self {
        Self { clock, start, follows: false }
    }

    /// For a worker that may work for as long as the clock runs.
    pub fn following(clock: Arc<Clock>, start: u64) -> Self {
        Self { clock, start, follows: true }
    }

    /// The same for a count that begins after `work`.
    pub fn after(&self, work: u64) -> Self {
        Self { start: self.start.wrapping_add(work), ..self.clone() }
    }

    /// The same for a count that stands at `work` already.
    pub fn since(self, work: u64) -> Self {
        Self { start: self.start.wrapping_sub(work), ..self }
    }

    /// Takes note that the count has reached `work`. Returns whether the worker may go on.
    pub fn advance(&self, work: u64) -> bool {
        let reading = self.start.wrapping_add(work);
        if self.follows {
            return self.clock.reaches(reading);
        }
        self.clock.set(reading);
        true
    }
}

/// Asks until there is an answer. Most waits are shorter than it takes to wake a thread, so it
/// sleeps only once a wait has proved long.
pub(super) fn wait_for<T>(mut answer: impl FnMut() -> Option<T>) -> T {
    const EAGER_TRIES: u64 = 2000;
    let mut tries = 0;
    loop {
        if let Some(answer) = answer() {
            return answer;
        }
        tries += 1;
        match tries.min(EAGER_TRIES + 500).checked_sub(EAGER_TRIES) {
            None => std::thread::yield_now(),
            Some(microseconds) => std::thread::sleep(Duration::from_micros(20 + microseconds)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_follower_gets_exactly_as_far_as_its_leader() {
        let clock = Arc::<Clock>::default();
        let (leader, follower) =
            (WorkClock::leading(clock.clone(), 0), WorkClock::following(clock.clone(), 10));
        std::thread::scope(|scope| {
            let steps = scope.spawn(|| (1..).take_while(|&work| follower.advance(work)).count());
            assert!((0..=5000).all(|work| leader.advance(work)));
            clock.stop();
            assert_eq!(steps.join().unwrap(), 4990);
        });
    }
}
