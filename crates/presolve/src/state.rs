//! The working copy of the problem, on which every pass operates.

use std::borrow::Cow;

use sleuth_model::sum::{is_exact_integer, merge, move_constant};
use sleuth_model::tolerance::{CROSSING, DATA_ROUNDING, NOISE, PRINTED_DIGITS, VALUE_ROUNDING};
use sleuth_model::{ExprId, Graph, Interval, Node, Problem, TOLERANCE, is_integral_node};

use crate::audit::DebugSolution;
use crate::logic::Added;
use crate::postsolve::Step;
use crate::propagate::Propagation;
use crate::{Options, Request};

/// The row that holds the nonlinear part of the objective. It has no sides and is never removed.
pub const OBJECTIVE: usize = 0;

/// Why presolve ends early.
pub enum Halt {
    Infeasible(String),
    Stopped,
}

impl Halt {
    /// Why there is no solution, if that is what ended it.
    pub fn cause(self) -> Option<String> {
        if let Self::Infeasible(cause) = self { Some(cause) } else { None }
    }
}

pub type Outcome = Result<(), Halt>;

/// A constraint. A removed one has no terms and no sides, so most passes need not test for it.
#[derive(Clone)]
pub struct WorkRow<'a> {
    pub name: Cow<'a, str>,
    /// In ascending order of variable.
    pub linear: Vec<(usize, f64)>,
    pub nonlinear: Option<ExprId>,
    /// The nodes of the nonlinear part, in evaluation order.
    pub nodes: Vec<ExprId>,
    pub sides: Interval,
    /// As it was read, its terms were multiples of integers, so the check lets it miss by rounding errors alone.
    pub discrete: bool,
    /// A miss, beyond rounding errors, that is too small to prove infeasibility.
    pub tolerance: f64,
    /// The rounding error of the constants that have moved into the sides.
    pub error: f64,
    /// How far the sides have moved out to allow for cancellation.
    pub widening: f64,
    /// The postsolve makes it hold exactly.
    pub recomputed: bool,
    /// A rounding error could make its expression jump or become undefined.
    pub fragile: bool,
}

impl<'a> WorkRow<'a> {
    pub fn new(
        name: Cow<'a, str>,
        mut linear: Vec<(usize, f64)>,
        nonlinear: Option<ExprId>,
        sides: Interval,
    ) -> Self {
        merge_terms(&mut linear);
        Self {
            name,
            linear,
            nonlinear,
            nodes: Vec::new(),
            sides,
            discrete: false,
            tolerance: TOLERANCE,
            error: 0.0,
            widening: 0.0,
            recomputed: false,
            fragile: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.linear.is_empty() && self.nonlinear.is_none()
    }

    pub fn is_linear_equation(&self) -> bool {
        self.nonlinear.is_none() && self.sides.is_point()
    }

    pub fn size(&self) -> u64 {
        (1 + self.linear.len() + self.nodes.len()) as u64
    }

    pub fn coefficient(&self, variable: usize) -> f64 {
        self.linear.binary_search_by_key(&variable, |term| term.0).map_or(0.0, |at| self.linear[at].1)
    }

    pub fn largest_coefficient(&self) -> f64 {
        self.linear.iter().fold(0.0, |largest, term| term.1.abs().max(largest))
    }

    /// The size of the least coefficient, or one if that is less.
    pub fn least_coefficient(&self) -> f64 {
        self.linear.iter().fold(1.0, |least, term| term.1.abs().min(least))
    }

    /// Moves `constant` from the function into the sides.
    pub fn absorb(&mut self, constant: f64) {
        if constant != 0.0 {
            self.sides = self.sides_less(constant);
            self.error = self.error.max(self.rounding(constant));
        }
    }

    /// An expression can magnify the least error, while a linear equation is worth keeping.
    pub fn sides_less(&self, constant: f64) -> Interval {
        let negligible = if self.nonlinear.is_some() { 0.0 } else { 0.1 * NOISE * self.least_coefficient() };
        move_constant(self.sides, constant, negligible)
    }

    /// The rounding error that a side, or a term that has become constant, may carry.
    pub fn rounding(&self, number: f64) -> f64 {
        let is_exact = number.is_infinite() || (self.discrete && is_exact_integer(number));
        let share = if self.discrete { PRINTED_DIGITS } else { VALUE_ROUNDING };
        if is_exact { 0.0 } else { share * number.abs() }
    }

    /// Outside these values the check is sure to fail. Only a point that is outside may be called infeasible.
    pub fn allowed(&self) -> Interval {
        widened(self.sides, |side| self.tolerance + self.error + self.rounding(side))
    }

    /// Within these the check is sure to pass, where the continuous terms have this `size`. A reduction
    /// that lifts the row may admit no others.
    pub fn admitted(&self, size: f64) -> Interval {
        let rounding = |side: f64| if is_exact_integer(side) { 0.0 } else { DATA_ROUNDING * side.abs() };
        let margin = |side: f64| (CROSSING * size + rounding(side)).min(self.tolerance).min(NOISE);
        widened(self.sides, |side| margin(side) - self.widening)
    }

    /// The integers that the function can be once it is multiplied by `scale` and divided by `divisor`.
    /// `None` if one of them misses by so little that the check must decide.
    pub fn integral_sides(&self, scale: f64, divisor: f64) -> Option<Interval> {
        let [allowed, admitted] =
            [self.allowed(), self.admitted(0.0)].map(|sides| quotient(sides * scale, divisor).integers(0.0));
        (allowed == admitted).then_some(allowed)
    }

    pub fn clear(&mut self) {
        (self.linear, self.nonlinear, self.nodes, self.sides) = (Vec::new(), None, Vec::new(), Interval::ALL);
    }
}

/// `range` with each end moved outward by its `margin`.
pub fn widened(range: Interval, margin: impl Fn(f64) -> f64) -> Interval {
    Interval::new(range.lower - margin(range.lower), range.upper + margin(range.upper))
}

/// `range / divisor`, rounded to nearest, so that a point stays a point. A quotient of two exact integers
/// never rounds to an integer.
pub fn quotient(range: Interval, divisor: f64) -> Interval {
    let (a, b) = (range.lower / divisor + 0.0, range.upper / divisor + 0.0);
    if divisor > 0.0 { Interval::new(a, b) } else { Interval::new(b, a) }
}

/// Sorts terms by variable, adds up repeated ones and drops zeros.
pub fn merge_terms(terms: &mut Vec<(usize, f64)>) {
    if !terms.is_sorted_by(|a, b| a.0 < b.0) {
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, first| {
            let same = next.0 == first.0;
            if same {
                first.1 = merge(first.1, next.1);
            }
            same
        });
    }
    terms.retain(|term| term.1 != 0.0);
}

/// Whether `value` is an integer but for rounding.
pub fn is_integral(value: f64) -> bool {
    (value - value.round()).abs() <= (VALUE_ROUNDING * value.abs()).min(NOISE)
}

/// Whether `number` is a multiple of `divisor`: exactly for integers, and otherwise but for rounding.
pub fn is_multiple(number: f64, divisor: f64) -> bool {
    let is_exact = is_exact_integer(number) && is_exact_integer(divisor);
    if is_exact { number % divisor == 0.0 } else { is_integral(number / divisor) }
}

/// `factor * variable + offset`.
#[derive(Clone, Copy)]
pub struct Affine {
    pub variable: usize,
    pub factor: f64,
    pub offset: f64,
}

/// An unknown, and where it stands. The lists hold as of the last [`State::refresh`].
#[derive(Clone, Default)]
pub struct Column<'a> {
    pub name: Cow<'a, str>,
    pub integer: bool,
    pub implied_integer: bool,
    /// It stands in a fragile row.
    pub fragile: bool,
    pub probed: bool,
    pub priority: i32,
    pub cost: f64,
    /// The postsolve computes it.
    pub eliminated: bool,
    /// What the next refresh puts in its place.
    pub replacement: Option<Affine>,
    /// The largest scaling, up or down, between it and a variable that it replaced.
    pub spread: f64,
    /// The rows whose linear part holds it, in ascending order, and its coefficients.
    pub linear: Vec<(usize, f64)>,
    /// The rows whose nonlinear part holds it.
    pub nonlinear: Vec<usize>,
}

/// Variables and rows keep their indices until [`State::finish`].
pub struct State<'a> {
    pub options: Options,
    pub stop: &'a dyn Fn() -> bool,
    /// Whether a stop may leave the problem half rewritten. It must then say yes from there on.
    pub may_abandon: bool,
    pub graph: Cow<'a, Graph>,
    pub columns: Vec<Column<'a>>,
    pub bounds: Vec<Interval>,
    pub rows: Vec<WorkRow<'a>>,
    /// The objective's constant.
    pub offset: f64,
    /// How each variable after the original ones follows from those.
    pub added: Vec<Added>,
    pub steps: Vec<Step>,
    /// Per node: scratch space for the ranges of the row at hand.
    pub ranges: Vec<Interval>,
    pub propagation: Propagation,
    pub debug_solution: Option<DebugSolution>,
    /// Why the debug solution that was given is not watched.
    pub debug_dropped: Option<String>,
    /// A dual reduction has chosen among solutions.
    pub has_chosen: bool,
    /// The rows hold fixed or replaced variables, or the columns' lists are out of date.
    pub stale: bool,
    /// The expressions may simplify.
    pub stale_graph: bool,
    pub counts: Vec<(&'static str, usize)>,
    /// The number of reductions so far.
    pub changes: usize,
    pub work: u64,
    pub work_limit: u64,
}

impl<'a> State<'a> {
    pub fn new(problem: &'a Problem, request: &Request<'a>) -> Self {
        let sign = problem.sense.sign();
        let column = |variable: &'a sleuth_model::Variable| Column {
            name: Cow::Borrowed(&variable.name),
            integer: variable.integer,
            priority: variable.priority,
            ..Column::default()
        };
        let mut columns: Vec<_> = problem.variables.iter().map(column).collect();
        problem.objective.linear.iter().for_each(|&(j, cost)| columns[j].cost += sign * cost);
        let mut graph = Cow::Borrowed(&problem.graph);
        let objective = (problem.objective.nonlinear)
            .map(|root| if sign < 0.0 { graph.to_mut().sum([(root, sign)], 0.0) } else { root });
        let mut rows = vec![WorkRow::new("the objective".into(), Vec::new(), objective, Interval::ALL)];
        for row in &problem.rows {
            let function = &row.function;
            let mut copy = WorkRow::new(
                Cow::Borrowed(&row.name),
                function.linear.clone(),
                function.nonlinear,
                row.sides,
            );
            copy.absorb(function.constant);
            rows.push(copy);
        }
        let bounds = (problem.variables.iter())
            .map(|v| if v.integer { v.bounds.integers(TOLERANCE) } else { v.bounds })
            .collect();
        let debug_solution = request.debug_solution.filter(|point| point.len() == columns.len());
        let debug_dropped = (request.debug_solution.filter(|_| debug_solution.is_none()))
            .map(|point| format!("it has {} values for {} variables", point.len(), columns.len()));
        Self {
            options: request.options.clone(),
            stop: request.stop,
            may_abandon: false,
            graph,
            columns,
            bounds,
            rows,
            offset: sign * problem.objective.constant,
            added: Vec::new(),
            steps: Vec::new(),
            ranges: Vec::new(),
            propagation: Propagation::default(),
            debug_solution: debug_solution.map(DebugSolution::new),
            debug_dropped,
            has_chosen: false,
            stale: true,
            stale_graph: true,
            counts: Vec::new(),
            changes: 0,
            work: 0,
            work_limit: u64::MAX,
        }
    }

    /// Finds the discrete rows, before any variable is folded away.
    pub fn mark_discrete_rows(&mut self) {
        let mut discrete = vec![true; self.graph.len()];
        for id in self.graph.reachable(self.rows.iter().filter_map(|row| row.nonlinear)) {
            let node = self.graph.node(id);
            let keeps_lattice = matches!(node, Node::Constant(_) | Node::Sum(..))
                || is_integral_node(node, true, |j| self.columns[j].integer);
            discrete[id.index()] = keeps_lattice && node.operands().all(|operand| discrete[operand.index()]);
        }
        for row in &mut self.rows {
            if row.linear.iter().all(|term| self.columns[term.0].integer)
                && row.nonlinear.is_none_or(|root| discrete[root.index()])
            {
                (row.discrete, row.tolerance, row.error) = (true, NOISE, 0.0);
            }
        }
    }

    /// Rejects crossed bounds and sides, and closes those that cross within the tolerance.
    pub fn check_bounds(&mut self) -> Outcome {
        for (column, bounds) in self.columns.iter().zip(&mut self.bounds).filter(|pair| pair.1.is_empty()) {
            if column.integer || !(bounds.lower - bounds.upper <= TOLERANCE) {
                let kind = if column.integer { "whole value" } else { "value" };
                return Err(Halt::Infeasible(format!(
                    "the bounds of variable {} leave no {kind}",
                    column.name
                )));
            }
            *bounds = Interval::point(bounds.middle());
        }
        for row in self.rows.iter_mut().filter(|row| row.sides.is_empty()) {
            if !row.sides.is_bounded() || !row.allowed().contains(row.sides.middle()) {
                return Err(Halt::Infeasible(format!("the sides of row {} cross", row.name)));
            }
            row.sides = Interval::point(row.sides.middle());
        }
        Ok(())
    }

    /// The number of nonzeros, rows and expression nodes.
    pub fn size(&self) -> u64 {
        self.rows.iter().map(WorkRow::size).sum()
    }

    /// Keeps the whole run linear in the size of the problem.
    pub fn limit_work(&mut self) {
        self.work_limit = self.work + 2_000_000 + 1000 * self.size();
    }

    /// Runs one technique, if `enabled`, on an up-to-date problem.
    pub fn pass(&mut self, name: &str, enabled: bool, run: fn(&mut Self) -> Outcome) -> Outcome {
        if !enabled {
            return Ok(());
        }
        if self.work > self.work_limit || (self.stop)() {
            return Err(Halt::Stopped);
        }
        let outcome = run(self).and_then(|()| self.refresh());
        if let Err(Halt::Infeasible(cause)) = &outcome {
            self.blame(name, cause);
        } else if outcome.is_ok() {
            self.audit(name);
        }
        outcome
    }

    /// Whether enough has changed, since `changes` stood at `before`, to be worth another round.
    pub fn progressed(&self, before: usize) -> bool {
        2000 * (self.changes - before) > self.rows.len() + self.columns.len()
    }

    /// Whether no result is wanted any more.
    pub fn is_abandoned(&self) -> bool {
        self.may_abandon && (self.stop)()
    }

    /// Notes one reduction.
    pub fn count(&mut self, technique: &'static str) {
        self.changes += 1;
        match self.counts.iter_mut().find(|entry| entry.0 == technique) {
            Some(entry) => entry.1 += 1,
            None => self.counts.push((technique, 1)),
        }
    }

    /// Whether the variable is still an unknown of the problem.
    pub fn is_active(&self, j: usize) -> bool {
        !self.columns[j].eliminated && !self.bounds[j].is_point()
    }

    pub fn is_binary(&self, j: usize) -> bool {
        self.columns[j].integer && self.bounds[j] == Interval::new(0.0, 1.0)
    }

    /// Whether the variable is continuous, active and in no nonlinear expression.
    pub fn is_linear_continuous(&self, j: usize) -> bool {
        !self.columns[j].integer && self.columns[j].nonlinear.is_empty() && self.is_active(j)
    }

    /// The variables of a row's nonlinear part.
    pub fn nonlinear_variables(&self, i: usize) -> impl Iterator<Item = usize> + '_ {
        (self.rows[i].nodes.iter())
            .filter_map(|&id| if let Node::Variable(j) = *self.graph.node(id) { Some(j) } else { None })
    }

    /// Replaces the bounds by narrower ones that are not empty.
    pub fn set_bounds(&mut self, j: usize, bounds: Interval) {
        self.bounds[j] = bounds;
        self.stale |= bounds.is_point();
        self.stale_graph |= !self.columns[j].nonlinear.is_empty();
    }

    pub fn fix(&mut self, j: usize, value: f64) {
        self.set_bounds(j, Interval::point(value));
    }

    pub fn remove_row(&mut self, i: usize) {
        self.rows[i].clear();
        self.stale = true;
    }

    pub fn add_row(&mut self, row: WorkRow<'a>) {
        self.stale_graph |= row.nonlinear.is_some();
        self.rows.push(row);
        self.stale = true;
    }

    /// The proof that row `i` cannot hold.
    pub fn violated(&self, i: usize) -> Halt {
        Halt::Infeasible(match i {
            OBJECTIVE => "the objective is undefined within the bounds".into(),
            _ => format!("row {} cannot hold within the bounds", self.rows[i].name),
        })
    }
}
