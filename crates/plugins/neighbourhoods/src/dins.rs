//! Distance induced neighbourhood search (Ghosh).

use std::sync::Arc;

use sleuth_plugin::tolerance::{CLEAR_DISTANCE, LP_ERROR};
use sleuth_plugin::tools::{Neighbourhood, Structure};
use sleuth_plugin::{Heuristic, HeuristicContext, Interval, SubLimits};

use crate::{Settings, hamming_ball};

pub(crate) struct Dins {
    limits: SubLimits,
    neighbourhood: Neighbourhood,
    root_point: Option<Arc<[f64]>>,
}

impl Dins {
    pub fn new(settings: &Settings) -> Self {
        Self { limits: settings.limits(), neighbourhood: Neighbourhood::new(0.25), root_point: None }
    }
}

impl Heuristic for Dins {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let (structure, problem) = (Structure::of(context), context.problem());
        let Some(relaxed) = context.lp_point().filter(|_| !structure.integers.is_empty()) else { return };
        let root = self.root_point.get_or_insert(relaxed.clone());
        let Some(best) = context.incumbent() else { return };
        let (mut bounds, mut soft) = (Vec::new(), Vec::new());
        for &j in &structure.integers {
            let (value, distance) = (best.point[j], (best.point[j] - relaxed[j]).abs());
            let has_varied = (root[j] - value).abs() >= 0.5
                || context.solutions().iter().take(5).any(|other| other.point[j] != value);
            if distance >= 0.5 {
                bounds.push((
                    j,
                    Interval::new(relaxed[j] - distance, relaxed[j] + distance).integers(LP_ERROR),
                ));
            } else if problem.variables[j].is_binary() && (has_varied || distance > CLEAR_DISTANCE) {
                soft.push(j);
            } else {
                bounds.push((j, Interval::point(value)));
            }
        }
        let ball = hamming_ball(&soft, &best.point, (20.0 * self.neighbourhood.freedom()).ceil());
        self.neighbourhood.search_within(context, &bounds, &[ball], &self.limits);
    }
}
