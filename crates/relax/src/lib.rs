//! Internal to Sleuth: the relaxation.
//!
//! [`Formulation::new`] rewrites a problem as linear rows over columns, some of which are defined
//! by nonlinear [`Term`]s. Each kind of structure, be it a term, a cone, a convex expression or an
//! envelope, sits behind a [`Handler`], which tightens bounds (FBBT), gives linear estimators and
//! offers branching candidates.

// A new operator must not inherit a property such as monotonicity from a catch-all arm.
#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

mod build;
mod convexity;
mod cut;
mod entropy;
mod estimate;
mod form;
mod formulation;
pub mod handler;
mod handlers;
mod harmonic;
mod homogeneous;
mod locks;
mod logarithms;
mod matching;
mod polynomial;
mod product;
mod quadratic;
mod remainder;
mod removable;
mod shift;
mod support;
mod term;
mod univariate;

pub use cut::Cut;
pub use form::Operand;
pub use formulation::{Column, Definition, Formulation, LinearRow, Options, Side, Sides};
pub use handler::{Estimator, Handler, Indicator, Structure};
pub use handlers::standard_handlers;
pub use term::Term;

use term::Operation;
use univariate::Univariate;
