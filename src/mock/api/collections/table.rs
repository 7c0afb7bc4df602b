//! Every plain collection that the mock serves.

use serde_json::json;

use super::{
    description::{
        Arity::{self, Many, One, Optional},
        Collection, Link,
    },
    roles,
};
use crate::mock::{
    api::route::Scope,
    state::{Entry, INHERITS, PARENT, ROLE, TOKEN, UPLOAD_COLLECTION, WORKFLOW},
    wire::{
        ApiError, Request, Result,
        Shape::{self, Bool, Filled, List, Map, Nullable, Number, Object, OneOf, Text},
        shape::{COUNT, MAYBE_TEXT, OPEN, TEXTS},
    },
};

pub(in crate::mock) const TABLE: &[Collection] = &[
    PLUGINS,
    MENU_ITEMS,
    SCHEMA_MENU_ITEMS,
    Collection {
        path: "item-type-filters",
        kind: "item_type_filter",
        ability: "can_manage_shared_filters",
        attributes: &[
            ("name", Filled),
            ("filter?", OPEN),
            ("columns?", Nullable(&List(&Object(&[("name", Filled), ("width", Number)])))),
            ("order_by?", MAYBE_TEXT),
            ("shared?", Bool),
        ],
        defaults: || json!({ "filter": {}, "columns": null, "order_by": null, "shared": false }),
        links: &[goes_with(MODEL, MODEL, One)],
        ..Collection::PLAIN
    },
    Collection {
        path: "upload-filters",
        kind: "upload_filter",
        ability: "can_manage_shared_filters",
        attributes: &[("name", Filled), ("filter", OPEN), ("shared", Bool)],
        update_needs: &["name", "filter"],
        ..Collection::PLAIN
    },
    Collection {
        path: "upload-collections",
        kind: UPLOAD_COLLECTION,
        scope: Scope::Content,
        ability: "can_manage_upload_collections",
        is_private: true,
        attributes: &[("label", Filled), POSITION],
        links: &[goes_with(PARENT, UPLOAD_COLLECTION, Optional)],
        ..Collection::PLAIN
    },
    Collection {
        path: "workflows",
        kind: WORKFLOW,
        ability: "can_manage_workflows",
        attributes: &[("name", Filled), ("api_key", Filled), ("stages", List(&STAGE))],
        unique: &["api_key"],
        settle: |workflow, _, _| {
            refuse_if(workflow.attributes["stages"][0].is_null(), "stages", "there must be one")
        },
        check_unused: |workflow, schema| {
            let mut used = schema.models.iter().filter_map(|model| model.workflow.as_ref());
            refuse_if(used.any(|id| *id == workflow.id), "id", "a model has this workflow")
        },
        ..Collection::PLAIN
    },
    ROLES,
    TOKENS,
    Collection {
        path: "webhooks",
        kind: "webhook",
        ability: "can_manage_webhooks",
        is_private: true,
        attributes: &[
            ("name", Filled),
            ("url", Filled),
            ("headers", Map(&Text)),
            ("events", List(&OPEN)),
            ("custom_payload", MAYBE_TEXT),
            ("http_basic_user", MAYBE_TEXT),
            ("http_basic_password", MAYBE_TEXT),
            ("enabled?", Bool),
            ("payload_api_version?", Text),
            ("nested_items_in_payload?", Bool),
            ("auto_retry?", Bool),
        ],
        defaults: || {
            json!({
                "enabled": true, "payload_api_version": "3",
                "nested_items_in_payload": false, "auto_retry": false,
            })
        },
        public: Some(&["name", "events", "payload_api_version"]),
        ..PROJECT_WIDE
    },
    BUILD_TRIGGERS,
    Collection {
        path: "search-indexes",
        kind: "search_index",
        ability: "can_manage_search_indexes",
        is_copied: false,
        attributes: &[
            ("name", Filled),
            ("enabled", Bool),
            ("frontend_url", MAYBE_TEXT),
            ("user_agent_suffix?", MAYBE_TEXT),
        ],
        defaults: || json!({ "user_agent_suffix": null }),
        links: &[outlives("build_triggers", BUILD_TRIGGERS.kind, Many)],
        ..PROJECT_WIDE
    },
];

pub(super) const PLUGINS: Collection = Collection {
    path: "plugins",
    kind: "plugin",
    attributes: &[
        ("package_name?", MAYBE_TEXT),
        ("package_version?", MAYBE_TEXT),
        ("name?", Filled),
        ("description?", MAYBE_TEXT),
        ("url?", Filled),
        ("permissions?", List(&OneOf(&["currentUserAccessToken"]))),
        ("parameters?", OPEN),
        ("plugin_type?", Nullable(&OneOf(&["field_editor", "sidebar", "field_addon"]))),
        ("field_types?", Nullable(&TEXTS)),
        ("parameter_definitions?", Nullable(&OPEN)),
    ],
    create_only: &["package_name", "plugin_type", "field_types", "parameter_definitions"],
    update_only: &["parameters"],
    defaults: || {
        json!({
            "package_name": null, "package_version": null, "description": null, "permissions": [],
            "parameters": {}, "plugin_type": null, "field_types": null,
            "parameter_definitions": null,
        })
    },
    unique: &["package_name"],
    public: Some(&[
        "name",
        "description",
        "package_name",
        "package_version",
        "permissions",
        "plugin_type",
        "field_types",
        "parameter_definitions",
    ]),
    settle: name_plugin,
    meta: Some(
        |plugin, _| json!({ "version": if plugin.attributes["plugin_type"].is_null() { "2" } else { "1" } }),
    ),
    ..Collection::PLAIN
};

pub(super) const MENU_ITEMS: Collection = Collection {
    path: "menu-items",
    kind: "menu_item",
    ability: "can_manage_menu",
    attributes: &[
        ("label", Filled),
        ("external_url?", MAYBE_TEXT),
        ("open_in_new_tab?", Bool),
        POSITION,
    ],
    defaults: || json!({ "external_url": null, "open_in_new_tab": false }),
    links: &[
        goes_with(MODEL, MODEL, Optional),
        outlives("item_type_filter", "item_type_filter", Optional),
        goes_with(PARENT, "menu_item", Optional),
    ],
    ..Collection::PLAIN
};

pub(super) const SCHEMA_MENU_ITEMS: Collection = Collection {
    path: "schema-menu-items",
    kind: "schema_menu_item",
    attributes: &[("label", MAYBE_TEXT), ("kind", OneOf(&[MODEL, "modular_block"])), POSITION],
    links: &[goes_with(MODEL, MODEL, Optional), outlives(PARENT, "schema_menu_item", Optional)],
    settle: |item, old, _| {
        let had = old.map(|old| old.linked(MODEL)).unwrap_or_default();
        refuse_if(item.linked(MODEL) != had, MODEL, "a model's item is created with the model")
    },
    check_unused: |item, _| {
        refuse_if(!item.linked(MODEL).is_empty(), MODEL, "a model's item goes with the model")
    },
    ..Collection::PLAIN
};

pub(super) const ROLES: Collection = Collection {
    path: "roles",
    kind: ROLE,
    ability: "can_manage_users",
    attributes: roles::ATTRIBUTES,
    defaults: || roles::attributes(false),
    links: &[outlives(INHERITS, ROLE, Many)],
    settle: roles::settle,
    meta: Some(|role, held| json!({ "final_permissions": held.final_permissions(role) })),
    ..PROJECT_WIDE
};

pub(super) const TOKENS: Collection = Collection {
    path: "access_tokens",
    kind: TOKEN,
    ability: "can_manage_access_tokens",
    is_private: true,
    attributes: &[
        ("name", Filled),
        ("can_access_cda", Bool),
        ("can_access_cda_preview", Bool),
        ("can_access_cma", Bool),
    ],
    update_needs: &["name", "can_access_cda", "can_access_cda_preview", "can_access_cma"],
    defaults: roles::token_defaults,
    links: &[outlives(ROLE, ROLE, Optional)],
    public: Some(&["name", "hardcoded_type", "last_cma_access", "last_cda_access"]),
    ..PROJECT_WIDE
};

pub(super) const BUILD_TRIGGERS: Collection = Collection {
    path: "build-triggers",
    kind: "build_trigger",
    ability: "can_manage_build_triggers",
    attributes: &[
        ("name", Filled),
        ("adapter", Filled),
        ("adapter_settings", OPEN),
        ("frontend_url", MAYBE_TEXT),
        ("autotrigger_on_scheduled_publications", Bool),
        ("indexing_enabled?", Bool),
        ("enabled?", Bool),
        ("webhook_token?", Text),
    ],
    create_only: &["webhook_token"],
    defaults: || {
        json!({
            "enabled": true, "indexing_enabled": false, "build_status": "unstarted",
            "indexing_status": "unstarted", "last_build_completed_at": null,
            "webhook_token": roles::secret(), "webhook_url": "https://webhooks.invalid/",
        })
    },
    public: Some(&[
        "name",
        "adapter",
        "frontend_url",
        "build_status",
        "indexing_status",
        "last_build_completed_at",
    ]),
    ..PROJECT_WIDE
};

/// The one thing that a link can name which is in no plain collection.
pub(super) const MODEL: &str = "item_type";

const PROJECT_WIDE: Collection =
    Collection { scope: Scope::Project, takes_ids: false, ..Collection::PLAIN };
const POSITION: (&str, Shape) = ("position?", COUNT);
const STAGE: Shape =
    Object(&[("id", Filled), ("name", Filled), ("description?", MAYBE_TEXT), ("initial?", Bool)]);

/// The collection that a request's path begins with.
pub(in crate::mock::api) fn at(request: &Request) -> Option<&'static Collection> {
    let path = request.path.first()?;
    TABLE.iter().find(|collection| collection.path == path)
}

const fn goes_with(name: &'static str, to: &'static str, arity: Arity) -> Link {
    Link { name, to, arity, cascades: true }
}

const fn outlives(name: &'static str, to: &'static str, arity: Arity) -> Link {
    Link { name, to, arity, cascades: false }
}

fn refuse_if(is_wrong: bool, field: &str, why: &str) -> Result<()> {
    if is_wrong { Err(ApiError::invalid_value(field, why)) } else { Ok(()) }
}

/// The real API reads a package's title and address from npm. The mock asks nobody.
fn name_plugin(plugin: &mut Entry, _: Option<&Entry>, _: &Request) -> Result<()> {
    let package = plugin.attributes["package_name"].as_str().map(str::to_owned);
    let url = package.as_ref().map(|name| format!("https://plugins.invalid/{name}"));
    for (key, stand_in) in [("name", package), ("url", url)] {
        if plugin.attributes[key].is_null() {
            let missing = || ApiError::invalid_field(key, "VALIDATION_REQUIRED");
            plugin.attributes[key] = stand_in.ok_or_else(missing)?.into();
        }
    }
    Ok(())
}
