//! How failed local solves change the next ones, while there is no solution.

use sleuth_model::Interval;
use sleuth_nlp::Status;

/// Each is a share of a variable's range, and a value for one whose range is wide.
const NEUTRAL_STARTS: [(f64, f64); 4] = [(0.5, 1.0), (0.8, 1.0), (0.5, 1.0), (0.5, 0.0)];
/// A wider range says nothing of a variable's size.
const WIDE: f64 = 1e4;

/// The record of one kind of solve.
#[derive(Clone, Default)]
pub(super) struct Seeking {
    /// The latest solves in a row that have found no point.
    failures: usize,
    /// Twice the most work that has proved too little. A solve that is cut short is wasted.
    pub needed: u64,
}

impl Seeking {
    /// After every other failure, a start that owes nothing to a relaxation, whose vertices often lie
    /// where products vanish.
    pub fn other_start(&self, bounds: &[Interval]) -> Option<Vec<f64>> {
        let (share, size) = NEUTRAL_STARTS[self.failures / 2 % NEUTRAL_STARTS.len()];
        let value = |range: &Interval| match range.width() {
            width if width <= WIDE => range.lower + share * width,
            _ => range.clamp(size),
        };
        (self.failures % 2 == 1).then(|| bounds.iter().map(value).collect())
    }

    /// Whether the next solve starts from the point that such a start has led to, if there is one.
    pub fn wants_foothold(&self) -> bool {
        self.failures.is_multiple_of(4)
    }

    /// Notes how a solve ended, after so many `iterations`.
    pub fn note(&mut self, status: Status, iterations: usize) {
        match status {
            Status::Optimal | Status::Feasible => self.failures = 0,
            // The reductions refute the bounds, whatever the start.
            Status::Infeasible if iterations == 0 => {}
            Status::Infeasible | Status::Limit | Status::Failed => self.failures += 1,
        }
    }

    /// Notes that so much `work` was too little.
    pub fn starve(&mut self, work: u64) {
        self.needed = self.needed.max(work.saturating_mul(2));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_other_failure_brings_a_start_inside_the_ranges() {
        let bounds = [Interval::new(0.0, 10.0), Interval::at_least(0.0), Interval::point(3.0)];
        let mut seeking = Seeking::default();
        let mut after = |status, iterations| {
            seeking.note(status, iterations);
            seeking.other_start(&bounds)
        };
        assert_eq!(after(Status::Infeasible, 0), None);
        assert_eq!(after(Status::Infeasible, 40), Some(vec![5.0, 1.0, 3.0]));
        // A start at which a function is undefined fails at once, and must not stay.
        assert_eq!(after(Status::Failed, 0), None);
        assert_eq!(after(Status::Limit, 200), Some(vec![8.0, 1.0, 3.0]));
        assert_eq!(after(Status::Feasible, 9), None);
    }
}
