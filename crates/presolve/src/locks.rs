//! Locks: in which directions a variable cannot move without risk to a row or the objective.

use std::ops::BitOrAssign;

use sleuth_model::{Binary, Interval, Node, Properties, Unary};

use crate::state::{OBJECTIVE, State};

/// Whether a decrease, and whether an increase, may do harm.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Lock {
    pub down: bool,
    pub up: bool,
}

impl Lock {
    const BOTH: Self = Self { down: true, up: true };
    const DOWN: Self = Self { down: true, up: false };

    pub fn of_sides(sides: Interval) -> Self {
        Self { down: sides.lower.is_finite(), up: sides.upper.is_finite() }
    }

    /// The lock on an operand by which the derivative lies in `slope`.
    pub fn through(self, slope: Interval) -> Self {
        let (rises, falls) = (slope.upper > 0.0, slope.lower < 0.0);
        Self {
            down: (self.down && rises) || (self.up && falls),
            up: (self.up && rises) || (self.down && falls),
        }
    }
}

impl BitOrAssign for Lock {
    fn bitor_assign(&mut self, other: Self) {
        *self = Self { down: self.down || other.down, up: self.up || other.up };
    }
}

/// The number of locks on each variable, the objective's included.
pub struct Locks {
    /// Per variable: downward, then upward.
    pub counts: Vec<[i32; 2]>,
    /// Per node: scratch space.
    nodes: Vec<Lock>,
    /// No function may be driven beyond this size.
    ceiling: f64,
}

impl Locks {
    pub fn new(state: &mut State, ceiling: f64) -> Self {
        let counts =
            state.columns.iter().map(|c| [i32::from(c.cost < 0.0), i32::from(c.cost > 0.0)]).collect();
        let mut locks = Self { counts, nodes: vec![Lock::default(); state.graph.len()], ceiling };
        (0..state.rows.len()).for_each(|i| locks.add_row(state, i, 1));
        locks
    }

    /// Adds the locks of row `i`, or takes them back if `step` is -1.
    pub fn add_row(&mut self, state: &mut State, i: usize, step: i32) {
        if state.rows[i].nonlinear.is_some() {
            state.row_range(i);
        }
        let row = &state.rows[i];
        state.work += row.size();
        let top = if i == OBJECTIVE { Lock { down: false, up: true } } else { Lock::of_sides(row.sides) };
        let mut count = |j: usize, lock: Lock| {
            self.counts[j][0] += step * i32::from(lock.down);
            self.counts[j][1] += step * i32::from(lock.up);
        };
        row.linear.iter().for_each(|&(j, a)| count(j, top.through(Interval::point(a))));
        let Some(root) = row.nonlinear else { return };
        self.nodes[root.index()] = top;
        for &id in row.nodes.iter().rev() {
            let mut lock = std::mem::take(&mut self.nodes[id.index()]);
            if matches!(state.graph.node(id), Node::Unary(..) | Node::Binary(..)) {
                let range = state.ranges[id.index()];
                lock |= Lock { down: range.lower < -self.ceiling, up: range.upper > self.ceiling };
            }
            match *state.graph.node(id) {
                Node::Variable(j) => count(j, lock),
                ref node => pass_down(node, lock, &state.ranges, &mut self.nodes),
            }
        }
    }
}

/// Hands the lock of `node` to its operands, along with the locks that keep it defined.
#[deny(clippy::wildcard_enum_match_arm)]
fn pass_down(node: &Node, lock: Lock, ranges: &[Interval], locks: &mut [Lock]) {
    match *node {
        Node::Constant(_) | Node::Variable(_) => {}
        Node::Sum(ref terms, _) => {
            terms.iter().for_each(|term| locks[term.0.index()] |= lock.through(Interval::point(term.1.0)));
        }
        Node::Unary(function, a) => {
            let x = ranges[a.index()];
            locks[a.index()] |= lock.through(Properties::of(function).slope_signs(x));
            if !function.is_defined_on(x) {
                let half_line = function.domain().lower.is_finite() && function.domain().upper.is_infinite();
                let pole_below = matches!(function, Unary::Pow(_)) && x.lower >= 0.0;
                locks[a.index()] |= if half_line || pole_below { Lock::DOWN } else { Lock::BOTH };
            }
        }
        Node::Binary(function, a, b) => {
            let (x, y) = (ranges[a.index()], ranges[b.index()]);
            let (first, second) = match function {
                Binary::Product => (lock.through(y), lock.through(x)),
                Binary::Min | Binary::Max => (lock, lock),
                Binary::Quotient if !y.contains(0.0) => (lock.through(y), lock.through(-x)),
                Binary::Quotient if y.lower >= 0.0 => (lock, Lock { down: true, ..lock.through(-x) }),
                Binary::Power if x.lower > 0.0 => (lock.through(y), lock.through(x + -1.0)),
                Binary::Quotient => (lock.through(y), Lock::BOTH),
                Binary::Power => (Lock::BOTH, Lock::BOTH),
            };
            locks[a.index()] |= first;
            locks[b.index()] |= second;
        }
    }
}
