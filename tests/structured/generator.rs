//! From a seed to a case: the family, the size, and the ways in which users state one model.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::case::{Case, Truth};
use crate::families::Family;

const SMALLEST: f64 = 50.0;
const LARGEST: f64 = 20_000.0;

/// What to generate. The seed decides everything else.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub seed: u64,
    pub family: Family,
    /// The rough number of variables.
    pub size: usize,
}

impl Recipe {
    /// Most sizes are small: one in six is above 1,000, and one in 23 above 7,500.
    pub fn from_seed(seed: u64) -> Self {
        let random = &mut SmallRng::seed_from_u64(!seed);
        let size = SMALLEST * libm::pow(LARGEST / SMALLEST, random.random::<f64>().powi(4));
        let family = Family::ALL[seed as usize % Family::ALL.len()];
        // The size of disjunctions counts their hull form, which is 2.5 times the big-M form.
        let size = if family.other_form().is_some() { size.max(2.5 * SMALLEST) } else { size };
        Self { seed, family, size: size as usize }
    }

    /// The same problem in another formulation, if its family has two.
    pub fn reformulated(self) -> Option<Self> {
        self.family.other_form().map(|family| Self { family, ..self })
    }

    pub fn generate(self) -> Case {
        let random = &mut SmallRng::seed_from_u64(self.seed);
        let mut case = Case { maximised: random.random(), ..Case::default() };
        // One block stays large, and the independent small ones become components.
        let small_blocks = if random.random_bool(0.3) { random.random_range(1..=3) } else { 0 };
        let small_size = (self.size / 5).min(30);
        let mut features =
            vec![self.family.add_block(&mut case, self.size - small_blocks * small_size, random)];
        features.extend((0..small_blocks).map(|_| self.family.add_block(&mut case, small_size, random)));

        case.scale = *[1.0, 1.0, 1.0, 0.01, 250.0, 1e6].choose(random).unwrap();
        let planted = case.objective().value(&case.planted);
        let offset = *[0.0, 0.0, 1234.5, -planted.round(), -planted.round()].choose(random).unwrap();
        case.extra.push(offset.into());
        if random.random_bool(0.5) {
            case.surcharge = Some(case.variables.len());
            let surcharge = case.continuous(0.0..=100.0, [0.0, 100.0]);
            case.extra.push(surcharge);
        }
        if random.random_bool(0.08) && case.truth == Truth::PlantedIsOptimal {
            let optimum = (planted / case.scale).floor();
            case.at_most(case.costs.iter().sum(), optimum - 1.0 - (1e-3 * optimum.abs()).floor());
            case.truth = Truth::Infeasible;
        }
        case.description = format!(
            "{self:?}: {features:?}, {} variables, scale {}, offset {offset}, {:?}",
            case.variables.len(),
            case.scale,
            case.truth
        );
        case
    }
}
