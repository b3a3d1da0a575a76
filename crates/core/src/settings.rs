//! The solver's own settings, one struct per table of the settings file.

use sleuth_model::TOLERANCE;
use sleuth_plugin::settings::{Setting, Table, Value};
use sleuth_plugin::{choice, settings};

pub(crate) const DEFAULT_GAP: f64 = 1e-4;

/// The value of `limits.abs_gap`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AbsoluteGap {
    /// A share of the size of the objective's terms.
    Auto,
    /// This much, in the objective's own units.
    Given(f64),
}

impl Setting for AbsoluteGap {
    fn to_value(&self) -> Value {
        if let Self::Given(gap) = *self { Value::Real(gap) } else { Value::Text("auto".into()) }
    }

    fn from_value(value: &Value) -> Result<Self, String> {
        let number = match value {
            Value::Text(word) if word == "auto" => return Ok(Self::Auto),
            Value::Text(word) => word.parse().ok(),
            _ => f64::from_value(value).ok(),
        };
        number
            .filter(|&gap| gap >= 0.0)
            .map(Self::Given)
            .ok_or("must be \"auto\" or a number from 0 to inf".into())
    }
}

settings! {
    /// When to stop.
    pub struct Limits {
        /// Seconds of wall-clock time.
        time: f64 = f64::INFINITY, within 0.0..=f64::INFINITY;
        /// Nodes; 1 is the root alone.
        nodes: u64 = u64::MAX;
        /// Work units on all threads together, of a few nanoseconds each. Unlike time, they repeat from run to run.
        work: u64 = u64::MAX;
        /// MiB of memory, as estimated from sizes. Near it, the search goes depth-first.
        memory: f64 = f64::INFINITY, within 0.0..=f64::INFINITY;
        /// The gap, relative to the objective, at which a point is optimal.
        gap: f64 = DEFAULT_GAP, within 0.0..=f64::INFINITY;
        /// The absolute gap at which a point is optimal. "auto" follows the size of the objective.
        abs_gap: AbsoluteGap = AbsoluteGap::Auto;
        /// Improving solutions.
        solutions: u64 = u64::MAX;
        /// Nodes in a row without a better solution, counted once there is one.
        stall_nodes: u64 = u64::MAX;
    }
}

settings! {
    /// What a solution may miss.
    pub struct Tolerances {
        /// How far a row may be missed; times the size of its continuous terms, if that is below one.
        feasibility: f64 = TOLERANCE, within 1e-12..=0.01;
        /// How far from an integer a value may lie and still be rounded to it.
        integrality: f64 = TOLERANCE, within 0.0..=0.1;
    }
}

impl From<&Tolerances> for sleuth_model::Tolerances {
    fn from(&Tolerances { feasibility, integrality }: &Tolerances) -> Self {
        Self { feasibility, integrality, ..Self::default() }
    }
}

settings! {
    /// The tree search.
    pub struct Search {
        /// The number of threads; 0 is one per core.
        threads: usize = 0, within 0..=1024;
        /// The seed of all random choices.
        seed: u64 = 0;
        /// Find and prove this many best solutions that differ in their integer variables.
        best_solutions: usize = 1, within 1..=100_000;
        /// Learn conflicts from infeasible nodes and probes.
        conflicts: bool = true;
        /// The most restarts after the root has fixed many integer variables.
        restarts: u32 = 3;
    }
}

settings! {
    /// Reductions before the search.
    pub struct Presolve {
        /// Whether to reduce the model at all.
        enabled: bool = true;
        /// Restate a model whose quantities are far from one in other units.
        scaling: bool = true;
        /// Allow reductions that drop feasible points but keep an optimum.
        dual: bool = true;
        /// Try both values of each binary variable.
        probing: bool = true;
        /// Substitute variables that equations define.
        aggregation: bool = true;
        /// Solve small independent parts of the model on their own.
        components: bool = true;
    }
}

settings! {
    /// The LP relaxation.
    pub struct Relaxation {
        /// Recognise convex quadratics, cones, signomials and perspective functions.
        structure: bool = true;
        /// Strengthen the estimators of on/off variables to their perspective.
        perspective: bool = true;
        /// The most rounds of cuts at the root.
        root_rounds: usize = 60;
        /// The most rounds of cuts at any other node that has a fractional variable.
        node_rounds: usize = 1;
    }
}

choice! {
    /// A solver for linear subproblems.
    pub enum BackendChoice {
        /// Sleuth's own search.
        Builtin = "builtin",
        /// SCIP.
        Scip = "scip",
    }
}

settings! {
    /// Linear subproblems of the plugins.
    pub struct Submip {
        /// Who solves them: "builtin", or "scip" in a build with the feature `scip`.
        backend: BackendChoice = BackendChoice::Builtin;
    }
}

settings! {
    /// How nodes are split.
    pub struct Branching {
        /// The rules to ask, in order. If none decides, the most violated candidate is taken.
        chain: Vec<String> = vec!["undercover-selective".into(), "reliability".into()];
    }
}

/// All of the solver's own settings.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "each field is documented by its type")]
pub struct Settings {
    pub limits: Limits,
    pub tolerances: Tolerances,
    pub search: Search,
    pub presolve: Presolve,
    pub relaxation: Relaxation,
    pub submip: Submip,
    pub branching: Branching,
}

impl Settings {
    /// Each table with its name in the settings file.
    pub fn tables(&mut self) -> [(&'static str, &mut dyn Table); 7] {
        [
            ("limits", &mut self.limits),
            ("tolerances", &mut self.tolerances),
            ("search", &mut self.search),
            ("presolve", &mut self.presolve),
            ("relaxation", &mut self.relaxation),
            ("submip", &mut self.submip),
            ("branching", &mut self.branching),
        ]
    }
}
