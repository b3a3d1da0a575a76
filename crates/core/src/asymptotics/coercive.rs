//! Bounds for free variables that follow from how fast a row or the objective grows.
//!
//! A point outside a box around the origin is `x[j] = u[j] * t^w[j]` for some `t` beyond the box's
//! size, with `u` on a face of the unit cube. If the function leaves its sides for all such `t` on
//! every piece of every face, the box holds all solutions. That takes in polynomials that only
//! their leading terms make coercive, where bound propagation meets infinity minus infinity. It
//! meets the same where terms overflow, so finite bounds that allow that count as missing.

use sleuth_model::tolerance::{HUGE, NEGLIGIBLE, TOLERANCE, VAST};
use sleuth_model::{Function, Growth, Interval, Scratch, Tape, Times};

use super::growth_work;
use crate::instance::{Bound, Instance};

/// The sizes to try, from the one that is easiest to prove.
const SIZES: [f64; 5] = [1e7, 16384.0, 256.0, 16.0, 4.0];
/// A proof is given up at a piece of a face that is narrower than this all round.
const NARROWEST: f64 = 0.01;
/// With more open variables, the faces have too many pieces for a proof from all rows at once.
const MOST_JOINT: usize = 8;

/// A function, and the values that it may take.
#[derive(Clone, Copy)]
struct Condition<'a> {
    function: &'a Function,
    tape: Option<&'a Tape>,
    allowed: Interval,
}

impl Condition<'_> {
    fn variables(&self) -> impl Iterator<Item = usize> {
        let inside = self.tape.map_or(&[][..], Tape::variables);
        inside.iter().copied().chain(self.function.linear.iter().map(|term| term.0))
    }

    fn growth(&self, size: f64, path: &[Growth], work: &mut i64) -> Growth {
        *work -= growth_work(self.function, self.tape);
        self.function.growth(self.tape, path, size, Times::All).0
    }
}

/// Conditions of which one must fail at each far point, and the variables that can go far.
struct Subject<'a> {
    conditions: &'a [Condition<'a>],
    open: Vec<usize>,
    /// Whether finite bounds are to be narrowed too.
    overflows: bool,
    bounds: &'a [Interval],
}

/// Bounds that hold for all solutions within `bounds` and below `cutoff`, and the work that they took
/// of what is `allowed`. They cross the known ones if there is no solution.
/// With `jointly`, it also tries all rows at once, which is costly.
pub(crate) fn bounds_by_growth(
    instance: &Instance,
    bounds: &[Interval],
    cutoff: f64,
    jointly: bool,
    allowed: u64,
) -> (Vec<Bound>, u64) {
    let (problem, checker) = (&instance.problem, &instance.checker);
    let objective = (&problem.objective, checker.objective_tape(), Interval::at_most(cutoff));
    let rows =
        problem.rows.iter().enumerate().map(|(i, row)| (&row.function, checker.row_tape(i), row.sides));
    let conditions = (std::iter::once(objective).chain(rows))
        .map(|(function, tape, allowed)| Condition { function, tape, allowed })
        .filter(|condition| condition.allowed != Interval::ALL);
    let mut path = vec![Growth::within(Interval::ALL, SIZES[0]); problem.variables.len()];
    let (has_overflow, mut scratch) = (has_overflow(instance, bounds), Scratch::default());
    let (mut bounds, mut found, mut work) = (bounds[..path.len()].to_vec(), Vec::new(), allowed as i64);
    let mut keep = |new: Vec<Bound>, bounds: &mut [Interval]| {
        for bound in new {
            if !bound.holds(bounds) {
                bound.narrow(bounds);
                found.push(bound);
            }
        }
    };
    for condition in conditions.clone() {
        let Some(tape) = condition.tape.filter(|_| work > 0) else { continue };
        let overflows = has_overflow && tape.range(&bounds, &mut scratch).0.magnitude() > VAST;
        let reach = if overflows { SIZES[SIZES.len() - 1] } else { f64::MAX };
        let open = tape.variables().iter().copied().filter(|&j| bounds[j].magnitude() > reach).collect();
        let subject = Subject { conditions: &[condition], open, overflows, bounds: &bounds };
        keep(subject.narrow(&mut path, &mut work), &mut bounds);
    }
    // Propagation that diverges names the variables to blame, however many others are free.
    for least in [SIZES[0], 0.0].into_iter().filter(|_| jointly) {
        let is_open = |&j: &usize| !bounds[j].is_bounded() && bounds[j].abs().lower >= least;
        let open: Vec<usize> = (0..path.len()).filter(is_open).take(MOST_JOINT + 1).collect();
        let joint: Vec<_> =
            conditions.clone().filter(|each| each.variables().any(|j| open.contains(&j))).collect();
        if open.len() <= MOST_JOINT && joint.len() > 1 && !bounds.iter().any(|range| range.is_empty()) {
            let subject = Subject { conditions: &joint, open, overflows: false, bounds: &bounds };
            keep(subject.narrow(&mut path, &mut work), &mut bounds);
        }
    }
    (found, (allowed as i64 - work) as u64)
}

/// Whether a term is vast on a bounded range, and not for a pole.
fn has_overflow(instance: &Instance, bounds: &[Interval]) -> bool {
    instance.formulation.terms.iter().any(|term| {
        term.can_overflow()
            && bounds[term.result].magnitude() > VAST
            && term.operands().all(|j| bounds[j].is_bounded())
    })
}

impl Subject<'_> {
    /// Bounds for the far ends of the open variables; nothing if they are unproven.
    fn narrow(&self, path: &mut [Growth], work: &mut i64) -> Vec<Bound> {
        let degrees: Vec<f64> = self.open.iter().map(|&j| self.degree(j, path, work)).collect();
        let highest = degrees.iter().copied().fold(0.0, f64::max);
        if degrees.is_empty() || !degrees.iter().all(|&degree| degree > 0.0) {
            return Vec::new();
        }
        // With these, the pure powers of all variables grow alike.
        let balanced: Vec<f64> = degrees.iter().map(|degree| highest / degree).collect();
        let even = vec![1.0; balanced.len()];
        if let [_] = even[..] {
            // One variable's two ways need nothing of each other.
            return [[-1.0], [1.0]]
                .iter()
                .flat_map(|way| self.narrow_along(way, &even, path, work))
                .collect();
        }
        let choices = [&even, &balanced].into_iter().take(if even == balanced { 1 } else { 2 });
        let mut attempts = choices.map(|weights| self.narrow_along(&[-1.0, 1.0], weights, path, work));
        attempts.find(|found| !found.is_empty()).unwrap_or_default()
    }

    fn narrow_along(&self, ways: &[f64], weights: &[f64], path: &mut [Growth], work: &mut i64) -> Vec<Bound> {
        let useful = |size: &f64| weights.iter().all(|&weight| size.powf(weight) <= HUGE);
        let proven = SIZES
            .into_iter()
            .filter(useful)
            .take_while(|&size| self.fails_beyond(size, ways, weights, path, work));
        let Some(size) = proven.last() else { return Vec::new() };
        let mut found = Vec::new();
        for (&j, &weight) in self.open.iter().zip(weights) {
            for &way in ways {
                let (known, reach) = (self.bounds[j] * way, size.powf(weight) * (1.0 + NEGLIGIBLE));
                if self.is_far(known.upper, reach) {
                    found.push(Bound::new(j, way > 0.0, way * reach));
                }
            }
        }
        found
    }

    /// Whether an upper bound, or a negated lower one, is to be replaced by `reach`.
    fn is_far(&self, end: f64, reach: f64) -> bool {
        end == f64::INFINITY || (self.overflows && end > reach)
    }

    /// The highest power with which a function grows in one open variable alone.
    fn degree(&self, variable: usize, path: &mut [Growth], work: &mut i64) -> f64 {
        if *work <= 0 {
            return 0.0;
        }
        self.hold_still(SIZES[0], path);
        let one = Interval::point(1.0);
        self.open.iter().for_each(|&j| path[j] = Growth::within(one, SIZES[0]));
        let outward = if self.bounds[variable].upper.is_infinite() { one } else { -one };
        let degree = |way: Interval| {
            path[variable] = Growth::new(Interval::point(0.0), way, 1.0, SIZES[0]);
            self.conditions.iter().map(|each| each.growth(SIZES[0], path, work).degree()).fold(0.0, f64::max)
        };
        [outward, -outward].into_iter().map(degree).find(|&degree| degree > 0.0).unwrap_or(0.0)
    }

    fn hold_still(&self, size: f64, path: &mut [Growth]) {
        for j in self.conditions.iter().flat_map(Condition::variables) {
            path[j] = Growth::within(self.bounds[j], size);
        }
    }

    /// Whether no point outside the box of this `size` meets all conditions.
    fn fails_beyond(
        &self,
        size: f64,
        ways: &[f64],
        weights: &[f64],
        path: &mut [Growth],
        work: &mut i64,
    ) -> bool {
        self.hold_still(size, path);
        let side = |(&j, &weight): (&usize, &f64)| {
            let reach = size.powf(weight);
            let end = |end: f64| if self.is_far(end, reach) { 1.0 } else { (1.001 * end / reach).max(0.0) };
            Interval::new(-end(-self.bounds[j].lower), end(self.bounds[j].upper))
        };
        let cube: Vec<Interval> = self.open.iter().zip(weights).map(side).collect();
        let faces = (0..cube.len()).flat_map(|at| ways.iter().map(move |&way| (at, way)));
        let is_far = |&(at, sign): &(usize, f64)| {
            self.is_far((self.bounds[self.open[at]] * sign).upper, size.powf(weights[at]))
        };
        faces.filter(is_far).all(|(at, sign)| {
            let mut face = cube.clone();
            face[at] = Interval::point(sign);
            self.fails_on(face, size, weights, path, work)
        })
    }

    fn fails_on(
        &self,
        face: Vec<Interval>,
        size: f64,
        weights: &[f64],
        path: &mut [Growth],
        work: &mut i64,
    ) -> bool {
        // The condition that failed on one piece is the first to try on its neighbour.
        let (mut pieces, mut latest, count) = (vec![face], 0, self.conditions.len());
        while let Some(mut piece) = pieces.pop() {
            for ((&j, &factor), &weight) in self.open.iter().zip(&piece).zip(weights) {
                // A variable that lies wholly outside the box stays there, however slowly it grows.
                let nearest = self.bounds[j].clamp(0.0);
                let offset =
                    if factor.contains(0.0) && nearest.abs() > size { size.copysign(nearest) } else { 0.0 };
                path[j] = Growth::new(Interval::point(offset), factor, weight, size);
            }
            let failed = (latest..count).chain(0..latest).find(|&index| {
                let condition = &self.conditions[index];
                condition
                    .growth(size, path, work)
                    .range()
                    .intersect(condition.allowed.widen(TOLERANCE))
                    .is_empty()
            });
            if let Some(index) = failed.filter(|_| *work > 0) {
                latest = index;
                continue;
            }
            let widest = (0..piece.len()).max_by(|&a, &b| piece[a].width().total_cmp(&piece[b].width()));
            let Some(at) = widest.filter(|&at| piece[at].width() > NARROWEST && *work > 0) else {
                return false;
            };
            let mut other = piece.clone();
            (piece[at].upper, other[at].lower) = (piece[at].middle(), piece[at].middle());
            pieces.extend([piece, other]);
        }
        true
    }
}
