//! Safe bounds and Farkas proofs, after Neumaier and Shcherbina (2004).
//!
//! Any multipliers `y` give `c'x >= y'sides + (c - A'y)'x`. Evaluating that with a running bound on
//! the rounding error makes it rigorous, however inaccurate the simplex method was. A wide box
//! magnifies the round-off in a basic column's coefficient, so where that hurts, the coefficients are
//! summed in twice the precision and the multipliers get a low-order correction.

use sleuth_model::sum::{PreciseSum, Sum};
use sleuth_model::tolerance::simplex::{
    FARKAS_REACH, MULTIPLIER_ERROR, NEGLIGIBLE_COST, NEGLIGIBLE_RESIDUAL,
};
use sleuth_model::tolerance::{ACCUMULATED_ROUNDING, NEGLIGIBLE, NOISE};

use crate::factor::Solve;
use crate::sparse::NONE;
use crate::{BasisStatus, FAR, Lp};

/// The most columns through which a tiny multiplier is traced back to a large one.
const CHAIN_VISITS: usize = 16;

/// The aggregated inequality behind a bound or an infeasibility.
///
/// Every `x` in the box that satisfies the rows has `c'x >= constant + entries * x`. After
/// [`Status::Infeasible`](crate::Status::Infeasible) the left side is zero instead, and no `x` in the
/// box meets the inequality.
#[derive(Clone, Default, Debug)]
pub struct Proof {
    /// Coefficients by column.
    pub entries: Vec<(usize, f64)>,
    /// The constant term; minus infinity if nothing is proven.
    pub constant: f64,
    /// The rows used. A positive multiplier uses the lower side and a negative one the upper side.
    pub multipliers: Vec<(usize, f64)>,
}

#[derive(Clone, Default)]
pub(crate) struct Certificate {
    proof: Proof,
    /// What `proof` shows, while it is current.
    bound: Option<f64>,
    /// The part of the bound's shortfall that is rounding error, which no pivot can recover.
    pub noise: f64,
    /// The coefficient of each column.
    sums: Vec<Sum>,
    /// The same in twice the precision, or nothing.
    precise: Vec<PreciseSum>,
}

/// What an aggregation sets out to prove.
#[derive(Clone, Copy)]
enum Claim {
    Bound,
    /// That the tableau row of this basic variable cannot be met.
    Infeasible {
        basic: usize,
        residual: f64,
    },
}

impl Certificate {
    pub fn forget(&mut self) {
        self.bound = None;
    }

    /// Records the proof `0 >= 1`, for bounds or a row's sides that cross.
    pub fn record_crossing(&mut self, row: Option<usize>) {
        self.proof.entries.clear();
        self.proof.constant = 1.0;
        self.proof.multipliers.clear();
        self.proof.multipliers.extend(row.into_iter().flat_map(|row| [(row, 1.0), (row, -1.0)]));
        self.bound = Some(f64::INFINITY);
    }
}

impl Lp {
    /// A lower bound on the optimum from the current multipliers, with rounding error accounted for.
    /// It is minus infinity if they prove none, and infinity after an infeasible solve.
    ///
    /// One tolerance is involved. On a column whose box is unbounded or wider than 1e9, a wrong-signed
    /// reduced cost counts as zero if it is below 1e-12 of the sums that make it up, or if it is below
    /// 1e-13, below 1e-9 over `|x|`, and within the multipliers' error.
    pub fn safe_bound(&mut self) -> f64 {
        match self.certificate.bound {
            Some(bound) => bound,
            None => self.keep_bound_from_duals(),
        }
    }

    /// The inequality behind [`Lp::safe_bound`], or behind the infeasibility just found.
    pub fn proof(&mut self) -> &Proof {
        self.safe_bound();
        &self.certificate.proof
    }

    fn keep_bound_from_duals(&mut self) -> f64 {
        let bound = self.bound_from_duals();
        self.keep_bound(bound);
        bound
    }

    /// Declares the latest proof, which showed `bound`, to be current.
    pub(crate) fn keep_bound(&mut self, bound: f64) {
        self.certificate.bound = Some(bound);
    }

    fn plain_bound(&mut self) -> f64 {
        let duals = &self.point.reduced[self.matrix.columns.len()..];
        let multipliers = &mut self.certificate.proof.multipliers;
        multipliers.clear();
        multipliers.extend(duals.iter().copied().enumerate().filter(|entry| entry.1 != 0.0));
        self.work += duals.len() as u64 / 2;
        self.evaluate(Claim::Bound)
    }

    pub(crate) fn bound_from_duals(&mut self) -> f64 {
        let plain = self.plain_bound();
        if self.certificate.noise <= NOISE * plain.abs().max(1.0) && plain.is_finite() {
            return plain;
        }
        match self.evaluate_precisely(Claim::Bound) {
            Some(precise) if precise >= plain => precise,
            Some(_) => self.plain_bound(),
            None => plain,
        }
    }

    /// Whether `direction` times `vectors.multipliers`, the row of `basic`, is a Farkas ray. If so, it
    /// becomes the proof. The factors forget their remembered row.
    pub(crate) fn multipliers_prove_infeasible(
        &mut self,
        basic: usize,
        direction: f64,
        last_resort: bool,
    ) -> bool {
        let multipliers = &mut self.certificate.proof.multipliers;
        multipliers.clear();
        multipliers.extend(self.vectors.multipliers.iter().map(|&(row, y)| (row, direction * y)));
        // Once the row has no true pivot left, only round-off can be in the way.
        let residual = if last_resort { ACCUMULATED_ROUNDING } else { NEGLIGIBLE_RESIDUAL };
        let claim = Claim::Infeasible { basic, residual };
        let proven =
            self.evaluate(claim) > 0.0 || self.evaluate_precisely(claim).is_some_and(|least| least > 0.0);
        self.certificate.bound = proven.then_some(f64::INFINITY);
        proven
    }

    /// The side of a row that a multiplier uses, unless it is missing or remote.
    fn side_for(&self, row: usize, multiplier: f64) -> Option<f64> {
        let (lower, upper) = self.sides(row);
        let (side, active) =
            if multiplier > 0.0 { (lower, BasisStatus::Lower) } else { (upper, BasisStatus::Upper) };
        let status = self.row_status(row);
        let remote = upper - lower > FAR && status != active && status != BasisStatus::Basic;
        (!remote && (multiplier * side).is_finite()).then_some(side)
    }

    fn start_sums(&mut self, claim: Claim) {
        let sums = &mut self.certificate.sums;
        sums.clear();
        match claim {
            Claim::Bound => sums.extend(self.true_cost.iter().map(|&cost| Sum::exact(cost))),
            Claim::Infeasible { .. } => sums.resize(self.true_cost.len(), Sum::default()),
        }
        self.certificate.precise.clear();
    }

    #[inline]
    fn subtract_row(&mut self, row: usize, multiplier: f64) {
        for &(column, a) in &self.matrix.rows[row] {
            self.certificate.sums[column].add(-multiplier * a);
        }
        self.work += self.matrix.rows[row].len() as u64;
    }

    /// Builds the proof from its multipliers, dropping the unusable ones, and returns the least value
    /// of its right side over the box.
    fn evaluate(&mut self, claim: Claim) -> f64 {
        self.start_sums(claim);
        let mut multipliers = std::mem::take(&mut self.certificate.proof.multipliers);
        let mut constant = Sum::default();
        multipliers.retain(|&(row, multiplier)| {
            let Some(side) = self.side_for(row, multiplier) else { return false };
            constant.add(multiplier * side);
            self.subtract_row(row, multiplier);
            true
        });
        self.certificate.proof.multipliers = multipliers;
        self.finish_proof(claim, constant)
    }

    /// Repeats [`Lp::evaluate`] in higher precision, with corrections that cancel the basic columns'
    /// coefficients. None without current factors.
    fn evaluate_precisely(&mut self, claim: Claim) -> Option<f64> {
        if !self.factor.valid || !self.replaced_rows.is_empty() {
            return None;
        }
        self.start_sums(claim);
        let Certificate { proof, sums, precise, .. } = &mut self.certificate;
        precise.extend(sums.iter().map(|sum| PreciseSum::exact(sum.value)));
        for &(row, multiplier) in &proof.multipliers {
            self.matrix.rows[row].iter().for_each(|&(column, a)| precise[column].add_product(-multiplier, a));
            self.work += 4 * self.matrix.rows[row].len() as u64;
        }
        for (column, sum) in sums.iter_mut().enumerate() {
            *sum = precise[column].round();
            let slot = self.factor.slot_of_column[column];
            if slot != NONE
                && sum.value != 0.0
                && !matches!(claim, Claim::Infeasible { basic, .. } if basic == column)
            {
                self.factor.load(slot, sum.value * self.unit[column]);
            }
        }
        // Corrections are the true multipliers' low-order parts, so they share their sides.
        let mut corrections = std::mem::take(&mut self.vectors.sum);
        corrections.resize(self.variables());
        let row_units = &self.unit[self.matrix.columns.len()..];
        self.factor.solve(Solve::Duals, 0.0);
        self.factor.solution.iter().for_each(|&(row, scaled)| corrections.add(row, scaled / row_units[row]));
        let mut multipliers = std::mem::take(&mut self.certificate.proof.multipliers);
        let mut constant = Sum::default();
        multipliers.retain_mut(|entry| {
            let (row, multiplier) = *entry;
            let side = self.side_for(row, multiplier).unwrap_or(f64::NAN);
            let correction = std::mem::take(&mut corrections.values[row]);
            let correction = if correction / multiplier > -1.0 { correction } else { -multiplier };
            constant.add(multiplier * side + correction * side);
            constant.rounded += (multiplier * side).abs() + (correction * side).abs();
            self.subtract_row(row, correction);
            entry.1 += correction;
            entry.1 != 0.0
        });
        corrections.drain(|row, correction| {
            if let Some(side) = self.side_for(row, correction) {
                constant.add(correction * side);
                self.subtract_row(row, correction);
                multipliers.push((row, correction));
            }
        });
        self.vectors.sum = corrections;
        self.certificate.proof.multipliers = multipliers;
        Some(self.finish_proof(claim, constant))
    }

    /// Whether multipliers that are no rounding error give a column its reduced cost, without cancelling.
    fn is_true_cost(&self, column: usize, ray_size: f64) -> bool {
        let mut visits = if self.is_basic(column) { 0 } else { CHAIN_VISITS };
        self.sound_terms_give(self.certificate.sums[column].value, column, NONE, ray_size, &mut visits)
    }

    /// Whether a column's cost and sound multipliers, but for that of `skipped`, add up to about `value`.
    /// A tiny multiplier is sound if it balances such a sum in a basic column.
    fn sound_terms_give(
        &self,
        value: f64,
        column: usize,
        skipped: usize,
        ray_size: f64,
        visits: &mut usize,
    ) -> bool {
        let (mut sum, mut size) = (self.true_cost[column], self.true_cost[column].abs());
        for &(row, a) in self.matrix.columns[column].iter().filter(|entry| entry.0 != skipped) {
            let slack = self.columns() + row;
            let multiplier = self.point.reduced[slack];
            let is_large = multiplier.abs() * self.unit[slack] > 10.0 * MULTIPLIER_ERROR * ray_size;
            let mut others =
                self.matrix.rows[row].iter().filter(|entry| entry.0 != column && self.is_basic(entry.0));
            let mut is_balanced = || {
                while *visits > 0
                    && let Some(&(other, b)) = others.next()
                {
                    *visits -= 1;
                    if self.sound_terms_give(multiplier * b, other, row, ray_size, visits) {
                        return true;
                    }
                }
                false
            };
            if is_large || (multiplier != 0.0 && is_balanced()) {
                (sum, size) = (sum - multiplier * a, size + (multiplier * a).abs());
            }
        }
        sum.abs() > 0.5 * size && (sum - value).abs() < 0.5 * sum.abs()
    }

    /// Whether a wide column's coefficient counts as zero. `ray_size` is the largest scaled multiplier.
    fn is_negligible(&self, claim: Claim, column: usize, ray_size: f64) -> bool {
        let sum = self.certificate.sums[column];
        let terms = self.certificate.precise.get(column).map_or(sum.rounded, |precise| precise.high.rounded);
        let absolute = match claim {
            Claim::Bound if sum.value.abs() > NEGLIGIBLE_COST || self.is_true_cost(column, ray_size) => 0.0,
            Claim::Bound => {
                let tight =
                    self.matrix.columns[column].iter().filter(|e| !self.is_basic(self.columns() + e.0));
                let reach: f64 = tight.map(|&(row, a)| a.abs() / self.unit[self.columns() + row]).sum();
                (MULTIPLIER_ERROR * ray_size * reach).min(NOISE / self.point.value[column].abs().max(1.0))
            }
            Claim::Infeasible { residual, .. } if self.is_basic(column) => {
                residual * ray_size / self.unit[column]
            }
            Claim::Infeasible { .. } => 0.0,
        };
        sum.value.abs() <= absolute.max(NEGLIGIBLE * terms)
    }

    /// Turns `sums` and `y'sides` into the proof, and returns its least value over the box.
    fn finish_proof(&mut self, claim: Claim, mut constant: Sum) -> f64 {
        let scaled = |&(row, y): &(usize, f64)| y.abs() * self.unit[self.columns() + row];
        let ray_size = self.certificate.proof.multipliers.iter().map(scaled).fold(0.0, f64::max);
        let mut entries = std::mem::take(&mut self.certificate.proof.entries);
        entries.clear();
        let (mut least, mut noise) = (Sum::default(), 0.0);
        for (column, &cell) in self.certificate.sums.iter().enumerate() {
            let (sum, error) = (cell.value, cell.error());
            if sum == 0.0 && cell.rounded == 0.0 {
                continue;
            }
            let (lower, upper) = (self.lower[column], self.upper[column]);
            // Rounding the coefficient down is valid above a lower bound, and up below an upper bound,
            // at a price proportional to that bound.
            let down = if sum.abs() > error { sum > 0.0 } else { lower.abs() <= upper.abs() };
            let down = if (if down { lower } else { upper }).is_finite() { down } else { !down };
            let (coefficient, anchor) = if down { (sum - error, lower) } else { (sum + error, upper) };
            let price = if error > 0.0 { 2.0 * error * anchor.abs() } else { 0.0 };
            let bound = if coefficient > 0.0 { lower } else { upper };
            let term = if coefficient == 0.0 { 0.0 } else { coefficient * bound };
            if upper - lower > FAR && self.is_negligible(claim, column, ray_size) {
                // The term is dropped, but never so that the current point would gain from it.
                let current = (sum * self.point.value[column].max(lower).min(upper)).min(0.0);
                if !(term - price >= current) {
                    constant.add(current);
                    if matches!(claim, Claim::Infeasible { .. }) {
                        constant.add(-sum.abs() * FARKAS_REACH * self.point.value[column].abs().max(1.0));
                    }
                    continue;
                }
            }
            constant.add(-price);
            least.add(term);
            noise += 3.0 * error * bound.abs().min(FAR) + price;
            if coefficient != 0.0 {
                entries.push((column, coefficient));
            }
        }
        self.work += (self.columns() + 3 * entries.len()) as u64;
        let certificate = &mut self.certificate;
        certificate.noise = noise + constant.error() + least.error();
        certificate.proof.entries = entries;
        certificate.proof.constant = constant.at_least();
        if certificate.proof.constant != 0.0 {
            least.add(certificate.proof.constant);
        }
        least.at_least()
    }
}
