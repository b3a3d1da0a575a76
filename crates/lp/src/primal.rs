//! The primal simplex method with Devex pricing, from a feasible basis.

use sleuth_model::tolerance::NEGLIGIBLE;
use sleuth_model::tolerance::simplex::{
    CANCELLED, LAST_RESORT_AGREEMENT, PIVOT_AGREEMENT, RAY_SLOPE, SMALL_PRIMAL_PIVOT, SMALLEST_OWN_PIVOT,
};

use crate::BasisStatus::{Lower, Upper};
use crate::basis::{entry_at, pivots_agree};
use crate::solve::{Outcome, Stop};
use crate::{Limits, Lp};

/// Bounds are widened after this many pivots without progress.
const STALL_LIMIT: u32 = 50;

#[derive(Clone, Default)]
pub(crate) struct PrimalState {
    pub ray: Vec<f64>,
    /// Devex reference weights, for scaled reduced costs.
    weights: Vec<f64>,
    /// The real bounds of the variables whose bounds are widened, oldest first.
    real_bounds: Vec<(usize, f64, f64)>,
}

/// How the primal simplex ended. Nonbasic variables may be slightly off their bounds afterwards.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PrimalEnd {
    /// No usable improving variable is left, or the budget is spent.
    Settled,
    /// `ray` is an improving direction that no bound blocks.
    Ray,
}

enum Step {
    Moved { progress: bool },
    Retry,
    Unblocked,
}

/// The basic variable that ends a step.
#[derive(Clone, Copy)]
struct Blocker {
    variable: usize,
    alpha: f64,
    step: f64,
}

impl Lp {
    /// Improves the objective for at most `budget` iterations.
    pub(crate) fn primal_simplex(&mut self, limits: &Limits, budget: u64) -> Outcome<PrimalEnd> {
        let outcome = self.primal_loop(limits, self.iterations.saturating_add(budget));
        while let Some((variable, lower, upper)) = self.primal.real_bounds.pop() {
            (self.lower[variable], self.upper[variable]) = (lower, upper);
        }
        outcome
    }

    fn primal_loop(&mut self, limits: &Limits, last_iteration: u64) -> Outcome<PrimalEnd> {
        self.primal.weights.clear();
        self.primal.weights.resize(self.variables(), 1.0);
        self.collect_improving();
        let mut stalls = 0;
        while self.iterations < last_iteration {
            if !self.factor.valid {
                if self.factorise(SMALLEST_OWN_PIVOT, limits)? {
                    break;
                }
                self.compute_duals();
                self.refine_primal()?;
                self.collect_improving();
            }
            let Some(entering) = self.choose_entering() else { break };
            self.check_limits(limits)?;
            match self.primal_step(entering)? {
                Step::Moved { progress: true } => stalls = 0,
                Step::Moved { progress: false } => stalls += 1,
                Step::Retry => {}
                Step::Unblocked => return Ok(PrimalEnd::Ray),
            }
            if stalls >= STALL_LIMIT {
                self.widen_bounds();
                stalls = 0;
            }
        }
        Ok(PrimalEnd::Settled)
    }

    fn collect_improving(&mut self) {
        self.candidates.reset(self.variables());
        for variable in 0..self.variables() {
            if self.is_dual_infeasible(variable) {
                self.candidates.insert(variable);
            }
        }
        self.work += self.variables() as u64;
    }

    fn choose_entering(&mut self) -> Option<usize> {
        let mut candidates = std::mem::take(&mut self.candidates);
        self.work += 2 * candidates.len() as u64;
        let best = candidates.best(|variable| {
            let scaled = self.point.reduced[variable] * self.unit[variable];
            self.is_dual_infeasible(variable).then(|| scaled * scaled / self.primal.weights[variable])
        });
        self.candidates = candidates;
        best
    }

    /// Breaks degeneracy by moving the bounds that basic variables sit on outwards, at random.
    fn widen_bounds(&mut self) {
        for variable in 0..self.variables() {
            let (lower, upper, value) =
                (self.lower[variable], self.upper[variable], self.point.value[variable]);
            let near = self.tolerance.at(value);
            if self.is_basic(variable) && (value - lower < near || upper - value < near) {
                self.primal.real_bounds.push((variable, lower, upper));
                let widening = 10.0 * near * (1.0 + self.run.random());
                self.lower[variable] -= widening;
                self.upper[variable] += widening;
            }
        }
        self.work += self.variables() as u64;
    }

    fn primal_step(&mut self, entering: usize) -> Outcome<Step> {
        let direction = -self.point.reduced[entering].signum();
        let target = if direction > 0.0 { self.upper[entering] } else { self.lower[entering] };
        let range = (target - self.point.value[entering]).abs();
        let (mut drop, mut smallest, mut agreement) =
            (self.run.drop_tolerance(), SMALL_PRIMAL_PIVOT, PIVOT_AGREEMENT);
        self.compute_column(entering, drop);
        for _ in 0..12 {
            let blocker = self.primal_ratio_test(entering, direction, range, smallest);
            if let Some(blocker) = blocker {
                let weight = self.compute_multipliers(blocker.variable, drop);
                self.compute_row();
                if pivots_agree(entry_at(&self.vectors.row, entering), blocker.alpha, agreement)
                    && (smallest > 0.0 || !self.is_cancellation(entering, blocker.alpha))
                {
                    self.primal_pivot(entering, direction, blocker, weight);
                    self.factor.valid &= smallest > 0.0;
                    return Ok(Step::Moved { progress: blocker.step > NEGLIGIBLE * self.unit[entering] });
                }
            } else if range.is_finite() {
                self.advance(entering, direction * range);
                self.point.value[entering] = target;
                self.point.status[entering] = if direction > 0.0 { Upper } else { Lower };
                self.iterations += 1;
                return Ok(Step::Moved { progress: true });
            } else if smallest == 0.0 {
                return self.judge_ray(entering, direction);
            }
            // No blocker, or a doubtful one: look again, on fresh factors and dropping nothing.
            if self.factor.updates() > 0 {
                self.factor.valid = false;
                return Ok(Step::Retry);
            } else if smallest > 0.0 {
                (drop, smallest, agreement) = (0.0, 0.0, LAST_RESORT_AGREEMENT);
                self.compute_column(entering, drop);
            } else if let Some(blocker) = blocker {
                self.vectors.column.retain(|entry| entry.0 != blocker.variable);
            }
        }
        Err(Stop::Trouble)
    }

    /// Harris's two passes over `vectors.column`. None if nothing blocks a step of `range`.
    fn primal_ratio_test(
        &mut self,
        entering: usize,
        direction: f64,
        range: f64,
        smallest: f64,
    ) -> Option<Blocker> {
        self.work += 3 * self.vectors.column.len() as u64;
        let smallest = smallest / self.unit[entering];
        let room = |variable: usize, alpha: f64| {
            let value = self.point.value[variable];
            if alpha * direction > 0.0 {
                (value - self.lower[variable], self.lower[variable])
            } else {
                (self.upper[variable] - value, self.upper[variable])
            }
        };
        let mut limit = f64::INFINITY;
        for &(variable, alpha) in &self.vectors.column {
            let (room, bound) = room(variable, alpha);
            let relaxed = room + 0.5 * self.tolerance.at(bound);
            if relaxed < limit * alpha.abs() && alpha.abs() > smallest * self.unit[variable] {
                limit = relaxed.max(0.0) / alpha.abs();
            }
        }
        if range <= limit {
            return None;
        }
        let (mut best, mut best_size) = (None, smallest);
        for &(variable, alpha) in &self.vectors.column {
            let room = room(variable, alpha).0;
            if room <= limit * alpha.abs() && alpha.abs() > best_size * self.unit[variable] {
                best_size = alpha.abs() / self.unit[variable];
                best = Some(Blocker { variable, alpha, step: room.max(0.0) / alpha.abs() });
            }
        }
        best
    }

    fn advance(&mut self, entering: usize, change: f64) {
        for &(variable, alpha) in &self.vectors.column {
            self.point.value[variable] -= change * alpha;
        }
        self.point.value[entering] += change;
        self.run.primal_checked = false;
    }

    fn primal_pivot(&mut self, entering: usize, direction: f64, blocker: Blocker, weight: f64) {
        let Blocker { variable: leaving, alpha: pivot, step } = blocker;
        self.advance(entering, direction * step);
        let to = if pivot * direction > 0.0 { Lower } else { Upper };
        self.exchange(entering, leaving, to, pivot, weight);
        let reference = self.primal.weights[entering] / (pivot * self.unit[entering]).powi(2);
        self.primal.weights[leaving] = (reference * self.unit[leaving].powi(2)).max(1.0);
        for &(variable, alpha) in &self.vectors.row {
            let weight = &mut self.primal.weights[variable];
            *weight = weight.max(reference * (alpha * self.unit[variable]).powi(2));
            if self.is_dual_infeasible(variable) {
                self.candidates.insert(variable);
            }
        }
        if !(self.primal.weights[leaving] < 1e8) {
            self.primal.weights.fill(1.0);
        }
        self.work += 2 * self.vectors.row.len() as u64;
    }

    /// Records the unblocked direction. If it does not really improve, the reduced cost was round-off.
    fn judge_ray(&mut self, entering: usize, direction: f64) -> Outcome<Step> {
        let columns = self.columns();
        let ray = &mut self.primal.ray;
        ray.clear();
        ray.resize(columns, 0.0);
        let (mut slope, mut terms) = (0.0, 0.0);
        for &(variable, alpha) in self.vectors.column.iter().chain(&[(entering, -1.0)]) {
            if variable < columns {
                ray[variable] = -direction * alpha;
                slope += self.cost[variable] * ray[variable];
                terms += (self.cost[variable] * ray[variable]).abs();
            }
        }
        let noise = NEGLIGIBLE * self.tolerance.cost_unit / self.unit[entering];
        if slope < -RAY_SLOPE * terms - noise {
            return if self.rows_admit_ray() { Ok(Step::Unblocked) } else { Err(Stop::Trouble) };
        }
        self.point.reduced[entering] = 0.0;
        Ok(Step::Retry)
    }

    /// Checks the ray against the matrix itself, up to round-off.
    fn rows_admit_ray(&self) -> bool {
        let ray = &self.primal.ray;
        let length = ray.iter().zip(&self.unit).map(|(rate, unit)| rate.abs() / unit).fold(0.0, f64::max);
        (self.columns()..).zip(&self.matrix.rows).all(|(slack, entries)| {
            let terms = entries.iter().map(|&(column, a)| a * ray[column]);
            let rate: f64 = terms.clone().sum();
            let noise =
                10.0 * RAY_SLOPE * terms.map(f64::abs).sum::<f64>() + CANCELLED * length * self.unit[slack];
            rate.abs() <= noise
                || (if rate > 0.0 { self.upper[slack] } else { self.lower[slack] }).is_infinite()
        })
    }
}
