//! Odd-cycle inequalities of the Boolean quadric polytope (Padberg 1989), found by shortest paths
//! (Barahona and Mahjoub 1986).
//!
//! With `x` and `y` scaled to the unit interval, `x + y - 2xy` says whether the two differ. Around
//! a cycle, an even number of pairs differ. The inequalities are multilinear, so what holds at the
//! corners holds on the whole box (Burer and Letchford 2009).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;
use rustc_hash::FxHashSet;
use sleuth_plugin::{Column, LinearSum, Separator, SeparatorContext};

use crate::graph::{LARGEST_BOUND, ProductGraph, offer, rotation};

/// A range is too narrow below this share of its size, and a value within this share of a bound is on it.
const LEAST_SHARE: f64 = 1e-3;
/// A cycle shorter than one is violated; this one is so by enough.
const LONGEST: f64 = 0.98;
/// Added to each edge's length, to prefer cycles of few edges.
const EDGE_COST: f64 = 1e-3;
const LEAST_CUTS_PER_SOURCE: usize = 4;

/// Passes a multiple of `x + y - 2xy`, for the scaled columns, to `add`.
fn difference(columns: &[Column], [x, y, product]: [usize; 3], mut add: impl FnMut(Option<usize>, f64)) {
    let (a, b) = (columns[x].bounds, columns[y].bounds);
    let scale = 1.0 / (a.width() * b.width());
    add(Some(product), -2.0 * scale);
    add(Some(x), (b.lower + b.upper) * scale);
    add(Some(y), (a.lower + a.upper) * scale);
    add(None, -a.lower * b.upper * scale);
    add(None, -b.lower * a.upper * scale);
}

/// A column, twice over: reached across an even or an odd number of edges taken to differ.
#[derive(Clone, Copy)]
struct Label {
    distance: f64,
    /// The previous state, and the column of the product that leads here from it.
    from: (usize, usize),
}

const UNREACHED: Label = Label { distance: f64::INFINITY, from: (0, 0) };

#[derive(Default)]
pub(crate) struct OddCycles {
    /// Per column, its neighbours, the products' columns and how much the pairs differ.
    edges: Vec<Vec<(usize, usize, f64)>>,
    /// Indexed by twice the column, plus the parity.
    labels: Vec<Label>,
    reached: Vec<usize>,
    sum: LinearSum,
}

impl OddCycles {
    fn weigh_edges(&mut self, graph: &ProductGraph, columns: &[Column]) {
        let usable = |column: usize| {
            let bounds = columns[column].bounds;
            bounds.magnitude() <= LARGEST_BOUND && bounds.width() > LEAST_SHARE * bounds.magnitude().max(1.0)
        };
        self.edges.resize(columns.len(), Vec::new());
        self.labels.resize(2 * columns.len(), UNREACHED);
        for &x in &graph.factors {
            self.edges[x].clear();
            for &(y, product) in graph.partners(x).iter().filter(|e| e.0 != x && usable(x) && usable(e.0)) {
                let mut differ = 0.0;
                difference(columns, [x, y, product], |column, weight| {
                    differ += weight * column.map_or(1.0, |column| columns[column].value);
                });
                self.edges[x].push((y, product, differ.clamp(0.0, 1.0)));
            }
        }
    }

    /// Labels the states within half a cycle of `source`, and their neighbours. Returns the work.
    fn search(&mut self, source: usize) -> usize {
        self.reached.drain(..).for_each(|state| self.labels[state] = UNREACHED);
        self.labels[2 * source].distance = 0.0;
        self.reached.push(2 * source);
        let (mut queue, mut work) = (BinaryHeap::from([(Reverse(OrderedFloat(0.0)), 2 * source)]), 0);
        while let Some((Reverse(OrderedFloat(distance)), state)) = queue.pop() {
            if distance > self.labels[state].distance {
                continue;
            }
            work += 60 + 5 * self.edges[state / 2].len();
            for &(other, product, differ) in &self.edges[state / 2] {
                for (flip, length) in [(0, differ), (1, 1.0 - differ)] {
                    let (next, distance) = (2 * other + ((state & 1) ^ flip), distance + length + EDGE_COST);
                    let label = &mut self.labels[next];
                    if distance < label.distance.min(LONGEST) {
                        self.reached.extend(label.distance.is_infinite().then_some(next));
                        *label = Label { distance, from: (state, product) };
                        queue.extend((2.0 * distance < LONGEST).then_some((Reverse(distance.into()), next)));
                    }
                }
            }
        }
        work
    }

    /// The edges of the two paths from `source` to `far`, each with whether it is taken to differ,
    /// if they form a simple cycle.
    fn cycle(&self, source: usize, far: usize) -> Option<Vec<([usize; 3], bool)>> {
        let mut edges: Vec<([usize; 3], bool)> = Vec::new();
        for mut state in [2 * far, 2 * far + 1] {
            while state != 2 * source {
                let (previous, product) = self.labels[state].from;
                if previous != 2 * source && edges.iter().any(|edge| edge.0[1] == previous / 2) {
                    return None;
                }
                edges.push(([state / 2, previous / 2, product], (state ^ previous) & 1 == 1));
                state = previous;
            }
        }
        edges.sort_unstable_by_key(|edge| edge.0[2]);
        (edges.len() > 2).then_some(edges)
    }
}

impl Separator for OddCycles {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        let relaxation = context.relaxation();
        let (graph, columns) = (ProductGraph::of(context, &relaxation), &relaxation.columns);
        self.weigh_edges(&graph, columns);
        context.charge(30 * relaxation.products.len() as u64);
        let mut known = FxHashSet::default();
        for source in rotation(graph.factors.len(), context).map(|at| graph.factors[at]) {
            // McCormick's rows imply the inequalities through a column that is at a bound.
            let Column { bounds, value, .. } = columns[source];
            let inside = (value - bounds.lower).min(bounds.upper - value) > LEAST_SHARE * bounds.width();
            if !inside || self.edges[source].len() < 2 {
                continue;
            }
            if context.should_stop() {
                return;
            }
            let mut work = self.search(source);
            let length = |far: usize| self.labels[2 * far].distance + self.labels[2 * far + 1].distance;
            let mut meetings: Vec<usize> =
                self.reached.iter().filter(|&s| s & 1 == 1).map(|s| s / 2).collect();
            meetings.retain(|&far| length(far) < LONGEST);
            meetings.sort_by(|&a, &b| length(a).total_cmp(&length(b)));
            work += 30 * meetings.len();
            let most = LEAST_CUTS_PER_SOURCE.max(self.edges[source].len() / 2);
            let cycles = meetings.into_iter().take(4 * most).filter_map(|far| self.cycle(source, far));
            let is_new = |cycle: &Vec<([usize; 3], bool)>| {
                known.insert(cycle.iter().map(|edge| (edge.0[2], edge.1)).collect::<Vec<_>>())
            };
            for cycle in cycles.filter(is_new).take(most).collect::<Vec<_>>() {
                work += 100 * cycle.len();
                self.sum.add_constant(1.0);
                for (edge, differs) in cycle {
                    let sign = if differs { 1.0 } else { -1.0 };
                    self.sum.add_constant(-f64::from(differs));
                    difference(columns, edge, |column, weight| match column {
                        Some(column) => self.sum.add(column, sign * weight),
                        None => self.sum.add_constant(sign * weight),
                    });
                }
                offer(&mut self.sum, columns, context);
            }
            context.charge(work as u64);
        }
    }
}
