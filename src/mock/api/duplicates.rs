//! Copies of a model or a field. They take no content with them.

use std::collections::HashMap;

use serde_json::Value;

use super::{fields, models, route::Route};
use crate::mock::{
    rules::{definitions, reshape},
    state::{Environment, Model},
    wire::{Id, Request, Result, id},
};

pub(super) const ROUTES: &[Route] = &[
    Route::schema("POST /item-types/*/duplicate", model),
    Route::schema("POST /fields/*/duplicate", field).job(),
];

/// The name and the key of the first copy for which neither `is_taken`.
fn next_copy(name: &str, key: &str, is_taken: impl Fn(&str, &str) -> bool) -> (String, String) {
    let mut number = 1;
    loop {
        let copy = (format!("{name} (copy #{number})"), format!("{key}_copy{number}"));
        if !is_taken(&copy.0, &copy.1) {
            return copy;
        }
        number += 1;
    }
}

fn model(env: &mut Environment, request: &Request) -> Result {
    let mut copy = Model { id: id::random(), ..env.schema.model_named(request.id())?.clone() };
    let named = &mut copy.attributes;
    (named.name, named.api_key) = next_copy(&named.name, &named.api_key, |name, key| {
        let mut others = env.schema.models.iter().map(|model| &model.attributes);
        others.any(|other| other.name == name || other.api_key == key)
    });
    renew_members(&mut copy);
    models::add(env, copy, request)
}

/// Gives a model's fields and fieldsets new ids, wherever the model names them.
fn renew_members(model: &mut Model) {
    let mut new_ids = HashMap::<Id, Id>::new();
    let mut renew =
        |id: &mut Id| *id = new_ids.entry(id.clone()).or_insert_with(id::random).clone();
    model.references.values_mut().for_each(&mut renew);
    for fieldset in &mut model.fieldsets {
        renew(&mut fieldset.id);
        fieldset.model = model.id.clone();
    }
    for field in &mut model.fields {
        renew(&mut field.id);
        field.fieldset.iter_mut().for_each(&mut renew);
        field.model = model.id.clone();
        let slug_source = field.attributes.validators.get_mut("slug_title_field");
        if let Some(Value::String(title)) = slug_source.and_then(|it| it.get_mut("title_field_id"))
        {
            let mut id = Id::from(title.as_str());
            renew(&mut id);
            *title = id.to_string();
        }
    }
}

/// The copy stands right after its original.
fn field(env: &mut Environment, request: &Request) -> Result {
    let mut copy = env.schema.field_named(request.id())?.clone();
    let model = env.schema.model(&copy.model)?;
    copy.id = id::random();
    let named = &mut copy.attributes;
    (named.label, named.api_key) = next_copy(&named.label, &named.api_key, |label, key| {
        model.fields.iter().any(|other| other.attributes.label == label || other.key() == key)
    });
    definitions::check_field_key(copy.key())?;
    let model = env.schema_mut().model_mut(&copy.model)?;
    model.put_field(copy.clone());
    let after = copy.attributes.position.saturating_add(1);
    model.renumber(copy.fieldset.as_ref(), Some((&copy.id, after)));
    reshape::field_added(env, &copy)?;
    fields::reply(env, 201, env.schema.field(&copy.id)?)
}
