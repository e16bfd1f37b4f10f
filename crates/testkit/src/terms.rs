//! Random terms and statements, chosen to trip up writers and readers.

use edgelore_model::vocab::{rdf, xsd};
use edgelore_model::{BlankNode, Direction, GraphName, Iri, Literal, Quad, Reading, Term, Triple};
use fastrand::Rng;

const LOCAL_NAMES: [&str; 14] =
    ["a", "b", "c", "", "a.b", "a.", "1", "-x", "a:b", "é", "x%20y", "a/b#c", "q?a=1&b='2'", "(x)"];
const PIECES: [&str; 22] = [
    "a", " ", "\"", "'", "\"\"\"", "\\", "\n", "\r", "\r\n", "\t", ". ", "#", "{", "}", "<", "]]>", "&", ",", "é",
    "😀", "\u{2028}", "\u{7F}",
];
const VALUES: [(&str, &str); 22] = [
    ("1", xsd::INTEGER),
    ("01", xsd::INTEGER),
    ("+1", xsd::INTEGER),
    ("-0", xsd::INTEGER),
    ("-123456789012345678901234567890", xsd::INTEGER),
    ("1", xsd::DECIMAL),
    ("1.", xsd::DECIMAL),
    ("1.50", xsd::DECIMAL),
    ("-0.5", xsd::DECIMAL),
    (".5", xsd::DECIMAL),
    ("1.5", xsd::DOUBLE),
    ("1e0", xsd::DOUBLE),
    ("NaN", xsd::DOUBLE),
    ("1.0E1", xsd::FLOAT),
    ("true", xsd::BOOLEAN),
    ("1", xsd::BOOLEAN),
    ("2024-02-29", xsd::DATE),
    ("-0044-03-15+01:00", xsd::DATE),
    ("2024-02-29T13:05:00Z", xsd::DATE_TIME),
    ("2024-02-29T13:05:00.120-00:00", xsd::DATE_TIME),
    ("2024-02-29T24:00:00", xsd::DATE_TIME),
    ("x y", "http://example.org/type"),
];

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn iri(random: &mut Rng) -> Iri {
    Iri::new_unchecked(format!("http://example.org/{}", pick(random, &LOCAL_NAMES)))
}

fn resource(random: &mut Rng) -> Term {
    if random.u8(..4) == 0 {
        BlankNode::new_unchecked(pick(random, &["x", "y", "0", "a.b"])).into()
    } else {
        iri(random).into()
    }
}

/// A term that could be an object under `reading`, with triple terms up to `depth` deep.
pub fn random_term(random: &mut Rng, reading: Reading, depth: usize) -> Term {
    let text: String = (0..random.usize(..4)).map(|_| pick(random, &PIECES)).collect();
    match random.u8(..8) {
        0 if depth > 0 && reading != Reading::EdgeProperties => triple(random, reading, depth - 1).into(),
        1 | 2 => Literal::string(text).into(),
        3 => Literal::tagged(text, pick(random, &["en", "pt-BR"]), pick(random, &[None, None, Some(Direction::Rtl)]))
            .expect("the tags are valid")
            .into(),
        4 | 5 => {
            let (text, datatype) = pick(random, &VALUES);
            Literal::typed(text, Iri::new_unchecked(datatype)).into()
        }
        _ => resource(random),
    }
}

fn triple(random: &mut Rng, reading: Reading, depth: usize) -> Triple {
    let is_quoted = depth > 0 && reading == Reading::Star && random.u8(..6) == 0;
    let subject = if is_quoted { triple(random, reading, depth - 1).into() } else { resource(random) };
    let predicate = if random.u8(..8) == 0 { Iri::new_unchecked(rdf::TYPE) } else { iri(random) };
    Triple::new(subject, predicate, random_term(random, reading, depth))
}

/// Statements that `reading` allows, many of them about earlier ones, in and out of their graphs.
pub fn random_quads(random: &mut Rng, reading: Reading, count: usize, has_graphs: bool) -> Vec<Quad> {
    let mut quads: Vec<Quad> = Vec::new();
    while quads.len() < count {
        let graph = if has_graphs && random.bool() { GraphName::from_term(resource(random)) } else { None };
        let mut quad = triple(random, reading, 2).in_graph(graph.unwrap_or_default());
        if let Some(earlier) = quads.get(random.usize(..=quads.len() * 2)) {
            match reading {
                Reading::Rdf12 => {
                    (quad.predicate, quad.object) = (Iri::new_unchecked(rdf::REIFIES), earlier.triple().into())
                }
                _ => quad.subject = earlier.triple().into(),
            }
            quad.graph = if reading == Reading::EdgeProperties || random.u8(..4) > 0 {
                earlier.graph.clone()
            } else {
                quad.graph
            };
        }
        if reading.check(&quad.subject, &quad.object).is_ok() {
            quads.push(quad);
        }
    }
    quads
}
