//! The harness as a command.

use std::path::PathBuf;
use std::process::Command;

/// The optimum is 6.
const AREA: &str = "Maximize\n area: z\nSubject To\n product: z + [ - x * n ] <= 0\n sum: x + n <= 5\n\
                    Bounds\n 0 <= x <= 4\n 0 <= n <= 4\nGeneral\n n\nEnd\n";
const EMPTY: &str = "Minimize\n cost: x\nSubject To\n circle: [ x ^2 + y ^2 ] <= 1\n far: x + y >= 3\nEnd\n";
const HEADER: &str = "name,solver,verdict,time,nodes,objective,dual_bound,primal_integral\n";

struct Folder(PathBuf);

impl Folder {
    fn new(test: &str, files: &[(&str, &str)]) -> Self {
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("harness").join(test);
        let _ = std::fs::remove_dir_all(&path);
        std::fs::create_dir_all(&path).unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(path.join(name), text).unwrap());
        Self(path)
    }

    /// Checks the exit status, and returns all that was printed. Commas separate the arguments.
    fn call(&self, arguments: &str, status: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sleuth-benches"));
        let output =
            command.current_dir(&self.0).args(arguments.split(',')).arg("--out=out").output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{text}");
        text
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.join("out").join(name)).unwrap()
    }
}

fn library(test: &str, solu: &str) -> Folder {
    Folder::new(test, &[("area.lp", AREA), ("empty.lp", EMPTY), ("all.solu", solu)])
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}

#[test]
fn a_run_is_summarised_the_same_from_its_csv() {
    let folder = library("round-trip", "=opt= area 6\n=inf= empty\n");
    folder.call("run,.,all.solu,--jobs=2,--setting=a=,--setting=b=--heuristics none,--statistic=status", 0);
    let read =
        || ["summary.md", "instances.md", "time.svg", "primal-integral.svg"].map(|name| folder.read(name));
    let first = read();
    assert_has(&first[0], "| a | 2 | 0 | 1 |");
    assert_has(&first[0], "| b / a |");
    assert_has(&first[1], "| infeasible |");
    folder.call("summarize,out/runs.csv", 0);
    assert_eq!(first, read());
}

#[test]
fn wrong_answers_and_crashes_are_faults() {
    let folder = library("faults", "=best= area 7\n=opt= empty 0\n");
    let text = folder.call("run,.,all.solu,--setting=a=,--setting=b=--set no.such=1", 1);
    assert_has(&text, "cuts off 7");
    assert_has(&text, "wrong: infeasible, but the model is feasible");
    assert_has(&text, "| area | b | crash:");
}

#[test]
#[cfg(unix)]
fn a_solver_that_overruns_is_stopped() {
    let folder =
        Folder::new("overrun", &[("area.lp", AREA), ("all.solu", ""), ("solve", "exec sleep 600\n")]);
    // The shell takes the word `solve` for its script.
    assert_has(&folder.call("run,.,all.solu,--sleuth=/bin/sh,--time-limit=0.01", 1), "| overrun |");
}

#[test]
fn means_and_ratios_follow_their_definitions() {
    let runs = "p,<x|y>,solved,1,100,5,5,0.1\np,scip,solved,3,700,5,5,0.2\n\
                q,<x|y>,solved,7,700,5,5,0.1\nq,scip,open,15,100,,2,1\n\
                r,<x|y>,open,15,300,6,1,0.4\nr,scip,overrun,15,300,,,0.8\ns,scip,open,15,1,,,1\n";
    let folder = Folder::new("figures", &[("runs.csv", &format!("{HEADER}{runs}"))]);
    let text = folder.call("summarize,runs.csv", 0);
    assert_has(&text, "Instances: 3. Left out, since not every solver ran on them: 1.");
    assert_has(&text, r"| \<x\|y\> | 2 | 0 | 3 | 5.350 | 300.0 | 0.2000 |");
    assert_has(&text, "| 0.429 (2) | 0.143 (1) | 0.300 (3) |");
    assert_has(&folder.read("time.svg"), "&lt;x|y&gt; (2)");
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let runs = format!("{HEADER}p,a,solved,soon,1,,,0\n");
    let files = [("a.lp", AREA), ("bad.solu", "\n=opt= a six"), ("good.solu", ""), ("bad.csv", &runs)];
    let folder = Folder::new("bad-input", &files);
    assert_has(&folder.call("run,.,bad.solu", 2), "bad.solu:2: `six`");
    assert_has(&folder.call("run,.,good.solu,b", 2), "no model `b`");
    assert_has(&folder.call("run,.,good.solu,--baseline=x", 2), "`x` is not one of sleuth");
    assert_has(&folder.call("summarize,bad.csv", 2), "bad.csv:2: `time`");
}

#[test]
fn every_family_is_measured_at_three_sizes() {
    let text = Folder::new("scale", &[]).call("scale,--variables=1000", 0);
    assert_eq!(text.lines().filter(|line| line.matches('×').count() >= 3).count(), 6, "{text}");
}

#[test]
fn every_family_is_tried_at_each_limit() {
    let text = Folder::new("limits", &[]).call("limits,--size=100,--threads=1,--time-limit=0.01", 0);
    assert_eq!(text.lines().filter(|line| line.contains(" | 1 | ")).count(), 7, "{text}");
    assert!(!text.contains("crash"), "{text}");
}

#[test]
fn scip_runs_as_the_peer_if_it_is_built_in() {
    let folder = library("scip", "=opt= area 6\n=inf= empty\n=opt= copy 6\n");
    sleuth::Model::read(folder.0.join("area.lp")).unwrap().write(folder.0.join("copy.nl")).unwrap();
    std::fs::remove_file(folder.0.join("copy.col")).unwrap();
    if cfg!(feature = "scip") {
        assert_has(&folder.call("run,.,all.solu,--scip", 0), "| scip | 3 | 0 | 2 |");
    } else {
        assert_has(&folder.call("run,.,all.solu,--scip", 2), "--features scip");
    }
}
