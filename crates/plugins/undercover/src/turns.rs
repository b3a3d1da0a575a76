//! Which way of improving the incumbent comes next.

use sleuth_plugin::Context;

/// What is left of a way's record after each of its turns.
const MEMORY: f64 = 0.75;
/// The weight of a way that has long failed, beside one for a way that always succeeds.
const LEAST_WEIGHT: f64 = 0.04;

/// A draw among some ways, each weighted by its recent rate of success.
pub(crate) struct Turns {
    weights: Vec<f64>,
}

impl Turns {
    pub fn new(ways: usize) -> Self {
        Self { weights: vec![0.5; ways] }
    }

    /// The next way, unless all have been dropped.
    pub fn draw(&self, context: &mut dyn Context) -> Option<usize> {
        let mut rest = context.random() * self.weights.iter().sum::<f64>();
        self.weights.iter().position(|weight| {
            rest -= weight;
            rest < 0.0
        })
    }

    pub fn note(&mut self, way: usize, has_improved: bool) {
        let weight = &mut self.weights[way];
        *weight = (MEMORY * *weight + (1.0 - MEMORY) * f64::from(has_improved)).max(LEAST_WEIGHT);
    }

    /// The way does not suit the model.
    pub fn drop_way(&mut self, way: usize) {
        self.weights[way] = 0.0;
    }
}
