//! The smallest update that turns what a record holds into what it should hold.
//!
//! A block id can be written only where the current version already has it:
//!
//! | The wanted block is | Sent as |
//! |---|---|
//! | There, and equal | Its bare id |
//! | There, and different | Its id and the attributes that differ |
//! | Anywhere else, or new | A new block, with no ids at any depth |

use std::{borrow::Cow, collections::BTreeMap};

use serde_json::Value;

use crate::{
    api::cma::{Attributes, Model},
    engine::records::content::{Content, blocks},
};

/// Values by field key. Those without blocks are sent as they are.
pub(super) type Payload<'a> = BTreeMap<&'a str, Cow<'a, Value>>;

pub(super) fn between<'a>(stored: &Content, wanted: &'a Content, model: &'a Model) -> Payload<'a> {
    // Locales come and go only when every localized field is sent.
    let locales_differ = stored.locales != wanted.locales;
    let mut payload = Payload::new();
    for field in &model.fields {
        let (stored, wanted) = (&stored.fields[&field.api_key], &wanted.fields[&field.api_key]);
        if is_unchanged(stored, wanted) && !(field.localized && locales_differ) {
            continue;
        }
        let value = match wanted.as_object().filter(|_| field.localized) {
            _ if blocks::outermost(wanted).is_empty() => Cow::Borrowed(wanted),
            Some(by_locale) => {
                let encode = |(locale, wanted)| (locale, encode(&stored[locale], wanted));
                Cow::Owned(by_locale.iter().map(encode).collect())
            }
            None => Cow::Owned(encode(stored, wanted)),
        };
        payload.insert(&field.api_key, value);
    }
    payload
}

fn is_unchanged(stored: &Value, wanted: &Value) -> bool {
    stored == wanted
        || (!blocks::outermost(stored).is_empty()
            && blocks::without_ids(stored) == blocks::without_ids(wanted))
}

/// One field's value in one locale.
fn encode(stored: &Value, wanted: &Value) -> Value {
    fn rewrite(value: &mut Value, stored: &[&Value]) {
        if blocks::is_block(value) {
            *value = encode_block(stored, value);
        } else {
            blocks::for_children(value, |child| rewrite(child, stored));
        }
    }
    let mut value = wanted.clone();
    rewrite(&mut value, &blocks::outermost(stored));
    value
}

fn encode_block(stored: &[&Value], wanted: &Value) -> Value {
    let id = blocks::id(wanted);
    let Some(stored) = stored.iter().find(|stored| id.is_some() && blocks::id(stored) == id) else {
        return blocks::without_ids(wanted);
    };
    let attributes = wanted["attributes"].as_object().into_iter().flatten();
    let changed: Attributes = attributes
        .filter(|(key, wanted)| !is_unchanged(&stored["attributes"][key], wanted))
        .map(|(key, wanted)| (key.clone(), encode(&stored["attributes"][key], wanted)))
        .collect();
    if changed.is_empty() {
        return id.into();
    }
    let mut block = blocks::new(blocks::model(wanted), changed);
    block["id"] = id.into();
    block
}

/// `wanted`, with the ids that the API gave its blocks when it stored them as `stored`.
pub(super) fn with_ids_of(stored: &Content, wanted: &Content) -> Content {
    let (mut stored, mut wanted) = (stored.fields.clone(), wanted.clone());
    // The two walks agree only if they meet the keys in one order.
    stored.sort_all_objects();
    wanted.fields.sort_all_objects();
    let mut ids = blocks::all(&stored).into_iter().map(|block| block["id"].clone());
    blocks::each_mut(&mut wanted.fields, &mut |block| block["id"] = ids.next().unwrap_or_default());
    wanted
}
