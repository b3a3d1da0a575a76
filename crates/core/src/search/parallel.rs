//! The tree search on several threads.
//!
//! Each worker searches its own open nodes. Between nodes it tells the others what it has found and
//! what it has left, and gives nodes to those that have too few, or only worse ones.

use std::sync::Arc;

use sleuth_plugin::Solution;

use super::Worker;
use super::pseudocosts::Observation;
use super::subproblem::Subproblem;
use super::tree::Node;
use super::worker::Pause;
use crate::domain;
use crate::relaxation::ForeignStart;
use crate::team::{Mail, Mailbox, Pace, Stock};

/// A letter's delay is this share of the work so far: long beside the drift between threads, and short
/// beside the solve.
const DELAY_SHARE: f64 = 0.02;
const LONGEST_DELAY: u64 = 50_000_000;
/// A larger team has more letters to read, and so writes less often.
const DELAY_PER_WORKER: u64 = 250_000;
/// A worker with fewer open nodes than this may soon have none.
const FEW_NODES: usize = 100;
/// Nodes also move once this many of one worker are better than all of another's.
const CLEARLY_BETTER: usize = 4;
/// The most nodes in one letter: for a worker with too few, and for one with worse.
const MOST_GIFTS: [usize; 2] = [32, 8];

/// What a worker has done since its last letter.
struct Report {
    solutions: Vec<Arc<Solution>>,
    improvements: u64,
    improved_at: Option<u64>,
    observations: Vec<Observation>,
    deductions: domain::News,
    nodes: u64,
    search_work: u64,
    /// The time of writing.
    written: u64,
}

struct Letter {
    report: Arc<Report>,
    /// What the sender has left.
    stock: Stock,
    gifts: Vec<(Subproblem, Option<ForeignStart>)>,
}

/// What a worker believes of another.
#[derive(Clone, Copy)]
struct Peer {
    stock: Stock,
    /// When the latest gift reaches it. What it writes before that is out of date.
    served: u64,
}

/// A worker in a team.
struct Member<'w, 'a> {
    worker: &'w mut Worker<'a>,
    peers: Vec<Peer>,
    /// The nodes that it may still search.
    quota: u64,
    /// How long the search had run before this round.
    head_start: u64,
    /// The time at which the round ends.
    end: u64,
}

/// Goes on with the search of `workers[0]` on all threads. Afterwards, its node count is the team's.
pub(super) fn search_in_parallel(workers: &mut Vec<Worker>) -> Pause {
    workers[0].take_report(0, 0, 0);
    // A round ends when it is time for more workers, or one has used up its share of a node limit.
    loop {
        enlarge_team(workers);
        let pauses = search_together(workers);
        let stopped = pauses.iter().copied().find(|pause| matches!(pause, Pause::Stopped(_)));
        let ending = match stopped {
            _ if pauses.contains(&Pause::Exhausted) => Some(Pause::Exhausted),
            None if workers.iter().all(|worker| worker.open_nodes() == 0) => Some(Pause::Empty),
            None => workers[0].limit_reached().map(Pause::Stopped),
            stopped => stopped,
        };
        if let Some(ending) = ending {
            return ending;
        }
    }
}

fn enlarge_team(workers: &mut Vec<Worker>) {
    let work = workers.iter().map(Worker::work).sum();
    for lane in workers.len()..workers[0].threads_earned(work) {
        workers[0].relaxation.mark_common();
        let mut fork = workers[0].fork(lane as u64);
        fork.join_team(lane, &workers[0]);
        workers.push(fork);
        workers[0].count("workers");
    }
    let team = workers.len();
    workers.iter_mut().for_each(|worker| worker.team = team);
}

fn search_together(workers: &mut [Worker]) -> Vec<Pause> {
    let (session, head_start) = (workers[0].session, workers[0].work());
    let peers: Vec<Peer> = workers.iter().map(|worker| Peer { stock: worker.stock(), served: 0 }).collect();
    let mail = Mail::new(workers.iter().map(|worker| Stock { bound: worker.dual_bound(), ..worker.stock() }));
    let left = session.settings.limits.nodes - workers[0].nodes;
    let (share, spare) = (left / workers.len() as u64, left % workers.len() as u64);
    let busy = peers.iter().position(|peer| peer.stock.open > 0);
    let end = if workers.len() < session.pool.threads() { head_start } else { u64::MAX };
    let mut members: Vec<_> = (workers.iter_mut())
        .map(|worker| {
            let quota = share + if busy == Some(worker.lane) { spare } else { 0 };
            Member { worker, peers: peers.clone(), quota, head_start, end }
        })
        .collect();
    let pauses = session.pool.run(&mut members, |member| member.serve(mail.open(member.worker.lane)));
    for member in &mut members {
        member.worker.pace = None;
        mail.unread(member.worker.lane).for_each(|(sender, letter)| member.read(sender, letter));
    }
    pauses
}

impl Member<'_, '_> {
    /// How long after `now` a letter is due.
    fn delay(&self, now: u64) -> u64 {
        let delay = (DELAY_SHARE * (self.head_start + now) as f64) as u64;
        let delay = delay.min(LONGEST_DELAY).max(DELAY_PER_WORKER * self.worker.team as u64);
        if self.worker.session.config.stress.is_some() { delay / 1000 } else { delay }
    }

    /// Searches until this worker or another has a reason to stop.
    fn serve(&mut self, mut mailbox: Mailbox<Letter>) -> Pause {
        let mut now = 0;
        mailbox.clock.set(self.delay(now));
        while let Some((time, letters)) = mailbox.read(now, self.worker.open_nodes() == 0) {
            letters.into_iter().for_each(|(sender, letter)| self.read(sender, letter));
            let (delay, worker) = (self.delay(time), &mut *self.worker);
            let others = self.peers.iter().enumerate().filter(|&(lane, _)| lane != worker.lane);
            worker.plugins.others_bound = others.map(|(_, peer)| peer.stock.bound).reduce(f64::min);
            let (work, nodes, search_work) = (worker.work(), worker.nodes, worker.search_work());
            worker.pace = Some(Pace::leading(mailbox.clock.clone(), time + delay).since(work));
            let pause = worker.search(work + 1 + delay / 8, nodes.saturating_add(self.quota));
            worker.pace.iter().for_each(|pace| _ = pace.keep(worker.work()));
            now = mailbox.clock.read() - delay;
            self.quota -= worker.nodes - nodes;
            let report = worker.take_report(worker.nodes - nodes, worker.search_work() - search_work, now);
            self.write(&mut mailbox, report);
            match pause {
                Pause::Empty => {}
                Pause::Spent if self.quota > 0 && now < self.end => {}
                _ => return pause,
            }
        }
        Pause::Empty
    }

    fn read(&mut self, sender: usize, Letter { report, stock, gifts }: Letter) {
        let worker = &mut *self.worker;
        if report.written >= self.peers[sender].served {
            self.peers[sender].stock = stock;
        }
        for (subproblem, start) in gifts {
            let warm_start = start.map(|start| worker.relaxation.import(start).into());
            worker.tree.push(Node { warm_start, ..subproblem.into() });
        }
        worker.adopt_solutions(&report.solutions, report.improvements, report.improved_at);
        worker.pseudocosts.replay(&report.observations);
        worker.domain.adopt_news(&report.deductions);
        worker.nodes += report.nodes;
        worker.plugins.others_work += report.search_work;
    }

    fn write(&mut self, mailbox: &mut Mailbox<Letter>, report: Report) {
        let (lane, team, report) = (self.worker.lane, self.worker.team, Arc::new(report));
        let mut parcels = Vec::new();
        for reader in (1..team).map(|step| (lane + step) % team) {
            let nodes = self.worker.nodes_to_spare(self.peers[reader].stock);
            let given =
                nodes.iter().map(|node| Stock { open: 1, bound: node.bound - self.worker.primal.slack });
            let given = given.fold(Stock::NONE, Stock::join);
            if given.open > 0 {
                self.peers[reader] =
                    Peer { stock: self.peers[reader].stock.join(given), served: mailbox.clock.read() };
            }
            let export = |start: &Arc<_>| self.worker.relaxation.export(start);
            let gifts =
                nodes.iter().map(|node| (node.into(), node.warm_start.as_ref().map(export))).collect();
            parcels.push((reader, given, gifts));
        }
        let stock = self.worker.stock();
        let letters = (parcels.into_iter())
            .map(|(reader, given, gifts)| (reader, given, Letter { report: report.clone(), stock, gifts }));
        let all = mailbox.send(letters.collect(), Stock { bound: self.worker.dual_bound(), ..stock });
        self.worker.session.announce(self.worker.nodes, all.open, all.bound, false);
    }
}

impl Worker<'_> {
    /// The first call starts the record.
    fn take_report(&mut self, nodes: u64, search_work: u64, written: u64) -> Report {
        Report {
            solutions: self.primal.news.replace(Vec::new()).unwrap_or_default(),
            improvements: self.primal.improvements,
            improved_at: self.primal.improved_at,
            observations: self.pseudocosts.take_news(),
            deductions: self.domain.take_news(),
            nodes,
            search_work,
            written,
        }
    }

    /// Takes out the nodes that should go to a worker with this stock: every second of the best.
    fn nodes_to_spare(&mut self, theirs: Stock) -> Vec<Node> {
        let is_short = theirs.open < FEW_NODES && 3 * theirs.open <= 2 * self.open_nodes();
        let surplus = if is_short { (self.open_nodes() - theirs.open).min(2 * MOST_GIFTS[0]) } else { 0 };
        let best = self.tree.bounds().take(2 * MOST_GIFTS[1]);
        let better = best.take_while(|bound| bound - self.primal.slack < theirs.bound).count();
        let count = surplus.max(if better >= CLEARLY_BETTER { better } else { 0 }) / 2;
        let is_plunging = self.open_nodes() > self.tree.len();
        let best: Vec<Node> = std::iter::from_fn(|| self.tree.pop_best_bound())
            .take(2 * count - usize::from(is_plunging && count > 0))
            .collect();
        let mut gifts = Vec::new();
        // Backwards, since the newest among equals comes first.
        for (rank, node) in best.into_iter().enumerate().rev() {
            if (rank % 2 == 0) == is_plunging { gifts.push(node) } else { self.tree.push(node) }
        }
        gifts
    }
}
