//! One test for each reduction of linear rows and columns.

mod common;

use common::{INF, Model, assert_survives, count, primal, reduce, row, run};
use sleuth_model::{Binary, Interval, Logic, Sense};
use sleuth_presolve::Options;

#[test]
fn without_reductions_only_fixed_variables_and_the_sense_change() {
    let mut m = Model::default();
    let (x, y) = (m.real(2.0, 2.0), m.integer(-0.5, 9.5));
    m.row(-INF, &[(x, 1.0), (y, 1.0)], &[], 5.0);
    m.minimize(&[(x, 3.0), (y, 1.0)], &[]);
    (m.0.sense, m.0.variables[y].priority) = (Sense::Maximize, 7);
    let reduced = run(&m.0, Options { reductions: false, ..Options::default() }, None);
    let (problem, y) = (&reduced.problem, &reduced.problem.variables[0]);
    assert_eq!((y.name.as_str(), y.bounds, y.priority), ("x1", Interval::new(0.0, 9.0), 7));
    assert_eq!(row(&reduced, 0), (-INF, vec![(0, 1.0)], 3.0));
    assert_eq!((&problem.objective.linear[..], problem.objective.constant), (&[(0, -1.0)][..], -6.0));
    assert_eq!(reduced.postsolve.restore(&[3.0]), [2.0, 3.0]);
    assert_eq!(reduced.postsolve.origin(0), Some(1));
}

#[test]
fn infeasibility_names_its_cause() {
    let mut m = Model::default();
    let (x, y) = (m.real(0.0, 1.0), m.integer(0.2, 0.8));
    assert!(reduce(&m).infeasible.is_some_and(|cause| cause.contains("variable x1")));
    m.0.variables[y].bounds = Interval::new(0.0, 1.0);
    m.row(2.1, &[(x, 1.0), (y, 1.0)], &[], INF);
    assert!(reduce(&m).infeasible.is_some_and(|cause| cause.contains("row r0")));
}

#[test]
fn a_row_met_within_the_tolerance_forces_its_variables() {
    let mut m = Model::default();
    let (x, y) = (m.real(0.0, 1.0), m.real(0.0, 1.0));
    m.row(2.0 + 1e-7, &[(x, 1.0), (y, 1.0)], &[], INF);
    let reduced = reduce(&m);
    assert_eq!((count(&reduced, "forcing rows"), reduced.postsolve.restore(&[])), (1, vec![1.0, 1.0]));
}

#[test]
fn a_cycle_of_rows_does_not_creep_for_ever() {
    let mut m = Model::default();
    let (x, y) = (m.real(0.0, 1.0), m.real(0.0, 1.0));
    m.row(-INF, &[(x, 1.0), (y, -0.5)], &[], 0.0);
    m.row(-INF, &[(y, 1.0), (x, -1.0)], &[], 0.0);
    let reduced = run(&m.0, primal(), Some(&[0.0, 0.0]));
    assert_survives(&m.0, &reduced, &[0.0, 0.0], "cycle");
    assert!(reduced.work < 2000);
}

#[test]
fn parallel_rows_become_one() {
    let mut m = Model::default();
    let [x, y, z] = [(); 3].map(|()| m.real(0.0, 3.0));
    m.row(1.0, &[(x, 1.0), (y, 1.0), (z, 2.0)], &[], INF);
    m.row(-12.0, &[(x, -2.0), (y, -2.0), (z, -4.0)], &[], INF);
    let reduced = run(&m.0, primal(), None);
    assert_eq!(reduced.problem.rows.len(), 1);
    assert_eq!(row(&reduced, 0), (-12.0, vec![(0, -2.0), (1, -2.0), (2, -4.0)], -2.0));
}

#[test]
fn doubletons_are_aggregated_only_where_integers_stay_integral() {
    let mut m = Model::default();
    let [x, y, u, v] = [(); 4].map(|()| m.integer(0.0, 20.0));
    m.row(1.0, &[(x, 1.0), (y, -2.0)], &[], 1.0);
    m.row(0.0, &[(u, 2.0), (v, -3.0)], &[], 0.0);
    let reduced = run(&m.0, primal(), None);
    assert_eq!(reduced.postsolve.restore(&[4.0, 3.0, 2.0]), [9.0, 4.0, 3.0, 2.0]);
    assert_eq!(reduced.problem.rows.len(), 1);
}

#[test]
fn a_slack_becomes_the_side_of_its_row() {
    let mut m = Model::default();
    let (x, y, slack) = (m.integer(0.0, 5.0), m.integer(0.0, 5.0), m.real(0.0, INF));
    m.row(7.0, &[(x, 1.0), (y, 1.0), (slack, 1.0)], &[], 7.0);
    let reduced = run(&m.0, primal(), None);
    assert_eq!(row(&reduced, 0), (-INF, vec![(0, 1.0), (1, 1.0)], 7.0));
    assert_eq!(reduced.postsolve.restore(&[1.0, 2.0]), [1.0, 2.0, 4.0]);
}

#[test]
fn a_free_variable_is_substituted_from_a_longer_equation() {
    let mut m = Model::default();
    let (x, y, z, sum) = (m.binary(), m.integer(0.0, 2.0), m.real(0.0, 2.0), m.real(-INF, INF));
    m.row(0.0, &[(x, 1.0), (y, 1.0), (sum, -1.0)], &[], 0.0);
    m.row(-INF, &[(z, 1.0), (sum, 1.0)], &[], 4.0);
    let reduced = run(&m.0, primal(), None);
    assert_eq!(row(&reduced, 0), (-INF, vec![(0, 1.0), (1, 1.0), (2, 1.0)], 4.0));
    assert_eq!(reduced.postsolve.restore(&[1.0, 2.0, 0.5]), [1.0, 2.0, 0.5, 3.0]);
}

#[test]
fn a_variable_that_runs_to_infinity_stays() {
    let mut m = Model::default();
    let (x, y) = (m.integer(0.0, INF), m.real(0.0, 4.0));
    m.minimize(&[(x, -1.0), (y, -1.0)], &[]);
    let reduced = reduce(&m);
    assert_eq!(reduced.problem.bounds(), [Interval::NONNEGATIVE]);
    assert_eq!(reduced.postsolve.restore(&[5.0]), [5.0, 4.0]);
}

#[test]
fn a_dominated_column_is_fixed() {
    let mut m = Model::default();
    let [cheap, dear, other] = [(); 3].map(|()| m.binary());
    m.row(1.0, &[(cheap, 1.0), (dear, 1.0), (other, 1.0)], &[], 1.0);
    m.minimize(&[(cheap, 1.0), (dear, 2.0), (other, 3.0)], &[]);
    let reduced = run(&m.0, Options::default(), Some(&[0.0, 1.0, 0.0]));
    assert_survives(&m.0, &reduced, &[0.0, 1.0, 0.0], "dominated");
    assert_eq!(
        (count(&reduced, "dominated columns"), reduced.postsolve.restore(&[])),
        (2, vec![1.0, 0.0, 0.0])
    );
}

#[test]
fn a_big_m_shrinks_to_the_bound() {
    let mut m = Model::default();
    let (x, on) = (m.real(0.0, 5.0), m.binary());
    m.row(-INF, &[(x, 1.0), (on, -1000.0)], &[], 0.0);
    assert_eq!(row(&run(&m.0, primal(), None), 0), (-INF, vec![(0, 1.0), (1, -5.0)], 0.0));
}

#[test]
fn integer_rows_are_divided_and_rounded() {
    let mut m = Model::default();
    let (x, y) = (m.integer(-INF, INF), m.integer(-INF, INF));
    m.row(-INF, &[(x, 4.0), (y, 6.0)], &[], 9.0);
    assert_eq!(row(&run(&m.0, primal(), None), 0), (-INF, vec![(0, 2.0), (1, 3.0)], 4.0));
    m.0.rows[0].sides = Interval::point(9.0);
    assert!(reduce(&m).infeasible.is_some());
}

#[test]
fn probing_fixes_and_equates() {
    let mut m = Model::default();
    let [a, b, c, d] = [(); 4].map(|()| m.binary());
    let x = m.real(0.0, 1.0);
    for (from, to) in [(a, b), (b, c), (c, x), (x, a), (d, a)] {
        m.row(-INF, &[(from, 1.0), (to, -1.0)], &[], 0.0);
    }
    m.row(-INF, &[(d, 1.0), (c, 1.0)], &[], 1.0);
    let reduced = run(&m.0, primal(), None);
    assert_eq!(reduced.problem.variables.len(), 1);
    assert_eq!(reduced.postsolve.restore(&[1.0]), [1.0, 1.0, 1.0, 0.0, 1.0]);
}

#[test]
fn probing_shrinks_a_big_m_to_an_implied_bound() {
    let mut m = Model::default();
    let (x, y, on) = (m.real(0.0, 10.0), m.real(0.0, 10.0), m.binary());
    m.row(-INF, &[(x, 1.0), (y, -1.0), (on, -10.0)], &[], 0.0);
    m.row(-INF, &[(x, 1.0), (on, 6.0)], &[], 10.0);
    assert_eq!(row(&run(&m.0, primal(), None), 0), (-INF, vec![(0, 1.0), (1, -1.0), (2, -4.0)], 0.0));
}

#[test]
fn pairwise_conflicts_merge_into_one_clique() {
    let mut m = Model::default();
    let [a, b, c] = [(); 3].map(|()| m.binary());
    m.row(-INF, &[(a, 1.0), (b, 1.0)], &[], 1.0);
    m.row(-INF, &[(a, 1.0), (c, -1.0)], &[], 0.0);
    m.row(0.0, &[(b, -1.0), (c, 1.0)], &[], INF);
    let reduced = run(&m.0, primal(), None);
    assert_eq!(reduced.problem.rows.len(), 1);
    assert_eq!(row(&reduced, 0), (-INF, vec![(0, 1.0), (1, 1.0), (2, -1.0)], 0.0));
}

#[test]
fn an_equation_in_integers_makes_its_continuous_variable_integral() {
    let mut m = Model::default();
    let (x, y, z, w) = (m.integer(0.0, 4.0), m.integer(0.0, 4.0), m.real(0.0, 7.5), m.real(0.0, 2.0));
    m.row(0.0, &[(x, 1.0), (y, 2.0), (z, -1.0)], &[], 0.0);
    let product = m.of_two(Binary::Product, z, w);
    m.minimize(&[], &[(product, 1.0)]);
    let reduced = run(&m.0, primal(), None);
    assert_eq!(reduced.implied_integer, [false, false, true, false]);
    assert_eq!(reduced.problem.variables[z].bounds.upper, 7.0);
}

#[test]
fn logic_is_linear_only_where_bounds_exist() {
    let mut m = Model::default();
    let members = vec![m.real(0.0, INF), m.real(0.0, INF), m.real(0.0, INF)];
    m.0.logic.push(Logic::Sos { name: "set".into(), order: 2, members: members.clone() });
    let open = run(&m.0, primal(), Some(&[0.0, 1e12, 3.0]));
    assert_survives(&m.0, &open, &[0.0, 1e12, 3.0], "unbounded set");
    assert!(!open.problem.is_linear());
    assert_eq!(Some(open.postsolve.reduce(&[0.0, 1e12, 3.0])), open.debug_solution);
    m.row(1.0, &members.iter().map(|&j| (j, 1.0)).collect::<Vec<_>>(), &[], 1.0);
    assert!(run(&m.0, primal(), None).problem.is_linear());
}

#[test]
fn a_point_that_is_no_solution_is_reported() {
    let mut m = Model::default();
    let (x, y) = (m.binary(), m.binary());
    m.row(-INF, &[(x, 1.0), (y, 1.0)], &[], 1.0);
    let faults = run(&m.0, primal(), Some(&[1.0, 1.0])).debug_faults;
    assert_eq!(faults, ["presolve, reading the model: row r0 is 2, outside [-inf, 1]"]);
}

#[test]
fn a_debug_solution_that_is_dropped_says_why() {
    let mut m = Model::default();
    let (x, y) = (m.binary(), m.binary());
    let kept = run(&m.0, Options::default(), Some(&[1.0, 1.0]));
    assert_eq!((kept.debug_solution.is_some(), kept.debug_dropped), (true, None));
    let short = run(&m.0, primal(), Some(&[1.0]));
    assert_eq!(short.debug_dropped.as_deref(), Some("it has 1 values for 2 variables"));
    m.row(3.0, &[(x, 1.0), (y, 1.0)], &[], INF);
    let refuted = run(&m.0, primal(), Some(&[1.0, 1.0]));
    assert_eq!((refuted.debug_solution, refuted.debug_dropped.is_some()), (None, true));
    assert!(refuted.debug_faults.iter().any(|fault| fault.contains("row r0 cannot hold")));
}
