//! Seeded property tests: every result of a sequence of warm solves carries a valid certificate.

mod support;

use rand::Rng;
use sleuth_lp::{BasisStatus, Limits, Lp, Snapshot, Status};
use support::{Generator, INF, Numbers, check, check_bound, gap};

#[derive(Default, Debug)]
struct Tally {
    optimal: usize,
    infeasible: usize,
    unbounded: usize,
    /// Optimal, but with a safe bound more than 1e-8 short.
    loose: usize,
    failed: usize,
    faults: Vec<String>,
}

fn warm_sequences(numbers: Numbers, seeds: u64, size: usize, tolerance: f64) -> Tally {
    let mut tally = Tally::default();
    for seed in 0..seeds {
        let mut generator = Generator::new(seed, numbers);
        let (columns, rows) =
            (generator.rng.random_range(1..size), generator.rng.random_range(0..3 * size / 2));
        let mut lp = generator.problem(columns, rows);
        lp.set_feasibility_tolerance(tolerance);
        for step in 0..25 {
            let status = lp.solve(&Limits::default());
            match status {
                Status::Optimal => tally.optimal += 1,
                Status::Infeasible => tally.infeasible += 1,
                Status::Unbounded => tally.unbounded += 1,
                _ => tally.failed += 1,
            }
            tally.loose += usize::from(status == Status::Optimal && !(gap(&mut lp) <= 1e-8));
            if status != Status::Failed
                && let Err(fault) = check(&mut lp, status, &generator, tolerance)
            {
                tally.faults.push(format!("seed {seed}, step {step}: {fault}"));
            }
            for _ in 0..generator.rng.random_range(1..6) {
                generator.change(&mut lp);
            }
        }
    }
    println!("{numbers:?} {tally:#?}");
    assert!(tally.faults.is_empty(), "{tally:#?}");
    assert!(tally.optimal > 0 && tally.infeasible > 0 && tally.unbounded > 0, "{tally:?}");
    tally
}

fn assert_flawless(tally: Tally) {
    assert_eq!((tally.failed, tally.loose), (0, 0), "{tally:?}");
}

#[test]
fn degenerate_problems_end_with_certificates() {
    assert_flawless(warm_sequences(Numbers::Integers, 400, 30, 1e-7));
}

#[test]
fn larger_problems_end_with_certificates() {
    assert_flawless(warm_sequences(Numbers::Integers, 20, 300, 1e-7));
    assert_flawless(warm_sequences(Numbers::Reals, 20, 300, 1e-7));
}

#[test]
fn a_tight_feasibility_tolerance_is_met() {
    assert_flawless(warm_sequences(Numbers::Reals, 300, 30, 1e-10));
}

#[test]
fn badly_scaled_problems_end_with_certificates() {
    assert_flawless(warm_sequences(Numbers::Scaled, 400, 40, 1e-7));
}

#[test]
fn hostile_problems_are_never_answered_wrongly_and_rarely_fail() {
    let tally = warm_sequences(Numbers::Hostile, 600, 40, 1e-7);
    assert!(tally.failed * 500 <= tally.optimal && tally.loose * 100 <= tally.optimal, "{tally:?}");
}

/// Feasible problems that are solved to optimality.
fn solved_problems() -> impl Iterator<Item = (Generator, Lp)> {
    (0..150).filter_map(|seed| {
        let mut generator = Generator::new(seed, Numbers::Reals);
        generator.feasible = true;
        let mut lp = generator.problem(30, 40);
        (lp.solve(&Limits::default()) == Status::Optimal).then_some((generator, lp))
    })
}

fn fix_some_columns(lp: &mut Lp, generator: &Generator) {
    (0..10).for_each(|column| lp.set_bounds(column, generator.planted[column], generator.planted[column]));
}

#[test]
fn cutoffs_and_iteration_limits_leave_valid_bounds() {
    let (mut cutoffs, mut limited) = (0, 0);
    for (generator, mut lp) in solved_problems() {
        let before = lp.objective();
        fix_some_columns(&mut lp, &generator);
        let (mut full, mut short) = (lp.clone(), lp.clone());
        assert_eq!(full.solve(&Limits::default()), Status::Optimal);
        let cutoff = 0.5 * (before + full.objective());
        if lp.solve(&Limits { cutoff, ..Limits::default() }) == Status::Cutoff {
            assert!(lp.safe_bound() >= cutoff && lp.safe_bound() <= full.objective() + 1e-9);
            cutoffs += 1;
        }
        let start = short.iterations();
        if short.solve(&Limits { iterations: 2, ..Limits::default() }) == Status::IterationLimit {
            assert_eq!(short.iterations(), start + 2);
            check_bound(&mut short, &generator).unwrap();
            assert!(short.safe_bound() >= before - 1e-7 && short.objective() <= full.objective() + 1e-7);
            limited += 1;
        }
        assert_eq!(short.solve(&Limits::default()), Status::Optimal);
        assert!((short.objective() - full.objective()).abs() < 1e-7);
    }
    assert!(cutoffs > 50 && limited > 50, "{cutoffs} {limited}");
}

#[test]
fn a_restored_optimum_needs_no_pivot() {
    let mut snapshot = Snapshot::default();
    for (index, (generator, mut lp)) in solved_problems().enumerate() {
        let original = lp.clone();
        lp.save(&mut snapshot);
        fix_some_columns(&mut lp, &generator);
        if index % 2 == 0 {
            lp.replace_row(0, &[], -INF, INF);
        }
        lp.solve(&Limits::default());
        (0..10)
            .for_each(|column| lp.set_bounds(column, original.bounds(column).0, original.bounds(column).1));
        lp.replace_row(0, original.row(0), original.sides(0).0, original.sides(0).1);
        lp.restore(&snapshot);
        assert_eq!((lp.primal(), lp.duals()), (original.primal(), original.duals()));
        assert_eq!(lp.solve(&Limits { iterations: 0, ..Limits::default() }), Status::Optimal);
        assert!((lp.objective() - original.objective()).abs() < 1e-9);
    }
}

#[test]
fn tableau_rows_isolate_their_basic_column() {
    let mut multipliers = Vec::new();
    for (_, mut lp) in solved_problems() {
        let basic: Vec<usize> =
            (0..30).filter(|&column| lp.column_status(column) == BasisStatus::Basic).collect();
        for column in 0..30 {
            assert_eq!(lp.tableau_row(column, &mut multipliers), basic.contains(&column));
            let mut sum = [0.0; 30];
            sum[column] = if basic.contains(&column) { -1.0 } else { 0.0 };
            for &(row, y) in &multipliers {
                assert_ne!(lp.row_status(row), BasisStatus::Basic);
                lp.row(row).iter().for_each(|&(column, a)| sum[column] += y * a);
            }
            assert!(basic.iter().all(|&column| sum[column].abs() < 1e-8));
        }
    }
}

#[test]
fn an_interrupted_solve_can_be_resumed() {
    let mut generator = Generator::new(1, Numbers::Reals);
    generator.feasible = true;
    let mut lp = generator.problem(200, 300);
    let expected = lp.clone().solve(&Limits::default());
    assert_eq!(lp.solve(&Limits { stop: Some(&|_| true), ..Limits::default() }), Status::Interrupted);
    assert_eq!(lp.solve(&Limits::default()), expected);
}

#[test]
fn extreme_numbers_neither_panic_nor_poison_later_solves() {
    let extremes = [f64::NAN, INF, -INF, 1e308, -1e308, 1e-308, 5e-324, 1e150, -1e-150, 0.0, 1.0];
    for (mut generator, original) in solved_problems() {
        let mut lp = original.clone();
        for _ in 0..10 {
            let [a, b, c] = [(); 3].map(|()| extremes[generator.rng.random_range(0..extremes.len())]);
            let index = generator.rng.random_range(0..29);
            match generator.rng.random_range(0..4) {
                0 => lp.set_bounds(index, a, b),
                1 => lp.set_cost(index, a),
                2 => lp.set_sides(index, a, b),
                _ => lp.replace_row(index, &[(index, a), (index + 1, b), (index, c)], -1.0, 1.0),
            }
            lp.solve(&Limits::default());
            assert!(!lp.safe_bound().is_nan());
            lp.set_bounds(index, original.bounds(index).0, original.bounds(index).1);
            lp.set_cost(index, original.cost(index));
            lp.replace_row(index, original.row(index), original.sides(index).0, original.sides(index).1);
            assert_eq!(lp.solve(&Limits::default()), Status::Optimal);
            assert!((lp.objective() - original.objective()).abs() < 1e-6);
        }
    }
}

#[test]
fn empty_and_crossing_problems_are_decided() {
    let mut lp = Lp::new();
    assert_eq!(lp.solve(&Limits::default()), Status::Optimal);
    lp.add_row(&[], 1.0, 2.0);
    assert_eq!(lp.solve(&Limits::default()), Status::Infeasible);
    lp.retain_rows(&[false]);
    lp.add_column(1.0, 1.0, 0.0);
    assert_eq!(lp.solve(&Limits::default()), Status::Infeasible);
    lp.set_bounds(0, -INF, 0.0);
    assert_eq!((lp.solve(&Limits::default()), lp.ray()), (Status::Unbounded, &[-1.0][..]));
    lp.set_bounds(0, -1e15, 1e15);
    assert_eq!((lp.solve(&Limits::default()), lp.objective()), (Status::Optimal, -1e15));
}

#[test]
fn a_binding_dense_row_among_many_violated_ones_is_met() {
    let (count, mut lp) = (3000, Lp::new());
    let cost = |column: usize| 1.0 + column as f64 / count as f64;
    for column in 0..count {
        lp.add_column(cost(column), 0.0, 2.0);
        lp.add_row(&[(column, 1.0)], 1.0, f64::INFINITY);
    }
    lp.add_row(
        &(0..count).map(|column| (column, 1.0)).collect::<Vec<_>>(),
        1.5 * count as f64,
        f64::INFINITY,
    );
    assert_eq!(lp.solve(&Limits::default()), Status::Optimal);
    // Every column is at least one, and the cheaper half is two.
    let optimum: f64 = (0..count).chain(0..count / 2).map(cost).sum();
    assert!((lp.safe_bound() - optimum).abs() <= 1e-9 * optimum);
}
