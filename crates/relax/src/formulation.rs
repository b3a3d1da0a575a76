//! The extended formulation.

use sleuth_model::tolerance::NOISE;
use sleuth_model::{Interval, Problem, Unary};

use crate::build::Builder;
use crate::{Handler, Operand, Structure, Term, Univariate, standard_handlers};

/// Which way an estimator bounds a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// From below: the column is at least the function.
    Under,
    /// From above.
    Over,
}

impl Side {
    /// Both sides.
    pub const BOTH: [Self; 2] = [Self::Under, Self::Over];

    /// The factor that makes this side the one from below.
    pub fn sign(self) -> f64 {
        if self == Self::Under { 1.0 } else { -1.0 }
    }
}

/// A set of sides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sides {
    /// It holds [`Side::Under`].
    pub under: bool,
    /// It holds [`Side::Over`].
    pub over: bool,
}

impl Sides {
    /// Both sides.
    pub const BOTH: Self = Self { under: true, over: true };
    /// The side from below alone.
    pub const UNDER: Self = Self { under: true, over: false };

    /// Whether it holds `side`.
    pub fn has(self, side: Side) -> bool {
        if side == Side::Under { self.under } else { self.over }
    }

    /// Whether it holds a side.
    pub fn any(self) -> bool {
        self.under || self.over
    }

    /// The sides on which a function must be estimated to keep it within `allowed`.
    pub(crate) fn to_meet(allowed: Interval) -> Self {
        Self { under: allowed.upper < f64::INFINITY, over: allowed.lower > f64::NEG_INFINITY }
    }

    /// The same for the function times `factor`.
    pub(crate) fn times(self, factor: f64) -> Self {
        if factor < 0.0 { Self { under: self.over, over: self.under } } else { self }
    }

    pub(crate) fn or(self, other: Self) -> Self {
        Self { under: self.under || other.under, over: self.over || other.over }
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self { under: self.under && other.under, over: self.over && other.over }
    }
}

/// What a column stands for. A definition reads only earlier columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definition {
    /// A variable of the problem.
    Variable,
    /// This equation, whose last entry is the column with the coefficient -1.
    Row(usize),
    /// This term.
    Term(usize),
    /// A part of a structure, such as a share in a cone, which its handler added.
    Part(Structure, usize),
}

/// A variable or a subexpression.
#[derive(Clone, Debug)]
pub struct Column {
    /// What it stands for.
    pub definition: Definition,
    /// Whether it is integral wherever the integer variables are.
    pub integral: bool,
    /// Whether the estimators of a nonconvex term depend on its bounds.
    pub nonconvex: bool,
    /// Whether it is positive, spans many decades, and is relaxed in its logarithm.
    pub logarithmic: bool,
    /// Its nonlinear locks: the sides of its definition that the rows and the objective rely on.
    pub locks: Sides,
    /// One, or the column's largest size if it is an auxiliary that never gets that large. Absolute
    /// tolerances are multiples of this, since a large coefficient may magnify such a column.
    pub unit: f64,
}

/// A linear constraint on the columns.
#[derive(Clone, Debug)]
pub struct LinearRow {
    /// Columns and their coefficients.
    pub entries: Vec<(usize, f64)>,
    /// The values allowed.
    pub sides: Interval,
    /// Whether it belongs in the LP. The others serve propagation alone.
    pub in_lp: bool,
}

impl LinearRow {
    /// Its value at `point`.
    pub fn activity(&self, point: &[f64]) -> f64 {
        self.entries.iter().map(|&(column, weight)| weight * point[column]).sum()
    }
}

/// Which structures to look for.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// Convex quadratics, cones, signomials and perspectives.
    pub structure: bool,
}

/// A problem as linear rows over columns, and the terms that define the auxiliary columns.
#[derive(Debug, Default)]
pub struct Formulation {
    /// The number of the problem's variables, which are the first columns.
    pub variables: usize,
    /// The columns.
    pub columns: Vec<Column>,
    /// Their bounds.
    pub bounds: Vec<Interval>,
    /// The linear constraints.
    pub rows: Vec<LinearRow>,
    /// Per row of the problem, its place in `rows`.
    pub problem_rows: Vec<usize>,
    /// The nonlinear definitions.
    pub terms: Vec<Term>,
    pub(crate) handlers: Vec<Box<dyn Handler>>,
    /// The structures that take part in FBBT.
    pub propagators: Vec<Structure>,
    /// The linear objective to minimise.
    pub objective: Vec<(usize, f64)>,
    /// Its constant.
    pub objective_constant: f64,
    /// A column outside the LP that equals the objective without its constant.
    pub objective_column: usize,
}

impl Formulation {
    /// Reformulates a minimisation problem without logical constraints. `integral` marks continuous
    /// variables that may be taken to be integral, and may be empty.
    pub fn new(problem: &Problem, integral: &[bool], options: Options) -> Self {
        Self::until(problem, integral, options, &|| false).expect("nothing stops it")
    }

    /// The same, but `None` soon after `stop` returns true.
    pub fn until(
        problem: &Problem,
        integral: &[bool],
        options: Options,
        stop: &dyn Fn() -> bool,
    ) -> Option<Self> {
        Self::with_handlers(problem, integral, options, standard_handlers(), stop)
    }

    /// The same with these handlers, which must include the standard one for terms.
    pub fn with_handlers(
        problem: &Problem,
        integral: &[bool],
        options: Options,
        handlers: Vec<Box<dyn Handler>>,
        stop: &dyn Fn() -> bool,
    ) -> Option<Self> {
        Builder::new(problem, integral, options, handlers, stop).finish()
    }

    /// The number of structures that the LP must enforce.
    pub fn nonlinear_parts(&self) -> usize {
        self.summaries().map(|summary| summary.enforced).sum()
    }

    /// Whether cuts alone enforce every nonlinear constraint.
    pub fn is_convex(&self) -> bool {
        self.summaries().all(|summary| summary.convex)
    }

    /// The value of every column at a point of the problem; not finite where undefined.
    pub fn lift(&self, point: &[f64]) -> Vec<f64> {
        let mut lifted = point[..self.variables].to_vec();
        lifted.resize(self.columns.len(), 0.0);
        for index in self.variables..self.columns.len() {
            lifted[index] = match self.columns[index].definition {
                Definition::Variable => continue,
                Definition::Row(row) => self.rows[row].activity(&lifted) - self.rows[row].sides.lower,
                Definition::Term(term) => self.terms[term].value(&lifted),
                Definition::Part(structure, part) => {
                    self.handler_of(structure).lift(structure.index(), part, &lifted)
                }
            };
        }
        lifted
    }

    /// The term that defines `column`, if one does.
    pub fn term_of(&self, column: usize) -> Option<&Term> {
        if let Definition::Term(term) = self.columns[column].definition {
            Some(&self.terms[term])
        } else {
            None
        }
    }

    /// The base and the constant exponent of `column`, if it is a power.
    pub fn power_of(&self, column: usize) -> Option<(Operand, f64)> {
        let (Univariate::Plain(Unary::Pow(p)), base) = self.term_of(column)?.as_univariate()? else {
            return None;
        };
        Some((base, p.0))
    }

    /// The entries of the linear function that defines `column`, if one does.
    pub fn summands_of(&self, column: usize) -> Option<&[(usize, f64)]> {
        let Definition::Row(row) = self.columns[column].definition else { return None };
        self.rows[row].entries.split_last().map(|(_, rest)| rest)
    }

    pub(crate) fn add_column(&mut self, definition: Definition, bounds: Interval, integral: bool) -> usize {
        let size = if definition == Definition::Variable || integral { 1.0 } else { bounds.magnitude() };
        let unit = size.clamp(NOISE, 1.0).log2().ceil().exp2();
        self.columns.push(Column {
            definition,
            integral,
            nonconvex: false,
            logarithmic: false,
            locks: Sides::default(),
            unit,
        });
        self.bounds.push(bounds);
        self.columns.len() - 1
    }

    pub(crate) fn is_binary(&self, column: usize) -> bool {
        self.columns[column].integral && Interval::new(0.0, 1.0).encloses(self.bounds[column])
    }
}
