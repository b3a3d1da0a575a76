//! The LP as equations between columns and slacks, with the variable bounds of its columns.

use std::sync::Arc;

use sleuth_plugin::tolerance::{CLEAR_DISTANCE, HUGE, LP_ERROR, NEARLY_ZERO, NOISE};
use sleuth_plugin::{Column, Interval, Relaxation, RelaxationRow, SeparatorContext, TOLERANCE};

pub(crate) fn is_fractional(column: &Column) -> bool {
    column.integer && (column.value - column.value.round()).abs() > CLEAR_DISTANCE
}

pub(crate) fn is_binary(column: &Column) -> bool {
    column.integer && column.bounds == Interval::new(0.0, 1.0)
}

/// A lower or upper bound `constant + slope * indicator`, where the indicator is an integer column.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limit {
    pub constant: f64,
    pub indicator: Option<(usize, f64)>,
    /// How far inside it the LP point lies.
    pub distance: f64,
}

/// The sign that turns the distance from a lower, then an upper bound, into a nonnegative number.
pub(crate) const SIGNS: [f64; 2] = [1.0, -1.0];

pub(crate) struct System {
    pub relaxation: Arc<Relaxation>,
    /// The columns, then for each row a slack that equals its activity.
    pub variables: Vec<Column>,
    /// Per variable, the squared norm of its expression in columns.
    pub norms: Vec<f64>,
    /// Per column, the nearest variable lower and upper bound.
    pub variable_bounds: Vec<[Option<Limit>; 2]>,
}

impl System {
    /// `None` if the LP point is integral.
    pub fn new(context: &mut dyn SeparatorContext) -> Option<Self> {
        let relaxation = context.relaxation();
        let columns = &relaxation.columns;
        if !columns.iter().any(is_fractional) {
            return None;
        }
        let mut system = Self {
            relaxation: relaxation.clone(),
            variables: columns.clone(),
            norms: vec![1.0; columns.len()],
            variable_bounds: vec![[None; 2]; columns.len()],
        };
        let mut work = 10 * columns.len();
        for row in &relaxation.rows {
            work += 20 + 2 * row.entries.len();
            system.add_slack(row);
            if let ([first, second], false) = (&row.entries[..], row.local) {
                system.note_row(*first, *second, row.sides);
                system.note_row(*second, *first, row.sides);
            }
        }
        for binary in (0..columns.len()).filter(|&j| is_binary(&columns[j]) && is_fractional(&columns[j])) {
            let implied = [false, true].map(|value| context.implications(binary, value));
            for &(column, _) in implied.into_iter().flatten() {
                work += 20;
                let ranges = implied.map(|list| {
                    let found = list.binary_search_by_key(&column, |entry| entry.0);
                    found.map_or(Interval::ALL, |at| list[at].1).intersect(columns[column].bounds)
                });
                system.note_implication(column, binary, ranges);
            }
        }
        context.charge(work as u64);
        Some(system)
    }

    pub fn columns(&self) -> usize {
        self.variable_bounds.len()
    }

    /// The simple lower (`side` zero) or upper bound of a variable.
    pub fn simple(&self, variable: usize, side: usize) -> Limit {
        let Column { bounds, value, .. } = self.variables[variable];
        let constant = [bounds.lower, bounds.upper][side];
        Limit { constant, indicator: None, distance: SIGNS[side] * (value - constant) }
    }

    /// The nearer of the simple and the variable bound, and the latter in a tie.
    pub fn nearest(&self, variable: usize, side: usize) -> Limit {
        let simple = self.simple(variable, side);
        let variable_bound = self.variable_bounds.get(variable).and_then(|limits| limits[side]);
        variable_bound.filter(|limit| limit.distance <= simple.distance + NOISE).unwrap_or(simple)
    }

    /// The Euclidean distance of the LP point from a row's nearer side, and the sign that makes
    /// that side the upper.
    pub fn slack(&self, row: usize) -> (f64, f64) {
        let slack = self.columns() + row;
        let [below, above] = [0, 1].map(|side| self.simple(slack, side).distance);
        (below.min(above).max(0.0) / self.norms[slack].sqrt(), if above <= below { 1.0 } else { -1.0 })
    }

    fn add_slack(&mut self, row: &RelaxationRow) {
        let integral = |&(column, weight): &(usize, f64)| {
            self.variables[column].integer && weight == (weight as i32) as f64
        };
        let integer = !row.local && row.entries.iter().all(integral);
        let sides = match (row.local, integer) {
            (true, _) => Interval::ALL,
            (false, true) => row.sides.integers(TOLERANCE),
            (false, false) => row.sides,
        };
        self.variables.push(Column::new(sides, integer, row.activity));
        self.norms.push(row.entries.iter().map(|entry| entry.1 * entry.1).sum::<f64>().max(NEARLY_ZERO));
    }

    fn note_row(&mut self, (column, own): (usize, f64), (indicator, weight): (usize, f64), sides: Interval) {
        if self.variables[indicator].integer && !self.variables[column].integer {
            let range = sides / own;
            self.note(column, 0, range.lower, (indicator, -weight / own));
            self.note(column, 1, range.upper, (indicator, -weight / own));
        }
    }

    fn note_implication(&mut self, column: usize, binary: usize, [off, on]: [Interval; 2]) {
        if !off.is_empty() && !on.is_empty() {
            self.note(column, 0, off.lower, (binary, on.lower - off.lower));
            self.note(column, 1, off.upper, (binary, on.upper - off.upper));
        }
    }

    fn note(&mut self, column: usize, side: usize, constant: f64, (indicator, slope): (usize, f64)) {
        if constant.abs() < HUGE && (LP_ERROR..HUGE).contains(&slope.abs()) {
            let at_point = constant + slope * self.variables[indicator].value;
            let distance = SIGNS[side] * (self.variables[column].value - at_point);
            let known = &mut self.variable_bounds[column][side];
            if known.is_none_or(|known| distance < known.distance - NOISE) {
                *known = Some(Limit { constant, indicator: Some((indicator, slope)), distance });
            }
        }
    }
}
