//! Options as typed JSON, and stored prefixes.

use std::collections::BTreeMap;

use edgelore::{DatabaseOptions, OptionInfo, OptionKind, OptionSupport, Prefixes};
use edgelore_service::{Code, Commands, Fault, Result};
use serde_json::{Map, Value, json};

use crate::call::Call;
use crate::reply::Reply;
use crate::uploads;

const NAMESPACES: &str = "database.namespaces";

/// The settings of a JSON object, whose names may be dotted or nested. `None` stands for `null`.
pub fn flatten(object: &Value) -> Result<Vec<(String, Option<String>)>> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let Some(members) = object.as_object() else {
        return if object.is_null() { Ok(Vec::new()) } else { Code::BadJson.fail("options must be a JSON object") };
    };
    let mut settings = Vec::new();
    for (name, value) in &with_lists_joined(members) {
        match value {
            Value::Object(_) => {
                settings.extend(flatten(value)?.into_iter().map(|(inner, value)| (format!("{name}.{inner}"), value)))
            }
            Value::Null => settings.push((name.clone(), None)),
            // An IRI may have commas.
            Value::Array(items) if "database.namespaces".ends_with(name.as_str()) => {
                settings.push((name.clone(), Some(items.iter().map(|item| text(item) + "\u{2}").collect())))
            }
            Value::Array(items) => {
                settings.push((name.clone(), Some(items.iter().map(text).collect::<Vec<_>>().join(","))))
            }
            _ => settings.push((name.clone(), Some(text(value)))),
        }
    }
    Ok(settings)
}

/// stardog.js sends a list as one member for each item: `name.0`, `name.1` and so on.
fn with_lists_joined(members: &Map<String, Value>) -> Map<String, Value> {
    let (mut joined, mut lists) = (Map::new(), BTreeMap::<&str, BTreeMap<usize, Value>>::new());
    for (name, value) in members {
        match name.rsplit_once('.').and_then(|(list, index)| Some((list, index.parse().ok()?))) {
            Some((list, index)) => lists.entry(list).or_default().insert(index, value.clone()),
            None => joined.insert(name.clone(), value.clone()),
        };
    }
    joined.extend(lists.into_iter().map(|(name, items)| (name.to_owned(), items.into_values().collect())));
    joined
}

fn typed(kind: OptionKind, text: &str) -> Value {
    match kind {
        OptionKind::List => text.split(',').filter(|item| !item.is_empty()).collect(),
        _ if text.is_empty() => Value::Null,
        OptionKind::Boolean | OptionKind::Integer => text.parse().unwrap_or_else(|_| text.into()),
        _ => text.into(),
    }
}

fn pairs(prefixes: &Prefixes) -> Value {
    prefixes.iter().map(|(name, namespace)| format!("{name}={namespace}")).collect()
}

fn values(options: &DatabaseOptions) -> Result<Map<String, Value>> {
    let value = |option: OptionInfo| {
        if option.name == NAMESPACES {
            Ok(pairs(options.prefixes()))
        } else {
            options.get(option.name).map(|text| typed(option.kind, &text))
        }
    };
    OptionInfo::all().map(|option| Ok((option.name.to_owned(), value(option)?))).collect()
}

pub fn all(call: &mut Call) -> Result<Reply> {
    Ok(Reply::json(&values(&call.caller().options(call.database())?)?))
}

pub fn of_all(call: &mut Call) -> Result<Reply> {
    // One that cannot be opened, or was dropped just now, must not hide the others.
    let options = |name: &String| {
        call.caller()
            .options(name)
            .and_then(|options| values(&options))
            .map_or_else(|fault| json!({ "database.name": name, "error": fault.message }), Value::from)
    };
    Ok(Reply::json(&json!({ "databases": call.caller().databases()?.iter().map(options).collect::<Vec<_>>() })))
}

/// Clients ask for options that Stardog itself no longer has, so an unknown one is left out rather than refused.
pub fn some(call: &mut Call) -> Result<Reply> {
    let (wanted, mut values) = (flatten(&call.json()?)?, values(&call.caller().options(call.database())?)?);
    values.retain(|name, _| wanted.iter().any(|(wanted, _)| wanted == name));
    Ok(Reply::json(&values))
}

pub fn set(call: &mut Call) -> Result<Reply> {
    let settings: Vec<_> =
        flatten(&call.json()?)?.into_iter().map(|(name, value)| (name, value.unwrap_or_default())).collect();
    let warnings = call.caller().set_options(call.database(), &settings)?;
    Ok(Reply::json(
        &json!({ "message": format!("The options of the database '{}' were successfully set.", call.database()), "warnings": warnings }),
    ))
}

pub fn described(_: &mut Call) -> Result<Reply> {
    let describe = |option: OptionInfo| {
        let kind = match option.kind {
            OptionKind::Boolean => "Boolean",
            OptionKind::Integer => "Integer",
            OptionKind::Duration => "Duration",
            OptionKind::List => "Collection",
            _ => "String",
        };
        let description = match option.support {
            OptionSupport::Inert => "Only tunes Stardog's internals, and has no effect here",
            OptionSupport::Unsupported => "Not supported: only its default is accepted",
            _ => option.description,
        };
        let is_mutable = !matches!(option.support, OptionSupport::Fixed | OptionSupport::Unsupported);
        let info = json!({
            "name": option.name, "type": kind, "server": option.support == OptionSupport::Inherited, "mutable": is_mutable,
            "mutableWhenOnline": is_mutable, "category": option.name.split('.').next(), "label": option.name,
            "description": description, "defaultValue": typed(option.kind, option.default),
            "hasEffect": !matches!(option.support, OptionSupport::Inert | OptionSupport::Unsupported),
        });
        (option.name.to_owned(), info)
    };
    Ok(Reply::json(&OptionInfo::all().map(describe).collect::<Map<_, _>>()))
}

pub fn namespaces(call: &mut Call) -> Result<Reply> {
    let options = call.caller().options(call.database())?;
    let all: Vec<_> =
        options.prefixes().iter().map(|(prefix, name)| json!({ "prefix": prefix, "name": name })).collect();
    Ok(Reply::json(&json!({ "namespaces": all })))
}

pub fn import_namespaces(call: &mut Call) -> Result<Reply> {
    call.caller().check_may_configure(call.database())?;
    let ((mut uploads, _parts), mut declared) = (uploads::of_body(call, None, false)?, Prefixes::new());
    call.caller().resolve_files(&mut uploads)?;
    for input in call.caller().inputs(&mut uploads, &DatabaseOptions::new(), &call.monitor)? {
        declared.extend(&input.declared_prefixes().map_err(Fault::of_data)?);
    }
    call.caller().add_prefixes(call.database(), &declared)?;
    let all = pairs(call.caller().options(call.database())?.prefixes());
    Ok(Reply::json(&json!({ "numImportedNamespaces": declared.iter().count(), "namespaces": all })))
}

pub fn remove_namespace(call: &mut Call) -> Result<Reply> {
    let name = call.single("name")?.ok_or_else(|| Code::BadArgument.fault("give the prefix in the parameter name"))?;
    call.caller().remove_prefix(call.database(), name).map(|()| Reply::status(204))
}
