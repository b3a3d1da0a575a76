//! Expressions in which a rounding error is no small matter.
//!
//! Most rewritings are identities on paper only: as `1.0001 - 0.0001 / (0.9999 y + 0.0001)`, the
//! quotient `y / (0.9999 y + 0.0001)` is -2e-16 at zero. Its square root is then undefined, and the
//! point is lost. So beneath such a function, no rewriting may make rounded constants cancel.

use rustc_hash::FxHashSet;
use sleuth_model::{Binary, ExprId, Graph, Node, Unary};

use crate::convexity::Convexity;

/// An argument that comes this near to the edge of a domain may reach it by rounding.
const NEAR_EDGE: f64 = 1e-9;

/// The nodes beneath a step, or beneath a function whose argument can reach a closed end of its
/// domain. `order` lists the nodes in use.
pub(crate) fn fragile_nodes(graph: &Graph, order: &[ExprId], convexity: &Convexity) -> FxHashSet<ExprId> {
    let reaches = |argument, edge| convexity.range(argument).widen(NEAR_EDGE).contains(edge);
    let is_fragile = |id: &&ExprId| match *graph.node(**id) {
        Node::Unary(Unary::Floor | Unary::Ceil, _) => true,
        Node::Unary(function, a) => [function.domain().lower, function.domain().upper]
            .into_iter()
            .any(|edge| edge.is_finite() && function.value(edge).is_finite() && reaches(a, edge)),
        Node::Binary(Binary::Power, base, _) => !(convexity.range(base).lower > NEAR_EDGE),
        Node::Binary(Binary::Product | Binary::Quotient | Binary::Min | Binary::Max, ..)
        | Node::Constant(_)
        | Node::Variable(_)
        | Node::Sum(..) => false,
    };
    let arguments = order.iter().filter(is_fragile).flat_map(|&id| graph.node(id).operands());
    graph.reachable(arguments).into_iter().collect()
}
