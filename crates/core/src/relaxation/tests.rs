//! The LP follows the box, and nothing in it cuts off a solution.

mod new_handler;

use sleuth_lp::{Limits, Status};
use sleuth_model::{Binary, ExprId, Function, Graph, Interval, Problem, Row, Unary, Variable};
use sleuth_relax::{Formulation, Options};

use super::{Relaxation, SIDE_RELAXATION};
use crate::domain::{Domain, Reason};
use crate::instance::{Bound, PropagationIndex};

/// Minimises the first expression while the others lie within their sides.
fn problem(
    bounds: &[Interval],
    build: impl FnOnce(&mut Graph, &[ExprId]) -> (ExprId, Vec<(ExprId, Interval)>),
) -> Problem {
    let variables = bounds.iter().map(|&range| Variable::continuous("x", range)).collect();
    let mut problem = Problem { variables, ..Problem::default() };
    let variables: Vec<_> = (0..bounds.len()).map(|index| problem.graph.variable(index)).collect();
    let (objective, rows) = build(&mut problem.graph, &variables);
    problem.objective = Function::split(&mut problem.graph, [], objective);
    for (root, sides) in rows {
        let function = Function::split(&mut problem.graph, [], root);
        problem.rows.push(Row { name: "row".into(), function, sides });
    }
    problem
}

struct Model {
    formulation: Formulation,
    index: PropagationIndex,
}

impl Model {
    fn new(formulation: Formulation) -> Self {
        Self { index: PropagationIndex::new(&formulation), formulation }
    }

    fn of(problem: &Problem) -> Self {
        Self::new(Formulation::new(problem, &[], Options { structure: true }))
    }

    /// Minimises `exp(x) - 2 x y z + 3 sqrt(y)` on a cube, within a ball and below a plane. That takes
    /// tangents, secants, McCormick's rows, an envelope and a cone.
    fn mixed() -> Self {
        Self::of(&problem(&[Interval::new(0.5, 3.0); 3], |graph, x| {
            let pair = graph.binary(Binary::Product, x[0], x[1]);
            let triple = graph.binary(Binary::Product, pair, x[2]);
            let (exp, root) = (graph.unary(Unary::Exp, x[0]), graph.unary(Unary::SQRT, x[1]));
            let squares: Vec<_> = x.iter().map(|&x| (graph.unary(Unary::SQUARE, x), 1.0)).collect();
            let squares = graph.sum(squares, 0.0);
            let norm = graph.unary(Unary::SQRT, squares);
            let plane = graph.sum([(x[0], 1.0), (x[1], 1.0), (x[2], 1.0)], 0.0);
            let objective = graph.sum([(exp, 1.0), (triple, -2.0), (root, 3.0)], 0.0);
            (objective, vec![(norm, Interval::at_most(3.3)), (plane, Interval::at_most(5.5))])
        }))
    }

    fn search(&self) -> Search<'_> {
        let mut domain = Domain::new(&self.formulation, &self.index, Default::default());
        let mut relaxation = Relaxation::new(&self.formulation);
        relaxation.add_first_estimators(&mut domain, false);
        Search { domain, relaxation }
    }
}

#[derive(Clone)]
struct Search<'a> {
    domain: Domain<'a>,
    relaxation: Relaxation<'a>,
}

impl Search<'_> {
    fn solve(&mut self) -> Status {
        self.relaxation.solve(&mut self.domain, &Limits::default())
    }

    /// The LP's optimum with the rows that it has.
    fn bound(&mut self) -> f64 {
        assert_eq!(self.solve(), Status::Optimal);
        self.relaxation.lp.objective()
    }

    /// The LP's optimum once nothing more is separated.
    fn separated_bound(&mut self) -> f64 {
        for _ in 0..200 {
            let bound = self.bound();
            let point = self.relaxation.lp.primal().to_vec();
            if self.relaxation.separate(&point, 1e-5, &mut self.domain) == 0 {
                return bound;
            }
        }
        panic!("the separation does not end");
    }

    /// Opens a level in which the first variables lie in `ranges`.
    fn descend(&mut self, ranges: &[(f64, f64)]) {
        self.domain.open_level();
        for (column, &(lower, upper)) in ranges.iter().enumerate() {
            for bound in Bound::pair(column, Interval::new(lower, upper)) {
                self.domain.impose(bound, Reason::Decision).unwrap();
            }
        }
    }

    fn descend_and_propagate(&mut self, ranges: &[(f64, f64)]) {
        self.descend(ranges);
        self.domain.propagate().unwrap();
    }

    /// The LP's rows after the model's, as entries and a right-hand side.
    fn rows(&self) -> Vec<(Vec<(usize, f64)>, f64)> {
        let Relaxation { lp, model_rows, .. } = &self.relaxation;
        (*model_rows..lp.rows()).map(|row| (lp.row(row).to_vec(), lp.sides(row).1)).collect()
    }

    /// Lets every slack row grow old, and drops it.
    fn drop_slack_rows(&mut self) {
        self.relaxation.age_rows();
        self.relaxation.drop_old_rows(0);
    }

    /// The pivots that it takes to reach `bound`.
    fn pivots_to(&mut self, bound: f64) -> u64 {
        let before = self.relaxation.lp.iterations();
        assert_near(self.bound(), bound);
        self.relaxation.lp.iterations() - before
    }
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() < 1e-7, "{value} is not {expected}");
}

const CUBE: [(f64, f64); 3] = [(0.5, 3.0); 3];
const INNER: [(f64, f64); 3] = [(1.2, 1.9), (1.4, 2.2), (1.5, 2.3)];
const CORNER: [(f64, f64); 3] = [(0.5, 0.8), (2.4, 3.0), (0.5, 0.9)];

/// The lifted solutions of [`Model::mixed`] on a grid of a box.
fn solutions(model: &Model, ranges: [(f64, f64); 3]) -> Vec<Vec<f64>> {
    let at =
        |axis: usize, step: usize| ranges[axis].0 + (ranges[axis].1 - ranges[axis].0) * step as f64 / 7.0;
    let grid = (0..512).map(|code| [0, 1, 2].map(|axis| at(axis, code >> (3 * axis) & 7)));
    let is_feasible = |x: &[f64; 3]| x.iter().sum::<f64>() <= 5.5 && x[0].hypot(x[1]).hypot(x[2]) <= 3.3;
    let lifted: Vec<_> = grid.filter(is_feasible).map(|x| model.formulation.lift(&x)).collect();
    assert!(lifted.len() > 50);
    lifted
}

fn holds((entries, upper): &(Vec<(usize, f64)>, f64), point: &[f64]) -> bool {
    entries.iter().map(|&(column, weight)| weight * point[column]).sum::<f64>() <= upper + 1e-9
}

#[test]
fn restated_estimators_keep_the_solutions_of_each_box() {
    let model = Model::mixed();
    let mut search = model.search();
    // Each box inherits the rows that were separated in the ones before.
    for ranges in [CUBE, INNER, CORNER, CUBE] {
        search.domain.backtrack(0);
        search.descend_and_propagate(&ranges);
        search.separated_bound();
        for point in solutions(&model, ranges) {
            assert!(search.rows().iter().all(|row| holds(row, &point)), "{point:?} in {ranges:?}");
        }
    }
}

#[test]
fn estimators_tighten_with_the_box_and_return_on_backtracking() {
    let model = Model::mixed();
    let mut search = model.search();
    let (root, root_rows) = (search.separated_bound(), search.rows());
    search.descend_and_propagate(&INNER);
    let (inner, inner_rows) = (search.bound(), search.rows());
    assert!(inner > root + 0.1 && inner_rows.len() == root_rows.len());

    let outside = solutions(&model, CUBE);
    let mut local = 0;
    for (row, stated) in (search.relaxation.model_rows..).zip(&inner_rows) {
        let holds_everywhere = outside.iter().all(|point| holds(stated, point));
        assert!(holds_everywhere || search.relaxation.is_local(row, &search.domain));
        local += usize::from(!holds_everywhere);
    }
    assert!(local >= 3);

    search.domain.backtrack(0);
    assert_near(search.bound(), root);
    assert_eq!(search.rows(), root_rows);
    search.descend_and_propagate(&INNER);
    assert_near(search.bound(), inner);
}

#[test]
fn an_estimator_without_a_row_on_this_box_holds_nothing_until_it_has_one() {
    let model = Model::of(&problem(&[Interval::NONNEGATIVE], |graph, x| {
        let square = graph.unary(Unary::SQUARE, x[0]);
        (graph.sum([(square, -1.0)], 0.0), Vec::new())
    }));
    let mut search = model.search();
    search.descend(&[(0.0, 2.0)]);
    search.relaxation.add_first_estimators(&mut search.domain, false);
    assert_near(search.bound(), -4.0);
    search.domain.backtrack(0);
    assert_eq!(search.solve(), Status::Unbounded);
    search.descend(&[(0.0, 3.0)]);
    assert_near(search.bound(), -9.0);
}

#[test]
fn a_facet_enters_the_lp_only_once() {
    let model = Model::of(&problem(&[Interval::new(0.0, 1.0); 2], |graph, x| {
        (graph.binary(Binary::Product, x[0], x[1]), Vec::new())
    }));
    let mut search = model.search();
    search.relaxation.add_first_estimators(&mut search.domain, false);
    assert_eq!(search.rows().len(), 2);
}

#[test]
fn only_rows_that_stay_slack_for_longer_than_their_age_are_dropped() {
    let model = Model::mixed();
    let mut search = model.search();
    let (bound, rows) = (search.separated_bound(), search.rows().len());
    let tight = (0..rows).filter(|&position| search.relaxation.is_tight(position)).count();
    assert!(0 < tight && tight < rows);
    for expected in [rows, rows, tight] {
        search.relaxation.age_rows();
        search.relaxation.drop_old_rows(2);
        assert_eq!(search.rows().len(), expected);
    }
    assert_eq!(search.pivots_to(bound), 0);
}

/// Solves the LP of [`CORNER`] and keeps only the rows that are tight there.
fn wander_off(search: &mut Search) {
    search.descend_and_propagate(&CORNER);
    search.separated_bound();
    search.drop_slack_rows();
    search.domain.backtrack(0);
}

#[test]
fn a_warm_start_brings_back_its_dropped_rows() {
    let model = Model::mixed();
    let mut search = model.search();
    search.domain.propagate().unwrap();
    let (bound, start) = (search.separated_bound(), search.relaxation.warm_start());
    wander_off(&mut search);
    assert!(search.bound() < bound - 0.1);
    search.relaxation.install(&start, &mut search.domain);
    assert_eq!(search.pivots_to(bound), 0);
}

#[test]
fn a_warm_start_whose_rows_were_evicted_is_repaired() {
    let model = Model::mixed();
    let mut search = model.search();
    search.domain.propagate().unwrap();
    let (bound, start) = (search.separated_bound(), search.relaxation.warm_start());
    wander_off(&mut search);
    (0..10).for_each(|_| search.relaxation.pool.evict());
    search.relaxation.install(&start, &mut search.domain);
    assert!(search.bound() < bound - 1e-3);
    assert!((search.separated_bound() - bound).abs() < 1e-3);
}

#[test]
fn an_exported_basis_is_optimal_in_a_worker_that_lacks_its_rows() {
    let model = Model::mixed();
    let mut sender = model.search();
    sender.domain.propagate().unwrap();
    sender.bound();
    sender.relaxation.mark_common();
    let mut receiver = sender.clone();
    // From here on, the same key names different rows in the two pools.
    wander_off(&mut receiver);
    sender.descend_and_propagate(&INNER);
    let (bound, start) = (sender.separated_bound(), sender.relaxation.warm_start());

    receiver.descend_and_propagate(&INNER);
    assert!(receiver.bound() < bound - 1e-3);
    let start = receiver.relaxation.import(sender.relaxation.export(&start));
    receiver.relaxation.install(&start, &mut receiver.domain);
    assert_eq!(receiver.pivots_to(bound), 0);
}

#[test]
fn the_dual_proof_gives_the_bound_and_holds_wherever_its_premises_do() {
    let model = Model::mixed();
    let mut search = model.search();
    search.descend_and_propagate(&CORNER);
    let bound = search.separated_bound();
    let (proof, premises) = search.relaxation.proof(false, &search.domain);
    let (objective, bounds) = (model.formulation.objective_column, search.domain.bounds());
    let others = proof.entries.iter().filter(|entry| entry.0 != objective);
    let least: f64 = others.map(|&(column, weight)| (bounds[column] * weight).lower).sum();
    assert!((least - proof.upper - bound).abs() < 1e-5);

    let meets_premises =
        |point: &&Vec<f64>| premises.iter().all(|&j| bounds[j].widen(1e-12).contains(point[j]));
    let points = [solutions(&model, CORNER), solutions(&model, CUBE)].concat();
    assert!(points.iter().filter(meets_premises).count() > 50);
    assert!(points.iter().filter(meets_premises).all(|point| proof.excess(point) <= 0.0));
    assert!(points.iter().any(|point| proof.excess(point) > 0.0), "the premises must matter");
}

#[test]
fn a_farkas_proof_refutes_its_box_and_keeps_every_solution() {
    let model = Model::mixed();
    let mut search = model.search();
    search.separated_bound();
    search.descend(&[(2.0, 3.0); 3]);
    assert_eq!(search.solve(), Status::Infeasible);
    let (proof, premises) = search.relaxation.proof(true, &search.domain);
    let least: f64 =
        proof.entries.iter().map(|&(j, weight)| (search.domain.bounds()[j] * weight).lower).sum();
    assert!(least > proof.upper && premises.is_empty());
    assert!(solutions(&model, CUBE).iter().all(|point| proof.excess(point) <= 0.0));
}

#[test]
fn only_a_row_that_is_missed_by_less_than_the_side_relaxation_is_relaxed() {
    for (miss, status) in [(0.8, Status::Optimal), (40.0, Status::Infeasible)] {
        let side = 2.0 + miss * SIDE_RELAXATION;
        let model = Model::of(&problem(&[Interval::new(0.0, 1.0); 2], |graph, x| {
            (x[0], vec![(graph.sum([(x[0], 1.0), (x[1], 1.0)], 0.0), Interval::at_least(side))])
        }));
        let mut search = model.search();
        search.relaxation.lp.set_feasibility_tolerance(1e-9);
        assert_eq!(search.solve(), status);
        let relaxed = if status == Status::Optimal { side - SIDE_RELAXATION } else { side };
        assert_eq!(search.relaxation.lp.sides(0).0, relaxed);
    }
}
