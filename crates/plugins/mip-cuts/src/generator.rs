//! From a sum of rows to a cut.

use sleuth_plugin::tolerance::{LP_ERROR, PLAIN_MISS};
use sleuth_plugin::{LinearSum, SeparatorContext};

use crate::knapsack::{Inequality, Knapsack, Substitution};
use crate::system::System;
use crate::{cover, rounding};

/// How a knapsack is strengthened.
#[derive(Clone, Copy)]
pub(crate) enum Method {
    /// Rounding as it stands.
    Round,
    /// Rounding after a search for the best divisor and complements.
    RoundBest,
    /// A lifted cover of the binaries alone.
    Cover,
    /// A lifted cover that keeps the continuous part.
    MixedCover,
}

/// Holds a base inequality over the system's variables, and the deepest cut derived from it.
pub(crate) struct Generator<'a> {
    system: &'a System,
    pub base: Vec<(usize, f64)>,
    upper: f64,
    sum: LinearSum,
    knapsack: Knapsack,
    entries: Vec<(usize, f64)>,
    /// The efficacy, entries and right-hand side of the best cut not yet offered.
    best: (f64, Vec<(usize, f64)>, f64),
    /// Longer cuts are dropped.
    pub longest: usize,
    work: usize,
}

impl<'a> Generator<'a> {
    pub fn new(system: &'a System) -> Self {
        let (base, sum, knapsack, entries, best) = Default::default();
        Self { system, base, upper: 0.0, sum, knapsack, entries, best, longest: usize::MAX, work: 0 }
    }

    /// Makes the base a sum of the equations `row - slack = 0`.
    pub fn start(&mut self, multipliers: &[(usize, f64)]) {
        self.base.clear();
        self.upper = 0.0;
        self.add_rows(multipliers);
    }

    /// Makes the base the upper side of `sign` times a row.
    pub fn start_from_side(&mut self, row: usize, sign: f64) {
        let row = &self.system.relaxation.rows[row];
        self.base.clear();
        self.base.extend(row.entries.iter().map(|&(column, weight)| (column, sign * weight)));
        self.upper = (row.sides * sign).upper;
    }

    /// Adds multiples of the equations `row - slack = 0` to the base.
    pub fn add_rows(&mut self, multipliers: &[(usize, f64)]) {
        self.sum.add_entries(&self.base, 1.0);
        self.sum.add_constant(-self.upper);
        for &(row, factor) in multipliers {
            let entries = &self.system.relaxation.rows[row].entries;
            self.sum.add_entries(entries, factor);
            self.sum.add(self.system.columns() + row, -factor);
            self.work += 5 + 3 * entries.len();
        }
        self.upper = self.sum.take(&self.system.variables, &mut self.base);
        self.work += 20 + 8 * self.base.len();
    }

    /// Relaxes the base to a knapsack, and strengthens that by each of `methods`.
    pub fn derive(&mut self, rule: Substitution, methods: &[Method]) {
        self.work += 30 + 20 * self.base.len();
        if !self.knapsack.relax((&self.base, self.upper), rule, self.system, &mut self.sum) {
            return;
        }
        for &method in methods {
            self.work += 100 + 10 * self.knapsack.integers.len();
            match method {
                Method::Round => self.consider(rounding::round(&self.knapsack, 1.0)),
                Method::RoundBest => {
                    let cut = rounding::round_best(&mut self.knapsack, &mut self.work);
                    self.consider(cut);
                }
                Method::Cover | Method::MixedCover if !self.knapsack.make_positive() => {}
                Method::Cover if !self.knapsack.continuous.is_empty() => {}
                Method::Cover => {
                    for by_weight in [false, true] {
                        let cut = cover::lift_cover(&self.knapsack, by_weight, &mut self.work);
                        self.consider(cut);
                    }
                }
                Method::MixedCover => {
                    for by_weight in [false, true] {
                        self.consider(cover::lift_mixed_cover(&self.knapsack, by_weight));
                    }
                }
            }
        }
    }

    fn consider(&mut self, cut: Option<Inequality>) {
        let Some(cut) = cut.filter(|cut| self.knapsack.efficacy(cut) > LP_ERROR) else { return };
        self.knapsack.expand(&cut, self.system, &mut self.sum);
        let upper = self.sum.take(&self.system.variables, &mut self.entries);
        self.work += 10 * (self.base.len() + self.entries.len());
        let (excess, norm) = self.entries.iter().fold((-upper, 0.0), |(excess, norm), &(column, weight)| {
            (excess + weight * self.system.variables[column].value, norm + weight * weight)
        });
        let efficacy = excess / f64::sqrt(norm);
        if efficacy > self.best.0 && excess > PLAIN_MISS && self.entries.len() <= self.longest {
            std::mem::swap(&mut self.best.1, &mut self.entries);
            (self.best.0, self.best.2) = (efficacy, upper);
        }
    }

    /// Offers the best cut since the last call, and returns whether the solver took one.
    pub fn offer(&mut self, context: &mut dyn SeparatorContext) -> bool {
        context.charge(std::mem::take(&mut self.work) as u64);
        std::mem::take(&mut self.best.0) > 0.0 && context.add_cut(&self.best.1, self.best.2)
    }
}
