//! Asking now and then, in a long loop, whether to stop.

/// Building this many nodes or entries takes about a millisecond.
const INTERVAL: usize = 4096;

/// Calls a `stop` function once every few thousand steps.
pub struct Poller<'a> {
    stop: &'a dyn Fn() -> bool,
    unpolled: usize,
}

impl<'a> Poller<'a> {
    /// One that has counted no step yet.
    pub fn new(stop: &'a dyn Fn() -> bool) -> Self {
        Self { stop, unpolled: 0 }
    }

    /// Counts steps. `None` if the loop must end.
    #[inline]
    pub fn proceed(&mut self, steps: usize) -> Option<()> {
        self.unpolled += steps;
        if self.unpolled < INTERVAL {
            return Some(());
        }
        self.unpolled = 0;
        (!(self.stop)()).then_some(())
    }
}
