//! The media area. Like the real one it never notices that two files are the same.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::{
    filter::{self, Test},
    route::{Route, Scope},
};
use crate::mock::{
    state::{
        Environment, Key, Project, SIGNED_HEADER, STORAGE_PREFIX, StoredFile, UPLOAD_COLLECTION,
        Upload,
    },
    wire::{
        ApiError, Id, Reply, Request, Result,
        Shape::{self, Filled, Object, OneOf},
        id, merge,
        shape::{MAYBE_TEXT, OPEN, TEXTS, TO_MANY, TO_ONE_OR_NONE},
        strings,
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::content("GET /uploads", list),
    Route::content("GET /uploads/*", |env, request| {
        Ok(Reply::ok(env.upload(request.id())?.resource()))
    }),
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
    Route::content("POST /uploads/bulk/tag", bulk_tag)
        .body(Object(&[
            ("type", OneOf(&["upload_bulk_tag_operation"])),
            ("attributes", Object(&[("tags", TEXTS)])),
            ("relationships", Object(&[("uploads", TO_MANY)])),
        ]))
        .job(),
    Route::content("POST /uploads/bulk/set-upload-collection", bulk_file)
        .body(Object(&[
            ("type", OneOf(&["upload_bulk_set_upload_collection_operation"])),
            ("relationships", Object(&[("uploads", TO_MANY), (UPLOAD_COLLECTION, TO_ONE_OR_NONE)])),
        ]))
        .job(),
    Route::project("GET /uploads/*/tracks", tracks).scope(Scope::Content),
    Route::project("POST /uploads/*/tracks", tracks).scope(Scope::Content),
];

/// What uploads can be filtered by: with a pattern, and with any other test.
const TEXT_PROPERTIES: &str = "filename basename author copyright notes mime_type alt title";
const VALUE_PROPERTIES: &str = "id md5 path format size width height mime_type type in_use tags \
    smart_tags created_at updated_at";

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
        let is_among = |names: &str| names.split(' ').any(|it| it == plain(condition.name));
        let takes_test = match condition.test {
            Test::Matches(..) => is_among(TEXT_PROPERTIES),
            Test::Exists(_) => is_among(TEXT_PROPERTIES) || is_among(VALUE_PROPERTIES),
            _ => is_among(VALUE_PROPERTIES),
        };
        if !takes_test {
            return Err(ApiError::invalid_params(format!(
                "uploads cannot be filtered so by {}",
                condition.name
            )));
        }
    }
    let locale = query.get("locale").map(Id::from).or(env.site.locales().into_iter().next());
    let locale = locale.unwrap_or_default();
    let property = |upload: &&Upload, name: &str| match plain(name) {
        "id" => json!(upload.id),
        "type" => upload.kind().into(),
        "in_use" => is_in_use(env, &upload.id).into(),
        key @ ("alt" | "title") => {
            let defaults = upload.attribute("default_field_metadata");
            defaults[&*locale].get(key).unwrap_or(&defaults[key][&*locale]).clone()
        }
        name => upload.attribute(name),
    };
    let mut uploads: Vec<_> = match query.list("filter[ids]") {
        Some(ids) => std::collections::BTreeSet::from_iter(ids)
            .into_iter()
            .filter_map(|id| env.upload(id).ok())
            .collect(),
        None => env.uploads.values().map(AsRef::as_ref).collect(),
    };
    uploads.retain(|upload| conditions.iter().all(|c| c.holds_for(&property(upload, c.name))));
    if let Some(words) = query.get("filter[query]") {
        let searched = ["filename", "alt", "title", "notes", "tags"];
        uploads.retain(|upload| {
            filter::mentions(&searched.iter().map(|name| property(upload, name)).collect(), words)
        });
    }
    let uploads = filter::sorted(uploads, &orders, property);
    Ok(Reply::page(page.of(&uploads).map(|upload| upload.resource()), uploads.len()))
}

/// A property's name without the underscore that a listing puts before some.
fn plain(name: &str) -> &str {
    name.trim_start_matches('_')
}

fn is_in_use(env: &Environment, id: &str) -> bool {
    env.records.with(Key::Upload(id.into())).next().is_some()
}

/// Only a video has tracks, and they live at a video host that the mock has no stand-in for.
fn tracks(project: &mut Project, request: &Request) -> Result {
    match project.environment(&request.environment)?.upload(request.id())?.kind().as_str() {
        "video" => Err(project.decline(request)),
        _ => Err(ApiError::refused("NOT_A_VIDEO")),
    }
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
        "default_field_metadata": env.site.upload_metadata(&Value::Null), "created_at": request.now.zulu(),
    });
    store(project, id, &blank, request).map(Reply::created)
}

fn update(project: &mut Project, request: &Request) -> Result {
    let old = project.environment(&request.environment)?.upload(request.id())?.clone();
    store(project, old.id.clone(), &old.attributes().into(), request).map(Reply::ok)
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
    let env = project.environment(&request.environment)?;
    let collection = collection_for(env, request, env.upload(&id).ok())?;
    let upload = Upload::new(id, collection, serde_json::from_value(attributes)?);
    let resource = upload.resource();
    env.put_upload(upload);
    Ok(resource)
}

/// The collection that a request names, or else the one that the upload was in.
fn collection_for(
    env: &Environment,
    request: &Request,
    old: Option<&Upload>,
) -> Result<Option<Id>> {
    let had = old.and_then(|upload| upload.collection.as_deref());
    let wanted = request.related(UPLOAD_COLLECTION).unwrap_or(had);
    let is_unknown = |id| env.schema.collections.get(UPLOAD_COLLECTION, id).is_err();
    if wanted != had && wanted.is_some_and(is_unknown) {
        return Err(ApiError::invalid_value(UPLOAD_COLLECTION, "no such collection"));
    }
    Ok(wanted.map(Id::from))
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
    if is_in_use(env, id) {
        return Err(ApiError::refused("UPLOAD_IS_CURRENTLY_IN_USE"));
    }
    std::sync::Arc::make_mut(&mut env.uploads).remove(id);
    Ok(last_seen)
}

fn bulk_destroy(env: &mut Environment, request: &Request) -> Result {
    Ok(Reply::tally(request.batch("uploads").map(|id| destroy(env, id).is_ok())))
}

/// Changes each upload that a bulk operation names. One that is missing is only counted.
fn bulk_edit(env: &mut Environment, request: &Request, edit: impl Fn(&mut Upload)) -> Result {
    Ok(Reply::tally(request.batch("uploads").map(|id| {
        let Ok(mut upload) = env.upload(id).cloned() else { return false };
        edit(&mut upload);
        env.put_upload(upload);
        true
    })))
}

/// Adds to the tags that each upload has.
fn bulk_tag(env: &mut Environment, request: &Request) -> Result {
    bulk_edit(env, request, |upload| {
        let held = upload.attribute("tags");
        let mut tags = Vec::from_iter(strings(&held));
        for tag in strings(&request.attributes()["tags"]) {
            if !tags.contains(&tag) {
                tags.push(tag);
            }
        }
        upload.set_attribute("tags", json!(tags));
    })
}

fn bulk_file(env: &mut Environment, request: &Request) -> Result {
    let collection = collection_for(env, request, None)?;
    bulk_edit(env, request, |upload| upload.collection.clone_from(&collection))
}
