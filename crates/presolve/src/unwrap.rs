//! Takes the outermost operation off a nonlinear row that holds little else.

use sleuth_model::propagation::is_jump;
use sleuth_model::tolerance::{HUGE, NEGLIGIBLE, NOISE};
use sleuth_model::{Binary, ExprId, Function, Interval, Node, Properties, TOLERANCE, Unary};

use crate::logic::{Literal, big_m_row, one_sided};
use crate::state::{Outcome, State, WorkRow, widened};

/// `value`, or a short decimal from which only outward rounding sets it apart.
fn tidy(value: f64) -> f64 {
    let short = (value * 1e6).round() / 1e6;
    if (short - value).abs() <= NEGLIGIBLE * value.abs() { short } else { value }
}

impl State<'_> {
    pub fn unwrap_rows(&mut self) -> Outcome {
        for i in 1..self.rows.len() {
            let row = &self.rows[i];
            let Some(root) = row.nonlinear.filter(|_| row.linear.len() <= 1) else { continue };
            let (top, weight) = match self.graph.node(root) {
                Node::Sum(terms, _) if terms.len() == 1 && terms[0].1.0 != 0.0 => (terms[0].0, terms[0].1.0),
                _ => (root, 1.0),
            };
            let alone = row.linear.is_empty();
            let (technique, done) = match *self.graph.node(top) {
                Node::Unary(function, a) if alone => {
                    ("inverted functions", self.invert(i, weight, function, a))
                }
                Node::Binary(Binary::Quotient, a, b) if alone => {
                    let factor = self.graph.as_constant(a).filter(|&factor| factor != 0.0);
                    (
                        "inverted functions",
                        factor.and_then(|c| self.invert(i, weight * c, Unary::pow(-1.0), b)),
                    )
                }
                Node::Binary(Binary::Product, a, b) => (
                    "switched rows",
                    self.product_to_big_m(i, weight, a, b).or_else(|| self.product_to_big_m(i, weight, b, a)),
                ),
                _ => continue,
            };
            if done.is_some() {
                (self.stale, self.stale_graph) = (true, true);
                self.count(technique);
            }
        }
        Ok(())
    }

    /// Turns the row `weight * function(argument)` into a row on the argument.
    fn invert(&mut self, i: usize, weight: f64, function: Unary, argument: ExprId) -> Option<()> {
        self.row_range(i);
        let (row, range) = (&self.rows[i], self.ranges[argument.index()]);
        let target = row.sides / weight;
        let inside = function.preimage(target, range);
        let is_variable = |id: ExprId| matches!(self.graph.node(id), Node::Variable(_));
        let affine = match self.graph.node(argument) {
            Node::Sum(terms, _) => terms.iter().all(|term| is_variable(term.0)),
            _ => is_variable(argument),
        };
        let properties = Properties::of(function);
        let slope = properties.slope_signs(inside);
        let monotone = (slope.lower >= 0.0 || slope.upper <= 0.0) && properties.rounding().is_none();
        let bowl = properties.is_even && properties.degree.is_some_and(|p| p > 0.0);
        if inside.is_empty() || !(monotone || (bowl && affine && target.lower <= 0.0)) {
            return None;
        }
        let mut sides = match row.sides.is_point()
            && inside.width() <= 10.0 * NEGLIGIBLE * inside.magnitude().min(HUGE)
        {
            true => Interval::point(tidy(inside.middle())),
            false => Interval::new(
                if inside.lower > range.lower { tidy(inside.lower) } else { f64::NEG_INFINITY },
                if inside.upper < range.upper { tidy(inside.upper) } else { f64::INFINITY },
            ),
        };
        sides.upper = sides.upper.max(sides.lower);
        // A slight miss of the new row must not break the old one. Integers leave none.
        let reached = widened(sides, |_| if row.discrete { 0.0 } else { NOISE }).intersect(range);
        let huge = [sides.lower, sides.upper].iter().any(|side| side.is_finite() && side.abs() > HUGE);
        let allowed = row.allowed();
        let overflows = reached.upper.is_finite() && !function.value(reached.upper).is_finite();
        if huge
            || overflows
            || !function.is_defined_on(reached)
            || !allowed.encloses(function.image(reached) * weight)
        {
            return None;
        }
        let wide = function.preimage(allowed / weight, range);
        if is_jump(wide.lower, inside.lower) || is_jump(wide.upper, inside.upper) {
            return None;
        }
        let gaps = [(sides.lower, inside.lower - wide.lower), (sides.upper, wide.upper - inside.upper)];
        let gaps = gaps.into_iter().filter(|(side, _)| side.is_finite()).map(|(_, gap)| gap);
        let tolerance = gaps.fold(TOLERANCE, f64::min).max(NEGLIGIBLE * inside.clamp(0.0).abs().max(1.0));
        let row = &mut self.rows[i];
        (row.nonlinear, row.sides, row.tolerance, row.error) = (Some(argument), sides, tolerance, 0.0);
        Some(())
    }

    /// Turns the row `weight * indicator * body` into big-M rows, if `indicator` is zero at one value of a binary.
    fn product_to_big_m(&mut self, i: usize, weight: f64, indicator: ExprId, body: ExprId) -> Option<()> {
        let (on, height) = self.as_indicator(indicator)?;
        let own = match self.rows[i].linear[..] {
            [] => 0.0,
            [(j, a)] if j == on.0 => a,
            _ => return None,
        };
        let (when_on, when_off) = if on.1 { (own, 0.0) } else { (0.0, own) };
        if !self.rows[i].sides.contains(when_off) || !self.row_range(i).defined {
            return None;
        }
        let range = self.ranges[body.index()] * (weight * height) + when_on;
        let scaled = self.graph.to_mut().sum([(body, weight * height)], when_on);
        let (function, row) = (Function::split(self.graph.to_mut(), [], scaled), &self.rows[i]);
        let linear = |side| big_m_row(row.name.clone(), on, &function, range, side);
        let rows: Vec<_> = one_sided(row.sides).map(linear).collect::<Option<_>>()?;
        let WorkRow { discrete, tolerance, .. } = *row;
        self.remove_row(i);
        rows.into_iter().for_each(|row| self.add_row(WorkRow { discrete, tolerance, ..row }));
        Some(())
    }

    /// The literal at which `id` is not zero, and its value there.
    fn as_indicator(&self, id: ExprId) -> Option<(Literal, f64)> {
        let (inner, factor, constant) = match self.graph.node(id) {
            Node::Sum(terms, constant) if terms.len() == 1 => (terms[0].0, terms[0].1.0, constant.0),
            _ => (id, 1.0, 0.0),
        };
        match *self.graph.node(inner) {
            Node::Variable(j) if self.is_binary(j) && constant == 0.0 => Some(((j, true), factor)),
            Node::Variable(j) if self.is_binary(j) && constant == -factor => Some(((j, false), constant)),
            _ => None,
        }
    }
}
