//! A weighted fit of least absolute deviations to sparse linear equations.
//!
//! It is the scaling of Curtis and Reid (1972), made robust against big Ms and tiny coefficients by
//! reweighting. Each round is solved by conjugate gradients with a diagonal preconditioner.

const ROUNDS: usize = 8;
/// Deviations below this count squared (Huber's loss).
const QUADRATIC_BELOW: f64 = 1.5;
/// A step that moves no unknown by this much ends the fit.
const SETTLED: f64 = 0.05;
/// The residual of the normal equations, relative to its start, at which a round ends.
const REDUCTION: f64 = 1e-5;
/// The entries that all iterations together may visit, and the fewest and most iterations of a round.
const VISITS: usize = 8_000_000;
const ITERATIONS: (usize, usize) = (3, 100);

/// `constant` plus the weighted unknowns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Affine {
    pub entries: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Affine {
    pub fn constant(constant: f64) -> Self {
        Self { entries: Vec::new(), constant }
    }

    pub fn unknown(index: usize) -> Self {
        Self { entries: vec![(index, 1.0)], constant: 0.0 }
    }

    pub fn plus(mut self, other: &Self, factor: f64) -> Self {
        self.entries.extend(other.entries.iter().map(|&(index, weight)| (index, weight * factor)));
        sleuth_model::sum_repeats(&mut self.entries);
        Self { constant: self.constant + factor * other.constant, ..self }
    }

    pub fn value(&self, unknowns: &[f64]) -> f64 {
        self.entries.iter().fold(self.constant, |sum, &(index, weight)| sum + weight * unknowns[index])
    }
}

struct Equation {
    end: usize,
    constant: f64,
    weight: f64,
}

#[derive(Default)]
pub(crate) struct Fit {
    /// The start, and then the result.
    pub unknowns: Vec<f64>,
    equations: Vec<Equation>,
    entries: Vec<(usize, f64)>,
    pub work: u64,
}

impl Fit {
    pub fn add_unknown(&mut self, start: f64) -> usize {
        self.unknowns.push(start);
        self.unknowns.len() - 1
    }

    /// Asks, with this `weight`, that `entries` plus `constant` be zero.
    pub fn ask(&mut self, entries: impl IntoIterator<Item = (usize, f64)>, constant: f64, weight: f64) {
        if constant.is_finite() {
            self.entries.extend(entries);
            self.equations.push(Equation { end: self.entries.len(), constant, weight });
        }
    }

    fn rows(&self) -> impl Iterator<Item = (&Equation, &[(usize, f64)])> {
        let mut start = 0;
        self.equations
            .iter()
            .map(move |row| (row, &self.entries[std::mem::replace(&mut start, row.end)..row.end]))
    }

    /// `None` if it was stopped.
    pub fn solve(&mut self, stop: &dyn Fn() -> bool) -> Option<()> {
        let iterations = (VISITS / ROUNDS / (1 + self.entries.len())).clamp(ITERATIONS.0, ITERATIONS.1);
        for round in 0..ROUNDS {
            let step = self.step(round > 0, iterations, stop)?;
            self.unknowns.iter_mut().zip(&step).for_each(|(unknown, step)| *unknown += step);
            if round > 0 && step.iter().all(|step| step.abs() < SETTLED) {
                break;
            }
        }
        self.unknowns.iter().all(|unknown| unknown.is_finite()).then_some(())
    }

    /// The least-squares step, with weights that make large deviations count linearly if `is_robust`.
    fn step(&mut self, is_robust: bool, iterations: usize, stop: &dyn Fn() -> bool) -> Option<Vec<f64>> {
        let dot =
            |entries: &[(usize, f64)], vector: &[f64]| entries.iter().map(|e| e.1 * vector[e.0]).sum::<f64>();
        let zeros = vec![0.0; self.unknowns.len()];
        let (mut weights, mut rest, mut diagonal, mut step) =
            (Vec::new(), zeros.clone(), zeros.clone(), zeros.clone());
        for (equation, entries) in self.rows() {
            let deviation = equation.constant + dot(entries, &self.unknowns);
            let weight = equation.weight / if is_robust { deviation.abs().max(QUADRATIC_BELOW) } else { 1.0 };
            weights.push(weight);
            for &(index, factor) in entries {
                rest[index] -= weight * factor * deviation;
                diagonal[index] += weight * factor * factor;
            }
        }
        let precondition = |rest: &[f64]| -> Vec<f64> {
            rest.iter()
                .zip(&diagonal)
                .map(|(rest, &pivot)| if pivot > 0.0 { rest / pivot } else { 0.0 })
                .collect()
        };
        let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut direction = precondition(&rest);
        let first = inner(&rest, &direction);
        let mut norm = first;
        for _ in 0..iterations {
            if stop() {
                return None;
            }
            let mut image = zeros.clone();
            for ((_, entries), weight) in self.rows().zip(&weights) {
                let change = weight * dot(entries, &direction);
                entries.iter().for_each(|&(index, factor)| image[index] += factor * change);
            }
            self.work += self.entries.len() as u64;
            let curvature = inner(&direction, &image);
            if !(norm > REDUCTION * REDUCTION * first && curvature > 0.0) {
                break;
            }
            for index in 0..step.len() {
                step[index] += norm / curvature * direction[index];
                rest[index] -= norm / curvature * image[index];
            }
            let descent = precondition(&rest);
            let ratio = inner(&rest, &descent) / norm;
            norm *= ratio;
            direction.iter_mut().zip(descent).for_each(|(old, new)| *old = new + ratio * *old);
        }
        Some(step)
    }
}
