//! The tree search over one instance.

mod branch;
mod candidates;
mod crew;
mod infinity;
mod node;
mod parallel;
mod path;
mod primal;
mod pseudocosts;
mod root;
mod stuck;
mod subproblem;
mod tree;
mod worker;

use sleuth_model::{Interval, discard};

pub(crate) use self::branch::Choice;
pub(crate) use self::node::{Footing, Verdict};
use self::worker::Pause;
pub(crate) use self::worker::Worker;
use crate::Status;
use crate::instance::Instance;
use crate::session::Session;

/// How a search ended.
pub(crate) enum Ending {
    /// No solution that it did not find is below `bound`. `stopped` is why it gave up, if it did.
    Finished { stopped: Option<Status>, bound: f64 },
    /// Presolving again within these bounds on the variables should pay.
    /// Solutions outside them are no better than `dropped_bound`, or than the incumbent.
    Restart { bounds: Vec<Interval>, bound: f64, dropped_bound: f64, keeps_debug_solution: bool },
}

/// Searches `instance`, whose optimum may lie up to `slack` above that of the session's problem.
pub(crate) fn search(
    session: &Session,
    instance: &Instance,
    debug_solution: Option<&[f64]>,
    slack: f64,
    dropped_bound: f64,
    may_restart: bool,
) -> Ending {
    let _span = tracing::debug_span!("search").entered();
    if let stopped @ Some(_) = session.halted() {
        return Ending::Finished { stopped, bound: f64::NEG_INFINITY };
    }
    let mut worker = Worker::new(session, instance, debug_solution, slack);
    (worker.dropped_bound, worker.may_restart) = (dropped_bound.min(worker.dropped_bound), may_restart);
    let solo_work = if session.config.stress.is_some() { worker.work() + 1 } else { crew::SOLO_WORK };
    // The root alone may ask for a restart, so it never runs among the workers of the tree.
    let mut pause = worker.search(u64::MAX, worker.nodes + 1);
    if pause == Pause::Spent {
        pause = worker.search(solo_work, u64::MAX);
    }
    if pause == Pause::Spent && worker.threads_earned(worker.work()) == 1 {
        pause = worker.search(u64::MAX, u64::MAX);
    }
    let mut workers = vec![worker];
    if pause == Pause::Spent {
        pause = parallel::search_in_parallel(&mut workers);
    }
    workers.iter_mut().for_each(Worker::report);
    if pause == Pause::Restart {
        workers[0].announce_root(false);
        let keeps_debug_solution = !workers[0].domain.trace.take_findings().is_retired;
        let domain = &workers[0].domain;
        return Ending::Restart {
            bounds: domain.global()[..instance.formulation.variables].to_vec(),
            bound: workers[0].dual_bound().min(workers[0].focus.node.bound - slack),
            dropped_bound: workers[0].dropped_bound,
            keeps_debug_solution,
        };
    }
    if pause == Pause::Exhausted {
        workers.iter_mut().for_each(Worker::clear_tree);
    }
    session.update(workers[0].nodes, workers.iter().map(Worker::open_nodes).sum(), f64::NEG_INFINITY);
    let stopped = if let Pause::Stopped(status) = pause { Some(status) } else { None };
    let bound = workers.iter().map(Worker::dual_bound).fold(f64::INFINITY, f64::min);
    for Worker { tree, relaxation, local, root, .. } in workers {
        let parts = tree.len() + relaxation.lp.rows() + instance.problem.graph.len();
        discard((tree, relaxation.lp, local, root), parts);
    }
    Ending::Finished { stopped, bound }
}
