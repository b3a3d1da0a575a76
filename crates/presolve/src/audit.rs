//! The debug solution: after each pass it must still be feasible, and no worse.

use rustc_hash::FxHashSet;
use sleuth_model::{Scratch, TOLERANCE, Tape, violation};

use crate::state::{OBJECTIVE, State, widened};

/// The debug solution is itself only feasible within the tolerance, which substitutions may magnify.
const LENIENCE: f64 = 10.0;

/// The debug solution, and what has gone wrong with it.
pub struct DebugSolution {
    pub point: Vec<f64>,
    pub faults: Vec<String>,
    objective: f64,
    /// Whether it is a row, and its index, for each row or variable that has been reported.
    reported: FxHashSet<(bool, usize)>,
}

impl DebugSolution {
    pub fn new(point: &[f64]) -> Self {
        Self {
            point: point.to_vec(),
            faults: Vec::new(),
            objective: f64::INFINITY,
            reported: Default::default(),
        }
    }
}

impl State<'_> {
    /// Lets the debug solution follow a dual reduction.
    pub fn move_debug_solution(&mut self, j: usize, to: impl FnOnce(f64) -> f64) {
        self.has_chosen = true;
        if let Some(debug) = &mut self.debug_solution {
            debug.point[j] = to(debug.point[j]);
        }
    }

    /// Applies the latest postsolve step to the debug solution.
    pub fn replay_on_debug_solution(&mut self) {
        if let (Some(debug), Some(step)) = (&mut self.debug_solution, self.steps.last()) {
            step.apply(&mut debug.point, &mut Scratch::default());
        }
    }

    /// Reports a claim of infeasibility, which the debug solution refutes.
    pub fn blame(&mut self, origin: &str, cause: &str) {
        if let Some(debug) = &mut self.debug_solution {
            debug.faults.push(format!("presolve, {origin}: {cause}"));
        }
    }

    /// The value of row `i` at `point`; NaN where it is undefined.
    pub fn row_value(&self, i: usize, point: &[f64]) -> f64 {
        let row = &self.rows[i];
        let value = |root| Tape::new(&self.graph, root).value(point, &mut Scratch::default());
        let nonlinear = row.nonlinear.map_or(Some(0.0), value).unwrap_or(f64::NAN);
        row.linear.iter().fold(nonlinear, |sum, &(j, a)| sum + a * point[j])
    }

    /// Reports what the pass named `origin` has newly done to exclude the debug solution.
    pub fn audit(&mut self, origin: &str) {
        let Some(mut debug) = self.debug_solution.take() else { return };
        let DebugSolution { point, faults, objective, reported } = &mut debug;
        let mut report = |key, fault: String| {
            if reported.insert(key) {
                faults.push(format!("presolve, {origin}: {fault}"));
            }
        };
        let (mut value, mut size) = (self.offset + self.row_value(OBJECTIVE, point), self.offset.abs());
        for (j, column) in self.columns.iter().enumerate().filter(|entry| !entry.1.eliminated) {
            let (x, bounds) = (point[j], self.bounds[j]);
            let fraction = if column.integer || column.implied_integer { (x - x.round()).abs() } else { 0.0 };
            if violation(x, bounds).max(fraction) > LENIENCE * TOLERANCE {
                let (name, lower, upper) = (&column.name, bounds.lower, bounds.upper);
                report((false, j), format!("{name} = {x} is not among its values in [{lower}, {upper}]"));
            }
            value += column.cost * x;
            size += column.cost.abs();
        }
        for (i, row) in self.rows.iter().enumerate().skip(1) {
            let activity = self.row_value(i, point);
            let allowed =
                widened(row.sides, |_| LENIENCE * (row.tolerance + row.error)).widen(LENIENCE * TOLERANCE);
            if !allowed.contains(activity) {
                let (name, lower, upper) = (&row.name, row.sides.lower, row.sides.upper);
                report((true, i), format!("row {name} is {activity}, outside [{lower}, {upper}]"));
            }
        }
        if !(value <= *objective + LENIENCE * TOLERANCE * (1.0 + size + value.abs())) {
            report((true, OBJECTIVE), format!("the objective rose from {objective} to {value}"));
        }
        *objective = value;
        self.debug_solution = Some(debug);
    }
}
