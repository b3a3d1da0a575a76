//! Exact ranges of polynomials in one column, on unbounded domains too.

use rustc_hash::FxHashMap;
use sleuth_model::tolerance::{EXPRESSION_ROUNDING, VAST};
use sleuth_model::{Interval, Unary};

use crate::univariate::shave;
use crate::{Definition, Formulation, LinearRow, Operand, Operation, Term};

const MAX_DEGREE: f64 = 50.0;

/// A polynomial without a constant, of degree two or more.
#[derive(Clone, Debug)]
pub struct Polynomial {
    /// By ascending degree, from zero.
    coefficients: Vec<f64>,
    /// Where the derivative changes sign.
    turns: Vec<f64>,
}

fn horner(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().copied().reduce(|sum, coefficient| sum * x + coefficient).unwrap_or(0.0)
}

fn derivative(coefficients: &[f64]) -> Vec<f64> {
    coefficients.iter().enumerate().skip(1).map(|(degree, value)| degree as f64 * value).collect()
}

/// Where the polynomial changes sign: at most once between neighbouring roots of its derivative.
fn sign_changes(coefficients: &[f64]) -> Vec<f64> {
    let [rest @ .., leading] = coefficients else { return Vec::new() };
    if rest.is_empty() {
        return Vec::new();
    }
    // Cauchy's bound on the roots.
    let reach = 2.0 + 2.0 * rest.iter().fold(0.0f64, |most, value| most.max((value / leading).abs()));
    let marks = [vec![-reach], sign_changes(&derivative(coefficients)), vec![reach]].concat();
    let positive = |x: f64| horner(coefficients, x) > 0.0;
    let root = |pair: &[f64]| {
        let (mut low, mut high) = (pair[0], pair[1]);
        for _ in 0..200 {
            let middle = 0.5 * (low + high);
            if positive(middle) == positive(pair[0]) { low = middle } else { high = middle }
        }
        low
    };
    marks.windows(2).filter(|pair| positive(pair[0]) != positive(pair[1])).map(root).collect()
}

impl Polynomial {
    pub(crate) fn new(coefficients: Vec<f64>) -> Self {
        let turns =
            if coefficients.len() > 3 { sign_changes(&derivative(&coefficients)) } else { Vec::new() };
        Self { coefficients, turns }
    }

    pub(crate) fn value(&self, x: f64) -> f64 {
        horner(&self.coefficients, x)
    }

    /// For a parabola `a (x + offset)^2 - drop`: `a`, `offset` and `drop`.
    fn parabola(&self) -> Option<(f64, Interval, Interval)> {
        let [_, b, a] = self.coefficients[..] else { return None };
        let offset = Interval::point(b) / (2.0 * a);
        Some((a, offset, Unary::SQUARE.image(offset) * a))
    }

    pub(crate) fn image(&self, x: Interval) -> Interval {
        if x.is_empty() {
            return x;
        }
        if let Some((a, offset, drop)) = self.parabola() {
            return Unary::SQUARE.image(x + offset) * a - drop;
        }
        let around = |at: f64| {
            let size = self.coefficients.iter().rev().fold(0.0, |sum, value| sum * at.abs() + value.abs());
            let (value, error) = (self.value(at), EXPRESSION_ROUNDING * size);
            match (value.is_finite() && error.is_finite(), value.is_infinite()) {
                (true, _) => Interval::new(value - error, value + error),
                (_, true) => Interval::at_least(VAST) * value.signum(),
                _ => Interval::ALL,
            }
        };
        let inside = self.turns.iter().copied().filter(|&turn| x.contains(turn));
        inside.chain([x.lower, x.upper]).map(around).fold(Interval::EMPTY, Interval::hull)
    }

    pub(crate) fn preimage(&self, y: Interval, x: Interval) -> Interval {
        match self.parabola() {
            Some((a, offset, drop)) => {
                (Unary::SQUARE.preimage((y + drop) / a, x + offset) - offset).intersect(x)
            }
            None => shave(x, |part| self.image(part).intersect(y).is_empty()),
        }
    }
}

/// Gives each row that holds several powers of one column a twin for propagation, in which their
/// sum is one column.
pub(crate) fn add_polynomial_rows(formulation: &mut Formulation) {
    for row in 0..formulation.rows.len() {
        let mut powers: Vec<_> = (formulation.rows[row].entries.iter())
            .map(|&(column, weight)| (as_power(formulation, column), column, weight))
            .collect();
        if powers.iter().all(|power| power.0.1 == 1) {
            continue;
        }
        powers.sort_by_key(|power| power.0);
        let mut entries = FxHashMap::default();
        for group in powers.chunk_by(|a, b| a.0.0 == b.0.0) {
            let ((base, degree), column, weight) = group[group.len() - 1];
            if group.len() == 1 {
                entries.insert(column, weight);
                continue;
            }
            let mut coefficients = vec![0.0; degree + 1];
            group.iter().for_each(|&((_, degree), _, weight)| coefficients[degree] += weight);
            let operation = Operation::Polynomial(Box::new(Polynomial::new(coefficients)), base);
            let term = Term::new(formulation.columns.len(), operation);
            let definition = Definition::Term(formulation.terms.len());
            entries.insert(formulation.add_column(definition, term.image(&formulation.bounds), false), 1.0);
            formulation.terms.push(term);
        }
        if entries.len() < powers.len() {
            let mut entries: Vec<_> = entries.into_iter().collect();
            entries.sort_by_key(|entry| entry.0);
            formulation.rows.push(LinearRow { entries, sides: formulation.rows[row].sides, in_lp: false });
        }
    }
}

/// The base and the integral exponent of a column.
fn as_power(formulation: &Formulation, column: usize) -> (usize, usize) {
    let fits =
        |&(base, p): &(Operand, f64)| base.is_plain() && p.fract() == 0.0 && (2.0..=MAX_DEGREE).contains(&p);
    formulation.power_of(column).filter(fits).map_or((column, 1), |(base, p)| (base.column, p as usize))
}
