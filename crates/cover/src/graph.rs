//! The co-occurrence graph, in a size that is linear in that of the expressions.

use sleuth_model::{ExprId, Graph, Interval, Logic, Node, Problem};

use crate::convex::nonconvex_parts;
use crate::scan::Scan;

/// A factor with more nodes than this stays a group.
const LONGEST_FACTOR: usize = 400;
/// The edges and visits that writing out products may take, beside a few for each product.
const EXPANSION_WORK: usize = 2_000_000;

/// Which variables meet in nonlinear operations.
///
/// A variable with a loop is in every cover, and its other edges are left out, so the square of a
/// long sum has none. A product of long sums is one edge between two *groups*: further vertices,
/// which a cover holds only if it holds all their members.
#[derive(Clone, Debug)]
pub struct Cooccurrence {
    /// Per variable, whether it has a loop.
    pub(crate) looped: Vec<bool>,
    /// The members of each group. Groups are numbered after the variables, and after their members.
    pub(crate) groups: Vec<Vec<usize>>,
    /// Sorted, each with its smaller end first.
    pub(crate) edges: Vec<(usize, usize)>,
    pub(crate) work: u64,
}

impl Cooccurrence {
    /// The graph of `problem`, in which variables that `bounds` fix are constants.
    pub fn new(problem: &Problem, bounds: &[Interval]) -> Self {
        Self::of(&problem.graph, &roots(problem), bounds, None)
    }

    /// A graph whose covers leave a linear problem when they are fixed at `point`, though not at
    /// every point: a factor that is zero there covers its whole product.
    pub fn at_point(problem: &Problem, bounds: &[Interval], point: &[f64]) -> Self {
        Self::of(&problem.graph, &roots(problem), bounds, Some(point))
    }

    /// A graph whose covers leave a convex problem. The problem must minimise, and have only rows.
    pub fn nonconvex(problem: &Problem, bounds: &[Interval]) -> Self {
        let (parts, work) = nonconvex_parts(problem, bounds);
        let graph = Self::of(&problem.graph, &parts, bounds, None);
        Self { work: graph.work + work, ..graph }
    }

    /// Whether the variables that `holds` is true for are a cover.
    pub fn is_covered_by(&self, holds: impl Fn(usize) -> bool) -> bool {
        let variables = self.looped.len();
        let plain_is_covered = |&(a, b): &(usize, usize)| b >= variables || holds(a) || holds(b);
        if !self.edges.iter().all(plain_is_covered) || (0..variables).any(|j| self.looped[j] && !holds(j)) {
            return false;
        }
        let mut held: Vec<bool> = (0..variables).map(holds).collect();
        for members in &self.groups {
            held.push(members.iter().all(|&member| held[member]));
        }
        self.edges.iter().all(|&(a, b)| held[a] || held[b])
    }

    /// A quick lower bound on the size of every cover: the loops, and a maximal matching.
    pub fn least_cover_size(&self) -> usize {
        let mut taken = self.looped.clone();
        let mut size = taken.iter().filter(|&&looped| looped).count();
        for &(a, b) in &self.edges {
            if b < taken.len() && !taken[a] && !taken[b] {
                (taken[a], taken[b], size) = (true, true, size + 1);
            }
        }
        size
    }

    /// The work units that building it took.
    pub fn work(&self) -> u64 {
        self.work
    }

    fn of(graph: &Graph, roots: &[ExprId], bounds: &[Interval], reference: Option<&[f64]>) -> Self {
        let Scan { order, mut looped, open, products } = Scan::new(graph, roots, bounds, reference);
        let allowance = EXPANSION_WORK + 8 * products.len();
        let mut walker = Walker { graph, open: &open, seen: vec![0; graph.len()], walks: 0, spent: 0 };
        let (mut edges, mut implicit) = (Vec::new(), Vec::new());
        for (a, b) in products {
            let longest = if walker.spent < allowance { LONGEST_FACTOR } else { 1 };
            let Some((left, right)) = walker.support(a, longest).zip(walker.support(b, longest)) else {
                implicit.push((a, b));
                continue;
            };
            walker.spent += left.len() * right.len();
            for (&i, &j) in left.iter().flat_map(|i| right.iter().map(move |j| (i, j))) {
                if i == j { looped[i] = true } else { edges.push((i.min(j), i.max(j))) }
            }
        }
        // Shared variables of long factors need not be known, but without them the graph is often bipartite.
        let allowance = walker.spent + allowance;
        for &(a, b) in &implicit {
            let longest = allowance.saturating_sub(walker.spent);
            let Some((left, mut right)) = walker.support(a, longest).zip(walker.support(b, longest)) else {
                break;
            };
            right.sort_unstable();
            left.into_iter().filter(|j| right.binary_search(j).is_ok()).for_each(|j| looped[j] = true);
        }
        edges.retain(|&(i, j)| !looped[i] && !looped[j]);
        let work = (20 * order.len() + 4 * walker.spent + bounds.len()) as u64;
        let mut built = Self { looped, groups: Vec::new(), edges, work };
        built.add_groups(graph, &order, &open, &implicit);
        built.edges.sort_unstable();
        built.edges.dedup();
        built
    }

    fn add_groups(&mut self, graph: &Graph, order: &[ExprId], open: &[bool], products: &[(ExprId, ExprId)]) {
        let mut wanted = vec![false; graph.len()];
        products.iter().flat_map(|&(a, b)| [a, b]).for_each(|factor| wanted[factor.index()] = true);
        for &id in order.iter().rev() {
            if wanted[id.index()] {
                graph.node(id).operands().for_each(|operand| wanted[operand.index()] = open[operand.index()]);
            }
        }
        let mut vertices = vec![None; graph.len()];
        for &id in order.iter().filter(|id| wanted[id.index()]) {
            let node = graph.node(id);
            let members: Vec<usize> =
                node.operands().filter_map(|operand| vertices[operand.index()]).collect();
            vertices[id.index()] = Some(match (node, &members[..]) {
                (&Node::Variable(index), _) | (_, &[index]) => index,
                _ => {
                    self.groups.push(members);
                    self.looped.len() + self.groups.len() - 1
                }
            });
        }
        let ends = products.iter().filter_map(|&(a, b)| vertices[a.index()].zip(vertices[b.index()]));
        self.edges.extend(ends.map(|(a, b)| (a.min(b), a.max(b))));
    }
}

/// The nonlinear parts of the objective, the rows and the indicator constraints.
fn roots(problem: &Problem) -> Vec<ExprId> {
    let switched = problem.logic.iter().filter_map(|logic| match logic {
        Logic::Indicator { row, .. } => Some(&row.function),
        _ => None,
    });
    problem.functions().chain(switched).filter_map(|function| function.nonlinear).collect()
}

struct Walker<'a> {
    graph: &'a Graph,
    open: &'a [bool],
    /// Per node, the last walk that met it.
    seen: Vec<u32>,
    walks: u32,
    spent: usize,
}

impl Walker<'_> {
    /// The open variables of `root`, unless finding them takes more than `most` nodes.
    fn support(&mut self, root: ExprId, most: usize) -> Option<Vec<usize>> {
        self.walks += 1;
        let (mut variables, mut pending, mut met) = (Vec::new(), vec![root], 1);
        while let Some(id) = pending.pop() {
            let node = self.graph.node(id);
            if let Node::Variable(index) = *node {
                variables.push(index);
            }
            for operand in node.operands() {
                (met, self.spent) = (met + 1, self.spent + 1);
                if met > most {
                    return None;
                }
                let last_walk = std::mem::replace(&mut self.seen[operand.index()], self.walks);
                if self.open[operand.index()] && last_walk != self.walks {
                    pending.push(operand);
                }
            }
        }
        Some(variables)
    }
}
