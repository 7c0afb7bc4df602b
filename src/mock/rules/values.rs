//! The shape of each field type's value, and the form in which it is stored.

use std::{borrow::Cow, sync::LazyLock};

use regex::Regex;
use serde_json::{Value, json};

use super::dast;
use crate::{
    mock::{
        Switches,
        state::{Field, FieldType, is_empty_document},
        wire::{
            Shape::{self, Any, Between, Bool, Filled, List, Nullable, Number, Object},
            Timestamp,
            shape::{MAYBE_TEXT, OPEN},
        },
    },
    support::pattern::pattern,
};

const UPLOAD_ALONE: Shape = Object(&[("upload_id", Filled)]);
const FILE: Shape = Object(&[
    ("upload_id", Filled),
    ("alt", MAYBE_TEXT),
    ("title", MAYBE_TEXT),
    ("custom_data", OPEN),
    ("focal_point?", Nullable(&Object(&[("x", Number), ("y", Number)]))),
    ("poster_time?", Nullable(&Number)),
]);
const CHANNEL: Shape = Between(0, 255);
const COLOR: Shape =
    Object(&[("red", CHANNEL), ("green", CHANNEL), ("blue", CHANNEL), ("alpha", CHANNEL)]);
const SEO: Shape = Object(&[
    ("title?", MAYBE_TEXT),
    ("description?", MAYBE_TEXT),
    ("image?", MAYBE_TEXT),
    ("twitter_card?", Nullable(&Shape::OneOf(&["summary", "summary_large_image"]))),
    ("no_index?", Nullable(&Bool)),
]);
const VIDEO: Shape = Object(&[
    ("url", Filled),
    ("provider", Shape::OneOf(&["youtube", "vimeo", "facebook"])),
    ("provider_uid", Filled),
    ("title", MAYBE_TEXT),
    ("thumbnail_url", MAYBE_TEXT),
    ("width", Nullable(&Number)),
    ("height", Nullable(&Number)),
]);

/// What is wrong with the shape of a value. Blocks are checked as they are resolved.
pub(super) fn faults(field: &Field, value: &Value, switches: &Switches) -> Vec<String> {
    let text = |what: &str, accepts: fn(&str) -> bool| {
        Vec::from_iter(
            (!value.as_str().is_some_and(accepts)).then(|| format!("#: expected {what}")),
        )
    };
    match field.kind() {
        _ if value.is_null() => Vec::new(),
        FieldType::String | FieldType::Slug | FieldType::Text => text("a string", |_| true),
        FieldType::Date => text("a date", |date| date.parse::<chrono::NaiveDate>().is_ok()),
        FieldType::DateTime => text("a date and time", |time| Timestamp::parse(time).is_some()),
        FieldType::Json => text("a string of JSON", |s| serde_json::from_str::<Value>(s).is_ok()),
        FieldType::Boolean => Bool.faults(value),
        FieldType::Integer => Between(i32::MIN.into(), i32::MAX.into()).faults(value),
        FieldType::Float => Number.faults(value),
        FieldType::Color => COLOR.faults(value),
        FieldType::LatLon => Object(&[("latitude", Number), ("longitude", Number)]).faults(value),
        FieldType::Seo => SEO.faults(value),
        FieldType::Video => VIDEO.faults(value),
        FieldType::File => file_faults(value),
        FieldType::Gallery => match value {
            Value::Array(files) => files.iter().flat_map(file_faults).collect(),
            _ => List(&Any).faults(value),
        },
        FieldType::Link => Filled.faults(value),
        FieldType::Links => List(&Filled).faults(value),
        FieldType::RichText => List(&Any).faults(value),
        FieldType::StructuredText => dast::faults(value, field, switches.enforce_editor_settings),
        FieldType::SingleBlock | FieldType::Other(_) => Vec::new(),
    }
}

fn file_faults(file: &Value) -> Vec<String> {
    let alone = file.as_object().is_some_and(|file| file.len() == 1);
    if alone { UPLOAD_ALONE } else { FILE }.faults(file)
}

/// A well-shaped value as the API stores it.
pub(super) fn normalize<'a>(
    field: &Field,
    value: &'a Value,
    switches: &Switches,
) -> Cow<'a, Value> {
    Cow::Owned(match (field.kind(), value) {
        (FieldType::File, file) => completed(file),
        (FieldType::Gallery, Value::Array(files)) => files.iter().map(completed).collect(),
        (FieldType::Text, Value::String(html)) if sanitizes(field) => sanitize(html).into(),
        (FieldType::StructuredText, document)
            if switches.empty_document_becomes_null && is_empty_document(document) =>
        {
            Value::Null
        }
        _ => return Cow::Borrowed(value),
    })
}

fn completed(file: &Value) -> Value {
    let Some(mut file) = file.as_object().cloned() else { return file.clone() };
    for key in ["alt", "title", "focal_point"] {
        file.entry(key).or_insert(Value::Null);
    }
    file.entry("custom_data").or_insert(json!({}));
    file.into()
}

pub(super) fn sanitizes(field: &Field) -> bool {
    field.validator("sanitized_html")["sanitize_before_validation"] == true
}

/// Removes scripts and event handlers: enough to show that the API rewrites HTML, and no
/// substitute for a sanitizer.
pub(super) fn sanitize(html: &str) -> String {
    static ACTIVE: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r#"(?is)<script\b.*?</script>|(<[a-z][^<>]*?)\s+on[a-z]+=("[^"]*"|'[^']*')"#)
    });
    ACTIVE.replace_all(html, "$1").into_owned()
}
