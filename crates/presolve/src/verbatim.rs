//! Keeps the model's own operations where folding would round a fragile expression.

use sleuth_model::propagation::node_range;
use sleuth_model::sum::PreciseSum;
use sleuth_model::{Binary, ExprId, Graph, Interval, Node};

use crate::simplify::Simplifier;
use crate::state::Column;

/// Copies fragile expressions as they stand, with their fixed variables.
pub struct Verbatim<'a> {
    source: &'a Graph,
    columns: &'a [Column<'a>],
    fragile: Vec<ExprId>,
    /// Per fragile node.
    copies: Vec<Option<ExprId>>,
}

impl<'a> Verbatim<'a> {
    /// `order` lists the nodes in use, operands first.
    pub fn new(source: &'a Graph, order: &[ExprId], bounds: &[Interval], columns: &'a [Column<'a>]) -> Self {
        let mut ranges = vec![Interval::ALL; source.len()];
        for &id in order {
            ranges[id.index()] = node_range(source.node(id), bounds, |a| ranges[a.index()]).0;
        }
        let fragile = source.fragile_nodes(order, |id| ranges[id.index()]);
        Self { source, columns, copies: vec![None; fragile.len()], fragile }
    }

    /// Whether `id` is fragile, and folding it in `target`, with each operand `moved` there, would round.
    pub fn is_needed(&self, id: ExprId, target: &Graph, moved: impl Fn(ExprId) -> ExprId) -> bool {
        let (node, constant) = (self.source.node(id), |a| target.as_constant(moved(a)));
        // A function of constants folds to the value that the check computes.
        if self.fragile.binary_search(&id).is_err() || node.operands().all(|a| constant(a).is_some()) {
            return false;
        }
        let scaling_rounds = |a, factor| !target.flattens_exactly([(moved(a), factor)], 0.0, 1);
        match *node {
            Node::Sum(ref terms, shift) => {
                let terms = terms.iter().map(|term| (moved(term.0), term.1.0));
                !constants_add_exactly(target, terms.clone(), shift.0)
                    || !target.flattens_exactly(terms, shift.0, 1)
            }
            Node::Binary(Binary::Product, a, b) => [(a, b), (b, a)]
                .into_iter()
                .any(|(a, b)| constant(b).is_some_and(|factor| scaling_rounds(a, factor))),
            Node::Binary(Binary::Quotient, a, b) if self.source.as_constant(b).is_none() => constant(b)
                .is_some_and(|c| !(Interval::point(1.0) / c).is_point() || scaling_rounds(a, 1.0 / c)),
            Node::Constant(_) | Node::Variable(_) | Node::Unary(..) | Node::Binary(..) => false,
        }
    }

    /// Adds the fragile expression `root` to the simplifier's graph.
    pub fn copy(&mut self, root: ExprId, simplifier: &mut Simplifier) -> ExprId {
        let mut stack = vec![(root, false)];
        while let Some((id, ready)) = stack.pop() {
            let (node, place) = (self.source.node(id), self.place(id));
            if self.copies[place].is_some() {
                continue;
            }
            if !ready {
                stack.push((id, true));
                let first = stack.len();
                stack.extend(node.operands().map(|operand| (operand, false)));
                stack[first..].reverse();
                continue;
            }
            let graph = &mut simplifier.graph;
            let copy = if let Node::Variable(j) = *node
                && let Some(image) = self.columns[j].replacement
            {
                let variable = graph.variable(image.variable);
                graph.sum([(variable, image.factor)], image.offset)
            } else {
                graph.rebuild(node, |a| self.copied(a))
            };
            simplifier.study(copy);
            self.copies[place] = Some(copy);
        }
        self.copied(root)
    }

    fn place(&self, id: ExprId) -> usize {
        self.fragile.partition_point(|&other| other < id)
    }

    fn copied(&self, id: ExprId) -> ExprId {
        self.copies[self.place(id)].expect("operands come first")
    }
}

/// Whether the constants of `terms` add up without a rounding error in the order of [`Graph::sum`].
fn constants_add_exactly(graph: &Graph, terms: impl Iterator<Item = (ExprId, f64)>, constant: f64) -> bool {
    let mut sum = PreciseSum::exact(constant);
    terms.for_each(|(id, weight)| match graph.node(id) {
        Node::Constant(value) => sum.add_product(value.0, weight),
        Node::Sum(inner, shift) if inner.len() == 1 => sum.add_product(shift.0, weight),
        _ => {}
    });
    sum.is_exact()
}
