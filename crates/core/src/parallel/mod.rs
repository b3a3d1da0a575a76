//! The search of the tree, on one worker or several.
//!
//! Each worker has a frontier of its own. The search runs in rounds, between which workers are added
//! and the limits on nodes and work are shared out anew.

mod exchange;
mod message;
mod worker;

use self::worker::Pause;
pub(crate) use self::worker::{AfterRoot, Frontier, Worker};
use crate::outcome::Status;
use crate::parts::SOLO_WORK;

/// Searches the tree that the root has left with the `first` worker. Returns why it stopped early, if
/// it did, and frontiers that cover the space between them.
pub(crate) fn search_tree(first: Worker) -> (Option<Status>, Vec<Frontier>) {
    let mut workers = vec![first];
    let stopped = loop {
        if workers.iter().any(|worker| worker.parts.is_unbounded()) {
            break Some(Status::Unbounded);
        }
        if workers.iter().all(|worker| worker.frontier.open_nodes() == 0) {
            break None;
        }
        if let Some(status) = workers.iter().find_map(|worker| worker.parts.limit_reached()) {
            break Some(status);
        }
        add_workers(&mut workers);
        let pauses = match &mut workers[..] {
            [only] => {
                let work = only.parts.work();
                vec![only.search(if work < SOLO_WORK { SOLO_WORK } else { 2 * work }, u64::MAX)]
            }
            several => exchange::search_together(several),
        };
        if pauses.contains(&Pause::Exhausted) {
            workers.iter_mut().for_each(|worker| worker.frontier.exhaust());
        }
    };
    workers.iter().for_each(|worker| worker.publish(false));
    (stopped, workers.into_iter().map(|worker| worker.finish().0).collect())
}

fn add_workers(workers: &mut Vec<Worker>) {
    let work = workers.iter().map(|worker| worker.parts.work()).sum();
    for id in workers.len()..workers[0].parts.threads_warranted(work) {
        // Between rounds nothing is unsent, and from now on there is somebody to tell.
        workers[0].parts.take_update();
        workers[0].parts.effort.count("workers");
        let fork = workers[0].fork(id);
        fork.publish(false);
        workers.push(fork);
    }
    let count = workers.len();
    workers.iter_mut().for_each(|worker| worker.parts.surroundings.workers = count);
}
