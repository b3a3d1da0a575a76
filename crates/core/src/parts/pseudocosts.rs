//! What branching on each column has gained so far, per unit of step.

use sleuth_plugin::Gains;

/// What a spatial branching gains depends on the box, so only this many recent samples count.
const SPATIAL_MEMORY: u32 = 4;
/// After this many spatial samples of other columns, a column's own are no longer trusted. Otherwise
/// one that once gained nothing would never be tried again.
const SPATIAL_LIFETIME: u32 = 50;

#[derive(Clone, Copy, Debug, Default)]
struct Record {
    mean: f64,
    count: u32,
    /// The count of all columns' samples at its latest.
    stamp: u32,
}

impl Record {
    /// A running mean that keeps following the data once it has `memory` samples.
    fn add(&mut self, value: f64, memory: u32) {
        self.count = self.count.saturating_add(1);
        self.mean += (value - self.mean) / f64::from(self.count.min(memory));
    }
}

/// Indexed by whether the branching is spatial, then by whether it is upward.
type Records = [[Record; 2]; 2];

#[derive(Clone, Debug)]
pub(crate) struct Pseudocosts {
    columns: Vec<Records>,
    overall: Records,
    /// The observations that other workers have yet to hear of, if there are any workers to tell.
    unsent: Option<Vec<Observation>>,
}

/// A column, whether the branching was spatial, whether it was upward, and the gain per unit.
pub(crate) type Observation = (usize, bool, bool, f64);

impl Pseudocosts {
    pub fn new(columns: usize) -> Self {
        Self { columns: vec![Records::default(); columns], overall: Records::default(), unsent: None }
    }

    pub fn observe(&mut self, column: usize, spatial: bool, up: bool, gain: f64, distance: f64) {
        let rate = gain.max(0.0) / distance;
        if rate.is_finite() {
            self.replay(&[(column, spatial, up, rate)]);
            self.unsent.iter_mut().for_each(|unsent| unsent.push((column, spatial, up, rate)));
        }
    }

    pub fn replay(&mut self, observations: &[Observation]) {
        for &(column, spatial, up, rate) in observations {
            let overall = &mut self.overall[usize::from(spatial)][usize::from(up)];
            overall.add(rate, u32::MAX);
            let own = &mut self.columns[column][usize::from(spatial)][usize::from(up)];
            own.add(rate, if spatial { SPATIAL_MEMORY } else { u32::MAX });
            own.stamp = overall.count;
        }
    }

    /// The observations since the last call. The first call starts the record.
    pub fn take_update(&mut self) -> Vec<Observation> {
        self.unsent.replace(Vec::new()).unwrap_or_default()
    }

    /// The gains to expect from these steps down and up, and the fewer observations behind them.
    pub fn predict(&self, column: usize, spatial: bool, distances: [f64; 2]) -> (Gains, u32) {
        let (own, overall) = (self.columns[column][usize::from(spatial)], self.overall[usize::from(spatial)]);
        let gain = |way: usize| {
            let known = [own[way], overall[way]].into_iter().find(|record| record.count > 0);
            distances[way] * known.map_or(1.0, |record| record.mean)
        };
        let trusted = |way: usize| {
            if spatial && overall[way].count - own[way].stamp > SPATIAL_LIFETIME { 0 } else { own[way].count }
        };
        (Gains { down: gain(0), up: gain(1) }, trusted(0).min(trusted(1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_spatial_samples_grow_stale() {
        let mut costs = Pseudocosts::new(2);
        let mut sample = |column| {
            [(false, false), (false, true), (true, false), (true, true)]
                .map(|(spatial, up)| costs.observe(column, spatial, up, 1.0, 1.0))
        };
        sample(0);
        for _ in 0..=SPATIAL_LIFETIME {
            sample(1);
        }
        let trusted = |column, spatial| costs.predict(column, spatial, [1.0; 2]).1;
        assert_eq!([trusted(0, false), trusted(0, true), trusted(1, true)], [1, 0, SPATIAL_LIFETIME + 1]);
    }
}
