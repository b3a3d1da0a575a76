//! A context whose answers a test dictates, and which records each request.

use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::Solver;
use sleuth::plugin::settings::Value;
use sleuth::plugin::{
    Context, Function, Heuristic, HeuristicContext, Interval, Locks, NlpObjective, NlpRequest, Problem,
    Proposal, Registered, Relaxed, Row, Shared, Solution, SubLimits, SubOutcome, Variable,
};

pub fn shipped() -> Vec<Registered> {
    let mut plugins = Vec::new();
    Solver::new().register(|registry| plugins = registry.plugins().to_vec());
    plugins
}

/// A shipped heuristic with its settings.
#[derive(Clone)]
pub struct Subject(pub Registered);

impl Subject {
    pub fn new(name: &str) -> Self {
        Self(shipped().into_iter().find(|plugin| plugin.name == name).unwrap())
    }

    pub fn with(&self, key: &str, text: &str) -> Self {
        let value = text.parse().map(Value::Bool).or(text.parse().map(Value::Real));
        let mut changed = self.clone();
        changed.0.set(key, &value.unwrap_or(Value::Text(text.into()))).unwrap();
        changed
    }

    pub fn start(&self) -> Box<dyn Heuristic> {
        self.0.instantiate().unwrap()
    }

    /// What a new instance asks of `mock` in so many calls.
    pub fn run(&self, mut mock: Mock, calls: usize) -> Requests {
        let mut heuristic = self.start();
        (0..calls).for_each(|_| heuristic.run(&mut mock));
        mock.requests
    }
}

#[derive(Debug)]
pub struct Probe {
    /// The number of levels that were open.
    pub level: usize,
    pub bounds: Vec<(usize, Interval)>,
    pub failed: bool,
}

/// An LP or NLP solve, with the objective that replaces the problem's.
#[derive(Debug)]
pub enum Solve {
    Lp,
    Nlp(Option<NlpObjective>),
}

#[derive(Debug)]
pub struct SubSolve {
    pub bounds: Vec<Interval>,
    pub rows: Vec<Row>,
    pub limits: SubLimits,
}

#[derive(Debug, Default)]
pub struct Requests {
    pub probes: Vec<Probe>,
    pub solves: Vec<Solve>,
    pub sub_solves: Vec<SubSolve>,
}

pub struct Mock {
    pub problem: Problem,
    pub is_convex: bool,
    /// The optimum of every relaxation is this point, moved into the current bounds.
    pub relaxed: Vec<f64>,
    pub nlp_fails: bool,
    pub locks: Vec<Locks>,
    pub pool: Vec<Arc<Solution>>,
    /// A probe fails if this many levels are open, or if it leaves a linear row no solution.
    pub deepest: usize,
    /// The answer to every proposal.
    pub proposal: Proposal,
    /// Whether neighbourhoods are searched to their end. None has a solution.
    pub finishes: bool,
    pub random: SmallRng,
    pub requests: Requests,
    levels: Vec<Vec<Interval>>,
    shared: Arc<Shared>,
}

impl Mock {
    /// A convex problem with a binary variable for each value, and no rows.
    pub fn new(relaxed: &[f64]) -> Self {
        let variables = vec![Variable::integer("", Interval::new(0.0, 1.0)); relaxed.len()];
        Self {
            problem: Problem { variables, ..Problem::default() },
            is_convex: true,
            relaxed: relaxed.to_vec(),
            nlp_fails: false,
            locks: vec![Locks { down: 3, up: 3 }; relaxed.len()],
            pool: Vec::new(),
            deepest: usize::MAX,
            proposal: Proposal::Rejected,
            finishes: false,
            random: SmallRng::seed_from_u64(0),
            requests: Requests::default(),
            levels: Vec::new(),
            shared: Arc::default(),
        }
    }

    pub fn seeded(mut self, seed: u64) -> Self {
        self.random = SmallRng::seed_from_u64(seed);
        self
    }

    /// With one more solution, worse than those before.
    pub fn knowing(mut self, point: &[f64]) -> Self {
        self.pool.push(Arc::new(Solution::new(point.to_vec(), 10.0 + self.pool.len() as f64)));
        self
    }

    fn current(&self) -> Vec<Interval> {
        self.levels.last().cloned().unwrap_or_else(|| self.problem.bounds())
    }

    fn optimum(&self) -> Relaxed {
        let point = self.current().iter().zip(&self.relaxed).map(|(range, &x)| range.clamp(x)).collect();
        Relaxed::Feasible { point, objective: 0.0 }
    }
}

impl Context for Mock {
    fn problem(&self) -> Arc<Problem> {
        Arc::new(self.problem.clone())
    }

    fn is_convex(&self) -> bool {
        self.is_convex
    }

    fn depth(&self) -> usize {
        0
    }

    fn nodes(&self) -> u64 {
        1
    }

    fn bounds(&self, variable: usize) -> Interval {
        self.current()[variable]
    }

    fn global_bounds(&self, variable: usize) -> Interval {
        self.problem.variables[variable].bounds
    }

    fn lp_point(&self) -> Option<Arc<[f64]>> {
        Some(self.relaxed[..].into())
    }

    fn solutions(&self) -> &[Arc<Solution>] {
        &self.pool
    }

    fn node_bound(&self) -> f64 {
        0.0
    }

    fn cutoff(&self) -> f64 {
        self.incumbent().map_or(f64::INFINITY, |best| best.objective)
    }

    fn random(&mut self) -> f64 {
        self.random.random()
    }

    fn should_stop(&self) -> bool {
        false
    }

    fn charge(&mut self, _: u64) {}

    fn count(&mut self, _: &'static str, _: u64) {}

    fn shared(&self) -> Arc<Shared> {
        self.shared.clone()
    }

    /// Each answer is another point: the binary digits of the number of sub-solves.
    fn solve(&mut self, problem: &Problem, limits: &SubLimits) -> SubOutcome {
        let solves = &mut self.requests.sub_solves;
        solves.push(SubSolve {
            bounds: problem.bounds(),
            rows: problem.rows.clone(),
            limits: limits.clone(),
        });
        let point = (0..problem.variables.len()).map(|j| (solves.len() >> j & 1) as f64).collect();
        let mut outcome = SubOutcome::default();
        outcome.solutions.push(Solution::new(point, 0.0));
        outcome
    }
}

impl HeuristicContext for Mock {
    fn propose(&mut self, _: &[f64]) -> Proposal {
        self.proposal
    }

    fn polish(&mut self, _: &[f64]) -> Proposal {
        self.proposal
    }

    fn locks(&self, variable: usize) -> Locks {
        self.locks[variable]
    }

    fn probe(&mut self, bounds: &[(usize, Interval)]) -> bool {
        let (mut within, level) = (self.current(), self.level());
        bounds.iter().for_each(|&(j, range)| within[j] = within[j].intersect(range));
        let misses = |Row { function, sides, .. }: &Row| {
            let terms = function.linear.iter().map(|&(j, weight)| within[j] * weight);
            terms.fold(Interval::point(0.0), |sum, term| sum + term).intersect(*sides).is_empty()
        };
        let failed = level >= self.deepest || self.problem.rows.iter().any(misses);
        self.requests.probes.push(Probe { level, bounds: bounds.to_vec(), failed });
        self.levels.extend((!failed).then_some(within));
        !failed
    }

    fn level(&self) -> usize {
        self.levels.len()
    }

    fn backtrack(&mut self, level: usize) {
        self.levels.truncate(level);
    }

    fn leave_node(&mut self) {
        self.levels.clear();
    }

    fn solve_lp(&mut self, _: Option<&[(usize, f64)]>) -> Relaxed {
        self.requests.solves.push(Solve::Lp);
        self.optimum()
    }

    fn solve_nlp(&mut self, request: &NlpRequest) -> Relaxed {
        self.requests.solves.push(Solve::Nlp(request.objective.cloned()));
        if self.nlp_fails { Relaxed::Unknown } else { self.optimum() }
    }

    fn first_lp_point(&self) -> Option<Arc<[f64]>> {
        self.lp_point()
    }

    fn nlp_point(&mut self) -> Option<Arc<[f64]>> {
        self.lp_point()
    }

    fn solve_within(&mut self, bounds: &[Interval], rows: &[Row], limits: &SubLimits) -> SubOutcome {
        let request = SubSolve { bounds: bounds.to_vec(), rows: rows.to_vec(), limits: limits.clone() };
        self.requests.sub_solves.push(request);
        let mut outcome = SubOutcome::default();
        outcome.complete = self.finishes;
        outcome
    }

    fn outer_approximation(&mut self) -> Problem {
        Problem { objective: Function::default(), ..self.problem.clone() }
    }

    /// One row, which has the number of sub-solves for a name.
    fn outer_cuts(&mut self, point: &[f64]) -> Vec<Row> {
        let function = Function::linear(point.iter().copied().enumerate());
        let sides = Interval::at_most(function.affine_value(point) - 0.5);
        vec![Row { name: self.requests.sub_solves.len().to_string(), function, sides }]
    }

    fn forbid(&mut self, _: &[(usize, f64)]) {}
}
