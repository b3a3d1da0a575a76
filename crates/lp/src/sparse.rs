//! Sparse containers whose cost follows the nonzeros, not the dimension.

use std::collections::BinaryHeap;

/// Index and value pairs.
pub(crate) type Entries = Vec<(usize, f64)>;

/// Marks a missing index.
pub(crate) const NONE: usize = usize::MAX;

/// A dense array with one bit per entry that may be nonzero. Scanning the bits yields the nonzeros
/// in order, which gives hyper-sparse triangular solves without a depth-first search.
#[derive(Clone, Default)]
pub(crate) struct Accumulator {
    pub values: Vec<f64>,
    pub marks: Vec<u64>,
    /// Whether `touched` is kept, which spares a huge accumulator the scan.
    lists_words: bool,
    /// The words that `add` and `add_multiple` have marked since the last drain.
    touched: Vec<usize>,
}

/// Above this dimension, sorting the marked words beats scanning all of them.
const HUGE_DIMENSION: usize = 1 << 16;

impl Accumulator {
    /// Sets the dimension of an accumulator that is all zero.
    pub fn resize(&mut self, dimension: usize) {
        self.values.resize(dimension, 0.0);
        self.marks.resize(dimension.div_ceil(64), 0);
    }

    /// The same for one that is marked only through its methods, and drained often.
    pub fn resize_for_draining(&mut self, dimension: usize) {
        self.resize(dimension);
        self.lists_words = dimension > HUGE_DIMENSION;
        self.touched.retain(|&word| self.lists_words && word < self.marks.len());
    }

    #[inline]
    pub fn add(&mut self, index: usize, value: f64) {
        if self.lists_words && self.marks[index / 64] == 0 {
            self.touched.push(index / 64);
        }
        self.values[index] += value;
        self.marks[index / 64] |= 1 << (index % 64);
    }

    /// Adds `factor` times `entries`, with their indices moved up by `offset`.
    #[inline]
    pub fn add_multiple(&mut self, entries: &[(usize, f64)], offset: usize, factor: f64) {
        if self.lists_words {
            return entries.iter().for_each(|&(index, value)| self.add(index + offset, factor * value));
        }
        let (values, marks) = (&mut self.values[..], &mut self.marks[..]);
        for &(index, value) in entries {
            let index = index + offset;
            values[index] += factor * value;
            marks[index / 64] |= 1 << (index % 64);
        }
    }

    /// Visits the nonzeros in order and leaves everything zero.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, f64)) {
        let mut word = 0;
        self.touched.sort_unstable_by(|a, b| b.cmp(a));
        while let Some(marked) =
            if self.lists_words { self.touched.pop() } else { first_marked(&self.marks, word) }
        {
            let mut bits = std::mem::take(&mut self.marks[marked]);
            word = marked + 1;
            while bits != 0 {
                let index = marked * 64 + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                let value = std::mem::take(&mut self.values[index]);
                if value != 0.0 {
                    visit(index, value);
                }
            }
        }
    }

    pub fn clear(&mut self) {
        self.drain(|_, _| {});
    }
}

/// Empty words of marks are passed this many at a time, in vector registers.
const STRIDE: usize = 16;

#[inline]
fn is_blank(words: &[u64; STRIDE]) -> bool {
    words.iter().fold(0, |any, word| any | word) == 0
}

/// The first word from `word` on that has a mark.
#[inline(always)]
pub(crate) fn first_marked(marks: &[u64], mut word: usize) -> Option<usize> {
    while *marks.get(word)? == 0 {
        word += 1;
        while word.is_multiple_of(STRIDE) && marks[word..].first_chunk().is_some_and(is_blank) {
            word += STRIDE;
        }
    }
    Some(word)
}

/// The last word before `end` that has a mark.
#[inline(always)]
pub(crate) fn last_marked(marks: &[u64], mut end: usize) -> Option<usize> {
    while marks[end.checked_sub(1)?] == 0 {
        end -= 1;
        while end.is_multiple_of(STRIDE) && marks[..end].last_chunk().is_some_and(is_blank) {
            end -= STRIDE;
        }
    }
    Some(end - 1)
}

/// Lists of entries, stored one after the other.
#[derive(Clone, Default)]
pub(crate) struct Lists {
    /// List `k` is `entries[starts[k]..starts[k + 1]]`.
    pub starts: Vec<usize>,
    pub entries: Entries,
}

impl Lists {
    pub fn clear(&mut self) {
        self.starts.clear();
        self.starts.push(0);
        self.entries.clear();
    }

    /// Ends the list that the latest entries belong to.
    #[inline]
    pub fn close(&mut self) {
        self.starts.push(self.entries.len());
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[list]..self.starts[list + 1]]
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.starts.clone_from(&other.starts);
        self.entries.clone_from(&other.entries);
    }

    /// Becomes the transpose of `other`, whose indices are below `dimension`.
    pub fn transpose_from(&mut self, other: &Self, dimension: usize) {
        self.starts.clear();
        self.starts.resize(dimension + 2, 0);
        for &(index, _) in &other.entries {
            self.starts[index + 2] += 1;
        }
        let mut total = 0;
        for start in &mut self.starts {
            total += *start;
            *start = total;
        }
        self.entries.resize(other.entries.len(), (0, 0.0));
        for list in 0..other.len() {
            for &(index, value) in other.get(list) {
                let place = &mut self.starts[index + 1];
                self.entries[*place] = (list, value);
                *place += 1;
            }
        }
        self.starts.pop();
    }
}

/// A scan of more members than this puts the weak ones to rest.
const LONGEST_SCAN: usize = 1024;
/// While any rest, about this many members stay awake, and this many wake at a time.
const SHIFT: usize = 32;

#[derive(Clone, Copy, PartialEq)]
enum Membership {
    Absent,
    Awake,
    Resting,
}

/// A set of indices in which the one of highest score is cheap to find, however many there are.
/// A member whose score changes must be inserted again.
#[derive(Clone, Default)]
pub(crate) struct IndexSet {
    awake: Vec<usize>,
    /// Members behind the bits of their scores, which sort as the scores do. It may still list
    /// members that have woken since.
    resting: BinaryHeap<(u64, usize)>,
    membership: Vec<Membership>,
    size: usize,
}

impl IndexSet {
    pub fn reset(&mut self, dimension: usize) {
        for member in self.awake.drain(..).chain(self.resting.drain().map(|entry| entry.1)) {
            self.membership[member] = Membership::Absent;
        }
        self.membership.resize(dimension, Membership::Absent);
        self.size = 0;
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        let before = std::mem::replace(&mut self.membership[index], Membership::Awake);
        if before != Membership::Awake {
            self.awake.push(index);
            self.size += usize::from(before == Membership::Absent);
        }
    }

    pub fn len(&self) -> usize {
        self.size
    }

    /// A member whose score is the highest, or at least half of that. Members without a score are
    /// removed. No score is negative.
    #[inline]
    pub fn best(&mut self, mut score: impl FnMut(usize) -> Option<f64>) -> Option<usize> {
        let mut best = self.scan(&mut score);
        while let Some(&(highest, _)) = self.resting.peek()
            && best.is_none_or(|best| best.1 < 0.5 * f64::from_bits(highest))
        {
            for _ in 0..SHIFT.max(self.awake.len()) {
                let Some((_, member)) = self.resting.pop() else { break };
                if self.membership[member] == Membership::Resting {
                    self.insert(member);
                }
            }
            best = self.scan(&mut score);
        }
        if self.awake.len() > if self.resting.is_empty() { LONGEST_SCAN } else { 4 * SHIFT } {
            self.rest_weak_members(&mut score);
        }
        best.map(|best| best.0)
    }

    #[inline]
    fn scan(&mut self, score: &mut impl FnMut(usize) -> Option<f64>) -> Option<(usize, f64)> {
        let (mut best, mut best_score) = (None, -1.0);
        self.awake.retain(|&member| {
            let Some(score) = score(member) else {
                self.membership[member] = Membership::Absent;
                self.size -= 1;
                return false;
            };
            if score > best_score || best.is_none() {
                (best, best_score) = (Some(member), score);
            }
            true
        });
        best.map(|member| (member, best_score))
    }

    #[cold]
    fn rest_weak_members(&mut self, score: &mut impl FnMut(usize) -> Option<f64>) {
        let mut ranked: Vec<(u64, usize)> = self
            .awake
            .drain(..)
            .map(|member| (score(member).unwrap_or(0.0).abs().to_bits(), member))
            .collect();
        ranked.select_nth_unstable_by(SHIFT, |a, b| b.cmp(a));
        self.awake.extend(ranked[..SHIFT].iter().map(|entry| entry.1));
        ranked[SHIFT..].iter().for_each(|entry| self.membership[entry.1] = Membership::Resting);
        self.resting.extend(&ranked[SHIFT..]);
    }
}

/// Appends the entries whose flag is set, without a branch for the processor to mispredict.
#[inline]
pub(crate) fn push_selected(list: &mut Entries, items: impl ExactSizeIterator<Item = (usize, f64, bool)>) {
    let mut length = list.len();
    list.resize(length + items.len(), (0, 0.0));
    let places = &mut list[..];
    for (index, value, selected) in items {
        places[length] = (index, value);
        length += usize::from(selected);
    }
    list.truncate(length);
}

/// The product of sparse entries and a dense vector.
#[inline]
pub(crate) fn dot(entries: &[(usize, f64)], values: &[f64]) -> f64 {
    entries.iter().map(|&(index, value)| value * values[index]).sum()
}

/// Keeps the items from `offset` on for which `keep` holds, and all items before them.
pub(crate) fn retain_from<T: Copy>(items: &mut Vec<T>, offset: usize, keep: &[bool]) {
    let mut kept = offset;
    for (index, &keep) in keep.iter().enumerate() {
        items[kept] = items[offset + index];
        kept += usize::from(keep);
    }
    items.truncate(kept);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_set_yields_every_member_once_and_nearly_in_order() {
        let count = 5 * LONGEST_SCAN;
        let mut scores: Vec<Option<f64>> =
            (0..count).map(|index| Some((index * 7919 % count) as f64)).collect();
        let mut set = IndexSet::default();
        set.reset(count);
        (0..count).for_each(|index| set.insert(index));
        let mut yielded = 0;
        while let Some(best) = set.best(|index| scores[index]) {
            let highest = scores.iter().flatten().fold(0.0f64, |most, &score| most.max(score));
            assert!(2.0 * scores[best].take().unwrap() >= highest);
            yielded += 1;
        }
        assert_eq!((yielded, set.len()), (count, 0));
    }

    #[test]
    fn a_choice_from_a_huge_set_scores_few_members() {
        let count = 100 * LONGEST_SCAN;
        let (mut set, mut taken, mut scored) = (IndexSet::default(), vec![false; count], 0);
        set.reset(count);
        (0..count).for_each(|index| set.insert(index));
        while let Some(best) = set.best(|index| {
            scored += 1;
            (!taken[index]).then_some(1.0)
        }) {
            taken[best] = true;
        }
        assert!(!taken.contains(&false) && scored < 2 * SHIFT * count, "{scored}");
    }

    #[test]
    fn small_and_huge_accumulators_drain_in_order() {
        for dimension in [300, 2 * HUGE_DIMENSION] {
            let (mut sum, mut drained) = (Accumulator::default(), Vec::new());
            sum.resize_for_draining(dimension);
            sum.add(dimension - 1, 1.0);
            sum.add_multiple(&[(200, 1.0), (0, 2.0), (199, 3.0), (200, -1.0)], 5, 2.0);
            (0..2).for_each(|_| sum.drain(|index, value| drained.push((index, value))));
            assert_eq!(drained, [(5, 4.0), (204, 6.0), (dimension - 1, 1.0)]);
        }
    }

    #[test]
    fn a_lone_mark_is_found_from_both_sides() {
        let words = 3 * STRIDE + 5;
        for marked in 0..words {
            let marks: Vec<u64> = (0..words).map(|word| u64::from(word == marked)).collect();
            for from in 0..=words {
                assert_eq!(first_marked(&marks, from), (marked >= from).then_some(marked));
                assert_eq!(last_marked(&marks, from), (marked < from).then_some(marked));
            }
        }
    }
}
