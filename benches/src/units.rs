//! A model in other units: its rows, continuous variables and objective times powers of ten.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth_model::{ExprId, Function, Graph, Interval, Logic, Node, Problem, Row};

const LARGEST_EXPONENT: i32 = 12;

/// What can be scaled.
#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Part {
    Rows,
    Variables,
    Objective,
}

/// The factors for one model.
pub struct Units {
    /// A variable is this times its restated one.
    variables: Vec<f64>,
    /// For the rows, and then for each logical constraint.
    rows: Vec<f64>,
    pub objective: f64,
}

impl Units {
    /// A factor does not depend on which other `parts` are scaled.
    pub fn random(problem: &Problem, parts: &[Part], seed: u64) -> Self {
        let mut random = SmallRng::seed_from_u64(seed);
        let mut factor = |part: Part, is_scalable: bool| {
            let exponent = random.random_range(-LARGEST_EXPONENT..=LARGEST_EXPONENT);
            // Positive powers are exact, so the quotient is the double that a user would get.
            let power = 10u64.pow(exponent.unsigned_abs()) as f64;
            match is_scalable && parts.contains(&part) {
                true if exponent < 0 => 1.0 / power,
                true => power,
                false => 1.0,
            }
        };
        Self {
            variables: problem.variables.iter().map(|x| factor(Part::Variables, !x.integer)).collect(),
            rows: (0..problem.rows.len() + problem.logic.len()).map(|_| factor(Part::Rows, true)).collect(),
            objective: factor(Part::Objective, true),
        }
    }

    /// Only the factors that make rows smaller.
    pub fn of_shrunk_rows(&self) -> Self {
        let rows = self.rows.iter().map(|factor| factor.min(1.0)).collect();
        Self { variables: vec![1.0; self.variables.len()], rows, objective: 1.0 }
    }

    pub fn restate(&self, problem: &Problem) -> Problem {
        let (mut graph, mut images) = (Graph::default(), vec![None; problem.graph.len()]);
        let switched = problem.logic.iter().filter_map(|logic| match logic {
            Logic::Indicator { row, .. } => Some(&row.function),
            _ => None,
        });
        let image = |images: &[Option<ExprId>], id: ExprId| images[id.index()].expect("operands come first");
        for id in problem.graph.reachable(problem.functions().chain(switched).filter_map(|own| own.nonlinear))
        {
            let node = problem.graph.node(id);
            let copy = graph.rebuild(node, |operand| image(&images, operand));
            images[id.index()] = Some(if let Node::Variable(j) = *node {
                graph.sum([(copy, self.variables[j])], 0.0)
            } else {
                copy
            });
        }
        let mut function = |own: &Function, factor: f64| {
            let root =
                graph.sum(own.nonlinear.map(|root| (image(&images, root), factor)), factor * own.constant);
            let linear = own.linear.iter().map(|&(j, weight)| (j, weight * self.variables[j] * factor));
            Function::split(&mut graph, linear, root)
        };
        let objective = function(&problem.objective, self.objective);
        let mut restate_row = |row: &mut Row, factor: f64| {
            row.function = function(&row.function, factor);
            row.sides = Interval::new(factor * row.sides.lower, factor * row.sides.upper);
        };
        let divided = |range: Interval, j: usize| {
            Interval::new(range.lower / self.variables[j], range.upper / self.variables[j])
        };
        let (mut variables, mut rows, mut logic) =
            (problem.variables.clone(), problem.rows.clone(), problem.logic.clone());
        variables
            .iter_mut()
            .enumerate()
            .for_each(|(j, variable)| variable.bounds = divided(variable.bounds, j));
        rows.iter_mut().zip(&self.rows).for_each(|(row, &factor)| restate_row(row, factor));
        for (logic, &factor) in logic.iter_mut().zip(&self.rows[rows.len()..]) {
            match logic {
                Logic::Indicator { row, .. } => restate_row(row, factor),
                Logic::SemiContinuous { variable, range } => *range = divided(*range, *variable),
                Logic::Sos { .. } => {}
            }
        }
        let start = problem.start.iter().map(|&(j, value)| (j, value / self.variables[j])).collect();
        Problem { graph, variables, rows, logic, objective, sense: problem.sense, start }
    }

    /// A restated point in the units of `problem`. A value on a restated bound goes to the original one.
    pub fn original_point(&self, problem: &Problem, point: &[f64]) -> Vec<f64> {
        let value = |((&x, &factor), variable): ((&f64, &f64), &sleuth_model::Variable)| {
            let mut ends = [variable.bounds.lower, variable.bounds.upper].into_iter();
            ends.find(|end| end / factor == x).unwrap_or(x * factor)
        };
        point.iter().zip(&self.variables).zip(&problem.variables).map(value).collect()
    }
}

#[cfg(test)]
mod tests {
    use sleuth_model::{Binary, Checker, Scratch, Unary, Variable};

    use super::*;

    #[test]
    fn a_restated_model_has_the_same_values_in_its_own_units() {
        let mut graph = Graph::default();
        let (x, n) = (graph.variable(0), graph.variable(1));
        let growth = graph.unary(Unary::Exp, x);
        let nonlinear = Some(graph.binary(Binary::Product, growth, n));
        let function = Function { constant: 4.0, nonlinear, ..Function::linear([(0, 3.0), (1, 2.0)]) };
        let row = Row { name: "row".into(), function: function.clone(), sides: Interval::at_most(20.0) };
        let range = Interval::new(0.3, 7.0);
        let problem = Problem {
            variables: vec![
                Variable::continuous("x", range),
                Variable::integer("n", Interval::new(0.0, 1.0)),
            ],
            logic: vec![
                Logic::SemiContinuous { variable: 0, range },
                Logic::Indicator { variable: 1, value: true, row: row.clone() },
            ],
            rows: vec![row],
            objective: function,
            start: vec![(0, 0.3), (1, 1.0)],
            graph,
            ..Problem::default()
        };
        let mut objectives = Vec::new();
        for seed in 0..20 {
            let units = Units::random(&problem, &[Part::Rows, Part::Variables, Part::Objective], seed);
            let restated = units.restate(&problem);
            let (checker, point) = (Checker::new(&restated), [restated.start[0].1, restated.start[1].1]);
            let verdict = checker.check(&restated, &point);
            let activity = checker.activity(&restated, 0, &point, &mut Scratch::default());
            assert!(verdict.is_feasible(), "{verdict:?}");
            for value in [verdict.objective / units.objective, 20.0 * activity / restated.rows[0].sides.upper]
            {
                assert!((value - 6.9 - 0.3f64.exp()).abs() < 1e-12, "{value}");
            }
            assert_eq!(units.original_point(&problem, &point), [0.3, 1.0]);
            objectives.push(verdict.objective);
        }
        assert!(objectives.iter().any(|&value| value > 1e6) && objectives.iter().any(|&value| value < 1e-6));
    }
}
