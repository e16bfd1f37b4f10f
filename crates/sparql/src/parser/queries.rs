//! The four query forms and their solution modifiers.

use edgelore_model::Iri;

use super::groups::{all_of, filtered, joined};
use super::triples::Place;
use super::updates::pattern_of;
use super::{Parser, Result};
use crate::algebra::{
    Aggregate, AggregateFunction, Dataset, Expression, OrderKey, Pattern, Query, QueryForm, TermPattern, Variable,
};

/// The words that start a query; the last two are Stardog's.
pub const FORMS: [&str; 6] = ["SELECT", "ASK", "CONSTRUCT", "DESCRIBE", "PATHS", "VALIDATE"];

/// The SELECT clause.
struct Selection {
    at: usize,
    duplicates: Option<fn(Box<Pattern>) -> Pattern>,
    /// Empty for `*`.
    columns: Vec<Column>,
}

struct Column {
    at: usize,
    variable: Variable,
    expression: Option<Expression>,
}

fn extended(inner: Pattern, variable: Variable, expression: Expression) -> Pattern {
    Pattern::Extend { inner: Box::new(inner), variable, expression }
}

impl Parser<'_> {
    pub(super) fn query(&mut self) -> Result<Query> {
        let (before, word) = (self.scan.clone(), self.scan.word().to_ascii_uppercase());
        self.scan.advance(word.len());
        self.aggregates = Some(Vec::new());
        let (mut selection, mut has_where) = (None, true);
        let mut form = match word.as_str() {
            "SELECT" => {
                selection = Some(self.selection()?);
                QueryForm::Select
            }
            "ASK" => QueryForm::Ask,
            "CONSTRUCT" => {
                has_where = self.scan.sees("{");
                QueryForm::Construct(if has_where {
                    self.quads(Place::Template, !self.options.conformant)?
                } else {
                    Vec::new()
                })
            }
            "DESCRIBE" => QueryForm::Describe(self.described()?),
            "PATHS" if !self.options.conformant => return self.path_query(),
            "PATHS" | "VALIDATE" => {
                let hint = "the query forms are SELECT, ASK, CONSTRUCT, DESCRIBE and PATHS";
                return Err(before.error(format!("{word} queries are not supported")).with_hint(hint));
            }
            _ => return Err(before.expected("SELECT, ASK, CONSTRUCT or DESCRIBE")),
        };
        let dataset = self.dataset("FROM")?;
        let pattern = match &mut form {
            QueryForm::Construct(template) if !has_where => {
                self.scan.expect_keyword("WHERE")?;
                *template = self.quads(Place::Template, !self.options.conformant)?;
                pattern_of(template)
            }
            QueryForm::Describe(_) if !self.scan.sees("{") && !self.scan.word().eq_ignore_ascii_case("WHERE") => {
                joined(Vec::new())
            }
            _ => self.where_clause()?,
        };
        let pattern = self.modifiers(pattern, selection)?;
        if form == QueryForm::Describe(Vec::new()) {
            form = QueryForm::Describe(pattern.in_scope_variables().into_iter().map(TermPattern::Variable).collect());
        }
        Ok(Query { prologue: self.prologue(), dataset, form, pattern })
    }

    /// What follows `SELECT` within a group.
    pub(super) fn subquery(&mut self) -> Result<Pattern> {
        self.aggregates = Some(Vec::new());
        let (selection, pattern) = (self.selection()?, self.where_clause()?);
        self.modifiers(pattern, Some(selection))
    }

    fn where_clause(&mut self) -> Result<Pattern> {
        self.scan.eat_keyword("WHERE");
        self.group()
    }

    /// The clauses that start with `keyword`, which is `FROM` or `USING`.
    pub(super) fn dataset(&mut self, keyword: &str) -> Result<Option<Dataset>> {
        let mut dataset = None::<Dataset>;
        while self.scan.eat_keyword(keyword) {
            let Dataset { default, named } = dataset.get_or_insert_default();
            let graphs: &mut Vec<Iri> = if self.scan.eat_keyword("NAMED") { named } else { default };
            graphs.push(self.iri()?);
        }
        Ok(dataset)
    }

    /// Empty for `*`.
    fn described(&mut self) -> Result<Vec<TermPattern>> {
        if self.scan.eat("*") {
            return Ok(Vec::new());
        }
        let mut resources = vec![self.resource()?];
        while matches!(self.scan.peek(0), b'?' | b'$' | b'<') || self.scan.clone().prefixed_name().is_some() {
            resources.push(self.resource()?);
        }
        Ok(resources)
    }

    fn selection(&mut self) -> Result<Selection> {
        let choices: [(_, fn(_) -> _); 2] = [("DISTINCT", Pattern::Distinct), ("REDUCED", Pattern::Reduced)];
        let duplicates = choices.into_iter().find(|(keyword, _)| self.scan.eat_keyword(keyword)).map(|(_, wrap)| wrap);
        let mut selection = Selection { at: self.scan.position(), duplicates, columns: Vec::new() };
        if self.scan.eat("*") {
            return Ok(selection);
        }
        loop {
            let at = self.scan.position();
            let (expression, variable) = if self.scan.eat("(") {
                let taken: Vec<_> = selection.columns.iter().map(|column| column.variable.clone()).collect();
                (Some(self.nested(Self::expression)?), self.alias(&taken)?)
            } else if let Some(variable) = self.maybe_variable() {
                (None, variable)
            } else if selection.columns.is_empty() || self.scan.sees(",") {
                let hint = "write SELECT *, or columns without commas, as in SELECT ?a (COUNT(*) AS ?n)";
                return Err(self.scan.expected("a variable or '('").with_hint(hint));
            } else {
                return Ok(selection);
            };
            if selection.columns.iter().all(|column| column.variable != variable) {
                selection.columns.push(Column { at, variable, expression });
            }
        }
    }

    /// Whether another key or condition of a GROUP BY, HAVING or ORDER BY follows.
    fn sees_condition(&self) -> bool {
        let ends = ["HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES"]
            .iter()
            .any(|word| self.scan.word().eq_ignore_ascii_case(word));
        !ends && !matches!(self.scan.peek(0), 0 | b'}')
    }

    /// The items after `keywords`, of which there is at least one if those come next.
    fn clause<T>(&mut self, keywords: &[&str], mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        if self.scan.eat_keyword(keywords[0]) {
            keywords[1..].iter().try_for_each(|keyword| self.scan.expect_keyword(keyword))?;
            while items.is_empty() || self.sees_condition() {
                items.push(self.measured(&mut item)?);
            }
        }
        Ok(items)
    }

    fn group_key(&mut self, taken: &[Variable]) -> Result<(Variable, Option<Expression>)> {
        if let Some(variable) = self.maybe_variable() {
            return Ok((variable, None));
        }
        let is_bracketed = self.scan.eat("(");
        let expression = if is_bracketed { self.nested(Self::expression)? } else { self.constraint()? };
        match expression {
            _ if is_bracketed && !self.scan.eat(")") => Ok((self.alias(taken)?, Some(expression))),
            Expression::Variable(variable) => Ok((variable, None)),
            _ => Ok((self.hidden_variable(), Some(expression))),
        }
    }

    /// `ORDER BY`, if it comes next.
    pub(super) fn order(&mut self) -> Result<Vec<OrderKey>> {
        self.clause(&["ORDER", "BY"], Self::order_key)
    }

    fn order_key(&mut self) -> Result<OrderKey> {
        let descending = self.scan.eat_keyword("DESC");
        if (descending || self.scan.eat_keyword("ASC")) && !self.scan.sees("(") {
            return Err(self.scan.expected("'('").with_hint("write it as in ORDER BY DESC(?x)"));
        }
        let expression =
            self.maybe_variable().map_or_else(|| self.constraint(), |variable| Ok(Expression::Variable(variable)))?;
        Ok(OrderKey { expression, descending })
    }

    pub(super) fn count(&mut self, keyword: &str) -> Result<Option<u64>> {
        if !self.scan.eat_keyword(keyword) {
            return Ok(None);
        }
        let before = self.scan.clone();
        match self.scan.number() {
            Some((digits, _)) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                Ok(Some(digits.parse().unwrap_or(u64::MAX)))
            }
            _ => Err(before.expected("a whole number")),
        }
    }

    /// Reads all that follows a WHERE clause, and applies it to that clause's `pattern`.
    fn modifiers(&mut self, mut pattern: Pattern, selection: Option<Selection>) -> Result<Pattern> {
        let (inner, held) = (pattern.in_scope_variables(), self.aggregates.take());
        let keys = self.clause(&["GROUP", "BY"], |parser| parser.group_key(&inner))?;
        self.aggregates = held;
        let mut having = all_of(self.clause(&["HAVING"], Self::constraint)?);
        let order = self.order()?;
        let (limit, offset) = (self.count("LIMIT")?, self.count("OFFSET")?);
        let limit = if limit.is_none() { self.count("LIMIT")? } else { limit };
        let values = if self.scan.eat_keyword("VALUES") { Some(self.values()?) } else { None };

        let columns = selection.as_ref().map_or(&[][..], |selection| &selection.columns);
        let is_alias = |variable: &&Variable| {
            columns.iter().any(|column| column.variable == **variable && column.expression.is_some())
        };
        let mut aggregates = self.aggregates.take().unwrap_or_default();
        let is_grouped = !keys.is_empty() || !aggregates.is_empty();
        if is_grouped {
            // HAVING and ORDER BY see any one value of a variable that is not a key.
            let used: Vec<_> =
                having.iter().chain(order.iter().map(|key| &key.expression)).flat_map(Expression::variables).collect();
            for variable in
                inner.iter().filter(|v| used.contains(v) && !is_alias(v) && keys.iter().all(|(key, _)| key != *v))
            {
                let argument = Some(Expression::Variable(variable.clone()));
                aggregates.push((
                    variable.clone(),
                    Aggregate { function: AggregateFunction::Sample, argument, distinct: false },
                ));
            }
            pattern = self.grouped(pattern, keys, aggregates)?;
        }
        // The standard leaves a column's name unbound in HAVING, which no one who writes it means.
        if !having.iter().flat_map(Expression::variables).any(|variable| is_alias(&variable)) {
            pattern = filtered(pattern, having.take());
        }
        pattern = joined([pattern].into_iter().chain(values).collect());
        if let Some(selection) = &selection {
            pattern = self.with_columns(pattern, selection, is_grouped)?;
        }
        pattern = filtered(pattern, having);
        if !order.is_empty() {
            pattern = Pattern::OrderBy { inner: Box::new(pattern), keys: order };
        }
        if let Some(Selection { duplicates, columns, .. }) = selection {
            let variables = if columns.is_empty() {
                pattern.in_scope_variables()
            } else {
                columns.into_iter().map(|c| c.variable).collect()
            };
            pattern = Pattern::Project { inner: Box::new(pattern), variables };
            pattern = duplicates.into_iter().fold(pattern, |pattern, wrap| wrap(Box::new(pattern)));
        }
        if limit.is_some() || offset.is_some() {
            pattern = Pattern::Slice { inner: Box::new(pattern), offset: offset.unwrap_or(0), limit };
        }
        self.grow().and_then(|()| self.grow()).map(|()| pattern)
    }

    fn grouped(
        &mut self,
        mut inner: Pattern,
        written: Vec<(Variable, Option<Expression>)>,
        aggregates: Vec<(Variable, Aggregate)>,
    ) -> Result<Pattern> {
        let mut keys = Vec::new();
        for (variable, expression) in written {
            if let Some(expression) = expression {
                inner = extended(inner, variable.clone(), expression);
                self.grow()?;
            }
            keys.push(variable);
        }
        self.grow().map(|()| Pattern::Group { inner: Box::new(inner), keys, aggregates })
    }

    fn with_columns(&mut self, mut pattern: Pattern, selection: &Selection, is_grouped: bool) -> Result<Pattern> {
        if is_grouped && selection.columns.is_empty() {
            return Err(self
                .scan
                .error_at(selection.at, "SELECT * cannot be used with grouping")
                .with_hint("list the keys and aggregates"));
        }
        let mut known = pattern.in_scope_variables();
        for Column { at, variable, expression } in &selection.columns {
            let used = expression.as_ref().map_or(vec![variable], Expression::variables);
            if let Some(loose) = used.into_iter().find(|used| is_grouped && !known.contains(used)) {
                let hint = format!("add it to GROUP BY, or use an aggregate such as SAMPLE(?{})", loose.name());
                return Err(self
                    .scan
                    .error_at(*at, format!("?{} is neither grouped nor aggregated", loose.name()))
                    .with_hint(hint));
            }
            if let Some(expression) = expression {
                if known.contains(variable) {
                    return Err(self.already_bound(*at, variable));
                }
                pattern = extended(pattern, variable.clone(), expression.clone());
                known.push(variable.clone());
                self.grow()?;
            }
        }
        Ok(pattern)
    }
}
