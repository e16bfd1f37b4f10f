//! What traversals take and give. `==` is Gremlin's equivalence, which `dedup` and `group` go by: types count, and NaN is itself.

use std::fmt::{self, Display};
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use edgelore_store::Id;
use foldhash::fast::{FixedState, RandomState};
use indexmap::{IndexMap, IndexSet};

use crate::graph::Part;
use crate::{Bytecode, DEEPEST, Instruction, Number, Result, invalid, too_deep};

/// Values in order.
pub type List = Vec<Value>;
/// Values without repeats, in the order in which they came. Make one with `Set::default()` or `collect`.
pub type Set = IndexSet<Value, RandomState>;
/// Keys and their values, in the order in which they came. Make one with `Map::default()` or `collect`.
pub type Map = IndexMap<Value, Value, RandomState>;
pub(crate) type Counts = IndexMap<Value, i64, RandomState>;

/// Gremlin's enumerations, each with its code in GraphBinary and its members. No two members have one name.
pub(crate) const TOKENS: [(&str, u8, &str); 12] = [
    ("T", 0x20, "id label key value"),
    ("Direction", 0x18, "OUT IN BOTH"),
    ("Scope", 0x1F, "local global"),
    ("Order", 0x1A, "asc desc shuffle"),
    ("Column", 0x17, "keys values"),
    ("Pop", 0x1C, "first last all mixed"),
    ("Cardinality", 0x16, "single list set"),
    ("Merge", 0x2E, "onCreate onMatch outV inV"),
    ("Pick", 0x1B, "any none"),
    ("Operator", 0x19, "sum minus mult div min max assign and or addAll sumLong"),
    ("Barrier", 0x13, "normSack"),
    ("DT", 0x2F, "second minute hour day"),
];

/// A result, or an argument. Cloning is cheap.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are Gremlin's")]
pub enum Value {
    #[default]
    Null,
    Boolean(bool),
    Number(Number),
    /// Milliseconds since 1970.
    Date(i64),
    Text(Arc<str>),
    Uuid([u8; 16]),
    Bytes(Arc<[u8]>),
    Vertex(Arc<Vertex>),
    Edge(Arc<Edge>),
    Property(Arc<Property>),
    Path(Arc<Path>),
    Set(Arc<Set>),
    List(Arc<List>),
    Map(Arc<Map>),
    /// One key of a map, and its value.
    Entry(Arc<[Value; 2]>),
    /// A member of an enumeration, such as `id` of `T`.
    Token(&'static str),
    /// One of `P` or `TextP`, with its operands.
    #[doc(hidden)]
    Predicate(Arc<Instruction>),
    #[doc(hidden)]
    Traversal(Arc<Bytecode>),
    // The rest are only seen while a traversal runs.
    #[doc(hidden)]
    Node(Id),
    #[doc(hidden)]
    Part(Arc<Part>),
    /// A list in which each value has a count.
    #[doc(hidden)]
    Bulk(Arc<Counts>),
}

/// A vertex, apart from its graph. Only its id counts for `==`.
#[derive(Clone, Debug, Default)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Vertex {
    pub id: Value,
    pub label: String,
    pub properties: Vec<Property>,
}

/// An edge, apart from its graph. Only its id counts for `==`, and its vertices come without their properties.
#[derive(Clone, Debug, Default)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Edge {
    pub id: Value,
    pub label: String,
    pub from: Vertex,
    pub to: Vertex,
    pub properties: Vec<Property>,
}

/// A key and a value. That of a vertex has an id, and may have properties itself.
#[derive(Clone, Debug, Default)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Property {
    pub id: Option<Value>,
    pub key: String,
    pub value: Value,
    pub properties: Vec<Property>,
}

impl Property {
    fn size(&self) -> usize {
        let own = self.key.len() + self.value.size() + self.id.as_ref().map_or(0, Value::size);
        own + self.properties.iter().map(Self::size).sum::<usize>()
    }
}

/// Where a traverser has been.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Path {
    /// Its steps.
    pub objects: List,
    /// The names that each was given.
    pub labels: Vec<Vec<Arc<str>>>,
}

impl Value {
    /// The member of an enumeration with this name.
    #[doc(hidden)]
    pub fn token(name: &str) -> Result<Self> {
        let aliases = [("from", "OUT"), ("to", "IN"), ("incr", "asc"), ("decr", "desc")];
        let name = aliases.iter().find(|(alias, _)| *alias == name).map_or(name, |it| it.1);
        let known = TOKENS.iter().flat_map(|(.., members)| members.split(' ')).find(|member| *member == name);
        known.map_or_else(|| invalid(format!("{name:.40} is not a word of Gremlin 3.7")), |name| Ok(Self::Token(name)))
    }

    /// Its text, if it is a string.
    pub fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// Its value, if it is a whole number.
    pub fn as_long(&self) -> Option<i64> {
        if let Self::Number(number) = self { number.as_long() } else { None }
    }

    /// What a map has for a string.
    pub fn get(&self, key: &str) -> Option<&Self> {
        if let Self::Map(map) = self { map.get(&Self::from(key)) } else { None }
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub(crate) fn as_token(&self) -> Option<&'static str> {
        if let Self::Token(name) = self { Some(name) } else { None }
    }

    /// The members of a list, a set or a path.
    pub fn items(&self) -> Option<Box<dyn Iterator<Item = &Self> + '_>> {
        Some(match self {
            Self::List(items) => Box::new(items.iter()),
            Self::Set(items) => Box::new(items.iter()),
            Self::Path(path) => Box::new(path.objects.iter()),
            Self::Bulk(counts) => {
                Box::new(counts.iter().flat_map(|(item, &count)| std::iter::repeat_n(item, count as usize)))
            }
            _ => return None,
        })
    }

    /// Those, or the entries of a map, or else itself.
    pub(crate) fn unfolded(&self) -> List {
        match self {
            Self::Map(map) => map.iter().map(|(key, value)| Self::entry(key.clone(), value.clone())).collect(),
            _ => self.items().map_or_else(|| vec![self.clone()], |items| items.cloned().collect()),
        }
    }

    pub(crate) fn entry(key: Self, value: Self) -> Self {
        Self::Entry(Arc::new([key, value]))
    }

    /// About how many bytes it takes.
    #[doc(hidden)]
    pub fn size(&self) -> usize {
        self.weight(usize::MAX / 4, 0).unwrap_or(usize::MAX / 4)
    }

    /// About how many bytes it has in all, or some number above `most`. It fails if it nests too deeply.
    pub(crate) fn weight(&self, most: usize, depth: usize) -> Result<usize> {
        let mut total = 2 * size_of::<Self>();
        let mut add = |part: &Self, times: i64| {
            let own = if total > most { 0 } else { part.weight(most - total, depth + 1)? };
            total = total.saturating_add(own.saturating_mul(times as usize));
            Result::<()>::Ok(())
        };
        match self {
            _ if depth > DEEPEST => return Err(too_deep()),
            Self::Text(text) => total += text.len(),
            Self::Bytes(bytes) => total += bytes.len(),
            Self::Vertex(it) => total += it.id.size() + it.properties.iter().map(Property::size).sum::<usize>(),
            Self::Edge(it) => total += 3 * it.id.size() + it.properties.iter().map(Property::size).sum::<usize>(),
            Self::Property(it) => total += it.size(),
            Self::Part(_) => total += size_of::<Part>(),
            Self::Map(map) => map.iter().try_for_each(|(key, value)| add(key, 1).and_then(|()| add(value, 1)))?,
            Self::Entry(pair) => pair.iter().try_for_each(|part| add(part, 1))?,
            Self::Bulk(counts) => counts.iter().try_for_each(|(item, &count)| add(item, count))?,
            Self::List(_) | Self::Set(_) | Self::Path(_) => {
                self.items().into_iter().flatten().try_for_each(|it| add(it, 1))?
            }
            _ => {}
        }
        Ok(total)
    }

    /// The same with each of its members changed, if it has any.
    pub(crate) fn map_members<E>(&self, change: &mut dyn FnMut(&Self) -> Result<Self, E>) -> Result<Self, E> {
        Ok(match self {
            Self::List(_) | Self::Bulk(_) => {
                self.items().into_iter().flatten().map(change).collect::<Result<List, E>>()?.into()
            }
            Self::Set(items) => items.iter().map(change).collect::<Result<Set, E>>()?.into(),
            Self::Map(map) => map.iter().map(|(a, b)| Ok((change(a)?, change(b)?))).collect::<Result<Map, E>>()?.into(),
            Self::Entry(pair) => Self::entry(change(&pair[0])?, change(&pair[1])?),
            Self::Path(path) => Path {
                objects: path.objects.iter().map(change).collect::<Result<_, E>>()?,
                labels: path.labels.clone(),
            }
            .into(),
            other => other.clone(),
        })
    }

    /// For messages.
    pub(crate) fn kind(&self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Boolean(_) => "a boolean",
            Self::Number(_) => "a number",
            Self::Date(_) => "a date",
            Self::Text(_) => "a string",
            Self::Uuid(_) => "a UUID",
            Self::Bytes(_) => "bytes",
            Self::Vertex(_) | Self::Node(_) => "a vertex",
            Self::Edge(_) => "an edge",
            Self::Part(part) if part.is_edge() => "an edge",
            Self::Property(_) | Self::Part(_) => "a property",
            Self::Path(_) => "a path",
            Self::Set(_) => "a set",
            Self::List(_) | Self::Bulk(_) => "a list",
            Self::Map(_) => "a map",
            Self::Entry(_) => "an entry of a map",
            Self::Token(_) => "a keyword",
            Self::Predicate(_) => "a predicate",
            Self::Traversal(_) => "a traversal",
        }
    }
}

macro_rules! conversions {
    ($($from:ty: $make:expr),* $(,)?) => {
        $(impl From<$from> for Value {
            fn from(value: $from) -> Self {
                $make(value.into())
            }
        })*
    };
}

conversions! {
    bool: Self::Boolean, &str: Self::Text, String: Self::Text, Number: Self::Number, List: Self::List, Set: Self::Set,
    Map: Self::Map, Path: Self::Path, Vertex: Self::Vertex, Edge: Self::Edge, Property: Self::Property,
    Bytecode: Self::Traversal, Part: Self::Part, i32: |it| Self::Number(Number::Int(it)),
    i64: |it| Self::Number(Number::Long(it)), f64: |it| Self::Number(Number::Double(it)),
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Node(a), Self::Node(b)) => a == b,
            (Self::Null, Self::Null) => true,
            (Self::Boolean(a), Self::Boolean(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::Date(a), Self::Date(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::Uuid(a), Self::Uuid(b)) => a == b,
            (Self::Bytes(a), Self::Bytes(b)) => a == b,
            (Self::Vertex(a), Self::Vertex(b)) => a.id == b.id,
            (Self::Edge(a), Self::Edge(b)) => a.id == b.id,
            (Self::Property(a), Self::Property(b)) => (&a.id, &a.key, &a.value) == (&b.id, &b.key, &b.value),
            (Self::Path(a), Self::Path(b)) => a == b,
            (Self::Set(a), Self::Set(b)) => a == b,
            (Self::List(a), Self::List(b)) => a == b,
            (Self::Map(a), Self::Map(b)) => a == b,
            (Self::Entry(a), Self::Entry(b)) => a == b,
            (Self::Token(a), Self::Token(b)) => a == b,
            (Self::Predicate(a), Self::Predicate(b)) => a == b,
            (Self::Traversal(a), Self::Traversal(b)) => a == b,
            (Self::Part(a), Self::Part(b)) => a.identity() == b.identity(),
            (Self::Bulk(a), Self::Bulk(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let unordered =
            |keys: &mut dyn Iterator<Item = &Self>| keys.fold(0, |all, key| all ^ FixedState::default().hash_one(key));
        match self {
            Self::Node(id) => id.hash(state),
            Self::Boolean(value) => value.hash(state),
            Self::Number(number) => number.hash(state),
            Self::Date(date) => date.hash(state),
            Self::Text(text) => text.hash(state),
            Self::Uuid(bytes) => bytes.hash(state),
            Self::Bytes(bytes) => bytes.hash(state),
            Self::Vertex(vertex) => vertex.id.hash(state),
            Self::Edge(edge) => edge.id.hash(state),
            Self::Property(property) => (&property.id, &property.value).hash(state),
            Self::Path(path) => path.objects.hash(state),
            Self::Set(items) => unordered(&mut items.iter()).hash(state),
            Self::List(items) => items.hash(state),
            Self::Map(map) => map.iter().fold(0, |all, entry| all ^ FixedState::default().hash_one(entry)).hash(state),
            Self::Entry(pair) => pair.hash(state),
            Self::Token(name) => name.hash(state),
            Self::Part(part) => part.identity().hash(state),
            Self::Bulk(counts) => unordered(&mut counts.keys()).hash(state),
            Self::Null | Self::Predicate(_) | Self::Traversal(_) => {}
        }
    }
}

pub(crate) fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// As TinkerPop prints it.
impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boolean(value) => value.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Date(date) if let Ok(instant) = jiff::Timestamp::from_millisecond(*date) => instant.fmt(f),
            Self::Date(date) => date.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Uuid(bytes) => uuid::Uuid::from_bytes(*bytes).fmt(f),
            Self::Bytes(bytes) => data_encoding::HEXLOWER.encode_write(bytes, f),
            Self::Vertex(vertex) => write!(f, "v[{}]", vertex.id),
            Self::Edge(edge) => write!(f, "e[{}][{}-{}->{}]", edge.id, edge.from.id, edge.label, edge.to.id),
            Self::Property(it) => write!(f, "{}p[{}->{}]", if it.id.is_some() { "v" } else { "" }, it.key, it.value),
            Self::Path(path) => write!(f, "path[{}]", joined(&path.objects, ", ")),
            Self::Set(_) | Self::List(_) | Self::Bulk(_) => write!(f, "[{}]", joined(self.unfolded(), ", ")),
            Self::Map(_) => write!(f, "{{{}}}", joined(self.unfolded(), ", ")),
            Self::Entry(pair) => write!(f, "{}={}", pair[0], pair[1]),
            Self::Token(name) => name.fmt(f),
            Self::Predicate(predicate) => predicate.fmt(f),
            Self::Traversal(traversal) => traversal.fmt(f),
            Self::Null | Self::Node(_) | Self::Part(_) => self.kind().fmt(f),
        }
    }
}
