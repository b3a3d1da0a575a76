//! One dive.

use sleuth_plugin::tools::{Structure, is_whole, propose_and_polish, sample_near, shuffle};
use sleuth_plugin::{HeuristicContext, Interval, NlpRequest, Proposal, Relaxed, SubLimits};

use crate::selection::{Rounding, rank};
use crate::{Selection, Settings};

/// The relaxation that a dive follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Guide {
    Lp,
    Nlp,
    Qp,
    /// The NLP, until the integers inside expressions are integral.
    NlpThenMilp,
}

pub(crate) struct Dive<'a> {
    pub settings: &'a Settings,
    pub structure: &'a Structure,
    pub guide: Guide,
    pub selection: Selection,
    pub is_first: bool,
}

/// The steps whose other side is untried, each with the probing level before it.
type Untried = Vec<(usize, Rounding)>;

impl Dive<'_> {
    pub fn run(&self, context: &mut dyn HeuristicContext) -> Proposal {
        let Some(mut point) = self.first_point(context) else { return Proposal::Rejected };
        let (mut untried, mut backtracks, mut stride) = (Untried::new(), self.settings.backtracks, 1);
        while !context.should_stop() {
            let matters = |j: usize| self.guide != Guide::NlpThenMilp || self.structure.nonlinear[j];
            let (integral, fractional): (Vec<usize>, Vec<usize>) =
                self.structure.integers.iter().filter(|&&j| matters(j)).partition(|&&j| is_whole(point[j]));
            context.charge(5 * point.len() as u64);
            if fractional.is_empty() {
                return self.finish(context, &point);
            }
            let ranked = rank(context, self.structure, self.selection, &fractional, &point);
            let level = context.level();
            untried.push((level, ranked[0].reversed()));
            let mut next = None;
            if context.probe(&[ranked[0].bound()]) {
                let further = &ranked[1..stride.min(1 + ranked.len() / 5)];
                self.fix_batch(context, further, integral, &point);
                let has_batch = context.level() > level + 1;
                next = self.solve(context, &point);
                stride = if next.is_some() && self.settings.accelerate { stride + 1 + stride / 2 } else { 1 };
                stride = stride.min(ranked.len());
                if next.is_none() && has_batch {
                    context.backtrack(level + 1);
                    next = self.solve(context, &point);
                }
            }
            match next.or_else(|| self.turn_back(context, &mut untried, &mut backtracks, &point)) {
                Some(next) => point = next,
                None => return Proposal::Rejected,
            }
        }
        // The budget is spent, but what is left may be close enough to round.
        point.iter_mut().enumerate().for_each(|(j, x)| *x = context.bounds(j).clamp(*x));
        context.polish(&point)
    }

    fn first_point(&self, context: &mut dyn HeuristicContext) -> Option<Vec<f64>> {
        if self.guide == Guide::Lp {
            return context.solve_lp(None).into_point();
        }
        if self.is_first
            && let Some(point) = context.nlp_point()
        {
            return Some(point.iter().enumerate().map(|(j, &x)| context.bounds(j).clamp(x)).collect());
        }
        let origin = || vec![0.0; self.structure.nonlinear.len()];
        let mut start = context.lp_point().map_or_else(origin, |point| point.to_vec());
        // Another start leads a nonconvex relaxation to another optimum, and so to another dive.
        if !context.is_convex() && context.random() < 0.5 {
            start = context.nlp_point().map_or(start, |point| point.to_vec());
            let radius = context.random().powi(2);
            start.iter_mut().enumerate().for_each(|(j, x)| *x = sample_near(context, j, *x, radius));
        }
        self.solve(context, &start)
    }

    /// Makes the most of one solve: rounds `further` variables, and fixes `integral` ones at their bounds.
    fn fix_batch(
        &self,
        context: &mut dyn HeuristicContext,
        further: &[Rounding],
        mut integral: Vec<usize>,
        point: &[f64],
    ) {
        for rounding in further {
            let (variable, range) = rounding.bound();
            let bounds = context.bounds(variable);
            if !bounds.is_point() && !bounds.intersect(range).is_empty() {
                context.probe(&[(variable, range)]);
            }
        }
        // The simplex method solves again so fast that fixing more would only cost quality.
        if self.guide == Guide::Lp {
            return;
        }
        integral.retain(|&j| {
            let (bounds, value) = (context.bounds(j), point[j].round());
            !bounds.is_point() && (value == bounds.lower || value == bounds.upper)
        });
        shuffle(context, &mut integral);
        integral.truncate((self.settings.pvf * self.structure.integers.len() as f64) as usize);
        if !integral.is_empty() {
            context
                .probe(&integral.iter().map(|&j| (j, Interval::point(point[j].round()))).collect::<Vec<_>>());
        }
    }

    /// Takes the other side of the last step, or of earlier ones while `backtracks` last.
    fn turn_back(
        &self,
        context: &mut dyn HeuristicContext,
        untried: &mut Untried,
        backtracks: &mut usize,
        point: &[f64],
    ) -> Option<Vec<f64>> {
        while !context.should_stop() {
            let (level, rounding) = untried.pop()?;
            context.backtrack(level);
            if context.probe(&[rounding.bound()])
                && let Some(next) = self.solve(context, point)
            {
                return Some(next);
            }
            *backtracks = backtracks.checked_sub(1)?;
        }
        None
    }

    /// The relaxation's optimum in the present box, if it is below the cutoff.
    fn solve(&self, context: &mut dyn HeuristicContext, start: &[f64]) -> Option<Vec<f64>> {
        if self.guide == Guide::Lp {
            return context.solve_lp(None).into_point();
        }
        let mut request = NlpRequest::new(start);
        request.quadratic = self.guide == Guide::Qp;
        match context.solve_nlp(&request) {
            Relaxed::Feasible { point, objective } if objective < context.cutoff() => Some(point),
            _ => None,
        }
    }

    fn finish(&self, context: &mut dyn HeuristicContext, point: &[f64]) -> Proposal {
        if self.structure.integers.iter().all(|&j| is_whole(point[j])) {
            return propose_and_polish(context, point);
        }
        let problem = context.problem();
        let range =
            |(j, &value): (usize, &f64)| match (self.structure.nonlinear[j], problem.variables[j].integer) {
                (true, true) => Interval::point(value.round()),
                (true, false) => Interval::point(value),
                (false, _) => context.global_bounds(j),
            };
        let bounds: Vec<_> = point.iter().enumerate().map(range).collect();
        let outcome = context.solve_within(&bounds, &[], &SubLimits::nodes(self.settings.nodes));
        outcome.solutions.first().map_or(Proposal::Rejected, |best| propose_and_polish(context, &best.point))
    }
}
