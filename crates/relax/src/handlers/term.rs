//! Terms, which enforce whatever no other structure claims.
//!
//! They define the auxiliary columns, so the formulation holds them, and the translation of an
//! expression is their detection.

use sleuth_model::propagation::tolerant_preimage;
use sleuth_model::tolerance::{LARGE, LARGEST_SLOPE, LEAST_DIFFERENCE, ROUGH_DISTANCE, SIZE_RATIO};

use crate::handler::{
    Context, Estimator, Handler, Indicator, Infeasible, Locking, MOST_COLUMNS, Measurement, Rows, SearchBox,
    Summary, Tightening,
};
use crate::{Cut, Definition, Formulation, Operation, Side, Sides, Term};

#[derive(Debug)]
pub(super) struct Terms;

impl Handler for Terms {
    fn name(&self) -> &'static str {
        "term"
    }

    fn summary(&self, formulation: &Formulation) -> Summary {
        let terms = &formulation.terms;
        Summary {
            enforced: terms.iter().filter(|term| term.locks.any()).count(),
            convex: !terms.iter().any(Term::is_nonconvex),
            propagators: terms.len(),
        }
    }

    fn inherit(&mut self, column: usize, locks: Sides, locking: &mut Locking) {
        let formulation = &mut *locking.formulation;
        let Definition::Term(index) = formulation.columns[column].definition else { return };
        let (term, bounds) = (&mut formulation.terms[index], &formulation.bounds);
        (term.locks, term.convex) = (locks, term.tangent_sides(bounds));
        // An operand that can leave the domain must be exact, whether or not the value matters.
        let (restricted, nonconvex) = (!term.is_unrestricted(bounds), term.is_nonconvex());
        for (operand, direction) in term.operands().zip(term.directions(bounds)) {
            formulation.columns[operand].nonconvex |= nonconvex;
            match direction {
                Some(direction) if !restricted => formulation.lock(operand, locks.times(direction)),
                _ if restricted || locks.any() => formulation.lock(operand, Sides::BOTH),
                _ => {}
            }
        }
    }

    fn premises(
        &self,
        formulation: &Formulation,
        index: usize,
        deduced: Option<usize>,
        visit: &mut dyn FnMut(usize),
    ) {
        let term = &formulation.terms[index];
        term.operands().chain((deduced != Some(term.result)).then_some(term.result)).for_each(visit);
    }

    fn propagate(
        &self,
        formulation: &Formulation,
        index: usize,
        domain: &mut dyn Tightening,
        work: &mut u64,
    ) -> Result<(), Infeasible> {
        let (term, mut bounds) = (&formulation.terms[index], domain.bounds());
        *work += 15 * term.cost();
        let image = term.image(bounds);
        if image.is_empty() || !image.encloses(bounds[term.result]) {
            domain.confine(term.result, image)?;
            bounds = domain.bounds();
        }
        let result = bounds[term.result];
        if result.encloses(image) && term.is_unrestricted(bounds) {
            return Ok(());
        }
        let mut moved = false;
        for operand in term.operands() {
            *work += 20 * term.cost();
            let range =
                tolerant_preimage(bounds[operand], result, |value| term.preimage(operand, value, bounds));
            if range != bounds[operand] {
                moved |= domain.confine(operand, range)?;
                bounds = domain.bounds();
            }
        }
        if moved {
            let image = term.image(bounds);
            domain.confine(term.result, image)?;
        }
        Ok(())
    }

    fn add_first_rows(&self, formulation: &Formulation, lazy: bool, rows: &mut dyn Rows) {
        for (index, term) in formulation.terms.iter().enumerate() {
            let is_product = matches!(term.operation, Operation::Product(..));
            if lazy && is_product && rows.context().bounds[term.result].is_bounded() {
                continue;
            }
            let integral = has_integral_operand(term, formulation);
            for side in Side::BOTH.into_iter().filter(|&side| term.locks.has(side)) {
                for estimator in term.first_estimators(side, rows.context().bounds, integral) {
                    rows.add_estimator(index, estimator, &|_| true);
                }
            }
        }
    }

    fn separate(&self, formulation: &Formulation, point: &[f64], tolerance: f64, rows: &mut dyn Rows) {
        let context = rows.context();
        *context.work += 6 * formulation.terms.len() as u64;
        let has_indicators = !context.indicators.is_empty();
        for (index, term) in formulation.terms.iter().enumerate().filter(|(_, term)| term.locks.any()) {
            let indicator = if has_indicators { indicator_of(term, &rows.context()) } else { None };
            let result = point[term.result];
            let miss = (term.value(point) - result) / formulation.columns[term.result].unit;
            let least = tolerance * result.abs().clamp(1.0, SIZE_RATIO);
            for side in Side::BOTH {
                if !term.locks.has(side) || (side.sign() * miss <= least && indicator.is_none()) {
                    continue;
                }
                let integral = has_integral_operand(term, formulation);
                let estimators = term.estimators(side, point, rows.context().bounds, integral, indicator);
                for estimator in estimators.into_iter().flatten() {
                    rows.add_estimator(index, estimator, &|cut| cut.cuts_off(point, least));
                }
            }
        }
    }

    fn add_tangents(&self, formulation: &Formulation, point: &[f64], rows: &mut dyn Rows) {
        for (index, term) in formulation.terms.iter().enumerate() {
            for side in Side::BOTH.into_iter().filter(|&side| term.locks.and(term.convex).has(side)) {
                let (context, integral) = (rows.context(), has_integral_operand(term, formulation));
                let indicator = indicator_of(term, &context);
                if let [Some(tangent), ..] = term.estimators(side, point, context.global, integral, indicator)
                {
                    rows.add_estimator(index, tangent, &|_| true);
                }
            }
        }
    }

    fn estimate(
        &self,
        index: usize,
        estimator: &Estimator,
        context: &mut Context,
        cut: &mut Cut,
    ) -> Option<f64> {
        let (formulation, term) = (context.formulation, &context.formulation.terms[index]);
        *context.work += 40 * term.cost();
        let exists = term.estimate(estimator, context.bounds, indicator_of(term, context), cut);
        exists.then(|| formulation.columns[term.result].unit)
    }

    fn dependencies(
        &self,
        formulation: &Formulation,
        index: usize,
        estimator: &Estimator,
    ) -> Option<[usize; MOST_COLUMNS]> {
        let term = &formulation.terms[index];
        let is_global = !matches!(estimator, Estimator::Facet(..)) && term.convex.has(estimator.side());
        (!is_global).then_some(match term.operation {
            Operation::Univariate(_, operand) => [operand.column; MOST_COLUMNS],
            Operation::Polynomial(_, column) => [column; MOST_COLUMNS],
            Operation::Product(a, b) | Operation::Power(a, b) | Operation::Homogeneous(_, a, b) => {
                [a, b, b, b]
            }
            Operation::Quotient(a, b) => [a, b, term.result, term.result],
        })
    }

    fn dual_column(&self, formulation: &Formulation, index: usize) -> Option<usize> {
        Some(formulation.terms[index].result)
    }

    fn measure(&self, measurement: &mut Measurement) {
        let Measurement { within, point, blamed, duals, .. } = *measurement;
        let (formulation, all) = (within.formulation, blamed.is_none());
        let terms = formulation.terms.iter().enumerate();
        for (index, term) in terms.filter(|(_, term)| blamed.is_none_or(|blamed| blamed[term.result])) {
            let miss = term.value(point) - point[term.result];
            let side = if miss > 0.0 { Side::Under } else { Side::Over };
            let size = if miss.is_finite() { miss.abs().min(LARGEST_SLOPE) } else { LARGE };
            let matters = term.locks.has(side) || (!miss.is_finite() && (all || term.locks.any()));
            if !matters
                || size
                    <= LEAST_DIFFERENCE
                        * point[term.result].abs().max(ROUGH_DISTANCE * formulation.columns[term.result].unit)
            {
                continue;
            }
            if term.convex.has(side) && !all {
                measurement.report_convex(size);
            } else if term.operands().chain([term.result]).any(|column| within.can_split(column)) {
                measurement.report_nonconvex(index, size, duals[term.result]);
                for column in term.operands() {
                    if let Some(at) = term.breakpoint(column, within.bounds) {
                        measurement.report_breakpoint(column, at);
                    }
                }
            }
        }
    }

    fn offer_candidates(&self, index: usize, score: f64, within: SearchBox, scores: &mut [f64]) {
        within.formulation.terms[index].share_among_operands(score, within, scores);
    }
}

impl Term {
    /// Wider operands get more. A step function, or a term with no operand to split, keeps the score.
    pub(crate) fn share_among_operands(&self, score: f64, within: SearchBox, scores: &mut [f64]) {
        let weight =
            |column: usize| if within.can_split(column) { within.relative_width(column).sqrt() } else { 0.0 };
        let widest = self.operands().map(weight).fold(0.0, f64::max);
        if widest == 0.0 || (self.is_step() && within.can_split(self.result)) {
            scores[self.result] += if within.can_split(self.result) { score } else { 0.0 };
        } else {
            self.operands().for_each(|column| scores[column] += score * weight(column) / widest);
        }
    }
}

fn has_integral_operand(term: &Term, formulation: &Formulation) -> bool {
    term.as_univariate().is_some_and(|(_, operand)| formulation.columns[operand.column].integral)
}

#[inline]
fn indicator_of(term: &Term, context: &Context) -> Option<Indicator> {
    *context.indicators.get(term.as_univariate()?.1.column)?
}
