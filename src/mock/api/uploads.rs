//! The media area. Like the real one it never notices that two files are the same.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::filter;
use super::route::{Route, Scope};
use crate::mock::state::{
    Environment, Key, Project, SIGNED_HEADER, STORAGE_PREFIX, Site, StoredFile, Upload, View,
};
use crate::mock::wire::Shape::{self, Filled, Object, OneOf};
use crate::mock::wire::shape::{MAYBE_TEXT, OPEN, TEXTS, TO_MANY};
use crate::mock::wire::{ApiError, Id, Reply, Request, Result, id, merge};

pub(super) const ROUTES: &[Route] = &[
    Route::content("GET /uploads", list),
    Route::content("GET /uploads/*", |env, request| {
        Ok(Reply::ok(env.upload(request.id())?.resource()))
    }),
    Route::content("GET /uploads/*/references", references),
    Route::project("POST /upload-requests", sign).scope(Scope::Staging).body(Object(&[
        ("type", OneOf(&["upload_request"])),
        ("attributes", Object(&[("filename", Filled)])),
        ("relationships?", OPEN),
    ])),
    Route::project("POST /uploads", create)
        .scope(Scope::Content)
        .body(UPLOAD)
        .needing(&["path"])
        .job(),
    Route::project("PUT /uploads/*", update).scope(Scope::Content).body(UPLOAD).job(),
    Route::content("DELETE /uploads/*", |env, request| destroy(env, request.id()).map(Reply::ok)),
    Route::content("POST /uploads/bulk/destroy", bulk_destroy)
        .body(Object(&[
            ("type", OneOf(&["upload_bulk_destroy_operation"])),
            ("relationships", Object(&[("uploads", TO_MANY)])),
        ]))
        .job(),
];

const UPLOAD: Shape = Object(&[
    ("type", OneOf(&["upload"])),
    ("id?", Filled),
    (
        "attributes",
        Object(&[
            ("path?", Filled),
            ("basename?", Filled),
            ("author?", MAYBE_TEXT),
            ("copyright?", MAYBE_TEXT),
            ("notes?", MAYBE_TEXT),
            ("tags?", TEXTS),
            ("default_field_metadata?", OPEN),
        ]),
    ),
    ("relationships?", OPEN),
]);

fn list(env: &mut Environment, request: &Request) -> Result {
    let query = &request.query;
    let (conditions, orders, page) =
        (filter::conditions(query)?, filter::orders(query)?, query.page(30, 500)?);
    for condition in &conditions {
        let takes_value =
            ["id", "md5", "path", "format", "size", "width", "height"].contains(&condition.name);
        let takes_pattern =
            ["filename", "basename", "author", "copyright", "notes"].contains(&condition.name);
        if !(if condition.is_pattern() { takes_pattern } else { takes_value }) {
            return Err(ApiError::invalid_params(format!(
                "uploads cannot be filtered so by {}",
                condition.name
            )));
        }
    }
    let property = |upload: &&Upload, name: &str| match name {
        "id" => json!(upload.id),
        _ => upload.attribute(name.trim_start_matches('_')).clone(),
    };
    let mut uploads: Vec<_> = match query.list("filter[ids]") {
        Some(ids) => std::collections::BTreeSet::from_iter(ids)
            .into_iter()
            .filter_map(|id| env.upload(id).ok())
            .collect(),
        None => env.uploads.values().map(AsRef::as_ref).collect(),
    };
    uploads.retain(|upload| conditions.iter().all(|c| c.holds_for(&property(upload, c.name))));
    let uploads = filter::sorted(uploads, &orders, property);
    Ok(Reply::page(page.of(&uploads).map(|upload| upload.resource()), uploads.len()))
}

fn references(env: &mut Environment, request: &Request) -> Result {
    let users = env.records.with(Key::Upload(env.upload(request.id())?.id.clone()));
    let view = View::new(env, request.query.flag("nested"));
    Ok(Reply::list(users.map(|record| view.record(record, &record.current))))
}

/// Gives a storage path for a file, with its name rewritten as the real API rewrites it.
fn sign(project: &mut Project, request: &Request) -> Result {
    const MAX_NAME: usize = 200;
    let asked = request.attributes()["filename"].as_str().unwrap_or_default();
    let plain = |c: char| {
        if c.is_ascii_alphanumeric() || "._".contains(c) { c.to_ascii_lowercase() } else { '-' }
    };
    let name: String =
        asked.chars().skip(asked.chars().count().saturating_sub(MAX_NAME)).map(plain).collect();
    let mut second = request.now.millis() / 1000;
    let (path, signature) = loop {
        let path = format!("/{}/{second}-{name}", project.settings.site_id);
        match project.storage.sign(&path) {
            Some(signature) => break (path, signature),
            None => second += 1,
        }
    };
    let url = format!("{}{STORAGE_PREFIX}{path}?signature={signature}", project.settings.base_url);
    let attributes = json!({ "url": url, "request_headers": { SIGNED_HEADER.0: SIGNED_HEADER.1 } });
    Ok(Reply::created(json!({ "id": path, "type": "upload_request", "attributes": attributes })))
}

fn create(project: &mut Project, request: &Request) -> Result {
    let env = project.environment(&request.environment)?;
    let id = id::claim(request.body_id(), |id| env.upload(id).is_ok())?;
    let blank = json!({
        "author": null, "copyright": null, "notes": null, "tags": [], "smart_tags": [],
        "colors": [], "exif_info": {}, "blurhash": null, "thumbhash": null, "duration": null,
        "frame_rate": null, "mux_playback_id": null, "mux_mp4_highest_res": null,
        "default_field_metadata": blank_metadata(&env.site), "created_at": request.now.zulu(),
    });
    store(project, id, &blank, request).map(Reply::created)
}

fn update(project: &mut Project, request: &Request) -> Result {
    let old = project.environment(&request.environment)?.upload(request.id())?.clone();
    store(project, old.id, &old.attributes.into(), request).map(Reply::ok)
}

/// Stores an upload that has `old` attributes with the request's in their place.
fn store(project: &mut Project, id: Id, old: &Value, request: &Request) -> Result<Value> {
    let sent = request.attributes();
    let mut attributes = merge(old, sent)?;
    if let Some(path) = sent["path"].as_str().filter(|path| old["path"] != *path) {
        let file = project.storage.get(path).filter(|file| file.size > 0);
        let file =
            file.ok_or_else(|| ApiError::invalid_value("path", "no file was stored there"))?;
        attributes = merge(&attributes, &describe(&project.settings.base_url, path, file))?;
    }
    attributes["default_field_metadata"] =
        merged_metadata(&old["default_field_metadata"], &sent["default_field_metadata"])?;
    attributes["updated_at"] = json!(request.now.zulu());
    let upload = Upload { id, attributes: serde_json::from_value(attributes)? };
    let resource = upload.resource();
    project.environment(&request.environment)?.put_upload(upload);
    Ok(resource)
}

/// The attributes that follow from the file itself.
fn describe(base_url: &str, path: &str, file: &StoredFile) -> Value {
    let stored_name = path.rsplit('/').next().unwrap_or(path);
    let filename = stored_name.split_once('-').map_or(stored_name, |(_time, name)| name);
    let media_type = mime_guess::from_path(filename).first_or_octet_stream();
    json!({
        "path": path,
        "url": format!("{base_url}{path}"),
        "filename": filename,
        "basename": Path::new(filename).file_stem().and_then(|stem| stem.to_str()),
        "format": Path::new(filename).extension().and_then(|extension| extension.to_str()),
        "mime_type": media_type.as_ref(),
        "is_image": media_type.type_() == "image",
        "md5": file.md5,
        "size": file.size,
        "width": file.dimensions.map(|(width, _)| width),
        "height": file.dimensions.map(|(_, height)| height),
    })
}

/// Default metadata with nothing set, in whichever of its two shapes the site uses.
fn blank_metadata(site: &Site) -> Value {
    let by_locale = |value: Value| -> Value {
        site.locales().iter().map(|l| (l.to_string(), value.clone())).collect()
    };
    if site.opted_into("non_localized_focal_points") {
        let (unset, custom_data) = (by_locale(Value::Null), by_locale(json!({})));
        json!({ "alt": unset, "title": unset, "custom_data": custom_data, "focal_point": null, "poster_time": null })
    } else {
        by_locale(json!({ "alt": null, "title": null, "custom_data": {}, "focal_point": null }))
    }
}

/// Refuses metadata in the shape that the upload does not have.
fn merged_metadata(old: &Value, sent: &Value) -> Result<Value> {
    let mut merged = old.clone();
    for (key, part) in sent.as_object().into_iter().flat_map(Map::iter) {
        let slot = merged.get_mut(key).ok_or_else(|| {
            ApiError::invalid_field("default_field_metadata", "INVALID_FORMAT")
                .because(format!("{key:?} is not a permitted key"))
        })?;
        *slot =
            if slot.is_object() && part.is_object() { merge(slot, part)? } else { part.clone() };
    }
    Ok(merged)
}

fn destroy(env: &mut Environment, id: &str) -> Result<Value> {
    let last_seen = env.upload(id)?.resource();
    if env.records.with(Key::Upload(id.into())).next().is_some() {
        return Err(ApiError::refused("UPLOAD_IS_CURRENTLY_IN_USE"));
    }
    std::sync::Arc::make_mut(&mut env.uploads).remove(id);
    Ok(last_seen)
}

fn bulk_destroy(env: &mut Environment, request: &Request) -> Result {
    Ok(Reply::tally(request.batch("uploads").map(|id| destroy(env, id).is_ok())))
}
