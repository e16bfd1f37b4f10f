//! What a home should hold, in plain collections, and the steps that change both it and a real one.

use std::collections::{BTreeMap, BTreeSet};

use edgelore::{Database, Error, Home, Iri, Monitor, Prefixes, QuadPattern, Result, Snapshot};
use edgelore_store::vfs::Folder;
use fastrand::Rng;

use crate::{options, trig};

const DOCUMENT: &str = "users.json";
const NAMES: [&str; 2] = ["first", "second"];
/// Its text is too long for the log, so its commit makes files.
const HUGE: u32 = 1 << 20;

/// Each number stands for an edge with a property.
type Edges = BTreeSet<u32>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Content {
    /// The state of each version, oldest first.
    versions: Vec<Edges>,
    tags: BTreeMap<String, usize>,
    prefix: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    databases: BTreeMap<String, Content>,
    document: Option<Vec<u8>>,
    /// By their folders.
    backups: BTreeMap<String, Content>,
}

#[derive(Clone, Debug)]
pub enum Step {
    Create(&'static str, Edges),
    Drop(&'static str),
    /// Removes the first, and adds the second.
    Commit(&'static str, Edges, Edges),
    Tag(&'static str, String),
    Prefix(&'static str, String),
    Document(String),
    Optimize(&'static str),
    Forget(&'static str),
    Copy(&'static str, &'static str),
    /// To a folder of this name.
    Backup(&'static str, String),
    Restore(String, &'static str),
    Reopen,
}

fn text(edges: &Edges) -> String {
    let line = |&number: &u32| {
        let note = if number == HUGE { "x".repeat(1_100_000) } else { format!("note {number}") };
        format!("{} {{ :s{number} :p {{ :k '{note}' }} {number} }}\n", ["", ":g"][number as usize % 2])
    };
    edges.iter().map(line).collect()
}

fn edges(state: &Snapshot) -> Result<Edges> {
    let all = state.find(&QuadPattern::any())?.collect::<Result<Vec<_>>>()?;
    let edges: Edges = all.iter().filter_map(|it| it.object.as_literal()?.text().parse().ok()).collect();
    let is_whole = all.len() == 2 * edges.len();
    is_whole.then_some(edges).ok_or(Error::Corrupt("an edge lacks its property".into()))
}

impl Content {
    fn of(database: &Database) -> Result<Self> {
        let (state, history) = (database.snapshot(), database.snapshot().history()?);
        let mut ids = history.versions().map(|version| Ok(version?.id)).collect::<Result<Vec<_>>>()?;
        ids.reverse();
        let tag = |tag: edgelore::Tag| (tag.name, ids.iter().position(|id| *id == tag.version.id).unwrap());
        Ok(Self {
            versions: ids.iter().map(|id| edges(&state.at(id)?)).collect::<Result<_>>()?,
            tags: history.tags()?.into_iter().map(tag).collect(),
            prefix: database.options().prefixes().get("own").map(str::to_owned),
        })
    }
}

/// Where the backup under `name` is, if there is a finished one.
fn backup(root: &Folder, name: &str) -> Option<std::path::PathBuf> {
    let within = NAMES.map(|database| root.child("backups").child(name).child(database));
    let dated = |folder: &Folder| {
        Some(folder.path().join(folder.list().ok()?.into_iter().find(|name| !name.starts_with('.'))?))
    };
    within.iter().find_map(dated)
}

impl Model {
    /// What a real home holds, after a check of all its files.
    pub fn of(home: &Home, root: &Folder, is_checked: bool) -> Result<Self> {
        let mut model = Self { document: home.read_document(DOCUMENT)?, ..Self::default() };
        for name in home.names()? {
            let damage = if is_checked { home.verify(&name, &Monitor::new())? } else { Vec::new() };
            damage.first().map_or(Ok(()), |finding| Err(Error::Corrupt(finding.clone())))?;
            model.databases.insert(name.clone(), Content::of(&home.database(&name)?)?);
        }
        for name in root.child("backups").list().unwrap_or_default() {
            if let Some(path) = backup(root, &name) {
                // Reading one must not change the home, so it goes to another.
                let other = Home::open_on(root.child("reading"), Default::default())?;
                other.restore(path, Some("backup"), &Monitor::new())?.replace()?;
                model.backups.insert(name, Content::of(&other.database("backup")?)?);
            }
        }
        Ok(model)
    }

    /// Whether they agree on the statements and the history of a database.
    pub fn has_the_same_data(&self, other: &Self, name: &str) -> bool {
        let data = |model: &Self| model.databases.get(name).map(|it| (it.versions.clone(), it.tags.clone()));
        data(self) == data(other)
    }

    /// The same after a step that succeeds, if it could. What is copied is what was `seen`, durable or not.
    pub fn after(&self, step: &Step, seen: &Self) -> Option<Self> {
        let mut next = self.clone();
        let (all, content) = (&mut next.databases, |name: &str| self.databases.get(name).cloned());
        match step.clone() {
            Step::Create(name, edges) => all
                .insert(name.into(), Content { versions: vec![edges], ..Content::default() })
                .is_none()
                .then_some(())?,
            Step::Drop(name) => all.remove(name).map(drop)?,
            Step::Commit(name, removed, added) => {
                let versions = &mut all.get_mut(name)?.versions;
                versions.push(&(versions.last()? - &removed) | &added);
                versions.dedup();
            }
            Step::Tag(name, tag) => _ = all.get_mut(name)?.tags.insert(tag, content(name)?.versions.len() - 1),
            Step::Prefix(name, namespace) => all.get_mut(name)?.prefix = Some(namespace),
            Step::Document(json) => next.document = Some(json.into_bytes()),
            Step::Optimize(name) => content(name).map(drop)?,
            Step::Forget(name) => {
                let Content { versions, tags, .. } = all.get_mut(name)?;
                (*versions, *tags) = (vec![versions.pop()?], BTreeMap::new());
            }
            Step::Copy(name, to) => all.insert(to.into(), seen.databases.get(name)?.clone()).is_none().then_some(())?,
            Step::Backup(name, folder) => _ = next.backups.insert(folder, seen.databases.get(name)?.clone()),
            Step::Restore(folder, name) => _ = all.insert(name.into(), seen.backups.get(&folder)?.clone()),
            Step::Reopen => {}
        }
        Some(next)
    }

    /// A step that suits it. `number` is not used twice.
    pub fn any_step(&self, number: usize, random: &mut Rng) -> Step {
        let some = |random: &mut Rng, most| (0..random.usize(..=most)).map(|_| random.u32(..60)).collect::<Edges>();
        let choose = |_| {
            let [name, other] = if random.u8(..4) == 0 { [NAMES[1], NAMES[0]] } else { NAMES };
            match random.u8(..100) {
                0..8 => Step::Create(name, some(random, 30)),
                8..11 => Step::Drop(name),
                11..15 => Step::Tag(name, format!("tag{number}")),
                15..19 => Step::Prefix(name, format!("urn:{number}")),
                19..22 => Step::Document(number.to_string()),
                22..26 => Step::Optimize(name),
                26 => Step::Forget(name),
                27..30 => Step::Copy(name, other),
                30..34 => Step::Backup(name, format!("b{number}")),
                34..38 => Step::Restore(random.choice(self.backups.keys()).cloned().unwrap_or_default(), name),
                38..42 => Step::Reopen,
                42..50 => Step::Commit(name, some(random, 30), some(random, 60)),
                50 if random.u8(..8) == 0 => Step::Commit(name, Edges::new(), Edges::from([HUGE])),
                _ => Step::Commit(name, some(random, 3), some(random, 3)),
            }
        };
        (0..).map(choose).find(|step| self.after(step, self).is_some()).unwrap()
    }
}

impl Step {
    /// One of each kind, with commits that go to the log, flush, merge, spill and make files.
    pub fn script() -> Vec<Self> {
        let ([first, second], commit) =
            (NAMES, |removed: &[u32], added: Edges| Self::Commit(NAMES[0], removed.iter().copied().collect(), added));
        vec![
            Self::Create(first, (0..20).collect()),
            commit(&[1], [21].into()),
            commit(&[2], (22..50).collect()),
            Self::Tag(first, "tag".into()),
            commit(&[3, 22], [4, 51].into()),
            Self::Prefix(first, "urn:own".into()),
            Self::Document("1".into()),
            Self::Backup(first, "backup".into()),
            Self::Optimize(first),
            Self::Reopen,
            Self::Copy(first, second),
            commit(&[4], [52].into()),
            Self::Restore("backup".into(), first),
            Self::Drop(second),
            commit(&[], [HUGE].into()),
            commit(&[5], [53].into()),
        ]
    }

    pub fn run(&self, home: &Home, root: &Folder) -> Result<()> {
        let monitor = Monitor::new();
        match self {
            Self::Create(name, edges) => {
                let options = options("edge.properties=true versioning.enabled=true transaction.memory.limit=64K");
                home.create_from(name, &options, vec![trig(text(edges))], &monitor).map(drop)
            }
            Self::Drop(name) => home.drop_database(name),
            Self::Commit(name, removed, added) => {
                let mut transaction = home.database(name)?.begin()?;
                transaction.remove([trig(text(removed))])?;
                transaction.add([trig(text(added))])?;
                transaction.commit().map(drop)
            }
            Self::Tag(name, tag) => {
                let database = home.database(name)?;
                database.tag(tag, &database.snapshot().history()?.head()?)
            }
            Self::Prefix(name, namespace) => {
                let mut prefixes = Prefixes::new();
                prefixes.insert("own", Iri::new(namespace)?.as_str());
                home.database(name)?.add_prefixes(&prefixes)
            }
            Self::Document(json) => home.document_writer(DOCUMENT)(json.as_bytes()),
            Self::Optimize(name) => home.database(name)?.optimize(&monitor),
            Self::Forget(name) => home.database(name)?.forget_history(&monitor),
            Self::Copy(name, to) => home.copy(name, to, &monitor),
            Self::Backup(name, folder) => {
                home.backup(name, root.path().join("backups").join(folder), &monitor).map(drop)
            }
            Self::Restore(folder, name) => {
                let path = backup(root, folder).ok_or(Error::Invalid("the backup cannot be listed".into()))?;
                home.restore(path, Some(name), &monitor)?.replace()
            }
            Self::Reopen => Ok(()),
        }
    }
}
