//! The feasibility check that every solution passes.

use crate::{Function, Interval, Logic, Poller, Problem, Scratch, TOLERANCE, Tape};

/// How far `value` lies outside `allowed`, relative to the larger of one and the end it missed.
pub fn violation(value: f64, allowed: Interval) -> f64 {
    let miss =
        |excess: f64, end: f64| if excess > 0.0 { excess / end.abs().clamp(1.0, f64::MAX) } else { 0.0 };
    if !value.is_finite() {
        return f64::INFINITY;
    }
    miss(allowed.lower - value, allowed.lower).max(miss(value - allowed.upper, allowed.upper))
}

/// A part of a problem that a point can violate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Culprit {
    /// The point has the wrong number of values.
    Length,
    /// The bounds of this variable.
    Bound(usize),
    /// The integrality of this variable.
    Integrality(usize),
    /// This row, which may also be undefined at the point.
    Row(usize),
    /// This entry of [`Problem::logic`].
    Logic(usize),
    /// The objective is undefined at the point.
    Objective,
}

/// What the check found.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// The objective in the problem's own sense; NaN if it is undefined.
    pub objective: f64,
    /// The worst violation; infinite where a function is undefined.
    pub violation: f64,
    /// Where it occurs.
    pub culprit: Option<Culprit>,
}

impl Verdict {
    /// Whether the point is a solution.
    pub fn is_feasible(&self) -> bool {
        self.violation <= TOLERANCE
    }
}

/// The compiled functions of one problem. Every method takes that same problem.
#[derive(Clone, Debug)]
pub struct Checker {
    /// The objective's tape, then each row's.
    tapes: Vec<Option<Tape>>,
}

impl Checker {
    /// Compiles the functions of `problem`.
    pub fn new(problem: &Problem) -> Self {
        Self::until(problem, &|| false).expect("nothing stops it")
    }

    /// The same, but `None` soon after `stop` returns true.
    pub fn until(problem: &Problem, stop: &dyn Fn() -> bool) -> Option<Self> {
        let (mut tapes, mut poller) = (Vec::with_capacity(problem.rows.len() + 1), Poller::new(stop));
        for function in problem.functions() {
            let tape = function.nonlinear.map(|root| Tape::new(&problem.graph, root));
            poller.proceed(tape.as_ref().map_or(1, Tape::size))?;
            tapes.push(tape);
        }
        Some(Self { tapes })
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.tapes)
            + self.tapes.iter().flatten().map(|tape| 64 + 28 * tape.size()).sum::<usize>()
    }

    /// The nonlinear part of the objective.
    pub fn objective_tape(&self) -> Option<&Tape> {
        self.tapes[0].as_ref()
    }

    /// The nonlinear part of a row.
    pub fn row_tape(&self, row: usize) -> Option<&Tape> {
        self.tapes[row + 1].as_ref()
    }

    /// The objective at `point`; NaN if it is undefined.
    pub fn objective(&self, problem: &Problem, point: &[f64], scratch: &mut Scratch) -> f64 {
        evaluate(&problem.objective, self.objective_tape(), point, scratch)
    }

    /// A row's value at `point`; NaN if it is undefined.
    pub fn activity(&self, problem: &Problem, row: usize, point: &[f64], scratch: &mut Scratch) -> f64 {
        evaluate(&problem.rows[row].function, self.row_tape(row), point, scratch)
    }

    /// The objective and the worst violation at `point`.
    pub fn check(&self, problem: &Problem, point: &[f64]) -> Verdict {
        let mut verdict = Verdict { objective: f64::NAN, violation: 0.0, culprit: None };
        verdict.objective = self.violations(problem, point, |culprit, amount| {
            if amount > verdict.violation {
                (verdict.violation, verdict.culprit) = (amount, Some(culprit));
            }
        });
        verdict
    }

    /// Tells `report` of each violation above zero, and returns the objective.
    pub fn violations(&self, problem: &Problem, point: &[f64], mut report: impl FnMut(Culprit, f64)) -> f64 {
        let mut note = |culprit, amount: f64| {
            if amount > 0.0 {
                report(culprit, amount);
            }
        };
        if point.len() != problem.variables.len() {
            note(Culprit::Length, f64::INFINITY);
            return f64::NAN;
        }
        let scratch = &mut Scratch::default();
        for (index, (variable, &value)) in problem.variables.iter().zip(point).enumerate() {
            note(Culprit::Bound(index), violation(value, variable.bounds));
            if variable.integer {
                note(Culprit::Integrality(index), (value - value.round()).abs());
            }
        }
        for (index, row) in problem.rows.iter().enumerate() {
            note(
                Culprit::Row(index),
                violation(judge(&row.function, self.row_tape(index), point, scratch), row.sides),
            );
        }
        for (index, logic) in problem.logic.iter().enumerate() {
            note(Culprit::Logic(index), logic_violation(problem, logic, point, scratch));
        }
        let objective = judge(&problem.objective, self.objective_tape(), point, scratch);
        note(Culprit::Objective, violation(objective, Interval::ALL));
        objective
    }
}

fn evaluate(function: &Function, tape: Option<&Tape>, point: &[f64], scratch: &mut Scratch) -> f64 {
    function.affine_value(point) + tape.map_or(0.0, |tape| tape.value(point, scratch).unwrap_or(f64::NAN))
}

/// [`evaluate`], but NaN too for a value that underflow has made meaningless.
fn judge(function: &Function, tape: Option<&Tape>, point: &[f64], scratch: &mut Scratch) -> f64 {
    let value = evaluate(function, tape, point, scratch);
    if value.is_nan() || tape.is_some_and(|tape| tape.rests_on_underflow(scratch)) { f64::NAN } else { value }
}

fn logic_violation(problem: &Problem, logic: &Logic, point: &[f64], scratch: &mut Scratch) -> f64 {
    match logic {
        Logic::Sos { order, members, .. } => {
            // The least, over the windows of `order` members, of the largest value outside it.
            let sizes: Vec<f64> = members.iter().map(|&member| point[member].abs()).collect();
            let mut after = vec![0.0f64; sizes.len() + order];
            (0..sizes.len()).rev().for_each(|at| after[at] = after[at + 1].max(sizes[at]));
            let (mut before, mut least) = (0.0f64, after[0]);
            for (at, &size) in sizes.iter().enumerate() {
                least = least.min(before.max(after[at + order]));
                before = before.max(size);
            }
            least
        }
        Logic::SemiContinuous { variable, range } => {
            point[*variable].abs().min(violation(point[*variable], *range))
        }
        Logic::Indicator { variable, value, row } if (point[*variable] > 0.5) == *value => {
            let tape = row.function.nonlinear.map(|root| Tape::new(&problem.graph, root));
            violation(judge(&row.function, tape.as_ref(), point, scratch), row.sides)
        }
        Logic::Indicator { .. } => 0.0,
    }
}

impl Culprit {
    /// Words for it, such as "row `balance`".
    pub fn describe(self, problem: &Problem) -> String {
        let variable = |index: usize| &problem.variables[index].name;
        match self {
            Self::Length => "the number of variables".to_owned(),
            Self::Bound(index) => format!("the bounds of `{}`", variable(index)),
            Self::Integrality(index) => format!("the integrality of `{}`", variable(index)),
            Self::Row(index) => format!("row `{}`", problem.rows[index].name),
            Self::Logic(index) => match &problem.logic[index] {
                Logic::Sos { name, .. } => format!("special ordered set `{name}`"),
                Logic::SemiContinuous { variable: index, .. } => {
                    format!("the semicontinuity of `{}`", variable(*index))
                }
                Logic::Indicator { row, .. } => format!("indicator row `{}`", row.name),
            },
            Self::Objective => "the domain of the objective".to_owned(),
        }
    }
}
