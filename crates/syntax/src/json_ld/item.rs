//! An object of expanded JSON-LD: a node, a value, a list or a set.

use std::sync::Arc;

use edgelore_model::Direction;

use super::json::Json;

#[derive(Default)]
pub struct Item {
    pub line: u64,
    pub id: Option<Id>,
    /// `None` if it has no `@type`.
    pub types: Option<Vec<String>>,
    pub value: Option<Json>,
    pub language: Option<Arc<str>>,
    pub direction: Option<Direction>,
    pub has_index: bool,
    pub parts: Vec<(Part, Vec<Item>)>,
}

pub enum Id {
    /// An IRI or a blank node; empty if it was mapped to nothing.
    Name(String),
    /// A quoted triple, as a node with one property.
    Embedded(Box<Item>),
}

/// What other items are to an item.
#[derive(Clone, PartialEq)]
pub enum Part {
    Property(String),
    Reverse(String),
    List,
    Set,
    Graph,
    Included,
    Annotation,
}

impl Item {
    pub fn holding(part: Part, items: Vec<Self>) -> Self {
        Self { line: items.first().map_or(0, |item| item.line), parts: vec![(part, items)], ..Self::default() }
    }

    pub fn part(&self, wanted: &Part) -> Option<&[Self]> {
        self.parts.iter().find(|(part, _)| part == wanted).map(|(_, items)| items.as_slice())
    }

    pub fn is_node(&self) -> bool {
        self.value.is_none() && self.part(&Part::List).is_none()
    }

    /// Whether it has what only a value can have, other than the value itself.
    pub fn has_language(&self) -> bool {
        self.language.is_some() || self.direction.is_some()
    }

    pub fn is_graph(&self) -> bool {
        matches!(self.parts[..], [(Part::Graph, _)]) && self.types.is_none()
    }

    /// Whether it says nothing beyond its name.
    pub fn is_bare(&self) -> bool {
        self.parts.is_empty() && self.types.is_none()
    }
}
