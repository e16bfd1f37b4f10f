//! Reading SWRL's rules from RDF.

use std::sync::Arc;

use edgelore_model::{Function, Iri, Prefixes, Term};
use edgelore_sparql::ParseOptions;
use edgelore_sparql::algebra::{Expression, Path, Pattern, Prologue, TermPattern, TriplePattern, Variable};
use edgelore_store::{Id, Kind};

use super::compile::NEW_INDIVIDUAL;
use super::{Form, UserRule};
use crate::owl::datatypes::DataRange;
use crate::owl::expressions::{Expressions, Failure, Node, Read, malformed};
use crate::owl::text::Writer;
use crate::owl::{Axiom, Class};
use crate::terms::short;
use crate::vocabulary::Word;

const SWRLB: &str = "http://www.w3.org/2003/11/swrlb#";
const KINDS: [Word; 7] = [
    Word::ClassAtom,
    Word::DataRangeAtom,
    Word::IndividualPropertyAtom,
    Word::DatavaluedPropertyAtom,
    Word::SameIndividualAtom,
    Word::DifferentIndividualsAtom,
    Word::BuiltinAtom,
];
const COMPARISONS: [(&str, Function); 6] = [
    ("equal", Function::Equal),
    ("notEqual", Function::NotEqual),
    ("lessThan", Function::Less),
    ("lessThanOrEqual", Function::LessOrEqual),
    ("greaterThan", Function::Greater),
    ("greaterThanOrEqual", Function::GreaterOrEqual),
];
/// The other built-ins that only hold or not. The rest have their result as their first argument.
const TESTS: [&str; 6] =
    ["contains", "containsIgnoreCase", "stringEqualIgnoreCase", "startsWith", "endsWith", "matches"];

enum Atom {
    Triple(TriplePattern),
    Range(Variable, Arc<DataRange>),
    BuiltIn(Iri, Vec<TermPattern>),
}

struct Reader<'a, 'b> {
    of: &'a mut Expressions<'b>,
    prefixes: &'a Prefixes,
    variables: Vec<(Id, Variable)>,
    /// What its class expressions mean.
    axioms: Vec<Axiom>,
    text: Vec<String>,
}

/// A `swrl:Imp`, after the axioms that it needs.
pub fn read_swrl(of: &mut Expressions<'_>, id: Id, parsing: &ParseOptions) -> Read<Vec<Axiom>> {
    let (node, name) = (of.node(id)?, UserRule::name_of(id, of.terms, parsing)?);
    let mut reader =
        Reader { of, prefixes: &parsing.prefixes, variables: Vec::new(), axioms: Vec::new(), text: Vec::new() };
    let (body, body_text) = (reader.atoms(&node, Word::Body)?, std::mem::take(&mut reader.text));
    let only_triple = |atom| {
        if let Atom::Triple(triple) = atom { Ok(triple) } else { malformed("its head has a built-in or a data range") }
    };
    let head = reader.atoms(&node, Word::Head)?.into_iter().map(only_triple).collect::<Read<Vec<_>>>()?;
    let (mut parts, mut ranges, mut built_ins) = (Vec::new(), Vec::new(), Vec::new());
    for atom in body {
        match atom {
            Atom::Triple(TriplePattern { subject, predicate, object }) if predicate == word(Word::SameAs) => {
                let path = Path::ZeroOrOne(Box::new(Path::Predicate(Iri::new_unchecked(Word::SameAs.iri()))));
                parts.push(Pattern::Path { subject, path, object });
            }
            Atom::Triple(triple) => match parts.first_mut() {
                Some(Pattern::Bgp(triples)) => triples.push(triple),
                _ => parts.insert(0, Pattern::Bgp(vec![triple])),
            },
            Atom::Range(variable, range) => ranges.push((variable, range)),
            Atom::BuiltIn(name, arguments) => built_ins.push((name, arguments)),
        }
    }
    let prologue = Prologue { base: parsing.base.clone(), reading: parsing.reading, ..Prologue::default() };
    let text = format!("{} -> {}", body_text.join(" ^ "), reader.text.join(" ^ "));
    let form = match with_built_ins(Pattern::Join(parts), built_ins) {
        Ok(body) => Ok(Form { prologue, body, ranges, head }),
        Err(Failure::Malformed(problem)) => Err(problem),
        Err(error) => return Err(error),
    };
    reader.axioms.push(UserRule::axiom(name, &text, form));
    Ok(reader.axioms)
}

fn word(word: Word) -> TermPattern {
    TermPattern::Term(Iri::new_unchecked(word.iri()).into())
}

/// Each comes once its inputs have values, whatever the order in which they were written.
fn with_built_ins(mut pattern: Pattern, mut left: Vec<(Iri, Vec<TermPattern>)>) -> Read<Pattern> {
    while !left.is_empty() {
        let bound = pattern.in_scope_variables();
        let is_known = |place: &TermPattern| place.variables().into_iter().all(|variable| bound.contains(variable));
        for (_, arguments) in left.iter_mut().filter(|(name, _)| name.as_str().strip_prefix(SWRLB) == Some("equal")) {
            arguments.sort_by_key(is_known);
        }
        let is_ready = |(name, arguments): &(Iri, Vec<TermPattern>)| {
            let local = name.as_str().strip_prefix(SWRLB).unwrap_or_default();
            let is_test = TESTS.contains(&local) || COMPARISONS[1..].iter().any(|(known, _)| *known == local);
            arguments.iter().skip(usize::from(!is_test)).all(is_known)
        };
        let Some(index) = left.iter().position(is_ready) else {
            return malformed(format!(
                "{} can compute only its first argument, and nothing gives another its value",
                left[0].0
            ));
        };
        let (name, arguments) = left.remove(index);
        let expression = |place: &TermPattern| match place {
            TermPattern::Variable(variable) => Ok(Expression::Variable(variable.clone())),
            TermPattern::Term(term) => Ok(Expression::Term(term.clone())),
            _ => malformed("an argument of a built-in is neither a variable nor a term"),
        };
        let (mut values, inner) = (arguments.iter().map(expression).collect::<Read<Vec<_>>>()?, Box::new(pattern));
        let local = name.as_str().strip_prefix(SWRLB).unwrap_or_default();
        let comparison = COMPARISONS.iter().find(|(known, _)| *known == local).map(|(_, function)| *function);
        if values.is_empty() || (comparison.is_some() || local == "booleanNot") && values.len() != 2 {
            return malformed(format!("{name} has the wrong number of arguments"));
        }
        pattern = match comparison {
            Some(function) if is_known(&arguments[0]) => {
                Pattern::Filter { inner, condition: Expression::Call(function, values) }
            }
            _ if TESTS.contains(&local) => Pattern::Filter { inner, condition: Expression::Custom(name, values) },
            _ => {
                let first = values.remove(0);
                let expression = match local {
                    "equal" => values.remove(0),
                    "booleanNot" => Expression::Call(Function::Not, values),
                    _ if name.as_str() == NEW_INDIVIDUAL => Expression::Call(Function::Uuid, Vec::new()),
                    _ => Expression::Custom(name, values),
                };
                match first {
                    Expression::Variable(variable) if !bound.contains(&variable) => {
                        let condition = Expression::Bound(variable.clone());
                        Pattern::Filter { inner: Box::new(Pattern::Extend { inner, variable, expression }), condition }
                    }
                    _ => {
                        Pattern::Filter { inner, condition: Expression::Call(Function::Equal, vec![first, expression]) }
                    }
                }
            }
        };
    }
    Ok(pattern)
}

impl Reader<'_, '_> {
    fn atoms(&mut self, rule: &Node, side: Word) -> Read<Vec<Atom>> {
        let list = self.of.required(rule, side)?;
        let ids = self.of.list(list, |_, id| Ok(id))?;
        if ids.len() > crate::datalog::MOST_PARTS {
            return malformed(format!("it has more than {} atoms", crate::datalog::MOST_PARTS));
        }
        ids.into_iter().map(|id| self.atom(id, side)).collect()
    }

    fn atom(&mut self, id: Id, side: Word) -> Read<Atom> {
        let node = &self.of.node(id)?;
        let Some(kind) = self.of.kind(node, &KINDS) else { return malformed("one of its atoms has no type of SWRL's") };
        let writer = Writer { terms: self.of.terms, prefixes: self.prefixes };
        let arguments = match kind {
            Word::BuiltinAtom => {
                self.of.required(node, Word::Arguments).and_then(|list| self.of.list(list, |_, id| Ok(id)))?
            }
            Word::ClassAtom | Word::DataRangeAtom => vec![self.of.required(node, Word::Argument1)?],
            _ => vec![self.of.required(node, Word::Argument1)?, self.of.required(node, Word::Argument2)?],
        };
        let arguments = arguments.into_iter().map(|id| self.argument(id)).collect::<Read<Vec<_>>>()?;
        let term = |id| Ok::<_, crate::ReasonError>(TermPattern::Term(writer.terms.term(id)?));
        let triple = |ends: [usize; 2], predicate| {
            Atom::Triple(TriplePattern::new(arguments[ends[0]].clone(), predicate, arguments[ends[1]].clone()))
        };
        let (name, atom) = match kind {
            Word::ClassAtom => {
                let id = self.of.required(node, Word::ClassPredicate)?;
                let (class, named) = (self.of.class(id)?, Class::Named(id));
                if id.kind() == Kind::BlankNode {
                    self.axioms.push(if side == Word::Body {
                        Axiom::SubClass(class.clone(), named)
                    } else {
                        Axiom::SubClass(named, class.clone())
                    });
                }
                (
                    writer.class(&class)?,
                    Atom::Triple(TriplePattern::new(arguments[0].clone(), word(Word::Type), term(id)?)),
                )
            }
            Word::DataRangeAtom => {
                let class = self.of.required(node, Word::SwrlDataRange).and_then(|id| self.of.class(id))?;
                let (Class::Data(range), TermPattern::Variable(variable)) = (&class, &arguments[0]) else {
                    return malformed("a data range atom needs a data range and a variable");
                };
                (writer.class(&class)?, Atom::Range(variable.clone(), range.clone()))
            }
            Word::BuiltinAtom => {
                let id = self.of.required(node, Word::Builtin)?;
                let Term::Iri(name) = writer.terms.term(id)? else { return malformed("a built-in has no IRI") };
                (
                    name.as_str().strip_prefix(SWRLB).map_or(writer.name(id)?, |local| format!("swrlb:{local}")),
                    Atom::BuiltIn(name, arguments.clone()),
                )
            }
            Word::SameIndividualAtom => ("sameAs".into(), triple([0, 1], word(Word::SameAs))),
            Word::DifferentIndividualsAtom => ("differentFrom".into(), triple([0, 1], word(Word::DifferentFrom))),
            _ => {
                let role = self.of.required(node, Word::PropertyPredicate).and_then(|id| self.of.role(id))?;
                (writer.role(role)?, triple(if role.is_inverse { [1, 0] } else { [0, 1] }, term(role.property)?))
            }
        };
        let texts = arguments.iter().map(|argument| match argument {
            TermPattern::Term(term) => short(term, self.prefixes),
            other => other.variables().iter().map(|variable| format!("?{}", variable.name())).collect(),
        });
        self.text.push(format!("{name}({})", texts.collect::<Vec<_>>().join(", ")));
        Ok(atom)
    }

    fn argument(&mut self, id: Id) -> Read<TermPattern> {
        if let Some((_, variable)) = self.variables.iter().find(|(known, _)| *known == id) {
            return Ok(TermPattern::Variable(variable.clone()));
        }
        let (words, term) = (self.of.words, self.of.terms.term(id)?);
        let mut types = self.of.graph.rows([Some(id), Some(words[Word::Type]), None])?;
        types.retain(|row| row[2] == words[Word::Variable]);
        if types.is_empty() {
            return Ok(TermPattern::Term(term));
        }
        self.of.rows.extend(types);
        let mut name =
            term.as_iri().and_then(|iri| iri.as_str().rsplit(['#', '/', ':']).next()).unwrap_or("v").to_owned();
        while name.starts_with('.') || self.variables.iter().any(|(_, variable)| variable.name() == name) {
            name.insert(0, '_');
        }
        self.variables.push((id, Variable::new(name)));
        self.argument(id)
    }
}
