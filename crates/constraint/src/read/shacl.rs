//! SHACL's shapes.

mod sparql;

use edgelore_functions::{Context, TextTest};
use edgelore_model::vocab::{owl, rdf, rdfs, xsd};
use edgelore_model::{Function, Iri, Literal, Term, Triple};
use edgelore_sparql::ParseOptions;
use foldhash::HashMap;

use super::{MOST_DEPTH, part};
use crate::document::{SH, sh};
use crate::shape::{Check, Constant, Logic, Membership, Pairing, Part, Shape, ShapeId, Step, Target, Test, Way};
use crate::{Document, Result, Shapes, uncheckable};

const TARGETS: [&str; 4] = ["targetNode", "targetClass", "targetSubjectsOf", "targetObjectsOf"];
const CHECKS: &str = "class datatype nodeKind minCount maxCount minExclusive minInclusive maxExclusive maxInclusive minLength \
    maxLength pattern languageIn uniqueLang equals disjoint lessThan lessThanOrEquals not and or xone node property \
    qualifiedMinCount qualifiedMaxCount closed hasValue in sparql reifierShape reificationRequired";
/// Those that go with another predicate, and those that say nothing about validity.
const OTHERS: &str = "path inversePath alternativePath zeroOrMorePath oneOrMorePath zeroOrOnePath flags ignoredProperties \
    qualifiedValueShape qualifiedValueShapesDisjoint severity message deactivated select ask prefixes declare prefix namespace \
    parameter optional validator nodeValidator propertyValidator labelTemplate name description order group defaultValue \
    shapesGraph suggestedShapesGraph conforms result focusNode resultPath value sourceShape sourceConstraint \
    sourceConstraintComponent resultSeverity resultMessage detail shapesGraphWellFormed";
const KINDS: [(&str, [bool; 3]); 6] = [
    ("BlankNode", [true, false, false]),
    ("IRI", [false, true, false]),
    ("Literal", [false, false, true]),
    ("BlankNodeOrIRI", [true, true, false]),
    ("BlankNodeOrLiteral", [true, false, true]),
    ("IRIOrLiteral", [false, true, true]),
];

struct Reader<'a> {
    document: &'a Document,
    parsing: &'a ParseOptions,
    shapes: &'a mut Shapes,
    known: HashMap<&'a Term, ShapeId>,
    /// Those that have numbers and are yet to be read, each with the name of a shape that refers to it.
    pending: Vec<(&'a Term, String)>,
    /// The user's constraint components.
    components: Vec<&'a Term>,
    /// For each property shape, the shapes that have it.
    parents: HashMap<&'a Term, Vec<&'a Term>>,
    /// That of the shape which is being read.
    name: String,
}

pub fn read(document: &Document, parsing: &ParseOptions, shapes: &mut Shapes) -> Result {
    let (known, pending, components, parents, name) = Default::default();
    let mut reader = Reader { document, parsing, shapes, known, pending, components, parents, name };
    for Triple { subject, predicate, object } in document.triples() {
        reader.name = reader.shapes.short(subject);
        match sh(predicate) {
            Some(name) if TARGETS.contains(&name) => _ = reader.number(subject),
            Some("parameter") if !reader.components.contains(&subject) => reader.components.push(subject),
            Some("property") => reader.parents.entry(object).or_default().push(subject),
            // On a node that has nothing else of SHACL's, it is only data, unless a shape refers to that.
            Some(name)
                if !is_known(name) && document.about(subject).any(|it| sh(&it.predicate).is_some_and(is_known)) =>
            {
                return reader.unknown(name);
            }
            None if predicate.as_str() == rdf::TYPE => {
                let has_check = || document.about(subject).any(|it| sh(&it.predicate).is_some_and(is_check));
                if is_shape_type(object) || object.as_iri().is_some_and(|it| is_class_type(it.as_str())) && has_check()
                {
                    reader.number(subject);
                }
            }
            _ => {}
        }
    }
    while let Some((node, user)) = reader.pending.pop() {
        reader.name = if node.as_iri().is_some() { reader.shapes.short(node) } else { user };
        let (id, shape) = (reader.known[node], reader.shape(node)?);
        reader.shapes.all[id] = shape;
    }
    Ok(())
}

fn known() -> impl Iterator<Item = &'static str> {
    CHECKS.split(' ').chain(OTHERS.split(' ')).chain(TARGETS)
}

/// Whether the predicate of SHACL with this name makes a demand.
pub fn is_check(name: &str) -> bool {
    CHECKS.split(' ').any(|known| known == name)
}

fn is_known(name: &str) -> bool {
    known().any(|known| known == name)
}

fn is_class_type(iri: &str) -> bool {
    [rdfs::NAMESPACE, owl::NAMESPACE].iter().any(|namespace| iri.strip_prefix(namespace) == Some("Class"))
}

fn is_shape_type(term: &Term) -> bool {
    matches!(term.as_iri().and_then(sh), Some("NodeShape" | "PropertyShape"))
}

impl<'a> Reader<'a> {
    fn refuse<T>(&self, problem: impl Into<String>) -> Result<T> {
        uncheckable(&self.name, problem)
    }

    fn unknown<T>(&self, name: &str) -> Result<T> {
        let advice = edgelore_model::lexical::nearest(name, known()).map(|near| format!("; did you mean sh:{near}?"));
        self.refuse(format!("sh:{name} is not in SHACL Core or SHACL-SPARQL{}", advice.unwrap_or_default()))
    }

    fn expected<T>(&self, name: &str, what: &str, value: &Term) -> Result<T> {
        self.refuse(format!("sh:{name} must be {what}, not {}", self.shapes.short(value)))
    }

    fn number(&mut self, node: &'a Term) -> ShapeId {
        *self.known.entry(node).or_insert_with(|| {
            self.pending.push((node, self.name.clone()));
            self.shapes.add(Shape::default())
        })
    }

    /// A shape that another refers to. A name that nothing describes is more likely a mistake than a shape that allows all.
    fn referred(&mut self, name: &str, node: &'a Term) -> Result<ShapeId> {
        match node {
            Term::Iri(_) if self.document.about(node).next().is_none() => {
                self.refuse(format!("sh:{name} names {}, which is not described", self.shapes.short(node)))
            }
            Term::Iri(_) | Term::BlankNode(_) => Ok(self.number(node)),
            _ => self.expected(name, "a shape", node),
        }
    }

    fn single(&self, node: &Term, name: &str) -> Result<Option<&'a Term>> {
        match self.document.values(node, name)[..] {
            [] => Ok(None),
            [value] => Ok(Some(value)),
            _ => self.refuse(format!("sh:{name} is given more than once")),
        }
    }

    /// Only the literal `true` turns a switch on.
    fn is_on(&self, node: &Term, name: &str) -> Result<bool> {
        match self.single(node, name)? {
            Some(Term::Literal(value)) if value.datatype() == xsd::BOOLEAN => Ok(value.text() == "true"),
            value => value.map_or(Ok(false), |value| self.expected(name, "true or false", value)),
        }
    }

    fn iri(&self, name: &str, value: &'a Term) -> Result<&'a Iri> {
        value.as_iri().map_or_else(|| self.expected(name, "an IRI", value), Ok)
    }

    fn named(&mut self, name: &str, value: &'a Term) -> Result<Constant> {
        self.iri(name, value).map(|_| self.shapes.constant(value))
    }

    fn literal(&self, name: &str, value: &'a Term) -> Result<&'a Literal> {
        value.as_literal().map_or_else(|| self.expected(name, "a literal", value), Ok)
    }

    fn whole(&self, name: &str, value: &'a Term) -> Result<u64> {
        self.literal(name, value)?.text().parse().or_else(|_| self.expected(name, "a whole number", value))
    }

    fn list(&self, name: &str, value: &'a Term) -> Result<Vec<&'a Term>> {
        self.document.list(value).map_or_else(|| self.expected(name, "a list", value), Ok)
    }

    fn messages(&self, node: &Term) -> Result<Vec<Literal>> {
        self.document.values(node, "message").into_iter().map(|it| self.literal("message", it).cloned()).collect()
    }

    fn shape(&mut self, node: &'a Term) -> Result<Shape> {
        let mut shape = Shape { node: Some(node.clone()), name: self.name.clone(), ..Shape::default() };
        if self.is_on(node, "deactivated")? {
            self.shapes.has_deactivated = true;
            return Ok(shape);
        }
        let types: Vec<_> =
            self.document.objects(node, rdf::TYPE).into_iter().filter_map(Term::as_iri).map(Iri::as_str).collect();
        shape.path = self.single(node, "path")?.cloned();
        shape.way = match self.single(node, "path")? {
            Some(path) => self.way(path, 0, &mut 0)?,
            None if types.contains(&&*format!("{SH}PropertyShape")) => {
                return self.refuse("a property shape needs sh:path");
            }
            None => Way::default(),
        };
        shape.severity = self.single(node, "severity")?.map(|it| self.iri("severity", it).cloned()).transpose()?;
        shape.messages = self.messages(node)?;
        let members = |class| Target::Members(Membership { class, has_subclasses: true });
        if types.iter().any(|it| is_class_type(it)) {
            shape.targets.push(members(self.shapes.constant(node)));
        }
        for Triple { predicate, object, .. } in self.document.about(node) {
            match sh(predicate) {
                Some("targetNode") => shape.targets.push(Target::Node(self.shapes.constant(object))),
                Some(name @ "targetClass") => shape.targets.push(members(self.named(name, object)?)),
                Some(name) if TARGETS.contains(&name) => {
                    shape.targets.push(Target::Starts(Step {
                        predicate: self.named(name, object)?,
                        is_inverse: name == TARGETS[3],
                    }));
                }
                Some(name) if !is_known(name) => return self.unknown(name),
                Some("sparql") => shape.parts.extend(self.sparql_constraint(object, &shape)?),
                Some(name) if is_check(name) => {
                    // A second one is mostly an edited shape that was added to its old self.
                    if ["min", "max"].iter().any(|it| name.starts_with(it))
                        || ["datatype", "nodeKind", "in"].contains(&name)
                    {
                        self.single(node, name)?;
                    }
                    let check = self.check(node, &shape.way, name, object)?;
                    shape.parts.extend(check.map(|check| self.described(name, object, check)));
                }
                _ => {}
            }
        }
        let own = self.components_of(node, &shape)?;
        shape.parts.extend(own);
        Ok(shape)
    }

    fn described(&self, name: &str, value: &Term, check: Check) -> Part {
        let short =
            |term: &Term| if matches!(term, Term::BlankNode(_)) { "[...]".into() } else { self.shapes.short(term) };
        let listed = |all: Vec<&Term>| {
            let more = (all.len() > 8).then(|| "...".into());
            format!("({})", all.into_iter().take(8).map(short).chain(more).collect::<Vec<_>>().join(" "))
        };
        let text = format!("sh:{name} {}", self.document.list(value).map_or_else(|| short(value), listed));
        part(if name == "reificationRequired" { "reifierShape" } else { name }, text, check)
    }

    /// `size` counts its parts, which may be shared.
    fn way(&mut self, path: &'a Term, depth: usize, size: &mut usize) -> Result<Way> {
        *size += 1;
        if depth > MOST_DEPTH || *size > MOST_DEPTH * MOST_DEPTH {
            return self.refuse(format!(
                "its path contains itself, or is more than {MOST_DEPTH} deep or {} long",
                MOST_DEPTH * MOST_DEPTH
            ));
        } else if path.as_iri().is_some_and(|iri| iri.as_str() != rdf::NIL) {
            return Ok(Way::Step(Step::of(self.shapes.constant(path))));
        }
        let document = self.document;
        let mut all = |parts: Vec<&'a Term>| {
            parts.into_iter().map(|part| self.way(part, depth + 1, size)).collect::<Result<Vec<_>>>()
        };
        if let Some(steps) = document.list(path).filter(|steps| !steps.is_empty()) {
            return all(steps).map(Way::Sequence);
        }
        let kinds: Vec<_> = document.about(path).filter_map(|it| Some((sh(&it.predicate)?, &it.object))).collect();
        match kinds[..] {
            [("alternativePath", ways)] if let Some(ways) = document.list(ways).filter(|it| !it.is_empty()) => {
                all(ways).map(Way::Alternative)
            }
            [("inversePath", inner)] => Ok(all(vec![inner])?[0].inverse()),
            [(name @ ("zeroOrMorePath" | "oneOrMorePath" | "zeroOrOnePath"), inner)] => Ok(Way::Repeat {
                inner: Box::new(all(vec![inner])?.remove(0)),
                may_skip: name.starts_with("zero"),
                may_recur: name.contains("More"),
            }),
            _ => self.expected("path", "a property, a list of paths, or one of SHACL's kinds of path", path),
        }
    }

    fn check(&mut self, node: &'a Term, way: &Way, name: &str, value: &'a Term) -> Result<Option<Check>> {
        let bounds = |this: &Self| {
            this.whole(name, value).map(|it| if name.to_lowercase().contains("min") { [it, u64::MAX] } else { [0, it] })
        };
        let needs_path = ["minCount", "maxCount", "uniqueLang", "lessThan", "lessThanOrEquals"].contains(&name);
        let pair = |this: &mut Self, pairing| {
            Ok::<_, crate::ConstraintError>(Check::Pair(pairing, Way::Step(Step::of(this.named(name, value)?))))
        };
        Ok(Some(match name {
            _ if needs_path && way.stays() => return self.refuse(format!("sh:{name} needs sh:path")),
            "uniqueLang" | "closed" | "reificationRequired" if !self.is_on(node, name)? => return Ok(None),
            "reifierShape" | "reificationRequired" if !matches!(way, Way::Step(_)) => {
                return self.refuse(format!("sh:{name} needs a property, or its inverse, as sh:path"));
            }
            "minCount" | "maxCount" => Check::Count(bounds(self)?),
            "qualifiedMinCount" | "qualifiedMaxCount" => {
                let Some(own) = self.single(node, "qualifiedValueShape")? else { return Ok(None) };
                Check::Qualified {
                    shape: self.referred("qualifiedValueShape", own)?,
                    siblings: self.siblings(node, own)?,
                    bounds: bounds(self)?,
                }
            }
            "uniqueLang" => Check::UniqueLanguages,
            "hasValue" => Check::Has(self.shapes.constant(value)),
            "equals" => pair(self, Pairing::Equal)?,
            "disjoint" => pair(self, Pairing::Disjoint)?,
            "lessThan" => pair(self, Pairing::Ordered(Function::Less))?,
            "lessThanOrEquals" => pair(self, Pairing::Ordered(Function::LessOrEqual))?,
            "closed" => {
                let ignored =
                    self.single(node, "ignoredProperties")?.map(|it| self.list("ignoredProperties", it)).transpose()?;
                let paths =
                    self.document.values(node, "property").into_iter().flat_map(|it| self.document.values(it, "path"));
                let allowed: Vec<_> =
                    paths.chain(ignored.into_iter().flatten()).filter(|it| it.as_iri().is_some()).collect();
                Check::Closed(allowed.into_iter().map(|it| self.shapes.constant(it)).collect())
            }
            "property" => {
                let shape = self.referred(name, value)?;
                if self.single(value, "path")?.is_none() && !self.is_on(value, "deactivated")? {
                    return self.refuse("a value of sh:property has no sh:path");
                }
                Check::Property(shape)
            }
            "reifierShape" => Check::Edges(Some(self.referred(name, value)?)),
            "reificationRequired" => Check::Edges(None),
            "minLength" | "maxLength" => Check::Each(Test::Length(bounds(self)?)),
            _ => Check::Each(self.test(node, name, value)?),
        }))
    }

    fn siblings(&mut self, node: &'a Term, own: &Term) -> Result<Vec<ShapeId>> {
        let (document, is_wanted) = (self.document, self.is_on(node, "qualifiedValueShapesDisjoint")?);
        let parents = self.parents.get(node).filter(|_| is_wanted).cloned().unwrap_or_default();
        let properties = parents.into_iter().flat_map(|parent| document.values(parent, "property"));
        let shapes = properties.flat_map(|it| document.values(it, "qualifiedValueShape")).filter(|&other| other != own);
        shapes.map(|other| self.referred("qualifiedValueShape", other)).collect()
    }

    fn test(&mut self, node: &Term, name: &str, value: &'a Term) -> Result<Test> {
        let order = |this: &Self, function| this.literal(name, value).map(|_| Test::Order(function, value.clone()));
        let shapes = |this: &mut Self, logic| {
            let nodes = if matches!(name, "node" | "not") { vec![value] } else { this.list(name, value)? };
            nodes
                .into_iter()
                .map(|node| this.referred(name, node))
                .collect::<Result<_>>()
                .map(|all| Test::Shapes(logic, all))
        };
        match name {
            "class" => Ok(Test::Member(Membership { class: self.named(name, value)?, has_subclasses: true })),
            "datatype" => self.iri(name, value).cloned().map(Test::Datatype),
            "nodeKind" => match KINDS.iter().find(|(kind, _)| value.as_iri().and_then(sh) == Some(kind)) {
                Some((_, allowed)) => Ok(Test::Kind(*allowed)),
                None => self.expected(name, "sh:IRI, sh:BlankNode, sh:Literal or one of their pairs", value),
            },
            "minExclusive" => order(self, Function::Greater),
            "minInclusive" => order(self, Function::GreaterOrEqual),
            "maxExclusive" => order(self, Function::Less),
            "maxInclusive" => order(self, Function::LessOrEqual),
            "pattern" => {
                let arguments: Vec<_> = [value].into_iter().chain(self.single(node, "flags")?).cloned().collect();
                match TextTest::new(Function::Regex, &arguments, &Context::new(None, self.parsing.reading)) {
                    Ok(Some(test)) => Ok(Test::Matches(test, arguments)),
                    Ok(None) => self.expected(name, "a regular expression with valid flags", value),
                    Err(error) => self.refuse(error.to_string()),
                }
            }
            "languageIn" => self
                .list(name, value)?
                .into_iter()
                .map(|it| Ok(self.literal(name, it)?.text().into()))
                .collect::<Result<_>>()
                .map(Test::Languages),
            "in" => Ok(Test::Among(self.list(name, value)?.into_iter().map(|it| self.shapes.constant(it)).collect())),
            "not" => shapes(self, Logic::None),
            "or" => shapes(self, Logic::Any),
            "xone" => shapes(self, Logic::One),
            _ => shapes(self, Logic::All),
        }
    }
}
