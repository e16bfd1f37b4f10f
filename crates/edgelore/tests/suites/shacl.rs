//! The SHACL suite. A report must be the expected one, but for the labels of blank nodes and messages of our own.

use edgelore::{Constraints, Database, DatabaseOptions, Iri, Quad, RdfFormat, Reading, Term, Validation};
use edgelore_syntax::read::{ReadOptions, Reader};

use crate::manifest::{Graph, local_name};
use crate::reasoning::Suite;
use crate::{Outcome, comparison, files};

pub fn suite() -> Outcome<Suite> {
    let root = format!("{}data-shapes/data-shapes-test-suite/tests/", files::ROOT);
    let (mut pending, mut tests) = (vec![Iri::new(format!("{root}manifest.ttl"))?], Vec::new());
    while let Some(file) = pending.pop() {
        let graph = Graph(files::quads(&file, Reading::Star)?);
        pending.extend(graph.all(None, "include").filter_map(Term::as_iri).cloned());
        if graph.all(None, "action").next().is_some() {
            tests.push((format!("shacl#{}", &file.as_str()[root.len()..]), Box::new(move || run(&file, &graph)) as _));
        }
    }
    Ok(("data-shapes", 120, tests))
}

fn run(file: &Iri, graph: &Graph) -> Outcome {
    let part = |name| match graph.all(None, name).next().and_then(Term::as_iri) {
        Some(other) if other != file => files::quads(other, Reading::Star),
        _ => Ok(graph.0.clone()),
    };
    // The suite has ill-typed literals on purpose, and tells 1 from 01.
    let options = DatabaseOptions::new().with("strict.parsing", "false")?.with("index.literals.canonical", "false")?;
    let database = Database::in_memory(&options)?;
    let mut transaction = database.begin()?;
    part("dataGraph")?.into_iter().try_for_each(|quad| transaction.insert(quad))?;
    let (shapes, mut written) = (Constraints::of_triples(part("shapesGraph")?.iter().map(Quad::triple)), Vec::new());
    let outcome = transaction.snapshot()?.write_report(
        &Validation::new().against(shapes),
        usize::MAX,
        RdfFormat::NTriples,
        &mut written,
    );

    let entry = &graph.0.iter().find(|quad| local_name(&quad.predicate) == "action").ok_or("no action")?.subject;
    let expected = graph.one(entry, "result").ok_or("the test has no result")?;
    if expected.as_iri().map(local_name) == Some("Failure") {
        return outcome.map_or(Ok(()), |_| Err("it should be refused".into()));
    }
    outcome?;
    let mut actual = Reader::new(&written[..], ReadOptions::new(RdfFormat::NTriples, "the report"))?.into_quads()?;
    let expected = report(graph, expected);
    actual.retain(|quad| {
        local_name(&quad.predicate) != "resultMessage" || expected.iter().any(|it| it.object == quad.object)
    });
    comparison::statements(&expected, &actual)
}

/// The statements of a report, its results and their paths.
fn report(graph: &Graph, root: &Term) -> Vec<Quad> {
    let (mut quads, mut pending) = (Vec::new(), vec![root]);
    while let Some(node) = pending.pop() {
        for quad in graph.0.iter().filter(|quad| quad.subject == *node) {
            let is_data =
                ["focusNode", "value", "sourceShape", "sourceConstraint"].contains(&local_name(&quad.predicate));
            pending.extend((matches!(quad.object, Term::BlankNode(_)) && !is_data).then_some(&quad.object));
            quads.push(quad.clone());
        }
    }
    quads
}
