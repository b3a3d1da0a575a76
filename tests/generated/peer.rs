//! SCIP as a source of good points. Its claims count for nothing until a point bears them out.

use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::case::{Case, Form};

/// SCIP's best point, if it can read the case and finds one.
pub fn solve(case: &Case, nodes: u64) -> Option<Vec<f64>> {
    let folder = tempfile::tempdir().unwrap();
    let (path, settings) = (folder.path().join("case.nl"), folder.path().join("limits.set"));
    case.model(Form::Plain, &mut SmallRng::seed_from_u64(0)).0.write(&path).ok()?;
    std::fs::write(&settings, format!("limits/totalnodes = {nodes}\n")).unwrap();
    let report = sleuth_scip::peer::solve(&path, 1.0, Some(&settings)).ok()?;
    let value = |(index, variable): (usize, &crate::case::Variable)| {
        let x = report.solution.iter().find(|entry| entry.0 == format!("x{index}"))?.1;
        Some(if variable.integer { x.round() } else { x }.clamp(variable.lower, variable.upper))
    };
    case.variables.iter().enumerate().map(value).collect()
}

#[test]
fn scip_gives_solutions_of_the_generated_models() {
    let cases = (0..40).map(crate::generator::generate);
    let solved = cases
        .filter(|case| {
            solve(case, 100).is_some_and(|point| case.tolerates(&point, &vec![1.0; case.rows.len()]))
        })
        .count();
    assert!(solved >= 10, "SCIP judges only {solved} of 40 models");
}
