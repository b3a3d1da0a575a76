//! Fix-and-propagate, with one level of backtracking.

use std::collections::VecDeque;

use sleuth_plugin::tolerance::{HUGE, NOISE};
use sleuth_plugin::{HeuristicContext, Interval, Relaxed};

use crate::Settings;
use crate::covers::{cover_the_rest, current_bounds};
use crate::settings::Order;
use crate::values::{fixing_values, neighbourhood};

/// The decisions of a pass. Every other change to the bounds follows from them.
pub(crate) type Fixings = Vec<(usize, Interval)>;

/// Why a pass ended early.
enum Failure {
    /// No value of this variable survived.
    At(usize),
    Stopped,
}

/// Fixes `cover` near `reference`, and leaves the probing levels open. `refreshes` is the number
/// of times that the LP may renew the reference point.
pub(crate) fn fix_cover(
    context: &mut dyn HeuristicContext,
    settings: &Settings,
    cover: &[usize],
    reference: &[f64],
    refreshes: usize,
) -> Option<Fixings> {
    let mut order = ordered(context, settings, cover, reference);
    for attempt in 0..=settings.reorders {
        context.count("reorders", u64::from(attempt > 0));
        let stride = (refreshes > 0).then(|| cover.len().div_ceil(refreshes).max(1));
        let pass = Pass { settings, reference: reference.to_vec(), stride, fixings: Vec::new() };
        let failure = match pass.run(context, order.iter().copied().collect()) {
            Ok(fixings) => return Some(fixings),
            Err(failure) => failure,
        };
        context.backtrack(0);
        match failure {
            Failure::At(variable) if order.first() != Some(&variable) => {
                order.retain(|&other| other != variable);
                order.insert(0, variable);
            }
            _ => break,
        }
    }
    context.count("failed_fixings", 1);
    None
}

fn is_rounded(context: &dyn HeuristicContext, settings: &Settings, variable: usize) -> bool {
    if settings.round_implied {
        context.is_integral(variable)
    } else {
        context.problem().variables[variable].integer
    }
}

fn ordered(
    context: &dyn HeuristicContext,
    settings: &Settings,
    cover: &[usize],
    reference: &[f64],
) -> Vec<usize> {
    let key = |j: usize| match settings.order {
        Order::Index => 0.0,
        Order::Reverse => -(j as f64),
        Order::Integral if is_rounded(context, settings, j) => (reference[j] - reference[j].round()).abs(),
        Order::Integral => 1.0,
        Order::Largest => {
            (context.bounds(j).lower - reference[j]) / context.bounds(j).width().clamp(NOISE, HUGE)
        }
    };
    let mut sorted = cover.to_vec();
    sorted.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
    sorted
}

struct Pass<'a> {
    settings: &'a Settings,
    reference: Vec<f64>,
    /// The number of fixings between two LPs, if there are any.
    stride: Option<usize>,
    fixings: Fixings,
}

impl Pass<'_> {
    fn run(
        mut self,
        context: &mut dyn HeuristicContext,
        mut queue: VecDeque<usize>,
    ) -> Result<Fixings, Failure> {
        let recovers = self.settings.recover && self.settings.radius == 0.0;
        // A point-specific cover holds only if its zeros were accepted.
        let mut is_doubtful = self.settings.point_specific && self.settings.radius == 0.0;
        let mut fixed = if recovers { count_fixed(context) } else { 0 };
        while let Some(variable) = queue.pop_front() {
            if context.should_stop() {
                return Err(Failure::Stopped);
            }
            let mut has_side_effects = false;
            if !context.bounds(variable).is_point() {
                let value = self.fix(context, variable, !queue.is_empty()).ok_or(Failure::At(variable))?;
                if recovers {
                    let before = std::mem::replace(&mut fixed, count_fixed(context));
                    has_side_effects = value == 0.0 || fixed > before + 1;
                }
            }
            if if queue.is_empty() { std::mem::take(&mut is_doubtful) } else { has_side_effects } {
                context.count("recoverings", 1);
                let rest = cover_the_rest(context, self.settings, &self.reference, queue.make_contiguous());
                queue = ordered(context, self.settings, &rest, &self.reference).into();
            }
        }
        Ok(self.fixings)
    }

    /// Returns the first value that survives. Each one that does not teaches the solver a conflict.
    fn fix(
        &mut self,
        context: &mut dyn HeuristicContext,
        variable: usize,
        has_successor: bool,
    ) -> Option<f64> {
        let (settings, bounds, level) = (self.settings, context.bounds(variable), context.level());
        let integer = is_rounded(context, settings, variable);
        let incumbent =
            context.incumbent().filter(|_| settings.incumbent_values).map(|best| best.point[variable]);
        let is_lp_due = self
            .stride
            .is_some_and(|stride| !has_successor || (self.fixings.len() + 1).is_multiple_of(stride));
        for value in
            fixing_values(settings.backtracking, integer, bounds, self.reference[variable], incumbent)
        {
            let range = neighbourhood(value, settings.radius, integer, bounds);
            if context.probe(&[(variable, range)]) && (!is_lp_due || self.refresh(context)) {
                self.fixings.push((variable, range));
                return Some(value);
            }
            context.backtrack(level);
            context.count("backtracks", 1);
        }
        None
    }

    /// Moves the reference point to the LP optimum. Returns false if the LP is infeasible.
    fn refresh(&mut self, context: &mut dyn HeuristicContext) -> bool {
        context.count("refreshes", 1);
        match context.solve_lp(None) {
            Relaxed::Feasible { point, .. } => self.reference = point,
            Relaxed::Infeasible => return false,
            _ => {}
        }
        true
    }
}

fn count_fixed(context: &mut dyn HeuristicContext) -> usize {
    let bounds = current_bounds(context);
    context.charge(bounds.len() as u64);
    bounds.iter().filter(|range| range.is_point()).count()
}
