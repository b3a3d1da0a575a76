//! A kind of structure that the core has never heard of works through the handler trait alone.

use sleuth_model::{Binary, Interval, Node, Scratch};
use sleuth_relax::handler::{
    Context, Detection, Infeasible, MOST_COLUMNS, Measurement, Rows, SearchBox, Site, Summary, Tightening,
};
use sleuth_relax::{Cut, Estimator, Formulation, Handler, Operand, Options, Side, standard_handlers};

use super::{Model, assert_near, problem};

/// `result = max(x, y)` for two variables. The terms see only a mean and a distance.
#[derive(Debug, Default)]
struct Maxima(Vec<(Operand, [usize; 2])>);

impl Maxima {
    /// By how much the result is above both variables.
    fn excess(&self, index: usize, point: &[f64]) -> f64 {
        let (result, [x, y]) = self.0[index];
        result.value(point) - point[x].max(point[y])
    }
}

impl Handler for Maxima {
    fn name(&self) -> &'static str {
        "maximum"
    }

    fn summary(&self, _: &Formulation) -> Summary {
        Summary { enforced: 0, convex: true, propagators: self.0.len() }
    }

    fn detect(&mut self, site: Site, detection: &mut Detection) {
        let graph = detection.graph();
        if let Site::Node(id, _) = site
            && let Node::Binary(Binary::Max, a, b) = *graph.node(id)
            && let (&Node::Variable(x), &Node::Variable(y)) = (graph.node(a), graph.node(b))
        {
            self.0.push((detection.result(), [x, y]));
        }
    }

    fn premises(&self, _: &Formulation, index: usize, _: Option<usize>, visit: &mut dyn FnMut(usize)) {
        visit(self.0[index].0.column);
    }

    /// Neither variable is above the result.
    fn propagate(
        &self,
        _: &Formulation,
        index: usize,
        domain: &mut dyn Tightening,
        work: &mut u64,
    ) -> Result<(), Infeasible> {
        let (result, variables) = self.0[index];
        let allowed = Interval::at_most(result.range(domain.bounds()).upper);
        *work += 10;
        variables.into_iter().try_for_each(|variable| domain.confine(variable, allowed).map(drop))
    }

    fn separate(&self, _: &Formulation, point: &[f64], tolerance: f64, rows: &mut dyn Rows) {
        for index in (0..self.0.len()).filter(|&index| self.excess(index, point) > tolerance) {
            rows.add_estimator(index, Estimator::Facet(Side::Over, false), &|cut| {
                cut.cuts_off(point, tolerance)
            });
        }
    }

    /// The result is at most `x + y`, less the smaller lower bound.
    fn estimate(&self, index: usize, _: &Estimator, context: &mut Context, cut: &mut Cut) -> Option<f64> {
        let (result, [x, y]) = self.0[index];
        let least = context.bounds[x].lower.min(context.bounds[y].lower);
        *context.work += 10;
        cut.add(result, 1.0);
        cut.entries.extend([(x, -1.0), (y, -1.0)]);
        cut.add_constant(least);
        least.is_finite().then_some(1.0)
    }

    fn dependencies(&self, _: &Formulation, index: usize, _: &Estimator) -> Option<[usize; MOST_COLUMNS]> {
        let [x, y] = self.0[index].1;
        Some([x, y, y, y])
    }

    fn measure(&self, measurement: &mut Measurement) {
        for index in 0..self.0.len() {
            let excess = self.excess(index, measurement.point);
            if excess > 0.0 {
                measurement.report_nonconvex(index, excess, 0.0);
            }
        }
    }

    fn offer_candidates(&self, index: usize, score: f64, within: SearchBox, scores: &mut [f64]) {
        let open = self.0[index].1.into_iter().filter(|&variable| within.can_split(variable));
        open.for_each(|variable| scores[variable] += score);
    }
}

/// Minimises `x + y - 1.5 max(x, y)` on a square, without the new handler and with it.
fn models() -> [Model; 2] {
    let problem = problem(&[Interval::new(0.0, 4.0); 2], |graph, x| {
        let maximum = graph.binary(Binary::Max, x[0], x[1]);
        let objective = graph.sum([(x[0], 1.0), (x[1], 1.0), (maximum, -1.5)], 0.0);
        (objective, vec![(maximum, Interval::at_most(3.0))])
    });
    let mut handlers = standard_handlers();
    handlers.push(Box::new(Maxima::default()));
    let extended =
        Formulation::with_handlers(&problem, &[], Options { structure: true }, handlers, &|| false);
    [Model::of(&problem), Model::new(extended.unwrap())]
}

#[test]
fn a_new_handler_propagates() {
    let [standard, extended] = models().map(|model| {
        let mut search = model.search();
        search.domain.propagate().unwrap();
        search.domain.bounds()[0].upper
    });
    assert_near(standard, 4.0);
    assert_near(extended, 3.0);
}

#[test]
fn a_new_handler_separates_and_its_rows_follow_the_box() {
    let [standard, extended] = models();
    assert_near(standard.search().separated_bound(), -3.0);
    let mut search = extended.search();
    assert_near(search.separated_bound(), -1.5);
    search.descend(&[(1.0, 4.0), (1.0, 4.0)]);
    assert_near(search.bound(), -0.5);
    search.domain.backtrack(0);
    assert_near(search.bound(), -1.5);
}

#[test]
fn a_new_handler_offers_branching_candidates() {
    let [_, model] = models();
    let mut search = model.search();
    search.bound();
    // No term is blamed, so only the new handler reports.
    let (point, blamed) = (search.relaxation.lp.primal(), vec![false; model.formulation.columns.len()]);
    let (duals, scratch) = (search.relaxation.estimator_duals(), &mut Scratch::default());
    let violations = search.domain.search_box().violations(point, Some(&blamed), &duals, scratch);
    assert_near(violations.nonconvex, 2.0);
    assert_eq!(violations.scores[..2], [0.5, 0.5]);
}
