//! Stardog's rules where they stand bare in Turtle. Each becomes the two statements that hold its text.

use std::collections::BTreeSet;

use edgelore_model::lexical::{Names, Scanner};
use edgelore_model::vocab::{rdf, stardog};
use edgelore_model::{Iri, Literal, SyntaxError, TermRef};

use super::Sink;
use super::parser::{Parser, Result};

/// Whether a rule comes next.
pub fn starts(scan: &Scanner<'_>) -> bool {
    matches!(scan.peek(0) | 0x20, b'i' | b'r')
        && ["IF", "RULE"].iter().any(|word| scan.word().eq_ignore_ascii_case(word))
}

/// What a rule's text needs from the file around it.
#[derive(Default)]
pub struct Needs<'a> {
    prefixes: BTreeSet<&'a str>,
    has_relative_iri: bool,
}

/// Passes over a rule, and returns where it ends. Its patterns are read when it is used.
pub fn skip<'a>(scan: &mut Scanner<'a>, needs: &mut Needs<'a>) -> Result<usize> {
    if scan.eat_keyword("RULE") {
        token(scan, needs)?;
    }
    let mut end = 0;
    for keyword in ["IF", "THEN"] {
        scan.expect_keyword(keyword)?;
        let (start, mut depth) = (scan.clone(), 1);
        scan.expect("{")?;
        while depth > 0 {
            if scan.is_done() {
                return Err(start.error("these braces are not closed").with_hint("a rule is IF { ... } THEN { ... }"));
            }
            depth = depth + usize::from(scan.sees("{")) - usize::from(scan.sees("}"));
            end = scan.position() + 1;
            token(scan, needs)?;
        }
    }
    scan.eat(".");
    Ok(end)
}

fn token<'a>(scan: &mut Scanner<'a>, needs: &mut Needs<'a>) -> std::result::Result<(), SyntaxError> {
    if scan.sees("<<") {
        scan.advance(2);
    } else if scan.sees_iri() {
        needs.has_relative_iri |= !Names::is_valid(&scan.bracketed()?);
    } else if matches!(scan.peek(0), b'"' | b'\'') {
        scan.string()?;
    } else if scan.sees("_:") {
        scan.blank_node_label()?;
    } else if let Some((prefix, _)) = scan.prefixed_name() {
        needs.prefixes.insert(prefix);
    } else if scan.variable().is_none() {
        scan.advance(scan.word().len().max(scan.rest().chars().next().map_or(0, char::len_utf8)));
    }
    Ok(())
}

impl<S: Sink> Parser<'_, S> {
    #[cold]
    pub fn rule(&mut self) -> Result<()> {
        let (start, mut needs) = (self.scan.clone(), Needs::default());
        let (at, end) = (start.position(), skip(&mut self.scan, &mut needs)?);
        let names = &self.scope.names;
        let base = names.base().filter(|_| needs.has_relative_iri);
        let mut text = base.map(|base| format!("BASE {base}\n")).unwrap_or_default();
        for prefix in needs.prefixes {
            let undeclared = || {
                let problem = format!("this rule uses the prefix '{prefix}:', which is not declared");
                start.error(problem).with_hint(format!("put @prefix {prefix}: <...> . before it"))
            };
            text +=
                &format!("PREFIX {prefix}: {}\n", Iri::new_unchecked(names.namespace(prefix).ok_or_else(undeclared)?));
        }
        text += &start.text()[at..end].replace("\r\n", "\n");

        let after = std::mem::replace(&mut self.scan, start);
        let subject = match self.scan.eat_keyword("RULE") {
            true => self.resource("the rule's name, which is an IRI")?,
            // With a label that follows from its text, loading it again changes nothing and removing its file removes it.
            false => self.node(at, TermRef::BlankNode(&format!("rule{:032x}", fingerprint(&text))))?,
        };
        let content = Literal::string(text);
        let values =
            [(rdf::TYPE, TermRef::Iri(stardog::RULE)), (stardog::RULE_CONTENT, TermRef::Literal(content.as_ref()))];
        for (predicate, object) in values {
            let (predicate, object) = (self.node(at, TermRef::Iri(predicate))?, self.node(at, object)?);
            self.assert([&subject, &predicate, &object])?;
        }
        self.scan = after;
        Ok(())
    }
}

/// FNV-1a, which is the same in every release.
fn fingerprint(text: &str) -> u128 {
    let step = |hash: u128, byte| (hash ^ u128::from(byte)).wrapping_mul(1 << 88 | 0x13b);
    text.bytes().fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, step)
}
