//! Fields. A body of the wrong shape is refused at once; every other fault arrives inside the job.

use serde_json::{Value, json};

use super::{models, route::Route};
use crate::mock::{
    rules::{definitions, reshape},
    state::{Environment, Field, FieldAttributes, FieldType, Fieldset, Model},
    wire::{
        ApiError, Id, Reply, Request, Result,
        Shape::{self, Any, Bool, Filled, List, Map, Object, OneOf},
        id, merge,
        shape::{COUNT, MAYBE_TEXT, OPEN, TO_ONE_OR_NONE},
    },
};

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
    Route::schema("POST /item-types/*/reorder-fields-and-fieldsets", reorder)
        .body(List(&Object(&[
            ("type", OneOf(&["field", "fieldset"])),
            ("id", Filled),
            ("attributes", Object(&[("position", COUNT)])),
            RELATIONSHIPS,
        ])))
        .job(),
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
    ("appeareance?", OPEN),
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
    Ok(Reply::ok(env.schema.field_named(request.id())?.resource()))
}

/// The request's attributes, in which the misspelt `appeareance` stands in for a missing
/// `appearance`.
fn sent_attributes(request: &Request) -> Value {
    let mut sent = request.attributes().as_object().cloned().unwrap_or_default();
    if let Some(Value::Object(mut twin)) = sent.remove("appeareance") {
        twin.entry("addons").or_insert(json!([]));
        sent.entry("appearance").or_insert(twin.into());
    }
    sent.into()
}

fn create(env: &mut Environment, request: &Request) -> Result {
    let defaults =
        json!({ "hint": null, "deep_filtering_enabled": false, "content_link_enabled": true });
    let attributes: FieldAttributes =
        serde_json::from_value(merge(&defaults, &sent_attributes(request))?)?;
    let mut field = Field {
        id: id::claim(request.body_id(), |id| env.schema.field(id).is_ok())?,
        model: env.schema.model_named(request.id())?.id.clone(),
        fieldset: None,
        attributes,
    };
    enter_fieldset(env, &mut field, request.data())?;
    definitions::complete_field(env, &mut field, None)?;
    place(env, &field, request, None)?;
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
    let old = env.schema.field_named(request.id())?.clone();
    let mut field =
        Field { attributes: merge(&old.attributes, &sent_attributes(request))?, ..old.clone() };
    enter_fieldset(env, &mut field, request.data())?;
    definitions::complete_field(env, &mut field, Some(&old))?;
    place(env, &field, request, Some(&old))?;
    reshape::field_changed(env, &old, &field);
    reply(env, 200, env.schema.field(&field.id)?)
}

/// Gives a field the fieldset that the resource `sent` names, if it says.
fn enter_fieldset(env: &Environment, field: &mut Field, sent: &Value) -> Result<()> {
    let Some(related) = sent["relationships"].get("fieldset") else { return Ok(()) };
    let fieldset = related["data"]["id"].as_str();
    if fieldset.is_some_and(|id| !env.schema.fieldset(id).is_ok_and(|s| s.model == field.model)) {
        return Err(ApiError::invalid_value("fieldset", "not a fieldset of this model"));
    }
    field.fieldset = fieldset.map(Id::from);
    Ok(())
}

/// Stores a field at the position that the request asks for. One that is new, or that moves to
/// another fieldset, goes last unless it is given a position.
fn place(
    env: &mut Environment,
    field: &Field,
    request: &Request,
    old: Option<&Field>,
) -> Result<()> {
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

/// Moves several fields and fieldsets at once. Those not named keep their order among themselves.
fn reorder(env: &mut Environment, request: &Request) -> Result {
    let old = env.schema.model_named(request.id())?;
    let (mut model, mut moves) = (old.clone(), Vec::new());
    for sent in request.data().as_array().into_iter().flatten() {
        let id = Id::from(sent["id"].as_str().unwrap_or_default());
        let stranger = || ApiError::invalid_value("id", format!("{id} is not in this model"));
        if sent["type"] == "field" {
            let field = model.fields.iter_mut().find(|field| field.id == id);
            enter_fieldset(env, field.ok_or_else(stranger)?, sent)?;
        } else if model.fieldsets.iter().all(|fieldset| fieldset.id != id) {
            return Err(stranger());
        }
        let position: usize = serde_json::from_value(sent["attributes"]["position"].clone())?;
        moves.push((position, id));
    }
    for field in &model.fields {
        definitions::check_label(&model, field, old.field(&field.id))?;
    }
    arrange(&mut model, moves);
    let fields = model.fields.iter().map(Field::resource);
    let arranged = Reply::list(fields.chain(model.fieldsets.iter().map(Fieldset::resource)));
    *env.schema_mut().model_mut(&model.id)? = model.clone();
    Ok(arranged)
}

/// All that move go to the end first, and then to their places from the top, so that no move
/// shifts an earlier one.
fn arrange(model: &mut Model, mut moves: Vec<(usize, Id)>) {
    moves.sort();
    let to_the_end = moves.iter().map(|(_, id)| (usize::MAX, id));
    for (position, id) in to_the_end.chain(moves.iter().map(|(position, id)| (*position, id))) {
        let fieldset = model.field(id).and_then(|field| field.fieldset.clone());
        model.renumber(fieldset.as_ref(), Some((id, position)));
    }
    let fieldsets = Vec::from_iter(model.fieldsets.iter().map(|fieldset| fieldset.id.clone()));
    for group in fieldsets.iter().map(Some).chain([None]) {
        model.renumber(group, None);
    }
}

/// The model's references to the field silently become null.
fn destroy(env: &mut Environment, request: &Request) -> Result {
    let field = env.schema.field_named(request.id())?.clone();
    let model = env.schema_mut().model_mut(&field.model)?;
    model.fields.retain(|other| other.id != field.id);
    model.references.retain(|_, id| *id != field.id);
    model.renumber(field.fieldset.as_ref(), None);
    reshape::field_destroyed(env, &field);
    reply(env, 200, &field)
}

pub(super) fn reply(env: &Environment, status: u16, field: &Field) -> Result {
    let model = models::resource(env, env.schema.model(&field.model)?);
    Ok(Reply::new(status, field.resource()).including([model]))
}
