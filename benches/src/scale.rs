//! How the phases before the search grow with the size of a model.

use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cpu_time::ProcessTime;
use serde_json::json;
use sleuth::{Event, Model, Solver};
use sleuth_presolve::{Request, presolve};
use sleuth_relax::Formulation;

use crate::families::Family;
use crate::{Result, at, child, markdown, memory, report, say};

/// The keys of [`phases`], and their headings.
const FIGURES: [(&str, &str); 6] = [
    ("read", "reading (ms)"),
    ("presolve", "presolve (ms)"),
    ("relaxation", "relaxation (ms)"),
    ("start", "solver start (ms)"),
    ("first_lp", "first LP (ms)"),
    ("memory", "peak memory (MB)"),
];

#[derive(clap::Args)]
pub struct Options {
    /// The families to generate
    #[arg(long, value_delimiter = ',', default_value = "convex,bilinear,mixed-integer")]
    family: Vec<Family>,
    /// The variables of the largest models
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1000..))]
    variables: u32,
    /// For the solver's start and its first LP
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = crate::seconds)]
    time_limit: f64,
    /// The folder for the models and the table
    #[arg(long, value_name = "FOLDER", default_value = "target/benches")]
    out: PathBuf,
}

#[derive(clap::Args)]
pub struct Phases {
    /// The model
    model: PathBuf,
    /// For the solver's start and its first LP
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = crate::seconds)]
    time_limit: f64,
}

pub fn run(options: &Options) -> Result<()> {
    std::fs::create_dir_all(&options.out).map_err(at(&options.out))?;
    let mut rows = Vec::new();
    for family in &options.family {
        let mut smaller = [None; FIGURES.len()];
        for divisor in [100, 10, 1] {
            let size = options.variables as usize / divisor;
            let path = family.write(size, &options.out)?;
            // Peak memory belongs to a process, so each model gets its own.
            let mut command = Command::new(crate::own_executable()?);
            command.arg("phases").arg(format!("--time-limit={}", options.time_limit)).arg("--").arg(&path);
            let mut row = vec![family.name().to_string(), size.to_string()];
            match child::run(&mut command, Duration::from_secs_f64(5.0 * options.time_limit + 30.0)) {
                Ok(child::Answer { result, .. }) => {
                    let figures = FIGURES.map(|(key, _)| result[key].as_f64());
                    row.extend(
                        figures.into_iter().zip(smaller).map(|(figure, smaller)| cell(figure, smaller)),
                    );
                    smaller = figures;
                }
                Err(fault) => {
                    row.push(fault);
                    smaller.fill(None);
                }
            }
            rows.push(row);
        }
    }
    let header = [&["family", "variables"][..], &FIGURES.map(|figure| figure.1)].concat();
    let table = markdown::table(&header, 1, rows);
    say(&table);
    report::save(&options.out.join("scale.md"), &table)
}

fn cell(figure: Option<f64>, smaller: Option<f64>) -> String {
    match (figure, smaller.filter(|&smaller| smaller > 0.0)) {
        (Some(figure), Some(smaller)) => format!("{figure:.1} (×{:.1})", figure / smaller),
        (Some(figure), None) => format!("{figure:.1}"),
        (None, _) => markdown::NONE.into(),
    }
}

/// Prints CPU milliseconds and megabytes. What did not end within the limit is `null`.
pub fn phases(options: &Phases) -> Result<()> {
    let mut clock = ProcessTime::now();
    let problem = sleuth_formats::read(&options.model).map_err(|error| error.to_string())?;
    let read = lap(&mut clock);
    let request = Request { options: Default::default(), debug_solution: None, stop: &|| false };
    let presolved = presolve(&problem, &request);
    let presolving = lap(&mut clock);
    let structure = sleuth_relax::Options { structure: true };
    let formulation = Formulation::new(&presolved.problem, &presolved.implied_integer, structure);
    let relaxation = lap(&mut clock);
    drop((problem, presolved, formulation));

    let (start, first_lp) = until_first_lp(options).map_err(|error| error.to_string())?;
    let result = json!({
        "read": read, "presolve": presolving, "relaxation": relaxation,
        "start": start, "first_lp": first_lp, "memory": memory::peak_bytes("self").map(|bytes| bytes / 1e6),
    });
    say(&result.to_string());
    Ok(())
}

/// The whole solver's time until the search begins, and from then until the root has its first LP bound.
fn until_first_lp(options: &Phases) -> std::result::Result<(Option<f64>, Option<f64>), sleuth::Error> {
    let (model, mut solver) = (Model::read(&options.model)?, Solver::new());
    solver.set("limits.time", options.time_limit)?.set("search.threads", 1)?.only_heuristics(&[])?;
    let (mut clock, mut start, mut first_lp) = (ProcessTime::now(), None, None);
    let done = AtomicBool::new(false);
    let watch = |event: Event| match event {
        Event::Presolved { .. } if start.is_none() => start = Some(lap(&mut clock)),
        Event::Progress(progress) if !done.swap(true, Ordering::Relaxed) => {
            first_lp = (progress.time < options.time_limit).then(|| lap(&mut clock));
        }
        _ => {}
    };
    solver.run(&model).on_event(watch).cancel_on(&done).solve()?;
    Ok((start, first_lp))
}

fn lap(clock: &mut ProcessTime) -> f64 {
    std::mem::replace(clock, ProcessTime::now()).elapsed().as_secs_f64() * 1e3
}
