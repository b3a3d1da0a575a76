//! The splits that would cut off a node's point.

use sleuth_model::{Interval, Scratch, TOLERANCE, violation};
use sleuth_plugin::Candidate;
use sleuth_relax::Definition;
use sleuth_relax::handler::Violations;

use super::{Choice, Focus, LpStatus};
use crate::parts::Parts;

/// The weight of the range's middle in the branching point, beside the LP value.
const MIDDLE_PULL: f64 = 0.75;

pub(crate) struct Candidates<'c, 'a> {
    parts: &'c mut Parts<'a>,
    focus: &'c Focus,
}

impl<'c, 'a> Candidates<'c, 'a> {
    pub fn new(parts: &'c mut Parts<'a>, focus: &'c Focus) -> Self {
        Self { parts, focus }
    }

    /// The integer variables that are further than `tolerance` from an integer.
    pub(super) fn integer_choices(&self, tolerance: f64) -> Vec<Choice> {
        let Some(point) = self.focus.variables.as_ref() else { return Vec::new() };
        let fractional = |&&variable: &&usize| {
            (point[variable] - point[variable].round()).abs() > tolerance
                && self.parts.domain.bounds()[variable].contains(point[variable])
        };
        let priority = |variable: usize| self.parts.instance.problem.variables[variable].priority;
        let top =
            self.parts.instance.integers.iter().filter(fractional).map(|&variable| priority(variable)).max();
        let chosen = self
            .parts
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
        let variable = (column < self.parts.instance.formulation.variables).then_some(column);
        let mut candidate =
            Candidate::new(variable, spatial, value, self.parts.domain.bounds()[column], violation);
        (candidate.predicted, candidate.observations) =
            self.parts.pseudocosts.predict(column, spatial, distances);
        Choice { candidate, column, ends, distances, bounds: [f64::NEG_INFINITY; 2] }
    }

    fn with_conflict_scores(&self, mut choices: Vec<Choice>) -> Vec<Choice> {
        let total: f64 = choices.iter().map(|choice| self.parts.domain.activity[choice.column]).sum();
        let scale = if total > 0.0 { choices.len() as f64 / total } else { 0.0 };
        choices.iter_mut().for_each(|choice| {
            choice.candidate.conflicts = scale * self.parts.domain.activity[choice.column]
        });
        choices
    }

    /// Measures the structures that the violated rows and the objective depend on. With `all`, every
    /// one counts, and convex ones call for branching too.
    pub fn violations(&mut self, all: bool) -> Violations {
        self.parts.effort.charge(2 * self.parts.instance.index.size());
        let blamed = (!all).then(|| self.blamed_columns());
        let mut duals = self.parts.relaxation.estimator_duals();
        if self.focus.lp_status != LpStatus::Optimal {
            duals.fill(0.0);
        }
        self.parts.domain.search_box().violations(
            &self.focus.point,
            blamed.as_deref(),
            &duals,
            &mut Scratch::default(),
        )
    }

    /// The columns behind the rows that the point's variables violate, and behind the objective.
    fn blamed_columns(&self) -> Vec<bool> {
        let formulation = &self.parts.instance.formulation;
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
            <= 0.01 * self.parts.session.allowed_gap(objective))
            || self.focus.lp_status != LpStatus::Optimal;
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
    pub(super) fn fallback_choice(&self, continuous: bool) -> Option<Choice> {
        let (formulation, within) = (&self.parts.instance.formulation, self.parts.domain.search_box());
        let operands = formulation.terms.iter().flat_map(|term| term.operands()).filter(|_| continuous);
        let widest = || {
            let open = operands.filter(|&column| within.can_split(column));
            open.max_by(|&a, &b| within.relative_width(a).total_cmp(&within.relative_width(b)))
        };
        let integer =
            self.parts.instance.integers.iter().copied().filter(|&variable| within.can_split(variable));
        let narrowest = integer.min_by(|&a, &b| {
            self.parts.domain.bounds()[a].width().total_cmp(&self.parts.domain.bounds()[b].width())
        });
        narrowest.or_else(widest).map(|column| self.spatial_choice(column, 1.0, None))
    }

    fn spatial_choice(&self, column: usize, violation: f64, breakpoint: Option<f64>) -> Choice {
        let (range, value) = (self.parts.domain.bounds()[column], self.focus.point[column]);
        let at = breakpoint.unwrap_or_else(|| {
            branching_point(range, value, self.parts.domain.search_box().relative_width(column))
        });
        let ends = if self.parts.instance.formulation.columns[column].integral {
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
