//! RINS and Crossover fix the integers on which their points agree, and no others.

use sleuth::plugin::Interval;

use crate::context::{Mock, SubSolve, Subject};

const COUNT: usize = 40;

/// The incumbent: zeros and ones in turn.
fn incumbent() -> Vec<f64> {
    (0..COUNT).map(|j| (j % 2) as f64).collect()
}

/// The incumbent with these variables moved towards their other bound by `step`.
fn moved(variables: impl IntoIterator<Item = usize>, step: f64) -> Vec<f64> {
    let mut point = incumbent();
    variables.into_iter().for_each(|j| point[j] = (point[j] - step).abs());
    point
}

/// Each heuristic, with a context in which its points disagree on the first so many variables.
fn disagreeing_on(count: usize) -> [(Subject, Mock); 2] {
    let rins = Mock::new(&moved(0..count, 0.4)).knowing(&incumbent());
    let crossover = Mock::new(&incumbent()).knowing(&incumbent()).knowing(&moved(0..count, 1.0));
    [(Subject::new("rins"), rins), (Subject::new("crossover"), crossover)]
}

/// The variables that are not fixed at the incumbent's values.
fn free(search: &SubSolve) -> Vec<usize> {
    let centre = incumbent();
    (0..COUNT).filter(|&j| search.bounds[j] != Interval::point(centre[j])).collect()
}

fn allows(search: &SubSolve, point: &[f64]) -> bool {
    search.bounds.iter().zip(point).all(|(range, &x)| range.contains(x))
        && search.rows.iter().all(|row| row.sides.contains(row.function.affine_value(point)))
}

#[test]
fn the_fixed_variables_are_the_agreeing_ones_at_every_size() {
    for (count, finishes) in [(2, true), (2, false), (12, false), (30, true), (30, false)] {
        for (subject, mut mock) in disagreeing_on(count) {
            mock.finishes = finishes;
            let searches = subject.run(mock, 10).sub_solves;
            assert!(!searches.is_empty());
            for search in searches {
                assert_eq!(free(&search), Vec::from_iter(0..count), "{}", subject.0.name);
                assert!(allows(&search, &incumbent()));
            }
        }
    }
}

#[test]
fn a_neighbourhood_that_is_too_large_allows_fewer_changes_but_any_of_them() {
    for (subject, mut mock) in disagreeing_on(35) {
        let mut heuristic = subject.start();
        mock.finishes = true;
        (0..20).for_each(|_| heuristic.run(&mut mock));
        // The size has grown, and now another disagreement proves too large.
        let mut mock = Mock::new(&moved(0..36, 0.4)).knowing(&incumbent()).knowing(&moved(0..36, 1.0));
        (0..30).for_each(|_| heuristic.run(&mut mock));
        let searches = mock.requests.sub_solves;
        let most_changes =
            |search| (0..=36).rfind(|&changes| allows(search, &moved(0..changes, 1.0))).unwrap();
        let most: Vec<_> = searches.iter().map(most_changes).collect();
        assert!(most.len() > 2 && most.last() == Some(&2) && most.is_sorted_by(|a, b| a > b), "{most:?}");
        assert!((0..35).all(|j| allows(searches.last().unwrap(), &moved([j, j + 1], 1.0))));
    }
}

#[test]
fn general_integers_stay_between_their_values_only_where_the_neighbourhood_is_too_large() {
    for (count, expected) in [(2, [(-9.0, 9.0); 2]), (30, [(0.0, 3.0), (-2.0, 1.0)])] {
        let [(rins, mut mock), _] = disagreeing_on(count);
        for (j, value) in [2.5, -2.0].into_iter().enumerate() {
            (mock.problem.variables[j].bounds, mock.relaxed[j]) = (Interval::new(-9.0, 9.0), value);
        }
        let search = &rins.run(mock, 1).sub_solves[0];
        assert_eq!(search.bounds[..2], expected.map(|(lower, upper)| Interval::new(lower, upper)));
    }
}

#[test]
fn a_shrunk_neighbourhood_grows_back_while_its_searches_finish() {
    for (subject, mut mock) in disagreeing_on(30) {
        let mut heuristic = subject.start();
        (0..10).for_each(|_| heuristic.run(&mut mock));
        mock.finishes = true;
        // Another disagreement, since the first has been searched in vain.
        (mock.relaxed, mock.pool) = (moved(5..35, 0.4), Vec::new());
        let mut mock = mock.knowing(&incumbent()).knowing(&moved(5..35, 1.0));
        (0..40).for_each(|_| heuristic.run(&mut mock));
        assert!(allows(mock.requests.sub_solves.last().unwrap(), &moved(5..35, 1.0)), "{}", subject.0.name);
    }
}

#[test]
fn variables_that_the_search_has_fixed_use_up_no_changes() {
    for (subject, mut mock) in disagreeing_on(30) {
        let changed = moved(0..30, 1.0);
        (0..25).for_each(|j| mock.problem.variables[j].bounds = Interval::point(changed[j]));
        assert!(allows(&subject.run(mock, 1).sub_solves[0], &changed), "{}", subject.0.name);
    }
}

#[test]
fn no_neighbourhood_is_searched_twice() {
    for (subject, mut mock) in disagreeing_on(5) {
        mock.finishes = true;
        assert_eq!(subject.run(mock, 10).sub_solves.len(), 1, "{}", subject.0.name);
    }
}

#[test]
fn crossover_takes_as_many_mates_as_fit() {
    let mut mock = Mock::new(&incumbent()).knowing(&incumbent());
    for mate in 0..8 {
        mock = mock.knowing(&moved(5 * mate..5 * mate + 5, 1.0));
    }
    let free = free(&Subject::new("crossover").run(mock, 1).sub_solves[0]);
    assert!(free.len() == 10 && free.chunks(5).all(|part| part[0] % 5 == 0 && part[4] == part[0] + 4));
}

#[test]
fn only_adaptive_rins_departs_from_the_papers_neighbourhood() {
    for (adaptive, second) in [("true", 0..6), ("false", 3..6)] {
        let mut rins = Subject::new("rins").with("adaptive", adaptive).start();
        let mut mock = Mock::new(&incumbent()).knowing(&incumbent());
        mock.finishes = true;
        for disagreeing in [0..3, 3..6, 0..35] {
            mock.relaxed = moved(disagreeing, 0.4);
            rins.run(&mut mock);
        }
        let searches = &mock.requests.sub_solves;
        assert_eq!(free(&searches[1]), Vec::from_iter(second));
        assert_eq!(allows(&searches[2], &moved(0..35, 1.0)), adaptive == "false");
    }
}
