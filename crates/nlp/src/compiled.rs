//! A problem compiled for repeated solves: each function is linear in variables and shared terms.

use rustc_hash::FxHashMap;
use sleuth_model::{ExprId, Function, Graph, Interval, Poller, Problem, Scratch, violation};

use crate::term::{Single, Term};

/// A function stays one term if its summands would repeat shared nodes more often than this.
const MOST_REPETITION: usize = 16;

/// A constant, plus weighted variables, plus weighted terms.
#[derive(Clone, Default)]
pub(crate) struct Expansion {
    pub constant: f64,
    pub linear: Vec<(usize, f64)>,
    pub terms: Vec<(usize, f64)>,
}

pub(crate) struct Compiled {
    pub graph: Graph,
    pub terms: Vec<Term>,
    /// To be minimised.
    pub objective: Expansion,
    /// The factor that turns `objective` back into the problem's own.
    pub sign: f64,
    pub rows: Vec<Expansion>,
    pub sides: Vec<Interval>,
    /// The rows that read each variable.
    pub readers: Vec<Vec<u32>>,
    /// For each variable, the values outside which a row is undefined.
    pub domains: Vec<Interval>,
}

impl Compiled {
    /// `None` if it was stopped.
    pub fn new(problem: &Problem, poller: &mut Poller) -> Option<Self> {
        let count = problem.variables.len();
        let mut compiled = Self {
            graph: problem.graph.clone(),
            terms: Vec::new(),
            objective: Expansion::default(),
            sign: problem.sense.sign(),
            rows: Vec::with_capacity(problem.rows.len()),
            sides: problem.rows.iter().map(|row| without_huge_ends(row.sides)).collect(),
            readers: vec![Vec::new(); count],
            domains: vec![Interval::ALL; count],
        };
        let mut known = FxHashMap::default();
        for (index, row) in problem.rows.iter().enumerate() {
            let row = compiled.expand(&row.function, 1.0, &mut known, poller)?;
            let inner = row.terms.iter().flat_map(|&(term, _)| compiled.terms[term].variables());
            for &variable in row.linear.iter().map(|(variable, _)| variable).chain(inner) {
                if compiled.readers[variable].last() != Some(&(index as u32)) {
                    compiled.readers[variable].push(index as u32);
                }
            }
            compiled.rows.push(row);
        }
        for term in &compiled.terms {
            narrow_to_domain(&compiled.graph, term, &mut compiled.domains);
        }
        compiled.objective = compiled.expand(&problem.objective, compiled.sign, &mut known, poller)?;
        Some(compiled)
    }

    fn expand(
        &mut self,
        function: &Function,
        sign: f64,
        known: &mut FxHashMap<ExprId, usize>,
        poller: &mut Poller,
    ) -> Option<Expansion> {
        poller.proceed(1 + function.linear.len())?;
        let linear = function.linear.iter().map(|&(variable, weight)| (variable, sign * weight)).collect();
        let mut expansion = Expansion { constant: sign * function.constant, linear, terms: Vec::new() };
        let Some(root) = function.nonlinear else {
            return Some(expansion);
        };
        let (summands, constant) = self.graph.summands(root);
        let (first_new, mut repeated) = (self.terms.len(), 0);
        let mut budget = None;
        for &(id, weight) in &summands {
            let term = *known.entry(id).or_insert_with(|| {
                self.terms.push(Term::new(&self.graph, id));
                repeated += self.terms[self.terms.len() - 1].nodes().len().saturating_sub(MOST_REPETITION);
                self.terms.len() - 1
            });
            expansion.terms.push((term, sign * weight));
            poller.proceed(1 + self.terms[term].nodes().len())?;
            if repeated > 0
                && repeated
                    > *budget.get_or_insert_with(|| MOST_REPETITION * self.graph.reachable([root]).len())
            {
                for (id, _) in &summands {
                    if known.get(id).is_some_and(|&term| term >= first_new) {
                        known.remove(id);
                    }
                }
                self.terms.truncate(first_new);
                self.terms.push(Term::new(&self.graph, root));
                expansion.terms = vec![(first_new, sign)];
                return Some(expansion);
            }
        }
        expansion.constant += sign * constant;
        Some(expansion)
    }

    /// A function's value, which is not finite where it is undefined.
    pub fn value(&self, function: &Expansion, point: &[f64], scratch: &mut Scratch) -> f64 {
        let linear: f64 = function.linear.iter().map(|&(variable, weight)| weight * point[variable]).sum();
        let terms =
            function.terms.iter().map(|&(term, weight)| weight * self.terms[term].value(point, scratch));
        linear + function.constant + terms.sum::<f64>()
    }

    /// The work of one evaluation of a function.
    pub fn work(&self, function: &Expansion) -> usize {
        4 + function.linear.len()
            + function.terms.iter().map(|&(term, _)| self.terms[term].work()).sum::<usize>()
    }

    /// Adds `factor` times a function's gradient to `sum`, but for entries that are not finite.
    pub fn add_gradient(
        &self,
        function: &Expansion,
        factor: f64,
        point: &[f64],
        scratch: &mut Scratch,
        sum: &mut [f64],
    ) {
        function.linear.iter().for_each(|&(variable, weight)| sum[variable] += factor * weight);
        let mut gradient = Vec::new();
        for &(term, weight) in &function.terms {
            let term = &self.terms[term];
            gradient.resize(term.variables().len(), 0.0);
            term.gradient(point, scratch, &mut gradient);
            for (&variable, slope) in
                term.variables().iter().zip(&gradient).filter(|entry| entry.1.is_finite())
            {
                sum[variable] += factor * weight * slope;
            }
        }
    }

    /// The worst violation of a row, as the model's check measures it.
    pub fn violation(&self, point: &[f64], scratch: &mut Scratch) -> f64 {
        let rows = self.rows.iter().zip(&self.sides);
        rows.map(|(row, &sides)| violation(self.value(row, point, scratch), sides)).fold(0.0, f64::max)
    }
}

/// Drops ends so far out that a barrier on them would only cause rounding errors.
pub(crate) fn without_huge_ends(interval: Interval) -> Interval {
    const HUGE: f64 = 1e19;
    Interval::new(
        if interval.lower < -HUGE && interval.upper > -HUGE { f64::NEG_INFINITY } else { interval.lower },
        if interval.upper > HUGE && interval.lower < HUGE { f64::INFINITY } else { interval.upper },
    )
}

/// Narrows `bounds` by the domains of the term's functions of a single variable.
pub(crate) fn narrow_to_domain(graph: &Graph, term: &Term, bounds: &mut [Interval]) {
    let singles = term.nodes().iter().filter_map(|&id| Single::new(graph, id));
    for Single { function, variable, weight, shift } in singles.filter(|single| single.weight != 0.0) {
        let domain = function.domain();
        let (a, b) = ((domain.lower - shift) / weight, (domain.upper - shift) / weight);
        bounds[variable] = bounds[variable].intersect(Interval::new(a.min(b), a.max(b)));
    }
}
