//! Fixed and free MPS, with the extensions of CPLEX.

mod records;

use sleuth_model::Problem;

use crate::error::{Fault, Outcome, Place, quoted, refuse};
use crate::input::Watch;
use records::Model;

/// The columns of the six fields in fixed MPS.
const FIELDS: [(usize, usize); 6] = [(1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)];

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    UserCuts,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    Sos,
    Indicators,
    /// Entries of a symmetric matrix for this row, with the weights on and off the diagonal.
    Quadratic(usize, f64, f64),
    End,
}

/// Reads the file as free MPS, and failing that by columns, which allows spaces in names.
pub(crate) fn read(text: &str, watch: &Watch) -> Outcome<Problem> {
    match read_as(text, false, watch) {
        Err(free) if !free.stopped => read_as(text, true, watch)
            .map_err(|fixed| if fixed.stopped || fixed.place > free.place { fixed } else { free }),
        outcome => outcome,
    }
}

fn read_as(text: &str, fixed: bool, watch: &Watch) -> Outcome<Problem> {
    let (mut model, mut section, mut fields) = (Model::default(), Section::Name, Vec::new());
    let mut place = Place::Unknown;
    let mut lines = text.lines().enumerate();
    while let Some((index, line)) = lines.next() {
        place = Place::Line(index + 1);
        watch.steps(1 + line.len() / 16)?;
        fields.clear();
        // No record has more than six fields.
        fields.extend(line.split_whitespace().take(8));
        if fields.is_empty() || line.starts_with('*') {
            continue;
        }
        let mut take = || {
            if let Some(next) = heading(line, &fields, section, &mut model)? {
                section = next;
                return Ok(());
            }
            if fixed {
                split_by_columns(line, &mut fields);
            }
            model.record(section, &fields)
        };
        take().map_err(|fault| fault.at(place))?;
        if section == Section::End {
            check_tail(lines, watch)?;
            return model.finish(watch).map_err(|fault| fault.at(place));
        }
    }
    let cause =
        if text.trim().is_empty() { "the file is empty" } else { "the file is cut off: ENDATA is missing" };
    Err(Fault::new(cause).at(place))
}

/// Notes may follow ENDATA. Some old files put their quadratic part there, which must not get lost.
fn check_tail<'a>(lines: impl Iterator<Item = (usize, &'a str)>, watch: &Watch) -> Outcome {
    const PARTS: [&str; 9] =
        ["QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "COLUMNS", "BOUNDS", "SOS", "ELEMENTS"];
    for (index, line) in lines {
        watch.step()?;
        let word = line.split(char::is_whitespace).next().unwrap_or_default();
        if PARTS.iter().any(|part| word.eq_ignore_ascii_case(part)) {
            let cause = format!("the section {word} follows ENDATA: move it before, or delete it");
            return Err(Fault::new(cause).at(Place::Line(index + 1)));
        }
    }
    Ok(())
}

/// The section that this line opens, if it is not a record.
fn heading<'a>(
    line: &'a str,
    words: &[&'a str],
    now: Section,
    model: &mut Model<'a>,
) -> Outcome<Option<Section>> {
    let indented = line.starts_with(char::is_whitespace);
    if indented && words.len() > 1 && now != Section::Name {
        return Ok(None);
    }
    let rest = line.trim_start()[words[0].len()..].trim();
    let alone = rest.is_empty() || rest.starts_with(['*', '$']);
    let section = match words[0].to_ascii_uppercase().as_str() {
        "NAME" if matches!(now, Section::Name | Section::Sense) => return Ok(Some(Section::Name)),
        "OBJSENSE" | "OBJSEN" => Section::Sense,
        "OBJNAME" => Section::ObjectiveName,
        "ROWS" | "LAZYCONS" if alone => Section::Rows,
        "USERCUTS" if alone => Section::UserCuts,
        "COLUMNS" if alone => Section::Columns,
        "RHS" if alone => Section::Rhs,
        "RANGES" if alone => Section::Ranges,
        "BOUNDS" if alone => Section::Bounds,
        "SOS" if alone => Section::Sos,
        "INDICATORS" if alone => Section::Indicators,
        "QUADOBJ" if alone => Section::Quadratic(model.objective()?, 0.5, 1.0),
        "QMATRIX" if alone => Section::Quadratic(model.objective()?, 0.5, 0.5),
        "QSECTION" if rest.is_empty() => Section::Quadratic(model.objective()?, 0.5, 1.0),
        "QSECTION" => Section::Quadratic(model.row(rest)?, 0.5, 1.0),
        "QCMATRIX" => Section::Quadratic(model.row(rest)?, 1.0, 1.0),
        word if word == "ENDATA" || word.starts_with("ENDATA*") => Section::End,
        "CSECTION" | "GENCONS" | "PWLOBJ" | "REFROW" => refuse!("the section {} is not supported", words[0]),
        _ if !indented && rest.is_empty() && !matches!(now, Section::Sense | Section::ObjectiveName) => {
            refuse!("{} is not a supported section", quoted(words[0]))
        }
        _ => return Ok(None),
    };
    if !alone && matches!(section, Section::Sense | Section::ObjectiveName) {
        model.record(section, &[rest])?;
    }
    Ok(Some(section))
}

/// Replaces `fields` by the fields of fixed MPS that are not blank, if the line keeps to them.
fn split_by_columns<'a>(line: &'a str, fields: &mut Vec<&'a str>) {
    let offset = |column| line.char_indices().nth(column).map_or(line.len(), |entry| entry.0);
    let cut = |from, to| line[offset(from)..offset(to)].trim();
    let mut gaps = [0]
        .into_iter()
        .chain(FIELDS.map(|field| field.1))
        .zip(FIELDS.map(|field| field.0).into_iter().chain([72]));
    if gaps.all(|(from, to)| cut(from, to).is_empty()) && !cut(0, 72).is_empty() {
        fields.clear();
        fields.extend(FIELDS.iter().map(|&(from, to)| cut(from, to)).filter(|field| !field.is_empty()));
    }
}
