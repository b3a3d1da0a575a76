//! What went wrong with a file, and where.

use std::fmt;
use std::path::{Path, PathBuf};

/// A file could not be read or written. The message names the file, the place and the cause.
#[derive(Debug)]
pub struct Error {
    path: PathBuf,
    fault: Fault,
}

impl Error {
    /// Whether the caller's `stop` ended the read, so that the file may well be sound.
    pub fn is_stopped(&self) -> bool {
        self.fault.stopped
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.path.display())?;
        match self.fault.place {
            Place::Unknown => {}
            Place::Line(line) => write!(out, ", line {line}")?,
            Place::Byte(byte) => write!(out, ", byte {byte}")?,
        }
        write!(out, ": {}", self.fault.cause)
    }
}

impl std::error::Error for Error {}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Place {
    Unknown,
    Line(usize),
    Byte(usize),
}

/// An error that does not know its file yet.
#[derive(Debug)]
pub(crate) struct Fault {
    pub place: Place,
    pub stopped: bool,
    pub cause: String,
}

pub(crate) type Outcome<T = ()> = Result<T, Fault>;

impl Fault {
    #[cold]
    pub fn new(cause: impl Into<String>) -> Self {
        Self { place: Place::Unknown, stopped: false, cause: cause.into() }
    }

    pub fn stopped() -> Self {
        Self { stopped: true, ..Self::new("reading was stopped") }
    }

    /// Sets the place, unless it is known already.
    pub fn at(mut self, place: Place) -> Self {
        if self.place == Place::Unknown {
            self.place = place;
        }
        self
    }

    /// Adds the likely cause to a fault in the last line of `text`, if that line has no end.
    pub fn noting_cut(mut self, text: &[u8]) -> Self {
        let unended = text.last().is_some_and(|&byte| byte != b'\n');
        let last_line = || Place::Line(1 + text.iter().filter(|&&byte| byte == b'\n').count());
        if unended && !self.stopped && !self.cause.contains("cut off") && self.place == last_line() {
            self.cause += "; the file ends in this line: is it cut off?";
        }
        self
    }

    pub fn in_file(self, path: &Path) -> Error {
        Error { path: path.into(), fault: self }
    }
}

/// Returns a [`Fault`] with a formatted cause.
macro_rules! refuse {
    ($($cause:tt)*) => { return Err($crate::error::Fault::new(format!($($cause)*))) };
}
pub(crate) use refuse;

/// Text from a file as a message shows it: quoted, cut short, and without control characters.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let shown: String = text.chars().take(SHOWN).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{shown}{}`", if text.chars().nth(SHOWN).is_some() { "..." } else { "" })
}
