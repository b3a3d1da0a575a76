//! Linear and quadratic functions of columns.

use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;
use sleuth_model::Interval;
use sleuth_model::sum::PreciseSum;

/// `scale * column + shift`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Operand {
    /// The column.
    pub column: usize,
    /// Its factor.
    pub scale: f64,
    /// The constant.
    pub shift: f64,
}

impl Operand {
    /// The column itself.
    pub fn plain(column: usize) -> Self {
        Self { column, scale: 1.0, shift: 0.0 }
    }

    /// Whether it is the column itself.
    pub fn is_plain(self) -> bool {
        self.scale == 1.0 && self.shift == 0.0
    }

    /// Its value at `point`.
    #[inline]
    pub fn value(self, point: &[f64]) -> f64 {
        self.scale * point[self.column] + self.shift
    }

    /// Its range on `bounds`.
    #[inline]
    pub fn range(self, bounds: &[Interval]) -> Interval {
        if self.is_plain() { bounds[self.column] } else { bounds[self.column] * self.scale + self.shift }
    }

    /// The values of the column that put the operand in `range`.
    #[inline]
    pub(crate) fn solve(self, range: Interval) -> Interval {
        if self.is_plain() { range } else { (range + -self.shift) / self.scale }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self { scale: self.scale * factor, shift: self.shift * factor, ..self }
    }

    pub(crate) fn key(self) -> (usize, OrderedFloat<f64>, OrderedFloat<f64>) {
        (self.column, self.scale.into(), self.shift.into())
    }
}

/// A polynomial of degree at most two in the columns.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    pub linear: Vec<(usize, f64)>,
    /// Each pair has its smaller column first.
    pub quadratic: Vec<((usize, usize), f64)>,
    pub constant: f64,
}

impl Form {
    pub fn constant(constant: f64) -> Self {
        Self { constant, ..Self::default() }
    }

    pub fn column(column: usize) -> Self {
        Operand::plain(column).into()
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        self.linear.extend(other.linear.iter().map(|&(column, value)| (column, value * weight)));
        self.quadratic.extend(other.quadratic.iter().map(|&(pair, value)| (pair, value * weight)));
        self.constant += other.constant * weight;
    }

    /// Whether the weighted `forms` and `constant` add up without a rounding error.
    pub fn add_exactly(forms: &[(Self, f64)], constant: f64) -> bool {
        let mut sums = FxHashMap::from_iter([([None; 2], PreciseSum::exact(constant))]);
        forms.iter().all(|(form, weight)| {
            let linear = form.linear.iter().map(|&(i, value)| ([Some(i), None], value));
            let quadratic = form.quadratic.iter().map(|&((i, j), value)| ([Some(i), Some(j)], value));
            linear.chain(quadratic).chain([([None; 2], form.constant)]).all(|(key, value)| {
                let sum = sums.entry(key).or_default();
                sum.add_product(value, *weight);
                sum.is_exact()
            })
        })
    }

    /// Whether `factor` times the product of two linear forms multiplies out without a rounding error.
    pub fn multiplies_exactly(&self, other: &Self, factor: f64) -> bool {
        let numbers = |form: &Self| -> Vec<f64> {
            form.linear.iter().map(|entry| entry.1).chain([form.constant]).collect()
        };
        let (left, right) = (numbers(self), numbers(other));
        let mut products =
            left.iter().flat_map(|&a| right.iter().map(move |&b| Interval::point(a) * b * factor));
        // The products of a shared column are added up.
        let shares = self.linear.iter().any(|a| other.linear.iter().any(|b| a.0 == b.0));
        products.all(|product| product.is_point() && (!shares || product.lower.fract() == 0.0))
    }

    /// Whether it is one column or one product of two, without a factor.
    pub fn is_plain(&self) -> bool {
        self.constant == 0.0
            && matches!((&self.linear[..], &self.quadratic[..]), ([(_, 1.0)], []) | ([], [(_, 1.0)]))
    }

    /// The size of its largest number.
    pub fn largest(&self) -> f64 {
        let weights =
            self.linear.iter().map(|entry| entry.1).chain(self.quadratic.iter().map(|entry| entry.1));
        weights.fold(self.constant.abs(), |most, weight| most.max(weight.abs()))
    }

    pub fn scaled(&self, weight: f64) -> Self {
        let mut scaled = Self::default();
        scaled.add(self, weight);
        scaled.merged()
    }

    /// With entries sorted, repeats added up and zeros dropped.
    pub fn merged(mut self) -> Self {
        merge(&mut self.linear);
        merge(&mut self.quadratic);
        self
    }

    /// The product of two linear forms.
    pub fn times(&self, other: &Self) -> Self {
        let mut product = other.scaled(self.constant);
        for &(i, a) in &self.linear {
            product.linear.push((i, a * other.constant));
            product.quadratic.extend(other.linear.iter().map(|&(j, b)| ((i.min(j), i.max(j)), a * b)));
        }
        product.merged()
    }
}

impl From<Operand> for Form {
    fn from(operand: Operand) -> Self {
        Self { linear: vec![(operand.column, operand.scale)], quadratic: Vec::new(), constant: operand.shift }
    }
}

/// Sorts `entries`, adds up those with the same key and drops zeros.
pub(crate) fn merge<K: Ord + Copy>(entries: &mut Vec<(K, f64)>) {
    sleuth_model::sum_repeats(entries);
    entries.retain(|entry| entry.1 != 0.0);
}
