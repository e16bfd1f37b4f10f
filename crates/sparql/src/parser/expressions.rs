//! Expressions and aggregates.

use edgelore_model::lexical::nearest;
use edgelore_model::{Function, Iri};

use super::{Parser, Result};
use crate::algebra::{Aggregate, AggregateFunction, Expression, TermPattern};

/// Longer symbols come before those that they start with.
const COMPARISONS: [Function; 6] = [
    Function::LessOrEqual,
    Function::GreaterOrEqual,
    Function::NotEqual,
    Function::Equal,
    Function::Less,
    Function::Greater,
];
const SPECIAL_FORMS: [&str; 11] =
    ["BOUND", "IF", "COALESCE", "EXISTS", "COUNT", "SUM", "AVG", "MIN", "MAX", "SAMPLE", "GROUP_CONCAT"];

fn negation(expression: Expression) -> Expression {
    Expression::Call(Function::Not, vec![expression])
}

fn value_of(term: TermPattern) -> Expression {
    match term {
        TermPattern::Term(term) => Expression::Term(term),
        TermPattern::BlankNode(node) => Expression::Term(node.into()),
        TermPattern::Variable(variable) => Expression::Variable(variable),
        TermPattern::Triple(triple) => {
            Expression::Call(Function::Triple, [triple.subject, triple.predicate, triple.object].map(value_of).into())
        }
    }
}

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.separated("||", |parser| parser.separated("&&", Self::comparison, Expression::And), Expression::Or)
    }

    /// An expression in brackets or a call, as after FILTER.
    pub(super) fn constraint(&mut self) -> Result<Expression> {
        let before = self.scan.clone();
        match self.primary()? {
            Expression::Term(_) | Expression::Variable(_)
                if !before.sees("(") && !before.word().starts_with(char::is_alphabetic) =>
            {
                Err(before.expected("'('").with_hint("put the condition in brackets"))
            }
            expression => Ok(expression),
        }
    }

    fn comparison(&mut self) -> Result<Expression> {
        let left = self.sum()?;
        if self.scan.sees_iri() && self.options.conformant {
            return Err(self.scan.error("this reads as an IRI").with_hint("put spaces around < and >"));
        }
        let compared = if let Some(function) = self.operator(&COMPARISONS) {
            Expression::Call(function, vec![left, self.measured(Self::sum)?])
        } else if self.scan.eat_keyword("IN") {
            Expression::In(Box::new(left), self.arguments()?)
        } else if self.scan.eat_keyword("NOT") {
            self.scan.expect_keyword("IN")?;
            negation(Expression::In(Box::new(left), self.arguments()?))
        } else {
            return Ok(left);
        };
        self.grow().map(|()| compared)
    }

    fn operator(&mut self, functions: &[Function]) -> Option<Function> {
        functions.iter().copied().find(|function| self.scan.eat(function.name()))
    }

    fn sum(&mut self) -> Result<Expression> {
        self.chain(&[Function::Add, Function::Subtract], |parser| {
            parser.chain(&[Function::Multiply, Function::Divide], Self::unary)
        })
    }

    fn chain(&mut self, operators: &[Function], operand: fn(&mut Self) -> Result<Expression>) -> Result<Expression> {
        let mut left = operand(self)?;
        while let Some(function) = self.operator(operators) {
            left = Expression::Call(function, vec![left, self.measured(operand)?]);
            self.grow()?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Result<Expression> {
        let is_number = self.scan.clone().number().is_some();
        match if is_number { None } else { self.operator(&[Function::Not, Function::Plus, Function::Negate]) } {
            Some(function) => {
                let operand = if function == Function::Not { self.nested(Self::unary)? } else { self.primary()? };
                self.grow().map(|()| Expression::Call(function, vec![operand]))
            }
            None => self.primary(),
        }
    }

    fn primary(&mut self) -> Result<Expression> {
        let at = self.scan.position();
        if self.scan.eat("(") {
            let expression = self.nested(Self::expression)?;
            return self.scan.expect(")").map(|()| expression);
        }
        if self.scan.sees("<<") {
            return self.triple_value().and_then(|triple| self.triple_term(at, triple)).map(value_of);
        }
        if let Some(variable) = self.maybe_variable() {
            return Ok(Expression::Variable(variable));
        }
        if let Some(literal) = self.maybe_literal()? {
            return Ok(Expression::Term(literal.into()));
        }
        let call = match self.maybe_iri()? {
            Some(iri) if self.scan.sees("(") => {
                self.notes.keep_last();
                self.custom_call(at, iri)?
            }
            Some(iri) => return Ok(Expression::Term(iri.into())),
            None => self.built_in()?,
        };
        self.grow().map(|()| call)
    }

    fn arguments(&mut self) -> Result<Vec<Expression>> {
        let mut arguments = Vec::new();
        self.scan.expect("(")?;
        while !self.scan.eat(")") {
            if !arguments.is_empty() && !self.scan.eat(",") {
                return Err(self.scan.expected("',' or ')'"));
            }
            arguments.push(self.nested(Self::expression)?);
        }
        Ok(arguments)
    }

    fn custom_call(&mut self, at: usize, name: Iri) -> Result<Expression> {
        let mut ahead = self.scan.clone();
        if self.options.aggregates.contains(&name) || (ahead.eat("(") && ahead.eat_keyword("DISTINCT")) {
            return self.aggregate(at, AggregateFunction::Custom(name));
        }
        Ok(Expression::Custom(name, self.arguments()?))
    }

    fn built_in(&mut self) -> Result<Expression> {
        let (before, word) = (self.scan.clone(), self.scan.word().to_ascii_uppercase());
        let at = before.position();
        self.scan.advance(word.len());
        let wrong_count = |expected: String| {
            before.error(format!("{word} takes {expected}")).with_hint("check the commas and brackets of the call")
        };
        let aggregate = match word.as_str() {
            "" => return Err(before.expected("an expression")),
            "EXISTS" => return Ok(Expression::Exists(Box::new(self.group()?))),
            "NOT" => {
                return self
                    .scan
                    .expect_keyword("EXISTS")
                    .and_then(|()| Ok(negation(Expression::Exists(Box::new(self.group()?)))));
            }
            "COALESCE" => return self.arguments().map(Expression::Coalesce),
            "IF" => {
                return self.arguments()?.try_into().map(Expression::If).map_err(|_| wrong_count("3 arguments".into()));
            }
            "BOUND" => {
                let variable = self.scan.expect("(").and_then(|()| self.variable())?;
                return self.scan.expect(")").map(|()| Expression::Bound(variable));
            }
            "COUNT" => AggregateFunction::Count,
            "SUM" => AggregateFunction::Sum,
            "AVG" => AggregateFunction::Avg,
            "MIN" => AggregateFunction::Min,
            "MAX" => AggregateFunction::Max,
            "SAMPLE" => AggregateFunction::Sample,
            "GROUP_CONCAT" => AggregateFunction::GroupConcat { separator: " ".into() },
            _ => {
                let name =
                    if word.ends_with("URI") && word.len() <= 5 { word.replace("URI", "IRI") } else { word.clone() };
                let Some(&function) = Function::ALL.iter().find(|function| function.name().eq_ignore_ascii_case(&name))
                else {
                    if let Some(iri) =
                        (self.options.bare_names)(&word).filter(|_| self.scan.sees("(") && !self.options.conformant)
                    {
                        return self.custom_call(at, iri);
                    }
                    let known =
                        Function::ALL.iter().filter(|function| !function.is_operator()).map(|function| function.name());
                    let hint = nearest(&word, known.chain(SPECIAL_FORMS)).map(|name| format!("did you mean {name}?"));
                    let error = if self.scan.sees("(") {
                        before.error(format!("unknown function {}", before.word()))
                    } else {
                        before.expected("an expression")
                    };
                    return Err(
                        error.with_hint(hint.unwrap_or("a variable starts with ?, and text stands in quotes".into()))
                    );
                };
                let (arguments, arity) = (self.arguments()?, function.arity());
                return match (arity.contains(&arguments.len()), arity.into_inner()) {
                    (true, _) => Ok(Expression::Call(function, arguments)),
                    (false, (1, 1)) => Err(wrong_count("1 argument".into())),
                    (false, (least, most)) if least == most => Err(wrong_count(format!("{least} arguments"))),
                    (false, (least, most)) => Err(wrong_count(format!("{least} or {most} arguments"))),
                };
            }
        };
        self.aggregate(at, aggregate)
    }

    /// Reads the brackets of an aggregate, records it, and returns the variable that will hold its value.
    fn aggregate(&mut self, at: usize, mut function: AggregateFunction) -> Result<Expression> {
        let Some(mut aggregates) = self.aggregates.take() else {
            let hint = "aggregates belong in SELECT, HAVING and ORDER BY, and not within one another";
            return Err(self.scan.error_at(at, "an aggregate cannot stand here").with_hint(hint));
        };
        self.scan.expect("(")?;
        let distinct = self.scan.eat_keyword("DISTINCT");
        let argument = if function == AggregateFunction::Count && self.scan.eat("*") {
            None
        } else {
            Some(self.nested(Self::expression)?)
        };
        if let AggregateFunction::GroupConcat { separator } = &mut function
            && self.scan.eat(";")
        {
            self.scan.expect_keyword("SEPARATOR")?;
            self.scan.expect("=")?;
            if !matches!(self.scan.peek(0), b'"' | b'\'') {
                return Err(self.scan.expected("a string"));
            }
            let at = self.scan.position();
            *separator = self.scan.string()?.into_owned();
            self.note(at, || Some(edgelore_model::Literal::string(separator.as_str()).into()));
            self.notes.keep_last();
        }
        self.scan.expect(")")?;
        let aggregate = Aggregate { function, argument, distinct };
        let known = aggregates.iter().find(|(_, other)| *other == aggregate).map(|(variable, _)| variable.clone());
        let variable = known.unwrap_or_else(|| {
            let variable = self.hidden_variable();
            aggregates.push((variable.clone(), aggregate));
            variable
        });
        self.aggregates = Some(aggregates);
        Ok(Expression::Variable(variable))
    }
}
