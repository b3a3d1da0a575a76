//! Solving a library as it stands and in other units.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Duration;

use serde_json::{Value, json};
use sleuth_model::{Checker, Problem};

use crate::library::{Instance, Selection};
use crate::units::{Part, Units};
use crate::{Result, at, child, judge, markdown, report, say};

const SOLVED: &str = "solved";
/// The point meets a row that was made smaller relative to its size, but not within the absolute
/// tolerance of its original unit, which the solver cannot know.
const SOLVED_LOOSELY: &str = "solved, to the size of a shrunk row";
const OPEN: &str = "open";

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    #[command(flatten)]
    selection: Selection,
    /// Each model is restated once with each seed
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "0")]
    seed: Vec<u64>,
    /// What is scaled
    #[arg(long, value_name = "PART", value_delimiter = ',', default_value = "rows,variables,objective")]
    parts: Vec<Part>,
    /// Flags of `sleuth solve`
    #[arg(long, default_value = "", hide_default_value = true, allow_hyphen_values = true)]
    flags: String,
    /// For each solve
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = crate::seconds)]
    time_limit: f64,
    /// Run this executable, in place of the Sleuth that is built in
    #[arg(long, value_name = "FILE")]
    sleuth: Option<PathBuf>,
    /// The folder for the restated models and the tables
    #[arg(long, value_name = "FOLDER", default_value = "target/benches")]
    out: PathBuf,
}

/// The verdicts on one model, as it stands and with one seed.
struct Pair {
    name: String,
    seed: u64,
    plain: String,
    restated: String,
}

fn is_solved(verdict: &str) -> bool {
    verdict.starts_with(SOLVED)
}

impl Pair {
    fn is_faulty(&self) -> bool {
        [&self.plain, &self.restated].iter().any(|verdict| !is_solved(verdict) && *verdict != OPEN)
    }

    fn is_lost(&self) -> bool {
        is_solved(&self.plain) && !is_solved(&self.restated)
    }
}

/// Exits with 1 if there was a fault.
pub fn run(options: &Options) -> Result<ExitCode> {
    let instances = options.selection.instances()?;
    let sleuth = crate::sleuth_executable(options.sleuth.as_deref())?;
    let folder = options.out.join("rescaled");
    std::fs::create_dir_all(&folder).map_err(at(&folder))?;
    let mut pairs = Vec::new();
    for instance in &instances {
        let problem = sleuth_formats::read(&instance.path).map_err(|error| error.to_string())?;
        let plain = options.solve(&sleuth, &instance.path);
        let plain =
            plain.and_then(|result| verdict(&problem, &result, instance)).unwrap_or_else(|fault| fault);
        for &seed in &options.seed {
            let name = instance.name.clone();
            let own_seed =
                name.bytes().fold(seed, |hash, byte| hash.wrapping_mul(257).wrapping_add(byte.into()));
            let units = Units::random(&problem, &options.parts, own_seed);
            let path = write(&units.restate(&problem), &folder, &format!("{name}-{seed}"))?;
            let result =
                options.solve(&sleuth, &path).and_then(|result| mapped_back(result, &problem, &units));
            let restated = result.and_then(|result| {
                verdict(&problem, &result, instance).or_else(|fault| {
                    loose_verdict(&units.of_shrunk_rows().restate(&problem), &result, instance).ok_or(fault)
                })
            });
            let restated = restated.unwrap_or_else(|fault| fault);
            say(&format!("{name:32} seed {seed:<3} {plain}; restated: {restated}"));
            pairs.push(Pair { name, seed, plain: plain.clone(), restated });
        }
    }
    let (summary, details) = (summary(&pairs, &options.seed), details(&pairs));
    say(&format!("\n{summary}\n{details}"));
    report::save(&options.out.join("rescale.md"), &summary)?;
    report::save(&options.out.join("rescale-losses.md"), &details)?;
    Ok(ExitCode::from(u8::from(pairs.iter().any(Pair::is_faulty))))
}

impl Options {
    /// The JSON result, or the fault of the process.
    fn solve(&self, sleuth: &Path, model: &Path) -> Result<Value> {
        let mut command = Command::new(sleuth);
        command.args(child::solve_arguments(&self.flags)).arg("--quiet");
        command.arg(format!("--time-limit={}", self.time_limit)).arg("--").arg(model);
        Ok(child::run(&mut command, Duration::from_secs_f64(1.2 * self.time_limit + 2.0))?.result)
    }
}

/// Writes `problem` in the first format that can hold it.
fn write(problem: &Problem, folder: &Path, name: &str) -> Result<PathBuf> {
    let write = |extension: &str| {
        let path = folder.join(format!("{name}.{extension}"));
        sleuth_formats::write(problem, &path).map(|()| path).map_err(|error| error.to_string())
    };
    write("nl").or_else(|refusal| write("osil").or_else(|_| write("lp")).map_err(|_| refusal))
}

fn verdict(problem: &Problem, result: &Value, instance: &Instance) -> Result<String> {
    let solved =
        judge::is_solved(problem, result, instance.reference).map_err(|cause| format!("wrong: {cause}"))?;
    Ok(if solved { SOLVED } else { OPEN }.to_owned())
}

/// The verdict on the original with its rows `shrunk`, which must then hold relative to their sizes.
fn loose_verdict(shrunk: &Problem, result: &Value, instance: &Instance) -> Option<String> {
    let point = judge::point(shrunk, &result["solution"]).ok()?;
    let solved = judge::is_solved(shrunk, result, instance.reference).ok()?;
    let holds = Checker::new(shrunk).check(shrunk, &point).is_feasible();
    holds.then(|| if solved { SOLVED_LOOSELY } else { OPEN }.to_owned())
}

/// The result of a restated model, in the units of `problem`.
fn mapped_back(mut result: Value, problem: &Problem, units: &Units) -> Result<Value> {
    if result["objective"].is_number() {
        let point = judge::point(problem, &result["solution"]).map_err(|cause| format!("wrong: {cause}"))?;
        let values = problem.variables.iter().zip(units.original_point(problem, &point));
        result["solution"] =
            values.map(|(variable, value)| json!({"name": variable.name, "value": value})).collect();
    }
    for key in ["objective", "dual_bound"] {
        result[key] = json!(result[key].as_f64().map(|value| value / units.objective));
    }
    Ok(result)
}

fn summary(pairs: &[Pair], seeds: &[u64]) -> String {
    let row = |&seed: &u64| {
        let count =
            |wanted: fn(&Pair) -> bool| pairs.iter().filter(|pair| pair.seed == seed && wanted(pair)).count();
        let solved = count(|pair| is_solved(&pair.plain));
        let kept = solved - count(Pair::is_lost);
        vec![
            seed.to_string(),
            count(|_| true).to_string(),
            solved.to_string(),
            kept.to_string(),
            if solved == 0 {
                markdown::NONE.into()
            } else {
                format!("{:.1}%", 100.0 * kept as f64 / solved as f64)
            },
            count(|pair| pair.restated == SOLVED_LOOSELY).to_string(),
            count(Pair::is_faulty).to_string(),
        ]
    };
    let header = ["seed", "instances", "solved", "still solved", "share", "to a shrunk row's size", "faults"];
    markdown::table(&header, 1, seeds.iter().map(row))
}

/// The faults and the losses.
fn details(pairs: &[Pair]) -> String {
    let rows = pairs.iter().filter(|pair| pair.is_faulty() || pair.is_lost());
    let row = |pair: &Pair| {
        vec![pair.name.clone(), pair.seed.to_string(), pair.plain.clone(), pair.restated.clone()]
    };
    markdown::table(&["instance", "seed", "as it stands", "restated"], 4, rows.map(row))
}
