//! The families of models. Each appends a block, with its values at both known points, to a case.

mod assignment;
mod disjunctions;
mod dynamics;
mod fixed_charge;
mod knapsack;
mod pooling;
mod portfolio;

use std::ops::RangeInclusive;

use rand::Rng;
use rand::rngs::SmallRng;

use self::disjunctions::Form;
use crate::case::Case;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Knapsack,
    Assignment,
    FixedCharge,
    Pooling,
    Portfolio,
    Dynamics,
    BigM,
    Hull,
}

impl Family {
    pub const ALL: [Self; 8] = [
        Self::Knapsack,
        Self::Assignment,
        Self::FixedCharge,
        Self::Pooling,
        Self::Portfolio,
        Self::Dynamics,
        Self::BigM,
        Self::Hull,
    ];

    /// Appends a block of about `size` variables, and names the variant that it chose.
    pub fn add_block(self, case: &mut Case, size: usize, random: &mut SmallRng) -> &'static str {
        match self {
            Self::Knapsack => knapsack::add(case, size, random),
            Self::Assignment => assignment::add(case, size, random),
            Self::FixedCharge => fixed_charge::add(case, size, random),
            Self::Pooling => pooling::add(case, size, random),
            Self::Portfolio => portfolio::add(case, size, random),
            Self::Dynamics => dynamics::add(case, size, random),
            Self::BigM => disjunctions::add(case, size, Form::BigM, random),
            Self::Hull => disjunctions::add(case, size, Form::Hull, random),
        }
    }

    /// The family that states the same problems in another way.
    pub fn other_form(self) -> Option<Self> {
        match self {
            Self::BigM => Some(Self::Hull),
            Self::Hull => Some(Self::BigM),
            _ => None,
        }
    }
}

fn integer(random: &mut SmallRng, range: RangeInclusive<i32>) -> f64 {
    random.random_range(range).into()
}

/// A number with two decimals, as in users' data.
fn decimal(random: &mut SmallRng, range: RangeInclusive<f64>) -> f64 {
    (100.0 * random.random_range(range)).round() / 100.0
}
