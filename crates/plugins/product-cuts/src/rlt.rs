//! The reformulation-linearisation technique (Sherali and Adams), with the separation of
//! Bestuzheva, Gleixner and Achterberg (2024): only products that the LP point gets wrong can make
//! a cut violated, so those lead to the rows worth multiplying.

use sleuth_plugin::tolerance::{LP_ERROR, NOISE};
use sleuth_plugin::{Column, Interval, LinearSum, Relaxation, RelaxationRow, Separator, SeparatorContext};

use crate::graph::{LARGEST_BOUND, ProductGraph, is_binary, offer, rotation};

#[derive(Default)]
pub(crate) struct Rlt {
    /// Per column that is a factor, the model's rows that hold it, with its coefficients.
    rows: Vec<Vec<(usize, f64)>>,
    /// Per row, by how much the LP's products exceed the true ones in the row times one factor.
    errors: Vec<f64>,
    sum: LinearSum,
}

/// `own * column + factor * (the factor's column) + constant`, for a product without a column.
#[derive(Clone, Copy)]
struct Plane {
    own: f64,
    factor: f64,
    constant: f64,
}

/// The variable that rows are multiplied by.
struct Multiplier<'a> {
    column: usize,
    columns: &'a [Column],
    graph: &'a ProductGraph,
    /// What follows from its two values, if it is binary.
    implied: Option<[&'a [(usize, Interval)]; 2]>,
}

impl Multiplier<'_> {
    /// The plane below `weight * column * factor` that is highest at the LP point.
    fn underestimate(&self, column: usize, weight: f64) -> Option<Plane> {
        let (own, factor) = (&self.columns[column], &self.columns[self.column]);
        if column == self.column && is_binary(own) {
            return Some(Plane { own: weight, factor: 0.0, constant: 0.0 });
        }
        let corner = |own: f64, factor: f64| {
            let plane =
                Plane { own: weight * factor, factor: weight * own, constant: -weight * own * factor };
            (own.abs().max(factor.abs()) <= LARGEST_BOUND).then_some(plane)
        };
        if column == self.column && weight > 0.0 {
            return corner(own.value, own.value);
        }
        // The plane through the factor's one bound need only hold at its other.
        let range_at = |value: usize| {
            let list = self.implied.map_or(&[][..], |lists| lists[value]);
            let found = list.binary_search_by_key(&column, |entry| entry.0);
            let range = found.map_or(own.bounds, |at| list[at].1.intersect(own.bounds));
            if range.is_empty() { own.bounds } else { range }
        };
        let (on, off) = (range_at(1), range_at(0));
        let ends = if weight > 0.0 { [on.lower, off.upper] } else { [on.upper, off.lower] };
        let value = |plane: &Plane| plane.own * own.value + plane.factor * factor.value + plane.constant;
        let planes = [corner(ends[0], factor.bounds.lower), corner(ends[1], factor.bounds.upper)];
        planes.into_iter().flatten().max_by(|a, b| value(a).total_cmp(&value(b)))
    }

    /// Passes `sign * (factor - origin) * (row - side)` to `add`, or something less, as columns and
    /// constants with their coefficients. `None` if a product has no estimator.
    fn linearise(&self, pairing: Pairing, mut add: impl FnMut(Option<usize>, f64)) -> Option<()> {
        let Pairing { row, side, origin, sign } = pairing;
        for &(column, weight) in &row.entries {
            add(Some(column), -sign * weight * origin);
            if let Some(product) = self.graph.product(self.column, column) {
                add(Some(product), sign * weight);
            } else {
                let plane = self.underestimate(column, sign * weight)?;
                add(Some(column), plane.own);
                add(Some(self.column), plane.factor);
                add(None, plane.constant);
            }
        }
        add(Some(self.column), -sign * side);
        add(None, sign * side * origin);
        Some(())
    }
}

/// The inequality `sign * (factor - origin) * (row - side) <= 0`.
#[derive(Clone, Copy)]
struct Pairing<'a> {
    row: &'a RelaxationRow,
    side: f64,
    origin: f64,
    sign: f64,
}

/// The valid products of a row and a factor that `error` in the products' columns may violate.
fn pairings<'a>(row: &'a RelaxationRow, factor: &Column, error: f64) -> impl Iterator<Item = Pairing<'a>> {
    let (Interval { lower, upper }, sign, value) = (factor.bounds, error.signum(), factor.value);
    let choices = match (row.sides.is_point(), sign > 0.0) {
        (true, _) => [(row.sides.upper, 0.0), (f64::INFINITY, 0.0)],
        (false, true) => [(row.sides.upper, lower), (row.sides.lower, upper)],
        (false, false) => [(row.sides.upper, upper), (row.sides.lower, lower)],
    };
    choices.into_iter().filter_map(move |(side, origin)| {
        let possible = sign * ((value - origin) * (row.activity - side) + error) > LP_ERROR;
        (possible && side.is_finite() && origin.abs() <= LARGEST_BOUND).then_some(Pairing {
            row,
            side,
            origin,
            sign,
        })
    })
}

impl Rlt {
    fn index_rows(&mut self, relaxation: &Relaxation, graph: &ProductGraph) {
        self.rows = vec![Vec::new(); relaxation.columns.len()];
        self.errors = vec![0.0; relaxation.model_rows];
        for (index, row) in relaxation.rows[..relaxation.model_rows].iter().enumerate() {
            for &(column, weight) in row.entries.iter().filter(|entry| !graph.partners(entry.0).is_empty()) {
                self.rows[column].push((index, weight));
            }
        }
    }

    /// The rows in which the products with `factor` add up to an error, and that error.
    fn wrong_rows(&mut self, factor: usize, graph: &ProductGraph, columns: &[Column]) -> Vec<(usize, f64)> {
        let mut rows = Vec::new();
        for &(partner, product) in graph.partners(factor) {
            let error = columns[product].value - columns[factor].value * columns[partner].value;
            for &(row, weight) in self.rows[partner].iter().filter(|_| error.abs() > NOISE) {
                rows.push((row, 0.0));
                self.errors[row] += weight * error;
            }
        }
        rows.iter_mut().for_each(|(row, error)| *error = std::mem::take(&mut self.errors[*row]));
        rows
    }
}

impl Separator for Rlt {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        let relaxation = context.relaxation();
        let (graph, columns) = (ProductGraph::of(context, &relaxation), &relaxation.columns);
        if self.rows.is_empty() {
            self.index_rows(&relaxation, &graph);
        }
        for factor in rotation(graph.factors.len(), context).map(|at| graph.factors[at]) {
            let rows = self.wrong_rows(factor, &graph, columns);
            context.charge(4 * (5 + rows.len() + graph.partners(factor).len()) as u64);
            for (row, error) in rows.into_iter().filter(|row| row.1.abs() > LP_ERROR) {
                for pairing in pairings(&relaxation.rows[row], &columns[factor], error) {
                    context.charge(20 * pairing.row.entries.len() as u64);
                    let binary = columns[factor].integer && columns[factor].bounds == Interval::new(0.0, 1.0);
                    let implied =
                        binary.then(|| [false, true].map(|value| context.implications(factor, value)));
                    let multiplier = Multiplier { column: factor, columns, graph: &graph, implied };
                    let mut excess = 0.0;
                    let exists = multiplier.linearise(pairing, |column, weight| {
                        excess += weight * column.map_or(1.0, |column| columns[column].value);
                    });
                    if exists.is_some() && excess > LP_ERROR {
                        multiplier.linearise(pairing, |column, weight| match column {
                            Some(column) => self.sum.add(column, weight),
                            None => self.sum.add_constant(weight),
                        });
                        offer(&mut self.sum, columns, context);
                    }
                }
                if context.should_stop() {
                    return;
                }
            }
        }
    }
}
