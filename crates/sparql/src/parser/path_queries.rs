//! Stardog's `PATHS`.

use super::{Parser, Result};
use crate::algebra::{PathEnd, PathSearch, Pattern, Query, QueryForm, TermPattern, TriplePattern};

impl Parser<'_> {
    fn path_end(&mut self, keyword: &str) -> Result<PathEnd> {
        self.scan.expect_keyword(keyword)?;
        let variable = self.maybe_variable().ok_or_else(|| self.scan.expected("a variable"))?;
        let among = match () {
            () if self.scan.eat("=") => {
                Some(Pattern::Values { variables: vec![variable.clone()], rows: vec![vec![Some(self.constant()?)]] })
            }
            () if self.scan.sees("{") => Some(self.binding_group(&[&variable])?),
            () => None,
        };
        Ok(PathEnd { variable, among })
    }

    fn binding_group(&mut self, variables: &[&crate::algebra::Variable]) -> Result<Pattern> {
        let (before, pattern) = (self.scan.clone(), self.group()?);
        match variables.iter().find(|variable| !pattern.in_scope_variables().contains(variable)) {
            Some(missing) => Err(before.error(format!("this pattern must bind ?{}", missing.name()))),
            None => Ok(pattern),
        }
    }

    /// What follows `PATHS`.
    pub(super) fn path_query(&mut self) -> Result<Query> {
        let is_all = !self.scan.eat_keyword("SHORTEST") && self.scan.eat_keyword("ALL");
        let (is_cyclic, dataset, start) =
            (self.scan.eat_keyword("CYCLIC"), self.dataset("FROM")?, self.path_end("START")?);
        let (before, end) = (self.scan.clone(), self.path_end("END")?);
        if start.variable == end.variable {
            return Err(before.error("START and END need different variables").with_hint("PATHS CYCLIC finds cycles"));
        }
        self.scan.expect_keyword("VIA")?;
        let [subject, object] = [&start, &end].map(|it| TermPattern::Variable(it.variable.clone()));
        let edge = match self.maybe_variable() {
            Some(predicate) => {
                Pattern::Bgp(vec![TriplePattern::new(subject, TermPattern::Variable(predicate), object)])
            }
            None if self.scan.sees("{") => self.binding_group(&[&start.variable, &end.variable])?,
            None => Pattern::Path { subject, path: self.path()?, object },
        };
        let longest = if self.scan.eat_keyword("MAX") {
            Some(self.count("LENGTH")?.ok_or_else(|| self.scan.expected("LENGTH"))?)
        } else {
            None
        };
        // Paths are not grouped.
        self.aggregates = None;
        let (before, order) = (self.scan.clone(), self.order()?);
        let patterns = [&edge].into_iter().chain(&start.among).chain(&end.among);
        let (ends, others) =
            ([&start.variable, &end.variable], patterns.flat_map(Pattern::in_scope_variables).collect::<Vec<_>>());
        let mut used = order.iter().flat_map(|key| key.expression.variables());
        if let Some(variable) = used.find(|it| others.contains(it) && !ends.contains(it)) {
            let problem = format!("?{} has no one value for a path, and ORDER BY orders whole paths", variable.name());
            return Err(before.error(problem).with_hint("order by the variables that follow START and END"));
        }
        let (limit, offset) = (self.count("LIMIT")?, self.count("OFFSET")?.unwrap_or(0));
        let limit = if limit.is_none() { self.count("LIMIT")? } else { limit };
        let form = QueryForm::Paths(Box::new(PathSearch { start, end, is_all, is_cyclic, longest, order }));
        Ok(Query {
            prologue: self.prologue(),
            dataset,
            form,
            pattern: Pattern::Slice { inner: Box::new(edge), offset, limit },
        })
    }
}
