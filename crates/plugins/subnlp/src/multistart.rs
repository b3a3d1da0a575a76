//! Multistart and basin hopping, for the continuous part of a nonconvex problem.

use sleuth_plugin::tools::{Structure, pick, sample_near};
use sleuth_plugin::{Heuristic, HeuristicContext, Interval, NlpRequest, Proposal, settings};

settings! {
    /// The settings of multistart.
    pub struct Settings {
        /// The most starts in one call.
        starts: usize = 20;
        /// A call ends after this many starts in a row that bring nothing, once there is a solution.
        patience: usize = 2;
    }
}

pub(crate) struct Multistart {
    settings: Settings,
    starts: usize,
}

impl Heuristic for Multistart {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let (structure, problem) = (Structure::of(context), context.problem());
        let mut nonlinear: Vec<usize> = (0..problem.variables.len()).collect();
        nonlinear.retain(|&j| structure.nonlinear[j] && !problem.variables[j].integer);
        let has_integers = !structure.integers.is_empty();
        let is_pointless = context.is_convex() && (has_integers || self.starts > 0);
        if nonlinear.is_empty()
            || is_pointless
            || (has_integers && context.incumbent().is_none() && context.lp_point().is_none())
        {
            return;
        }
        let mut failures = 0;
        for _ in 0..self.settings.starts {
            if context.should_stop() || (context.incumbent().is_some() && failures >= self.settings.patience)
            {
                return;
            }
            let (mut start, warm) = self.next_start(context, &structure, &nonlinear);
            if let Some(reference) =
                context.incumbent().map(|best| best.point[..].into()).or(context.lp_point())
            {
                structure.integers.iter().for_each(|&j| start[j] = reference[j]);
            }
            self.starts += 1;
            context.count("starts", 1);
            let proposal = if has_integers {
                context.polish(&start)
            } else {
                let (bounds, mut request) = (problem.bounds(), NlpRequest::new(&start));
                (request.bounds, request.warm, request.iterations) = (Some(&bounds[..]), warm, 500);
                context
                    .solve_nlp(&request)
                    .into_point()
                    .map_or(Proposal::Rejected, |point| context.propose(&point))
            };
            failures = if proposal == Proposal::Improved { 0 } else { failures + 1 };
        }
    }
}

/// A random point of moderate size. Symmetric models have stationary points at the origin and at the
/// centre of their box, where a local solve would stay.
fn first_start(context: &mut dyn HeuristicContext) -> Vec<f64> {
    let count = context.problem().variables.len();
    let value = |variable: usize| {
        let bounds = context.global_bounds(variable);
        let least = bounds.clamp(0.0);
        let near = Interval::new(
            if least < 0.0 || least == bounds.upper { least - 1.0 } else { least },
            least + 1.0,
        );
        let range = if bounds.width() <= 100.0 { bounds } else { near.intersect(bounds) };
        range.lower + context.random() * range.width()
    };
    (0..count).map(value).collect()
}

impl Multistart {
    pub fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), starts: 0 }
    }

    /// A starting point, and whether it is close to a solution.
    fn next_start(
        &self,
        context: &mut dyn HeuristicContext,
        structure: &Structure,
        nonlinear: &[usize],
    ) -> (Vec<f64>, bool) {
        let incumbent = context.incumbent();

        let mut start = match (&incumbent, context.lp_point()) {
            (Some(best), _) => best.point.clone(),
            (None, Some(point)) if self.starts % 2 == 1 => point.to_vec(),
            _ => (0..structure.nonlinear.len()).map(|j| context.global_bounds(j).clamp(0.0)).collect(),
        };
        let (moved, radius, warm) = match (incumbent.is_some(), self.starts % 4) {
            (false, _) if self.starts == 0 => return (first_start(context), false),
            (false, _) if self.starts == 2 => (Vec::new(), 0.0, false),
            (false, _) => (nonlinear.to_vec(), context.random().powi(3), false),
            (true, 0) if self.starts.is_multiple_of(8) => {
                return (first_start(context), false);
            }
            (true, 0) => (nonlinear.to_vec(), 1.0, false),
            (true, 1) => (nonlinear.to_vec(), 0.01 * 30f64.powf(context.random()), true),
            // A few neighbouring variables, such as one object's coordinates, jump anywhere.
            (true, _) => {
                let seed = nonlinear[pick(context, nonlinear.len())];
                let mut near = structure.spread_from(context, seed);
                near.retain(|j| nonlinear.binary_search(j).is_ok());
                near.truncate(1 + (0.5 * nonlinear.len() as f64).powf(context.random()) as usize);
                (near, 1.0, self.starts % 4 == 2)
            }
        };
        moved.into_iter().for_each(|j| start[j] = sample_near(context, j, start[j], radius));
        (start, warm)
    }
}
