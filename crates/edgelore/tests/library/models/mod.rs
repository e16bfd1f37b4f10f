//! Metadata models: conversions and requests, on generated data and on examples.

mod examples;
mod generate;
mod properties;

use edgelore::{
    Answer, Conversion, Converted, Database, Export, Model, Proxy, ProxyAnswer, RdfFormat, Remodelling, Request,
    Result, Term,
};
use edgelore_testkit::map_terms;

use crate::{database, trig};

fn try_convert(text: &str, how: &Remodelling) -> Result<(String, Converted)> {
    let mut out = Vec::new();
    let converted = Conversion::new(RdfFormat::TriG).remodel(how, [trig(text)], &mut out)?;
    Ok((String::from_utf8(out).unwrap(), converted))
}

fn convert(text: &str, from: Model, to: Model) -> String {
    try_convert(text, &Remodelling::to(to).from(from))
        .unwrap_or_else(|error| panic!("{from} to {to}: {error}\n{text}"))
        .0
}

/// A database that suits the model.
fn holding(model: Model, text: &str) -> Database {
    let settings = match model {
        Model::Edge => "edge.properties=true",
        Model::Rdf12 => "rdf.version=1.2",
        _ => "",
    };
    database(settings, text)
}

fn exported(database: &Database) -> String {
    let mut out = Vec::new();
    database.snapshot().export(&Export::new(RdfFormat::TriG), &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn line<'a>(cells: impl IntoIterator<Item = Option<&'a Term>>) -> String {
    let text = |term| {
        let unlabelled = map_terms(term, &mut |it| match it {
            Term::BlankNode(_) => edgelore::BlankNode::new_unchecked("b").into(),
            other => other.clone(),
        });
        unlabelled
            .to_string()
            .replace("<http://api.stardog.com/", ":")
            .replace("^^<http://www.w3.org/2001/XMLSchema#integer>", "")
    };
    let words: Vec<_> = cells.into_iter().map(|cell| cell.map_or("-".into(), text)).collect();
    words.join(" ").replace(">>", "»").replace(['>', '"'], "").replace('»', ">>")
}

fn sorted(lines: impl Iterator<Item = String>) -> String {
    let mut lines: Vec<_> = lines.collect();
    lines.sort();
    lines.join("; ")
}

fn of_statements(quads: impl Iterator<Item = edgelore::Quad>) -> String {
    sorted(quads.map(|quad| line([Some(&quad.triple().into())])))
}

/// The rows in order, as in `:a 1; :b -`.
fn answer(database: &Database, request: impl Into<Request>) -> Result<String> {
    Ok(match database.query(request)? {
        Answer::Solutions(rows) => sorted(rows.map(|row| line(row.unwrap().values().iter().map(Option::as_ref)))),
        Answer::Statements(quads) => of_statements(quads.map(Result::unwrap)),
        other => other.into_boolean()?.to_string(),
    })
}

/// The same through standard SPARQL.
fn proxied(database: &Database, model: Model, query: &str) -> Result<String> {
    Ok(match Proxy::new(database.clone(), model)?.query(query)? {
        ProxyAnswer::Results(saved) if let Some(value) = saved.boolean() => value.to_string(),
        ProxyAnswer::Results(saved) => sorted(saved.rows().iter().map(|row| line(row.iter().map(Option::as_ref)))),
        ProxyAnswer::Statements(quads) => of_statements(quads.into_iter()),
        _ => unreachable!(),
    })
}
