//! Internal to Sleuth: readers and writers of model and solution files, one module a format.
//! `docs/formats.md` lists what each format may hold, and the limits.

mod build;
mod error;
mod format;
mod gams;
mod input;
mod lp;
mod mps;
mod nl;
mod osil;
mod output;
mod point;
mod sol;
mod text;

use std::path::Path;

use sleuth_model::Problem;

pub use error::Error;
pub use nl::AmplHeader;
pub use output::{check_writable, write_atomic};
pub use point::{format_point, read_point, write_point};
pub use sol::{AmplSolution, write_sol};
pub use text::{decode, read_text};

use error::{Fault, Outcome};
use format::Format;
use input::Watch;

/// Reads a model file, gzip too. The extension tells the format, and failing that the content.
pub fn read(path: &Path) -> Result<Problem, Error> {
    read_until(path, &|| false)
}

/// Like [`read`], but gives up once `stop` returns true; see [`Error::is_stopped`].
pub fn read_until(path: &Path, stop: &dyn Fn() -> bool) -> Result<Problem, Error> {
    let watch = Watch::new(stop);
    let bytes = input::load(path, &watch);
    bytes.and_then(|bytes| parse(&bytes, path, &watch)).map_err(|fault| fault.in_file(path))
}

/// Reads an .nl file, with the part of its header that [`write_sol`] repeats.
pub fn read_ampl(path: &Path, stop: &dyn Fn() -> bool) -> Result<(Problem, AmplHeader), Error> {
    let watch = Watch::new(stop);
    let read = || {
        let (problem, header) = nl::read(&input::load(path, &watch)?, path, &watch)?;
        build::check_finite(&problem).map(|()| (problem, header))
    };
    read().map_err(|fault| fault.in_file(path))
}

/// Reads only the header of an .nl file, which is enough to answer a call that must end early.
pub fn read_ampl_header(path: &Path) -> Result<AmplHeader, Error> {
    input::load_start(path).and_then(|bytes| nl::read_header(&bytes)).map_err(|fault| fault.in_file(path))
}

/// Writes a model atomically as .nl, .osil, .lp or .pip, with gzip if `.gz` follows.
///
/// A model that the format cannot hold is refused, and nothing is written. An .nl file gets its
/// names in .col and .row files beside it.
pub fn write(problem: &Problem, path: &Path) -> Result<(), Error> {
    let in_file = |fault: Fault| fault.in_file(path);
    build::check_finite(problem).map_err(in_file)?;
    let text = match Format::of_path(path) {
        Some(Format::Nl) => return nl::write(problem, path),
        Some(Format::Osil) => osil::write(problem),
        Some(Format::Lp(dialect)) => lp::write(problem, dialect),
        _ => Err(Fault::new("models can be written only as .nl, .osil, .lp or .pip")),
    };
    output::write_model(path, &text.map_err(in_file)?)
}

fn parse(bytes: &[u8], path: &Path, watch: &Watch) -> Outcome<Problem> {
    let format = Format::of_path(path).map_or_else(|| Format::of_content(bytes), Ok)?;
    let from_text = |read: &dyn Fn(&str) -> Outcome<Problem>| {
        let text = decode(bytes);
        read(&text).map_err(|fault| fault.noting_cut(text.as_bytes()))
    };
    let problem = match format {
        Format::Nl => nl::read(bytes, path, watch)?.0,
        Format::Osil => osil::read(&decode(bytes), watch)?,
        Format::Lp(dialect) => from_text(&|text| lp::read(text, dialect, watch))?,
        Format::Mps => from_text(&|text| mps::read(text, watch))?,
        Format::Gams => from_text(&|text| gams::read(text, watch))?,
    };
    build::check_finite(&problem).map(|()| problem)
}
