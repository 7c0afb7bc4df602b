//! Fields. A body of the wrong shape is refused at once; every other fault arrives inside the job.

use serde_json::json;

use super::models;
use super::route::Route;
use crate::mock::rules::{definitions, reshape};
use crate::mock::state::{Environment, Field, FieldAttributes, FieldType};
use crate::mock::wire::Shape::{self, Any, Bool, Filled, List, Map, Object, OneOf};
use crate::mock::wire::shape::{COUNT, MAYBE_TEXT, OPEN, TO_ONE_OR_NONE};
use crate::mock::wire::{ApiError, Id, Reply, Request, Result, id, merge};

pub(super) const ROUTES: &[Route] = &[
    Route::schema("GET /item-types/*/fields", list),
    Route::schema("GET /fields/*", show),
    Route::schema("POST /item-types/*/fields", create)
        .body(Object(&[TYPE, ("id?", Filled), ("attributes", ATTRIBUTES), RELATIONSHIPS]))
        .needing(&["label", "api_key", "field_type"])
        .job(),
    Route::schema("PUT /fields/*", update)
        .body(Object(&[TYPE, ("id", Filled), ("attributes?", ATTRIBUTES), RELATIONSHIPS]))
        .job(),
    Route::schema("DELETE /fields/*", destroy).job(),
];

const TYPE: (&str, Shape) = ("type", OneOf(&["field"]));
const RELATIONSHIPS: (&str, Shape) = ("relationships?", Object(&[("fieldset?", TO_ONE_OR_NONE)]));
const APPEARANCE: Shape = Object(&[
    ("editor", Filled),
    ("field_extension?", Filled),
    ("parameters", OPEN),
    (
        "addons",
        List(&Object(&[("id", Filled), ("field_extension?", Filled), ("parameters", OPEN)])),
    ),
]);
const ATTRIBUTES: Shape = Object(&[
    ("label?", Filled),
    ("api_key?", Filled),
    ("field_type?", Filled),
    ("localized?", Bool),
    ("validators?", Map(&Any)),
    ("appearance?", APPEARANCE),
    ("position?", COUNT),
    ("hint?", MAYBE_TEXT),
    ("default_value?", Any),
    ("deep_filtering_enabled?", Bool),
    ("content_link_enabled?", Bool),
]);

/// Newest first, so that a client which trusts the order instead of `position` is caught out.
fn list(env: &mut Environment, request: &Request) -> Result {
    Ok(Reply::list(env.schema.model_named(request.id())?.fields.iter().rev().map(Field::resource)))
}

fn show(env: &mut Environment, request: &Request) -> Result {
    let field = match request.id().split_once("::") {
        Some((model, key)) => {
            env.schema.model_named(model)?.field_keyed(key).ok_or_else(ApiError::not_found)?
        }
        None => env.schema.field(request.id())?,
    };
    Ok(Reply::ok(field.resource()))
}

fn create(env: &mut Environment, request: &Request) -> Result {
    let defaults =
        json!({ "hint": null, "deep_filtering_enabled": false, "content_link_enabled": true });
    let attributes: FieldAttributes =
        serde_json::from_value(merge(&defaults, request.attributes())?)?;
    let mut field = Field {
        id: id::claim(request.body_id(), |id| env.schema.field(id).is_ok())?,
        model: env.schema.model_named(request.id())?.id.clone(),
        fieldset: None,
        attributes,
    };
    definitions::complete_field(env, &mut field, None)?;
    place(env, &mut field, request, None)?;
    let model = env.schema_mut().model_mut(&field.model)?;
    let unasked: &[_] = match field.kind() {
        FieldType::String => &["title_field", "presentation_title_field"],
        FieldType::File => &["image_preview_field", "presentation_image_field"],
        _ => &[],
    };
    for reference in unasked {
        model.references.entry(reference).or_insert_with(|| field.id.clone());
    }
    reshape::field_added(env, &field)?;
    reply(env, 201, env.schema.field(&field.id)?)
}

fn update(env: &mut Environment, request: &Request) -> Result {
    let old = env.schema.field(request.id())?.clone();
    let mut field =
        Field { attributes: merge(&old.attributes, request.attributes())?, ..old.clone() };
    definitions::complete_field(env, &mut field, Some(&old))?;
    place(env, &mut field, request, Some(&old))?;
    reshape::field_changed(env, &old, &field);
    reply(env, 200, env.schema.field(&field.id)?)
}

/// Stores a field at the fieldset and position that the request asks for. One that is new, or
/// that moves to another fieldset, goes last unless it is given a position.
fn place(
    env: &mut Environment,
    field: &mut Field,
    request: &Request,
    old: Option<&Field>,
) -> Result<()> {
    if let Some(fieldset) = request.related("fieldset") {
        if fieldset
            .is_some_and(|id| !env.schema.fieldset(id).is_ok_and(|set| set.model == field.model))
        {
            return Err(ApiError::invalid_value("fieldset", "not a fieldset of this model"));
        }
        field.fieldset = fieldset.map(Id::from);
    }
    let model = env.schema_mut().model_mut(&field.model)?;
    model.put_field(field.clone());
    let left = old.filter(|old| old.fieldset != field.fieldset);
    if let Some(old) = left {
        model.renumber(old.fieldset.as_ref(), None);
    }
    let last = (old.is_none() || left.is_some()).then_some(usize::MAX);
    if let Some(position) = request.position().or(last) {
        model.renumber(field.fieldset.as_ref(), Some((&field.id, position)));
    }
    Ok(())
}

/// The model's references to the field silently become null.
fn destroy(env: &mut Environment, request: &Request) -> Result {
    let field = env.schema.field(request.id())?.clone();
    let model = env.schema_mut().model_mut(&field.model)?;
    model.fields.retain(|other| other.id != field.id);
    model.references.retain(|_, id| *id != field.id);
    model.renumber(field.fieldset.as_ref(), None);
    reshape::field_destroyed(env, &field);
    reply(env, 200, &field)
}

fn reply(env: &Environment, status: u16, field: &Field) -> Result {
    let model = models::resource(env, env.schema.model(&field.model)?);
    Ok(Reply::new(status, field.resource()).including([model]))
}
