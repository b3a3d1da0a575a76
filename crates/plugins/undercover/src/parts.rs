//! Improving the incumbent on a part of the model, while the rest of a cover stays fixed.

use sleuth_plugin::tools::{Neighbourhood, Structure, pick, shuffle};
use sleuth_plugin::{HeuristicContext, Interval, SubLimits};

use crate::Settings;
use crate::covers::current_bounds;
use crate::fixing::fix_cover;

/// The share of the cover and the integers that lies in the first part.
const FIRST_FREEDOM: f64 = 0.2;
/// The share of the parts that are scattered over the model, rather than connected.
const SCATTERED: f64 = 0.3;
/// Many short searches gain more than a few long ones.
const STALL_NODES: u64 = 50;

/// What becomes of the cover's variables inside the part. The part's other integers are always free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inside {
    /// They keep the incumbent's values.
    Kept,
    /// They are fixed anew, at the LP relaxation of the part.
    Refixed,
    /// They are free, which leaves a small nonlinear problem.
    Free,
}

/// One way to choose and search parts, with the size that suits it.
pub(crate) struct Parts {
    inside: Inside,
    neighbourhood: Neighbourhood,
}

impl Parts {
    pub fn new(inside: Inside) -> Self {
        Self { inside, neighbourhood: Neighbourhood::new(FIRST_FREEDOM) }
    }

    /// Searches one random part. Returns false if the model has none of this kind.
    pub fn search(
        &mut self,
        context: &mut dyn HeuristicContext,
        settings: &Settings,
        cover: &[usize],
        incumbent: &[f64],
    ) -> bool {
        let structure = Structure::of(context);
        let is_covered = |j: &usize| cover.binary_search(j).is_ok();
        let is_integer = |j: &usize| structure.integers.binary_search(j).is_ok();
        let may_move = |j: &usize| if is_covered(j) { self.inside != Inside::Kept } else { is_integer(j) };
        let mut order: Vec<usize> = (0..incumbent.len()).filter(may_move).collect();
        if order.is_empty() {
            return false;
        }
        let mut outside: Vec<usize> = cover.iter().copied().filter(|j| !may_move(j)).collect();
        if context.random() < SCATTERED {
            shuffle(context, &mut order);
        } else {
            let seed = order[pick(context, order.len())];
            order = structure.spread_from(context, seed);
            order.retain(may_move);
        }
        let size = (self.neighbourhood.freedom() * order.len() as f64).ceil() as usize;
        outside.extend(order.drain(size.min(order.len())..));
        let at_incumbent = |&j: &usize| (j, Interval::point(incumbent[j]));
        let mut fixings: Vec<_> = outside.iter().map(at_incumbent).collect();
        if self.inside == Inside::Refixed {
            order.retain(is_covered);
            fixings = refix(context, settings, fixings, &order);
        }
        let mut limits = SubLimits::nodes(settings.nodes);
        limits.stall_nodes = STALL_NODES;
        self.neighbourhood.search_within(context, &fixings, &[], &limits);
        true
    }
}

/// The bounds after `inside` has been fixed at the LP within `fixings`, or else at the incumbent.
fn refix(
    context: &mut dyn HeuristicContext,
    settings: &Settings,
    mut fixings: Vec<(usize, Interval)>,
    inside: &[usize],
) -> Vec<(usize, Interval)> {
    context.leave_node();
    let allowed: Vec<_> =
        fixings.iter().copied().filter(|&(j, value)| context.bounds(j).encloses(value)).collect();
    let Some(best) = context.incumbent() else { return fixings };
    let reference = if context.probe(&allowed) { context.solve_lp(None).into_point() } else { None };
    let is_fixed = reference
        .is_some_and(|point| fix_cover(context, settings, inside, &point, settings.refreshes).is_some());
    let bounds = current_bounds(context);
    context.backtrack(0);
    fixings.extend(
        inside.iter().map(|&j| (j, if is_fixed { bounds[j] } else { Interval::point(best.point[j]) })),
    );
    fixings
}
