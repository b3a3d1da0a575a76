//! Means and ratios of runs.

use std::collections::HashMap;

use crate::Result;
use crate::record::{Run, WORK};

const TIME_SHIFT: f64 = 1.0;
const NODE_SHIFT: f64 = 100.0;
const WORK_SHIFT: f64 = 1e7;

/// The runs by model and solver.
pub struct Grid<'a> {
    pub solvers: Vec<&'a str>,
    /// For each model that every solver ran on, a run for each solver.
    pub rows: Vec<Vec<&'a Run>>,
    /// The number of other models.
    pub left_out: usize,
}

impl<'a> Grid<'a> {
    pub fn new(runs: &'a [Run]) -> Result<Self> {
        let solvers = distinct(runs.iter().map(|run| run.solver.as_str()));
        let names = distinct(runs.iter().map(|run| run.name.as_str()));
        let index: HashMap<_, _> = runs.iter().map(|run| ((&*run.name, &*run.solver), run)).collect();
        let row = |&name: &&str| solvers.iter().map(|&solver| index.get(&(name, solver)).copied()).collect();
        let rows: Vec<_> = names.iter().filter_map(row).collect();
        if rows.is_empty() {
            return Err("there is no model that every solver ran on".into());
        }
        Ok(Self { left_out: names.len() - rows.len(), solvers, rows })
    }

    /// The models whose first run `keep` accepts, which may be none.
    pub fn subset(&self, keep: impl Fn(&Run) -> bool) -> Self {
        let rows = self.rows.iter().filter(|row| keep(row[0])).cloned().collect();
        Self { solvers: self.solvers.clone(), rows, left_out: 0 }
    }

    /// A solver's runs on the models whose rows `keep` accepts.
    pub fn column(&self, solver: usize, keep: impl Fn(&[&Run]) -> bool) -> Vec<&'a Run> {
        self.rows.iter().filter(|row| keep(row)).map(|row| row[solver]).collect()
    }

    /// One solver's figure over another's, and on how many models. `None` if there are none.
    pub fn ratio(
        &self,
        solvers: [usize; 2],
        figure: fn(&[&Run]) -> f64,
        keep: fn(&Run, &Run) -> bool,
    ) -> Option<(f64, usize)> {
        let kept = |row: &[&Run]| keep(row[solvers[0]], row[solvers[1]]);
        let [ours, theirs] = solvers.map(|solver| self.column(solver, kept));
        (!ours.is_empty()).then(|| (figure(&ours) / figure(&theirs).max(1e-9), ours.len()))
    }
}

pub fn either_solved(one: &Run, other: &Run) -> bool {
    one.is_solved() || other.is_solved()
}

pub fn both_solved(one: &Run, other: &Run) -> bool {
    one.is_solved() && other.is_solved()
}

/// Each word once, in the order of first appearance.
pub fn distinct<'a>(words: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = std::collections::HashSet::new();
    words.filter(|&word| seen.insert(word)).collect()
}

fn shifted_mean(runs: &[&Run], value: fn(&Run) -> f64, shift: f64) -> f64 {
    let logarithms = runs.iter().map(|run| (value(run) / shift).ln_1p());
    shift * (logarithms.sum::<f64>() / runs.len() as f64).exp_m1()
}

pub fn time(runs: &[&Run]) -> f64 {
    shifted_mean(runs, |run| run.time, TIME_SHIFT)
}

pub fn nodes(runs: &[&Run]) -> f64 {
    shifted_mean(runs, |run| run.nodes, NODE_SHIFT)
}

/// The plain geometric mean, whose ratio is the mean of the single ratios.
pub fn unshifted_time(runs: &[&Run]) -> f64 {
    (runs.iter().map(|run| run.time.ln()).sum::<f64>() / runs.len() as f64).exp()
}

pub fn work(runs: &[&Run]) -> f64 {
    shifted_mean(runs, |run| run.number(WORK).unwrap_or(0.0), WORK_SHIFT)
}

pub fn primal_integral(runs: &[&Run]) -> f64 {
    runs.iter().map(|run| run.primal_integral).sum::<f64>() / runs.len() as f64
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    let upper = values.get(values.len() / 2)?;
    Some((values[(values.len() - 1) / 2] + upper) / 2.0)
}
