//! Cliques: sets of literals of which at most one holds. Packing rows grow by the conflicts that other
//! rows state, and swallow the packing rows inside them (Achterberg et al. 2020).

use sleuth_model::Interval;
use sleuth_model::tolerance::NOISE;

use crate::state::{Outcome, State};

/// A row grows by at most this many literals, which keeps the LP sparse.
const MAX_GROWTH: usize = 50;

/// Twice the variable's index, plus one if the literal says that the variable is one.
type Literal = usize;

#[derive(Clone, Copy, PartialEq)]
enum Source {
    /// The row says just that at most one literal holds.
    Packing,
    /// The row says at least that, in the LP too.
    Partition,
    /// The row implies it.
    Knapsack,
}

struct Clique {
    row: usize,
    source: Source,
    literals: Vec<Literal>,
}

struct Table {
    cliques: Vec<Clique>,
    /// Per literal: the cliques that hold it.
    holders: Vec<Vec<usize>>,
    /// Per literal: the latest `stamp` under which it was marked.
    marks: Vec<u64>,
    stamp: u64,
    work: u64,
}

impl Table {
    fn mark(&mut self, clique: usize) {
        self.work += self.cliques[clique].literals.len() as u64;
        self.cliques[clique].literals.iter().for_each(|&literal| self.marks[literal] = self.stamp);
    }

    /// Keeps the candidates that conflict with `literal`.
    fn keep_neighbours(&mut self, literal: Literal, candidates: &mut Vec<Literal>) {
        self.stamp += 1;
        (0..self.holders[literal].len()).for_each(|at| self.mark(self.holders[literal][at]));
        candidates.retain(|&other| self.marks[other] == self.stamp && other / 2 != literal / 2);
    }

    /// Greedily adds literals that conflict with all of the clique. Says whether there were any.
    fn extend(&mut self, clique: usize) -> bool {
        let mut members = self.cliques[clique].literals.clone();
        members.sort_by_key(|&literal| self.holders[literal].len());
        let others = self.holders[members[0]].iter().filter(|&&other| other != clique);
        let mut candidates: Vec<Literal> = others.flat_map(|&c| &self.cliques[c].literals).copied().collect();
        self.work += (members.len() + candidates.len()) as u64;
        candidates.sort_unstable();
        candidates.dedup();
        for &member in &members {
            if !candidates.is_empty() {
                self.keep_neighbours(member, &mut candidates);
            }
        }
        for _ in 0..MAX_GROWTH {
            let Some(literal) = candidates.pop() else { break };
            self.keep_neighbours(literal, &mut candidates);
            self.holders[literal].push(clique);
            self.cliques[clique].literals.push(literal);
        }
        self.cliques[clique].literals.len() > members.len()
    }

    /// The other packing cliques that lie within this one.
    fn inside(&mut self, clique: usize) -> Vec<usize> {
        self.stamp += 1;
        self.mark(clique);
        let mut found = Vec::new();
        for &literal in &self.cliques[clique].literals {
            self.work += self.holders[literal].len() as u64;
            found.extend(self.holders[literal].iter().filter(|&&other| {
                let Clique { source, literals, .. } = &self.cliques[other];
                let marked = |&literal: &Literal| self.marks[literal] == self.stamp;
                other != clique
                    && *source == Source::Packing
                    && literals[0] == literal
                    && literals.iter().all(marked)
            }));
        }
        found
    }
}

impl State<'_> {
    pub fn merge_cliques(&mut self) -> Outcome {
        let mut cliques = Vec::new();
        for i in 1..self.rows.len() {
            cliques.extend([1.0, -1.0].into_iter().filter_map(|sign| self.extract_clique(i, sign)));
        }
        if !cliques.iter().any(|clique| clique.source == Source::Packing) {
            return Ok(());
        }
        let mut holders = vec![Vec::new(); 2 * self.columns.len()];
        for (at, clique) in cliques.iter().enumerate() {
            clique.literals.iter().for_each(|&literal| holders[literal].push(at));
        }
        let mut table = Table { cliques, marks: vec![0; holders.len()], holders, stamp: 0, work: 0 };
        let budget = 50_000 + 100 * self.size();
        for at in 0..table.cliques.len() {
            let Clique { row, source, .. } = table.cliques[at];
            if table.work > budget || source == Source::Knapsack || self.rows[row].is_empty() {
                continue;
            }
            if source == Source::Packing && table.extend(at) {
                self.write_clique(&table.cliques[at]);
            }
            for other in table.inside(at) {
                if !self.rows[table.cliques[other].row].is_empty() {
                    self.remove_row(table.cliques[other].row);
                    self.count("merged cliques");
                }
            }
        }
        self.work += table.work / 4;
        Ok(())
    }

    /// The heaviest literals of `sign` times row `i`, as long as any two of them break its upper side.
    fn extract_clique(&mut self, i: usize, sign: f64) -> Option<Clique> {
        let row = &self.rows[i];
        let side = (row.sides * sign).upper;
        let tolerance = row.tolerance + row.error + row.rounding(side);
        if side.is_infinite() {
            return None;
        }
        let binaries = row.linear.iter().filter(|term| self.is_binary(term.0));
        let mut weights: Vec<_> =
            binaries.map(|&(j, a)| (a.abs(), 2 * j + usize::from(sign * a > 0.0))).collect();
        if weights.len() < 2 {
            return None;
        }
        let capacity = side - (self.row_range(i).activity.total() * sign).lower;
        weights.sort_by(|a, b| b.0.total_cmp(&a.0));
        let count =
            1 + weights.windows(2).take_while(|pair| pair[0].0 + pair[1].0 > capacity + tolerance).count();
        let row = &self.rows[i];
        let complete = row.nonlinear.is_none() && count == row.linear.len() && weights[0].0 <= capacity;
        let source = match row.sides.is_bounded() {
            false if complete => Source::Packing,
            true if complete && weights[count - 1].0 == capacity => Source::Partition,
            _ => Source::Knapsack,
        };
        (count > 1).then(|| Clique {
            row: i,
            source,
            literals: weights[..count].iter().map(|w| w.1).collect(),
        })
    }

    fn write_clique(&mut self, clique: &Clique) {
        let row = &mut self.rows[clique.row];
        row.linear = clique.literals.iter().map(|&l| (l / 2, if l % 2 == 1 { 1.0 } else { -1.0 })).collect();
        row.linear.sort_by_key(|term| term.0);
        let negated = row.linear.iter().filter(|term| term.1 < 0.0).count();
        (row.sides, row.tolerance, row.error) = (Interval::at_most(1.0 - negated as f64), NOISE, 0.0);
        self.stale = true;
        self.count("extended cliques");
    }
}
