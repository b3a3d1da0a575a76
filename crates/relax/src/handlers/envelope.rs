//! Envelopes that the corners of the box determine (Rikun 1997): both sides of a product of a few
//! columns, and the side of a convex or concave function that tangents cannot reach.

use sleuth_lp::{Limits, Lp, Status};
use sleuth_model::tolerance::{
    CLEAR_DISTANCE, EXPRESSION_ROUNDING, INSIDE, LARGEST_SLOPE, MOST_CANCELLED, NOISE,
};
use sleuth_model::{ExprId, Interval, Scratch, Tape};

use crate::handler::{Context, Detection, Estimator, Handler, MOST_COLUMNS, Rows, Site, Slopes, Summary};
use crate::{Cut, Formulation, Operand, Side, Sides};

/// A facet takes a small LP.
const FACET_WORK: u64 = 3000;

/// They claim nothing, and only tighten what the terms enforce.
#[derive(Debug, Default)]
pub(super) struct Envelopes(Vec<Envelope>);

impl Handler for Envelopes {
    fn name(&self) -> &'static str {
        "envelope"
    }

    fn summary(&self, _: &Formulation) -> Summary {
        Summary { enforced: 0, convex: true, propagators: 0 }
    }

    fn detect(&mut self, site: Site, detection: &mut Detection) {
        self.0.extend(match site {
            Site::Node(id, curvature) if curvature.any() => Envelope::opposite(id, curvature, detection),
            Site::Product(factors) => Envelope::of_product(factors, detection),
            Site::Node(..) | Site::SquareRoot(..) | Site::Quotient(..) => None,
        });
    }

    /// An envelope is of use on the locked sides of its result.
    fn finish(&mut self, formulation: &Formulation) {
        self.0.sort_by_key(|envelope| envelope.result.column);
        self.0.dedup_by_key(|envelope| envelope.result.column);
        self.0.retain_mut(|Envelope { result, sides, .. }| {
            *sides = sides.and(formulation.columns[result.column].locks.times(result.scale));
            sides.any()
        });
    }

    fn separate(&self, _: &Formulation, point: &[f64], tolerance: f64, rows: &mut dyn Rows) {
        let tolerance = tolerance.max(CLEAR_DISTANCE);
        for (index, envelope) in self.0.iter().enumerate() {
            let context = rows.context();
            *context.work += 10;
            let Some(side) = envelope.violated_side(point, tolerance, context.scratch) else { continue };
            if !rows.afford(FACET_WORK) {
                return;
            }
            let Context { bounds, buffer, scratch, .. } = rows.context();
            if let Some(slopes) = envelope.facet(side, point, bounds, buffer, scratch) {
                let is_deep = |cut: &Cut| cut.excess(point) > tolerance * cut.norm();
                rows.add_estimator(index, Estimator::Plane(side, Box::new(slopes)), &is_deep);
            }
        }
    }

    fn estimate(
        &self,
        index: usize,
        estimator: &Estimator,
        context: &mut Context,
        cut: &mut Cut,
    ) -> Option<f64> {
        let (envelope, Estimator::Plane(side, slopes)) = (&self.0[index], estimator) else { return None };
        *context.work += 20 << envelope.columns.len();
        envelope
            .estimate((*side, slopes), context.bounds, context.buffer, context.scratch, cut)
            .then_some(1.0)
    }

    fn dependencies(&self, _: &Formulation, index: usize, _: &Estimator) -> Option<[usize; MOST_COLUMNS]> {
        let columns = &self.0[index].columns;
        Some(std::array::from_fn(|position| columns[position.min(columns.len() - 1)]))
    }
}

/// `result = function(columns)`, estimated from the function's values at the corners.
#[derive(Clone, Debug)]
struct Envelope {
    result: Operand,
    /// The function's arguments.
    columns: Vec<usize>,
    /// The function in terms of the problem's variables; otherwise it is the product.
    tape: Option<Tape>,
    /// The sides to estimate.
    sides: Sides,
}

/// The function's value, times the side's sign, at each corner. Bit `k` of the index is set at the
/// upper bound of column `k`.
type Corners = [f64; 1 << MOST_COLUMNS];

impl Envelope {
    /// The side of a convex or concave node that its tangents cannot reach.
    fn opposite(id: ExprId, curvature: Sides, detection: &mut Detection) -> Option<Self> {
        let tape = Tape::new(detection.graph(), id);
        let (columns, sides) = (tape.variables().to_vec(), curvature.times(-1.0));
        (columns.len() <= MOST_COLUMNS).then(|| Self {
            result: detection.result(),
            columns,
            tape: Some(tape),
            sides,
        })
    }

    /// The envelope of a product of three or four columns, which is tighter than a chain of
    /// McCormick's unless the columns start at zero or are binary.
    fn of_product(factors: &[Operand], detection: &mut Detection) -> Option<Self> {
        if !(3..=MOST_COLUMNS).contains(&factors.len()) {
            return None;
        }
        let mut columns: Vec<usize> = factors.iter().map(|factor| factor.column).collect();
        columns.sort_unstable();
        columns.dedup();
        let off_zero = columns.iter().any(|&column| detection.formulation().bounds[column].lower != 0.0);
        (off_zero && columns.len() == factors.len()).then(|| {
            let scale: f64 = factors.iter().map(|factor| factor.scale).product();
            Self { result: detection.result().times(1.0 / scale), columns, tape: None, sides: Sides::BOTH }
        })
    }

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
            values[corner] =
                side.sign() * self.value(buffer, scratch).filter(|value| value.abs() < LARGEST_SLOPE)?;
        }
        self.columns.iter().all(|&column| bounds[column].magnitude() < MOST_CANCELLED).then_some(values)
    }

    /// The side on which `point` misses the function by more than `tolerance`, if that is one to estimate.
    fn violated_side(&self, point: &[f64], tolerance: f64, scratch: &mut Scratch) -> Option<Side> {
        let value = self.value(point, scratch)?;
        let miss = value - self.result.value(point);
        let side = if miss > 0.0 { Side::Under } else { Side::Over };
        (self.sides.has(side) && miss.abs() > tolerance * value.abs().max(1.0)).then_some(side)
    }

    /// The slopes of the facet above or below `point`: the duals of the LP that writes the point as
    /// the cheapest mixture of corners.
    fn facet(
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
            let share = share.clamp(INSIDE, 1.0 - INSIDE);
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
            slopes[axis] = if width > NOISE { lp.duals()[axis] / width } else { 0.0 };
        }
        Some(slopes)
    }

    /// Writes the tightest estimator with these slopes for these bounds to the empty `cut`.
    fn estimate(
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
            values[corner] - height - EXPRESSION_ROUNDING * size
        };

        cut.entries.extend(self.columns.iter().copied().zip(slopes.iter().copied()));
        cut.add_constant((0..1 << self.columns.len()).map(clearance).fold(f64::INFINITY, f64::min));
        cut.add(self.result, -side.sign());
        true
    }
}
