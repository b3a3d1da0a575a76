//! Error-bounded sums, the rules for a model's numbers, and near misses in propagation.

use sleuth_model::propagation::{Activity, tolerant_preimage};
use sleuth_model::sum::{PreciseSum, Sum, merge, move_constant};
use sleuth_model::{Interval, Unary};

#[test]
fn both_sums_enclose_what_rounding_swallows() {
    let (mut plain, mut precise) = (Sum::default(), PreciseSum::default());
    for term in [1e17, 3.0, -1e17] {
        plain.add(term);
        precise.add(term);
    }
    assert_eq!(plain.value, 0.0);
    assert!(plain.at_least() <= 3.0 && 3.0 <= plain.at_most());
    assert!(!precise.is_exact() && (3.0 - 1e-14..=3.0).contains(&precise.at_least()));
}

#[test]
fn the_activity_of_large_integers_is_exact() {
    let terms = [Interval::new(0.0, 4e15 + 1.0), Interval::new(-3e15, 7.0), Interval::at_most(2.0)];
    let activity = Activity::new(terms);
    assert_eq!(activity.total(), Interval::at_most(4e15 + 10.0));
    assert_eq!(activity.without(terms[2]), Interval::new(-3e15, 4e15 + 8.0));
}

#[test]
fn noise_cancels_but_a_unit_between_large_integers_stays() {
    assert_eq!((merge(0.1 + 0.2, -0.3), merge(3e15 + 1.0, -3e15)), (0.0, 1.0));
}

#[test]
fn a_side_keeps_its_value_on_paper_when_a_constant_moves_into_it() {
    let moved = |side: f64, constant: f64| move_constant(Interval::point(side), constant, 0.0);
    assert_eq!((moved(2.3, 0.3), moved(3e15 + 1.0, 3e15)), (Interval::point(2.0), Interval::point(1.0)));
    assert!(moved(1.7, 0.4).is_point());
    assert!(moved(1000000000.3, 1e9).contains(0.3) && moved(7.5e17, 7.5e17).contains(50.0));
}

#[test]
fn a_distant_branch_that_misses_by_a_hair_is_kept() {
    let own = Interval::new(-2.0, 5.0);
    let roots =
        |least: f64| tolerant_preimage(own, Interval::at_least(least), |y| Unary::pow(2.0).preimage(y, own));
    assert_eq!((roots(4.0 + 1e-9), roots(25.0 + 1e-9)), (own, own));
    assert!(roots(4.1).lower > 2.0 && roots(25.1).is_empty());
}
