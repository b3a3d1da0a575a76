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

    /// Checks the exit status, and returns all that was printed. Commas separate the arguments, and a
    /// semicolon stands for a comma within one.
    fn call(&self, arguments: &str, status: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sleuth-benches"));
        let out = (!arguments.starts_with("paste")).then_some("--out=out");
        let arguments = arguments.split(',').map(|argument| argument.replace(';', ","));
        let output = command.current_dir(&self.0).args(arguments).args(out).output().unwrap();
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

/// Two solvers on three models, of which `p` has integers.
fn stored_runs(test: &str) -> Folder {
    let runs = "name,solver,verdict,time,nodes,objective,dual_bound,primal_integral,best_known,integers,\
                statistics.work,a.b\n\
                p,new,solved,1,100,5,5,0.1,5,2,1e7,0\np,old,solved,3,700,5,5,0.2,5,2,,\n\
                q,new,solved,7,700,4,4,0.1,4,0,7e7,3\nq,old,open,15,100,,2,1,4,0,,\n\
                r,new,open,15,300,6,1,0.4,,0,3e7,8\nr,old,overrun,15,300,,,0.8,,0,,\n";
    let paper = "# A comment.\nname,paper\np,5.5\nq,\nall,1 found\n";
    Folder::new(
        test,
        &[("runs.csv", runs), ("easy.txt", "p q other"), ("none.txt", ""), ("paper.csv", paper)],
    )
}

#[test]
fn a_table_by_solver_has_the_chosen_figures() {
    let folder = stored_runs("by-solver");
    let columns = "--columns=solved;faults;median-time;work;speed-up;node-ratio";
    let printed = folder.call(&format!("summarize,runs.csv,--solvers=old;new,{columns}"), 0);
    let table = "| setting | instances | solved | faults | median time (ms) | work (millions) | speed-up | node ratio |\n\
                 |---|--:|--:|--:|--:|--:|--:|--:|\n\
                 | old | 3 | 1 | 1 | 15000.0 | - | 1.00 | 1.00 |\n\
                 | new | 3 | 2 | 0 | 7000.0 | 30.0 | 3.00 | 0.14 |\n";
    assert_eq!(folder.read("table.md"), table);
    assert_has(&printed, table);
    assert_has(&printed, "| r | old | overrun |");
}

#[test]
fn a_table_by_subset_has_the_solvers_side_by_side() {
    let folder = stored_runs("by-subset");
    let table = "--rows=subsets,--subsets,easy.txt,none.txt,--columns=solved;time-ratio;primal-integral";
    folder.call(&format!("summarize,runs.csv,--baseline=old,{table}"), 0);
    assert_eq!(
        folder.read("table.md"),
        "| subset | instances | solved: new | old | time ratio | primal integral: new | old |\n\
         |---|--:|--:|--:|--:|--:|--:|\n\
         | all | 3 | 2 | 1 | 0.43 | 0.200 | 0.667 |\n\
         | easy | 2 | 2 | 1 | 0.43 | 0.100 | 0.600 |\n\
         | none | 0 | - | - | - | - | - |\n\
         | with integers | 1 | 1 | 1 | 0.33 | 0.100 | 0.200 |\n\
         | continuous | 2 | 1 | 0 | 0.47 | 0.250 | 0.900 |\n"
    );
}

#[test]
fn a_table_by_instance_joins_published_figures() {
    let folder = stored_runs("by-instance");
    let table = "--rows=instances,--published=paper.csv,--columns=objective;best-known;nodes;a.b";
    folder.call(&format!("summarize,runs.csv,--solvers=new,{table}"), 0);
    assert_eq!(
        folder.read("table.md"),
        "| instance | objective | best known | nodes | a.b | paper |\n\
         |---|--:|--:|--:|--:|--:|\n\
         | p | 5 | 5 | 100 | 0 | 5.5 |\n\
         | q | 4 | 4 | 700 | 3 | - |\n\
         | r | 6 | - | 300† | 8 | - |\n\
         | all | 3 found | - | 300 | 2 nonzero, median 3 | 1 found |\n"
    );
}

#[test]
fn a_run_records_what_its_table_needs() {
    let results = "name,status,primal\narea,feasible,6\nempty,infeasible,\n";
    let files =
        [("area.lp", AREA), ("empty.lp", EMPTY), ("all.csv", results), ("paper.csv", "name\narea\nall\n")];
    let folder = Folder::new("recorded", &files);
    let text =
        folder.call("run,.,all.csv,--rows=subsets,--columns=solved;best-known;heuristics.rounding.calls", 0);
    assert_has(&text, "| all | 2 | 2 | - | ");
    assert_has(&text, " nonzero, median ");
    assert_has(&text, "| with integers | 1 | 1 | 6 | ");
    assert_has(&text, "| continuous | 1 | 1 | - | ");
    for choice in ["--list=paper.csv", "--variables=3-3"] {
        let text = folder.call(&format!("run,.,all.csv,{choice},--columns=best-known;work"), 0);
        assert_has(&text, "| sleuth | 1 | 6 | 0.");
    }
}

#[test]
fn a_papers_table_comes_from_its_settings_and_its_figures() {
    let by_setting = "#run --columns=solved\n#run --setting=stopped=\n#run --setting=free=--node-limit 1000\n\
                      name,paper\nfree,7\n";
    let by_instance = "#run --list\n#run --rows=instances\n#run --columns=solved\nname,paper\narea,5\n";
    let stop = "[limits]\nnodes = 0\n[presolve]\nenabled = false\n";
    let models = [("area.lp", AREA), ("empty.lp", EMPTY), ("all.solu", "=opt= area 6\n=inf= empty\n")];
    let papers =
        [("a.toml", stop), ("a.csv", by_setting), ("b.toml", ""), ("b.csv", by_instance), ("c.toml", "")];
    let folder = Folder::new("paper", &[&models[..], &papers[..]].concat());
    let text = folder.call("paper,--papers=.,a.toml,.,all.solu,area", 0);
    assert_has(&text, "| stopped | 1 | 0 | - |\n| free | 1 | 1 | 7 |");
    let text = folder.call("paper,--papers=.,b.toml,.,all.solu,--time-limit=60", 0);
    assert_has(&text, "| area | 1 | 5 |\n| all | 1 | - |");
    assert_has(&folder.call("paper,--papers=.,c.toml,.,all.solu", 2), "c.csv");
    assert_has(&folder.call("paper,--papers=.,absent/a.toml,.,all.solu", 2), "a.toml");
}

#[test]
#[cfg(unix)]
fn each_setting_runs_its_own_executable_with_the_common_flags() {
    // The shell takes the word `solve` for its script, which answers with its arguments.
    let script = r#"echo "{\"status\": \"$*\"}""#;
    let folder = Folder::new("executables", &[("area.lp", AREA), ("all.solu", ""), ("solve", script)]);
    let solvers = "--setting=a=,--setting=b=--gap 0,--executable=b=/bin/sh,--executable=c=/bin/sh";
    folder.call(&format!("run,.,all.solu,{solvers},--flags,--seed 7,--statistic=status"), 0);
    let runs = folder.read("runs.csv");
    for (run, part) in runs.lines().skip(1).zip(["optimal", "--seed 7 --gap 0 --time", "--seed 7 --time"]) {
        assert_has(run, part);
    }
    assert_eq!(runs.lines().count(), 4);
}

#[test]
#[cfg(unix)]
fn the_solvers_take_turns_to_go_first() {
    let folder = library("turns", "");
    std::fs::write(folder.0.join("solve"), r#"printf %s "$4" >>out/order; echo '{"status": ""}'"#).unwrap();
    folder.call("run,.,all.solu,--sleuth=/bin/sh,--setting=a=a,--setting=b=b,--setting=c=c", 0);
    assert_eq!(folder.read("order"), "abcbca");
    let runs = folder.read("runs.csv");
    assert_eq!(runs.lines().skip(1).filter_map(|run| run.split(',').nth(1)).collect::<String>(), "abcabc");
}

#[test]
fn marked_tables_are_replaced_and_all_else_is_kept() {
    let page =
        "Text\n\n<!-- table: a.md -->\n| old |\n| old |\n\n| unmarked |\n<!-- table: b.md -->\n| kept |\n";
    let folder = Folder::new("paste", &[("page.md", page), ("a.md", "| new |\n")]);
    let read = || std::fs::read_to_string(folder.0.join("page.md")).unwrap();
    assert_has(&folder.call("paste,page.md,.", 0), "kept the table of b.md");
    let pasted = page.replace("| old |\n| old |", "| new |");
    assert_eq!(read(), pasted);
    std::fs::write(folder.0.join("b.md"), "Prose\n").unwrap();
    assert_has(&folder.call("paste,page.md,.", 2), "b.md: expected a Markdown table");
    assert_eq!(read(), pasted);
    assert_has(&folder.call("paste,a.md,.", 2), "there is no line");
}

#[test]
fn memory_is_measured_with_the_open_nodes() {
    let folder = Folder::new("memory", &[]);
    folder.call("memory,market-split 60 --node-limit 500,convex 10 --set no.such=1", 0);
    let table = folder.read("memory.md");
    assert_has(&table, "| convex 10 | --set no.such=1 | crash:");
    let row = table.lines().find_map(|row| row.split_once("| node_limit | 500 |")).expect(&table).1;
    let figures: Vec<u32> = row.split('|').filter_map(|cell| cell.trim().parse().ok()).collect();
    assert!((1..=501).contains(&figures[0]), "{table}");
    assert!(!cfg!(target_os = "linux") || (1..500).contains(&figures[1]), "{table}");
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
    assert_has(&folder.call("run,.,bad.csv", 2), "bad.csv: the column `status` is missing");
    assert_has(&folder.call("run,.,good.solu,--executable=old=gone", 2), "gone: ");
    assert_has(&folder.call("run,.,good.solu,--variables=8-12", 2), "no model has that many");
    assert_has(&folder.call("run,.,good.solu,--columns=speed", 2), "one of solved, faults");
    assert_has(&folder.call("run,.,good.solu,--columns=time,--rows=subsets,--subsets=gone", 2), "gone: ");
    assert_has(&folder.call("memory,convex", 2), "expected a size");
    assert!(!folder.0.join("out/runs.csv").exists());
    assert_has(&stored_runs("unknown-solver").call("summarize,runs.csv,--solvers=x", 2), "no run of `x`");
}

#[test]
fn every_family_is_measured_at_three_sizes() {
    let text = Folder::new("scale", &[]).call("scale,--variables=1000", 0);
    assert_eq!(text.lines().filter(|line| line.matches('×').count() >= 3).count(), 6, "{text}");
}

#[test]
fn every_family_is_tried_at_each_limit() {
    let text = Folder::new("limits", &[]).call("limits,--size=100,--threads=1,--time-limit=0.01", 0);
    assert_eq!(text.lines().filter(|line| line.contains(" | 1 | ")).count(), 8, "{text}");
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

#[test]
fn a_library_is_restated_solved_and_judged_in_its_own_units() {
    let folder = library("rescale", "=opt= area 6\n=inf= empty\n");
    let text = folder.call("rescale,.,all.solu,--seed=1;2", 0);
    assert_has(&text, "| 2 | 2 | 2 | 2 | 100.0% | 0 | 0 |");
    assert_ne!(folder.read("rescaled/area-1.nl"), folder.read("rescaled/area-2.nl"));

    let folder = library("rescale-faults", "=best= area 7\n");
    folder.call("rescale,.,all.solu,area,--parts=variables,--seed=1", 1);
    assert_has(&folder.read("rescale.md"), "| 1 | 1 | 0 | 0 | - | 0 | 1 |");
    assert_eq!(folder.read("rescale-losses.md").matches("cuts off 7").count(), 2);
}
