//! The LP relaxation of the covering problem, solved as a minimum cut.
//!
//! Each vertex has two literals, "free" and "taken". The network holds the implications between
//! them, and its minimum cut is an LP optimum in halves. Some lightest cover agrees with the integral
//! values (Nemhauser and Trotter 1975), and a bipartite component needs no halves.

use crate::partial::Partial;

const UNLIMITED: u64 = u64::MAX / 2;
const UNREACHED: u32 = u32::MAX;

/// Decides the vertices of a component that its LP decides. Returns whether there were any.
pub(crate) fn decide_by_cut(partial: &mut Partial, component: &[usize]) -> bool {
    partial.number(component);
    let (free, taken) = (|v: usize| 2 * partial.position[v], |v: usize| 2 * partial.position[v] + 1);
    let (source, sink) = (2 * component.len(), 2 * component.len() + 1);
    let mut network = Network { arcs: Vec::new(), leaving: vec![Vec::new(); sink + 1], work: 0 };
    for &vertex in component {
        network.add(source, free(vertex), partial.weight(vertex));
        network.add(taken(vertex), sink, partial.weight(vertex));
        partial.neighbours(vertex).for_each(|other| network.add(free(vertex), taken(other), UNLIMITED));
        for member in partial.members(vertex) {
            network.add(taken(vertex), taken(member), UNLIMITED);
            network.add(free(member), free(vertex), UNLIMITED);
        }
    }
    let cut = network.minimum_cut(source, sink, partial.work_limit.saturating_sub(partial.work));
    partial.work += network.work;
    let Some(holds) = cut else { return false };
    let sides = two_colouring(partial, component);
    for (position, &vertex) in component.iter().enumerate() {
        let (is_free, is_taken) = (holds[2 * position], holds[2 * position + 1]);
        partial.taken[vertex] = match &sides {
            // The network is two mirror images, of which one is enough.
            Some(sides) => Some(if sides[position] { is_taken } else { !is_free }),
            None => (is_free != is_taken).then_some(is_taken),
        };
    }
    component.iter().any(|&vertex| partial.taken[vertex].is_some())
}

/// A side for each position, such that edges change the side and groups keep it, if there is one.
fn two_colouring(partial: &Partial, component: &[usize]) -> Option<Vec<bool>> {
    let mut sides = vec![None; component.len()];
    let mut pending = vec![(component[0], true)];
    while let Some((vertex, side)) = pending.pop() {
        match sides[partial.position[vertex]].replace(side) {
            Some(earlier) if earlier != side => return None,
            Some(_) => {}
            None => {
                pending.extend(partial.neighbours(vertex).map(|other| (other, !side)));
                pending
                    .extend(partial.members(vertex).chain(partial.owners(vertex)).map(|other| (other, side)));
            }
        }
    }
    sides.into_iter().collect()
}

struct Network {
    /// Heads and residual capacities. An arc and its reverse differ in the last bit.
    arcs: Vec<(usize, u64)>,
    leaving: Vec<Vec<usize>>,
    work: u64,
}

impl Network {
    fn add(&mut self, tail: usize, head: usize, capacity: u64) {
        for (from, to, capacity) in [(tail, head, capacity), (head, tail, 0)] {
            self.leaving[from].push(self.arcs.len());
            self.arcs.push((to, capacity));
        }
    }

    /// Per node, whether it is on the source's side (Dinic 1970). `None` beyond `work_limit`.
    fn minimum_cut(&mut self, source: usize, sink: usize, work_limit: u64) -> Option<Vec<bool>> {
        while self.work < work_limit {
            let levels = self.levels(source);
            if levels[sink] == UNREACHED {
                return Some(levels.into_iter().map(|level| level != UNREACHED).collect());
            }
            self.block(source, sink, &levels, work_limit);
        }
        None
    }

    fn levels(&mut self, source: usize) -> Vec<u32> {
        let (mut levels, mut queue, mut next) = (vec![UNREACHED; self.leaving.len()], vec![source], 0);
        levels[source] = 0;
        while let Some(&node) = queue.get(next) {
            for (head, capacity) in self.leaving[node].iter().map(|&arc| self.arcs[arc]) {
                if capacity > 0 && levels[head] == UNREACHED {
                    levels[head] = levels[node] + 1;
                    queue.push(head);
                }
            }
            next += 1;
        }
        self.work += self.arcs.len() as u64;
        levels
    }

    /// Sends flow along shortest paths until none is left.
    fn block(&mut self, source: usize, sink: usize, levels: &[u32], work_limit: u64) {
        let (mut tried, mut path) = (vec![0; self.leaving.len()], Vec::<usize>::new());
        while self.work < work_limit {
            self.work += 1;
            let node = path.last().map_or(source, |&arc| self.arcs[arc].0);
            if node == sink {
                let amount = path.iter().map(|&arc| self.arcs[arc].1).min().unwrap_or(0);
                for arc in path.drain(..) {
                    self.arcs[arc].1 -= amount;
                    self.arcs[arc ^ 1].1 += amount;
                }
            } else if let Some(&arc) = self.leaving[node].get(tried[node]) {
                let (head, capacity) = self.arcs[arc];
                if capacity > 0 && levels[head] == levels[node] + 1 {
                    path.push(arc)
                } else {
                    tried[node] += 1
                }
            } else if let Some(arc) = path.pop() {
                tried[self.arcs[arc ^ 1].0] += 1;
            } else {
                return;
            }
        }
    }
}
