//! Connected, feasible models of any size, whose nonzeros grow in proportion to that size.

use std::path::{Path, PathBuf};

use sleuth::{Expr, Model, Var};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Family {
    /// Smoothing of a signal: a tridiagonal quadratic objective, exponential rows and one dense row
    Convex,
    /// A chain of tanks that blend their inflows: bilinear equations and one dense row
    Bilinear,
    /// Lot sizing: set-up binaries, quadratic costs, stock balances and one dense row
    MixedInteger,
    /// A knapsack: one row over all variables, half of them binary, and concave gains
    DenseRow,
    /// A logarithm of a sum of exponentials and a square of a sum, each over all variables
    LongSum,
    /// An indefinite quadratic over a box, with every product
    DenseQuadratic,
    /// Points on a sphere that repel each other, with an inverse distance for each pair
    Sphere,
    /// Cornuéjols and Dawande's market split: few dense equations over binaries, and a huge tree
    MarketSplit,
}

impl Family {
    pub fn name(self) -> &'static str {
        match self {
            Self::Convex => "convex",
            Self::Bilinear => "bilinear",
            Self::MixedInteger => "mixed-integer",
            Self::DenseRow => "dense-row",
            Self::LongSum => "long-sum",
            Self::DenseQuadratic => "dense-quadratic",
            Self::Sphere => "sphere",
            Self::MarketSplit => "market-split",
        }
    }

    /// Writes the model of this size into `folder`.
    pub fn write(self, size: usize, folder: &Path) -> crate::Result<PathBuf> {
        let path = folder.join(format!("{}-{size}.nl", self.name()));
        self.model(size).write(&path).map_err(|error| error.to_string())?;
        Ok(path)
    }

    /// A model of about `size` variables or, in the families of pairs, of that many ordered pairs.
    fn model(self, size: usize) -> Model {
        match self {
            Self::Convex => smoothing(size),
            Self::Bilinear => blending(size / 3),
            Self::MixedInteger => lot_sizing(size / 3),
            Self::DenseRow => knapsack(size / 2),
            Self::LongSum => long_sums(size),
            Self::DenseQuadratic => box_quadratic(size.isqrt()),
            Self::Sphere => repelling_points(size.isqrt()),
            Self::MarketSplit => market_split(size),
        }
    }
}

/// Data between zero and one that never repeat: multiples of the golden ratio.
fn datum(index: usize) -> f64 {
    (index as f64 * 0.618_033_988_749_895).fract()
}

fn series(model: &mut Model, name: &str, length: usize, upper: f64) -> Vec<Var> {
    (0..length).map(|index| model.continuous(format!("{name}{index}"), 0.0..=upper)).collect()
}

fn total(variables: &[Var]) -> Expr {
    variables.iter().enumerate().map(|(index, &variable)| (1.0 + datum(index)) * variable).sum()
}

fn smoothing(length: usize) -> Model {
    let mut model = Model::new();
    let x = series(&mut model, "x", length, 2.0);
    for i in 1..length {
        model.constrain(format!("peak{i}"), (x[i - 1].exp() + x[i].exp()).at_most(5.0 + datum(i)));
    }
    model.constrain("mass", total(&x).at_least(0.5 * length as f64));
    let cost = |i: usize| (x[i] - x[i - 1]).powi(2) + (x[i] - 2.0 * datum(i)).powi(2);
    model.minimize((1..length).map(cost).sum::<Expr>());
    model
}

fn blending(tanks: usize) -> Model {
    let mut model = Model::new();
    let quality = series(&mut model, "quality", tanks, 1.0);
    let flow = series(&mut model, "flow", tanks, 10.0);
    let feed = series(&mut model, "feed", tanks, 5.0);
    for i in 1..tanks {
        model.constrain(format!("mass{i}"), (flow[i] - 0.7 * flow[i - 1] - feed[i]).equals(0.0));
        let inflow = 0.7 * (quality[i - 1] * flow[i - 1]) + datum(i) * feed[i];
        model.constrain(format!("blend{i}"), (quality[i] * flow[i] - inflow).equals(0.0));
    }
    model.constrain("supply", total(&feed).at_most(2.0 * tanks as f64));
    model.maximize((0..tanks).map(|i| datum(3 * i) * flow[i] - quality[i] * feed[i]).sum::<Expr>());
    model
}

fn lot_sizing(periods: usize) -> Model {
    let mut model = Model::new();
    let made = series(&mut model, "made", periods, 30.0);
    let stock = series(&mut model, "stock", periods, 40.0);
    let open: Vec<Var> = (0..periods).map(|t| model.binary(format!("open{t}"))).collect();
    for t in 0..periods {
        let before = if t == 0 { Expr::from(0.0) } else { stock[t - 1].into() };
        model.constrain(format!("balance{t}"), (before + made[t] - stock[t]).equals(2.0 + 10.0 * datum(t)));
        model.constrain(format!("setup{t}"), (made[t] - 30.0 * open[t]).at_most(0.0));
    }
    model.constrain("crews", total(&open).at_most(periods as f64));
    let cost = |t: usize| (20.0 + 10.0 * datum(7 * t)) * open[t] + 0.05 * made[t].powi(2) + stock[t];
    model.minimize((0..periods).map(cost).sum::<Expr>());
    model
}

fn knapsack(items: usize) -> Model {
    let mut model = Model::new();
    let shares = series(&mut model, "share", items, 1.0);
    let taken: Vec<Var> = (0..items).map(|i| model.binary(format!("taken{i}"))).collect();
    model.constrain("capacity", (total(&shares) + total(&taken)).at_most(items as f64));
    let gain = |i: usize| (1.0 + datum(5 * i)) * taken[i] + (1.0 + (1.0 + datum(3 * i)) * shares[i]).ln();
    model.maximize((0..items).map(gain).sum::<Expr>());
    model
}

fn market_split(retailers: usize) -> Model {
    const PRODUCTS: usize = 7;
    let mut model = Model::new();
    let served: Vec<Var> = (0..retailers).map(|i| model.binary(format!("served{i}"))).collect();
    let over = series(&mut model, "over", PRODUCTS, 100.0 * retailers as f64);
    let under = series(&mut model, "under", PRODUCTS, 100.0 * retailers as f64);
    for product in 0..PRODUCTS {
        let demand = |i: usize| (100.0 * datum((i * PRODUCTS + product).pow(2) % 1_000_003)).floor();
        let half = ((0..retailers).map(demand).sum::<f64>() / 2.0).floor();
        let share: Expr = (0..retailers).map(|i| demand(i) * served[i]).sum();
        model.constrain(format!("split{product}"), (share - over[product] + under[product]).equals(half));
    }
    model.minimize((0..PRODUCTS).map(|product| over[product] + under[product]).sum::<Expr>());
    model
}

fn long_sums(length: usize) -> Model {
    let mut model = Model::new();
    let x = series(&mut model, "x", length, 2.0);
    let exponentials: Expr = (0..length).map(|i| ((0.5 + datum(3 * i)) * x[i]).exp()).sum();
    model.constrain("peak", exponentials.ln().at_most(1.0 + (length as f64).ln()));
    let gain: Expr = (0..length).map(|i| datum(7 * i) * x[i]).sum();
    model.maximize(gain - total(&x).powi(2) / (10 * length) as f64);
    model
}

fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|i| (0..i).map(move |j| (i, j)))
}

fn box_quadratic(count: usize) -> Model {
    let mut model = Model::new();
    let x = series(&mut model, "x", count, 1.0);
    let products = pairs(count).map(|(i, j)| (datum(i * i * j + j) - 0.5) * (x[i] * x[j]));
    model.minimize(products.chain((0..count).map(|i| (datum(i) - 0.5) * x[i].powi(2))).sum::<Expr>());
    model
}

fn repelling_points(count: usize) -> Model {
    let mut model = Model::new();
    let mut point = |i| ["x", "y", "z"].map(|axis| model.continuous(format!("{axis}{i}"), -1.0..=1.0));
    let points: Vec<[Var; 3]> = (0..count).map(&mut point).collect();
    for (i, point) in points.iter().enumerate() {
        model.constrain(format!("on{i}"), point.iter().map(|x| x.powi(2)).sum::<Expr>().equals(1.0));
    }
    let squared = |i: usize, j: usize| (0..3).map(|k| (points[i][k] - points[j][k]).powi(2)).sum::<Expr>();
    model.minimize(pairs(count).map(|(i, j)| 1.0 / squared(i, j).sqrt()).sum::<Expr>());
    model
}
