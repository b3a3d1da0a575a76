//! Clique cuts: a search for heavy cliques in the conflict graph of the fractional binaries.

use fixedbitset::FixedBitSet;
use sleuth_plugin::tolerance::LP_ERROR;
use sleuth_plugin::{Column, Relaxation, Separator, SeparatorContext};

use crate::system::{is_binary, is_fractional};

/// The graph holds the literals of at most this many columns.
const MOST_COLUMNS: usize = 1000;
/// The most nodes in the search from one literal.
const MOST_NODES: usize = 50;
/// A clique must weigh this much to be a cut worth having.
const LEAST_WEIGHT: f64 = 1.01;

/// A binary column and one of its values.
type Literal = (usize, bool);

fn weight(columns: &[Column], (column, value): Literal) -> f64 {
    if value { columns[column].value } else { 1.0 - columns[column].value }
}

/// The literals that probing found to exclude `literal`, in order.
fn excluded<'a>(
    context: &'a dyn SeparatorContext,
    columns: &'a [Column],
    literal: Literal,
) -> impl Iterator<Item = Literal> + 'a {
    let implied = context.implications(literal.0, literal.1).iter();
    implied
        .filter(|(column, range)| is_binary(&columns[*column]) && range.is_point())
        .map(|(column, range)| (*column, range.lower == 0.0))
}

/// Literals, heaviest first, and the pairs of them that cannot both hold.
struct Conflicts {
    literals: Vec<Literal>,
    weights: Vec<f64>,
    /// Per column and value, its place in `literals`.
    places: Vec<[Option<usize>; 2]>,
    neighbours: Vec<FixedBitSet>,
    work: usize,
}

impl Conflicts {
    fn new(context: &dyn SeparatorContext, relaxation: &Relaxation) -> Self {
        let columns = &relaxation.columns;
        let mut chosen: Vec<usize> =
            (0..columns.len()).filter(|&j| is_binary(&columns[j]) && is_fractional(&columns[j])).collect();
        chosen.sort_by(|&a, &b| (columns[a].value - 0.5).abs().total_cmp(&(columns[b].value - 0.5).abs()));
        chosen.truncate(MOST_COLUMNS);
        let mut literals: Vec<Literal> = chosen.iter().flat_map(|&j| [(j, true), (j, false)]).collect();
        literals.sort_by(|&a, &b| weight(columns, b).total_cmp(&weight(columns, a)));
        let mut graph = Self {
            weights: literals.iter().map(|&literal| weight(columns, literal)).collect(),
            places: vec![[None; 2]; columns.len()],
            neighbours: vec![FixedBitSet::with_capacity(literals.len()); literals.len()],
            work: 4 * columns.len() + 100 * literals.len(),
            literals: literals.clone(),
        };
        for (place, &(column, value)) in literals.iter().enumerate() {
            graph.places[column][usize::from(value)] = Some(place);
        }
        for (place, &literal) in literals.iter().enumerate() {
            graph.work += 4 * context.implications(literal.0, literal.1).len();
            for other in excluded(context, columns, literal) {
                graph.place(other).into_iter().for_each(|other| graph.join(place, other));
            }
        }
        for row in relaxation.rows[..relaxation.model_rows].iter().filter(|_| !literals.is_empty()) {
            graph.add_row(columns, &row.entries, 1.0, row.sides.upper);
            graph.add_row(columns, &row.entries, -1.0, -row.sides.lower);
        }
        graph
    }

    fn place(&self, (column, value): Literal) -> Option<usize> {
        self.places[column][usize::from(value)]
    }

    fn join(&mut self, a: usize, b: usize) {
        if a != b {
            self.neighbours[a].insert(b);
            self.neighbours[b].insert(a);
        }
    }

    /// Joins the pairs that `sign * entries <= upper` has no room for.
    fn add_row(&mut self, columns: &[Column], entries: &[(usize, f64)], sign: f64, upper: f64) {
        if !upper.is_finite() {
            return;
        }
        let (mut room, mut size, mut members) = (upper, upper.abs(), Vec::new());
        for &(column, weight) in entries {
            let Column { bounds, .. } = columns[column];
            let least = sign * weight * if sign * weight > 0.0 { bounds.lower } else { bounds.upper };
            (room, size) = (room - least, size + least.abs());
            members.extend(self.place((column, sign * weight > 0.0)).map(|place| (weight.abs(), place)));
        }
        self.work += 4 * entries.len();
        room += LP_ERROR * size.max(1.0);
        members.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (at, &(first, place)) in members.iter().enumerate() {
            for other in members[at + 1..].iter().take_while(|other| first + other.0 > room) {
                self.work += 3;
                self.join(place, other.1);
            }
        }
    }

    /// Branch and bound for the heaviest way to extend `search.clique` from `candidates`.
    fn extend(&self, mut candidates: FixedBitSet, weight: f64, search: &mut Search) {
        search.nodes += 1;
        if weight > search.best.0 {
            search.best = (weight, search.clique.clone());
        }
        let mut rest: f64 = candidates.ones().map(|place| self.weights[place]).sum();
        while let Some(next) = candidates.minimum().filter(|_| weight + rest > search.best.0) {
            candidates.remove(next);
            rest -= self.weights[next];
            search.clique.push(next);
            self.extend(&candidates & &self.neighbours[next], weight + self.weights[next], search);
            search.clique.pop();
            if search.nodes >= MOST_NODES {
                return;
            }
        }
    }
}

struct Search {
    clique: Vec<usize>,
    best: (f64, Vec<usize>),
    nodes: usize,
}

/// Adds literals that conflict with all of the clique, whatever their weight.
fn complete(clique: &mut Vec<Literal>, context: &mut dyn SeparatorContext, columns: &[Column]) {
    let mut candidates: Vec<Literal> = excluded(context, columns, clique[0]).collect();
    candidates.retain(|literal| clique.iter().all(|member| member.0 != literal.0));
    let mut next = 1;
    while !candidates.is_empty() {
        if next == clique.len() {
            clique.extend(candidates.pop());
        }
        let implied = context.implications(clique[next].0, clique[next].1);
        candidates.retain(|&(column, value)| {
            let found = implied.binary_search_by_key(&column, |entry| entry.0);
            found.is_ok_and(|at| !implied[at].1.contains(f64::from(value)))
        });
        context.charge(20 + 20 * candidates.len() as u64);
        next += 1;
    }
}

pub(crate) struct Cliques;

impl Separator for Cliques {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        let relaxation = context.relaxation();
        let graph = Conflicts::new(context, &relaxation);
        context.charge(graph.work as u64);
        let mut covered = FixedBitSet::with_capacity(graph.literals.len());
        for start in 0..graph.literals.len() {
            if context.should_stop() {
                return;
            }
            if covered.contains(start) || graph.neighbours[start].is_clear() {
                continue;
            }
            let mut search = Search { clique: vec![start], best: (LEAST_WEIGHT, Vec::new()), nodes: 0 };
            graph.extend(graph.neighbours[start].clone(), graph.weights[start], &mut search);
            context.charge((search.nodes * (60 + graph.literals.len() / 16)) as u64);
            let mut clique: Vec<Literal> = search.best.1.iter().map(|&place| graph.literals[place]).collect();
            if !clique.is_empty() {
                covered.extend(search.best.1);
                complete(&mut clique, context, &relaxation.columns);
                let entries: Vec<_> =
                    clique.iter().map(|&(j, on)| (j, if on { 1.0 } else { -1.0 })).collect();
                context.add_cut(&entries, 1.0 - clique.iter().filter(|literal| !literal.1).count() as f64);
            }
        }
    }
}
