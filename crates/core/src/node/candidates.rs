//! The splits that would cut off a node's point.

use sleuth_model::tolerance::{NOISE, PLAIN_MISS};
use sleuth_model::{Interval, Rule, Scratch, TOLERANCE};
use sleuth_plugin::Candidate;
use sleuth_relax::Definition;
use sleuth_relax::handler::{Infeasible, Violations};

use super::{Choice, Focus, LpStatus};
use crate::parts::Parts;
use crate::solutions::failed_integer_rows;

/// A column with a smaller share of the violations is no candidate.
const LEAST_SCORE: f64 = 1e-6;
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

    /// The integer variables that are fractional: beyond the tolerance or, if there are none, by enough
    /// that rounding them would break a row with a big M.
    pub(super) fn integer_choices(&self) -> Vec<Choice> {
        let tolerance = self.parts.session.settings.tolerances.integrality;
        let choices = self.fractional_choices(|_, fraction| fraction > tolerance);
        if !choices.is_empty() {
            return choices;
        }
        let readers = &self.parts.instance.index.inequalities.readers;
        self.fractional_choices(|variable, fraction| {
            let mut rates = readers[2 * variable..2 * variable + 2].iter().flatten();
            rates.any(|&(_, rate)| rate * fraction > PLAIN_MISS)
        })
    }

    /// The integer variables whose distance from an integer `counts`.
    pub(super) fn fractional_choices(&self, counts: impl Fn(usize, f64) -> bool) -> Vec<Choice> {
        let Some(point) = self.focus.variables.as_ref() else { return Vec::new() };
        let fractional = |&&variable: &&usize| {
            let fraction = (point[variable] - point[variable].round()).abs();
            fraction > 0.0
                && counts(variable, fraction)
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
            let activity = row.activity(&exact);
            if nonlinear && !((activity - row.sides.clamp(activity)).abs() <= 0.1 * TOLERANCE) {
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
        let scored = violations.scores.iter().enumerate().filter(|entry| *entry.1 > LEAST_SCORE * total);
        let choice = |(column, score): (usize, &f64)| {
            let breakpoint = violations.breakpoints.iter().find(|pole| pole.0 == column).map(|pole| pole.1);
            self.spatial_choice(column, score / total, breakpoint)
        };
        self.with_conflict_scores(scored.map(choice).collect())
    }

    /// A split for a row that is linear or over integers, and fails the check once the point's integers are
    /// rounded: the LP cannot feel a unit among large numbers. The error says that such a row has only
    /// fixed integers, so that the box holds no solution. If `is_last_resort`, the rows of the model as it
    /// was read are judged even where the presolved ones hold.
    pub(super) fn failed_row_choice(&mut self, is_last_resort: bool) -> Result<Option<Choice>, Infeasible> {
        let instance = self.parts.instance;
        self.parts.effort.charge(2 * instance.index.size());
        let (bounds, point) = (self.parts.domain.bounds(), instance.snap(&self.focus.point));
        let rule =
            Rule::new(&instance.problem, &instance.checker, (&self.parts.session.settings.tolerances).into());
        let (scratch, mut chosen) = (&mut Scratch::default(), None);
        let (mut is_doubtful, mut doubtful_choice) = (is_last_resort, None);
        for (culprit, row, tape) in rule.rows_in_force(&point) {
            let measure = rule.measure(row, tape.as_deref(), &point, scratch);
            if measure.is_continuous && tape.is_some() {
                continue;
            }
            let miss = rule.miss_of_row(culprit, row, measure);
            let linear = row.function.linear.iter();
            let excess = miss.amount - miss.allowed - measure.error;
            if !(miss.amount.is_finite() && excess > if measure.is_continuous { PLAIN_MISS } else { 0.0 }) {
                continue;
            }
            // Presolve may have moved the side by this much.
            let is_plain = excess > linear.clone().fold(1.0, |least, term| term.1.abs().min(least)) * NOISE;
            is_doubtful |= !is_plain;
            let inside = tape.iter().flat_map(|tape| tape.variables()).map(|&variable| (variable, 1.0));
            let open = linear.copied().chain(inside).filter(|&(variable, _)| {
                instance.problem.variables[variable].integer
                    && bounds[variable] != Interval::point(point[variable])
            });
            match open.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
                Some((variable, _)) if self.parts.domain.search_box().can_split(variable) => {
                    if is_plain { &mut chosen } else { &mut doubtful_choice }.get_or_insert(variable);
                }
                None if is_plain && !measure.is_continuous => {
                    self.parts.domain.trace.note(|trace| trace.prune("a row over fixed integers"));
                    return Err(Infeasible);
                }
                _ => {}
            }
        }
        if chosen.is_none() && is_doubtful && self.fails_as_read(&point)? {
            chosen = doubtful_choice;
        }
        Ok(chosen.map(|variable| self.spatial_choice(variable, 1.0, None)))
    }

    /// Whether `point` fails a row over integers of the model as it was read, which presolve may have
    /// relaxed or dropped for missing by a hair. The error says that the whole box does.
    fn fails_as_read(&mut self, point: &[f64]) -> Result<bool, Infeasible> {
        let (session, instance) = (self.parts.session, self.parts.instance);
        let failed = failed_integer_rows(session.rule(), &session.scaling.restore(instance.restore(point)));
        if failed.is_empty() {
            return Ok(false);
        }
        // The LP's point may be from before the last tightening.
        let pairs = self.parts.domain.bounds().iter().zip(point);
        let bounds: Vec<_> = pairs.map(|(range, &x)| range.hull(Interval::point(x))).collect();
        let fixed = instance.restore_fixed(&bounds);
        if failed.iter().any(|variables| variables.iter().all(|&j| fixed[j])) {
            self.parts.domain.trace.note(|trace| trace.prune("a row over fixed integers"));
            return Err(Infeasible);
        }
        Ok(true)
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
        // A column that spans many decades is split and measured in its logarithm.
        let is_logarithmic = self.parts.instance.formulation.columns[column].logarithmic;
        let measure = |x: f64| if is_logarithmic { x.ln() } else { x };
        let measured = Interval::new(measure(range.lower), measure(range.upper));
        let at = breakpoint.unwrap_or_else(|| {
            let width = self.parts.domain.search_box().relative_width(column);
            let at = branching_point(measured, measure(value), width);
            if is_logarithmic { range.clamp(at.exp()) } else { at }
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
        let cut_away = [measured.upper - measure(ends[0]), measure(ends[1]) - measured.lower];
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
