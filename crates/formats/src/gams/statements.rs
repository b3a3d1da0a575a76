//! Declarations, equations, assignments and the solve statement.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;
use sleuth_model::{Function, Interval, Logic, Problem, Row, Sense, Variable};

use super::expression;
use super::lexer::{Lexer, Token};
use super::symbols::{Set, Symbol, Symbols};
use crate::build;
use crate::error::{Outcome, Place, quoted, refuse};
use crate::input::Watch;
use crate::text::finite;

/// Ranges such as `1*9` and variables over sets may come to this many items, and one more for each
/// byte of the file.
const FREE_ITEMS: usize = 1_000_000;
/// The most characters in a name or a label, as in GAMS.
const MAX_NAME: usize = 63;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Free,
    Positive,
    Negative,
    Binary,
    Integer,
    SemiContinuous,
    SemiInteger,
    Sos(usize),
}

const KINDS: [(&str, Kind); 10] = [
    ("free", Kind::Free),
    ("positive", Kind::Positive),
    ("nonnegative", Kind::Positive),
    ("negative", Kind::Negative),
    ("binary", Kind::Binary),
    ("integer", Kind::Integer),
    ("semicont", Kind::SemiContinuous),
    ("semiint", Kind::SemiInteger),
    ("sos1", Kind::Sos(1)),
    ("sos2", Kind::Sos(2)),
];

#[derive(Default)]
struct Model {
    equations: Vec<usize>,
    uses_priorities: bool,
}

struct Solve {
    model: usize,
    /// The model type is RMIP or its like, which drops all discrete restrictions.
    relaxed: bool,
}

struct Reader<'a> {
    lexer: Lexer<'a>,
    watch: &'a Watch<'a>,
    symbols: Symbols,
    problem: Problem,
    /// By their first variable: the name, the variables and the kind of each declaration with a kind.
    kinds: BTreeMap<usize, (&'a str, Range<usize>, Kind)>,
    /// Assigned bounds by variable. GAMS assigns after it has read all declarations.
    lower: FxHashMap<usize, f64>,
    upper: FxHashMap<usize, f64>,
    levels: BTreeMap<usize, f64>,
    priorities: BTreeMap<usize, f64>,
    equations: Vec<(&'a str, Option<Row>)>,
    models: Vec<Model>,
    solve: Option<Solve>,
    budget: usize,
}

pub(crate) fn read(text: &str, watch: &Watch) -> Outcome<Problem> {
    let mut reader = Reader {
        lexer: Lexer::new(text, watch),
        watch,
        symbols: Symbols::default(),
        problem: Problem::default(),
        kinds: BTreeMap::new(),
        lower: FxHashMap::default(),
        upper: FxHashMap::default(),
        levels: BTreeMap::new(),
        priorities: BTreeMap::new(),
        equations: Vec::new(),
        models: Vec::new(),
        solve: None,
        budget: FREE_ITEMS + text.len(),
    };
    reader.program().map_err(|fault| fault.at(Place::Line(reader.lexer.line)))?;
    Ok(reader.problem)
}

impl<'a> Reader<'a> {
    fn program(&mut self) -> Outcome {
        self.lexer.advance()?;
        if self.lexer.token == Token::EndOfFile {
            refuse!("the file is empty");
        }
        while self.lexer.token != Token::EndOfFile {
            if self.lexer.token != Token::Symbol(';') {
                self.statement()?;
            }
            if self.lexer.token != Token::EndOfFile {
                self.lexer.expect(';')?;
            }
        }
        let Some(solve) = self.solve.take() else {
            refuse!("the file is cut off: it has no Solve statement")
        };
        self.finish(&solve)
    }

    fn statement(&mut self) -> Outcome {
        let word = self.lexer.word()?;
        let keyword = word.to_ascii_lowercase();
        match (keyword.as_str(), self.symbols.get(word)) {
            ("option" | "options" | "display", None) => self.skip_statement(),
            _ if self.solve.is_some() => refuse!("only Display and Option may follow the Solve statement"),
            (_, Some(Symbol::Equation(index))) if self.lexer.token == Token::Defines => self.equation(index),
            (_, Some(symbol)) => self.assignment(symbol),
            ("set" | "sets", _) => self.list(Self::set),
            ("variable" | "variables", _) => self.list(|reader, name| reader.variable(name, None)),
            ("equation" | "equations", _) => self.list(Self::declare_equation),
            ("model" | "models", _) => self.list(Self::model),
            ("solve", _) => self.solve(),
            _ => match KINDS.iter().find(|entry| entry.0 == keyword) {
                Some(&(_, kind)) => {
                    if !self.lexer.spelling.trim_end_matches(['s', 'S']).eq_ignore_ascii_case("variable") {
                        return Err(self.lexer.expected("`Variables`"));
                    }
                    self.lexer.advance()?;
                    self.list(|reader, name| reader.variable(name, Some(kind)))
                }
                None if self.lexer.token == Token::EndOfFile => refuse!("the file is cut off"),
                None => refuse!("{} is neither declared nor a statement of scalar GAMS", quoted(word)),
            },
        }
    }

    fn skip_statement(&mut self) -> Outcome {
        while !matches!(self.lexer.token, Token::Symbol(';') | Token::EndOfFile) {
            self.lexer.advance()?;
        }
        Ok(())
    }

    /// Declarations, separated by commas or new lines.
    fn list(&mut self, item: impl Fn(&mut Self, &'a str) -> Outcome) -> Outcome {
        loop {
            let name = self.lexer.word()?;
            item(self, name)?;
            let next_line = self.lexer.starts_line && matches!(self.lexer.token, Token::Word(_));
            if !next_line && !self.lexer.accept(',')? {
                return Ok(());
            }
        }
    }

    /// Accounts for `count` items that are named after `name` and that the file does not spell out.
    fn spend(&mut self, count: usize, name: &str) -> Outcome {
        match self.budget.checked_sub(count) {
            _ if name.len() > MAX_NAME => refuse!("{} is longer than {MAX_NAME} characters", quoted(name)),
            Some(budget) => self.budget = budget,
            None => refuse!("the sets declare far more than a file of this size can hold"),
        }
        self.watch.steps(count)
    }

    /// `name / a, b, i1*i9 /`.
    fn set(&mut self, name: &'a str) -> Outcome {
        self.lexer.skip_description()?;
        self.lexer.expect('/')?;
        let mut set = Set::default();
        while !self.lexer.accept('/')? {
            let first = self.lexer.label()?;
            self.spend(1, first)?;
            set.add(first.into())?;
            if self.lexer.accept('*')? {
                let last = self.lexer.label()?;
                let stem = first.trim_end_matches(|c: char| c.is_ascii_digit());
                let ordinal = |label: &str| label.strip_prefix(stem)?.parse::<u32>().ok();
                let Some((from, to)) = ordinal(first).zip(ordinal(last)).filter(|ends| ends.0 <= ends.1)
                else {
                    refuse!("{} to {} is not a range of labels", quoted(first), quoted(last))
                };
                self.spend((to - from) as usize, last)?;
                let width = first.len() - stem.len();
                (from..=to).skip(1).try_for_each(|at| set.add(format!("{stem}{at:0width$}")))?;
            }
            self.lexer.accept(',')?;
        }
        if set.labels.is_empty() {
            refuse!("the set {} is empty", quoted(name));
        }
        self.symbols.sets.push(set);
        self.symbols.declare(name, Symbol::Set(self.symbols.sets.len() - 1))
    }

    fn variable(&mut self, name: &'a str, kind: Option<Kind>) -> Outcome {
        let mut domain = None;
        if self.lexer.accept('(')? {
            match self.symbols.get(self.lexer.word()?) {
                Some(Symbol::Set(set)) if self.lexer.accept(')')? => domain = Some(set),
                _ => refuse!("{} must be scalar, or range over one declared set", quoted(name)),
            }
        }
        self.lexer.skip_description()?;
        let size = |set: Option<usize>| set.map_or(1, |set| self.symbols.sets[set].labels.len());
        let indices = if let Some(Symbol::Variable { first, set }) = self.symbols.get(name) {
            first..first + size(set)
        } else {
            let (first, count) = (self.problem.variables.len(), size(domain));
            self.symbols.declare(name, Symbol::Variable { first, set: domain })?;
            if let Some(set) = domain {
                self.spend(count, name)?;
                let names = self.symbols.sets[set].labels.iter().map(|label| format!("{name}({label})"));
                self.problem.variables.extend(names.map(|name| Variable::continuous(name, Interval::ALL)));
            } else {
                self.problem.variables.push(Variable::continuous(name, Interval::ALL));
            }
            first..first + count
        };
        let Some(kind) = kind else { return Ok(()) };
        self.watch.steps(indices.len())?;
        for variable in &mut self.problem.variables[indices.clone()] {
            variable.integer = matches!(kind, Kind::Binary | Kind::Integer | Kind::SemiInteger);
            variable.bounds = match kind {
                Kind::Free => Interval::ALL,
                Kind::Negative => Interval::at_most(0.0),
                Kind::Binary => Interval::new(0.0, 1.0),
                Kind::SemiContinuous | Kind::SemiInteger => Interval::at_least(1.0),
                Kind::Positive | Kind::Integer | Kind::Sos(_) => Interval::NONNEGATIVE,
            };
        }
        self.kinds.insert(indices.start, (name, indices, kind));
        Ok(())
    }

    fn declare_equation(&mut self, name: &'a str) -> Outcome {
        if self.lexer.token == Token::Symbol('(') {
            refuse!("the equation {} is indexed: only scalar models are supported", quoted(name));
        }
        self.symbols.declare(name, Symbol::Equation(self.equations.len()))?;
        self.equations.push((name, None));
        self.lexer.skip_description()
    }

    fn equation(&mut self, index: usize) -> Outcome {
        let (lexer, graph) = (&mut self.lexer, &mut self.problem.graph);
        let (name, slot) = &mut self.equations[index];
        if slot.is_some() {
            refuse!("the equation {} is defined twice", quoted(name));
        }
        lexer.advance()?;
        let left = expression::read(lexer, &self.symbols, graph)?;
        let Token::Relation(relation @ (b'E' | b'L' | b'G' | b'N')) = lexer.token else {
            return Err(lexer.expected("an operator, `=E=`, `=L=`, `=G=` or `=N=`"));
        };
        lexer.advance()?;
        let right = expression::read(lexer, &self.symbols, graph)?;
        let (root, side) = match graph.as_constant(right) {
            Some(side) => (left, finite(side)?),
            None => (graph.sum([(left, 1.0), (right, -1.0)], 0.0), 0.0),
        };
        let sides = match relation {
            b'E' => Interval::point(side),
            b'L' => Interval::at_most(side),
            b'G' => Interval::at_least(side),
            _ => Interval::ALL,
        };
        *slot = Some(Row { name: name.to_string(), function: Function::split(graph, [], root), sides });
        Ok(())
    }

    /// `name.attribute = value`.
    fn assignment(&mut self, symbol: Symbol) -> Outcome {
        self.lexer.expect('.')?;
        let attribute = self.lexer.word()?.to_ascii_lowercase();
        let (first, set) = match (symbol, attribute.as_str()) {
            (Symbol::Model(model), "prioropt") => {
                self.models[model].uses_priorities = self.assigned_value()? != 0.0;
                return Ok(());
            }
            (Symbol::Model(_), _) | (_, "m" | "scale" | "stage") | (Symbol::Equation(_), "l") => {
                return self.skip_statement();
            }
            (Symbol::Variable { first, set }, "lo" | "up" | "fx" | "l" | "prior") => (first, set),
            _ => refuse!("assigning to the attribute {} is not supported", quoted(&attribute)),
        };
        let (selected, value) = (self.symbols.select(&mut self.lexer, first, set)?, self.assigned_value()?);
        self.watch.steps(selected.len())?;
        for index in selected {
            match attribute.as_str() {
                "lo" => drop(self.lower.insert(index, value)),
                "up" => drop(self.upper.insert(index, value)),
                "fx" => drop((self.lower.insert(index, value), self.upper.insert(index, value))),
                "prior" => drop(self.priorities.insert(index, value)),
                _ => drop(self.levels.insert(index, finite(value)?)),
            }
        }
        Ok(())
    }

    /// `= value`, where the value is a constant expression or an infinity.
    fn assigned_value(&mut self) -> Outcome<f64> {
        self.lexer.expect('=')?;
        if let Some(infinity) = self.lexer.infinity()? {
            return Ok(infinity);
        }
        let value = expression::read(&mut self.lexer, &self.symbols, &mut self.problem.graph)?;
        match self.problem.graph.as_constant(value) {
            Some(value) => finite(value),
            None => refuse!("the value must be a constant"),
        }
    }

    /// `name / all /`, or a list of equations.
    fn model(&mut self, name: &'a str) -> Outcome {
        self.lexer.skip_description()?;
        self.lexer.expect('/')?;
        let mut model = Model::default();
        while !self.lexer.accept('/')? {
            let word = self.lexer.word()?;
            match self.symbols.get(word) {
                Some(Symbol::Equation(index)) => model.equations.push(index),
                _ if word.eq_ignore_ascii_case("all") => {
                    self.spend(self.equations.len(), word)?;
                    model.equations.extend(0..self.equations.len());
                }
                _ => refuse!("{} is not a declared equation", quoted(word)),
            }
            self.lexer.accept(',')?;
        }
        model.equations.sort_unstable();
        model.equations.dedup();
        self.models.push(model);
        self.symbols.declare(name, Symbol::Model(self.models.len() - 1))
    }

    /// `Solve model using type minimizing variable`, with the two clauses in either order.
    fn solve(&mut self) -> Outcome {
        let name = self.lexer.word()?;
        let Some(Symbol::Model(model)) = self.symbols.get(name) else {
            refuse!("{} is not a declared model", quoted(name))
        };
        let (mut kind, mut has_objective) = (String::new(), false);
        while let Token::Word(_) = self.lexer.token {
            let (clause, word) = (self.lexer.word()?, self.lexer.word()?);
            self.problem.sense = match clause.to_ascii_lowercase().as_str() {
                "using" | "use" | "us" => {
                    kind = word.to_ascii_lowercase();
                    continue;
                }
                "minimizing" | "min" => Sense::Minimize,
                "maximizing" | "max" => Sense::Maximize,
                _ => refuse!("expected `using`, `minimizing` or `maximizing`, found {}", quoted(clause)),
            };
            let Some(Symbol::Variable { first, set: None }) = self.symbols.get(word) else {
                refuse!("the objective {} is not a declared scalar variable", quoted(word))
            };
            (self.problem.objective, has_objective) = (Function::linear([(first, 1.0)]), true);
        }
        let relaxed = match kind.as_str() {
            "" => return Err(self.lexer.expected("`using` and a model type")),
            _ if !has_objective && kind != "cns" => {
                return Err(self.lexer.expected("`minimizing` or `maximizing`"));
            }
            "lp" | "mip" | "qcp" | "miqcp" | "nlp" | "dnlp" | "minlp" | "cns" => false,
            "rmip" | "rmiqcp" | "rminlp" => true,
            _ => refuse!("the model type {} is not supported", quoted(&kind)),
        };
        self.solve = Some(Solve { model, relaxed });
        Ok(())
    }

    fn finish(&mut self, solve: &Solve) -> Outcome {
        let (problem, model) = (&mut self.problem, &self.models[solve.model]);
        for &index in &model.equations {
            let (name, row) = &mut self.equations[index];
            let Some(row) = row.take() else { refuse!("the equation {} has no definition", quoted(name)) };
            problem.rows.push(row);
        }
        self.lower.iter().for_each(|(&index, &value)| problem.variables[index].bounds.lower = value);
        self.upper.iter().for_each(|(&index, &value)| problem.variables[index].bounds.upper = value);
        for (name, indices, kind) in std::mem::take(&mut self.kinds).into_values() {
            match kind {
                Kind::SemiContinuous | Kind::SemiInteger => {
                    indices.for_each(|index| build::make_semicontinuous(problem, index));
                }
                Kind::Sos(order) => {
                    problem.logic.push(Logic::Sos { name: name.into(), order, members: indices.collect() })
                }
                _ => {}
            }
        }
        if solve.relaxed {
            problem.logic.clear();
            problem.variables.iter_mut().for_each(|variable| variable.integer = false);
        }
        // GAMS branches on small values first, one being the default, and infinity relaxes a variable.
        let mut values: Vec<f64> = self.priorities.values().copied().collect();
        values.sort_by(f64::total_cmp);
        let rank = |value: f64| values.partition_point(|&other| other < value) as i32;
        for (&index, &value) in &self.priorities {
            problem.variables[index].integer &= value != f64::INFINITY;
            if model.uses_priorities {
                problem.variables[index].priority = rank(1.0) - rank(value) - i32::from(value > 1.0);
            }
        }
        problem.start = std::mem::take(&mut self.levels).into_iter().collect();
        Ok(())
    }
}
