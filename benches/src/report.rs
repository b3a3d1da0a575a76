//! The summary and the table of instances, as Markdown.

use std::path::{Path, PathBuf};

use crate::figures::{self, Grid};
use crate::markdown::{NONE, rounded, table};
use crate::record::{BEST_KNOWN, INTEGERS, Run};
use crate::{Result, at, profile, say};

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// The folder for the results
    #[arg(long, value_name = "FOLDER", default_value = "target/benches")]
    pub out: PathBuf,
    /// The solver that ratios refer to [default: scip, or else the first]
    #[arg(long, value_name = "NAME")]
    baseline: Option<String>,
    #[command(flatten)]
    pub table: crate::table::Options,
}

impl Options {
    /// Checks the options, makes the folder, and returns the baseline's place among `solvers`.
    pub fn prepare(&self, solvers: &[&str]) -> Result<usize> {
        let place = |name: &str| solvers.iter().position(|&solver| solver == name);
        let unknown = |name| format!("--baseline: `{name}` is not one of {}", solvers.join(", "));
        let baseline = match &self.baseline {
            Some(name) => place(name).ok_or_else(|| unknown(name))?,
            None => place("scip").unwrap_or(0),
        };
        self.table.load()?;
        std::fs::create_dir_all(&self.out).map_err(at(&self.out))?;
        Ok(baseline)
    }

    pub fn write(&self, runs: &[Run]) -> Result<()> {
        let grid = Grid::new(runs)?;
        let baseline = self.prepare(&grid.solvers)?;
        let keys = runs.iter().flat_map(|run| &run.statistics).map(|entry| entry.0.as_str());
        let keys = figures::distinct(keys.filter(|&key| key != BEST_KNOWN && key != INTEGERS));
        let sections = [totals(&grid), ratios(&grid, baseline), statistics(&grid, &keys), faults(runs)];
        let summary = sections.into_iter().filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n");
        match self.table.load()? {
            Some(table) => {
                let table = table.markdown(&grid, baseline);
                say(format!("\n{table}\n{}", faults(runs)).trim_end());
                save(&self.out.join("table.md"), &table)?;
            }
            None => say(&format!("\n{summary}")),
        }
        let plots = "![Profile of time](time.svg)\n![Profile of the primal integral](primal-integral.svg)";
        save(&self.out.join("summary.md"), &format!("{summary}\n{plots}\n"))?;
        save(&self.out.join("instances.md"), &instances(&grid, &keys))?;
        save(&self.out.join("time.svg"), &profile::of_time(&grid))?;
        save(&self.out.join("primal-integral.svg"), &profile::of_primal_integral(&grid))
    }
}

pub fn save(path: &Path, text: &str) -> Result<()> {
    sleuth_formats::write_atomic(path, text.as_bytes()).map_err(|error| error.to_string())
}

fn totals(grid: &Grid) -> String {
    let row = |(solver, name): (usize, &&str)| {
        let runs = grid.column(solver, |_| true);
        let count = |test: fn(&Run) -> bool| runs.iter().filter(|run| test(run)).count().to_string();
        vec![
            name.to_string(),
            count(Run::is_solved),
            count(Run::is_faulty),
            count(Run::has_solution),
            format!("{:.3}", figures::time(&runs)),
            format!("{:.1}", figures::nodes(&runs)),
            format!("{:.4}", figures::primal_integral(&runs)),
        ]
    };
    let left_out = match grid.left_out {
        0 => String::new(),
        count => format!(" Left out, since not every solver ran on them: {count}."),
    };
    let header = ["solver", "solved", "faults", "with a solution", "time (s)", "nodes", "primal integral"];
    format!(
        "Instances: {}.{left_out} Time and nodes are geometric means, shifted by 1 s and 100 nodes.\n\n{}",
        grid.rows.len(),
        table(&header, 1, grid.solvers.iter().enumerate().map(row))
    )
}

fn ratios(grid: &Grid, baseline: usize) -> String {
    let row = |solver: usize| {
        let ratios = [
            grid.ratio([solver, baseline], figures::time, figures::either_solved),
            grid.ratio([solver, baseline], figures::nodes, figures::both_solved),
            grid.ratio([solver, baseline], figures::primal_integral, |_, _| true),
        ];
        let cells =
            ratios.map(|ratio| ratio.map_or(NONE.into(), |(ratio, count)| format!("{ratio:.3} ({count})")));
        [format!("{} / {}", grid.solvers[solver], grid.solvers[baseline])].into_iter().chain(cells).collect()
    };
    let header = ["ratio (instances)", "time, either solved", "nodes, both solved", "primal integral, all"];
    table(&header, 1, (0..grid.solvers.len()).filter(|&solver| solver != baseline).map(row))
}

fn statistics(grid: &Grid, keys: &[&str]) -> String {
    let row = |(key, solver): (&str, usize)| {
        let runs = grid.column(solver, |_| true);
        let values: Vec<f64> = runs.iter().filter_map(|run| run.number(key)).collect();
        let (sum, nonzero) = (values.iter().sum(), values.iter().filter(|&&value| value != 0.0).count());
        let words = [key, grid.solvers[solver]].map(String::from);
        let counts = [values.len(), nonzero].map(|count| count.to_string());
        Some([words, counts, [rounded(figures::median(values)?, 4), rounded(sum, 4)]].concat())
    };
    let pairs = keys.iter().flat_map(|&key| (0..grid.solvers.len()).map(move |solver| (key, solver)));
    table(&["statistic", "solver", "reported", "nonzero", "median", "sum"], 2, pairs.filter_map(row))
}

fn faults(runs: &[Run]) -> String {
    let row = |run: &Run| vec![run.name.clone(), run.solver.clone(), run.verdict.clone()];
    table(&["instance", "solver", "fault"], 3, runs.iter().filter(|run| run.is_faulty()).map(row))
}

fn instances(grid: &Grid, keys: &[&str]) -> String {
    let number = |value: Option<f64>| value.map_or(NONE.into(), |value| rounded(value, 7));
    let row = |run: &&Run| {
        let verdict = run.verdict.split(':').next().unwrap_or_default();
        let mut cells = [&run.name, &run.solver, verdict].map(String::from).to_vec();
        cells.extend([run.number(BEST_KNOWN), run.objective, run.dual_bound].map(number));
        cells.extend([
            format!("{:.3}", run.time),
            run.nodes.to_string(),
            format!("{:.4}", run.primal_integral),
        ]);
        let texts = keys.iter().map(|key| run.statistic(key));
        cells.extend(texts.map(|text| text.parse().map_or(text.into(), |value| rounded(value, 4))));
        cells
    };
    let header =
        ["instance", "solver", "verdict", "best known", "objective", "dual bound", "time (s)", "nodes"];
    table(&[&header[..], &["primal integral"], keys].concat(), 3, grid.rows.iter().flatten().map(row))
}
