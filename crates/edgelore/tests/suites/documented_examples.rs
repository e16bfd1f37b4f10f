//! The examples on Stardog's page about edge properties and on Jena's about RDF-star, taken from copies of those
//! pages in `EDGELORE_REQUIREMENTS` and run as they stand. The pages leave prefixes out, so the database supplies them.

use std::path::Path;

use edgelore::{Database, DatabaseOptions, Input, Monitor, Quad, QuadPattern, RdfFormat, ResultFormat};
use edgelore_syntax::results::read_results;
use libtest_mimic::Trial;

use crate::{Outcome, comparison};

const PREFIXES: &str = "=urn:,foaf=http://xmlns.com/foaf/0.1/,dct=http://purl.org/dc/terms/";

pub fn trials(folder: &Path) -> Vec<Trial> {
    let trial = |name: &str, test: fn(&str) -> Outcome| {
        let path = folder.join(name);
        Trial::test(format!("examples/{name}"), move || {
            Ok(test(&std::fs::read_to_string(path)?).map_err(|error| error.to_string())?)
        })
    };
    vec![
        trial("stardog-edge-properties.txt", stardog),
        trial("jena-rdf-star.txt", jena),
        trial("metadata-models-paper.txt", crate::models::paper),
    ]
}

fn loaded(edge_properties: &str, data: &str) -> Outcome<Database> {
    let options =
        DatabaseOptions::new().with("database.namespaces", PREFIXES)?.with("edge.properties", edge_properties)?;
    Ok(Database::in_memory_from(&options, vec![Input::text(data, RdfFormat::TriG)], &Monitor::new())?.0)
}

fn quads(database: &Database) -> Outcome<Vec<Quad>> {
    Ok(database.snapshot().find(&QuadPattern::any())?.collect::<Result<_, _>>()?)
}

/// `expected` is read as RDF-star, where nothing is asserted by implication.
fn holds(database: &Database, expected: &str) -> Outcome {
    comparison::statements(&quads(&loaded("false", expected)?)?, &quads(database)?)
}

fn written(database: &Database, query: &str, format: ResultFormat) -> Outcome<String> {
    let mut text = Vec::new();
    database.query(query)?.write(&mut text, format)?;
    Ok(String::from_utf8(text)?)
}

fn rows(database: &Database, query: &str) -> Outcome<String> {
    Ok(written(database, query, ResultFormat::Tsv)?.trim_end().replace('\t', " ").replace('\n', "; "))
}

fn stardog(page: &str) -> Outcome {
    let is_code = |paragraph: &&str| {
        [":", "<<", "SELECT", "CONSTRUCT {", "INSERT"].iter().any(|start| paragraph.starts_with(start))
    };
    let examples: Vec<_> = page.split("\n\n").filter(is_code).collect();
    let [plain, braces, n_ary, brackets, select, bind, more_braces, select_braces, construct, updates] = examples[..]
    else {
        return Err(format!("the page has {} examples, not 10", examples.len()).into());
    };
    let annotated = ":Pete a :Engineer {| :since 2010 |} ; :worksAt :Stardog {| :source :HR |}";
    holds(&loaded("true", plain)?, ":Pete a :Engineer . :Pete :worksAt :Stardog")?;
    assert_eq!(loaded("true", n_ary)?.snapshot().size(), 3);
    for database in [loaded("true", braces)?, loaded("true", brackets)?] {
        holds(&database, annotated)?;
        assert_eq!(rows(&database, select)?, "?emp ?year ?who; <urn:Pete> 2010 <urn:HR>");
        assert_eq!(rows(&database, bind)?, "?emp ?year; <urn:Pete> 2010");
    }
    assert_eq!(
        rows(&loaded("true", more_braces)?, select_braces)?,
        "?emp ?start ?end ?who; <urn:Pete> 2010 2018 <urn:HR>"
    );

    let database = loaded("true", plain)?;
    let constructed: Vec<_> = database.query(construct)?.into_statements()?.collect::<Result<_, _>>()?;
    comparison::statements(&quads(&loaded("false", ":Pete :worksAt :Stardog {| :source :HR |}")?)?, &constructed)?;
    let (insert_data, insert_where) = updates.split_once('\n').ok_or("there should be two updates")?;
    database.update(insert_data)?;
    database.update(insert_where)?;
    holds(&database, ":Pete a :Engineer ; :worksAt :Stardog {| :since :2010 ; :source :HR |}")
}

fn jena(page: &str) -> Outcome {
    let examples: Vec<_> =
        page.split("```").skip(1).step_by(2).filter_map(|block| Some(block.split_once('\n')?.1)).collect();
    let [data, select, insert, bind, select_expression, json, xml] = examples[..] else {
        return Err(format!("the page has {} examples, not 7", examples.len()).into());
    };
    let database = loaded("false", data)?;
    assert_eq!((database.snapshot().size(), rows(&database, select)?.as_str()), (1, "?name; \"John Smith\""));

    let database = loaded("false", "<http://example/directory> { :a :b :c }")?;
    database.update(insert)?;
    holds(&database, "<< :a :b :c >> dct:source <http://example/directory> . <http://example/directory> { :a :b :c }")?;

    let database = loaded("false", "_:b0 <http://example/p> 123")?;
    assert_eq!(rows(&database, bind)?, "?t; << _:b0 <http://example/p> 123 >>");
    // The page's JSON lacks its last brace.
    let answer: serde_json::Value = serde_json::from_str(&written(&database, select_expression, ResultFormat::Json)?)?;
    assert_eq!(answer["results"]["bindings"][0]["t"], serde_json::from_str::<serde_json::Value>(&format!("{json}}}"))?);
    let (answer, squeezed) =
        (written(&database, select_expression, ResultFormat::Xml)?, xml.lines().map(str::trim).collect::<String>());
    assert!(answer.contains(&squeezed) && read_results(&answer, ResultFormat::Xml).is_ok(), "{answer}");
    Ok(())
}
