//! One child process, which prints JSON.

use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use serde_json::Value;

/// The most characters of standard error that a fault quotes.
const QUOTED: usize = 120;

/// What a process that ended well has printed.
pub struct Answer {
    pub result: Value,
    /// The seconds that the process took.
    pub elapsed: f64,
    /// Its standard error.
    pub log: String,
}

/// The arguments of `sleuth solve` with `flags`, split at spaces, and one thread unless they say otherwise.
pub fn solve_arguments(flags: &str) -> impl Iterator<Item = &str> {
    let threads = (!flags.contains("--threads")).then_some("--threads=1");
    ["solve", "--json=-"].into_iter().chain(threads).chain(flags.split_whitespace())
}

/// An error is the fault of the process.
pub fn run(command: &mut Command, allowed: Duration) -> Result<Answer, String> {
    Child::start(command)?.finish(allowed)
}

pub struct Child {
    process: std::process::Child,
    start: Instant,
}

impl Child {
    pub fn start(command: &mut Command) -> Result<Self, String> {
        let start = Instant::now();
        let spawned = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        Ok(Self { process: spawned.map_err(|error| format!("crash: cannot start: {error}"))?, start })
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    /// Waits for the answer, and stops a process that takes longer than `allowed`.
    pub fn finish(self, allowed: Duration) -> Result<Answer, String> {
        let Self { mut process, start } = self;
        let (output, errors) = (drain(process.stdout.take()), drain(process.stderr.take()));
        let output = output.recv_timeout(allowed);
        let status = loop {
            match process.try_wait() {
                Ok(Some(status)) if output.is_ok() => break status,
                Ok(None) if start.elapsed() < allowed => std::thread::sleep(Duration::from_micros(100)),
                _ => {
                    let _ = process.kill().and_then(|()| process.wait());
                    return Err("overrun".into());
                }
            }
        };
        let (elapsed, output) = (start.elapsed().as_secs_f64(), output.unwrap_or_default());
        let log = errors.recv_timeout(Duration::from_secs(1)).unwrap_or_default();
        // A library of SCIP's may print a banner first.
        let json = output.find('{').and_then(|first| serde_json::from_str(&output[first..]).ok());
        let Some(result) = json.filter(|_| status.success()) else {
            let last = log.lines().rfind(|line| !line.trim().is_empty()).unwrap_or("no result");
            return Err(format!("crash: {status}: {}", last.chars().take(QUOTED).collect::<String>()));
        };
        Ok(Answer { result, elapsed, log })
    }
}

fn drain(pipe: Option<impl Read + Send + 'static>) -> Receiver<String> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        let _ = pipe.map(|mut pipe| pipe.read_to_end(&mut bytes));
        sender.send(String::from_utf8_lossy(&bytes).into_owned())
    });
    receiver
}
