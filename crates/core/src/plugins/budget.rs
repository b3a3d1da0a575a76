//! How much work the heuristics get, and whose turn it is.
//!
//! The effort budget accrues a share of the search's own work. Heuristics draw on it in the order of a
//! weighted fair queue (Demers, Keshav and Shenker 1989), weighted by the gap that each has closed per
//! unit of work.

use sleuth_model::tolerance::NOISE;

/// The share of the search's work that heuristics get while the search itself is doing well.
const LEAST_SHARE: f64 = 0.08;
/// What is added while a wide gap is not closing, and better solutions still turn up.
const STUCK_SHARE: f64 = 1.5;
/// The share without an incumbent, at first and in a long search.
const SEEKING_SHARES: [f64; 2] = [0.3, 3.0];
/// Around this much work, a search stops counting as easy.
const LONG_SEARCH: f64 = 1e8;
/// In units of cost: the work without success that halves a heuristic's weight, and the share of all.
const PATIENCE: [f64; 2] = [20.0, 200.0];
/// The reward that a heuristic counts as having earned before its first call: without an incumbent, and with one.
const FIRST_HOPES: [f64; 2] = [1.0, 0.3];
/// The same after that call.
const HOPE: f64 = 0.15;
/// What is left of earlier rewards after a call of the expected length.
const MEMORY: f64 = 0.85;
/// A full reward pays for this many further calls while the gap is wide.
const CREDIT: f64 = 6.0;
const WIDE_GAP: f64 = 0.1;
/// The part of [`LEAST_SHARE`] that is left long after the last improvement.
const STALE_PART: f64 = 0.4;
/// The relative gain that earns the full reward is the gap, within these limits.
const FULL_GAIN: [f64; 2] = [1e-3, 0.2];
/// In units of cost, the price of asking a heuristic that has nothing to do.
const IDLE_CALL: f64 = 0.03;
/// A call may take this many times its expected cost.
const MOST_OVERRUN: f64 = 3.0;
/// The share of one worker's time that heuristics fill before the next worker takes some of them on.
const FULL_WORKER: f64 = 0.8;

/// One heuristic's place in the queue.
#[derive(Clone, Debug)]
pub(super) struct Account {
    effort: f64,
    first_cost: f64,
    /// The expected work of its next call.
    expected_cost: f64,
    /// Its recent rewards, and their work in units of its patience. Only a success lets work be forgotten.
    rewards: f64,
    work: f64,
    /// The reward that it counts as having earned besides.
    hope: f64,
    /// The queue's clock after its last call.
    served: f64,
    /// Whether it had nothing to do in its last call.
    is_idle: bool,
    /// Whether it has had its call with the root's bounds and LP point.
    pub has_seen_root: bool,
}

impl Account {
    pub fn new(effort: f64, expected_cost: f64) -> Self {
        Self {
            effort,
            first_cost: expected_cost,
            expected_cost,
            rewards: 0.0,
            hope: FIRST_HOPES[0],
            work: 0.0,
            served: 0.0,
            is_idle: false,
            has_seen_root: false,
        }
    }

    fn weight(&self) -> f64 {
        self.effort * (self.hope + self.rewards) / (1.0 + self.work)
    }

    /// When its next call would end on the queue's clock.
    fn turn(&self) -> f64 {
        self.served + self.expected_cost / self.weight()
    }
}

/// The state of the search, as far as the budget depends on it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Standing {
    /// The work that all workers have spent outside heuristics.
    pub search_work: f64,
    /// The objective to beat; infinite at first.
    pub target: f64,
    /// The dual bound.
    pub bound: f64,
    pub has_lp: bool,
    /// The number of incumbents so far.
    pub improvements: u64,
    /// Work yet to come that counts already, relative to the work done.
    pub advance: f64,
    /// The worker's place among all, and their number.
    pub worker_id: usize,
    pub workers: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Budget {
    pub accounts: Vec<Account>,
    /// The work of a call whose `cost` is one.
    unit: f64,
    balance: f64,
    /// What a full reward earns beyond the refund of its call, per unit of the call's work.
    credit: f64,
    clock: f64,
    /// The search's work for which the budget has accrued.
    accrued_until: f64,
    /// The work of all queued calls.
    spent: f64,
    /// The search's work and its dual bound, noted whenever the work has grown by a fifth.
    history: Vec<(f64, f64)>,
    /// The number of incumbents and the objective to beat.
    improvements: u64,
    target: f64,
    /// The work of queued calls since the gap last fell by much.
    fruitless: f64,
    has_had_lp: bool,
    is_latecomer: bool,
}

impl Budget {
    /// A queue of `accounts`, with a balance of `grant`.
    pub fn new(accounts: Vec<Account>, unit: f64, grant: f64) -> Self {
        Self { accounts, unit, balance: grant, target: f64::INFINITY, ..Self::default() }
    }

    /// The queue of a worker that joins after the root, with no balance.
    pub fn for_latecomer(&self) -> Self {
        let mut budget = Self { balance: 0.0, is_latecomer: true, ..self.clone() };
        budget.accounts.iter_mut().for_each(|account| account.has_seen_root = true);
        budget
    }

    /// Adds to the balance for the search's work since the last time.
    pub fn accrue(&mut self, standing: Standing) {
        let work = standing.search_work;
        if self.history.last().is_none_or(|last| work > 1.2 * last.0) {
            self.history.push((work, standing.bound));
        }
        self.note_improvements(standing);
        // A failure without the LP says little about a heuristic that has one.
        if standing.has_lp && !std::mem::replace(&mut self.has_had_lp, true) {
            for account in self.accounts.iter_mut().filter(|account| account.rewards == 0.0) {
                let hope = FIRST_HOPES[usize::from(self.improvements > 0 && !account.is_idle)];
                *account =
                    Account { served: self.clock, hope, ..Account::new(account.effort, account.first_cost) };
            }
        }
        // Before the first LP, the heuristics that gain the most cannot run yet.
        let credit = if standing.has_lp { CREDIT } else { 0.0 };
        self.credit = credit * length(work + self.spent) * width(standing);
        let due = (work * (1.0 + standing.advance)).max(self.accrued_until);
        let share = self.share(standing);
        self.balance += share * portion(share, standing) * (due - self.accrued_until);
        self.accrued_until = due;
    }

    /// Takes note of better solutions, whoever has found them.
    pub fn note_improvements(&mut self, Standing { improvements, target, bound, search_work, .. }: Standing) {
        // The heuristics that had to wait for a first solution now go to the front.
        if self.improvements == 0 && improvements > 0 {
            for account in self.accounts.iter_mut().filter(|account| !account.is_idle) {
                account.hope = account.hope.min(FIRST_HOPES[1]);
            }
            for account in self.accounts.iter_mut().filter(|account| account.is_idle) {
                account.served = self.clock - 2.0 * account.expected_cost / account.weight();
            }
            self.balance = self.balance.max(0.0) + if self.is_latecomer { 0.0 } else { 0.1 * search_work };
        }
        self.fruitless *= 1.0 - reward(self.target, target, bound);
        (self.improvements, self.target) = (improvements, target);
    }

    fn share(&self, standing @ Standing { search_work, target, bound, .. }: Standing) -> f64 {
        if !target.is_finite() {
            return SEEKING_SHARES[0] + length(search_work) * (SEEKING_SHARES[1] - SEEKING_SHARES[0]);
        }
        // A search that will end soon has closed much of its gap in the second half of its work.
        let earlier = self.history.iter().rfind(|entry| entry.0 <= 0.5 * search_work).map_or(bound, |e| e.1);
        let stuck =
            ((distance(target, bound) / distance(target, earlier).max(NOISE) - 0.6) / 0.3).clamp(0.0, 1.0);
        let patience = PATIENCE[1] * self.unit + (self.spent - self.fruitless);
        let freshness = 1.0 / (1.0 + (self.fruitless / patience).powi(2));
        LEAST_SHARE * freshness.max(STALE_PART)
            + STUCK_SHARE * length(search_work) * stuck * freshness * width(standing)
    }

    /// The next of the `eligible` heuristics and the work that it may take, if the balance covers its expected cost.
    pub fn next(&self, eligible: impl Fn(usize) -> bool) -> Option<(usize, f64)> {
        let queued =
            self.accounts.iter().enumerate().filter(|entry| entry.1.expected_cost > 0.0 && eligible(entry.0));
        let (index, account) = queued.min_by(|a, b| a.1.turn().total_cmp(&b.1.turn()))?;
        (account.expected_cost <= self.balance).then_some((index, MOST_OVERRUN * account.expected_cost))
    }

    /// Books a call that took `work`, with a `reward` from zero to one. Returns whether the
    /// heuristic had anything to do.
    pub fn book(&mut self, index: usize, work: f64, reward: f64) -> bool {
        let total = self.accrued_until + self.spent;
        let account = &mut self.accounts[index];
        let worked = reward > 0.0 || work > 0.005 * account.first_cost;
        // One that had nothing to do must not gather a claim on the future, nor be asked at every node.
        let start = account.served.max(self.clock - 2.0 * account.expected_cost / account.weight());
        account.is_idle = !worked;
        if worked {
            account.hope = HOPE;
            account.rewards = MEMORY.powf((work / account.expected_cost).min(1.0)) * account.rewards + reward;
            account.work = (1.0 - 0.5 * reward) * account.work + work / (PATIENCE[0] * self.unit);
            account.served = start + work / account.weight();
            self.clock = self.clock.max(start);
            let credit =
                self.credit * account.expected_cost.max(work.min(MOST_OVERRUN * account.expected_cost));
            self.balance += reward * (work + credit) - work;
            self.spent += work;
            self.fruitless += work;
            // Improving takes many small steps, while a first solution may need one long search.
            let most = account.first_cost.max(if self.improvements == 0 { 0.05 } else { 0.015 } * total);
            account.expected_cost = work.max(0.7 * account.expected_cost).clamp(account.first_cost, most);
        } else {
            account.served = account.served.max(self.clock) + 0.1 * account.expected_cost / account.weight();
            self.balance -= IDLE_CALL * self.unit;
        }
        worked
    }
}

/// The part of the workers' `share` for heuristics that falls to one worker. As few workers as possible take
/// it on, since a heuristic remembers what it has tried only on its own worker.
fn portion(share: f64, Standing { worker_id, workers, .. }: Standing) -> f64 {
    let needed = workers as f64 * share / (1.0 + share);
    (needed - FULL_WORKER * worker_id as f64).clamp(0.0, FULL_WORKER) / needed
}

/// From zero to one, how far a search of so much `work` is from being easy.
fn length(work: f64) -> f64 {
    work / (work + LONG_SEARCH)
}

/// From zero to one, how wide the gap is.
fn width(Standing { target, bound, .. }: Standing) -> f64 {
    (distance(target, bound) / WIDE_GAP).min(1.0)
}

/// From zero to one, what it is worth that the target has fallen from `before` to `after`.
pub(super) fn reward(before: f64, after: f64, bound: f64) -> f64 {
    if after >= before {
        return 0.0;
    }
    (distance(before, after) / distance(before, bound).clamp(FULL_GAIN[0], FULL_GAIN[1])).sqrt().min(1.0)
}

/// How far `lower` lies below `upper`, relative to the larger of the two, and at most one.
fn distance(upper: f64, lower: f64) -> f64 {
    let relative = (upper - lower) / upper.abs().max(lower.abs()).max(NOISE);
    if relative.is_nan() { 1.0 } else { relative.clamp(0.0, 1.0) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn standing(search_work: f64, gap: Option<f64>) -> Standing {
        let (target, bound) = gap.map_or((f64::INFINITY, 0.0), |gap| (1.0, 1.0 - gap));
        Standing {
            search_work,
            target,
            bound,
            has_lp: true,
            improvements: u64::from(gap.is_some()),
            advance: 0.0,
            worker_id: 0,
            workers: 1,
        }
    }

    /// The work that each of two heuristics gets during a search of 1e9 units.
    fn shares(gap: impl Fn(f64) -> Option<f64>, rewards: [f64; 2]) -> [f64; 2] {
        let mut budget = Budget::new(vec![Account::new(1.0, 1e6); 2], 1e6, 0.0);
        let mut spent = [0.0; 2];
        for step in 1..=1000 {
            let progress = f64::from(step) / 1000.0;
            budget.accrue(standing(1e9 * progress, gap(progress)));
            // A heuristic that pays for itself would go on for ever.
            for _ in 0..10 {
                let Some((index, _)) = budget.next(|_| true) else { break };
                budget.book(index, 1e6, rewards[index]);
                spent[index] += 1e-3;
            }
        }
        spent
    }

    #[test]
    fn success_earns_a_larger_share() {
        let [lucky, unlucky] = shares(|_| Some(0.5), [0.2, 0.0]);
        assert!(lucky > 3.0 * unlucky && unlucky > 0.0, "{lucky} {unlucky}");
    }

    #[test]
    fn steady_gains_take_most_of_the_time_only_while_the_gap_is_wide() {
        let [wide, narrow] = [0.5, 1e-4].map(|gap| shares(|_| Some(gap), [0.2, 0.0])[0]);
        assert!(wide > 2.0 && narrow < 0.2, "{wide} {narrow}");
    }

    #[test]
    fn heuristics_get_most_without_an_incumbent_and_least_while_the_gap_closes() {
        let total = |gap: fn(f64) -> Option<f64>| shares(gap, [0.0; 2]).iter().sum::<f64>();
        let (seeking, stuck) = (total(|_| None), total(|_| Some(0.5)));
        let closing = total(|progress| Some(0.1 * (1.0 - progress.sqrt())));
        assert!(seeking > 1.0 && stuck > 0.3 && stuck < 1.0 && closing < 0.2, "{seeking} {stuck} {closing}");
    }

    #[test]
    fn heuristics_stay_on_as_few_workers_as_can_bear_them() {
        let portions = |share| {
            [0, 1, 2, 3]
                .map(|worker_id| portion(share, Standing { worker_id, workers: 4, ..standing(0.0, None) }))
        };
        assert_eq!(portions(0.1), [1.0, 0.0, 0.0, 0.0]);
        let busy = portions(SEEKING_SHARES[1]);
        assert!(busy[3] > 0.0 && (busy.iter().sum::<f64>() - 1.0).abs() < 1e-12, "{busy:?}");
    }

    #[test]
    fn a_costly_heuristic_waits_until_the_budget_covers_it() {
        let mut budget = Budget::new(vec![Account::new(1.0, 1e7)], 1e6, 0.0);
        budget.accrue(standing(1e7, None));
        assert!(budget.next(|_| true).is_none());
        budget.accrue(standing(1e8, None));
        assert!(budget.next(|_| true).is_some());
    }
}
