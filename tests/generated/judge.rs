//! Solves a case in several equivalent ways, and holds each result against the points known.

use std::fmt::{self, Display};
use std::panic::{AssertUnwindSafe, catch_unwind};

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::{Outcome, Solver, Status};

use crate::case::{Case, Form};

pub const NODES: u64 = 100;
pub const WORK: u64 = 1_500_000;

/// One way to state and solve a case.
#[derive(Clone, Debug, Default)]
pub struct Variant {
    form: Form,
    setting: Option<(String, String)>,
    /// One in this many LP and NLP solves fails; zero for none.
    failures: u64,
    /// An early optimum would hide a step that cuts it off.
    without_heuristics: bool,
}

/// Every variant but the plain one.
pub fn variants() -> Vec<Variant> {
    let set =
        |key: &str, value: &str| Variant { setting: Some((key.into(), value.into())), ..Variant::default() };
    let mut all = vec![set("search.seed", "7"), set("search.threads", "2"), set("search.threads", "8")];
    all.extend(
        [Form::Permuted, Form::Maximised, Form::Scaled].map(|form| Variant { form, ..Variant::default() }),
    );
    all.extend([1, 2, 5].map(|failures| Variant { failures, ..Variant::default() }));
    all.extend(["presolve.enabled"; 6].map(|key| set(key, "false")));
    let switches = ["relaxation.structure", "relaxation.perspective", "search.conflicts"];
    all.extend(
        ["dual", "probing", "aggregation", "components"].map(|key| set(&format!("presolve.{key}"), "false")),
    );
    all.extend(switches.map(|key| set(key, "false")));
    all.extend([set("branching.chain", "pseudocost"), set("branching.chain", "undercover,reliability")]);
    let unaided = all.iter().map(|variant| Variant { without_heuristics: true, ..variant.clone() });
    all.extend(unaided.collect::<Vec<_>>());
    // Few of the models need a sub-MIP, so the other back end gets many turns.
    all.extend((0..if cfg!(feature = "scip") { 20 } else { 0 }).map(|_| set("submip.backend", "scip")));
    Solver::new().register(|registry| {
        let key =
            |plugin: &sleuth::plugin::Registered| format!("{}.{}.enabled", plugin.kind.table(), plugin.name);
        let plugins =
            registry.plugins().iter().filter(|plugin| plugin.kind != sleuth::plugin::Kind::BranchingRule);
        all.extend(
            plugins.map(|plugin| set(&key(plugin), if plugin.schedule.enabled { "false" } else { "true" })),
        );
    });
    all
}

/// A result, in the terms of the case.
pub struct Answer {
    pub status: Status,
    pub bound: f64,
    pub best: Option<(f64, Vec<f64>)>,
    pub faults: Vec<String>,
}

impl Answer {
    /// Whether one is unbounded, and the other has a bound.
    pub fn contradicts(&self, other: &Self) -> bool {
        let refutes = |a: &Self, b: &Self| a.status == Status::Unbounded && b.bound > f64::NEG_INFINITY;
        refutes(self, other) || refutes(other, self)
    }
}

impl Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let objective = self.best.as_ref().map_or(f64::INFINITY, |best| best.0);
        write!(out, "{} in [{:.6e}, {objective:.6e}]", self.status.name(), self.bound)
    }
}

/// What an answer may leave open.
pub struct Allowance {
    /// For [`Case::tolerates`].
    pub row_units: Vec<f64>,
    pub absolute_gap: f64,
}

impl Allowance {
    /// The absolute gap grows only if every coefficient of the objective is above 1e3.
    pub fn plain(case: &Case) -> Self {
        let least = case.objective.coefficients().into_iter().reduce(f64::min).unwrap_or(1.0);
        Self { row_units: vec![1.0; case.rows.len()], absolute_gap: 1e-6 * (least / 1e3).max(1.0) }
    }
}

impl Variant {
    pub fn solve(&self, case: &Case, known: Option<&[f64]>) -> Result<Answer, String> {
        let (model, variables) = case.model(self.form, &mut SmallRng::seed_from_u64(0));
        let mut solver = Solver::new();
        solver.set("search.threads", 1).unwrap().set("limits.nodes", NODES).unwrap();
        solver.set("limits.work", WORK).unwrap();
        if self.without_heuristics {
            solver.only_heuristics(&[]).unwrap();
        }
        if let Some((key, value)) = &self.setting {
            solver.set(key, value).unwrap();
        }
        solver.stress(self.failures);
        let mut debug = vec![0.0; variables.len()];
        variables
            .iter()
            .zip(known.unwrap_or_default())
            .for_each(|(variable, &x)| debug[variable.index()] = x);
        let mut complaints = Vec::new();
        let run = solver.run(&model).on_event(|event| match event {
            sleuth::Event::Warning(text) if text.starts_with("plugin `") => complaints.push(text.to_owned()),
            _ => {}
        });
        let run = if known.is_some() { run.debug_solution(&debug) } else { run };
        let outcome: Outcome = match catch_unwind(AssertUnwindSafe(|| run.solve())) {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(error)) => return Err(format!("refused: {error}")),
            Err(_) => return Err("panic: in the solver".into()),
        };
        let sign = if self.form == Form::Maximised { -1.0 } else { 1.0 };
        let best =
            outcome.best().map(|best| (sign * best.objective, variables.iter().map(|&x| best[x]).collect()));
        complaints.extend_from_slice(&outcome.debug_faults);
        Ok(Answer { status: outcome.status, bound: sign * outcome.dual_bound, best, faults: complaints })
    }
}

/// Refutes an answer by its own point, or by a `known` objective and point.
pub fn check(
    case: &Case,
    allowance: &Allowance,
    answer: &Answer,
    known: &(f64, Vec<f64>),
) -> Result<(), String> {
    let Answer { status, bound, .. } = *answer;
    if let Some((objective, point)) = &answer.best {
        let own = case.objective.value(point);
        let wrong_value = (own.value - objective).abs() > own.error + 1e-9 * objective.abs().max(1.0);
        if !case.tolerates(point, &allowance.row_units) || wrong_value || own.value.is_nan() {
            return Err(format!("bad point: {point:?} with the objective {objective}"));
        }
        let gap = (1e-4 * objective.abs()).max(allowance.absolute_gap);
        if status == Status::Optimal && !(objective - bound <= 1.001 * gap) {
            return Err(format!("open gap: optimal at {objective} with the bound {bound}"));
        }
    }
    if status == Status::Infeasible && known.0.is_finite() {
        return Err(format!("false infeasibility: {known:?}"));
    }
    if status == Status::Unbounded && case.is_enumerable() {
        return Err("false unboundedness: there are finitely many points".into());
    }
    if !(bound <= known.0 + 1e-5 * known.0.abs().max(1.0)) {
        return Err(format!("false bound: {status:?} at {bound}, above {known:?}"));
    }
    Ok(())
}

/// Solves `case` plainly and as `variant`. Returns the plain status, or the first fault as `kind: detail`.
pub fn judge(case: &Case, variant: &Variant) -> Result<Status, String> {
    let random = &mut SmallRng::seed_from_u64(0);
    let mut known = case.explore(&case.planted, random);
    let mut answers = Vec::new();
    for variant in [&Variant::default(), variant] {
        // The solver refuses a debug solution whose value may rest on an underflow, or overflows once scaled.
        let mut formulas = case.rows.iter().map(|row| &row.body).chain([&case.objective]);
        // Nor can it watch an objective that rounding moves by more than the tolerance, as beside a pole.
        let objective = case.objective.value(&known.1);
        let is_plain = known.1.iter().all(|x| x.abs() < 1e8)
            && objective.error <= 1e-6 * objective.value.abs().max(1.0)
            && !formulas
                .any(|formula| formula.underflows(&known.1) || formula.value(&known.1).value.abs() > 1e300);
        let answer = variant.solve(case, Some(&known.1[..]).filter(|_| known.0.is_finite() && is_plain))?;
        if let Some((_, point)) = answer.best.as_ref().filter(|_| !case.is_enumerable()) {
            let found = case.explore(point, random);
            known = if found.0 < known.0 { found } else { known };
        }
        answers.push(answer);
    }
    #[cfg(feature = "scip")]
    if let Some(point) = crate::peer::solve(case, NODES) {
        let found = case.explore(&point, random);
        known = if found.0 < known.0 { found } else { known };
    }
    for (answer, name) in answers.iter().zip(["plain", "variant"]) {
        check(case, &Allowance::plain(case), answer, &known)
            .map_err(|fault| format!("{fault} ({name}) {:?}", answer.faults.first()))?;
    }
    if answers.iter().any(|answer| answers.iter().any(|other| answer.contradicts(other))) {
        return Err("disagreement: one run is unbounded, and the other has a bound".into());
    }
    match answers.iter().flat_map(|answer| &answer.faults).next() {
        Some(fault) => Err(format!("lost point: {fault}; {known:?}")),
        None => Ok(answers[0].status),
    }
}

/// The variant that goes with a seed.
pub fn variant_of(seed: u64, variants: &[Variant]) -> &Variant {
    &variants[SmallRng::seed_from_u64(!seed).random_range(0..variants.len())]
}

/// The smallest case found that has a fault of the same kind, and that fault.
pub fn shrink<T>(
    mut case: T,
    mut fault: String,
    simpler: fn(&T) -> Vec<T>,
    fault_of: impl Fn(&T) -> Option<String>,
) -> (T, String) {
    let kind = |fault: &str| fault.split(':').next().map(str::to_owned);
    let mut tries = 0..150;
    while let Some(smaller) = simpler(&case).into_iter().zip(&mut tries).find_map(|(simpler, _)| {
        let found = fault_of(&simpler).filter(|found| kind(found) == kind(&fault))?;
        Some((simpler, found))
    }) {
        (case, fault) = smaller;
    }
    (case, fault)
}
