//! A mixed-integer nonlinear program.

use crate::{ExprId, Graph, Interval, Node};

/// Whether the objective is to be small or large.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// Smaller is better.
    #[default]
    Minimize,
    /// Larger is better.
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise, and back.
    pub fn sign(self) -> f64 {
        if self == Self::Minimize { 1.0 } else { -1.0 }
    }
}

/// An unknown.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    /// Its name in results and messages.
    pub name: String,
    /// The values that it may take.
    pub bounds: Interval,
    /// Whether it must be integral.
    pub integer: bool,
    /// Candidates of a higher priority are branched on first.
    pub priority: i32,
}

impl Variable {
    /// A continuous variable.
    pub fn continuous(name: impl Into<String>, bounds: Interval) -> Self {
        Self { name: name.into(), bounds, integer: false, priority: 0 }
    }

    /// An integer variable.
    pub fn integer(name: impl Into<String>, bounds: Interval) -> Self {
        Self { integer: true, ..Self::continuous(name, bounds) }
    }

    /// Whether it is an integer between zero and one.
    pub fn is_binary(&self) -> bool {
        self.integer && Interval::new(0.0, 1.0).encloses(self.bounds)
    }
}

/// A linear part, plus a constant, plus an expression.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Function {
    /// Variables and their coefficients. No variable stands here twice.
    pub linear: Vec<(usize, f64)>,
    /// The constant.
    pub constant: f64,
    /// The rest.
    pub nonlinear: Option<ExprId>,
}

impl Function {
    /// A linear function. Repeated variables are merged, and zeros dropped.
    pub fn linear(terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let mut linear: Vec<_> = terms.into_iter().collect();
        crate::sum_repeats(&mut linear);
        linear.retain(|term| term.1 != 0.0);
        Self { linear, ..Self::default() }
    }

    /// `terms + root`, with the linear and constant summands of `root` moved out of the expression.
    pub fn split(graph: &mut Graph, terms: impl IntoIterator<Item = (usize, f64)>, root: ExprId) -> Self {
        let (mut rest, constant) = graph.summands(root);
        let mut linear: Vec<_> = terms.into_iter().collect();
        rest.retain(|&(id, weight)| match *graph.node(id) {
            Node::Variable(index) => {
                linear.push((index, weight));
                false
            }
            _ => weight != 0.0 || !graph.is_total(id),
        });
        let nonlinear = (!rest.is_empty()).then(|| graph.sum(rest, 0.0));
        Self { constant, nonlinear, ..Self::linear(linear) }
    }

    /// The value of the linear part and the constant at `point`.
    pub fn affine_value(&self, point: &[f64]) -> f64 {
        self.linear.iter().map(|&(index, weight)| weight * point[index]).sum::<f64>() + self.constant
    }
}

/// A constraint: the function's value lies within the sides.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// Its name in messages.
    pub name: String,
    /// What is constrained.
    pub function: Function,
    /// The values allowed.
    pub sides: Interval,
}

/// A constraint that is not a row. These are rewritten as rows before the search.
#[derive(Clone, Debug, PartialEq)]
pub enum Logic {
    /// A special ordered set: at most `order` members are nonzero, and those are neighbours.
    Sos {
        /// Its name in messages.
        name: String,
        /// One or two.
        order: usize,
        /// The variables, in the order of their weights.
        members: Vec<usize>,
    },
    /// The variable is zero or within `range`. Its own bounds include zero.
    SemiContinuous {
        /// The variable's index.
        variable: usize,
        /// Its values when it is not zero.
        range: Interval,
    },
    /// The row must hold when the binary variable has this value.
    Indicator {
        /// The binary variable's index.
        variable: usize,
        /// Whether one, rather than zero, switches the row on.
        value: bool,
        /// The row.
        row: Row,
    },
}

/// A mixed-integer nonlinear program.
#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// The expressions that the functions refer to.
    pub graph: Graph,
    /// The unknowns.
    pub variables: Vec<Variable>,
    /// The constraints.
    pub rows: Vec<Row>,
    /// The constraints that are not rows.
    pub logic: Vec<Logic>,
    /// What to optimise; zero for a feasibility problem.
    pub objective: Function,
    /// In which direction.
    pub sense: Sense,
    /// A full or partial starting point.
    pub start: Vec<(usize, f64)>,
}

impl Problem {
    /// The objective, then the function of each row.
    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        std::iter::once(&self.objective).chain(self.rows.iter().map(|row| &row.function))
    }

    /// The bounds of each variable.
    pub fn bounds(&self) -> Vec<Interval> {
        self.variables.iter().map(|variable| variable.bounds).collect()
    }

    /// The names of the variables that stand in an expression and lack a bound.
    pub fn unbounded_nonlinear_names(&self) -> Vec<&str> {
        let nodes = self.graph.reachable(self.functions().filter_map(|function| function.nonlinear));
        let unbounded = |id| match *self.graph.node(id) {
            Node::Variable(index) if !self.variables[index].bounds.is_bounded() => Some(index),
            _ => None,
        };
        let mut indices: Vec<usize> = nodes.into_iter().filter_map(unbounded).collect();
        indices.sort_unstable();
        indices.into_iter().map(|index| self.variables[index].name.as_str()).collect()
    }

    /// Whether the objective and every row are linear.
    pub fn is_linear(&self) -> bool {
        self.functions().all(|function| function.nonlinear.is_none())
    }
}
