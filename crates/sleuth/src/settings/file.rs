//! The TOML settings file.

use std::path::Path;

use sleuth_plugin::settings::Value;
use toml::de::{DeTable, DeValue};

use crate::{Error, Solver};

/// The parser needs many times the file's size in memory.
const MAX_BYTES: usize = 1 << 20;

/// A byte offset in the file, and what is wrong there.
type Fault = (usize, String);

impl Solver {
    /// Applies a TOML settings file. After an error, no setting has changed.
    pub fn read_settings(&mut self, path: impl AsRef<Path>) -> Result<&mut Self, Error> {
        let path = path.as_ref();
        let text = sleuth_formats::read_text(path).map_err(Error::file)?;
        if text.len() > MAX_BYTES {
            let cause = format!("a settings file may hold {} MiB at most", MAX_BYTES >> 20);
            return Err(Error::Setting(format!("{}: {cause}", path.display())));
        }
        let mut changed = self.clone();
        let applied = match DeTable::parse(&text) {
            Ok(table) => changed.apply("", table.get_ref()),
            Err(error) => Err((error.span().map_or(0, |span| span.start), error.message().to_owned())),
        };
        applied.map_err(|(offset, cause)| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            Error::Setting(format!("{}, line {line}: {cause}", path.display()))
        })?;
        *self = changed;
        Ok(self)
    }

    fn apply(&mut self, prefix: &str, table: &DeTable) -> Result<(), Fault> {
        let mut pairs: Vec<_> = table.iter().collect();
        pairs.sort_by_key(|pair| pair.0.span().start);
        for (name, value) in pairs {
            let key = format!("{prefix}{}", name.get_ref());
            let here = |cause: String| (name.span().start, cause);
            match value.get_ref() {
                DeValue::Table(inner) if inner.is_empty() => self.check_table(&key).map_err(here)?,
                DeValue::Table(inner) => self.apply(&format!("{key}."), inner)?,
                other => {
                    let cause =
                        || format!("`{key}` must be a number, a string, a list of strings, true or false");
                    let value = convert(other).ok_or_else(cause).map_err(here)?;
                    self.assign(&key, |_| value).map_err(here)?;
                }
            }
        }
        Ok(())
    }

    fn check_table(&mut self, name: &str) -> Result<(), String> {
        let tables: Vec<String> = self.sections().into_iter().map(|section| section.name).collect();
        let prefix = format!("{name}.").to_lowercase();
        if tables.iter().any(|table| format!("{table}.").to_lowercase().starts_with(&prefix)) {
            return Ok(());
        }
        Err(format!(
            "`{name}` is not a table of settings; the nearest is `{}`",
            super::nearest(name, &tables)
        ))
    }
}

fn convert(value: &DeValue) -> Option<Value> {
    match value {
        DeValue::Boolean(flag) => Some(Value::Bool(*flag)),
        DeValue::Integer(number) => {
            i64::from_str_radix(number.as_str(), number.radix()).ok().map(Value::Integer)
        }
        DeValue::Float(number) => number.as_str().parse().ok().map(Value::Real),
        DeValue::String(text) => Some(Value::Text(text.to_string())),
        DeValue::Array(items) => {
            let texts = items.iter().map(|item| item.get_ref().as_str().map(String::from));
            texts.collect::<Option<_>>().map(Value::List)
        }
        _ => None,
    }
}
