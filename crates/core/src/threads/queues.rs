//! Messages between workers, read in the same order in every run.
//!
//! A message is due a little later than it is sent. A worker's clock shows the earliest time at which
//! a message that it has yet to send can be due, so a reader waits only for workers that lag by more
//! than that delay. This is conservative discrete-event simulation (Chandy and Misra 1979).

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::clock::{Clock, wait_for};

/// When a message is due, who sent it, and how many they had sent before.
type Timestamp = (u64, usize, u64);

struct Entry<M> {
    /// Whether it wakes an idle reader.
    is_urgent: bool,
    /// `None` says that the sender has left.
    message: Option<M>,
}

#[derive(Clone, Copy)]
enum State {
    Busy,
    /// Without work since this time.
    Idle(u64),
    Gone,
}

struct Queue<M> {
    state: State,
    clock: Arc<Clock>,
    entries: BTreeMap<Timestamp, Entry<M>>,
    /// When the first urgent message is due.
    alarm: u64,
}

impl<M> Queue<M> {
    /// When its owner next reads, if that is idle.
    fn wakes(&self) -> Option<u64> {
        if let State::Idle(since) = self.state { Some(since.max(self.alarm)) } else { None }
    }

    /// Nothing that its owner has yet to send is due before this, unless a later message wakes it.
    fn horizon(&self) -> u64 {
        match self.state {
            State::Busy => self.clock.read(),
            _ => self.wakes().map_or(u64::MAX, |time| time.saturating_add(1)),
        }
    }

    fn receive(&mut self, timestamp: Timestamp, entry: Entry<M>) {
        if entry.is_urgent {
            self.alarm = self.alarm.min(timestamp.0);
        }
        self.entries.insert(timestamp, entry);
    }
}

/// The messages among `entries`, with their senders.
fn messages<M>(entries: BTreeMap<Timestamp, Entry<M>>) -> impl Iterator<Item = (usize, M)> {
    entries.into_iter().filter_map(|((_, sender, _), entry)| Some((sender, entry.message?)))
}

/// One queue for each worker.
pub(crate) struct Queues<M>(Mutex<Vec<Queue<M>>>);

impl<M> Queues<M> {
    pub fn new(workers: usize) -> Self {
        let queue = |_| Queue {
            state: State::Busy,
            clock: Arc::default(),
            entries: BTreeMap::new(),
            alarm: u64::MAX,
        };
        Self(Mutex::new((0..workers).map(queue).collect()))
    }

    fn all(&self) -> MutexGuard<'_, Vec<Queue<M>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every worker must open its port, since the others wait for it.
    pub fn open(&self, owner: usize) -> Port<'_, M> {
        Port { queues: self, owner, clock: self.all()[owner].clock.clone(), sent: 0 }
    }

    /// What `owner` left unread, with the senders, once all have left.
    pub fn unread(&self, owner: usize) -> impl Iterator<Item = (usize, M)> + use<M> {
        messages(std::mem::take(&mut self.all()[owner].entries))
    }
}

/// One worker's access. Dropping it, even in a panic, tells the others to leave as well.
pub(crate) struct Port<'q, M> {
    queues: &'q Queues<M>,
    owner: usize,
    /// When a message sent now is due. It must stay ahead of the owner's time.
    pub clock: Arc<Clock>,
    sent: u64,
}

impl<M> Port<'_, M> {
    /// Sends each message to its reader, whom it wakes if it is urgent.
    pub fn send(&mut self, messages: impl Iterator<Item = (usize, bool, M)>) {
        let mut queues = self.queues.all();
        for (reader, is_urgent, message) in messages {
            self.sent += 1;
            let entry = Entry { is_urgent, message: Some(message) };
            queues[reader].receive((self.clock.read(), self.owner, self.sent), entry);
        }
    }

    /// The messages that are due at `now`, with their senders. For an `idle` owner, time passes until
    /// an urgent one comes; the new time is returned. `None` once a worker has left, or all are idle.
    pub fn read(&mut self, now: u64, idle: bool) -> Option<(u64, Vec<(usize, M)>)> {
        if idle {
            self.queues.all()[self.owner].state = State::Idle(now);
        }
        let (mut queues, now) = wait_for(|| {
            let queues = self.queues.all();
            let now = queues[self.owner].wakes().unwrap_or(now);
            let others = queues.iter().enumerate().filter(|&(index, _)| index != self.owner);
            let horizon = others.map(|(_, queue)| queue.horizon()).min().unwrap_or(u64::MAX);
            (horizon > now || horizon == u64::MAX).then_some((queues, now))
        });
        let own = &mut queues[self.owner];
        if now == u64::MAX {
            return None;
        }
        own.state = State::Busy;
        self.clock.set(now + 1);
        if own.entries.range(..(now + 1, 0, 0)).any(|(_, entry)| entry.message.is_none()) {
            return None;
        }
        let later = own.entries.split_off(&(now + 1, 0, 0));
        own.alarm = later.iter().find(|entry| entry.1.is_urgent).map_or(u64::MAX, |entry| entry.0.0);
        Some((now, messages(std::mem::replace(&mut own.entries, later)).collect()))
    }
}

impl<M> Drop for Port<'_, M> {
    fn drop(&mut self) {
        let mut queues = self.queues.all();
        queues[self.owner].state = State::Gone;
        let timestamp = (self.clock.read(), self.owner, self.sent + 1);
        queues
            .iter_mut()
            .for_each(|queue| queue.receive(timestamp, Entry { is_urgent: true, message: None }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::threads::Pool;

    /// Eight workers pass on tokens that count down and split. Returns when each worker got which.
    fn relay(sluggard: usize) -> Vec<Vec<(u64, usize, u64)>> {
        let queues = Queues::new(8);
        Pool::new(8).run(&mut (0..8).collect::<Vec<usize>>(), |&mut owner| {
            let (mut port, mut log, mut now) = (queues.open(owner), Vec::new(), 0);
            let mut tokens: Vec<u64> = if owner == 0 { vec![9] } else { Vec::new() };
            port.clock.set(now + 5);
            while let Some((time, messages)) = port.read(now, tokens.is_empty()) {
                log.extend(messages.iter().map(|&(sender, token)| (time, sender, token)));
                tokens.extend(messages.into_iter().map(|message| message.1));
                let token = tokens.pop().unwrap();
                if owner == sluggard {
                    std::thread::sleep(std::time::Duration::from_micros(300));
                }
                now = time + 1 + (token * 7 + owner as u64) % 11;
                port.clock.set(now + 5);
                let readers = [1, 2 + now as usize % 6].into_iter().filter(|_| token > 0);
                port.send(readers.map(|step| ((owner + step) % 8, true, token - 1)));
            }
            log
        })
    }

    #[test]
    fn messages_arrive_alike_whoever_is_slow_and_none_is_lost() {
        let logs = relay(0);
        assert_eq!(logs.iter().map(Vec::len).sum::<usize>(), (1 << 10) - 2);
        assert!([3, 7, 8].into_iter().all(|sluggard| relay(sluggard) == logs));
    }

    #[test]
    fn a_message_outlasts_a_worker_that_leaves() {
        let queues = Queues::new(2);
        let (mut first, mut second) = (queues.open(0), queues.open(1));
        first.clock.set(5);
        first.send([(1, true, "node")].into_iter());
        drop(first);
        assert_eq!(second.read(0, true), None);
        assert_eq!(queues.unread(1).collect::<Vec<_>>(), [(0, "node")]);
    }
}
