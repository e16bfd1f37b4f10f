//! The standard's expansion algorithm: from JSON and its contexts to [`Item`]s.

mod containers;

use std::collections::BTreeSet;
use std::sync::Arc;

use super::contexts::{Context, Processor, Relative, Use, direction, is_keyword};
use super::item::{Id, Item, Part};
use super::json::{Json, Object};
use super::terms::Definition;
use super::{Outcome, fault, require};
use crate::deeper;
use crate::read::transcode::has_scheme;

/// How many of the keys that are left out are named.
const MOST_NAMED: usize = 5;

pub struct Expander {
    pub processor: Processor,
    /// That of the object that is being expanded.
    pub line: u64,
    /// The first keys that no context maps to an IRI, and how often any was met.
    pub unmapped: (BTreeSet<String>, u64),
    /// How many values and lists belonged to no property.
    pub floating: u64,
    pub has_context: bool,
    /// The context of the outermost object, for its prefixes.
    pub outermost: Option<Arc<Context>>,
}

/// What the entries of one object share.
#[derive(Clone, Copy)]
struct Within<'a> {
    context: &'a Arc<Context>,
    /// As it was before the object's types had their say.
    for_types: &'a Arc<Context>,
    property: Option<&'a str>,
    is_json: bool,
}

/// An item that is being built.
#[derive(Default)]
struct Draft {
    item: Item,
    keywords: Vec<String>,
    has_type_array: bool,
}

impl Expander {
    pub fn new(processor: Processor) -> Self {
        Self { processor, line: 1, unmapped: Default::default(), floating: 0, has_context: false, outermost: None }
    }

    /// Appends the items that `element` stands for, as the value of `property`. Returns whether they are an array.
    pub fn expand(
        &mut self,
        context: &Arc<Context>,
        property: Option<&str>,
        element: &Json,
        is_in_map: bool,
        items: &mut Vec<Item>,
    ) -> Outcome<bool> {
        let definition = property.and_then(|property| context.term(property));
        deeper(|| match element {
            Json::Null => Ok(false),
            Json::Array(elements) => {
                for element in elements {
                    let start = items.len();
                    let is_array = self.expand(context, property, element, is_in_map, items)?;
                    if is_array && definition.is_some_and(|definition| definition.has("@list")) {
                        let inner = items.split_off(start);
                        items.push(Item::holding(Part::List, inner));
                    }
                }
                Ok(true)
            }
            Json::Object(object) => {
                let outer = std::mem::replace(&mut self.line, object.line);
                let is_array = self.object(context, property, object, is_in_map, items)?;
                self.line = outer;
                Ok(is_array)
            }
            scalar => {
                if let Some(property) = property.filter(|property| *property != "@graph") {
                    let context = self.scoped(context, definition, Use::ByProperty)?;
                    items.push(self.value(&context, property, scalar)?);
                } else {
                    self.floating += 1;
                }
                Ok(false)
            }
        })
    }

    fn all(&mut self, context: &Arc<Context>, property: Option<&str>, element: &Json) -> Outcome<Vec<Item>> {
        let mut items = Vec::with_capacity(element.items().len());
        self.expand(context, property, element, false, &mut items).map(|_| items)
    }

    /// With the context that a term has, if any.
    fn scoped(&mut self, context: &Arc<Context>, term: Option<&Arc<Definition>>, how: Use) -> Outcome<Arc<Context>> {
        match term.and_then(|term| Some((term.context.as_ref()?, &term.from))) {
            Some((local, from)) => self.processor.process(context, local, from, how),
            None => Ok(context.clone()),
        }
    }

    fn name(&mut self, context: &Context, text: &str, relative: Relative) -> Outcome<Option<String>> {
        let name = context.expand(text, relative);
        self.processor.spend(name.as_ref().map_or(0, String::len)).map(|()| name)
    }

    fn value(&mut self, context: &Context, property: &str, scalar: &Json) -> Outcome<Item> {
        let (term, mut item) = (context.term(property), Item { line: self.line, ..Item::default() });
        match (term.and_then(|term| term.datatype.as_deref()), scalar.text()) {
            (Some(kind @ ("@id" | "@vocab")), Some(text)) => {
                let name = self.name(context, text, if kind == "@id" { Relative::Document } else { Relative::Both })?;
                return Ok(Item { id: Some(Id::Name(name.unwrap_or_default())), ..item });
            }
            (Some("@id" | "@vocab" | "@none") | None, None) => {}
            (Some("@none") | None, Some(_)) => {
                item.language = term.and_then(|term| term.language.clone()).unwrap_or(context.language.clone());
                item.direction = term.and_then(|term| term.direction).unwrap_or(context.direction);
            }
            (Some(datatype), _) => {
                item.types = Some(vec![self.processor.spend(datatype.len()).map(|()| datatype.to_owned())?])
            }
        }
        Ok(Item { value: Some(scalar.clone()), ..item })
    }

    fn object(
        &mut self,
        outer: &Arc<Context>,
        property: Option<&str>,
        object: &Object,
        is_in_map: bool,
        items: &mut Vec<Item>,
    ) -> Outcome<bool> {
        let has = |keyword| object.iter().any(|(key, _)| outer.keyword(key) == Some(keyword));
        let stays = || is_in_map || has("@value") || object.entries.len() == 1 && has("@id");
        let context = outer.previous.as_ref().filter(|_| !stays()).unwrap_or(outer);
        let mut context = self.scoped(context, property.and_then(|property| outer.term(property)), Use::ByProperty)?;
        if let Some(local) = object.get("@context") {
            context = self.processor.process(&context, local, &self.processor.base.clone(), Use::Embedded)?;
            if !std::mem::replace(&mut self.has_context, true) {
                self.outermost = Some(context.clone());
            }
        }
        let for_types = context.clone();
        let mut types =
            object.iter().filter(|(key, _)| for_types.keyword(key) == Some("@type")).map(|(_, types)| types.items());
        for names in types.clone() {
            let mut names: Vec<_> = names.iter().filter_map(Json::text).collect();
            names.sort_unstable();
            for name in names {
                context = self.scoped(&context, for_types.term(name), Use::ByType)?;
            }
        }
        let is_json = types.next().and_then(|names| context.keyword(names.last()?.text()?)) == Some("@json");
        let mut draft = Draft::default();
        draft.item.line = object.line;
        self.entries(Within { context: &context, for_types: &for_types, property, is_json }, object, &mut draft)?;
        self.finish(draft, property, items)
    }

    fn entries(&mut self, within: Within<'_>, object: &Object, draft: &mut Draft) -> Outcome {
        let context = within.context;
        for (key, value) in object.iter().filter(|(key, _)| *key != "@context") {
            match self.name(context, key, Relative::Vocabulary)? {
                Some(keyword) if is_keyword(&keyword) => self.keyword(within, keyword, key, value, draft)?,
                Some(iri) if iri.contains(':') => self.property(context, key, iri, value, &mut draft.item)?,
                // The context leaves it out on purpose.
                None if context.term(key).is_some() => {}
                _ => self.note_unmapped(key),
            }
        }
        Ok(())
    }

    fn note_unmapped(&mut self, key: &str) {
        self.unmapped.1 += 1;
        if self.unmapped.0.len() < MOST_NAMED {
            self.unmapped.0.insert(format!("{:?}", &key[..key.floor_char_boundary(60)]));
        }
    }

    fn keyword(&mut self, within: Within<'_>, keyword: String, key: &str, value: &Json, draft: &mut Draft) -> Outcome {
        let (Within { context, property, .. }, item) = (within, &mut draft.item);
        let (is_old, has_star) = (self.processor.options.is_version_1_0, !self.processor.options.lacks_star);
        require(property != Some("@reverse"), "invalid reverse property map", key)?;
        let may_repeat = ["@included", "@nest"].contains(&keyword.as_str()) || keyword == "@type" && !is_old;
        require(may_repeat || !draft.keywords.contains(&keyword), "colliding keywords", key)?;
        match (keyword.as_str(), value) {
            ("@id", Json::String(id)) => {
                item.id = Some(Id::Name(self.name(context, id, Relative::Document)?.unwrap_or_default()))
            }
            ("@id", Json::Object(_)) if has_star => {
                item.id = Some(Id::Embedded(Box::new(self.embedded(context, value)?)))
            }
            ("@id", _) => return fault("invalid @id value", value),
            ("@type", _) => {
                draft.has_type_array |= item.types.is_some() || matches!(value, Json::Array(_));
                for name in value.items() {
                    let Some(name) = name.text() else { return fault("invalid type value", value) };
                    item.types.get_or_insert_default().extend(self.name(within.for_types, name, Relative::Both)?);
                }
            }
            ("@value", _) if within.is_json && is_old => {
                return fault("invalid value object value", "@json needs JSON-LD 1.1");
            }
            ("@value", Json::Array(_) | Json::Object(_)) if !within.is_json => {
                return fault("invalid value object value", value);
            }
            ("@value", _) => item.value = Some(value.clone()),
            ("@language", Json::String(tag)) => item.language = Some((**tag).into()),
            ("@language", _) => return fault("invalid language-tagged string", value),
            ("@direction" | "@included", _) if is_old => {}
            ("@direction", Json::Null) => return fault("invalid base direction", value),
            ("@direction", _) => item.direction = direction(value)?,
            ("@index", _) => {
                item.has_index = require(value.text().is_some(), "invalid @index value", value).map(|()| true)?
            }
            ("@graph", _) => item.parts.push((Part::Graph, self.all(context, Some("@graph"), value)?)),
            ("@list", _) if matches!(property, None | Some("@graph")) => self.floating += 1,
            ("@list", _) => item.parts.push((Part::List, self.all(context, property, value)?)),
            ("@set", _) => item.parts.push((Part::Set, self.all(context, property, value)?)),
            ("@included", _) => {
                item.parts.push((Part::Included, self.nodes(context, "@included", value, "invalid @included value")?))
            }
            ("@annotation", _) if has_star => {
                let nodes = self.nodes(context, "@annotation", value, "invalid annotation")?;
                require(nodes.iter().all(|node| node.id.is_none()), "invalid annotation", "it cannot have an @id")?;
                item.parts.push((Part::Annotation, nodes));
            }
            ("@reverse", Json::Object(_)) => {
                for (part, items) in self.all(context, Some("@reverse"), value)?.into_iter().flat_map(|node| node.parts)
                {
                    match part {
                        Part::Reverse(iri) => item.parts.push((Part::Property(iri), items)),
                        Part::Property(iri) => add_reverse(iri, items, item)?,
                        _ => {}
                    }
                }
            }
            ("@reverse", _) => return fault("invalid @reverse value", value),
            ("@nest", _) => {
                for nested in value.items() {
                    let is_plain =
                        |object: &&Object| object.iter().all(|(key, _)| context.keyword(key) != Some("@value"));
                    let Some(object) = nested.object().filter(is_plain) else {
                        return fault("invalid @nest value", key);
                    };
                    let context = self.scoped(context, context.term(key), Use::ByProperty)?;
                    deeper(|| {
                        self.entries(Within { context: &context, property: Some(key), ..within }, object, draft)
                    })?;
                }
            }
            _ => self.note_unmapped(key),
        }
        draft.keywords.extend(Some(keyword).filter(|keyword| !draft.keywords.contains(keyword)));
        Ok(())
    }

    fn nodes(&mut self, context: &Arc<Context>, keyword: &str, value: &Json, code: &'static str) -> Outcome<Vec<Item>> {
        let items = self.all(context, Some(keyword), value)?;
        require(items.iter().all(Item::is_node), code, "it must hold nodes").map(|()| items)
    }

    /// A node with one type or one property, whose one value is a literal or a name.
    fn embedded(&mut self, context: &Arc<Context>, value: &Json) -> Outcome<Item> {
        let node = self.all(context, Some("@id"), value)?.pop().unwrap_or_default();
        let objects = node.parts.iter().flat_map(|(_, objects)| objects);
        let is_annotated = objects.chain([&node]).any(|item| item.part(&Part::Annotation).is_some());
        require(!is_annotated, "invalid annotation", "an embedded node cannot have one")?;
        let is_plain = |object: &Item| object.parts.is_empty() && (object.value.is_some() || object.types.is_none());
        let is_valid = match (node.types.as_deref(), &node.parts[..]) {
            (Some([_]), []) => node.value.is_none(),
            (None, [(Part::Property(_), objects)]) => matches!(&objects[..], [object] if is_plain(object)),
            _ => false,
        };
        require(is_valid, "invalid embedded node", "it must have one property with one plain value").map(|()| node)
    }

    /// Checks a whole object, and appends what is left of it.
    fn finish(&mut self, draft: Draft, property: Option<&str>, items: &mut Vec<Item>) -> Outcome<bool> {
        let Draft { mut item, has_type_array, .. } = draft;
        if let Some(value) = &item.value {
            let has_others = item.id.is_some() || item.parts.iter().any(|(part, _)| *part != Part::Annotation);
            require(
                !(has_others || item.types.is_some() && item.has_language()),
                "invalid value object",
                "it has entries that a value cannot",
            )?;
            let datatype = item.types.iter().flatten().next();
            if datatype.is_none_or(|datatype| datatype != "@json") {
                if *value == Json::Null {
                    return Ok(false);
                }
                require(value.text().is_some() || item.language.is_none(), "invalid language-tagged value", value)?;
                let is_valid = |datatype: &String| !has_type_array && has_scheme(datatype) && !datatype.contains(' ');
                require(datatype.is_none_or(is_valid), "invalid typed value", "its @type must be one IRI")?;
            }
        } else if item.parts.iter().any(|(part, _)| matches!(part, Part::List | Part::Set)) {
            let is_alone = item.parts.len() == 1 && item.id.is_none() && item.types.is_none() && !item.has_language();
            require(is_alone, "invalid set or list object", "it may only have an @index beside")?;
            if let Some((_, members)) = item.parts.pop_if(|(part, _)| *part == Part::Set) {
                items.extend(members);
                return Ok(true);
            }
        } else if item.language.is_some() && item.id.is_none() && item.is_bare() {
            return Ok(false);
        }
        if !matches!(property, None | Some("@graph")) || item.is_node() && !item.is_bare() {
            items.push(item);
        } else {
            self.floating += u64::from(!item.is_node());
        }
        Ok(false)
    }
}

fn add_reverse(iri: String, items: Vec<Item>, node: &mut Item) -> Outcome {
    require(items.iter().all(Item::is_node), "invalid reverse property value", &iri)?;
    node.parts.push((Part::Reverse(iri), items));
    Ok(())
}
