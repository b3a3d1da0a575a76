//! Random models: presolve agrees with enumeration, and loses no planted point.

mod common;

use common::{INF, Model, assert_survives, run};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use sleuth_model::{Binary, Checker, ExprId, Interval, Logic, Problem, Scratch, Sense, Unary};
use sleuth_presolve::{Options, Request, components, presolve, presolve_unless_stopped};

const SEEDS: u64 = 4000;

/// Makes models around a point, which satisfies every row that is not meant to miss it.
struct Generator {
    random: SmallRng,
    model: Model,
    point: Vec<f64>,
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).expect("there is a choice")
    }

    fn variable(&mut self) -> usize {
        self.random.random_range(0..self.point.len())
    }

    fn weight(&mut self) -> f64 {
        self.pick(&[1.0, 1.0, 1.0, -1.0, -1.0, 2.0, -2.0, 3.0, -4.0, 0.5, -1.5, 10.0])
    }

    fn terms(&mut self, most: usize) -> Vec<(usize, f64)> {
        (0..self.random.random_range(0..=most)).map(|_| (self.variable(), self.weight())).collect()
    }

    fn add_variable(&mut self, mixed: bool) {
        let (lower, width) =
            self.pick(&[(0, 1), (0, 1), (0, 1), (0, 1), (0, 3), (-2, 3), (1, 2), (-1, 1), (2, 0)]);
        let mut value = f64::from(lower + self.random.random_range(0..=width));
        let (mut lower, mut upper) = (f64::from(lower), f64::from(lower + width));
        if mixed {
            (lower, upper) = (self.pick(&[lower, lower, lower, -INF]), self.pick(&[upper, upper, 50.0, INF]));
        }
        if mixed && self.random.random_bool(0.65) {
            value = (value + self.pick(&[0.0, 0.25, -0.5, 0.125])).clamp(lower, upper);
            self.model.real(lower, upper);
        } else {
            self.model.integer(lower, upper);
        }
        self.point.push(value);
    }

    fn expression(&mut self, depth: u32) -> ExprId {
        use {Binary::*, Unary::*};
        match if depth == 0 { 0 } else { self.random.random_range(0..8) } {
            0 => {
                let (j, (weight, shift)) =
                    (self.variable(), self.pick(&[(1.0, 0.0), (1.0, 0.0), (-1.0, 1.0)]));
                self.model.affine(&[(j, weight)], shift)
            }
            1 => {
                let terms = [(); 2].map(|()| (self.expression(depth - 1), self.weight()));
                let shift = self.pick(&[0.0, 1.0, -2.0]);
                self.model.0.graph.sum(terms, shift)
            }
            2..=4 => {
                let power = Unary::pow(self.pick(&[2.0, 2.0, 3.0, 0.5, -1.0, -2.0, 1.5]));
                let function =
                    self.pick(&[power, power, power, power, Exp, Log, Abs, Sin, Unary::sign_pow(2.0)]);
                let argument = self.expression(depth - 1);
                self.model.0.graph.unary(function, argument)
            }
            _ => {
                let function = self.pick(&[Product, Product, Product, Product, Quotient, Min, Max]);
                let [a, b] = [(); 2].map(|()| self.expression(depth - 1));
                self.model.0.graph.binary(function, a, b)
            }
        }
    }

    fn nonlinear(&mut self, chance: f64) -> Vec<(ExprId, f64)> {
        let count = if self.random.random_bool(chance) { self.pick(&[1, 1, 2]) } else { 0 };
        let depth = self.pick(&[1, 1, 2]);
        (0..count).map(|_| (self.expression(depth), self.weight())).collect()
    }

    fn add_row(&mut self, nonlinear_share: f64, miss: f64) {
        let mut linear = self.terms(4);
        match (self.random.random_range(0..8), self.model.0.rows.last()) {
            (0, Some(last)) => linear = last.function.linear.iter().map(|&(j, a)| (j, -2.0 * a)).collect(),
            (1 | 2, _) => linear.iter_mut().for_each(|term| term.1 = 1.0),
            _ => {}
        }
        let nonlinear = self.nonlinear(nonlinear_share);
        self.model.row(-INF, &linear, &nonlinear, INF);
        let (problem, row) = (&self.model.0, self.model.0.rows.len() - 1);
        let mut value = Checker::new(problem).activity(problem, row, &self.point, &mut Scratch::default());
        if self.random.random_bool(miss) {
            value = self.pick(&[0.0, 1.0, 2.5]);
        }
        let gaps = [(0.0, 0.0), (0.0, 0.0), (INF, 0.0), (0.0, INF), (INF, 1.0), (1.5, INF), (1.0, 2.0)];
        let (below, above) = self.pick(&gaps);
        self.model.0.rows[row].sides = Interval::new(value - below, value + above);
        if !(value.abs() < 1e3) {
            self.model.0.rows.pop();
        }
    }

    /// A packing, covering, implication or big-M row, if the point satisfies it.
    fn add_structured_row(&mut self) {
        let signs: &[f64] = self.pick(&[&[1.0][..], &[1.0], &[1.0, -1.0], &[1.0, -10.0], &[2.0, 3.0, -2.0]]);
        let linear: Vec<_> =
            (0..self.pick(&[2, 2, 3, 4])).map(|_| (self.variable(), self.pick(signs))).collect();
        let (lower, upper) =
            self.pick(&[(-INF, 1.0), (-INF, 1.0), (-INF, 0.0), (1.0, 1.0), (1.0, INF), (-INF, 3.0)]);
        if (lower..=upper).contains(&linear.iter().map(|&(j, a)| a * self.point[j]).sum()) {
            self.model.row(lower, &linear, &[], upper);
        }
    }

    fn add_logic(&mut self) {
        let (j, count) = (self.variable(), self.point.len());
        let logic = match self.random.random_range(0..3) {
            0 => Logic::Sos {
                name: "set".into(),
                order: self.pick(&[1, 2]),
                members: (j..count).take(4).collect(),
            },
            1 if self.model.0.variables[j].bounds.contains(0.0) => {
                Logic::SemiContinuous { variable: j, range: Interval::new(2.0, self.pick(&[3.0, INF])) }
            }
            _ if self.model.0.variables[j].is_binary() && !self.model.0.rows.is_empty() => {
                let row = self.model.0.rows.swap_remove(0);
                Logic::Indicator { variable: j, value: self.random.random(), row }
            }
            _ => return,
        };
        self.model.0.logic.push(logic);
    }
}

fn generate(seed: u64, mixed: bool) -> (Problem, Vec<f64>) {
    let mut g =
        Generator { random: SmallRng::seed_from_u64(seed), model: Model::default(), point: Vec::new() };
    (0..g.random.random_range(2..=if mixed { 10 } else { 7 })).for_each(|_| g.add_variable(mixed));
    let nonlinear_share = g.pick(&[0.0, 0.3, 0.7]);
    let (general, structured) = g.pick(&[(7, 0), (2, 16), (1, 6)]);
    (0..g.random.random_range(0..=general))
        .for_each(|_| g.add_row(nonlinear_share, if mixed { 0.0 } else { 0.1 }));
    (0..structured).for_each(|_| g.add_structured_row());
    (0..g.pick(&[0, 0, 0, 1, 2])).for_each(|_| g.add_logic());
    let most = g.pick(&[1, 8, 8]);
    let (linear, nonlinear) = (g.terms(most), g.nonlinear(nonlinear_share));
    g.model.minimize(&linear, &nonlinear);
    g.model.0.objective.constant += g.weight();
    g.model.0.sense = g.pick(&[Sense::Minimize, Sense::Maximize]);
    (g.model.0, g.point)
}

/// Every solution of a bounded integer problem with its objective to minimise, the best first.
fn solutions(problem: &Problem) -> Vec<(f64, Vec<f64>)> {
    let (checker, bounds) = (Checker::new(problem), problem.bounds());
    let mut point: Vec<f64> = bounds.iter().map(|b| b.lower).collect();
    let mut found = Vec::new();
    loop {
        let verdict = checker.check(problem, &point);
        if verdict.is_feasible() {
            found.push((problem.sense.sign() * verdict.objective, point.clone()));
        }
        let Some(j) = (0..point.len()).find(|&j| point[j] < bounds[j].upper) else { break };
        point[j] += 1.0;
        (0..j).for_each(|k| point[k] = bounds[k].lower);
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found
}

fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-7 * a.abs().max(1.0)
}

#[test]
fn integer_models_keep_their_optimum_and_gain_no_solution() {
    let mut feasible = 0;
    for seed in 0..SEEDS {
        let (problem, _) = generate(seed, false);
        let (expected, checker) = (solutions(&problem), Checker::new(&problem));
        let best = expected.first();
        let options = Options { dual: seed % 3 != 0, reductions: seed % 10 != 0, ..Options::default() };
        let reduced = run(&problem, options.clone(), best.map(|best| &best.1[..]));
        let found = if reduced.infeasible.is_some() { Vec::new() } else { solutions(&reduced.problem) };
        let mut restored = Vec::new();
        for (objective, point) in &found {
            restored.push(reduced.postsolve.restore(point));
            let verdict = checker.check(&problem, &restored[restored.len() - 1]);
            assert!(verdict.is_feasible(), "seed {seed}: {verdict:?}");
            assert!(close(*objective, problem.sense.sign() * verdict.objective), "seed {seed}");
        }
        let Some(best) = best else { continue };
        feasible += 1;
        assert_survives(&problem, &reduced, &best.1, &format!("seed {seed}"));
        assert!(close(best.0, found[0].0), "seed {seed}");
        if !options.dual {
            assert!(expected.iter().all(|solution| restored.contains(&solution.1)), "seed {seed}");
        }
    }
    assert!(feasible > SEEDS / 2);
}

#[test]
fn mixed_models_keep_a_planted_point_and_restore_their_solutions() {
    let mut restored = 0;
    for seed in 0..5 * SEEDS {
        let (problem, point) = generate(seed, true);
        let checker = Checker::new(&problem);
        if !checker.check(&problem, &point).is_feasible() {
            continue;
        }
        let reduced = run(&problem, Options { dual: seed % 4 != 0, ..Options::default() }, Some(&point));
        assert_survives(&problem, &reduced, &point, &format!("seed {seed}"));
        let (small, random) = (&reduced.problem, &mut SmallRng::seed_from_u64(seed));
        assert!(small.variables.iter().all(|v| v.bounds.lower < v.bounds.upper), "seed {seed}");
        let small_checker = Checker::new(small);
        let mut walker = reduced.debug_solution.clone().expect("a debug solution was given");
        for _ in 0..10 * walker.len() {
            let (mut trial, j) = (walker.clone(), random.random_range(0..walker.len()));
            trial[j] =
                small.variables[j].bounds.clamp(trial[j] + f64::from(random.random_range(-4..=4)) / 2.0);
            let inner = small_checker.check(small, &trial);
            if inner.violation == 0.0 && inner.objective.abs() < 1e6 {
                let outer = checker.check(&problem, &reduced.postsolve.restore(&trial));
                assert!(outer.is_feasible(), "seed {seed}: {outer:?}");
                let objective = problem.sense.sign() * outer.objective;
                assert!(objective < inner.objective || close(objective, inner.objective), "seed {seed}");
                (walker, restored) = (trial, restored + 1);
            }
        }
    }
    assert!(restored > SEEDS);
}

#[test]
fn a_stop_at_any_moment_leaves_a_valid_problem() {
    for seed in 0..SEEDS {
        let (problem, point) = generate(seed, true);
        if Checker::new(&problem).check(&problem, &point).is_feasible() {
            let calls = std::cell::Cell::new(0);
            let stop = || calls.replace(calls.get() + 1) >= seed % 20;
            let request = Request { options: Options::default(), debug_solution: Some(&point), stop: &stop };
            assert_survives(&problem, &presolve(&problem, &request), &point, &format!("seed {seed}"));
        }
    }
}

#[test]
fn a_large_presolve_is_abandoned_soon_after_any_poll() {
    let mut model = Model::default();
    let terms: Vec<_> = (0..5000).map(|_| model.real(-1.0, 1.0)).collect();
    let cosines: Vec<_> = terms.into_iter().map(|j| (model.of(Unary::Cos, j), 1.0)).collect();
    model.0.objective.nonlinear = Some(model.0.graph.sum(cosines, 0.0));
    let polls_with = |patience: usize| {
        let polls = std::cell::Cell::new(0);
        let stop = || polls.replace(polls.get() + 1) >= patience;
        let options = Options { reductions: false, ..Options::default() };
        let result =
            presolve_unless_stopped(&model.0, &Request { options, debug_solution: None, stop: &stop });
        assert_eq!(result.is_none(), polls.get() > patience);
        polls.get()
    };
    let polls = polls_with(usize::MAX);
    // Two each while it simplifies and copies the graph, and some between.
    assert!(polls >= 6);
    (0..polls).for_each(|patience| assert!(polls_with(patience) <= patience + 2));
}

#[test]
fn the_optima_of_components_add_up() {
    let mut split = 0;
    for seed in 0..SEEDS / 4 {
        let (problem, _) = generate(seed, false);
        let parts = components(&problem);
        if !parts.is_empty() {
            split += 1;
            let sum: Option<f64> =
                parts.iter().map(|part| solutions(&part.problem).first().map(|s| s.0)).sum();
            let whole = solutions(&problem).first().map(|best| best.0);
            assert!(sum.zip(whole).map_or(sum == whole, |(a, b)| close(a, b)), "seed {seed}");
        }
    }
    assert!(split > 100);
}
