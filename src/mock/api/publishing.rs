//! Publishing and unpublishing one record, and the bulk operations.

use super::{items::written, route::Route};
use crate::mock::{
    rules::{
        publishing::{publish, unpublish},
        saving,
    },
    state::{Environment, Record, Selection},
    wire::{
        Reply, Request, Result,
        Shape::{self, Bool, Filled, Object, OneOf},
        Timestamp,
        shape::{TEXTS, TO_MANY},
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::content("PUT /items/*/publish", |env, request| single(env, request, publish))
        .optional_body(Object(&[
            ("type", OneOf(&["selective_publish_operation"])),
            ("attributes", SELECTION),
        ])),
    Route::content("PUT /items/*/unpublish", |env, request| single(env, request, unpublish))
        .optional_body(Object(&[
            ("type", OneOf(&["selective_unpublish_operation"])),
            ("attributes", Object(&[("content_in_locales", TEXTS)])),
        ])),
    Route::content("POST /items/bulk/publish", bulk_publish)
        .body(Object(&[("type", OneOf(&["item_bulk_publish_operation"])), ITEMS]))
        .job(),
    Route::content("POST /items/bulk/unpublish", bulk_unpublish)
        .body(Object(&[("type", OneOf(&["item_bulk_unpublish_operation"])), ITEMS]))
        .job(),
    Route::content("POST /items/bulk/destroy", bulk_destroy)
        .body(Object(&[("type", OneOf(&["item_bulk_destroy_operation"])), ITEMS]))
        .job(),
    Route::content("POST /items/bulk/move-to-stage", bulk_move)
        .body(Object(&[
            ("type", OneOf(&["item_bulk_move_to_stage_operation"])),
            ("attributes", Object(&[("stage", Filled)])),
            ITEMS,
        ]))
        .job(),
];

pub(super) const SELECTION: Shape =
    Object(&[("content_in_locales", TEXTS), ("non_localized_content", Bool)]);
const ITEMS: (&str, Shape) = ("relationships", Object(&[("items", TO_MANY)]));

type Act = fn(&mut Environment, Record, Option<&Selection>, bool, &Timestamp) -> Result<()>;

fn single(env: &mut Environment, request: &Request, act: Act) -> Result {
    let record = env.record(request.id())?.clone();
    let selection: Option<Selection> = serde_json::from_value(request.attributes().clone())?;
    act(env, record, selection.as_ref(), request.query.flag("recursive"), &request.now)?;
    written(env, 200, request.id())
}

/// Takes each record in turn, as it is when the job runs. One that fails is only counted.
fn bulk(
    env: &mut Environment,
    request: &Request,
    act: impl Fn(&mut Environment, Record) -> Result<()>,
) -> Result {
    let ids = request.batch("items");
    Ok(Reply::tally(
        ids.map(|id| env.record(id).cloned().and_then(|record| act(env, record)).is_ok()),
    ))
}

fn bulk_publish(env: &mut Environment, request: &Request) -> Result {
    bulk(env, request, |env, record| publish(env, record, None, false, &request.now))
}

fn bulk_unpublish(env: &mut Environment, request: &Request) -> Result {
    bulk(env, request, |env, record| unpublish(env, record, None, false, &request.now))
}

fn bulk_destroy(env: &mut Environment, request: &Request) -> Result {
    bulk(env, request, |env, record| saving::destroy(env, &record.id))
}

fn bulk_move(env: &mut Environment, request: &Request) -> Result {
    let stage = request.attributes()["stage"].as_str().unwrap_or_default();
    bulk(env, request, |env, record| {
        let stage = env.schema.stage(env.schema.model(&record.model)?, stage)?;
        env.put(Record { stage: Some(stage), ..record });
        Ok(())
    })
}
