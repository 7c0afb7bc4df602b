//! An environment's settings, and its whole schema in one call.

use serde_json::{Value, json};

use super::{
    models,
    route::{Route, Scope},
};
use crate::mock::{
    rules::reshape,
    state::{Environment, Field, Fieldset, Project, Site},
    wire::{
        ApiError, Reply, Request, Result,
        Shape::{self, Bool, Filled, List, Map, Nullable, Object, OneOf},
        merge,
        shape::{MAYBE_TEXT, OPEN},
        to_many,
    },
};

pub(super) const ROUTES: &[Route] = &[
    Route::content("GET /site", show),
    Route::content("PUT /site", update).body(SITE).job(),
    Route::content("PUT /site/assets-cdn-default-settings", update).body(Object(&[
        ("type", Filled),
        ("attributes", Object(&[("assets_cdn_default_settings", OPEN)])),
    ])),
    Route::project("PUT /site/*", activate).scope(Scope::Content),
];

const SITE: Shape = Object(&[
    ("type", OneOf(&["site"])),
    ("id?", Filled),
    (
        "attributes",
        Object(&[
            ("name?", Filled),
            ("locales?", List(&Filled)),
            ("timezone?", Filled),
            ("theme?", OPEN),
            ("favicon?", MAYBE_TEXT),
            ("global_seo?", Nullable(&OPEN)),
            ("no_index?", Bool),
            ("require_2fa?", Bool),
            ("ip_tracking_enabled?", Bool),
            ("force_use_of_sandbox_environments?", Bool),
        ]),
    ),
    ("meta?", Map(&Bool)),
]);

fn resource(env: &Environment) -> Value {
    let mut attributes = env.site.attributes.clone();
    attributes["last_data_change_at"] = json!(env.last_data_change_at.zulu());
    let models = env.schema.models.iter().map(|model| &*model.id);
    json!({
        "id": env.settings.site_id,
        "type": "site",
        "attributes": attributes,
        "relationships": { "item_types": to_many("item_type", models) },
        "meta": env.site.meta,
    })
}

fn show(env: &mut Environment, request: &Request) -> Result {
    let site = Reply::ok(resource(env));
    let Some(include) = request.query.list("include") else { return Ok(site) };
    let mut included = Vec::new();
    if include.iter().any(|path| path.starts_with("item_types")) {
        included.extend(env.schema.models.iter().map(|model| models::resource(env, model)));
    }
    if include.contains(&"item_types.fields") {
        included.extend(env.schema.fields().map(Field::resource));
    }
    if include.contains(&"item_types.fieldsets") {
        included.extend(env.schema.fieldsets().map(Fieldset::resource));
    }
    Ok(site.including(included))
}

fn update(env: &mut Environment, request: &Request) -> Result {
    let site = Site {
        attributes: merge(&env.site.attributes, request.attributes())?,
        meta: merge(&env.site.meta, &request.data()["meta"])?,
    };
    let locales = site.locales();
    if locales.is_empty() || std::collections::BTreeSet::from_iter(&locales).len() < locales.len() {
        return Err(ApiError::invalid_value(
            "locales",
            "there must be at least one, and none twice",
        ));
    }
    reshape::change_site(env, site);
    Ok(Reply::ok(resource(env)))
}

/// `activate-improved-items-listing` turns on `improved_items_listing`, and so on.
fn activate(project: &mut Project, request: &Request) -> Result {
    let feature = match request.id().strip_prefix("activate-").unwrap_or_default() {
        "draft-mode-as-default" => "draft_mode_default".to_owned(),
        name => name.replace('-', "_"),
    };
    let env = project.environment(&request.environment)?;
    let mut site = env.site.clone();
    let Some(Value::Bool(is_on)) = site.meta.get_mut(&feature) else {
        return Err(project.decline(request));
    };
    *is_on = true;
    reshape::change_site(env, site);
    Ok(Reply::ok(resource(env)))
}
