//! Each heuristic alone finds a solution at the root, which is then checked here by plain arithmetic.

use sleuth::{Expr, Model, Outcome, Solution, Solver, Status, Var};

const WEIGHTS: [f64; 10] = [23.0, 31.0, 29.0, 44.0, 53.0, 38.0, 63.0, 85.0, 89.0, 82.0];
const GAINS: [f64; 10] = [92.0, 57.0, 49.0, 68.0, 60.0, 43.0, 67.0, 84.0, 87.0, 72.0];

/// A knapsack whose room can be enlarged at a convex cost.
struct Knapsack {
    model: Model,
    counts: Vec<Var>,
    room: Var,
}

impl Knapsack {
    fn new(most: f64) -> Self {
        let mut model = Model::new();
        let counts: Vec<_> = (0..10).map(|i| model.integer(format!("count{i}"), 0.0..=most)).collect();
        let (room, cost) = (model.continuous("room", 0.0..=30.0), model.continuous("cost", 0.0..=1000.0));
        let total =
            |factors: [f64; 10]| counts.iter().zip(factors).map(|(&n, factor)| factor * n).sum::<Expr>();
        model.constrain("weight", (total(WEIGHTS) - room).at_most(200.5 * most));
        model.constrain("price", (0.1 * room.powi(2)).at_most(cost));
        model.minimize(cost - total(GAINS));
        Self { model, counts, room }
    }

    /// The same with a poor solution to begin with.
    fn started(most: f64) -> Self {
        let mut knapsack = Self::new(most);
        let start: Vec<_> = knapsack.model.variables().map(|(v, _)| (v, f64::from(v.index() < 2))).collect();
        knapsack.model.set_start(start);
        knapsack
    }

    fn check(&self, solution: &Solution, most: f64) {
        let total =
            |factors: [f64; 10]| self.counts.iter().zip(factors).map(|(&n, f)| f * solution[n]).sum::<f64>();
        assert!(
            self.counts.iter().all(|&n| solution[n].fract() == 0.0 && (0.0..=most).contains(&solution[n]))
        );
        assert!(total(WEIGHTS) - solution[self.room] <= 200.5 * most + 1e-3);
        assert!(solution.objective >= 0.1 * solution[self.room].powi(2) - total(GAINS) - 1e-4);
    }
}

/// Solves the root with only `heuristics`, and with nothing that would make their work needless.
fn root(model: &Model, heuristics: &[&str], settings: &[(&str, &str)]) -> Outcome {
    let mut solver = Solver::new();
    solver.only_heuristics(heuristics).unwrap();
    let common = [("limits.nodes", "1"), ("search.threads", "1"), ("relaxation.root_rounds", "0")];
    for (key, value) in common.iter().chain(&[("presolve.enabled", "false")]).chain(settings) {
        solver.set(key, value).unwrap();
    }
    solver.solve(model).unwrap()
}

/// The best solution that `name` finds alone, having made sure that nothing else finds one.
fn found_by(name: &str, model: &Model, settings: &[(&str, &str)]) -> Solution {
    let keys: Vec<_> = settings.iter().map(|(key, _)| format!("heuristics.{name}.{key}")).collect();
    let keyed: Vec<_> = keys.iter().zip(settings).map(|(key, setting)| (key.as_str(), setting.1)).collect();
    let outcome = root(model, &[name], &keyed);
    let sources: Vec<_> =
        outcome.incumbents.iter().map(|found| found.source).filter(|&s| s != "start").collect();
    assert_eq!(sources.first(), Some(&name), "{settings:?}: the solutions came from {sources:?}");
    outcome.best().unwrap().clone()
}

fn constructs(name: &str, settings: &[(&str, &str)]) {
    for most in [1.0, 3.0] {
        let knapsack = Knapsack::new(most);
        knapsack.check(&found_by(name, &knapsack.model, settings), most);
    }
}

fn improves(name: &str, settings: &[(&str, &str)]) {
    let knapsack = Knapsack::started(1.0);
    let solution = found_by(name, &knapsack.model, settings);
    knapsack.check(&solution, 1.0);
    assert!(solution.objective < 1.0 - GAINS[0] - GAINS[1] - 1.0);
}

/// Six items in six places, with a cost for each pair: a quadratic assignment problem.
fn assignment() -> (Model, Vec<Vec<Var>>) {
    let mut model = Model::new();
    let at: Vec<Vec<_>> =
        (0..6).map(|i| (0..6).map(|p| model.binary(format!("at{i}_{p}"))).collect()).collect();
    let mut cost = Expr::from(0.0);
    for i in 0..6 {
        model.constrain(format!("item{i}"), at[i].iter().sum::<Expr>().equals(1.0));
        model.constrain(format!("place{i}"), at.iter().map(|row| row[i]).sum::<Expr>().equals(1.0));
        for (j, p, q) in (0..i).flat_map(|j| (0..36).map(move |k| (j, k / 6, k % 6))) {
            cost += pair_cost(i, j, p, q) * (at[i][p] * at[j][q]);
        }
    }
    model.minimize(cost);
    (model, at)
}

fn pair_cost(i: usize, j: usize, p: usize, q: usize) -> f64 {
    ((7 * i + 5 * j * j) % 11 * p.abs_diff(q)) as f64
}

#[test]
fn the_root_finds_nothing_without_heuristics() {
    for most in [1.0, 3.0] {
        assert!(root(&Knapsack::new(most).model, &[], &[]).best().is_none());
    }
}

#[test]
fn every_rule_dives_to_a_solution_on_every_relaxation() {
    for name in ["diving", "lp-diving", "qp-diving", "milp-diving"] {
        for selection in ["fractional", "vector-length", "locks", "up", "guided", "random"] {
            constructs(name, &[("selection", selection)]);
        }
    }
}

#[test]
fn the_papers_plain_dive_finds_a_solution() {
    constructs("diving", &[("selection", "fractional"), ("accelerate", "false"), ("backtracks", "0")]);
}

#[test]
fn every_form_of_the_pump_finds_a_solution() {
    for (projection, norm) in [("nlp", "l1"), ("nlp", "l2"), ("lp", "l1")] {
        for rounding in ["nearest", "gub", "propagation"] {
            constructs(
                "feasibility-pump",
                &[("projection", projection), ("norm", norm), ("rounding", rounding)],
            );
        }
    }
}

#[test]
fn only_the_iterated_outer_pump_goes_on_after_a_solution() {
    constructs("oa-pump", &[("iterated", "false")]);
    improves("oa-pump", &[]);
    let plain =
        root(&Knapsack::started(1.0).model, &["oa-pump"], &[("heuristics.oa-pump.iterated", "false")]);
    assert_eq!(plain.incumbents.len(), 1);
}

#[test]
fn the_pumps_solve_a_nonconvex_equation() {
    let mut model = Model::new();
    let (n, m) = (model.integer("n", 0.0..=20.0), model.integer("m", 0.0..=20.0));
    let x = model.continuous("x", 0.2..=0.3);
    model.constrain("nonlinear", (n * m + x.powi(3) * n).equals(77.1));
    model.minimize(n + 1.3 * m);
    for name in ["feasibility-pump", "oa-pump", "iterative-rounding"] {
        let found = found_by(name, &model, &[]);
        assert!((found[n] * found[m] + found[x].powi(3) * found[n] - 77.1).abs() < 1e-4);
    }
}

#[test]
fn iterative_rounding_cuts_off_what_no_goods_would_exclude_one_by_one() {
    let mut model = Model::new();
    let chosen: Vec<_> = (0..6).map(|i| model.binary(format!("chosen{i}"))).collect();
    // Each choice puts a point in a ball that just misses its half-space, so one assignment in 64 is feasible.
    for (i, &choice) in chosen.iter().enumerate() {
        let x: Vec<_> = (0..4).map(|axis| model.continuous(format!("x{i}_{axis}"), -5.0..=5.0)).collect();
        let squares: Expr = x.iter().map(|x| x.powi(2)).sum();
        model.constrain(format!("ball{i}"), (squares + 50.0 * choice).at_most(51.0));
        model.constrain(format!("plane{i}"), x.iter().sum::<Expr>().at_least(2.2));
    }
    // A convex model would get its cuts from the NLP optimum already.
    let (y, z) = (model.continuous("y", 0.0..=1.0), model.continuous("z", 0.0..=1.0));
    model.constrain("nonconvex", (y * z).equals(0.25));
    model.maximize(chosen.iter().sum::<Expr>());
    let found = found_by("iterative-rounding", &model, &[]);
    assert!(chosen.iter().all(|&choice| found[choice] == 0.0));
}

#[test]
fn each_rounding_heuristic_finds_a_solution() {
    for name in ["shifting", "fix-and-propagate", "iterative-rounding", "rens", "feasibility-jump"] {
        constructs(name, &[]);
    }
}

#[test]
fn simple_rounding_goes_the_way_that_no_row_resists() {
    let mut model = Model::new();
    let (n, m) = (model.integer("n", 0.0..=9.0), model.integer("m", 0.0..=9.0));
    model.constrain("first", (3.0 * n + 7.0 * m).at_least(22.5));
    model.constrain("second", (8.0 * n + 3.0 * m).at_least(20.5));
    model.minimize(1.1 * n + 1.23456 * m);
    let found = found_by("rounding", &model, &[]);
    assert!(3.0 * found[n] + 7.0 * found[m] >= 22.5 && 8.0 * found[n] + 3.0 * found[m] >= 20.5);
}

#[test]
fn each_neighbourhood_improves_a_poor_start() {
    for name in ["rins", "dins", "local-branching", "mutation", "vns", "one-opt", "annealing"] {
        improves(name, &[]);
    }
    improves("rins", &[("reference", "nlp"), ("adaptive", "false")]);
}

#[test]
fn crossover_improves_on_its_parents() {
    let knapsack = Knapsack::started(3.0);
    let outcome = root(&knapsack.model, &["one-opt", "crossover"], &[]);
    assert!(outcome.incumbents.iter().any(|found| found.source == "crossover"), "{:?}", outcome.incumbents);
    knapsack.check(outcome.best().unwrap(), 3.0);
}

#[test]
fn annealing_exchanges_items_where_no_single_flip_is_feasible() {
    let (mut model, at) = assignment();
    model.set_start((0..36).map(|k| (at[k / 6][k % 6], f64::from(k / 6 == k % 6))));
    let found = found_by("annealing", &model, &[]);
    let places: Vec<_> = at.iter().map(|row| row.iter().position(|&x| found[x] == 1.0).unwrap()).collect();
    let cost = |places: &[usize]| -> f64 {
        (0..6).flat_map(|i| (0..i).map(move |j| pair_cost(i, j, places[i], places[j]))).sum()
    };
    assert!((0..6).all(|place| places.contains(&place)));
    assert_eq!(found.objective, cost(&places));
    assert!(found.objective < cost(&[0, 1, 2, 3, 4, 5]));
}

#[test]
fn local_nlp_solves_find_a_point_on_a_nonlinear_equation() {
    let mut model = Model::new();
    let (x, y) = (model.continuous("x", -3.0..=3.0), model.continuous("y", -3.0..=3.0));
    model.constrain("nonlinear", (x.powi(3) - 2.0 * (x * y) + y.powi(4)).equals(2.0));
    model.minimize((x - 0.3).powi(2) + (y - 0.1).powi(2));
    for name in ["subnlp", "multistart"] {
        let found = found_by(name, &model, &[]);
        assert!((found[x].powi(3) - 2.0 * found[x] * found[y] + found[y].powi(4) - 2.0).abs() < 1e-5);
    }
}

#[test]
fn an_easy_model_does_not_wait_for_costly_heuristics() {
    let mut solver = Solver::new();
    solver.set("search.threads", 1).unwrap();
    let outcome = solver.solve(&Knapsack::new(1.0).model).unwrap();
    assert_eq!(outcome.status, Status::Optimal);
    for plugin in &outcome.statistics.plugins {
        assert!(
            plugin.calls == 0 || !["oa-pump", "mutation", "rins", "diving"].contains(&plugin.name),
            "{plugin:?}"
        );
    }
}

#[test]
fn mutation_leaves_a_model_without_integers_alone() {
    let mut model = Model::new();
    let x: Vec<_> = (0..6).map(|i| model.continuous(format!("x{i}"), -1.0..=2.0)).collect();
    model.minimize(x.windows(2).map(|pair| (3.0 * pair[0] * pair[1]).sin()).sum::<Expr>());
    model.set_start(x.iter().map(|&x| (x, 0.0)));
    let outcome = root(&model, &["mutation"], &[]);
    let mutation = outcome.statistics.plugins.iter().find(|plugin| plugin.name == "mutation").unwrap();
    assert_eq!((mutation.calls, mutation.work), (1, 0));
}
