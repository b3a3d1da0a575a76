//! One round of the search on several threads.
//!
//! Between nodes, each worker tells the others what it has found and what it has left, and transfers
//! nodes to those that have too few, or only worse ones.

use std::sync::Arc;

use super::message::{Load, Message, Report, TransferredNode};
use super::worker::{Frontier, Pause, Worker};
use crate::frontier::LeaseId;
use crate::node::{Lease, Node};
use crate::parts::WorkShares;
use crate::threads::{Port, Queues, WorkClock};

/// A message's delay is this share of the work so far: long beside the drift between threads, and short
/// beside the solve.
const DELAY_SHARE: f64 = 0.02;
const LONGEST_DELAY: u64 = 50_000_000;
/// More workers have more messages to read, and so write less often.
const DELAY_PER_WORKER: u64 = 250_000;
/// A worker with fewer open nodes than this may soon have none.
const FEW_NODES: usize = 100;
/// Nodes also move once this many of one worker are better than all of another's.
const CLEARLY_BETTER: usize = 4;
/// The most nodes in one message: for a worker with too few, and for one with worse.
const MOST_TRANSFERRED: [usize; 2] = [32, 8];

/// What a worker believes of another, and owes it.
#[derive(Clone)]
struct Peer {
    load: Load,
    /// When the latest transferred node reaches it. What it writes before that is out of date.
    served: u64,
    /// Its leases that this worker has accepted and not yet acknowledged.
    accepted: Vec<LeaseId>,
}

/// A worker during one round.
struct Member<'w, 'a> {
    worker: &'w mut Worker<'a>,
    id: usize,
    peers: Vec<Peer>,
    /// The nodes that it may still search.
    quota: u64,
    /// How long the search had run before this round.
    head_start: u64,
    /// The time at which the round ends.
    end: u64,
}

/// Searches until no node is open, it is time for more workers, or one has used up its share of a
/// limit. Afterwards each knows all that the others have found, and no node is leased.
pub(super) fn search_together(workers: &mut [Worker]) -> Vec<Pause> {
    let (session, head_start, count) = (workers[0].parts.session, workers[0].parts.work(), workers.len());
    let peer = |worker: &Worker| Peer { load: load(&worker.frontier), served: 0, accepted: Vec::new() };
    let peers: Vec<Peer> = workers.iter().map(peer).collect();
    let nodes_left = session.settings.limits.nodes - workers[0].parts.effort.nodes;
    let (share, spare) = (nodes_left / count as u64, nodes_left % count as u64);
    let busy = peers.iter().position(|peer| peer.load.open > 0);
    let end = if count < session.pool.threads() { head_start } else { u64::MAX };
    let shares = WorkShares::split(workers.iter_mut().map(|worker| &mut worker.parts));
    let mut members: Vec<_> = (workers.iter_mut().enumerate())
        .map(|(id, worker)| {
            let quota = share + if busy == Some(id) { spare } else { 0 };
            Member { worker, id, peers: peers.clone(), quota, head_start, end }
        })
        .collect();
    let queues = Queues::new(count);
    let pauses = session.pool.run(&mut members, |member| member.serve(queues.open(member.id)));
    let mut unacknowledged = Vec::new();
    for member in &mut members {
        member.worker.parts.effort.clock = None;
        queues.unread(member.id).for_each(|(sender, message)| member.read(sender, message));
        member.worker.publish(false);
        unacknowledged.extend(member.peers.drain(..).map(|peer| peer.accepted).enumerate());
    }
    for (sender, leases) in unacknowledged {
        leases.into_iter().for_each(|lease| workers[sender].frontier.release(lease));
    }
    debug_assert!(!workers.iter().any(|worker| worker.frontier.has_leases()));
    shares.join(workers.iter_mut().map(|worker| &mut worker.parts));
    pauses
}

impl Member<'_, '_> {
    /// How long after `now` a message is due.
    fn delay(&self, now: u64) -> u64 {
        let delay = (DELAY_SHARE * (self.head_start + now) as f64) as u64;
        let delay = delay.min(LONGEST_DELAY).max(DELAY_PER_WORKER * self.peers.len() as u64);
        if self.worker.parts.session.config.stress.is_some() { delay / 1000 } else { delay }
    }

    /// Searches until this worker or another has a reason to stop.
    fn serve(&mut self, mut port: Port<Message>) -> Pause {
        let mut now = 0;
        port.clock.set(self.delay(now));
        while let Some((time, messages)) = port.read(now, self.worker.frontier.open_nodes() == 0) {
            messages.into_iter().for_each(|(sender, message)| self.read(sender, message));
            let (delay, worker) = (self.delay(time), &mut *self.worker);
            let others = self.peers.iter().enumerate().filter(|&(id, _)| id != self.id);
            worker.others_bound = others.map(|(_, peer)| peer.load.bound).fold(f64::INFINITY, f64::min);
            let (work, nodes, search_work) =
                (worker.parts.work(), worker.parts.effort.nodes, worker.search_work());
            worker.parts.effort.clock =
                Some(WorkClock::leading(port.clock.clone(), time + delay).since(work));
            let pause = worker.search(work + 1 + delay / 8, nodes.saturating_add(self.quota));
            worker.parts.effort.clock.iter().for_each(|clock| _ = clock.advance(worker.parts.work()));
            now = port.clock.read() - delay;
            let (nodes, search_work) =
                (worker.parts.effort.nodes - nodes, worker.search_work() - search_work);
            let report = Report { update: worker.parts.take_update(), nodes, search_work, timestamp: now };
            self.quota -= nodes;
            self.write(&mut port, report);
            match pause {
                Pause::Empty => {}
                Pause::Spent if self.quota > 0 && now < self.end => {}
                Pause::Spent | Pause::Limit | Pause::Exhausted => return pause,
            }
        }
        Pause::Empty
    }

    fn read(&mut self, sender: usize, Message { report, load, nodes, acknowledged }: Message) {
        let (Worker { frontier, parts, .. }, peer) = (&mut *self.worker, &mut self.peers[sender]);
        if report.timestamp >= peer.served {
            peer.load = load;
        }
        for TransferredNode { lease, subproblem, warm_start } in nodes {
            let warm_start = warm_start.map(|start| parts.relaxation.import(start).into());
            frontier.accept(Node { warm_start, ..subproblem.into() });
            peer.accepted.push(lease);
        }
        acknowledged.into_iter().for_each(|lease| frontier.release(lease));
        parts.adopt(&report.update);
        parts.effort.nodes += report.nodes;
        parts.surroundings.others_work += report.search_work;
        self.worker.prune();
    }

    fn write(&mut self, port: &mut Port<Message>, report: Report) {
        let (count, report) = (self.peers.len(), Arc::new(report));
        let Worker { frontier, parts, .. } = &mut *self.worker;
        let mut parcels = Vec::new();
        for reader in (1..count).map(|step| (self.id + step) % count) {
            let peer = &mut self.peers[reader];
            let spare = nodes_to_spare(frontier, peer.load);
            let transfer = |Lease { id, node, .. }| {
                (peer.load, peer.served) = (peer.load.with_node(node.bound), port.clock.read());
                let warm_start = node.warm_start.as_ref().map(|start| parts.relaxation.export(start));
                TransferredNode { lease: id, subproblem: (&node).into(), warm_start }
            };
            parcels.push((
                reader,
                frontier.lease_alternate(spare).into_iter().map(transfer).collect::<Vec<_>>(),
            ));
        }
        let load = load(frontier);
        // The shared results must count the accepted nodes here before their senders let go of them.
        self.worker.publish(false);
        port.send(parcels.into_iter().map(|(reader, nodes)| {
            let (is_urgent, acknowledged) =
                (!nodes.is_empty(), std::mem::take(&mut self.peers[reader].accepted));
            (reader, is_urgent, Message { report: report.clone(), load, nodes, acknowledged })
        }));
    }
}

fn load(frontier: &Frontier) -> Load {
    Load { open: frontier.open_nodes(), bound: frontier.least_open_bound() }
}

/// The number of nodes that should go to a worker with the load `theirs`.
fn nodes_to_spare(frontier: &Frontier, theirs: Load) -> usize {
    let open = frontier.open_nodes();
    let is_short = theirs.open < FEW_NODES && 3 * theirs.open <= 2 * open;
    let surplus = if is_short { (open - theirs.open).min(2 * MOST_TRANSFERRED[0]) } else { 0 };
    let best = frontier.queued_bounds().take(2 * MOST_TRANSFERRED[1]);
    let better = best.take_while(|&bound| bound < theirs.bound).count();
    surplus.max(if better >= CLEARLY_BETTER { better } else { 0 }) / 2
}
