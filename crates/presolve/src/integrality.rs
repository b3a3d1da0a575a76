//! Continuous variables that may be taken to be integral.

use rustc_hash::{FxHashMap, FxHashSet};
use sleuth_model::properties::Curvature;
use sleuth_model::{Binary, ExprId, Interval, Node, Properties, TOLERANCE, is_integral_node};

use crate::state::{OBJECTIVE, Outcome, State, is_multiple};

const MAX_SWEEPS: usize = 5;

impl State<'_> {
    /// Marks a variable that an equation makes integral, or whose every row and bound leave it a range
    /// with integral ends once the other integers are chosen.
    pub fn mark_implied_integers(&mut self) -> Outcome {
        for _ in 0..MAX_SWEEPS {
            let before = self.changes;
            let mut integral_rows = vec![0; self.columns.len()];
            for i in 1..self.rows.len() {
                let Some(j) = self.implied_integer_candidate(i) else { continue };
                integral_rows[j] += 1;
                let (column, bounds) = (&self.columns[j], self.bounds[j]);
                let integral = bounds.integers(TOLERANCE);
                if self.rows[i].sides.is_point() && !integral.is_empty() {
                    self.set_bounds(j, integral);
                } else if self.options.dual
                    && integral == bounds
                    && column.nonlinear.is_empty()
                    && integral_rows[j] == column.linear.len()
                {
                    let rises = column.cost < 0.0;
                    self.move_debug_solution(j, |x| {
                        if rises { (x - TOLERANCE).ceil() } else { (x + TOLERANCE).floor() }
                    });
                } else {
                    continue;
                }
                self.columns[j].implied_integer = true;
                self.count("implied integers");
            }
            if self.changes == before {
                break;
            }
        }
        Ok(())
    }

    /// The one continuous variable of row `i`, if it is linear there and reaches the sides at integral values.
    fn implied_integer_candidate(&mut self, i: usize) -> Option<usize> {
        let row = &self.rows[i];
        self.work += row.size();
        let integer = |j: usize| self.columns[j].integer || self.columns[j].implied_integer;
        let mut continuous = row.linear.iter().filter(|term| !integer(term.0));
        let (&(j, a), None) = (continuous.next()?, continuous.next()) else { return None };
        let steps = |value: f64| value.is_infinite() || is_multiple(value, a);
        let integral =
            row.linear.iter().map(|term| term.1).chain([row.sides.lower, row.sides.upper]).all(steps)
                && (row.nonlinear.is_none() || steps(1.0))
                && row.nodes.iter().all(|&id| is_integral_node(self.graph.node(id), true, integer));
        integral.then_some(j)
    }

    /// Makes a variable in `[0, 1]` binary if it stands only in the objective or in one inequality,
    /// which is concave in it: one of its bounds is then as good as anything between (Hansen et al. 1993).
    pub fn mark_extreme_variables(&mut self) -> Outcome {
        for i in 0..self.rows.len() {
            let sign = if i == OBJECTIVE { Some(1.0) } else { self.rows[i].as_at_most().map(|side| side.0) };
            let (Some(sign), Some(root)) = (sign, self.rows[i].nonlinear) else { continue };
            let is_candidate = |&j: &usize| {
                let column = &self.columns[j];
                !column.integer
                    && self.bounds[j] == Interval::new(0.0, 1.0)
                    && column.nonlinear.len() == 1
                    && column.linear.iter().all(|entry| entry.0 == i)
                    && (i == OBJECTIVE || column.cost == 0.0)
            };
            let mut candidates: FxHashSet<usize> = self.nonlinear_variables(i).filter(is_candidate).collect();
            if candidates.is_empty() || !self.row_range(i).defined {
                continue;
            }
            self.keep_concave(root, sign, &mut candidates);
            let chosen: Vec<usize> = self.nonlinear_variables(i).filter(|j| candidates.contains(j)).collect();
            for j in chosen {
                self.push_debug_solution_to_bound(j, i, sign);
                (self.columns[j].integer, self.stale_graph) = (true, true);
                self.count("variables made binary");
            }
        }
        Ok(())
    }

    /// Keeps the candidates in each of which, on its own, `sign * root` is concave.
    fn keep_concave(&mut self, root: ExprId, sign: f64, candidates: &mut FxHashSet<usize>) {
        let concave = |weight: f64| if weight * sign > 0.0 { Curvature::Concave } else { Curvature::Convex };
        let inner = |(id, weight): (ExprId, f64)| match *self.graph.node(id) {
            Node::Unary(f, a)
                if Properties::of(f).curvature_on(self.ranges[a.index()]) == concave(weight) =>
            {
                a
            }
            _ => id,
        };
        let affine_parts = self.graph.reachable(self.graph.summands(root).0.into_iter().map(inner));
        let limit = self.work + 1000 + 50 * affine_parts.len() as u64;
        // Per node: the candidates under it.
        let mut under: FxHashMap<ExprId, Vec<usize>> = FxHashMap::default();
        for id in affine_parts {
            let node = self.graph.node(id);
            let mut found: Vec<usize> = node.operands().flat_map(|a| &under[&a]).copied().collect();
            self.work += 1 + found.len() as u64;
            if self.work > limit {
                return candidates.clear();
            }
            found.sort_unstable();
            let nonlinear = match *node {
                Node::Variable(j) => {
                    found.push(j);
                    Vec::new()
                }
                Node::Sum(..) => Vec::new(),
                Node::Binary(Binary::Product, ..) => {
                    found.windows(2).filter(|w| w[0] == w[1]).map(|w| w[0]).collect()
                }
                Node::Binary(Binary::Quotient, _, divisor) => under[&divisor].clone(),
                _ => found.clone(),
            };
            for j in nonlinear {
                candidates.remove(&j);
            }
            found.dedup();
            found.retain(|j| candidates.contains(j));
            under.insert(id, found);
        }
    }

    fn push_debug_solution_to_bound(&mut self, j: usize, i: usize, sign: f64) {
        let Some(mut debug) = self.debug_solution.take() else { return };
        let [low, high] = [0.0, 1.0].map(|value| {
            debug.point[j] = value;
            sign * self.row_value(i, &debug.point) + self.columns[j].cost * value
        });
        debug.point[j] = f64::from(high < low);
        self.debug_solution = Some(debug);
    }
}
