//! Whether a version is valid. All of it is checked every time, so a field that a request did
//! not touch can fail it.

use std::cmp::Ordering;

use serde_json::Value;

use super::{
    values::sanitize,
    writer::{invalid_locales, locales_for, refuse, same_locales},
};
use crate::mock::{
    state::{Content, Datum, Environment, Field, FieldType, Key, Record, Upload, document_text},
    wire::{Id, Result, Timestamp, strings},
};

/// Checks `content` as a version of `record`, and names the first fault.
pub(super) fn check(env: &Environment, record: &Record, content: &Content) -> Result<()> {
    check_integrity(env, record, content)?;
    check_rules(env, record, content)
}

/// What must hold even of an invalid draft: its locales, and that what it points at is there.
pub(super) fn check_integrity(env: &Environment, record: &Record, content: &Content) -> Result<()> {
    let model = env.schema.model(&record.model)?;
    if model.attributes.all_locales_required
        && let Some(field) = model.fields.iter().find(|field| field.attributes.localized)
        && !same_locales(&env.locales_of(model, content), &env.site.locales())
    {
        return Err(invalid_locales(field, &env.site.locales()));
    }
    each_value(env, &record.model, content, &|field, _, datum| {
        let datum = datum?;
        let is_allowed =
            |id| env.records.get(id).is_some_and(|to| field.allows(field.link_list(), &to.model));
        if !datum.links.iter().all(|id| is_allowed(id)) {
            return Some(field.link_list());
        }
        datum.uploads.iter().any(|id| env.upload(id).is_err()).then_some("upload")
    })
}

/// The validators of each field, in blocks too.
pub(super) fn check_rules(env: &Environment, record: &Record, content: &Content) -> Result<()> {
    each_value(env, &record.model, content, &|field, locale, datum| {
        let subject = Subject { env, record, field, locale };
        let mut validators = field.attributes.validators.iter();
        validators
            .find(|(name, rule)| !subject.passes(name, rule, datum))
            .map(|(name, _)| name.as_str())
    })
}

/// Names the validator that a value fails, if any.
type Judge<'a> = dyn Fn(&'a Field, Option<&Id>, Option<&Datum>) -> Option<&'a str> + 'a;

fn each_value<'a>(
    env: &'a Environment,
    model: &str,
    content: &Content,
    judge: &Judge<'a>,
) -> Result<()> {
    let model = env.schema.model(model)?;
    let locales = env.locales_of(model, content);
    for field in &model.fields {
        for locale in locales_for(field, &locales) {
            let locale = locale.as_ref();
            let datum = content.get(&field.id, locale);
            if let Some(failed) = judge(field, locale, datum) {
                return Err(refuse(
                    field,
                    locale,
                    &format!("VALIDATION_{}", failed.to_uppercase()),
                ));
            }
            for (index, block) in datum.iter().flat_map(|datum| &datum.blocks).enumerate() {
                each_value(env, &block.model, &block.content, judge)
                    .map_err(|error| error.within(format!("{}.{index}", field.path(locale))))?;
            }
        }
    }
    Ok(())
}

struct Subject<'a> {
    env: &'a Environment,
    record: &'a Record,
    field: &'a Field,
    locale: Option<&'a Id>,
}

impl Subject<'_> {
    /// A blank value passes all but `required` and `size`, and any value passes a validator that
    /// the mock does not know.
    fn passes(&self, name: &str, rule: &Value, datum: Option<&Datum>) -> bool {
        let Some(datum) = datum.filter(|datum| !datum.is_blank) else {
            return name != "required" && (name != "size" || count_fits(0, rule));
        };
        match name {
            "unique" => self.is_unique(datum),
            "size" => count_fits(datum.value().as_array().map_or(0, Vec::len), rule),
            "length" => count_fits(self.text(datum).chars().count(), rule),
            "format" | "slug_format" => {
                self.field.pattern().is_none_or(|p| p.is_match(&self.text(datum)))
            }
            "enum" => strings(&rule["values"]).any(|allowed| allowed == self.text(datum)),
            "sanitized_html" => sanitize(&self.text(datum)) == self.text(datum),
            "number_range" => within(&datum.value(), rule, Value::as_f64),
            "date_range" | "date_time_range" => {
                within(&datum.value(), rule, |time| Timestamp::parse(time.as_str()?))
            }
            "extension" => self.uploads(datum).all(|upload| has_extension(upload, rule)),
            "file_size" => self.uploads(datum).all(|upload| size_fits(upload, rule)),
            "required_alt_title" => self.has_alt_and_title(&datum.value(), rule),
            _ => true,
        }
    }

    fn text(&self, datum: &Datum) -> String {
        match datum.value() {
            Value::String(text) => text,
            value if *self.field.kind() == FieldType::StructuredText => {
                document_text(&value["document"])
            }
            _ => String::new(),
        }
    }

    /// Only current versions compete for a value.
    fn is_unique(&self, datum: &Datum) -> bool {
        datum.identity().is_none_or(|text| {
            let key = Key::Value(self.field.id.clone(), self.locale.cloned(), text);
            self.env.records.with(key).all(|holder| holder.id == self.record.id)
        })
    }

    fn uploads(&self, datum: &Datum) -> impl Iterator<Item = &Upload> {
        datum.uploads.iter().filter_map(|id| self.env.upload(id).ok())
    }

    /// The upload's own default stands in for what a file value lacks.
    fn has_alt_and_title(&self, value: &Value, rule: &Value) -> bool {
        let files = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let locale =
            self.locale.cloned().or(self.env.site.locales().into_iter().next()).unwrap_or_default();
        let has = |file: &Value, key: &str| {
            let upload = file["upload_id"].as_str().and_then(|id| self.env.upload(id).ok());
            let defaults =
                upload.map_or(Value::Null, |upload| upload.attribute("default_field_metadata"));
            [&file[key], &defaults[&*locale][key], &defaults[key][&*locale]]
                .iter()
                .any(|text| text.as_str().is_some_and(|text| !text.is_empty()))
        };
        files
            .iter()
            .all(|file| ["alt", "title"].iter().all(|key| rule[key] != true || has(file, key)))
    }
}

fn count_fits(count: usize, rule: &Value) -> bool {
    within(&count.into(), rule, Value::as_u64)
        && rule["eq"].as_u64().is_none_or(|exact| count as u64 == exact)
        && rule["multiple_of"].as_u64().is_none_or(|step| (count as u64).is_multiple_of(step))
}

/// Whether a value is between the rule's `min` and `max`, once `read` has made all comparable.
fn within<T: PartialOrd>(value: &Value, rule: &Value, read: impl Fn(&Value) -> Option<T>) -> bool {
    let against = |bound: &str| read(value)?.partial_cmp(&read(&rule[bound])?);
    against("min") != Some(Ordering::Less) && against("max") != Some(Ordering::Greater)
}

fn has_extension(upload: &Upload, rule: &Value) -> bool {
    let is_a =
        |family| upload.attribute("mime_type").as_str().is_some_and(|t| t.starts_with(family));
    match rule["predefined_list"].as_str() {
        Some("image") => is_a("image/"),
        Some("transformable_image") => is_a("image/") && !is_a("image/svg"),
        Some("video") => is_a("video/"),
        Some(_) => !is_a("image/") && !is_a("video/"),
        None => strings(&rule["extensions"]).any(|format| upload.attribute("format") == format),
    }
}

fn size_fits(upload: &Upload, rule: &Value) -> bool {
    let bound = |value: &str, unit: &str| {
        let unit = match rule[unit].as_str() {
            Some("MB") => 1024.0 * 1024.0,
            Some("KB") => 1024.0,
            _ => 1.0,
        };
        rule[value].as_f64().map(|value| value * unit)
    };
    let bounds = serde_json::json!({ "min": bound("min_value", "min_unit"), "max": bound("max_value", "max_unit") });
    within(&upload.attribute("size"), &bounds, Value::as_f64)
}
