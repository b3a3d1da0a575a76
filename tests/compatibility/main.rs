//! What earlier releases offered still works. See `README.md`.

#[expect(dead_code, reason = "the end-to-end tests use the rest")]
#[path = "../end_to_end/support.rs"]
mod support;
mod v1;

use std::collections::BTreeSet;

use serde_json::Value;

use crate::support::{Folder, repository};

/// A folder to run the command in, with a copy of the files of a `version`.
fn folder_of(version: &str) -> Folder {
    let folder = Folder::new();
    copy(&repository("tests/compatibility").join(version), &folder.path(""));
    folder
}

fn copy(from: &std::path::Path, to: &std::path::Path) {
    if from.is_dir() {
        std::fs::create_dir_all(to).unwrap();
        for name in std::fs::read_dir(from).unwrap().map(|entry| entry.unwrap().file_name()) {
            copy(&from.join(&name), &to.join(&name));
        }
    } else {
        std::fs::copy(from, to).unwrap();
    }
}

/// Each `table.key = value` in a listing of the settings.
fn assignments(listing: &str) -> BTreeSet<String> {
    let (mut table, mut found) = ("", BTreeSet::new());
    for line in listing.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line.strip_prefix('[') {
            Some(name) => table = name.trim_end_matches(']'),
            None => _ = found.insert(format!("{table}.{line}")),
        }
    }
    found
}

/// Requires each key of `old` in `new`, with a value of the same type. Counters are not promised, so
/// only the usual keys of a plugin count, and none within `statistics`.
fn assert_same_keys(old: &Value, new: &Value, path: &str) {
    assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{path}: {old} became {new}");
    match old {
        Value::Object(old) => {
            let is_plugin = old.contains_key("calls");
            for (key, value) in old {
                let is_usual = ["calls", "time", "solutions", "improvements", "work"].contains(&key.as_str());
                let is_counter = is_plugin || (path.ends_with(".statistics") && key != "presolve");
                if (is_usual || !is_counter) && !path.ends_with(".presolve") {
                    let path = format!("{path}.{key}");
                    assert_same_keys(value, new.get(key).unwrap_or_else(|| panic!("{path} is gone")), &path);
                }
            }
        }
        Value::Array(old) if !old.is_empty() => assert_same_keys(&old[0], &new[0], &format!("{path}[0]")),
        _ => {}
    }
}
