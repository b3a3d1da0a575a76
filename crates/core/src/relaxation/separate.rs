//! Finding and selecting the rows that cut off an LP point.

use sleuth_model::tolerance::CLEAR_DISTANCE;
use sleuth_relax::handler::{Context, Rows};
use sleuth_relax::{Cut, Estimator, Formulation, Handler, Structure};

use super::Relaxation;
use super::pool::Source;
use crate::domain::Domain;

/// The handlers' cuts may have coefficients this many times apart.
const GRADIENT_RANGE: f64 = 1e9;
/// The same for separators' cuts, which the search can do without.
const CUT_RANGE: f64 = 1e6;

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
        domain.trace.note(|trace| trace.cut(&cut, true, separator.1));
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
            && efficacy > CLEAR_DISTANCE
            && efficacy.is_finite()
            && largest <= 10.0 * CUT_RANGE * smallest;
        if kept {
            self.0.push((efficacy, cut, separator.0));
        }
        kept
    }
}

/// The LP, as the handler at one place adds rows to it.
struct HandlerRows<'a, 'f, 'd> {
    relaxation: &'a mut Relaxation<'f>,
    domain: &'a mut Domain<'d>,
    handler: usize,
}

impl Rows for HandlerRows<'_, '_, '_> {
    fn context(&mut self) -> Context<'_> {
        self.relaxation.workspace.context(self.domain)
    }

    fn afford(&mut self, work: u64) -> bool {
        let relaxation = &mut *self.relaxation;
        let affordable = 4 * relaxation.costly_work <= relaxation.work() + 4_000_000;
        if affordable {
            relaxation.costly_work += work;
            relaxation.own_work += work;
        }
        affordable
    }

    fn add_estimator(&mut self, index: usize, estimator: Estimator, wanted: &dyn Fn(&Cut) -> bool) {
        let (relaxation, structure) = (&mut *self.relaxation, Structure::new(self.handler, index));
        if relaxation.workspace.estimate(structure, &estimator, self.domain, &mut relaxation.cut)
            && wanted(&relaxation.cut)
        {
            let key = relaxation.pool.insert(Source::Estimator(structure, estimator));
            relaxation.activate(key);
        }
    }

    fn add_cut(&mut self, cut: &mut Cut, wanted: &dyn Fn(&Cut) -> bool) {
        let (relaxation, domain) = (&mut *self.relaxation, &mut *self.domain);
        relaxation.own_work += 10 * cut.entries.len() as u64;
        if !(cut.tidy(domain.global(), GRADIENT_RANGE) && !cut.entries.is_empty() && wanted(cut)) {
            return;
        }
        let origin = relaxation.formulation.handlers()[self.handler].name();
        domain.trace.note(|trace| trace.cut(cut, true, origin));
        relaxation.cut.clone_from(cut);
        let key = relaxation.pool.insert(Source::Cut(Box::new(cut.clone())));
        relaxation.activate(key);
    }
}

impl Relaxation<'_> {
    /// Lets each handler `add` rows in the domain's box. Returns their number.
    fn add_rows(
        &mut self,
        domain: &mut Domain,
        add: impl Fn(&dyn Handler, &Formulation, &mut dyn Rows),
    ) -> usize {
        self.sync(domain);
        let (formulation, before) = (self.formulation, self.lp.rows());
        for (place, handler) in formulation.handlers().iter().enumerate() {
            add(&**handler, formulation, &mut HandlerRows { relaxation: self, domain, handler: place });
        }
        self.lp.rows() - before
    }

    /// Adds the estimators to begin with. If `lazy`, those that can wait until they are violated do.
    pub fn add_first_estimators(&mut self, domain: &mut Domain, lazy: bool) {
        self.add_rows(domain, |handler, formulation, rows| handler.add_first_rows(formulation, lazy, rows));
    }

    /// Adds estimators and cuts that `point` violates by more than `tolerance`, relative to the size
    /// of their structure. Returns their number.
    pub fn separate(&mut self, point: &[f64], tolerance: f64, domain: &mut Domain) -> usize {
        self.add_rows(domain, |handler, formulation, rows| {
            handler.separate(formulation, point, tolerance, rows)
        })
    }

    /// Adds the tangents at a lifted point, such as the optimum of an NLP, to all convex parts.
    pub fn add_tangents(&mut self, point: &[f64], domain: &mut Domain) {
        self.add_rows(domain, |handler, formulation, rows| handler.add_tangents(formulation, point, rows));
    }

    /// Adds the row `objective <= upper`, for LPs with another objective. It must be the LP's last
    /// row until [`Relaxation::remove_cutoff_row`].
    pub fn add_cutoff_row(&mut self, upper: f64) {
        self.debug_check_positions();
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
