//! What the memory limit leaves.

use crate::instance::MEBIBYTE;
use crate::search::Worker;
use crate::session::Session;

impl Session<'_> {
    /// Whether the limit allows `bytes` beside the problem.
    pub fn fits(&self, bytes: usize) -> bool {
        (self.bytes + bytes) as f64 <= MEBIBYTE * self.settings.limits.memory
    }
}

impl Worker<'_> {
    /// Its own memory, but for the tree.
    fn bytes(&self) -> usize {
        let footprint = &self.instance.footprint;
        footprint.worker
            + self.relaxation.bytes()
            + self.local.bytes(footprint.nlp)
            + self.primal.solutions.len() * footprint.solution
    }

    /// The memory of the whole solve but for the trees, if all workers are like this one.
    pub fn bytes_beside_trees(&self) -> usize {
        self.session.bytes + self.instance.footprint.shared + self.team * self.bytes()
    }

    /// This worker's part of what the limit leaves for trees and sub-solves.
    pub fn room(&self) -> f64 {
        let left = MEBIBYTE * self.session.settings.limits.memory - self.bytes_beside_trees() as f64;
        left.max(0.0) / self.team as f64
    }

    /// The same, less its tree.
    pub fn spare_room(&self) -> f64 {
        (self.room() - self.tree.bytes() as f64).max(0.0)
    }

    /// The number of copies of this worker that would take half of its spare room.
    pub fn room_for_copies(&self) -> usize {
        (self.spare_room() / (2 * self.bytes()) as f64) as usize
    }
}
