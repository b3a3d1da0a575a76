//! The benchmark harness: runs solvers on a library of models, checks and compares their answers.
//! `benches/README.md` is its manual.

mod child;
mod families;
mod figures;
mod judge;
mod library;
mod limits;
mod markdown;
mod memory;
mod page;
mod paper;
mod peer;
mod profile;
mod record;
mod report;
mod rescale;
mod run;
mod scale;
mod table;
mod units;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

/// A failure is a message that names the file and the cause.
type Result<T> = std::result::Result<T, String>;

/// Benchmarks of Sleuth. `sleuth-benches solve ...` is `sleuth solve ...`.
#[derive(Parser)]
enum Command {
    /// Solve a library of models, check every answer, and write the runs, a summary and plots
    Run(Box<run::Options>),
    /// Repeat a paper's experiment with its settings file, and put the published figures beside ours
    Paper(paper::Options),
    /// Write the summary and the plots from the runs in CSV files
    Summarize {
        /// Files with the columns name, solver, verdict, time, nodes, objective, dual_bound, primal_integral
        #[arg(required = true)]
        runs: Vec<PathBuf>,
        /// Only the runs of these solvers, in this order
        #[arg(long, value_name = "NAME", value_delimiter = ',')]
        solvers: Vec<String>,
        #[command(flatten)]
        report: report::Options,
    },
    /// Solve a library as it stands and in other units, and compare the answers
    Rescale(rescale::Options),
    /// Measure how reading, presolve, relaxation set-up and memory grow with the size of a model
    Scale(scale::Options),
    /// Measure those phases on one model, as JSON
    Phases(scale::Phases),
    /// Measure how long after its time limit the command ends on large models
    Limits(limits::Options),
    /// Measure the peak memory of the command on generated models
    Memory(memory::Options),
    /// Replace the marked tables of a Markdown page with measured ones
    Paste(page::Options),
    /// Solve one model with SCIP, as JSON
    Scip(peer::Options),
}

fn main() -> ExitCode {
    if std::env::args_os().nth(1).is_some_and(|word| word == "solve") {
        return sleuth::command::run(|_| {});
    }
    let done = |result: Result<()>| result.map(|()| ExitCode::SUCCESS);
    let result = match Command::parse() {
        Command::Run(options) => run::run(&options),
        Command::Paper(options) => paper::run(&options),
        Command::Summarize { runs, solvers, report } => {
            done(record::read(&runs).and_then(|runs| report.write(&record::of_solvers(runs, &solvers)?)))
        }
        Command::Rescale(options) => rescale::run(&options),
        Command::Scale(options) => done(scale::run(&options)),
        Command::Phases(options) => done(scale::phases(&options)),
        Command::Limits(options) => done(limits::run(&options)),
        Command::Memory(options) => done(memory::run(&options)),
        Command::Paste(options) => done(page::paste(&options)),
        Command::Scip(options) => done(peer::run(&options)),
    };
    result.unwrap_or_else(|message| {
        eprintln!("error: {message}");
        ExitCode::from(2)
    })
}

/// Turns an error into a message that names `path`.
fn at<E: std::fmt::Display>(path: &Path) -> impl Fn(E) -> String {
    move |error| format!("{}: {error}", path.display())
}

/// Prints a line. A closed pipe does not end a long benchmark.
fn say(line: &str) {
    let _ = writeln!(std::io::stdout(), "{line}");
}

fn seconds(text: &str) -> Result<f64> {
    let seconds = text.parse().ok().filter(|seconds| *seconds > 0.0 && *seconds <= 1e9);
    seconds.ok_or_else(|| "expected a positive number of seconds".into())
}

/// The `chosen` executable, or else this one.
fn sleuth_executable(chosen: Option<&Path>) -> Result<PathBuf> {
    let Some(path) = chosen else { return own_executable() };
    std::fs::metadata(path).map_err(at(path))?;
    // A bare name would be looked for in PATH.
    std::path::absolute(path).map_err(at(path))
}

fn own_executable() -> Result<PathBuf> {
    std::env::current_exe().map_err(|error| format!("cannot find this executable: {error}"))
}
