//! Which method the next local solve takes.

use sleuth_nlp::{Method, Status};

const METHODS: [Method; 3] = [Method::Interior, Method::Projected, Method::Sequential];
const PROJECTED: usize = 1;
/// The worth that each is credited with before its first solve. Products alone have their optima near vertices.
const HOPES: [f64; 3] = [1.0, 0.4, 0.3];
const HOPES_FOR_PRODUCTS: [f64; 3] = [0.5, 0.2, 1.0];
/// The worth of a feasible point, of one that has converged, and of one that beats the incumbent.
const WORTH: [f64; 3] = [0.1, 0.3, 3.0];
/// What each failure adds to the worth of projecting while there is no solution.
const NEED: f64 = 0.4;
/// The work that every method counts as having had, so that cheap solves stay with the first.
const FIRST_WORK: f64 = 2e6;

/// Shares the work among the methods in proportion to what each has brought.
#[derive(Clone)]
pub(super) struct Methods {
    work: [f64; 3],
    worth: [f64; 3],
    /// The factor on the work of a sequence of LPs, which is wasted if it is cut short.
    stretch: u64,
    has_found_point: bool,
}

impl Methods {
    pub fn new(has_only_products: bool) -> Self {
        Self {
            stretch: if has_only_products { 2 } else { 1 },
            work: [0.0; 3],
            has_found_point: false,
            worth: if has_only_products { HOPES_FOR_PRODUCTS } else { HOPES },
        }
    }

    /// The next method, and the work that it may take of so much that is `offered`.
    pub fn next(&self, offered: u64) -> (Method, u64) {
        let price = |at: usize| (FIRST_WORK + self.work[at]) / self.worth[at];
        let method =
            METHODS[(1..METHODS.len()).fold(0, |best, at| if price(at) < price(best) { at } else { best })];
        (method, if method == Method::Sequential { offered.saturating_mul(self.stretch) } else { offered })
    }

    /// Until a solve has found a point, shifts work to the method that seeks nothing else.
    pub fn favour_projection(&mut self) {
        if !self.has_found_point {
            self.worth[PROJECTED] = (self.worth[PROJECTED] + NEED).min(WORTH[2]);
        }
    }

    /// Notes how a solve by `method` ended, and whether its objective `is_better` than the incumbent's.
    pub fn book(&mut self, method: Method, status: Status, work: u64, is_better: bool) {
        let Some(at) = METHODS.iter().position(|&other| other == method) else { return };
        self.work[at] += work as f64;
        self.has_found_point |= matches!(status, Status::Optimal | Status::Feasible);
        self.worth[at] += match status {
            Status::Optimal | Status::Feasible if is_better => WORTH[2],
            Status::Optimal => WORTH[1],
            Status::Feasible => WORTH[0],
            Status::Infeasible | Status::Limit | Status::Failed => 0.0,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The solves that each method gets of a hundred, if only `winner` finds points.
    fn solves(has_only_products: bool, winner: Method) -> [usize; 3] {
        let (mut methods, mut solves) = (Methods::new(has_only_products), [0; 3]);
        for _ in 0..100 {
            let method = methods.next(u64::MAX).0;
            let status = if method == winner { Status::Feasible } else { Status::Failed };
            methods.book(method, status, 10_000_000, true);
            solves[method as usize] += 1;
        }
        solves
    }

    #[test]
    fn failures_favour_projection_until_a_point_is_found() {
        let next = |status| {
            let mut methods = Methods::new(false);
            methods.book(Method::Sequential, status, 10_000_000, false);
            (0..3).for_each(|_| methods.favour_projection());
            methods.next(1).0
        };
        assert_eq!([next(Status::Infeasible), next(Status::Feasible)], [Method::Projected, Method::Interior]);
    }

    #[test]
    fn the_only_method_that_succeeds_gets_nearly_all_solves() {
        for (has_only_products, winner) in
            [false, true].into_iter().flat_map(|only| METHODS.map(|method| (only, method)))
        {
            assert!(solves(has_only_products, winner)[winner as usize] >= 85, "{winner:?}");
        }
    }
}
