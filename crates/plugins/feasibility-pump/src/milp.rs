//! Rounding by a MILP over an outer approximation.

use sleuth_plugin::expression::{Scratch, Tape};
use sleuth_plugin::tolerance::{CLEAR_DISTANCE, LP_ERROR};
use sleuth_plugin::{Function, HeuristicContext, Interval, Problem, Row, SubLimits, Variable};

/// The LP relaxation with its integers, and the rows added to it since.
pub(crate) struct Milp {
    problem: Problem,
}

impl Milp {
    /// The outer approximation of the global box.
    pub fn new(context: &mut dyn HeuristicContext) -> Self {
        context.leave_node();
        let problem = context.outer_approximation();
        context.charge(20 * problem.rows.iter().map(|row| row.function.linear.len() as u64).sum::<u64>());
        Self { problem }
    }

    pub fn add_row(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, sides: Interval) {
        self.problem.rows.push(Row { name: String::new(), function: Function::linear(terms), sides });
    }

    /// Asks for an objective that is clearly better than the incumbent's, if there is one.
    pub fn demand_improvement(&mut self, context: &mut dyn HeuristicContext) {
        let cutoff = context.cutoff();
        if cutoff.is_finite() {
            let room = (cutoff - context.node_bound()).clamp(0.0, cutoff.abs());
            let Function { linear, constant, .. } = self.problem.objective.clone();
            self.add_row(linear, Interval::at_most(cutoff - constant - 0.3 * context.random() * room));
        }
    }

    /// Adds the tangents of the rows that are tight at `point`. They are valid if the rows are convex.
    pub fn add_tangents(&mut self, context: &mut dyn HeuristicContext, point: &[f64]) {
        let (problem, mut scratch) = (context.problem(), Scratch::default());
        for Row { function, sides, .. } in &problem.rows {
            let Some(tape) = function.nonlinear.map(|root| Tape::new(&problem.graph, root)) else { continue };
            context.charge(50 * tape.size() as u64);
            let mut slopes = vec![0.0; tape.variables().len()];
            let Some(value) = tape.gradient(point, &mut scratch, &mut slopes) else { continue };
            let activity = value + function.affine_value(point);
            let is_slack =
                sides.contains(activity - CLEAR_DISTANCE) && sides.contains(activity + CLEAR_DISTANCE);
            if !is_slack && !sides.is_point() && slopes.iter().all(|slope| slope.abs() < 1e7) {
                let slopes = tape.variables().iter().copied().zip(slopes);
                let terms: Vec<_> = slopes.chain(function.linear.iter().copied()).collect();
                let shift = terms.iter().map(|&(j, slope)| slope * point[j]).sum::<f64>() - activity;
                self.add_row(terms, *sides + Interval::point(shift));
            }
        }
    }

    /// Adds the estimators that a solution of the MILP violates.
    pub fn cut_off(&mut self, context: &mut dyn HeuristicContext, solution: &[f64]) {
        let cuts = context.outer_cuts(solution);
        context.count("cuts", cuts.len() as u64);
        self.problem.rows.extend(cuts);
    }

    /// Excludes the assignment of `integers` in `point`. If some lie between their bounds, which no
    /// single row can exclude, one of them is sent to a random side.
    pub fn exclude(&mut self, context: &mut dyn HeuristicContext, integers: &[usize], point: &[f64]) {
        let sign = |j: usize| match (self.problem.variables[j].bounds, point[j].round()) {
            (bounds, value) if value <= bounds.lower => Some(1.0),
            (bounds, value) if value >= bounds.upper => Some(-1.0),
            _ => None,
        };
        let mut terms: Vec<_> = integers.iter().filter_map(|&j| Some((j, sign(j)?))).collect();
        let inner: Vec<_> = integers.iter().copied().filter(|&j| sign(j).is_none()).collect();
        if !inner.is_empty() {
            let variable = inner[sleuth_plugin::tools::pick(context, inner.len())];
            terms.push((variable, if context.random() < 0.5 { 1.0 } else { -1.0 }));
        }
        let now: f64 = terms.iter().map(|&(j, sign)| sign * point[j].round()).sum();
        self.add_row(terms, Interval::at_least(now + 1.0));
    }

    /// A solution with a small weighted L1 distance from `target`, over the variables in `weights`.
    /// The auxiliary variables follow the problem's own.
    pub fn nearest(
        &self,
        context: &mut dyn HeuristicContext,
        weights: &[(usize, f64)],
        target: &[f64],
        nodes: u64,
    ) -> Option<Vec<f64>> {
        let (mut milp, mut costs) = (Self { problem: self.problem.clone() }, Vec::new());
        for &(j, weight) in weights {
            let Variable { bounds, integer, .. } = milp.problem.variables[j];
            let value = bounds.clamp(target[j]);
            if integer && bounds.width() <= 1.0 {
                costs.push((j, weight * (bounds.lower + bounds.upper - 2.0 * value)));
            } else if value - bounds.lower < LP_ERROR || bounds.upper - value < LP_ERROR {
                costs.push((j, if value - bounds.lower < LP_ERROR { weight } else { -weight }));
            } else {
                // |x - t| = 2 max(x - t, 0) - (x - t)
                let excess = milp.problem.variables.len();
                milp.problem.variables.push(Variable::continuous("", Interval::NONNEGATIVE));
                milp.add_row([(j, 1.0), (excess, -1.0)], Interval::at_most(value));
                costs.extend([(excess, 2.0 * weight), (j, -weight)]);
            }
        }
        milp.problem.objective = Function::linear(costs);
        let mut limits = SubLimits::nodes(nodes);
        limits.stall_nodes = 20;
        let mut point = context.solve(&milp.problem, &limits).solutions.into_iter().next()?.point;
        point.truncate(self.problem.variables.len());
        Some(point)
    }
}
