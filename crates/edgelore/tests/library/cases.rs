//! Runs the text files in `cases/`.
//!
//! `== name` starts a case on an empty database; words with `=` in the name are its options. Then come steps, each a
//! keyword at the start of a line, with text after it and on the indented lines below:
//!
//! | Step | Meaning |
//! |-|-|
//! | `data`, `sparql` | Loads TriG; runs a query or an update |
//! | `rows` | The last answer: a row a line in any order, its terms between `\|`, `-` for unbound |
//! | `ordered` | The same, in that order |
//! | `graph`, `holds` | The last answer as TriG; the whole database as TriG |
//! | `plan` | Each line is part of the plan of the last request |
//! | `error` | The last step failed, changed nothing, and its message has this text |

use edgelore::{Answer, Database, Prefixes, Quad, RdfFormat, Reading, Result};
use edgelore_syntax::read::{ReadOptions, Reader};
use edgelore_syntax::write::TermStyle;
use edgelore_testkit::difference;

use crate::{add, contents, options, trig};

#[derive(Debug, Default)]
struct Outcome {
    rows: Vec<String>,
    quads: Vec<Quad>,
}

fn sparql(database: &Database, text: &str) -> Result<Outcome> {
    let (mut outcome, style) =
        (Outcome::default(), TermStyle::short(database.options().reading(), Prefixes::standard()));
    match database.execute(text)? {
        Answer::Solutions(solutions) => {
            for solution in solutions {
                let cell = |term: &Option<edgelore::Term>| {
                    let mut text = String::new();
                    term.iter().for_each(|term| style.write(term.as_ref(), &mut text));
                    if term.is_none() {
                        "-".into()
                    } else if text.starts_with("_:") {
                        "[]".into()
                    } else {
                        text
                    }
                };
                outcome.rows.push(solution?.values().iter().map(cell).collect::<Vec<_>>().join(" | "));
            }
        }
        Answer::Boolean(value) => outcome.rows.push(value.to_string()),
        Answer::Statements(statements) => outcome.quads = statements.collect::<Result<_>>()?,
        _ => {}
    }
    Ok(outcome)
}

fn run_case(heading: &str, body: &str) {
    let settings: Vec<_> = heading.split(' ').filter(|word| word.contains('=')).collect();
    let database = Database::in_memory(&options(&settings.join(" "))).unwrap();
    let mut steps: Vec<(&str, String)> = Vec::new();
    for line in body.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line.split_once(' ').unwrap_or((line, "")) {
            ("", more) => steps.last_mut().unwrap().1.extend(["\n", more.trim()]),
            (keyword, text) => steps.push((keyword, text.to_owned())),
        }
    }
    assert!(
        steps.last().is_some_and(|(keyword, _)| !matches!(*keyword, "data" | "sparql")),
        "{heading}: it ends without a check"
    );

    // What is expected is spelled out, so nothing is asserted by implication.
    let reading = if database.options().reading() == Reading::Rdf12 { Reading::Rdf12 } else { Reading::Star };
    let read_options =
        ReadOptions { prefixes: Prefixes::standard(), reading, ..ReadOptions::new(RdfFormat::TriG, heading) };
    let quads = |text: &str| Reader::new(text.as_bytes(), read_options.clone()).unwrap().into_quads().unwrap();
    let (mut last, mut request, mut before) = (Result::<Outcome>::Ok(Outcome::default()), "", Vec::new());
    for (keyword, text) in &steps {
        let text = text.trim();
        if *keyword == "error" {
            let message = std::mem::replace(&mut last, Ok(Outcome::default())).expect_err(heading).to_string();
            assert!(message.contains(text), "{heading}: {message}");
            assert_eq!(contents(&database), before, "{heading}");
            continue;
        }
        let outcome = last.as_mut().unwrap_or_else(|error| panic!("{heading}: {error}"));
        let mut lines: Vec<_> = text.lines().collect();
        match *keyword {
            "data" => (before, last) = (contents(&database), add(&database, [trig(text)]).map(|_| Outcome::default())),
            "sparql" => (before, last, request) = (contents(&database), sparql(&database, text), text),
            "ordered" => assert_eq!(outcome.rows, lines, "{heading}: {request}"),
            "rows" => {
                outcome.rows.sort();
                lines.sort();
                assert_eq!(outcome.rows, lines, "{heading}: {request}");
            }
            "graph" => assert_eq!(difference(&quads(text), &outcome.quads), None, "{heading}: {request}"),
            "holds" => assert_eq!(difference(&quads(text), &contents(&database)), None, "{heading}: {request}"),
            "plan" => {
                let plan = database.snapshot().explain(request).unwrap().to_string();
                assert!(lines.iter().all(|line| plan.contains(line)), "{heading}: {request}\n{plan}");
            }
            other => panic!("{heading}: {other} is not a step"),
        }
    }
}

macro_rules! files {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            for case in include_str!(concat!("cases/", stringify!($name), ".txt")).split("\n== ").skip(1) {
                let (heading, body) = case.split_once('\n').unwrap();
                run_case(heading, body);
            }
        }
    )*};
}
files!(edge_properties, rdf_star, rdf12, graphs, values, functions, refusals, plans);
