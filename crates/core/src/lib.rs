//! Internal to Sleuth: the branch-and-bound search.
//!
//! [`solve`] presolves a problem into an immutable instance, and lets a worker search it. The
//! worker owns a domain, an LP relaxation, a tree and plugin instances, and offers its services to
//! the plugins through their contexts. This crate names no plugin.

mod asymptotics;
mod domain;
mod driver;
mod instance;
mod memory;
mod outcome;
mod relaxation;
mod search;
mod services;
mod session;
pub mod settings;
mod start;
mod stress;
mod team;
mod trace;

pub use driver::{Interim, solve};
pub use outcome::{Event, Incumbent, Outcome, PluginStatistics, Progress, Statistics, Status, relative_gap};
pub use services::{Backend, BackendBudget};
pub use session::{Config, Control};
pub use settings::Settings;
pub use stress::Stress;
