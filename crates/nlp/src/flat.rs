//! A program without its objective and its curvature.

use crate::program::{Program, Structure};

/// The rows of a program, with a metric in place of the Hessian. The interior-point method then takes
/// Newton steps of least relative length, and is never held back by negative curvature.
pub(crate) struct Flat<'a> {
    program: &'a mut dyn Program,
}

impl<'a> Flat<'a> {
    pub fn new(program: &'a mut dyn Program, structure: &Structure) -> (Self, Structure) {
        let hessian = (0..structure.lower.len() as u32).map(|j| (j, j)).collect();
        (Self { program }, Structure { hessian, feasibility_only: true, ..structure.clone() })
    }
}

impl Program for Flat<'_> {
    fn values(&mut self, point: &[f64], rows: &mut [f64]) -> f64 {
        // Where the objective is undefined, so is this.
        0.0 * self.program.values(point, rows)
    }

    fn derivatives(&mut self, point: &[f64], gradient: &mut [f64], jacobian: &mut [f64]) {
        self.program.derivatives(point, gradient, jacobian);
        gradient.fill(0.0);
    }

    fn hessian(&mut self, point: &[f64], _: f64, _: &[f64], hessian: &mut [f64]) {
        hessian.iter_mut().zip(point).for_each(|(entry, x)| *entry = x.abs().max(1.0).powi(-2));
    }

    fn take_work(&mut self) -> usize {
        self.program.take_work()
    }
}
