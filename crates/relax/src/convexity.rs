//! Ranges and curvature of expressions, by composition rules and known convex forms.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sleuth_model::{Binary, ExprId, Graph, Interval, Node, Problem, Unary};

use crate::{Sides, Univariate};

/// Larger products and perspectives are not examined, which keeps the analysis linear.
const MOST_NODES: usize = 500;

/// `coefficient` times the product of the `factors`, each to its power.
pub(crate) struct Monomial {
    pub coefficient: f64,
    pub factors: Vec<(ExprId, f64)>,
}

/// What is known of each node. Curvature is the set of sides on which tangent planes are valid:
/// under for a convex function, over for a concave one, both for an affine one.
pub(crate) struct Convexity<'a> {
    graph: &'a Graph,
    ranges: Vec<Interval>,
    affine: Vec<bool>,
}

impl<'a> Convexity<'a> {
    /// `order` lists the nodes in use, operands first.
    pub fn new(problem: &'a Problem, order: &[ExprId]) -> Self {
        let graph = &problem.graph;
        let (mut ranges, mut affine) = (vec![Interval::ALL; graph.len()], vec![false; graph.len()]);
        for &id in order {
            let node = graph.node(id);
            ranges[id.index()] = match *node {
                Node::Constant(value) => Interval::point(value.0),
                Node::Variable(index) => problem.variables[index].bounds,
                Node::Sum(ref terms, constant) => terms
                    .iter()
                    .fold(Interval::point(constant.0), |sum, term| sum + ranges[term.0.index()] * term.1.0),
                Node::Unary(function, a) => function.image(ranges[a.index()]),
                Node::Binary(function, a, b) => function.image(ranges[a.index()], ranges[b.index()]),
            };
            affine[id.index()] = match node {
                Node::Constant(_) | Node::Variable(_) => true,
                Node::Sum(terms, _) => terms.iter().all(|term| affine[term.0.index()]),
                Node::Unary(..) | Node::Binary(..) => false,
            };
        }
        Self { graph, ranges, affine }
    }

    pub fn range(&self, id: ExprId) -> Interval {
        self.ranges[id.index()]
    }

    pub fn is_affine(&self, id: ExprId) -> bool {
        self.affine[id.index()]
    }

    /// `root` as a product of powers, taken apart as far as the signs of the bases allow.
    pub fn monomial(&self, root: ExprId) -> Option<Monomial> {
        let mut monomial = Monomial { coefficient: 1.0, factors: Vec::new() };
        let mut pending = BTreeMap::from([(root, 1.0f64)]);
        for _ in 0..MOST_NODES {
            let Some((id, power)) = pending.pop_last() else { return Some(monomial) };
            if let Some((base, exponent)) = self.as_power_in_logarithms(id) {
                *pending.entry(base).or_insert(0.0) += power * exponent;
                continue;
            }
            let node = self.graph.node(id);
            let splits = node.operands().all(|operand| self.range(operand).lower >= 0.0);
            let integral = power.fract() == 0.0;
            let mut push =
                |operand: ExprId, exponent: f64| *pending.entry(operand).or_insert(0.0) += exponent;
            match *node {
                Node::Constant(value) => monomial.coefficient *= value.0.powf(power),
                Node::Sum(ref terms, constant)
                    if terms.len() == 1 && constant.0 == 0.0 && (integral || terms[0].1.0 > 0.0) =>
                {
                    monomial.coefficient *= terms[0].1.0.powf(power);
                    push(terms[0].0, power);
                }
                Node::Unary(Unary::Pow(p), a) if splits || (integral && p.fract() == 0.0) => {
                    push(a, power * p.0)
                }
                Node::Binary(function @ (Binary::Product | Binary::Quotient), a, b) if splits || integral => {
                    push(a, power);
                    push(b, if function == Binary::Product { power } else { -power });
                }
                Node::Variable(_) | Node::Sum(..) | Node::Unary(..) | Node::Binary(..) => {
                    monomial.factors.push((id, power))
                }
            }
        }
        None
    }

    /// The base and the exponent of `exp(exponent * log(base))`, if the base is not negative.
    fn as_power_in_logarithms(&self, id: ExprId) -> Option<(ExprId, f64)> {
        let Node::Unary(Unary::Exp, sum) = *self.graph.node(id) else { return None };
        let Node::Sum(ref terms, constant) = *self.graph.node(sum) else { return None };
        let [(logarithm, exponent)] = terms[..] else { return None };
        let Node::Unary(Unary::Log, base) = *self.graph.node(logarithm) else { return None };
        (constant.0 == 0.0 && self.range(base).lower >= 0.0).then_some((base, exponent.0))
    }

    /// The curvature of a node that is convex or concave although its parts are not.
    pub fn hidden_curvature(&self, id: ExprId) -> Sides {
        if let Node::Unary(Unary::Log | Unary::Log10, sum) = *self.graph.node(id) {
            return if self.is_sum_of_exponentials(sum) { Sides::UNDER } else { Sides::default() };
        }
        let Some(monomial) = self.monomial(id).filter(|monomial| monomial.factors.len() > 1) else {
            return Sides::default();
        };
        let mut curvature = self.signomial(&monomial.factors);
        if let [(a, 1.0), (b, 1.0)] = monomial.factors[..] {
            curvature = curvature.or(self.perspective(a, b)).or(self.perspective(b, a));
        }
        if monomial.coefficient.is_finite() {
            curvature.times(monomial.coefficient)
        } else {
            Sides::default()
        }
    }

    fn is_sum_of_exponentials(&self, sum: ExprId) -> bool {
        let (terms, constant) = self.graph.summands(sum);
        let exponential =
            |id| matches!(*self.graph.node(id), Node::Unary(Unary::Exp, a) if self.is_affine(a));
        constant >= 0.0
            && !terms.is_empty()
            && terms.iter().all(|&(id, weight)| weight > 0.0 && exponential(id))
    }

    /// The rules of Maranas and Floudas (1995) for a product of powers of nonnegative affine functions.
    fn signomial(&self, factors: &[(ExprId, f64)]) -> Sides {
        if !factors.iter().all(|&(id, _)| self.is_affine(id) && self.range(id).lower >= 0.0) {
            return Sides::default();
        }
        let positive = factors.iter().filter(|factor| factor.1 > 0.0).count();
        let degree: f64 = factors.iter().map(|factor| factor.1).sum();
        Sides {
            under: positive == 0 || (positive == 1 && degree >= 1.0),
            over: positive == factors.len() && degree <= 1.0,
        }
    }

    /// `scale * inner` has the curvature of `inner` as a function of its affine quotients by `scale`.
    fn perspective(&self, scale: ExprId, inner: ExprId) -> Sides {
        if !(self.is_affine(scale) && self.range(scale).lower >= 0.0) || self.is_affine(inner) {
            return Sides::default();
        }
        let order = self.graph.reachable([inner]);
        let mut known: FxHashMap<ExprId, Sides> = FxHashMap::default();
        for &id in order.iter().take(MOST_NODES) {
            let curvature = match *self.graph.node(id) {
                Node::Constant(_) => Sides::BOTH,
                Node::Binary(Binary::Quotient, a, b) if b == scale && self.is_affine(a) => Sides::BOTH,
                Node::Sum(ref terms, _) => {
                    terms.iter().fold(Sides::BOTH, |all, t| all.and(known[&t.0].times(t.1.0)))
                }
                Node::Unary(function, a) => self.compose(Univariate::Plain(function), a, known[&a]),
                Node::Variable(_) | Node::Binary(..) => Sides::default(),
            };
            known.insert(id, curvature);
        }
        known.get(&inner).copied().unwrap_or_default()
    }

    fn compose(&self, outer: Univariate, inner: ExprId, curvature: Sides) -> Sides {
        let range = self.range(inner).intersect(outer.domain());
        let own = outer.tangent_sides(range);
        match outer.direction(range) {
            _ if curvature == Sides::BOTH => own,
            Some(direction) if range == self.range(inner) => own.and(curvature.times(direction)),
            _ => Sides::default(),
        }
    }
}
