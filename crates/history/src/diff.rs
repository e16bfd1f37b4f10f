//! What some versions come to, as the SPARQL Update that does the same.

use std::io::Write;
use std::ops::Range;

use edgelore_model::{Prefixes, Reading, TermRef};
use edgelore_store::spill::Sorter;
use edgelore_store::{Change, Id, StoreError};
use edgelore_syntax::write::TermStyle;

use crate::{HistoryError, Result, Versions};

/// A blank node is written so that it means the stored one, and not a new one.
fn spell(term: TermRef<'_>, style: &TermStyle, out: &mut String) {
    match term {
        TermRef::BlankNode(label) => out.extend(["<_:", label, ">"]),
        TermRef::Triple(triple) => {
            let (open, close) = if style.reading == Reading::Rdf12 { ("<<( ", ")>>") } else { ("<< ", ">>") };
            out.push_str(open);
            for part in [triple.subject.as_ref(), TermRef::Iri(triple.predicate.as_str()), triple.object.as_ref()] {
                spell(part, style, out);
                out.push(' ');
            }
            out.push_str(close);
        }
        _ => style.write(term, out),
    }
}

/// Writes the net changes of some entries. Without any, it writes nothing.
pub fn write_diff(
    Versions { data, cancel }: &Versions,
    entries: Range<u64>,
    prefixes: &Prefixes,
    sorter: impl Fn() -> Sorter<5>,
    mut out: impl Write,
) -> Result {
    let style = TermStyle::short(data.rules().reading, prefixes.clone());
    let declarations = prefixes.iter().map(|(name, namespace)| format!("PREFIX {name}: <{namespace}>\n"));
    let (mut text, mut failure) = (declarations.chain(["\n".into()]).collect::<String>(), None);
    // With edge properties, a deletion takes more than it names; so those come first.
    for (wanted, keyword) in [(Change::Remove, "DELETE"), (Change::Add, "INSERT")] {
        let mut open = None::<Id>;
        let written = data.net_changes(entries.clone(), sorter(), cancel, |change, row @ [.., graph]| {
            if change != wanted {
                return Ok(());
            }
            let before = open.replace(graph);
            match before {
                None => text.extend([keyword, " DATA {\n"]),
                Some(before) if before != graph && !before.is_none() => text.push_str("  }\n"),
                Some(_) => {}
            }
            if before != Some(graph) && !graph.is_none() {
                text.push_str("  GRAPH ");
                spell(data.term(graph)?.as_ref(), &style, &mut text);
                text.push_str(" {\n");
            }
            text.push_str(if graph.is_none() { "  " } else { "    " });
            for &id in &row[..3] {
                spell(data.term(id)?.as_ref(), &style, &mut text);
                text.push(' ');
            }
            text.push_str(".\n");
            failure = out.write_all(text.as_bytes()).err();
            text.clear();
            if failure.is_some() { Err(StoreError::Cancelled) } else { Ok(()) }
        });
        failure.take().map_or(written.map_err(HistoryError::Store), |cause| Err(HistoryError::Output(cause)))?;
        let closing = open.map_or("", |graph| if graph.is_none() { "};\n" } else { "  }\n};\n" });
        out.write_all(closing.as_bytes()).map_err(HistoryError::Output)?;
    }
    out.flush().map_err(HistoryError::Output)
}
