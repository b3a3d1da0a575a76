//! The command's results, outputs and exit statuses.

use serde_json::{Value, json};
use sleuth::Model;

use crate::support::{CONFLICT, Folder, Ran, assert_has, is_near, market_split, repository};

fn near(value: &Value, expected: f64) -> bool {
    value.as_f64().is_some_and(|found| is_near(found, expected))
}

#[test]
fn the_json_has_the_promised_fields() {
    let result = Folder::new().solve("area.lp");
    assert_eq!(result["status"], "optimal");
    assert!(near(&result["objective"], 6.25) && near(&result["dual_bound"], 6.25), "{result}");
    assert!(result["gap"].as_f64().unwrap() <= 1e-4 && result["time"].is_f64() && result["nodes"].is_u64());
    assert_eq!(result["solution"][0], json!({"name": "n", "value": 4.0}));
    let last = result["incumbents"].as_array().unwrap().last().unwrap();
    assert!(last["objective"] == result["objective"] && last["source"].is_string() && last["time"].is_f64());
    for field in ["calls", "time", "solutions", "improvements"] {
        assert!(result["heuristics"]["subnlp"][field].is_number(), "{field}");
    }
    assert!(result["branching"]["reliability"]["calls"].is_u64() && result["statistics"]["work"].is_u64());
}

#[test]
fn the_example_of_the_readme_is_solved_with_a_log() {
    let folder = Folder::new();
    folder.write("blending.lp", std::fs::read(repository("docs/examples/blending.lp")).unwrap());
    let log = folder.output("solve blending.lp");
    assert_has(
        &log,
        &["Presolved:", "incumbent", "found by", "improvements", "buy_sweet", "Status:    optimal"],
    );
}

#[test]
fn the_log_and_the_analysis_give_the_ranges_of_a_model() {
    let (folder, mut model) = (Folder::new(), Model::new());
    let (x, y) = (model.continuous("x", -50.0..), model.semicontinuous("y", 0.25..=8.0));
    let on = model.binary("on");
    model.constrain("big", (x - 1.04e8 * on + 4.0).at_most(10.0));
    model.constrain("rate", (300.0 * (2.5e-7 * x).exp() - 0.002 * y).at_least(0.0));
    model.minimize(3.0 * x + 4000.0 * (y - 2.0).powi(2) + 1e9);
    model.write(folder.path("model.osil")).unwrap();
    let line = "Ranges:    linear 0.002 to 1e8, objective 3 to 4000, expressions 2.5e-7 to 300, \
                bounds 0.25 to 50, sides 6\n";
    assert_has(&folder.output("solve model.osil --node-limit 1"), &[line]);
    assert_has(&folder.output("analyze model.osil"), &[line]);

    folder.write("switch.lp", "Minimize\n x\nSubject To\n on = 1 -> 7 x - 0.5 y >= 3\nBinaries\n on\nEnd\n");
    let analysis: Value = serde_json::from_str(&folder.output("analyze switch.lp --json -")).unwrap();
    let range = |least: f64, largest: f64| json!({"least": least, "largest": largest});
    let expected = json!({
        "linear": range(0.5, 7.0), "objective": range(1.0, 1.0), "expressions": null,
        "bounds": range(1.0, 1.0), "sides": range(3.0, 3.0),
    });
    assert_eq!(analysis["ranges"], expected);
}

#[test]
fn the_log_goes_where_it_is_wanted() {
    let folder = Folder::new();
    let ran = folder.run("solve area.lp --quiet");
    assert_eq!((ran.code, ran.out.as_str(), ran.err.as_str()), (Some(0), "", ""));
    assert_has(&folder.run("solve area.lp --json -").err, &["Status:"]);
    let ran = folder.run("solve area.lp --verbose");
    assert_has(&ran.out, &["Search:"]);
    assert_has(&ran.err, &["presolve", "time.busy"]);
}

#[test]
fn limits_are_results_with_their_own_status() {
    let folder = Folder::new();
    folder.write("split.lp", market_split());
    for (flags, status) in [
        ("--node-limit 1", "node_limit"),
        ("--time-limit 0.2", "time_limit"),
        ("--memory-limit 0", "memory_limit"),
    ] {
        assert_eq!(folder.solve(&format!("split.lp {flags}"))["status"], status);
    }
    let result = folder.solve("split.lp --time-limit 0");
    assert!(
        result["status"] == "time_limit" && result["solution"].is_null() && result["dual_bound"].is_null()
    );
}

#[test]
fn a_step_that_never_ends_costs_neither_the_limit_nor_the_solution() {
    let mut folder = Folder::new();
    folder.program = env!("CARGO_BIN_EXE_sleuth-extended");
    folder.write("s.toml", "presolve.enabled = false\n[heuristics.constant]\nvalue = 3\nhangs = true");
    let result = folder.solve("area.lp --settings s.toml --heuristics constant --time-limit 2");
    assert_eq!((&result["status"], &result["objective"]), (&"time_limit".into(), &12.0.into()));
    assert_eq!(result["solution"][0]["value"], 3.0);
    assert!(result["dual_bound"].as_f64().is_none_or(|bound| bound <= 6.25));
    assert_has(result["warnings"][0].as_str().unwrap(), &["within a long step"]);
}

#[test]
fn the_memory_limit_counts_the_model() {
    let rows: String = (0..20_000).map(|row| format!(" x{row} + x{} >= 1\n", row + 1)).collect();
    let folder = Folder::new();
    folder.write("long.lp", format!("Minimize\n x0\nSubject To\n{rows}End\n"));
    let result = folder.solve("long.lp --memory-limit 12");
    assert_eq!((&result["status"], &result["nodes"]), (&"memory_limit".into(), &0.into()));
    assert_eq!(folder.solve("area.lp --memory-limit 12")["status"], "optimal");
}

#[test]
fn the_time_limit_holds_while_reading() {
    let rows: String = (0..50_000).map(|row| format!(" x{row} >= 1\n")).collect();
    let result = Folder::new()
        .write("long.lp", format!("Minimize\n x0\nSubject To\n{rows}End\n"))
        .solve("long.lp --time-limit 0");
    assert_eq!(result["status"], "time_limit");
    assert_has(result["warnings"][0].as_str().unwrap(), &["before the model was read"]);
}

#[test]
#[cfg(unix)]
fn a_signal_reports_the_best_point() {
    for signal in ["INT", "TERM"] {
        let folder = Folder::new();
        folder.write("split.lp", market_split()).write("start", "x0 1");
        folder.interrupt(
            "solve split.lp --start start --json result.json --solution point --time-limit 600",
            signal,
        );
        let result: Value = serde_json::from_str(&folder.read("result.json")).unwrap();
        assert_eq!(result["status"], "interrupted");
        // The relaxation's optimum is zero, and no search this short proves more.
        assert!(result["dual_bound"].as_f64().is_none_or(|bound| bound <= 1e-6), "{}", result["dual_bound"]);
        assert_has(&folder.output("check split.lp point"), &["Status:    feasible"]);
    }
}

#[test]
fn a_closed_pipe_loses_no_output_file() {
    let folder = Folder::new();
    for call in ["solve area.lp --verbose --solution point", "solve area.lp --json -", "settings", "plugins"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status =
            folder.command(call).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{call}");
    }
    assert_has(&folder.read("point"), &["n 4\n"]);
}

#[test]
#[cfg(target_os = "linux")]
fn an_output_that_fails_late_gives_status_one_and_spares_the_others() {
    let folder = Folder::new();
    let ran = folder.run("solve area.lp --solution /dev/full --json result.json");
    assert_eq!(ran.code, Some(1));
    assert_has(&ran.err, &["/dev/full"]);
    assert_has(&folder.read("result.json"), &["optimal"]);
}

#[test]
fn bad_calls_are_refused_before_the_solve() {
    let folder = Folder::new();
    folder.write("broken.lp", "Minimize\n x\nSubject To\n x >= ?\nEnd").write("start", "\ny 1");
    folder.refuses("", &["Usage"]);
    folder.refuses("solve area.lp --frobnicate", &["--frobnicate"]);
    folder.refuses("solve absent.nl", &["absent.nl"]);
    folder.refuses("solve broken.lp", &["broken.lp, line 4"]);
    folder.refuses("solve area.lp --start start", &["start, line 2", "`y`"]);
    for flag in ["json", "solution", "report"] {
        folder.refuses(&format!("solve area.lp --{flag} absent/out"), &["absent/out", "cannot write"]);
        folder.refuses(&format!("solve area.lp --{flag} ./area.lp"), &["something else"]);
    }
    folder.refuses("solve area.lp --start start --json start", &["something else"]);
    folder.refuses("solve area.lp --json out --report out", &["something else"]);
    folder.refuses("solve area.lp --json - --solution -", &["only one"]);
}

#[test]
fn a_solution_file_serves_as_start_debug_solution_and_input_of_check() {
    let folder = Folder::new();
    folder.output("solve area.lp --solution point");
    let result = folder.solve("area.lp --start point --debug-solution point");
    assert_eq!((&result["incumbents"][0]["source"], &result["debug_faults"]), (&json!("start"), &json!([])));
    let findings: Value = serde_json::from_str(&folder.output("check area.lp point --json -")).unwrap();
    assert!(findings["feasible"] == true && near(&findings["objective"], 6.25));
}

#[test]
fn check_lists_the_worst_violation_first() {
    let folder = Folder::new();
    let out = folder.write("point", "x 1\nn 1.25").output("check area.lp point");
    assert_has(&out, &["infeasible", "Objective: 2.25"]);
    assert!(out.find("row `area`").unwrap() < out.find("integrality of `n`").unwrap());
    assert_has(
        &folder.run("solve area.lp --debug-solution point").err,
        &["debug solution violates row `area`"],
    );
    folder.write("point", "n 2").refuses("check area.lp point", &["point", "`x` has no value"]);
}

#[test]
fn an_infeasible_model_has_no_point_and_names_its_conflict() {
    let folder = Folder::new();
    let result = folder.write("m.lp", CONFLICT).solve("m.lp --iis --solution point --report page.html");
    assert!(
        result["status"] == "infeasible" && result["objective"].is_null() && !folder.path("point").exists()
    );
    assert_eq!(result["iis"]["irreducible"], true);
    assert_eq!(result["iis"]["members"][2], json!({"kind": "upper_bound", "name": "y", "necessary": true}));
    assert_has(&folder.read("page.html"), &["Irreducible infeasible set", "many"]);
}

#[test]
fn crossed_bounds_are_infeasible_and_the_variable_is_named() {
    let result = Folder::new().write("m.lp", "Minimize\n x\nBounds\n 2 <= flow <= 1\nEnd").solve("m.lp");
    assert_eq!(result["status"], "infeasible");
    assert_has(&result["warnings"].to_string(), &["variable flow"]);
}

#[test]
fn the_pool_holds_the_best_solutions() {
    let result = Folder::new().solve("area.lp --best-solutions 3");
    let pool = result["pool"].as_array().unwrap();
    assert_eq!(pool.len(), 3);
    assert!(
        pool.iter().zip([6.25, 6.44, 7.0]).all(|(found, expected)| near(&found["objective"], expected)),
        "{pool:?}"
    );
}

#[test]
fn convert_keeps_the_optimum_or_refuses() {
    let folder = Folder::new();
    folder.output("convert area.lp area.osil");
    assert!(near(&folder.solve("area.osil")["objective"], 6.25));
    folder.write("sine.nl", std::fs::read(repository("tests/traps/half_bounded_sine.nl")).unwrap());
    folder.refuses("convert sine.nl sine.lp", &["sine.lp"]);
    assert!(!folder.path("sine.lp").exists());
}

#[test]
fn names_stay_text_in_the_report_and_the_log() {
    let (folder, mut model) = (Folder::new(), Model::new());
    let x = model.continuous("<script>\"a\"&\u{1b}[2J</script>", 0.0..=7.0);
    let y = model.integer("y", 1.0..=3.0);
    model.minimize(x * (x * y).sin());
    model.write(folder.path("m.nl")).unwrap();
    let Ran { out, .. } = folder.run("solve m.nl --report page.html");
    let page = folder.read("page.html");
    assert_has(&page, &["&lt;script&gt;&quot;a&quot;&amp;", "<svg", "Plugins", "Cover", "Solution"]);
    assert!(!page.contains("<script") && !page.contains("://") && !page.contains("NaN"));
    assert!(out.contains("<script>") && !out.contains('\u{1b}'));
}
