//! Shifting (Berthold 2006): round, and mend each linear row that breaks by moving one of its variables.

use sleuth_plugin::tolerance::NOISE;
use sleuth_plugin::tools::{Structure, is_whole, pick, propose_and_polish};
use sleuth_plugin::{Heuristic, HeuristicContext, Problem, Row, TOLERANCE};

/// A variable may not move back within this many shifts.
const REST: usize = 10;

pub(crate) struct Shifting;

impl Heuristic for Shifting {
    fn run(&mut self, context: &mut dyn HeuristicContext) {
        let (structure, problem) = (Structure::of(context), context.problem());
        let Some(mut point) = context.lp_point().map(|point| point.to_vec()) else { return };
        let mut fractional: Vec<_> =
            structure.integers.iter().copied().filter(|&j| !is_whole(point[j])).collect();
        if fractional.is_empty() {
            return;
        }
        let (mut suspects, mut resting) = (Vec::new(), vec![0; point.len()]);
        for shift in 1..=50 + 10 * fractional.len() {
            let broken = std::iter::from_fn(|| suspects.pop()).find_map(|row: usize| {
                context.charge(5 + problem.rows[row].function.linear.len() as u64);
                Some((row, shortfall(&problem.rows[row], &point)?))
            });
            let (variable, value) = if let Some((row, needed)) = broken {
                let may_move = |j: usize| resting[j] < shift;
                let Some(mend) = best_mend(context, &problem, row, needed, &point, may_move) else { return };
                mend
            } else if fractional.is_empty() {
                propose_and_polish(context, &point);
                return;
            } else {
                let j = fractional.swap_remove(pick(context, fractional.len()));
                let locks = context.locks(j);
                let rounded = if locks.down < locks.up { point[j].floor() } else { point[j].ceil() };
                (j, if locks.down == locks.up || is_whole(point[j]) { point[j].round() } else { rounded })
            };
            if point[variable] != value {
                (point[variable], resting[variable]) = (value, shift + REST);
                suspects.extend(&structure.rows_of[variable]);
            }
        }
    }
}

/// What a linear row's activity lacks, if it is violated.
fn shortfall(row: &Row, point: &[f64]) -> Option<f64> {
    let activity = row.function.nonlinear.is_none().then(|| row.function.affine_value(point))?;
    Some(row.sides.clamp(activity) - activity).filter(|needed| needed.abs() > TOLERANCE)
}

/// The move that helps `row` and that the fewest rows resist. Rounding a fractional variable comes first.
fn best_mend(
    context: &mut dyn HeuristicContext,
    problem: &Problem,
    row: usize,
    needed: f64,
    point: &[f64],
    may_move: impl Fn(usize) -> bool,
) -> Option<(usize, f64)> {
    let mends = problem.rows[row].function.linear.iter().filter(|term| may_move(term.0)).filter_map(
        |&(j, weight)| {
            let (up, integer, exact) =
                (needed * weight > 0.0, problem.variables[j].integer, point[j] + needed / weight);
            let integral = if up { (exact - TOLERANCE).ceil() } else { (exact + TOLERANCE).floor() };
            let value = context.global_bounds(j).clamp(if integer { integral } else { exact });
            let locks = if up { context.locks(j).up } else { context.locks(j).down };
            let rounds = integer && !is_whole(point[j]);
            ((value - point[j]).abs() > NOISE)
                .then(|| ((!rounds, f64::from(locks) + context.random()), j, value))
        },
    );
    mends.min_by(|a, b| a.0.0.cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1))).map(|best| (best.1, best.2))
}
