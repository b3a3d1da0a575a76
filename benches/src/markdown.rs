//! Tables and numbers as Markdown.

/// The cell of a figure that does not exist.
pub const NONE: &str = "-";

/// A table whose first `words` columns are aligned left. Empty without rows.
pub fn table(
    header: &[impl AsRef<str>],
    words: usize,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> String {
    let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
    let body: String =
        rows.into_iter().map(|row| line(row.iter().map(|cell| plain(cell)).collect())).collect();
    if body.is_empty() {
        return body;
    }
    let rule: String = (0..header.len()).map(|column| if column < words { "---|" } else { "--:|" }).collect();
    format!("{}|{rule}\n{body}", line(header.iter().map(|cell| plain(cell.as_ref())).collect()))
}

/// Keeps a name from being read as markup. An underscore within a word is none.
fn plain(text: &str) -> String {
    let (mut escaped, mut previous) = (String::new(), ' ');
    for character in text.chars() {
        if "\\`*[]<>|&~$".contains(character) || (character == '_' && !previous.is_alphanumeric()) {
            escaped.push('\\');
        }
        escaped.push(if character.is_control() { ' ' } else { character });
        previous = character;
    }
    escaped
}

/// At most `digits` significant digits, but all of those before the point.
pub fn rounded(value: f64, digits: usize) -> String {
    let near: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match value.abs() {
        size if size != 0.0 && !(1e-5..1e12).contains(&size) => format!("{near:e}"),
        size if size >= 10f64.powi(digits as i32) => format!("{value:.0}"),
        _ => near.to_string(),
    }
}
