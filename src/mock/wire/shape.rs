//! Closed JSON shapes, checked with a pointer to each fault.

use std::fmt::{self, Display};

use serde_json::Value;

/// What a JSON value must look like.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Shape {
    Any,
    Bool,
    Number,
    /// A whole number within bounds.
    Between(i64, i64),
    /// A string without U+0000.
    Text,
    /// Such a string that is not empty.
    Filled,
    OneOf(&'static [&'static str]),
    Nullable(&'static Shape),
    List(&'static Shape),
    /// An object with any keys.
    Map(&'static Shape),
    /// An object with these keys and no other. A key that ends in `?` may be left out.
    Object(Keys),
}

pub(crate) type Keys = &'static [(&'static str, Shape)];

use Shape::{Any, Between, Bool, Filled, List, Map, Nullable, Number, Object, OneOf, Text};

pub(crate) const COUNT: Shape = Between(0, i32::MAX as i64);
pub(crate) const MAYBE_TEXT: Shape = Nullable(&Text);
pub(crate) const TEXTS: Shape = List(&Text);
pub(crate) const OPEN: Shape = Map(&Any);
const IDENTIFIER: Shape = Object(&[("type", Filled), ("id", Filled)]);
pub(crate) const TO_ONE: Shape = Object(&[("data", IDENTIFIER)]);
pub(crate) const TO_ONE_OR_NONE: Shape = Object(&[("data", Nullable(&IDENTIFIER))]);
pub(crate) const TO_MANY: Shape = Object(&[("data", List(&IDENTIFIER))]);

/// Where a value is within a document. It becomes text only when there is a fault to report.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Pointer<'a> {
    Root,
    Key(&'a Pointer<'a>, &'a str),
    Index(&'a Pointer<'a>, usize),
}

impl Display for Pointer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root => f.write_str("#"),
            Self::Key(parent, key) => write!(f, "{parent}/{key}"),
            Self::Index(parent, index) => write!(f, "{parent}/{index}"),
        }
    }
}

impl Shape {
    pub(crate) fn faults(&self, value: &Value) -> Vec<String> {
        let mut faults = Vec::new();
        self.check(value, &Pointer::Root, &mut faults);
        faults
    }

    pub(crate) fn check(&self, value: &Value, at: &Pointer, faults: &mut Vec<String>) {
        match (self, value) {
            (Any, _) | (Nullable(_), Value::Null) => {}
            (Bool, Value::Bool(_)) | (Number, Value::Number(_)) => {}
            (Between(min, max), _) if value.as_i64().is_some_and(|n| *min <= n && n <= *max) => {}
            (Text, Value::String(text)) if !text.contains('\0') => {}
            (Filled, Value::String(text)) if !text.is_empty() && !text.contains('\0') => {}
            (OneOf(choices), Value::String(text)) if choices.contains(&text.as_str()) => {}
            (Nullable(shape), _) => shape.check(value, at, faults),
            (List(shape), Value::Array(elements)) => {
                for (index, element) in elements.iter().enumerate() {
                    shape.check(element, &Pointer::Index(at, index), faults);
                }
            }
            (Map(shape), Value::Object(members)) => {
                for (key, member) in members {
                    shape.check(member, &Pointer::Key(at, key), faults);
                }
            }
            (Object(keys), Value::Object(members)) => check_object(keys, members, at, faults),
            _ => faults.push(format!("{at}: expected {self}")),
        }
    }
}

pub(crate) fn check_object(
    keys: &[(&str, Shape)],
    members: &serde_json::Map<String, Value>,
    at: &Pointer,
    faults: &mut Vec<String>,
) {
    let mut known = 0;
    for (key, shape) in keys {
        let optional = key.strip_suffix('?');
        let name = optional.unwrap_or(key);
        if let Some(member) = members.get(name) {
            known += 1;
            shape.check(member, &Pointer::Key(at, name), faults);
        } else if optional.is_none() {
            faults.push(format!("{at}: {name:?} wasn't supplied"));
        }
    }
    if known < members.len() {
        let is_known = |name: &&String| keys.iter().any(|(k, _)| k.trim_end_matches('?') == *name);
        let unknown = members.keys().filter(|name| !is_known(name));
        faults.extend(unknown.map(|name| format!("{at}: {name:?} is not a permitted key")));
    }
}

impl Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Any => f.write_str("any value"),
            Bool => f.write_str("a boolean"),
            Number => f.write_str("a number"),
            Between(min, max) => write!(f, "a whole number from {min} to {max}"),
            Text => f.write_str("a string without U+0000"),
            Filled => f.write_str("a non-empty string without U+0000"),
            OneOf(choices) => write!(f, "one of {choices:?}"),
            Nullable(shape) => write!(f, "null or {shape}"),
            List(_) => f.write_str("an array"),
            Map(_) | Object(_) => f.write_str("an object"),
        }
    }
}
