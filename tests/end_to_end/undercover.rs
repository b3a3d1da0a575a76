//! The Undercover heuristic with each of its variants, Undercover branching, and `sleuth analyze`.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use sleuth::plugin::{
    Branching, BranchingContext, BranchingRule, Heuristic, HeuristicContext, Kind, Schedule, SubLimits,
};
use sleuth::{Expr, Model, Outcome, Solver};

use crate::enumeration::agrees;
use crate::random::Family;
use crate::support::{Folder, assert_has, assert_optimum, is_near, solver};

/// Figure 3 of the paper and no more, at the NLP's point and before the LP can find a solution.
const PLAIN: &str = "early=true cost=0 reference=nlp fallback=false covers=1 order=index reorders=0 \
                     refreshes=0 blends=0 alternations=0 backtracking=bounds";

/// A solver without presolve whose only heuristic is Undercover. Keys without a dot are its own.
fn undercover(settings: &str) -> Solver {
    let mut solver = solver(&[("presolve.enabled", "false")]);
    solver.only_heuristics(&["undercover"]).unwrap();
    for (key, value) in settings.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        let table = if key.contains('.') { "" } else { "heuristics.undercover." };
        solver.set(&format!("{table}{key}"), value).unwrap();
    }
    solver
}

fn at_root(model: &Model, settings: &str) -> Outcome {
    undercover(&format!("{PLAIN} limits.nodes=1 {settings}")).solve(model).unwrap()
}

fn counter(outcome: &Outcome, kind: Kind, name: &str) -> u64 {
    let mut plugins = outcome.statistics.plugins.iter();
    let plugin = plugins.find(|plugin| (plugin.kind, plugin.name) == (kind, "undercover")).unwrap();
    plugin.counters.get(name).copied().unwrap_or(0)
}

/// A counter of the heuristic, up to its first solution.
fn count(model: &Model, settings: &str, name: &str) -> u64 {
    counter(&at_root(model, &format!("limits.solutions=1 {settings}")), Kind::Heuristic, name)
}

fn found(outcome: &Outcome) -> Vec<f64> {
    let own = outcome.incumbents.iter().filter(|incumbent| incumbent.source == "undercover");
    own.map(|incumbent| incumbent.objective).collect()
}

#[track_caller]
fn assert_finds(model: &Model, settings: &str, expected: Option<f64>) {
    let best = found(&at_root(model, settings)).pop();
    assert!(best.zip(expected).map_or(best == expected, |(a, b)| is_near(a, b)), "{settings}: {best:?}");
}

/// Example 2.2 of the paper of 2012.
fn example() -> Model {
    let mut model = Model::new();
    let (x, y, z) = (model.integer("x", 0.0..), model.integer("y", 0.0..), model.continuous("z", 0.0..));
    model.constrain("row", (x + y + z.powi(2)).at_most(4.0));
    model.minimize(-y - z);
    model
}

/// The smallest cover is `x`, whose value in the relaxation fits no integral `m + n`.
fn misleading() -> Model {
    let mut model = Model::new();
    let (x, m, n) =
        (model.continuous("x", 0.0..=5.0), model.integer("m", 0.0..=3.0), model.integer("n", 0.0..=3.0));
    model.constrain("product", (x * (m + n)).equals(5.0));
    model.constrain("room", (2.0 * m + 2.0 * n).at_most(7.0));
    model.minimize(x);
    model
}

#[test]
fn the_example_of_the_paper_gives_the_sub_mip_value_and_then_the_optimum() {
    let values = found(&at_root(&example(), ""));
    assert!(is_near(values[0], -3.5) && is_near(values[values.len() - 1], -4.0), "{values:?}");
    assert_finds(&example(), "polish=false", Some(-3.5));

    let folder = Folder::new();
    example().write(folder.path("example.osil")).unwrap();
    let findings: Value = serde_json::from_str(&folder.output("analyze example.osil --json -")).unwrap();
    assert_eq!(findings["cover"], json!({"size": 1, "variables": ["z"], "minimum": true}));
    assert_eq!((&findings["class"], &findings["convex"]), (&json!("MIQCP"), &json!(true)));
    assert_eq!(findings["unbounded_nonlinear_variables"], json!(["z"]));
}

#[test]
fn analyze_describes_a_model_and_refuses_a_missing_one() {
    let folder = Folder::new();
    assert_has(&folder.output("analyze area.lp"), &["MIQCP", "2 (1 integer", "1, the minimum: x"]);
    folder.refuses("analyze absent.lp", &["absent.lp"]);
    folder.refuses("analyze area.lp --json area.lp", &["area.lp"]);
}

#[test]
fn analyze_proves_a_cover_that_needs_the_mip() {
    // The Petersen graph: no reduction applies, and its LP bound is 5.
    let mut model = Model::new();
    let x: Vec<_> = (0..10).map(|j| model.continuous(format!("x{j}"), 0.0..=1.0)).collect();
    let edges = (0..5).flat_map(|j| [(j, (j + 1) % 5), (j, j + 5), (j + 5, (j + 2) % 5 + 5)]);
    model.constrain("half", x.iter().map(|&x| Expr::from(x)).sum::<Expr>().equals(5.0));
    model.minimize(edges.map(|(i, j)| x[i] * x[j]).sum::<Expr>());
    let folder = Folder::new();
    model.write(folder.path("petersen.osil")).unwrap();
    assert_has(&folder.output("analyze petersen.osil"), &["QP", "not recognised", "6, the minimum"]);
}

#[test]
fn a_reduced_domain_holds_a_better_point_than_a_fixing() {
    assert_finds(&example(), "polish=false radius=0.5", Some(-4.0));
}

#[test]
fn another_cover_or_reference_mends_a_failure() {
    assert_finds(&misleading(), "backtracking=none", None);
    for remedy in ["covers=2", "weights=type", "fallback=true"] {
        let outcome = at_root(&misleading(), &format!("backtracking=none {remedy}"));
        assert!(!found(&outcome).is_empty(), "{remedy}");
    }
}

#[test]
fn after_a_failure_the_cover_minimises_the_next_measure() {
    let succeeds = |measures: &str| {
        !found(&at_root(&misleading(), &format!("backtracking=none retry_weights={measures}"))).is_empty()
    };
    // By `rows`, the lightest cover is the one that has failed.
    assert_eq!(["rows", "type", "rows,type"].map(succeeds), [false, true, true]);
    assert_eq!(count(&example(), "retry_weights=type,domain", "covers"), 1);
}

#[test]
fn a_hybrid_measure_picks_a_cover_that_none_of_its_parts_does() {
    // In each product, one measure tells the factors apart clearly, and the other barely prefers the
    // wrong one. The fixed factor stays at its start, and the free one moves to its upper bound.
    let mut model = Model::new();
    let (a, b) = (model.integer("a", 1.0..=2.0), model.integer("b", 1.0..=1000.0));
    let (c, d) = (model.integer("c", 1.0..=4.0), model.integer("d", 1.0..=8.0));
    let slack = model.continuous("slack", 0.0..=1.0);
    for (row, variable) in [a, c, c, c, c, c, c, c, c].into_iter().enumerate() {
        model.constrain("", (variable - (row as f64 + 4.0) * slack).at_most(1.5));
    }
    model.maximize(a * b + c * d);
    model.set_start([(a, 1.0), (b, 1.0), (c, 1.0), (d, 1.0), (slack, 1.0)]);
    let first = |weights: &str| found(&at_root(&model, &format!("reference=incumbent weights={weights}")))[0];
    assert_eq!(["domain", "locks", "domain+locks"].map(first), [1008.0, 6.0, 1004.0]);
}

#[test]
fn the_emphasis_finds_a_point_of_a_sub_mip_whose_search_does_not() {
    let first = |emphasis: bool| found(&at_root(&market_split(), &format!("nodes=1 emphasis={emphasis}")));
    assert!(first(false).is_empty() && !first(true).is_empty());
}

#[test]
fn an_emphasised_sub_mip_runs_the_cheap_heuristics_and_no_sub_mip_of_its_own() {
    /// Notes whether it gets a subproblem searched, if it is itself within a sub-MIP.
    struct Spy(Arc<Mutex<Vec<bool>>>);
    impl Heuristic for Spy {
        fn run(&mut self, context: &mut dyn HeuristicContext) {
            let problem = context.problem();
            if problem.is_linear() {
                let nodes = context.solve_within(&problem.bounds(), &[], &SubLimits::nodes(1)).nodes;
                self.0.lock().unwrap().push(nodes > 0);
            }
        }
    }
    let searched = |schedule: Schedule, emphasis: bool| {
        let mut solver = undercover(&format!("{PLAIN} limits.nodes=1 nodes=1 emphasis={emphasis}"));
        let notes = Arc::new(Mutex::new(Vec::new()));
        let shared = notes.clone();
        solver.register(|all| all.add_heuristic("spy", "", schedule, move |_: &()| Spy(shared.clone())));
        solver.solve(&market_split()).unwrap();
        notes.lock().unwrap().iter().copied().max()
    };
    let (cheap, costly, nested) =
        (Schedule::root().cost(1.0), Schedule::root().cost(9.0), Schedule::root().nested());
    assert_eq!([true, false].map(|emphasis| searched(cheap.clone(), emphasis)), [Some(false), None]);
    assert_eq!([true, false].map(|emphasis| searched(nested.clone(), emphasis)), [Some(false), Some(true)]);
    assert_eq!([cheap.disabled(), costly].map(|schedule| searched(schedule, true)), [None, None]);
}

#[test]
fn only_integer_fixings_are_forbidden() {
    let nogoods = |model: &Model, settings| counter(&at_root(model, settings), Kind::Heuristic, "nogoods");
    assert!(nogoods(&misleading(), "weights=type") > 0);
    assert_eq!(nogoods(&misleading(), "weights=type nogoods=false"), 0);
    assert_eq!(nogoods(&misleading(), "weights=type radius=0.5"), 0);
    assert_eq!(nogoods(&example(), ""), 0);
}

#[test]
fn reordering_gets_out_of_a_dead_end() {
    // With `a` at one, propagation sees nothing, but both values of `b` fail.
    let mut model = Model::new();
    let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| model.binary(name));
    for (row, side) in [(a + b + c, 2.0), (a + b - c, 1.0), (a - b + d, 1.0), (a - b - d, 0.0)] {
        model.constrain("", row.at_most(side));
    }
    model.minimize((a - 1.0).powi(2) + (b - 0.4).powi(2));
    assert!(count(&model, "", "failed_fixings") > 0 && count(&model, "", "backtracks") >= 2);
    assert_eq!(
        (count(&model, "reorders=1", "failed_fixings"), count(&model, "reorders=1", "reorders")),
        (0, 1)
    );
    assert_finds(&model, "reorders=1", Some(1.16));
}

#[test]
fn the_order_decides_which_variable_gives_way() {
    let mut model = Model::new();
    let [a, b] = ["a", "b"].map(|name| model.integer(name, 0.0..=5.0));
    model.constrain("", (a + 1.1 * b).at_most(3.6));
    model.minimize((a - 1.6).powi(2) + 2.0 * (b - 1.7).powi(2));
    assert_finds(&model, "order=index", Some(1.14));
    assert_finds(&model, "order=reverse", Some(0.54));
}

#[test]
fn a_variable_that_the_rows_make_integral_is_rounded() {
    let mut model = Model::new();
    let items = [1.0, 2.0, 4.0, 9.0].map(|weight| weight * model.binary(format!("item{weight}")));
    let load = model.continuous("load", 0.0..=16.0);
    model.constrain("", (items.into_iter().sum::<Expr>() - load).equals(0.0));
    model.minimize((load - 5.3).powi(2));
    let settings = "presolve.enabled=true presolve.components=false polish=false";
    assert_finds(&model, settings, Some(0.09));
    // The fractional value fails, and the lower bound takes its place.
    assert_finds(&model, &format!("{settings} round_implied=false"), Some(5.3 * 5.3));
}

#[test]
fn a_refreshed_reference_follows_the_rounding() {
    let mut model = Model::new();
    let (a, b, miss) =
        (model.integer("a", 0.0..=9.0), model.integer("b", 0.0..=9.0), model.continuous("miss", 0.0..));
    model.constrain("over", (b - 2.0 * a - miss).at_most(0.0));
    model.constrain("under", (2.0 * a - b - miss).at_most(0.0));
    model.minimize((a - 1.4).powi(2) + 0.001 * b.powi(2) + 10.0 * miss);
    assert_finds(&model, "nogoods=false", Some(10.169));
    assert_finds(&model, "nogoods=false refreshes=2", Some(0.164));
}

#[test]
fn alternation_frees_each_side_of_a_product_in_turn() {
    let mut model = Model::new();
    let (m, n) = (model.integer("m", 1.0..=5.0), model.integer("n", 1.0..=5.0));
    model.maximize(m * n);
    model.set_start([(m, 1.0), (n, 1.0)]);
    assert_finds(&model, "reference=incumbent", Some(5.0));
    assert_finds(&model, "reference=incumbent alternations=3", Some(25.0));
}

/// A ring of tanks, each with a choice of two feeds whose gain depends on its own quality and the next one's.
fn tanks() -> Model {
    let (mut model, mut gain) = (Model::new(), Expr::from(0.0));
    let qualities: Vec<_> = (0..30).map(|i| model.continuous(format!("quality{i}"), 0.0..=1.0)).collect();
    for (i, &quality) in qualities.iter().enumerate() {
        let (next, is_sour) = (qualities[(i + 1) % 30], model.binary(format!("sour{i}")));
        let [sweet, sour] = ["a", "b"].map(|feed| model.continuous(format!("{feed}{i}"), 0.0..=1.0));
        model.constrain(format!("sweet{i}"), (sweet + is_sour).at_most(1.0));
        model.constrain(format!("feed{i}"), (sour - is_sour).at_most(0.0));
        model.constrain(format!("mix{i}"), (sweet * quality + sour * (1.0 - next)).at_most(0.3));
        gain = gain
            + (1.0 + (i % 3) as f64) * sweet * (quality + next)
            + (1.0 + (i % 4) as f64) * sour * (1.2 - quality);
    }
    model.maximize(gain);
    model
}

#[test]
fn later_calls_improve_the_incumbent_part_by_part() {
    let solve = |improve: bool| {
        let settings =
            format!("improve={improve} search.threads=1 limits.nodes=200 relaxation.root_rounds=0");
        undercover(&settings).solve(&tanks()).unwrap()
    };
    let [with, without] = [true, false].map(solve);
    let parts = [&with, &without].map(|outcome| counter(outcome, Kind::Heuristic, "parts"));
    assert!(parts[0] > 0 && parts[1] == 0, "{parts:?}");
    let [with, without] = [with, without].map(|outcome| found(&outcome).pop().unwrap());
    assert!(with > without + 0.1, "{with} {without}");
}

#[test]
fn no_parts_are_searched_where_the_cover_is_all_of_a_continuous_model() {
    let mut model = Model::new();
    let x: Vec<_> = (0..6).map(|j| model.continuous(format!("x{j}"), -2.0..=2.0)).collect();
    let term = |j: usize| {
        x[j].powi(4) - 2.0 * x[j].powi(2) * x[(j + 1) % 6] + x[j] * x[(j + 2) % 6] * x[(j + 3) % 6]
    };
    model.minimize((0..6).map(term).sum::<Expr>());
    let outcome = undercover("frequency=1 cost=0.1 limits.nodes=500").solve(&model).unwrap();
    let calls = outcome.statistics.plugins.iter().find(|plugin| plugin.name == "undercover").unwrap().calls;
    assert!(calls > 1 && outcome.best().is_some(), "{calls}");
    assert_eq!(counter(&outcome, Kind::Heuristic, "parts"), 0);
}

#[test]
fn a_factor_at_zero_spares_the_other_fixings() {
    let mut model = Model::new();
    let [x, y, z, w] = ["x", "y", "z", "w"].map(|name| model.integer(name, 0.0..=3.0));
    model.constrain("room", (y + z + w).at_most(6.5));
    model.minimize(x * y * z * w + 100.0 * x - y - z - w);
    assert!(count(&model, "", "fixings") > 1);
    assert_eq!(count(&model, "point_specific=true", "fixings"), 1);
}

#[test]
fn a_convex_subproblem_needs_fewer_fixings() {
    let mut model = Model::new();
    let [x, y, z] = ["x", "y", "z"].map(|name| model.integer(name, 1.0..=4.0));
    model.minimize((x - 2.3).powi(2) - y * z);
    assert_eq!((count(&model, "", "fixings"), count(&model, "convex=true", "fixings")), (2, 1));
}

#[test]
fn recovering_drops_a_fixing_that_propagation_made_needless() {
    let mut model = Model::new();
    let [a, c, d, e] = ["a", "c", "d", "e"].map(|name| model.integer(name, 0.0..=4.0));
    model.constrain("d", (a + d).equals(3.0));
    model.constrain("e", (a + e).equals(4.0));
    model.minimize((a - 1.2).powi(2) - c * (d + e));
    assert_eq!((count(&model, "", "fixings"), count(&model, "recover=true", "fixings")), (2, 1));
}

#[test]
fn no_variant_loses_the_optimum() {
    let variants = "reorders=2 reference=nlp reference=incumbent weights=domain weights=terms weights=rows \
        weights=violated weights=locks weights=type point_specific=true convex=true covers=3 recover=true \
        order=reverse order=largest backtracking=bounds backtracking=midpoints backtracking=nearest \
        backtracking=none incumbent_values=false radius=0.3 local=true nodes=1 stall_nodes=1 polish=false \
        weights=domain+violated+type retry_weights=type,terms+locks order=index round_implied=false";
    for (index, variant) in variants.split_whitespace().enumerate() {
        let (solver, first) =
            (undercover(&format!("frequency=1 cost=0 effort=100 {variant}")), 20 * index as u64);
        agrees(&solver, Family::Polynomial, first..first + 10);
        agrees(&solver, Family::General, first + 10..first + 20);
    }
}

/// Cuts rolls of width 20 into three products, with three patterns whose uses may be integer.
fn trim_loss(integer: bool) -> Model {
    let mut model = Model::new();
    let add = if integer { Model::integer } else { Model::continuous };
    let uses = [0, 1, 2].map(|j| add(&mut model, format!("use{j}"), 0.0..=9.0));
    let cuts = [0, 1, 2].map(|i| [0, 1, 2].map(|j| model.integer(format!("cut{i}{j}"), 0.0..=4.0)));
    for (k, demand) in [13.0, 11.0, 8.0].into_iter().enumerate() {
        model.constrain("", (0..3).map(|j| uses[j] * cuts[k][j]).sum::<Expr>().at_least(demand));
        model.constrain("", (3.7 * cuts[0][k] + 5.3 * cuts[1][k] + 7.9 * cuts[2][k]).at_most(20.0));
    }
    model.minimize(uses[0] + 1.13 * uses[1] + 1.2719 * uses[2]);
    model
}

/// The cover is `n`, which is 1.5 in the LP. Once it is fixed, a MIP with a useless LP bound is left.
fn market_split() -> Model {
    let mut model = Model::new();
    let (n, extra) = (model.integer("n", 1.0..=2.0), model.binary("extra"));
    let items: Vec<_> = (0..12).map(|j| model.binary(format!("item{j}"))).collect();
    model.constrain("", (2.0 * n - extra).at_most(3.0));
    let mut cost = 8.0 * extra - 5.0 * n + 0.01 * n * (items[0] + items[1]);
    for row in 0..3 {
        let weight = |j: usize| ((j + 2) * (j + 5) * (7 * row + 13) % 97) as f64;
        let load = (0..12).map(|j| weight(j) * items[j]).sum::<Expr>();
        let [over, under] = ["over", "under"].map(|side| model.continuous(format!("{side}{row}"), 0.0..));
        model.constrain("", (load - over + under).equals((0..12).map(weight).sum::<f64>() / 2.0));
        cost = cost + over + under;
    }
    model.minimize(cost);
    model
}

/// Weak bounds, so that there is a tree.
const WEAK: &str = "enabled=false relaxation.root_rounds=0 search.conflicts=false";

/// Solves with the rule of the paper, and compares with the plain rule.
fn branched(model: &Model, settings: &str) -> Outcome {
    let plain = undercover(&format!("{WEAK} branching.chain=pseudocost")).solve(model).unwrap();
    let outcome =
        undercover(&format!("{WEAK} branching.chain=undercover,pseudocost {settings}")).solve(model).unwrap();
    assert_optimum(&outcome, plain.objective().unwrap(), settings);
    outcome
}

#[test]
fn the_rule_counts_its_decisions_and_the_linear_nodes() {
    let outcome = branched(&market_split(), "");
    assert!(["affected", "linear_nodes"].iter().all(|name| counter(&outcome, Kind::BranchingRule, name) > 0));
    assert_eq!(counter(&outcome, Kind::BranchingRule, "solved_nodes"), 0);
}

#[test]
fn by_default_the_rule_acts_only_on_a_small_cover_of_integers() {
    // The smallest cover of a ring of products holds half of its variables.
    let mut ring = Model::new();
    let x: Vec<_> = (0..6).map(|j| ring.integer(format!("x{j}"), 0.0..=9.0)).collect();
    (0..6).for_each(|j| ring.constrain("", (x[j] * x[(j + 1) % 6]).at_least(11.0 + 3.0 * j as f64)));
    ring.minimize((0..6).map(|j| (1.0 + 0.13 * j as f64) * x[j]).sum::<Expr>());
    let acts = |model: &Model, settings: &str| {
        let outcome = undercover(&format!("{WEAK} {settings}")).solve(model).unwrap();
        outcome
            .statistics
            .plugins
            .iter()
            .any(|plugin| plugin.counters.get("affected").is_some_and(|&n| n > 0))
    };
    let mut wide = Model::new();
    let n = wide.integer("n", 0.0..=1e6);
    let factors: Vec<_> = (0..4).map(|j| wide.integer(format!("x{j}"), 0.0..=9.0)).collect();
    (0..4).for_each(|j| wide.constrain("", (n * factors[j]).at_least(20011.0 + 3001.0 * j as f64)));
    wide.minimize(0.01 * n + (0..4).map(|j| (3.0 + 0.13 * j as f64) * factors[j]).sum::<Expr>());
    let models = [trim_loss(true), trim_loss(false), ring, wide];
    assert_eq!(models.each_ref().map(|model| acts(model, "")), [true, false, false, false]);
    assert_eq!(
        models.each_ref().map(|model| acts(model, "branching.chain=undercover,reliability")),
        [true; 4]
    );
}

#[test]
fn the_selective_rule_offers_integral_cover_variables_unless_priorities_forbid_it() {
    /// Counts the decisions that have a spatial candidate while a cut is fractional.
    struct Spy;
    impl BranchingRule for Spy {
        fn branch(&mut self, context: &mut dyn BranchingContext) -> Branching {
            let is_fractional = |x: &f64| (x - x.round()).abs() > 1e-3;
            let has_fractional_cut =
                context.lp_point().is_some_and(|point| point[3..].iter().any(is_fractional));
            let is_mixed = has_fractional_cut && context.candidates().iter().any(|offer| offer.spatial);
            context.count("mixed", u64::from(is_mixed));
            Branching::Pass
        }
    }
    let mixed = |model: &Model, rule: &str| {
        let mut solver = undercover("enabled=false");
        solver.register(|all| all.add_branching_rule("spy", "", |_: &()| Spy));
        let outcome =
            solver.set("branching.chain", format!("{rule},spy,reliability")).unwrap().solve(model).unwrap();
        outcome.statistics.plugins.iter().filter_map(|plugin| plugin.counters.get("mixed")).sum::<u64>()
    };
    let mut model = trim_loss(true);
    assert!(mixed(&model, "undercover-selective") > 0 && mixed(&model, "undercover") == 0);
    for name in (0..9).map(|k| format!("cut{}{}", k / 3, k % 3)) {
        let cut = model.variable(&name).unwrap();
        model.set_priority(cut, 1);
    }
    assert_eq!(mixed(&model, "undercover-selective"), 0);
}

#[test]
fn linear_nodes_can_go_to_the_sub_mip_solver() {
    let outcome = branched(&market_split(), "branching.undercover.submip_nodes=1000");
    assert!(counter(&outcome, Kind::BranchingRule, "solved_nodes") > 0);
}

#[test]
fn an_integer_cover_affects_decisions_that_the_smallest_does_not() {
    let mut model = trim_loss(false);
    let spare = [0, 1, 2].map(|j| model.integer(format!("spare{j}"), 0.0..=9.0));
    for (j, spare) in spare.into_iter().enumerate() {
        let uses = model.variable(&format!("use{j}")).unwrap();
        model.constrain("", (2.0 * spare - uses).within(0.0..=1.9));
    }
    let affected = |prefer: bool| {
        let settings =
            format!("branching.undercover.spatial=false branching.undercover.prefer_integers={prefer}");
        counter(&branched(&model, &settings), Kind::BranchingRule, "affected")
    };
    assert!(affected(false) == 0 && affected(true) > 0);
}

#[test]
fn no_variant_of_the_rule_loses_the_optimum() {
    for variant in ["eager=true", "eager=false", "prefer_integers=true", "submip_nodes=1", "submip_nodes=100"]
    {
        let settings =
            format!("enabled=false branching.chain=undercover,reliability branching.undercover.{variant}");
        agrees(&undercover(&settings), Family::Quadratic, 8000..8040);
    }
}
