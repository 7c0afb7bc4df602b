//! Fieldsets, which share one order with their model's top-level fields.

use super::route::Route;
use crate::mock::{
    state::{Environment, Fieldset},
    wire::{
        Reply, Request, Result,
        Shape::{self, Bool, Filled, Object, OneOf},
        id, merge,
        shape::{COUNT, MAYBE_TEXT},
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::schema("GET /item-types/*/fieldsets", list),
    Route::schema("GET /fieldsets/*", |env, request| {
        Ok(Reply::ok(env.schema.fieldset(request.id())?.resource()))
    }),
    Route::schema("POST /item-types/*/fieldsets", create).body(FIELDSET).needing(&["title"]),
    Route::schema("PUT /fieldsets/*", update).body(FIELDSET),
    Route::schema("DELETE /fieldsets/*", destroy),
];

const FIELDSET: Shape = Object(&[
    ("type", OneOf(&["fieldset"])),
    ("id?", Filled),
    (
        "attributes",
        Object(&[
            ("title?", Filled),
            ("hint?", MAYBE_TEXT),
            ("position?", COUNT),
            ("collapsible?", Bool),
            ("start_collapsed?", Bool),
        ]),
    ),
]);

fn list(env: &mut Environment, request: &Request) -> Result {
    Ok(Reply::list(env.schema.model_named(request.id())?.fieldsets.iter().map(Fieldset::resource)))
}

fn create(env: &mut Environment, request: &Request) -> Result {
    let fieldset = Fieldset {
        id: id::claim(request.body_id(), |id| env.schema.fieldset(id).is_ok())?,
        model: env.schema.model_named(request.id())?.id.clone(),
        attributes: serde_json::from_value(request.attributes().clone())?,
    };
    store(env, fieldset, request.position().unwrap_or(usize::MAX)).map(Reply::created)
}

fn update(env: &mut Environment, request: &Request) -> Result {
    let old = env.schema.fieldset(request.id())?;
    let fieldset =
        Fieldset { attributes: merge(&old.attributes, request.attributes())?, ..old.clone() };
    let position = fieldset.attributes.position;
    store(env, fieldset, position).map(Reply::ok)
}

fn store(env: &mut Environment, fieldset: Fieldset, position: usize) -> Result<serde_json::Value> {
    let id = fieldset.id.clone();
    let model = env.schema_mut().model_mut(&fieldset.model)?;
    model.put_fieldset(fieldset);
    model.renumber(None, Some((&id, position)));
    Ok(env.schema.fieldset(&id)?.resource())
}

/// Its fields go to the end of the top level, in their order.
fn destroy(env: &mut Environment, request: &Request) -> Result {
    let fieldset = env.schema.fieldset(request.id())?.clone();
    let model = env.schema_mut().model_mut(&fieldset.model)?;
    let end = model.fields.len() + model.fieldsets.len();
    model.fieldsets.retain(|other| other.id != fieldset.id);
    for field in
        model.fields.iter_mut().filter(|field| field.fieldset.as_ref() == Some(&fieldset.id))
    {
        field.fieldset = None;
        field.attributes.position = field.attributes.position.saturating_add(end);
    }
    model.renumber(None, None);
    Ok(Reply::ok(fieldset.resource()))
}
