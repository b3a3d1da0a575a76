//! A paper's table, from its settings file and its published figures.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use crate::{Result, at, run};

/// In a file of published figures, a line that starts so holds one argument of `run`.
const ARGUMENT: &str = "#run ";
/// The argument that runs the models that the file has rows for.
const OWN_MODELS: &str = "--list";

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    /// The folder of published figures. The paper's are in the .csv file named as its settings file
    #[arg(long, value_name = "FOLDER", default_value = "benches/papers")]
    papers: PathBuf,
    /// The paper's settings file, such as docs/examples/undercover-2012.toml
    settings: PathBuf,
    /// The folder of models, their published results, and any further arguments of `run`
    #[arg(value_name = "RUN", required = true, trailing_var_arg = true, allow_hyphen_values = true)]
    arguments: Vec<OsString>,
}

/// A flag of the caller's replaces the same flag of the experiment, or adds to it if it is repeatable.
#[derive(Parser)]
#[command(name = "sleuth-benches run", no_binary_name = true, args_override_self = true)]
struct Experiment {
    #[command(flatten)]
    run: run::Options,
}

pub fn run(options: &Options) -> Result<ExitCode> {
    let mut name = options.settings.file_stem().unwrap_or_default().to_owned();
    name.push(".csv");
    let published = options.papers.join(name);
    let text = std::fs::read_to_string(&published).map_err(at(&published))?;
    let mut arguments: Vec<OsString> = Vec::new();
    for argument in text.lines().filter_map(|line| line.strip_prefix(ARGUMENT)).map(str::trim) {
        arguments.push(argument.into());
        arguments.extend((argument == OWN_MODELS).then(|| published.clone().into()));
    }
    arguments.extend([
        "--settings".into(),
        (&options.settings).into(),
        "--published".into(),
        published.into(),
    ]);
    arguments.extend_from_slice(&options.arguments);
    run::run(&Experiment::try_parse_from(arguments).unwrap_or_else(|error| error.exit()).run)
}
