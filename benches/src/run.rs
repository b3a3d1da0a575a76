//! Running every solver on every model.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::channel;
use std::time::Duration;

use serde_json::Value;

use crate::library::{Instance, Reference, Selection};
use crate::record::{self, Run};
use crate::{Result, at, child, figures, judge, peer, report, say};

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    #[command(flatten)]
    selection: Selection,
    /// A named setting of Sleuth, such as 'root=--node-limit 1' (repeatable) [default: sleuth=]
    #[arg(long, value_name = "NAME=FLAGS")]
    setting: Vec<String>,
    /// Flags for every setting
    #[arg(long, default_value = "", hide_default_value = true, allow_hyphen_values = true)]
    flags: String,
    /// A settings file for every setting, which their flags override
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// The executable of one setting; a new name adds a setting without flags of its own (repeatable)
    #[arg(long, value_name = "NAME=FILE")]
    executable: Vec<String>,
    /// Run SCIP too
    #[arg(long)]
    scip: bool,
    /// A parameter file for SCIP
    #[arg(long, value_name = "FILE", requires = "scip")]
    scip_settings: Option<PathBuf>,
    /// Run this executable, in place of the Sleuth that is built in
    #[arg(long, value_name = "FILE")]
    sleuth: Option<PathBuf>,
    /// For each solve
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = crate::seconds)]
    time_limit: f64,
    /// Solves at a time
    #[arg(long, default_value = "1")]
    jobs: std::num::NonZeroUsize,
    /// A dotted path into the JSON result to record, such as heuristics.undercover.time (repeatable)
    #[arg(long, value_name = "PATH", value_delimiter = ',')]
    statistic: Vec<String>,
    #[command(flatten)]
    report: report::Options,
}

struct Solver {
    name: String,
    executable: PathBuf,
    /// The subcommand and its flags, but for the model and the time limit.
    arguments: Vec<OsString>,
    is_scip: bool,
}

/// Exits with 1 if Sleuth had a fault.
pub fn run(options: &Options) -> Result<ExitCode> {
    let instances = options.selection.instances()?;
    let solvers = options.solvers()?;
    options.report.prepare(&solvers.iter().map(|solver| solver.name.as_str()).collect::<Vec<_>>())?;
    let (next, (sender, finished)) = (AtomicUsize::new(0), channel());
    let mut runs: Vec<Run> = Vec::new();
    std::thread::scope(|scope| {
        for _ in 0..options.jobs.get().min(instances.len()) {
            let (sender, next, instances, solvers) = (sender.clone(), &next, &instances, &solvers);
            scope.spawn(move || {
                let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for turn in turns.take_while(|&turn| turn < instances.len()) {
                    if sender.send(options.compare(solvers, &instances[turn], turn % solvers.len())).is_err()
                    {
                        break;
                    }
                }
            });
        }
        drop(sender);
        // The file is kept up to date, so that an interrupted benchmark loses little.
        finished.into_iter().try_for_each(|batch| {
            for Run { name, solver, time, nodes, verdict, .. } in &batch {
                say(&format!("{name:32} {solver:12} {time:8.3} s {nodes:9} nodes  {verdict}"));
            }
            runs.extend(batch);
            runs.sort_by(|a, b| a.name.cmp(&b.name));
            record::write(&options.report.out.join("runs.csv"), &runs)
        })
    })?;
    options.report.write(&runs)?;
    let is_scip = |run: &Run| solvers.iter().any(|solver| solver.is_scip && solver.name == run.solver);
    Ok(ExitCode::from(u8::from(runs.iter().any(|run| run.is_faulty() && !is_scip(run)))))
}

impl Options {
    fn solvers(&self) -> Result<Vec<Solver>> {
        let sleuth = crate::sleuth_executable(self.sleuth.as_deref())?;
        if let Some(path) = &self.settings {
            std::fs::metadata(path).map_err(at(path))?;
        }
        let solver = |name: &str, flags: &str, executable: PathBuf| {
            let flags = format!("--quiet {} {flags}", self.flags);
            let file = self.settings.iter().flat_map(|path| ["--settings".into(), path.into()]);
            let arguments = child::solve_arguments(&flags).map(OsString::from).chain(file).collect();
            Solver { name: name.into(), executable, arguments, is_scip: false }
        };
        let default = self.setting.is_empty().then_some("sleuth=");
        let mut solvers = Vec::new();
        for setting in self.setting.iter().map(String::as_str).chain(default) {
            let (name, flags) = named(setting, "--setting: expected NAME=FLAGS")?;
            solvers.push(solver(name, flags, sleuth.clone()));
        }
        for executable in &self.executable {
            let (name, file) = named(executable, "--executable: expected NAME=FILE")?;
            let executable = crate::sleuth_executable(Some(Path::new(file)))?;
            match solvers.iter_mut().find(|solver| solver.name == name) {
                Some(solver) => solver.executable = executable,
                None => solvers.push(solver(name, "", executable)),
            }
        }
        if self.scip {
            peer::available()?;
            if let Some(path) = &self.scip_settings {
                std::fs::metadata(path).map_err(at(path))?;
            }
            let executable = crate::own_executable()?;
            let settings = self.scip_settings.iter().flat_map(|path| ["--settings".into(), path.into()]);
            let arguments = [OsString::from("scip")].into_iter().chain(settings).collect();
            solvers.push(Solver { name: "scip".into(), executable, arguments, is_scip: true });
        }
        let mut names = std::collections::HashSet::new();
        match solvers.iter().map(|solver| solver.name.clone()).find(|name| !names.insert(name.clone())) {
            Some(name) => Err(format!("--setting: the name `{name}` is taken")),
            None => Ok(solvers),
        }
    }

    /// Runs each solver on one model, beginning with `first`, so that none always meets the cold caches.
    fn compare(&self, solvers: &[Solver], instance: &Instance, first: usize) -> Vec<Run> {
        let problem = sleuth_formats::read(&instance.path);
        let sign = problem.as_ref().map_or(1.0, |problem| problem.sense.sign());
        let integers = problem
            .as_ref()
            .ok()
            .map(|problem| problem.variables.iter().filter(|variable| variable.integer).count());
        let mut runs = Vec::new();
        for solver in solvers[first..].iter().chain(&solvers[..first]) {
            let mut command = Command::new(&solver.executable);
            command.args(&solver.arguments).arg(format!("--time-limit={}", self.time_limit));
            let allowed = Duration::from_secs_f64(1.2 * self.time_limit + 2.0);
            let answer = child::run(command.arg("--").arg(&instance.path), allowed);
            let result = answer.as_ref().map_or(&Value::Null, |answer| &answer.result);
            let mut run = self.unjudged(solver, instance, integers, result);
            run.verdict = match (&answer, &problem) {
                (Err(fault), _) => fault.clone(),
                (_, Err(error)) => format!("crash: the answer cannot be checked: {error}"),
                (Ok(child::Answer { elapsed, .. }), Ok(problem)) => {
                    match judge::is_solved(problem, result, instance.reference) {
                        Ok(true) => {
                            // Sleuth is timed as a whole process; SCIP is spared the loading of its library.
                            let own_time = result["time"].as_f64().filter(|_| solver.is_scip);
                            run.time = run.time.min(own_time.unwrap_or(*elapsed));
                            "solved".into()
                        }
                        Ok(false) => "open".into(),
                        Err(cause) => format!("wrong: {cause}"),
                    }
                }
            };
            runs.push((run, incumbents(result)));
        }
        runs.rotate_right(first);
        let found = runs.iter().filter(|(run, _)| run.has_solution()).filter_map(|(run, _)| run.objective);
        let best = instance.reference.best().or(found.min_by(|a, b| (sign * a).total_cmp(&(sign * b))));
        let finish = |(mut run, incumbents): (Run, Vec<_>)| {
            if matches!(instance.reference, Reference::Infeasible | Reference::Unbounded) {
                run.primal_integral = 0.0;
            } else if let Some(best) = best.filter(|_| !run.is_faulty()) {
                run.primal_integral = judge::primal_integral(&incumbents, best, sign, self.time_limit);
            }
            run
        };
        runs.into_iter().map(finish).collect()
    }

    fn unjudged(&self, solver: &Solver, instance: &Instance, integers: Option<usize>, result: &Value) -> Run {
        let statistic = |key: &str| {
            let text = match key.split('.').fold(result, |value, field| &value[field]) {
                Value::Null => String::new(),
                Value::String(text) => text.clone(),
                value => value.to_string(),
            };
            (key.to_string(), text)
        };
        let facts = [
            (record::BEST_KNOWN, instance.reference.best().map(|best| best.to_string())),
            (record::INTEGERS, integers.map(|count| count.to_string())),
        ];
        let facts = facts.map(|(key, text)| (key.to_string(), text.unwrap_or_default()));
        let asked = self.statistic.iter().map(String::as_str).chain(self.report.table.statistics());
        let statistics = figures::distinct(asked.chain([record::WORK])).into_iter().map(statistic);
        Run {
            name: instance.name.clone(),
            solver: solver.name.clone(),
            verdict: String::new(),
            time: self.time_limit,
            nodes: result["nodes"].as_f64().unwrap_or(0.0),
            objective: result["objective"].as_f64(),
            dual_bound: result["dual_bound"].as_f64(),
            primal_integral: 1.0,
            statistics: facts.into_iter().chain(statistics).collect(),
        }
    }
}

/// Splits `NAME=VALUE`.
fn named<'a>(text: &'a str, expected: &str) -> Result<(&'a str, &'a str)> {
    let named = text.split_once('=').filter(|(name, _)| !name.is_empty() && !name.starts_with('-'));
    named.ok_or_else(|| format!("{expected}, not `{text}`"))
}

fn incumbents(result: &Value) -> Vec<(f64, f64)> {
    let found = result["incumbents"].as_array().into_iter().flatten();
    let last = found.chain([result]);
    last.filter_map(|found| found["time"].as_f64().zip(found["objective"].as_f64())).collect()
}
