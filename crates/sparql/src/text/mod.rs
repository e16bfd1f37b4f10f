//! From the algebra back to text, in the oldest language that can say it.

mod expressions;
mod patterns;
mod updates;

use std::collections::{BTreeSet, HashMap, HashSet};

use edgelore_model::vocab::{rdf, xsd};
use edgelore_model::{Iri, Prefixes, Reading, Term};

use crate::algebra::{
    Dataset, Expression, Pattern, Prologue, QuadPattern, Query, QueryForm, Request, TermPattern, TriplePattern, Update,
    Variable,
};

/// A request as text.
#[derive(Clone, Debug)]
pub struct Text {
    /// The text, with the prefixes that it uses.
    pub sparql: String,
    /// Whether it has triple terms, which SPARQL 1.1 lacks.
    pub has_triple_terms: bool,
}

/// What no SPARQL text can say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Inexpressible {
    /// A [`Pattern::Reach`].
    #[error("a path that repeats (+ or *) over statements that take several triples or graphs")]
    Repetition,
    /// A blank node as a constant.
    #[error("a look-up of a given blank node, which has no name outside its store")]
    BlankNode,
    /// A [`QueryForm::Paths`].
    #[error("a PATHS query")]
    Paths,
}

type Result<T = ()> = std::result::Result<T, Inexpressible>;

/// Writes a request. The reading of its prologue decides how triple terms look.
pub fn write(request: &Request) -> Result<Text> {
    let (Request::Query(Query { prologue, .. }) | Request::Update(Update { prologue, .. })) = request;
    let mut writer = Writer::new(prologue, &request.patterns());
    match request {
        Request::Query(query) => writer.query(query),
        Request::Update(update) => writer.update(update),
    }?;
    let namespace = |name: &String| prologue.prefixes.get(name).map(Iri::new_unchecked);
    let declarations = writer.used.iter().filter_map(|name| Some(format!("PREFIX {name}: {}\n", namespace(name)?)));
    let base = prologue.base.iter().filter(|_| writer.resolves).map(|base| format!("BASE {base}\n"));
    let sparql = base.chain(declarations).chain([writer.text]).collect();
    Ok(Text { sparql, has_triple_terms: writer.has_triple_terms })
}

struct Writer<'a> {
    prefixes: &'a Prefixes,
    reading: Reading,
    text: String,
    depth: usize,
    used: BTreeSet<String>,
    /// The names of the user's variables, and those given to hidden ones.
    taken: HashSet<String>,
    names: HashMap<Variable, String>,
    has_triple_terms: bool,
    /// Whether it makes IRIs, and so needs the base.
    resolves: bool,
}

impl<'a> Writer<'a> {
    fn new(prologue: &'a Prologue, patterns: &[&Pattern]) -> Self {
        let mut taken = HashSet::new();
        for part in patterns.iter().flat_map(|pattern| pattern.parts()) {
            let read = part.expressions().into_iter().flat_map(Expression::variables).cloned();
            taken.extend(part.in_scope_variables().into_iter().chain(read).map(|variable| variable.name().to_owned()));
        }
        let (text, used, names) = Default::default();
        let (prefixes, reading) = (&prologue.prefixes, prologue.reading);
        Self { prefixes, reading, text, depth: 0, used, taken, names, has_triple_terms: false, resolves: false }
    }

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn new_line(&mut self) {
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n("  ", self.depth.min(40)));
    }

    fn line(&mut self, text: &str) {
        self.new_line();
        self.put(text);
    }

    fn braced(&mut self, inside: impl FnOnce(&mut Self) -> Result) -> Result {
        self.put("{");
        self.depth += 1;
        crate::deeper(|| inside(self))?;
        self.depth -= 1;
        self.line("}");
        Ok(())
    }

    fn query(&mut self, query: &Query) -> Result {
        match &query.form {
            QueryForm::Select => {}
            QueryForm::Paths(_) => return Err(Inexpressible::Paths),
            QueryForm::Ask => self.put("ASK"),
            QueryForm::Construct(template) => {
                self.put("CONSTRUCT ");
                self.template(template)?;
            }
            QueryForm::Describe(resources) => {
                self.put("DESCRIBE");
                for resource in resources {
                    self.put(" ");
                    self.place(resource)?;
                }
            }
        }
        self.select(&query.pattern, query.dataset.as_ref())
    }

    fn dataset(&mut self, keyword: &str, dataset: Option<&Dataset>) {
        let graphs = dataset.into_iter().flat_map(|dataset| [("", &dataset.default), ("NAMED ", &dataset.named)]);
        for (kind, names) in graphs {
            for name in names {
                self.put(&format!(" {keyword} {kind}"));
                self.iri(name.as_str());
            }
        }
    }

    fn template(&mut self, quads: &[QuadPattern]) -> Result {
        self.braced(|this| {
            for same in quads.chunk_by(|a, b| a.graph == b.graph) {
                let triples = |this: &mut Self| same.iter().try_for_each(|quad| this.statement(&quad.triple));
                match &same[0].graph {
                    None => triples(this)?,
                    Some(name) => this.graph(name, triples)?,
                }
            }
            Ok(())
        })
    }

    fn graph(&mut self, name: &TermPattern, inside: impl FnOnce(&mut Self) -> Result) -> Result {
        self.line("GRAPH ");
        self.place(name)?;
        self.put(" ");
        self.braced(inside)
    }

    fn statement(&mut self, triple: &TriplePattern) -> Result {
        self.new_line();
        self.triple(triple).map(|()| self.put(" ."))
    }

    fn triple(&mut self, triple: &TriplePattern) -> Result {
        self.place(&triple.subject)?;
        self.put(" ");
        match &triple.predicate {
            TermPattern::Term(Term::Iri(iri)) if iri.as_str() == rdf::TYPE => self.put("a"),
            predicate => self.place(predicate)?,
        }
        self.put(" ");
        self.place(&triple.object)
    }

    fn quoted(&mut self, triple: &TriplePattern) -> Result {
        let (open, close) = if self.reading == Reading::Rdf12 { ("<<( ", " )>>") } else { ("<< ", " >>") };
        self.has_triple_terms = true;
        self.put(open);
        self.triple(triple).map(|()| self.put(close))
    }

    fn place(&mut self, place: &TermPattern) -> Result {
        match place {
            TermPattern::Term(term) => return self.term(term),
            TermPattern::Triple(triple) => return self.quoted(triple),
            TermPattern::Variable(variable) => self.variable(variable),
            // The parser's own labels start with '-', which no text may. The mark keeps them apart from the user's.
            TermPattern::BlankNode(node) if node.label().starts_with(['-', '_']) => {
                self.put(&format!("_:_{}", node.label()))
            }
            TermPattern::BlankNode(node) => self.put(&node.to_string()),
        }
        Ok(())
    }

    fn term(&mut self, term: &Term) -> Result {
        match term {
            Term::Iri(iri) => self.iri(iri.as_str()),
            Term::BlankNode(_) => return Err(Inexpressible::BlankNode),
            Term::Literal(literal) if literal.language().is_some() || literal.datatype() == xsd::STRING => {
                self.put(&literal.to_string())
            }
            Term::Literal(literal) if literal.datatype() == xsd::INTEGER && is_digits(literal.text()) => {
                self.put(literal.text())
            }
            Term::Literal(literal) => {
                self.put(&format!("{}^^", edgelore_model::Literal::string(literal.text())));
                self.iri(literal.datatype());
            }
            Term::Triple(triple) => {
                let parts = [triple.subject.clone(), triple.predicate.clone().into(), triple.object.clone()];
                let [subject, predicate, object] = parts.map(TermPattern::Term);
                return self.quoted(&TriplePattern::new(subject, predicate, object));
            }
        }
        Ok(())
    }

    fn iri(&mut self, iri: &str) {
        // Stores differ on what else a local name may hold.
        let is_plain =
            |(_, local): &(&str, &str)| local.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        match self.prefixes.shorten(iri).filter(is_plain) {
            Some((prefix, local)) => {
                self.used.insert(prefix.to_owned());
                self.text.extend([prefix, ":", local]);
            }
            None => self.put(&Iri::new_unchecked(iri).to_string()),
        }
    }

    fn unused_name(&mut self) -> String {
        let mut names = (self.names.len() + 1..).map(|number| format!("_{number}"));
        names.find(|name| self.taken.insert(name.clone())).unwrap_or_default()
    }

    fn variable(&mut self, variable: &Variable) {
        if variable.is_hidden() && !self.names.contains_key(variable) {
            let name = self.unused_name();
            self.names.insert(variable.clone(), name);
        }
        self.text.extend(["?", self.names.get(variable).map_or(variable.name(), String::as_str)]);
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use crate::{ParseOptions, parse_request};

    #[test]
    fn the_blank_nodes_of_a_template_get_labels_that_can_be_read_and_differ() {
        let options = ParseOptions::default();
        let request = parse_request("CONSTRUCT { [] <urn:p> _:_-1 } {}", &options).unwrap();
        let text = super::write(&request).unwrap().sparql;
        assert!(text.contains("_:_-1 <urn:p> _:__-1") && parse_request(&text, &options).is_ok(), "{text}");
    }
}
