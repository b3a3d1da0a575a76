//! AMPL's .nl format, text and binary, after David Gay's "Writing .nl Files".

mod expression;
mod header;
mod order;
mod segments;
mod source;
mod write;

use std::path::Path;

use sleuth_model::Problem;

pub use header::AmplHeader;
pub(crate) use write::write;

use crate::error::Outcome;
use crate::format::without_gzip;
use crate::input::{self, Watch};
use crate::text::decode;
use source::Source;

/// Reads the `bytes` of the file at `path`, and the .col and .row files beside it.
pub(crate) fn read(bytes: &[u8], path: &Path, watch: &Watch) -> Outcome<(Problem, AmplHeader)> {
    let (mut problem, header) = with_source(bytes, watch, segments::read)?;
    let stub = without_gzip(path);
    let variables = problem.variables.iter_mut().map(|variable| &mut variable.name);
    rename(variables, &stub.with_extension("col"), 0, watch)?;
    let rows = problem.rows.iter_mut().map(|row| &mut row.name);
    rename(rows, &stub.with_extension("row"), header.ampl.objectives + header.logical_rows, watch)?;
    Ok((problem, header.ampl))
}

/// Reads the first two lines of `bytes`, which need hold no more.
pub(crate) fn read_header(bytes: &[u8]) -> Outcome<AmplHeader> {
    with_source(bytes, &Watch::new(&|| false), header::Opening::read).map(|opening| opening.ampl)
}

fn with_source<T>(bytes: &[u8], watch: &Watch, read: fn(&mut Source) -> Outcome<T>) -> Outcome<T> {
    let text;
    let mut source = if bytes.starts_with(b"b") {
        Source::new(bytes, watch)
    } else {
        text = decode(bytes);
        Source::new(text.as_bytes(), watch)
    };
    read(&mut source).map_err(|fault| fault.at(source.place()).noting_cut(source.all()))
}

/// Takes names from a file with one a line, which may hold `spare` more. A file of another length
/// was left by another model, and is ignored.
fn rename<'a>(
    names: impl ExactSizeIterator<Item = &'a mut String>,
    path: &Path,
    spare: usize,
    watch: &Watch,
) -> Outcome {
    let bytes = match input::load(path, watch) {
        Ok(bytes) => bytes,
        Err(fault) if fault.stopped => return Err(fault),
        Err(_) => return Ok(()),
    };
    let text = decode(&bytes);
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    if (names.len()..=names.len() + spare).contains(&lines().count()) {
        names.zip(lines()).for_each(|(name, line)| *name = line.into());
    }
    Ok(())
}
