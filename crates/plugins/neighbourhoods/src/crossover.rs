//! Crossover (Rothberg): what good solutions have in common is kept.

use sleuth_plugin::tools::{Agreement, shuffle};
use sleuth_plugin::{Heuristic, HeuristicContext, SubLimits};

use crate::Settings;

pub(crate) struct Crossover {
    limits: SubLimits,
    agreement: Agreement,
}

impl Crossover {
    pub fn new(settings: &Settings) -> Self {
        Self { limits: settings.limits(), agreement: Agreement::new(true) }
    }
}

impl Heuristic for Crossover {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        // The solutions of the pool differ in their integers, so a model without any has no mates.
        let pool = context.solutions().to_vec();
        let [best, others @ ..] = &pool[..] else { return };
        let mut mates: Vec<_> = others.iter().map(|mate| &mate.point[..]).collect();
        shuffle(context, &mut mates);
        if let [mate, further @ ..] = &mates[..] {
            self.agreement.search(context, &best.point, mate, further, &self.limits);
        }
    }
}
