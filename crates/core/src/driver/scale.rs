//! From the model as it was read to the problem that presolve starts from.

use std::sync::Arc;

use sleuth_model::Problem;
use sleuth_scale::{Known, Scaled};

use crate::session::Session;

/// `None` for a problem that is scaled already. If the settings forbid scaling, only the objective's size is kept.
pub(super) fn estimate(session: &Session, problem: &Problem, known: Option<Known>) -> Option<Scaled> {
    let _span = tracing::debug_span!("scale").entered();
    let mut scaled =
        (!session.is_scaled).then(|| sleuth_scale::scale(problem, known, &|| session.is_halted()))?;
    session.results().statistics.work += scaled.work;
    if !(session.settings.presolve.enabled && session.settings.presolve.scaling) {
        (scaled.problem, scaled.scaling) = (None, scaled.scaling.unscaled());
    }
    Some(scaled)
}

/// Sets the units of the session's search from `problem`. Returns that in them, if it is another.
pub(super) fn scale(session: &mut Session, problem: &Problem) -> Option<Problem> {
    let Scaled { problem, scaling, warnings, .. } = estimate(session, problem, None)?;
    warnings.iter().for_each(|warning| session.warn(warning));
    let variables = scaling.variables.iter().filter(|&&unit| unit != 1.0).count() as u64;
    session.results().statistics.presolve.extend((variables > 0).then_some(("scaled variables", variables)));
    session.set_scaling(Arc::new(scaling));
    problem
}
