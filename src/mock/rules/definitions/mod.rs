//! What a model or a field may be defined as, and the defaults that complete a definition.

mod appearance;
mod validators;

use serde_json::Value;

use super::Writer;
use crate::mock::{
    state::{Environment, Field, FieldType, Model, Schema},
    wire::{ApiError, Id, Result},
};

const MAX_MODEL_KEY: usize = 40;
const MAX_FIELD_KEY: usize = 64;
const RESERVED_MODEL_KEYS: &str = "id find site environment available_locales item_types \
    single_instance_item_types collection_item_types items_of_type model";
const RESERVED_FIELD_KEYS: &str = "position is_valid id type updated_at created_at attributes \
    fields item_type is_singleton seo_meta_tags parent_id parent children status meta eq neq \
    all_in any_in exists";

pub(crate) fn check_field_key(key: &str) -> Result<()> {
    check_key(key, MAX_FIELD_KEY, RESERVED_FIELD_KEYS)
}

fn check_key(key: &str, max_length: usize, reserved: &str) -> Result<()> {
    let is_word = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_lowercase())
            && word.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
    };
    if !key.split('_').all(is_word) {
        Err(ApiError::invalid_field("api_key", "VALIDATION_FORMAT"))
    } else if !(2..=max_length).contains(&key.len()) {
        Err(ApiError::invalid_field("api_key", "VALIDATION_LENGTH"))
    } else if reserved.split(' ').any(|word| word == key) {
        Err(ApiError::invalid_field("api_key", "VALIDATION_EXCLUSION"))
    } else {
        Ok(())
    }
}

/// Checks a model as it would be after a create, or after an update of `old`.
pub(crate) fn check_model(schema: &Schema, model: &Model, old: Option<&Model>) -> Result<()> {
    let new = &model.attributes;
    if old.is_none_or(|old| old.attributes.api_key != new.api_key) {
        check_key(&new.api_key, MAX_MODEL_KEY, RESERVED_MODEL_KEYS)?;
        if looks_plural(&new.api_key) {
            return Err(ApiError::invalid_value("api_key", "the last word must be singular"));
        }
    }
    if schema.model_named(&new.api_key).is_ok_and(|other| other.id != model.id) {
        return Err(ApiError::taken("api_key"));
    }
    if old.is_some_and(|old| old.attributes.modular_block != new.modular_block) {
        return Err(ApiError::invalid_value("modular_block", "it cannot be changed"));
    }
    let for_records_only = [
        ("draft_mode_active", new.draft_mode_active),
        ("draft_saving_active", new.draft_saving_active),
        ("singleton", new.singleton),
        ("sortable", new.sortable),
        ("tree", new.tree),
        ("inverse_relationships_enabled", new.inverse_relationships_enabled),
    ];
    if let Some((flag, _)) = for_records_only.iter().find(|(_, on)| *on && new.modular_block) {
        return Err(ApiError::invalid_value(flag, "it must be false on a block model"));
    }
    if new.draft_saving_active && !new.draft_mode_active {
        return Err(ApiError::invalid_value("draft_saving_active", "it needs draft mode"));
    }
    let lacks_direction = |model: &Model| {
        model.references.contains_key("ordering_field")
            && model.attributes.ordering_direction.is_none()
    };
    if lacks_direction(model) && !old.is_some_and(lacks_direction) {
        return Err(ApiError::invalid_value("ordering_direction", "ordering_field needs it"));
    }
    Ok(())
}

/// Regular plurals only: the real API's list of irregular words is not known.
fn looks_plural(key: &str) -> bool {
    key.ends_with('s')
        && !["ss", "us", "is", "as", "news", "series"].iter().any(|end| key.ends_with(end))
}

/// Whether a field of this type can be a model's `title_field`, `excerpt_field` and so on.
pub(crate) fn can_be(reference: &str, kind: &FieldType) -> bool {
    use FieldType::{
        File, Gallery, Link, Links, RichText, SingleBlock, String, StructuredText, Text, Video,
    };
    match reference {
        "excerpt_field" => matches!(kind, String | Text | StructuredText),
        "image_preview_field" | "presentation_image_field" => {
            matches!(
                kind,
                File | Gallery
                    | Video
                    | Link
                    | Links
                    | SingleBlock
                    | FieldType::Color
                    | FieldType::LatLon
            )
        }
        "presentation_title_field" => !matches!(kind, RichText | File | Gallery),
        _ => !matches!(kind, Text | StructuredText | RichText | File | Gallery),
    }
}

/// Checks a field as it would be after a create, or after an update of `old`, and fills in the
/// defaults that the API adds. What an update leaves alone is not checked again, so an imported
/// field may keep settings that the mock does not know.
pub(crate) fn complete_field(
    env: &Environment,
    field: &mut Field,
    old: Option<&Field>,
) -> Result<()> {
    check_identity(env.schema.model(&field.model)?, field, old)?;
    check_features(field, old)?;
    let known = old.map(|old| &old.attributes.validators);
    if known != Some(&field.attributes.validators) {
        validators::complete(&env.schema, field, known)?;
    }
    if old.is_none_or(|old| old.attributes.appearance != field.attributes.appearance) {
        appearance::complete(field)?;
    }
    if old.is_none_or(|old| {
        (&old.attributes.default_value, old.attributes.localized)
            != (&field.attributes.default_value, field.attributes.localized)
    }) {
        complete_default(env, field)?;
    }
    Ok(())
}

fn check_identity(model: &Model, field: &Field, old: Option<&Field>) -> Result<()> {
    let mut others = model.fields.iter().filter(|other| other.id != field.id);
    if old.is_none_or(|old| old.key() != field.key()) {
        check_field_key(field.key())?;
    }
    if others.any(|other| other.key() == field.key()) {
        Err(ApiError::taken("api_key"))
    } else if old
        .map_or(matches!(field.kind(), FieldType::Other(_)), |old| old.kind() != field.kind())
    {
        Err(ApiError::invalid_value("field_type", "it is unknown, or differs from the field's own"))
    } else if field.attributes.localized && model.attributes.modular_block {
        Err(ApiError::invalid_value("localized", "a field of a block model is never localized"))
    } else {
        check_label(model, field, old)
    }
}

/// A label is unique within a fieldset, or among the fields outside any.
pub(crate) fn check_label(model: &Model, field: &Field, old: Option<&Field>) -> Result<()> {
    let label = &field.attributes.label;
    let is_alike =
        |other: &Field| other.fieldset == field.fieldset && other.attributes.label == *label;
    let clashes = model.fields.iter().any(|other| other.id != field.id && is_alike(other));
    if clashes && !old.is_some_and(is_alike) {
        return Err(ApiError::refused("CLASHING_FIELD_LABELS").with("label", label.as_str()));
    }
    Ok(())
}

/// Only some field types can have these flags the other way from their default.
fn check_features(field: &Field, old: Option<&Field>) -> Result<()> {
    use FieldType::{RichText, SingleBlock, String, StructuredText, Text};
    let features: [(_, _, &[_]); 2] = [
        ("content_link_enabled", false, &[String, Text, StructuredText]),
        ("deep_filtering_enabled", true, &[RichText, SingleBlock, StructuredText]),
    ];
    for (flag, unusual, kinds) in features {
        let is_unusual = |field: &Field| field.flag(flag) == Some(unusual);
        if is_unusual(field) && !old.is_some_and(is_unusual) && !kinds.contains(field.kind()) {
            let why = format!("it cannot be {unusual} on this field type");
            return Err(ApiError::invalid_value(flag, why));
        }
    }
    Ok(())
}

/// A localized field's default is a map over the site's locales, even if it has none.
fn complete_default(env: &Environment, field: &mut Field) -> Result<()> {
    use FieldType::{Boolean, Color, Date, DateTime, Float, Integer, Json, LatLon, String, Text};
    let refuse = || ApiError::invalid_field("default_value", "INVALID_FORMAT");
    let (locales, default) = (env.site.locales(), field.attributes.default_value.clone());
    let is_unset = default.is_null()
        || default.as_object().is_some_and(|all| all.values().all(Value::is_null));
    let values: Vec<_> = match (field.attributes.localized, &default) {
        _ if is_unset => Vec::new(),
        (false, value) => vec![value],
        (true, Value::Object(all))
            if all.keys().all(|key| locales.contains(&key.as_str().into())) =>
        {
            all.values().collect()
        }
        (true, _) => return Err(refuse()),
    };
    let takes_default = matches!(
        field.kind(),
        Boolean | Color | Date | DateTime | Float | Integer | Json | LatLon | String | Text
    );
    if values
        .iter()
        .any(|value| !takes_default || Writer::new(env).datum(field, None, value, None).is_err())
    {
        return Err(refuse());
    }
    let entry = |locale: &Id| (locale.to_string(), default[&**locale].clone());
    if field.attributes.localized {
        field.attributes.default_value = locales.iter().map(entry).collect();
    } else if is_unset {
        field.attributes.default_value = Value::Null;
    }
    Ok(())
}
