//! How long after its time limit the command ends.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use clap::ValueEnum;

use crate::families::Family;
use crate::{Result, at, child, markdown, report, say};

#[derive(clap::Args)]
pub struct Options {
    /// The families to generate [default: all]
    #[arg(long, value_delimiter = ',')]
    family: Vec<Family>,
    /// The size of the models
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(10..))]
    size: u32,
    /// The limits to try
    #[arg(long, value_name = "SECONDS", value_delimiter = ',', default_value = "0.3,1,2,4")]
    #[arg(value_parser = crate::seconds)]
    time_limit: Vec<f64>,
    /// The thread counts to try
    #[arg(long, value_delimiter = ',', default_value = "1,2")]
    threads: Vec<usize>,
    /// Run this executable, in place of the Sleuth that is built in
    #[arg(long, value_name = "FILE")]
    sleuth: Option<PathBuf>,
    /// The folder for the models and the table
    #[arg(long, value_name = "FOLDER", default_value = "target/benches")]
    out: PathBuf,
}

pub fn run(options: &Options) -> Result<()> {
    let sleuth = crate::sleuth_executable(options.sleuth.as_deref())?;
    std::fs::create_dir_all(&options.out).map_err(at(&options.out))?;
    let families = if options.family.is_empty() { Family::value_variants() } else { &options.family };
    let mut rows = Vec::new();
    for family in families {
        let path = family.write(options.size as usize, &options.out)?;
        for &threads in &options.threads {
            let mut row = vec![family.name().to_string(), threads.to_string()];
            row.extend(options.time_limit.iter().map(|&limit| lateness(&sleuth, &path, threads, limit)));
            rows.push(row);
        }
    }
    let limits: Vec<String> = options.time_limit.iter().map(|limit| format!("{limit} s")).collect();
    let header: Vec<&str> =
        ["family", "threads"].into_iter().chain(limits.iter().map(String::as_str)).collect();
    let table = markdown::table(&header, 1, rows);
    say(&table);
    report::save(&options.out.join("limits.md"), &table)
}

/// The milliseconds by which a whole process outlives its limit, or else why it does not.
fn lateness(sleuth: &Path, model: &Path, threads: usize, limit: f64) -> String {
    let mut command = Command::new(sleuth);
    command.args(["solve", "--quiet", "--json=-"]);
    command.args([format!("--threads={threads}"), format!("--time-limit={limit}")]).arg("--").arg(model);
    match child::run(&mut command, Duration::from_secs_f64(2.0 * limit + 30.0)) {
        Ok(answer) if answer.elapsed >= limit => format!("{:.0}", 1e3 * (answer.elapsed - limit)),
        Ok(answer) => answer.result["status"].as_str().unwrap_or("no status").into(),
        Err(fault) => fault,
    }
}
