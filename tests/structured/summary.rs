//! What a selection of models exercised.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use crate::judge::Report;

/// From about this many variables, setting up the root alone is work enough for a second thread.
const LARGE: usize = 7500;

#[derive(Default)]
pub struct Summary {
    counts: BTreeMap<&'static str, usize>,
    statuses: BTreeMap<&'static str, usize>,
    largest: usize,
}

impl Summary {
    /// Counts a report, and prints its faults.
    pub fn add(&mut self, report: &Report) {
        let mut count = |what, happened: bool| *self.counts.entry(what).or_default() += usize::from(happened);
        let is_large = report.variables > LARGE;
        count("models", true);
        count("models, large", is_large);
        count("models with a fault", !report.faults.is_empty());
        for (configuration, answer) in &report.solves {
            let has = |counter| answer.counters.get(counter).is_some_and(|&count| count > 0);
            let natural_restart = has("restarts") && !configuration.forced_restarts;
            count("solves", true);
            count("solves with a forced restart", has("restarts") && configuration.forced_restarts);
            count("solves with a natural restart", natural_restart);
            count(
                "solves with a natural restart, large, threads",
                natural_restart && is_large && configuration.threads > 1,
            );
            count("solves with components", has("components"));
            count("solves with root helpers", has("root_helpers"));
            count("solves with workers", has("workers"));
            *self.statuses.entry(answer.status.name()).or_default() += 1;
        }
        self.largest = self.largest.max(report.variables);
        if !report.faults.is_empty() {
            println!("{}\n  {}", report.description, report.faults.join("\n  "));
        }
    }

    pub fn status(&self, name: &str) -> usize {
        self.statuses.get(name).copied().unwrap_or(0)
    }

    /// Fails on a fault, or if one of the `required` counts is zero.
    #[track_caller]
    pub fn assert_sound(&self, required: &[&str]) {
        println!("{self}");
        assert_eq!(self.counts["models with a fault"], 0);
        for what in required {
            assert!(self.counts[what] > 0, "there were no {what}");
        }
    }
}

impl Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.counts.iter().try_for_each(|(what, count)| writeln!(out, "{count:>7} {what}"))?;
        write!(out, "{:>7} variables in the largest model\nstatuses: {:?}", self.largest, self.statuses)
    }
}
