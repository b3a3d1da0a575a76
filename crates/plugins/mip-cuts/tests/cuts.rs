//! Each separator finds its textbook cut, and none removes a solution.

mod support;

use std::collections::BTreeMap;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth_mip_cuts::register;
use sleuth_plugin::Interval;
use support::{Entries, Root, has_cut, minimum};

const NAMES: [&str; 7] =
    ["implied-bounds", "clique", "knapsack-cover", "flow-cover", "mir", "gomory", "zero-half"];

fn binaries(count: usize) -> Root {
    let mut root = Root::default();
    (0..count).for_each(|_| _ = root.column(0.0, 1.0, true));
    root
}

fn dense(weights: &[f64]) -> Entries {
    weights.iter().copied().enumerate().filter(|entry| entry.1 != 0.0).collect()
}

/// Binaries at one half, of which neighbours on a ring exclude each other.
fn ring(size: usize) -> Root {
    let mut root = binaries(size);
    (0..size).for_each(|at| root.row(&[(at, 1.0), ((at + 1) % size, 1.0)], Interval::at_most(1.0)));
    root.set_point(&vec![0.5; size]);
    root
}

#[test]
fn a_triangle_of_conflicts_gives_its_clique() {
    assert!(has_cut(&ring(3).separate(register, "clique"), &[1.0; 3], 1.0));
}

#[test]
fn zero_half_finds_an_odd_hole() {
    assert!(has_cut(&ring(5).separate(register, "zero-half"), &[1.0; 5], 2.0));
}

#[test]
fn a_cover_is_lifted_to_a_facet() {
    let mut root = binaries(7);
    root.row(&dense(&[11.0, 6.0, 6.0, 5.0, 5.0, 4.0, 1.0]), Interval::at_most(19.0));
    root.set_point(&[0.1, 0.0, 0.8, 0.9, 0.9, 0.9, 0.0]);
    assert!(has_cut(&root.separate(register, "knapsack-cover"), &[2.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0], 3.0));
}

#[test]
fn two_arcs_that_exceed_a_demand_give_a_flow_cover() {
    let mut root = binaries(2);
    for (indicator, capacity) in [(0, 7.0), (1, 5.0)] {
        let flow = root.column(0.0, capacity, false);
        root.row(&[(flow, 1.0), (indicator, -capacity)], Interval::at_most(0.0));
    }
    root.row(&[(2, 1.0), (3, 1.0)], Interval::at_most(9.0));
    root.set_point(&[1.0, 0.4, 7.0, 2.0]);
    assert!(has_cut(&root.separate(register, "flow-cover"), &[-4.0, -2.0, 1.0, 1.0], 3.0));
}

#[test]
fn rounding_sees_through_a_continuous_variable() {
    let mut root = Root::default();
    let (integral, link, spare) =
        (root.column(0.0, 10.0, true), root.column(-50.0, 50.0, false), root.column(0.0, 50.0, false));
    root.row(&[(integral, 1.0), (link, -1.0)], Interval::at_most(0.0));
    root.row(&[(link, 1.0), (spare, -1.0)], Interval::at_most(2.5));
    root.set_point(&[2.5, 2.5, 0.0]);
    assert!(has_cut(&root.separate(register, "mir"), &[1.0, 0.0, -2.0], 2.0));
}

#[test]
fn gomory_cuts_off_a_fractional_apex() {
    let mut root = Root::default();
    (0..2).for_each(|_| _ = root.column(0.0, f64::INFINITY, true));
    root.row(&dense(&[3.0, 2.0]), Interval::at_most(6.0));
    root.row(&dense(&[-3.0, 2.0]), Interval::at_most(0.0));
    root.solve_lp(&[(1, -1.0)]).unwrap();
    assert!(has_cut(&root.separate(register, "gomory"), &[0.0, 1.0], 1.0));
}

#[test]
fn a_local_row_gives_no_cut() {
    let mut root = binaries(2);
    root.add_cuts(vec![(dense(&[2.0, 2.0]), 3.0)]);
    root.solve_lp(&dense(&[-1.0, -1.1])).unwrap();
    assert!(!root.separate(register, "gomory").is_empty());
    root.relaxation.rows[0].local = true;
    assert!(NAMES.iter().all(|name| root.separate(register, name).is_empty()));
}

#[test]
fn an_implication_gives_a_variable_bound() {
    let mut root = binaries(1);
    root.column(0.0, 10.0, false);
    root.implications.insert((0, false), vec![(1, Interval::new(0.0, 2.0))]);
    root.set_point(&[0.5, 9.0]);
    assert!(has_cut(&root.separate(register, "implied-bounds"), &[-8.0, 1.0], 2.0));
}

const INTEGERS: usize = 6;

/// Integers, then continuous columns of which some are switched or unbounded, and random rows.
fn random_problem(rng: &mut SmallRng) -> Root {
    let mut root = binaries(INTEGERS - 1);
    let lower = f64::from(rng.random_range(-2..2));
    root.column(lower, lower + f64::from(rng.random_range(1..4)), true);
    for indicator in 0..rng.random_range(0..5) {
        let lower = [0.0, 0.0, -1.5, f64::NEG_INFINITY][rng.random_range(0..4)];
        let column = root.column(lower, [9.5, f64::INFINITY][rng.random_range(0..2)], false);
        let sign = if rng.random_bool(0.8) { 1.0 } else { -1.0 };
        root.row(&[(column, sign), (indicator, -rng.random_range(1.0..9.0))], Interval::at_most(0.0));
    }
    let inside: Vec<f64> = root
        .relaxation
        .columns
        .iter()
        .map(|column| column.bounds.clamp(rng.random_range(0.2..0.8)))
        .collect();
    let (step, largest) = [(1.0, 1), (1.0, 9), (0.37, 30)][rng.random_range(0..3)];
    for _ in 0..rng.random_range(2..6) {
        let mut weight =
            || f64::from(rng.random_bool(0.6)) * step * f64::from(rng.random_range(-largest..=largest));
        let entries = dense(&inside.iter().map(|_| weight()).collect::<Vec<_>>());
        let side = support::activity(&entries, &inside).round();
        let sides = [Interval::at_most(side), Interval::at_least(side), Interval::new(side, side + 2.0)];
        let equation = inside.len() > INTEGERS && rng.random_bool(0.2);
        root.row(&entries, if equation { Interval::point(side) } else { sides[rng.random_range(0..3)] });
    }
    root
}

/// An LP for each feasible assignment of the integers.
fn slices(root: &Root) -> Vec<sleuth_lp::Lp> {
    let bounds = |column: usize| root.relaxation.columns[column].bounds;
    let slice = |mut code: usize| {
        let mut lp = root.build_lp();
        for column in 0..INTEGERS {
            let values = bounds(column).width() as usize + 1;
            let value = bounds(column).lower + (code % values) as f64;
            lp.set_bounds(column, value, value);
            code /= values;
        }
        minimum(&mut lp, &[]).map(|_| lp)
    };
    (0..(0..INTEGERS).map(|column| bounds(column).width() as usize + 1).product()).filter_map(slice).collect()
}

/// Gives the root the exact implications of its first two binaries.
fn probe(root: &mut Root, slices: &mut [sleuth_lp::Lp]) {
    for (binary, value) in [(0, false), (0, true), (1, false), (1, true)] {
        let mut range = |column: usize| {
            let matching = slices.iter_mut().filter(|lp| lp.bounds(binary).0 == f64::from(value));
            matching.fold(Interval::EMPTY, |hull, lp| {
                let mut end = |sign: f64| minimum(lp, &[(column, sign)]).unwrap_or(f64::NEG_INFINITY);
                hull.hull(Interval::new(end(1.0), -end(-1.0)))
            })
        };
        let others = (0..root.relaxation.columns.len()).filter(|&column| column != binary);
        root.implications.insert((binary, value), others.map(|column| (column, range(column))).collect());
    }
}

#[test]
fn no_cut_removes_a_solution() {
    let mut found = BTreeMap::new();
    for seed in 0..600 {
        let mut rng = SmallRng::seed_from_u64(seed);
        let mut root = random_problem(&mut rng);
        let mut slices = slices(&root);
        if seed % 3 == 0 {
            probe(&mut root, &mut slices);
        }
        let objective: Entries =
            (0..root.relaxation.columns.len()).map(|column| (column, rng.random_range(-1.0..1.0))).collect();
        for _ in 0..3 {
            if slices.is_empty() || root.solve_lp(&objective).is_none() {
                break;
            }
            let mut cuts = Vec::new();
            for name in NAMES {
                for (entries, upper) in root.separate(register, name) {
                    let negated: Entries = entries.iter().map(|entry| (entry.0, -entry.1)).collect();
                    for lp in &mut slices {
                        let most = minimum(lp, &negated).map_or(f64::INFINITY, |least| -least);
                        assert!(
                            most <= upper + 1e-7,
                            "seed {seed}, {name}: {entries:?} <= {upper} reaches {most}"
                        );
                    }
                    *found.entry(name).or_insert(0) += 1;
                    cuts.push((entries, upper));
                }
            }
            root.add_cuts(cuts);
        }
    }
    assert!(NAMES.iter().all(|name| found.get(name) >= Some(&20)), "{found:?}");
}
