//! The operators of a query, and the places where it binds a variable to a triple term.

use edgelore_model::{Function, Term};
use edgelore_sparql::algebra::{
    Aggregate, AggregateFunction, Expression, OrderKey, Pattern, TermPattern, TriplePattern, Variable,
};

use super::Rewriter;
use crate::Result;
use crate::draft::*;

/// The variables that are a subject or an object in `pattern` itself.
pub fn own_nodes(pattern: &Pattern) -> Vec<Variable> {
    let ends: Vec<_> = match pattern {
        Pattern::Bgp(triples) => triples.iter().flat_map(|triple| [&triple.subject, &triple.object]).collect(),
        Pattern::Path { subject, object, .. } => vec![subject, object],
        _ => Vec::new(),
    };
    ends.into_iter().flat_map(TermPattern::variables).cloned().collect()
}

/// The variables that are the very subject or object of a statement in every solution of `pattern`.
fn anchors(pattern: &Pattern) -> Vec<Variable> {
    let variable =
        |end: &TermPattern| if let TermPattern::Variable(variable) = end { Some(variable.clone()) } else { None };
    crate::deeper(|| match pattern {
        Pattern::Bgp(triples) => triples.iter().flat_map(|it| [&it.subject, &it.object]).filter_map(variable).collect(),
        Pattern::Join(parts) => parts.iter().flat_map(anchors).collect(),
        Pattern::LeftJoin { left: inner, .. } | Pattern::Filter { inner, .. } | Pattern::Extend { inner, .. } => {
            anchors(inner)
        }
        _ => Vec::new(),
    })
}

/// The triple that an expression makes of constants and variables.
fn made_triple(expression: &Expression) -> Option<TriplePattern> {
    let place = |part: &Expression| match part {
        Expression::Term(term) => Some(TermPattern::Term(term.clone())),
        Expression::Variable(variable) => Some(TermPattern::Variable(variable.clone())),
        _ => made_triple(part).as_ref().map(quoted),
    };
    match expression {
        Expression::Term(term) => inside(&TermPattern::Term(term.clone())),
        Expression::Call(Function::Triple, parts) if let [subject, predicate, object] = parts.as_slice() => {
            Some(TriplePattern::new(place(subject)?, place(predicate)?, place(object)?))
        }
        _ => None,
    }
}

impl Rewriter<'_> {
    /// A pattern that nothing around it is joined with.
    pub(crate) fn pattern(&mut self, pattern: &Pattern) -> Result<Pattern> {
        let anchors = std::mem::take(&mut self.anchors);
        let rewritten = self.part(pattern);
        self.anchors = anchors;
        rewritten.map(|part| *part)
    }

    pub(super) fn counting(&mut self, counts_rows: bool, pattern: &Pattern) -> Result<Box<Pattern>> {
        let around = std::mem::replace(&mut self.counts_rows, counts_rows);
        let rewritten = self.pattern(pattern);
        self.counts_rows = around;
        rewritten.map(Box::new)
    }

    pub(crate) fn in_graph<T>(
        &mut self,
        name: Option<&TermPattern>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        name.map_or(Ok(()), |_| self.target.check_graphs())?;
        let around = std::mem::replace(&mut self.graph, name.cloned());
        let result = work(self);
        self.graph = around;
        result
    }

    fn part(&mut self, pattern: &Pattern) -> Result<Box<Pattern>> {
        crate::deeper(|| self.operator(pattern)).map(Box::new)
    }

    fn operator(&mut self, pattern: &Pattern) -> Result<Pattern> {
        Ok(match pattern {
            Pattern::Bgp(triples) => self.triples(triples)?,
            Pattern::Path { subject, path, object } => self.path_pattern([subject, object], path)?,
            Pattern::Join(parts) => {
                let known = self.anchors.len();
                self.anchors.extend(anchors(pattern));
                let parts = parts.iter().map(|part| Ok(*self.part(part)?)).collect::<Result<Vec<_>>>();
                self.anchors.truncate(known);
                join(parts?)
            }
            Pattern::Union(branches) => {
                Pattern::Union(branches.iter().map(|it| self.pattern(it)).collect::<Result<_>>()?)
            }
            Pattern::LeftJoin { left, right, condition } => Pattern::LeftJoin {
                left: self.part(left)?,
                right: Box::new(self.pattern(right)?),
                condition: condition.as_ref().map(|condition| self.expression(condition)).transpose()?,
            },
            Pattern::Minus { left, right } => {
                let left = self.part(left)?;
                // One without variables would give the two sides a variable to share.
                let around = self.claims.clone();
                self.claims.retain(|(triple, _), _| !triple.variables().is_empty());
                let right = self.counting(false, right)?;
                self.claims = around;
                Pattern::Minus { left, right }
            }
            Pattern::Filter { inner, condition } => {
                Pattern::Filter { inner: self.part(inner)?, condition: self.expression(condition)? }
            }
            Pattern::Graph { name, inner } => {
                in_graph(Some(name.clone()), self.in_graph(Some(name), |this| this.pattern(inner))?)
            }
            Pattern::Extend { inner, variable, expression } => match made_triple(expression) {
                Some(triple) => self.triple_value(inner, variable, &triple)?,
                None => extended(*self.part(inner)?, variable, self.expression(expression)?),
            },
            Pattern::BindTriple { inner, variable, triple } => self.bind_triple(inner, variable, triple)?,
            Pattern::Values { variables, rows } => self.values(variables, rows)?,
            Pattern::Group { inner, keys, aggregates } => {
                let inner = self.counting(true, inner)?;
                let aggregates = aggregates.iter().map(|(variable, one)| Ok((variable.clone(), self.aggregate(one)?)));
                Pattern::Group { inner, keys: keys.clone(), aggregates: aggregates.collect::<Result<_>>()? }
            }
            Pattern::OrderBy { inner, keys } => {
                let inner = Box::new(self.pattern(inner)?);
                let key = |key: &OrderKey| Ok(OrderKey { expression: self.expression(&key.expression)?, ..*key });
                Pattern::OrderBy { inner, keys: keys.iter().map(key).collect::<Result<_>>()? }
            }
            Pattern::Project { inner, variables } => {
                let around = std::mem::take(&mut self.claims);
                let inner = Box::new(self.pattern(inner)?);
                self.claims = around;
                Pattern::Project { inner, variables: variables.clone() }
            }
            Pattern::Distinct(inner) | Pattern::Reduced(inner) => Pattern::Distinct(self.counting(false, inner)?),
            Pattern::Slice { inner, offset, limit } => {
                Pattern::Slice { inner: self.counting(true, inner)?, offset: *offset, limit: *limit }
            }
            Pattern::Service { .. } | Pattern::Quoted { .. } | Pattern::Reach { .. } => pattern.clone(),
        })
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> Result<Aggregate> {
        let sees_terms = aggregate.distinct || matches!(aggregate.function, AggregateFunction::GroupConcat { .. });
        let argument = aggregate.argument.as_ref().map(|argument| self.operand(argument, sees_terms)).transpose()?;
        Ok(Aggregate { argument, ..aggregate.clone() })
    }

    /// `BIND(<< triple >> AS variable)`, which matches if it has variables that are not yet in scope.
    fn bind_triple(&mut self, inner: &Pattern, variable: &Variable, triple: &TriplePattern) -> Result<Pattern> {
        let mut known = inner.in_scope_variables();
        known.extend(self.target.parameters.iter().map(|(name, _)| name.clone()));
        if self.quotes_directly && self.target.site.stored().is_some() {
            return Ok(Pattern::BindTriple {
                inner: self.part(inner)?,
                variable: variable.clone(),
                triple: Box::new(triple.clone()),
            });
        } else if self.anchors.contains(variable) || triple.variables().iter().all(|it| known.contains(it)) {
            return self.triple_value(inner, variable, triple);
        }
        let (inner, any) = (self.part(inner)?, self.draft.variable());
        let mut spoken_of = |id: &Variable| -> Result<_> {
            Ok(filtered(self.claim_of(id, triple)?, vec![exists(self.mentions_of(id)?)]))
        };
        let (claimed, is_claimed) = (spoken_of(variable)?, exists(spoken_of(&any)?));
        let unclaimed = filtered(self.triples(std::slice::from_ref(triple))?, vec![not(is_claimed)]);
        let made = self.expression(&value(&quoted(triple)))?;
        Ok(join([*inner, union(vec![claimed, extended(unclaimed, variable, made)])]))
    }

    /// Gives `variable` a triple term, or each of its claims if a pattern may ask for their metadata.
    fn triple_value(&mut self, inner: &Pattern, variable: &Variable, triple: &TriplePattern) -> Result<Pattern> {
        let inner = *self.part(inner)?;
        let is_matched = self.target.site.stored().is_none() || !self.quotes_directly;
        if self.anchors.contains(variable) && is_matched {
            return Ok(join([inner, self.claim_of(variable, triple)?]));
        }
        let made = self.expression(&value(&quoted(triple)))?;
        if self.quotes_directly || !self.nodes.contains(variable) {
            return Ok(extended(inner, variable, made));
        }
        let claim = self.draft.variable();
        let claimed = optional(inner, self.claim_of(&claim, triple)?);
        // Where there are no triple terms, any node that has no metadata will do.
        let made = if self.target.site.stored().is_some() { made } else { call(Function::BNode, []) };
        Ok(extended(claimed, variable, Expression::Coalesce(vec![Expression::Variable(claim), made])))
    }

    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<Term>>]) -> Result<Pattern> {
        let is_quoting = |row: &&Vec<Option<Term>>| row.iter().flatten().any(|term| term.as_triple().is_some());
        let (quoting, plain): (Vec<_>, Vec<_>) = rows.iter().partition(|row| !self.quotes_directly && is_quoting(row));
        let table = Pattern::Values { variables: variables.to_vec(), rows: plain.into_iter().cloned().collect() };
        let mut branches = vec![table];
        for row in quoting {
            let cells = variables.iter().zip(row).filter_map(|(variable, cell)| Some((variable, cell.clone()?)));
            let bindings =
                cells.fold(join([]), |inner, (variable, term)| extended(inner, variable, Expression::Term(term)));
            branches.push(*self.part(&bindings)?);
        }
        Ok(if branches.len() > 1 { Pattern::Union(branches) } else { branches.remove(0) })
    }
}
