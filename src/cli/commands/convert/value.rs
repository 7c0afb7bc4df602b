//! Reads a Structured Text value that a user supplied, and points at the node that is wrong.

use serde::Deserialize;
use serde_json::Value;

use super::response::Listed;
use crate::content::dast::Document;

/// Reads a value, `null`, or an object with one under `value`, as `--json` and the Content
/// Delivery API give it. That object may stand anywhere in a whole GraphQL response.
pub(super) fn read(mut json: Value) -> Result<(Option<Document<Value>>, Listed), String> {
    if json.get("schema").is_some() {
        return Ok((document(json, "")?, Listed::default()));
    }
    let mut places = Vec::new();
    find_fields(&json["data"], "/data", &mut places);
    let place = match places.as_slice() {
        [] => "",
        [only] => only,
        [first, second, ..] => {
            return Err(format!(
                "the response has several values, such as {first} and {second}; give one of them"
            ));
        }
    };
    match json.pointer_mut(place).filter(|field| field.get("value").is_some()) {
        Some(field) => {
            let document = document(field["value"].take(), &format!("{place}/value"))?;
            Ok((document, Listed::take_from(field)))
        }
        None => Ok((document(json, "")?, Listed::default())),
    }
}

/// Finds the first two Structured Text fields. Depth is bounded by the JSON parser's own limit.
fn find_fields(json: &Value, place: &str, found: &mut Vec<String>) {
    match json {
        _ if found.len() > 1 => {}
        _ if json["value"]["schema"] == "dast" => found.push(place.to_owned()),
        Value::Object(members) => {
            members.iter().for_each(|(key, it)| find_fields(it, &format!("{place}/{key}"), found));
        }
        Value::Array(items) => {
            items
                .iter()
                .zip(0..)
                .for_each(|(it, n)| find_fields(it, &format!("{place}/{n}"), found));
        }
        _ => {}
    }
}

fn document(json: Value, prefix: &str) -> Result<Option<Document<Value>>, String> {
    match Option::<Document<Value>>::deserialize(&json) {
        Ok(None) => Ok(None),
        Ok(Some(document)) => match document.validate() {
            Ok(()) => Ok(Some(document)),
            Err(invalid) => Err(invalid.to_string().replacen(" /", &format!(" {prefix}/"), 1)),
        },
        Err(_) if json["type"] == "doc" => {
            Err("it is not Structured Text; for Storyblok's, pass --from storyblok".to_owned())
        }
        Err(_) if json.get("schema").is_none() || json.get("document").is_none() => {
            Err(r#"it is not Structured Text, which is {"schema":"dast","document":…}"#.to_owned())
        }
        Err(error) => {
            let (pointer, error) = locate(json, error);
            Err(format!("invalid Structured Text at {prefix}{pointer}: {error}"))
        }
    }
}

/// Serde says what is wrong with a tagged node, but not where. So this prunes the tree to one
/// failing child at each level, down to a node that fails with no children at all.
fn locate(mut json: Value, mut error: serde_json::Error) -> (String, serde_json::Error) {
    let mut pointer = "/document".to_owned();
    let mut slot = "/document/children".to_owned();
    while let Some(Value::Array(children)) = json.pointer_mut(&slot) {
        let children = std::mem::take(children);
        if let Some(own) = fault(&json) {
            return (pointer, own);
        }
        let culprit = children.into_iter().enumerate().find_map(|(index, child)| {
            *json.pointer_mut(&slot)? = Value::Array(vec![child]);
            Some((index, fault(&json)?))
        });
        let Some((index, inner)) = culprit else { break };
        error = inner;
        pointer += &format!("/children/{index}");
        slot += "/0/children";
    }
    (pointer, error)
}

fn fault(json: &Value) -> Option<serde_json::Error> {
    Document::<Value>::deserialize(json).err()
}
