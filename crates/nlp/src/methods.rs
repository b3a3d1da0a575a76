//! The ways from a start to a local optimum.

use crate::flat::Flat;
use crate::interior::{self, Options, Record, Solution, push_inside};
use crate::ldl::Ldl;
use crate::meter::Meter;
use crate::program::{Program, Structure};
use crate::sequential::descend;
use crate::{FEASIBLE, Status};

/// How to solve. On a nonconvex problem each reaches optima, and succeeds on models, that the others miss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The interior-point method.
    Interior,
    /// A projection on the rows, and the interior-point method from there.
    Projected,
    /// Successive linear programming. It gives no multipliers, and never the status [`Status::Optimal`].
    Sequential,
}

/// A reduced problem, and what a method needs to work on it.
pub(crate) struct Task<'a, 'm> {
    pub program: &'a mut dyn Program,
    pub structure: &'a Structure,
    pub options: &'a Options,
    pub ldl: &'a mut Ldl,
    pub meter: &'a mut Meter<'m>,
}

impl Task<'_, '_> {
    /// `start` lies within the bounds, and `inner` near it, strictly inside them and the functions' domains.
    pub fn solve(&mut self, method: Method, start: Vec<f64>, inner: Vec<f64>) -> Solution {
        match method {
            Method::Interior => self.interior(&inner, self.options.warm),
            Method::Projected => {
                let mut projected = self.project(&inner);
                if projected.status != Status::Feasible || self.structure.feasibility_only {
                    return projected;
                }
                let solution = self.interior(&self.warm_start(&projected.best.point), true);
                projected.iterations = solution.iterations;
                let is_better = solution.status == Status::Optimal
                    || (solution.best.violation <= FEASIBLE
                        && solution.best.objective < projected.best.objective);
                if is_better { solution } else { projected }
            }
            Method::Sequential => {
                let start = self.record(start);
                let mut point = if start.violation.is_finite() { start.point } else { inner };
                // An interrupted descent leaves a point as well.
                _ = descend(self.program, self.structure, &mut point, self.options.iterations, self.meter);
                let best = self.record(point);
                if best.violation <= FEASIBLE {
                    return Solution { status: Status::Feasible, best, iterations: 0 };
                }
                self.project(&best.point)
            }
        }
    }

    fn interior(&mut self, start: &[f64], warm: bool) -> Solution {
        let options = Options { warm, ..*self.options };
        interior::solve(self.program, self.structure, start, &options, self.ldl, self.meter)
    }

    /// Meets the rows near `point`, whatever becomes of the objective.
    fn project(&mut self, point: &[f64]) -> Solution {
        let (start, options) = (self.warm_start(point), Options { warm: true, ..*self.options });
        let (mut flat, structure) = Flat::new(self.program, self.structure);
        let Solution { status, best, iterations } =
            interior::solve(&mut flat, &structure, &start, &options, self.ldl, self.meter);
        let best = self.record(best.point);
        Solution {
            status: if best.violation <= FEASIBLE { Status::Feasible } else { status },
            best,
            iterations,
        }
    }

    fn warm_start(&self, point: &[f64]) -> Vec<f64> {
        let (Structure { lower, upper, .. }, push) =
            (self.structure, Options { warm: true, ..*self.options }.push());
        point.iter().enumerate().map(|(j, &value)| push_inside(value, lower[j], upper[j], push)).collect()
    }

    fn record(&mut self, point: Vec<f64>) -> Record {
        let mut rows = vec![0.0; self.structure.row_lower.len()];
        let objective = self.program.values(&point, &mut rows);
        self.meter.add(self.program.take_work());
        let violation = if objective.is_finite() { self.structure.violation(&rows) } else { f64::INFINITY };
        Record { point, objective, violation, duals: vec![0.0; rows.len()] }
    }
}
