//! Random problems with a known feasible point, and independent checks of every kind of result.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth_lp::{BasisStatus, Lp, Status};

pub const INF: f64 = f64::INFINITY;

/// The kind of numbers in a random problem.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Numbers {
    /// Small integers, which make most vertices degenerate.
    Integers,
    Reals,
    /// Rows and columns scaled by up to 1e4 each way.
    Scaled,
    /// Also stray tiny entries, nearly parallel rows, and boxes from 1e-9 to 1e15 wide.
    Hostile,
}

pub struct Generator {
    pub rng: SmallRng,
    numbers: Numbers,
    /// Satisfies everything generated while `feasible` is set.
    pub planted: Vec<f64>,
    pub feasible: bool,
    sizes: Vec<f64>,
    unbounded_share: f64,
}

impl Generator {
    pub fn new(seed: u64, numbers: Numbers) -> Self {
        let mut rng = SmallRng::seed_from_u64(seed);
        let (feasible, unbounded_share) = (rng.random_bool(0.7), [0.0, 0.1, 0.5][rng.random_range(0..3)]);
        Self { rng, numbers, planted: Vec::new(), feasible, sizes: Vec::new(), unbounded_share }
    }

    pub fn problem(&mut self, columns: usize, rows: usize) -> Lp {
        let mut lp = Lp::new();
        (0..columns).for_each(|_| self.add_column(&mut lp));
        (0..rows).for_each(|_| self.add_row(&mut lp));
        lp
    }

    fn number(&mut self) -> f64 {
        match self.numbers {
            Numbers::Integers => f64::from(self.rng.random_range(-2..=2)),
            _ => self.rng.random_range(-2.0..2.0),
        }
    }

    fn scale(&mut self) -> f64 {
        match self.numbers {
            Numbers::Integers | Numbers::Reals => 1.0,
            _ => 10f64.powf(self.rng.random_range(-4.0..4.0)),
        }
    }

    fn hostile(&mut self, share: f64) -> bool {
        self.numbers == Numbers::Hostile && self.rng.random_bool(share)
    }

    fn margin(&mut self, size: f64, unbounded_share: f64) -> f64 {
        if self.rng.random_bool(unbounded_share) {
            INF
        } else if self.rng.random_bool(0.2) {
            0.0
        } else if self.hostile(0.15) {
            10f64.powf(self.rng.random_range(-9.0..15.0))
        } else {
            self.number().abs() * size
        }
    }

    pub fn bounds(&mut self, column: usize) -> (f64, f64) {
        let (centre, size, share) = (self.planted[column], self.sizes[column], self.unbounded_share);
        (centre - self.margin(size, share), centre + self.margin(size, share))
    }

    fn cost(&mut self, column: usize) -> f64 {
        if self.rng.random_bool(0.4) { 0.0 } else { self.number() / self.sizes[column] }
    }

    fn add_column(&mut self, lp: &mut Lp) {
        let (size, value) = (self.scale(), self.number());
        self.sizes.push(size);
        self.planted.push(size * value);
        let (lower, upper) = self.bounds(lp.columns());
        lp.add_column(self.cost(lp.columns()), lower, upper);
    }

    fn add_row(&mut self, lp: &mut Lp) {
        let (entries, lower, upper) = self.row(lp);
        lp.add_row(&entries, lower, upper);
    }

    fn row(&mut self, lp: &Lp) -> (Vec<(usize, f64)>, f64, f64) {
        let scale = self.scale();
        let mut entries: Vec<(usize, f64)> = Vec::new();
        if lp.rows() > 0 && self.hostile(0.2) {
            let noise = 10f64.powf(self.rng.random_range(-10.0..-3.0));
            let twin = lp.row(self.rng.random_range(0..lp.rows()));
            entries.extend(twin.iter().map(|&(column, a)| (column, a * (1.0 + noise * self.number()))));
        } else {
            for _ in 0..self.rng.random_range(0..7) {
                let column = self.rng.random_range(0..lp.columns());
                let stray = if self.hostile(0.05) { 1e-7 } else { 1.0 };
                if entries.iter().all(|entry| entry.0 != column) {
                    entries.push((column, self.number() * stray * scale / self.sizes[column]));
                }
            }
        }
        let (mut centre, terms) = dot(&entries, &self.planted);
        if !self.feasible && self.rng.random_bool(0.1) {
            centre += self.number() * scale;
        }
        let rounding = if self.numbers == Numbers::Integers { 0.0 } else { 1e-15 * terms };
        (entries, centre - rounding - self.margin(scale, 0.4), centre + rounding + self.margin(scale, 0.4))
    }

    /// Applies one random change of any kind that the API offers.
    pub fn change(&mut self, lp: &mut Lp) {
        let column = self.rng.random_range(0..lp.columns());
        match self.rng.random_range(0..20) {
            0..6 => {
                let (lower, upper) = self.bounds(column);
                lp.set_bounds(column, lower, upper);
            }
            6..9 => self.add_row(lp),
            9..14 if lp.rows() > 0 => {
                let (entries, lower, upper) = self.row(lp);
                lp.replace_row(self.rng.random_range(0..lp.rows()), &entries, lower, upper);
            }
            14 => {
                let keep: Vec<bool> = (0..lp.rows()).map(|_| self.rng.random_bool(0.93)).collect();
                lp.retain_rows(&keep);
            }
            15 => self.add_column(lp),
            16 if self.rng.random_bool(0.3) => {
                use BasisStatus::{Basic, Lower, Upper, Zero};
                let mut draw = |count| -> Vec<BasisStatus> {
                    (0..count)
                        .map(|_| [Basic, Basic, Lower, Upper, Zero][self.rng.random_range(0..5)])
                        .collect()
                };
                lp.set_basis(&draw(lp.columns()), &draw(lp.rows()));
            }
            _ => lp.set_cost(column, self.cost(column)),
        }
    }
}

/// The product and the sum of its terms' magnitudes.
pub fn dot(entries: &[(usize, f64)], point: &[f64]) -> (f64, f64) {
    entries
        .iter()
        .fold((0.0, 0.0), |(sum, terms), &(j, a)| (sum + a * point[j], terms + (a * point[j]).abs()))
}

pub fn costs(lp: &Lp) -> Vec<(usize, f64)> {
    (0..lp.columns()).map(|column| (column, lp.cost(column))).collect()
}

fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(message()) }
}

fn check_feasible(lp: &Lp, tolerance: f64) -> Result<(), String> {
    let inside = |value: f64, (lower, upper): (f64, f64), noise: f64| {
        let slack = |bound: f64| 2.0 * tolerance * bound.abs().max(1.0) + noise;
        require(value >= lower - slack(lower) && value <= upper + slack(upper), || {
            format!("violation: {value:e} is outside [{lower:e}, {upper:e}]")
        })
    };
    for column in 0..lp.columns() {
        inside(lp.primal()[column], lp.bounds(column), 0.0)?;
    }
    for row in 0..lp.rows() {
        let (activity, terms) = dot(lp.row(row), lp.primal());
        inside(activity, lp.sides(row), 2e-14 * terms)?;
        inside(activity, (lp.activities()[row], lp.activities()[row]), 2e-14 * terms)?;
    }
    Ok(())
}

/// The Lagrangian bound of the proof's multipliers, recomputed plainly, and the size of its terms.
fn lagrangian(lp: &mut Lp, with_costs: bool) -> (f64, f64) {
    let mut reduced: Vec<f64> =
        (0..lp.columns()).map(|j| if with_costs { lp.cost(j) } else { 0.0 }).collect();
    let mut sizes: Vec<f64> = reduced.iter().map(|cost| cost.abs()).collect();
    let (mut bound, mut terms) = (0.0, 0.0);
    for (row, y) in lp.proof().multipliers.clone() {
        let term = y * if y > 0.0 { lp.sides(row).0 } else { lp.sides(row).1 };
        (bound, terms) = (bound + term, terms + term.abs());
        for &(column, a) in lp.row(row) {
            reduced[column] -= y * a;
            sizes[column] += (y * a).abs();
        }
    }
    for (column, &cost) in reduced.iter().enumerate().filter(|(_, cost)| **cost != 0.0) {
        let (lower, upper) = lp.bounds(column);
        let term = cost * if cost > 0.0 { lower } else { upper };
        if upper - lower > 1e9 && cost.abs() <= 1e-9 + 1e-10 * sizes[column] && term < 0.0 {
            continue;
        }
        if cost.abs() <= 1e-11 * sizes[column] && term.is_finite() {
            // Plain arithmetic cannot tell this coefficient from zero, so it gets the benefit of the doubt.
            bound += term.abs();
        }
        (bound, terms) = (bound + term, terms + term.abs());
    }
    (bound, terms)
}

fn check_ray(lp: &Lp) -> Result<(), String> {
    let ray = lp.ray();
    let length = ray.iter().fold(0.0, |length: f64, value| length.max(value.abs()));
    let recedes = |rate: f64, (lower, upper): (f64, f64), noise: f64| {
        require((rate >= -noise || lower == -INF) && (rate <= noise || upper == INF), || {
            format!("ray: rate {rate:e} leaves [{lower:e}, {upper:e}]")
        })
    };
    for column in 0..lp.columns() {
        recedes(ray[column], lp.bounds(column), 1e-9 * length)?;
    }
    for row in 0..lp.rows() {
        let (rate, terms) = dot(lp.row(row), ray);
        recedes(rate, lp.sides(row), 1e-9 * (terms + length))?;
    }
    require(dot(&costs(lp), ray).0 < 0.0, || "ray: does not improve".into())
}

/// Checks that the safe bound and its proof hold, by recomputation and at the planted point.
pub fn check_bound(lp: &mut Lp, generator: &Generator) -> Result<(), String> {
    let (bound, (plain, terms)) = (lp.safe_bound(), lagrangian(lp, true));
    require(bound <= plain + 1e-13 * terms + 1e-12, || format!("unsafe: bound {bound:e} exceeds {plain:e}"))?;
    let (value, terms) = dot(&costs(lp), &generator.planted);
    let proof = lp.proof();
    let (sum, more_terms) = dot(&proof.entries, &generator.planted);
    let proven = bound.max(proof.constant + sum - 1e-14 * more_terms);
    require(!generator.feasible || proven <= value + 1e-9 * terms.max(1.0), || {
        format!("unsafe: {proven:e} cuts off a point of value {value:e}")
    })
}

/// Checks the certificate of a finished solve, except for the optimality gap.
pub fn check(lp: &mut Lp, status: Status, generator: &Generator, tolerance: f64) -> Result<(), String> {
    match status {
        Status::Optimal => check_feasible(lp, tolerance).and(check_bound(lp, generator)),
        Status::Unbounded => check_feasible(lp, tolerance).and(check_ray(lp)),
        Status::Infeasible => {
            require(!generator.feasible, || "unsafe: a feasible problem was called infeasible".into())?;
            require(lagrangian(lp, false).0 > 0.0, || "unsafe: the Farkas ray proves nothing".into())
        }
        _ => Err(format!("status: {status:?}")),
    }
}

/// The distance from the objective to the safe bound, relative to the objective's terms.
pub fn gap(lp: &mut Lp) -> f64 {
    let (value, terms) = dot(&costs(lp), lp.primal());
    (value - lp.safe_bound()).abs().max((value - lp.objective()).abs()) / terms.max(1.0)
}
