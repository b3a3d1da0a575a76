//! Generated models in other units: rows, continuous variables and the objective times powers of ten.
//!
//! The long run is `cargo test -p sleuth-tests --test generated five_thousand -- --ignored --nocapture`.
//! With `SLEUTH_MODELS=FOLDER` it also prints each seed's restated model, and writes it there for the
//! command, with the plain model and the best known point. So `SLEUTH_SEEDS=17..18` shows one seed.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::ops::Range;
use std::path::Path;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sleuth::Status;

use crate::case::{Case, Form, Row, Variable};
use crate::generator::generate;
use crate::judge::{self, Allowance, Answer, NODES, Variant, WORK};

const LARGEST_EXPONENT: i32 = 12;
/// Of the models that are solved as they stand, this share must be solved in other units.
const LEAST_SHARE: f64 = 0.95;

/// A case, and the factors by which it is restated.
#[derive(Clone)]
struct Rescaled {
    original: Case,
    /// A variable is this times its restated one.
    variables: Vec<f64>,
    rows: Vec<f64>,
    objective: f64,
}

/// What came of a case that got no wrong answer.
struct Comparison {
    plain: Answer,
    /// With its objective and bound in the original units.
    restated: Answer,
    /// The best objective that the restated model is held to, and its restated point.
    known: (f64, Vec<f64>),
}

impl Rescaled {
    /// Half of the seeds scale everything, and the others one of the three parts.
    fn from_seed(seed: u64) -> Self {
        let (original, mut random) = (generate(seed), SmallRng::seed_from_u64(seed.rotate_left(32) ^ 1));
        let [rows, variables, objective] = [0, 1, 2].map(|part| seed % 6 == part || seed % 6 > 2);
        let mut factor = |is_scaled: bool| {
            let exponent = random.random_range(-LARGEST_EXPONENT..=LARGEST_EXPONENT);
            // Unlike `powi`, this gives the double that a user would get.
            if is_scaled { format!("1e{exponent}").parse().unwrap() } else { 1.0 }
        };
        Self {
            variables: original.variables.iter().map(|x| factor(variables && !x.integer)).collect(),
            rows: original.rows.iter().map(|_| factor(rows)).collect(),
            objective: factor(objective),
            original,
        }
    }

    fn with_factors(&self, change: impl Fn(f64) -> f64) -> Self {
        let all = |factors: &[f64]| factors.iter().map(|&factor| change(factor)).collect();
        let (variables, rows) = (all(&self.variables), all(&self.rows));
        Self { original: self.original.clone(), variables, rows, objective: change(self.objective) }
    }

    fn restated_point(&self, point: &[f64]) -> Vec<f64> {
        point.iter().zip(&self.variables).map(|(x, factor)| x / factor).collect()
    }

    fn original_point(&self, point: &[f64]) -> Vec<f64> {
        let values = point.iter().zip(&self.variables).zip(&self.original.variables);
        values.map(|((x, factor), own)| (x * factor).clamp(own.lower, own.upper)).collect()
    }

    /// The original rows and objective, as functions of the restated variables. It maps a point back as it
    /// evaluates it, so its error estimates cover the rounding of the factors.
    fn mapped_back(&self) -> Case {
        let Case { variables, rows, objective, planted } = &self.original;
        let variable = |(own, factor): (&Variable, &f64)| Variable {
            lower: own.lower / factor,
            upper: own.upper / factor,
            ..*own
        };
        Case {
            variables: variables.iter().zip(&self.variables).map(variable).collect(),
            rows: rows
                .iter()
                .map(|row| Row { body: row.body.substituted(&self.variables), ..*row })
                .collect(),
            objective: objective.substituted(&self.variables),
            planted: self.restated_point(planted),
        }
    }

    fn restated(&self) -> Case {
        let case = self.mapped_back();
        let row = |(row, &factor): (Row, &f64)| Row {
            body: row.body.scaled(factor),
            lower: factor * row.lower,
            upper: factor * row.upper,
        };
        let rows = case.rows.into_iter().zip(&self.rows).map(row).collect();
        Case { rows, objective: case.objective.scaled(self.objective), ..case }
    }

    fn solve(&self) -> Result<Answer, String> {
        let mut answer = Variant::default().solve(&self.restated(), None)?;
        answer.bound /= self.objective;
        answer.best.iter_mut().for_each(|best| best.0 /= self.objective);
        Ok(answer)
    }

    /// The best point from `starts` on that is certain before and after the factors have rounded the data.
    /// So one that lies on a step, a pole or the edge of a domain counts only if it stays there exactly.
    fn best_certain_point(&self, starts: impl Iterator<Item = Vec<f64>>) -> (f64, Vec<f64>) {
        let (mapped_back, random) = (self.mapped_back(), &mut SmallRng::seed_from_u64(0));
        let certain = |point: &[f64]| {
            let before = self.original.certain_objective(point)?;
            Some(before.max(mapped_back.certain_objective(&self.restated_point(point))?))
        };
        let starts = starts.take(if self.original.is_enumerable() { 1 } else { usize::MAX });
        let found = starts.map(|start| self.original.explore_by(&certain, &start, random));
        let (objective, point) = found.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
        (objective, self.restated_point(&point))
    }

    /// No solver can tell in which unit a row or an objective was meant. So one that was made smaller is
    /// held to its own size, but not also to the absolute tolerance of its original unit.
    fn allowance(&self) -> Allowance {
        let unit = |factor: f64| factor.recip().max(1.0);
        let size = self.original.objective.coefficients().into_iter().fold(0.0, f64::max);
        Allowance {
            row_units: self.rows.iter().copied().map(unit).collect(),
            absolute_gap: Allowance::plain(&self.original)
                .absolute_gap
                .max(1e-6 * size.min(unit(self.objective))),
        }
    }

    /// Solves both models. Returns the first fault of the restated one as `kind: detail`.
    fn judge(&self) -> Result<Comparison, String> {
        let plain = Variant::default().solve(&self.original, None)?;
        let restated = self.solve()?;
        let starts = [
            Some(self.original.planted.clone()),
            plain.best.as_ref().map(|best| best.1.clone()),
            restated.best.as_ref().map(|best| self.original_point(&best.1)),
        ];
        let known = self.best_certain_point(starts.into_iter().flatten());
        judge::check(&self.mapped_back(), &self.allowance(), &restated, &known)?;
        if let Some(fault) = restated.faults.first() {
            return Err(format!("complaint: {fault}"));
        }
        // Rounding can move a pole past a bound, or spoil a cancellation. Powers of two round nothing.
        let exact = self.with_factors(|factor| factor.log2().round().exp2());
        if plain.contradicts(&restated) && plain.contradicts(&exact.solve()?) {
            return Err(format!("disagreement: {:?} as it stands, and {:?}", plain.status, restated.status));
        }
        Ok(Comparison { plain, restated, known })
    }

    /// Those with a factor less, or with a simpler case.
    fn simpler(&self) -> Vec<Self> {
        let mut factors = [&self.variables[..], &self.rows, &[self.objective]].concat();
        factors.retain(|&factor| factor != 1.0);
        let without = |dropped: f64| self.with_factors(|factor| if factor == dropped { 1.0 } else { factor });
        let cases = self.original.simpler().into_iter().enumerate().map(|(at, original)| {
            let mut rows = self.rows.clone();
            if original.rows.len() < rows.len() {
                rows.remove(at);
            }
            Self { original, rows, variables: self.variables.clone(), ..*self }
        });
        factors.into_iter().map(without).chain(cases).collect()
    }

    /// Writes `NAME.nl`, `NAME-plain.nl` and `NAME.point`, or `.osil` files for functions that `.nl` lacks.
    fn write(&self, folder: &Path, name: &str) {
        std::fs::create_dir_all(folder).unwrap();
        for (case, name) in [(&self.original, format!("{name}-plain")), (&self.restated(), name.to_owned())] {
            let model = case.model(Form::Plain, &mut SmallRng::seed_from_u64(0)).0;
            let mut paths = ["nl", "osil"].map(|format| folder.join(format!("{name}.{format}"))).into_iter();
            let path = paths.find(|path| model.write(path).is_ok()).expect("a format holds the model");
            println!(
                "  sleuth solve {} --threads 1 --node-limit {NODES} --set limits.work={WORK}",
                path.display()
            );
        }
        let point = self.best_certain_point([self.original.planted.clone()].into_iter()).1;
        let lines: String = point.iter().enumerate().map(|(j, x)| format!("x{j} {x:e}\n")).collect();
        std::fs::write(folder.join(format!("{name}.point")), lines).unwrap();
    }

    fn exponents(&self) -> String {
        let of =
            |factors: &[f64]| factors.iter().map(|factor| factor.log10().round() as i32).collect::<Vec<_>>();
        format!(
            "variables {:?}, rows {:?}, objective {:?}",
            of(&self.variables),
            of(&self.rows),
            of(&[self.objective])
        )
    }
}

impl Display for Rescaled {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}  with the exponents: {}\n{}", self.original, self.exponents(), self.restated())
    }
}

impl Comparison {
    fn verdict(&self) -> &'static str {
        let is_solved = |answer: &Answer| matches!(answer.status, Status::Optimal | Status::Unbounded);
        match (is_solved(&self.plain), is_solved(&self.restated)) {
            (true, true) if self.plain.status == self.restated.status => "kept",
            (true, _) => "lost",
            (false, true) => "gained",
            (false, false) => "open",
        }
    }
}

/// Prints a line for each lost seed, and each fault with its smallest case. Returns how many stay solved.
fn run(seeds: Range<u64>, folder: Option<&Path>) -> usize {
    let mut counts = BTreeMap::<&str, usize>::new();
    for seed in seeds {
        let rescaled = Rescaled::from_seed(seed);
        if let Some(folder) = folder {
            print!("seed {seed}\n{rescaled}");
            rescaled.write(folder, &seed.to_string());
        }
        let result = rescaled.judge();
        *counts.entry(result.as_ref().map_or("wrong", Comparison::verdict)).or_default() += 1;
        match result {
            Ok(comparison) => {
                let Comparison { plain, restated, known } = &comparison;
                *counts.entry("without a certain point").or_default() += usize::from(known.0.is_infinite());
                if comparison.verdict() == "lost" {
                    println!("lost seed {seed}: {plain}, then {restated}; {}", rescaled.exponents());
                }
            }
            Err(fault) => {
                let (smallest, fault) =
                    judge::shrink(rescaled, fault, Rescaled::simpler, |one| one.judge().err());
                print!("wrong seed {seed}\n  {fault}\n{smallest}");
                folder.inspect(|folder| smallest.write(folder, &format!("{seed}-smallest")));
            }
        }
    }
    let [kept, lost, wrong] = ["kept", "lost", "wrong"].map(|key| counts.get(key).copied().unwrap_or(0));
    let solved = kept + lost + wrong;
    println!("{counts:?}: {:.1}% stay solved", 100.0 * kept as f64 / solved.max(1) as f64);
    assert_eq!(wrong, 0, "there are wrong answers");
    assert!(kept as f64 >= LEAST_SHARE * solved as f64, "only {kept} of {solved} stay solved");
    kept
}

#[test]
fn a_restated_model_has_the_same_values_in_its_own_units() {
    let mut scaled = 0;
    for rescaled in (0..300).map(Rescaled::from_seed) {
        let (original, restated) = (&rescaled.original, rescaled.restated());
        let rows = original.rows.iter().zip(&restated.rows).map(|(a, b)| (&a.body, &b.body));
        let pairs = rows
            .zip(&rescaled.rows)
            .chain([((&original.objective, &restated.objective), &rescaled.objective)]);
        for ((before, after), factor) in pairs {
            let (before, after) = (before.value(&original.planted), after.value(&restated.planted));
            let error = before.error + after.error / factor;
            assert!(!((after.value / factor - before.value).abs() > 2.0 * error), "{rescaled}");
            scaled += usize::from(*factor != 1.0 && error < 1e-9);
        }
    }
    assert!(scaled >= 300, "only {scaled} functions are scaled and compared");
}

#[test]
fn rescaled_models_get_no_wrong_answer_and_stay_solved() {
    assert!(run(0..600, None) >= 400, "too few models are solved for the test to say much");
}

#[test]
#[ignore = "takes a minute"]
fn five_thousand_rescaled_models_get_no_wrong_answer_and_stay_solved() {
    run(crate::chosen_seeds(0..5000), std::env::var_os("SLEUTH_MODELS").as_deref().map(Path::new));
}
