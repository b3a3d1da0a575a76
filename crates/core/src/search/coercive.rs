//! Bounds for free variables that follow from how fast a row or the objective grows.
//!
//! A point outside a box around the origin is `x[j] = u[j] * t^w[j]` for some `t` beyond the box's
//! size, with `u` on a face of the unit cube. If the function leaves its sides for all such `t` on
//! every piece of every face, the box holds all solutions. That takes in polynomials that only
//! their leading terms make coercive, where bound propagation meets infinity minus infinity. It
//! meets the same where terms overflow, so finite bounds that allow that count as missing.

use sleuth_model::{Function, Growth, Interval, Tape, Times};

use super::Worker;
use super::unbounded::growth_work;
use crate::domain::Bound;

/// The sizes to try, from the one that is easiest to prove.
const SIZES: [f64; 5] = [1e7, 16384.0, 256.0, 16.0, 4.0];
/// A proof is given up at a piece of a face that is narrower than this all round.
const NARROWEST: f64 = 0.01;
const LARGEST_BOUND: f64 = 1e9;
/// A value beyond this size overflows, or nearly so.
const VAST: f64 = 1e100;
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

    fn growth(&self, size: f64, curve: &[Growth], work: &mut i64) -> Growth {
        *work -= growth_work(self.function, self.tape);
        self.function.growth(self.tape, curve, size, Times::All).0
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

impl Worker<'_> {
    /// Bounds what it can, for about `allowed` units of work. Returns whether it found a bound.
    pub(super) fn bound_by_growth(&mut self, allowed: i64) -> bool {
        let (mut work, mut narrowed) = (allowed, false);
        let (problem, checker) = (&self.instance.problem, &self.instance.checker);
        let objective = (&problem.objective, checker.objective_tape(), Interval::at_most(self.primal.cutoff));
        let rows =
            problem.rows.iter().enumerate().map(|(i, row)| (&row.function, checker.row_tape(i), row.sides));
        let conditions = (std::iter::once(objective).chain(rows))
            .map(|(function, tape, allowed)| Condition { function, tape, allowed })
            .filter(|condition| condition.allowed != Interval::ALL);
        let mut curve = vec![Growth::within(Interval::ALL, SIZES[0]); problem.variables.len()];
        let has_overflow = self.has_overflow();
        for condition in conditions.clone() {
            let Some(tape) = condition.tape.filter(|_| work > 0) else { continue };
            let bounds = self.domain.global();
            let overflows = has_overflow && tape.range(bounds, &mut self.scratch).0.magnitude() > VAST;
            let reach = if overflows { SIZES[SIZES.len() - 1] } else { f64::MAX };
            let open = tape.variables().iter().copied().filter(|&j| bounds[j].magnitude() > reach).collect();
            let found =
                Subject { conditions: &[condition], open, overflows, bounds }.narrow(&mut curve, &mut work);
            narrowed |= self.impose_by_growth(found);
        }
        let bounds = self.domain.global();
        let open: Vec<usize> = (0..curve.len()).filter(|&j| !bounds[j].is_bounded()).collect();
        if open.len() <= MOST_JOINT && self.dual_bound() == f64::NEG_INFINITY {
            let joint: Vec<_> =
                conditions.filter(|each| each.variables().any(|j| open.contains(&j))).collect();
            if joint.len() > 1 {
                let subject = Subject { conditions: &joint, open, overflows: false, bounds };
                let found = subject.narrow(&mut curve, &mut work);
                narrowed |= self.impose_by_growth(found);
            }
        }
        self.other_work += (allowed - work) as u64;
        narrowed
    }

    /// Whether a term is vast on a bounded range, and not for a pole.
    fn has_overflow(&self) -> bool {
        let bounds = self.domain.global();
        self.instance.formulation.terms.iter().any(|term| {
            term.can_overflow()
                && bounds[term.result].magnitude() > VAST
                && term.operands().all(|j| bounds[j].is_bounded())
        })
    }

    fn impose_by_growth(&mut self, bounds: Vec<Bound>) -> bool {
        let mut narrowed = false;
        for bound in bounds {
            if !bound.holds(self.domain.global()) {
                self.domain.impose_globally(bound, Some("growth"));
                self.count("bounds_by_growth");
                narrowed = true;
            }
        }
        narrowed
    }
}

impl Subject<'_> {
    /// Bounds for the far ends of the open variables; nothing if they are unproven.
    fn narrow(&self, curve: &mut [Growth], work: &mut i64) -> Vec<Bound> {
        let degrees: Vec<f64> = self.open.iter().map(|&j| self.degree(j, curve, work)).collect();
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
                .flat_map(|way| self.narrow_along(way, &even, curve, work))
                .collect();
        }
        let choices = [&even, &balanced].into_iter().take(if even == balanced { 1 } else { 2 });
        let mut attempts = choices.map(|weights| self.narrow_along(&[-1.0, 1.0], weights, curve, work));
        attempts.find(|found| !found.is_empty()).unwrap_or_default()
    }

    fn narrow_along(
        &self,
        ways: &[f64],
        weights: &[f64],
        curve: &mut [Growth],
        work: &mut i64,
    ) -> Vec<Bound> {
        let useful = |size: &f64| weights.iter().all(|&weight| size.powf(weight) <= LARGEST_BOUND);
        let proven = SIZES
            .into_iter()
            .filter(useful)
            .take_while(|&size| self.fails_beyond(size, ways, weights, curve, work));
        let Some(size) = proven.last() else { return Vec::new() };
        let mut found = Vec::new();
        for (&j, &weight) in self.open.iter().zip(weights) {
            for &way in ways {
                let (known, reach) = (self.bounds[j] * way, size.powf(weight) * (1.0 + 1e-12));
                if self.is_far(known.upper, reach) {
                    found.push(Bound::new(j, way > 0.0, way * reach.max(known.lower)));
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
    fn degree(&self, variable: usize, curve: &mut [Growth], work: &mut i64) -> f64 {
        if *work <= 0 {
            return 0.0;
        }
        self.hold_still(SIZES[0], curve);
        let one = Interval::point(1.0);
        self.open.iter().for_each(|&j| curve[j] = Growth::within(one, SIZES[0]));
        let outward = if self.bounds[variable].upper.is_infinite() { one } else { -one };
        let degree = |way: Interval| {
            curve[variable] = Growth::new(Interval::point(0.0), way, 1.0, SIZES[0]);
            self.conditions.iter().map(|each| each.growth(SIZES[0], curve, work).degree()).fold(0.0, f64::max)
        };
        [outward, -outward].into_iter().map(degree).find(|&degree| degree > 0.0).unwrap_or(0.0)
    }

    fn hold_still(&self, size: f64, curve: &mut [Growth]) {
        for j in self.conditions.iter().flat_map(Condition::variables) {
            curve[j] = Growth::within(self.bounds[j], size);
        }
    }

    /// Whether no point outside the box of this `size` meets all conditions.
    fn fails_beyond(
        &self,
        size: f64,
        ways: &[f64],
        weights: &[f64],
        curve: &mut [Growth],
        work: &mut i64,
    ) -> bool {
        self.hold_still(size, curve);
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
            self.fails_on(face, size, weights, curve, work)
        })
    }

    fn fails_on(
        &self,
        face: Vec<Interval>,
        size: f64,
        weights: &[f64],
        curve: &mut [Growth],
        work: &mut i64,
    ) -> bool {
        // The condition that failed on one piece is the first to try on its neighbour.
        let (mut pieces, mut latest, count) = (vec![face], 0, self.conditions.len());
        while let Some(mut piece) = pieces.pop() {
            for ((&j, &factor), &weight) in self.open.iter().zip(&piece).zip(weights) {
                curve[j] = Growth::new(Interval::point(0.0), factor, weight, size);
            }
            let failed = (latest..count).chain(0..latest).find(|&index| {
                let condition = &self.conditions[index];
                condition
                    .growth(size, curve, work)
                    .range()
                    .intersect(condition.allowed.widen(1e-6))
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
