//! The modules of the core form no cycle: each uses only those above it in the table of `lib.rs`.

use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn each_module_uses_only_those_above_it() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let front = std::fs::read_to_string(root.join("lib.rs")).unwrap();
    let cells = front.lines().filter_map(|line| line.strip_prefix("//! | ")?.split(" | ").next());
    let order: Vec<&str> = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    let rank = |module: &str, file: &Path| {
        let found = order.iter().position(|&listed| listed == module);
        found.unwrap_or_else(|| panic!("{}: `{module}` is not a module of the table", file.display()))
    };
    let mut uses = 0;
    for file in sources(&root).iter().filter(|file| **file != root.join("lib.rs")) {
        let top = Path::new(file.strip_prefix(&root).unwrap().iter().next().unwrap());
        let own = rank(top.file_stem().unwrap().to_str().unwrap(), file);
        for path in std::fs::read_to_string(file).unwrap().split("crate::").skip(1) {
            let used = path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap();
            assert!(rank(used, file) <= own, "{} uses `{used}`, which is below it", file.display());
            uses += 1;
        }
    }
    assert!(uses > order.len());
}
