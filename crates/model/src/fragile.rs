//! Expressions in which a rounding error is no small matter.
//!
//! Most rewritings are identities on paper only: as `1.0001 - 0.0001 / (0.9999 y + 0.0001)`, the
//! quotient `y / (0.9999 y + 0.0001)` is -2e-16 at zero. Its square root is then undefined, and the
//! point is lost. So beneath a fragile node, a rewriting is exact or is not made.

use std::collections::BTreeMap;

use crate::sum::PreciseSum;
use crate::tolerance::NOISE;
use crate::{Binary, ExprId, Graph, Interval, Node, Unary};

impl Node {
    /// The operands in which a rounding error could make the node jump or become undefined.
    #[deny(clippy::wildcard_enum_match_arm)]
    pub fn fragile_operands(&self, mut range: impl FnMut(ExprId) -> Interval) -> [Option<ExprId>; 2] {
        let mut near = |operand| range(operand).widen(NOISE);
        match *self {
            Self::Unary(Unary::Floor | Unary::Ceil, a) => [Some(a), None],
            Self::Unary(function, a) => [(!function.is_defined_on(near(a))).then_some(a), None],
            Self::Binary(Binary::Quotient, _, b) => [None, near(b).contains(0.0).then_some(b)],
            Self::Binary(Binary::Power, a, b) if near(a).lower <= 0.0 => [Some(a), Some(b)],
            Self::Binary(Binary::Power | Binary::Product | Binary::Min | Binary::Max, ..) => [None; 2],
            Self::Constant(_) | Self::Variable(_) | Self::Sum(..) => [None; 2],
        }
    }
}

impl Graph {
    /// The fragile operands of the nodes in `order`, and all beneath them, in ascending order.
    pub fn fragile_nodes(&self, order: &[ExprId], range: impl Fn(ExprId) -> Interval) -> Vec<ExprId> {
        self.reachable(order.iter().flat_map(|&id| self.node(id).fragile_operands(&range)).flatten())
    }

    /// Whether `constant` plus the weighted `terms` can be flattened without a rounding error, if
    /// constants are folded and the nested sums of at most `longest` terms are opened.
    pub fn flattens_exactly(
        &self,
        terms: impl IntoIterator<Item = (ExprId, f64)>,
        constant: f64,
        longest: usize,
    ) -> bool {
        let (mut pending, mut constant) = (BTreeMap::<_, PreciseSum>::new(), PreciseSum::exact(constant));
        terms.into_iter().for_each(|(id, weight)| pending.entry(id).or_default().add(weight));
        while let Some((id, sum)) = pending.pop_last() {
            let weight = sum.high.value;
            match self.node(id) {
                Node::Constant(value) => constant.add_product(weight, value.0),
                Node::Sum(inner, shift) if inner.len() <= longest => {
                    constant.add_product(weight, shift.0);
                    inner
                        .iter()
                        .for_each(|term| pending.entry(term.0).or_default().add_product(weight, term.1.0));
                }
                _ => {}
            }
            if !sum.is_exact() || !constant.is_exact() {
                return false;
            }
        }
        true
    }
}
