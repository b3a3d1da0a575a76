//! Generated models, judged by planted points, enumeration, the debug solution and equivalent forms.
//!
//! The long run is `cargo test -p sleuth-tests --test generated twenty -- --ignored --nocapture`. It takes
//! other seeds from `SLEUTH_SEEDS`, as in `SLEUTH_SEEDS=500..600`.

mod case;
mod formula;
mod generator;
mod judge;
mod kinds;
#[cfg(feature = "scip")]
mod peer;
mod rescaling;
mod rounding;
mod smallest;

use std::collections::BTreeMap;
use std::ops::Range;

/// The seeds of `SLEUTH_SEEDS`, or else the `default`.
fn chosen_seeds(default: Range<u64>) -> Range<u64> {
    let Ok(seeds) = std::env::var("SLEUTH_SEEDS") else { return default };
    let (first, end) = seeds.split_once("..").expect("SLEUTH_SEEDS is FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

/// Returns how often each status came up. Prints each fault with its smallest case, and then fails.
fn run(seeds: Range<u64>) -> BTreeMap<&'static str, usize> {
    let (variants, mut counts) = (judge::variants(), BTreeMap::new());
    for seed in seeds {
        let (case, variant) = (generator::generate(seed), judge::variant_of(seed, &variants));
        let result = judge::judge(&case, variant);
        *counts.entry(result.as_ref().map_or("fault", |status| status.name())).or_default() += 1;
        if let Err(fault) = result {
            let (case, fault) =
                judge::shrink(case, fault, case::Case::simpler, |case| judge::judge(case, variant).err());
            println!("seed {seed}, {variant:?}\n  {fault}\n{case}");
        }
    }
    println!("{counts:?}");
    assert_eq!(counts.get("fault"), None);
    counts
}

#[test]
fn generated_models_get_no_wrong_answer() {
    let counts = run(0..300);
    assert!(counts["optimal"] >= 180, "too few models are solved for the test to say much: {counts:?}");
}

#[test]
fn a_local_solve_ends_although_its_barrier_parameter_overflows() {
    assert_eq!(run(1_112_796..1_112_797).values().sum::<usize>(), 1);
}

#[test]
#[ignore = "takes minutes"]
fn twenty_thousand_generated_models_get_no_wrong_answer() {
    run(chosen_seeds(0..20_000));
}
