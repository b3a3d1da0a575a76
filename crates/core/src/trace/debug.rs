//! The debug solution: a known optimum that no step may exclude.

use sleuth_model::tolerance::{DATA_ROUNDING, DEBUG_MARGIN, STRICT_LP_FEASIBILITY};
use sleuth_model::{Interval, violation};
use sleuth_relax::{Cut, Definition, Formulation, Term};

use super::{Findings, Trace};

const MOST_FAULTS: usize = 20;

/// Whether a proven `bound` wrongly excludes a solution with this objective.
pub(crate) fn excludes(bound: f64, objective: f64) -> bool {
    bound > objective + DEBUG_MARGIN * objective.abs().max(1.0)
}

/// A known optimum over all columns. It is watched while it lies in the box and no solution is as good.
#[derive(Clone, Debug)]
pub(crate) struct DebugSolution {
    point: Vec<f64>,
    objective: f64,
    /// The trail position of the change that put it outside the box.
    left_at: Option<usize>,
    is_retired: bool,
    faults: Vec<String>,
    dropped: Option<String>,
}

impl DebugSolution {
    /// Watches `point`, which holds the problem's variables. It is a fault if the formulation is
    /// undefined there. The error is the reason why a point that is not excluded cannot be watched.
    pub fn new(formulation: &Formulation, point: &[f64]) -> Result<Self, &'static str> {
        let point = formulation.lift(point);
        let objective = point[formulation.objective_column] + formulation.objective_constant;
        let (left_at, is_retired, faults, dropped) = Default::default();
        let mut debug = Self { point, objective, left_at, is_retired, faults, dropped };
        if let Some(column) = undefined_column(formulation, &debug.point) {
            debug.report("formulation", format_args!("column {column} is undefined at the debug solution"));
            debug.is_retired = true;
        } else if !debug.point.iter().all(|x| x.is_finite()) {
            return Err("a term of the relaxation overflows there, or rounds out of its domain");
        } else if has_cancellation_error(formulation, &debug.point) {
            return Err("a minimum or maximum loses its digits there");
        }
        Ok(debug)
    }

    /// Whether a step that holds globally, or else in the current box, must keep the point.
    fn binds(&self, global: bool) -> bool {
        !self.is_retired && (global || self.left_at.is_none())
    }

    fn report(&mut self, origin: &str, what: std::fmt::Arguments) {
        if self.faults.len() < MOST_FAULTS {
            self.faults.push(format!("{origin}: {what}"));
        }
    }
}

impl Trace for DebugSolution {
    fn bound(&mut self, column: usize, range: Interval, position: Option<usize>, origin: Option<&str>) {
        let (value, miss) = (self.point[column], violation(self.point[column], range));
        // A branching that leaves the point just outside may lead far from it, as beside a pole.
        if !self.binds(position.is_none())
            || miss <= if origin.is_some() { STRICT_LP_FEASIBILITY } else { 0.0 }
        {
            return;
        }
        match origin {
            Some(origin) if miss > DEBUG_MARGIN => {
                self.report(origin, format_args!("column {column} at {value} is confined to {range:?}"));
            }
            Some(origin) if self.dropped.is_none() => {
                self.dropped =
                    Some(format!("{origin} misses it by {miss:.1e}, which is within the tolerance"));
            }
            _ => {}
        }
        match position {
            Some(position) => self.left_at = Some(position),
            None => self.is_retired = true,
        }
    }

    fn backtrack(&mut self, trail_length: usize) {
        self.left_at = self.left_at.filter(|&position| position < trail_length);
    }

    fn cut(&mut self, cut: &Cut, global: bool, origin: &str) {
        let size =
            cut.entries.iter().fold(0.0f64, |size, e| size.max(e.1.abs() * self.point[e.0].abs().max(1.0)));
        let excess = cut.excess(&self.point);
        if self.binds(global) && excess > DEBUG_MARGIN * size {
            self.report(origin, format_args!("the cut {cut:?} is violated by {excess}"));
        }
    }

    fn conflict(&mut self, nogood: &[(usize, Interval)], origin: &str) {
        if self.binds(true) && nogood.iter().all(|&(column, range)| range.contains(self.point[column])) {
            self.report(origin, format_args!("the nogood {nogood:?} is violated"));
        }
    }

    fn objective_bound(&mut self, bound: f64) {
        let objective = self.objective;
        if self.binds(false) && excludes(bound, objective) {
            self.report("LP bound", format_args!("{bound} is above the objective {objective}"));
        }
    }

    fn prune(&mut self, origin: &str) {
        if self.binds(false) {
            self.report(origin, format_args!("the node that holds the debug solution is pruned"));
        }
    }

    fn good_enough(&mut self, objective: f64) {
        self.is_retired |= self.objective > objective - DEBUG_MARGIN * objective.abs().max(1.0);
    }

    fn fork(&self) -> Box<dyn Trace> {
        Box::new(Self { faults: Vec::new(), dropped: None, ..self.clone() })
    }

    fn take_findings(&mut self) -> Findings {
        let (faults, dropped) = (std::mem::take(&mut self.faults), self.dropped.take());
        Findings { faults, dropped, is_retired: self.is_retired }
    }
}

/// Whether doubles cannot hold the lifted `point`: `min` and `max` are a mean and half a distance,
/// which keep no digit of the winner if the loser is far larger.
fn has_cancellation_error(formulation: &Formulation, point: &[f64]) -> bool {
    let is_distance = |column: usize| formulation.term_of(column).is_some_and(Term::is_absolute_value);
    formulation.rows.iter().any(|row| {
        let distances = row.entries.iter().filter(|entry| is_distance(entry.0));
        let size: f64 = distances.map(|&(column, weight)| (weight * point[column]).abs()).sum();
        let defined = row.entries.last().filter(|last| last.1 == -1.0).map_or(0.0, |last| point[last.0]);
        DATA_ROUNDING * size > DEBUG_MARGIN * row.activity(point).abs().max(defined.abs()).max(1.0)
    })
}

/// The first column whose term is undefined at the lifted `point` whichever way its operands round.
fn undefined_column(formulation: &Formulation, point: &[f64]) -> Option<usize> {
    let mut ranges = Vec::with_capacity(point.len());
    for (index, column) in formulation.columns.iter().enumerate() {
        let range = match column.definition {
            Definition::Variable => Interval::point(point[index]),
            Definition::Row(row) => (formulation.summands_of(index).into_iter().flatten())
                .fold(-formulation.rows[row].sides, |sum, &(summand, weight)| sum + ranges[summand] * weight),
            Definition::Term(term) => formulation.terms[term].image(&ranges),
            Definition::Part(..) => Interval::ALL,
        };
        if range.is_empty() {
            return Some(index);
        }
        ranges.push(range);
    }
    None
}

#[cfg(test)]
mod tests {
    use sleuth_model::{Function, Problem, Unary, Variable};
    use sleuth_relax::Options;

    use super::*;

    #[test]
    fn a_formulation_that_is_undefined_at_the_debug_solution_is_a_fault() {
        // What a rewriting that rounds might make of `sqrt(x + y)`.
        let variables = ["x", "y"].map(|name| Variable::continuous(name, Interval::new(0.0, 1.0))).into();
        let mut problem = Problem { variables, ..Problem::default() };
        let terms = [0, 1].map(|index| (problem.graph.variable(index), 1.0));
        let argument = problem.graph.sum(terms, -2e-16);
        let root = problem.graph.unary(Unary::SQRT, argument);
        problem.objective = Function::split(&mut problem.graph, [], root);
        let formulation = Formulation::new(&problem, &[], Options { structure: true });
        let faults = |point: [f64; 2]| DebugSolution::new(&formulation, &point).unwrap().faults;
        assert_eq!(faults([0.0, 0.0]), ["formulation: column 3 is undefined at the debug solution"]);
        assert_eq!(faults([0.0, 0.5]), [""; 0]);
    }
}
