//! Checking one answer on the model and against the reference.

use std::collections::HashMap;

use serde_json::Value;
use sleuth_model::{Checker, Problem};

use crate::library::Reference;

/// Ten times the solvers' own tolerance.
const FEASIBILITY: f64 = 1e-5;
const OBJECTIVE: f64 = 1e-4;

fn differs(value: f64, from: f64, tolerance: f64) -> bool {
    !((value - from).abs() <= tolerance * from.abs().max(1.0))
}

/// Whether the result proves something; an error says why it is wrong.
pub fn is_solved(problem: &Problem, result: &Value, reference: Reference) -> Result<bool, String> {
    let status = result["status"].as_str().ok_or("the result has no status")?;
    let (objective, bound) = (result["objective"].as_f64(), result["dual_bound"].as_f64());
    let worse = |value: f64, than: f64| problem.sense.sign() * (value - than) > 0.0;
    let mut own = None;
    if let Some(objective) = objective {
        // The point counts as it is reported, with no integer rounded and no bound met for it.
        let (point, mut violation) = (point(problem, &result["solution"])?, 0.0f64);
        let worth =
            Checker::new(problem).violations(problem, &point, |_, amount| violation = violation.max(amount));
        if violation > FEASIBILITY {
            return Err(format!("point violates the model by {violation:.1e}"));
        }
        if worse(worth, objective) && differs(objective, worth, OBJECTIVE) {
            return Err(format!("reports {objective} for a point worth {worth}"));
        }
        own = Some(worth);
    }
    let closed = bound.zip(objective).is_some_and(|(bound, value)| !differs(bound, value, 2.0 * OBJECTIVE));
    if status == "optimal" && !closed {
        return Err("optimal without a closed gap".into());
    }
    let conclusive = matches!(status, "optimal" | "infeasible" | "unbounded");
    let (expected, known) = match reference {
        Reference::Unknown => (status, ""),
        Reference::Feasible(_) => ("optimal", "feasible"),
        Reference::Infeasible => ("infeasible", "infeasible"),
        Reference::Unbounded => ("unbounded", "unbounded"),
    };
    if conclusive && status != expected {
        return Err(format!("{status}, but the model is {known}"));
    }
    match (bound, reference.best().or(own)) {
        (Some(bound), Some(best)) if worse(bound, best) && differs(bound, best, OBJECTIVE) => {
            Err(format!("dual bound {bound} cuts off {best}"))
        }
        _ => Ok(conclusive),
    }
}

/// The values in the model's order. SCIP lists them in its own, with more variables, and names those
/// of an .nl file by kind and position: `x0`, `b1`, `i2`.
pub fn point(problem: &Problem, solution: &Value) -> Result<Vec<f64>, String> {
    let entries = solution.as_array().into_iter().flatten();
    let entries: Vec<(&str, f64)> =
        entries.filter_map(|entry| entry["name"].as_str().zip(entry["value"].as_f64())).collect();
    let names = || problem.variables.iter().map(|variable| variable.name.as_str());
    if names().eq(entries.iter().map(|entry| entry.0)) {
        return Ok(entries.iter().map(|entry| entry.1).collect());
    }
    let values: HashMap<&str, f64> = entries.into_iter().collect();
    let value = |(index, name): (usize, &str)| {
        let by_position = || ["x", "b", "i"].iter().find_map(|kind| values.get(&*format!("{kind}{index}")));
        values.get(name).or_else(by_position).copied().ok_or_else(|| format!("`{name}` has no value"))
    };
    names().enumerate().map(value).collect()
}

/// The mean primal gap over the time limit (Berthold 2013): one without a solution, zero at `best`.
/// `incumbents` are times and objectives, and `sign` is that of the model's sense.
pub fn primal_integral(incumbents: &[(f64, f64)], best: f64, sign: f64, limit: f64) -> f64 {
    let gap = |value: f64| match sign * (value - best) > 0.0 && differs(value, best, OBJECTIVE) {
        true => (value - best).abs() / value.abs().max(best.abs()),
        false => 0.0,
    };
    let mut steps: Vec<_> = incumbents.iter().map(|&(time, value)| (time.min(limit), gap(value))).collect();
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut integral, mut least) = (1.0, 1.0);
    for (time, gap) in steps {
        if gap < least {
            integral -= (least - gap) * (1.0 - time / limit);
            least = gap;
        }
    }
    integral.max(0.0)
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use sleuth_model::{Function, Interval, Sense, Variable};

    use super::*;

    /// Judges a claim about: maximise the integer `n` within 0 and 5.
    fn judged(status: &str, objective: f64, bound: f64, n: f64, reference: Reference) -> String {
        let problem = Problem {
            variables: vec![Variable::integer("n", Interval::new(0.0, 5.0))],
            objective: Function::linear([(0, 1.0)]),
            sense: Sense::Maximize,
            ..Problem::default()
        };
        let solution = json!([{"name": "added", "value": 9}, {"name": "i0", "value": n}]);
        let result =
            json!({"status": status, "objective": objective, "dual_bound": bound, "solution": solution});
        is_solved(&problem, &result, reference).map_or_else(|cause| cause, |solved| solved.to_string())
    }

    #[test]
    fn each_kind_of_wrong_answer_is_caught() {
        let (five, none) = (Reference::Feasible(Some(5.0)), f64::NAN);
        assert_eq!(judged("optimal", 5.0, 5.0, 5.0, five), "true");
        assert_eq!(judged("time_limit", 3.0, 6.0, 4.0, five), "false");
        assert_eq!(judged("infeasible", none, none, 0.0, Reference::Infeasible), "true");
        assert!(judged("time_limit", 4.5, 6.0, 4.5, five).contains("violates"));
        assert!(judged("optimal", 5.0, 5.0, 4.0, five).contains("for a point worth 4"));
        assert!(judged("optimal", 4.0, 5.0, 4.0, five).contains("closed gap"));
        assert!(judged("optimal", 4.0, 4.0, 4.0, five).contains("cuts off 5"));
        assert!(judged("time_limit", 4.0, 3.0, 4.0, Reference::Unknown).contains("cuts off 4"));
        assert!(judged("infeasible", none, none, 0.0, five).contains("but the model is feasible"));
    }

    #[test]
    fn the_primal_integral_is_the_mean_gap_over_the_limit() {
        assert_eq!(primal_integral(&[], 1.0, 1.0, 10.0), 1.0);
        // A gap of 1 for two seconds, and of a half for four. The other sign counts as no solution.
        let incumbents = [(6.0, 10.0), (2.0, 20.0)];
        assert!((primal_integral(&incumbents, 10.0, 1.0, 10.0) - 0.4).abs() < 1e-12);
        assert_eq!(primal_integral(&[(1.0, -5.0)], 10.0, -1.0, 10.0), 1.0);
    }
}
