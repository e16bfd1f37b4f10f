//! The history as statements in Stardog's extension of PROV. They are derived from the journal when first asked for, and
//! then only for the versions that are new, so commits pay nothing for them.

use std::collections::{BTreeMap, btree_map};

use edgelore_model::vocab::{rdf, stardog, xsd};
use edgelore_model::{GraphName, Iri, Literal, Quad, Term, Triple};
use edgelore_store::{Batch, Change, Entry, Id, Overlay, Snapshot};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use uuid::Uuid;

use crate::{Result, Tag, Version, Versions};

/// The namespace of Stardog's terms for versions.
pub const VCS: &str = "tag:stardog:api:versioning:";
/// That of the W3C's provenance ontology.
pub const PROV: &str = "http://www.w3.org/ns/prov#";
const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'@');

/// The statements for the entries up to some point, as one reader sees them.
pub struct Provenance {
    statements: Overlay,
    /// How many entries they cover, and the token of the last.
    reached: (u64, u128),
    head: Option<Iri>,
    /// What a later entry may make untrue.
    passing: Vec<Quad>,
}

fn name(namespace: &str, local: &str) -> Iri {
    Iri::new_unchecked([namespace, local].concat())
}

fn resource(kind: &str, id: &str) -> Iri {
    Iri::new_unchecked(format!("{VCS}{kind}:{id}"))
}

fn typed(subject: &Iri, class: Iri) -> Quad {
    says(subject, name(rdf::TYPE, ""), class)
}

fn says(subject: &Iri, predicate: Iri, object: impl Into<Term>) -> Quad {
    Triple::new(subject.clone(), predicate, object).into()
}

/// Who made something, and when.
fn origin(subject: &Iri, Version { author, time, .. }: &Version) -> [Quad; 4] {
    let user = resource("user", &utf8_percent_encode(author, ESCAPED).to_string());
    let time = jiff::Timestamp::try_from(*time).unwrap_or_default().to_string();
    [
        typed(&user, name(PROV, "Person")),
        says(&user, name(RDFS, "label"), Literal::string(author.as_str())),
        says(subject, name(PROV, "generatedAtTime"), Literal::typed(time, name(xsd::DATE_TIME, ""))),
        says(subject, name(PROV, "wasAttributedTo"), user),
    ]
}

impl Provenance {
    /// `statements` must be empty.
    pub fn new(statements: Overlay) -> Self {
        Self { statements, reached: (0, 0), head: None, passing: Vec::new() }
    }

    /// Whether the entries that it covers are the first of these.
    pub fn leads_to(&self, Versions { data, .. }: &Versions) -> bool {
        let (count, token) = self.reached;
        count == 0 || data.entry(count - 1).is_ok_and(|entry| entry.token == token)
    }

    /// Adds what is new in a history that it leads to, and returns all statements. After a failure it leads nowhere.
    pub fn catch_up(&mut self, versions: &Versions) -> Result<Snapshot> {
        let numbers = self.reached.0..versions.data.entry_count();
        if let Some(last) = numbers.clone().next_back() {
            self.reached.0 = u64::MAX;
            let [mut outdated, mut new] =
                [Change::Remove, Change::Add].map(|change| self.statements.batch(change, &versions.cancel));
            self.passing.iter().try_for_each(|statement| outdated.push_quad(statement))?;
            for entry in numbers.filter_map(|number| versions.shown(number).transpose()) {
                self.describe(entry?, &versions.data, &mut new)?;
            }
            self.passing = self.head.iter().map(|head| typed(head, name(VCS, "HeadVersion"))).collect();
            let mut lasting = Vec::new();
            for Tag { name: text, version, origin: made } in versions.tags()? {
                let (tag, text) = (resource("tag", &made.id), Literal::string(text));
                let [person, label, time, maker] = origin(&tag, &made);
                lasting.extend([person, label]);
                self.passing.extend([time, maker, typed(&tag, name(VCS, "Tag"))]);
                self.passing.push(says(&resource("version", &version.id), name(VCS, "tag"), text.clone()));
                self.passing.push(says(&tag, name(RDFS, "label"), text));
            }
            self.passing.iter().chain(&lasting).try_for_each(|statement| new.push_quad(statement))?;
            [outdated, new].into_iter().try_for_each(|batch| self.statements.apply(batch))?;
            self.reached = (last + 1, versions.data.entry(last)?.token);
        }
        Ok(self.statements.snapshot())
    }

    fn describe(&mut self, entry: Entry, data: &Snapshot, batch: &mut Batch) -> Result {
        let version = Version::from(entry.clone());
        let subject = resource("version", &version.id);
        let comment = says(&subject, name(RDFS, "comment"), Literal::string(version.message.as_str()));
        let revision =
            self.head.replace(subject.clone()).map(|before| says(&subject, name(PROV, "wasRevisionOf"), before));
        let own = [typed(&subject, name(VCS, "Version")), comment].into_iter().chain(revision);
        own.chain(origin(&subject, &version)).try_for_each(|statement| batch.push_quad(&statement))?;

        for (change, kind) in [(Change::Remove, "removals"), (Change::Add, "additions")] {
            let mut holders = BTreeMap::<Id, Iri>::new();
            for row @ [.., graph] in data.rows_of(&entry, change)? {
                let statement = data.quad(row)?;
                if let btree_map::Entry::Vacant(place) = holders.entry(graph) {
                    let changed = match &statement.graph {
                        GraphName::Default => name(stardog::CONTEXT_DEFAULT, "").into(),
                        GraphName::Iri(name) => Term::from(name.clone()),
                        GraphName::BlankNode(node) => node.clone().into(),
                    };
                    // It is the same each time, and tells nothing of the other graphs.
                    let id = Uuid::new_v5(&Uuid::from_u128(entry.token), changed.to_string().as_bytes()).to_string();
                    let (updates, holder) = (resource("updates", &id), resource(kind, &id));
                    batch.push_quad(&says(&subject, name(VCS, "updates"), updates.clone()))?;
                    batch.push_quad(&typed(&updates, name(VCS, "Updates")))?;
                    batch.push_quad(&says(&updates, name(VCS, "graph"), changed))?;
                    batch.push_quad(&says(&updates, name(VCS, kind), holder.clone()))?;
                    place.insert(holder);
                }
                batch.push_quad(&Quad { graph: holders[&graph].clone().into(), ..statement })?;
            }
        }
        Ok(())
    }
}
