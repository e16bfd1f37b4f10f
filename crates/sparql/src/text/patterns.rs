//! Graph patterns and solution modifiers as text.

use edgelore_model::Reading;

use super::{Inexpressible, Result, Writer};
use crate::algebra::{Aggregate, Dataset, Expression, Path, Pattern, TermPattern, TriplePattern, Variable};

impl Writer<'_> {
    /// A WHERE clause with the modifiers on top of `pattern`, after its `SELECT` if it has a projection.
    pub(super) fn select(&mut self, mut pattern: &Pattern, dataset: Option<&Dataset>) -> Result {
        let (mut slice, mut word, mut order) = ((0, None), "", [].as_slice());
        if let Pattern::Slice { inner, offset, limit } = pattern {
            (pattern, slice) = (inner, (*offset, *limit));
        }
        match pattern {
            Pattern::Distinct(inner) => (pattern, word) = (inner, " DISTINCT"),
            Pattern::Reduced(inner) => (pattern, word) = (inner, " REDUCED"),
            _ => {}
        }
        if let Pattern::Project { inner, variables } = pattern {
            pattern = inner;
            self.put(&format!("SELECT{word}"));
            self.columns(variables, &[])?;
        }
        if let Pattern::OrderBy { inner, keys } = pattern {
            (pattern, order) = (inner, keys);
        }
        self.dataset("FROM", dataset);
        self.put(" WHERE ");
        self.group(pattern)?;
        for (index, key) in order.iter().enumerate() {
            self.put(if index == 0 { " ORDER BY " } else { " " });
            self.put(if key.descending { "DESC" } else { "ASC" });
            self.arguments([&key.expression])?;
        }
        slice.1.into_iter().for_each(|limit| self.put(&format!(" LIMIT {limit}")));
        if slice.0 > 0 {
            self.put(&format!(" OFFSET {}", slice.0));
        }
        Ok(())
    }

    fn columns(&mut self, variables: &[Variable], aggregates: &[(Variable, Aggregate)]) -> Result {
        if variables.is_empty() && aggregates.is_empty() {
            // A star would show the hidden variables.
            let name = self.unused_name();
            self.put(&format!(" (1 AS ?{name})"));
        }
        for variable in variables {
            self.put(" ");
            self.variable(variable);
        }
        aggregates.iter().try_for_each(|(variable, aggregate)| {
            self.put(" (");
            self.aggregate(aggregate).map(|()| self.alias(variable))
        })
    }

    fn alias(&mut self, variable: &Variable) {
        self.put(" AS ");
        self.variable(variable);
        self.put(")");
    }

    pub(super) fn group(&mut self, pattern: &Pattern) -> Result {
        self.braced(|this| this.elements(pattern))
    }

    fn nested(&mut self, pattern: &Pattern) -> Result {
        self.new_line();
        self.group(pattern)
    }

    /// What starts a group and is not all of it. A filter would reach over the rest.
    fn opening(&mut self, pattern: &Pattern) -> Result {
        crate::deeper(|| match pattern {
            Pattern::Filter { .. } | Pattern::Project { .. } | Pattern::Slice { .. } => self.nested(pattern),
            Pattern::Distinct(_) | Pattern::Reduced(_) | Pattern::OrderBy { .. } => self.nested(pattern),
            _ => self.elements(pattern),
        })
    }

    fn elements(&mut self, pattern: &Pattern) -> Result {
        match pattern {
            Pattern::Bgp(triples) => triples.iter().try_for_each(|triple| self.statement(triple)),
            Pattern::Path { subject, path, object } => {
                self.new_line();
                self.place(subject)?;
                self.put(" ");
                self.path(path);
                self.put(" ");
                self.place(object).map(|()| self.put(" ."))
            }
            Pattern::Call { name, subjects, objects } => {
                self.new_line();
                self.members(subjects)?;
                self.put(" ");
                self.term(&name.clone().into())?;
                self.put(" ");
                self.members(objects).map(|()| self.put(" ."))
            }
            Pattern::Join(parts) => parts.iter().enumerate().try_for_each(|(index, part)| match part {
                Pattern::Bgp(_) | Pattern::Path { .. } | Pattern::Call { .. } | Pattern::Union(_) => {
                    self.elements(part)
                }
                Pattern::Graph { .. } | Pattern::Values { .. } | Pattern::Service { .. } => self.elements(part),
                _ if index == 0 => self.opening(part),
                _ => self.nested(part),
            }),
            Pattern::LeftJoin { left, right, condition } => {
                self.opening(left)?;
                self.line("OPTIONAL ");
                self.braced(|this| {
                    this.opening(right).and_then(|()| condition.iter().try_for_each(|it| this.filter(it)))
                })
            }
            Pattern::Filter { inner, condition } => self.opening(inner).and_then(|()| self.filter(condition)),
            Pattern::Union(branches) => branches.iter().enumerate().try_for_each(|(index, branch)| {
                if index == 0 {
                    self.new_line()
                } else {
                    self.put(" UNION ")
                }
                self.group(branch)
            }),
            Pattern::Graph { name, inner } => self.graph(name, |this| this.elements(inner)),
            Pattern::Extend { inner, variable, expression } => {
                self.opening(inner)?;
                self.bind(variable, |this| this.expression(expression))
            }
            Pattern::BindTriple { inner, variable, triple } => {
                self.opening(inner)?;
                self.bind(variable, |this| this.quoted(triple))
            }
            Pattern::Minus { left, right } => {
                self.opening(left)?;
                self.line("MINUS ");
                self.group(right)
            }
            Pattern::Values { variables, rows } => self.values(variables, rows),
            Pattern::Group { inner, keys, aggregates } => self.grouping(inner, keys, aggregates),
            Pattern::Service { name, inner, silent } => {
                self.line(if *silent { "SERVICE SILENT " } else { "SERVICE " });
                self.place(name)?;
                self.put(" ");
                self.group(inner)
            }
            Pattern::Quoted { variable, triple, .. } => self.nested(&self.occurrences(variable, triple)),
            Pattern::Reach { .. } => Err(Inexpressible::Repetition),
            Pattern::OrderBy { .. } | Pattern::Project { .. } | Pattern::Slice { .. } => self.subquery(pattern),
            Pattern::Distinct(_) | Pattern::Reduced(_) => self.subquery(pattern),
        }
    }

    fn members(&mut self, places: &[TermPattern]) -> Result {
        if let [only] = places {
            return self.place(only);
        }
        self.put("( ");
        places.iter().try_for_each(|place| self.place(place).map(|()| self.put(" ")))?;
        self.put(")");
        Ok(())
    }

    fn subquery(&mut self, pattern: &Pattern) -> Result {
        self.new_line();
        self.select(pattern, None)
    }

    /// The standard languages find a triple term only through a statement that has it.
    fn occurrences(&self, variable: &Variable, triple: &TriplePattern) -> Pattern {
        let [key, other] = ["key", "other"].map(|name| TermPattern::Variable(Variable::hidden(&format!("+{name}"))));
        let term = TermPattern::Triple(Box::new(triple.clone()));
        let with = |subject: &TermPattern, object: &TermPattern| {
            Pattern::Bgp(vec![TriplePattern::new(subject.clone(), key.clone(), object.clone())])
        };
        let inner = match self.reading {
            Reading::Rdf12 => with(&other, &term),
            Reading::EdgeProperties => with(&term, &other),
            _ => Pattern::Union(vec![with(&term, &other), with(&other, &term)]),
        };
        let mut variables: Vec<_> = triple.variables().into_iter().chain([variable]).cloned().collect();
        variables.sort();
        variables.dedup();
        let (variable, triple) = (variable.clone(), Box::new(triple.clone()));
        let inner = Box::new(Pattern::BindTriple { inner: Box::new(inner), variable, triple });
        Pattern::Distinct(Box::new(Pattern::Project { inner, variables }))
    }

    fn filter(&mut self, condition: &Expression) -> Result {
        if let Expression::And(parts) = condition {
            return parts.iter().try_for_each(|part| self.filter(part));
        }
        self.line("FILTER");
        self.arguments([condition])
    }

    fn bind(&mut self, variable: &Variable, value: impl FnOnce(&mut Self) -> Result) -> Result {
        self.line("BIND(");
        value(self).map(|()| self.alias(variable))
    }

    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<edgelore_model::Term>>]) -> Result {
        if rows.is_empty() {
            // Not every store takes a table without rows.
            self.line("{ FILTER(1 = 0) }");
            return Ok(());
        }
        self.line("VALUES (");
        for variable in variables {
            self.put(" ");
            self.variable(variable);
        }
        self.put(" ) ");
        self.braced(|this| {
            for row in rows {
                this.line("(");
                for cell in row {
                    this.put(if cell.is_some() { " " } else { " UNDEF" });
                    cell.iter().try_for_each(|term| this.term(term))?;
                }
                this.put(" )");
            }
            Ok(())
        })
    }

    /// A subquery of its own, so that all that follows the grouping is an ordinary BIND or FILTER.
    fn grouping(&mut self, inner: &Pattern, keys: &[Variable], aggregates: &[(Variable, Aggregate)]) -> Result {
        // The sample of a variable has that variable's name, which AS must not give.
        let own = |variable: &Variable| {
            if variable.is_hidden() { variable.clone() } else { Variable::hidden(&format!("+{}", variable.name())) }
        };
        let renamed: Vec<_> = aggregates.iter().map(|(variable, one)| (own(variable), one.clone())).collect();
        self.new_line();
        self.braced(|this| {
            this.line("SELECT");
            this.columns(keys, &renamed)?;
            this.put(" WHERE ");
            this.group(inner)?;
            for (index, key) in keys.iter().enumerate() {
                this.put(if index == 0 { " GROUP BY " } else { " " });
                this.variable(key);
            }
            Ok(())
        })?;
        let mut samples = aggregates.iter().map(|(variable, _)| variable).filter(|variable| !variable.is_hidden());
        samples
            .try_for_each(|variable| self.bind(variable, |this| this.expression(&Expression::Variable(own(variable)))))
    }

    fn path(&mut self, path: &Path) {
        let mut list = |open: &str, parts: &[Path], between: &str, close: &str| {
            self.put(open);
            for (index, part) in parts.iter().enumerate() {
                self.put(if index == 0 { "" } else { between });
                self.path(part);
            }
            self.put(close);
        };
        let one = std::slice::from_ref::<Path>;
        match path {
            Path::Inverse(inner) => list("(^", one(inner), "", ")"),
            Path::Sequence(parts) => list("(", parts, "/", ")"),
            Path::Alternative(parts) => list("(", parts, "|", ")"),
            Path::ZeroOrMore(inner) => list("(", one(inner), "", "*)"),
            Path::OneOrMore(inner) => list("(", one(inner), "", "+)"),
            Path::ZeroOrOne(inner) => list("(", one(inner), "", "?)"),
            Path::Negated(iris) => list("!(", &iris.iter().cloned().map(Path::Predicate).collect::<Vec<_>>(), "|", ")"),
            Path::Predicate(iri) => self.iri(iri.as_str()),
        }
    }
}
