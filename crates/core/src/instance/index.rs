//! The propagation index: which inequalities and structures to revisit when a bound changes.

use sleuth_relax::Formulation;

/// Linear inequalities `entries <= upper`.
#[derive(Clone, Debug)]
pub(crate) struct Inequalities {
    starts: Vec<usize>,
    entries: Vec<(u32, f64)>,
    pub uppers: Vec<f64>,
    /// Per end of each column, the inequalities whose slack it consumes, and at what rate.
    pub readers: Vec<Vec<(u32, f64)>>,
}

impl Inequalities {
    pub fn new(columns: usize) -> Self {
        Self {
            starts: vec![0],
            entries: Vec::new(),
            uppers: Vec::new(),
            readers: vec![Vec::new(); 2 * columns],
        }
    }

    pub fn len(&self) -> usize {
        self.uppers.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn entries(&self, index: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[index]..self.starts[index + 1]]
    }

    pub fn push(&mut self, entries: impl Iterator<Item = (usize, f64)>, upper: f64) {
        for (column, weight) in entries.filter(|entry| entry.1 != 0.0) {
            self.readers[2 * column + usize::from(weight < 0.0)]
                .push((self.uppers.len() as u32, weight.abs()));
            self.entries.push((column as u32, weight));
        }
        self.starts.push(self.entries.len());
        self.uppers.push(upper);
    }
}

/// The formulation's rows, split into inequalities, and its propagators by column.
#[derive(Debug)]
pub(crate) struct PropagationIndex {
    pub inequalities: Inequalities,
    pub propagators: Vec<Vec<u32>>,
}

impl PropagationIndex {
    pub fn new(formulation: &Formulation) -> Self {
        let mut inequalities = Inequalities::new(formulation.columns.len());
        for row in &formulation.rows {
            // Nothing pushes the objective up, so its column only needs to stay above it.
            let defines_objective = row.entries.iter().any(|entry| entry.0 == formulation.objective_column);
            for sign in [1.0, -1.0] {
                let upper = (row.sides * sign).upper;
                if upper < f64::INFINITY && !(defines_objective && sign < 0.0) {
                    inequalities
                        .push(row.entries.iter().map(|&(column, weight)| (column, sign * weight)), upper);
                }
            }
        }
        let mut propagators = vec![Vec::new(); formulation.columns.len()];
        for (place, &structure) in formulation.propagators.iter().enumerate() {
            let mut watch = |column: usize| propagators[column].push(place as u32);
            formulation.handler_of(structure).premises(formulation, structure.index(), None, &mut watch);
        }
        Self { inequalities, propagators }
    }

    /// About the work of visiting everything once.
    pub fn size(&self) -> u64 {
        (self.inequalities.nonzeros() + 20 * self.propagators.len()) as u64
    }
}
