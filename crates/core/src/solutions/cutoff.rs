//! From the incumbent to what the search may discard.

use sleuth_model::tolerance::{DATA_ROUNDING, NOISE, PRINTED_DIGITS};

/// The share of the allowed gap that pruning may use; the rest is for rounding.
pub(crate) const PRUNING_SHARE: f64 = 0.99;
/// The same for a step of the objective that lies just below the incumbent. Independent parts of
/// the model may take another half.
const STEP_SHARE: f64 = 0.49;
/// An objective within this share of a step lies on it. The cutoff stays ten times as far from the next.
const NEAR_STEP: f64 = 1e-4;

/// Some optimum's objective is `offset` plus a multiple of `step`, unless that is zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lattice {
    pub offset: f64,
    pub step: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cutoff {
    /// The objective to beat.
    pub target: f64,
    /// Reductions and conflicts discard all points above this.
    pub limit: f64,
    /// What stays proven of the points above `limit`.
    pub excluded: f64,
    /// From here on, the target is within the gap.
    pub good_enough: f64,
    /// A box with this bound is pruned.
    pub threshold: f64,
}

impl Cutoff {
    pub const NONE: Self = {
        let none = f64::INFINITY;
        Self { target: none, limit: none, excluded: none, good_enough: none, threshold: none }
    };

    /// For a finite `target` that may stay this `gap` above the optimum, of which `slack` is used up.
    pub(super) fn new(target: f64, gap: f64, slack: f64, Lattice { offset, step }: Lattice) -> Self {
        let (mut limit, mut excluded) = (target, target);
        if step > 0.0 {
            // The target need not lie on a step: a start can waste what presolve has fixed.
            let rounding = PRINTED_DIGITS * target.abs() + 0.5 * DATA_ROUNDING * offset.abs();
            let near = (STEP_SHARE * gap + rounding).min(NEAR_STEP * step);
            let first_excluded = offset + ((target - offset - near) / step).ceil() * step;
            limit = target
                .min(first_excluded - (1.0 - 10.0 * NEAR_STEP) * step + NOISE * target.abs() + rounding);
            excluded = if first_excluded < target - rounding { first_excluded } else { target };
        }
        let good_enough = target.min(target - PRUNING_SHARE * gap + slack);
        Self { target, limit, excluded, good_enough, threshold: limit.min(good_enough) }
    }

    /// If a box with this `bound` is to be pruned, what stays proven of it.
    pub fn prunes(&self, bound: f64) -> Option<f64> {
        (bound >= self.threshold).then_some(if bound < self.limit { bound } else { self.excluded })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_step_is_cut_off_unless_the_bound_keeps_it_within_the_gap() {
        for (offset, step) in [(0.0, 1e6), (0.25, 1.0), (-3e7, 0.001), (1e9, 5.0)] {
            for (above, gap) in [0.0, 1e-9, 1e-7, 9e-5, 0.5].into_iter().flat_map(|a| [(a, 0.0), (a, 1e-6)]) {
                let optimum = offset + 7.0 * step;
                let target = optimum + above * step;
                let cutoff = Cutoff::new(target, gap, 0.0, Lattice { offset, step });
                let proven = cutoff.prunes(optimum).unwrap_or(optimum);
                assert!(proven <= optimum + 2e-13 * optimum.abs(), "{cutoff:?} for {optimum}");
                assert!(target - cutoff.excluded <= gap, "{cutoff:?} for {optimum}");
                assert!(cutoff.limit >= optimum - step, "{cutoff:?} for {optimum}");
            }
        }
    }

    #[test]
    fn an_incumbent_on_a_step_cuts_off_nearly_the_whole_step_below() {
        let cutoff = Cutoff::new(0.1 + 0.2, 0.0, 0.0, Lattice { offset: 0.0, step: 0.1 });
        assert_eq!((cutoff.prunes(0.2), cutoff.prunes(0.201)), (None, Some(0.1 + 0.2)));
    }

    #[test]
    fn a_box_within_the_gap_leaves_its_own_bound() {
        let cutoff = Cutoff::new(100.0, 1.0, 0.25, Lattice { offset: 0.0, step: 0.0 });
        assert_eq!([99.2, 99.5, 101.0].map(|bound| cutoff.prunes(bound)), [None, Some(99.5), Some(100.0)]);
    }
}
