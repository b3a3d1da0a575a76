//! Proofs that the model is unbounded.
//!
//! A proof is a path of solutions on which the objective tends to minus infinity. It leaves the
//! best solution along a ray, along a valley or towards a pole, and other variables follow where a
//! row needs them. Where it crosses periodic terms, only the points count at which they all recur.

use sleuth_model::tolerance::{EXPRESSION_ROUNDING, LARGE, NEGLIGIBLE, SIZE_RATIO};
use sleuth_model::{Function, Growth, Interval, Tape, Times};
use sleuth_relax::Definition;

use super::growth_work;
use crate::instance::Instance;

/// Paths are judged from here on, or from further out if their origin is far.
const LEAST_START: f64 = 1e12;
/// From further out, their low powers would overflow.
const MOST_START: f64 = 1e60;
/// A computed ray keeps a linear row if its slope there is this small beside the slope's terms. It
/// then stands for an exact ray nearby, so all else must hold for a thousand times that error.
const RAY_NOISE: f64 = NEGLIGIBLE;
const MOST_REPAIR_PASSES: usize = 3;
/// The powers of the path's parameter with which a variable inside an expression may follow.
const POWERS: [f64; 10] = [-1.0, 1.0, 0.5, 2.0, -0.5, -2.0, 1.0 / 3.0, 3.0, 2.0 / 3.0, 1.5];
/// The valleys of longer sums are not tried.
const LONGEST_VALLEY: usize = 4;

/// A variable, and its value as a function of the path's parameter.
type Motion = (usize, Growth);

/// Whether an LP's `ray` proves the problem unbounded from the solution `origin`, and the work of that.
pub(crate) fn is_unbounded_along(instance: &Instance, origin: &[f64], ray: &[f64]) -> (bool, u64) {
    let mut trial = Trial::new(instance, origin, i64::MAX);
    let found = trial.is_unbounded_along(ray[..origin.len()].iter().copied().enumerate(), RAY_NOISE);
    (found, (i64::MAX - trial.work) as u64)
}

/// Whether a path from the solution `origin` proves the problem unbounded, and the work that the
/// search for one took of what is `allowed`. It follows only the ways that `bounds` leave open.
pub(crate) fn finds_unbounded_path(
    instance: &Instance,
    origin: &[f64],
    bounds: &[Interval],
    allowed: u64,
) -> (bool, u64) {
    let mut trial = Trial::new(instance, origin, allowed as i64);
    let found = trial.finds_path(bounds);
    (found, (allowed as i64 - trial.work) as u64)
}

/// Tries paths from one solution.
struct Trial<'a> {
    instance: &'a Instance,
    origin: &'a [f64],
    start: f64,
    /// Whether variables inside expressions may follow, which is costly.
    follows_nonlinearly: bool,
    /// What is left to spend.
    work: i64,
}

impl<'a> Trial<'a> {
    fn new(instance: &'a Instance, origin: &'a [f64], work: i64) -> Self {
        let start = origin.iter().fold(LEAST_START, |start, x| start.max(LARGE * x.abs())).min(MOST_START);
        Self { instance, origin, start, follows_nonlinearly: false, work }
    }

    fn finds_path(&mut self, bounds: &[Interval]) -> bool {
        let ways = (0..self.origin.len()).flat_map(|j| [(j, 1.0), (j, -1.0)]);
        let ways: Vec<(usize, f64)> =
            ways.filter(|&(j, sign)| (bounds[j] * sign).upper.is_infinite()).collect();
        if self.finds_ray(&ways) || self.finds_pole() || self.finds_valley() {
            return true;
        }
        self.follows_nonlinearly = true;
        ways.into_iter().any(|way| self.work > 0 && self.is_unbounded_along([way].into_iter(), 0.0))
            || self.finds_pole()
    }

    /// Tries to go on away from zero, and then each axis and each diagonal of two.
    fn finds_ray(&mut self, ways: &[(usize, f64)]) -> bool {
        let origin = self.origin;
        let outward = || ways.iter().copied().filter(|&(j, sign)| sign * origin[j] > 0.0);
        if self.is_unbounded_along(outward(), RAY_NOISE)
            || self.is_unbounded_along(outward().map(|(j, _)| (j, origin[j])), RAY_NOISE)
        {
            return true;
        }
        let pairs = (0..ways.len()).flat_map(|a| (0..a).map(move |b| [a, b]));
        for [a, b] in (0..ways.len()).map(|a| [a, a]).chain(pairs) {
            let ray = [ways[a], ways[b]].into_iter().take(if a == b { 1 } else { 2 });
            if self.work <= 0 {
                break;
            }
            if self.is_unbounded_along(ray, 0.0) {
                return true;
            }
        }
        false
    }

    /// Tries to move one continuous variable to where the argument of a term vanishes.
    fn finds_pole(&mut self) -> bool {
        let formulation = &self.instance.formulation;
        let values = formulation.lift(self.origin);
        formulation.terms.iter().filter(|term| !formulation.bounds[term.result].is_bounded()).any(|term| {
            let Some((column, pole)) = term.vanishing_point() else { return false };
            let Definition::Row(row) = formulation.columns[column].definition else {
                return self.is_unbounded_towards(column, pole);
            };
            let summands = formulation.summands_of(column).unwrap_or_default();
            summands.iter().take(LONGEST_VALLEY).any(|&(j, weight)| {
                let others: f64 = summands.iter().filter(|s| s.0 != j).map(|s| s.1 * values[s.0]).sum();
                self.is_unbounded_towards(j, (pole + formulation.rows[row].sides.lower - others) / weight)
            })
        })
    }

    fn is_unbounded_towards(&mut self, column: usize, pole: f64) -> bool {
        let start = self.start;
        let approach = |side| Growth::new(Interval::point(pole), Interval::point(side), -1.0, start);
        self.is_continuous(column)
            && self.instance.problem.variables[column].bounds.contains(pole)
            && [1.0, -1.0].into_iter().any(|side| self.is_unbounded(vec![(column, approach(side))], None))
    }

    fn is_continuous(&self, column: usize) -> bool {
        self.instance.problem.variables.get(column).is_some_and(|variable| !variable.integer)
    }

    /// Tries to move two variables so that their terms cancel in a sum inside an expression.
    fn finds_valley(&mut self) -> bool {
        let formulation = &self.instance.formulation;
        let sums = (0..formulation.columns.len()).filter_map(|column| formulation.summands_of(column));
        sums.filter(|sum| sum.len() <= LONGEST_VALLEY).any(|sum| {
            let pairs = sum.iter().flat_map(|&first| sum.iter().map(move |&second| (first, second)));
            let mut pairs =
                pairs.filter(|(first, second)| first.0 < formulation.variables && first.0 < second.0);
            pairs.any(|(first, second)| {
                [1.0, -1.0].into_iter().any(|sign| self.is_unbounded_in_valley(first, second, sign))
            })
        })
    }

    /// Keeps `a * y + b * column` as it is, where the column is a variable or a power of one.
    fn is_unbounded_in_valley(&mut self, (y, a): (usize, f64), (column, b): (usize, f64), sign: f64) -> bool {
        if self.work <= 0 {
            return false;
        }
        if column < self.origin.len() {
            return self.is_unbounded_along([(y, -sign * b), (column, sign * a)].into_iter(), 0.0);
        }
        let Some((base, p)) = self.instance.formulation.power_of(column) else { return false };
        let (x, start) = (base.column, self.start);
        let motion = |factor, power| Growth::new(Interval::point(0.0), Interval::point(factor), power, start);
        let height = -b * (sign * a).powf(p) / a;
        (base.is_plain() && x != y && height.is_finite() && self.is_continuous(x) && self.is_continuous(y))
            && self.is_unbounded(vec![(x, motion(sign * a, 1.0)), (y, motion(height, p))], None)
    }

    /// A ray is rational, so it returns to integral values again and again.
    fn is_unbounded_along(&mut self, ray: impl Iterator<Item = (usize, f64)>, noise: f64) -> bool {
        let (mut steps, start) = (vec![0.0; self.origin.len()], self.start);
        self.work -= steps.len() as i64;
        ray.for_each(|(j, step)| steps[j] = step);
        let spread = Interval::point(1.0).widen(SIZE_RATIO * noise);
        let along =
            |j: usize| (j, Growth::new(Interval::point(self.origin[j]), spread * steps[j], 1.0, start));
        self.is_unbounded(
            (0..steps.len()).filter(|&j| steps[j] != 0.0).map(along).collect(),
            Some((&steps, noise)),
        )
    }

    /// Whether the path holds only solutions, and the objective is unbounded on it.
    fn is_unbounded(&mut self, motions: Vec<Motion>, ray: Option<(&[f64], f64)>) -> bool {
        let (problem, checker, start) = (&self.instance.problem, &self.instance.checker, self.start);
        let fits = |(j, motion): &Motion| problem.variables[*j].bounds.encloses(motion.range());
        if self.work <= 0 || motions.is_empty() || !motions.iter().all(fits) {
            return false;
        }
        self.work -= 10 * self.origin.len() as i64 + self.instance.index.size() as i64;
        let mut path: Vec<_> =
            self.origin.iter().map(|&x| Growth::within(Interval::point(x), start)).collect();
        // A variable is settled once it moves, or stands in a row that another was moved to meet.
        let (mut moves, mut settled) = (vec![false; path.len()], vec![false; path.len()]);
        let (mut followers, mut met) = (vec![false; path.len()], vec![false; problem.rows.len()]);
        for (j, motion) in motions {
            (path[j], moves[j], settled[j]) = (motion, true, true);
        }
        for _ in 0..MOST_REPAIR_PASSES {
            let mut repaired = false;
            for (index, row) in problem.rows.iter().enumerate() {
                let (function, tape) = (&row.function, checker.row_tape(index));
                let inside = tape.map_or(&[][..], Tape::variables);
                let variables = || function.linear.iter().map(|term| &term.0).chain(inside);
                let on_ray = !inside.iter().any(|&j| moves[j]) && !variables().any(|&j| followers[j]);
                if met[index]
                    || !variables().any(|&j| moves[j])
                    || ray.is_some_and(|ray| on_ray && stays_within(row.sides, slope(function, ray)))
                {
                    continue;
                }
                let (growth, defined) = self.growth(function, tape, &path);
                if defined
                    && row.sides.widen(EXPRESSION_ROUNDING).encloses(growth.range())
                    && !growth.range().is_empty()
                {
                    continue;
                }
                let side =
                    if growth.range().upper > row.sides.upper { row.sides.upper } else { row.sides.lower };
                let follow = |&(j, weight): &(usize, f64)| {
                    let free =
                        !settled[j] && !problem.variables[j].integer && inside.binary_search(&j).is_err();
                    let motion = || {
                        Growth::sum(
                            [(&growth, -1.0 / weight)].into_iter(),
                            self.origin[j] + side / weight,
                            start,
                        )
                    };
                    free.then(|| (j, motion())).filter(fits)
                };
                let follower = function.linear.iter().filter(|_| defined).find_map(follow).or_else(|| {
                    let mut free = inside.iter().filter(|&&j| !settled[j]);
                    free.find_map(|&j| Some((j, self.follow_nonlinearly(index, side, j, &mut path)?)))
                });
                let Some((j, motion)) = follower else { return false };
                (path[j], moves[j], followers[j], met[index], repaired) = (motion, true, true, true, true);
                variables().for_each(|&j| settled[j] = true);
            }
            if !repaired {
                let (function, tape) = (&problem.objective, checker.objective_tape());
                let (growth, defined) = self.growth(function, tape, &path);
                return defined && growth.falls_without_end();
            }
        }
        false
    }

    fn growth(&mut self, function: &Function, tape: Option<&Tape>, path: &[Growth]) -> (Growth, bool) {
        self.work -= growth_work(function, tape);
        function.growth(tape, path, self.start, Times::Recurring)
    }

    /// Encloses a motion of variable `j` that keeps a row at `side`. There is one between two motions that
    /// keep it below and above, if the row is continuous there.
    fn follow_nonlinearly(&mut self, row: usize, side: f64, j: usize, path: &mut [Growth]) -> Option<Growth> {
        let (problem, start) = (&self.instance.problem, self.start);
        let (function, tape) = (&problem.rows[row].function, self.instance.checker.row_tape(row));
        if !(self.follows_nonlinearly && self.is_continuous(j) && side.is_finite() && tape?.is_continuous()) {
            return None;
        }
        let resting = path[j].clone();
        let found =
            POWERS.into_iter().flat_map(|power| [(power, 1.0), (power, -1.0)]).find_map(|(power, sign)| {
                let motion =
                    |factors: Interval| Growth::new(Interval::point(0.0), factors * sign, power, start);
                let mut values = |factors: Interval| {
                    path[j] = motion(factors);
                    let fits = self.work > 0 && problem.variables[j].bounds.encloses(path[j].range());
                    let (growth, defined) = fits.then(|| self.growth(function, tape, path))?;
                    Some(growth.range()).filter(|range| defined && !range.is_empty())
                };
                let mut is_above = |factor: f64| {
                    values(Interval::point(factor))
                        .filter(|range| !range.contains(side))
                        .map(|range| range.lower > side)
                };
                let mut factors = Interval::new(1.0 / SIZE_RATIO, 3.0 * SIZE_RATIO);
                let begins_above = is_above(factors.lower)?;
                is_above(factors.upper).filter(|&ends_above| ends_above != begins_above)?;
                for _ in 0..14 {
                    let middle = (factors.lower * factors.upper).sqrt();
                    let Some(above) = is_above(middle) else { break };
                    *if above == begins_above { &mut factors.lower } else { &mut factors.upper } = middle;
                }
                values(factors).map(|_| motion(factors))
            });
        path[j] = resting;
        found
    }
}

/// The slope of the linear part along `ray`; zero if it is no more than the ray's rounding error.
fn slope(function: &Function, (ray, noise): (&[f64], f64)) -> f64 {
    let steps = function.linear.iter().map(|&(variable, weight)| weight * ray[variable]);
    let (sum, size) = steps.fold((0.0, 0.0), |(sum, size), step: f64| (sum + step, size + step.abs()));
    if sum.abs() <= noise * size { 0.0 } else { sum }
}

/// Whether a value within `sides` stays there if it changes at this rate for ever.
fn stays_within(sides: Interval, slope: f64) -> bool {
    slope == 0.0 || (sides * slope.signum()).upper.is_infinite()
}
