//! The command and the files of the first release.

use serde_json::{Value, json};

use crate::support::{Folder, assert_has, is_near};
use crate::{assert_same_keys, assignments, folder_of};

/// Each model's name, its optimum, the format it was written in, and those it was converted to.
const MODELS: [(&str, f64, &str, &[&str]); 3] = [
    ("blending", 570.0, "lp", &["nl", "osil", "lp", "pip"]),
    ("plant", 11.25, "lp", &["lp"]),
    ("reactor", -0.484_906_649_788, "gms", &["nl", "osil"]),
];

fn json_of(folder: &Folder, call: &str) -> Value {
    folder.output(&format!("{call} --json out.json"));
    serde_json::from_str(&folder.read("out.json")).unwrap()
}

#[track_caller]
fn assert_optimal(result: &Value, optimum: f64) {
    let is_right = |key: &str| is_near(result[key].as_f64().unwrap(), optimum);
    assert!(result["status"] == "optimal" && is_right("objective") && is_right("dual_bound"), "{result}");
    assert_eq!(result["debug_faults"], json!([]));
}

#[test]
fn models_and_solutions_are_read_with_their_values() {
    let folder = folder_of("v1");
    let mut files = vec![("converted/area.nl".to_owned(), "area", 6.25)];
    for (name, optimum, source, conversions) in MODELS {
        files.push((format!("models/{name}.{source}"), name, optimum));
        for format in conversions {
            folder.output(&format!("convert models/{name}.{source} {name}.{format}"));
            files.extend(["converted/", ""].map(|place| (format!("{place}{name}.{format}"), name, optimum)));
        }
    }
    for (model, name, optimum) in files {
        assert_optimal(&json_of(&folder, &format!("solve {model}")), optimum);
        let checked = json_of(&folder, &format!("check {model} solutions/{name}.txt"));
        assert!(
            checked["feasible"] == true && is_near(checked["objective"].as_f64().unwrap(), optimum),
            "{model}"
        );
        let started = json_of(&folder, &format!("solve {model} --start solutions/{name}.txt"));
        assert_eq!(started["incumbents"][0]["source"], "start", "{model}");
    }
}

#[test]
fn every_setting_is_read_with_its_value() {
    let folder = folder_of("v1");
    let old = assignments(&folder.read("settings.toml"));
    let new = assignments(&folder.output("settings --settings settings.toml"));
    assert!(old.len() > 300 && old.contains("search.seed = 7"));
    assert!(old.is_subset(&new), "lost: {:?}", old.difference(&new));

    let result = json_of(&folder, "solve models/area.lp --settings settings.toml");
    assert_optimal(&result, 6.25);
    assert!(is_near(result["pool"][1]["objective"].as_f64().unwrap(), 6.44));

    let plugins = folder.output("plugins");
    for table in
        old.iter().filter_map(|line| line.split_once(".enabled")).filter_map(|key| key.0.split_once('.'))
    {
        assert_has(&plugins, &[table.0, table.1]);
    }
}

#[test]
fn flags_mean_the_same_settings() {
    let listing = folder_of("v1").output(
        "settings --time-limit 9 --node-limit 8 --memory-limit 700 --gap 0.5 --abs-gap 0.25 --threads 3 --seed 2 \
         --best-solutions 4 --branching pseudocost --heuristics rens,qp-diving --set search.restarts=1",
    );
    let settings = assignments(&listing);
    for expected in [
        "limits.time = 9.0",
        "limits.nodes = 8",
        "limits.memory = 700.0",
        "limits.gap = 0.5",
        "limits.abs_gap = 0.25",
        "search.threads = 3",
        "search.seed = 2",
        "search.best_solutions = 4",
        "search.restarts = 1",
        "branching.chain = [\"pseudocost\"]",
        "heuristics.qp-diving.enabled = true",
        "heuristics.rins.enabled = false",
    ] {
        assert!(settings.contains(expected), "{expected} is missing from:\n{listing}");
    }
}

#[test]
fn flags_write_the_same_outputs() {
    let folder = folder_of("v1");
    let call = "solve models/plant.lp --quiet --solution point --report page.html --heuristics none";
    assert_eq!(folder.output(call), "");
    assert_has(&folder.read("point"), &["n 4\n", "open 1\n"]);
    assert_has(&folder.read("page.html"), &["<html", "11.25"]);
    assert_optimal(&folder.solve("models/plant.lp --verbose --debug-solution solutions/plant.txt"), 11.25);
    assert_eq!(folder.solve("models/plant.lp --time-limit 0")["status"], "time_limit");
    for refused in ["solve missing.lp", "solve models/area.lp --set limits.tme=1", "solve --no-such-flag"] {
        assert_eq!(folder.run(refused).code, Some(2), "{refused}");
    }
}

#[test]
fn json_results_keep_their_keys_and_values() {
    let folder = folder_of("v1");
    let analysis = [
        "class",
        "variables",
        "integers",
        "binaries",
        "nonlinear_variables",
        "rows",
        "nonlinear_rows",
        "logical_constraints",
        "unbounded_nonlinear_variables",
        "cover",
    ];
    for (file, call, same_values) in [
        (
            "solve",
            "solve models/area.lp --best-solutions 2 --settings settings.toml --heuristics subnlp",
            &["status"][..],
        ),
        ("iis", "solve models/conflict.lp --iis", &["status", "iis"]),
        ("analyze", "analyze models/blending.lp", &analysis),
        ("check", "check models/area.lp solutions/short.txt", &["feasible", "objective", "violation"]),
    ] {
        let old: Value = serde_json::from_str(&folder.read(&format!("json/{file}.json"))).unwrap();
        let new = json_of(&folder, call);
        assert_same_keys(&old, &new, file);
        same_values.iter().for_each(|key| assert_eq!(old[key], new[key], "{file}: {key}"));
    }
}

#[test]
fn the_ampl_protocol_keeps_its_options_and_codes() {
    let folder = folder_of("v1");
    assert_has(&folder.output("-v"), &["Sleuth"]);
    assert_has(&folder.output("-="), &["time_limit", "outlev"]);
    folder.output(
        "converted/area -AMPL time_limit=600 node_limit=5000 memory_limit=4000 gap=1e-5 abs_gap=1e-7 threads=1 \
         seed=1 best_solutions=1 heuristics=subnlp branching=reliability debug_solution=solutions/area.txt \
         settings=settings.toml json=out.json report=page.html outlev=0 iis=1 wantsol=1 search.restarts=0",
    );
    assert_optimal(&serde_json::from_str(&folder.read("out.json")).unwrap(), 6.25);
    assert_has(
        &folder.read("converted/area.sol"),
        &["\n4\nobjno 0 0\n", "bestbound", "relmipgap", "absmipgap"],
    );
    folder.output("converted/area.nl -AMPL time_limit=0");
    assert_has(&folder.read("converted/area.sol"), &["objno 0 472"]);
    folder.output("convert models/conflict.lp conflict.nl");
    folder.output("conflict -AMPL");
    assert_has(&folder.read("conflict.sol"), &["objno 0 200"]);
}
