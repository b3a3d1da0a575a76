//! A table of chosen figures, by solver, subset or instance.

use std::collections::HashSet;
use std::path::PathBuf;

use crate::Result;
use crate::figures::{self, Grid};
use crate::library::{List, Published};
use crate::markdown::{self, NONE, rounded};
use crate::record::{BEST_KNOWN, INTEGERS, Run, WORK};

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// Print only a table of these figures, and write it to table.md. A dotted path is a statistic
    #[arg(long, value_name = "FIGURE", value_delimiter = ',', value_parser = Column::parse)]
    columns: Vec<Column>,
    /// What a row of that table stands for
    #[arg(long, default_value = "solvers", requires = "columns")]
    rows: Rows,
    /// Files that list instances; each is a row of `--rows subsets`
    #[arg(long, value_name = "FILE", num_args = 1.., requires = "columns")]
    subsets: Vec<PathBuf>,
    /// A CSV file of figures by instance or by setting, whose columns join the table
    #[arg(long, value_name = "FILE", requires = "columns")]
    published: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Rows {
    Solvers,
    Subsets,
    Instances,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Figure {
    Solved,
    Faults,
    Solutions,
    Objective,
    BestKnown,
    Time,
    MedianTime,
    Nodes,
    Work,
    PrimalIntegral,
    TimeRatio,
    NodeRatio,
    SpeedUp,
}

impl Figure {
    fn heading(self) -> &'static str {
        match self {
            Self::Solved => "solved",
            Self::Faults => "faults",
            Self::Solutions => "with a solution",
            Self::Objective => "objective",
            Self::BestKnown => "best known",
            Self::Time => "time (s)",
            Self::MedianTime => "median time (ms)",
            Self::Nodes => "nodes",
            Self::Work => "work (millions)",
            Self::PrimalIntegral => "primal integral",
            Self::TimeRatio => "time ratio",
            Self::NodeRatio => "node ratio",
            Self::SpeedUp => "speed-up",
        }
    }

    /// The figure of `solver` on the instances of `grid`, where it has one.
    fn of(self, grid: &Grid, solver: usize, baseline: usize) -> Option<String> {
        let runs = grid.column(solver, |_| true);
        let count = |test: fn(&Run) -> bool| runs.iter().filter(|run| test(run)).count().to_string();
        let single = if let [run] = runs[..] { Some(run) } else { None };
        let ratio =
            |pair, figure, keep| grid.ratio(pair, figure, keep).map(|ratio| format!("{:.2}", ratio.0));
        Some(match self {
            Self::Solved => count(Run::is_solved),
            Self::Faults => count(Run::is_faulty),
            Self::Solutions => count(Run::has_solution),
            Self::Objective => match single {
                Some(run) => rounded(run.objective.filter(|_| run.has_solution())?, 7),
                None => format!("{} found", count(Run::has_solution)),
            },
            Self::BestKnown => rounded(single?.number(BEST_KNOWN)?, 7),
            Self::Time => format!("{:.2}", figures::time(&runs)),
            Self::MedianTime => format!("{:.1}", 1e3 * figures::median(runs.iter().map(|run| run.time))?),
            Self::Nodes => {
                let mark = if single.is_some_and(|run| !run.is_solved()) { "†" } else { "" };
                format!("{:.0}{mark}", figures::nodes(&runs))
            }
            Self::Work if runs.iter().all(|run| run.number(WORK).is_none()) => return None,
            Self::Work => format!("{:.1}", figures::work(&runs) / 1e6),
            Self::PrimalIntegral => format!("{:.3}", figures::primal_integral(&runs)),
            Self::TimeRatio => ratio([solver, baseline], figures::time, figures::either_solved)?,
            Self::NodeRatio => ratio([solver, baseline], figures::nodes, figures::both_solved)?,
            Self::SpeedUp => ratio([baseline, solver], figures::unshifted_time, figures::both_solved)?,
        })
    }
}

#[derive(Clone)]
enum Column {
    Figure(Figure),
    /// A dotted path into the JSON result.
    Statistic(String),
}

impl Column {
    fn parse(word: &str) -> Result<Self> {
        use clap::ValueEnum;
        if word.contains('.') {
            return Ok(Self::Statistic(word.into()));
        }
        Figure::from_str(word, false).map(Self::Figure).map_err(|_| {
            let known = Figure::value_variants().iter().filter_map(Figure::to_possible_value);
            let known: Vec<String> = known.map(|value| value.get_name().into()).collect();
            format!("expected a dotted path, or one of {}", known.join(", "))
        })
    }

    fn heading(&self) -> &str {
        match self {
            Self::Figure(figure) => figure.heading(),
            Self::Statistic(path) => path,
        }
    }

    /// The solvers that get a column, where they stand side by side.
    fn solvers(&self, count: usize, baseline: usize) -> Vec<usize> {
        match self {
            Self::Figure(Figure::BestKnown) => vec![baseline],
            Self::Figure(Figure::TimeRatio | Figure::NodeRatio | Figure::SpeedUp) => {
                (0..count).filter(|&solver| solver != baseline).collect()
            }
            _ => (0..count).collect(),
        }
    }

    fn cell(&self, grid: &Grid, solver: usize, baseline: usize) -> String {
        let cell = match self {
            _ if grid.rows.is_empty() => None,
            Self::Figure(figure) => figure.of(grid, solver, baseline),
            Self::Statistic(path) => {
                let values = || grid.rows.iter().filter_map(|row| row[solver].number(path));
                let nonzero = values().filter(|&value| value != 0.0).count();
                figures::median(values()).map(|median| match grid.rows.len() {
                    1 => rounded(median, 4),
                    _ => format!("{nonzero} nonzero, median {}", rounded(median, 4)),
                })
            }
        };
        cell.unwrap_or_else(|| NONE.into())
    }
}

/// The options, with the files that they name.
pub struct Table<'a> {
    options: &'a Options,
    subsets: Vec<(String, HashSet<String>)>,
    published: Published,
}

impl Options {
    /// The statistics that the table needs.
    pub fn statistics(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().filter_map(|column| match column {
            Column::Statistic(path) => Some(path.as_str()),
            Column::Figure(_) => None,
        })
    }

    /// Reads the files. `None` if no table was asked for.
    pub fn load(&self) -> Result<Option<Table<'_>>> {
        if !self.subsets.is_empty() && self.rows != Rows::Subsets {
            return Err("--subsets needs `--rows subsets`".into());
        }
        if self.published.is_some() && self.rows == Rows::Subsets {
            return Err("--published needs `--rows instances` or `--rows solvers`".into());
        }
        let subset =
            |path: &PathBuf| List::read(path).map(|list| (list.title, HashSet::from_iter(list.names)));
        let subsets = self.subsets.iter().map(subset).collect::<Result<_>>()?;
        let published = self.published.as_deref().map(Published::read).transpose()?.unwrap_or_default();
        Ok((!self.columns.is_empty()).then_some(Table { options: self, subsets, published }))
    }
}

impl Table<'_> {
    pub fn markdown(&self, grid: &Grid, baseline: usize) -> String {
        match self.options.rows {
            Rows::Solvers => self.by_solver(grid, baseline),
            Rows::Subsets => self.by_subset(grid, baseline),
            Rows::Instances => self.by_instance(grid, baseline),
        }
    }

    fn by_solver(&self, grid: &Grid, baseline: usize) -> String {
        let columns = &self.options.columns;
        let header = ["setting", "instances"].into_iter().chain(columns.iter().map(Column::heading));
        let header = header.chain(self.published.headings.iter().map(String::as_str));
        let row = |(solver, name): (usize, &&str)| {
            let cells = columns.iter().map(|column| column.cell(grid, solver, baseline));
            let cells = cells.chain(self.published.cells(name));
            [name.to_string(), grid.rows.len().to_string()].into_iter().chain(cells).collect()
        };
        markdown::table(&header.collect::<Vec<_>>(), 1, grid.solvers.iter().enumerate().map(row))
    }

    fn by_subset(&self, grid: &Grid, baseline: usize) -> String {
        let mut subsets = vec![("all", grid.subset(|_| true))];
        for (title, names) in &self.subsets {
            subsets.push((title, grid.subset(|run| names.contains(&run.name))));
        }
        let classes = [("with integers", true), ("continuous", false)].map(|(title, integers)| {
            (title, grid.subset(|run| run.number(INTEGERS).is_some_and(|count| (count > 0.0) == integers)))
        });
        subsets.extend(classes.into_iter().filter(|(_, subset)| !subset.rows.is_empty()));
        let header = [vec!["subset".into(), "instances".into()], self.headings(grid, baseline)].concat();
        let row = |(title, subset): (&str, Grid)| {
            [vec![title.into(), subset.rows.len().to_string()], self.cells(&subset, baseline)].concat()
        };
        markdown::table(&header, 1, subsets.into_iter().map(row))
    }

    fn by_instance(&self, grid: &Grid, baseline: usize) -> String {
        let header = [&["instance".into()], &self.headings(grid, baseline)[..], &self.published.headings];
        let row = |name: &str, subset: &Grid| {
            [vec![name.into()], self.cells(subset, baseline), self.published.cells(name)].concat()
        };
        let names = grid.rows.iter().map(|runs| runs[0].name.as_str());
        let rows = names.map(|name| row(name, &grid.subset(|run| run.name == name)));
        markdown::table(&header.concat(), 1, rows.chain([row("all", grid)]))
    }

    /// The headings of [`Self::cells`]. Only the first column of a figure names it.
    fn headings(&self, grid: &Grid, baseline: usize) -> Vec<String> {
        let mut headings = Vec::new();
        for column in &self.options.columns {
            let solvers = column.solvers(grid.solvers.len(), baseline);
            headings.extend(solvers.iter().enumerate().map(|(place, &solver)| {
                match (place, solvers.len()) {
                    (_, 1) => column.heading().to_string(),
                    (0, _) => format!("{}: {}", column.heading(), grid.solvers[solver]),
                    _ => grid.solvers[solver].to_string(),
                }
            }));
        }
        headings
    }

    /// Each figure, with the solvers side by side.
    fn cells(&self, grid: &Grid, baseline: usize) -> Vec<String> {
        let cells = self.options.columns.iter().flat_map(|column| {
            let solvers = column.solvers(grid.solvers.len(), baseline).into_iter();
            solvers.map(move |solver| column.cell(grid, solver, baseline))
        });
        cells.collect()
    }
}
