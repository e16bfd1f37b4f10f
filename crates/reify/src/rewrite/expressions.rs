//! Expressions. Most cannot tell an identifier from the triple term that it stands for, and stay as they are.

use edgelore_model::{Function, Iri};
use edgelore_sparql::algebra::{Expression, Pattern, TermPattern, UNFOLD, Variable};

use super::Rewriter;
use crate::draft::*;
use crate::{ModelError, Result};

fn makes_triple(expression: &Expression) -> bool {
    expression.parts().any(|part| match part {
        Expression::Term(term) => term.as_triple().is_some(),
        Expression::Call(function, _) => matches!(function, Function::Triple | Function::Subject | Function::Object),
        _ => false,
    })
}

pub fn are_making_triples(pattern: &Pattern) -> bool {
    pattern.parts().any(|part| match part {
        Pattern::BindTriple { .. } => true,
        Pattern::Values { rows, .. } => rows.iter().flatten().flatten().any(|term| term.as_triple().is_some()),
        _ => part.expressions().into_iter().any(makes_triple),
    })
}

impl Rewriter<'_> {
    pub(super) fn expression(&mut self, expression: &Expression) -> Result<Expression> {
        self.operand(expression, false)
    }

    /// Whether a variable may hold an identifier that is to be shown as a triple term.
    pub(super) fn may_identify(&self, variable: &Variable) -> bool {
        let has_identifiers =
            self.target.site.stored().map_or(!self.quotes_directly, |stored| stored.has_identifiers());
        let is_constant = self.target.parameters.iter().any(|(name, _)| name == variable);
        has_identifiers && !is_constant && !self.reifiers.contains(variable)
    }

    /// A variable's value as the user is to see it. Only Edgelore can make a triple term of an identifier.
    pub(super) fn unfolded(&self, variable: &Variable) -> Expression {
        let value = Expression::Variable(variable.clone());
        let can = self.target.site.stored().is_some() && self.may_identify(variable);
        if can { Expression::Custom(Iri::new_unchecked(UNFOLD), vec![value]) } else { value }
    }

    /// It `sees_terms` if what takes its value could tell.
    pub(super) fn operand(&mut self, expression: &Expression, sees_terms: bool) -> Result<Expression> {
        use Function::*;
        let is_elsewhere = self.target.site.stored().is_none();
        let mut all = |parts: &[Expression], sees_terms| -> Result<Vec<_>> {
            parts.iter().map(|part| crate::deeper(|| self.operand(part, sees_terms))).collect()
        };
        Ok(match expression {
            Expression::Variable(variable) if sees_terms => self.unfolded(variable),
            Expression::Variable(_) | Expression::Term(_) | Expression::Bound(_) => expression.clone(),
            Expression::Or(parts) => Expression::Or(all(parts, false)?),
            Expression::And(parts) => Expression::And(all(parts, false)?),
            Expression::Coalesce(parts) => Expression::Coalesce(all(parts, sees_terms)?),
            Expression::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.operand(part, sees_terms));
                Expression::If(Box::new([condition?, then?, otherwise?]))
            }
            Expression::In(value, list) => {
                let (sees_terms, list) = (makes_triple(expression), all(list, makes_triple(expression))?);
                self.check_comparable(sees_terms)?;
                Expression::In(Box::new(self.operand(value, sees_terms)?), list)
            }
            Expression::Exists(pattern) => Expression::Exists(self.counting(false, pattern)?),
            Expression::Custom(name, parts) => Expression::Custom(name.clone(), all(parts, true)?),
            Expression::Call(test @ (IsTriple | IsIri | IsBlank), parts)
                if is_elsewhere && let [Expression::Variable(variable)] = parts.as_slice() =>
            {
                self.kind_test(*test, variable)?
            }
            Expression::Call(function, parts) => {
                let takes_apart = matches!(function, Subject | Predicate | Object);
                let compares = matches!(function, Equal | NotEqual | SameTerm) && makes_triple(expression);
                let tests = matches!(function, Str | IsIri | IsBlank | IsTriple | Triple);
                let parts = all(parts, takes_apart || compares || tests)?;
                self.check_comparable(takes_apart || compares)?;
                Expression::Call(*function, parts)
            }
        })
    }

    fn check_comparable(&self, needs_terms: bool) -> Result {
        if needs_terms && self.target.site.stored().is_none() && !self.quotes_directly {
            let problem =
                "a query for another store cannot express taking a claim apart or comparing it; match it with << >>";
            return Err(ModelError::Unsupported(problem.into()));
        }
        Ok(())
    }

    /// For a store that knows a claim only as an IRI or a blank node.
    fn kind_test(&self, test: Function, variable: &Variable) -> Result<Expression> {
        let own = call(test, [Expression::Variable(variable.clone())]);
        if !self.may_identify(variable) {
            return Ok(own);
        }
        let (id, any) = (TermPattern::Variable(variable.clone()), triple(self.draft.fresh().each_ref()));
        let forms = self.encoding.forms(&self.draft, &id, &any)?.into_iter().filter(|form| !form.own.is_empty());
        let is_claim = exists(union(forms.map(Form::pattern).collect()));
        let is_claim = Expression::And(vec![Expression::Bound(variable.clone()), is_claim]);
        Ok(match test {
            Function::IsTriple if self.target.modelling.model.has_triple_terms() => Expression::Or(vec![own, is_claim]),
            Function::IsTriple => is_claim,
            _ => Expression::And(vec![own, not(is_claim)]),
        })
    }
}
