//! Internal to Sleuth: the relaxation.
//!
//! [`Formulation::new`] rewrites a problem as linear rows over columns, some of which are defined
//! by nonlinear [`Term`]s. Terms tighten bounds (FBBT) and give linear estimators. [`Cone`]s and
//! [`ConvexExpression`]s give gradient cuts where a convex part is more than the sum of its terms.

mod build;
mod cone;
mod convex_expression;
mod convexity;
mod cut;
mod envelope;
mod estimate;
mod form;
mod formulation;
mod fragile;
mod harmonic;
mod locks;
mod polynomial;
mod product;
mod quadratic;
mod shift;
mod support;
mod term;
mod univariate;

pub use cone::Cone;
pub use convex_expression::ConvexExpression;
pub use cut::Cut;
pub use envelope::{Envelope, MOST_COLUMNS, Slopes};
pub use estimate::{Estimator, Indicator};
pub use form::Operand;
pub use formulation::{Column, Definition, Formulation, LinearRow, Options, Side, Sides};
pub use term::{Operation, Term};
pub use univariate::Univariate;
