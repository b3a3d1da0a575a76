//! The augmented system `[H + diag(primal), J^T; J, -diag(dual)]`.

use sleuth_model::tolerance::interior::{ACCURATE, INACCURATE};

use crate::ldl::{Ldl, largest};
use crate::meter::{Interrupted, Meter};
use crate::program::Structure;

const FIRST_THRESHOLD: f64 = 1e-10;
const LAST_THRESHOLD: f64 = 1e-3;
const MOST_REFINEMENTS: usize = 4;

pub(super) struct Kkt<'a> {
    ldl: &'a mut Ldl,
    variables: usize,
    rows: usize,
    hessian_entries: usize,
    /// The diagonal, the Hessian and the Jacobian, in that order.
    values: Vec<f64>,
    threshold: f64,
    right: Vec<f64>,
    residual: Vec<f64>,
}

/// The parts of the matrix, for the caller to fill.
pub(super) struct Blocks<'a> {
    pub primal: &'a mut [f64],
    /// The lower right diagonal, which is negative.
    pub dual: &'a mut [f64],
    pub hessian: &'a mut [f64],
    pub jacobian: &'a mut [f64],
}

impl<'a> Kkt<'a> {
    pub fn new(structure: &Structure, ldl: &'a mut Ldl, meter: &mut Meter) -> Result<Self, Interrupted> {
        let (variables, rows) = (structure.lower.len(), structure.row_lower.len());
        let dimension = variables + rows;
        let pattern: Vec<_> = (0..dimension as u32)
            .map(|index| (index, index))
            .chain(structure.hessian.iter().copied())
            .chain(structure.jacobian.iter().map(|&(row, column)| (variables as u32 + row, column)))
            .collect();
        let values = vec![0.0; pattern.len()];
        ldl.analyse(dimension, pattern, meter)?;
        Ok(Self {
            ldl,
            variables,
            rows,
            hessian_entries: structure.hessian.len(),
            values,
            threshold: FIRST_THRESHOLD,
            right: vec![0.0; dimension],
            residual: vec![0.0; dimension],
        })
    }

    pub fn blocks(&mut self) -> Blocks<'_> {
        let (primal, rest) = self.values.split_at_mut(self.variables);
        let (dual, rest) = rest.split_at_mut(self.rows);
        let (hessian, jacobian) = rest.split_at_mut(self.hessian_entries);
        Blocks { primal, dual, hessian, jacobian }
    }

    /// Factorises, and returns how many negative eigenvalues are missing from the number that
    /// makes steps descend. `None` stands for a surplus or a singular matrix.
    pub fn factorise(&mut self, meter: &mut Meter) -> Result<Option<usize>, Interrupted> {
        let negatives = self.ldl.factorise(&self.values, self.threshold, self.rows, meter)?;
        Ok(negatives.map(|negatives| self.rows - negatives))
    }

    /// Asks for more stable pivots from now on. Returns false at the limit.
    pub fn pivot_more_carefully(&mut self) -> bool {
        let possible = self.threshold < LAST_THRESHOLD;
        self.threshold = (self.threshold * 100.0).min(LAST_THRESHOLD);
        possible
    }

    /// Overwrites a right-hand side with the solution, with no refinement.
    pub fn solve_roughly(&self, vector: &mut [f64], meter: &mut Meter) {
        self.ldl.solve(vector, meter);
    }

    /// Overwrites a right-hand side with the refined solution, and says whether that is accurate.
    pub fn solve(&mut self, vector: &mut [f64], meter: &mut Meter) -> bool {
        self.right.copy_from_slice(vector);
        let right = largest(vector);
        self.ldl.solve(vector, meter);
        let mut error = f64::INFINITY;
        for round in 0..=MOST_REFINEMENTS {
            self.residual.copy_from_slice(&self.right);
            self.ldl.subtract_product(&self.values, vector, &mut self.residual);
            meter.add(2 * self.values.len());
            let previous = error;
            error =
                largest(&self.residual) / (right + largest(vector).min(1e6 * right)).max(f64::MIN_POSITIVE);
            if error <= ACCURATE || error > 0.5 * previous || round == MOST_REFINEMENTS {
                break;
            }
            self.ldl.solve(&mut self.residual, meter);
            vector.iter_mut().zip(&self.residual).for_each(|(value, change)| *value += change);
        }
        error <= INACCURATE && vector.iter().all(|value| value.is_finite())
    }
}
