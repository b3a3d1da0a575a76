//! What `limits.memory` leaves for a worker's tree, sub-solves and copies.

use super::Parts;
use crate::instance::MEBIBYTE;

/// Beyond this much memory in the trees, new nodes go without a warm start.
const WARM_START_BYTES: usize = 160 << 20;

impl Parts<'_> {
    fn bytes(&self) -> usize {
        let footprint = &self.instance.footprint;
        footprint.worker
            + self.relaxation.bytes()
            + self.surroundings.nlp_bytes
            + self.solutions.pool().len() * footprint.solution
    }

    /// The memory of the whole solve but for the trees, if all workers are like this one.
    pub fn bytes_beside_trees(&self) -> usize {
        self.session.bytes + self.instance.footprint.shared + self.surroundings.workers * self.bytes()
    }

    /// This worker's part of what the limit leaves for trees and sub-solves.
    fn room(&self) -> f64 {
        let left = MEBIBYTE * self.session.settings.limits.memory - self.bytes_beside_trees() as f64;
        left.max(0.0) / self.surroundings.workers as f64
    }

    /// The same, less its tree.
    pub fn spare_room(&self) -> f64 {
        (self.room() - self.surroundings.tree_bytes as f64).max(0.0)
    }

    /// The number of copies that would take half of the spare room.
    pub(super) fn room_for_copies(&self) -> usize {
        (self.spare_room() / (2 * self.bytes()) as f64) as usize
    }

    /// The share that the tree takes of what the limit leaves for it.
    pub fn memory_share(&self) -> f64 {
        if self.session.settings.limits.memory.is_infinite() {
            return 0.0;
        }
        self.surroundings.tree_bytes.max(1) as f64 / self.room()
    }

    pub fn keeps_warm_starts(&self) -> bool {
        self.surroundings.workers * self.surroundings.tree_bytes < WARM_START_BYTES
            && self.memory_share() < 0.5
    }
}
