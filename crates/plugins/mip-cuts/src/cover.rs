//! Lifted cover inequalities of knapsacks whose integer items have nonnegative weights.

use sleuth_plugin::tolerance::{LP_ERROR, LP_FEASIBILITY, PLAIN_MISS};

use crate::knapsack::{Inequality, Item, Knapsack, sure_excess};

/// Lifting gives up when the coefficients add up to more than this.
const MOST_PROFIT: usize = 2000;

fn is_binary(item: &Item) -> bool {
    item.range == 1.0
}

/// Binary items that together exceed `capacity`, taken greedily by their distance from one per
/// unit of weight, or else by that distance alone; and their excess.
fn find_cover(items: &[Item], capacity: f64, by_weight: bool) -> Option<(Vec<usize>, f64)> {
    let mut order: Vec<usize> =
        (0..items.len()).filter(|&at| is_binary(&items[at]) && items[at].value > LP_ERROR).collect();
    let cost = |item: &Item| (1.0 - item.value).max(0.0) / if by_weight { item.weight } else { 1.0 };
    order.sort_by(|&a, &b| {
        cost(&items[a]).total_cmp(&cost(&items[b])).then(items[b].weight.total_cmp(&items[a].weight))
    });
    let mut excess = -capacity;
    let last = order.iter().position(|&at| {
        excess += items[at].weight;
        excess > PLAIN_MISS * capacity.abs().max(1.0)
    })?;
    order.truncate(last + 1);
    Some((order, excess))
}

/// The cover inequality of a knapsack with a continuous part, lifted by a superadditive function
/// (Marchand and Wolsey 1999). With variable bounds substituted, it is a lifted flow cover.
pub(crate) fn lift_mixed_cover(knapsack: &Knapsack, by_weight: bool) -> Option<Inequality> {
    let items = &knapsack.integers;
    let (cover, excess) = find_cover(items, knapsack.upper, by_weight)?;
    let mut sums: Vec<f64> = cover.iter().map(|&at| items[at].weight).filter(|&w| w > excess).collect();
    sums.sort_by(|a, b| b.total_cmp(a));
    (1..sums.len()).for_each(|at| sums[at] += sums[at - 1]);
    let last = sums.len().checked_sub(1)?;
    // It climbs by `excess` just before each partial sum, and without end from the last.
    let lift = |weight: f64| {
        let steps = sums.partition_point(|&sum| sum <= weight).min(last);
        steps as f64 + sure_excess(weight - sums[steps] + excess, weight + sums[steps]) / excess
    };
    let weights = items.iter().map(|item| lift(item.weight)).collect();
    let mut cut = Inequality { weights, continuous: 1.0 / excess, upper: -1.0 };
    for at in cover {
        cut.weights[at] = (items[at].weight / excess).min(1.0);
        cut.upper += cut.weights[at];
    }
    Some(cut)
}

/// Per value of an inequality's left side, the least weight that reaches it.
struct LightestPackings(Vec<f64>);

impl LightestPackings {
    fn add(&mut self, profit: usize, weight: f64) {
        self.0.resize(self.0.len() + profit, f64::INFINITY);
        for total in (1..self.0.len()).rev() {
            self.0[total] = self.0[total].min(self.0[total.saturating_sub(profit)] + weight);
        }
    }

    /// The greatest left side within `capacity`.
    fn best(&self, capacity: f64) -> Option<usize> {
        self.0.partition_point(|&weight| weight <= capacity).checked_sub(1)
    }
}

/// A minimal cover of the binary items, lifted exactly and in sequence: up for the fractional
/// items, down for those at one, and up for those at zero (Gu, Nemhauser and Savelsbergh 1998).
/// The knapsack must have no continuous part.
pub(crate) fn lift_cover(knapsack: &Knapsack, by_weight: bool, work: &mut usize) -> Option<Inequality> {
    let items = &knapsack.integers;
    let (mut cover, mut excess) = find_cover(items, knapsack.upper, by_weight)?;
    let margin = LP_FEASIBILITY * knapsack.upper.abs().max(1.0);
    cover.sort_by(|&a, &b| items[a].value.total_cmp(&items[b].value));
    cover.retain(|&at| {
        let needed = excess - items[at].weight <= 100.0 * margin;
        excess -= if needed { 0.0 } else { items[at].weight };
        needed
    });
    let free = cover.partition_point(|&at| items[at].value < 1.0 - LP_ERROR).max(2).min(cover.len());
    let (free, fixed) = cover.split_at(free);
    let mut capacity = knapsack.upper + margin - fixed.iter().map(|&at| items[at].weight).sum::<f64>();
    let (mut weights, mut upper) = (vec![0.0; items.len()], free.len().checked_sub(1)?);
    let (mut packings, mut waiting) = (LightestPackings(vec![0.0]), vec![true; items.len()]);
    cover.iter().for_each(|&at| waiting[at] = false);
    for &at in free {
        weights[at] = 1.0;
        packings.add(1, items[at].weight);
    }
    let mut rest: Vec<usize> = (0..items.len()).filter(|&at| waiting[at] && is_binary(&items[at])).collect();
    rest.sort_by(|&a, &b| {
        items[b].value.total_cmp(&items[a].value).then(items[b].weight.total_cmp(&items[a].weight))
    });
    let (early, late): (Vec<_>, Vec<_>) =
        rest.into_iter().partition(|&at| items[at].value > LP_ERROR && items[at].weight <= capacity);
    let up = |at| (at, false);
    let sequence =
        (early.into_iter().map(up)).chain(fixed.iter().map(|&at| (at, true))).chain(late.into_iter().map(up));
    for (at, down) in sequence {
        let profit = if down {
            capacity += items[at].weight;
            let gain = packings.best(capacity)?.saturating_sub(upper);
            upper += gain;
            gain
        } else {
            upper.saturating_sub(packings.best(capacity - items[at].weight).unwrap_or(0))
        };
        if profit > 0 {
            weights[at] = profit as f64;
            packings.add(profit, items[at].weight);
            *work += packings.0.len();
        }
        if packings.0.len() > MOST_PROFIT {
            return None;
        }
    }
    Some(Inequality { weights, continuous: 0.0, upper: upper as f64 })
}
