//! Creating, reading, updating and destroying one record.

use serde_json::Value;

use super::{
    models,
    route::{Route, Scope},
};
use crate::mock::{
    rules::{Writer, saving, versions},
    state::{Environment, Key, Project, Record, View, Which},
    wire::{
        ApiError, Id, Reply, Request, Result,
        Shape::{self, Any, Filled, Object, OneOf},
        Timestamp, id,
        shape::{COUNT, MAYBE_TEXT, OPEN, TO_ONE},
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::project("PUT /items/*", update).scope(Scope::Content).body(CHANGE),
    Route::content("GET /items/*", show),
    Route::content("POST /items", create).body(NEW),
    Route::content("POST /items/validate", validate_new).scope(Scope::Staging).body(NEW),
    Route::content("POST /items/*/validate", validate_change).scope(Scope::Staging).body(CHANGE),
    Route::content("POST /items/*/duplicate", duplicate).job(),
    Route::content("DELETE /items/*", destroy).job(),
];

const NEW: Shape = Object(&[
    TYPE,
    ("id?", Filled),
    ("attributes", OPEN),
    ("relationships", Object(&[("item_type", TO_ONE), ("creator?", TO_ONE)])),
    META,
]);
const CHANGE: Shape = Object(&[
    TYPE,
    ("id", Filled),
    ("attributes?", OPEN),
    ("relationships?", Object(&[("item_type?", TO_ONE), ("creator?", TO_ONE)])),
    META,
]);
const TYPE: (&str, Shape) = ("type", OneOf(&["item"]));
/// The keys after `stage` are accepted and have no effect.
const META: (&str, Shape) = (
    "meta?",
    Object(&[
        ("current_version?", Filled),
        ("created_at?", Filled),
        ("first_published_at?", MAYBE_TEXT),
        ("stage?", MAYBE_TEXT),
        ("updated_at?", Any),
        ("published_at?", Any),
        ("publication_scheduled_at?", Any),
        ("unpublishing_scheduled_at?", Any),
        ("status?", Any),
        ("is_valid?", Any),
        ("is_current_version_valid?", Any),
        ("is_published_version_valid?", Any),
        ("has_children?", Any),
    ]),
);

/// The version that a read asks for, if it says.
pub(super) fn version_asked(request: &Request) -> Result<Option<Which>> {
    match request.query.get("version") {
        None => Ok(None),
        Some("current") => Ok(Some(Which::Current)),
        Some("published") => Ok(Some(Which::Published)),
        Some(_) => Err(ApiError::invalid_params("version must be current or published")),
    }
}

/// The record with this id, or the block dressed as one.
pub(super) fn record_or_block(env: &Environment, id: &str, which: Which) -> Option<Record> {
    env.records.get(id).cloned().or_else(|| {
        let owner = env.records.with(Key::Block(id.into())).next()?;
        owner.blocks_as_records(which).into_iter().find(|block| *block.id == *id)
    })
}

/// The answer to a write: the current version, with blocks as ids.
pub(super) fn written(env: &Environment, status: u16, id: &str) -> Result {
    let record = env.record(id)?;
    let model = models::resource(env, env.schema.model(&record.model)?);
    Ok(Reply::new(status, View::new(env, false).record(record, &record.current)).including([model]))
}

fn show(env: &mut Environment, request: &Request) -> Result {
    let which = version_asked(request)?.unwrap_or(Which::Current);
    let record = record_or_block(env, request.id(), which).ok_or_else(ApiError::not_found)?;
    let version = record.version(which).ok_or_else(ApiError::not_found)?;
    Ok(Reply::ok(View::new(env, request.query.flag("nested")).record(&record, version)))
}

fn new_record(env: &Environment, request: &Request) -> Result<Record> {
    let model = request.related("item_type").flatten().and_then(|id| env.schema.model(id).ok());
    let model = model.filter(|model| !model.attributes.modular_block).ok_or_else(|| {
        ApiError::invalid_value("item_type", "not the id of a model that has records")
    })?;
    let id = id::claim(request.body_id(), |id| env.records.is_taken(id))?;
    let content = Writer::new(env).create(&id, model, request.attributes())?;
    Ok(Record::new(id, &model.id, content, &request.now))
}

fn create(env: &mut Environment, request: &Request) -> Result {
    add(env, new_record(env, request)?, request)
}

fn validate_new(env: &mut Environment, request: &Request) -> Result {
    saving::validate(env, &new_record(env, request)?).map(|()| Reply::no_content())
}

fn validate_change(env: &mut Environment, request: &Request) -> Result {
    let mut record = env.record(request.id())?.clone();
    record.revise(Writer::new(env).update(&record, request.attributes())?, &request.now);
    saving::validate(env, &record).map(|()| Reply::no_content())
}

fn duplicate(env: &mut Environment, request: &Request) -> Result {
    let original = env.record(request.id())?;
    let content = Writer::new(env).duplicate(original)?;
    let copy = Record::new(id::random(), &original.model, content, &request.now);
    add(env, Record { parent: original.parent.clone(), ..copy }, request)
}

fn add(env: &mut Environment, mut record: Record, request: &Request) -> Result {
    let model = env.schema.model(&record.model)?;
    let others = env.records.of_model(&model.id, Which::Current).len();
    if model.attributes.singleton && others > 0 {
        return Err(ApiError::refused("DUPLICATE_SINGLETON"));
    }
    record.creator = request.token.clone();
    record.stage = env.schema.initial_stage(model);
    record.position = model.is_ordered().then_some(others as u64 + 1);
    apply_placement(env, &mut record, request.attributes())?;
    apply_meta(env, &mut record, &request.data()["meta"])?;
    let id = record.id.clone();
    saving::save(env, record, &request.now)?;
    written(env, 201, &id)
}

fn update(project: &mut Project, request: &Request) -> Result {
    let is_open = project.open_in_editor.contains(request.id());
    let env = project.environment(&request.environment)?;
    let (mut record, meta) = (env.record(request.id())?.clone(), &request.data()["meta"]);
    if request.body_id() != Some(request.id()) {
        return Err(ApiError::invalid_format(&["#/data/id: expected the id in the path".into()]));
    } else if is_open {
        return Err(ApiError::refused("ITEM_LOCKED"));
    } else if meta.get("current_version").is_some_and(|seen| *seen != *record.current.id) {
        return Err(ApiError::refused("STALE_ITEM_VERSION"));
    }
    let content = Writer::new(env).update(&record, request.attributes())?;
    let switches = env.switches();
    if !(switches.unchanged_update_makes_no_version && versions::is_current(env, &record, &content))
    {
        record.revise(content, &request.now);
        if switches.history_merges_saves {
            record.merge_saves_of(request.sender);
        }
    }
    if switches.update_drops_schedules {
        (record.publication, record.unpublishing) = (None, None);
    }
    if switches.update_resets_stage {
        record.stage = env.schema.initial_stage(env.schema.model(&record.model)?);
    }
    apply_placement(env, &mut record, request.attributes())?;
    apply_meta(env, &mut record, meta)?;
    saving::save(env, record, &request.now)?;
    written(env, 200, request.id())
}

/// `position` and `parent_id` belong to the record and not to a version, so they go live at once.
fn apply_placement(env: &Environment, record: &mut Record, attributes: &Value) -> Result<()> {
    if let Some(position) = attributes.get("position").filter(|position| !position.is_null()) {
        if !COUNT.faults(position).is_empty() {
            return Err(ApiError::invalid_field("position", "INVALID_FORMAT"));
        }
        record.position = position.as_u64();
    }
    let Some(parent) = attributes.get("parent_id") else { return Ok(()) };
    let find = |id: Option<&str>| env.records.get(id?).filter(|found| found.model == record.model);
    let line = std::iter::successors(find(parent.as_str()), |above| find(above.parent.as_deref()));
    let mut line = line.take(env.records.of_model(&record.model, Which::Current).len()).peekable();
    if !parent.is_null() && (line.peek().is_none() || line.any(|above| above.id == record.id)) {
        return Err(ApiError::invalid_value(
            "parent_id",
            "not a record of this model outside the record's own branch",
        ));
    }
    drop(line);
    record.parent = parent.as_str().map(Id::from);
    Ok(())
}

fn apply_meta(env: &Environment, record: &mut Record, meta: &Value) -> Result<()> {
    let time = |key: &str| {
        let parse = |text| {
            Timestamp::parse(text).ok_or_else(|| ApiError::invalid_field(key, "INVALID_FORMAT"))
        };
        meta[key].as_str().map(parse).transpose()
    };
    if let Some(created_at) = time("created_at")? {
        record.created_at = created_at;
    }
    if let Some(first_published_at) = time("first_published_at")? {
        record.first_published_at = Some(first_published_at);
    }
    if let Some(stage) = meta["stage"].as_str() {
        record.stage = Some(env.schema.stage(env.schema.model(&record.model)?, stage)?);
    }
    Ok(())
}

fn destroy(env: &mut Environment, request: &Request) -> Result {
    let last_seen = written(env, 200, request.id())?;
    saving::destroy(env, request.id())?;
    Ok(last_seen)
}
