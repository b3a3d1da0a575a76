//! A generated model, and what can be learned about it without the solver.

use std::fmt::{self, Display};

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;
use sleuth::{Model, Var};

use crate::formula::{Formula, Value};

const MOST_ENUMERATED: f64 = 3000.0;
/// The solver's feasibility tolerance, with room for another order of summation.
const TOLERANCE: f64 = 1.001e-6;
/// The solver allows for this relative error in each variable and function, however steep the row is in it.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// In multiples of a row's error, 1e-13 of its terms and side: fractional data may have been printed short.
const PRINTED_DATA: f64 = 500.0;
/// In the same measure, the few machine epsilons by which reading and merging round such data.
const ROUNDED_DATA: f64 = 4.0;

/// What a function of integers that is no polynomial may miss, relatively.
const IRRATIONAL: f64 = 1.001e-10;

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub lower: f64,
    pub upper: f64,
    pub integer: bool,
}

#[derive(Clone)]
pub struct Row {
    pub body: Formula,
    pub lower: f64,
    pub upper: f64,
}

/// A minimisation.
#[derive(Clone)]
pub struct Case {
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    pub objective: Formula,
    pub planted: Vec<f64>,
}

/// How to state a case without changing its solutions.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Form {
    #[default]
    Plain,
    Permuted,
    Maximised,
    /// Rows times powers of two, which keeps them exact.
    Scaled,
}

impl Case {
    /// The model, and its counterpart of each variable.
    pub fn model(&self, form: Form, random: &mut SmallRng) -> (Model, Vec<Var>) {
        let (mut order, mut rows): (Vec<_>, Vec<_>) =
            ((0..self.variables.len()).collect(), self.rows.iter().enumerate().collect());
        if form == Form::Permuted {
            order.shuffle(random);
            rows.shuffle(random);
        }
        let mut model = Model::new();
        let mut added = Vec::new();
        for index in order {
            let (Variable { lower, upper, integer }, name) = (self.variables[index], format!("x{index}"));
            let add = if integer { Model::integer } else { Model::continuous };
            added.push((index, add(&mut model, name, lower..=upper)));
        }
        added.sort_by_key(|entry| entry.0);
        let variables: Vec<Var> = added.into_iter().map(|entry| entry.1).collect();
        for (index, row) in rows {
            let factor =
                if form == Form::Scaled { [-1.0, 8.0, -64.0][random.random_range(0..3)] } else { 1.0 };
            let (a, b) = (factor * row.lower, factor * row.upper);
            model.constrain(
                format!("r{index}"),
                (factor * row.body.expression(&variables)).within(a.min(b)..=a.max(b)),
            );
        }
        let objective = self.objective.expression(&variables);
        if form == Form::Maximised {
            model.maximize(-objective)
        } else {
            model.minimize(objective)
        }
        (model, variables)
    }

    fn is_in_box(&self, point: &[f64]) -> bool {
        self.variables.iter().zip(point).all(|(variable, &x)| {
            (variable.lower..=variable.upper).contains(&x) && (!variable.integer || x.fract() == 0.0)
        })
    }

    /// Whether a solver may call `point` a solution. Bounds and integrality are exact. Beyond its rounding
    /// error, a row may miss by the tolerance times its continuous terms, or times its entry of `units` if
    /// that is less.
    pub fn tolerates(&self, point: &[f64], units: &[f64]) -> bool {
        let blur = |part: &Formula| {
            if part.reads(&|j| !self.variables[j].integer) {
                TOLERANCE
            } else if part.is_polynomial() {
                0.0
            } else {
                IRRATIONAL
            }
        };
        self.is_in_box(point)
            && self.rows.iter().zip(units).all(|(row, unit)| {
                let Value { value, error } = row.body.value(point);
                let miss = (row.lower - value).max(value - row.upper);
                let relative = row.body.blurred_value(point, &blur).error + PRINTED_DATA * error;
                let rounding = row.body.blurred_value(point, &|_| ROUNDING).error + ROUNDED_DATA * error;
                value.is_finite() && !(miss > relative.min(TOLERANCE * unit) + rounding)
            })
    }

    /// The objective, at its largest, of a point that no solver may lose: it is feasible but for
    /// rounding, and rounding is far below the tolerance there.
    pub fn certain_objective(&self, point: &[f64]) -> Option<f64> {
        let holds = |row: &Row| {
            let Value { value, error } = row.body.value(point);
            let miss = (row.lower - value).max(value - row.upper);
            // The estimate is generous, and random steps would use all of it to leave the feasible set.
            miss <= -error || (miss <= 0.25 * error && error <= 1e-9 * value.abs().max(1.0))
        };
        let Value { value, error } = self.objective.value(point);
        let sound = (value + error).is_finite() && self.is_in_box(point) && self.rows.iter().all(holds);
        sound.then_some(value + error)
    }

    /// Whether it has so few points that [`Case::explore`] tries them all.
    pub fn is_enumerable(&self) -> bool {
        let count = |v: &Variable| if v.integer { v.upper - v.lower + 1.0 } else { f64::INFINITY };
        self.variables.iter().map(count).product::<f64>() <= MOST_ENUMERATED
    }

    /// The best certain point, by enumeration or else by random steps from `start`.
    pub fn explore(&self, start: &[f64], random: &mut SmallRng) -> (f64, Vec<f64>) {
        self.explore_by(&|point| self.certain_objective(point), start, random)
    }

    /// The same, with `certain` in the place of [`Case::certain_objective`].
    pub fn explore_by(
        &self,
        certain: &dyn Fn(&[f64]) -> Option<f64>,
        start: &[f64],
        random: &mut SmallRng,
    ) -> (f64, Vec<f64>) {
        let mut best = (certain(start).unwrap_or(f64::INFINITY), start.to_vec());
        let offer = |best: &mut (f64, Vec<f64>), point: Vec<f64>| {
            if let Some(objective) = certain(&point).filter(|&objective| objective < best.0) {
                *best = (objective, point);
            }
        };
        if self.is_enumerable() {
            let mut point: Vec<f64> = self.variables.iter().map(|variable| variable.lower).collect();
            loop {
                offer(&mut best, point.clone());
                let Some(at) = (0..point.len()).find(|&j| point[j] < self.variables[j].upper) else {
                    return best;
                };
                point[at] += 1.0;
                (0..at).for_each(|j| point[j] = self.variables[j].lower);
            }
        }
        for _ in 0..150 {
            let (mut point, reach) = (best.1.clone(), 10f64.powi(random.random_range(-3..=2)));
            for (x, variable) in point.iter_mut().zip(&self.variables) {
                let step = if random.random() { reach * random.random_range(-1.0..1.0) } else { 0.0 };
                *x = if variable.integer { (*x + step).round() } else { *x + step }
                    .clamp(variable.lower, variable.upper);
            }
            // Where a row is flat, a step can leave it unnoticed: `1 - x^6 = 1` rounds to true at 0.001.
            let is_kept = |row: &Row| {
                let Value { value, error } = row.body.value(&point);
                (row.lower + error..=row.upper - error).contains(&value)
                    || !row.body.reads(&|j| point[j] != best.1[j])
            };
            if self.rows.iter().all(is_kept) {
                offer(&mut best, point);
            }
        }
        best
    }

    /// The cases that are one step simpler. The first ones lack the row of their position.
    /// A simpler row keeps its slack at the planted point.
    pub fn simpler(&self) -> Vec<Self> {
        let with_rows = |rows| Self { rows, ..self.clone() };
        let without = |at: usize| with_rows([&self.rows[..at], &self.rows[at + 1..]].concat());
        let mut found: Vec<Self> = (0..self.rows.len()).map(without).collect();
        found
            .extend(self.objective.simpler().into_iter().map(|objective| Self { objective, ..self.clone() }));
        for (at, row) in self.rows.iter().enumerate() {
            let old = row.body.value(&self.planted).value;
            for body in row.body.simpler() {
                let (new, mut rows) = (body.value(&self.planted).value, self.rows.clone());
                rows[at] = Row { body, lower: new + (row.lower - old), upper: new + (row.upper - old) };
                found.extend(new.is_finite().then(|| with_rows(rows)));
            }
        }
        found
    }
}

impl Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut text = format!("  minimize {}\n", self.objective);
        for Row { body, lower, upper } in &self.rows {
            text += &format!("  {body} in {lower:?}..={upper:?}\n");
        }
        write!(out, "{text}")?;
        for (index, Variable { lower, upper, integer }) in self.variables.iter().enumerate() {
            if text.contains(&format!("x{index}")) {
                writeln!(
                    out,
                    "  x{index} in {lower:?}..={upper:?}{}",
                    if *integer { ", integer" } else { "" }
                )?;
            }
        }
        Ok(())
    }
}
