//! Settings from files and flags, and their page in the manual.

use std::collections::BTreeSet;

use sleuth::Solver;

use crate::support::{Folder, assert_has, is_near, repository};

#[test]
fn the_listing_is_a_settings_file_that_reads_back() {
    let folder = Folder::new();
    let changed = folder
        .output("settings --gap 0.25 --heuristics subnlp --branching pseudocost --set debug.solution=a\\b");
    assert_has(&changed, &["gap = 0.25", "chain = [\"pseudocost\"]", "enabled = false"]);
    assert_eq!(folder.write("s.toml", &changed).output("settings --settings s.toml"), changed);
}

#[test]
fn each_papers_file_loads_solves_a_model_and_has_its_experiment() {
    let stems = |folder: &str, extension: &str| {
        let paths = std::fs::read_dir(repository(folder)).unwrap().map(|entry| entry.unwrap().path());
        let paths = paths.filter(|path| path.extension().is_some_and(|found| found == extension));
        paths.map(|path| path.file_stem().unwrap().to_str().unwrap().to_owned()).collect::<BTreeSet<_>>()
    };
    let (folder, papers) = (Folder::new(), stems("docs/examples", "toml"));
    assert_eq!((papers.len(), &papers), (5, &stems("benches/papers", "csv")));
    let mut listings = BTreeSet::from([folder.output("settings")]);
    let optimum = folder.solve("area.lp")["objective"].as_f64().unwrap();
    for paper in papers {
        folder.write("s.toml", std::fs::read(repository(&format!("docs/examples/{paper}.toml"))).unwrap());
        assert!(listings.insert(folder.output("settings --settings s.toml")), "{paper} sets nothing new");
        let found = folder.solve("area.lp --settings s.toml")["objective"].as_f64().unwrap();
        assert!(is_near(found, optimum), "{paper}: {found}");
    }
}

#[test]
fn flags_override_the_file_and_set_overrides_both() {
    let folder = Folder::new();
    folder.write("s.toml", "[limits]\ntime = 11\nnodes = 12\ngap = 0.13\n");
    let listing =
        folder.output("settings --set limits.gap=0.33 --gap 0.23 --node-limit 22 --settings s.toml");
    assert_has(&listing, &["time = 11.0", "nodes = 22", "gap = 0.33"]);
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_the_nearest_key() {
    let cases: [(&str, &[&str]); 8] = [
        ("[limits]\n\ntme = 5", &["line 3", "`limits.tme`", "`limits.time`"]),
        ("threads = 2", &["line 1", "`search.threads`"]),
        ("[limits]\ngap = -1", &["line 2", "`limits.gap` must be from 0"]),
        ("[limits]\nnodes = 1.5", &["line 2", "whole number"]),
        ("\n[heuristics.subnpl]\nenabled = false", &["line 3", "`heuristics.subnlp.enabled`"]),
        ("[branching]\nchain = [\"relability\"]", &["line 2", "nearest is `reliability`"]),
        ("\n[limit]\n", &["line 2", "`limits`"]),
        ("[limits]\ntime = 5\ntime 6", &["line 3"]),
    ];
    let folder = Folder::new();
    for (text, parts) in cases {
        folder
            .write("s.toml", text)
            .refuses("solve area.lp --settings s.toml", &[&["s.toml"], parts].concat());
    }
}

#[test]
fn a_huge_cut_or_deep_file_is_refused() {
    let folder = Folder::new();
    for (text, cause) in [
        (format!("a = [{}]", "1,".repeat(1 << 20)), "1 MiB at most"),
        (format!("{} = 1", "a".repeat(900_000)), "is not a setting"),
        (format!("a = {}", "[".repeat(100_000)), "recursion"),
        ("[branching]\nchain = [\"reliability\"".into(), "unclosed array"),
        ("limits.time = nan".into(), "not NaN"),
    ] {
        folder.write("s.toml", text).refuses("solve area.lp --settings s.toml", &["s.toml", cause]);
    }
}

#[test]
fn a_refused_file_changes_nothing() {
    let (folder, mut solver) = (Folder::new(), Solver::new());
    assert!(
        solver.read_settings(folder.write("s.toml", "limits.time = 5\nnonsense = 1").path("s.toml")).is_err()
    );
    assert_eq!(solver.settings_file(), Solver::new().settings_file());
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let (folder, clean) = (Folder::new(), "# café\n[limits]\ntime = 7\n");
    let expected = folder.write("s.toml", clean).output("settings --settings s.toml");
    let variants: [Vec<u8>; 4] = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        clean.chars().map(|c| c as u8).collect(),
        "[LIMITS]\n\tTime\t=\t7".into(),
    ];
    for bytes in variants {
        assert_eq!(folder.write("s.toml", bytes).output("settings --settings s.toml"), expected);
    }
}

#[test]
fn bad_flags_are_refused_by_name() {
    let folder = Folder::new();
    folder
        .refuses("solve area.lp --heuristics subnlp,undrcover", &["--heuristics", "nearest is `undercover`"]);
    folder.refuses("solve area.lp --branching subnlp", &["--branching", "not a branching rule"]);
    folder.refuses("solve area.lp --time-limit -1", &["--time-limit", "from 0"]);
    folder.refuses("solve area.lp --gap nan", &["--gap", "a number"]);
    folder.refuses("solve area.lp --threads many", &["--threads", "whole number"]);
    folder.refuses("solve area.lp --set limits.time", &["KEY=VALUE"]);
    folder.refuses("solve area.lp --set submip.backend=cplex", &["\"builtin\", \"scip\""]);
}

#[test]
fn the_scip_back_end_solves_or_says_how_to_build_it() {
    let ran = Folder::new().run("solve area.lp --set submip.backend=scip");
    match ran.code {
        Some(0) => assert_has(&ran.out, &["optimal"]),
        code => assert!(code == Some(2) && ran.err.contains("--features scip"), "{}", ran.err),
    }
}

#[test]
fn an_outside_heuristic_gets_the_whole_command() {
    let mut folder = Folder::new();
    folder.program = env!("CARGO_BIN_EXE_sleuth-extended");
    assert_has(&folder.output("plugins"), &["constant", "Tries one value everywhere.", "reliability"]);
    assert_has(
        &folder.output("settings"),
        &["[heuristics.constant]", "# The value to try for every variable."],
    );
    assert!(folder.solve("area.lp")["heuristics"]["constant"].is_null());

    folder.write("s.toml", "presolve.enabled = false\n[heuristics.constant]\nvalue = 3");
    let result = folder.solve("area.lp --settings s.toml --heuristics constant --threads 1");
    assert_eq!(
        (&result["incumbents"][0]["source"], &result["incumbents"][0]["objective"]),
        (&"constant".into(), &12.0.into())
    );
    assert_eq!(result["heuristics"].as_object().unwrap().keys().collect::<Vec<_>>(), ["constant"]);
    assert_eq!(result["heuristics"]["constant"]["guesses"], result["heuristics"]["constant"]["calls"]);
    folder.refuses("solve area.lp --set heuristics.constant.value=11", &["from -10 to 10"]);
}

#[test]
fn the_settings_page_is_current() {
    let path = repository("docs/settings.md");
    let page = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let (introduction, _) = page.split_once("## All settings\n").unwrap();
    let current = format!("{introduction}## All settings\n\n```toml\n{}```\n", Solver::new().settings_file());
    if std::env::var_os("UPDATE_DOCS").is_some() {
        return std::fs::write(path, current).unwrap();
    }
    assert!(
        page == current,
        "docs/settings.md is stale: UPDATE_DOCS=1 cargo test -p sleuth-tests settings_page"
    );
}
