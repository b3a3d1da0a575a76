//! What threads need to work together and still give the same result every time.
//!
//! Nothing here depends on real time. Each worker has a clock that counts its work, and whatever one
//! worker learns from another, it learns at a reading of its own clock that is fixed in advance.

mod clock;
mod pool;
mod queues;

pub(crate) use self::clock::{Clock, WorkClock};
pub(crate) use self::pool::Pool;
pub(crate) use self::queues::{Port, Queues};
