//! Nonlinear locks: which side of each definition the LP must estimate.
//!
//! A column that the rows and the objective only ever push down needs only `column >= function`.
//! That is what lets cuts alone enforce a convex constraint.

use sleuth_model::Interval;

use crate::build::{Builder, Cover};
use crate::cone::MOST_JOINT_PARTS;
use crate::{Cone, Definition, Formulation, LinearRow, Operation, Side, Sides};

impl Builder<'_> {
    pub fn assign_locks(&mut self) {
        let formulation = &mut self.formulation;
        self.extra_locks.iter().for_each(|&(column, sides)| formulation.lock(column, sides));
        for (column, weight) in formulation.objective.clone() {
            formulation.lock(column, Sides::UNDER.times(weight));
        }
        for row in formulation.problem_rows.clone() {
            formulation.lock_row(row, self.options.structure);
        }
        for column in (formulation.variables..formulation.columns.len()).rev() {
            let mut locks = formulation.columns[column].locks;
            for (side, locked) in [(Side::Under, &mut locks.under), (Side::Over, &mut locks.over)] {
                match self.covers.remove(&(column, side)).filter(|_| *locked) {
                    Some(Cover::Cone(cone)) => formulation.add_cone(cone, Some(column)),
                    Some(Cover::ConvexExpression(convex_expression)) => {
                        formulation.convex_expressions.push(convex_expression)
                    }
                    None => continue,
                }
                *locked = false;
            }
            match formulation.columns[column].definition {
                Definition::Row(row) if locks.any() => {
                    formulation.rows[row].in_lp = true;
                    for (operand, weight) in formulation.summands_of(column).unwrap_or_default().to_vec() {
                        formulation.lock(operand, locks.times(weight));
                    }
                }
                Definition::Term(term) => formulation.lock_term(term, locks),
                _ => {}
            }
        }
        formulation.keep_locked_envelopes();
    }
}

impl Formulation {
    /// An envelope is of use on the locked sides of its result.
    fn keep_locked_envelopes(&mut self) {
        let columns = &self.columns;
        self.envelopes.sort_by_key(|envelope| envelope.result.column);
        self.envelopes.dedup_by_key(|envelope| envelope.result.column);
        self.envelopes.retain_mut(|envelope| {
            envelope.sides =
                envelope.sides.and(columns[envelope.result.column].locks.times(envelope.result.scale));
            envelope.sides.any()
        });
    }

    fn lock(&mut self, column: usize, sides: Sides) {
        self.columns[column].locks = self.columns[column].locks.or(sides);
    }

    fn lock_row(&mut self, row: usize, find_cones: bool) {
        let LinearRow { entries, sides, .. } = self.rows[row].clone();
        let mut locks = Sides::to_meet(sides);
        let nonlinear = entries.iter().any(|entry| entry.0 >= self.variables);
        for (sign, locked) in [(1.0, &mut locks.under), (-1.0, &mut locks.over)] {
            if find_cones && nonlinear && *locked {
                let signed: Vec<_> =
                    entries.iter().map(|&(column, weight)| (column, sign * weight)).collect();
                if let Some(cone) = Cone::of_row(self, &signed, (sides * sign).upper) {
                    self.add_cone(cone, None);
                    *locked = false;
                }
            }
        }
        self.rows[row].in_lp = locks.any();
        entries.into_iter().for_each(|(column, weight)| self.lock(column, locks.times(weight)));
    }

    /// `covered` is the column that the cone estimates, whose locks are known already.
    fn add_cone(&mut self, mut cone: Cone, covered: Option<usize>) {
        for column in cone.columns().filter(|&column| Some(column) != covered) {
            self.lock(column, Sides::BOTH);
        }
        if cone.parts.len() > MOST_JOINT_PARTS {
            let index = self.cones.len();
            let share = |part| self.add_column(Definition::Share(index, part), Interval::NONNEGATIVE, false);
            cone.shares = (0..cone.parts.len()).map(share).collect();
            let mut entries: Vec<_> = cone.shares.iter().map(|&share| (share, 1.0)).collect();
            entries.push((cone.right.column, -cone.right.scale));
            self.rows.push(LinearRow { entries, sides: Interval::at_most(cone.right.shift), in_lp: true });
        }
        self.cones.push(cone);
    }

    fn lock_term(&mut self, index: usize, locks: Sides) {
        let sign = |range: Interval| [1.0, -1.0].into_iter().find(|&sign| (range * sign).lower >= 0.0);
        let term = &mut self.terms[index];
        term.locks = locks;
        let directions = match term.operation {
            Operation::Univariate(univariate, operand) => {
                let range = operand.range(&self.bounds).intersect(univariate.domain());
                term.convex = univariate.curvature(range).tangent_sides();
                [univariate.direction(range).map(|direction| direction * operand.scale), None]
            }
            Operation::Product(a, b) => [sign(self.bounds[b]), sign(self.bounds[a])],
            Operation::Quotient(a, b) => {
                let denominator = sign(self.bounds[b]);
                [denominator, denominator.and(sign(-self.bounds[a]))]
            }
            _ => [None; 2],
        };
        // An operand that can leave the domain must be exact, whether or not the value matters.
        let (restricted, nonconvex) = (!term.is_unrestricted(&self.bounds), term.is_nonconvex());
        for (operand, direction) in term.operands().zip(directions) {
            self.columns[operand].nonconvex |= nonconvex;
            match direction {
                Some(direction) if !restricted => self.lock(operand, locks.times(direction)),
                _ if restricted || locks.any() => self.lock(operand, Sides::BOTH),
                _ => {}
            }
        }
    }
}
