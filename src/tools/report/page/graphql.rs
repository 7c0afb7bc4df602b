//! What a site must ask the Content Delivery API for, before and after a conversion.

use serde_json::Map;

use crate::{
    api::{
        cda::{
            camel_case, pascal_case,
            selection::{FILE_MEMBERS, IDENTITY, aliased, braced},
            typename,
        },
        cma::{Field, FieldType, Model, Schema},
    },
    engine::conversion::Conversion,
    tools::report::Schemas,
};

/// Blocks nested deeper are only identified, since a block may hold its own kind.
const DEEPEST: usize = 2;

pub(super) struct Selection {
    /// As `model.field`.
    pub(super) field: String,
    pub(super) before: String,
    pub(super) after: String,
    /// Whether `after` is what the migration asks for, and not what the schema has.
    pub(super) is_planned: bool,
}

/// One for each field that became Structured Text, or that an `unfinished` conversion is for.
pub(super) fn selections(schemas: &Schemas, unfinished: &[&Conversion]) -> Vec<Selection> {
    let mut selections = Vec::new();
    for model in &schemas.before.models {
        for old in model.fields.iter().filter(|field| field.kind != FieldType::StructuredText) {
            let field = format!("{}.{}", model.api_key, old.api_key);
            let made = schemas.after.model(&model.api_key).and_then(|now| now.field(&old.api_key));
            let made = made.filter(|new| new.kind == FieldType::StructuredText).cloned();
            let is_planned = made.is_none();
            let asked = unfinished.iter().find(|conversion| conversion.name() == field);
            if let Some(new) = made.or_else(|| Some(planned(old, asked?, &schemas.after))) {
                let before = fragment(model, old, &schemas.before);
                let after = fragment(model, &new, &schemas.after);
                selections.push(Selection { field, before, after, is_planned });
            }
        }
    }
    selections
}

/// The field that `conversion` would make of `old`, with the block models that exist so far.
fn planned(old: &Field, conversion: &Conversion, schema: &Schema) -> Field {
    let validators = conversion.allow_in(Map::new(), old, schema);
    Field { kind: FieldType::StructuredText, validators, ..old.clone() }
}

fn fragment(model: &Model, field: &Field, schema: &Schema) -> String {
    let (owner, name) = (pascal_case(&model.api_key), pascal_case(&field.api_key));
    let body = select(camel_case(&field.api_key), field, schema, 0);
    braced(&format!("fragment {owner}{name} on {}", typename(&model.api_key)), body).join("\n")
}

fn select(name: String, field: &Field, schema: &Schema, depth: usize) -> Vec<String> {
    let allowed = |validator: &str| -> Vec<&Model> {
        let is_allowed =
            |model: &&Model| field.allow_list(validator).any(|id| id == model.id.as_str());
        schema.models.iter().filter(is_allowed).collect()
    };
    let flat = |members: &str| vec![format!("{name} {{ {members} }}")];
    match &field.kind {
        FieldType::StructuredText => {
            let mut members = vec!["value".to_owned()];
            for (member, validator) in [
                ("blocks", "structured_text_blocks"),
                ("inlineBlocks", "structured_text_inline_blocks"),
                ("links", "structured_text_links"),
            ] {
                // A member that allows no model is a list of strings, and takes no selection.
                if let models @ [_, ..] = &allowed(validator)[..] {
                    members.extend(braced(member, records(models, schema, depth)));
                }
            }
            braced(&name, members)
        }
        FieldType::RichText | FieldType::SingleBlock => {
            match &[allowed("rich_text_blocks"), allowed("single_block_blocks")].concat()[..] {
                [] => vec![name],
                models => braced(&name, records(models, schema, depth)),
            }
        }
        FieldType::Link | FieldType::Links => flat(IDENTITY),
        FieldType::File | FieldType::Gallery => flat(FILE_MEMBERS),
        FieldType::Color => flat("hex"),
        FieldType::LatLon => flat("latitude longitude"),
        FieldType::Seo => flat("title description"),
        FieldType::Video => flat("url title provider"),
        _ => vec![name],
    }
}

/// A fragment for each model: all the fields of a block, and the slug of a linked record.
fn records(models: &[&Model], schema: &Schema, depth: usize) -> Vec<String> {
    let mut lines = vec![IDENTITY.to_owned()];
    for model in models.iter().filter(|_| depth < DEEPEST) {
        let wanted = |field: &&Field| model.is_block || field.kind == FieldType::Slug;
        let fields = model.fields.iter().filter(wanted);
        let members: Vec<_> = fields
            .flat_map(|field| select(response_name(model, field, models), field, schema, depth + 1))
            .collect();
        if !members.is_empty() {
            lines.extend(braced(&format!("... on {}", typename(&model.api_key)), members));
        }
    }
    lines
}

/// A field gets an alias if a sibling fragment has its name with another shape.
fn response_name(model: &Model, field: &Field, siblings: &[&Model]) -> String {
    let has_models = |field: &Field| field.validators.values().any(|v| v["item_types"].is_array());
    let shape = |field: &Field| (field.kind.clone(), field.has_validator("required"));
    let others = siblings.iter().filter(|other| other.id != model.id);
    let mut namesakes = others.filter_map(|other| other.field(&field.api_key));
    let name = camel_case(&field.api_key);
    match namesakes.any(|other| has_models(field) || shape(other) != shape(field)) {
        true => aliased(&model.api_key, &name),
        false => name,
    }
}
