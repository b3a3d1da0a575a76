//! RENS (Berthold): the best rounding of a relaxation's point.

use sleuth_plugin::tools::{Neighbourhood, Structure, is_whole};
use sleuth_plugin::{Heuristic, HeuristicContext, Interval, SubLimits};

use crate::{Settings, connected_integers};

pub(crate) struct Rens {
    limits: SubLimits,
    neighbourhood: Neighbourhood,
    calls: usize,
}

impl Rens {
    pub fn new(settings: &Settings) -> Self {
        Self { limits: settings.limits(), neighbourhood: Neighbourhood::new(0.5), calls: 0 }
    }
}

impl Heuristic for Rens {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let structure = Structure::of(context);
        if structure.integers.is_empty() {
            return;
        }
        self.calls += 1;
        let nlp_point = if self.calls == 2 { context.nlp_point() } else { None };
        let Some(point) = nlp_point.or(context.lp_point()) else { return };
        // At a freedom of one half, exactly the integral values are fixed. Above it some of them are
        // released, and below it the least fractional values are rounded too.
        let (mut integral, mut fractional): (Vec<_>, Vec<_>) =
            connected_integers(context, &structure).into_iter().partition(|&j| is_whole(point[j]));
        let excess = if self.calls <= 2 { 0.0 } else { 2.0 * self.neighbourhood.freedom() - 1.0 };
        integral.drain(..(excess * integral.len() as f64) as usize);
        let miss = |j: usize| (point[j] - point[j].round()).abs();
        fractional.sort_by(|&a, &b| miss(a).total_cmp(&miss(b)));
        integral.extend(fractional.drain(..(-excess * fractional.len() as f64) as usize));
        let fixed = integral.iter().map(|&j| (j, Interval::point(point[j].round())));
        let narrowed = fractional.iter().map(|&j| (j, Interval::new(point[j].floor(), point[j].ceil())));
        self.neighbourhood.search_within(
            context,
            &fixed.chain(narrowed).collect::<Vec<_>>(),
            &[],
            &self.limits,
        );
    }
}
