//! Numbers the free variables, and lays out the reduced problem's derivatives.

use rustc_hash::FxHashMap;
use sleuth_model::Interval;

use crate::compiled::Compiled;
use crate::meter::{Interrupted, Meter};
use crate::program::Structure;
use crate::reduced::{Appearance, LiveTerm, NONE, Reduced};
use crate::rows::Rows;

/// The objective in the free variables of the problem.
pub(crate) struct Goal {
    pub offset: f64,
    pub costs: Vec<f64>,
    pub terms: Vec<(usize, f64)>,
    /// The variable, weight and centre of each square.
    pub squares: Vec<(usize, f64, f64)>,
    /// The same for each distance whose centre is strictly inside the bounds.
    pub distances: Vec<(usize, f64, f64)>,
}

struct Builder<'a> {
    problem: &'a Compiled,
    structure: Structure,
    reduced: Reduced<'a>,
    /// The column of each variable.
    columns: Vec<u32>,
    /// Each column's latest Jacobian entry.
    entries: Vec<u32>,
    /// Each term's place among the live ones.
    live: Vec<u32>,
    hessian: FxHashMap<(u32, u32), u32>,
}

/// Builds the reduced problem. `point` lies within the bounds; a variable that no row reads is
/// moved to its best bound.
pub(crate) fn build<'a>(
    problem: &'a Compiled,
    bounds: &[Interval],
    rows: &Rows,
    goal: &Goal,
    point: &[f64],
    meter: &mut Meter,
) -> Result<(Structure, Reduced<'a>), Interrupted> {
    let mut builder = Builder {
        problem,
        structure: Structure::default(),
        reduced: Reduced { point: point.to_vec(), offset: goal.offset, ..Reduced::default() },
        columns: vec![NONE; point.len()],
        entries: Vec::new(),
        live: vec![NONE; problem.terms.len()],
        hessian: FxHashMap::default(),
    };
    for (variable, &bounds) in bounds.iter().enumerate().filter(|(_, bounds)| !bounds.is_point()) {
        let cost = goal.costs[variable];
        let best = if cost == 0.0 {
            point[variable]
        } else if cost > 0.0 {
            bounds.lower
        } else {
            bounds.upper
        };
        if rows.appearances[variable] == 0 && best.is_finite() {
            builder.reduced.point[variable] = best;
            builder.reduced.offset += cost * best;
        } else {
            builder.columns[variable] = builder.add_column(bounds, cost);
            builder.reduced.variables.push(variable);
        }
    }
    for row in &rows.rows {
        let (linear, terms) = (&rows.linear[row.linear.clone()], &rows.terms[row.terms.clone()]);
        meter.charge(20 + 6 * linear.len())?;
        if row.sides != Interval::ALL {
            let index = builder.add_row(row.sides);
            for &(variable, weight) in linear {
                builder.add_linear(index, builder.columns[variable], weight);
            }
            builder.add_terms(index, terms, 1.0, meter)?;
        }
        // With a weight of zero, the terms still keep the point in their domains.
        if row.weight != 0.0 || row.sides == Interval::ALL {
            for &(variable, weight) in linear {
                builder.reduced.costs[builder.columns[variable] as usize] += row.weight * weight;
            }
            builder.add_terms(NONE, terms, row.weight, meter)?;
        }
    }
    builder.add_terms(NONE, &goal.terms, 1.0, meter)?;
    builder.add_separable(goal);

    let Builder { mut structure, reduced, .. } = builder;
    structure.jacobian = reduced.linear.iter().map(|&(row, column, _)| (row, column)).collect();
    structure.feasibility_only = reduced.squares.is_empty()
        && reduced.costs.iter().all(|&cost| cost == 0.0)
        && reduced.appearances.iter().all(|appearance| appearance.row != NONE || appearance.weight == 0.0);
    Ok((structure, reduced))
}

impl Builder<'_> {
    fn add_column(&mut self, bounds: Interval, cost: f64) -> u32 {
        self.structure.lower.push(bounds.lower);
        self.structure.upper.push(bounds.upper);
        self.reduced.costs.push(cost);
        self.entries.push(NONE);
        self.entries.len() as u32 - 1
    }

    fn add_row(&mut self, sides: Interval) -> u32 {
        self.structure.row_lower.push(sides.lower);
        self.structure.row_upper.push(sides.upper);
        self.structure.row_lower.len() as u32 - 1
    }

    /// Adds to a weight of the latest row, and returns its Jacobian entry.
    fn add_linear(&mut self, row: u32, column: u32, weight: f64) -> u32 {
        let (entry, linear) = (&mut self.entries[column as usize], &mut self.reduced.linear);
        if linear.get(*entry as usize).is_none_or(|entry| entry.0 != row) {
            *entry = linear.len() as u32;
            linear.push((row, column, 0.0));
        }
        linear[*entry as usize].2 += weight;
        *entry
    }

    fn hessian_slot(&mut self, a: u32, b: u32) -> u32 {
        if a == NONE || b == NONE {
            return NONE;
        }
        *self.hessian.entry((a, b)).or_insert_with(|| {
            self.structure.hessian.push((a, b));
            self.structure.hessian.len() as u32 - 1
        })
    }

    fn add_terms(
        &mut self,
        row: u32,
        terms: &[(usize, f64)],
        factor: f64,
        meter: &mut Meter,
    ) -> Result<(), Interrupted> {
        for &(index, weight) in terms {
            if self.live[index] == NONE {
                meter.charge(self.activate(index))?;
            }
            let (term, slots) = (self.live[index] as usize, self.reduced.slots.len());
            self.reduced.appearances.push(Appearance { term, row, weight: factor * weight, slots });
            self.reduced.value_work += 2;
            for &variable in self.problem.terms[index].variables() {
                let column = self.columns[variable];
                let slot =
                    if row == NONE || column == NONE { column } else { self.add_linear(row, column, 0.0) };
                self.reduced.slots.push(slot);
            }
        }
        Ok(())
    }

    /// Makes a term live, and returns the work.
    fn activate(&mut self, index: usize) -> usize {
        let term = &self.problem.terms[index];
        let (pattern, work) = term.hessian_pattern();
        let (partials, hessian) = (self.reduced.partials.len(), self.reduced.hessian_slots.len());
        for &(a, b) in pattern {
            let slot = self.hessian_slot(self.columns[a], self.columns[b]);
            self.reduced.hessian_slots.push(slot);
        }
        let reduced = &mut self.reduced;
        reduced.partials.resize(partials + term.variables().len(), 0.0);
        reduced.second_partials.resize(reduced.second_partials.len().max(pattern.len()), 0.0);
        reduced.value_work += term.work();
        reduced.hessian_work += work;
        self.live[index] = reduced.terms.len() as u32;
        reduced.terms.push(LiveTerm {
            term,
            partials: partials..reduced.partials.len(),
            hessian: hessian..reduced.hessian_slots.len(),
            number: 0.0,
        });
        work + 20 * pattern.len()
    }

    fn add_separable(&mut self, goal: &Goal) {
        for &(variable, weight, centre) in &goal.squares {
            let column = self.columns[variable];
            let slot = self.hessian_slot(column, column);
            self.reduced.squares.push((column as usize, weight, centre, slot as usize));
        }
        // |x - centre| is the least x - centre + 2 shortfall with x + shortfall >= centre.
        for &(variable, weight, centre) in &goal.distances {
            let shortfall = self.add_column(Interval::NONNEGATIVE, 2.0 * weight);
            let row = self.add_row(Interval::at_least(centre));
            self.add_linear(row, self.columns[variable], 1.0);
            self.add_linear(row, shortfall, 1.0);
        }
    }
}
