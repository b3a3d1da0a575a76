//! The barrier parameter: Mehrotra's probing while the optimality error falls, and the monotone
//! rule otherwise (Nocedal, Waechter and Waltz, 2009).

use sleuth_model::tolerance::NOISE;

use super::kkt::Kkt;
use super::newton::Purpose;
use super::phase::Phase;
use super::scaled::Scaled;
use crate::ldl::largest;
use crate::meter::Meter;

/// The greatest share of the distance to a bound that a step covers.
const LONGEST_STEP: f64 = 1.0 - 1e-8;
/// The limits of the least barrier parameter.
const LAST_PARAMETER: [f64; 2] = [1e-16, 1e-10];
/// The least factors on the softness, and on the parameter in one step.
const MOST_HARDENING: f64 = 1e-3;
const FASTEST_DECREASE: f64 = 1e-6;
/// A barrier problem is solved when its error is this multiple of the parameter.
const SOLVED: f64 = 10.0;

/// How many of the latest errors an adaptive step may be compared with.
const MEMORY: usize = 4;
/// An adaptive parameter falls no further below the primal and dual errors than this factor.
const SAFEGUARD: f64 = 0.03;
/// Rows become soft once a multiplier is this large.
const SOFTENING_MULTIPLIER: f64 = 1e3;
/// The softness of rows for each unit of the parameter.
const SOFTNESS: f64 = 1e-4;

pub(super) struct Barrier {
    pub mu: f64,
    /// Each row may be relaxed by `e` at the cost `e^2 / (2 softness)`. Since this shrinks with `mu`,
    /// multipliers stay bounded on problems that have no interior.
    pub softness: f64,
    /// The parameter is chosen anew for each step.
    pub adaptive: bool,
    /// The last step was too small to matter, so the barrier problem counts as solved.
    pub exhausted: bool,
    may_adapt: bool,
    smallest: f64,
    largest: f64,
    errors: Vec<f64>,
}

impl Barrier {
    pub fn new(mu: f64, may_adapt: bool) -> Self {
        Self {
            mu,
            softness: 0.0,
            adaptive: may_adapt,
            exhausted: false,
            may_adapt,
            smallest: 0.0,
            largest: 0.0,
            errors: Vec::new(),
        }
    }

    /// The share of the distance to a bound that a step may cover.
    pub fn fraction(&self) -> f64 {
        (1.0 - self.mu).clamp(0.99, LONGEST_STEP)
    }

    /// Forgets the errors of earlier iterates.
    pub fn restart(&mut self) {
        self.errors.clear();
    }
}

impl Phase {
    fn mean_product(&self) -> f64 {
        self.errors.gap / self.gaps.len().max(1) as f64
    }

    /// Chooses between the two rules, and applies the monotone one.
    pub fn update_barrier(&mut self, problem: &Scaled) {
        let objective_size = self.point.cost.abs().max(problem.objective_scale);
        self.barrier.smallest = (NOISE * objective_size / self.gaps.len().max(1) as f64)
            .clamp(LAST_PARAMETER[0], LAST_PARAMETER[1]);
        if self.barrier.largest == 0.0 {
            self.barrier.largest = (1e3 * self.mean_product()).max(self.barrier.mu).min(1e5);
        }
        let progress = self.barrier.may_adapt && self.error_has_fallen();
        if self.barrier.adaptive && !progress {
            self.hold_barrier();
        } else if !self.barrier.adaptive {
            while std::mem::take(&mut self.barrier.exhausted)
                || self.barrier_error() <= SOLVED * self.barrier.mu
            {
                self.barrier.adaptive = progress;
                let mu = self.barrier.mu;
                let next = (0.2 * mu).min(mu * mu.sqrt()).max(self.barrier.smallest);
                // An infinite parameter does not fall either.
                if progress || !(next < mu) {
                    break;
                }
                self.barrier.mu = next;
                self.filter.clear();
            }
        }
        if self.barrier.adaptive {
            let error = self.squared_error();
            if self.barrier.errors.len() == MEMORY {
                self.barrier.errors.remove(0);
            }
            self.barrier.errors.push(error);
            self.filter.clear();
        }
        if self.form.anchor.is_none() {
            self.update_softness(objective_size);
        }
    }

    fn update_softness(&mut self, objective_size: f64) {
        if self.barrier.softness == 0.0 {
            if largest(&self.row_multipliers) < SOFTENING_MULTIPLIER {
                return;
            }
            self.filter.clear();
        }
        // The merits in the filter hold only for the softness that they were made with.
        if self.filter.is_empty() {
            let mu = if self.barrier.adaptive {
                self.mean_product().max(self.barrier.smallest)
            } else {
                self.barrier.mu
            };
            // Rows harden faster once the relative gap is small, so that iterates become feasible.
            let relative_gap = mu * self.gaps.len() as f64 / objective_size;
            self.barrier.softness =
                SOFTNESS * mu.min(100.0) * (100.0 * relative_gap).clamp(MOST_HARDENING, 1.0);
        }
    }

    /// Changes to the monotone rule.
    pub fn hold_barrier(&mut self) {
        self.barrier.adaptive = false;

        self.barrier.mu = (0.8 * self.mean_product()).min(self.barrier.largest).max(self.barrier.smallest);
        self.filter.clear();
    }

    fn squared_error(&self) -> f64 {
        let mean_square = |values: &[f64]| {
            values.iter().map(|value| value * value).sum::<f64>() / values.len().max(1) as f64
        };
        mean_square(&self.stationarity) + mean_square(&self.point.residuals) + self.mean_product().powi(2)
    }

    fn error_has_fallen(&self) -> bool {
        let (error, earlier) = (self.squared_error(), &self.barrier.errors);
        earlier.len() < MEMORY || earlier.iter().any(|earlier| error <= 0.9999 * earlier)
    }

    fn barrier_error(&self) -> f64 {
        let products =
            self.gaps.iter().zip(&self.bound_multipliers).map(|(gap, multiplier)| gap * multiplier);
        let centrality = products.fold(0.0, |most: f64, product| most.max((product - self.barrier.mu).abs()));
        self.errors.primal.max(self.errors.dual.max(centrality) / self.errors.dual_scale)
    }

    /// Sets the products that the next step aims for. Needs the factorised system.
    pub fn aim(&mut self, kkt: &mut Kkt, meter: &mut Meter) {
        if !self.barrier.adaptive || self.gaps.is_empty() {
            self.newton.aims.fill(self.barrier.mu);
            return;
        }
        self.newton.aims.fill(0.0);
        let mut probe = std::mem::take(&mut self.correction);
        self.solve(Purpose::Probe, &mut probe, kkt, meter);
        let (primal, dual) = self.longest_steps(&probe, 1.0);
        let (mut before, mut after) = (0.0, 0.0);
        for (index, bound) in self.form.bounds.iter().enumerate() {
            let (gap, multiplier) = (self.gaps[index], self.bound_multipliers[index]);
            before += gap * multiplier;
            after += (gap + primal * bound.sign * probe.primal[bound.index])
                * (multiplier + dual * probe.bounds[index]);
        }
        let mean = before / self.gaps.len() as f64;
        let error = self.errors.primal.max(self.errors.dual / self.errors.dual_scale);
        let mu =
            (mean * (after / before).powi(3).clamp(FASTEST_DECREASE, 100.0)).max(mean.min(SAFEGUARD * error));
        self.barrier.mu = mu.min(self.barrier.largest).max(self.barrier.smallest);

        // Mehrotra's corrector, for the part of the probe that can be taken, where curvature is positive.
        let weight = if self.newton.shift == 0.0 { primal * dual } else { 0.0 };
        for (index, bound) in self.form.bounds.iter().enumerate() {
            self.newton.aims[index] =
                self.barrier.mu - weight * bound.sign * probe.primal[bound.index] * probe.bounds[index];
        }
        self.correction = probe;
    }
}
