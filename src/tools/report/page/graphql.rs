//! What a site must ask the Content Delivery API for, before and after a conversion.

use serde_json::Map;

use crate::{
    api::{
        cda::{Layout, NewSelection, aliased, camel_case, pascal_case, typename},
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
    let name = pascal_case(&format!("{}_{}", model.api_key, field.api_key));
    let head = format!("fragment {name} on {}", typename(&model.api_key));
    let body = select(camel_case(&field.api_key), field, schema, 0);
    NewSelection::with(head, vec![body]).written(&Layout::indented())
}

fn select(name: String, field: &Field, schema: &Schema, depth: usize) -> NewSelection {
    let allowed = |validator: &str| -> Vec<&Model> {
        let is_allowed =
            |model: &&Model| field.allow_list(validator).any(|id| id == model.id.as_str());
        schema.models.iter().filter(is_allowed).collect()
    };
    match &field.kind {
        FieldType::StructuredText => {
            let mut members = vec![NewSelection::field("value")];
            for (member, validator) in [
                ("blocks", "structured_text_blocks"),
                ("inlineBlocks", "structured_text_inline_blocks"),
                ("links", "structured_text_links"),
            ] {
                // A member that allows no model is a list of strings, and takes no selection.
                let models = allowed(validator);
                if !models.is_empty() {
                    members.push(NewSelection::with(member, records(&models, schema, depth)));
                }
            }
            NewSelection::with(name, members)
        }
        FieldType::RichText | FieldType::SingleBlock => {
            let models = [allowed("rich_text_blocks"), allowed("single_block_blocks")].concat();
            if models.is_empty() {
                return NewSelection::field(name);
            }
            NewSelection::with(name, records(&models, schema, depth))
        }
        FieldType::Link | FieldType::Links => {
            NewSelection::with(name, vec![NewSelection::identity()])
        }
        FieldType::File | FieldType::Gallery => NewSelection::file(name),
        FieldType::Color => NewSelection::with_fields(name, &["hex"]),
        FieldType::LatLon => NewSelection::with_fields(name, &["latitude", "longitude"]),
        FieldType::Seo => NewSelection::with_fields(name, &["title", "description"]),
        FieldType::Video => NewSelection::with_fields(name, &["url", "title", "provider"]),
        _ => NewSelection::field(name),
    }
}

/// A fragment for each model: all the fields of a block, and the slug of a linked record.
fn records(models: &[&Model], schema: &Schema, depth: usize) -> Vec<NewSelection> {
    let mut selections = vec![NewSelection::identity()];
    if depth >= DEEPEST {
        return selections;
    }
    for model in models {
        let wanted = |field: &&Field| model.is_block || field.kind == FieldType::Slug;
        let fields = model.fields.iter().filter(wanted);
        let members: Vec<_> = fields
            .map(|field| select(response_name(model, field, models), field, schema, depth + 1))
            .collect();
        if !members.is_empty() {
            selections.push(NewSelection::on(&typename(&model.api_key), members));
        }
    }
    selections
}

/// A field gets an alias if a sibling fragment has its name with another shape.
fn response_name(model: &Model, field: &Field, siblings: &[&Model]) -> String {
    let has_models = |field: &Field| field.validators.values().any(|v| v["item_types"].is_array());
    let shape = |field: &Field| (field.kind.clone(), field.has_validator("required"));
    let others = siblings.iter().filter(|other| other.id != model.id);
    let mut namesakes = others.filter_map(|other| other.field(&field.api_key));
    let name = camel_case(&field.api_key);
    let conflicts = namesakes.any(|other| has_models(field) || shape(other) != shape(field));
    if conflicts { aliased(&model.api_key, &name) } else { name }
}
