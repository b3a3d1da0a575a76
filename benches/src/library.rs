//! A folder of models, lists of their names, and what is published about them.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::markdown::NONE;
use crate::{Result, at};

/// In the order of preference, for a name with several files.
const EXTENSIONS: [&str; 7] = ["nl", "osil", "pip", "lp", "mps", "qps", "gms"];

/// What is published about a model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Reference {
    #[default]
    Unknown,
    /// With the best known objective, if there is one.
    Feasible(Option<f64>),
    Infeasible,
    Unbounded,
}

impl Reference {
    pub fn best(self) -> Option<f64> {
        if let Self::Feasible(best) = self { best } else { None }
    }
}

pub struct Instance {
    pub name: String,
    pub path: PathBuf,
    pub reference: Reference,
}

/// The models that a call asks for.
#[derive(clap::Args)]
#[group(skip)]
pub struct Selection {
    /// The folder of models
    folder: PathBuf,
    /// Their published results: a .solu file, or a .csv file with the columns name, status and primal
    results: PathBuf,
    /// Run only these models
    names: Vec<String>,
    /// Run only the models that this file lists (repeatable)
    #[arg(long, value_name = "FILE")]
    list: Vec<PathBuf>,
    /// Run only the models with this many variables
    #[arg(long, value_name = "LEAST-MOST", value_parser = range)]
    variables: Option<RangeInclusive<usize>>,
}

impl Selection {
    pub fn instances(&self) -> Result<Vec<Instance>> {
        let mut names = self.names.clone();
        for path in &self.list {
            names.extend(List::read(path)?.names);
        }
        let names = (!self.names.is_empty() || !self.list.is_empty()).then_some(names);
        let instances = instances(&self.folder, &self.results, names)?;
        let Some(range) = &self.variables else { return Ok(instances) };
        let mut kept = Vec::new();
        for instance in instances {
            let problem = sleuth_formats::read(&instance.path).map_err(|error| error.to_string())?;
            kept.extend(range.contains(&problem.variables.len()).then_some(instance));
        }
        if kept.is_empty() { Err("--variables: no model has that many".into()) } else { Ok(kept) }
    }
}

fn range(text: &str) -> Result<RangeInclusive<usize>> {
    let range = text.split_once('-').and_then(|(least, most)| Some(least.parse().ok()?..=most.parse().ok()?));
    range.ok_or_else(|| "expected two counts, such as 8-12".into())
}

/// Names of models: the words of a text file, or the column `name` of a CSV file.
pub struct List {
    /// The file's name without its extension.
    pub title: String,
    pub names: Vec<String>,
}

impl List {
    pub fn read(path: &Path) -> Result<Self> {
        let names = if is_csv(path) {
            Published::read(path)?.rows.into_keys().filter(|name| name != "all").collect()
        } else {
            std::fs::read_to_string(path).map_err(at(path))?.split_whitespace().map(String::from).collect()
        };
        Ok(Self { title: path.file_stem().unwrap_or_default().to_string_lossy().into(), names })
    }
}

/// A CSV file whose first column is `name`. The row `all` sums up the others, and `#` starts a comment.
#[derive(Default)]
pub struct Published {
    /// Of the other columns.
    pub headings: Vec<String>,
    rows: BTreeMap<String, Vec<String>>,
}

impl Published {
    pub fn read(path: &Path) -> Result<Self> {
        let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_path(path).map_err(at(path))?;
        let split = |record: &csv::StringRecord| {
            let mut fields = record.iter().map(String::from);
            (fields.next().unwrap_or_default(), fields.collect::<Vec<_>>())
        };
        let (first, headings) = split(reader.headers().map_err(at(path))?);
        if first != "name" {
            return Err(at(path)("the first column must be `name`"));
        }
        let rows = reader.records().map(|record| Ok(split(&record.map_err(at(path))?)));
        Ok(Self { headings, rows: rows.collect::<Result<_>>()? })
    }

    /// A cell for each heading.
    pub fn cells(&self, name: &str) -> Vec<String> {
        let cell =
            |column: usize| self.rows.get(name).map(|row| &row[column]).filter(|text| !text.is_empty());
        (0..self.headings.len()).map(|column| cell(column).map_or(NONE.into(), String::clone)).collect()
    }
}

fn is_csv(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv"))
}

/// The models called `names`, or all that the folder holds.
fn instances(folder: &Path, results: &Path, names: Option<Vec<String>>) -> Result<Vec<Instance>> {
    let references = if is_csv(results) {
        references(&Published::read(results)?).map_err(at(results))?
    } else {
        let text = std::fs::read_to_string(results).map_err(at(results))?;
        parse_solu(&text).map_err(|cause| format!("{}:{cause}", results.display()))?
    };
    let files = models(folder)?;
    let mut names = names.unwrap_or_else(|| files.keys().cloned().collect());
    let mut seen = HashSet::new();
    names.retain(|name| seen.insert(name.clone()));
    if names.is_empty() {
        return Err(at(folder)("there is no model to run"));
    }
    let instance = |name: String| {
        let file = files.get(&name).ok_or_else(|| at(folder)(format!("there is no model `{name}`")))?;
        let reference = references.get(&name).copied().unwrap_or_default();
        Ok(Instance { name, path: file.1.clone(), reference })
    };
    names.into_iter().map(instance).collect()
}

fn models(folder: &Path) -> Result<BTreeMap<String, (usize, PathBuf)>> {
    let mut files = BTreeMap::new();
    for entry in std::fs::read_dir(folder).map_err(at(folder))? {
        let path = entry.map_err(at(folder))?.path();
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let Some((name, extension)) = file_name.trim_end_matches(".gz").rsplit_once('.') else { continue };
        if let Some(rank) = EXTENSIONS.iter().position(|known| known.eq_ignore_ascii_case(extension)) {
            let file = (rank, path.clone());
            let kept = files.entry(name.to_string()).or_insert_with(|| file.clone());
            *kept = file.min(kept.clone());
        }
    }
    Ok(files)
}

/// From the columns `status` and `primal`.
fn references(table: &Published) -> Result<HashMap<String, Reference>> {
    let column = |heading: &str| {
        let place = table.headings.iter().position(|known| known == heading);
        place.ok_or_else(|| format!("the column `{heading}` is missing"))
    };
    let (status, primal) = (column("status")?, column("primal")?);
    let reference = |(name, row): (&String, &Vec<String>)| {
        let reference = match (row[status].as_str(), row[primal].as_str()) {
            ("feasible", "") => Reference::Feasible(None),
            ("feasible", value) => {
                Reference::Feasible(Some(finite(value).map_err(|cause| format!("{name}: {cause}"))?))
            }
            ("infeasible", _) => Reference::Infeasible,
            ("unbounded", _) => Reference::Unbounded,
            ("", _) => Reference::Unknown,
            (other, _) => return Err(format!("{name}: `{other}` is not feasible, infeasible or unbounded")),
        };
        Ok((name.clone(), reference))
    };
    table.rows.iter().map(reference).collect()
}

fn finite(text: &str) -> Result<f64> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("`{text}` is not a finite number"))
}

fn parse_solu(text: &str) -> Result<HashMap<String, Reference>> {
    let mut references = HashMap::new();
    for (line, number) in text.lines().zip(1..) {
        let (name, reference) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            [] | ["=bestdual=" | "=unkn=", ..] => continue,
            [first, ..] if first.starts_with('#') => continue,
            ["=opt=" | "=best=", name, value, ..] => (
                name,
                Reference::Feasible(Some(finite(value).map_err(|cause| format!("{number}: {cause}"))?)),
            ),
            ["=feas=", name, ..] => (name, Reference::Feasible(None)),
            ["=inf=", name, ..] => (name, Reference::Infeasible),
            ["=unbd=", name, ..] => (name, Reference::Unbounded),
            _ => return Err(format!("{number}: expected a line such as `=opt= NAME VALUE` or `=inf= NAME`")),
        };
        references.insert(name.into(), reference);
    }
    Ok(references)
}
