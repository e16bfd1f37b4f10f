//! Expressions and aggregates as text. Every operation has its brackets, so precedence never matters.

use edgelore_model::{Function, Literal};

use super::{Result, Writer};
use crate::algebra::{Aggregate, AggregateFunction, Expression};

impl Writer<'_> {
    pub(super) fn expression(&mut self, expression: &Expression) -> Result {
        crate::deeper(|| match expression {
            Expression::Term(term) => self.term(term),
            Expression::Variable(variable) => {
                self.variable(variable);
                Ok(())
            }
            Expression::Or(parts) => self.list(parts, " || "),
            Expression::And(parts) => self.list(parts, " && "),
            Expression::In(value, list) => {
                self.put("(");
                self.expression(value)?;
                self.call(" IN ", list).map(|()| self.put(")"))
            }
            Expression::Bound(variable) => self.call("BOUND", &[Expression::Variable(variable.clone())]),
            Expression::If(parts) => self.call("IF", parts.as_slice()),
            Expression::Coalesce(parts) => self.call("COALESCE", parts),
            Expression::Exists(pattern) => {
                self.put("EXISTS ");
                self.group(pattern)
            }
            Expression::Call(Function::Not, parts) if let [exists @ Expression::Exists(_)] = parts.as_slice() => {
                self.put("NOT ");
                self.expression(exists)
            }
            Expression::Call(operator, parts) if operator.is_operator() && parts.len() == 2 => {
                self.list(parts, &format!(" {} ", operator.name()))
            }
            Expression::Call(function, parts) => {
                use Function::*;
                self.has_triple_terms |= matches!(function, IsTriple | Triple | Subject | Predicate | Object);
                self.resolves |= *function == Iri;
                self.call(function.name(), parts)
            }
            Expression::Custom(name, parts) => {
                self.iri(name.as_str());
                self.arguments(parts)
            }
        })
    }

    fn call(&mut self, name: &str, arguments: &[Expression]) -> Result {
        self.put(name);
        self.arguments(arguments)
    }

    pub(super) fn arguments<'e>(&mut self, arguments: impl IntoIterator<Item = &'e Expression>) -> Result {
        self.list(arguments, ", ")
    }

    fn list<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expression>, between: &str) -> Result {
        self.put("(");
        for (index, part) in parts.into_iter().enumerate() {
            self.put(if index == 0 { "" } else { between });
            self.expression(part)?;
        }
        self.put(")");
        Ok(())
    }

    pub(super) fn aggregate(&mut self, Aggregate { function, argument, distinct }: &Aggregate) -> Result {
        match function {
            AggregateFunction::Count => self.put("COUNT"),
            AggregateFunction::Sum => self.put("SUM"),
            AggregateFunction::Avg => self.put("AVG"),
            AggregateFunction::Min => self.put("MIN"),
            AggregateFunction::Max => self.put("MAX"),
            AggregateFunction::Sample => self.put("SAMPLE"),
            AggregateFunction::GroupConcat { .. } => self.put("GROUP_CONCAT"),
            AggregateFunction::Custom(name) => self.iri(name.as_str()),
        }
        self.put(if *distinct { "(DISTINCT " } else { "(" });
        match argument {
            Some(argument) => self.expression(argument)?,
            None => self.put("*"),
        }
        if let AggregateFunction::GroupConcat { separator } = function {
            self.put(&format!("; SEPARATOR={}", Literal::string(separator.as_str())));
        }
        self.put(")");
        Ok(())
    }
}
