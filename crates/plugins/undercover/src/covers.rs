//! The choice of covers.

use sleuth_cover::{Cooccurrence, Structure};
use sleuth_plugin::{HeuristicContext, Interval};

use crate::Settings;
use crate::measure::Measure;

/// The most that a variable weighs, which keeps sums of weights exact.
const HEAVIEST: u64 = 1 << 32;
/// The most covers that are kept.
const MOST_KNOWN: usize = 64;

/// The current bounds of all variables.
pub(crate) fn current_bounds(context: &dyn HeuristicContext) -> Vec<Interval> {
    (0..context.problem().variables.len()).map(|variable| context.bounds(variable)).collect()
}

/// Computes covers of the kind that the settings ask for, and keeps those that depend on no point.
#[derive(Default)]
pub(crate) struct Covers {
    /// The measure, what was avoided, and the cover.
    known: Vec<(Measure, Vec<usize>, Vec<usize>)>,
}

impl Covers {
    /// The most covers to try at one point, through [`Covers::after`].
    pub fn count(settings: &Settings) -> usize {
        settings.covers as usize + settings.retry_weights.0.len()
    }

    /// The cover to try once the `failed` ones have given nothing: a lightest one by each of the
    /// settings' measures in turn, and from then on one that avoids them all. It may be among `failed`.
    pub fn after(
        &mut self,
        context: &mut dyn HeuristicContext,
        settings: &Settings,
        reference: &[f64],
        failed: &[Vec<usize>],
    ) -> Vec<usize> {
        match failed.len().checked_sub(1).and_then(|retry| settings.retry_weights.0.get(retry)) {
            Some(measure) => self.lightest(context, settings, measure, reference, &[]),
            None => self.avoiding(context, settings, reference, &failed.concat()),
        }
    }

    /// A cover that holds as little of `avoided` as it can, and is lightest among those.
    /// A variable that `avoided` names twice is avoided twice as much.
    pub fn avoiding(
        &mut self,
        context: &mut dyn HeuristicContext,
        settings: &Settings,
        reference: &[f64],
        avoided: &[usize],
    ) -> Vec<usize> {
        self.lightest(context, settings, &settings.weights, reference, avoided)
    }

    fn lightest(
        &mut self,
        context: &mut dyn HeuristicContext,
        settings: &Settings,
        measure: &Measure,
        reference: &[f64],
        avoided: &[usize],
    ) -> Vec<usize> {
        if let Some((.., cover)) = self.known.iter().find(|known| known.0 == *measure && known.1 == avoided) {
            return cover.clone();
        }
        let (problem, structure) = (context.problem(), Structure::shared(context));
        let mut weights = measure.weights(context, reference);
        // A convex problem needs no fixing to be convex, and gets a cover that makes it linear.
        let convex = (settings.convex && !context.is_convex())
            .then(|| Cooccurrence::nonconvex(&problem, &problem.bounds()));
        let mut cover = if convex.is_none() && avoided.is_empty() && *measure == Measure::unit() {
            structure.cover.variables.clone()
        } else {
            let penalty: u64 = weights.iter().sum();
            avoided.iter().for_each(|&j| weights[j] = weights[j].saturating_add(penalty).min(HEAVIEST));
            convex.as_ref().unwrap_or(&structure.graph).cover_in(&weights, context).variables
        };
        if settings.point_specific {
            let integral = |(j, &x): (usize, &f64)| if problem.variables[j].integer { x.round() } else { x };
            let point: Vec<f64> = reference.iter().enumerate().map(integral).collect();
            let graph = Cooccurrence::at_point(&problem, &current_bounds(context), &point);
            let other = graph.cover_in(&weights, context).variables;
            let weigh = |cover: &[usize]| cover.iter().map(|&j| weights[j]).sum::<u64>();
            if weigh(&other) < weigh(&cover) {
                cover = other;
            }
        } else if !measure.varies() && self.known.len() < MOST_KNOWN {
            self.known.push((measure.clone(), avoided.to_vec(), cover.clone()));
        }
        cover
    }
}

/// A cover of what is still nonlinear within the current bounds. Ties go to `preferred`.
pub(crate) fn cover_the_rest(
    context: &mut dyn HeuristicContext,
    settings: &Settings,
    reference: &[f64],
    preferred: &[usize],
) -> Vec<usize> {
    let (problem, bounds) = (context.problem(), current_bounds(context));
    let build =
        if settings.convex && !context.is_convex() { Cooccurrence::nonconvex } else { Cooccurrence::new };
    let mut weights = settings.weights.weights(context, reference);
    let scale = 1 + preferred.len() as u64;
    weights.iter_mut().for_each(|weight| *weight = 1 + weight.saturating_mul(scale).min(HEAVIEST));
    preferred.iter().for_each(|&variable| weights[variable] -= 1);
    build(&problem, &bounds).cover_in(&weights, context).variables
}
