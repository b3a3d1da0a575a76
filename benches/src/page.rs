//! Putting measured tables into a page of the manual.

use std::path::{Path, PathBuf};

use crate::{Result, at, report, say};

#[derive(clap::Args)]
pub struct Options {
    /// A Markdown file in which each table follows a line `<!-- table: FILE -->`
    page: PathBuf,
    /// The folder that those files are relative to
    folder: PathBuf,
}

/// Replaces each marked table whose file exists, and says which were kept.
pub fn paste(options: &Options) -> Result<()> {
    std::fs::read_dir(&options.folder).map_err(at(&options.folder))?;
    let old = std::fs::read_to_string(&options.page).map_err(at(&options.page))?;
    let (mut new, mut lines, mut marks) = (String::new(), old.lines().peekable(), 0);
    while let Some(line) = lines.next() {
        new.extend([line, "\n"]);
        let Some(file) = line.strip_prefix("<!-- table: ").and_then(|rest| rest.strip_suffix(" -->")) else {
            continue;
        };
        marks += 1;
        if let Some(table) = read_table(&options.folder.join(file))? {
            while lines.next_if(|line| line.starts_with('|')).is_some() {}
            new.extend([table.trim_end(), "\n"]);
            say(&format!("pasted {file}"));
        } else {
            say(&format!("kept the table of {file}, which is missing"));
        }
    }
    if marks == 0 {
        return Err(at(&options.page)("there is no line `<!-- table: FILE -->`"));
    }
    report::save(&options.page, &new)
}

/// Anything but a table is refused, since the next paste would not remove it.
fn read_table(path: &Path) -> Result<Option<String>> {
    match std::fs::read_to_string(path) {
        Ok(text) if !text.is_empty() && text.lines().all(|line| line.starts_with('|')) => Ok(Some(text)),
        Ok(_) => Err(at(path)("expected a Markdown table and nothing else")),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(at(path)(error)),
    }
}
