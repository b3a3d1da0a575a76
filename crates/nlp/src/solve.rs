//! One solve: reduce, run a method, and carry the result back.

use sleuth_model::Interval;

use crate::compiled::Expansion;
use crate::interior::Options;
use crate::layout::{Goal, build};
use crate::meter::Meter;
use crate::methods::{Method, Task};
use crate::reduce::{Ended, Reduction};
use crate::rows::Rows;
use crate::start::first_iterate;
use crate::{FEASIBLE, Nlp, Objective, Outcome, Request, Status};

/// The weighted squares or distances of an objective.
type Centred<'a> = &'a [(usize, f64, f64)];

/// An objective to minimise.
struct Minimand<'a> {
    function: &'a Expansion,
    squares: Centred<'a>,
    distances: Centred<'a>,
}

impl Nlp {
    /// Looks for a local optimum. The same request always gives the same outcome, unless `stop` ends it.
    ///
    /// # Panics
    /// If `bounds` or `start` does not have one entry for each variable.
    pub fn solve(&mut self, request: &Request) -> Outcome {
        self.solve_by(Method::Interior, request)
    }

    /// The same, by any method.
    pub fn solve_by(&mut self, method: Method, request: &Request) -> Outcome {
        let count = self.problem.domains.len();
        assert!(
            request.bounds.len() == count && request.start.len() == count,
            "a request needs bounds and a start for each variable"
        );
        let Self { problem, folder, ldl } = self;
        let separable;
        let (minimand, sign) = match request.objective {
            Objective::Model => {
                (Minimand { function: &problem.objective, squares: &[], distances: &[] }, problem.sign)
            }
            Objective::Separable { linear, squares, distances } => {
                separable = Expansion { linear: linear.to_vec(), ..Expansion::default() };
                (Minimand { function: &separable, squares, distances }, 1.0)
            }
        };
        let mut meter = Meter::new(request.work, request.stop);
        meter.add(2000 + 20 * count + 10 * problem.rows.len());
        let mut outcome = Outcome {
            status: Status::Failed,
            point: request.start.iter().map(|&value| if value.is_finite() { value } else { 0.0 }).collect(),
            objective: f64::NAN,
            violation: f64::INFINITY,
            duals: vec![0.0; problem.rows.len()],
            iterations: 0,
            work: 0,
        };
        let mut job = Job { problem, folder, ldl, minimand: &minimand, meter: &mut meter };
        let ending = job.run(method, request, &mut outcome);

        let (point, scratch) = (&outcome.point, &mut folder.scratch);
        let squares = minimand
            .squares
            .iter()
            .map(|&(variable, weight, centre)| weight * (point[variable] - centre).powi(2));
        let distances = minimand
            .distances
            .iter()
            .map(|&(variable, weight, centre)| weight * (point[variable] - centre).abs());
        outcome.objective =
            sign * (problem.value(minimand.function, point, scratch) + squares.chain(distances).sum::<f64>());
        if outcome.objective.is_finite() && !request.bounds.iter().any(|bounds| bounds.is_empty()) {
            outcome.violation = problem.violation(point, scratch);
        }
        outcome.duals.iter_mut().for_each(|dual| *dual *= sign);
        outcome.status = match (ending, outcome.violation <= FEASIBLE) {
            (Ok(Status::Optimal), true) => Status::Optimal,
            (_, true) => Status::Feasible,
            (Ok(Status::Infeasible) | Err(Ended::Infeasible), false) => Status::Infeasible,
            (Ok(Status::Limit) | Err(Ended::Interrupted), false) => Status::Limit,
            (Ok(_), false) => Status::Failed,
        };
        meter.add(problem.rows.iter().map(|row| problem.work(row)).sum());
        outcome.work = meter.used;
        outcome
    }
}

struct Job<'a, 'm> {
    problem: &'a crate::compiled::Compiled,
    folder: &'a mut crate::fold::Folder,
    ldl: &'a mut crate::ldl::Ldl,
    minimand: &'a Minimand<'a>,
    meter: &'a mut Meter<'m>,
}

impl Job<'_, '_> {
    /// Writes the outcome's point, duals and iterations, and says how the method ended.
    fn run(&mut self, method: Method, request: &Request, outcome: &mut Outcome) -> Result<Status, Ended> {
        let problem = self.problem;
        let mut reduction = Reduction::new(problem, request.bounds);
        let reduced = reduction.run(problem, self.minimand.function, self.folder, self.meter);
        let bounds = &reduction.bounds;
        for (value, bounds) in outcome.point.iter_mut().zip(bounds).filter(|(_, bounds)| !bounds.is_empty()) {
            *value = bounds.clamp(*value);
        }
        reduced?;
        let mut rows = Rows::new(problem, &reduction, self.folder, self.meter)?;
        let mut goal = self.goal(bounds, &mut rows)?;
        goal.offset += rows.absorb_slacks(problem, bounds, &mut goal.costs);
        let (structure, mut reduced) = build(problem, bounds, &rows, &goal, &outcome.point, self.meter)?;

        let mut status = Status::Optimal;
        let mut duals = Vec::new();
        if !structure.lower.is_empty() {
            let options = Options { iterations: request.iterations, warm: request.warm };
            let given: Vec<f64> = reduced.variables.iter().map(|&variable| outcome.point[variable]).collect();
            let inner = first_iterate(&problem.graph, &structure, &mut reduced, &goal, &options, self.meter)?;
            let start = given.iter().chain(&inner[given.len()..]).copied().collect();
            let (program, structure, options) = (&mut reduced, &structure, &options);
            let mut task = Task { program, structure, options, ldl: self.ldl, meter: self.meter };
            let solution = task.solve(method, start, inner);
            reduced.load(&solution.best.point);
            (status, duals, outcome.iterations) = (solution.status, solution.best.duals, solution.iterations);
        }
        outcome.point = reduced.point;
        let (point, scratch) = (&mut outcome.point, &mut self.folder.scratch);
        rows.recover_point(problem, bounds, point, scratch);
        rows.recover_duals(&duals, &mut outcome.duals);
        if reduction.has_tightened() {
            let mut slopes = vec![0.0; point.len()];
            problem.add_gradient(self.minimand.function, 1.0, point, scratch, &mut slopes);
            for &(variable, weight, centre) in self.minimand.squares {
                slopes[variable] += 2.0 * weight * (point[variable] - centre);
            }
            for &(variable, weight, centre) in self.minimand.distances {
                slopes[variable] += weight * ((point[variable] - centre) / FEASIBLE).clamp(-1.0, 1.0);
            }
            reduction.recover_duals(problem, point, slopes, &mut outcome.duals, scratch);
        }
        Ok(status)
    }

    /// Folds the objective, and counts its nonlinear variables in `rows`.
    fn goal(&mut self, bounds: &[Interval], rows: &mut Rows) -> Result<Goal, Ended> {
        self.meter.charge(self.folder.fold(self.problem, self.minimand.function, bounds))?;
        let folded = &self.folder.folded;
        if !folded.constant.is_finite() {
            return Err(Ended::Infeasible);
        }
        rows.count_terms(self.problem, folded);
        let mut goal = Goal {
            offset: folded.constant,
            costs: vec![0.0; bounds.len()],
            terms: folded.terms.clone(),
            squares: Vec::new(),
            distances: Vec::new(),
        };
        folded.linear.iter().for_each(|&(variable, cost)| goal.costs[variable] = cost);
        let matters = |term: &&(usize, f64, f64)| term.1 != 0.0 && !bounds[term.0].is_point();
        for &square in self.minimand.squares.iter().filter(matters) {
            rows.appearances[square.0] += 2;
            goal.squares.push(square);
        }
        for &(variable, weight, centre) in self.minimand.distances.iter().filter(matters) {
            let slope = if centre >= bounds[variable].upper { -weight } else { weight };
            goal.costs[variable] += slope;
            goal.offset -= slope * centre;
            if bounds[variable].lower < centre && centre < bounds[variable].upper {
                rows.appearances[variable] += 2;
                goal.distances.push((variable, weight, centre));
            }
        }
        Ok(goal)
    }
}
