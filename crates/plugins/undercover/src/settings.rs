//! The variants of the heuristic.

use sleuth_plugin::{choice, settings};

use crate::measure::{Measure, Measures};

choice! {
    /// Where the fixing values come from.
    pub enum Reference {
        /// The node's LP relaxation.
        Lp = "lp",
        /// A local optimum of the NLP relaxation.
        Nlp = "nlp",
        /// The best solution.
        Incumbent = "incumbent",
    }
}

choice! {
    /// The values to try once a fixing has failed. A binary variable takes its other value.
    pub enum Backtracking {
        /// The lower bound, then the upper (Berthold and Gleixner 2012).
        Bounds = "bounds",
        /// The bounds, then the points halfway to them (Berthold and Gleixner 2009).
        Midpoints = "midpoints",
        /// The nearest integers or the points halfway to the bounds, then the bounds.
        Nearest = "nearest",
        /// No other value, even for a binary variable.
        None = "none",
    }
}

choice! {
    /// The order in which the cover is fixed.
    pub enum Order {
        /// That of the variables.
        Index = "index",
        /// The last variable first, which is the default of the authors' code in SCIP.
        Reverse = "reverse",
        /// Integer variables first, the least fractional first.
        Integral = "integral",
        /// The furthest from its lower bound first.
        Largest = "largest",
    }
}

settings! {
    /// The settings of the Undercover heuristic.
    pub struct Settings {
        /// The point to fix the cover at: "lp", "nlp" or "incumbent". The LP stands in for one that is missing.
        reference: Reference = Reference::Lp;
        /// For "lp", the first call takes the root's LP point from before the cuts.
        before_cuts: bool = true;
        /// While there is no solution, also try, once, the upper bounds, the lower bounds, and the other of "lp" and "nlp".
        fallback: bool = true;
        /// What the cover minimises: "unit", "domain", "terms", "rows", "violated", "locks" or "type", or a hybrid such as "domain+violated".
        weights: Measure = Measure::unit();
        /// If that cover gives no solution, try a lightest one by each of these measures in turn.
        retry_weights: Measures = Measures::default();
        /// Let a factor that is zero at the reference point cover its whole product.
        point_specific: bool = false;
        /// Fix only enough to leave a convex subproblem.
        convex: bool = false;
        /// The most covers to try while none gives a solution, beside those of `retry_weights`. Each avoids the earlier ones.
        covers: u32 = 2, within 1..=100;
        /// Cover the rest anew whenever propagation fixes further variables.
        recover: bool = false;
        /// The order of the fixings: "index", "reverse", "integral" or "largest".
        order: Order = Order::Integral;
        /// Also round the value of a continuous variable that the rows make integral.
        round_implied: bool = true;
        /// The values to try after a failed fixing: "bounds", "midpoints", "nearest" or "none".
        backtracking: Backtracking = Backtracking::Bounds;
        /// After a failed fixing, first try the incumbent's value.
        incumbent_values: bool = true;
        /// How often to start again with the variable whose fixing failed in front.
        reorders: u32 = 0;
        /// Make a second pass that renews the reference point from the LP this often; 0 makes none.
        refreshes: usize = 3;
        /// Keep this share of each domain on both sides of its value; 0 fixes the variable.
        radius: f64 = 0.0, within 0.0..=1.0;
        /// Fix within the node's bounds, rather than the global ones.
        local: bool = false;
        /// The most nodes of a subproblem.
        nodes: u64 = 500;
        /// The most nodes in a row without a better solution. It shrinks while subproblems bring nothing.
        stall_nodes: u64 = 500;
        /// Search a subproblem with an emphasis on feasibility: with the `nested` heuristics, on or off, and the cheap ones.
        emphasis: bool = true;
        /// Forbid the fixings of a subproblem that was solved to its end, where that is valid.
        nogoods: bool = true;
        /// Improve the subproblem's solution by a local NLP solve.
        polish: bool = true;
        /// The most subproblems at points between the reference point and each new incumbent.
        blends: u32 = 6;
        /// The most subproblems that fix a cover and its opposite in turn at each new incumbent.
        alternations: u32 = 6;
        /// From the second call on, also search parts of the model with the rest of a cover at the incumbent.
        improve: bool = true;
    }
}
