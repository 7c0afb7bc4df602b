//! Which validators each field type takes, and with what settings.

use serde_json::{Map, Value};

use crate::mock::{
    state::{Field, FieldType, Schema},
    wire::{
        ApiError, Result,
        Shape::{self, Bool, Filled, Nullable, Number, Object, OneOf, Text},
        shape::{COUNT, MAYBE_TEXT, OPEN, TEXTS},
        strings,
    },
};

/// Checks the validators that are not among the `known` ones, and fills in the link strategies.
pub(super) fn complete(
    schema: &Schema,
    field: &mut Field,
    known: Option<&Map<String, Value>>,
) -> Result<()> {
    check_validators(schema, field, known)?;
    let link_list = field.link_list();
    if let Some(Value::Object(links)) = field.attributes.validators.get_mut(link_list) {
        add_link_strategies(links);
    }
    Ok(())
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
