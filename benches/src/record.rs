//! One run of one solver on one model, and the CSV file of runs.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::{Result, at};

const COLUMNS: [&str; 8] =
    ["name", "solver", "verdict", "time", "nodes", "objective", "dual_bound", "primal_integral"];

/// Further columns of every run: the published objective, the model's integer variables, and Sleuth's work.
pub const BEST_KNOWN: &str = "best_known";
pub const INTEGERS: &str = "integers";
pub const WORK: &str = "statistics.work";

#[derive(Clone, Debug, Default)]
pub struct Run {
    pub name: String,
    pub solver: String,
    /// `solved`, `open`, or a fault: `wrong: ...`, `crash: ...` or `overrun`.
    pub verdict: String,
    /// The time limit, unless the model was solved.
    pub time: f64,
    pub nodes: f64,
    pub objective: Option<f64>,
    pub dual_bound: Option<f64>,
    pub primal_integral: f64,
    /// The further columns, by name.
    pub statistics: Vec<(String, String)>,
}

impl Run {
    pub fn is_solved(&self) -> bool {
        self.verdict == "solved"
    }

    pub fn is_faulty(&self) -> bool {
        !self.is_solved() && self.verdict != "open"
    }

    pub fn has_solution(&self) -> bool {
        self.objective.is_some() && !self.is_faulty()
    }

    pub fn statistic(&self, key: &str) -> &str {
        self.statistics.iter().find(|entry| entry.0 == key).map_or("", |entry| &entry.1)
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.statistic(key).parse().ok()
    }
}

/// Writes runs that all have the same statistics.
pub fn write(path: &Path, runs: &[Run]) -> Result<()> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let keys = runs.iter().take(1).flat_map(|run| &run.statistics).map(|entry| entry.0.as_str());
    writer.write_record(COLUMNS.into_iter().chain(keys)).map_err(at(path))?;
    for run in runs {
        let numbers =
            [Some(run.time), Some(run.nodes), run.objective, run.dual_bound, Some(run.primal_integral)];
        let numbers = numbers.map(|number| number.map_or(String::new(), |number| number.to_string()));
        let statistics = run.statistics.iter().map(|entry| &entry.1);
        let fields = [&run.name, &run.solver, &run.verdict].into_iter().chain(&numbers).chain(statistics);
        writer.write_record(fields).map_err(at(path))?;
    }
    let bytes = writer.into_inner().map_err(at(path))?;
    crate::report::save(path, &String::from_utf8_lossy(&bytes))
}

pub fn read(paths: &[PathBuf]) -> Result<Vec<Run>> {
    let (mut runs, mut seen) = (Vec::new(), HashSet::new());
    for path in paths {
        let mut reader = csv::Reader::from_path(path).map_err(at(path))?;
        let header = reader.headers().map_err(at(path))?.clone();
        if let Some(column) = COLUMNS.iter().find(|column| !header.iter().any(|name| name == **column)) {
            return Err(format!("{}:1: the column `{column}` is missing", path.display()));
        }
        for record in reader.records() {
            let record = record.map_err(at(path))?;
            let line = record.position().map_or(0, csv::Position::line);
            let here = |cause: String| format!("{}:{line}: {cause}", path.display());
            let run = parse(header.iter().zip(&record).collect()).map_err(here)?;
            if !seen.insert((run.name.clone(), run.solver.clone())) {
                return Err(here(format!("`{}` has already run on `{}`", run.solver, run.name)));
            }
            runs.push(run);
        }
    }
    Ok(runs)
}

/// The runs of `solvers`, in that order. All runs if none is named.
pub fn of_solvers(runs: Vec<Run>, solvers: &[String]) -> Result<Vec<Run>> {
    if let Some(unknown) = solvers.iter().find(|&solver| runs.iter().all(|run| run.solver != *solver)) {
        return Err(format!("--solvers: there is no run of `{unknown}`"));
    }
    let of_solver = |solver| runs.iter().filter(move |run| run.solver == solver).cloned();
    let names = crate::figures::distinct(solvers.iter().map(String::as_str));
    Ok(if names.is_empty() { runs } else { names.into_iter().flat_map(of_solver).collect() })
}

fn parse(fields: Vec<(&str, &str)>) -> Result<Run> {
    let text = |column: &str| fields.iter().find(|field| field.0 == column).map_or("", |field| field.1);
    let refusal = |column: &str, kind: &str| format!("`{column}` must be {kind}, not `{}`", text(column));
    let optional = |column: &str| match text(column) {
        "" => Ok(None),
        number => number.parse().map(Some).map_err(|_| refusal(column, "a number or empty")),
    };
    let amount = |column: &str| {
        let amount = text(column).parse().ok().filter(|amount| (0.0..f64::INFINITY).contains(amount));
        amount.ok_or_else(|| refusal(column, "a number of at least zero"))
    };
    let further = fields.iter().filter(|field| !COLUMNS.contains(&field.0));
    Ok(Run {
        name: text("name").into(),
        solver: text("solver").into(),
        verdict: text("verdict").into(),
        time: amount("time")?,
        nodes: amount("nodes")?,
        objective: optional("objective")?,
        dual_bound: optional("dual_bound")?,
        primal_integral: amount("primal_integral")?,
        statistics: further.map(|&(key, value)| (key.into(), value.into())).collect(),
    })
}
