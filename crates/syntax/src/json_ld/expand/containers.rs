//! Expanding the value of a property, which its term may say is a list, a graph, a map or JSON.

use std::sync::Arc;

use super::{Expander, add_reverse};
use crate::json_ld::contexts::{Context, Relative, Use};
use crate::json_ld::item::{Id, Item, Part};
use crate::json_ld::json::{Json, Object};
use crate::json_ld::terms::Definition;
use crate::json_ld::{Outcome, require};

impl Expander {
    pub(super) fn property(
        &mut self,
        context: &Arc<Context>,
        key: &str,
        iri: String,
        value: &Json,
        node: &mut Item,
    ) -> Outcome {
        let term = context.term(key);
        let has = |container| term.is_some_and(|term| term.has(container));
        let mut items = Vec::with_capacity(1);
        let is_array = match (term, value.object()) {
            (Some(term), _) if term.datatype.as_deref() == Some("@json") => {
                items.push(Item {
                    line: self.line,
                    types: Some(vec!["@json".into()]),
                    value: Some(value.clone()),
                    ..Item::default()
                });
                false
            }
            (Some(term), Some(map)) if has("@language") => {
                self.languages(context, term, map, &mut items).map(|()| true)?
            }
            (Some(term), Some(map)) if has("@index") || has("@id") || has("@type") => {
                map.iter().try_for_each(|entry| self.indexed(context, (key, term), entry, &mut items)).map(|()| true)?
            }
            _ => self.expand(context, Some(key), value, false, &mut items)?,
        };
        if !is_array && items.is_empty() {
            return Ok(());
        } else if has("@list") && (is_array || items[0].part(&Part::List).is_none()) {
            items = vec![Item::holding(Part::List, items)];
        } else if has("@graph") && !has("@id") && !has("@index") {
            items = items.into_iter().map(|item| Item::holding(Part::Graph, vec![item])).collect();
        }
        if term.is_some_and(|term| term.is_reverse) {
            return add_reverse(iri, items, node);
        }
        node.parts.push((Part::Property(iri), items));
        Ok(())
    }

    fn languages(&self, context: &Context, term: &Definition, map: &Object, items: &mut Vec<Item>) -> Outcome {
        for (tag, texts) in map.iter() {
            let language = (context.keyword(tag) != Some("@none")).then(|| Arc::from(tag));
            for text in texts.items().iter().filter(|text| **text != Json::Null) {
                require(text.text().is_some(), "invalid language map value", text)?;
                let (value, direction) = (Some(text.clone()), term.direction.unwrap_or(context.direction));
                items.push(Item { line: map.line, value, language: language.clone(), direction, ..Item::default() });
            }
        }
        Ok(())
    }

    /// One entry of a map by index, id or type.
    fn indexed(
        &mut self,
        context: &Arc<Context>,
        (key, term): (&str, &Definition),
        (index, values): (&str, &Json),
        items: &mut Vec<Item>,
    ) -> Outcome {
        let mut inner = context.previous.as_ref().filter(|_| !term.has("@index")).unwrap_or(context).clone();
        if term.has("@type") {
            inner = self.scoped(&inner, inner.term(index), Use::ByType)?;
        }
        let mut found = Vec::new();
        values
            .items()
            .iter()
            .try_for_each(|value| self.expand(&inner, Some(key), value, true, &mut found).map(drop))?;
        for mut item in found {
            if term.has("@graph") && !item.is_graph() {
                item = Item::holding(Part::Graph, vec![item]);
            }
            if context.keyword(index) == Some("@none") {
            } else if let Some(property) = &term.index {
                require(item.is_node(), "invalid value object", "a value cannot be indexed by a property")?;
                let value = self.value(context, property, &Json::String(index.into()))?;
                self.processor.spend(index.len())?;
                item.parts.extend(
                    self.name(context, property, Relative::Vocabulary)?.map(|iri| (Part::Property(iri), vec![value])),
                );
            } else if term.has("@id") && item.id.is_none() {
                item.id = self.name(context, index, Relative::Document)?.map(Id::Name);
            } else if term.has("@type") {
                item.types.get_or_insert_default().extend(self.name(context, index, Relative::Both)?);
            }
            items.push(item);
        }
        Ok(())
    }
}
