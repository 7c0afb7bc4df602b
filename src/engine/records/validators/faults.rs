//! Names the validators that a version fails. The API only says that it is invalid.

use regex::Regex;
use serde_json::Value;

use crate::{
    api::cma::{Field, FieldType, Model, Schema, Version},
    engine::records::{
        content::{Content, blocks, is_blank},
        error::{Cause, Obstacle, Place, Validator},
    },
};

/// One value of one field.
pub(in crate::engine::records) struct FieldValue<'a> {
    pub(in crate::engine::records) field: &'a Field,
    pub(in crate::engine::records) locale: Option<&'a str>,
    pub(in crate::engine::records) value: &'a Value,
}

/// Each value of a version, in its blocks too.
pub(in crate::engine::records) fn values<'a>(
    schema: &'a Schema,
    model: &'a Model,
    content: &'a Content,
) -> Vec<FieldValue<'a>> {
    let mut all = Vec::new();
    for field in &model.fields {
        let value = &content.fields[&field.api_key];
        let by_locale = match value.as_object().filter(|_| field.localized) {
            Some(values) => values.iter().map(|(locale, it)| (Some(&**locale), it)).collect(),
            None => vec![(None, value)],
        };
        for (locale, value) in by_locale {
            all.push(FieldValue { field, locale, value });
            for block in blocks::all(value) {
                let fields = schema.model_by_id(blocks::model(block)).into_iter();
                all.extend(fields.flat_map(|model| &model.fields).map(|field| FieldValue {
                    field,
                    locale,
                    value: &block["attributes"][&field.api_key],
                }));
            }
        }
    }
    all
}

/// Why a `version` with these `values` is invalid: the validators that it fails, or else those that
/// only the API can judge. `None` if there is neither.
///
/// `unique` takes the other records to judge, and is suspected only if `suspect_unique`.
pub(in crate::engine::records) fn explain(
    values: &[FieldValue<'_>],
    version: Version,
    suspect_unique: bool,
) -> Option<Obstacle> {
    let judged = |verdict: Option<bool>| {
        let pairs = values.iter().flat_map(|it| it.field.validators.iter().map(move |v| (it, v)));
        let pairs = pairs.filter(|(_, (name, _))| suspect_unique || *name != "unique");
        let pairs = pairs.filter(|(it, (name, rule))| passes(it, name, rule) == verdict);
        pairs.map(|(it, (name, _))| (it, name.as_str())).collect::<Vec<_>>()
    };
    obstacle(&judged(Some(false)), true, version)
        .or_else(|| obstacle(&judged(None), false, version))
}

/// For a version that is invalid for no reason that [`explain`] can see.
pub(in crate::engine::records) fn unexplained(version: Version) -> Obstacle {
    let detail = "DatoCMS marks it as invalid, and its editor shows why";
    Obstacle::new(Cause::Invalid, detail).at(Place { version: Some(version), ..Place::default() })
}

pub(in crate::engine::records) fn obstacle(
    faults: &[(&FieldValue<'_>, &str)],
    is_certain: bool,
    version: Version,
) -> Option<Obstacle> {
    let (first, _) = faults.first()?;
    let verb = if is_certain { "fails" } else { "may fail" };
    let mut phrases = Vec::new();
    for same in faults.chunk_by(|a, b| (&a.0.field.id, a.1) == (&b.0.field.id, b.1)) {
        let mut locales: Vec<_> = same.iter().filter_map(|(it, _)| it.locale).collect();
        locales.dedup();
        let locales =
            if locales.is_empty() { String::new() } else { format!(" in {}", locales.join(", ")) };
        let (it, name) = same.first()?;
        phrases.push(format!("`{}` {verb} the validator `{name}`{locales}", it.field.api_key));
    }
    let validator = |(it, name): &(&FieldValue<'_>, &str)| Validator {
        field: it.field.id.to_string(),
        name: (*name).to_owned(),
        is_certain,
    };
    let place = Place::new(&first.field.api_key, first.locale, version);
    let obstacle = Obstacle::new(Cause::Invalid, phrases.join("; ")).at(place);
    Some(Obstacle { validators: faults.iter().map(validator).collect(), ..obstacle })
}

/// Whether a validator only judges values. The others say what a field can hold at all, and taking
/// one away would delete blocks or links.
pub(super) fn is_liftable(name: &str, rule: &Value) -> bool {
    rule.get("item_types").is_none() && name != "slug_title_field"
}

/// `None` if only the API can tell.
fn passes(
    FieldValue { field, value, .. }: &FieldValue<'_>,
    name: &str,
    rule: &Value,
) -> Option<bool> {
    let is_within = |number: f64| {
        let bound = |key: &str| rule[key].as_f64();
        bound("min").is_none_or(|min| number >= min)
            && bound("max").is_none_or(|max| number <= max)
            && bound("eq").is_none_or(|exact| number == exact)
            && bound("multiple_of").is_none_or(|step| number % step == 0.0)
    };
    let is_empty = is_blank(value) || value.as_str().is_some_and(|text| text.trim().is_empty());
    Some(match name {
        "required" => !is_empty || field.kind == FieldType::Boolean,
        "size" => is_within(value.as_array().map_or(0, Vec::len) as f64),
        _ if is_blank(value) || !is_liftable(name, rule) => true,
        "length" => is_within(value.as_str()?.chars().count() as f64),
        "number_range" => is_within(value.as_f64()?),
        "enum" => rule["values"].as_array()?.contains(value),
        "format" | "slug_format" => {
            let pattern = match rule["predefined_pattern"].as_str() {
                Some("webpage_slug") => r"\A[a-z0-9_]+(-[a-z0-9_]+)*\z",
                Some(_) => return None,
                None => rule["custom_pattern"].as_str()?,
            };
            Regex::new(pattern).ok()?.is_match(value.as_str()?)
        }
        _ => return None,
    })
}
