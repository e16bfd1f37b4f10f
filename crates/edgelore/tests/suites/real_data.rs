//! Real files that others wrote, against the counts in their folder's README.

use std::path::{Path, PathBuf};

use edgelore::{Answer, Database, DatabaseOptions, Error, Export, Input, Monitor, QuadPattern, RdfFormat, Request};
use libtest_mimic::Trial;

use crate::{Outcome, obfuscation};

/// It has one invalid IRI, and was counted leniently.
const NEEDS_LENIENCE: &str = "test-places-pleiades.2012.07.ttl.gz";

/// Stardog refuses these, and so do we. Its other "invalid" fixtures only pass limits of its grammar that are not ours.
const REFUSED_WITH_EDGE_PROPERTIES: [&str; 6] = [
    "embedded-bad-graph.trig",
    "embedded-with-graph-bad-nested.trig",
    "embedded-bad-nesting-1.ttl",
    "embedded-short-bad-1.ttl",
    "embedded-stardog-syntax-bad-2.ttl",
    "no-embedded-stardog-syntax-nesting.rq",
];

pub fn trials(root: &Path) -> Vec<Trial> {
    let readme = std::fs::read_to_string(root.join("README.md")).expect("EDGELORE_DATA has a README.md");
    let (mut folder, mut trials) = ("", Vec::new());
    for line in readme.lines() {
        folder = line.strip_prefix("## ").unwrap_or(folder);
        let ["", file, _, _, count, ""] = line.split('|').collect::<Vec<_>>()[..] else { continue };
        let path = root.join(folder).join(file);
        let mut add = |kind: &str, test: Box<dyn FnOnce(PathBuf) -> Outcome + Send>| {
            let path = path.clone();
            trials.push(Trial::test(format!("data/{folder}{file} {kind}"), move || {
                Ok(test(path).map_err(|error| error.to_string())?)
            }));
        };
        if let (Ok(count), Ok(_)) = (count.trim_end_matches('*').parse(), path.metadata()) {
            add("loads", Box::new(move |path| loads(&path, count)));
        }
        if folder == "stardog-millan/" && path.is_file() {
            add("with edge properties", Box::new(|path| edge_fixture(&path)));
        }
        if folder == "stardog-tutorials/" && (file.starts_with("sparql/") || file.starts_with("named-graphs/")) {
            add("runs", Box::new(|path| tutorial_query(&path)));
            if obfuscation::applies_to(&path) {
                add("obfuscated", Box::new(|path| obfuscation::run(&path)));
            }
        }
    }
    assert!(trials.len() > 90, "the README lists only {} usable files", trials.len());
    trials
}

pub fn load(options: &DatabaseOptions, input: Input) -> Result<Database, Error> {
    Ok(Database::in_memory_from(options, vec![input], &Monitor::new())?.0)
}

fn loads(path: &Path, count: u64) -> Outcome {
    let mut options = DatabaseOptions::new();
    if path.ends_with(NEEDS_LENIENCE) {
        assert!(matches!(load(&options, Input::file(path)), Err(Error::Syntax(error)) if error.line() == 140_029));
        let read = |options: &_, input| {
            Database::in_memory_from(options, vec![input], &Monitor::new()).map(|(_, loaded)| loaded)
        };
        let rejected = read(&options, Input::file(path).lax())?.rejected;
        assert!(
            matches!(&rejected[..], [only] if only.line == 140_029 && only.problem.contains("not a valid IRI")),
            "{rejected:?}"
        );
        options.set("strict.parsing", "false")?;
        let loaded = read(&options, Input::file(path).lax())?;
        assert!(loaded.changed == count && loaded.rejected.is_empty());
        assert!(
            matches!(&loaded.warnings[..], [only] if only.starts_with("1 invalid IRI") && only.contains("line 140029"))
        );
    }
    let snapshot = load(&options, Input::file(path))?.snapshot();
    assert_eq!(snapshot.size(), count);

    let mut exported = Vec::new();
    snapshot.export(&Export::new(RdfFormat::PrettyTriG), &mut exported)?;
    let again = load(&options, Input::text(String::from_utf8(exported)?, RdfFormat::TriG))?.snapshot();
    assert_eq!(again.size(), count);
    for quad in snapshot.find(&QuadPattern::any())?.step_by(1 + count as usize / 5000) {
        assert!(again.contains(&quad?)?);
    }
    Ok(())
}

fn edge_fixture(path: &Path) -> Outcome {
    let options = DatabaseOptions::new().with("edge.properties", "true")?;
    let result = match path.extension().is_some_and(|extension| extension == "rq") {
        true => Database::in_memory(&options)?.execute(std::fs::read_to_string(path)?).map(drop),
        false => load(&options, Input::file(path)).map(drop),
    };
    match result {
        Err(Error::Syntax(_)) if REFUSED_WITH_EDGE_PROPERTIES.iter().any(|name| path.ends_with(name)) => Ok(()),
        Ok(()) if REFUSED_WITH_EDGE_PROPERTIES.iter().any(|name| path.ends_with(name)) => {
            Err("it should be refused".into())
        }
        result => Ok(result?),
    }
}

pub fn tutorial_request(path: &Path) -> Outcome<Request> {
    Ok(Request::read(std::fs::File::open(path)?, "the query")?.0)
}

/// The data that the query at `path` is for.
pub fn tutorial_database(path: &Path) -> Outcome<Database> {
    let tutorials = path.ancestors().nth(2).unwrap();
    let database = load(&DatabaseOptions::new(), Input::file(tutorials.join("music/music.ttl.gz")))?;
    if path.parent().unwrap().ends_with("named-graphs") && !path.ends_with("01-create-graphs.sparql") {
        database.update(tutorial_request(&path.with_file_name("01-create-graphs.sparql"))?)?;
    }
    Ok(database)
}

fn tutorial_query(path: &Path) -> Outcome {
    let size = match tutorial_database(path)?.execute(tutorial_request(path)?) {
        Ok(Answer::Solutions(solutions)) => solutions.collect::<Result<Vec<_>, _>>()?.len(),
        Ok(Answer::Statements(statements)) => statements.collect::<Result<Vec<_>, _>>()?.len(),
        Ok(Answer::Updated(changes)) => changes.added as usize,
        other => other.map(|_| 0)?,
    };
    if size > 0 { Ok(()) } else { Err("its answer is empty".into()) }
}
