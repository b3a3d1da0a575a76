//! The peak memory of the command on generated models.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::ValueEnum;

use crate::families::Family;
use crate::markdown::{self, NONE};
use crate::{Result, at, child, report, say};

/// The time between two looks at a running process.
const SAMPLING: Duration = Duration::from_millis(1);

#[derive(clap::Args)]
pub struct Options {
    /// A family, a size and flags of `sleuth solve`, such as 'convex 1000 --memory-limit 50'
    #[arg(required = true, value_name = "CASE", value_parser = Case::parse)]
    cases: Vec<Case>,
    /// For each solve
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = crate::seconds)]
    time_limit: f64,
    /// Run this executable, in place of the Sleuth that is built in
    #[arg(long, value_name = "FILE")]
    sleuth: Option<PathBuf>,
    /// The folder for the models and the table
    #[arg(long, value_name = "FOLDER", default_value = "target/benches")]
    out: PathBuf,
}

#[derive(Clone)]
struct Case {
    family: Family,
    size: u32,
    flags: String,
}

impl Case {
    fn parse(text: &str) -> Result<Self> {
        let mut words = text.split_whitespace();
        let family = Family::from_str(words.next().unwrap_or_default(), false);
        let size = words.next().and_then(|word| word.parse().ok()).filter(|&size| size >= 10);
        Ok(Self {
            family: family.map_err(|_| "expected a family first, such as `convex`")?,
            size: size.ok_or("expected a size of at least 10 after the family")?,
            flags: words.collect::<Vec<_>>().join(" "),
        })
    }
}

pub fn run(options: &Options) -> Result<()> {
    let sleuth = crate::sleuth_executable(options.sleuth.as_deref())?;
    std::fs::create_dir_all(&options.out).map_err(at(&options.out))?;
    let mut rows = Vec::new();
    for case in &options.cases {
        let model = case.family.write(case.size as usize, &options.out)?;
        let words = vec![format!("{} {}", case.family.name(), case.size), case.flags.clone()];
        rows.push([words, measure(&sleuth, &model, &case.flags, options.time_limit)].concat());
    }
    let table = markdown::table(&["model", "flags", "status", "nodes", "open nodes", "peak (MiB)"], 3, rows);
    say(&table);
    report::save(&options.out.join("memory.md"), &table)
}

/// The status, the nodes, the open nodes and the peak, or else the fault.
fn measure(sleuth: &Path, model: &Path, flags: &str, time_limit: f64) -> Vec<String> {
    let mut command = Command::new(sleuth);
    command
        .args(child::solve_arguments(flags))
        .arg(format!("--time-limit={time_limit}"))
        .arg("--")
        .arg(model);
    let ended = AtomicBool::new(false);
    let measured = child::Child::start(&mut command).and_then(|child| {
        let (process, ended) = (child.id().to_string(), &ended);
        std::thread::scope(|scope| {
            let sampler = scope.spawn(move || {
                let mut peak = None;
                while !ended.load(Ordering::Relaxed) {
                    peak = peak_bytes(&process).or(peak);
                    std::thread::sleep(SAMPLING);
                }
                peak
            });
            let answer = child.finish(Duration::from_secs_f64(2.0 * time_limit + 30.0));
            ended.store(true, Ordering::Relaxed);
            Ok((answer?, sampler.join().unwrap_or_default()))
        })
    });
    match measured {
        Ok((answer, peak)) => vec![
            answer.result["status"].as_str().unwrap_or("no status").into(),
            answer.result["nodes"].to_string(),
            most_open_nodes(&answer.log).map_or(NONE.into(), |open| open.to_string()),
            peak.map_or(NONE.into(), |bytes| format!("{:.0}", bytes / f64::from(1 << 20))),
        ],
        Err(fault) => vec![fault],
    }
}

/// The largest entry of the log's column `open`. The JSON result has no such count.
fn most_open_nodes(log: &str) -> Option<u64> {
    let mut lines = log.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let header = lines.find(|words| words.first() == Some(&"time"))?;
    let column = header.iter().position(|&word| word == "open")?;
    let progress = lines.filter(|words| words.first().is_some_and(|time| time.starts_with(char::is_numeric)));
    progress.filter_map(|words| words.get(column)?.parse().ok()).max()
}

/// The peak resident size of a process, by its number or `self`, where the system tells it as Linux does.
pub fn peak_bytes(process: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0)
}
