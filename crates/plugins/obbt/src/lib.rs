//! Optimisation-based bound tightening: minimise and maximise, over the LP, each column whose
//! bounds shape an estimator. Filtering and the order follow Gleixner, Berthold, Müller and
//! Weltge (2017).

use sleuth_plugin::tolerance::{LP_ERROR, NOISE};
use sleuth_plugin::{Interval, Propagator, PropagatorContext, Registry, Schedule, settings};

/// The least and the greatest width by which a column is weighted when several are pushed at once.
const WIDTHS: [f64; 2] = [1e-2, 1e3];

settings! {
    /// The settings of bound tightening.
    pub struct Settings {
        /// The most passes over the columns at the root.
        passes: u32 = 3;
        /// Another pass follows one that shrank the ranges by this share, on average.
        least_gain: f64 = 0.1, within 0.0..=1.0;
        /// The LPs that a pass may solve without tightening a bound; each success allows eight more.
        patience: u32 = 12;
    }
}

/// Adds the propagator `obbt`.
pub fn register(registry: &mut Registry) {
    let summary = "Minimises and maximises the variables of nonconvex terms over the LP relaxation.";
    registry.add_propagator("obbt", summary, Schedule::root().effort(0.3), |settings: &Settings| Obbt {
        settings: settings.clone(),
        passes: 0,
        gain: 1.0,
    });
}

/// A bound that an LP point comes this close to, as a share of the range, is not worth an LP.
const NEAR: f64 = 0.02;
/// Filtering by joint objectives goes on while each LP rules out this many bounds.
const LEAST_FILTERED: usize = 3;
/// Each tightened bound pays for this many more LPs.
const LPS_PER_SUCCESS: u32 = 8;

struct Obbt {
    settings: Settings,
    passes: u32,
    /// The mean share by which the last pass shrank the ranges.
    gain: f64,
}

/// One bound of one column.
#[derive(Clone, Copy)]
struct Target {
    column: usize,
    /// One for the lower bound, and minus one for the upper.
    sign: f64,
    /// The bounds of `sign * column`, so that the target is always the lower.
    range: Interval,
    /// The latest LP point's distance from it, as a share of the range.
    distance: f64,
}

impl Target {
    fn distance_from(&self, value: f64) -> f64 {
        let Interval { lower, upper } = self.range;
        if lower.is_finite() {
            (self.sign * value - lower) / (upper - lower).min(lower.abs().max(value.abs()).max(1.0))
        } else {
            f64::INFINITY
        }
    }

    /// Missing bounds come first, since terms have no estimator without them; then the nearest,
    /// which take the fewest pivots.
    fn rank(&self) -> f64 {
        if self.distance.is_finite() { self.distance } else { -1.0 }
    }
}

/// Drops the targets that a feasible point of the LP nearly attains, and returns their number.
fn filter(targets: &mut Vec<Target>, value: impl Fn(usize) -> f64) -> usize {
    let before = targets.len();
    targets.retain_mut(|target| {
        target.distance = target.distance_from(value(target.column));
        target.distance > NEAR
    });
    before - targets.len()
}

/// Pushes many columns towards their bounds at once, to rule those out with few LPs.
fn filter_jointly(targets: &mut Vec<Target>, context: &mut dyn PropagatorContext) {
    for sign in [1.0, -1.0] {
        while !context.should_stop() {
            let pushed = targets.iter().filter(|target| target.sign == sign && target.distance.is_finite());
            let objective: Vec<_> = pushed
                .map(|target| (target.column, sign / target.range.width().clamp(WIDTHS[0], WIDTHS[1])))
                .collect();
            if objective.len() < 2 * LEAST_FILTERED {
                break;
            }
            let Some(Some((_, point))) = context.minimize(&[&objective]).pop() else { break };
            if filter(targets, |column| point[column]) < LEAST_FILTERED {
                break;
            }
        }
    }
}

/// Solves an LP for each target that no earlier LP rules out. Returns false if the node is empty.
fn tighten_each(mut targets: Vec<Target>, mut patience: u32, context: &mut dyn PropagatorContext) -> bool {
    while patience > 0 && !context.should_stop() {
        let nearest = || {
            let next = (0..targets.len()).min_by(|&a, &b| targets[a].rank().total_cmp(&targets[b].rank()));
            next.map(|next| targets.swap_remove(next))
        };
        let batch: Vec<Target> = std::iter::from_fn(nearest).take(context.lanes()).collect();
        if batch.is_empty() {
            break;
        }
        context.charge(8 * targets.len() as u64);
        context.count("lps", batch.len() as u64);
        let entries: Vec<_> = batch.iter().map(|target| (target.column, target.sign)).collect();
        let minima = context.minimize(&entries.chunks(1).collect::<Vec<_>>());
        for (Target { column, sign, range, .. }, minimum) in batch.into_iter().zip(minima) {
            patience = patience.saturating_sub(u32::from(range.lower.is_finite()));
            let Some((bound, point)) = minimum else { continue };
            filter(&mut targets, |column| point[column]);
            // The margin keeps ranges from collapsing to less than the LP can resolve.
            let bound = bound - NOISE * bound.abs();
            if bound > range.lower && !context.tighten(column, Interval::at_least(bound) * sign) {
                return false;
            }
            if (context.bounds(column) * sign).lower > range.lower {
                patience = patience.saturating_add(LPS_PER_SUCCESS);
            }
        }
    }
    true
}

/// The share of a range that is gone; all of it if an end has become finite.
fn shrinkage(old: Interval, new: Interval) -> f64 {
    let ends = |range: Interval| (range.lower.is_finite(), range.upper.is_finite());
    if old.is_bounded() { 1.0 - new.width() / old.width() } else { f64::from(ends(old) != ends(new)) }
}

impl Propagator for Obbt {
    fn propagate(&mut self, context: &mut dyn PropagatorContext) {
        let exhausted = self.passes >= self.settings.passes || self.gain < self.settings.least_gain;
        if context.is_convex() || (context.depth() == 0 && exhausted) {
            return;
        }
        let relaxation = context.relaxation();
        let is_open = |column: usize, range: Interval| {
            let binary = relaxation.columns[column].integer && range.width() <= 1.0;
            relaxation.columns[column].nonconvex && !binary && range.width() > LP_ERROR
        };
        let ranges: Vec<_> = (0..relaxation.columns.len())
            .map(|column| (column, context.bounds(column)))
            .filter(|&(column, range)| is_open(column, range))
            .collect();
        let mut targets: Vec<_> = (ranges.iter())
            .flat_map(|&(column, range)| {
                [1.0, -1.0].map(|sign| Target { column, sign, range: range * sign, distance: 0.0 })
            })
            .collect();
        filter(&mut targets, |column| relaxation.columns[column].value);
        filter_jointly(&mut targets, context);
        if tighten_each(targets, self.settings.patience, context) {
            let gains = ranges.iter().map(|&(column, old)| shrinkage(old, context.bounds(column)));
            self.gain = gains.sum::<f64>() / ranges.len().max(1) as f64;
        }
        self.passes += 1;
    }
}
