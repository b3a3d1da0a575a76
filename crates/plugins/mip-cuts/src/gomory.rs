//! Gomory's mixed-integer cuts, as roundings of rows of the simplex tableau. Each row is summed
//! anew from the LP's rows, so an inexact tableau cannot make a cut invalid.

use sleuth_plugin::tolerance::NEGLIGIBLE;
use sleuth_plugin::{Separator, SeparatorContext, settings};

use crate::generator::{Generator, Method};
use crate::knapsack::Substitution;
use crate::system::System;

settings! {
    /// The settings of Gomory cuts.
    pub struct Settings {
        /// The most rows of the tableau to try in one round.
        rows: usize = 100;
        /// The most rounds at a node in which it runs.
        rounds: usize = 20;
        /// A cut may have 50 entries, and this share of the columns besides.
        density: f64 = 0.1, within 0.0..=1.0;
    }
}

pub(crate) struct Gomory(Settings);

impl Gomory {
    pub fn new(settings: &Settings) -> Self {
        Self(settings.clone())
    }
}

impl Separator for Gomory {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        if context.round() >= self.0.rounds {
            return;
        }
        let Some(system) = System::new(context) else { return };
        let mut candidates = Vec::new();
        for (index, column) in system.relaxation.columns.iter().enumerate() {
            let fraction = (column.value - column.value.round()).abs();
            if column.integer && column.basic && fraction > 0.01 {
                candidates.push((fraction * (1.0 + 0.2 * context.random()), index));
            }
        }
        candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut generator = Generator::new(&system);
        generator.longest = 50 + (self.0.density * system.columns() as f64) as usize;
        for &(_, column) in candidates.iter().take(self.0.rows) {
            if context.should_stop() {
                return;
            }
            let Some(mut multipliers) = context.tableau_row(column) else { continue };
            let size =
                |&(row, factor): &(usize, f64)| factor.abs() * system.norms[system.columns() + row].sqrt();
            multipliers.retain(|entry| size(entry) > NEGLIGIBLE);
            if multipliers.len() > 2 * generator.longest || multipliers.iter().any(|entry| size(entry) > 1e7)
            {
                continue;
            }
            generator.start(&multipliers);
            generator.derive(Substitution::Simple, &[Method::Round]);
            generator.derive(Substitution::Nearest, &[Method::RoundBest]);
            generator.offer(context);
        }
    }
}
