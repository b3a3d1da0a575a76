//! The solver's own settings, one struct per table of the settings file.

use sleuth_plugin::settings::Table;
use sleuth_plugin::{choice, settings};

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
        gap: f64 = 1e-4, within 0.0..=f64::INFINITY;
        /// The absolute gap at which a point is optimal.
        abs_gap: f64 = 1e-6, within 0.0..=f64::INFINITY;
        /// Improving solutions.
        solutions: u64 = u64::MAX;
        /// Nodes in a row without a better solution, counted once there is one.
        stall_nodes: u64 = u64::MAX;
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
        chain: Vec<String> = vec!["reliability".into()];
    }
}

/// All of the solver's own settings.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "each field is documented by its type")]
pub struct Settings {
    pub limits: Limits,
    pub search: Search,
    pub presolve: Presolve,
    pub relaxation: Relaxation,
    pub submip: Submip,
    pub branching: Branching,
}

impl Settings {
    /// Each table with its name in the settings file.
    pub fn tables(&mut self) -> [(&'static str, &mut dyn Table); 6] {
        [
            ("limits", &mut self.limits),
            ("search", &mut self.search),
            ("presolve", &mut self.presolve),
            ("relaxation", &mut self.relaxation),
            ("submip", &mut self.submip),
            ("branching", &mut self.branching),
        ]
    }
}
