//! Violations of the structures at a point, and the columns whose splitting would mend them.

use sleuth_model::tolerance::{
    FARTHEST, LARGEST_EXACT_INTEGER, LARGEST_SLOPE, LEAST_SIZE, NOISE, SIZE_RATIO,
};
use sleuth_model::{Interval, Scratch};

use crate::{Formulation, Structure};

/// A node's box, as branching sees it.
#[derive(Clone, Copy)]
pub struct SearchBox<'a> {
    /// The formulation of its columns.
    pub formulation: &'a Formulation,
    /// The node's bounds.
    pub bounds: &'a [Interval],
    /// The bounds that hold in the whole search.
    pub global: &'a [Interval],
}

/// The nonlinear violations at a point.
#[derive(Debug, Default)]
pub struct Violations {
    /// Per column, its share in the violations that branching can mend.
    pub scores: Vec<f64>,
    /// Columns, each with a pole or kink to split at.
    pub breakpoints: Vec<(usize, f64)>,
    /// The sum of those that cuts can mend.
    pub convex: f64,
    /// The sum of those that take branching.
    pub nonconvex: f64,
}

/// A point whose violations the handlers report.
pub struct Measurement<'a> {
    /// The box that holds the point.
    pub within: SearchBox<'a>,
    /// The value of each column.
    pub point: &'a [f64],
    /// Per column, whether a violated row or the objective depends on it. `None` in fallback
    /// branching, where every structure counts and convex ones call for branching too.
    pub blamed: Option<&'a [bool]>,
    /// Per column, how much the LP's bound would rise per unit if its estimators moved.
    pub duals: &'a [f64],
    /// Room to evaluate expressions.
    pub scratch: &'a mut Scratch,
    handler: usize,
    found: Violations,
    /// The nonconvex violations, with their sizes and their costs in the LP's bound.
    violated: Vec<(Structure, f64, f64)>,
}

impl Measurement<'_> {
    /// Reports a violation that cuts can mend.
    pub fn report_convex(&mut self, size: f64) {
        self.found.convex += size;
    }

    /// Reports a violation of the structure `index` that takes branching. Each unit of it costs the
    /// LP's bound about `dual`.
    pub fn report_nonconvex(&mut self, index: usize, size: f64, dual: f64) {
        self.found.nonconvex += size;
        self.violated.push((Structure::new(self.handler, index), size, size * dual));
    }

    /// Asks that `column` be split `at` this value, if it is split.
    pub fn report_breakpoint(&mut self, column: usize, at: f64) {
        self.found.breakpoints.push((column, at));
    }
}

impl<'a> SearchBox<'a> {
    /// Whether a column's range is wide and near enough to split.
    pub fn can_split(self, column: usize) -> bool {
        let range = self.bounds[column];
        let size = range.clamp(0.0).abs();
        if self.formulation.columns[column].integral {
            return size < 0.5 * LARGEST_EXACT_INTEGER && range.width() > 0.5;
        }
        size < FARTHEST && range.width() > NOISE * size.max(LEAST_SIZE)
    }

    /// A column's width beside its width at the root; above one if it is unbounded.
    pub fn relative_width(self, column: usize) -> f64 {
        let (local, global) = (self.bounds[column], self.global[column]);
        if self.formulation.columns[column].logarithmic && global.lower < global.upper {
            (local.upper / local.lower).ln() / (global.upper / global.lower).ln().max(f64::EPSILON)
        } else if local.is_bounded() {
            (local.width() / global.width().min(SIZE_RATIO * local.magnitude().max(1.0))).min(1.0)
        } else {
            100.0
        }
    }

    /// Asks every handler for its violations and branching candidates. The parameters are the
    /// fields of [`Measurement`]. Half of a score is for the size, and half for the cost.
    pub fn violations(
        self,
        point: &'a [f64],
        blamed: Option<&'a [bool]>,
        duals: &'a [f64],
        scratch: &'a mut Scratch,
    ) -> Violations {
        let found = Violations { scores: vec![0.0; point.len()], ..Violations::default() };
        let mut measurement = Measurement {
            within: self,
            point,
            blamed,
            duals,
            scratch,
            handler: 0,
            found,
            violated: Vec::new(),
        };
        for (place, handler) in self.formulation.handlers().iter().enumerate() {
            measurement.handler = place;
            handler.measure(&mut measurement);
        }
        let Measurement { mut found, violated, .. } = measurement;
        let weighted: f64 = violated.iter().map(|entry| entry.2).sum();
        for (structure, size, cost) in violated {
            let score =
                0.5 * size / found.nonconvex + if weighted > 0.0 { 0.5 * cost / weighted } else { 0.0 };
            let handler = self.formulation.handler_of(structure);
            handler.offer_candidates(structure.index(), score, self, &mut found.scores);
        }
        for column in (self.formulation.variables..point.len()).rev() {
            if found.scores[column] > 0.0 && !found.breakpoints.iter().any(|pole| pole.0 == column) {
                self.pass_score_down(column, &mut found.scores);
            }
        }
        found
    }

    /// A nonlinear subexpression is best narrowed through its own operands. A sum competes with its
    /// widest summands.
    fn pass_score_down(self, column: usize, scores: &mut [f64]) {
        let (formulation, score) = (self.formulation, scores[column]);
        if let Some(term) = formulation.term_of(column).filter(|term| !term.is_step()) {
            scores[column] = 0.0;
            term.share_among_operands(score, self, scores);
        } else if let Some(summands) =
            formulation.summands_of(column).filter(|_| self.bounds[column].is_bounded())
        {
            let open = summands.iter().filter(|summand| self.can_split(summand.0));
            let width = |&(column, weight): &(usize, f64)| {
                (weight.abs() * self.bounds[column].width()).min(LARGEST_SLOPE)
            };
            let widest = open.clone().map(width).fold(0.0, f64::max);
            open.for_each(|summand| scores[summand.0] += score * width(summand) / widest);
        }
    }
}
