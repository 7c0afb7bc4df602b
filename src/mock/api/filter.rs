//! The `filter[fields]` and `order_by` parameters of a listing.

use std::cmp::Ordering;

use regex::{Regex, RegexBuilder};
use serde_json::Value;

use crate::mock::{
    state::document_text,
    wire::{ApiError, Query, Result, Timestamp},
};

/// One test of one named property.
pub(super) struct Condition<'a> {
    pub(super) name: &'a str,
    pub(super) test: Test<'a>,
}

/// On a list of links, files or tags, `Among` asks for any one of its operands.
pub(super) enum Test<'a> {
    Among(Vec<&'a str>),
    NotAmong(Vec<&'a str>),
    HasAll(Vec<&'a str>),
    HasExactly(Vec<&'a str>),
    Exists(bool),
    Blank(bool),
    Compares(&'a str, fn(Ordering) -> bool),
    Matches(Regex, bool),
}

/// One key of `order_by`.
pub(super) struct Order<'a> {
    pub(super) name: &'a str,
    descending: bool,
}

pub(super) fn conditions(query: &Query) -> Result<Vec<Condition<'_>>> {
    let parameters: Vec<_> = query.under("filter[fields]").collect();
    let mut conditions = Vec::new();
    for (keys, operand) in &parameters {
        let all = || {
            parameters
                .iter()
                .filter(|(other, _)| other.get(..2) == keys.get(..2))
                .map(|(_, v)| *v)
                .collect()
        };
        let (name, test) = match keys[..] {
            [name, "eq", ..] => (name, Test::HasExactly(all())),
            [name, "in" | "any_in" | "contains", ..] => (name, Test::Among(all())),
            [name, "neq"] | [name, "not_in" | "notIn", ..] => (name, Test::NotAmong(all())),
            [name, "all_in", ..] => (name, Test::HasAll(all())),
            [name, "is_blank"] => (name, Test::Blank(*operand == "true")),
            [name, "is_present"] => (name, Test::Blank(*operand != "true")),
            [name, "exists"] => (name, Test::Exists(*operand == "true")),
            [name, "gt"] => (name, Test::Compares(operand, Ordering::is_gt)),
            [name, "gte"] => (name, Test::Compares(operand, Ordering::is_ge)),
            [name, "lt"] => (name, Test::Compares(operand, Ordering::is_lt)),
            [name, "lte"] => (name, Test::Compares(operand, Ordering::is_le)),
            [name, verb @ ("matches" | "not_matches"), "pattern"] => {
                (name, Test::Matches(pattern(query, name, verb, operand)?, verb == "matches"))
            }
            [_, "matches" | "not_matches", "regexp" | "case_sensitive"] => continue,
            _ => {
                return Err(ApiError::invalid_params(format!(
                    "no such filter: {}",
                    keys.join(".")
                )));
            }
        };
        conditions.push(Condition { name, test });
    }
    Ok(conditions)
}

fn pattern(query: &Query, name: &str, verb: &str, source: &str) -> Result<Regex> {
    let option = |option: &str| query.get(&format!("filter[fields][{name}][{verb}][{option}]"));
    let source =
        if option("regexp") == Some("false") { regex::escape(source) } else { source.to_owned() };
    let ignore_case = option("case_sensitive") != Some("true");
    RegexBuilder::new(&source)
        .case_insensitive(ignore_case)
        .build()
        .map_err(ApiError::invalid_params)
}

impl Condition<'_> {
    pub(super) fn holds_for(&self, value: &Value) -> bool {
        let members = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let has = |operand: &&str| members.iter().any(|member| equals(member, operand));
        let is_empty = value.is_null() || members.is_empty();
        match &self.test {
            Test::Among(operands) => operands.iter().any(has),
            Test::NotAmong(operands) => !operands.iter().any(has),
            Test::HasAll(operands) => operands.iter().all(has),
            Test::HasExactly(operands) => {
                members.len() == operands.len() && operands.iter().all(has)
            }
            Test::Exists(exists) => is_empty != *exists,
            Test::Blank(blank) => (is_empty || value == "") == *blank,
            Test::Compares(operand, accepts) => compare_with(value, operand).is_some_and(accepts),
            Test::Matches(pattern, wanted) => {
                let document = value.get("document").map(document_text);
                let text = value.as_str().or(document.as_deref());
                text.is_some_and(|text| pattern.is_match(text)) == *wanted
            }
        }
    }
}

/// A file is named by its upload's id.
fn equals(value: &Value, operand: &str) -> bool {
    match value.get("upload_id").unwrap_or(value) {
        Value::String(text) => text == operand,
        value => compare_with(value, operand) == Some(Ordering::Equal),
    }
}

/// Whether each of the `words` of a `filter[query]` is part of a string, a document or a list of
/// those, in any case.
pub(super) fn mentions(value: &Value, words: &str) -> bool {
    fn text(value: &Value) -> String {
        match value {
            Value::String(text) => text.to_lowercase(),
            Value::Array(values) => Vec::from_iter(values.iter().map(text)).join(" "),
            _ => document_text(&value["document"]).to_lowercase(),
        }
    }
    let text = text(value);
    words.to_lowercase().split_whitespace().all(|word| text.contains(word))
}

fn compare_with(value: &Value, operand: &str) -> Option<Ordering> {
    match value {
        Value::Bool(flag) => Some(flag.cmp(&operand.parse().ok()?)),
        Value::Number(number) => number.as_f64()?.partial_cmp(&operand.parse().ok()?),
        Value::String(time) => Some(Timestamp::parse(time)?.cmp(&Timestamp::parse(operand)?)),
        _ => None,
    }
}

pub(super) fn orders(query: &Query) -> Result<Vec<Order<'_>>> {
    let keys = query.list("order_by").unwrap_or_default().into_iter();
    keys.map(|key| match key.rsplit_once('_') {
        Some((name, "ASC")) => Ok(Order { name, descending: false }),
        Some((name, "DESC")) => Ok(Order { name, descending: true }),
        _ => Err(ApiError::invalid_params(format!("order_by={key} must end in _ASC or _DESC"))),
    })
    .collect()
}

impl Order<'_> {
    pub(super) fn is_by_id(&self) -> bool {
        self.name == "id" && !self.descending
    }

    fn compare(&self, a: &Value, b: &Value) -> Ordering {
        let rank =
            |value: &Value| value.as_f64().or(value.as_bool().map(f64::from)).unwrap_or(f64::MAX);
        let order = rank(a).total_cmp(&rank(b)).then(a.as_str().cmp(&b.as_str()));
        if self.descending { order.reverse() } else { order }
    }
}

/// Sorts by the properties that `property` reads, keeping the given order among equals.
pub(super) fn sorted<T>(
    entries: Vec<T>,
    orders: &[Order],
    property: impl Fn(&T, &str) -> Value,
) -> Vec<T> {
    let keys =
        |entry: &T| orders.iter().map(|order| property(entry, order.name)).collect::<Vec<_>>();
    let mut keyed: Vec<_> = entries.into_iter().map(|entry| (keys(&entry), entry)).collect();
    keyed.sort_by(|(a, _), (b, _)| {
        let mut comparisons =
            orders.iter().zip(a.iter().zip(b)).map(|(order, (a, b))| order.compare(a, b));
        comparisons.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    });
    keyed.into_iter().map(|(_, entry)| entry).collect()
}
