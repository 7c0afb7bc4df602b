//! What a model or a field may be defined as, and the defaults that complete a definition.

use serde_json::{Map, Value, json};

use super::Writer;
use super::dast::{MARKS, OPTIONAL_NODES};
use crate::mock::state::{Environment, Field, FieldType, Model, Schema};
use crate::mock::wire::Shape::{
    self, Between, Bool, Filled, List, Nullable, Number, Object, OneOf, Text,
};
use crate::mock::wire::shape::{COUNT, MAYBE_TEXT, OPEN, TEXTS};
use crate::mock::wire::{ApiError, Id, Result, id, strings};

const MAX_KEY_LENGTH: usize = 40;
const RESERVED_MODEL_KEYS: &str = "id find site environment available_locales item_types \
    single_instance_item_types collection_item_types items_of_type model";
const RESERVED_FIELD_KEYS: &str = "position is_valid id type updated_at created_at attributes \
    fields item_type is_singleton seo_meta_tags parent_id parent children status meta eq neq \
    all_in any_in exists";

fn check_key(key: &str, reserved: &str) -> Result<()> {
    let is_word = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_lowercase())
            && word.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit())
    };
    if !key.split('_').all(is_word) {
        Err(ApiError::invalid_field("api_key", "VALIDATION_FORMAT"))
    } else if !(2..=MAX_KEY_LENGTH).contains(&key.len()) {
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
        check_key(&new.api_key, RESERVED_MODEL_KEYS)?;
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
    let known = old.map(|old| &old.attributes.validators);
    if known != Some(&field.attributes.validators) {
        check_validators(&env.schema, field, known)?;
        let link_list = field.link_list();
        if let Some(Value::Object(links)) = field.attributes.validators.get_mut(link_list) {
            add_link_strategies(links);
        }
    }
    if old.is_none_or(|old| old.attributes.appearance != field.attributes.appearance) {
        complete_appearance(field)?;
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
    let label = &field.attributes.label;
    let mut others = model.fields.iter().filter(|other| other.id != field.id);
    if old.is_none_or(|old| old.key() != field.key()) {
        check_key(field.key(), RESERVED_FIELD_KEYS)?;
    }
    if others.clone().any(|other| other.key() == field.key()) {
        Err(ApiError::taken("api_key"))
    } else if old.is_none_or(|old| old.attributes.label != *label)
        && others.any(|other| other.attributes.label == *label)
    {
        Err(ApiError::refused("CLASHING_FIELD_LABELS").with("label", label.as_str()))
    } else if old
        .map_or(matches!(field.kind(), FieldType::Other(_)), |old| old.kind() != field.kind())
    {
        Err(ApiError::invalid_value("field_type", "it is unknown, or differs from the field's own"))
    } else if field.attributes.localized && model.attributes.modular_block {
        Err(ApiError::invalid_value("localized", "a field of a block model is never localized"))
    } else {
        Ok(())
    }
}

/// The validators that a field type needs, and those that it may have.
fn validators_of(kind: &FieldType) -> (&'static [&'static str], &'static [&'static str]) {
    match kind {
        FieldType::Boolean | FieldType::Other(_) => (&[], &[]),
        FieldType::Color | FieldType::Json | FieldType::LatLon | FieldType::Video => {
            (&[], &["required"])
        }
        FieldType::Date => (&[], &["required", "date_range"]),
        FieldType::DateTime => (&[], &["required", "date_time_range"]),
        FieldType::Float | FieldType::Integer => (&[], &["required", "number_range"]),
        FieldType::File => (
            &[],
            &[
                "required",
                "file_size",
                "image_dimensions",
                "image_aspect_ratio",
                "extension",
                "required_alt_title",
            ],
        ),
        FieldType::Gallery => (
            &[],
            &[
                "size",
                "file_size",
                "image_dimensions",
                "image_aspect_ratio",
                "extension",
                "required_alt_title",
            ],
        ),
        FieldType::Seo => (
            &[],
            &[
                "required_seo_fields",
                "file_size",
                "image_dimensions",
                "image_aspect_ratio",
                "title_length",
                "description_length",
            ],
        ),
        FieldType::Slug => {
            (&[], &["required", "unique", "length", "slug_format", "slug_title_field"])
        }
        FieldType::String => (&[], &["required", "unique", "length", "format", "enum"]),
        FieldType::Text => (&[], &["required", "length", "format", "sanitized_html"]),
        FieldType::Link => (&["item_item_type"], &["required", "unique"]),
        FieldType::Links => (&["items_item_type"], &["size"]),
        FieldType::RichText => (&["rich_text_blocks"], &["size"]),
        FieldType::SingleBlock => (&["single_block_blocks"], &["required"]),
        FieldType::StructuredText => (
            &["structured_text_blocks", "structured_text_links"],
            &["structured_text_inline_blocks", "required", "length"],
        ),
    }
}

/// Each link strategy with its choices, the default first.
const ON_PUBLISH: &[&str] = &["fail", "publish_references"];
const ON_UNPUBLISH: &[&str] = &["delete_references", "fail", "unpublish"];
const ON_DELETE: &[&str] = &["delete_references", "fail"];
const LINK_LIST: &[(&str, Shape)] = &[
    ("item_types", TEXTS),
    ("on_publish_with_unpublished_references_strategy?", OneOf(ON_PUBLISH)),
    ("on_reference_unpublish_strategy?", OneOf(ON_UNPUBLISH)),
    ("on_reference_delete_strategy?", OneOf(ON_DELETE)),
];

fn add_link_strategies(links: &mut Map<String, Value>) {
    for (key, shape) in LINK_LIST {
        if let OneOf([default, ..]) = shape {
            links.entry(key.trim_end_matches('?')).or_insert((*default).into());
        }
    }
}

fn validator_shape(name: &str) -> Shape {
    const BOUND: Shape = Nullable(&COUNT);
    match name {
        "required" | "unique" => Object(&[]),
        "length" | "title_length" | "description_length" => {
            Object(&[("min?", BOUND), ("eq?", BOUND), ("max?", BOUND)])
        }
        "size" => {
            Object(&[("min?", BOUND), ("eq?", BOUND), ("max?", BOUND), ("multiple_of?", BOUND)])
        }
        "number_range" => Object(&[("min?", Nullable(&Number)), ("max?", Nullable(&Number))]),
        "date_range" | "date_time_range" => Object(&[("min?", MAYBE_TEXT), ("max?", MAYBE_TEXT)]),
        "enum" => Object(&[("values", TEXTS)]),
        "format" | "slug_format" => Object(&[
            ("custom_pattern?", Text),
            ("predefined_pattern?", OneOf(&["email", "url", "webpage_slug"])),
            ("description?", MAYBE_TEXT),
        ]),
        "sanitized_html" => Object(&[("sanitize_before_validation?", Bool)]),
        "slug_title_field" => Object(&[("title_field_id", Filled)]),
        "item_item_type" | "items_item_type" | "structured_text_links" => Object(LINK_LIST),
        _ if name.ends_with("_blocks") => Object(&[("item_types", TEXTS)]),
        _ => OPEN,
    }
}

fn check_validators(
    schema: &Schema,
    field: &Field,
    known: Option<&Map<String, Value>>,
) -> Result<()> {
    let validators = &field.attributes.validators;
    let (needed, optional) = validators_of(field.kind());
    let refuse = |name: &str, why: String| {
        Err(ApiError::invalid_value("validators", format!("{name}: {why}")))
    };
    if let Some(name) = needed.iter().find(|name| !validators.contains_key(**name)) {
        return refuse(name, "this field type needs it".into());
    }
    for (name, rule) in validators {
        if known.is_some_and(|known| known.get(name) == Some(rule)) {
            continue;
        }
        if !needed.contains(&name.as_str()) && !optional.contains(&name.as_str()) {
            return refuse(name, "this field type cannot have it".into());
        }
        if let Some(fault) = validator_shape(name).faults(rule).into_iter().next() {
            return refuse(name, fault);
        }
        let lists_blocks = name.ends_with("_blocks");
        let fits = |id: &&str| {
            schema.model(id).is_ok_and(|model| model.attributes.modular_block == lists_blocks)
        };
        if let Some(id) = strings(&rule["item_types"]).find(|id| !fits(id)) {
            let kind = if lists_blocks { "block model" } else { "model" };
            return refuse(name, format!("{id} is not the id of a {kind}"));
        }
    }
    Ok(())
}

/// The built-in editors of a field type, the default first.
fn editors_of(kind: &FieldType) -> &'static [&'static str] {
    match kind {
        FieldType::Boolean => &["boolean", "boolean_radio_group"],
        FieldType::Color => &["color_picker"],
        FieldType::Date => &["date_picker"],
        FieldType::DateTime => &["date_time_picker"],
        FieldType::File => &["file"],
        FieldType::Float => &["float"],
        FieldType::Gallery => &["gallery"],
        FieldType::Integer => &["integer"],
        FieldType::Json => &["json", "string_multi_select", "string_checkbox_group"],
        FieldType::LatLon => &["map"],
        FieldType::Link => &["link_select", "link_embed"],
        FieldType::Links => &["links_select", "links_embed"],
        FieldType::RichText => &["rich_text"],
        FieldType::Seo => &["seo"],
        FieldType::SingleBlock => &["framed_single_block", "frameless_single_block"],
        FieldType::Slug => &["slug"],
        FieldType::String => &["single_line", "string_radio_group", "string_select"],
        FieldType::StructuredText => &["structured_text"],
        FieldType::Text => &["markdown", "wysiwyg", "textarea"],
        FieldType::Video => &["video"],
        FieldType::Other(_) => &[],
    }
}

fn default_parameters(kind: &FieldType) -> Value {
    match kind {
        FieldType::String => json!({ "heading": false }),
        FieldType::Slug => json!({ "url_prefix": null }),
        FieldType::RichText => json!({ "start_collapsed": false }),
        FieldType::Text => json!({ "toolbar": ["heading", "bold", "italic", "link", "image"] }),
        FieldType::StructuredText => json!({
            "nodes": OPTIONAL_NODES,
            "marks": MARKS,
            "heading_levels": [1, 2, 3, 4, 5, 6],
            "blocks_start_collapsed": false,
            "show_links_target_blank": true,
            "show_links_meta_editor": false,
        }),
        _ => json!({}),
    }
}

fn complete_appearance(field: &mut Field) -> Result<()> {
    let editors = editors_of(field.kind());
    let Some(editor) = field.attributes.appearance["editor"].as_str() else {
        let parameters = default_parameters(field.kind());
        field.attributes.appearance =
            json!({ "editor": editors.first(), "parameters": parameters, "addons": [] });
        return Ok(());
    };
    let names_plugin = id::is_uuid(editor) || editor.parse::<u64>().is_ok();
    if !editors.contains(&editor) && !names_plugin {
        return Err(ApiError::invalid_value(
            "appearance",
            format!("the editor must be a plugin or one of {editors:?}"),
        ));
    }
    let levels = &field.attributes.appearance["parameters"]["heading_levels"];
    match Nullable(&List(&Between(1, 6))).faults(levels).first().filter(|_| !names_plugin) {
        Some(fault) => {
            Err(ApiError::invalid_value("appearance", format!("heading_levels: {fault}")))
        }
        None => Ok(()),
    }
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
