//! The proven bound survives restarts, threads, unresolved boxes and the rounding of the objective.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::{Event, Expr, Model, Outcome, Solver, Status};

use crate::support::{Folder, assert_optimum, counter, solver};

/// Also returns the highest bound of any event, or of the result.
fn solve_watching_bound(solver: &Solver, model: &Model) -> (Outcome, f64) {
    let mut highest = f64::NEG_INFINITY;
    let watch = |event: Event| {
        if let Event::Progress(progress) | Event::Incumbent(progress, ..) = event {
            highest = highest.max(progress.dual_bound);
        }
    };
    let outcome = solver.run(model).on_event(watch).solve().unwrap();
    let highest = highest.max(outcome.dual_bound);
    (outcome, highest)
}

/// A knapsack with room for few of its items, and its optimum by dynamic programming.
pub fn knapsack(items: usize, seed: u64) -> (Model, f64) {
    const CAPACITY: usize = 10_007;
    let (mut model, mut random) = (Model::new(), SmallRng::seed_from_u64(seed));
    let (mut load, mut profit, mut best) = (Expr::from(0), Expr::from(0), [0; CAPACITY + 1]);
    for item in 0..items {
        let (weight, value) = (random.random_range(20..1000), random.random_range(1..1000));
        let taken = model.binary(format!("x{item}"));
        load += taken * weight as f64;
        profit += taken * f64::from(value);
        (weight..=CAPACITY).rev().for_each(|room| best[room] = best[room].max(best[room - weight] + value));
    }
    model.constrain("capacity", load.at_most(CAPACITY as f64));
    model.maximize(profit);
    (model, f64::from(best[CAPACITY]))
}

#[test]
fn a_large_root_restarts_with_threads_at_hand() {
    let (model, optimum) = knapsack(8000, 0);
    let outcome = solver(&[("search.threads", "2"), ("limits.gap", "0")]).solve(&model).unwrap();
    assert_optimum(&outcome, optimum, "knapsack");
    assert!(counter(&outcome, "restarts") > 0 && counter(&outcome, "root_helpers") > 0);
}

/// A market split that takes many nodes, or else a reward of 500 for a root of the sine, which is no
/// double. The box of the reward can be neither refuted nor split.
fn split_or_unresolved_reward() -> Model {
    let (mut model, mut random) = (Model::new(), SmallRng::seed_from_u64(1));
    let (rewarded, angle) = (model.binary("rewarded"), model.continuous("angle", 6.0..=7.0));
    model.constrain("root", (rewarded * angle.sin()).abs().ceil().at_most(0));
    let items: Vec<_> = (0..19).map(|item| model.binary(format!("y{item}"))).collect();
    model.constrain("either", (items.iter().sum::<Expr>() + 19.0 * rewarded).at_most(19));
    let mut cost = -500.0 * rewarded;
    for row in 0..3 {
        let weights: Vec<i32> = items.iter().map(|_| random.random_range(1..100)).collect();
        let half = weights.iter().sum::<i32>() / 2;
        let [over, under] = ["over", "under"].map(|name| model.continuous(format!("{name}{row}"), 0.0..));
        let load: Expr = items.iter().zip(weights).map(|(&item, weight)| item * weight).sum();
        model.constrain(format!("r{row}"), (load - over + under + rewarded * half).equals(half));
        cost += over + under;
    }
    model.minimize(cost);
    model
}

#[test]
fn an_unresolved_box_stays_in_every_bound_on_any_number_of_threads() {
    let model = split_or_unresolved_reward();
    for threads in ["2", "3", "4", "8"].repeat(3) {
        let solver = solver(&[("search.threads", threads), ("limits.nodes", "100000")]);
        let (outcome, highest) = solve_watching_bound(&solver, &model);
        assert!(counter(&outcome, "workers") > 0, "{threads} threads");
        assert_eq!(outcome.status, Status::Stalled, "{threads} threads");
        assert!(highest <= -500.0, "{highest} on {threads} threads");
    }
}

/// Its optimum is zero, and its start lies `excess` above that, where objectives differ by millions.
fn steps_of_a_million(excess: f64) -> Model {
    let mut model = Model::new();
    let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| model.integer(name, 0.0..));
    let waste = model.continuous("waste", 0.0..=100.0);
    model.constrain("demand", (4.0 * a + 7.0 * b + 3.0 * c + 5.0 * d).at_least(8));
    model.constrain("room", (3.0 * a - b + 4.0 * c + 3.0 * d).at_most(8));
    model.constrain("mix", (a + b + 3.0 * c - 2.0 * d).at_least(1));
    model.minimize(1e6 * a + 2e6 * b + waste);
    model.set_start([(a, 0.0), (b, 0.0), (c, 1.0), (d, 1.0), (waste, excess)]);
    model
}

#[test]
fn a_start_just_above_a_step_of_the_objective_does_not_cut_the_step_off() {
    for excess in [90.0, 1.0, 1e-3, 1e-7, 0.0] {
        let model = steps_of_a_million(excess);
        let outcome = solver(&[]).run(&model).debug_solution(&[0.0, 0.0, 1.0, 1.0, 0.0]).solve().unwrap();
        assert_optimum(&outcome, 0.0, &format!("{excess} above"));
        assert!(outcome.dual_bound <= 0.0, "{excess} above: {}", outcome.dual_bound);
    }
}

#[test]
fn a_debug_solution_that_is_dropped_says_so() {
    let mut model = Model::new();
    let [x, y] = ["x", "y"].map(|name| model.continuous(name, 0.0..=4.0));
    model.constrain("ball", (x * x + y * y).at_most(1));
    model.maximize(x - y * y);
    let mut warnings = Vec::new();
    let listen = |event: Event| {
        warnings.extend(if let Event::Warning(text) = event { Some(text.to_owned()) } else { None })
    };
    let solver = solver(&[("presolve.enabled", "false")]);
    let outcome = solver.run(&model).debug_solution(&[1.0 + 2e-7, 0.0]).on_event(listen).solve().unwrap();
    assert_optimum(&outcome, 1.0, "ball");
    assert!(matches!(&warnings[..], [only] if only.contains("no longer watched")), "{warnings:?}");
}

#[test]
fn an_incumbent_that_a_restart_has_cut_off_proves_no_unboundedness() {
    // Only `closed = 1` has a solution. The cutoff then fixes it at zero, where `gain` is free to grow.
    let mut model = Model::new();
    let (gain, closed) = (model.integer("gain", 0.0..), model.binary("closed"));
    let coins = [1009.0, 1123.0, 1229.0].map(|size| size * model.integer(format!("n{size}"), 0.0..=20.0));
    model.constrain("change", (coins.into_iter().sum::<Expr>() + 8885.0 * closed).equals(8885));
    model.constrain("either", (gain * closed).at_most(0));
    model.maximize(gain + closed);
    let outcome = solver(&[]).solve(&model).unwrap();
    assert_optimum(&outcome, 1.0, "coins");
    assert!(counter(&outcome, "restarts") > 0);
}

#[test]
fn an_independent_part_is_fixed_only_at_a_point_that_meets_the_rows_as_written() {
    for demand in [300.0, 1000.0, 2500.0, 4000.0] {
        let mut model = Model::new();
        let [x, y] = ["x", "y"].map(|name| model.continuous(name, 1.0..=100.0));
        let [a, b, c] = ["a", "b", "c"].map(|name| model.continuous(name, 1.0..=5.0));
        // Presolve moves this into the side, which the tolerance is relative to.
        let fixed = model.continuous("demand", demand..=demand);
        model.constrain("area", (x * y - fixed).at_least(0));
        model.constrain("volume", (a * b * c).at_least(8));
        model.minimize(x + 2.0 * y + a + b + c);
        let outcome = solver(&[]).solve(&model).unwrap();
        assert_optimum(&outcome, 2.0 * f64::sqrt(2.0 * demand) + 6.0, &format!("demand {demand}"));
        assert_eq!(counter(&outcome, "components"), 1);
    }
}

#[test]
fn a_box_that_holds_one_of_the_several_best_stays_in_every_bound() {
    let mut model = Model::new();
    let (x, height) = (model.continuous("x", 0.0..=10.0), model.continuous("height", 0.0..=2.0));
    model.constrain("some", (x + height).at_least(1));
    model.minimize(100.0 + (3.0 * x).sin() * height + 0.1 * x);
    model.set_start([(x, 1.0), (height, 1.0)]);
    let mut solver = solver(&[("search.best_solutions", "2"), ("limits.gap", "0.05")]);
    solver.register(|all| all.plugins_mut().iter_mut().for_each(|plugin| plugin.schedule.enabled = false));
    let (outcome, highest) = solve_watching_bound(&solver, &model);
    assert_eq!(outcome.status, Status::Optimal);
    assert!(highest <= 98.0 + 0.1 * std::f64::consts::FRAC_PI_2, "{highest}");
}

#[test]
fn a_start_that_is_nearly_integral_takes_no_second_place_among_the_best() {
    let mut model = Model::new();
    let [a, b, c] = ["a", "b", "c"].map(|name| model.binary(name));
    model.constrain("load", (2.0 * a + 3.0 * b + 4.0 * c).at_most(6));
    model.maximize(7.0 * a + 5.0 * b + 3.0 * c);
    model.set_start([(a, 1.0 - 1e-7), (b, 1.0), (c, 0.0)]);
    let outcome = solver(&[("search.best_solutions", "3")]).solve(&model).unwrap();
    let objectives: Vec<f64> =
        outcome.solutions.iter().take(3).map(|found| found.objective.round()).collect();
    assert_eq!(objectives, [12.0, 10.0, 7.0]);
}

/// Where `n1` is zero, bound tightening proves that `n1 * x3` is too, by an inequality whose other
/// coefficients are all rounding error. Propagating those cut off the optimum.
const NOISY_PROOF: &str = "
variables obj,x2,x3;
integer variables n0,n1,x0,x1,x4,x5;
binary variables b0,b1,b2,b3,b4,b5;
n0.lo=0; n0.up=10000000; n1.lo=0; n1.up=100000; x0.lo=0; x0.up=1; x1.lo=0; x1.up=3; x2.lo=0; x2.up=7;
    x3.lo=-3; x3.up=27; x4.lo=1; x4.up=31; x5.lo=1; x5.up=2;
equations e0,e1,e2,e3,e4,e5;
e0.. -3.9*n0*x2 -1.7*n0*x5 +3.3*x0/(n1+3.5) +4.8*n1*x3 +4.2*n0 -3.3*n1 -1.9*x1 +3.1*x2 +2.7*x3 +1.6*x4 -4*b1
    +4.6*b2 =l= 15.185855262274856;
e1.. 4.4*sin(n0)*x4 +4.1*n1*n1*x3 -0.7*n0*n0*x4 -1.6*n0 +1.3*x0 -1.5*x2 +0.2*x3 -2.3*x5 +0.3*b0 -4.7*b2
    +1*b3 +3.3*b5 =e= -37.195359822682924;
e2.. -2.5*x0*n0*n0 +2.1*n1 -4.7*x0 -4.4*x1 +0.8*x2 -4.3*x3 -2.1*x5 -2*b2 +4.1*b3 -3.5*b4 =l=
    -47.90604382381498;
e3.. 1.4*n0*x5 -4.2*n0*x1 +3.6*n1 -2.4*x0 +3.2*x2 +0.4*x3 +2.1*x4 +4*x5 +3.9*b0 -0.5*b2 -4.4*b3 -4.8*b4 =l=
    6.000827099194436;
e4.. 3.3*n0*x5 -4.4*sin(n1)*x5 +3*n1*x1 -2.6*n0*x2 -2.8*x1 +2.5*x2 -2*x3 -1.7*x5 -4.9*b0 +0.7*b2 -1.4*b4 =l=
    3.918551843893465;
e5.. obj =e= -4.1*sin(n1)*x4 -4.5*sin(n1)*x1 -0.7*n0*x4 -1.5*n0*n0*x3 -4.2*n1*x0 -2.6*n0*x5 -1.1*n0*x5
    -2.9*x0*n0*n0 +1.1*n0 +2.9*n1 +0.4*x0 -4.8*x1 -1.2*x2 -1.2*x3 -0.3*x4 +3.7*x5 +1*b0 -3.5*b1 +0.7*b2
    +2.1*b3 -2.8*b4+0;
model m /all/; solve m using minlp maximizing obj;
";

#[test]
fn a_proof_deduces_nothing_from_coefficients_that_are_rounding_error() {
    let folder = Folder::new();
    folder.write("noisy.gms", NOISY_PROOF);
    for flags in ["--heuristics none --branching reliability", "--heuristics none", "--seed 3"] {
        let result = folder.solve(&format!("noisy.gms --threads 1 {flags}"));
        // A solution of this value has n0 = 6, n1 = 0 and x3 = -3.
        assert!(result["dual_bound"].as_f64().unwrap() >= 40.167, "{flags}: {}", result["dual_bound"]);
        assert_eq!(result["status"], "optimal", "{flags}");
    }
}

/// A Gomory cut weighs the slack of a big-M row for `b3 * u1` by about 1e-8, as a difference of numbers near one.
const MAGNIFIED_WEIGHT: &str = "
variables obj,x0,x1;
integer variables u0,v0,u1,v1,u2,v2;
binary variables b0,b1,b2,b3,b4;
u0.lo=0; u0.up=2000; v0.lo=0; v0.up=2000; u1.lo=0; u1.up=1e8; v1.lo=0; v1.up=1e8; u2.lo=0; u2.up=2000;
    v2.lo=0; v2.up=2000; x0.lo=0; x0.up=3; x1.lo=0; x1.up=3;
equations e0,e1,e2,e3,e4,e5,e6,e7,e8,e9,e10,e11,e12;
e0.. 2.5*b0 -3.9*b1 -2.7*b2 -1.1*b3 +4.7*b4 -1.3*x0 -4.1*(u0-v0) -1.4*(u1-v1) -4.1*(u2-v2) -2.8*b1*(u1-v1)
    +1.1*b3*x0 +1.2*x0 =l= 13.337279;
e1.. -1.3*b0 +1.3*b1 +2.6*b2 +4.9*b3 -1.2*x0 -0.9*(u0-v0) -4.7*(u2-v2) +2.2*x1*b1 +1*x0 =l= -10.389279;
e2.. 4*b1 -3.3*(u1-v1) -5*(u2-v2) +2.7*x0*(u2-v2) +0.5*x1*(u2-v2) +1.6*x0 =l= 22.376450;
e3.. -3.1*b0 +0.9*b3 +1.4*b4 -0.6*b1*(u1-v1) +4.1*x1*b2 +0.2*x0 =l= -3.298009;
e4.. -4.1*b1 -0.2*b2 -4*b3 +2*(u0-v0) -2.1*b3*x0 +0.7*x0 =e= -20.300000;
e5.. (u0-v0) =l= 9; e6.. (u0-v0) =g= -9; e7.. (u1-v1) =l= 9; e8.. (u1-v1) =g= -9; e9.. (u2-v2) =l= 9; e10.. (u2-v2) =g= -9;
e11.. u0 =g= 1000*b3;
e12.. obj =e= 4.8*b0 +4.8*b2 +3.3*b3 -4.3*x0 -2.6*x1 -4.6*(u0-v0) -0.2*b3*(u1-v1) -4.2*x0;
model m /all/; solve m using minlp minimizing obj;
";

#[test]
fn a_big_m_magnifies_no_rounding_error_of_a_cut() {
    let folder = Folder::new();
    folder.write("wide.gms", MAGNIFIED_WEIGHT);
    for flags in ["", "--heuristics none"] {
        let result = folder.solve(format!("wide.gms --threads 1 {flags}").trim());
        assert_eq!(result["status"], "optimal", "{flags}");
        assert!(
            (result["objective"].as_f64().unwrap() + 13.4).abs() < 1e-3,
            "{flags}: {}",
            result["objective"]
        );
    }
}
