//! A variable that only sines, cosines and tangents read needs no more than one period.

use std::f64::consts::TAU;

use sleuth_model::tolerance::{HUGE, NOISE};
use sleuth_model::{Interval, Node, Properties};

use crate::state::{Outcome, State, is_integral};

/// The longest common period to look for, in periods of the slowest periodic term.
const MOST_PERIODS: u32 = 100;

impl State<'_> {
    /// Confines each such continuous variable to the common period nearest to zero.
    pub fn confine_to_periods(&mut self) -> Outcome {
        let is_periodic =
            |node: &Node| matches!(*node, Node::Unary(f, _) if Properties::of(f).period.is_some());
        let mut nodes: Vec<_> = self.rows.iter().flat_map(|row| row.nodes.iter().copied()).collect();
        self.work += nodes.len() as u64;
        if !nodes.iter().any(|&id| is_periodic(self.graph.node(id))) {
            return Ok(());
        }
        nodes.sort_unstable();
        nodes.dedup();
        // Per variable, its factor in each argument of a periodic term; NaN wherever else it is read.
        let mut frequencies = vec![Vec::new(); self.columns.len()];
        let users = nodes.iter().map(|&id| self.graph.node(id)).filter(|node| !matches!(node, Node::Sum(..)));
        let arguments =
            users.flat_map(|node| node.operands().map(move |operand| (operand, is_periodic(node))));
        for (argument, periodic) in
            arguments.chain(self.rows.iter().filter_map(|row| Some((row.nonlinear?, false))))
        {
            for (id, weight) in self.graph.summands(argument).0 {
                self.work += 1;
                if let Node::Variable(j) = *self.graph.node(id) {
                    frequencies[j].push(if periodic { weight.abs() } else { f64::NAN });
                }
            }
            if self.work > self.work_limit {
                return Ok(());
            }
        }
        for (j, frequencies) in frequencies.iter().enumerate() {
            let (column, bounds) = (&self.columns[j], self.bounds[j]);
            if !self.is_active(j) || column.integer || column.cost != 0.0 || !column.linear.is_empty() {
                continue;
            }
            let Some(period) = common_period(frequencies).filter(|&p| p < HUGE && 1.5 * p < bounds.width())
            else {
                continue;
            };
            let length = period * (1.0 + NOISE);
            let lower = (-0.5 * length).clamp(bounds.lower, bounds.upper - length);
            if lower.abs() < 1e6 * period {
                self.set_bounds(j, Interval::new(lower, lower + length).intersect(bounds));
                self.move_debug_solution(j, |x| x - period * ((x - lower) / period).floor());
                self.count("periods");
            }
        }
        Ok(())
    }
}

fn common_period(frequencies: &[f64]) -> Option<f64> {
    let slowest = frequencies.iter().copied().filter(|&frequency| frequency > 0.0).reduce(f64::min)?;
    let fits =
        |&periods: &f64| frequencies.iter().all(|frequency| is_integral(periods * frequency / slowest));
    (1..=MOST_PERIODS).map(f64::from).find(fits).map(|periods| periods * TAU / slowest)
}
