//! The tutorial's queries, obfuscated, over its data, obfuscated.

use std::path::Path;

use edgelore::{Answer, Database, DatabaseOptions, Export, Input, Obfuscation, RdfFormat, Request, Term};

use crate::Outcome;
use crate::real_data::{load, tutorial_database, tutorial_request};

/// Why a query's answer must change, if it must.
fn inspects_strings(text: &str) -> bool {
    let text = text.to_uppercase().replace(' ', "");
    ["STR(", "REGEX(", "CONTAINS(", "CONCAT(", "PATHS"].iter().any(|word| text.contains(word))
}

/// Its rows or statements, sorted, after `hide`.
fn answer(database: &Database, request: Request, hide: Option<&Obfuscation>) -> Outcome<Vec<String>> {
    let value = |term: &Term| hide.map_or(term.clone(), |hide| hide.value(term));
    let mut rows: Vec<_> = match database.execute(request)? {
        Answer::Boolean(value) => vec![value.to_string()],
        Answer::Updated(changes) => vec![format!("{changes:?}")],
        Answer::Solutions(rows) => rows
            .map(|row| {
                Ok(format!("{:?}", row?.values().iter().map(|cell| cell.as_ref().map(value)).collect::<Vec<_>>()))
            })
            .collect::<Outcome<_>>()?,
        other => other
            .into_statements()?
            .map(|quad| Ok(format!("{:?}", quad.map(|quad| hide.map_or(quad.clone(), |hide| hide.statement(&quad)))?)))
            .collect::<Outcome<_>>()?,
    };
    rows.sort();
    Ok(rows)
}

pub fn applies_to(path: &Path) -> bool {
    !inspects_strings(&std::fs::read_to_string(path).unwrap())
}

pub fn run(path: &Path) -> Outcome {
    let (original, obfuscation) = (tutorial_database(path)?, Obfuscation::default().with_key("sixteen letters!")?);
    let mut exported = Vec::new();
    original.snapshot().export(&Export::new(RdfFormat::TriG).obfuscated(obfuscation.clone()), &mut exported)?;
    let (exported, query) =
        (String::from_utf8(exported)?, obfuscation.request(&tutorial_request(path)?, &original.options())?);
    assert!(["Beatles", "McCartney", "tutorial"].iter().all(|word| !exported.contains(word) && !query.contains(word)));
    let hidden = load(&DatabaseOptions::new(), Input::text(exported, RdfFormat::TriG))?;
    let (expected, actual) =
        (answer(&original, tutorial_request(path)?, Some(&obfuscation))?, answer(&hidden, Request::new(&query), None)?);
    if expected == actual {
        Ok(())
    } else {
        Err(format!("{query}\ngave {:.300}\nand not {:.300}", actual.join("\n"), expected.join("\n")).into())
    }
}
