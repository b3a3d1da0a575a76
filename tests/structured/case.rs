//! A structured model, with two feasible points that its generator knows.

use std::ops::RangeInclusive;

use sleuth::{Model, Var};

use crate::formula::Formula;

/// The solver's feasibility tolerance, with room for another order of summation.
const FEASIBILITY_TOLERANCE: f64 = 1.001e-6;
/// The share of a row's terms that its fractional data and its evaluation may be off by.
const ROUNDING: f64 = 2e-13;

pub struct Variable {
    pub bounds: RangeInclusive<f64>,
    pub integer: bool,
}

pub struct Row {
    pub body: Formula,
    pub sides: RangeInclusive<f64>,
}

/// What the construction proves.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Truth {
    #[default]
    PlantedIsOptimal,
    PlantedIsFeasible,
    /// A row asks for an objective below the optimum.
    Infeasible,
}

/// A minimisation of `scale * sum(costs) + extra`.
#[derive(Default)]
pub struct Case {
    pub description: String,
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    pub costs: Vec<Formula>,
    pub scale: f64,
    pub extra: Vec<Formula>,
    /// Whether the solver is given the negated objective to maximise.
    pub maximised: bool,
    pub truth: Truth,
    pub planted: Vec<f64>,
    /// A second feasible point, usually a poor one.
    pub fallback: Vec<f64>,
    /// A continuous variable that only adds to the objective, and is zero at the optimum.
    pub surcharge: Option<usize>,
}

impl Case {
    /// Adds a variable, with its `values` at the planted and at the fallback point.
    pub fn variable(&mut self, bounds: RangeInclusive<f64>, integer: bool, values: [f64; 2]) -> Formula {
        self.variables.push(Variable { bounds, integer });
        self.planted.push(values[0]);
        self.fallback.push(values[1]);
        Formula::Variable(self.variables.len() - 1)
    }

    pub fn continuous(&mut self, bounds: RangeInclusive<f64>, values: [f64; 2]) -> Formula {
        self.variable(bounds, false, values)
    }

    pub fn binary(&mut self, values: [bool; 2]) -> Formula {
        self.variable(0.0..=1.0, true, values.map(f64::from))
    }

    /// The values of `formula` at the planted and at the fallback point.
    pub fn values(&self, formula: &Formula) -> [f64; 2] {
        [formula.value(&self.planted), formula.value(&self.fallback)]
    }

    /// Adds a variable and the equation that makes it equal to `formula`.
    pub fn define(&mut self, bounds: RangeInclusive<f64>, formula: Formula) -> Formula {
        let variable = self.continuous(bounds, self.values(&formula));
        self.equal(formula - &variable, 0.0);
        variable
    }

    pub fn at_most(&mut self, body: Formula, side: f64) {
        self.rows.push(Row { body, sides: f64::NEG_INFINITY..=side });
    }

    pub fn equal(&mut self, body: Formula, side: f64) {
        self.rows.push(Row { body, sides: side..=side });
    }

    /// Adds the tightest row with an integral side that both points meet. An optimum stays one.
    pub fn side_constraint(&mut self, body: Formula) {
        let [planted, fallback] = self.values(&body);
        self.at_most(body, planted.max(fallback).ceil());
    }

    pub fn objective(&self) -> Formula {
        self.costs.iter().sum::<Formula>() * self.scale + self.extra.iter().sum::<Formula>()
    }

    /// The factor between the solver's objective and this one.
    pub fn sign(&self) -> f64 {
        if self.maximised { -1.0 } else { 1.0 }
    }

    pub fn model(&self) -> (Model, Vec<Var>) {
        let mut model = Model::new();
        let mut variables = Vec::new();
        for (index, Variable { bounds, integer }) in self.variables.iter().enumerate() {
            let add = if *integer { Model::integer } else { Model::continuous };
            variables.push(add(&mut model, format!("x{index}"), bounds.clone()));
        }
        for (index, Row { body, sides }) in self.rows.iter().enumerate() {
            model.constrain(format!("r{index}"), body.expression(&variables).within(sides.clone()));
        }
        let optimise = if self.maximised { Model::maximize } else { Model::minimize };
        optimise(&mut model, self.sign() * self.objective().expression(&variables));
        (model, variables)
    }

    /// Whether a solver may call `point` a solution. Bounds and integrality are exact, and a row's
    /// tolerance does not grow with its side. Without a continuous variable, a row has none.
    pub fn tolerates(&self, point: &[f64]) -> bool {
        let is_exact = |(Variable { bounds, integer }, value): (&Variable, &f64)| {
            bounds.contains(value) && (!integer || value.fract() == 0.0)
        };
        let holds = |Row { body, sides }: &Row| {
            let (value, magnitude) = (body.value(point), body.magnitude(point));
            let is_continuous = body.reads(&|index| !self.variables[index].integer);
            let allowed = if is_continuous { FEASIBILITY_TOLERANCE } else { 0.0 } + ROUNDING * magnitude;
            (value - value.clamp(*sides.start(), *sides.end())).abs() <= allowed
        };
        self.variables.iter().zip(point).all(is_exact) && self.rows.iter().all(holds)
    }

    /// How far `point` is from meeting the model exactly.
    pub fn violation(&self, point: &[f64]) -> Violation {
        let mut violation = Violation::default();
        for (Variable { bounds, integer }, &value) in self.variables.iter().zip(point) {
            violation.add(value, bounds, 0.0);
            violation.add(if *integer { value - value.round() } else { 0.0 }, &(0.0..=0.0), 0.0);
        }
        for Row { body, sides } in &self.rows {
            violation.add(body.value(point), sides, 8.0 * f64::EPSILON * body.magnitude(point));
        }
        violation
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Violation {
    /// The largest one, relative to the larger of one and its side.
    pub worst: f64,
    /// The sum of the absolute ones.
    pub total: f64,
}

impl Violation {
    fn add(&mut self, value: f64, range: &RangeInclusive<f64>, rounding_error: f64) {
        let side = value.clamp(*range.start(), *range.end());
        let distance = (value - side).abs() - rounding_error;
        let distance = if value.is_finite() { distance.max(0.0) } else { f64::INFINITY };
        self.worst = self.worst.max(distance / side.abs().max(1.0));
        self.total += distance;
    }
}
