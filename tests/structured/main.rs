//! Structured models of 50 to 20,000 variables, solved on the path that users run.
//!
//! The long run is `cargo test --release -p sleuth-tests --test structured -- --ignored --nocapture`.
//! It takes other seeds from `SLEUTH_SEEDS`, as in `SLEUTH_SEEDS=500..600`.

mod case;
mod families;
mod formula;
mod generator;
mod judge;
mod run;
mod summary;

use case::Case;
use families::Family;
use generator::Recipe;
use run::{Configuration, Start};
use summary::Summary;

fn run(recipes: impl IntoIterator<Item = Recipe>) -> Summary {
    run_with(recipes, judge::configurations)
}

fn run_with(
    recipes: impl IntoIterator<Item = Recipe>,
    configurations: impl Fn(Recipe) -> Vec<Configuration>,
) -> Summary {
    let mut summary = Summary::default();
    for recipe in recipes {
        let report = judge::judge(recipe, &configurations(recipe));
        summary.add(&report);
    }
    summary
}

#[test]
fn small_models_of_every_family_get_no_wrong_answer() {
    let summary = run((0..).map(Recipe::from_seed).filter(|recipe| recipe.size <= 500).take(48));
    summary.assert_sound(&[
        "solves with a forced restart",
        "solves with a natural restart",
        "solves with components",
        "solves with root helpers",
        "solves with workers",
    ]);
    assert!(summary.status("optimal") > summary.status("node_limit") && summary.status("infeasible") > 0);
}

#[test]
fn a_start_just_above_a_large_step_of_the_objective_hides_no_optimum() {
    let configurations =
        [Configuration::DEFAULT, Configuration { start: Start::NearlyPlanted, ..Configuration::DEFAULT }];
    let recipes = (0..).map(|seed| Recipe { seed, family: Family::Knapsack, size: 60 });
    let has_large_steps = |case: Case| case.scale >= 1e6 && case.surcharge.is_some();
    let recipes = recipes.filter(|recipe| has_large_steps(recipe.generate()));
    run_with(recipes.take(12), |_| configurations.into()).assert_sound(&[]);
}

#[test]
fn both_forms_of_disjunctions_agree() {
    let configurations =
        [Configuration::DEFAULT, Configuration { heuristics: false, ..Configuration::DEFAULT }];
    let recipes = (0..16).map(|seed| Recipe { seed, family: Family::Hull, size: 75 });
    let summary = run_with(recipes, |_| configurations.into());
    summary.assert_sound(&[]);
    assert!(summary.status("optimal") >= 48);
}

#[test]
fn a_large_knapsack_keeps_its_optimum_through_a_restart_among_threads() {
    let on = |threads| Configuration { threads, ..Configuration::DEFAULT };
    let configurations = [on(1), on(2), on(4), Configuration { heuristics: false, ..on(2) }];
    let recipes = [0, 1, 2, 3].map(|seed| Recipe { seed, family: Family::Knapsack, size: 9000 });
    let summary = run_with(recipes, |_| configurations.into());
    summary.assert_sound(&["solves with a natural restart, large, threads", "solves with root helpers"]);
    assert!(summary.status("optimal") > 0);
}

#[test]
fn a_large_lot_sizing_model_gets_no_wrong_answer() {
    run([Recipe { seed: 0, family: Family::FixedCharge, size: 8500 }]).assert_sound(&["models, large"]);
}

#[test]
#[ignore = "takes minutes"]
fn two_thousand_structured_models_get_no_wrong_answer() {
    let seeds = std::env::var("SLEUTH_SEEDS").unwrap_or("0..2000".into());
    let (first, end) = seeds.split_once("..").expect("SLEUTH_SEEDS is FIRST..END");
    run((first.parse().unwrap()..end.parse().unwrap()).map(Recipe::from_seed)).assert_sound(&[]);
}
