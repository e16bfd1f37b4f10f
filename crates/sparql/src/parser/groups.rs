//! Group graph patterns: what stands between the braces of a WHERE clause.

use edgelore_model::{Reading, Term};

use super::triples::{Block, Place};
use super::{Parser, Result};
use crate::algebra::{Expression, Pattern, Variable};

pub(super) fn joined(mut parts: Vec<Pattern>) -> Pattern {
    match parts.len() {
        0 => Pattern::Bgp(Vec::new()),
        1 => parts.remove(0),
        _ => Pattern::Join(parts),
    }
}

pub(super) fn all_of(mut conditions: Vec<Expression>) -> Option<Expression> {
    if conditions.len() > 1 { Some(Expression::And(conditions)) } else { conditions.pop() }
}

pub(super) fn filtered(inner: Pattern, condition: Option<Expression>) -> Pattern {
    match condition {
        Some(condition) => Pattern::Filter { inner: Box::new(inner), condition },
        None => inner,
    }
}

impl Parser<'_> {
    pub(super) fn group(&mut self) -> Result<Pattern> {
        self.group_and_filter().map(|(inner, condition)| filtered(inner, condition))
    }

    /// A group with its own filters apart, as OPTIONAL needs them.
    fn group_and_filter(&mut self) -> Result<(Pattern, Option<Expression>)> {
        self.scan.expect("{")?;
        let (aggregates, block) = (self.aggregates.take(), self.block);
        let group = self.nested(|parser| {
            let group =
                if parser.scan.eat_keyword("SELECT") { (parser.subquery()?, None) } else { parser.elements()? };
            parser.grow().map(|()| group)
        })?;
        (self.aggregates, self.block) = (aggregates, block);
        self.scan.expect("}").map(|()| group)
    }

    fn elements(&mut self) -> Result<(Pattern, Option<Expression>)> {
        let (mut parts, mut filters, mut block) = (Vec::new(), Vec::new(), Block::new(Place::Where));
        let mut may_start_triple = true;
        self.block = self.next_number();
        while !self.scan.sees("}") {
            let word = self.scan.word().to_ascii_uppercase();
            if self.scan.eat_keyword("FILTER") {
                filters.push(self.measured(Self::constraint)?);
            } else if self.scan.sees("{") || !matches!(word.as_str(), "" | "TRUE" | "FALSE") {
                parts.extend(self.with_calls(block.take_patterns()));
                self.element(&word, &mut parts)?;
                self.block = self.next_number();
            } else if may_start_triple && !self.scan.is_done() {
                self.subject_with_properties(&mut block)?;
                may_start_triple = self.scan.eat(".");
                continue;
            } else {
                return Err(self.scan.expected("'.' or '}'"));
            }
            self.scan.eat(".");
            may_start_triple = true;
        }
        parts.extend(self.with_calls(block.take_patterns()));
        Ok((joined(parts), all_of(filters)))
    }

    /// Reads what starts with `word`, or with a brace, and combines it with the `parts` before it.
    fn element(&mut self, word: &str, parts: &mut Vec<Pattern>) -> Result<()> {
        let before = self.scan.clone();
        self.scan.advance(word.len());
        let mut so_far = || Box::new(joined(std::mem::take(parts)));
        let part = match word {
            "" => self.union()?,
            "GRAPH" => Pattern::Graph { name: self.resource()?, inner: Box::new(self.group()?) },
            "VALUES" => self.values()?,
            "SERVICE" => {
                let silent = self.scan.eat_keyword("SILENT");
                let (name, at, inner) = (self.variable_or(Self::iri)?, self.scan.position(), self.group()?);
                self.service(name, at, inner, silent)?
            }
            "OPTIONAL" => {
                let (right, condition) = self.group_and_filter()?;
                Pattern::LeftJoin { left: so_far(), right: Box::new(right), condition }
            }
            "MINUS" => Pattern::Minus { left: so_far(), right: Box::new(self.group()?) },
            "BIND" => self.bind(so_far())?,
            "UNNEST" => return Err(before.error("UNNEST is not supported").with_hint("use VALUES or UNION")),
            "SELECT" => {
                return Err(before.error("a subquery needs braces of its own").with_hint("write { SELECT ... }"));
            }
            _ => return Err(before.expected("a triple pattern, '}' or a keyword such as OPTIONAL or FILTER")),
        };
        let wraps = parts.is_empty();
        parts.push(part);
        if wraps { self.grow() } else { Ok(()) }
    }

    fn union(&mut self) -> Result<Pattern> {
        let mut branches = vec![self.group()?];
        while self.scan.eat_keyword("UNION") {
            branches.push(self.group()?);
        }
        Ok(if branches.len() == 1 { branches.remove(0) } else { Pattern::Union(branches) })
    }

    fn bind(&mut self, inner: Box<Pattern>) -> Result<Pattern> {
        self.scan.expect("(")?;
        let start = self.scan.clone();
        if self.scan.sees("<<") && !self.scan.sees("<<(") && self.reading != Reading::Rdf12 {
            let triple = Box::new(self.triple_value()?);
            if self.scan.word().eq_ignore_ascii_case("AS") {
                let variable = self.alias(&inner.in_scope_variables())?;
                return Ok(Pattern::BindTriple { inner, variable, triple });
            }
            self.scan = start;
        }
        let expression = self.expression()?;
        Ok(Pattern::Extend { variable: self.alias(&inner.in_scope_variables())?, inner, expression })
    }

    /// `AS ?variable )`, where the variable must not be `taken`.
    pub(super) fn alias(&mut self, taken: &[Variable]) -> Result<Variable> {
        self.scan.expect_keyword("AS")?;
        let at = self.scan.position();
        let variable = self.variable()?;
        if taken.contains(&variable) {
            return Err(self.already_bound(at, &variable));
        }
        self.scan.expect(")").map(|()| variable)
    }

    pub(super) fn already_bound(&self, at: usize, variable: &Variable) -> edgelore_model::SyntaxError {
        self.scan
            .error_at(at, format!("?{} already has a value here", variable.name()))
            .with_hint("choose another name")
    }

    /// What follows `VALUES`.
    pub(super) fn values(&mut self) -> Result<Pattern> {
        let (is_table, mut variables, mut rows) = (self.scan.eat("("), Vec::new(), Vec::new());
        while if is_table { !self.scan.eat(")") } else { variables.is_empty() } {
            let (at, variable) = (self.scan.position(), self.variable()?);
            if variables.contains(&variable) {
                return Err(self.already_bound(at, &variable));
            }
            variables.push(variable);
        }
        self.scan.expect("{")?;
        while !self.scan.eat("}") {
            if is_table {
                self.scan.expect("(")?;
            }
            rows.push(variables.iter().map(|_| self.cell()).collect::<Result<_>>()?);
            if is_table && !self.scan.eat(")") {
                return Err(self.scan.expected("')'").with_hint("each row has as many values as there are variables"));
            }
        }
        Ok(Pattern::Values { variables, rows })
    }

    fn cell(&mut self) -> Result<Option<Term>> {
        if self.scan.eat_keyword("UNDEF") { Ok(None) } else { self.constant().map(Some) }
    }
}
