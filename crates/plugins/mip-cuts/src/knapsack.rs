//! Mixed knapsacks: an inequality whose variables are all measured from one of their bounds.

use sleuth_plugin::LinearSum;
use sleuth_plugin::tolerance::{DATA_ROUNDING, NOISE};

use crate::system::{Limit, SIGNS, System, is_fractional};

/// Measuring from a larger bound loses too many digits.
const LARGEST_BOUND: f64 = 1e9;

/// Which bound a continuous variable is measured from (Marchand and Wolsey 2001).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Substitution {
    /// The nearest simple bound.
    Simple,
    /// The nearest simple or variable bound.
    Nearest,
    /// The variable bound, unless the variable rests on a simple one.
    VariableBounds,
    /// The bound that lets the variable drop out, which leaves integers alone.
    Relaxing,
}

/// The nonnegative quantity `sign * (variable - origin - slope * indicator)`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Item {
    variable: usize,
    sign: f64,
    origin: f64,
    indicator: Option<(usize, f64)>,
    pub weight: f64,
    pub value: f64,
    /// The greatest value of an integer item.
    pub range: f64,
    /// The squared norm of its expression in columns.
    pub norm: f64,
}

impl Item {
    fn new(system: &System, (variable, weight): (usize, f64), side: usize, limit: Limit) -> Self {
        Self {
            variable,
            sign: SIGNS[side],
            origin: limit.constant,
            indicator: limit.indicator,
            weight: SIGNS[side] * weight,
            value: limit.distance,
            range: system.variables[variable].bounds.width().round(),
            norm: system.norms[variable],
        }
    }

    /// Adds `factor` times the item to a sum of columns.
    fn expand(&self, factor: f64, system: &System, sum: &mut LinearSum) {
        let factor = factor * self.sign;
        match self.variable.checked_sub(system.columns()) {
            Some(row) => sum.add_entries(&system.relaxation.rows[row].entries, factor),
            None => sum.add(self.variable, factor),
        }
        sum.add_constant(-factor * self.origin);
        if let Some((indicator, slope)) = self.indicator {
            sum.add(indicator, -factor * slope);
        }
    }
}

/// `integers + continuous <= upper`, where every continuous item has a negative weight.
#[derive(Clone, Default)]
pub(crate) struct Knapsack {
    pub integers: Vec<Item>,
    pub continuous: Vec<Item>,
    pub upper: f64,
    entries: Vec<(usize, f64)>,
}

/// `weights * integers + continuous * (the knapsack's continuous part) <= upper`.
#[derive(Default)]
pub(crate) struct Inequality {
    pub weights: Vec<f64>,
    pub continuous: f64,
    pub upper: f64,
}

impl Knapsack {
    /// Becomes a relaxation of `entries <= upper`. Returns whether that has a fractional item, and
    /// bounds for all.
    pub fn relax(
        &mut self,
        (entries, upper): (&[(usize, f64)], f64),
        rule: Substitution,
        system: &System,
        sum: &mut LinearSum,
    ) -> bool {
        self.integers.clear();
        self.continuous.clear();
        sum.add_constant(-upper);
        let largest = entries.iter().fold(0.0f64, |largest, entry| largest.max(entry.1.abs()));
        let mut bounded = true;
        for &(variable, weight) in entries {
            let own = &system.variables[variable];
            if weight.abs() * own.bounds.width() <= NOISE * largest.min(1.0) {
                sum.add_constant((own.bounds * weight).lower);
            } else if own.integer {
                sum.add(variable, weight);
            } else {
                let (side, limit) = choose_bound(system, variable, weight, rule);
                bounded &= limit.constant.abs() < LARGEST_BOUND;
                sum.add_constant(weight * limit.constant);
                if let Some((indicator, slope)) = limit.indicator {
                    sum.add(indicator, weight * slope);
                }
                if SIGNS[side] * weight < 0.0 {
                    self.continuous.push(Item::new(system, (variable, weight), side, limit));
                }
            }
        }
        self.upper = sum.take(&system.variables, &mut self.entries);
        if !bounded || !self.entries.iter().any(|entry| is_fractional(&system.variables[entry.0])) {
            return false;
        }
        for &entry in &self.entries {
            let limits = [0, 1].map(|side| system.simple(entry.0, side));
            let side = usize::from(limits[1].distance < limits[0].distance);
            self.upper -= entry.1 * limits[side].constant;
            bounded &= limits[side].constant.abs() < LARGEST_BOUND;
            self.integers.push(Item::new(system, entry, side, limits[side]));
        }
        bounded && self.upper.is_finite()
    }

    /// Measures an integer item from its other bound, unless that is too far.
    pub fn complement(&mut self, position: usize) -> bool {
        let item = &mut self.integers[position];
        if !(item.range < 1e6) {
            return false;
        }
        let shift = item.weight * item.range;
        self.upper += DATA_ROUNDING * (shift.abs() + self.upper.abs()) - shift;
        item.origin += item.sign * item.range;
        (item.sign, item.weight, item.value) = (-item.sign, -item.weight, item.range - item.value);
        true
    }

    /// Complements the integer items of negative weight. Returns whether that was possible.
    pub fn make_positive(&mut self) -> bool {
        (0..self.integers.len()).all(|at| self.integers[at].weight >= 0.0 || self.complement(at))
    }

    /// The value and the squared norm of the continuous part.
    pub fn continuous_part(&self) -> (f64, f64) {
        self.continuous.iter().fold((0.0, 0.0), |(value, norm), item| {
            (value + item.weight * item.value, norm + item.weight * item.weight * item.norm)
        })
    }

    /// The violation of `cut` by the LP point, over an estimate of its norm.
    pub fn efficacy(&self, cut: &Inequality) -> f64 {
        let (value, norm) = self.continuous_part();
        let (mut excess, mut norm) = (cut.continuous * value - cut.upper, cut.continuous.powi(2) * norm);
        for (item, weight) in self.integers.iter().zip(&cut.weights) {
            excess += weight * item.value;
            norm += weight * weight * item.norm;
        }
        excess / norm.sqrt().max(NOISE)
    }

    /// Adds `cut`, in terms of columns, to `sum`.
    pub fn expand(&self, cut: &Inequality, system: &System, sum: &mut LinearSum) {
        sum.add_constant(-cut.upper);
        for (item, &weight) in self.integers.iter().zip(&cut.weights).filter(|pair| *pair.1 != 0.0) {
            item.expand(weight, system, sum);
        }
        self.continuous.iter().for_each(|item| item.expand(cut.continuous * item.weight, system, sum));
    }
}

/// The positive part of a `difference` of numbers of this `size`, less its rounding error. A weight that
/// is too low keeps a cut valid, while a big M would magnify the error of one that is too high.
pub(crate) fn sure_excess(difference: f64, size: f64) -> f64 {
    (difference - DATA_ROUNDING * size).max(0.0)
}

fn choose_bound(system: &System, variable: usize, weight: f64, rule: Substitution) -> (usize, Limit) {
    let limits = [0, 1].map(|side| match rule {
        Substitution::Simple => system.simple(variable, side),
        _ => system.nearest(variable, side),
    });
    let relaxing = usize::from(weight < 0.0);
    let nearer = usize::from(limits[1].distance < limits[0].distance);
    let tied = (limits[0].distance - limits[1].distance).abs() <= NOISE;
    let side = match (rule, limits.map(|limit| limit.indicator.is_some())) {
        (Substitution::Relaxing, _) => relaxing,
        (_, [lower, upper]) if lower != upper => {
            let inside = limits[usize::from(lower)].distance > NOISE;
            if tied || (inside && rule == Substitution::VariableBounds) { usize::from(upper) } else { nearer }
        }
        _ if tied => relaxing,
        _ => nearer,
    };
    (side, limits[side])
}
