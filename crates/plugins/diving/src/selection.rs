//! The rules that rank the fractional variables.

use sleuth_plugin::expression::{Scratch, Tape};
use sleuth_plugin::tolerance::LP_ERROR;
use sleuth_plugin::tools::Structure;
use sleuth_plugin::{HeuristicContext, Interval, Problem};

use crate::Selection;

/// The share of a score that is random, to break ties.
const JITTER: f64 = 1e-3;

/// A fractional variable, and the way to round it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rounding {
    pub variable: usize,
    value: f64,
    up: bool,
}

impl Rounding {
    pub fn bound(self) -> (usize, Interval) {
        let Self { variable, value, up } = self;
        (variable, if up { Interval::at_least(value.ceil()) } else { Interval::at_most(value.floor()) })
    }

    pub fn reversed(self) -> Self {
        Self { up: !self.up, ..self }
    }
}

/// The roundings of the `fractional` variables of `point`, the most promising first.
pub(crate) fn rank(
    context: &mut dyn HeuristicContext,
    structure: &Structure,
    selection: Selection,
    fractional: &[usize],
    point: &[f64],
) -> Vec<Rounding> {
    let slopes =
        if selection == Selection::VectorLength { objective_slopes(context, point) } else { Vec::new() };
    let incumbent = context.incumbent();
    let rate = |&variable: &usize| {
        let value = point[variable];
        let part = value - value.floor();
        let way = |up: bool| if up { 1.0 - part } else { part };
        let (up, score) = match (selection, &incumbent) {
            (Selection::VectorLength, _) => {
                let (slope, rows) = (slopes[variable], structure.rows_of[variable].len());
                (slope >= 0.0, (way(slope >= 0.0) * slope.abs() + LP_ERROR) / (rows + 1) as f64)
            }
            (Selection::Locks, _) => {
                let locks = context.locks(variable);
                let up = if locks.up == locks.down { part > 0.5 } else { locks.up < locks.down };
                (up, f64::from(locks.up.min(locks.down)) + way(up))
            }
            (Selection::Up, _) => (true, way(true)),
            (Selection::Guided, Some(best)) => {
                (best.point[variable] > value, way(best.point[variable] > value))
            }
            (Selection::Random, _) => {
                let up = context.random() < part;
                (up, context.random() * if up { 1.0 } else { 3.0 })
            }
            _ => (part >= 0.5, way(part >= 0.5)),
        };
        (score * (1.0 + JITTER * context.random()), Rounding { variable, value, up })
    };
    let mut rated: Vec<_> = fractional.iter().map(rate).collect();
    rated.sort_by(|a, b| a.0.total_cmp(&b.0));
    context.charge(30 * rated.len() as u64);
    rated.into_iter().map(|entry| entry.1).collect()
}

/// The objective's gradient at `point`.
fn objective_slopes(context: &mut dyn HeuristicContext, point: &[f64]) -> Vec<f64> {
    struct ObjectiveTape(Option<Tape>);
    let problem = context.problem();
    let Problem { objective, graph, .. } = &*problem;
    let mut slopes = vec![0.0; point.len()];
    objective.linear.iter().for_each(|&(variable, cost)| slopes[variable] = cost);
    let compile = || ObjectiveTape(objective.nonlinear.map(|root| Tape::new(graph, root)));
    if let Some(tape) = &context.shared().get_or_insert_with(compile).0 {
        let mut gradient = vec![0.0; tape.variables().len()];
        tape.gradient(point, &mut Scratch::default(), &mut gradient);
        tape.variables().iter().zip(gradient).for_each(|(&variable, slope)| slopes[variable] += slope);
        context.charge(4 * tape.size() as u64);
    }
    slopes
}
