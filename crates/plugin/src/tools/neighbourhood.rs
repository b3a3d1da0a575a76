//! Large neighbourhood search with a size that adapts.

use crate::{HeuristicContext, Interval, Row, SubLimits, SubOutcome};

/// The least and the greatest odds that a variable stays free.
const ODDS: [f64; 2] = [2e-3, 20.0];

/// One kind of neighbourhood. It grows after a sub-solve that finished and shrinks after one that
/// gave up empty-handed, so that about half of them finish.
#[derive(Clone, Debug)]
pub struct Neighbourhood {
    freedom: f64,
    searches: u32,
}

impl Neighbourhood {
    /// A neighbourhood that at first leaves this share of its variables free.
    pub fn new(freedom: f64) -> Self {
        Self { freedom, searches: 0 }
    }

    /// Its present size, between zero and one.
    pub fn freedom(&self) -> f64 {
        self.freedom
    }

    /// Changes its size by this `factor`, as far as the least or the greatest.
    pub(super) fn scale(&mut self, factor: f64) {
        let [least, greatest] = ODDS.map(|odds| odds / (1.0 + odds));
        self.freedom = (factor * self.freedom).clamp(least, greatest);
    }

    /// Frees the share [`Neighbourhood::freedom`] of `variables`, from the front, fixes the others
    /// at their values in `point`, and searches what is left.
    pub fn search(
        &mut self,
        context: &mut dyn HeuristicContext,
        variables: &[usize],
        point: &[f64],
        limits: &SubLimits,
    ) -> SubOutcome {
        let free = ((self.freedom * variables.len() as f64).ceil() as usize).min(variables.len());
        let fixings: Vec<_> = variables[free..].iter().map(|&j| (j, Interval::point(point[j]))).collect();
        self.search_within(context, &fixings, &[], limits)
    }

    /// Searches the global box, narrowed by `bounds` and `rows`, and polishes the best point found.
    /// Bounds that the search has already ruled out are left aside.
    pub fn search_within(
        &mut self,
        context: &mut dyn HeuristicContext,
        bounds: &[(usize, Interval)],
        rows: &[Row],
        limits: &SubLimits,
    ) -> SubOutcome {
        let problem = context.problem();
        let mut within: Vec<_> = (0..problem.variables.len()).map(|j| context.global_bounds(j)).collect();
        for &(variable, range) in bounds {
            let narrowed = within[variable].intersect(range);
            if !narrowed.is_empty() {
                within[variable] = narrowed;
            }
        }
        let outcome = context.solve_within(&within, rows, limits);
        if let Some(best) = outcome.solutions.first() {
            context.polish(&best.point);
        }
        context.count(if outcome.complete { "finished" } else { "unfinished" }, 1);
        if outcome.solutions.is_empty() || outcome.complete {
            // The odds of being free change by a factor that settles as evidence gathers.
            self.searches += 1;
            let is_trivial = outcome.complete && outcome.nodes <= 1;
            let factor = if is_trivial { 1.5 } else { 1.2 } + 1.0 / f64::from(self.searches).sqrt();
            let odds = self.freedom / (1.0 - self.freedom);
            let odds = (if outcome.complete { odds * factor } else { odds / factor }).clamp(ODDS[0], ODDS[1]);
            self.freedom = odds / (1.0 + odds);
        }
        outcome
    }
}
