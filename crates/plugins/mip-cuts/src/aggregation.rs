//! Mixed-integer rounding of short sums of rows (Marchand and Wolsey 2001). Each added row cancels
//! the continuous column that lies farthest from its bounds.

use sleuth_plugin::tolerance::{LP_ERROR, TINY_COEFFICIENT};
use sleuth_plugin::{Separator, SeparatorContext, settings};

use crate::generator::{Generator, Method};
use crate::knapsack::Substitution;
use crate::system::System;

settings! {
    /// The settings of mixed-integer rounding.
    pub struct Settings {
        /// The most rows in one sum.
        rows: usize = 6, within 1..=100;
    }
}

/// A row farther than this from the LP point is not used.
const MOST_SLACK: f64 = 0.1;
/// The multipliers that keep a sum well scaled.
const FACTORS: std::ops::Range<f64> = TINY_COEFFICIENT..1.0 / TINY_COEFFICIENT;
/// How many of a column's rows are considered for cancelling it.
const MOST_CHOICES: usize = 8;

pub(crate) struct Mir {
    settings: Settings,
    /// Per row of the model, how many sums in a row that began with it gave no cut.
    failures: Vec<u32>,
}

impl Mir {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), failures: Vec::new() }
    }
}

/// The rows that can cancel each continuous column.
struct Eliminators {
    /// Per column, its distance from the nearest bound.
    distances: Vec<f64>,
    /// Per column, rows and its coefficient in them; the tightest and shortest first.
    rows: Vec<Vec<(usize, f64)>>,
}

impl Eliminators {
    fn new(system: &System, usable: &[usize]) -> Self {
        let distance = |column: usize| match system.variables[column].integer {
            true => 0.0,
            false => system.nearest(column, 0).distance.min(system.nearest(column, 1).distance),
        };
        let distances: Vec<f64> = (0..system.columns()).map(distance).collect();
        let mut rows = vec![Vec::new(); distances.len()];
        for &row in usable {
            for &(column, weight) in &system.relaxation.rows[row].entries {
                if distances[column] > LP_ERROR && rows[column].len() < MOST_CHOICES {
                    rows[column].push((row, weight));
                }
            }
        }
        Self { distances, rows }
    }

    /// The next row to add to `base`, and its multiplier. `turn` varies the choice among rows.
    fn next(&self, base: &[(usize, f64)], used: &[usize], turn: usize) -> Option<(usize, f64)> {
        let mut best = (0.0, None);
        for &(column, weight) in base.iter().filter(|entry| entry.0 < self.rows.len()) {
            let (score, rows) = (self.distances[column].min(1e9) * weight.abs(), &self.rows[column]);
            if score > best.0 {
                let choices = (0..rows.len()).map(|at| rows[(at + turn) % rows.len()]);
                let found = (choices.map(|(row, own)| (row, -weight / own)))
                    .find(|(row, factor)| !used.contains(row) && FACTORS.contains(&factor.abs()));
                best = if found.is_some() { (score, found) } else { best };
            }
        }
        best.1
    }
}

impl Separator for Mir {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        let Some(system) = System::new(context) else { return };
        let (rows, mut generator) = (&system.relaxation.rows, Generator::new(&system));
        generator.longest = 100 + system.columns() / 5;
        let mut usable: Vec<usize> = (0..rows.len())
            .filter(|&row| system.slack(row).0 <= MOST_SLACK && rows[row].entries.len() <= generator.longest)
            .collect();
        usable.sort_by_cached_key(|&row| ((system.slack(row).0 * 1e6) as u32, rows[row].entries.len()));
        context.charge(100 * usable.len() as u64);
        let eliminators = Eliminators::new(&system, &usable);
        self.failures.resize(system.relaxation.model_rows, 0);
        usable.sort_by_key(|&row| self.failures.get(row).copied().unwrap_or(1));
        for start in usable {
            if context.should_stop() {
                return;
            }
            let failures = self.failures.get(start).copied().unwrap_or(0);
            let mut used = vec![start];
            generator.start(&[(start, system.slack(start).1)]);
            let found = loop {
                generator.derive(Substitution::Nearest, &[Method::RoundBest, Method::MixedCover]);
                let found = generator.offer(context);
                if found || used.len() >= self.settings.rows {
                    break found;
                }
                let Some(next) = eliminators.next(&generator.base, &used, failures as usize) else {
                    break false;
                };
                used.push(next.0);
                generator.add_rows(&[next]);
            };
            if let Some(count) = self.failures.get_mut(start) {
                *count = if found { 0 } else { failures + 1 };
            }
        }
    }
}
