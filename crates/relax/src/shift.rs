//! Convexifying diagonal shifts (Androulakis, Maranas and Floudas 1995).
//!
//! A dense indefinite quadratic plus enough of each column's square is a sum of squares. Stating
//! that as a row ties the products together, where McCormick's rows treat each alone.

use std::collections::BTreeMap;

use sleuth_model::Interval;
use sleuth_model::tolerance::{LARGE, LEAST_DIFFERENCE, LEAST_SIZE};

use crate::build::Builder;
use crate::form::merge;
use crate::quadratic::{Entry, sum_of_squares};
use crate::{LinearRow, Sides};

/// With fewer products per column than this, or with under two thirds of all pairs, McCormick's
/// rows and cuts on them give the tighter bound.
const LEAST_DEGREE: usize = 12;
/// The squares of a larger block are too dense for the LP.
const MOST_COLUMNS: usize = 120;
/// The widths of the columns for which a shift, which divides by their squares, stays well scaled.
const WIDTHS: std::ops::Range<f64> = LEAST_SIZE..0.1 * LARGE;
/// The shift exceeds the least eigenvalue, which is only estimated, by this share of the spectrum.
const MARGIN: f64 = 0.002;

impl Builder<'_> {
    /// Adds the row `squares <= sign * block + shift`, if the block is dense and bounded.
    pub fn add_shifted_row(&mut self, block: &[Entry], sign: f64) {
        let ends = block.iter().flat_map(|&((i, j), _)| [i, j]);
        let widths: BTreeMap<usize, f64> =
            ends.map(|column| (column, self.formulation.bounds[column].width())).collect();
        let dense = 2 * block.len() >= LEAST_DEGREE * widths.len() && 3 * block.len() >= widths.len().pow(2);
        if !dense || widths.len() > MOST_COLUMNS || !widths.values().all(|width| WIDTHS.contains(width)) {
            return;
        }
        let mut shifted: Vec<Entry> = block.iter().map(|&(pair, weight)| (pair, sign * weight)).collect();
        let (least, spread) = least_eigenvalue(&shifted, &widths);
        let shift = MARGIN * spread - least;
        let diagonal: Vec<Entry> =
            widths.iter().map(|(&j, width)| ((j, j), shift / (width * width))).collect();
        shifted.extend(&diagonal);
        merge(&mut shifted);
        let Some(squares) = sum_of_squares(&shifted, 1.0) else { return };
        let (squares, diagonal) = (self.squares(squares), self.products(&diagonal));
        self.extra_locks.extend(squares.linear.iter().map(|entry| (entry.0, Sides::UNDER)));
        self.extra_locks.extend(diagonal.linear.iter().map(|entry| (entry.0, Sides::UNDER.times(-entry.1))));
        let mut row = squares;
        row.add(&self.products(&shifted), -1.0);
        let entries = row.merged().linear;
        let size: f64 =
            entries.iter().map(|&(j, weight)| weight.abs() * self.formulation.bounds[j].magnitude()).sum();
        self.formulation.rows.push(LinearRow {
            entries,
            sides: Interval::at_most(LEAST_DIFFERENCE * size),
            in_lp: true,
        });
    }
}

/// About the least eigenvalue of the block on the unit box, by power iteration, and a bound on the
/// size of all. The factorisation checks the result.
fn least_eigenvalue(block: &[Entry], widths: &BTreeMap<usize, f64>) -> (f64, f64) {
    let columns: Vec<usize> = widths.keys().copied().collect();
    let place = |column: usize| columns.partition_point(|&other| other < column);
    let scaled: Vec<_> =
        block.iter().map(|&((i, j), w)| (place(i), place(j), 0.5 * w * widths[&i] * widths[&j])).collect();
    let times = |vector: &[f64], size_only: bool| {
        let mut product = vec![0.0; vector.len()];
        for &(i, j, weight) in &scaled {
            let weight = if size_only { weight.abs() } else { weight };
            product[i] += weight * vector[j];
            product[j] += weight * vector[i];
        }
        product
    };
    let spread = times(&vec![1.0; columns.len()], true).into_iter().fold(0.0, f64::max);
    let mut vector: Vec<f64> = (0..columns.len()).map(|index| (1.0 + 7.0 * index as f64).sin()).collect();
    let mut least = 0.0;
    for _ in 0..500 {
        let norm = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
        vector.iter_mut().for_each(|value| *value /= norm);
        let product = times(&vector, false);
        least = vector.iter().zip(&product).map(|(a, b)| a * b).sum();
        vector.iter_mut().zip(product).for_each(|(value, product)| *value = spread * *value - product);
    }
    (least, spread)
}
