//! Lowers special ordered sets, semicontinuous variables and indicators to binaries and rows.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use sleuth_model::{
    Binary, ExprId, Function, Interval, Logic, Node, Problem, Row, Scratch, TOLERANCE, Tape, Unary,
};

use crate::state::{Column, State, WorkRow};

/// With a larger big-M, a binary within the integrality tolerance could free a whole unit.
pub const MAX_BIG_M: f64 = 1e6;

/// How an added binary follows from the variables before it.
#[derive(Clone, Debug)]
pub enum Added {
    /// One if any of these is not zero.
    Nonzero(Vec<usize>),
    /// Stands for the first window of this width, among these members of a set, that holds the
    /// most weight. The binaries of the other windows follow.
    FirstWindow(Vec<usize>, usize),
    LaterWindow,
}

impl Added {
    /// Appends the value of each added binary to `point`.
    pub fn extend(added: &[Self], point: &mut Vec<f64>) {
        for rule in added {
            match rule {
                Self::Nonzero(members) => {
                    point.push(f64::from(members.iter().any(|&j| point[j].abs() > TOLERANCE)));
                }
                Self::FirstWindow(members, width) => {
                    let weight = |window: &[usize]| window.iter().map(|&j| point[j].abs()).sum();
                    let weights: Vec<f64> = members.windows(*width).map(weight).collect();
                    let best = (0..weights.len()).rev().max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
                    point.extend((0..weights.len()).map(|at| f64::from(Some(at) == best)));
                }
                Self::LaterWindow => {}
            }
        }
    }
}

/// A binary, and the value at which it switches something on.
pub type Literal = (usize, bool);

impl<'a> State<'a> {
    pub fn lower_logic(&mut self, problem: &'a Problem) {
        for logic in &problem.logic {
            match logic {
                Logic::Sos { name, order, members } => self.lower_set(name, *order, members),
                Logic::SemiContinuous { variable, range } => self.lower_semicontinuous(*variable, *range),
                Logic::Indicator { variable, value, row } => self.lower_indicator((*variable, *value), row),
            }
        }
        if let Some(debug) = &mut self.debug_solution {
            Added::extend(&self.added, &mut debug.point);
        }
    }

    fn add_binary(&mut self, name: String, rule: Added) -> usize {
        self.columns.push(Column { name: name.into(), integer: true, ..Column::default() });
        self.bounds.push(Interval::new(0.0, 1.0));
        self.added.push(rule);
        self.columns.len() - 1
    }

    fn add_linear(&mut self, name: String, terms: Vec<(usize, f64)>, sides: Interval) {
        self.add_row(WorkRow::new(name.into(), terms, None, sides));
    }

    /// One binary for each window of `order` neighbours, of which exactly one is chosen.
    fn lower_set(&mut self, name: &str, order: usize, members: &[usize]) {
        if members.len() <= order || order == 0 {
            return;
        }
        if order == 1 && members.iter().all(|&j| self.is_binary(j)) {
            return self.add_linear(
                name.into(),
                members.iter().map(|&j| (j, 1.0)).collect(),
                Interval::at_most(1.0),
            );
        }
        let windows: Vec<usize> = (0..=members.len() - order)
            .map(|at| {
                let rule =
                    if at == 0 { Added::FirstWindow(members.to_vec(), order) } else { Added::LaterWindow };
                self.add_binary(format!("{name}.window{at}"), rule)
            })
            .collect();
        self.add_linear(name.into(), windows.iter().map(|&z| (z, 1.0)).collect(), Interval::point(1.0));
        for (at, &j) in members.iter().enumerate() {
            let mut indicators = windows[(at + 1).saturating_sub(order)..windows.len().min(at + 1)].to_vec();
            let name = format!("{name}.member{at}");
            if indicators.len() > 1 && self.bounds[j].magnitude() > MAX_BIG_M {
                // A product with one binary turns linear as soon as bounds are found.
                let any = self.add_binary(name.clone(), Added::Nonzero(indicators.clone()));
                let terms = indicators.iter().map(|&z| (z, 1.0)).chain([(any, -1.0)]).collect();
                self.add_linear(format!("{name}.windows"), terms, Interval::point(0.0));
                indicators = vec![any];
            }
            self.switch_off(&name, j, &indicators, self.bounds[j]);
        }
    }

    fn lower_semicontinuous(&mut self, j: usize, range: Interval) {
        let (bounds, range) = (self.bounds[j], range.intersect(self.bounds[j]));
        let allowed = bounds.intersect(range.hull(Interval::point(0.0)));
        self.bounds[j] = if self.columns[j].integer { allowed.integers(TOLERANCE) } else { allowed };
        if !range.is_empty() && !range.contains(0.0) {
            let name = format!("{}.on", self.columns[j].name);
            let on = self.add_binary(name.clone(), Added::Nonzero(vec![j]));
            self.switch_off(&name, j, &[on], range);
        }
    }

    /// Makes `j` zero if all `indicators` are, and keeps it in `range` if one of them is one.
    fn switch_off(&mut self, name: &str, j: usize, indicators: &[usize], range: Interval) {
        let ends =
            [(range.lower, "lower", Interval::NONNEGATIVE), (range.upper, "upper", Interval::at_most(0.0))];
        for (end, suffix, sides) in ends {
            let name = format!("{name}.{suffix}");
            // An end on the far side of zero is a minimum size, not a big-M.
            if end.abs() <= MAX_BIG_M || sides.contains(end) {
                let terms = indicators.iter().map(|&z| (z, -end)).chain([(j, 1.0)]).collect();
                self.add_linear(name, terms, sides);
            } else {
                self.add_product(name.into(), (indicators[0], false), &Function::linear([(j, 1.0)]), sides);
            }
        }
    }

    fn lower_indicator(&mut self, on: Literal, row: &'a Row) {
        let mut function = row.function.clone();
        let (mut range, mut defined) = (Interval::point(function.constant), true);
        if let Some(root) = function.nonlinear {
            let found = Tape::new(&self.graph, root).range(&self.bounds, &mut Scratch::default());
            (range, defined) = (range + found.0, found.1);
            if !defined {
                function.nonlinear = Some(self.guard(root, on));
            }
        }
        range = function.linear.iter().fold(range, |sum, &(j, a)| sum + self.bounds[j] * a);
        if !defined && row.sides == Interval::ALL {
            self.add_row(WorkRow::new(
                Cow::Borrowed(&row.name),
                Vec::new(),
                function.nonlinear,
                Interval::ALL,
            ));
        }
        for side in one_sided(row.sides) {
            let name = Cow::Borrowed(row.name.as_str());
            match big_m_row(name.clone(), on, &function, range, side).filter(|_| defined) {
                Some(linear) => self.add_row(linear),
                None => self.add_product(name, on, &function, side),
            }
        }
    }

    /// Adds `on * (function - side)` with the sign that the one finite end of `side` asks for.
    fn add_product(&mut self, name: Cow<'a, str>, on: Literal, function: &Function, side: Interval) {
        let end = if side.upper.is_finite() { side.upper } else { side.lower };
        let indicator = self.literal(on);
        let graph = self.graph.to_mut();
        let terms: Vec<_> = function.linear.iter().map(|&(j, a)| (graph.variable(j), a)).collect();
        let terms = terms.into_iter().chain(function.nonlinear.map(|root| (root, 1.0)));
        let excess = graph.sum(terms, function.constant - end);
        let product = graph.binary(Binary::Product, indicator, excess);
        self.add_row(WorkRow::new(name, Vec::new(), Some(product), side + -end));
    }

    fn literal(&mut self, (j, value): Literal) -> ExprId {
        let graph = self.graph.to_mut();
        let variable = graph.variable(j);
        if value { variable } else { graph.sum([(variable, -1.0)], 1.0) }
    }

    /// An expression that equals `root` while `on` holds, and is defined everywhere while it does
    /// not: each argument with a domain is then switched to a harmless constant.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn guard(&mut self, root: ExprId, on: Literal) -> ExprId {
        let indicator = self.literal(on);
        let graph = self.graph.to_mut();
        let mut moved: FxHashMap<ExprId, ExprId> = FxHashMap::default();
        for id in graph.reachable([root]) {
            let node = graph.node(id).clone();
            let mut guarded = |argument: ExprId, harmless: f64| {
                let distance = graph.sum([(moved[&argument], 1.0)], -harmless);
                let product = graph.binary(Binary::Product, indicator, distance);
                graph.sum([(product, 1.0)], harmless)
            };
            let new = match node {
                Node::Unary(function, a) if !function.is_defined_on(Interval::ALL) => {
                    let argument = guarded(a, point_in_domain(function));
                    graph.unary(function, argument)
                }
                Node::Binary(Binary::Quotient, a, b) => {
                    let divisor = guarded(b, 1.0);
                    graph.binary(Binary::Quotient, moved[&a], divisor)
                }
                Node::Binary(Binary::Power, a, b) => {
                    let base = guarded(a, 1.0);
                    graph.binary(Binary::Power, base, moved[&b])
                }
                Node::Constant(_)
                | Node::Variable(_)
                | Node::Sum(..)
                | Node::Unary(..)
                | Node::Binary(Binary::Product | Binary::Min | Binary::Max, ..) => {
                    graph.rebuild(&node, |a| moved[&a])
                }
            };
            moved.insert(id, new);
        }
        moved[&root]
    }
}

/// An argument at which `function` is defined.
fn point_in_domain(function: Unary) -> f64 {
    if function.is_defined_on(Interval::point(1.0)) { 1.0 } else { 0.0 }
}

/// Each finite side on its own.
pub fn one_sided(sides: Interval) -> impl Iterator<Item = Interval> {
    [Interval::at_least(sides.lower), Interval::at_most(sides.upper)]
        .into_iter()
        .filter(|&s| s != Interval::ALL)
}

/// The row that holds `function` to the one-sided `side` while `on` holds, if `range` gives a fair big-M.
pub fn big_m_row<'a>(
    name: Cow<'a, str>,
    (indicator, value): Literal,
    function: &Function,
    range: Interval,
    side: Interval,
) -> Option<WorkRow<'a>> {
    let big_m = match side.upper.is_finite() {
        true => (range + -side.upper).upper.max(0.0),
        false => (range + -side.lower).lower.min(0.0),
    };
    if range.is_empty() || !(big_m.abs() <= MAX_BIG_M) {
        return None;
    }
    let terms = function.linear.iter().copied().chain([(indicator, if value { big_m } else { -big_m })]);
    let mut row = WorkRow::new(name, terms.collect(), function.nonlinear, side);
    row.absorb(function.constant - if value { big_m } else { 0.0 });
    Some(row)
}
