//! Finding and selecting the rows that cut off an LP point.

use sleuth_relax::{Cut, Estimator, Operation, Side};

use super::Relaxation;
use super::pool::Source;
use crate::domain::Domain;

/// Gradient cuts may have coefficients this many times apart.
const GRADIENT_RANGE: f64 = 1e9;
/// The same for separators' cuts, which the search can do without.
const CUT_RANGE: f64 = 1e6;
const FACET_WORK: u64 = 3000;
const LEAST_EFFICACY: f64 = 1e-4;
const MOST_PARALLEL: f64 = 0.7;
/// A stored cut returns to the LP only if it is this deep, since it costs another solve.
const STORED_EFFICACY: f64 = 0.05;
/// A stored cut is forgotten after this many checks in a row that it passes.
const STORED_AGE: u32 = 300;

/// The separators' cuts of one round, each with its efficacy and its separator.
#[derive(Default)]
pub(crate) struct Offers(Vec<(f64, Cut, usize)>);

impl Offers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Keeps `cut` if it is fit for the LP and cuts off `point`.
    pub fn offer(
        &mut self,
        mut cut: Cut,
        point: &[f64],
        domain: &mut Domain,
        separator: (usize, &str),
    ) -> bool {
        domain.debug.iter_mut().for_each(|debug| debug.cut(&cut, true, separator.1));
        let global = domain.global();
        for (column, weight) in cut.entries.iter_mut().filter(|entry| global[entry.0].is_point()) {
            cut.upper =
                sleuth_model::round::add_up(cut.upper, (global[*column] * -std::mem::take(weight)).upper);
        }
        let fit = cut.tidy(global, CUT_RANGE);
        let (smallest, largest) = (cut.entries.iter()).fold((f64::INFINITY, 0.0f64), |(low, high), entry| {
            (low.min(entry.1.abs()), high.max(entry.1.abs()))
        });
        let efficacy = cut.excess(point) / cut.norm();
        let kept = fit
            && efficacy > LEAST_EFFICACY
            && efficacy.is_finite()
            && largest <= 10.0 * CUT_RANGE * smallest;
        if kept {
            self.0.push((efficacy, cut, separator.0));
        }
        kept
    }
}

impl Relaxation<'_> {
    /// Adds the estimators to begin with. Those of products wait until they are violated if `lazy`.
    pub fn add_first_estimators(&mut self, domain: &mut Domain, lazy: bool) {
        self.sync(domain);
        let formulation = self.formulation;
        for (index, term) in formulation.terms.iter().enumerate() {
            if lazy
                && matches!(term.operation, Operation::Product(..))
                && domain.bounds()[term.result].is_bounded()
            {
                continue;
            }
            for side in Side::BOTH.into_iter().filter(|&side| term.locks.has(side)) {
                for estimator in
                    term.first_estimators(side, domain.bounds(), self.has_integral_operand(index))
                {
                    if self.estimate(index, estimator, domain) {
                        self.add_estimator(index, estimator);
                    }
                }
            }
        }
        let mut cut = Cut::default();
        for cone in &formulation.cones {
            cone.first_tangents(&mut cut, |cut| _ = self.add_gradient_cut(cut, None, domain));
        }
    }

    /// Adds estimators and gradient cuts that `point` violates by more than `tolerance`, relative
    /// to the size of the term. Returns their number.
    pub fn separate(&mut self, point: &[f64], tolerance: f64, domain: &mut Domain) -> usize {
        self.sync(domain);
        let (formulation, rows) = (self.formulation, self.lp.rows());
        self.own_work += 6 * formulation.terms.len() as u64;
        for (index, term) in formulation.terms.iter().enumerate().filter(|(_, term)| term.locks.any()) {
            let (result, indicator) = (point[term.result], self.indicators[index]);
            let miss = (term.value(point) - result) / formulation.columns[term.result].unit;
            let least = tolerance * result.abs().clamp(1.0, 1e3);
            for side in Side::BOTH {
                if !term.locks.has(side) || (side.sign() * miss <= least && indicator.is_none()) {
                    continue;
                }
                let estimators = term.estimators(
                    side,
                    point,
                    domain.bounds(),
                    self.has_integral_operand(index),
                    indicator,
                );
                for estimator in estimators.into_iter().flatten() {
                    if self.estimate(index, estimator, domain)
                        && self.cut.excess(point) > least.max(noise(&self.cut))
                    {
                        self.add_estimator(index, estimator);
                    }
                }
            }
        }
        self.add_tangent_planes(point, Some(tolerance), domain);
        self.add_envelope_facets(point, tolerance.max(1e-4), domain);
        self.lp.rows() - rows
    }

    fn add_envelope_facets(&mut self, point: &[f64], tolerance: f64, domain: &mut Domain) {
        for (index, envelope) in self.formulation.envelopes.iter().enumerate() {
            self.own_work += 10;
            let Some(side) = envelope.violated_side(point, tolerance, &mut self.scratch) else { continue };
            // A facet takes a small LP, so each search gives them only a share of its work.
            if 4 * self.envelope_work > self.work() + 4_000_000 {
                return;
            }
            self.envelope_work += FACET_WORK;
            self.own_work += FACET_WORK;
            if let Some(slopes) =
                envelope.facet(side, point, domain.bounds(), &mut self.corner, &mut self.scratch)
                && self.estimate_envelope(index, side, &slopes, domain)
                && self.cut.excess(point) > tolerance * self.cut.norm()
            {
                let key = self.pool.insert(Source::Envelope(index as u32, side, Box::new(slopes)));
                self.activate(key);
            }
        }
    }

    /// Adds the tangents at a lifted point, such as the optimum of an NLP, to all convex parts.
    pub fn add_tangents(&mut self, point: &[f64], domain: &mut Domain) {
        self.sync(domain);
        for (index, term) in self.formulation.terms.iter().enumerate() {
            for side in Side::BOTH.into_iter().filter(|&side| term.locks.has(side) && term.convex.has(side)) {
                let estimators = term.estimators(
                    side,
                    point,
                    domain.global(),
                    self.has_integral_operand(index),
                    self.indicators[index],
                );
                if let Some(estimator) =
                    estimators[0].filter(|&estimator| self.estimate(index, estimator, domain))
                {
                    self.add_estimator(index, estimator);
                }
            }
        }
        self.add_tangent_planes(point, None, domain);
    }

    /// Adds tangent planes to cones and convex expressions: all of them, or those violated beyond a `tolerance`.
    fn add_tangent_planes(&mut self, point: &[f64], tolerance: Option<f64>, domain: &mut Domain) {
        let (formulation, mut cut) = (self.formulation, Cut::default());
        let (violated, least) =
            (tolerance.map(|tolerance| (point, tolerance)), tolerance.unwrap_or(f64::NEG_INFINITY));
        for cone in &formulation.cones {
            self.own_work += 20;
            if cone.violation(point) > least {
                cone.tangents(point, &mut cut, |cut| _ = self.add_gradient_cut(cut, violated, domain));
            }
        }
        let mut touching =
            if formulation.convex_expressions.is_empty() { Vec::new() } else { point.to_vec() };
        for convex_expression in &formulation.convex_expressions {
            self.own_work += 50 * convex_expression.columns().len() as u64;
            if convex_expression.violation(point, &mut self.scratch) > least
                && convex_expression.tangent(&mut touching, &formulation.bounds, &mut self.scratch, &mut cut)
            {
                self.add_gradient_cut(&mut cut, violated, domain);
            }
        }
    }

    fn add_gradient_cut(
        &mut self,
        cut: &mut Cut,
        violated: Option<(&[f64], f64)>,
        domain: &mut Domain,
    ) -> bool {
        self.own_work += 10 * cut.entries.len() as u64;
        let fit = cut.tidy(domain.global(), GRADIENT_RANGE) && !cut.entries.is_empty();
        if !fit
            || violated
                .is_some_and(|(point, tolerance)| cut.excess(point) <= (0.1 * tolerance).max(noise(cut)))
        {
            return false;
        }
        domain.debug.iter_mut().for_each(|debug| debug.cut(cut, true, "gradient cut"));
        self.cut.clone_from(cut);
        let key = self.pool.insert(Source::Cut(Box::new(cut.clone())));
        self.activate(key)
    }

    fn add_estimator(&mut self, term: usize, estimator: Estimator) {
        let key = self.pool.insert(Source::Estimator(term as u32, estimator));
        self.activate(key);
    }

    fn has_integral_operand(&self, term: usize) -> bool {
        self.formulation.columns[self.formulation.terms[term].dependencies()[0]].integral
    }

    /// Adds the row `objective <= upper`, for LPs with another objective. It must be the LP's last
    /// row until [`Relaxation::remove_cutoff_row`].
    pub fn add_cutoff_row(&mut self, upper: f64) {
        self.lp.add_row(&self.formulation.objective, f64::NEG_INFINITY, upper);
    }

    pub fn remove_cutoff_row(&mut self) {
        let rows = self.model_rows + self.active.len();
        self.lp.retain_rows(&(0..self.lp.rows()).map(|row| row < rows).collect::<Vec<_>>());
    }

    /// Brings back up to `most` of the separators' earlier cuts that `point` violates.
    pub fn separate_stored(&mut self, point: &[f64], most: usize, domain: &mut Domain) -> usize {
        let (mut violated, mut stored) = (Vec::new(), std::mem::take(&mut self.pool.stored));
        stored.retain_mut(|(key, norm, age)| {
            let Some(cut) = self.pool.idle_cut(*key) else { return true };
            self.own_work += cut.entries.len() as u64;
            let efficacy = cut.excess(point) / *norm;
            *age = if efficacy > STORED_EFFICACY { 0 } else { *age + 1 };
            violated.extend((*age == 0).then_some((efficacy, *key)));
            *age < STORED_AGE
        });
        self.pool.stored = stored;
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        violated.iter().take(most).filter(|&&(_, key)| self.state(key, domain) && self.activate(key)).count()
    }

    /// Adds up to `most` of the offers, the deepest first and none nearly parallel to an earlier
    /// one. Returns the separator of each.
    pub fn add_offers(&mut self, Offers(mut offers): Offers, most: usize) -> Vec<usize> {
        // Dense cuts slow every later LP.
        let columns = self.synced.len() as f64;
        let score = |offer: &(f64, Cut, usize)| {
            offer.0 / (1.0 + offer.1.entries.len() as f64 / (6.0 + 0.03 * columns))
        };
        offers.sort_by(|a, b| score(b).total_cmp(&score(a)));
        let mut room = 300 + 3 * self.synced.len();
        // Per column, the chosen cuts' normalised coefficients.
        let mut chosen_entries: Vec<Vec<(usize, f64)>> = vec![Vec::new(); self.synced.len()];
        let (mut separators, mut cosines) = (Vec::new(), Vec::new());
        for (_, cut, separator) in offers {
            if separators.len() >= most || room == 0 {
                break;
            }
            let norm = cut.norm();
            cosines.clear();
            cosines.resize(separators.len(), 0.0);
            for &(column, weight) in &cut.entries {
                self.own_work += 1 + chosen_entries[column].len() as u64;
                chosen_entries[column]
                    .iter()
                    .for_each(|&(other, value)| cosines[other] += value * weight / norm);
            }
            if cosines.iter().any(|&cosine| cosine > MOST_PARALLEL) {
                continue;
            }
            cut.entries
                .iter()
                .for_each(|&(j, weight)| chosen_entries[j].push((separators.len(), weight / norm)));
            room = room.saturating_sub(cut.entries.len());
            separators.push(separator);
            self.cut.clone_from(&cut);
            let key = self.pool.insert(Source::Cut(Box::new(cut)));
            self.pool.stored.push((key, norm, 0));
            self.activate(key);
        }
        separators
    }
}

/// A violation that the LP's tightest tolerance would let pass.
fn noise(cut: &Cut) -> f64 {
    2e-10 * cut.upper.abs().max(1.0)
}
