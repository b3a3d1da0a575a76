//! What the tests share.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use sleuth::{Outcome, Solver, Status};

/// A small nonconvex model with the optimum 6.25 at `x` = 1.5, `n` = 4.
pub const AREA: &str = "Minimize\n cost: n + [ 2 x^2 ] / 2\nSubject To\n area: [ x * n ] >= 6\n\
                        Bounds\n x <= 4\n 1 <= n <= 5\nGenerals\n n\nEnd\n";

/// `few`, `many` and the upper bound of `y` conflict.
pub const CONFLICT: &str = "Minimize\n x\nSubject To\n few: x <= 2\n spare: x + z >= 1\n many: x + y >= 9\n\
                            Bounds\n y <= 3\n z <= 8\nEnd\n";

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// The node limit turns a search that would never end into a failed test.
pub fn solver(settings: &[(&str, &str)]) -> Solver {
    let mut solver = Solver::new();
    for (key, value) in [("search.threads", "1"), ("limits.nodes", "20000")].iter().chain(settings) {
        solver.set(key, value).unwrap();
    }
    solver
}

pub fn counter(outcome: &Outcome, name: &str) -> u64 {
    outcome.statistics.counters.get(name).copied().unwrap_or(0)
}

/// Whether `found` is within the default gap of `expected`, with room for the feasibility tolerance.
pub fn is_near(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-4 * expected.abs() + 1e-5
}

#[track_caller]
pub fn assert_optimum(outcome: &Outcome, expected: f64, case: &str) {
    let (objective, bound) = (outcome.objective(), outcome.dual_bound);
    let case = format!("{case}: expected {expected}, found {objective:?} with the bound {bound}");
    assert_eq!(outcome.debug_faults, [""; 0], "{case}");
    assert_eq!(outcome.status, Status::Optimal, "{case}");
    assert!(is_near(objective.unwrap(), expected) && is_near(bound, objective.unwrap()), "{case}");
}

/// A market split model (Cornuéjols and Dawande 1999): solutions are easy, and a proof is out of reach.
pub fn market_split() -> String {
    use rand::{Rng, SeedableRng};
    let mut random = rand::rngs::SmallRng::seed_from_u64(0);
    let slacks: String = (0..8).map(|row| format!(" + over{row} + under{row}")).collect();
    let mut text = format!("Minimize\n miss:{slacks}\nSubject To\n");
    for row in 0..8 {
        let weights: Vec<u32> = (0..70).map(|_| random.random_range(1..100)).collect();
        let terms: String =
            weights.iter().enumerate().map(|(j, weight)| format!(" + {weight} x{j}")).collect();
        text += &format!(" r{row}:{terms} - over{row} + under{row} = {}\n", weights.iter().sum::<u32>() / 2);
    }
    text + "Binaries\n" + &(0..70).map(|j| format!(" x{j}")).collect::<String>() + "\nEnd\n"
}

/// A temporary directory to run the command in, which holds [`AREA`] as `area.lp`.
pub struct Folder {
    directory: tempfile::TempDir,
    pub program: &'static str,
}

pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        let folder = Self {
            directory: tempfile::tempdir().unwrap(),
            program: env!("CARGO_BIN_EXE_sleuth-under-test"),
        };
        folder.write("area.lp", AREA);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(self.program);
        command
            .args(arguments.split_whitespace())
            .current_dir(self.directory.path())
            .env_remove("sleuth_options");
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs a call that must succeed, and returns its standard output.
    #[track_caller]
    pub fn output(&self, arguments: &str) -> String {
        let ran = self.run(arguments);
        assert_eq!(ran.code, Some(0), "{arguments}: {}", ran.err);
        ran.out
    }

    #[track_caller]
    pub fn solve(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.output(&format!("solve {arguments} --json -"))).unwrap()
    }

    /// Sends `signal` to a call once its log shows that the start is a solution, and awaits its end.
    #[cfg(unix)]
    pub fn interrupt(&self, arguments: &str, signal: &str) {
        use std::io::{BufRead, BufReader};
        let mut child = self.command(arguments).stdout(std::process::Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().ends_with("start")));
        let kill = format!("kill -{signal} {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert!(lines.any(|line| line.unwrap().contains("interrupted")));
        assert_eq!(child.wait().unwrap().code(), Some(0));
    }

    /// Runs a call that must be refused before any log, with a message that has all these `parts`.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, parts: &[&str]) {
        let ran = self.run(arguments);
        assert_eq!((ran.code, ran.out.as_str()), (Some(2), ""), "{arguments}: {}", ran.err);
        assert_has(&ran.err, parts);
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is missing from:\n{text}");
    }
}
