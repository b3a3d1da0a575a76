//! Rows whose data are integers times a power of ten.

use sleuth_model::tolerance::DATA_ROUNDING;

const EXPONENTS: std::ops::RangeInclusive<i32> = -22..=22;
/// A larger integer could be taken for one by chance.
const LARGEST: f64 = 1e13;

/// A power of ten, by its exponent.
#[derive(Clone, Copy)]
pub(crate) struct Decimal(pub i32);

impl Decimal {
    /// The largest of which all `weights` are multiples, but for rounding.
    pub fn common_to(weights: &[f64]) -> Option<Self> {
        let divides = |unit: &Self| {
            weights
                .iter()
                .map(|&weight| unit.count(weight))
                .all(|count| count.fract() == 0.0 && count.abs() < LARGEST)
        };
        EXPONENTS.rev().map(Self).find(divides)
    }

    /// How many times it goes into `value`; an integer if only rounding keeps it from being one.
    pub fn count(self, value: f64) -> f64 {
        let power = 10f64.powi(self.0.abs());
        let count = if self.0 < 0 { value * power } else { value / power };
        if (count - count.round()).abs() <= DATA_ROUNDING * count.abs().min(LARGEST) {
            count.round()
        } else {
            count
        }
    }
}
