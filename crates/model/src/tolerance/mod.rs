//! Every tolerance of the solver, by name.
//!
//! The check on the model as read is relative to each row's own size. All other steps work on the
//! scaled problem, whose quantities are near one, so their tolerances are absolute unless they say otherwise.

mod check;
mod common;
pub mod interior;
mod relaxation;
mod search;
pub mod simplex;

pub use check::*;
pub use common::*;
pub use relaxation::*;
pub use search::*;
