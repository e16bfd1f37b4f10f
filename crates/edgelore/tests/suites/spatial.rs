//! The GeoSPARQL compliance benchmark, and the landmarks of Stardog's tutorial.

use std::path::{Path, PathBuf};

use edgelore::{Database, DatabaseOptions, Input, Monitor, Request, ResultFormat, SavedResults, Term};
use libtest_mimic::Trial;

use crate::Outcome;
use crate::reasoning::Suite;

fn loaded(path: PathBuf, rewrites: bool) -> Outcome<Database> {
    let options = DatabaseOptions::new().with("spatial.enabled", "true")?.with("reasoning.type", "RDFS")?;
    let options = options.with("spatial.query.rewrite", &rewrites.to_string())?;
    let (database, loaded) = Database::in_memory_from(&options, vec![Input::file(path)], &Monitor::new())?;
    assert_eq!(loaded.warnings.iter().filter(|warning| warning.contains("geometry")).count(), 0);
    Ok(database)
}

pub fn suite(suites: &Path) -> Outcome<Suite> {
    let (folder, mut tests) = (suites.join("geosparql-benchmark/src/main/resources"), Vec::new());
    for entry in folder.join("gsb_queries").read_dir()? {
        let file = entry?.file_name().to_string_lossy().into_owned();
        if let Some(name) = file.strip_suffix(".rq").filter(|name| name.starts_with("query-r")) {
            let (folder, own) = (folder.clone(), name.to_owned());
            tests.push((format!("geosparql-benchmark/{name}"), Box::new(move || run(&folder, &own)) as _));
        }
    }
    Ok(("geosparql-benchmark", 206, tests))
}

/// As the benchmark compares: a geometry without its spaces and in lower case, and all else as it is.
fn normalised(rows: impl IntoIterator<Item = Vec<Option<Term>>>) -> Vec<Vec<String>> {
    let cell = |term: Option<Term>| match term {
        Some(Term::Literal(literal)) if literal.datatype().ends_with("#wktLiteral") => {
            literal.text().split_whitespace().collect::<String>().to_lowercase()
        }
        Some(Term::Literal(literal)) if literal.datatype().ends_with("#gmlLiteral") => literal.text().trim().to_owned(),
        term => format!("{term:?}"),
    };
    rows.into_iter().map(|row| row.into_iter().map(cell).collect()).collect()
}

fn run(folder: &Path, name: &str) -> Outcome {
    // The last requirements are those of the extensions for RDFS entailment and for query rewriting.
    let requirement: u32 = name["query-r".len()..][..2].parse()?;
    let database = loaded(folder.join("gsb_dataset/dataset.rdf"), requirement >= 28)?;
    let request = Request::new(std::fs::read_to_string(folder.join(format!("gsb_queries/{name}.rq")))?);
    let request = if (25..28).contains(&requirement) { request.reasoning() } else { request };
    let rows = database.select(request)?.map(|row| row.map(|row| row.values().to_vec()));
    let actual = normalised(rows.collect::<Result<Vec<_>, _>>()?);
    let files =
        [format!("{name}.srx")].into_iter().chain((1..20).map(|number| format!("{name}-alternative-{number}.srx")));
    for file in files.filter_map(|file| std::fs::File::open(folder.join("gsb_answers").join(file)).ok()) {
        if SavedResults::read(file, name, ResultFormat::Xml).is_ok_and(|it| normalised(it.rows().to_vec()) == actual) {
            return Ok(());
        }
    }
    Err(format!("no answer is {actual:?}").into())
}

pub fn landmarks(data: &Path) -> Trial {
    let path = data.join("stardog-tutorials/stardog-geospatial/dclandmarks.ttl");
    Trial::test("data/stardog-tutorials/landmarks", move || Ok(ask_of_landmarks(path).map_err(|it| it.to_string())?))
}

fn ask_of_landmarks(path: PathBuf) -> Outcome {
    let database = loaded(path, false)?;
    let column = |pattern: &str| -> Outcome<String> {
        let rows = database.select(format!("SELECT (STR(?x) AS ?text) {{ {pattern} }} ORDER BY ?x"))?;
        let texts = rows.map(|row| Ok(row?.get("text").and_then(Term::as_literal).ok_or("unbound")?.text().to_owned()));
        Ok(texts.collect::<Outcome<Vec<_>>>()?.join("; "))
    };
    let places =
        |pattern: &str| column(&format!("?place a :Location ; rdfs:label ?x ; geo:hasGeometry ?geom . {pattern}"));
    let in_arlington = "The Pentagon; Tomb of the Unknown Soldier";
    assert_eq!(places("?geom geof:within :ArlingtonGeom")?, in_arlington);
    assert_eq!(places("FILTER(geof:within(?place, :Arlington))")?, in_arlington);
    assert_eq!(places("?geom geof:within (38.855 -77.111 38.885 -77.052)")?, in_arlington);
    assert_eq!(places("?geom geof:within :DCMetroGeom")?.split("; ").count(), 10);
    assert_eq!(
        places("?geom geof:nearby (:WhiteHouseGeom 1.2 unit:Kilometer)")?,
        "The White House; Vietnam Veterans' Memorial; Washington Monument"
    );
    assert_eq!(places("?geom geof:nearby (38.8895 -77.0089 0.5 unit:MileUSStatute)")?, "US Capitol Building");
    assert_eq!(
        column("?x geof:relate (:DCMetroGeom :ArlingtonGeom)")?,
        "http://www.opengis.net/ont/geosparql#contains"
    );
    // By hand: 0.059° by 0.03° at 38.87° north is 5.120 km by 3.330 km; and 0.0275° by 0.00778° is 2,386 m by 864 m.
    assert_eq!(
        column(
            "BIND(ROUND(10 * geof:area(:ArlingtonGeom, unit:Kilometer)) AS ?tenths) BIND(xsd:integer(?tenths) AS ?x)"
        )?,
        "171"
    );
    assert_eq!(column("BIND(xsd:integer(geof:distance(:WhiteHouseGeom, :CapitolGeom, ogc:metre)) AS ?x)")?, "2537");
    Ok(())
}
