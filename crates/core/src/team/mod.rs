//! What threads need to work together and still give the same result every time.
//!
//! Nothing here depends on real time. Each worker has a clock that counts its work, and whatever one
//! worker learns from another, it learns at a reading of its own clock that is fixed in advance.

mod clock;
mod mail;
mod pool;

pub(crate) use self::clock::{Clock, Pace};
pub(crate) use self::mail::{Mail, Mailbox, Stock};
pub(crate) use self::pool::Pool;
