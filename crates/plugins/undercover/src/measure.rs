//! What a cover minimises: one measure of the harm of a fixing, or a hybrid of several (Berthold
//! and Gleixner 2009, section 4).

use sleuth_cover::Weights;
use sleuth_plugin::HeuristicContext;
use sleuth_plugin::settings::{Setting, Value};
use sleuth_plugin::tools::Structure;

use crate::covers::current_bounds;

/// The mean weight of a nonlinear variable in each part of a hybrid.
const MEAN_WEIGHT: f64 = 100.0;

/// A sum of at least one kind of [`Weights`], written as in `domain+violated`.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure(Vec<Weights>);

/// A list of measures.
#[derive(Clone, Debug, Default)]
pub struct Measures(pub Vec<Measure>);

impl Measure {
    /// The number of variables.
    pub fn unit() -> Self {
        Self(vec![Weights::Unit])
    }

    /// Whether its weights change with the reference point or the current bounds.
    pub fn varies(&self) -> bool {
        self.0.iter().any(|part| matches!(part, Weights::Violated | Weights::Domain))
    }

    /// A positive weight for each variable.
    pub fn weights(&self, context: &mut dyn HeuristicContext, reference: &[f64]) -> Vec<u64> {
        let locks: Vec<_> = (0..reference.len()).map(|variable| context.locks(variable)).collect();
        let (problem, bounds) = (context.problem(), current_bounds(context));
        let mut parts = Vec::new();
        for &part in &self.0 {
            let reads_terms = matches!(part, Weights::Terms | Weights::Rows | Weights::Violated);
            context.charge((locks.len() + if reads_terms { 20 * problem.graph.len() } else { 0 }) as u64);
            parts.push(part.of(&problem, &bounds, reference, &locks));
        }
        if parts.len() == 1 { parts.remove(0) } else { hybrid(&parts, &Structure::of(context).nonlinear) }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let part = |word: &str| Weights::from_value(&Value::Text(word.trim().to_lowercase()));
        let parts = text.split('+').map(part).collect::<Result<_, _>>();
        parts.map(Self).map_err(|expected| format!("{expected}, or several of these joined by `+`"))
    }

    fn name(&self) -> String {
        let words = self.0.iter().filter_map(|part| String::from_value(&part.to_value()).ok());
        words.collect::<Vec<_>>().join("+")
    }
}

/// The sum of the `parts`, each scaled to the same mean over the `nonlinear` variables, so that
/// none outweighs the others by its unit alone.
fn hybrid(parts: &[Vec<u64>], nonlinear: &[bool]) -> Vec<u64> {
    let counted: Vec<usize> = (0..nonlinear.len()).filter(|&j| nonlinear[j]).collect();
    let mut sums = vec![1; nonlinear.len()];
    for part in parts {
        let total: f64 = counted.iter().map(|&j| part[j] as f64).sum();
        let scale = MEAN_WEIGHT * counted.len() as f64 / total;
        counted.iter().for_each(|&j| sums[j] += (scale * part[j] as f64).round() as u64);
    }
    sums
}

impl Setting for Measure {
    fn to_value(&self) -> Value {
        Value::Text(self.name())
    }

    fn from_value(value: &Value) -> Result<Self, String> {
        Self::parse(&String::from_value(value).unwrap_or_default())
    }
}

impl Setting for Measures {
    fn to_value(&self) -> Value {
        Value::List(self.0.iter().map(Measure::name).collect())
    }

    fn from_value(value: &Value) -> Result<Self, String> {
        let names = Vec::<String>::from_value(value)?;
        names.iter().map(|name| Measure::parse(name)).collect::<Result<_, _>>().map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_of_a_hybrid_counts_alike_whatever_its_unit() {
        let parts = [vec![1, 3, 50], vec![3000, 1000, 7]];
        assert_eq!(hybrid(&parts, &[true, true, false]), [201, 201, 1]);
    }

    #[test]
    fn a_measure_is_read_as_it_is_written() {
        assert_eq!(Measure::parse("Domain + type").unwrap().name(), "domain+type");
        for text in ["", "domain+", "domain+size"] {
            assert!(Measure::parse(text).unwrap_err().contains("joined by `+`"), "{text}");
        }
    }
}
