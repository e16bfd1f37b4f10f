//! YAGO 3's fact ids as RDF 1.2's reifiers. Every line stays one line, so that messages name the right one.

use std::io::{self, BufRead, Read};

use super::{Bytes, LONGEST_RECORD, invalid, produced};

/// What YAGO's tables leave undeclared.
const PROLOGUE: &str = "@base <http://yago-knowledge.org/resource/> . @prefix skos: <http://www.w3.org/2004/02/skos/core#> . \
    @prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . \
    @prefix owl: <http://www.w3.org/2002/07/owl#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> . \
    @prefix dbp: <http://dbpedia.org/ontology/> . ";

/// The id that a comment gives the next fact.
pub fn id_in(line: &str) -> Option<&str> {
    Some(line.strip_prefix("#@")?.trim()).filter(|id| id.starts_with('<') && id.ends_with('>'))
}

/// The id, subject, predicate and object. A fifth column repeats the object as a number.
fn columns(line: &str) -> Option<[&str; 4]> {
    let cells: Vec<_> = line.split('\t').collect();
    let (&[id, subject, predicate, object] | &[id, subject, predicate, object, _]) = cells.as_slice() else {
        return None;
    };
    let is_id = id.is_empty() || id.starts_with('<') && !id.starts_with("<<") && id.ends_with('>');
    (is_id && !["", "."].contains(&object.trim()) && !subject.is_empty()).then_some([id, subject, predicate, object])
}

pub fn is_table(head: &str) -> bool {
    head.split(['\n', '\r']).find(|line| !line.trim().is_empty()).and_then(columns).is_some()
}

/// What `change` makes of each line, given without its end, and of the end of the text as `None`.
fn by_line(
    mut text: impl BufRead + Send + 'static,
    mut change: impl FnMut(Option<&str>, &mut String) -> Result<(), &'static str> + Send + 'static,
) -> Bytes {
    let (mut number, mut lines) = (0, String::new());
    produced(move |out| {
        lines.clear();
        let length = text.by_ref().take(LONGEST_RECORD).read_line(&mut lines)?;
        if length as u64 == LONGEST_RECORD {
            return Err(invalid(format!("line {} is longer than 256 MiB", number + 1)));
        }
        let inner = lines.strip_suffix('\n').unwrap_or(&lines);
        let mut each =
            inner.strip_suffix('\r').unwrap_or(inner).split('\r').map(|line| Some(line).filter(|_| length > 0));
        each.try_for_each(|line| -> io::Result<()> {
            number += 1;
            change(line, out).map_err(|problem| invalid(format!("line {number}: {problem}"))).map(|()| out.push('\n'))
        })?;
        Ok(length > 0)
    })
}

/// A line without its last dot and its comment, unless it has several triples.
fn sole_fact(line: &str) -> Option<&str> {
    let (mut closer, mut marks, mut end) = (None, line.char_indices(), line.len());
    while let Some((at, mark)) = marks.next().filter(|&(at, _)| at < end) {
        match (closer, mark) {
            (_, '\\') => _ = marks.next(),
            (Some(awaited), _) => closer = (mark != awaited).then_some(awaited),
            (None, '<') => closer = Some('>'),
            (None, '"' | '\'') => closer = Some(mark),
            (None, '#') => end = at,
            (None, ',' | ';') => return None,
            (None, '.')
                if line[at + 1..].starts_with([' ', '\t']) && line[at + 1..].trim_start().starts_with(|c| c != '#') =>
            {
                return None;
            }
            _ => {}
        }
    }
    line[..end].trim_end().strip_suffix('.')
}

pub fn turtle(text: impl BufRead + Send + 'static) -> Bytes {
    let (mut waiting, mut is_in_string) = (None::<String>, false);
    by_line(text, move |line, out| {
        let Some(line) = line else { return waiting.as_ref().map_or(Ok(()), |_| Err("no fact follows the last id")) };
        let is_code = !is_in_string && !line.trim().is_empty() && !line.trim_start().starts_with('#');
        match (id_in(line).filter(|_| !is_in_string), &waiting) {
            (Some(_), Some(_)) => return Err("no fact follows the id before this one"),
            (Some(id), None) => waiting = Some(id.to_owned()),
            (None, Some(id)) if is_code => {
                let fact =
                    sole_fact(line).ok_or("a fact with an id must be one triple, on one line that ends in a dot")?;
                out.extend([fact, " ~ ", id, " ."]);
                waiting = None;
            }
            _ => out.push_str(line),
        }
        is_in_string ^= (is_code || is_in_string) && line.matches("\"\"\"").count() % 2 == 1;
        Ok(())
    })
}

pub fn table(text: impl BufRead + Send + 'static) -> Bytes {
    let mut prologue = PROLOGUE;
    by_line(text, move |line, out| {
        out.push_str(std::mem::take(&mut prologue));
        if let Some(line) = line.filter(|line| !line.trim().is_empty()) {
            let [id, subject, predicate, object] =
                columns(line).ok_or("expected an id or nothing, a subject, a predicate and an object, between tabs")?;
            out.extend([subject, " ", predicate, " ", object, if id.is_empty() { "" } else { " ~ " }, id, " ."]);
        }
        Ok(())
    })
}
