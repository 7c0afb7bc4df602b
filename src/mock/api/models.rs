//! Models and block models.

use std::sync::Arc;

use serde_json::{Value, json};

use super::{collections, route::Route};
use crate::mock::{
    rules::{definitions, reshape, saving},
    state::{Environment, FIELD_REFERENCES, Model, ModelAttributes, Record, Which},
    wire::{
        ApiError, Id, Reply, Request, Result,
        Shape::{self, Bool, Filled, Nullable, Object, OneOf},
        id, merge,
        shape::{MAYBE_TEXT, TO_ONE_OR_NONE},
        to_many, to_one,
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::schema("GET /item-types", list),
    Route::schema("GET /item-types/*", show),
    Route::schema("POST /item-types", create)
        .body(Object(&[TYPE, ("id?", Filled), ("attributes", ATTRIBUTES), RELATIONSHIPS]))
        .needing(&["name", "api_key"]),
    Route::schema("PUT /item-types/*", update)
        .body(Object(&[TYPE, ("id", Filled), ("attributes?", ATTRIBUTES), RELATIONSHIPS, META]))
        .job(),
    Route::schema("DELETE /item-types/*", destroy).job(),
];

const TYPE: (&str, Shape) = ("type", OneOf(&["item_type"]));
const META: (&str, Shape) = ("meta?", Object(&[("has_singleton_item?", Bool)]));
const ATTRIBUTES: Shape = Object(&[
    ("name?", Filled),
    ("api_key?", Filled),
    ("hint?", MAYBE_TEXT),
    ("modular_block?", Bool),
    ("singleton?", Bool),
    ("has_singleton_item?", Bool),
    ("sortable?", Bool),
    ("tree?", Bool),
    ("draft_mode_active?", Bool),
    ("draft_saving_active?", Bool),
    ("all_locales_required?", Bool),
    ("inverse_relationships_enabled?", Bool),
    ("ordering_direction?", Nullable(&OneOf(&["asc", "desc"]))),
    (
        "ordering_meta?",
        Nullable(&OneOf(&["created_at", "updated_at", "first_published_at", "published_at"])),
    ),
    ("collection_appearance?", OneOf(&["compact", "table"])),
    ("collection_appeareance?", OneOf(&["compact", "table"])),
]);
const RELATIONSHIPS: (&str, Shape) = (
    "relationships?",
    Object(&[
        ("title_field?", TO_ONE_OR_NONE),
        ("excerpt_field?", TO_ONE_OR_NONE),
        ("image_preview_field?", TO_ONE_OR_NONE),
        ("presentation_title_field?", TO_ONE_OR_NONE),
        ("presentation_image_field?", TO_ONE_OR_NONE),
        ("ordering_field?", TO_ONE_OR_NONE),
        ("workflow?", TO_ONE_OR_NONE),
    ]),
);

pub(super) fn resource(env: &Environment, model: &Model) -> Value {
    let records = env.records.of_model(&model.id, Which::Current);
    let singleton = records.first().filter(|_| model.attributes.singleton).map(|only| &*only.id);
    let mut attributes = json!(model.attributes);
    attributes["has_singleton_item"] = singleton.is_some().into();
    let mut relationships = json!({
        "fields": to_many("field", model.fields.iter().map(|field| &*field.id)),
        "fieldsets": to_many("fieldset", model.fieldsets.iter().map(|fieldset| &*fieldset.id)),
        "singleton_item": to_one("item", singleton),
        "workflow": to_one("workflow", model.workflow.as_deref()),
    });
    for name in FIELD_REFERENCES {
        relationships[name] = to_one("field", model.references.get(name).map(|id| &**id));
    }
    json!({
        "id": model.id,
        "type": "item_type",
        "attributes": attributes,
        "relationships": relationships,
        "meta": { "has_singleton_item": singleton.is_some() },
    })
}

fn list(env: &mut Environment, _: &Request) -> Result {
    Ok(Reply::list(env.schema.models.iter().map(|model| resource(env, model))))
}

fn show(env: &mut Environment, request: &Request) -> Result {
    Ok(Reply::ok(resource(env, env.schema.model_named(request.id())?)))
}

fn create(env: &mut Environment, request: &Request) -> Result {
    let is_block = request.attributes()["modular_block"] == true;
    let defaults: ModelAttributes = serde_json::from_value(json!({
        "draft_mode_active": !is_block && env.site.opted_into("draft_mode_default"),
        "hint": null,
        "ordering_direction": null,
        "ordering_meta": null,
        "collection_appearance": "compact",
    }))?;
    let id = id::claim(request.body_id(), |id| env.schema.model(id).is_ok())?;
    add(env, changed(env, &Model::new(id, defaults), request)?, request)
}

/// Stores a new model, with its menu items.
pub(super) fn add(env: &mut Environment, model: Model, request: &Request) -> Result {
    definitions::check_model(&env.schema, &model, None)?;
    let created = Reply::created(resource(env, &model));
    collections::add_model(&mut env.schema_mut().collections, &model, &request.query)?;
    env.schema_mut().models.push(model);
    Ok(created)
}

/// `model` with the request's attributes and relationships in place of its own.
fn changed(env: &Environment, model: &Model, request: &Request) -> Result<Model> {
    let mut model =
        Model { attributes: merge(&model.attributes, request.attributes())?, ..model.clone() };
    for name in FIELD_REFERENCES {
        match request.related(name) {
            None => {}
            Some(None) => drop(model.references.remove(name)),
            Some(Some(id)) if model.references.get(name).is_some_and(|set| **set == *id) => {}
            Some(Some(id))
                if model.field(id).is_some_and(|f| definitions::can_be(name, f.kind())) =>
            {
                model.references.insert(name, id.into());
            }
            Some(Some(_)) => {
                return Err(ApiError::invalid_value(
                    name,
                    "not a field of this model that can be one",
                ));
            }
        }
    }
    if let Some(workflow) = request.related("workflow") {
        if workflow.is_some_and(|id| env.schema.workflow(id).is_err()) {
            return Err(ApiError::invalid_value("workflow", "no such workflow"));
        }
        model.workflow = workflow.map(Id::from);
    }
    Ok(model)
}

fn update(env: &mut Environment, request: &Request) -> Result {
    let old = env.schema.model_named(request.id())?.clone();
    let model = changed(env, &old, request)?;
    definitions::check_model(&env.schema, &model, Some(&old))?;
    let records = env.records.of_model(&model.id, Which::Current).to_vec();
    if model.attributes.singleton && records.len() > 1 {
        return Err(ApiError::invalid_value("singleton", "the model has several records"));
    }
    *env.schema_mut().model_mut(&model.id)? = model.clone();
    for record in records {
        let needs_stage = model.workflow != old.workflow;
        let goes_live = !model.attributes.draft_mode_active && record.status() != "published";
        if needs_stage || goes_live {
            let mut record = Record::clone(&record);
            if needs_stage {
                record.stage = env.schema.initial_stage(&model);
            }
            if goes_live {
                record.set_live(Some(record.current.id.clone()), &request.now);
            }
            env.put(record);
        }
    }
    if model.attributes.all_locales_required != old.attributes.all_locales_required {
        reshape::revalidate(env, &model.id);
    }
    Ok(Reply::ok(resource(env, &model)))
}

/// Destroys a model with its records or blocks and its menu items, and takes it off every allow-list.
fn destroy(env: &mut Environment, request: &Request) -> Result {
    let model = env.schema.model_named(request.id())?;
    let (id, last_seen) = (model.id.clone(), resource(env, model));
    let mut next = env.clone();
    for record in env.records.of_model(&id, Which::Current).iter().rev() {
        saving::destroy(&mut next, &record.id)?;
    }
    for old in Arc::clone(&env.schema).fields().filter(|field| field.model != id) {
        let mut field = old.clone();
        let lists =
            field.attributes.validators.values_mut().filter_map(|rule| rule.get_mut("item_types"));
        lists.filter_map(Value::as_array_mut).for_each(|list| list.retain(|listed| *listed != *id));
        if field.attributes.validators != old.attributes.validators {
            next.schema_mut().model_mut(&old.model)?.put_field(field.clone());
            reshape::field_changed(&mut next, old, &field);
        }
    }
    next.schema_mut().models.retain(|model| model.id != id);
    collections::remove_model(&mut next.schema_mut().collections, &id, &request.query);
    *env = next;
    Ok(Reply::ok(last_seen))
}
