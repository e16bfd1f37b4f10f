//! The W3C's test manifests.

use std::sync::Arc;

use edgelore::{Iri, Quad, Reading, Term};

use crate::{Outcome, files};

/// Statements, looked up by the local names of their predicates.
pub struct Graph(pub Vec<Quad>);

pub fn local_name(iri: &Iri) -> &str {
    iri.as_str().rsplit(['#', '/']).next().unwrap()
}

impl Graph {
    pub fn all<'a>(&'a self, subject: Option<&'a Term>, name: &'a str) -> impl Iterator<Item = &'a Term> {
        let fits = move |quad: &&Quad| {
            subject.is_none_or(|subject| quad.subject == *subject) && local_name(&quad.predicate) == name
        };
        self.0.iter().filter(fits).map(|quad| &quad.object)
    }

    pub fn one<'a>(&'a self, subject: &'a Term, name: &'a str) -> Option<&'a Term> {
        self.all(Some(subject), name).next()
    }

    pub fn members<'a>(&'a self, subject: Option<&'a Term>, name: &'a str) -> impl Iterator<Item = &'a Term> {
        let cells =
            self.all(subject, name).flat_map(|head| std::iter::successors(Some(head), |cell| self.one(cell, "rest")));
        cells.filter_map(|cell| self.one(cell, "first"))
    }
}

pub struct Case {
    pub name: String,
    /// The local name of its type.
    pub kind: String,
    pub reading: Reading,
    pub node: Term,
    pub graph: Arc<Graph>,
}

impl Case {
    pub fn part(&self, name: &'static str) -> Outcome<&Term> {
        Ok(self.graph.one(&self.node, name).ok_or(format!("the test has no {name}"))?)
    }

    pub fn file(&self, name: &'static str) -> Outcome<&Iri> {
        Ok(self.part(name)?.as_iri().ok_or(format!("its {name} is not a file"))?)
    }
}

/// The tests that a manifest lists, with those of the manifests that it includes from its own folder.
pub fn cases(path: &str, reading: Reading) -> Outcome<Vec<Case>> {
    let graph = Arc::new(Graph(files::quads(&Iri::new(format!("{}{path}", files::ROOT))?, Reading::Star)?));
    let (folder, mut all) = (path.rsplit_once('/').unwrap().0, Vec::new());
    for node in graph.members(None, "entries") {
        let kind =
            graph.one(node, "type").and_then(Term::as_iri).map(local_name).ok_or("a test has no type")?.to_owned();
        let name = format!("{folder}#{}", node.as_iri().map(local_name).ok_or("a test has no name")?);
        all.push(Case { name, kind, reading, node: node.clone(), graph: graph.clone() });
    }
    let included =
        graph.members(None, "include").filter_map(|manifest| manifest.as_iri()?.as_str().strip_prefix(files::ROOT));
    for path in included.filter(|path| path.starts_with(folder)) {
        all.extend(cases(path, reading)?);
    }
    Ok(all)
}
