//! Finds a first iterate: inside the bounds, and where every function is defined.

use rustc_hash::FxHashMap;
use sleuth_model::{Binary, ExprId, Graph, Interval, Node, Scratch, Tape, Unary};

use crate::interior::{Options, push_inside};
use crate::layout::Goal;
use crate::meter::{Interrupted, Meter};
use crate::program::Structure;
use crate::reduced::Reduced;
use crate::term::Term;

const MOST_REPAIRS: usize = 60;
/// A cold start avoids terms larger than this if it can, since they would ruin the scaling.
const OVERBLOWN: f64 = 1e13;
/// The relative size of the noise that takes a cold start off symmetric saddle points.
const JITTER: f64 = 1e-3;

/// The first iterate. Functions are undefined there only if no repair was found.
pub(crate) fn first_iterate(
    graph: &Graph,
    structure: &Structure,
    reduced: &mut Reduced,
    goal: &Goal,
    options: &Options,
    meter: &mut Meter,
) -> Result<Vec<f64>, Interrupted> {
    let mut room: Vec<Interval> = reduced.point.iter().map(|&value| Interval::point(value)).collect();
    for (column, &variable) in reduced.variables.iter().enumerate() {
        let (lower, upper) = (structure.lower[column], structure.upper[column]);
        let inner = |push: f64| [lower, upper].map(|end| push_inside(end, lower, upper, push));
        let [least, most] = inner(0.01 * options.push());
        room[variable] = Interval::new(least, most);
        let value = push_inside(reduced.point[variable], lower, upper, options.push());
        let size = if options.warm { 0.0 } else { JITTER * value.abs().max(1.0).min(upper - lower) };
        reduced.point[variable] = room[variable].clamp(value + size * noise(variable));
    }
    let point = &mut reduced.point;
    for round in 0..MOST_REPAIRS {
        let mut defined = true;
        for live in &reduced.terms {
            meter.charge(live.term.work())?;
            let limit = if round < MOST_REPAIRS / 3 && !options.warm { OVERBLOWN } else { f64::MAX };
            if !(live.term.value(point, &mut reduced.scratch).abs() <= limit) {
                defined = false;
                meter.charge(30 * live.term.work())?;
                if round % 10 == 9 || !project(graph, live.term, &room, round, point, &mut reduced.scratch) {
                    shake(live.term, &room, round, point);
                }
            }
        }
        if defined {
            break;
        }
    }
    let own = reduced.variables.iter().map(|&variable| point[variable]);
    let shortfalls = goal
        .distances
        .iter()
        .map(|&(variable, _, centre)| (centre - point[variable]).max(0.0) + 2.0 * options.push());
    Ok(own.chain(shortfalls).collect())
}

/// A number between -1 and 1 that depends only on the seed.
fn noise(seed: usize) -> f64 {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 31)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed as i64) as f64 / i64::MAX as f64
}

/// Takes a Newton step that brings the argument of the term's first undefined operation into its
/// domain. Returns false if the argument does not respond to the variables.
fn project(
    graph: &Graph,
    term: &Term,
    room: &[Interval],
    round: usize,
    point: &mut [f64],
    scratch: &mut Scratch,
) -> bool {
    let Some((argument, target)) = first_fault(graph, term, 0.1 * 0.8f64.powi(round as i32), point) else {
        return false;
    };
    let tape = Tape::new(graph, argument);
    let mut gradient = vec![0.0; tape.variables().len()];
    let Some(value) = tape.gradient(point, scratch, &mut gradient) else {
        return false;
    };
    for (&variable, slope) in tape.variables().iter().zip(&mut gradient) {
        let end = if *slope * (target - value) > 0.0 { room[variable].upper } else { room[variable].lower };
        if !slope.is_finite() || point[variable] == end {
            *slope = 0.0;
        }
    }
    let length = (target - value) / gradient.iter().map(|slope| slope * slope).sum::<f64>();
    if !length.is_finite() {
        return false;
    }
    for (&variable, slope) in tape.variables().iter().zip(&gradient) {
        point[variable] = room[variable].clamp(point[variable] + length * slope);
    }
    true
}

/// The argument that makes the term undefined, and a value for it that is `margin` inside the domain.
fn first_fault(graph: &Graph, term: &Term, margin: f64, point: &[f64]) -> Option<(ExprId, f64)> {
    let mut values: FxHashMap<ExprId, f64> = FxHashMap::default();
    for &id in term.nodes() {
        let value = match *graph.node(id) {
            Node::Constant(value) => value.0,
            Node::Variable(variable) => point[variable],
            Node::Sum(ref terms, constant) => {
                terms.iter().fold(constant.0, |sum, (operand, weight)| sum + weight.0 * values[operand])
            }
            Node::Unary(function, a) => function.value(values[&a]),
            Node::Binary(function, a, b) => function.value(values[&a], values[&b]),
        };
        let overblown = value > OVERBLOWN && matches!(graph.node(id), Node::Unary(Unary::Exp, _));
        if value.is_finite() && !overblown {
            values.insert(id, value);
            continue;
        }
        return match *graph.node(id) {
            Node::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh, a) => Some((a, 1f64.copysign(values[&a]))),
            Node::Unary(function, a) => {
                let domain = function.domain();
                let inside = if values[&a] == 0.0 { margin } else { values[&a] };
                Some((a, push_inside(inside, domain.lower, domain.upper, margin)))
            }
            Node::Binary(Binary::Quotient, _, b) => Some((b, margin)),
            Node::Binary(Binary::Power, a, _) => Some((a, 1.0)),
            _ => None,
        };
    }
    None
}

/// Moves a term's variables at random: towards zero, and further in later rounds.
fn shake(term: &Term, room: &[Interval], round: usize, point: &mut [f64]) {
    for &variable in term.variables() {
        let reach = (0.1 * 1.15f64.powi(round as i32)).min(0.5 * room[variable].width());
        let value = room[variable].clamp(point[variable].clamp(-1e6, 1e6) * 0.9);
        point[variable] = room[variable].clamp(value + reach * noise(variable + (round + 1) * point.len()));
    }
}
