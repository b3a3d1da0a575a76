//! Letters between workers, read in the same order in every run.
//!
//! A letter is due a little later than it is sent. A worker's clock shows the earliest time at which
//! a letter that it has yet to send can be due, so a reader waits only for workers that lag by more
//! than that delay. This is conservative discrete-event simulation (Chandy and Misra 1979).

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::clock::{Clock, wait_for};

/// A number of open nodes, and a bound on what they hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stock {
    pub open: usize,
    pub bound: f64,
}

impl Stock {
    pub const NONE: Self = Self { open: 0, bound: f64::INFINITY };

    pub fn join(self, other: Self) -> Self {
        Self { open: self.open + other.open, bound: self.bound.min(other.bound) }
    }
}

/// When a letter is due, who sent it, and how many they had sent before.
type Postmark = (u64, usize, u64);

struct Letter<M> {
    /// The nodes that it carries.
    stock: Stock,
    /// `None` says that the sender has left.
    content: Option<M>,
}

#[derive(Clone, Copy)]
enum State {
    Busy,
    /// Without nodes since this time.
    Idle(u64),
    Gone,
}

struct Seat<M> {
    state: State,
    clock: Arc<Clock>,
    stock: Stock,
    inbox: BTreeMap<Postmark, Letter<M>>,
    /// When the first letter that ends a wait for nodes is due.
    alarm: u64,
}

impl<M> Seat<M> {
    /// When it next reads its mail, if it is idle.
    fn wakes(&self) -> Option<u64> {
        if let State::Idle(since) = self.state { Some(since.max(self.alarm)) } else { None }
    }

    /// Nothing that it has yet to send is due before this, unless a later letter wakes it.
    fn horizon(&self) -> u64 {
        match self.state {
            State::Busy => self.clock.read(),
            _ => self.wakes().map_or(u64::MAX, |time| time.saturating_add(1)),
        }
    }

    fn receive(&mut self, postmark: Postmark, letter: Letter<M>) {
        if letter.is_urgent() {
            self.alarm = self.alarm.min(postmark.0);
        }
        self.stock = self.stock.join(letter.stock);
        self.inbox.insert(postmark, letter);
    }
}

impl<M> Letter<M> {
    fn is_urgent(&self) -> bool {
        self.stock.open > 0 || self.content.is_none()
    }
}

/// The inboxes of all workers.
pub(crate) struct Mail<M>(Mutex<Vec<Seat<M>>>);

impl<M> Mail<M> {
    /// For workers that begin with these stocks.
    pub fn new(stocks: impl Iterator<Item = Stock>) -> Self {
        let (state, alarm) = (State::Busy, u64::MAX);
        let seat = |stock| Seat { state, clock: Arc::default(), stock, inbox: BTreeMap::new(), alarm };
        Self(Mutex::new(stocks.map(seat).collect()))
    }

    fn seats(&self) -> MutexGuard<'_, Vec<Seat<M>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every worker must open its box, since the others wait for it.
    pub fn open(&self, owner: usize) -> Mailbox<'_, M> {
        Mailbox { mail: self, owner, clock: self.seats()[owner].clock.clone(), sent: 0 }
    }

    /// What `owner` left unread, with the senders, once all have left.
    pub fn unread(&self, owner: usize) -> impl Iterator<Item = (usize, M)> + use<M> {
        let inbox = std::mem::take(&mut self.seats()[owner].inbox);
        inbox.into_iter().filter_map(|((_, sender, _), letter)| Some((sender, letter.content?)))
    }
}

/// One worker's access. Dropping it, even in a panic, tells the others to leave as well.
pub(crate) struct Mailbox<'m, M> {
    mail: &'m Mail<M>,
    owner: usize,
    /// When a letter sent now is due. It must stay ahead of the owner's time.
    pub clock: Arc<Clock>,
    sent: u64,
}

impl<M> Mailbox<'_, M> {
    /// Sends each letter, with the nodes in it, to its reader. `kept` is what the owner has left.
    /// Returns the stock of all workers, which depends on real time. Its bound is proven.
    pub fn send(&mut self, letters: Vec<(usize, Stock, M)>, kept: Stock) -> Stock {
        let mut seats = self.mail.seats();
        for (reader, stock, content) in letters {
            self.sent += 1;
            let letter = Letter { stock, content: Some(content) };
            seats[reader].receive((self.clock.read(), self.owner, self.sent), letter);
        }
        let own = &mut seats[self.owner];
        own.stock = own.inbox.values().map(|letter| letter.stock).fold(kept, Stock::join);
        seats.iter().map(|seat| seat.stock).fold(Stock::NONE, Stock::join)
    }

    /// The letters that are due at `now`, with their senders. For an `idle` owner, time passes until
    /// nodes come; the new time is returned. `None` once a worker has left, or all are idle.
    pub fn read(&mut self, now: u64, idle: bool) -> Option<(u64, Vec<(usize, M)>)> {
        if idle {
            self.mail.seats()[self.owner].state = State::Idle(now);
        }
        let (mut seats, now) = wait_for(|| {
            let seats = self.mail.seats();
            let now = seats[self.owner].wakes().unwrap_or(now);
            let others = seats.iter().enumerate().filter(|&(index, _)| index != self.owner);
            let horizon = others.map(|(_, seat)| seat.horizon()).min().unwrap_or(u64::MAX);
            (horizon > now || horizon == u64::MAX).then_some((seats, now))
        });
        let own = &mut seats[self.owner];
        if now == u64::MAX {
            return None;
        }
        own.state = State::Busy;
        self.clock.set(now + 1);
        if own.inbox.range(..(now + 1, 0, 0)).any(|(_, letter)| letter.content.is_none()) {
            return None;
        }
        let later = own.inbox.split_off(&(now + 1, 0, 0));
        own.alarm = later.iter().find(|entry| entry.1.is_urgent()).map_or(u64::MAX, |entry| entry.0.0);
        let due = std::mem::replace(&mut own.inbox, later).into_iter();
        Some((now, due.filter_map(|((_, sender, _), letter)| Some((sender, letter.content?))).collect()))
    }
}

impl<M> Drop for Mailbox<'_, M> {
    fn drop(&mut self) {
        let mut seats = self.mail.seats();
        seats[self.owner].state = State::Gone;
        let postmark = (self.clock.read(), self.owner, self.sent + 1);
        seats
            .iter_mut()
            .for_each(|seat| seat.receive(postmark, Letter { stock: Stock::NONE, content: None }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::team::Pool;

    const TOKEN: Stock = Stock { open: 1, bound: 0.0 };

    /// Eight workers pass on tokens that count down and split. Returns when each worker got which.
    fn relay(sluggard: usize) -> Vec<Vec<(u64, usize, u64)>> {
        let mail = Mail::new((0..8).map(|_| Stock::NONE));
        Pool::new(8).run(&mut (0..8).collect::<Vec<usize>>(), |&mut owner| {
            let (mut mailbox, mut log, mut now) = (mail.open(owner), Vec::new(), 0);
            let mut tokens: Vec<u64> = if owner == 0 { vec![9] } else { Vec::new() };
            mailbox.clock.set(now + 5);
            while let Some((time, letters)) = mailbox.read(now, tokens.is_empty()) {
                log.extend(letters.iter().map(|&(sender, token)| (time, sender, token)));
                tokens.extend(letters.into_iter().map(|letter| letter.1));
                let token = tokens.pop().unwrap();
                if owner == sluggard {
                    std::thread::sleep(std::time::Duration::from_micros(300));
                }
                now = time + 1 + (token * 7 + owner as u64) % 11;
                mailbox.clock.set(now + 5);
                let readers = [1, 2 + now as usize % 6].into_iter().filter(|_| token > 0);
                mailbox
                    .send(readers.map(|step| ((owner + step) % 8, TOKEN, token - 1)).collect(), Stock::NONE);
            }
            log
        })
    }

    #[test]
    fn letters_arrive_alike_whoever_is_slow_and_none_is_lost() {
        let logs = relay(0);
        assert_eq!(logs.iter().map(Vec::len).sum::<usize>(), (1 << 10) - 2);
        assert!([3, 7, 8].into_iter().all(|sluggard| relay(sluggard) == logs));
    }

    #[test]
    fn nodes_in_the_mail_count_and_outlast_a_worker_that_leaves() {
        let mail = Mail::new([TOKEN, Stock::NONE].into_iter());
        let (mut first, mut second) = (mail.open(0), mail.open(1));
        first.clock.set(5);
        assert_eq!(first.send(vec![(1, TOKEN, "node")], Stock::NONE), TOKEN);
        assert_eq!(second.send(Vec::new(), Stock::NONE), TOKEN);
        drop(first);
        assert_eq!(second.read(0, true), None);
        assert_eq!(mail.unread(1).collect::<Vec<_>>(), [(0, "node")]);
    }
}
