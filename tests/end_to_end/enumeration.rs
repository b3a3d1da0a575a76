//! Small integer models against enumeration, with the debug solution on.

use std::ops::Range;

use sleuth::{Model, Solver, Status};

use crate::random::{Case, Family};
use crate::support::{Folder, assert_optimum, is_near, solver};

/// Returns how many tree workers were started beside the first ones.
pub fn agrees(solver: &Solver, family: Family, seeds: Range<u64>) -> u64 {
    let mut workers = 0;
    for seed in seeds {
        let case = Case::new(seed, family);
        let (model, label) = (case.model(), format!("seed {seed}"));
        let Some((optimum, point)) = case.enumerate().into_iter().next() else {
            assert_eq!(solver.solve(&model).unwrap().status, Status::Infeasible, "{label}");
            continue;
        };
        let outcome = solver.run(&model).debug_solution(&point).solve().unwrap();
        assert_optimum(&outcome, optimum, &label);
        let rounded: Vec<f64> = outcome.best().unwrap().point.iter().map(|value| value.round()).collect();
        assert!(case.value(&rounded).is_some_and(|value| is_near(value, optimum)), "{label}");
        workers += outcome.statistics.counters.get("workers").unwrap_or(&0);
    }
    workers
}

#[test]
fn linear_models_match() {
    agrees(&solver(&[]), Family::Linear, 0..150);
}

#[test]
fn quadratic_models_match() {
    agrees(&solver(&[]), Family::Quadratic, 1000..1200);
}

#[test]
fn polynomial_models_match() {
    agrees(&solver(&[]), Family::Polynomial, 2000..2150);
}

#[test]
fn models_with_partial_and_nonsmooth_functions_match() {
    agrees(&solver(&[]), Family::General, 3000..3300);
}

#[test]
fn the_search_alone_matches() {
    let mut solver = solver(&[("presolve.enabled", "false")]);
    agrees(solver.only_heuristics(&[]).unwrap(), Family::General, 4000..4300);
}

#[test]
fn two_threads_match() {
    // These models are too small for a second thread, unless its threshold is lowered.
    let mut solver = solver(&[("search.threads", "2"), ("presolve.enabled", "false")]);
    let workers = agrees(solver.stress(0), Family::General, 5000..5200);
    assert!(workers >= 10, "a second worker was started only {workers} times");
}

#[test]
fn every_branching_chain_matches() {
    for chain in ["none", "pseudocost", "reliability"] {
        agrees(&solver(&[("branching.chain", chain)]), Family::Polynomial, 6000..6040);
    }
}

#[test]
fn the_best_solutions_are_the_first_of_the_enumeration() {
    const WANTED: usize = 6;
    let solver = solver(&[("search.best_solutions", &WANTED.to_string())]);
    for seed in 7000..7150 {
        let case = Case::new(seed, [Family::Linear, Family::Quadratic, Family::General][seed as usize % 3]);
        let (outcome, all) = (solver.solve(&case.model()).unwrap(), case.enumerate());
        assert_eq!(
            outcome.status,
            if all.is_empty() { Status::Infeasible } else { Status::Optimal },
            "seed {seed}"
        );
        assert_eq!(outcome.solutions.len().min(WANTED), all.len().min(WANTED), "seed {seed}");
        let mut seen = Vec::new();
        for (found, expected) in outcome.solutions.iter().zip(&all).take(WANTED) {
            assert!(is_near(found.objective, expected.0), "seed {seed}: {found:?} in place of {expected:?}");
            let point: Vec<f64> = found.point.iter().map(|value| value.round()).collect();
            assert!(case.value(&point).is_some() && !seen.contains(&point), "seed {seed}: {found:?}");
            seen.push(point);
        }
    }
}

#[test]
fn round_trips_through_each_writer_keep_the_optimum() {
    let (solver, folder) = (solver(&[]), Folder::new());
    let formats = [
        ("nl", Family::General),
        ("osil.gz", Family::General),
        ("lp", Family::Quadratic),
        ("pip", Family::Polynomial),
    ];
    for (extension, family) in formats {
        for seed in 8000..8040 {
            let (case, path) = (Case::new(seed, family), folder.path(&format!("model.{extension}")));
            case.model().write(&path).unwrap();
            let (outcome, label) =
                (solver.solve(&Model::read(&path).unwrap()).unwrap(), format!("{extension}, seed {seed}"));
            match case.enumerate().first() {
                Some(best) => assert_optimum(&outcome, best.0, &label),
                None => assert_eq!(outcome.status, Status::Infeasible, "{label}"),
            }
        }
    }
}
