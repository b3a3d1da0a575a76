//! Turns the working copy into a compact problem.

use std::borrow::Cow;

use sleuth_model::{Function, Problem, Row, Variable, discard};

use crate::components::Copier;
use crate::state::{Halt, OBJECTIVE, State};
use crate::{Postsolve, Presolved};

impl State<'_> {
    /// `None` if it is abandoned.
    pub fn finish(mut self, mut infeasible: Option<String>) -> Option<Presolved> {
        if infeasible.is_none()
            && let Err(Halt::Infeasible(cause)) = self.refresh()
        {
            infeasible = Some(cause);
        }
        if self.is_abandoned() {
            return self.abandon();
        }
        match &infeasible {
            None => self.audit("finishing"),
            Some(cause) if self.debug_solution.as_ref().is_some_and(|debug| debug.faults.is_empty()) => {
                self.blame("reading the model", cause);
            }
            Some(_) => {}
        }
        let stays = |j: usize| self.is_active(j) || !self.columns[j].nonlinear.is_empty();
        let kept: Vec<usize> =
            (0..self.columns.len()).filter(|&j| infeasible.is_none() && stays(j)).collect();
        let problem = if infeasible.is_none() { self.compact(&kept) } else { Some(Problem::default()) };
        let Some(problem) = problem else { return self.abandon() };
        let (debug_solution, debug_faults) = match self.debug_solution {
            Some(debug) if infeasible.is_some() => {
                self.debug_dropped = Some("presolve calls the model infeasible".into());
                (None, debug.faults)
            }
            Some(debug) => (Some(kept.iter().map(|&j| debug.point[j]).collect()), debug.faults),
            None => (None, Vec::new()),
        };
        Some(Presolved {
            problem,
            infeasible,
            implied_integer: kept.iter().map(|&j| self.columns[j].implied_integer).collect(),
            postsolve: Postsolve {
                values: self.bounds.iter().map(|bounds| bounds.clamp(0.0) + 0.0).collect(),
                kept: kept.iter().map(|&j| (j, self.bounds[j])).collect(),
                added: self.added,
                steps: self.steps,
                has_chosen: self.has_chosen,
            },
            debug_solution,
            debug_dropped: self.debug_dropped,
            debug_faults,
            counts: self.counts,
            work: self.work,
        })
    }

    pub fn abandon(self) -> Option<Presolved> {
        if let Cow::Owned(graph) = self.graph {
            let parts = graph.len();
            discard(graph, parts);
        }
        None
    }

    fn compact(&mut self, kept: &[usize]) -> Option<Problem> {
        self.work += self.size();
        let mut problem = Problem::default();
        let mut places = vec![usize::MAX; self.columns.len()];
        for (place, &j) in kept.iter().enumerate() {
            let column = &self.columns[j];
            places[j] = place;
            problem.variables.push(Variable {
                name: column.name.to_string(),
                bounds: self.bounds[j],
                integer: column.integer,
                priority: column.priority,
            });
        }
        let mut copier = Copier::new(&self.graph, &places);
        problem.graph =
            copier.copy(self.rows.iter().filter_map(|row| row.nonlinear), &|| self.is_abandoned())?;
        let costs: Vec<_> = kept.iter().map(|&j| (j, self.columns[j].cost)).filter(|t| t.1 != 0.0).collect();
        problem.objective =
            Function { constant: self.offset, ..copier.function(&costs, self.rows[OBJECTIVE].nonlinear) };
        for row in self.rows.iter().skip(1).filter(|row| !row.is_empty()) {
            let function = copier.function(&row.linear, row.nonlinear);
            problem.rows.push(Row { name: row.name.to_string(), function, sides: row.sides });
        }
        Some(problem)
    }
}
