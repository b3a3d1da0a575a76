//! Penalty successive linear programming (Zhang, Kim and Lasdon 1985).
//!
//! It is quick where the optimum lies at or near a vertex, as in pooling and blending. It also stays
//! nearer to its start than the interior-point method, which first makes for the centre.

use sleuth_lp::{Limits, Lp, Status};
use sleuth_model::tolerance::interior::TARGET_VIOLATION;
use sleuth_model::tolerance::{LP_FEASIBILITY, NEGLIGIBLE};

use crate::interior::DIVERGED;
use crate::ldl::largest;
use crate::meter::{Interrupted, Meter};
use crate::program::{Program, Structure};

/// The share of a variable's range that its first step may cover.
const FIRST_RADIUS: f64 = 0.3;
/// A variable's range counts as at most this many times its size.
const WIDEST: f64 = 1e3;
/// The descent ends once a step promises less than this share of the objective.
const LEAST_GAIN: f64 = 1e-4;
/// Or else after this share of the work, which leaves the rest for meeting the rows.
const LAST_CALL: f64 = 0.6;
/// A step leaves a violation of the order of its square, so the last steps shrink by this factor.
const CLOSING: f64 = 0.25;
const CLOSING_STEPS: usize = 15;
/// The factor on the penalties in those steps.
const CLOSING_PRICE: f64 = 30.0;
/// So many steps in a row that do not meet the linearised rows mean that there is no solution nearby.
const PATIENCE: usize = 20;
/// A unit of the LP's work takes as long as this many of ours.
const LP_UNIT: u64 = 2;

struct Descent<'a, 'm> {
    program: &'a mut dyn Program,
    structure: &'a Structure,
    meter: &'a mut Meter<'m>,
    /// The variables, and then two elastic columns for each row.
    lp: Lp,
    objective: f64,
    rows: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    /// Per row, the places of its entries in `jacobian`, and the price of missing it.
    entries: Vec<Vec<usize>>,
    penalties: Vec<f64>,
    /// Per row, the weight of its miss in the merit: a little more than its recent multipliers (Powell 1978).
    weights: Vec<f64>,
    /// The variables of the Hessian. Only their steps make the linearisation wrong.
    nonlinear: Vec<usize>,
    /// Per variable, the longest step that it may take, and the last that it took.
    radii: Vec<f64>,
    steps: Vec<f64>,
    /// Whether all that is left to do is to meet the rows.
    is_closing: bool,
}

/// Moves `point`, at which all functions are defined, towards a local optimum. It may end off the rows.
pub(crate) fn descend(
    program: &mut dyn Program,
    structure: &Structure,
    point: &mut Vec<f64>,
    iterations: usize,
    meter: &mut Meter,
) -> Result<(), Interrupted> {
    let mut descent = Descent::new(program, structure, point, meter);
    let mut elastic_steps = 0;
    for _ in 0..iterations {
        let Some(promise) = descent.step(point)? else { return Ok(()) };
        elastic_steps = if descent.raise_penalties() { elastic_steps + 1 } else { 0 };
        if elastic_steps >= PATIENCE {
            return Ok(());
        }
        let is_flat = elastic_steps == 0 && promise <= LEAST_GAIN * descent.objective.abs() + NEGLIGIBLE;
        if is_flat || largest(point) > DIVERGED || descent.meter.share() > LAST_CALL {
            break;
        }
    }
    descent.penalties.iter_mut().for_each(|penalty| *penalty *= CLOSING_PRICE);
    descent.is_closing = true;
    for _ in 0..CLOSING_STEPS {
        if structure.violation(&descent.rows) <= TARGET_VIOLATION || descent.step(point)?.is_none() {
            break;
        }
        let has_missed = descent.raise_penalties();
        descent.shrink(if has_missed { 1.0 } else { CLOSING });
    }
    Ok(())
}

impl<'a, 'm> Descent<'a, 'm> {
    fn new(
        program: &'a mut dyn Program,
        structure: &'a Structure,
        point: &[f64],
        meter: &'a mut Meter<'m>,
    ) -> Self {
        let (variables, count) = (point.len(), structure.row_lower.len());
        let mut nonlinear: Vec<_> =
            structure.hessian.iter().flat_map(|&(a, b)| [a as usize, b as usize]).collect();
        nonlinear.sort_unstable();
        nonlinear.dedup();
        let mut radii: Vec<_> = point.iter().map(|x| WIDEST * WIDEST * x.abs().max(1.0)).collect();
        for &j in &nonlinear {
            let (width, size) = (structure.upper[j] - structure.lower[j], point[j].abs().max(1.0));
            radii[j] = FIRST_RADIUS * if width <= WIDEST * size { width } else { size };
        }
        let (mut entries, mut lp) = (vec![Vec::new(); count], Lp::new());
        structure.jacobian.iter().enumerate().for_each(|(at, entry)| entries[entry.0 as usize].push(at));
        (0..variables + 2 * count).for_each(|_| _ = lp.add_column(0.0, 0.0, f64::INFINITY));
        let mut rows = vec![0.0; count];
        let mut descent = Self {
            objective: program.values(point, &mut rows),
            program,
            structure,
            meter,
            lp,
            rows,
            gradient: vec![0.0; variables],
            jacobian: vec![0.0; structure.jacobian.len()],
            entries,
            penalties: Vec::new(),
            weights: vec![0.0; count],
            nonlinear,
            radii,
            steps: vec![0.0; variables],
            is_closing: false,
        };
        descent.linearise(point);
        let steepest = largest(&descent.gradient);
        descent.penalties = vec![if steepest > 0.0 { steepest } else { 1.0 }; count];
        descent
    }

    /// Gives the LP the tangents at `point`.
    fn linearise(&mut self, point: &[f64]) {
        let Self { structure, jacobian, gradient, lp, .. } = self;
        let before = jacobian.clone();
        self.program.derivatives(point, gradient, jacobian);
        gradient.iter_mut().chain(jacobian.iter_mut()).filter(|s| !s.is_finite()).for_each(|s| *s = 0.0);
        gradient.iter().enumerate().for_each(|(j, &slope)| lp.set_cost(j, slope));
        for (row, places) in self.entries.iter().enumerate() {
            let entries = places.iter().map(|&at| (structure.jacobian[at].1 as usize, jacobian[at]));
            let mut entries: Vec<_> = entries.filter(|entry| entry.1.abs() > NEGLIGIBLE).collect();
            let constant = self.rows[row] - entries.iter().map(|&(j, slope)| slope * point[j]).sum::<f64>();
            let (lower, upper) = (structure.row_lower[row] - constant, structure.row_upper[row] - constant);
            entries.extend([(point.len() + 2 * row, 1.0), (point.len() + 2 * row + 1, -1.0)]);
            if row == lp.rows() {
                lp.add_row(&entries, lower, upper);
            } else if places.iter().any(|&at| before[at] != jacobian[at]) {
                lp.replace_row(row, &entries, lower, upper);
            } else {
                lp.set_sides(row, lower, upper);
            }
        }
        self.meter.add(self.program.take_work() + 20 * jacobian.len());
    }

    fn merit(&self, objective: f64, rows: &[f64]) -> f64 {
        let price = |(row, &value): (usize, &f64)| self.weights[row] * self.structure.miss(row, value).abs();
        objective + rows.iter().enumerate().map(price).sum::<f64>()
    }

    /// Solves the LP around `point`, and moves there if that lowers the merit. Returns the fall in merit
    /// that the LP promised, or `None` if it failed.
    fn step(&mut self, point: &mut Vec<f64>) -> Result<Option<f64>, Interrupted> {
        let Some(trial) = self.solve_lp(point)? else { return Ok(None) };
        for (weight, dual) in self.weights.iter_mut().zip(self.lp.duals()) {
            *weight = (1.1 * dual.abs()).max(0.5 * (*weight + dual.abs()));
        }
        let (merit, mut rows) = (self.merit(self.objective, &self.rows), self.rows.clone());
        let rise: f64 = (0..point.len()).map(|j| self.gradient[j] * (trial[j] - point[j])).sum();
        let misses = self.lp.primal()[point.len()..].chunks(2).map(|pair| pair[0] + pair[1]);
        let price: f64 = misses.zip(&self.weights).map(|(miss, weight)| miss * weight).sum();
        let promise = merit - (self.objective + rise + price);
        let objective = self.program.values(&trial, &mut rows);
        self.meter.add(self.program.take_work() + 10 * (rows.len() + trial.len()));
        let gain = merit - self.merit(objective, &rows);
        if !(gain.is_finite() && (gain >= 0.0 || self.is_closing)) {
            self.shrink(0.5);
            return Ok(Some(promise));
        }
        for &j in &self.nonlinear {
            let step = trial[j] - point[j];
            // A variable that swings has its optimum between the vertices.
            if step * std::mem::replace(&mut self.steps[j], step) < 0.0 && step.abs() > 0.99 * self.radii[j] {
                self.radii[j] *= 0.5;
            } else if step.abs() > 0.99 * self.radii[j] && gain > 0.5 * promise {
                self.radii[j] *= 1.5;
            }
        }
        if gain < 0.25 * promise && !self.is_closing {
            self.shrink(0.6);
        }
        (*point, self.objective, self.rows) = (trial, objective, rows);
        self.linearise(point);
        Ok(Some(promise))
    }

    fn solve_lp(&mut self, point: &[f64]) -> Result<Option<Vec<f64>>, Interrupted> {
        let Self { structure, lp, meter, .. } = self;
        for (j, (x, radius)) in point.iter().zip(&self.radii).enumerate() {
            lp.set_bounds(j, structure.lower[j].max(x - radius), structure.upper[j].min(x + radius));
        }
        for (elastic, column) in (point.len()..lp.columns()).enumerate() {
            lp.set_cost(column, self.penalties[elastic / 2]);
        }
        let before = lp.work();
        let stop = |work: u64| meter.would_stop(LP_UNIT * (work - before));
        let status = lp.solve(&Limits { stop: Some(&stop), ..Limits::default() });
        meter.add((LP_UNIT * (lp.work() - before)) as usize);
        meter.poll()?;
        let within = |j: usize| lp.primal()[j].max(structure.lower[j]).min(structure.upper[j]);
        Ok((status == Status::Optimal).then(|| (0..point.len()).map(within).collect()))
    }

    fn shrink(&mut self, factor: f64) {
        self.nonlinear.iter().for_each(|&j| self.radii[j] *= factor);
    }

    /// Raises the price of each row that the last LP chose to miss. Returns whether there was one.
    fn raise_penalties(&mut self) -> bool {
        let (elastics, mut has_missed) = (self.lp.primal()[self.radii.len()..].chunks(2), false);
        for (penalty, _) in
            self.penalties.iter_mut().zip(elastics).filter(|e| e.1[0] + e.1[1] > LP_FEASIBILITY)
        {
            (*penalty, has_missed) = (2.0 * *penalty, true);
        }
        has_missed
    }
}
