//! Reads a Structured Text value that a user supplied, and points at the node that is wrong.

use serde::Deserialize;
use serde_json::Value;

use crate::dast::Document;

/// Reads a value, `null`, or an object with one under `value`, as the Content Delivery API and
/// `--json` give it.
pub(super) fn read(mut json: Value) -> Result<Option<Document<Value>>, String> {
    let mut prefix = "";
    if json.get("schema").is_none()
        && let Some(value) = json.get_mut("value")
    {
        (json, prefix) = (value.take(), "/value");
    }
    match Option::<Document<Value>>::deserialize(&json) {
        Ok(None) => Ok(None),
        Ok(Some(document)) => match document.validate() {
            Ok(()) => Ok(Some(document)),
            Err(invalid) => Err(invalid.to_string().replacen(" /", &format!(" {prefix}/"), 1)),
        },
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
