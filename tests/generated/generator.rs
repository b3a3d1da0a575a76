//! Seeded small models over every operator, each built around a planted feasible point.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::case::{Case, Row, Variable};
use crate::formula::{FUNCTIONS, Formula, OPERATORS};

const INFINITY: f64 = f64::INFINITY;

struct Generator {
    random: SmallRng,
    case: Case,
    /// The share of the weights that range from 1e-6 to 1e9.
    wildness: f64,
}

pub fn generate(seed: u64) -> Case {
    let case = Case { variables: vec![], rows: vec![], objective: Formula::number(0.0), planted: vec![] };
    let mut generator = Generator { random: SmallRng::seed_from_u64(seed), case, wildness: 0.0 };
    generator.wildness = generator.choose(&[0.0, 0.0, 0.15, 0.4]);
    let (integers, open) = (generator.choose(&[0.0, 0.3, 0.5, 1.0]), generator.choose(&[0.0, 0.0, 0.3, 0.8]));
    let size = generator.random.random_range(1..=if integers == 1.0 { 6 } else { 4 });
    for _ in 0..size {
        generator.add_variable(integers, open);
    }
    let mut objective = Vec::new();
    if integers < 1.0 && generator.chance(0.25) {
        for _ in 0..generator.choose(&[1, 2]) {
            generator.add_on_off_pair(&mut objective);
        }
    }
    for _ in 0..generator.random.random_range(0..=3) {
        generator.add_row();
    }
    objective.push((1.0, generator.defined(Generator::terms).0));
    Case { objective: Formula::Sum(objective, generator.choose(&[0.0, 0.0, 3.0, -100.0])), ..generator.case }
}

impl Generator {
    fn choose<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.random.random_range(0..options.len())]
    }

    fn chance(&mut self, share: f64) -> bool {
        self.random.random_bool(share)
    }

    fn small(&mut self) -> f64 {
        self.choose(&[1.0, 1.0, 1.0, 2.0, 3.0, 5.0, 0.5, 0.25, 0.1, 1.7]) * self.choose(&[1.0, -1.0])
    }

    fn weight(&mut self) -> f64 {
        self.small()
            * if self.chance(self.wildness) { 10f64.powi(self.random.random_range(-6..=9)) } else { 1.0 }
    }

    fn push_variable(&mut self, lower: f64, upper: f64, integer: bool, planted: f64) -> Formula {
        self.case.variables.push(Variable { lower, upper, integer });
        self.case.planted.push(planted);
        Formula::Variable(self.case.planted.len() - 1)
    }

    fn add_variable(&mut self, integers: f64, open: f64) {
        let integer = self.chance(integers);
        let (mut lower, mut upper) = if integer {
            self.choose(&[
                (0.0, 1.0),
                (0.0, 1.0),
                (-1.0, 1.0),
                (-2.0, 3.0),
                (0.0, 4.0),
                (1.0, 5.0),
                (-30.0, 30.0),
            ])
        } else {
            let wide = if self.wildness > 0.0 { self.choose(&[1e3, 1e6]) } else { 10.0 };
            self.choose(&[
                (0.0, 1.0),
                (-1.0, 1.0),
                (-3.0, 5.0),
                (0.5, 4.0),
                (-4.0, 0.0),
                (0.0, wide),
                (-wide, wide),
            ])
        };
        let inside: f64 = self.random.random_range(f64::max(lower, -6.0)..=f64::min(upper, 6.0));
        let planted = if integer {
            inside.round()
        } else {
            self.choose(&[inside, inside, (4.0 * inside).round() / 4.0, inside.round()]).clamp(lower, upper)
        };
        if self.chance(open) {
            (lower, upper) = self.choose(&[(lower, INFINITY), (-INFINITY, upper), (-INFINITY, INFINITY)]);
        }
        self.push_variable(lower, upper, integer, planted);
    }

    /// An amount that is zero unless a binary is on, with a fixed cost and a curved one.
    fn add_on_off_pair(&mut self, objective: &mut Vec<(f64, Formula)>) {
        let (on, least, most) =
            (self.choose(&[0.0, 1.0]), self.choose(&[0.0, 0.5]), self.choose(&[4.0, 50.0, 1e5]));
        let indicator = self.push_variable(0.0, 1.0, true, on);
        let amount = self.push_variable(0.0, most, false, 1.5 * on);
        for (limit, lower, upper) in [(most, -INFINITY, 0.0), (least, 0.0, INFINITY)] {
            let body = Formula::Sum(vec![(1.0, amount.clone()), (-limit, indicator.clone())], 0.0);
            self.case.rows.push(Row { body, lower, upper });
        }
        let cost = amount.clone().power(self.choose(&[2.0, 2.0, 1.5, 0.5, 3.0]));
        objective.extend([(self.weight().abs(), indicator), (self.small().abs(), cost), (-3.0, amount)]);
    }

    fn variable(&mut self) -> Formula {
        Formula::Variable(self.random.random_range(0..self.case.planted.len()))
    }

    fn affine(&mut self) -> Formula {
        let terms =
            (0..self.choose(&[0, 0, 1, 1, 2])).map(|_| (self.small(), self.variable())).collect::<Vec<_>>();
        if terms.is_empty() {
            self.variable()
        } else {
            Formula::Sum(terms, self.choose(&[0.0, 0.0, 1.0, -2.0, 0.3]))
        }
    }

    /// A variable, moved so that it is nonnegative if it has a lower bound.
    fn positive(&mut self) -> Formula {
        let index = self.random.random_range(0..self.case.planted.len());
        let lower = Some(self.case.variables[index].lower).filter(|lower| *lower > -100.0).unwrap_or(0.0);
        Formula::Sum(vec![(1.0, Formula::Variable(index))], self.choose(&[0.0, 1e-3, 1.0]) - lower)
    }

    fn squares(&mut self) -> Formula {
        let terms = (0..self.choose(&[1, 2, 2, 4])).map(|_| (self.small().abs(), self.affine().power(2.0)));
        Formula::Sum(terms.collect(), self.choose(&[0.0, 0.0, 1.0]))
    }

    fn tree(&mut self, depth: usize) -> Formula {
        if depth == 0 {
            return self.affine();
        }
        let first = self.subtree(depth);
        match self.random.random_range(0..12) {
            0..4 => Formula::Call(&FUNCTIONS[self.random.random_range(0..FUNCTIONS.len())], first.into()),
            4..6 => first.power(self.choose(&[2.0, 2.0, 3.0, 4.0, 5.0, -1.0, -2.0, -3.0, 1.5, 0.3, -0.5])),
            6 => Formula::SignedPower(self.choose(&[2.0, 1.5, 0.5]), first.into()),
            7 => {
                Formula::Sum(vec![(self.weight(), first), (self.small(), self.subtree(depth))], self.small())
            }
            8 => first.with("mul", self.subtree(depth)),
            _ => first.with(self.choose(OPERATORS).0, self.subtree(depth)),
        }
    }

    fn subtree(&mut self, depth: usize) -> Formula {
        let depth = self.random.random_range(0..depth);
        self.tree(depth)
    }

    /// One of the forms that the relaxation recognises, or a near miss.
    fn structure(&mut self) -> Formula {
        let (a, b, scale) = (self.variable(), self.variable(), self.positive());
        match self.random.random_range(0..10) {
            0 => self.squares().call("sqrt"),
            1 => self.squares().with("div", scale),
            2 => Formula::Sum(vec![(1.0, self.squares()), (-1.0, scale.with("mul", self.positive()))], 0.0),
            3 => Formula::Sum(vec![(1.0, self.squares()), (-self.small().abs(), scale.power(2.0))], 0.0),
            4 => {
                let cross = (self.choose(&[1.0, -2.0, 2.0, 2.1]), a.clone().with("mul", b.clone()));
                Formula::Sum(vec![(1.0, a.power(2.0)), (1.0, b.power(2.0)), cross], 0.0)
            }
            5 => {
                let outer = self.choose(&["exp", "ln", "sqrt", "cosh", "abs"]);
                let inner = Formula::Sum(vec![(1.0, a.with("div", scale.clone()))], self.choose(&[0.0, 1.0]));
                scale.with("mul", inner.call(outer))
            }
            6 => Formula::Sum(vec![(1.0, self.affine().call("exp")), (2.0, a.call("exp"))], 0.0).call("ln"),
            7 => {
                let ratio =
                    if self.chance(0.5) { scale.clone() } else { scale.clone().with("div", self.positive()) };
                scale.with("mul", ratio.call("ln"))
            }
            8 => {
                let powers =
                    self.choose(&[[0.3, 0.2, 0.5], [-1.0, -0.5, -2.0], [3.0, -1.0, -1.0], [1.0, 1.0, 2.0]]);
                let factors = powers.map(|power| self.positive().power(power));
                factors.into_iter().take(self.choose(&[2, 3])).reduce(|a, b| a.with("mul", b)).unwrap()
            }
            _ => {
                let cross = a.clone().power(self.choose(&[1.0, 2.0, 3.0])).with("mul", b.clone());
                Formula::Sum(
                    vec![
                        (1.0, a.power(4.0)),
                        (1.0, b.power(self.choose(&[2.0, 4.0, 6.0]))),
                        (self.small(), cross),
                    ],
                    0.0,
                )
            }
        }
    }

    fn terms(&mut self) -> Formula {
        let term = |generator: &mut Self| match generator.random.random_range(0..10) {
            0..3 => generator.variable(),
            3..5 => generator.structure(),
            5..8 => generator.tree(1),
            _ => generator.tree(3),
        };
        let terms = (0..self.choose(&[1, 2, 2, 3])).map(|_| (self.weight(), self.defined(term).0));
        Formula::Sum(terms.collect(), 0.0)
    }

    /// A formula that is well conditioned at the planted point, and its value there.
    fn defined(&mut self, make: impl Fn(&mut Self) -> Formula) -> (Formula, f64) {
        loop {
            let formula = make(self);
            let found = formula.value(&self.case.planted);
            if found.value.abs() < 1e12 && found.error <= 1e-9 * found.value.abs().max(1.0) {
                return (formula, found.value);
            }
        }
    }

    fn add_row(&mut self) {
        let (mut body, mut value) = self.defined(Self::terms);
        if self.chance(0.2) {
            let factor = self.weight();
            (body, value) = self.defined(|generator| generator.terms().scaled(factor));
        }
        let slack = self.choose(&[0.0, 0.1, 1.0, 3.0]) * value.abs().max(1.0);
        let (lower, upper) = match self.random.random_range(0..10) {
            0..2 => (value, value),
            2 => (value - slack, value + slack),
            3..5 => (value - slack, INFINITY),
            5 if value <= 0.0 => (-INFINITY, 0.0),
            _ => (-INFINITY, value + slack),
        };
        self.case.rows.push(Row { body, lower, upper });
    }
}
