//! FBBT and conflict analysis keep every solution, judged by enumeration.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth_model::{Binary, Checker, Function, Problem, Row, Variable};
use sleuth_relax::{Cut, Options};

use super::*;

struct Model {
    problem: Problem,
    formulation: Formulation,
    index: PropagationIndex,
}

impl Model {
    fn new(problem: Problem) -> Self {
        let formulation = Formulation::new(&problem, &[], Options { structure: true });
        Self { index: PropagationIndex::new(&formulation), formulation, problem }
    }

    /// Integer variables from zero to `most`, and rows `entries <= upper`.
    fn linear(variables: usize, most: f64, rows: &[(&[(usize, f64)], f64)]) -> Self {
        let mut problem = integers(variables, most);
        for &(entries, upper) in rows {
            let function = Function::linear(entries.iter().copied());
            problem.rows.push(Row { name: String::new(), function, sides: Interval::at_most(upper) });
        }
        Self::new(problem)
    }

    /// Six variables up to three, in rows with a product each.
    fn random(random: &mut SmallRng) -> Self {
        let mut problem = integers(6, 3.0);
        for _ in 0..5 {
            let [a, b] = [0..3, 3..6].map(|range| problem.graph.variable(random.random_range(range)));
            let product = problem.graph.binary(Binary::Product, a, b);
            let linear: Vec<_> = (0..6).map(|j| (j, f64::from(random.random_range(-3..=3)))).collect();
            let function = Function::split(&mut problem.graph, linear, product);
            let lower = f64::from(random.random_range(-6..2));
            problem.rows.push(Row {
                name: String::new(),
                function,
                sides: Interval::new(lower, lower + 9.0),
            });
        }
        Self::new(problem)
    }

    fn domain(&self) -> Domain<'_> {
        Domain::new(&self.formulation, &self.index, Tracer::default())
    }

    /// All solutions of a random model, over all columns.
    fn solutions(&self) -> Vec<Vec<f64>> {
        let checker = Checker::new(&self.problem);
        let points = (0..4096).map(|code: i32| (0..6).map(|j| f64::from((code >> (2 * j)) & 3)).collect());
        let feasible = points.filter(|point: &Vec<f64>| checker.check(&self.problem, point).is_feasible());
        feasible.map(|point| self.formulation.lift(&point)).collect()
    }
}

fn integers(count: usize, most: f64) -> Problem {
    Problem { variables: vec![Variable::integer("x", Interval::new(0.0, most)); count], ..Problem::default() }
}

fn at_least(column: usize, value: f64) -> Bound {
    Bound::new(column, false, value)
}

fn holds(bounds: &[Interval], point: &[f64]) -> bool {
    bounds.iter().zip(point).all(|(range, &x)| range.contains(x))
}

/// Splits down to single points with conflict analysis on, and collects those that remain.
fn enumerate(domain: &mut Domain, found: &mut Vec<Vec<f64>>) {
    let (level, bounds) = (domain.level(), domain.bounds()[..6].to_vec());
    let Some(column) = bounds.iter().position(|range| !range.is_point()) else {
        return found.push(bounds.iter().map(|range| range.lower).collect());
    };
    let middle = bounds[column].middle().floor();
    for decision in [Bound::new(column, true, middle), at_least(column, middle + 1.0)] {
        match domain.probe([decision]) {
            Ok(()) => enumerate(domain, found),
            Err(empty) => domain.analyse(empty),
        }
        domain.backtrack(level);
    }
}

#[test]
fn a_search_that_learns_finds_exactly_the_solutions_and_finds_them_again() {
    let (mut random, mut learned, mut total) = (SmallRng::seed_from_u64(0), 0, 0);
    for _ in 0..60 {
        let model = Model::random(&mut random);
        let (mut domain, solutions) = (model.domain(), model.solutions());
        let mut expected: Vec<_> = solutions.iter().map(|point| point[..6].to_vec()).collect();
        expected.sort_by(|a, b| a.partial_cmp(b).unwrap());
        for _ in 0..2 {
            let mut found = Vec::new();
            if domain.reset().is_ok() {
                assert!(solutions.iter().all(|point| holds(domain.global(), point)));
                enumerate(&mut domain, &mut found);
            }
            assert_eq!(found, expected);
            if expected.is_empty() {
                break;
            }
        }
        for nogood in &domain.nogoods.all {
            let meets =
                |point: &Vec<f64>| nogood.bounds.iter().all(|b| b.range().contains(point[b.column()]));
            assert!(!solutions.iter().any(meets), "{nogood:?}");
        }
        (learned, total) = (learned + domain.nogoods.all.len(), total + solutions.len());
    }
    assert!(learned > 100 && total > 100, "{learned} nogoods, {total} solutions");
}

#[test]
fn backtracking_and_reattaching_restore_the_box_exactly() {
    let model = Model::linear(3, 9.0, &[(&[(0, 1.0), (1, 2.0), (2, 3.0)], 12.0)]);
    let mut domain = model.domain();
    domain.reset().unwrap();
    let root = domain.bounds().to_vec();
    assert_eq!([root[1].upper, root[2].upper], [6.0, 4.0]);
    domain.probe([at_least(0, 3.0)]).unwrap();
    let first = domain.bounds().to_vec();
    domain.probe([at_least(1, 3.0)]).unwrap();
    let second = domain.bounds().to_vec();
    assert_eq!([first[2].upper, second[2].upper], [3.0, 1.0]);
    let detached = domain.detach();
    assert_eq!((domain.bounds(), domain.level()), (&root[..], 0));
    domain.attach(detached);
    assert_eq!((domain.bounds(), domain.level(), domain.global()), (&second[..], 2, &root[..]));
    domain.backtrack(1);
    assert_eq!(domain.bounds(), first);
}

#[test]
fn a_global_bound_waits_for_the_reset_and_may_empty_the_box_there() {
    let model = Model::linear(2, 9.0, &[(&[(0, 1.0), (1, 1.0)], 9.0)]);
    let mut domain = model.domain();
    domain.reset().unwrap();
    domain.impose_globally(at_least(0, 6.5), None);
    assert_eq!((domain.global()[0].lower, domain.bounds()[0].lower, domain.wants_reset()), (7.0, 0.0, true));
    domain.reset().unwrap();
    assert_eq!(domain.bounds()[1].upper, 2.0);
    domain.impose_globally(at_least(1, 3.0), None);
    assert!(domain.reset().is_err());
}

#[test]
fn analysis_learns_the_first_unique_implication_point_and_leaves_out_bystanders() {
    // 1 implies 2; 2 and 0 imply 3 and 4, which exclude each other. 5 stands apart.
    let model = Model::linear(
        6,
        1.0,
        &[
            (&[(1, 1.0), (2, -1.0)], 0.0),
            (&[(0, 1.0), (2, 1.0), (3, -1.0)], 1.0),
            (&[(0, 1.0), (2, 1.0), (4, -1.0)], 1.0),
            (&[(3, 1.0), (4, 1.0)], 1.0),
        ],
    );
    let mut domain = model.domain();
    domain.reset().unwrap();
    [5, 0].into_iter().for_each(|column| domain.probe([at_least(column, 1.0)]).unwrap());
    let empty = domain.probe([at_least(1, 1.0)]).unwrap_err();
    domain.analyse(empty);
    assert_eq!(domain.nogoods.all[0].bounds, [at_least(2, 1.0), at_least(0, 1.0)]);
    domain.reset().unwrap();
    domain.probe([at_least(0, 1.0)]).unwrap();
    assert_eq!([domain.bounds()[1].upper, domain.bounds()[2].upper], [0.0; 2]);
}

#[test]
fn a_proof_is_kept_as_an_inequality_only_if_it_rests_on_no_local_bound() {
    let model = Model::linear(3, 4.0, &[]);
    let proof = Cut { entries: vec![(0, 1.0), (1, 1.0)], upper: 5.0 };
    for (premises, proofs, upper) in [(&[][..], 1, 1.0), (&[2][..], 0, 4.0)] {
        let mut domain = model.domain();
        domain.reset().unwrap();
        domain.probe([at_least(0, 3.0), at_least(1, 3.0), at_least(2, 1.0)]).unwrap();
        domain.analyse_proof(&proof, premises);
        domain.reset().unwrap();
        domain.probe([at_least(0, 4.0)]).unwrap();
        assert_eq!((domain.conflicts.proofs, domain.bounds()[1].upper), (proofs, upper));
    }
}

#[test]
fn adopted_deductions_propagate_and_are_not_passed_on() {
    let model = Model::linear(3, 1.0, &[]);
    let mut sender = model.domain();
    sender.take_deductions();
    let mut receiver = sender.fork();
    sender.impose_globally(at_least(0, 1.0), None);
    sender.add_nogood(vec![at_least(1, 1.0), at_least(2, 1.0)], "test");
    receiver.adopt(&sender.take_deductions());
    receiver.reset().unwrap();
    receiver.probe([at_least(1, 1.0)]).unwrap();
    assert_eq!([receiver.bounds()[0].lower, receiver.bounds()[2].upper], [1.0, 0.0]);
    assert_eq!((receiver.take_deductions(), receiver.conflicts.nogoods), (Deductions::default(), 0));
}
