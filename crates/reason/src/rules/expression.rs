//! The expressions of FILTER and BIND as functions on ids.

use std::sync::Arc;

use edgelore_engine::QueryError;
use edgelore_functions::{Context, CustomFunction, Evaluator, Known, Registry, effective_boolean, equals};
use edgelore_model::{BlankNode, Function, Iri, Literal as Value, Term};
use edgelore_sparql::algebra::{Expression, Variable};
use edgelore_store::Id;
use uuid::Uuid;

use crate::Result;
use crate::datalog::{Arg, Literal, UNBOUND};
use crate::owl::expressions::{Read, malformed};
use crate::terms::Terms;

enum Node {
    /// One of the inputs.
    Input(usize),
    Constant(Term),
    Unbound,
    Bound(Box<Node>),
    /// Its value decides, if any part has it.
    Connective(bool, Vec<Node>),
    /// The value, and then the list.
    In(Vec<Node>),
    If(Vec<Node>),
    Coalesce(Vec<Node>),
    Call(Function, Vec<Node>),
    Custom(CustomFunction, Vec<Node>),
    /// A new individual. It follows from the rule and these arguments, so it is the same each time it is derived.
    New(Function, Uuid, Vec<Node>),
}

pub struct Translator<'a> {
    pub scope: &'a [(Variable, u8)],
    /// Those of them that the expression sees.
    pub visible: &'a [Variable],
    pub terms: &'a Terms,
    pub registry: &'a Registry,
    pub context: &'a Arc<Context>,
    /// Differs for each place in each rule.
    pub seed: &'a mut Uuid,
    pub inputs: Vec<Arg>,
}

impl Translator<'_> {
    /// Without `output` it is a test.
    pub fn literal(mut self, expression: &Expression, output: Option<Arg>) -> Read<Literal> {
        let (node, context) = (self.node(expression)?, self.context.clone());
        let function = move |ids: &[Id], terms: &Terms| {
            let inputs = ids
                .iter()
                .map(|&id| (id != UNBOUND).then(|| terms.term(id)).transpose())
                .collect::<Result<Vec<_>>>()?;
            let mut evaluation =
                Evaluation { inputs: &inputs, context: &context, functions: Evaluator::new(context.clone()) };
            match output {
                Some(_) => evaluation.value(&node)?.map_or(Ok(UNBOUND), |term| terms.id(term.as_ref())).map(Some),
                None => Ok((evaluation.truth(&node)? == Some(true)).then_some(Id::NONE)),
            }
        };
        Ok(Literal::Call { inputs: self.inputs, output, function: Arc::new(function) })
    }

    fn input(&mut self, arg: Arg) -> Node {
        Node::Input(self.inputs.iter().position(|&known| known == arg).unwrap_or_else(|| {
            self.inputs.push(arg);
            self.inputs.len() - 1
        }))
    }

    fn nodes<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expression>) -> Read<Vec<Node>> {
        parts.into_iter().map(|part| crate::deeper(|| self.node(part))).collect()
    }

    /// An individual that is compared is an input, so that it is given its canonical name.
    fn compared<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expression>) -> Read<Vec<Node>> {
        let node = |part: &Expression| match part {
            Expression::Term(Term::Iri(iri)) => Ok(self.input(self.terms.iri(iri.as_str())?.into())),
            _ => crate::deeper(|| self.node(part)),
        };
        parts.into_iter().map(node).collect()
    }

    fn node(&mut self, expression: &Expression) -> Read<Node> {
        let number = |variable: &Variable| {
            self.scope
                .iter()
                .find(|(known, _)| known == variable && self.visible.contains(known))
                .map(|(_, number)| *number)
        };
        Ok(match expression {
            Expression::Term(term) => Node::Constant(term.clone()),
            Expression::Variable(variable) => {
                number(variable).map_or(Node::Unbound, |number| self.input(Arg::Var(number)))
            }
            Expression::Bound(variable) => Node::Bound(Box::new(self.node(&Expression::Variable(variable.clone()))?)),
            Expression::Or(parts) => Node::Connective(true, self.nodes(parts)?),
            Expression::And(parts) => Node::Connective(false, self.nodes(parts)?),
            Expression::In(value, list) => Node::In(self.compared(std::iter::once(&**value).chain(list))?),
            Expression::If(parts) => Node::If(self.nodes(parts.iter())?),
            Expression::Coalesce(parts) => Node::Coalesce(self.nodes(parts)?),
            Expression::Exists(_) => {
                return malformed("EXISTS may only be a FILTER, or joined to others by &&, || and !");
            }
            Expression::Call(function, arguments) => self.call(*function, arguments)?,
            Expression::Custom(name, arguments) => match self.registry.function(name.as_str()) {
                None => return malformed(format!("the function {name} is unknown")),
                Some((_, arity)) if !arity.contains(&arguments.len()) => {
                    return malformed(format!("{name} has the wrong number of arguments"));
                }
                Some((Known::BuiltIn(function), _)) => self.call(function, arguments)?,
                Some((Known::Custom(function), _)) => Node::Custom(function, self.nodes(arguments)?),
                Some((Known::Random(_), _)) => self.call(Function::Rand, &[])?,
            },
        })
    }

    fn call(&mut self, function: Function, arguments: &[Expression]) -> Read<Node> {
        Ok(match function {
            Function::Now | Function::Rand => {
                return malformed(format!(
                    "{}() would change what it implies from one query to the next",
                    function.name()
                ));
            }
            Function::Uuid | Function::StrUuid | Function::BNode => {
                *self.seed = Uuid::new_v5(self.seed, &[]);
                let variables = self.scope.iter().map(|&(_, number)| self.input(Arg::Var(number))).collect();
                Node::New(function, *self.seed, variables)
            }
            Function::Equal | Function::NotEqual | Function::SameTerm => {
                Node::Call(function, self.compared(arguments)?)
            }
            _ => Node::Call(function, self.nodes(arguments)?),
        })
    }
}

struct Evaluation<'a> {
    inputs: &'a [Option<Term>],
    context: &'a Context,
    functions: Evaluator,
}

/// `decisive` if any answer is, and otherwise an error if any is one.
fn decided(decisive: bool, answers: impl Iterator<Item = Result<Option<bool>>>) -> Result<Option<Term>> {
    let mut result = Some(!decisive);
    for answer in answers {
        match answer? {
            Some(answer) if answer == decisive => return Ok(Some(Value::from(decisive).into())),
            answer => result = result.and(answer),
        }
    }
    Ok(result.map(|result| Value::from(result).into()))
}

impl Evaluation<'_> {
    fn truth(&mut self, node: &Node) -> Result<Option<bool>> {
        Ok(self.value(node)?.and_then(|term| effective_boolean(term.as_ref(), self.context.reading)))
    }

    fn values(&mut self, nodes: &[Node]) -> Result<Option<Vec<Term>>> {
        nodes.iter().map(|node| self.value(node)).collect()
    }

    fn value(&mut self, node: &Node) -> Result<Option<Term>> {
        crate::deeper(|| match node {
            Node::Input(index) => Ok(self.inputs[*index].clone()),
            Node::Bound(variable) => Ok(Some(Value::from(self.value(variable)?.is_some()).into())),
            Node::Constant(term) => Ok(Some(term.clone())),
            Node::Unbound => Ok(None),
            Node::Connective(decisive, parts) => decided(*decisive, parts.iter().map(|part| self.truth(part))),
            Node::In(parts) => {
                let value = self.value(&parts[0])?;
                let is_it = |other: Option<Term>| {
                    value.as_ref().zip(other).and_then(|(value, other)| equals(value.as_ref(), other.as_ref()))
                };
                decided(true, parts[1..].iter().map(|part| self.value(part).map(is_it)))
            }
            Node::If(parts) => {
                self.truth(&parts[0])?.map_or(Ok(None), |holds| self.value(&parts[if holds { 1 } else { 2 }]))
            }
            Node::Coalesce(parts) => parts.iter().find_map(|part| self.value(part).transpose()).transpose(),
            Node::Call(function, arguments) => match self.values(arguments)? {
                Some(arguments) => Ok(self.functions.call(*function, &arguments).map_err(QueryError::from)?),
                None => Ok(None),
            },
            Node::Custom(function, arguments) => Ok(self.values(arguments)?.and_then(|arguments| function(&arguments))),
            Node::New(function, seed, arguments) => {
                let spelled = |part| Ok(self.value(part)?.map_or(" ".into(), |term| format!("{term} ")));
                let text = arguments.iter().map(spelled).collect::<Result<String>>()?;
                let uuid = Uuid::new_v5(seed, text.as_bytes());
                Ok(Some(match function {
                    Function::Uuid => Iri::new_unchecked(uuid.urn().to_string()).into(),
                    Function::StrUuid => Value::string(uuid.to_string()).into(),
                    _ => BlankNode::new_unchecked(format!("b{}", uuid.simple())).into(),
                }))
            }
        })
    }
}
