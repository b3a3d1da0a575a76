//! Sparse Hessians and their structure.
//!
//! The Hessian is the sum, over the nonlinear steps `f(a, b)`, of the step's adjoint times its
//! second derivatives times the outer products of the gradients of `a` and `b`.
#![deny(clippy::wildcard_enum_match_arm)]

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::tape::{Step, times};
use crate::{Binary, Scratch, Tape};

/// The structure of one tape's Hessian, and the plan to evaluate it.
#[derive(Clone, Debug, Default)]
pub struct Hessian {
    pattern: Vec<(usize, usize)>,
    /// Per step, its gradient's place in `support`; empty if no nonlinear step reads it.
    spans: Vec<Range<usize>>,
    /// The variable of each gradient entry.
    support: Vec<u32>,
    /// Where each operand's gradient entries go in its user's gradient, in the order of use.
    scatter: Vec<u32>,
    /// Where each entry of each outer product goes in `pattern`, in the order of use.
    slots: Vec<u32>,
}

/// The operand pairs whose mixed second derivative is not zero everywhere, each with its place in
/// [`second_derivatives`]. Kinks and steps count as curvature.
fn curvature_pairs(step: Step) -> impl Iterator<Item = (usize, usize, usize)> {
    let (a, b, has_curvature) = match step {
        Step::Unary(_, a) => (a, a, [true, false, false]),
        Step::Binary(Binary::Product, a, b) => (a, b, [false, true, false]),
        Step::Binary(Binary::Quotient, a, b) => (a, b, [false, true, true]),
        Step::Binary(Binary::Power | Binary::Min | Binary::Max, a, b) => (a, b, [true; 3]),
        Step::Constant(_) | Step::Variable(_) | Step::Sum(..) => (0, 0, [false; 3]),
    };
    let (a, b) = (a as usize, b as usize);
    [(a, a, 0), (a, b, 1), (b, b, 2)].into_iter().filter(move |pair| has_curvature[pair.2])
}

/// The second derivatives by `aa`, `ab` and `bb`.
fn second_derivatives(step: Step, values: &[f64], value: f64) -> [f64; 3] {
    match step {
        Step::Unary(function, a) => [function.derivatives(values[a as usize], value).1, 0.0, 0.0],
        Step::Binary(function, a, b) => {
            let (a, b) = (values[a as usize], values[b as usize]);
            match function {
                Binary::Product => [0.0, 1.0, 0.0],
                Binary::Quotient => [0.0, -1.0 / (b * b), 2.0 * value / (b * b)],
                Binary::Power => [
                    times(b * (b - 1.0), a.powf(b - 2.0)),
                    times(a.powf(b - 1.0), 1.0 + b * a.ln()),
                    times(value, a.ln().powi(2)),
                ],
                Binary::Min | Binary::Max => [0.0; 3],
            }
        }
        Step::Constant(_) | Step::Variable(_) | Step::Sum(..) => [0.0; 3],
    }
}

fn operands(tape: &Tape, step: Step) -> Vec<usize> {
    match step {
        Step::Constant(_) | Step::Variable(_) => Vec::new(),
        Step::Sum(start, end, _) => tape.terms_of(start, end).map(|term| term.0).collect(),
        Step::Unary(_, a) => vec![a as usize],
        Step::Binary(_, a, b) => vec![a as usize, b as usize],
    }
}

impl Hessian {
    /// Plans the Hessian of `tape`, unless one evaluation would take more than `limit` operations.
    pub fn new(tape: &Tape, limit: usize) -> Option<Self> {
        let mut plan = Self::default();
        plan.plan_gradients(tape, limit)?;
        let mut known = FxHashMap::default();
        for &step in &tape.steps {
            for (a, b, which) in curvature_pairs(step) {
                let (left, right) = (plan.spans[a].clone(), plan.spans[b].clone());
                if plan.size() + left.len() * right.len() / 2 > limit {
                    return None;
                }
                for p in left {
                    for q in right.start..if which == 1 { right.end } else { p + 1 } {
                        let (i, j) = (plan.support[p], plan.support[q]);
                        let slot = *known.entry((i.max(j), i.min(j))).or_insert_with_key(|&(row, column)| {
                            plan.pattern
                                .push((tape.variables()[row as usize], tape.variables()[column as usize]));
                            plan.pattern.len() as u32 - 1
                        });
                        plan.slots.push(slot);
                    }
                }
            }
        }
        Some(plan)
    }

    fn plan_gradients(&mut self, tape: &Tape, limit: usize) -> Option<()> {
        let mut wanted = vec![false; tape.steps.len()];
        for (at, &step) in tape.steps.iter().enumerate().rev() {
            if wanted[at] || !matches!(step, Step::Sum(..)) {
                operands(tape, step).into_iter().for_each(|a| wanted[a] = true);
            }
        }
        for (at, &step) in tape.steps.iter().enumerate() {
            let start = self.support.len();
            if let Step::Variable(local) = step {
                self.support.push(local);
            } else if wanted[at] {
                let read =
                    operands(tape, step).into_iter().flat_map(|a| &self.support[self.spans[a].clone()]);
                let read: Vec<u32> = read.copied().collect();
                let mut own = read.clone();
                own.sort_unstable();
                own.dedup();
                self.scatter
                    .extend(read.iter().map(|j| (start + own.partition_point(|other| other < j)) as u32));
                self.support.extend(own);
            }
            self.spans.push(start..self.support.len());
            if self.size() > limit {
                return None;
            }
        }
        Some(())
    }

    /// The distinct entries `(i, j)`, with `i >= j`, that are not zero everywhere, as variable indices.
    pub fn pattern(&self) -> &[(usize, usize)] {
        &self.pattern
    }

    /// The number of operations in one evaluation, beside those of the tape.
    pub fn size(&self) -> usize {
        self.scatter.len() + self.slots.len()
    }

    /// Writes `weight` times each entry of [`Hessian::pattern`] at `point` to `entries`. Returns
    /// `None` if the expression is undefined there. `tape` is the one that this was planned for.
    pub fn evaluate(
        &self,
        tape: &Tape,
        point: &[f64],
        weight: f64,
        scratch: &mut Scratch,
        entries: &mut [f64],
    ) -> Option<()> {
        tape.value(point, scratch)?;
        tape.sweep_back(scratch, |_, _| {});
        self.sweep_forward(tape, scratch);
        let Scratch { values, adjoints, tangents, .. } = scratch;
        entries.fill(0.0);
        let mut used = 0;
        for (at, &step) in tape.steps.iter().enumerate() {
            let second = second_derivatives(step, values, values[at]);
            for (a, b, which) in curvature_pairs(step) {
                let factor = times(weight * adjoints[at], second[which]);
                let right = &self.spans[b];
                for p in self.spans[a].clone() {
                    let scaled = times(factor, tangents[p]);
                    for q in right.start..if which == 1 { right.end } else { p + 1 } {
                        // A mixed term and its transpose meet on the diagonal.
                        let count = if which == 1 && self.support[p] == self.support[q] { 2.0 } else { 1.0 };
                        entries[self.slots[used] as usize] += count * times(scaled, tangents[q]);
                        used += 1;
                    }
                }
            }
        }
        Some(())
    }

    fn sweep_forward(&self, tape: &Tape, scratch: &mut Scratch) {
        let Scratch { values, tangents, .. } = scratch;
        tangents.clear();
        tangents.resize(self.support.len(), 0.0);
        let mut used = 0;
        for (at, &step) in tape.steps.iter().enumerate().filter(|(at, _)| !self.spans[*at].is_empty()) {
            if let Step::Variable(_) = step {
                tangents[self.spans[at].start] = 1.0;
            }
            let mut chain = |operand: usize, partial: f64| {
                for from in self.spans[operand].clone() {
                    tangents[self.scatter[used] as usize] += times(partial, tangents[from]);
                    used += 1;
                }
            };
            match step {
                Step::Constant(_) | Step::Variable(_) => {}
                Step::Sum(start, end, _) => {
                    tape.terms_of(start, end).for_each(|(a, weight)| chain(a, weight))
                }
                Step::Unary(function, a) => {
                    chain(a as usize, function.derivatives(values[a as usize], values[at]).0)
                }
                Step::Binary(function, a, b) => {
                    let [by_a, by_b] = function.gradient(values[a as usize], values[b as usize], values[at]);
                    chain(a as usize, by_a);
                    chain(b as usize, by_b);
                }
            }
        }
    }
}
