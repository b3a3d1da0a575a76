//! Envelopes that the corners of the box determine (Rikun 1997): both sides of a product of a few
//! columns, and the side of a convex or concave function that tangents cannot reach.

use sleuth_lp::{Limits, Lp, Status};
use sleuth_model::{Interval, Scratch, Tape};

use crate::{Cut, Operand, Side, Sides};

/// The most columns of one envelope. The work doubles with each.
pub const MOST_COLUMNS: usize = 4;

/// The slopes of an estimator, one for each column.
pub type Slopes = [f64; MOST_COLUMNS];

/// `result = function(columns)`, estimated from the function's values at the corners.
#[derive(Clone, Debug)]
pub struct Envelope {
    pub(crate) result: Operand,
    /// The function's arguments.
    pub columns: Vec<usize>,
    /// The function in terms of the problem's variables; otherwise it is the product.
    pub(crate) tape: Option<Tape>,
    /// The sides to estimate.
    pub sides: Sides,
}

/// The function's value, times the side's sign, at each corner. Bit `k` of the index is set at the
/// upper bound of column `k`.
type Corners = [f64; 1 << MOST_COLUMNS];

impl Envelope {
    fn value(&self, point: &[f64], scratch: &mut Scratch) -> Option<f64> {
        match &self.tape {
            Some(tape) => tape.value(point, scratch).filter(|_| !tape.rests_on_underflow(scratch)),
            None => Some(self.columns.iter().map(|&column| point[column]).product()),
        }
    }

    fn coordinate(&self, corner: usize, axis: usize, bounds: &[Interval]) -> f64 {
        let range = bounds[self.columns[axis]];
        if corner >> axis & 1 == 1 { range.upper } else { range.lower }
    }

    /// `buffer` has an entry for each column of the formulation, and is overwritten.
    fn corners(
        &self,
        side: Side,
        bounds: &[Interval],
        buffer: &mut [f64],
        scratch: &mut Scratch,
    ) -> Option<Corners> {
        let mut values = [0.0; 1 << MOST_COLUMNS];
        for corner in 0..1 << self.columns.len() {
            for (axis, &column) in self.columns.iter().enumerate() {
                buffer[column] = self.coordinate(corner, axis, bounds);
            }
            values[corner] = side.sign() * self.value(buffer, scratch).filter(|value| value.abs() < 1e10)?;
        }
        self.columns.iter().all(|&column| bounds[column].magnitude() < 1e8).then_some(values)
    }

    /// The side on which `point` misses the function by more than `tolerance`, if that is one to estimate.
    pub fn violated_side(&self, point: &[f64], tolerance: f64, scratch: &mut Scratch) -> Option<Side> {
        let value = self.value(point, scratch)?;
        let miss = value - self.result.value(point);
        let side = if miss > 0.0 { Side::Under } else { Side::Over };
        (self.sides.has(side) && miss.abs() > tolerance * value.abs().max(1.0)).then_some(side)
    }

    /// The slopes of the facet above or below `point`: the duals of the LP that writes the point as
    /// the cheapest mixture of corners.
    pub fn facet(
        &self,
        side: Side,
        point: &[f64],
        bounds: &[Interval],
        buffer: &mut [f64],
        scratch: &mut Scratch,
    ) -> Option<Slopes> {
        let (values, count) = (self.corners(side, bounds, buffer, scratch)?, 1 << self.columns.len());
        let mut lp = Lp::new();
        for corner in 0..count {
            lp.add_column(values[corner] - values[0], 0.0, 1.0);
        }
        for (axis, &column) in self.columns.iter().enumerate() {
            let range = bounds[column];
            let share = if range.width() > 0.0 { (point[column] - range.lower) / range.width() } else { 0.5 };
            // Inside the box, the facet is determined and not steep.
            let share = share.clamp(1e-4, 1.0 - 1e-4);
            let upper_corners: Vec<_> =
                (0..count).filter(|corner| corner >> axis & 1 == 1).map(|corner| (corner, 1.0)).collect();
            lp.add_row(&upper_corners, share, share);
        }
        lp.add_row(&(0..count).map(|corner| (corner, 1.0)).collect::<Vec<_>>(), 1.0, 1.0);
        let mut slopes = [0.0; MOST_COLUMNS];
        if lp.solve(&Limits::default()) != Status::Optimal {
            return None;
        }
        for (axis, &column) in self.columns.iter().enumerate() {
            let width = bounds[column].width();
            slopes[axis] = if width > 1e-9 { lp.duals()[axis] / width } else { 0.0 };
        }
        Some(slopes)
    }

    /// Writes the tightest estimator with these slopes for these bounds to `cut`.
    pub fn estimate(
        &self,
        (side, slopes): (Side, &Slopes),
        bounds: &[Interval],
        buffer: &mut [f64],
        scratch: &mut Scratch,
        cut: &mut Cut,
    ) -> bool {
        let Some(values) = self.corners(side, bounds, buffer, scratch) else { return false };
        let clearance = |corner: usize| {
            let terms =
                (0..self.columns.len()).map(|axis| slopes[axis] * self.coordinate(corner, axis, bounds));
            let (height, size) =
                terms.fold((0.0, values[corner].abs()), |(sum, size), term| (sum + term, size + term.abs()));
            values[corner] - height - 1e-13 * size
        };
        cut.clear();
        cut.entries.extend(self.columns.iter().copied().zip(slopes.iter().copied()));
        cut.add_constant((0..1 << self.columns.len()).map(clearance).fold(f64::INFINITY, f64::min));
        cut.add(self.result, -side.sign());
        true
    }
}
