//! Carries fixings and replacements into the rows, and rebuilds the columns' lists.

use std::borrow::Cow;

use sleuth_model::sum::merge;
use sleuth_model::tolerance::NEGLIGIBLE;
use sleuth_model::{ExprId, Interval, Node, Poller, discard};

use crate::cancellation::cancellation_error;
use crate::simplify::Simplifier;
use crate::state::{Affine, Halt, OBJECTIVE, Outcome, State};
use crate::verbatim::Verbatim;

impl State<'_> {
    /// Brings the problem up to date. Afterwards every variable in a row is active, except for the fixed
    /// ones in [`Verbatim`] expressions.
    pub fn refresh(&mut self) -> Outcome {
        if !self.stale && !self.stale_graph {
            return Ok(());
        }
        for j in 0..self.columns.len() {
            self.resolve(j);
        }
        if std::mem::take(&mut self.stale_graph) {
            self.rebuild_graph()?;
        }
        self.stale = false;
        self.fold_costs();
        for column in &mut self.columns {
            column.linear.clear();
            column.nonlinear.clear();
            column.fragile = false;
        }
        self.work += self.columns.len() as u64;
        for i in 0..self.rows.len() {
            self.fold_row(i);
            let row = &self.rows[i];
            self.work += row.size();
            if row.is_empty() && row.sides != Interval::ALL {
                if !row.allowed().contains(0.0) {
                    return Err(self.violated(i));
                }
                self.rows[i].clear();
                continue;
            }
            row.linear.iter().for_each(|&(j, a)| self.columns[j].linear.push((i, a)));
            for &id in &row.nodes {
                if let Node::Variable(j) = *self.graph.node(id) {
                    self.columns[j].nonlinear.push(i);
                    self.columns[j].fragile |= row.fragile;
                }
            }
        }
        Ok(())
    }

    /// The variable in terms of one that is not replaced. Shortens the chain that leads there.
    pub fn resolve(&mut self, j: usize) -> Affine {
        let mut chain = Vec::new();
        let mut end = j;
        while let Some(link) = self.columns[end].replacement {
            chain.push((end, link));
            end = link.variable;
        }
        let mut image = Affine { variable: end, factor: 1.0, offset: 0.0 };
        for (k, link) in chain.into_iter().rev() {
            image.offset = merge(link.factor * image.offset, link.offset);
            image.factor *= link.factor;
            self.columns[k].replacement = Some(image);
        }
        image
    }

    /// What stands for a resolved variable: at most one term, and a constant.
    fn image(&self, j: usize) -> (Option<(usize, f64)>, f64) {
        let Affine { variable, factor, offset } =
            self.columns[j].replacement.unwrap_or(Affine { variable: j, factor: 1.0, offset: 0.0 });
        let bounds = self.bounds[variable];
        if bounds.is_point() {
            (None, merge(factor * bounds.lower, offset))
        } else {
            (Some((variable, factor)), offset)
        }
    }

    fn fold_costs(&mut self) {
        for (j, cost) in std::mem::take(&mut self.rows[OBJECTIVE].linear) {
            self.add_cost(j, cost);
        }
        for j in 0..self.columns.len() {
            if self.columns[j].cost != 0.0 && !self.is_active(j) {
                let cost = std::mem::take(&mut self.columns[j].cost);
                let (term, constant) = self.image(j);
                self.offset += cost * constant;
                if let Some((k, factor)) = term {
                    self.add_cost(k, cost * factor);
                }
            }
        }
    }

    pub fn add_cost(&mut self, j: usize, cost: f64) {
        self.columns[j].cost = merge(self.columns[j].cost, cost);
    }

    fn fold_row(&mut self, i: usize) {
        let mut linear = std::mem::take(&mut self.rows[i].linear);
        let (mut constants, mut error) = (Vec::new(), 0.0f64);
        let negligible = if self.rows[i].discrete { self.rows[i].error.min(NEGLIGIBLE) } else { NEGLIGIBLE };
        linear.retain_mut(|(j, a)| {
            if self.is_active(*j) {
                return !(self.options.reductions && a.abs() * self.bounds[*j].magnitude() < negligible);
            }
            let (term, shift) = self.image(*j);
            constants.push(*a * shift);
            error += self.rows[i].rounding(*a * shift);
            term.map(|(k, factor)| (*j, *a) = (k, *a * factor)).is_some()
        });
        self.rows[i].linear = linear;
        self.merge_row_terms(i);
        let row = &mut self.rows[i];
        row.absorb(constants.iter().copied().fold(0.0, merge));
        row.allow_for(cancellation_error(constants));
        // The sides now carry the rounding error of the folded terms.
        row.error = row.error.max(error);
    }

    fn rebuild_graph(&mut self) -> Outcome {
        let order = self.graph.reachable(self.rows.iter().filter_map(|row| row.nonlinear));
        self.work += 4 * order.len() as u64;
        let mut simplifier = Simplifier::new(&self.bounds, &self.columns, self.options.reductions);
        let mut verbatim = Verbatim::new(&self.graph, &order, &self.bounds, &self.columns);
        let mut moved: Vec<Option<ExprId>> = vec![None; self.graph.len()];
        let (may_abandon, stop, parts) = (self.may_abandon, self.stop, order.len());
        let is_abandoned = || may_abandon && stop();
        let mut poller = Poller::new(&is_abandoned);
        let abandon = |graph| {
            discard(graph, parts);
            Err(Halt::Stopped)
        };
        for id in order {
            if poller.proceed(1).is_none() {
                return abandon(simplifier.graph);
            }
            let operand = |a: ExprId| moved[a.index()].expect("operands come first");
            moved[id.index()] = Some(match *self.graph.node(id) {
                Node::Variable(j) => {
                    let (term, constant) = self.image(j);
                    let term = term.map(|(k, factor)| (simplifier.graph.variable(k), factor));
                    simplifier.graph.sum(term, constant)
                }
                _ if verbatim.is_needed(id, &simplifier.graph, operand) => verbatim.copy(id, &mut simplifier),
                ref node => simplifier.add(node, operand),
            });
        }
        for (i, row) in self.rows.iter_mut().enumerate() {
            let Some(root) = row.nonlinear.and_then(|root| moved[root.index()]) else { continue };
            let summands = row.nonlinear.iter().flat_map(|&old| match self.graph.node(old) {
                Node::Sum(terms, _) => &terms[..],
                _ => &[],
            });
            let folded =
                summands.filter_map(|t| Some(t.1.0 * simplifier.graph.as_constant(moved[t.0.index()]?)?));
            let error: f64 = folded.clone().map(|term| row.rounding(term)).sum();
            let cancelled = cancellation_error(folded);
            let (rest, constant) = simplifier.split(root, &mut row.linear);
            row.nonlinear = rest;
            row.nodes = simplifier.graph.reachable(rest);
            row.fragile = row.nodes.iter().any(|&id| simplifier.is_fragile(id));
            self.work += row.size();
            if poller.proceed(row.nodes.len()).is_none() {
                return abandon(simplifier.graph);
            }
            if i == OBJECTIVE {
                self.offset += constant;
            } else {
                row.absorb(constant);
                row.allow_for(cancelled);
                row.error = row.error.max(error);
            }
        }
        let (graph, rewrites) = (simplifier.graph, simplifier.rewrites);
        self.ranges.resize(graph.len(), Interval::ALL);
        self.graph = Cow::Owned(graph);
        (0..rewrites).for_each(|_| self.count("simplified expressions"));
        Ok(())
    }
}
