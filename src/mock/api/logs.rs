//! What the real service notes or derives by itself. The mock calls nothing, crawls nothing and
//! looks at no picture, so these lists are empty.

use serde_json::{Value, json};

use super::route::Route;
use crate::mock::{
    state::Project,
    wire::{
        Reply, Request, Result,
        Shape::{Object, OneOf},
        shape::OPEN,
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::project("GET /build-events", empty),
    Route::project("GET /webhook_calls", empty),
    Route::project("GET /search-index-events", empty),
    Route::project("GET /search-results", empty),
    Route::project("POST /audit-log-events/query", |_, _| {
        Ok(Reply::ok(json!([])).meta(json!({ "next_token": null })))
    })
    .body(Object(&[("type", OneOf(&["audit_log_query"])), ("attributes?", OPEN)])),
];

fn empty(_: &mut Project, _: &Request) -> Result {
    Ok(Reply::page(Vec::<Value>::new(), 0))
}
