//! How far a bound may lie below an objective for that to be optimal.

use sleuth_model::tolerance::{ABSOLUTE_GAP, AIMED_SHARE, LARGE_OBJECTIVE_GAP, ZERO_OBJECTIVE};
use sleuth_scale::Scaling;

use crate::settings::{AbsoluteGap, Settings};

/// The gaps of one solve, in the units of its scaled objective.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    pub relative: f64,
    /// The absolute gap that `optimal` promises.
    pub absolute: f64,
    /// The one that the search aims for, unless the objective is as good as zero.
    pub aim: f64,
    /// An objective up to this size is as good as zero.
    pub zero: f64,
}

impl Gap {
    pub fn new(Settings { limits, search, .. }: &Settings, scaling: &Scaling) -> Self {
        // Beyond one, a worse solution would allow a lower bound than a better one, and ranks would mix.
        let relative = if search.best_solutions > 1 { limits.gap.min(1.0) } else { limits.gap };
        let (absolute, share) = match limits.abs_gap {
            AbsoluteGap::Given(gap) => (gap / scaling.objective, 1.0),
            AbsoluteGap::Auto => (Self::automatic(scaling.objective_size) / scaling.objective, AIMED_SHARE),
        };
        let zero = absolute.min(ZERO_OBJECTIVE * scaling.objective_size / scaling.objective);
        Self { relative, absolute, aim: share * absolute, zero }
    }

    /// The default absolute gap for an objective whose terms have this `size`.
    pub fn automatic(size: f64) -> f64 {
        (ABSOLUTE_GAP * size.min(1.0)).max(LARGE_OBJECTIVE_GAP * size)
    }

    /// The same absolute gap for every objective.
    pub fn fixed(relative: f64, absolute: f64) -> Self {
        Self { relative, absolute, aim: absolute, zero: 0.0 }
    }

    /// This automatic gap without the allowances for a zero or a large objective, whose unit this is.
    pub fn narrowest(self, unit: f64) -> Self {
        let absolute = self.absolute.min(ABSOLUTE_GAP / unit);
        Self { absolute, aim: AIMED_SHARE * absolute, zero: 0.0, ..self }
    }

    /// For one of several independent parts that get this `share` each. Gaps add up, and parts of
    /// opposite sign may cancel, so only an absolute one is safe.
    pub fn of_part(self, share: f64) -> Self {
        Self { relative: 0.0, absolute: share * self.absolute, aim: share * self.aim, ..self }
    }

    /// What the search closes the gap to.
    pub fn allowed(self, objective: f64) -> f64 {
        let size = objective.abs();
        let absolute = if size <= self.zero {
            self.absolute
        } else {
            (ABSOLUTE_GAP * size).max(self.aim).min(self.absolute)
        };
        absolute.max(self.relative * size)
    }

    /// What suffices once the search has ended by itself, and so can get no closer.
    pub fn promised(self, objective: f64) -> f64 {
        self.absolute.max(self.relative * objective.abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_objective_is_held_to_its_own_size_and_zero_is_not() {
        let gap = Gap::new(&Settings::default(), &Scaling::default());
        assert_eq!([0.0, 1e-6, 1.0].map(|objective| gap.allowed(objective)), [1e-6, 1e-9, 1e-4]);
    }

    #[test]
    fn a_given_gap_keeps_its_meaning_in_any_unit() {
        let mut settings = Settings::default();
        (settings.limits.gap, settings.limits.abs_gap) = (0.0, AbsoluteGap::Given(0.5));
        let gap =
            Gap::new(&settings, &Scaling { objective: 0.25, objective_size: 1e-6, ..Scaling::default() });
        assert_eq!([0.0, 1e-3, 1e9].map(|objective| gap.allowed(objective)), [2.0; 3]);
    }
}
