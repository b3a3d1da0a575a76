//! Substitution of variables by means of linear equations.

use sleuth_model::Interval;
use sleuth_model::propagation::Activity;
use sleuth_model::sum::merge;
use sleuth_model::tolerance::{CROSSING, TINY_COEFFICIENT};

use crate::postsolve::Step;
use crate::state::{Affine, Outcome, State, is_integral, is_multiple, quotient};

/// The most by which one substitution may scale a variable, up or down.
const MAX_FACTOR: f64 = 1e3;
/// The same for a chain of them.
const MAX_SPREAD: f64 = 1e4;
/// The most by which solving a longer equation for a variable may scale its terms up.
const MAX_MULTIPLIER: f64 = 100.0;

impl State<'_> {
    /// Replaces one variable of each equation in two variables by the other, in expressions too.
    pub fn aggregate_doubletons(&mut self) -> Outcome {
        for i in 1..self.rows.len() {
            let row = &self.rows[i];
            let (&[(j, a), (k, b)], true) = (&row.linear[..], row.is_linear_equation()) else { continue };
            let side = row.sides.lower;
            let (x, y) = (self.resolve(j), self.resolve(k));
            let side = merge(merge(side, -a * x.offset), -b * y.offset);
            let mut pair = [(x.variable, a * x.factor), (y.variable, b * y.factor)];
            if x.variable == y.variable
                || a.abs().max(b.abs()) < TINY_COEFFICIENT
                || !pair.iter().all(|term| self.is_active(term.0))
            {
                continue;
            }
            // Expressions stay as they were written if the linear variable goes.
            let rank = |(j, a): (usize, f64)| {
                let column = &self.columns[j];
                (column.integer, !column.nonlinear.is_empty(), -a.abs(), column.linear.len())
            };
            if rank(pair[1]) < rank(pair[0]) {
                pair.swap(0, 1);
            }
            for [(j, a), (k, b)] in [pair, [pair[1], pair[0]]] {
                let stays_integral = !self.columns[j].integer || (is_multiple(b, a) && is_multiple(side, a));
                if stays_integral
                    && self.replace(j, Affine { variable: k, factor: -b / a, offset: side / a + 0.0 })
                {
                    self.remove_row(i);
                    self.count("doubleton equations");
                    break;
                }
            }
        }
        self.work += self.rows.len() as u64;
        Ok(())
    }

    /// Replaces the active variable `j` by `image`, if that is stable and keeps `j` integral where it must be.
    pub fn replace(&mut self, j: usize, mut image: Affine) -> bool {
        let k = image.variable;
        if self.columns[j].integer {
            if !(self.columns[k].integer && is_integral(image.factor) && is_integral(image.offset)) {
                return false;
            }
            (image.factor, image.offset) = (image.factor.round(), image.offset.round());
        }
        let exact = self.columns[j].integer || (image.factor.abs() == 1.0 && image.offset == 0.0);
        if self.columns[j].fragile && !exact {
            return false;
        }
        let scale = image.factor.abs().max(1.0 / image.factor.abs());
        let spread = self.columns[j].spread.max(1.0) * scale;
        if !(scale <= MAX_FACTOR && spread <= MAX_SPREAD && image.offset.abs() <= MAX_FACTOR * MAX_FACTOR) {
            return false;
        }
        let own = self.bounds[j];
        let shifted = Interval::new(merge(own.lower, -image.offset), merge(own.upper, -image.offset));
        let mut implied = quotient(shifted, image.factor);
        if self.columns[k].integer {
            implied = implied.integers(CROSSING / image.factor.abs().max(1.0));
        }
        let bounds = self.bounds[k].intersect(implied);
        if bounds.is_empty() {
            return false;
        }
        self.set_bounds(k, bounds);
        self.steps.push(Step::affine(j, image, own));
        let column = &mut self.columns[j];
        (column.eliminated, column.replacement) = (true, Some(image));
        let (priority, nonlinear) = (column.priority, std::mem::take(&mut column.nonlinear));
        self.stale = true;
        self.stale_graph |= !nonlinear.is_empty();
        let fragile = self.columns[j].fragile;
        let heir = &mut self.columns[k];
        heir.fragile |= fragile;
        (heir.priority, heir.spread) = (heir.priority.max(priority), heir.spread.max(spread));
        if heir.nonlinear.is_empty() {
            heir.nonlinear = nonlinear;
        }
        true
    }

    /// Substitutes linear continuous variables whose bounds the rows imply, where that adds no nonzeros.
    pub fn aggregate_free_variables(&mut self) -> Outcome {
        // The lists and activities of a row that has changed are out of date until the next refresh.
        let mut changed = vec![false; self.rows.len()];
        let mut activities: Vec<Option<Activity>> = vec![None; self.rows.len()];
        for i in 1..self.rows.len() {
            if changed[i] || !self.rows[i].is_linear_equation() {
                continue;
            }
            let (length, largest) = (self.rows[i].linear.len(), self.rows[i].largest_coefficient());
            let is_pivot = |&(j, a): &(usize, f64)| {
                let entries = &self.columns[j].linear;
                let fits = |&(k, b): &(usize, f64)| !changed[k] && b.abs() <= MAX_MULTIPLIER * a.abs();
                self.is_linear_continuous(j)
                    && (entries.len() - 1) * (length - 1) < length + entries.len()
                    && largest <= MAX_MULTIPLIER * a.abs()
                    && entries.iter().all(fits)
            };
            let mut pivots: Vec<_> = self.rows[i].linear.iter().copied().filter(is_pivot).collect();
            pivots.sort_by_key(|pivot| self.columns[pivot.0].linear.len());
            self.work += length as u64;
            let Some((j, a)) =
                pivots.into_iter().find(|pivot| self.is_implied_free(pivot.0, i, &mut activities))
            else {
                continue;
            };
            self.record_solve(j, i);
            self.move_cost(j, a, i);
            self.columns[j].eliminated = true;
            let (side, mut terms) = (self.rows[i].sides.lower, std::mem::take(&mut self.rows[i].linear));
            terms.retain(|term| term.0 != j);
            for (k, b) in std::mem::take(&mut self.columns[j].linear) {
                changed[k] = true;
                let row = &mut self.rows[k];
                self.work += row.size() + length as u64;
                row.linear.retain(|term| term.0 != j);
                row.linear.extend(terms.iter().map(|&(l, c)| (l, -b / a * c)));
                self.merge_row_terms(k);
                self.rows[k].absorb(b / a * side);
            }
            self.remove_row(i);
            self.count("aggregated variables");
        }
        Ok(())
    }

    /// Whether the rows keep `j` within its bounds, once it is computed from `equation`.
    fn is_implied_free(&mut self, j: usize, equation: usize, activities: &mut [Option<Activity>]) -> bool {
        let mut free = [false; 2];
        for at in 0..self.columns[j].linear.len() {
            let (i, a) = self.columns[j].linear[at];
            // A small coefficient would turn a slight miss of the row into a large one of the bound.
            if i == equation || a.abs() >= 0.1 {
                let activity = *activities[i].get_or_insert_with(|| self.row_range(i).activity);
                let implied = self.implied_bounds(j, a, &activity, self.rows[i].sides);
                free = [free[0] || implied[0], free[1] || implied[1]];
            }
        }
        free == [true; 2]
    }
}
