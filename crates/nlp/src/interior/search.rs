//! The filter line search with second-order corrections (Waechter and Biegler, 2006).

use sleuth_model::tolerance::ACCUMULATED_ROUNDING;

use super::form::DAMPING;
use super::kkt::Kkt;
use super::newton::Purpose;
use super::phase::Phase;
use super::scaled::Scaled;
use crate::meter::Interrupted;

/// The filter's ceiling and floor lie this factor above and below the first infeasibility.
const FILTER_SPAN: f64 = 1e4;
const INFEASIBILITY_MARGIN: f64 = 1e-5;
const MERIT_MARGIN: f64 = 1e-8;
const ARMIJO: f64 = 1e-8;
const MOST_CORRECTIONS: usize = 3;
const MOST_BACKTRACKS: usize = 30;
/// The filter is emptied when it has cut short this many steps in a row.
const MOST_BLOCKS: usize = 4;
/// A bound's multiplier stays within this factor of its central value.
const CENTRALITY: f64 = 1e10;

/// Pairs of infeasibility and merit that later iterates have to improve on.
pub(super) struct Filter {
    entries: Vec<(f64, f64)>,
    /// No iterate may be more infeasible.
    ceiling: f64,
    /// Below this infeasibility, steps that promise descent have to deliver it.
    floor: f64,
    blocks: usize,
}

impl Filter {
    pub fn new(infeasibility: f64) -> Self {
        let size = infeasibility.max(1.0);
        Self { entries: Vec::new(), ceiling: FILTER_SPAN * size, floor: size / FILTER_SPAN, blocks: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    fn admits(&self, infeasibility: f64, merit: f64) -> bool {
        self.entries.iter().all(|&corner| improves(corner, infeasibility, merit))
    }
}

/// The pair to beat for sufficient progress from a point, with room for rounding error.
fn corner(infeasibility: f64, merit: f64) -> (f64, f64) {
    ((1.0 - INFEASIBILITY_MARGIN) * infeasibility, merit - MERIT_MARGIN * infeasibility + rounding(merit))
}

fn improves(corner: (f64, f64), infeasibility: f64, merit: f64) -> bool {
    infeasibility < corner.0 || merit <= corner.1
}

fn rounding(merit: f64) -> f64 {
    ACCUMULATED_ROUNDING * merit.abs()
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// Accepted for its merit alone.
    Descent,
    /// Accepted for progress in either measure.
    Progress,
    /// Good enough but for the filter.
    Blocked,
    Rejected,
}

impl Verdict {
    fn accepts(self) -> bool {
        matches!(self, Self::Descent | Self::Progress)
    }
}

impl Phase {
    /// Moves along `step` to an acceptable point. Returns false if there is none.
    pub fn search_line(&mut self, problem: &mut Scaled, kkt: &mut Kkt) -> Result<bool, Interrupted> {
        let slope = self.slope();

        let (mut length, _) = self.longest_steps(&self.step, self.barrier.fraction());
        let mut changes = self.step.primal.iter().zip(&self.point.vector);
        let tiny = changes.all(|(change, value)| change.abs() <= ACCUMULATED_ROUNDING * (1.0 + value.abs()));
        let shortest = self.shortest_step(slope);
        let mut blocked = false;
        for attempt in 0..MOST_BACKTRACKS {
            problem.meter.charge(self.gaps.len())?;
            if self.try_step(length, problem) {
                let mut verdict = if tiny { Verdict::Descent } else { self.judge(length, slope) };
                if attempt == 0
                    && !verdict.accepts()
                    && self.trial.infeasibility >= self.point.infeasibility
                    && let Some(corrected) = self.correct(length, slope, problem, kkt)?
                {
                    (verdict, length) = corrected;
                }
                if verdict.accepts() {
                    self.barrier.exhausted = tiny;
                    self.accept(verdict, length, blocked);
                    return Ok(true);
                }
                blocked = verdict == Verdict::Blocked;
            }
            length *= 0.5;
            if length < shortest {
                break;
            }
        }
        Ok(false)
    }

    /// The derivative of the merit along the step.
    fn slope(&self) -> f64 {
        let changes = self.step.primal.iter().enumerate();
        let cost: f64 =
            changes.map(|(index, change)| (self.gradient[index] + self.proximal_slope(index)) * change).sum();
        let bounds = self.form.bounds.iter().zip(&self.gaps);
        let barrier: f64 = bounds
            .map(|(bound, gap)| {
                bound.sign
                    * self.step.primal[bound.index]
                    * (if bound.alone { DAMPING } else { 0.0 } - 1.0 / gap)
            })
            .sum();
        let strain: f64 = self
            .point
            .relaxation
            .iter()
            .zip(&self.step.relaxation)
            .map(|(relaxation, change)| relaxation * change)
            .sum();
        cost + self.barrier.mu * barrier + if strain == 0.0 { 0.0 } else { strain / self.barrier.softness }
    }

    /// The length below which linear models predict that no step is acceptable.
    fn shortest_step(&self, slope: f64) -> f64 {
        let mut shortest = INFEASIBILITY_MARGIN;
        if slope < 0.0 {
            shortest = shortest.min(MERIT_MARGIN * self.point.infeasibility / -slope);
        }
        0.05 * shortest
    }

    fn try_step(&mut self, length: f64, problem: &mut Scaled) -> bool {
        for (index, value) in self.trial.vector.iter_mut().enumerate() {
            *value = self.point.vector[index] + length * self.step.primal[index];
        }
        for (row, relaxation) in self.trial.relaxation.iter_mut().enumerate() {
            *relaxation = self.point.relaxation[row] + length * self.step.relaxation[row];
        }
        self.form.evaluate(&mut self.trial, problem)
    }

    fn judge(&self, length: f64, slope: f64) -> Verdict {
        let (infeasibility, merit) = (self.point.infeasibility, self.point.merit(&self.barrier));
        let (new_infeasibility, new_merit) = (self.trial.infeasibility, self.trial.merit(&self.barrier));
        if new_infeasibility > self.filter.ceiling || new_merit - merit > 1e5 * merit.abs().max(10.0) {
            return Verdict::Rejected;
        }
        let promised = slope < 0.0 && length * (-slope).powf(2.3) > infeasibility.powf(1.1);
        let descends = promised && new_merit <= merit + ARMIJO * length * slope + rounding(merit);
        let sufficient = match promised && infeasibility <= self.filter.floor {
            true => descends,
            false => improves(corner(infeasibility, merit), new_infeasibility, new_merit),
        };
        match (sufficient, self.filter.admits(new_infeasibility, new_merit)) {
            (false, _) => Verdict::Rejected,
            (true, false) => Verdict::Blocked,
            (true, true) if descends => Verdict::Descent,
            (true, true) => Verdict::Progress,
        }
    }

    /// Tries steps that also remove the trial point's residuals. On success `step` and `trial`
    /// hold the corrected step, and its length is returned.
    fn correct(
        &mut self,
        first_length: f64,
        slope: f64,
        problem: &mut Scaled,
        kkt: &mut Kkt,
    ) -> Result<Option<(Verdict, f64)>, Interrupted> {
        if self.trial.infeasibility == 0.0 {
            return Ok(None);
        }
        let mut length = first_length;
        for _ in 0..MOST_CORRECTIONS {
            problem.meter.charge(self.gaps.len())?;
            let before = self.trial.infeasibility;
            for (sum, residual) in self.newton.residuals.iter_mut().zip(&self.trial.residuals) {
                *sum = length * *sum + residual;
            }
            let mut step = std::mem::take(&mut self.correction);
            let accurate = self.solve(Purpose::Advance, &mut step, kkt, problem.meter);
            self.correction = std::mem::replace(&mut self.step, step);
            length = self.longest_steps(&self.step, self.barrier.fraction()).0;
            let defined = accurate && self.try_step(length, problem);
            let verdict = if defined { self.judge(first_length, slope) } else { Verdict::Rejected };
            if verdict.accepts() {
                return Ok(Some((verdict, length)));
            }
            std::mem::swap(&mut self.step, &mut self.correction);
            if !defined || self.trial.infeasibility > 0.99 * before {
                break;
            }
        }
        Ok(None)
    }

    fn accept(&mut self, verdict: Verdict, length: f64, blocked: bool) {
        let mu = self.barrier.mu;
        self.filter.blocks = if blocked { self.filter.blocks + 1 } else { 0 };
        if self.filter.blocks >= MOST_BLOCKS {
            self.filter.blocks = 0;
            self.filter.clear();
        }
        if verdict == Verdict::Progress {
            self.filter.entries.push(corner(self.point.infeasibility, self.point.merit(&self.barrier)));
        }
        let (_, dual_length) = self.longest_steps(&self.step, self.barrier.fraction());
        std::mem::swap(&mut self.point, &mut self.trial);
        self.step_length = length;
        if !self.newton.inconsistent {
            for (multiplier, change) in self.row_multipliers.iter_mut().zip(&self.step.rows) {
                *multiplier += dual_length * change;
            }
        }
        for (index, bound) in self.form.bounds.iter().enumerate() {
            let central = mu / bound.gap(&self.point.vector);
            let multiplier = self.bound_multipliers[index] + dual_length * self.step.bounds[index];
            self.bound_multipliers[index] = multiplier.max(central / CENTRALITY).min(central * CENTRALITY);
        }
    }
}
