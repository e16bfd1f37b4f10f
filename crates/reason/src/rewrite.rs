//! The few changes that a pattern needs before it reads a [`View`]: class expressions, canonical names, and `owl:sameAs`.

use edgelore_engine::OwnTerms;
use edgelore_model::vocab::{owl, rdf, stardog};
use edgelore_model::{BlankNode, Function, Iri, Term, Triple};
use edgelore_sparql::algebra::{Expression, Path, Pattern, TermPattern, TriplePattern, Variable};
use foldhash::HashSet;

use crate::owl::expressions::CONSTRUCTORS;
use crate::vocabulary::{SP, Word};
use crate::{Result, SameAs, View};

const SESAME: &str = "http://www.openrdf.org/schema/sesame#";

fn iri(place: &TermPattern) -> Option<&str> {
    if let TermPattern::Term(Term::Iri(iri)) = place { Some(iri.as_str()) } else { None }
}

fn is_same_as(iri: &str) -> bool {
    iri.strip_prefix(owl::NAMESPACE) == Some("sameAs")
}

/// Calls `change` with each pattern, after those within it, and `compared` with each constant that is tested for equality.
fn visit(
    pattern: &mut Pattern,
    change: &mut dyn FnMut(&mut Pattern) -> Result,
    compared: &mut dyn FnMut(&mut Term) -> Result,
) -> Result {
    let (inner, mut expressions) = pattern.children_mut();
    inner.into_iter().try_for_each(|part| crate::deeper(|| visit(part, change, compared)))?;
    while let Some(expression) = expressions.pop() {
        let compares = matches!(
            expression,
            Expression::In(..) | Expression::Call(Function::Equal | Function::NotEqual | Function::SameTerm, _)
        );
        if let Expression::Exists(inner) = expression {
            crate::deeper(|| visit(inner, change, compared))?;
        }
        for part in expression.children_mut() {
            match part {
                Expression::Term(term) if compares => compared(term)?,
                _ => expressions.push(part),
            }
        }
    }
    change(pattern)
}

/// Class expressions that a pattern had as types. Each is now one blank node there.
#[derive(Default)]
pub struct Lifted {
    pub roots: Vec<BlankNode>,
    pub triples: Vec<Triple>,
}

/// Takes out each `?x a [ ... ]` whose brackets spell a class and have no variables.
pub fn lift_class_expressions(pattern: &mut Pattern) -> Result<Lifted> {
    let mut lifted = Lifted::default();
    let mut lift = |pattern: &mut Pattern| {
        let Pattern::Bgp(triples) = pattern else { return Ok(()) };
        while let Some((root, inside)) = triples.iter().find_map(|triple| class_expression(triple, triples)) {
            let term = |place: &TermPattern| match place {
                TermPattern::Term(term) => term.clone(),
                _ => BlankNode::new_unchecked(format!(
                    "class{:x}-{}",
                    u64::MAX,
                    place.variables().iter().map(|it| it.name()).collect::<String>()
                ))
                .into(),
            };
            for triple in triples.extract_if(.., |triple| inside.contains(&triple.subject)) {
                lifted.triples.extend(
                    iri(&triple.predicate)
                        .map(|it| Triple::new(term(&triple.subject), Iri::new_unchecked(it), term(&triple.object))),
                );
            }
            triples
                .iter_mut()
                .filter(|triple| triple.object == root)
                .for_each(|triple| triple.object = TermPattern::Term(term(&root)));
            lifted.roots.extend(if let Term::BlankNode(node) = term(&root) { Some(node) } else { None });
        }
        Ok(())
    };
    visit(pattern, &mut lift, &mut |_| Ok(())).map(|()| lifted)
}

/// If a triple has one as its type, that and all its nodes.
fn class_expression(triple: &TriplePattern, all: &[TriplePattern]) -> Option<(TermPattern, Vec<TermPattern>)> {
    let is_blank = |place: &TermPattern| matches!(place, TermPattern::Variable(variable) if variable.is_hidden());
    let about = |node: TermPattern| all.iter().filter(move |it| it.subject == node);
    let constructs = |it: &TriplePattern| CONSTRUCTORS.iter().any(|word| iri(&it.predicate) == Some(&word.iri()));
    if iri(&triple.predicate) != Some(rdf::TYPE)
        || !is_blank(&triple.object)
        || !about(triple.object.clone()).any(constructs)
    {
        return None;
    }
    let (mut nodes, mut next) = (vec![triple.object.clone()], 0);
    while let Some(node) = nodes.get(next).cloned() {
        next += 1;
        about(node.clone()).next()?;
        for part in about(node) {
            iri(&part.predicate)?;
            match &part.object {
                TermPattern::Term(_) => {}
                object if is_blank(object) => nodes.extend((!nodes.contains(object)).then(|| object.clone())),
                _ => return None,
            }
        }
    }
    Some((triple.object.clone(), nodes))
}

impl View {
    /// `bindings` stand for variables of the pattern.
    pub(crate) fn rewrite(&self, pattern: &mut Pattern, bindings: &[(Variable, Term)]) -> Result {
        // Everywhere else, an individual is under its canonical name.
        let mut anchored: HashSet<_> = bindings.iter().map(|(variable, _)| variable.clone()).collect();
        for part in pattern.parts().filter(|_| self.mode != SameAs::Off) {
            match part {
                Pattern::Bgp(triples) => {
                    let others = triples.iter().filter(|triple| !iri(&triple.predicate).is_some_and(is_same_as));
                    anchored.extend(others.flat_map(TriplePattern::variables).cloned());
                }
                Pattern::Path { .. } | Pattern::Values { .. } => anchored.extend(part.in_scope_variables()),
                _ => {}
            }
        }
        let mut change = |part: &mut Pattern| {
            match part {
                Pattern::Bgp(triples) => {
                    triples.iter_mut().try_for_each(|triple| self.rewrite_triple(triple))?;
                    let links = triples
                        .extract_if(.., |it| self.mode != SameAs::Off && iri(&it.predicate).is_some_and(is_same_as));
                    let links: Vec<_> = links.map(|link| link_pattern(link, &anchored)).collect();
                    if !links.is_empty() {
                        *part = Pattern::Join([vec![Pattern::Bgp(std::mem::take(triples))], links].concat());
                    }
                }
                Pattern::Path { subject, path, object } => {
                    self.rewrite_path(path);
                    [subject, object].into_iter().try_for_each(|end| self.rewrite_place(end))?;
                }
                Pattern::BindTriple { triple, .. } => self.rewrite_triple(triple)?,
                Pattern::Values { rows, .. } => {
                    rows.iter_mut().flatten().flatten().try_for_each(|term| self.make_canonical(term))?
                }
                _ => {}
            }
            Ok(())
        };
        visit(pattern, &mut change, &mut |term| self.make_canonical(term))
    }

    fn rewrite_triple(&self, TriplePattern { subject, predicate, object }: &mut TriplePattern) -> Result {
        if let TermPattern::Term(Term::Iri(name)) = predicate {
            unalias(name);
        }
        self.rewrite_place(subject)?;
        if iri(predicate) == Some(rdf::TYPE) { Ok(()) } else { self.rewrite_place(object) }
    }

    pub(crate) fn rewrite_place(&self, place: &mut TermPattern) -> Result {
        match place {
            TermPattern::Term(term) => self.make_canonical(term),
            TermPattern::Triple(triple) => self.rewrite_triple(triple),
            _ => Ok(()),
        }
    }

    fn rewrite_path(&self, path: &mut Path) {
        crate::deeper(|| match path {
            Path::Predicate(name) if self.mode != SameAs::Off && is_same_as(name.as_str()) => {
                *path = Path::ZeroOrOne(Box::new(path.clone()))
            }
            Path::Predicate(name) => unalias(name),
            Path::Inverse(inner) | Path::ZeroOrMore(inner) | Path::OneOrMore(inner) | Path::ZeroOrOne(inner) => {
                self.rewrite_path(inner)
            }
            Path::Sequence(parts) | Path::Alternative(parts) => {
                parts.iter_mut().for_each(|part| self.rewrite_path(part))
            }
            Path::Negated(_) => {}
        })
    }

    pub(crate) fn make_canonical(&self, term: &mut Term) -> Result {
        match term {
            _ if self.aliases.is_empty() => {}
            Term::Literal(_) => {}
            Term::Triple(triple) => {
                let Triple { subject, predicate, object } = std::sync::Arc::make_mut(triple);
                self.make_canonical(subject)?;
                (predicate.as_str() != rdf::TYPE).then(|| self.make_canonical(object)).transpose()?;
            }
            _ => {
                let id = self
                    .data
                    .id_of(term.as_ref())
                    .transpose()
                    .or_else(|| self.own_terms.id_of(term.as_ref()).transpose())
                    .transpose()?;
                if let Some(canonical) =
                    id.map(|id| self.aliases.canonical(id)).filter(|&canonical| Some(canonical) != id)
                {
                    *term = self.terms.term(canonical)?;
                }
            }
        }
        Ok(())
    }
}

/// Gives Sesame's names for the direct and strict predicates as Stardog's.
fn unalias(name: &mut Iri) {
    if let Some(local) =
        name.as_str().strip_prefix(SESAME).filter(|it| it.starts_with("direct") || it.starts_with("strict"))
    {
        *name = Iri::new_unchecked([SP, local].concat());
    }
}

/// From an end that is known to be canonical, a link leads to all names of the individual. With neither, it leads from each
/// other name to the canonical one. Links hold in every graph.
fn link_pattern(TriplePattern { subject, predicate, object }: TriplePattern, anchored: &HashSet<Variable>) -> Pattern {
    let is_anchored = |end: &TermPattern| end.variables().into_iter().all(|variable| anchored.contains(variable));
    let path = Path::ZeroOrOne(Box::new(Path::Predicate(Iri::new_unchecked(Word::SameAs.iri()))));
    let is_constant = |end: &TermPattern| end.variables().is_empty();
    let inner = match (is_anchored(&subject) && !is_constant(&object), is_anchored(&object)) {
        (true, _) => Pattern::Path { subject, path, object },
        (_, true) => Pattern::Path { subject: object, path, object: subject },
        _ => Pattern::Bgp(vec![TriplePattern::new(object, predicate, subject)]),
    };
    Pattern::Graph { name: TermPattern::Term(Iri::new_unchecked(stardog::CONTEXT_ALL).into()), inner: Box::new(inner) }
}
