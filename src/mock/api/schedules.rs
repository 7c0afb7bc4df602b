//! Scheduled publication and unpublishing, and the one endpoint that shows a schedule in full.

use serde_json::{Value, json};

use super::{items::written, publishing::SELECTION, route::Route};
use crate::mock::{
    rules::publishing::check_selection,
    state::{
        Content, Environment, Record, Schedule,
        Scheduled::{self, Publication, Unpublishing},
        View,
    },
    wire::{
        ApiError, Id, Json, Reply, Request, Result,
        Shape::{Filled, Nullable, Object, OneOf},
        Timestamp, id,
        shape::TEXTS,
        to_one,
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::content("GET /items/*/current-vs-published-state", state),
    Route::content("POST /items/*/scheduled-publication", create).body(Object(&[
        ("type", OneOf(&["scheduled_publication"])),
        (
            "attributes",
            Object(&[
                ("publication_scheduled_at", Filled),
                ("selective_publication?", Nullable(&SELECTION)),
            ]),
        ),
    ])),
    Route::content("POST /items/*/scheduled-unpublishing", create).body(Object(&[
        ("type", OneOf(&["scheduled_unpublishing"])),
        (
            "attributes",
            Object(&[
                ("unpublishing_scheduled_at", Filled),
                ("content_in_locales?", Nullable(&TEXTS)),
            ]),
        ),
    ])),
    Route::content("DELETE /items/*/scheduled-publication", |env, request| {
        cancel(env, request, Publication)
    }),
    Route::content("DELETE /items/*/scheduled-unpublishing", |env, request| {
        cancel(env, request, Unpublishing)
    }),
];

/// The resource type of a schedule, and the attribute that holds its time.
fn names(what: Scheduled) -> (&'static str, &'static str) {
    match what {
        Publication => ("scheduled_publication", "publication_scheduled_at"),
        Unpublishing => ("scheduled_unpublishing", "unpublishing_scheduled_at"),
    }
}

/// Reads a schedule resource of either type; `None` for anything else, or an unreadable time.
pub(crate) fn read_schedule(resource: &Value) -> Option<(Scheduled, Schedule)> {
    let what =
        [Publication, Unpublishing].into_iter().find(|&what| resource["type"] == names(what).0)?;
    let attributes = &resource["attributes"];
    let selection =
        if what == Publication { &attributes["selective_publication"] } else { attributes };
    let schedule = Schedule {
        id: resource["id"].as_str().map_or_else(id::random, Id::from),
        at: Timestamp::parse(attributes[names(what).1].as_str()?)?,
        selection: serde_json::from_value(selection.clone()).ok(),
    };
    Some((what, schedule))
}

fn resource(record: &Record, what: Scheduled) -> Option<Value> {
    let (Schedule { id, at, selection }, (kind, time)) = (record.schedule(what)?, names(what));
    let at = at.zulu();
    let attributes = match what {
        Publication => json!({ time: at, "selective_publication": selection }),
        Unpublishing => {
            json!({ time: at, "content_in_locales": selection.as_ref().map(|s| &s.content_in_locales) })
        }
    };
    let relationships = json!({ "item": to_one("item", &*record.id) });
    Some(
        json!({ "id": id, "type": kind, "attributes": attributes, "relationships": relationships }),
    )
}

fn create(env: &mut Environment, request: &Request) -> Result {
    let mut record = env.record(request.id())?.clone();
    let (what, schedule) = read_schedule(request.data()).ok_or_else(|| {
        ApiError::invalid_format(&["#/data/attributes: expected an ISO 8601 time".into()])
    })?;
    let refuse = |why| Err(ApiError::invalid_value(names(what).1, why));
    if schedule.at.has_passed() {
        return refuse("it must be in the future");
    } else if record.schedule(what).is_some() {
        return refuse("one is already scheduled");
    } else if !env.schema.model(&record.model)?.attributes.draft_mode_active {
        return refuse("the model has no draft mode");
    }
    schedule.selection.iter().try_for_each(|selection| check_selection(env, selection))?;
    *record.schedule_mut(what) = Some(schedule.into());
    let item = View::new(env, false).record(&record, &record.current);
    let reply = Reply::ok(resource(&record, what)).including([item]);
    env.put(record);
    Ok(reply)
}

fn cancel(env: &mut Environment, request: &Request, what: Scheduled) -> Result {
    let mut record = env.record(request.id())?.clone();
    record.schedule_mut(what).take().ok_or_else(ApiError::not_found)?;
    env.put(record);
    written(env, 200, request.id())
}

fn state(env: &mut Environment, request: &Request) -> Result {
    let (record, view) = (env.record(request.id())?, View::nested(env));
    let model = env.schema.model(&record.model)?;
    let (current, live) =
        (record.current.content.load(), record.published().map(|it| it.content.load()));
    let locales = env.locales_of(model, &current);
    let live_locales = live.as_ref().map(|live| env.locales_of(model, live)).unwrap_or_default();
    let differs_in = |locale: Option<&Id>| {
        let fields =
            || model.fields.iter().filter(|field| field.attributes.localized == locale.is_some());
        let read = |content: &Content| {
            Vec::from_iter(fields().map(|f| view.value(f, content.get(&f.id, locale))))
        };
        live.as_ref().is_none_or(|live| read(live) != read(&current))
    };
    let (kept, added): (Vec<_>, Vec<_>) =
        locales.iter().partition(|locale| live_locales.contains(locale));
    let schedule =
        |what| to_one(names(what).0, record.schedule(what).map(|schedule| &*schedule.id));
    let state = json!({
        "id": record.id,
        "type": "item_current_vs_published_state",
        "attributes": {
            "current_version_locales": locales,
            "published_version_locales": live_locales,
            "changed_locales": Vec::from_iter(kept.into_iter().filter(|locale| differs_in(Some(locale)))),
            "added_locales": added,
            "removed_locales": Vec::from_iter(live_locales.iter().filter(|locale| !locales.contains(locale))),
            "non_localized_fields_changed": differs_in(None),
            "current_version_invalid_locales": Vec::from_iter(locales.iter().filter(|_| !record.current.is_valid)),
            "current_version_non_localized_fields_invalid": !record.current.is_valid,
        },
        "relationships": {
            "scheduled_publication": schedule(Publication),
            "scheduled_unpublishing": schedule(Unpublishing),
            "published_version": to_one("item_version", record.published.as_deref()),
        },
    });
    let schedules =
        [Publication, Unpublishing].into_iter().filter_map(|what| resource(record, what));
    let live_version = record.published().map(|live| View::new(env, false).version(record, live));
    Ok(Reply::ok(state).including(schedules.map(Json::from).chain(live_version)))
}
