//! Settings by dotted key: the solver's own, and those of each plugin.

mod file;
mod listing;

use std::fmt::Display;

use sleuth_plugin::settings::{Entry, Table, Value};
use sleuth_plugin::{Kind, Registered};

use crate::{Error, Solver};

sleuth_plugin::settings! {
    /// Checks of the solver itself.
    pub(crate) struct Debugging {
        /// A `name value` file with a known optimum. Each step that wrongly excludes it is reported.
        solution: String = String::new();
    }
}

/// One table of the settings file.
struct Section<'a> {
    name: String,
    owner: Owner<'a>,
}

enum Owner<'a> {
    Solver(&'a mut dyn Table),
    Plugin(&'a mut Registered),
}

impl Section<'_> {
    fn entries(&self) -> Vec<Entry> {
        match &self.owner {
            Owner::Solver(table) => table.entries(),
            Owner::Plugin(plugin) => plugin.entries(),
        }
    }

    fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        match &mut self.owner {
            Owner::Solver(table) => table.set(key, value),
            Owner::Plugin(plugin) => plugin.set(key, value),
        }
    }
}

impl Solver {
    /// Changes one setting, as `--set KEY=VALUE` does. A list is written with commas.
    ///
    /// ```
    /// let mut solver = sleuth::Solver::new();
    /// solver.set("limits.time", 60)?.set("branching.chain", "pseudocost")?;
    /// assert!(solver.set("limits.tme", 60).is_err());
    /// # Ok::<(), sleuth::Error>(())
    /// ```
    pub fn set(&mut self, key: &str, value: impl Display) -> Result<&mut Self, Error> {
        self.assign(key.trim(), |present| parse_like(present, value.to_string().trim()))
            .map_err(Error::Setting)?;
        Ok(self)
    }

    /// Switches these heuristics on, and all others off.
    pub fn only_heuristics(&mut self, names: &[&str]) -> Result<&mut Self, Error> {
        let names = names.iter().map(|name| self.plugin_name(Kind::Heuristic, "heuristic", name));
        let names: Vec<_> = names.collect::<Result<_, _>>().map_err(Error::Setting)?;
        for plugin in self.config.registry.plugins_mut() {
            if plugin.kind == Kind::Heuristic {
                plugin.schedule.enabled = names.contains(&plugin.name);
            }
        }
        Ok(self)
    }

    fn sections(&mut self) -> Vec<Section<'_>> {
        let own =
            self.config.settings.tables().into_iter().chain([("debug", &mut self.debug as &mut dyn Table)]);
        let own = own.map(|(name, table)| Section { name: name.into(), owner: Owner::Solver(table) });
        let mut plugins: Vec<_> = self.config.registry.plugins_mut().iter_mut().collect();
        plugins.sort_by_key(|plugin| (plugin.kind as usize, plugin.name));
        let plugins = plugins.into_iter().map(|plugin| Section {
            name: format!("{}.{}", plugin.kind.table(), plugin.name),
            owner: Owner::Plugin(plugin),
        });
        own.chain(plugins).collect()
    }

    /// Sets `key` to what `value` makes, given the present value. Case does not matter.
    fn assign(&mut self, key: &str, value: impl FnOnce(&Value) -> Value) -> Result<(), String> {
        let (table, field) = key.rsplit_once('.').unwrap_or(("", key));
        let found = self.sections().iter().enumerate().find_map(|(position, section)| {
            let entries = section.name.eq_ignore_ascii_case(table).then(|| section.entries())?;
            Some((position, entries.into_iter().find(|entry| entry.key.eq_ignore_ascii_case(field))?))
        });
        let Some((position, entry)) = found else { return Err(self.unknown_key(key)) };
        let mut value = value(&entry.value);
        if key.eq_ignore_ascii_case("branching.chain") {
            value = self.checked_chain(value)?;
        }
        let section = &mut self.sections().swap_remove(position);
        let result = section.set(entry.key, &value).or_else(|cause| match &value {
            Value::Text(word) => section.set(entry.key, &Value::Text(word.to_lowercase())).map_err(|_| cause),
            _ => Err(cause),
        });
        result.map_err(|cause| format!("`{key}` {cause}, not {}", listing::toml_value(&value)))
    }

    fn unknown_key(&mut self, key: &str) -> String {
        let full_keys = |section: &Section| -> Vec<String> {
            section.entries().iter().map(|entry| format!("{}.{}", section.name, entry.key)).collect()
        };
        let keys: Vec<String> = self.sections().iter().flat_map(full_keys).collect();
        let key = shortened(key);
        format!("`{key}` is not a setting; the nearest is `{}`", nearest(key, &keys))
    }

    fn checked_chain(&self, value: Value) -> Result<Value, String> {
        let names = match value {
            Value::List(names) => names,
            Value::Text(text) => split_names(&text).into_iter().map(String::from).collect(),
            other => return Ok(other),
        };
        let checked =
            |name: &String| self.plugin_name(Kind::BranchingRule, "branching rule", name).map(String::from);
        names.iter().map(checked).collect::<Result<_, _>>().map(Value::List)
    }

    fn plugin_name(&self, kind: Kind, noun: &str, name: &str) -> Result<&'static str, String> {
        let plugins = self.config.registry.plugins().iter().filter(|plugin| plugin.kind == kind);
        let known: Vec<_> = plugins.map(|plugin| plugin.name).collect();
        known.iter().copied().find(|known| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            format!(
                "`{name}` is not a {noun}; the nearest is `{}`, of {}",
                nearest(name, &known),
                known.join(", ")
            )
        })
    }
}

/// The names in `a,b` or `["a", "b"]`. The word `none` is the empty list.
pub(crate) fn split_names(text: &str) -> Vec<&str> {
    let names = text.trim().trim_matches(['[', ']']).split(',').map(|name| unquoted(name.trim()));
    names.filter(|name| !name.is_empty() && !name.eq_ignore_ascii_case("none")).collect()
}

/// The candidate that `word` was most likely meant to be. A key that lacks its table counts as near.
pub(crate) fn nearest<'a>(word: &str, candidates: &'a [impl AsRef<str>]) -> &'a str {
    let word = shortened(word).to_lowercase();
    let distance = |candidate: &&str| {
        let last_part = candidate.rsplit('.').next().unwrap_or(candidate);
        strsim::osa_distance(&word, candidate).min(1 + strsim::osa_distance(&word, last_part))
    };
    candidates.iter().map(AsRef::as_ref).min_by_key(distance).unwrap_or_default()
}

/// As much of a word as is worth showing or comparing. No valid name is that long.
fn shortened(word: &str) -> &str {
    word.char_indices().nth(100).map_or(word, |(end, _)| &word[..end])
}

pub(crate) fn unquoted(text: &str) -> &str {
    ['"', '\''].iter().find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(text)
}

/// Reads `text` as the type of `present`. What does not fit stays text, for the setting to refuse.
fn parse_like(present: &Value, text: &str) -> Value {
    let word = unquoted(text);
    let typed = match present {
        Value::Bool(_) => match word.to_ascii_lowercase().as_str() {
            "true" | "1" | "on" | "yes" => Some(Value::Bool(true)),
            "false" | "0" | "off" | "no" => Some(Value::Bool(false)),
            _ => None,
        },
        Value::Integer(_) | Value::Real(_) => {
            word.parse().map(Value::Integer).or_else(|_| word.parse().map(Value::Real)).ok()
        }
        Value::List(_) => Some(Value::List(split_names(word).into_iter().map(String::from).collect())),
        _ => None,
    };
    typed.unwrap_or_else(|| Value::Text(word.into()))
}
