//! The separators that look at one row, or one implication, at a time.

use sleuth_plugin::tolerance::PLAIN_MISS;
use sleuth_plugin::{LinearSum, Separator, SeparatorContext};

use crate::generator::{Generator, Method};
use crate::knapsack::Substitution;
use crate::system::{SIGNS, System, is_fractional};

pub(crate) struct ImpliedBounds;

impl Separator for ImpliedBounds {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        let Some(system) = System::new(context) else { return };
        let (mut sum, mut entries) = (LinearSum::default(), Vec::new());
        for (column, limits) in system.variable_bounds.iter().enumerate() {
            for (limit, sign) in limits.iter().zip(SIGNS) {
                if let Some(limit) = limit.filter(|limit| limit.distance < -PLAIN_MISS) {
                    sum.add(column, -sign);
                    sum.add_entries(limit.indicator.as_slice(), sign);
                    sum.add_constant(sign * limit.constant);
                    let upper = sum.take(&system.variables, &mut entries);
                    context.add_cut(&entries, upper);
                }
            }
        }
    }
}

pub(crate) struct KnapsackCover;

impl Separator for KnapsackCover {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        let wanted = |system: &System, column: usize| is_fractional(&system.variables[column]);
        try_each_side(context, wanted, |generator| {
            generator.derive(Substitution::Relaxing, &[Method::Cover]);
        });
    }
}

pub(crate) struct FlowCover;

impl Separator for FlowCover {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        let wanted = |system: &System, column: usize| {
            let mut indicators =
                system.variable_bounds[column].iter().filter_map(|limit| (*limit)?.indicator);
            !system.variables[column].integer && indicators.any(|own| is_fractional(&system.variables[own.0]))
        };
        try_each_side(context, wanted, |generator| {
            generator.derive(Substitution::VariableBounds, &[Method::MixedCover, Method::RoundBest]);
            generator.derive(Substitution::Nearest, &[Method::MixedCover]);
            generator.derive(Substitution::Relaxing, &[Method::Cover]);
        });
    }
}

/// Derives a cut from each side of each of the model's rows that has a `wanted` column.
fn try_each_side(
    context: &mut dyn SeparatorContext,
    wanted: impl Fn(&System, usize) -> bool,
    derive: impl Fn(&mut Generator),
) {
    let Some(system) = System::new(context) else { return };
    let (mut generator, rows) = (Generator::new(&system), system.relaxation.model_rows);
    // A random first row gives all rows their turn when the budget is short.
    let first = (context.random() * rows as f64) as usize;
    for index in (first..rows).chain(0..first) {
        let row = &system.relaxation.rows[index];
        if row.entries.len() < 2 || !row.entries.iter().any(|entry| wanted(&system, entry.0)) {
            continue;
        }
        for (sign, side) in [(1.0, row.sides.upper), (-1.0, row.sides.lower)] {
            if side.is_finite() {
                generator.start_from_side(index, sign);
                derive(&mut generator);
                generator.offer(context);
            }
        }
        if context.should_stop() {
            return;
        }
    }
}
