//! The least and the largest size of each kind of number in a model.

use serde_json::{Value, json};
use sleuth_model::{Interval, Logic, Node, Problem};

use super::console::number;

/// The least and the largest absolute value, of the numbers that are neither zero nor infinite.
#[derive(Clone, Copy, Default)]
struct Sizes(Option<(f64, f64)>);

impl Sizes {
    fn extend(&mut self, numbers: impl IntoIterator<Item = f64>) {
        for size in numbers.into_iter().map(f64::abs).filter(|&size| size > 0.0 && size.is_finite()) {
            let (least, largest) = self.0.unwrap_or((size, size));
            self.0 = Some((least.min(size), largest.max(size)));
        }
    }
}

#[derive(Default)]
pub(super) struct Ranges {
    /// The linear coefficients of the rows.
    linear: Sizes,
    /// The coefficients of the objective's terms, linear or not.
    objective: Sizes,
    /// All other coefficients and constants of nonlinear terms.
    expressions: Sizes,
    bounds: Sizes,
    /// With each row's constant moved there.
    sides: Sizes,
}

impl Ranges {
    pub fn of(problem: &Problem) -> Self {
        let (mut ranges, graph) = (Self::default(), &problem.graph);
        let ends = |range: Interval| [range.lower, range.upper];
        ranges.bounds.extend(problem.variables.iter().flat_map(|variable| ends(variable.bounds)));
        let mut switched = Vec::new();
        for logic in &problem.logic {
            match logic {
                Logic::SemiContinuous { range, .. } => ranges.bounds.extend(ends(*range)),
                Logic::Indicator { row, .. } => switched.push(row),
                Logic::Sos { .. } => {}
            }
        }
        let terms = problem.objective.nonlinear.map(|root| graph.summands(root).0).unwrap_or_default();
        ranges.objective.extend(problem.objective.linear.iter().map(|term| term.1));
        ranges.objective.extend(terms.iter().map(|term| term.1));
        let mut roots: Vec<_> = terms.into_iter().map(|term| term.0).collect();
        for row in problem.rows.iter().chain(switched) {
            ranges.linear.extend(row.function.linear.iter().map(|term| term.1));
            ranges.sides.extend(ends(row.sides).map(|side| side - row.function.constant));
            roots.extend(row.function.nonlinear);
        }
        for id in graph.reachable(roots) {
            match graph.node(id) {
                Node::Constant(value) => ranges.expressions.extend([value.0]),
                Node::Sum(terms, constant) => {
                    ranges.expressions.extend(terms.iter().map(|term| term.1.0).chain([constant.0]));
                }
                Node::Variable(_) | Node::Unary(..) | Node::Binary(..) => {}
            }
        }
        ranges
    }

    fn named(&self) -> [(&'static str, Sizes); 5] {
        [
            ("linear", self.linear),
            ("objective", self.objective),
            ("expressions", self.expressions),
            ("bounds", self.bounds),
            ("sides", self.sides),
        ]
    }

    /// The line of the log and of the analysis, to two digits. It leaves out the kinds that the model lacks.
    pub fn line(&self) -> String {
        let brief =
            |size: f64| if size < 1e5 { number(size, 2) } else { format!("{size:.1e}").replace(".0e", "e") };
        let part = |(name, sizes): (&str, Sizes)| {
            let (least, largest) = sizes.0.map(|(least, largest)| (brief(least), brief(largest)))?;
            Some(if least == largest {
                format!("{name} {least}")
            } else {
                format!("{name} {least} to {largest}")
            })
        };
        let parts: Vec<String> = self.named().into_iter().filter_map(part).collect();
        format!("Ranges:    {}", if parts.is_empty() { "none".to_owned() } else { parts.join(", ") })
    }

    pub fn json(&self) -> Value {
        let ends = |sizes: Sizes| sizes.0.map(|(least, largest)| json!({"least": least, "largest": largest}));
        self.named().into_iter().map(|(name, sizes)| (name, ends(sizes))).collect()
    }
}
