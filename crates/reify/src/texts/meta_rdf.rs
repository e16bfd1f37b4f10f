//! meta-rdf's JSON as RDF 1.2: each group of metadata that must stay together is one claim of the statements that have it.

use std::fmt::Write;

use edgelore_model::{GraphName, Iri, Literal, Quad, Term, TermRef};
use edgelore_syntax::RdfFormat;
use edgelore_syntax::read::{ReadOptions, Reader};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

use crate::identifiers;
use crate::vocab::{META_RDF, REIFIES};

#[derive(Deserialize)]
pub struct Record {
    statementgroups: Vec<StatementGroup>,
    #[serde(default)]
    metadata: Vec<MetadataGroup>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct StatementGroup {
    groupid: Option<String>,
    mids: Option<Vec<String>>,
    statements: Vec<Statement>,
}

#[derive(Deserialize)]
struct Statement {
    tuple: String,
    sid: Option<String>,
    mids: Option<Vec<String>>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct MetadataGroup {
    groupid: Option<String>,
    grouptype: Option<String>,
    has_meta: Option<String>,
    metadata_facts: Vec<Fact>,
}

#[derive(Deserialize)]
struct Fact {
    key: String,
    value: String,
}

fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

fn bracketed(text: &str) -> Option<Iri> {
    Iri::new(text.strip_prefix('<')?.strip_suffix('>')?).ok()
}

fn identifier(text: &Option<String>) -> Result<Option<Iri>, String> {
    let iri = |text| bracketed(text).or_else(|| Iri::new(text).ok()).ok_or(format!("the id {text:.200} is not an IRI"));
    given(text).map(iri).transpose()
}

fn statement(line: &str) -> Result<Quad, String> {
    let options = ReadOptions { may_guess_encoding: false, ..ReadOptions::new(RdfFormat::NQuads, "the tuple") };
    let quads =
        Reader::new(line.as_bytes(), options).and_then(Reader::into_quads).map_err(|error| error.to_string())?;
    <[Quad; 1]>::try_from(quads).map(|[quad]| quad).map_err(|_| format!("the tuple {line:.200} is not one statement"))
}

impl Fact {
    fn about(&self, subject: &Iri, graph: &GraphName) -> Quad {
        const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'*');
        let own_key = || Iri::new_unchecked(format!("{META_RDF}Key#{}", utf8_percent_encode(&self.key, ESCAPED)));
        let literal =
            || statement(&format!("_:s <urn:p> {} .", self.value)).ok().filter(|it| it.graph == GraphName::Default);
        let object = match bracketed(&self.value) {
            Some(iri) => iri.into(),
            None if self.value.starts_with('"')
                && let Some(quad) = literal() =>
            {
                quad.object
            }
            None => Literal::string(self.value.as_str()).into(),
        };
        Quad {
            subject: subject.clone().into(),
            predicate: bracketed(&self.key).unwrap_or_else(own_key),
            object,
            graph: graph.clone(),
        }
    }
}

struct Writer<'a> {
    metadata: &'a [MetadataGroup],
    out: &'a mut String,
}

impl<'a> Writer<'a> {
    fn group(&self, name: &str) -> Option<&'a MetadataGroup> {
        let is_named = |(index, group): &(usize, &MetadataGroup)| {
            given(&group.groupid).map_or(index.to_string() == name, |it| it == name)
        };
        self.metadata.iter().enumerate().find(is_named).map(|(_, group)| group)
    }

    fn line(&mut self, quad: &Quad) {
        // Writing to a string cannot fail.
        writeln!(self.out, "{quad} .").unwrap_or_default();
    }

    fn claim(&mut self, id: &Iri, quads: &[Quad]) {
        for quad in quads {
            let graph = quad.graph.as_term().map_or(String::new(), |name| name.to_string());
            writeln!(self.out, "{id} <{REIFIES}> <<( {} )>> {graph} .", quad.triple()).unwrap_or_default();
        }
    }

    /// Says the groups that `names` lists of `quads`. The flat ones go to one claim, which has `id` if there is one.
    fn describe(&mut self, id: Option<Iri>, quads: &[Quad], names: &[String], may_go_on: bool) {
        let Some(first) = quads.first() else { return };
        let groups: Vec<_> = names.iter().filter_map(|name| self.group(name.trim())).collect();
        let is_strong = |group: &&MetadataGroup| given(&group.grouptype) == Some("strong");
        let (mut strong, mut flat): (Vec<_>, Vec<_>) = groups.into_iter().partition(is_strong);
        if flat.is_empty() {
            flat.extend(strong.pop());
        }
        let own = (id.is_some() || !flat.is_empty()).then_some((id, flat));
        for (id, groups) in own.into_iter().chain(strong.into_iter().map(|group| (None, vec![group]))) {
            let facts = groups.iter().flat_map(|group| &group.metadata_facts).flat_map(|fact| [&fact.key, &fact.value]);
            let content: Vec<_> = quads
                .iter()
                .map(Quad::to_string)
                .chain(facts.cloned())
                .map(|it| Term::from(Literal::string(it)))
                .collect();
            let id = id.unwrap_or_else(|| {
                identifiers::of_claim(&content.iter().map(Term::as_ref).collect::<Vec<TermRef<'_>>>())
            });
            self.claim(&id, quads);
            for group in groups {
                let facts: Vec<_> = group.metadata_facts.iter().map(|fact| fact.about(&id, &first.graph)).collect();
                facts.iter().for_each(|fact| self.line(fact));
                if let Some(name) = given(&group.has_meta).filter(|_| may_go_on) {
                    self.describe(None, &facts, &[name.to_owned()], false);
                }
            }
        }
    }
}

pub fn write(record: Record, out: &mut String) -> Result<(), String> {
    let mut writer = Writer { metadata: &record.metadata, out };
    for group in &record.statementgroups {
        let (mut members, shared) = (Vec::new(), group.mids.as_deref().unwrap_or_default());
        for Statement { tuple, sid, mids } in &group.statements {
            let (quad, id, own) = (statement(tuple)?, identifier(sid)?, mids.as_deref().unwrap_or_default());
            writer.line(&quad);
            match id {
                Some(_) => writer.describe(id, &[quad], &[own, shared].concat(), true),
                None => {
                    writer.describe(None, std::slice::from_ref(&quad), own, true);
                    members.push(quad);
                }
            }
        }
        writer.describe(identifier(&group.groupid)?, &members, shared, true);
    }
    Ok(())
}
