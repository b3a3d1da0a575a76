//! Counts work and watches for interruption.

/// Work between two calls of the caller's `stop`.
const POLL_INTERVAL: u64 = 500_000;

/// The solve met a limit, or the caller asked it to stop.
#[derive(Debug)]
pub(crate) struct Interrupted;

/// A deterministic count of work, with its limit.
pub(crate) struct Meter<'a> {
    pub used: u64,
    limit: u64,
    next_poll: u64,
    stop: &'a dyn Fn(u64) -> bool,
}

impl<'a> Meter<'a> {
    pub fn new(limit: u64, stop: &'a dyn Fn(u64) -> bool) -> Self {
        Self { used: 0, limit, next_poll: POLL_INTERVAL.min(limit), stop }
    }

    /// Counts work without a check.
    pub fn add(&mut self, work: usize) {
        self.used += work as u64;
    }

    /// Counts work, and checks the limits now and then. Cheap enough for inner loops.
    pub fn charge(&mut self, work: usize) -> Result<(), Interrupted> {
        self.add(work);
        if self.used < self.next_poll { Ok(()) } else { self.poll() }
    }

    /// The share of the limit that is used.
    pub fn share(&self) -> f64 {
        self.used as f64 / self.limit as f64
    }

    /// Whether the solve must end once `more` work is counted.
    pub fn would_stop(&self, more: u64) -> bool {
        self.used + more >= self.limit || (self.stop)(self.used + more)
    }

    /// Checks the limits.
    pub fn poll(&mut self) -> Result<(), Interrupted> {
        if self.would_stop(0) {
            return Err(Interrupted);
        }
        self.next_poll = (self.used + POLL_INTERVAL).min(self.limit);
        Ok(())
    }
}
