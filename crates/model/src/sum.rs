//! Sums with a bound on their rounding error, and the rules for adding the numbers of a model.

use crate::Interval;
use crate::round::add_down;
use crate::tolerance::{
    ACCUMULATED_ROUNDING, CROSSING, DATA_ROUNDING, LARGEST_EXACT_INTEGER, VALUE_ROUNDING,
};

/// A sum with a running error bound (Higham 2002, section 3.3).
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    /// The sum, rounded to nearest at each step.
    pub value: f64,
    /// The sizes of all that has been rounded.
    pub rounded: f64,
}

impl Sum {
    /// A sum that starts at `value`, without an error.
    pub const fn exact(value: f64) -> Self {
        Self { value, rounded: 0.0 }
    }

    /// Adds a term that has been rounded at most once, such as a product.
    #[inline]
    pub fn add(&mut self, term: f64) {
        self.value += term;
        self.rounded += term.abs() + self.value.abs();
    }

    /// Adds a term that comes from a short formula or from the maths library.
    #[inline]
    pub fn add_computed(&mut self, term: f64) {
        self.add(term);
        self.rounded += VALUE_ROUNDING / f64::EPSILON * term.abs();
    }

    /// Twice the first-order bound, which covers higher orders and adding it to the value.
    #[inline]
    pub fn error(self) -> f64 {
        f64::EPSILON * self.rounded
    }

    /// A float at most the true sum.
    #[inline]
    pub fn at_least(self) -> f64 {
        let least = self.value - self.error();
        if least.is_finite() { least } else { f64::NEG_INFINITY }
    }

    /// A float at least the true sum.
    #[inline]
    pub fn at_most(self) -> f64 {
        -Self { value: -self.value, ..self }.at_least()
    }
}

/// A [`Sum`] whose rounding errors are summed too (Ogita, Rump and Oishi 2005). It has twice the
/// precision, and what is exact stays exact.
#[derive(Clone, Copy, Debug, Default)]
pub struct PreciseSum {
    /// The plain sum.
    pub high: Sum,
    low: Sum,
}

impl PreciseSum {
    /// A sum that starts at `value`.
    pub const fn exact(value: f64) -> Self {
        Self { high: Sum::exact(value), low: Sum::exact(0.0) }
    }

    /// Adds a term that has no error.
    #[inline]
    pub fn add(&mut self, term: f64) {
        let old = self.high.value;
        self.high.add(term);
        let added = self.high.value - old;
        self.low.add((old - (self.high.value - added)) + (term - added));
    }

    /// Adds `a * b`.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        self.add(a * b);
        self.low.add(a.mul_add(b, -(a * b)));
    }

    /// Whether no step has rounded.
    pub fn is_exact(self) -> bool {
        self.low.rounded == 0.0
    }

    /// The nearest double, and its error.
    pub fn round(mut self) -> Sum {
        self.low.add(self.high.value);
        self.low
    }

    /// A float at most the true sum.
    #[inline]
    pub fn at_least(self) -> f64 {
        add_down(self.high.value, self.low.at_least())
    }
}

/// Whether `value` is an integer that doubles can tell from its neighbours. Such a number of a model is
/// taken to be exact; any other is known only to its last digits.
#[inline]
pub fn is_exact_integer(value: f64) -> bool {
    value.abs() < LARGEST_EXACT_INTEGER && value == (value as i64) as f64
}

/// The size of a term, unless it is an exact integer.
#[inline]
pub fn inexact_size(term: f64) -> f64 {
    if is_exact_integer(term) { 0.0 } else { term.abs() }
}

/// Whether `value` is all that rounding has left of a zero, in a sum of computed inexact terms of this
/// `size` and a `constant`.
#[inline]
pub fn is_residue(value: f64, size: f64, constant: f64) -> bool {
    size.is_finite() && value.abs() < ACCUMULATED_ROUNDING * size + DATA_ROUNDING * inexact_size(constant)
}

/// The sum of two coefficients, or zero if nothing but rounding error is left of it.
pub fn merge(a: f64, b: f64) -> f64 {
    let is_noise = (a + b).abs() < VALUE_ROUNDING * a.abs().min(b.abs());
    if is_noise && !(is_exact_integer(a) && is_exact_integer(b)) { 0.0 } else { a + b }
}

/// The sides of a row once `constant` has been moved out of its function.
///
/// What is left of a side is known only to the constant's last digits. It becomes an integer that lies within
/// that error, as for `2.3 - 0.3`, and is otherwise relaxed by it. But no side is relaxed by what is
/// `negligible` for the row, or small and lost beside the side itself, so that an equation stays one; nor is it moved further.
pub fn move_constant(sides: Interval, constant: f64, negligible: f64) -> Interval {
    let error = DATA_ROUNDING * constant.abs();
    let less = |side: f64, outward: f64| {
        let rest = side - constant;
        let tolerated = negligible.max((ACCUMULATED_ROUNDING * rest.abs()).min(CROSSING));
        if (rest - rest.round()).abs() <= error.min(tolerated) && constant.abs() < LARGEST_EXACT_INTEGER {
            rest.round() + 0.0
        } else if error <= tolerated {
            rest
        } else if is_exact_integer(constant) && side.abs() < 0.5 * constant.abs() {
            // Only the subtraction rounds.
            -outward * add_down(-outward * side, outward * constant)
        } else {
            rest + outward * error
        }
    };
    Interval::new(less(sides.lower, -1.0), less(sides.upper, 1.0))
}
