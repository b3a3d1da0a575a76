//! Reading LP and PIP files.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use sleuth_model::{Interval, Problem, Row, Sense, Variable};

use super::Dialect;
use super::lexer::{Comparison, Lexer, Section, Token};
use crate::build::{self, Terms};
use crate::error::{Fault, Outcome, Place, quoted, refuse};
use crate::input::Watch;
use crate::text::finite;

struct Reader<'a> {
    lexer: Lexer<'a>,
    dialect: Dialect,
    watch: &'a Watch<'a>,
    problem: Problem,
    indices: FxHashMap<&'a str, usize>,
    /// What must wait for the final bounds, since sections may come in any order.
    binaries: Vec<usize>,
    semicontinuous: BTreeSet<usize>,
    indicators: Vec<Indicator>,
    factors: Vec<(usize, f64)>,
}

struct Indicator {
    variable: usize,
    value: f64,
    row: Row,
    line: usize,
}

pub(crate) fn read(text: &str, dialect: Dialect, watch: &Watch) -> Outcome<Problem> {
    let mut reader = Reader {
        lexer: Lexer::new(text),
        dialect,
        watch,
        problem: Problem::default(),
        indices: FxHashMap::default(),
        binaries: Vec::new(),
        semicontinuous: BTreeSet::new(),
        indicators: Vec::new(),
        factors: Vec::new(),
    };
    reader.sections().map_err(|fault| fault.at(Place::Line(reader.lexer.line)))?;
    let mut problem = reader.problem;
    for index in reader.binaries {
        let bounds = &mut problem.variables[index].bounds;
        *bounds = Interval::new(bounds.lower.max(0.0), bounds.upper.min(1.0));
    }
    reader.semicontinuous.into_iter().for_each(|index| build::make_semicontinuous(&mut problem, index));
    for Indicator { variable, value, row, line } in reader.indicators {
        let logic = build::indicator(&problem, variable, value, row).map_err(|f| f.at(Place::Line(line)))?;
        problem.logic.push(logic);
    }
    Ok(problem)
}

impl<'a> Reader<'a> {
    fn advance(&mut self) -> Outcome {
        self.watch.steps(1 + self.lexer.spelling.len() / 64)?;
        self.lexer.advance()
    }

    fn accept(&mut self, token: Token) -> Outcome<bool> {
        let found = self.lexer.token == token;
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expected(&self, wanted: &str) -> Fault {
        Fault::new(match self.lexer.token {
            Token::EndOfFile => format!("the file is cut off: expected {wanted}"),
            _ => format!("expected {wanted}, found {}", quoted(self.lexer.spelling)),
        })
    }

    fn sections(&mut self) -> Outcome {
        self.advance()?;
        self.problem.sense = match self.lexer.token {
            Token::Section(Section::Minimize) => Sense::Minimize,
            Token::Section(Section::Maximize) => Sense::Maximize,
            Token::EndOfFile => refuse!("the file is empty"),
            _ => return Err(self.expected("`Minimize` or `Maximize`, as in the LP format of CPLEX")),
        };
        self.advance()?;
        self.label()?;
        // This may be an objective of one variable, which shows only once the rows are read.
        let in_place_of_objective = Some(self.lexer).filter(|at| matches!(at.token, Token::Section(_)));
        self.problem.objective = self.expression()?.into_function(&mut self.problem.graph);
        loop {
            let Token::Section(section) = self.lexer.token else {
                return Err(self.expected("a section such as `Subject To`, or `End`"));
            };
            if section != Section::End {
                self.check_keyword(self.lexer)?;
            }
            match section {
                Section::Minimize | Section::Maximize => refuse!("there is a second objective"),
                Section::Unsupported => {
                    refuse!("the section {} is not supported", quoted(self.lexer.spelling))
                }
                _ => self.advance()?,
            }
            if section == Section::End && self.lexer.token == Token::EndOfFile {
                return in_place_of_objective.map_or(Ok(()), |keyword| self.check_keyword(keyword));
            }
            let (rows, indicators) = (self.problem.rows.len(), self.indicators.len());
            while section == Section::End || !matches!(self.lexer.token, Token::Section(_) | Token::EndOfFile)
            {
                self.entry(section)?;
            }
            if section == Section::UserCuts {
                self.problem.rows.truncate(rows);
                self.indicators.truncate(indicators);
            }
        }
    }

    fn check_keyword(&self, keyword: Lexer) -> Outcome {
        if self.indices.contains_key(keyword.spelling) {
            let word = quoted(keyword.spelling);
            let cause = format!("{word} could be a keyword or a variable: rename the variable");
            return Err(Fault::new(cause).at(Place::Line(keyword.line)));
        }
        Ok(())
    }

    /// A variable in a list. A new name that stands out from an indented list is a misspelt heading,
    /// and what follows it must not join the list.
    fn listed_variable(&mut self) -> Outcome<usize> {
        let (stands_out, known) =
            (self.lexer.starts_line && !self.lexer.indented, self.problem.variables.len());
        let (word, line) = (self.lexer.spelling, self.lexer.line);
        let index = self.variable()?;
        let heads_list =
            self.lexer.starts_line && self.lexer.indented && matches!(self.lexer.token, Token::Name(_));
        if index == known && stands_out && heads_list {
            let cause = format!("{} is neither a section nor a variable of the model", quoted(word));
            return Err(Fault::new(cause).at(Place::Line(line)));
        }
        Ok(index)
    }

    fn entry(&mut self, section: Section) -> Outcome {
        match section {
            Section::Rows | Section::UserCuts => self.row()?,
            Section::Bounds => self.bound()?,
            Section::Sos => self.sos()?,
            Section::SemiContinuous => {
                let index = self.listed_variable()?;
                self.semicontinuous.insert(index);
            }
            Section::Generals | Section::Binaries => {
                let index = self.listed_variable()?;
                self.problem.variables[index].integer = true;
                self.binaries.extend((section == Section::Binaries).then_some(index));
            }
            _ => return Err(self.expected("nothing after `End`")),
        }
        Ok(())
    }

    fn label(&mut self) -> Outcome<Option<&'a str>> {
        let Token::Label(label) = self.lexer.token else { return Ok(None) };
        self.advance().map(|()| Some(label))
    }

    fn index(&mut self, name: &'a str) -> usize {
        *self.indices.entry(name).or_insert_with(|| {
            self.problem.variables.push(Variable::continuous(name, Interval::NONNEGATIVE));
            self.problem.variables.len() - 1
        })
    }

    fn variable(&mut self) -> Outcome<usize> {
        let Token::Name(name) = self.lexer.token else { return Err(self.expected("a variable")) };
        self.advance().map(|()| self.index(name))
    }

    /// The product of a run of signs, if there is one.
    fn sign(&mut self) -> Outcome<Option<f64>> {
        let mut product = None;
        while let Token::Sign(sign) = self.lexer.token {
            product = Some(product.unwrap_or(1.0) * sign);
            self.advance()?;
        }
        Ok(product)
    }

    fn number(&mut self) -> Outcome<f64> {
        let sign = self.sign()?.unwrap_or(1.0);
        let Token::Number(value) = self.lexer.token else { return Err(self.expected("a number")) };
        self.advance().map(|()| sign * value)
    }

    fn comparison(&mut self) -> Outcome<Comparison> {
        let Token::Compare(comparison) = self.lexer.token else {
            return Err(self.expected("`+`, `-`, `<=`, `>=` or `=`"));
        };
        self.advance().map(|()| comparison)
    }

    /// A sum of monomials, perhaps empty. Some may stand in brackets with a divisor.
    fn expression(&mut self) -> Outcome<Terms> {
        let (mut terms, mut first) = (Terms::default(), true);
        while let Some(sign) = self.next_term(std::mem::take(&mut first))? {
            if !self.accept(Token::Symbol(b'['))? {
                self.monomial(&mut terms, sign, self.dialect == Dialect::Pip)?;
                continue;
            }
            let (mut inner, mut first) = (Terms::default(), true);
            while let Some(sign) = self.next_term(std::mem::take(&mut first))? {
                self.monomial(&mut inner, sign, true)?;
            }
            if !self.accept(Token::Symbol(b']'))? {
                return Err(self.expected("`+`, `-` or `]`"));
            }
            let scale = finite(sign / if self.accept(Token::Symbol(b'/'))? { self.number()? } else { 1.0 })?;
            terms.linear.extend(inner.linear.iter().map(|term| (term.0, term.1 * scale)));
            terms.nonlinear.extend(inner.nonlinear.iter().map(|term| (term.0, term.1 * scale)));
            terms.constant += inner.constant * scale;
        }
        Ok(terms)
    }

    /// The sign of the next term, if there is a term. Only the first may go without.
    fn next_term(&mut self, first: bool) -> Outcome<Option<f64>> {
        let unsigned =
            first && matches!(self.lexer.token, Token::Name(_) | Token::Number(_) | Token::Symbol(b'['));
        if unsigned { Ok(Some(1.0)) } else { self.sign() }
    }

    fn monomial(&mut self, terms: &mut Terms, mut weight: f64, side_by_side: bool) -> Outcome {
        self.factors.clear();
        let mut more = true;
        if let Token::Number(value) = self.lexer.token {
            weight *= finite(value)?;
            self.advance()?;
            more = self.accept(Token::Symbol(b'*'))? || matches!(self.lexer.token, Token::Name(_));
        }
        while more {
            let variable = self.variable()?;
            let exponent = if self.accept(Token::Symbol(b'^'))? { finite(self.number()?)? } else { 1.0 };
            self.factors.push((variable, exponent));
            more = self.accept(Token::Symbol(b'*'))?
                || side_by_side && matches!(self.lexer.token, Token::Name(_));
        }
        terms.add_monomial(&mut self.problem.graph, weight, &mut self.factors);
        Ok(())
    }

    fn row(&mut self) -> Outcome {
        let (line, count) = (self.lexer.line, self.problem.rows.len() + self.indicators.len());
        let name = self.label()?.map_or_else(|| format!("c{count}"), String::from);
        let (mut terms, mut sides) = self.relation()?;
        let mut indicator = None;
        if self.accept(Token::Arrow)? {
            match terms.linear[..] {
                [(variable, 1.0)]
                    if sides.is_point() && terms.nonlinear.is_empty() && terms.constant == 0.0 =>
                {
                    indicator = Some((variable, sides.lower));
                }
                _ => refuse!("the condition of an indicator row must read `variable = 0` or `variable = 1`"),
            }
            (terms, sides) = self.relation()?;
        }
        if !self.lexer.starts_line && !matches!(self.lexer.token, Token::Label(_) | Token::EndOfFile) {
            return Err(self.expected("a new line after the right side, which must be one number"));
        }
        let row = Row { name, function: terms.into_function(&mut self.problem.graph), sides };
        match indicator {
            Some((variable, value)) => self.indicators.push(Indicator { variable, value, row, line }),
            None => self.problem.rows.push(row),
        }
        Ok(())
    }

    /// `terms <= number`, or `number <= terms <= number`.
    fn relation(&mut self) -> Outcome<(Terms, Interval)> {
        let mut sides = Interval::ALL;
        let mut outer = None;
        if self.is_range()? {
            let (value, comparison) = (self.number()?, self.comparison()?);
            restrict(&mut sides, mirrored(comparison), value);
            outer = Some(comparison);
        }
        let (terms, comparison) = (self.expression()?, self.comparison()?);
        if outer.is_some_and(|outer| outer != comparison || outer == Comparison::Equal) {
            refuse!("a ranged row needs `<=` twice or `>=` twice");
        }
        restrict(&mut sides, comparison, self.number()?);
        Ok((terms, sides))
    }

    /// Whether a number, a comparison, and then more than a number follow.
    fn is_range(&self) -> Outcome<bool> {
        let mut ahead = self.lexer;
        let skip_number = |ahead: &mut Lexer| -> Outcome<bool> {
            while let Token::Sign(_) = ahead.token {
                ahead.advance()?;
            }
            Ok(matches!(ahead.token, Token::Number(_)) && ahead.advance().is_ok())
        };
        if !skip_number(&mut ahead)? || !matches!(ahead.token, Token::Compare(_)) {
            return Ok(false);
        }
        ahead.advance()?;
        Ok(!(skip_number(&mut ahead)? && ahead.starts_line))
    }

    fn bound(&mut self) -> Outcome {
        let named_first = matches!(self.lexer.token, Token::Name(_));
        let before = if named_first { None } else { Some((self.number()?, self.comparison()?)) };
        let index = self.variable()?;
        let mut bounds = self.problem.variables[index].bounds;
        if let Some((value, comparison)) = before {
            restrict(&mut bounds, mirrored(comparison), value);
        }
        match self.lexer.token {
            Token::Name(word) if named_first && word.eq_ignore_ascii_case("free") => {
                bounds = Interval::ALL;
                self.advance()?;
            }
            Token::Compare(comparison) => {
                self.advance()?;
                restrict(&mut bounds, comparison, self.number()?);
            }
            _ if named_first => return Err(self.expected("`<=`, `>=`, `=` or `free`")),
            _ => {}
        }
        self.problem.variables[index].bounds = bounds;
        Ok(())
    }

    /// `name: S1:: x:1 y:2`, where the name may be missing.
    fn sos(&mut self) -> Outcome {
        let first = self.label()?;
        let (name, kind) = match self.label()? {
            None => (format!("sos{}", self.problem.logic.len() + 1), first),
            kind => (first.unwrap_or_default().into(), kind),
        };
        let order = match kind {
            Some("S1" | "s1") if self.accept(Token::Symbol(b':'))? => 1,
            Some("S2" | "s2") if self.accept(Token::Symbol(b':'))? => 2,
            _ => refuse!("a special ordered set must start with `S1::` or `S2::`"),
        };
        let mut members = Vec::new();
        while let Token::Label(member) = self.lexer.token {
            let mut ahead = self.lexer;
            if ahead.advance().is_ok() && !matches!(ahead.token, Token::Number(_) | Token::Sign(_)) {
                break;
            }
            self.advance()?;
            members.push((self.index(member), self.number()?));
        }
        self.problem.logic.push(build::sos(name, order, members)?);
        Ok(())
    }
}

fn mirrored(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::AtMost => Comparison::AtLeast,
        Comparison::AtLeast => Comparison::AtMost,
        Comparison::Equal => Comparison::Equal,
    }
}

fn restrict(interval: &mut Interval, comparison: Comparison, value: f64) {
    if comparison != Comparison::AtMost {
        interval.lower = build::bound(value);
    }
    if comparison != Comparison::AtLeast {
        interval.upper = build::bound(value);
    }
}
