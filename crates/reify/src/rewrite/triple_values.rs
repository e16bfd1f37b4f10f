//! The places where a query binds a variable to a triple term. If a pattern has that variable, it must hold claims instead.

use edgelore_model::{Function, Iri, Literal, Term, Triple};
use edgelore_sparql::algebra::{Expression, Pattern, TermPattern, TriplePattern, Variable};
use percent_encoding::percent_decode_str;

use super::Rewriter;
use crate::draft::*;
use crate::{ModelError, Result, Site};

/// Starts an IRI that spells a triple out, in a store that has no triple terms.
const SPELLED: &str = "urn:spelled-triple:";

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

fn may_give_triple(expression: &Expression) -> bool {
    crate::deeper(|| match expression {
        Expression::Variable(_) => true,
        Expression::Term(term) => term.as_triple().is_some(),
        Expression::Coalesce(parts) => parts.iter().any(may_give_triple),
        Expression::If(parts) => parts[1..].iter().any(may_give_triple),
        Expression::Call(function, _) => matches!(function, Function::Triple | Function::Subject | Function::Object),
        _ => false,
    })
}

fn text(text: &str) -> Expression {
    Expression::Term(Literal::string(text).into())
}

fn choice(condition: Expression, then: Expression, otherwise: Expression) -> Expression {
    Expression::If(Box::new([condition, then, otherwise]))
}

/// Makes an IRI with the text, language and datatype of each part. It fails on a blank node.
fn spelling(triple: &TriplePattern) -> Expression {
    use Function::*;
    let mut pieces = vec![text(SPELLED)];
    for place in triple.places() {
        let part = inside(place).map_or_else(|| value(place), |inner| crate::deeper(|| spelling(&inner)));
        let of = |function| call(function, [part.clone()]);
        let datatype = Expression::Coalesce(vec![call(Str, [of(Datatype)]), text("")]);
        for field in [of(Str), choice(of(IsLiteral), of(Lang), text("")), choice(of(IsLiteral), datatype, text("-"))] {
            pieces.extend([call(EncodeForUri, [field]), text("/")]);
        }
    }
    call(Function::Iri, [Expression::Call(Concat, pieces)])
}

/// The triple term that [`spelling`] made `term` of, if it did.
pub fn spelled_triple(term: &Term) -> Option<Term> {
    let fields = term.as_iri()?.as_str().strip_prefix(SPELLED)?.split('/');
    let fields: Vec<_> = fields.map(|field| percent_decode_str(field).decode_utf8_lossy()).collect();
    let mut parts = fields.chunks_exact(3).map(|part| -> Option<Term> {
        let text = part[0].as_ref();
        Some(match [part[1].as_ref(), part[2].as_ref()] {
            [_, "-"] => {
                let name = Iri::new_unchecked(text).into();
                crate::deeper(|| spelled_triple(&name)).unwrap_or(name)
            }
            ["", ""] => Literal::string(text).into(),
            ["", datatype] => Literal::typed(text, Iri::new_unchecked(datatype)).into(),
            [language, _] => Literal::tagged(text, language, None).ok()?.into(),
        })
    });
    let (subject, predicate, object) = (parts.next()??, parts.next()??, parts.next()??);
    Some(Triple::new(subject, predicate.as_iri()?.clone(), object).into())
}

impl Rewriter<'_> {
    /// `BIND(expression AS variable)`.
    pub(super) fn bind(&mut self, inner: &Pattern, variable: &Variable, expression: &Expression) -> Result<Pattern> {
        if let Some(triple) = made_triple(expression) {
            return self.triple_value(inner, variable, &triple);
        }
        let (inner, made) = (*self.part(inner)?, self.expression(expression)?);
        let may_be_matched = self.makes_triples && self.nodes.contains(variable) && may_give_triple(expression);
        match self.target.site {
            _ if self.quotes_directly || !may_be_matched => Ok(extended(inner, variable, made)),
            Site::Here(_) => self.computed_triple(inner, variable, made),
            _ => Err(ModelError::Unsupported(
                "a query for another store cannot express matching a computed triple term; write it with << >>".into(),
            )),
        }
    }

    /// Gives `variable` each claim of the triple that `made` turns out to be, or else that value itself.
    fn computed_triple(&mut self, inner: Pattern, variable: &Variable, made: Expression) -> Result<Pattern> {
        use Function::*;
        let [whole, subject, predicate, object, outer, flat, nested] = [(); 7].map(|()| self.draft.variable());
        let ([own_subject, own_object], read) = ([(); 2].map(|()| self.draft.variable()), Expression::Variable);
        let part = |function| call(function, [read(whole.clone())]);
        let is_nested = Expression::Or([Subject, Object].map(|end| call(IsTriple, [part(end)])).into());
        // No claim has a literal as its predicate, and an unbound one would match all.
        let parts = [
            (&subject, part(Subject)),
            (&object, part(Object)),
            (&predicate, choice(is_nested.clone(), text(""), part(Predicate))),
            (&outer, choice(is_nested, part(Predicate), text(""))),
        ];
        let inner = parts.into_iter().fold(extended(inner, &whole, made), |inner, (variable, part)| {
            extended(inner, variable, Expression::Coalesce(vec![part, text("")]))
        });
        let mut claims = |id: &Variable, places: [&Variable; 3]| -> Result<_> {
            let places = places.map(|variable| TermPattern::Variable(variable.clone()));
            Ok(filtered(self.claim_of(id, &triple(places.each_ref()))?, self.is_real(id)?))
        };
        let left = Box::new(optional(inner, claims(&flat, [&subject, &predicate, &object])?));
        let right = Box::new(claims(&nested, [&own_subject, &outer, &own_object])?);
        let same = [(&own_subject, subject), (&own_object, object)];
        let condition =
            Some(Expression::And(same.map(|(own, end)| call(SameTerm, [self.unfolded(own), read(end)])).into()));
        let first = Expression::Coalesce([flat, nested, whole].map(read).into());
        Ok(extended(Pattern::LeftJoin { left, right, condition }, variable, first))
    }

    /// `BIND(<< triple >> AS variable)`, which matches if it has variables that are not yet in scope.
    pub(super) fn bind_triple(
        &mut self,
        inner: &Pattern,
        variable: &Variable,
        triple: &TriplePattern,
    ) -> Result<Pattern> {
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
        let claimed = optional(inner, filtered(self.claim_of(&claim, triple)?, self.is_real(&claim)?));
        // Where there are no triple terms, any node that has no metadata will do, but a proxy must be able to show it.
        let otherwise = match self.target.site {
            Site::Here(_) => vec![made],
            Site::Elsewhere(_) => vec![spelling(triple), call(Function::BNode, [])],
            Site::Unknown => vec![call(Function::BNode, [])],
        };
        Ok(extended(claimed, variable, Expression::Coalesce([vec![Expression::Variable(claim)], otherwise].concat())))
    }

    pub(super) fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<Term>>]) -> Result<Pattern> {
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
