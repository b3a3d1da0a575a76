//! The letters and numbers of an .nl file, in either encoding.

use crate::error::{Fault, Outcome, Place, quoted, refuse};
use crate::input::Watch;
use crate::text::{finite, not_nan, number};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

pub(super) struct Source<'a> {
    bytes: &'a [u8],
    at: usize,
    /// The line of the last item read.
    line: usize,
    /// Lines that have ended since then.
    lines_ended: usize,
    pub encoding: Encoding,
    pub watch: &'a Watch<'a>,
}

impl<'a> Source<'a> {
    pub fn new(bytes: &'a [u8], watch: &'a Watch<'a>) -> Self {
        Self { bytes, at: 0, line: 1, lines_ended: 0, encoding: Encoding::Text, watch }
    }

    pub fn place(&self) -> Place {
        if self.encoding == Encoding::Text { Place::Line(self.line) } else { Place::Byte(self.at) }
    }

    pub fn all(&self) -> &[u8] {
        self.bytes
    }

    pub fn taken(&self) -> &[u8] {
        &self.bytes[..self.at]
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    /// Moves to the first item of a record, past blank lines and comments. False at the file's end.
    pub fn has_record(&mut self) -> bool {
        while self.encoding == Encoding::Text && self.remaining() > 0 && !self.line_has_more() {
            self.skip_line();
        }
        self.remaining() > 0
    }

    /// Starts a record, which in text is a line.
    pub fn record(&mut self) -> Outcome {
        self.watch.step()?;
        if !self.has_record() {
            return Err(cut_off());
        }
        self.line += std::mem::take(&mut self.lines_ended);
        Ok(())
    }

    /// Starts a record, and takes the letter that tells its kind.
    pub fn key(&mut self) -> Outcome<u8> {
        self.record()?;
        self.at += 1;
        Ok(self.bytes[self.at - 1])
    }

    /// Ends a record. In text, only a comment may follow.
    pub fn end(&mut self) -> Outcome {
        if self.encoding == Encoding::Text {
            if self.line_has_more() {
                refuse!("expected the end of the line, found {}", quoted(self.word()?));
            }
            self.skip_line();
        }
        Ok(())
    }

    pub fn line_has_more(&mut self) -> bool {
        while matches!(self.bytes.get(self.at), Some(b' ' | b'\t' | b'\r')) {
            self.at += 1;
        }
        !matches!(self.bytes.get(self.at), None | Some(b'\n' | b'#'))
    }

    pub fn skip_line(&mut self) {
        let rest = &self.bytes[self.at..];
        self.at += rest.iter().position(|&byte| byte == b'\n').map_or(rest.len(), |end| end + 1);
        self.lines_ended += 1;
    }

    fn word(&mut self) -> Outcome<&'a str> {
        if !self.line_has_more() {
            return Err(if self.remaining() == 0 {
                cut_off()
            } else {
                Fault::new("the line ends too early")
            });
        }
        let rest = &self.bytes[self.at..];
        let length = rest.iter().position(|&b| b.is_ascii_whitespace() || b == b'#').unwrap_or(rest.len());
        self.at += length;
        str::from_utf8(&rest[..length]).map_err(|_| Fault::new("expected text, found binary data"))
    }

    fn take(&mut self, count: usize) -> Outcome<&'a [u8]> {
        let taken = self.bytes[self.at..].get(..count).ok_or_else(cut_off)?;
        self.at += count;
        Ok(taken)
    }

    fn little_endian<const N: usize>(&mut self) -> Outcome<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn integer(&mut self) -> Outcome<i64> {
        if self.encoding != Encoding::Text {
            return Ok(i32::from_le_bytes(self.little_endian()?).into());
        }
        let word = self.word()?;
        word.parse().map_err(|_| Fault::new(format!("expected a whole number, found {}", quoted(word))))
    }

    pub fn short(&mut self) -> Outcome<i64> {
        match self.encoding {
            Encoding::Text => self.integer(),
            _ => Ok(i16::from_le_bytes(self.little_endian()?).into()),
        }
    }

    pub fn count(&mut self) -> Outcome<usize> {
        let value = self.integer()?;
        match i32::try_from(value) {
            Ok(count @ 0..) => Ok(count as usize),
            _ => refuse!("{value} is out of range for a count or an index"),
        }
    }

    /// The index of one of `limit` things.
    pub fn index(&mut self, limit: usize, thing: &str) -> Outcome<usize> {
        let index = self.count()?;
        if index >= limit {
            refuse!("there is no {thing} {index}: the header declares {limit}");
        }
        Ok(index)
    }

    /// A number that may be infinite.
    pub fn real(&mut self) -> Outcome<f64> {
        match self.encoding {
            Encoding::Text => number(self.word()?),
            _ => not_nan(f64::from_le_bytes(self.little_endian()?)),
        }
    }

    pub fn coefficient(&mut self) -> Outcome<f64> {
        finite(self.real()?)
    }

    /// The value of an integer suffix. Some writers give those a decimal point in text.
    pub fn integral(&mut self) -> Outcome<f64> {
        if self.encoding == Encoding::Text { self.real() } else { Ok(self.integer()? as f64) }
    }

    pub fn name(&mut self) -> Outcome<String> {
        if self.encoding == Encoding::Text {
            return Ok(self.word()?.into());
        }
        let length = self.count()?;
        Ok(String::from_utf8_lossy(self.take(length)?).into())
    }
}

fn cut_off() -> Fault {
    Fault::new("the file is cut off")
}
