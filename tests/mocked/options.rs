//! Each option of each dive and pump changes what it does, in the documented way.

use std::collections::BTreeSet;

use sleuth::plugin::settings::{Table, Value};
use sleuth::plugin::{Function, Interval, Locks, NlpObjective, Proposal, Row, Schedule};

use crate::context::{Mock, Probe, Requests, Solve, Subject, shipped};

const DIVES: &[&str] = &["lp-diving", "diving", "qp-diving", "milp-diving"];
const PUMP: &[&str] = &["feasibility-pump"];
const OUTER_PUMP: &[&str] = &["oa-pump"];
const ITERATIVE: &[&str] = &["iterative-rounding"];
/// The dives share one table of settings. The manual says that these of its keys do not apply.
const INERT: &[(&str, &str)] =
    &[("lp-diving", "pvf"), ("lp-diving", "nodes"), ("diving", "nodes"), ("qp-diving", "nodes")];

/// Some heuristics, one of their keys, an experiment, and what that must show for each value.
type Case =
    (&'static [&'static str], &'static str, fn(Subject) -> String, &'static [(&'static str, &'static str)]);

const CASES: &[Case] = &[
    (
        DIVES,
        "selection",
        first_steps,
        &[
            ("fractional", "0 down"),
            ("up", "1 up"),
            ("vector-length", "2 up"),
            ("locks", "3 down"),
            ("guided", "4 up"),
            ("random", "any"),
            ("auto", "0 down, 1 up, 2 up, 4 up, 3 down, any"),
        ],
    ),
    (
        &["diving", "qp-diving", "milp-diving"],
        "pvf",
        fixed_at_bounds,
        &[("0", "0"), ("0.2", "4"), ("0.5", "10")],
    ),
    (DIVES, "accelerate", roundings_per_step, &[("false", "one"), ("true", "several")]),
    (DIVES, "backtracks", dead_ends, &[("0", "1"), ("1", "2"), ("3", "4")]),
    (DIVES, "dives", dives, &[("1", "1"), ("5", "5")]),
    (&["milp-diving"], "nodes", node_limit, &[("7", "7"), ("90", "90")]),
    (PUMP, "projection", projections, &[("nlp", "nlp"), ("lp", "lp"), ("auto", "nlp, lp, nlp, lp")]),
    (PUMP, "norm", norm, &[("l1", "3 distances, 0 squares"), ("l2", "0 distances, 3 squares")]),
    (
        PUMP,
        "rounding",
        first_roundings,
        &[("nearest", "000"), ("gub", "010"), ("propagation", "001"), ("auto", "001, 000, 001, 010")],
    ),
    (PUMP, "flips", flips, &[("1", "{1}"), ("3", "{1, 2, 3}")]),
    (PUMP, "iterations", |pump| solves(pump.with("attempts", "1")), &[("2", "2"), ("9", "9")]),
    (PUMP, "attempts", |pump| solves(pump.with("iterations", "1")), &[("1", "1"), ("5", "5")]),
    (OUTER_PUMP, "iterated", milps_that_succeed, &[("false", "1"), ("true", "30")]),
    (OUTER_PUMP, "iterations", milps, &[("2", "2"), ("9", "9")]),
    (OUTER_PUMP, "restarts", failed_projections, &[("0", "1"), ("3", "4")]),
    (OUTER_PUMP, "tabu", forbidden_in_second_call, &[("0", "0"), ("4", "4")]),
    (&["oa-pump", "iterative-rounding"], "nodes", node_limit, &[("7", "7"), ("90", "90")]),
    (ITERATIVE, "roundings", milps, &[("2", "2"), ("9", "9")]),
];

#[test]
fn each_value_of_each_option_has_its_effect() {
    let mut failures = Vec::new();
    for &(names, key, experiment, values) in CASES {
        for (name, (value, expected)) in names.iter().flat_map(|name| values.iter().map(move |v| (name, v))) {
            let seen = experiment(Subject::new(name).with(key, value));
            if seen != *expected {
                failures.push(format!("{name}.{key} = {value}: expected {expected:?}, saw {seen:?}"));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn each_option_and_each_of_its_choices_has_a_case() {
    let scheduling: Vec<_> = Schedule::root().entries().iter().map(|entry| entry.key).collect();
    let names = [DIVES, PUMP, OUTER_PUMP, ITERATIVE].concat();
    let is_covered = |name: &str| names.contains(&name) || name.contains("diving") || name.contains("pump");
    for mut plugin in shipped().into_iter().filter(|plugin| is_covered(plugin.name)) {
        let name = plugin.name;
        for entry in plugin.entries() {
            let key = entry.key;
            if scheduling.contains(&key) || INERT.contains(&(name, key)) {
                continue;
            }
            let case = CASES.iter().find(|case| case.0.contains(&name) && case.1 == key);
            let values = case.unwrap_or_else(|| panic!("{name}.{key} has no case")).3;
            let effects: BTreeSet<_> = values.iter().map(|value| value.1).collect();
            assert!(effects.len() == values.len() && values.len() > 1, "{name}.{key} must show differences");
            // The refusal of a word lists the choices, in quotes.
            let refusal = plugin.set(key, &Value::Text(String::new())).unwrap_err();
            assert_eq!(refusal.contains('"'), matches!(entry.value, Value::Text(_)));
            for choice in refusal.split('"').skip(1).step_by(2) {
                assert!(values.iter().any(|value| value.0 == choice), "{name}.{key} = {choice} has no case");
            }
        }
    }
}

#[test]
fn a_random_dive_goes_up_more_often_the_larger_the_fractional_part() {
    for name in DIVES {
        let dive = Subject::new(name).with("selection", "random").with("dives", "100");
        let [low, high] = [0.1, 0.9].map(|value| {
            let requests = dive.run(for_diving(&[value]), 1);
            let steps = requests.probes.iter().filter(|probe| probe.bounds[0].0 == 0);
            steps.filter(|probe| direction(probe) == "0 up").count()
        });
        assert!(low < 25 && high > 75, "{name}: {low} and {high}");
    }
}

#[test]
fn iterative_rounding_adds_cuts_and_a_no_good_in_each_iteration() {
    for is_convex in [true, false] {
        let mut mock = Mock::new(&[0.3; 8]);
        mock.is_convex = is_convex;
        let milps = Subject::new("iterative-rounding").with("roundings", "4").run(mock, 1).sub_solves;
        let names: Vec<_> = milps[3].rows.iter().map(|row| row.name.as_str()).collect();
        assert_eq!(names, ["1", "", "2", "", "3", ""]);
    }
}

/// Binaries with these values inside an expression, and a linear one at a half, which `milp-diving` leaves to its MILP.
fn for_diving(values: &[f64]) -> Mock {
    let mut mock = Mock::new(&[values, &[0.5]].concat());
    let graph = &mut mock.problem.graph;
    let terms: Vec<_> = (0..values.len()).map(|j| (graph.variable(j), 1.0)).collect();
    let sum = graph.sum(terms, 1.0);
    let function = Function { nonlinear: Some(sum), ..Function::default() };
    mock.problem.rows.push(Row { name: String::new(), function, sides: Interval::NONNEGATIVE });
    mock
}

/// Twenty binaries, of which fifteen are at a bound.
fn half_decided() -> Mock {
    for_diving(&[&[0.3; 4][..], &[0.0; 15]].concat())
}

fn direction(probe: &Probe) -> String {
    let (variable, range) = probe.bounds[0];
    format!("{variable} {}", if range.lower == 1.0 { "up" } else { "down" })
}

/// The words without those that repeat their predecessor.
fn in_turn(words: impl Iterator<Item = String>) -> String {
    let mut words: Vec<_> = words.collect();
    words.dedup();
    words.join(", ")
}

/// The first step of each of six dives, or "any" where it depends on the seed. Each rule has another favourite.
fn first_steps(dive: Subject) -> String {
    let steps = |seed| {
        let mut mock = for_diving(&[0.05, 0.9, 0.4, 0.7, 0.8]).knowing(&[1.0, 0.0, 0.0, 1.0, 1.0, 0.0]);
        mock.problem.objective = Function::linear((0..6).map(|j| (j, if j == 2 { 0.01 } else { 1.0 })));
        mock.locks[3] = Locks { down: 0, up: 2 };
        let probes = dive.run(mock.seeded(seed), 6).probes;
        probes.iter().filter(|probe| probe.level == 0).map(direction).collect::<Vec<_>>()
    };
    let runs: Vec<_> = (0..10).map(steps).collect();
    let is_settled = |turn: usize| runs.iter().all(|run| run[turn] == runs[0][turn]);
    in_turn((0..6).map(|turn| if is_settled(turn) { runs[0][turn].clone() } else { "any".into() }))
}

/// The most integral variables that one step fixes.
fn fixed_at_bounds(dive: Subject) -> String {
    let probes = dive.run(half_decided(), 1).probes;
    let fixings = probes.iter().map(|probe| probe.bounds.iter().filter(|bound| bound.1.is_point()).count());
    fixings.max().unwrap().to_string()
}

fn roundings_per_step(dive: Subject) -> String {
    let Requests { probes, solves, .. } =
        dive.with("dives", "1").with("pvf", "0").run(for_diving(&[0.3; 30]), 1);
    if solves.len() >= probes.len() { "one" } else { "several" }.into()
}

/// How often a dive sees both sides of a variable fail, if that happens at every sixth step.
fn dead_ends(dive: Subject) -> String {
    let mut mock = for_diving(&[0.3; 10]);
    mock.deepest = 5;
    let probes = dive.with("dives", "1").with("pvf", "0").with("accelerate", "false").run(mock, 1).probes;
    (probes.iter().filter(|probe| probe.failed).count() / 2).to_string()
}

fn dives(dive: Subject) -> String {
    dive.run(half_decided(), 1).probes.iter().filter(|probe| probe.level == 0).count().to_string()
}

fn node_limit(subject: Subject) -> String {
    in_turn(subject.run(half_decided(), 1).sub_solves.iter().map(|solve| solve.limits.nodes.to_string()))
}

/// Three binaries of which one must be chosen. Each way of rounding them has another result.
fn choose_one() -> Mock {
    let mut mock = Mock::new(&[0.45, 0.3, 0.25]);
    let function = Function::linear((0..3).map(|j| (j, 1.0)));
    mock.problem.rows.push(Row { name: String::new(), function, sides: Interval::point(1.0) });
    mock
}

/// The objective of each projection on the NLP.
fn nlp_projections(requests: Requests) -> Vec<NlpObjective> {
    let objective = |solve| if let Solve::Nlp(objective) = solve { objective } else { None };
    requests.solves.into_iter().filter_map(objective).collect()
}

/// The rounding that each projection aims for, as binary digits.
fn targets(pump: &Subject, mock: Mock) -> Vec<String> {
    let digits = |aim: &NlpObjective| aim.distances.iter().map(|term| term.2.to_string()).collect();
    nlp_projections(pump.with("projection", "nlp").run(mock, 1)).iter().map(digits).collect()
}

fn projections(pump: Subject) -> String {
    let solves = pump.with("attempts", "4").with("iterations", "2").run(choose_one(), 1).solves;
    in_turn(solves.iter().map(|solve| if matches!(solve, Solve::Lp) { "lp" } else { "nlp" }.into()))
}

fn norm(pump: Subject) -> String {
    let count =
        |aim: &NlpObjective| format!("{} distances, {} squares", aim.distances.len(), aim.squares.len());
    in_turn(nlp_projections(pump.with("iterations", "2").run(choose_one(), 1)).iter().map(count))
}

fn first_roundings(pump: Subject) -> String {
    in_turn(targets(&pump.with("attempts", "8").with("iterations", "1"), choose_one()).into_iter())
}

/// The numbers of variables that are flipped after a stall, over many attempts.
fn flips(pump: Subject) -> String {
    let pump = pump.with("rounding", "nearest").with("attempts", "40").with("iterations", "2");
    let targets = targets(&pump, Mock::new(&[0.3; 10]));
    format!("{:?}", targets.chunks(2).map(|attempt| attempt[1].matches('1').count()).collect::<BTreeSet<_>>())
}

fn solves(pump: Subject) -> String {
    pump.run(choose_one(), 1).solves.len().to_string()
}

fn milps(subject: Subject) -> String {
    subject.run(Mock::new(&[0.3; 8]), 1).sub_solves.len().to_string()
}

fn milps_that_succeed(pump: Subject) -> String {
    let mut mock = Mock::new(&[0.3; 8]);
    mock.proposal = Proposal::Improved;
    pump.run(mock, 1).sub_solves.len().to_string()
}

/// The NLP solves of one iteration on a nonconvex problem, if all fail.
fn failed_projections(pump: Subject) -> String {
    let mut mock = Mock::new(&[0.3; 8]);
    (mock.is_convex, mock.nlp_fails) = (false, true);
    nlp_projections(pump.with("iterations", "1").run(mock, 1)).len().to_string()
}

/// How many of the first call's six roundings the first MILP of the second call excludes.
fn forbidden_in_second_call(pump: Subject) -> String {
    let milps = pump.with("iterations", "6").run(Mock::new(&[0.3; 8]), 2).sub_solves;
    let is_excluded = |&number: &usize| {
        let point: Vec<_> = (0..8).map(|j| (number >> j & 1) as f64).collect();
        milps[6].rows.iter().any(|row| !row.sides.contains(row.function.affine_value(&point)))
    };
    (1..=6).filter(is_excluded).count().to_string()
}
