//! Zero-half cuts, by Gaussian elimination modulo two (Koster, Zymolka and Kutschka 2009).

use fixedbitset::FixedBitSet;
use sleuth_plugin::tolerance::{LP_ERROR, NOISE};
use sleuth_plugin::{Separator, SeparatorContext};

use crate::generator::{Generator, Method};
use crate::knapsack::Substitution;
use crate::system::System;

const MOST_ROWS: usize = 1000;
const MOST_CUTS: usize = 100;
/// A cut is violated by half of what its odd variables' distances from their bounds lack of one.
const MOST_DISTANCE: f64 = 0.9;

/// A sum of rows, modulo two.
#[derive(Clone)]
struct Parity {
    /// The columns and slacks that are off their bounds and have an odd coefficient.
    odd: FixedBitSet,
    rows: FixedBitSet,
    /// Whether the right-hand side is odd, with all variables measured from their nearer bound.
    odd_side: bool,
}

/// The tightest integer rows, each with the variables in which it is odd and its side's parity.
fn odd_rows(system: &System) -> Vec<(usize, Vec<usize>, bool)> {
    let slack = |row: usize| system.columns() + row;
    let mut rows: Vec<usize> = (0..system.relaxation.rows.len())
        .filter(|&row| system.variables[slack(row)].integer && nearer(system, slack(row)).0 < MOST_DISTANCE)
        .collect();
    rows.sort_by(|&a, &b| nearer(system, slack(a)).0.total_cmp(&nearer(system, slack(b)).0));
    let reduce = |row: usize| {
        let entries = system.relaxation.rows[row].entries.iter().filter(|entry| entry.1 as i64 % 2 != 0);
        let (mut odd, mut odd_side) = (Vec::new(), false);
        for variable in entries.map(|entry| entry.0).chain([slack(row)]) {
            let (distance, bound) = nearer(system, variable);
            odd_side ^= bound as i64 % 2 != 0;
            odd.extend((distance > LP_ERROR).then_some(variable));
        }
        (row, odd, odd_side)
    };
    rows.into_iter().map(reduce).filter(|row| row.2 || !row.1.is_empty()).take(MOST_ROWS).collect()
}

/// A variable's distance from its nearer bound, and that bound.
fn nearer(system: &System, variable: usize) -> (f64, f64) {
    let [lower, upper] = [0, 1].map(|side| system.simple(variable, side));
    let limit = if upper.distance < lower.distance { upper } else { lower };
    (limit.distance, limit.constant)
}

pub(crate) struct ZeroHalf;

impl Separator for ZeroHalf {
    fn separate(&mut self, context: &mut dyn SeparatorContext) {
        let Some(system) = System::new(context) else { return };
        let rows = odd_rows(&system);
        // The farthest variables are eliminated first.
        let mut variables: Vec<usize> = rows.iter().flat_map(|row| row.1.iter().copied()).collect();
        context.charge(40 * (variables.len() + rows.len()) as u64);
        variables.sort_unstable();
        variables.dedup();
        variables.sort_by(|&a, &b| nearer(&system, b).0.total_cmp(&nearer(&system, a).0));
        let distances: Vec<f64> = variables.iter().map(|&variable| nearer(&system, variable).0).collect();
        let mut places = vec![0; system.variables.len()];
        variables.iter().enumerate().for_each(|(place, &variable)| places[variable] = place);

        let mut pivots: Vec<Option<Parity>> = vec![None; variables.len()];
        let (mut generator, mut cuts) = (Generator::new(&system), 0);
        generator.longest = 50 + system.columns() / 10;
        for (index, (_, odd, odd_side)) in rows.iter().enumerate() {
            let mut sum = Parity {
                odd: FixedBitSet::with_capacity(variables.len()),
                rows: FixedBitSet::with_capacity(rows.len()),
                odd_side: *odd_side,
            };
            sum.odd.extend(odd.iter().map(|&variable| places[variable]));
            sum.rows.insert(index);
            let mut best = (MOST_DISTANCE, None);
            loop {
                context.charge(30 + (variables.len() + rows.len()) as u64 / 32);
                let within =
                    |total: f64, place: usize| Some(total + distances[place]).filter(|&t| t < best.0);
                if let Some(distance) = sum.odd.ones().try_fold(NOISE, within).filter(|_| sum.odd_side) {
                    best = (distance, Some(sum.rows.clone()));
                }
                let Some(first) = sum.odd.minimum() else { break };
                let Some(pivot) = &pivots[first] else {
                    pivots[first] = Some(sum);
                    break;
                };
                sum.odd ^= &pivot.odd;
                sum.rows ^= &pivot.rows;
                sum.odd_side ^= pivot.odd_side;
            }
            if let Some(members) = best.1 {
                let half = |at: usize| (rows[at].0, 0.5 * system.slack(rows[at].0).1);
                generator.start(&members.ones().map(half).collect::<Vec<_>>());
                generator.derive(Substitution::Simple, &[Method::Round]);
                cuts += usize::from(generator.offer(context));
            }
            if cuts >= MOST_CUTS || context.should_stop() {
                return;
            }
        }
    }
}
