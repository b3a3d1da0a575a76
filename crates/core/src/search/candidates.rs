//! The splits that would cut off a node's point.

use sleuth_model::{Interval, TOLERANCE, Unary, violation};
use sleuth_plugin::Candidate;
use sleuth_relax::{Definition, Operation, Side, Term, Univariate};

use super::Worker;
use super::branch::Choice;
use super::node::Footing;

/// A continuous range narrower than this, relative to its size, is not split.
const NARROWEST: f64 = 1e-9;
/// Nor is a range that lies wholly beyond this.
const FARTHEST: f64 = 1e15;
/// The weight of the range's middle in the branching point, beside the LP value.
const MIDDLE_PULL: f64 = 0.75;

/// The nonlinear violations at a node's point.
pub(crate) struct Violations {
    /// Per column, its share in the violations that branching can mend.
    scores: Vec<f64>,
    /// Per column, a pole or kink to split at.
    breakpoints: Vec<(usize, f64)>,
    pub convex: f64,
    pub nonconvex: f64,
}

impl Worker<'_> {
    /// The integer variables that are further than `tolerance` from an integer.
    pub(super) fn integer_choices(&self, tolerance: f64) -> Vec<Choice> {
        let Some(point) = self.focus.variables.as_ref() else { return Vec::new() };
        let fractional = |&&variable: &&usize| {
            (point[variable] - point[variable].round()).abs() > tolerance
                && self.domain.bounds()[variable].contains(point[variable])
        };
        let priority = |variable: usize| self.instance.problem.variables[variable].priority;
        let top = self.instance.integers.iter().filter(fractional).map(|&variable| priority(variable)).max();
        let chosen = self
            .instance
            .integers
            .iter()
            .filter(fractional)
            .filter(|&&variable| Some(priority(variable)) == top);
        let choice = |&column: &usize| {
            let (value, floor) = (point[column], point[column].floor());
            let distances = [value - floor, floor + 1.0 - value];
            self.choice(column, false, value, distances[0].min(distances[1]), [floor, floor + 1.0], distances)
        };
        self.with_conflict_scores(chosen.map(choice).collect())
    }

    fn choice(
        &self,
        column: usize,
        spatial: bool,
        value: f64,
        violation: f64,
        ends: [f64; 2],
        distances: [f64; 2],
    ) -> Choice {
        let variable = (column < self.instance.formulation.variables).then_some(column);
        let mut candidate = Candidate::new(variable, spatial, value, self.domain.bounds()[column], violation);
        (candidate.predicted, candidate.observations) = self.pseudocosts.predict(column, spatial, distances);
        Choice { candidate, column, ends, distances, bounds: [f64::NEG_INFINITY; 2] }
    }

    fn with_conflict_scores(&self, mut choices: Vec<Choice>) -> Vec<Choice> {
        let total: f64 = choices.iter().map(|choice| self.domain.activity[choice.column]).sum();
        let scale = if total > 0.0 { choices.len() as f64 / total } else { 0.0 };
        choices
            .iter_mut()
            .for_each(|choice| choice.candidate.conflicts = scale * self.domain.activity[choice.column]);
        choices
    }

    /// Measures the terms that the violated rows and the objective depend on. With `all`, every term
    /// counts, and convex ones call for branching too.
    pub fn violations(&mut self, all: bool) -> Violations {
        let (formulation, point, bounds) =
            (&self.instance.formulation, &self.focus.point, self.domain.bounds());
        self.other_work += 2 * self.instance.index.size();
        let blamed = if all { vec![true; point.len()] } else { self.blamed_columns() };
        let mut duals = Vec::new();
        self.relaxation.term_duals(&mut duals);
        let mut found = Violations {
            scores: vec![0.0; point.len()],
            breakpoints: Vec::new(),
            convex: 0.0,
            nonconvex: 0.0,
        };
        let mut violated: Vec<(&Term, f64, f64)> = Vec::new();
        for term in formulation.terms.iter().filter(|term| blamed[term.result]) {
            let miss = term.value(point) - point[term.result];
            let side = if miss > 0.0 { Side::Under } else { Side::Over };
            let size = if miss.is_finite() { miss.abs().min(1e12) } else { 1e6 };
            let matters = term.locks.has(side) || (!miss.is_finite() && (all || term.locks.any()));
            if !matters
                || size <= 1e-11 * point[term.result].abs().max(1e-2 * formulation.columns[term.result].unit)
            {
                continue;
            }
            if term.convex.has(side) && !all {
                found.convex += size;
            } else if term.operands().chain([term.result]).any(|column| self.can_split(column)) {
                found.nonconvex += size;
                let poles =
                    term.operands().filter_map(|column| Some((column, term.breakpoint(column, bounds)?)));
                found.breakpoints.extend(poles);
                let dual = if self.focus.footing == Footing::Optimal { duals[term.result] } else { 0.0 };
                violated.push((term, size, size * dual));
            }
        }
        found.convex += formulation.cones.iter().map(|cone| cone.violation(point).max(0.0)).sum::<f64>();
        found.convex += formulation
            .convex_expressions
            .iter()
            .map(|expression| expression.violation(point, &mut self.scratch).clamp(0.0, 1e6))
            .sum::<f64>();
        let weighted: f64 = violated.iter().map(|entry| entry.2).sum();
        for (term, size, cost) in violated {
            let score =
                0.5 * size / found.nonconvex + if weighted > 0.0 { 0.5 * cost / weighted } else { 0.0 };
            self.share_among_operands(term, score, &mut found.scores);
        }
        for column in (formulation.variables..point.len()).rev() {
            if found.scores[column] > 0.0 && !found.breakpoints.iter().any(|pole| pole.0 == column) {
                self.pass_score_down(column, &mut found.scores);
            }
        }
        found
    }

    /// A nonlinear subexpression is best narrowed through its own operands. A sum competes with its
    /// widest summands.
    fn pass_score_down(&self, column: usize, scores: &mut [f64]) {
        let (formulation, score) = (&self.instance.formulation, scores[column]);
        if let Some(term) = formulation.term_of(column).filter(|term| !is_step(term)) {
            scores[column] = 0.0;
            self.share_among_operands(term, score, scores);
        } else if let Some(summands) =
            formulation.summands_of(column).filter(|_| self.domain.bounds()[column].is_bounded())
        {
            let open = summands.iter().filter(|summand| self.can_split(summand.0));
            let width = |&(column, weight): &(usize, f64)| {
                (weight.abs() * self.domain.bounds()[column].width()).min(1e12)
            };
            let widest = open.clone().map(width).fold(0.0, f64::max);
            open.for_each(|summand| scores[summand.0] += score * width(summand) / widest);
        }
    }

    /// Wider operands get more. A step function, or a term with no operand to split, keeps the score.
    fn share_among_operands(&self, term: &Term, score: f64, scores: &mut [f64]) {
        let weight =
            |column: usize| if self.can_split(column) { self.relative_width(column).sqrt() } else { 0.0 };
        let widest = term.operands().map(weight).fold(0.0, f64::max);
        if widest == 0.0 || (is_step(term) && self.can_split(term.result)) {
            scores[term.result] += if self.can_split(term.result) { score } else { 0.0 };
        } else {
            term.operands().for_each(|column| scores[column] += score * weight(column) / widest);
        }
    }

    /// A column's width beside its width at the root; above one if it is unbounded.
    fn relative_width(&self, column: usize) -> f64 {
        let (local, global) = (self.domain.bounds()[column], self.domain.global()[column]);
        if local.is_bounded() {
            (local.width() / global.width().min(1e3 * local.magnitude().max(1.0))).min(1.0)
        } else {
            100.0
        }
    }

    /// The columns behind the rows that the point's variables violate, and behind the objective.
    fn blamed_columns(&self) -> Vec<bool> {
        let formulation = &self.instance.formulation;
        let exact = formulation.lift(&self.focus.point);
        let mut blamed = vec![false; exact.len()];
        for row in formulation.problem_rows.iter().map(|&row| &formulation.rows[row]) {
            let nonlinear = row.entries.last().is_some_and(|entry| entry.0 >= formulation.variables);
            if nonlinear && violation(row.activity(&exact), row.sides) > 0.1 * TOLERANCE {
                row.entries.iter().for_each(|entry| blamed[entry.0] = true);
            }
        }
        let objective = exact[formulation.objective_column] + formulation.objective_constant;
        blamed[formulation.objective_column] = !(objective - self.focus.objective
            <= 0.01 * self.session.allowed_gap(objective))
            || self.focus.footing != Footing::Optimal;
        for column in (formulation.variables..exact.len()).rev() {
            match formulation.columns[column].definition {
                _ if !blamed[column] => {}
                Definition::Row(row) => {
                    formulation.rows[row].entries.iter().for_each(|entry| blamed[entry.0] = true)
                }
                Definition::Term(term) => {
                    formulation.terms[term].operands().for_each(|operand| blamed[operand] = true)
                }
                _ => {}
            }
        }
        blamed
    }

    pub fn spatial_choices(&self, violations: &Violations) -> Vec<Choice> {
        let total: f64 = violations.scores.iter().sum();
        let scored = violations.scores.iter().enumerate().filter(|entry| *entry.1 > 1e-6 * total);
        let choice = |(column, score): (usize, &f64)| {
            let breakpoint = violations.breakpoints.iter().find(|pole| pole.0 == column).map(|pole| pole.1);
            self.spatial_choice(column, score / total, breakpoint)
        };
        self.with_conflict_scores(scored.map(choice).collect())
    }

    /// A split that no violation calls for: of an integer variable, or else of the widest operand.
    pub(super) fn blind_choice(&self, continuous: bool) -> Option<Choice> {
        let formulation = &self.instance.formulation;
        let operands = formulation.terms.iter().flat_map(Term::operands).filter(|_| continuous);
        let widest = || {
            let open = operands.filter(|&column| self.can_split(column));
            open.max_by(|&a, &b| self.relative_width(a).total_cmp(&self.relative_width(b)))
        };
        let integer = self.instance.integers.iter().copied().filter(|&variable| self.can_split(variable));
        let narrowest = integer
            .min_by(|&a, &b| self.domain.bounds()[a].width().total_cmp(&self.domain.bounds()[b].width()));
        narrowest.or_else(widest).map(|column| self.spatial_choice(column, 1.0, None))
    }

    fn can_split(&self, column: usize) -> bool {
        let range = self.domain.bounds()[column];
        let size = range.clamp(0.0).abs();
        size < FARTHEST
            && range.width()
                > if self.instance.formulation.columns[column].integral {
                    0.5
                } else {
                    NARROWEST * size.max(1e-3)
                }
    }

    fn spatial_choice(&self, column: usize, violation: f64, breakpoint: Option<f64>) -> Choice {
        let (range, value) = (self.domain.bounds()[column], self.focus.point[column]);
        let at = breakpoint.unwrap_or_else(|| branching_point(range, value, self.relative_width(column)));
        let ends = if self.instance.formulation.columns[column].integral {
            // The LP value becomes an end of a child, where the estimators are exact.
            let at = if range.width() <= 20.0 { value.round() } else { at.round() };
            let down =
                if at >= range.upper || (at > range.lower && at > range.middle()) { at - 1.0 } else { at };
            [down, down + 1.0]
        } else {
            [at, at]
        };
        let cut_away = [range.upper - ends[0], ends[1] - range.lower];
        let distances = cut_away.map(|width| width.min(1e3 * value.abs().max(1.0)));
        self.choice(column, true, value, violation, ends, distances)
    }
}

fn is_step(term: &Term) -> bool {
    matches!(term.operation, Operation::Univariate(Univariate::Plain(Unary::Floor | Unary::Ceil), _))
}

/// A point between the LP value and the middle, well inside the range. A range that is infinite or
/// vast beside the value is split near the value instead, so that the near child is of a useful size.
fn branching_point(range: Interval, value: f64, relative_width: f64) -> f64 {
    let anchor = range.clamp(0.0);
    if !range.is_bounded() {
        let reach = anchor.abs().max(1.0);
        let at = Interval::new(anchor - 1e3 * reach, anchor + 1e3 * reach).clamp(value);
        return match (range.lower.is_finite(), range.upper.is_finite()) {
            (true, _) => at.max(range.lower + range.lower.abs().max(1.0)),
            (_, true) => at.min(range.upper - range.upper.abs().max(1.0)),
            _ => at,
        };
    }
    let reach = 1e3 * value.abs().max(1.0);
    let near = range.intersect(Interval::new(value - reach, value + reach));
    let pull = MIDDLE_PULL * (2.0 * relative_width).min(1.0);
    let margin = 0.2 * near.width();
    (pull * near.middle() + (1.0 - pull) * value).max(near.lower + margin).min(near.upper - margin)
}
