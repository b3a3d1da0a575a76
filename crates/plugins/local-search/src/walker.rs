//! A point with the values of all gates and rows, which moves one variable at a time.

use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth_plugin::tolerance::{LP_FEASIBILITY, NOISE, PLAIN_MISS};
use sleuth_plugin::{Context, Interval};

use crate::circuit::{Circuit, Gate};

const NOWHERE: u32 = u32::MAX;

/// A moment to which moves can be undone.
#[derive(Clone, Copy, Default)]
pub(crate) struct Mark(usize, usize);

pub(crate) struct Walker {
    pub circuit: Arc<Circuit>,
    pub bounds: Vec<Interval>,
    pub sides: Vec<Interval>,
    pub activities: Vec<f64>,
    /// The rows that are outside their sides.
    pub violated: Vec<u32>,
    pub rng: SmallRng,
    values: Vec<f64>,
    /// Per row, its place in `violated`.
    places: Vec<u32>,
    gate_trail: Vec<(u32, f64)>,
    row_trail: Vec<(u32, f64)>,
    /// Per gate, the change that its feeders have sent and it has not yet passed on.
    gate_changes: Vec<f64>,
    row_changes: Vec<f64>,
    changed_rows: Vec<u32>,
    work: usize,
}

impl Walker {
    /// A walker at `point`, rounded and moved into the global bounds, if all is defined there.
    pub fn new(context: &mut dyn Context, point: &[f64]) -> Option<Self> {
        let bounds = (0..point.len()).map(|variable| context.global_bounds(variable)).collect();
        Self::within(Circuit::of(context)?, bounds, point, context.random().to_bits())
    }

    fn within(circuit: Arc<Circuit>, bounds: Vec<Interval>, point: &[f64], seed: u64) -> Option<Self> {
        let (gates, rows) = (circuit.gates.len(), circuit.sides.len());
        let mut walker = Self {
            bounds,
            sides: circuit.sides.clone(),
            activities: vec![0.0; rows],
            violated: Vec::new(),
            rng: SmallRng::seed_from_u64(seed),
            values: vec![0.0; gates],
            places: vec![NOWHERE; rows],
            gate_trail: Vec::new(),
            row_trail: Vec::new(),
            gate_changes: vec![0.0; gates],
            row_changes: vec![0.0; rows],
            changed_rows: Vec::new(),
            work: 0,
            circuit,
        };
        for (j, &value) in point.iter().enumerate() {
            walker.values[j] =
                walker.bounds[j].clamp(if walker.circuit.integer[j] { value.round() } else { value });
        }
        walker.refresh().then_some(walker)
    }

    /// Evaluates everything afresh, which sheds rounding errors. Returns whether all is defined.
    pub fn refresh(&mut self) -> bool {
        let (circuit, variables) = (self.circuit.clone(), self.bounds.len());
        self.commit();
        self.work += 3 * circuit.size();
        self.activities.copy_from_slice(&circuit.constants);
        for (gate, &kind) in circuit.gates.iter().enumerate() {
            if gate >= variables {
                self.values[gate] = if let Gate::Sum(constant) = kind { constant } else { 0.0 };
                self.values[gate] = self.evaluate(gate, kind);
            }
            let value = self.values[gate];
            circuit.feeds.of(gate).iter().for_each(|&(sum, w)| self.gate_changes[sum as usize] += w * value);
            circuit.outputs.of(gate).iter().for_each(|&(row, w)| self.activities[row as usize] += w * value);
        }
        (0..self.sides.len()).for_each(|row| self.classify(row));
        self.values.iter().all(|value| value.is_finite())
    }

    pub fn point(&self) -> &[f64] {
        &self.values[..self.bounds.len()]
    }

    pub fn objective(&self) -> f64 {
        self.activities[self.circuit.objective_row()]
    }

    /// Counts the objective as a violated row while it is above `limit`.
    pub fn limit_objective(&mut self, limit: f64) {
        let row = self.circuit.objective_row();
        self.sides[row].upper = limit;
        self.classify(row);
    }

    /// Books the work done so far, and says whether to go on.
    pub fn may_continue(&mut self, context: &mut dyn Context) -> bool {
        self.work += 10;
        if self.work < 20_000 {
            return true;
        }
        self.settle(context);
        !context.should_stop()
    }

    /// Books the work done so far.
    pub fn settle(&mut self, context: &mut dyn Context) {
        context.charge(std::mem::take(&mut self.work) as u64 * 3 / 2);
    }

    /// How far `activity` lies outside the sides of `row`.
    #[inline]
    pub fn excess(&self, row: usize, activity: f64) -> f64 {
        let excess = (self.sides[row].lower - activity).max(activity - self.sides[row].upper);
        if excess > LP_FEASIBILITY { excess } else { 0.0 }
    }

    pub fn mark(&self) -> Mark {
        Mark(self.gate_trail.len(), self.row_trail.len())
    }

    /// Makes all moves so far final.
    pub fn commit(&mut self) {
        self.gate_trail.clear();
        self.row_trail.clear();
    }

    pub fn undo(&mut self, mark: Mark) {
        self.work += self.gate_trail.len() - mark.0 + 2 * (self.row_trail.len() - mark.1);
        for (gate, value) in self.gate_trail.drain(mark.0..).rev() {
            self.values[gate as usize] = value;
        }
        while self.row_trail.len() > mark.1
            && let Some((row, activity)) = self.row_trail.pop()
        {
            self.activities[row as usize] = activity;
            self.classify(row as usize);
        }
    }

    /// Moves a variable, unless something would become undefined.
    pub fn set(&mut self, variable: usize, value: f64) -> bool {
        let mark = self.mark();
        let defined = self.spread(variable, value);
        while let Some(row) = self.changed_rows.pop() {
            let change = std::mem::take(&mut self.row_changes[row as usize]);
            if defined && change != 0.0 {
                self.row_trail.push((row, self.activities[row as usize]));
                self.activities[row as usize] += change;
                self.classify(row as usize);
                self.work += 2;
            }
        }
        if !defined {
            self.undo(mark);
        }
        defined
    }

    /// The sum of `measure(walker, row, change)` over the rows that a move would change; NaN if
    /// something would become undefined. The walker stays where it is.
    pub fn trial(&mut self, variable: usize, value: f64, measure: impl Fn(&Self, usize, f64) -> f64) -> f64 {
        let mark = self.mark();
        let mut sum = if self.spread(variable, value) { 0.0 } else { f64::NAN };
        self.work += self.changed_rows.len();
        while let Some(row) = self.changed_rows.pop() {
            let change = std::mem::take(&mut self.row_changes[row as usize]);
            if change != 0.0 {
                sum += measure(self, row as usize, change);
            }
        }
        self.undo(mark);
        sum
    }

    /// The value of a member of a violated row that comes nearest to satisfying the row, if a move helps.
    pub fn repair(&mut self, row: usize, (variable, coefficient): (u32, f64)) -> Option<f64> {
        let (variable, activity) = (variable as usize, self.activities[row]);
        let (now, bounds, integer) =
            (self.values[variable], self.bounds[variable], self.circuit.integer[variable]);
        let needed = self.sides[row].clamp(activity) - activity;
        self.work += 5;
        let mut step = needed / coefficient;
        if coefficient.is_nan() {
            if integer && bounds.width() <= 1.0 {
                return Some(bounds.lower + bounds.upper - now).filter(|&other| other != now);
            }
            // Secant steps, from a first one to the side that has room.
            step = if integer { 1.0 } else { PLAIN_MISS * now.abs().max(1.0) };
            step = if now + step > bounds.upper { -step } else { step };
            for _ in 0..if integer { 1 } else { 2 } {
                let change =
                    self.trial(variable, now + step, |_, at, change| if at == row { change } else { 0.0 });
                step = bounds.clamp(now + step * needed / change) - now;
                if !(change.is_normal() && step.is_normal()) {
                    return None;
                }
            }
        }
        if integer {
            let size =
                if self.sides[row].is_point() { step.abs().round() } else { (step.abs() - NOISE).ceil() };
            step = size.max(1.0).copysign(step);
        }
        Some(bounds.clamp(now + step)).filter(|&value| value != now && value.abs() < 1e12)
    }

    /// A random number below `count`.
    #[inline]
    pub fn pick(&mut self, count: usize) -> usize {
        ((u64::from(self.rng.random::<u32>()) * count as u64) >> 32) as usize
    }

    /// Updates the gates, and gathers the rows' changes. Returns whether all is defined.
    fn spread(&mut self, variable: usize, value: f64) -> bool {
        let Self { circuit, values, gate_trail, gate_changes, row_changes, changed_rows, .. } = self;
        let (cone, mut defined, mut work) = (circuit.cones.of(variable), true, 10);
        let mut pass_on = |gate: usize, value: f64, values: &mut [f64], gate_changes: &mut [f64]| {
            let change = value - values[gate];
            if change != 0.0 {
                defined &= value.is_finite();
                gate_trail.push((gate as u32, std::mem::replace(&mut values[gate], value)));
                let (feeds, outputs) = (circuit.feeds.of(gate), circuit.outputs.of(gate));
                feeds.iter().for_each(|&(sum, weight)| gate_changes[sum as usize] += weight * change);
                for &(row, weight) in outputs {
                    if row_changes[row as usize] == 0.0 {
                        changed_rows.push(row);
                    }
                    row_changes[row as usize] += weight * change;
                }
                work += 3 + feeds.len() + outputs.len();
            }
        };
        pass_on(variable, value, values, gate_changes);
        for &gate in cone {
            let value = evaluate(circuit.gates[gate as usize], gate as usize, values, gate_changes);
            pass_on(gate as usize, value, values, gate_changes);
        }
        self.work += work + 2 * cone.len();
        defined
    }

    fn evaluate(&mut self, gate: usize, kind: Gate) -> f64 {
        evaluate(kind, gate, &self.values, &mut self.gate_changes)
    }

    #[inline]
    fn classify(&mut self, row: usize) {
        let place = self.places[row];
        match (self.excess(row, self.activities[row]) > 0.0, place != NOWHERE) {
            (true, false) => {
                self.places[row] = self.violated.len() as u32;
                self.violated.push(row as u32);
            }
            (false, true) => {
                self.violated.swap_remove(place as usize);
                if let Some(&moved) = self.violated.get(place as usize) {
                    self.places[moved as usize] = place;
                }
                self.places[row] = NOWHERE;
            }
            _ => {}
        }
    }
}

/// A gate's new value. A sum uses up the changes that it was sent.
#[inline]
fn evaluate(kind: Gate, gate: usize, values: &[f64], changes: &mut [f64]) -> f64 {
    match kind {
        Gate::Product(a, b) => values[a as usize] * values[b as usize],
        Gate::Sum(_) => values[gate] + std::mem::take(&mut changes[gate]),
        Gate::Unary(function, a) => function.value(values[a as usize]),
        Gate::Binary(function, a, b) => function.value(values[a as usize], values[b as usize]),
    }
}

#[cfg(test)]
mod tests {
    use sleuth_plugin::expression::{Binary, Checker, Scratch, Unary};
    use sleuth_plugin::tools::Structure;
    use sleuth_plugin::{Function, Problem, Row, Variable};

    use super::*;

    /// Minimise `3 x + s y` with `log(s) + s^2 - y <= 9`, where `s = x + 2 y z`.
    fn problem() -> Problem {
        let variables = vec![Variable::integer("", Interval::new(-3.0, 3.0)); 3];
        let mut problem = Problem { variables, ..Problem::default() };
        let graph = &mut problem.graph;
        let [x, y, z] = [0, 1, 2].map(|j| graph.variable(j));
        let product = graph.binary(Binary::Product, y, z);
        let shared = graph.sum([(x, 1.0), (product, 2.0)], 0.0);
        let terms = [Unary::Log, Unary::SQUARE].map(|function| (graph.unary(function, shared), 1.0));
        let (row, objective) = (graph.sum(terms, 0.0), graph.binary(Binary::Product, shared, y));
        let function = Function::split(graph, [(1, -1.0)], row);
        problem.objective = Function::split(graph, [(0, 3.0)], objective);
        problem.rows.push(Row { name: String::new(), function, sides: Interval::at_most(9.0) });
        problem
    }

    #[test]
    fn moves_trials_and_undoing_agree_with_a_full_evaluation() {
        let problem = problem();
        let circuit = Arc::new(Circuit::new(&problem, &Structure::new(&problem)).unwrap());
        let mut walker = Walker::within(circuit, problem.bounds(), &[1.0; 3], 7).unwrap();
        let (checker, mut scratch) = (Checker::new(&problem), Scratch::default());
        for _ in 0..500 {
            let (variable, value) = (walker.pick(3), walker.pick(7) as f64 - 3.0);
            let (mut moved, before, mark) = (walker.point().to_vec(), walker.objective(), walker.mark());
            moved[variable] = value;
            let predicted =
                walker.trial(variable, value, |_, row, change| if row == 1 { change } else { 0.0 });
            let is_defined = moved[0] + 2.0 * moved[1] * moved[2] > 0.0;
            assert_eq!(walker.set(variable, value), is_defined);
            assert!(if is_defined {
                (walker.objective() - before - predicted).abs() < 1e-9
            } else {
                predicted.is_nan()
            });
            if walker.pick(3) == 0 {
                walker.undo(mark);
            }
            let activity = checker.activity(&problem, 0, walker.point(), &mut scratch);
            assert!((walker.activities[0] - activity).abs() < 1e-9);
            assert!(
                (walker.objective() - checker.objective(&problem, walker.point(), &mut scratch)).abs() < 1e-9
            );
            assert_eq!(walker.violated.is_empty(), activity <= 9.0 + LP_FEASIBILITY);
        }
    }
}
