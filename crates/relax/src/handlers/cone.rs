//! Second-order cones, disaggregated as by Vielma, Dunning, Huchette and Lubin (2017).

use sleuth_model::Interval;
use sleuth_model::tolerance::{ACCUMULATED_ROUNDING, LP_ERROR, NEGLIGIBLE, STEEP};

use crate::handler::{Candidates, Detection, Handler, Locking, Measurement, Rows, Site, Summary, Target};
use crate::{Cut, Formulation, LinearRow, Operand, Operation, Side, Sides, Univariate};

/// Cones with more parts than this get a column for each part's share.
const MOST_JOINT_PARTS: usize = 3;

#[derive(Debug, Default)]
pub(super) struct Cones {
    candidates: Candidates<Cone>,
    cones: Vec<Cone>,
}

impl Handler for Cones {
    fn name(&self) -> &'static str {
        "cone"
    }

    fn summary(&self, _: &Formulation) -> Summary {
        Summary { enforced: self.cones.len(), convex: true, propagators: 0 }
    }

    /// Finds norms, and sums of squares over a nonnegative denominator.
    fn detect(&mut self, site: Site, detection: &mut Detection) {
        let (entries, constant, denominator) = match site {
            Site::SquareRoot(entries, constant) => (entries, constant, None),
            Site::Quotient(entries, constant, denominator)
                if denominator.range(&detection.formulation().bounds).lower >= 0.0 =>
            {
                (entries, constant, Some(denominator))
            }
            Site::Quotient(..) | Site::Node(..) | Site::Product(_) => return,
        };
        let result = detection.result();
        let left = denominator.unwrap_or(result);
        if let Some(cone) = Cone::below(detection.formulation(), entries, constant, left, result) {
            self.candidates.insert(result, Side::Under, cone);
        }
    }

    fn claim(&mut self, target: Target, locking: &mut Locking) -> bool {
        let (cone, claimed) = match target {
            Target::Row(entries, upper) => (Cone::of_row(locking.formulation, entries, upper), None),
            Target::Column(column, side) => (self.candidates.take(column, side), Some(column)),
        };
        let Some(mut cone) = cone else { return false };
        for column in cone.columns().filter(|&column| Some(column) != claimed) {
            locking.formulation.lock(column, Sides::BOTH);
        }
        if cone.parts.len() > MOST_JOINT_PARTS {
            let share = |part| locking.add_column(self.cones.len(), part, Interval::NONNEGATIVE);
            cone.shares = (0..cone.parts.len()).map(share).collect();
            let mut entries: Vec<_> = cone.shares.iter().map(|&share| (share, 1.0)).collect();
            entries.push((cone.right.column, -cone.right.scale));
            let sides = Interval::at_most(cone.right.shift);
            locking.formulation.rows.push(LinearRow { entries, sides, in_lp: true });
        }
        self.cones.push(cone);
        true
    }

    fn finish(&mut self, _: &Formulation) {
        self.candidates = Candidates::default();
    }

    fn lift(&self, index: usize, part: usize, point: &[f64]) -> f64 {
        self.cones[index].share(part, point)
    }

    fn add_first_rows(&self, _: &Formulation, _: bool, rows: &mut dyn Rows) {
        let mut cut = Cut::default();
        for cone in &self.cones {
            cone.first_tangents(&mut cut, |cut| rows.add_cut(cut, &|_| true));
        }
    }

    fn separate(&self, _: &Formulation, point: &[f64], tolerance: f64, rows: &mut dyn Rows) {
        self.add_planes(point, tolerance, &|cut| cut.cuts_off(point, 0.1 * tolerance), rows);
    }

    fn add_tangents(&self, _: &Formulation, point: &[f64], rows: &mut dyn Rows) {
        self.add_planes(point, f64::NEG_INFINITY, &|_| true, rows);
    }

    fn measure(&self, measurement: &mut Measurement) {
        let size = self.cones.iter().map(|cone| cone.violation(measurement.point).max(0.0)).sum();
        measurement.report_convex(size);
    }
}

impl Cones {
    /// Offers the tangent planes of the cones that `point` violates by more than `least`.
    fn add_planes(&self, point: &[f64], least: f64, wanted: &dyn Fn(&Cut) -> bool, rows: &mut dyn Rows) {
        *rows.context().work += 20 * self.cones.len() as u64;
        let mut cut = Cut::default();
        for cone in self.cones.iter().filter(|cone| cone.violation(point) > least) {
            cone.tangents(point, &mut cut, |cut| rows.add_cut(cut, wanted));
        }
    }
}

/// `constant^2 + sum of part^2 <= left * right`, where both factors are nonnegative.
#[derive(Clone, Debug)]
struct Cone {
    parts: Vec<Operand>,
    left: Operand,
    right: Operand,
    /// Empty, or per part a column that is at least `part^2 / left`. They add up to at most `right`.
    shares: Vec<usize>,
}

impl Cone {
    /// The cone `entries + constant <= left * right`, if the left-hand side is a sum of squares.
    fn below(
        formulation: &Formulation,
        entries: &[(usize, f64)],
        constant: f64,
        left: Operand,
        right: Operand,
    ) -> Option<Self> {
        let part = |&(column, weight): &(usize, f64)| {
            square_root_of(formulation, column).filter(|_| weight > 0.0).map(|base| base.times(weight.sqrt()))
        };
        let mut parts: Vec<Operand> = entries.iter().map(part).collect::<Option<_>>()?;
        if parts.is_empty() || constant < 0.0 {
            return None;
        }
        if constant > 0.0 {
            parts.push(Operand { column: left.column, scale: 0.0, shift: constant.sqrt() });
        }
        Some(Self { parts, left, right, shares: Vec::new() })
    }

    /// The cone that the row `entries <= upper` states, if it does.
    fn of_row(formulation: &Formulation, entries: &[(usize, f64)], upper: f64) -> Option<Self> {
        let (negative, squares): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| entry.1 < 0.0);
        let [(column, weight)] = negative[..] else { return None };
        let (left, right) = match formulation.term_of(column)?.operation {
            Operation::Univariate(univariate, base) if univariate == Univariate::SQUARE => {
                (base.times((-weight).sqrt()), base.times((-weight).sqrt()))
            }
            Operation::Product(a, b) if formulation.is_binary(b) => {
                (Operand::plain(b), Operand::plain(a).times(-weight))
            }
            Operation::Product(a, b) => (Operand::plain(a), Operand::plain(b).times(-weight)),
            Operation::Univariate(..)
            | Operation::Quotient(..)
            | Operation::Power(..)
            | Operation::Homogeneous(..)
            | Operation::Polynomial(..) => return None,
        };
        let nonnegative = |factor: Operand| factor.range(&formulation.bounds).lower >= 0.0;
        let sign =
            [1.0, -1.0].into_iter().find(|&s| nonnegative(left.times(s)) && nonnegative(right.times(s)))?;
        Self::below(formulation, &squares, -upper, left.times(sign), right.times(sign))
    }

    /// The columns that it reads.
    fn columns(&self) -> impl Iterator<Item = usize> + '_ {
        self.parts
            .iter()
            .filter(|part| part.scale != 0.0)
            .chain([&self.left, &self.right])
            .map(|part| part.column)
    }

    fn share(&self, part: usize, point: &[f64]) -> f64 {
        let left = self.left.value(point);
        let share = if left > 0.0 { self.parts[part].value(point).powi(2) / left } else { 0.0 };
        share.min(self.right.value(point).max(0.0))
    }

    /// By how much `point` lies outside, as a distance.
    fn violation(&self, point: &[f64]) -> f64 {
        0.5 * (self.radius(point) - self.left.value(point) - self.right.value(point))
    }

    fn radius(&self, point: &[f64]) -> f64 {
        let squares: f64 = self.parts.iter().map(|part| part.value(point).powi(2)).sum();
        (4.0 * squares + (self.left.value(point) - self.right.value(point)).powi(2)).sqrt()
    }

    /// Gives `offer` the tangents at the point of the cone's surface that `point` projects to.
    fn tangents(&self, point: &[f64], cut: &mut Cut, mut offer: impl FnMut(&mut Cut)) {
        let divisor = self.radius(point) + self.left.value(point) - self.right.value(point);
        if divisor > NEGLIGIBLE {
            self.cuts(
                |part| (2.0 * self.parts[part].value(point) / divisor).clamp(-STEEP, STEEP),
                cut,
                &mut offer,
            );
        }
    }

    /// Gives `offer` tangents that bound each part by the factors.
    fn first_tangents(&self, cut: &mut Cut, mut offer: impl FnMut(&mut Cut)) {
        for sign in [1.0, -1.0] {
            if !self.shares.is_empty() {
                self.cuts(|_| sign / (self.parts.len() as f64).sqrt(), cut, &mut offer);
                continue;
            }
            for axis in 0..self.parts.len() {
                self.cuts(|part| if part == axis { sign } else { 0.0 }, cut, &mut offer);
            }
        }
    }

    /// For every `r`, `part^2 / left` is at least `2 r part - r^2 left`.
    fn cuts(&self, ratio: impl Fn(usize) -> f64, cut: &mut Cut, offer: &mut impl FnMut(&mut Cut)) {
        cut.clear();
        for (index, &part) in self.parts.iter().enumerate() {
            let ratio = Some(ratio(index)).filter(|ratio| ratio.abs() > LP_ERROR).unwrap_or(0.0);
            cut.add(part, 2.0 * ratio);
            cut.add(self.left, -ratio * ratio * (1.0 + ACCUMULATED_ROUNDING));
            if let Some(&share) = self.shares.get(index) {
                cut.entries.push((share, -1.0));
                offer(cut);
                cut.clear();
            }
        }
        if self.shares.is_empty() {
            cut.add(self.right, -1.0);
            offer(cut);
        }
    }
}

/// The operand that `column` is the square of.
fn square_root_of(formulation: &Formulation, column: usize) -> Option<Operand> {
    let square = formulation.power_of(column).filter(|power| power.1 == 2.0);
    square.map(|power| power.0).or_else(|| formulation.is_binary(column).then(|| Operand::plain(column)))
}
