//! A bound on one column.

use serde::{Deserialize, Serialize};
use sleuth_model::Interval;

/// `column <= value` or `column >= value`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Bound {
    pub column: u32,
    pub upper: bool,
    pub value: f64,
}

impl Bound {
    pub fn new(column: usize, upper: bool, value: f64) -> Self {
        Self { column: column as u32, upper, value }
    }

    /// Both ends of `range`.
    pub fn pair(column: usize, range: Interval) -> [Self; 2] {
        [Self::new(column, false, range.lower), Self::new(column, true, range.upper)]
    }

    pub fn column(self) -> usize {
        self.column as usize
    }

    /// Its place in lists that have an entry for each end of each column.
    pub fn slot(self) -> usize {
        2 * self.column() + usize::from(self.upper)
    }

    pub fn range(self) -> Interval {
        if self.upper { Interval::at_most(self.value) } else { Interval::at_least(self.value) }
    }

    /// Whether every point of the box meets it.
    #[inline]
    pub fn holds(self, bounds: &[Interval]) -> bool {
        let range = bounds[self.column()];
        if self.upper { range.upper <= self.value } else { range.lower >= self.value }
    }

    /// Moves its end of the column to its value, but not past the other end.
    pub fn narrow(self, bounds: &mut [Interval]) {
        let range = &mut bounds[self.column()];
        let value = range.clamp(self.value);
        *if self.upper { &mut range.upper } else { &mut range.lower } = value;
    }
}
