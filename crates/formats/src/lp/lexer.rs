//! The tokens of an LP file.

use crate::error::{Outcome, quoted, refuse};
use crate::text::{number, number_length};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Minimize,
    Maximize,
    Rows,
    UserCuts,
    Bounds,
    Generals,
    Binaries,
    SemiContinuous,
    Sos,
    End,
    Unsupported,
}

/// A keyword of two words stands before one that is its first word.
const KEYWORDS: [(Section, &[&str]); 12] = [
    (
        Section::Unsupported,
        &["semi integers", "semi integer", "semi-integer", "partial integers", "s.i.", "p.i."],
    ),
    (
        Section::Unsupported,
        &["general constraints", "gencons", "pwl", "pwlobj", "multi-objectives", "scenario"],
    ),
    (Section::Minimize, &["minimize", "minimise", "minimum", "min"]),
    (Section::Maximize, &["maximize", "maximise", "maximum", "max"]),
    (Section::Rows, &["subject to", "such that", "st", "s.t.", "st.", "lazy constraints"]),
    (Section::UserCuts, &["user cuts"]),
    (Section::Bounds, &["bounds", "bound"]),
    (Section::Generals, &["generals", "general", "gen", "integers", "integer", "ints", "int"]),
    (Section::Binaries, &["binaries", "binary", "bin"]),
    (
        Section::SemiContinuous,
        &["semi-continuous", "semi continuous", "semicontinuous", "s.c.", "semis", "semi"],
    ),
    (Section::Sos, &["sos"]),
    (Section::End, &["end"]),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Comparison {
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Section(Section),
    /// A word before a colon.
    Label(&'a str),
    Name(&'a str),
    Number(f64),
    Sign(f64),
    Compare(Comparison),
    Arrow,
    Symbol(u8),
    EndOfFile,
}

/// Stands at a token. Copy it to look ahead.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    pub token: Token<'a>,
    /// The token as the file spells it.
    pub spelling: &'a str,
    pub line: usize,
    pub starts_line: bool,
    /// Whether the token's line starts with a blank.
    pub indented: bool,
}

/// Whether a reader could take the word for a keyword or a number.
pub(super) fn is_reserved(word: &str) -> bool {
    let keywords = KEYWORDS.iter().flat_map(|entry| entry.1).filter_map(|keyword| keyword.split(' ').next());
    keywords.chain(["free", "inf", "infinity", "nan"]).any(|other| word.eq_ignore_ascii_case(other))
}

impl<'a> Lexer<'a> {
    /// Stands before the first token.
    pub fn new(text: &'a str) -> Self {
        Self {
            rest: text,
            token: Token::EndOfFile,
            spelling: "",
            line: 1,
            starts_line: true,
            indented: false,
        }
    }

    pub fn advance(&mut self) -> Outcome {
        self.starts_line = self.spelling.is_empty();
        loop {
            let skipped = match self.rest.chars().next() {
                Some('\\') => self.rest.find('\n').unwrap_or(self.rest.len()),
                Some('\n') => {
                    self.line += usize::from(self.rest.len() > 1);
                    self.starts_line = true;
                    self.indented = self.rest[1..].starts_with([' ', '\t']);
                    1
                }
                Some(c) if c.is_whitespace() => c.len_utf8(),
                _ => break,
            };
            self.rest = &self.rest[skipped..];
        }
        let (token, length) = match self.rest.as_bytes() {
            [] => (Token::EndOfFile, 0),
            [b'-', b'>', ..] => (Token::Arrow, 2),
            [b'+', ..] => (Token::Sign(1.0), 1),
            [b'-', ..] => (Token::Sign(-1.0), 1),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Token::Compare(Comparison::AtMost), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Token::Compare(Comparison::AtLeast), 2),
            [b'=', b'=', ..] => (Token::Compare(Comparison::Equal), 2),
            [b'<', ..] => (Token::Compare(Comparison::AtMost), 1),
            [b'>', ..] => (Token::Compare(Comparison::AtLeast), 1),
            [b'=', ..] => (Token::Compare(Comparison::Equal), 1),
            [symbol @ (b'*' | b'^' | b':' | b'[' | b']' | b'/'), ..] => (Token::Symbol(*symbol), 1),
            _ => self.word()?,
        };
        self.token = token;
        (self.spelling, self.rest) = self.rest.split_at(length);
        Ok(())
    }

    fn word(&self) -> Outcome<(Token<'a>, usize)> {
        let rest = self.rest;
        if self.starts_line
            && let Some((section, length)) = section(rest)
        {
            return Ok((Token::Section(section), length));
        }
        let (word, after) = rest.split_at(name_length(rest));
        if let Some(after) = after.trim_start_matches([' ', '\t']).strip_prefix(':') {
            return Ok((Token::Label(word), rest.len() - after.len()));
        }
        let digits = number_length(rest);
        let is_one_of = |words: &[&str]| words.iter().any(|other| word.eq_ignore_ascii_case(other));
        if digits > 0 {
            // `1,5 x` and `1.2.3 x` would otherwise be a number times two variables.
            if rest[digits..].starts_with([',', '.']) {
                refuse!("{} is not a number", quoted(word));
            }
            Ok((Token::Number(number(&rest[..digits])?), digits))
        } else if is_one_of(&["inf", "infinity", "nan"]) {
            Ok((Token::Number(number(word)?), word.len()))
        } else if word.contains(char::is_control) {
            refuse!("expected text, found binary data")
        } else {
            Ok((Token::Name(word), word.len()))
        }
    }
}

/// Brackets that open within a name, as in `x[1,2]`, belong to it.
fn name_length(text: &str) -> usize {
    let mut depth = 0usize;
    let ends = |c: char| {
        match c {
            '[' => depth += 1,
            ']' if depth > 0 => depth -= 1,
            '+' | '-' | '*' | '^' | ':' | '<' | '>' | '=' | ']' | '\\' => return depth == 0,
            _ => {}
        }
        c.is_whitespace()
    };
    text.find(ends).unwrap_or(text.len())
}

/// The keyword that opens the line, and its length. Before an operator or a colon, it is a name.
fn section(line: &str) -> Option<(Section, usize)> {
    let first = line.as_bytes()[0].to_ascii_lowercase();
    let keywords =
        KEYWORDS.iter().flat_map(|&(section, words)| words.iter().map(move |word| (section, word)));
    keywords.filter(|entry| entry.1.as_bytes()[0] == first).find_map(|(section, keyword)| {
        let mut rest = line;
        for word in keyword.split(' ') {
            let (head, tail) = rest.trim_start_matches([' ', '\t']).split_at_checked(word.len())?;
            rest = head.eq_ignore_ascii_case(word).then_some(tail)?;
        }
        let ends = rest.chars().next().is_none_or(|c| c.is_whitespace() || c == '\\');
        let next = rest.trim_start_matches([' ', '\t']);
        let signed =
            next.starts_with(['+', '-']) && !matches!(section, Section::Minimize | Section::Maximize);
        let is_name = signed || next.starts_with([':', '<', '>', '=', '*', '^']);
        (ends && !is_name).then_some((section, line.len() - rest.len()))
    })
}
