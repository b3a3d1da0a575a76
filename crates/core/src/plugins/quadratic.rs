//! The quadratic approximation of a problem, as in sequential quadratic programming.

use sleuth_model::{Binary, Function, Hessian, Problem, Row, Scratch, Tape};

use crate::instance::Instance;

/// A function with a costlier Hessian than this adds no curvature.
const HESSIAN_LIMIT: usize = 1_000_000;

/// The rows' tangents at `centre`, and an objective with the curvature of the Lagrangian there.
/// `duals` are the objective's derivatives by the rows' sides.
pub(super) fn approximate(instance: &Instance, centre: &[f64], duals: &[f64]) -> Problem {
    let (source, checker) = (&instance.problem, &instance.checker);
    let mut problem = Problem { variables: source.variables.clone(), ..Problem::default() };
    let (mut scratch, mut curvature) = (Scratch::default(), Vec::new());
    let mut expand = |function: &Function, tape: Option<&Tape>, weight: f64| {
        let Some(tape) = tape else { return Some(function.clone()) };
        let mut slopes = vec![0.0; tape.variables().len()];
        let value = tape.gradient(centre, &mut scratch, &mut slopes)?;
        let slopes = || tape.variables().iter().copied().zip(slopes.iter().copied());
        let constant = function.constant + value - slopes().map(|(j, slope)| slope * centre[j]).sum::<f64>();
        if let Some(hessian) = Hessian::new(tape, HESSIAN_LIMIT) {
            let mut entries = vec![0.0; hessian.pattern().len()];
            hessian.evaluate(tape, centre, weight, &mut scratch, &mut entries)?;
            curvature.extend(hessian.pattern().iter().copied().zip(entries));
        }
        let linear = Function::linear(function.linear.iter().copied().chain(slopes()));
        constant.is_finite().then_some(Function { constant, ..linear })
    };
    problem.objective = expand(&source.objective, checker.objective_tape(), 1.0).unwrap_or_default();
    for (index, row) in source.rows.iter().enumerate() {
        if let Some(function) = expand(&row.function, checker.row_tape(index), -duals[index]) {
            problem.rows.push(Row { name: String::new(), function, sides: row.sides });
        }
    }
    let (graph, mut terms) = (&mut problem.graph, Vec::new());
    for ((i, j), entry) in curvature.into_iter().filter(|entry| entry.1.is_normal()) {
        let [left, right] = [i, j].map(|variable| {
            let id = graph.variable(variable);
            graph.sum([(id, 1.0)], -centre[variable])
        });
        terms.push((graph.binary(Binary::Product, left, right), if i == j { 0.5 * entry } else { entry }));
    }
    problem.objective.nonlinear = (!terms.is_empty()).then(|| graph.sum(terms, 0.0));
    problem
}
