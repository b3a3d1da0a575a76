//! Rewrites rows so that they allow the same integer points and fewer fractional ones.

use sleuth_model::sum::{is_exact_integer, merge};
use sleuth_model::tolerance::{HUGE, LARGEST_EXACT_INTEGER, NOISE};

use crate::state::{Outcome, State, WorkRow, is_integral};

/// A coefficient is changed only by at least this share, or the changes could go on for ever.
pub const MIN_SHRINK: f64 = 1e-3;
/// No coefficient is made smaller than this, unless it vanishes.
pub const MIN_COEFFICIENT: f64 = 1e-4;

impl WorkRow<'_> {
    /// For a row with one side: the sign that turns it into `function <= side`, and that side.
    pub fn as_at_most(&self) -> Option<(f64, f64)> {
        match (self.sides.lower.is_finite(), self.sides.upper.is_finite()) {
            (false, true) => Some((1.0, self.sides.upper)),
            (true, false) => Some((-1.0, -self.sides.lower)),
            _ => None,
        }
    }

    /// Changes the coefficient at position `at`, leaving the row as it is where that variable is `anchor`.
    pub fn pivot_coefficient(&mut self, at: usize, coefficient: f64, anchor: f64) {
        let old = std::mem::replace(&mut self.linear[at].1, coefficient);
        self.absorb(old * anchor);
        self.absorb(-coefficient * anchor);
    }
}

impl State<'_> {
    /// Where one step of an integer away from its worst bound makes a row redundant, shrinks its
    /// coefficient until that is only just so (Savelsbergh 1994). This tightens big-Ms too.
    pub fn tighten_coefficients(&mut self) -> Outcome {
        for i in 1..self.rows.len() {
            let Some((sign, side)) = self.rows[i].as_at_most() else { continue };
            if !self.rows[i].linear.iter().any(|term| self.columns[term.0].integer) {
                continue;
            }
            let excess = (self.row_range(i).activity.total() * sign + -side).upper;
            if !(MIN_COEFFICIENT..HUGE).contains(&excess) {
                continue;
            }
            for at in 0..self.rows[i].linear.len() {
                let (j, a) = self.rows[i].linear[at];
                let worst = if sign * a > 0.0 { self.bounds[j].upper } else { self.bounds[j].lower };
                let keeps_digits =
                    (a * worst).abs() <= HUGE || [a, a * worst, side].into_iter().all(is_exact_integer);
                if self.columns[j].integer && excess < (1.0 - MIN_SHRINK) * a.abs() && keeps_digits {
                    self.rows[i].pivot_coefficient(at, excess.copysign(a), worst);
                    self.stale = true;
                    self.count("tightened coefficients");
                }
            }
        }
        Ok(())
    }

    /// Divides each linear row in integers by the greatest common divisor, and rounds its sides.
    pub fn round_rows(&mut self) -> Outcome {
        for i in 1..self.rows.len() {
            let row = &self.rows[i];
            if row.nonlinear.is_some() || !row.linear.iter().all(|term| self.columns[term.0].integer) {
                continue;
            }
            self.work += row.size();
            let Some((scale, divisor)) = common_divisor(&row.linear) else { continue };
            let Some(sides) = row.integral_sides(scale, divisor) else { continue };
            if sides.is_empty() {
                return Err(self.violated(i));
            }
            if (scale == divisor && sides == row.sides)
                || [sides.lower, sides.upper].iter().any(|s| s.is_finite() && s.abs() > HUGE)
            {
                continue;
            }
            // Finer units are worth their larger numbers only if they move a side.
            let gains = |new: f64, old: f64| new.is_finite() && merge(new * divisor / scale, -old) != 0.0;
            if scale > divisor && !gains(sides.lower, row.sides.lower) && !gains(sides.upper, row.sides.upper)
            {
                continue;
            }
            let row = &mut self.rows[i];
            row.linear.iter_mut().for_each(|term| term.1 = (term.1 * scale).round() / divisor);
            (row.sides, row.tolerance, row.error, row.widening) = (sides, NOISE, 0.0, 0.0);
            self.stale = true;
            self.count("rounded rows");
        }
        Ok(())
    }
}

/// A power of ten that makes the coefficients integral, and their greatest common divisor after that.
fn common_divisor(terms: &[(usize, f64)]) -> Option<(f64, f64)> {
    // Beyond some size, a scaled fraction looks integral by chance.
    let largest = |scale: f64| if scale == 1.0 { LARGEST_EXACT_INTEGER } else { HUGE };
    let fits = |scale: f64| {
        terms.iter().all(|term| is_integral(term.1 * scale) && (term.1 * scale).abs() < largest(scale))
    };
    let scale = [1.0, 10.0, 100.0, 1000.0].into_iter().find(|&scale| fits(scale))?;
    let gcd = |mut a: u64, mut b: u64| {
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a
    };
    terms.iter().map(|term| (term.1 * scale).abs().round() as u64).reduce(gcd).map(|g| (scale, g as f64))
}
