//! What the records of each MPS section mean.

use rustc_hash::{FxHashMap, FxHashSet};
use sleuth_model::{Interval, Problem, Row, Sense, Variable};

use super::Section;
use crate::build::{self, Terms};
use crate::error::{Fault, Outcome, quoted, refuse};
use crate::input::Watch;
use crate::text::{finite, number};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// The objective, another N row, or a user cut.
    Free,
    AtMost,
    AtLeast,
    Equal,
}

struct RowData<'a> {
    name: &'a str,
    kind: Kind,
    terms: Terms,
    rhs: f64,
    range: Option<f64>,
    indicator: Option<(usize, f64)>,
}

#[derive(Default)]
struct ColumnData {
    has_bound: bool,
    has_lower: bool,
    semicontinuous: bool,
}

struct Set {
    name: String,
    order: usize,
    members: Vec<(usize, f64)>,
}

#[derive(Default)]
pub(super) struct Model<'a> {
    problem: Problem,
    rows: Vec<RowData<'a>>,
    columns: Vec<ColumnData>,
    row_indices: FxHashMap<&'a str, usize>,
    column_indices: FxHashMap<&'a str, usize>,
    objective_name: Option<&'a str>,
    in_integers: bool,
    in_set: bool,
    sets: Vec<Set>,
    /// The row and the two columns of each entry in a section that lists one triangle.
    triangles: FxHashSet<[usize; 3]>,
    /// The first vector named in RHS, RANGES and BOUNDS. By the standard, the others are ignored.
    vectors: [Option<&'a str>; 3],
}

impl<'a> Model<'a> {
    pub fn row(&self, name: &str) -> Outcome<usize> {
        let unknown = || Fault::new(format!("the row {} is not in the ROWS section", quoted(name)));
        self.row_indices.get(name).copied().ok_or_else(unknown)
    }

    fn column(&self, name: &str) -> Outcome<usize> {
        let unknown = || Fault::new(format!("the column {} is not in the COLUMNS section", quoted(name)));
        self.column_indices.get(name).copied().ok_or_else(unknown)
    }

    pub fn objective(&self) -> Outcome<usize> {
        match self.objective_name.map(|name| self.row(name)).transpose()? {
            Some(row) if self.rows[row].kind == Kind::Free => Ok(row),
            _ => refuse!("the objective needs a row of type N"),
        }
    }

    pub fn record(&mut self, section: Section, fields: &[&'a str]) -> Outcome {
        // From the third field on, a dollar sign starts a comment.
        let known = |name| self.row_indices.contains_key(name) || self.column_indices.contains_key(name);
        let comment = (2..fields.len()).find(|&at| fields[at].starts_with('$') && !known(fields[at]));
        let fields = &fields[..comment.unwrap_or(fields.len())];
        match (section, fields) {
            (Section::Sense, [sense]) => {
                self.problem.sense = match sense.to_ascii_uppercase().as_str() {
                    "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximize,
                    "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimize,
                    _ => refuse!("expected MIN or MAX, found {}", quoted(sense)),
                }
            }
            (Section::ObjectiveName, [name]) => self.objective_name = Some(name),
            (Section::Rows | Section::UserCuts, [kind, name]) => self.add_row(kind, name, section)?,
            (Section::Columns, [before @ .., marker, kind]) if marker.eq_ignore_ascii_case("'MARKER'") => {
                self.marker(before, kind)?;
            }
            (Section::Columns, [name, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                self.entries(name, pairs)?
            }
            (Section::Rhs | Section::Ranges, _) if (2..=5).contains(&fields.len()) => {
                self.sides(section, fields)?
            }
            (Section::Bounds, [kind, rest @ ..]) if (1..=3).contains(&rest.len()) => {
                self.bound(kind, rest)?
            }
            (Section::Sos, _) => self.set_record(fields)?,
            (Section::Indicators, [word, row, column, value]) if word.eq_ignore_ascii_case("IF") => {
                let (index, condition) = (self.row(row)?, (self.column(column)?, number(value)?));
                if self.rows[index].kind == Kind::Free
                    || self.rows[index].indicator.replace(condition).is_some()
                {
                    refuse!("the row {} is free, or has an indicator already", quoted(row));
                }
            }
            (Section::Quadratic(row, diagonal, off_diagonal), [first, pairs @ ..])
                if matches!(pairs.len(), 2 | 4) =>
            {
                for pair in pairs.chunks(2) {
                    let (i, j) = (self.column(first)?, self.column(pair[0])?);
                    if i != j && off_diagonal > diagonal {
                        self.triangles.insert([row, i, j]);
                        if self.triangles.contains(&[row, j, i]) {
                            let (first, second) = (quoted(first), quoted(pair[0]));
                            refuse!(
                                "{first} and {second} are listed in both orders, which only QMATRIX allows"
                            );
                        }
                    }
                    let weight = finite(number(pair[1])?)? * if i == j { diagonal } else { off_diagonal };
                    self.rows[row].terms.add_monomial(
                        &mut self.problem.graph,
                        weight,
                        &mut [(i, 1.0), (j, 1.0)],
                    );
                }
            }
            (Section::Name, _) => {
                refuse!("expected an MPS section such as ROWS, found {}", quoted(fields[0]))
            }
            _ => refuse!("the record {} has the wrong fields for its section", quoted(&fields.join(" "))),
        }
        Ok(())
    }

    fn add_row(&mut self, kind: &str, name: &'a str, section: Section) -> Outcome {
        let kind = match kind {
            "N" | "n" => {
                self.objective_name.get_or_insert(name);
                Kind::Free
            }
            _ if section == Section::UserCuts => Kind::Free,
            "L" | "l" => Kind::AtMost,
            "G" | "g" => Kind::AtLeast,
            "E" | "e" => Kind::Equal,
            _ => refuse!("expected the row type N, L, G or E, found {}", quoted(kind)),
        };
        if self.row_indices.insert(name, self.rows.len()).is_some() {
            refuse!("there is a second row {}", quoted(name));
        }
        self.rows.push(RowData {
            name,
            kind,
            terms: Terms::default(),
            rhs: 0.0,
            range: None,
            indicator: None,
        });
        Ok(())
    }

    fn marker(&mut self, before: &[&str], kind: &str) -> Outcome {
        match kind.to_ascii_uppercase().as_str() {
            "'INTORG'" => self.in_integers = true,
            "'INTEND'" => self.in_integers = false,
            "'SOSORG'" => {
                self.in_set = true;
                self.open_set(before.first().and_then(|kind| set_order(kind)).unwrap_or(1), before.last());
            }
            "'SOSEND'" => self.in_set = false,
            _ => refuse!("the marker {} is not supported", quoted(kind)),
        }
        Ok(())
    }

    fn entries(&mut self, name: &'a str, pairs: &[&str]) -> Outcome {
        let column = *self.column_indices.entry(name).or_insert(self.columns.len());
        if column == self.columns.len() {
            self.columns.push(ColumnData::default());
            let variable = Variable::continuous(name, Interval::NONNEGATIVE);
            self.problem.variables.push(Variable { integer: self.in_integers, ..variable });
            if let Some(set) = self.sets.last_mut().filter(|_| self.in_set) {
                set.members.push((column, 0.0));
            }
        }
        for pair in pairs.chunks(2) {
            let row = self.row(pair[0])?;
            let linear = &mut self.rows[row].terms.linear;
            if linear.last().is_some_and(|last| last.0 == column) {
                refuse!("the column {} has a second entry in the row {}", quoted(name), quoted(pair[0]));
            }
            linear.push((column, finite(number(pair[1])?)?));
        }
        Ok(())
    }

    /// Whether a record of this vector counts. One without a name always does.
    fn is_first_vector(&mut self, slot: usize, name: Option<&&'a str>) -> bool {
        name.is_none_or(|name| self.vectors[slot].get_or_insert(name) == name)
    }

    fn sides(&mut self, section: Section, fields: &[&'a str]) -> Outcome {
        let (vector, pairs) = fields.split_at(fields.len() % 2);
        let counts = self.is_first_vector(usize::from(section == Section::Ranges), vector.first());
        for pair in pairs.chunks(2) {
            let (row, value) = (self.row(pair[0])?, number(pair[1])?);
            match section {
                _ if !counts => {}
                Section::Rhs => self.rows[row].rhs = value,
                _ => self.rows[row].range = Some(build::bound(value)),
            }
        }
        Ok(())
    }

    fn bound(&mut self, kind: &str, fields: &[&'a str]) -> Outcome {
        let kind = kind.to_ascii_uppercase();
        let needs_value = matches!(kind.as_str(), "UP" | "LO" | "FX" | "UI" | "LI");
        let has_vector = match fields {
            [_, second] => {
                !needs_value && (self.column_indices.contains_key(second) || number(second).is_err())
            }
            _ => fields.len() == 3,
        };
        let (vector, fields) = fields.split_at(has_vector.into());
        let index = self.column(fields[0])?;
        let value = match fields.get(1) {
            Some(word) => build::bound(number(word)?),
            None if needs_value => refuse!("the {kind} bound has no value"),
            None => f64::INFINITY,
        };
        if !self.is_first_vector(2, vector.first()) {
            return Ok(());
        }
        let (variable, column) = (&mut self.problem.variables[index], &mut self.columns[index]);
        let (lower, upper) = match kind.as_str() {
            "UP" | "UI" | "SC" | "SI" => (None, Some(value)),
            "LO" | "LI" => (Some(value), None),
            "FX" => (Some(value), Some(value)),
            "FR" => (Some(f64::NEG_INFINITY), Some(f64::INFINITY)),
            "MI" => (Some(f64::NEG_INFINITY), None),
            "PL" => (None, Some(f64::INFINITY)),
            "BV" => (Some(0.0), Some(1.0)),
            _ => refuse!("the bound type {} is not supported", quoted(&kind)),
        };
        let old = variable.bounds;
        variable.bounds = Interval::new(lower.unwrap_or(old.lower), upper.unwrap_or(old.upper));
        variable.integer |= matches!(kind.as_str(), "UI" | "LI" | "BV" | "SI");
        column.semicontinuous |= matches!(kind.as_str(), "SC" | "SI");
        column.has_lower |= lower.is_some();
        column.has_bound = true;
        Ok(())
    }

    fn open_set(&mut self, order: usize, name: Option<&&str>) {
        let name = name.map_or_else(|| format!("sos{}", self.sets.len() + 1), |name| name.to_string());
        self.sets.push(Set { name, order, members: Vec::new() });
    }

    /// `S1 [SOS] [name] [priority]` opens a set, and `[set] column weight` or `column:weight` adds to it.
    fn set_record(&mut self, fields: &[&str]) -> Outcome {
        let is_member = match fields {
            [column, weight] | [_, column, weight] => {
                self.column_indices.contains_key(column) && number(weight).is_ok()
            }
            _ => false,
        };
        if let Some(order) = set_order(fields[0]).filter(|_| !is_member) {
            self.open_set(order, fields[1..].iter().find(|field| !field.eq_ignore_ascii_case("SOS")));
            return Ok(());
        }
        let (column, weight) = match *fields {
            [column, weight] | [_, column, weight] => (column, weight),
            [both] => both.rsplit_once(':').ok_or_else(|| Fault::new("a member of a set needs a weight"))?,
            _ => refuse!("expected a column and its weight"),
        };
        let member = (self.column(column)?, number(weight)?);
        let Some(set) = self.sets.last_mut() else { refuse!("a set must start with S1 or S2") };
        set.members.push(member);
        Ok(())
    }

    pub fn finish(self, watch: &Watch) -> Outcome<Problem> {
        let objective = self.objective_name.map(|_| self.objective()).transpose()?;
        let mut problem = self.problem;
        for (index, column) in self.columns.iter().enumerate() {
            let variable = &mut problem.variables[index];
            if variable.integer && !column.has_bound {
                variable.bounds.upper = 1.0;
            }
            if variable.bounds.upper < 0.0 && !column.has_lower {
                variable.bounds.lower = f64::NEG_INFINITY;
            }
            if column.semicontinuous {
                build::make_semicontinuous(&mut problem, index);
            }
        }
        for (index, mut data) in self.rows.into_iter().enumerate() {
            watch.steps(1 + data.terms.linear.len() + data.terms.nonlinear.len())?;
            if Some(index) == objective {
                data.terms.constant -= data.rhs;
                problem.objective = data.terms.into_function(&mut problem.graph);
            } else if let Some(sides) = sides(data.kind, build::bound(data.rhs), data.range)? {
                let function = data.terms.into_function(&mut problem.graph);
                let row = Row { name: data.name.into(), function, sides };
                match data.indicator {
                    Some((column, value)) => {
                        problem.logic.push(build::indicator(&problem, column, value, row)?)
                    }
                    None => problem.rows.push(row),
                }
            }
        }
        for set in self.sets {
            problem.logic.push(build::sos(set.name, set.order, set.members)?);
        }
        Ok(problem)
    }
}

fn set_order(word: &str) -> Option<usize> {
    ["S1", "S2"].iter().position(|kind| word.eq_ignore_ascii_case(kind)).map(|at| at + 1)
}

/// The values that a row allows, or none if it is free.
fn sides(kind: Kind, rhs: f64, range: Option<f64>) -> Outcome<Option<Interval>> {
    Ok(Some(match (kind, range) {
        (Kind::Free, _) => return Ok(None),
        (Kind::AtMost, None) => Interval::at_most(rhs),
        (Kind::AtLeast, None) => Interval::at_least(rhs),
        (Kind::Equal, None) => Interval::point(rhs),
        _ if !rhs.is_finite() => refuse!("a row with a range has an infinite right side"),
        (Kind::AtMost, Some(range)) => Interval::new(rhs - range.abs(), rhs),
        (Kind::AtLeast, Some(range)) => Interval::new(rhs, rhs + range.abs()),
        (Kind::Equal, Some(range)) => Interval::new(rhs + range.min(0.0), rhs + range.max(0.0)),
    }))
}
