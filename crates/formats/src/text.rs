//! Text as people save it, and the numbers in it.

use std::borrow::Cow;
use std::path::Path;

use crate::Error;
use crate::error::{Fault, Outcome, quoted, refuse};
use crate::input::{self, Watch};

/// Decodes UTF-8, UTF-16 or Latin-1, drops a byte-order mark, and turns CRLF and CR into LF.
///
/// UTF-16 needs no mark if it starts with an ASCII character. Bytes that are not UTF-8 count as
/// Latin-1 one by one, so that a Latin-1 comment does not spoil the UTF-8 names beside it.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=127, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=127, ..] => utf16(bytes, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => utf8_or_latin1(rest),
    };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text }
}

/// Reads a text file, gzip too, by way of [`decode`].
pub fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = input::load(path, &Watch::new(&|| false)).map_err(|fault| fault.in_file(path))?;
    Ok(decode(&bytes).into_owned())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Cow<'static, str> {
    let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xfffd, unit));
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf8_or_latin1(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
    text.into()
}

/// A number, perhaps infinite, but never NaN. Fortran's `1D3` is accepted.
pub(crate) fn number(word: &str) -> Outcome<f64> {
    match word.parse::<f64>().or_else(|_| word.replace(['d', 'D'], "e").parse()) {
        Ok(value) => not_nan(value),
        Err(_) => refuse!("expected a number, found {}", quoted(word)),
    }
}

pub(crate) fn not_nan(value: f64) -> Outcome<f64> {
    if value.is_nan() { Err(Fault::new("NaN is not allowed as a number")) } else { Ok(value) }
}

/// Refuses an infinite coefficient.
pub(crate) fn finite(value: f64) -> Outcome<f64> {
    if value.is_finite() { Ok(value) } else { Err(Fault::new("a coefficient is infinite or too large")) }
}

/// The length of the unsigned decimal number that opens `text`; zero if there is none.
pub(crate) fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let past_digits = |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let integer_end = past_digits(0);
    let end = if bytes.get(integer_end) == Some(&b'.') { past_digits(integer_end + 1) } else { integer_end };
    match bytes[end..] {
        _ if integer_end == 0 && end <= 1 => 0,
        [b'e' | b'E', b'0'..=b'9', ..] => past_digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => past_digits(end + 2),
        _ => end,
    }
}
