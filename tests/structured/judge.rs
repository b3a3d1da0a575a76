//! Solves a case in several configurations, and holds every bound against every point.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::Status;

use crate::case::{Case, Truth};
use crate::generator::Recipe;
use crate::run::{Answer, Configuration};

/// A bound speaks of exactly feasible points. So a point's objective counts as worse by its
/// violations times this, which is above the multipliers that the families' prices give.
const VIOLATION_PENALTY: f64 = 1e3;

/// What the solves of one model showed.
#[derive(Default)]
pub struct Report {
    pub description: String,
    pub variables: usize,
    pub solves: Vec<(Configuration, Answer)>,
    pub faults: Vec<String>,
}

/// The default configuration, and one more for each number of threads. Large models take most of the
/// time, so they get no second one on one thread.
pub fn configurations(recipe: Recipe) -> Vec<Configuration> {
    let random = &mut SmallRng::seed_from_u64(recipe.seed.rotate_left(32));
    let others = [1, 2, 4].map(|threads| Configuration::random(threads, random));
    [&[Configuration::DEFAULT], &others[usize::from(recipe.size > 1000)..]].concat()
}

/// The objective of a point, and how far off it may be through rounding and violations.
fn evaluate(case: &Case, point: &[f64]) -> (f64, f64) {
    let objective = case.objective();
    let rounding = 1e-9 * objective.magnitude(point).max(case.scale).max(1.0);
    (objective.value(point), rounding + VIOLATION_PENALTY * case.scale * case.violation(point).total)
}

struct Judge {
    report: Report,
    /// No valid bound is above this value, which comes from the point named.
    primal_bound: (f64, String),
}

impl Judge {
    fn fault(&mut self, configuration: &Configuration, fault: impl std::fmt::Display) {
        self.report.faults.push(format!("{fault}\n    with {configuration:?}"));
    }

    fn learn(&mut self, value: f64, origin: String) {
        if value < self.primal_bound.0 {
            self.primal_bound = (value, origin);
        }
    }

    /// Solves, and checks all that needs no other solve.
    fn solve(
        &mut self,
        case: &Case,
        configuration: Configuration,
        debug_solution: Option<&[f64]>,
    ) -> Option<&Answer> {
        let answer = configuration.solve(case, debug_solution);
        let answer = answer.map_err(|fault| self.fault(&configuration, fault)).ok()?;
        let (planted, planted_error) = evaluate(case, &case.planted);
        for (reported, point) in &answer.solutions {
            let ((value, error), violation) = (evaluate(case, point), case.violation(point));
            if !(case.tolerates(point) && (value - reported).abs() <= error) {
                self.fault(
                    &configuration,
                    format!("bad point: {violation:?}, {value} reported as {reported}"),
                );
            } else if case.truth != Truth::PlantedIsFeasible && value + error < planted - planted_error {
                self.fault(&configuration, format!("bad generator: {value} beats the optimum {planted}"));
            }
            self.learn(value + error, format!("the point of solve {}", self.report.solves.len() + 1));
        }
        let best = answer.solutions.first().map_or(f64::NAN, |best| best.0);
        // The automatic gap follows an objective whose terms are all large.
        let absolute_gap = f64::max(1e-6, 1e-9 * case.scale);
        let status_holds = match answer.status {
            Status::Optimal => best - answer.bound <= 1.001 * (1e-4 * best.abs()).max(absolute_gap),
            Status::Infeasible => case.truth == Truth::Infeasible && answer.solutions.is_empty(),
            Status::NodeLimit | Status::Stalled => true,
            _ => false,
        };
        if !status_holds {
            self.fault(
                &configuration,
                format!("false status: {:?} at {best}, {}", answer.status, answer.bound),
            );
        }
        if let Some(complaint) = answer.complaints.first() {
            self.fault(&configuration, format!("complaint: {complaint:.300}"));
        }
        self.report.solves.push((configuration, answer));
        self.report.solves.last().map(|(_, answer)| answer)
    }

    /// The best of the planted point and the solutions so far that are feasible but for rounding.
    fn best_exact_point(&self, case: &Case) -> Option<Vec<f64>> {
        let found = self.report.solves.iter().filter_map(|(_, answer)| answer.solutions.first());
        let found = found.map(|best| &best.1).filter(|_| case.truth == Truth::PlantedIsFeasible);
        let objective = case.objective();
        let exact = found.chain([&case.planted]).filter(|point| case.violation(point).worst <= 1e-10);
        exact.min_by(|a, b| objective.value(a).total_cmp(&objective.value(b))).cloned()
    }

    fn check_bounds(mut self) -> Report {
        let (limit, origin) = &self.primal_bound;
        for (configuration, Answer { status, bound, announced_bound, .. }) in &self.report.solves {
            if !(bound <= limit && announced_bound <= limit) {
                self.report.faults.push(format!(
                    "false bound: {status:?} at {bound}, announced {announced_bound}, above {limit} from {origin}\
                     \n    with {configuration:?}"
                ));
            }
        }
        self.report
    }
}

/// Solves in each configuration, all but the first with a debug solution. One of those is repeated,
/// and a second formulation is solved as well.
pub fn judge(recipe: Recipe, configurations: &[Configuration]) -> Report {
    let case = recipe.generate();
    let report = Report {
        description: case.description.clone(),
        variables: case.variables.len(),
        ..Report::default()
    };
    let mut judge = Judge { report, primal_bound: (f64::INFINITY, String::new()) };
    if case.truth != Truth::Infeasible {
        for point in [&case.planted, &case.fallback] {
            assert!(case.violation(point).worst <= 1e-10, "an infeasible point in {}", case.description);
        }
        let (value, error) = evaluate(&case, &case.planted);
        judge.learn(value + error, "the planted point".into());
    }
    let repeated = SmallRng::seed_from_u64(recipe.seed).random_range(1..configurations.len());
    for (at, &configuration) in configurations.iter().enumerate() {
        let debug_solution = judge.best_exact_point(&case).filter(|_| at > 0);
        let solve = |judge: &mut Judge| {
            let answer = judge.solve(&case, configuration, debug_solution.as_deref())?;
            Some((answer.status, answer.bound, answer.nodes, answer.solutions.first().map(|best| best.0)))
        };
        let first = solve(&mut judge);
        if let Some(second) = (at == repeated).then(|| solve(&mut judge)).filter(|second| *second != first) {
            judge.fault(&configuration, format!("no repeat: {first:?}, then {second:?}"));
        }
    }
    if let Some(other) = recipe.reformulated().map(Recipe::generate) {
        judge.solve(
            &other,
            Configuration::DEFAULT,
            (other.truth != Truth::Infeasible).then_some(&other.planted),
        );
    }
    judge.check_bounds()
}
