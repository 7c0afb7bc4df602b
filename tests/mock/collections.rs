//! Plugins, menus, filters, tags and what belongs to the whole project.

use serde_json::{Value, json};

use crate::api::{Api, FREE_ID, each, text, to_one, with_id};

const OTHER_ID: &str = "BAAAAAAAQACAAAAAAAAAAA";

fn resource(kind: &str, attributes: Value) -> Value {
    json!({ "type": kind, "attributes": attributes })
}

fn linked(mut resource: Value, name: &str, kind: &str, id: &str) -> Value {
    resource["relationships"][name] = to_one(kind, id);
    resource
}

impl Api {
    async fn listed(&self, path: &str, attribute: &str) -> Value {
        each(&self.get(path).await, &format!("/attributes/{attribute}"))
    }

    async fn menu_item(&self, label: &str, parent: Option<&str>) -> String {
        let item = resource("menu_item", json!({ "label": label }));
        let item = parent.into_iter().fold(item, |it, id| linked(it, "parent", "menu_item", id));
        self.send("POST /menu-items", item).await.id()
    }

    /// The menu as `label` and position, in the order of the labels.
    async fn menu(&self) -> String {
        let items = self.get("/menu-items").await;
        let items = items.as_array().unwrap().iter().map(|item| &item["attributes"]);
        let mut items =
            Vec::from_iter(items.map(|it| format!("{}{}", text(&it["label"]), it["position"])));
        items.sort();
        items.join(" ")
    }
}

#[tokio::test]
async fn every_collection_has_five_verbs_and_only_an_environments_own_are_forked() {
    let stages = json!([{ "id": "review", "name": "Review" }]);
    let token = json!({ "name": "A", "can_access_cda": true, "can_access_cda_preview": true, "can_access_cma": true });
    let webhook = json!({
        "name": "A", "url": "http://127.0.0.1:1/", "headers": {}, "events": [],
        "custom_payload": null, "http_basic_user": null, "http_basic_password": null,
    });
    let trigger = json!({
        "name": "A", "adapter": "custom", "adapter_settings": {}, "frontend_url": null,
        "autotrigger_on_scheduled_publications": false,
    });
    let rows = [
        ("plugins", "plugin", json!({ "name": "A", "url": "http://127.0.0.1:1/" }), true),
        ("menu-items", "menu_item", json!({ "label": "A" }), true),
        (
            "schema-menu-items",
            "schema_menu_item",
            json!({ "label": "A", "kind": "item_type" }),
            true,
        ),
        ("item-type-filters", "item_type_filter", json!({ "name": "A" }), true),
        (
            "upload-filters",
            "upload_filter",
            json!({ "name": "A", "filter": {}, "shared": true }),
            true,
        ),
        ("upload-collections", "upload_collection", json!({ "label": "A" }), true),
        (
            "workflows",
            "workflow",
            json!({ "name": "A", "api_key": "flow", "stages": stages }),
            true,
        ),
        ("roles", "role", json!({ "name": "A" }), false),
        ("access_tokens", "access_token", token, false),
        ("webhooks", "webhook", webhook, false),
        ("build-triggers", "build_trigger", trigger, false),
    ];
    for mut api in [Api::start().await, Api::flipped().await] {
        let model = api.model("post", json!({})).await;
        for (path, kind, attributes, is_forked) in &rows {
            let key = if attributes["name"].is_null() { "label" } else { "name" };
            let (create, mut data) = (format!("POST /{path}"), resource(kind, attributes.clone()));
            if *kind == "item_type_filter" {
                data = linked(data, "item_type", "item_type", &model);
            }
            api.environment = None;
            let mut odd = data.clone();
            odd["attributes"]["colour"] = "red".into();
            assert_eq!(api.send(&create, odd).await.verdict(), "INVALID_FORMAT", "{path}");
            let chosen = api.send(&create, with_id(data.clone(), FREE_ID)).await.verdict();
            assert_eq!(chosen, if *is_forked { "ok" } else { "INVALID_FORMAT" }, "{path}");
            let id = if *is_forked {
                FREE_ID.into()
            } else {
                api.send(&create, data.clone()).await.id()
            };
            let one = format!("/{path}/{id}");
            api.fork("sandbox", "").await.data();

            api.environment = Some("sandbox");
            data["attributes"][key] = "B".into();
            api.send(&format!("PUT {one}"), with_id(data, &id)).await.data();
            let names = api.listed(&format!("/{path}"), key).await;
            assert!(names.as_array().unwrap().contains(&json!("B")), "{path}");
            api.call(&format!("DELETE {one}")).await.data();
            assert_eq!(api.call(&format!("GET {one}")).await.verdict(), "NOT_FOUND");

            api.environment = None;
            let in_primary = api.call(&format!("GET {one}")).await.body;
            assert_eq!(
                in_primary["data"]["attributes"][key],
                json!(is_forked.then_some("A")),
                "{path}"
            );
            api.call("DELETE /environments/sandbox").await.data();
        }
    }
}

#[tokio::test]
async fn menu_items_come_and_go_with_their_model() {
    let api = Api::start().await;
    let create = async |key: &str, query: &str| {
        let model = resource("item_type", json!({ "name": key, "api_key": key }));
        api.send(&format!("POST /item-types?{query}"), model).await
    };
    let post = create("post", &format!("menu_item_id={FREE_ID}&schema_menu_item_id={OTHER_ID}"))
        .await
        .id();
    assert_eq!(
        create("twin", &format!("menu_item_id={FREE_ID}")).await.verdict(),
        "id VALIDATION_UNIQUENESS"
    );
    create("hidden", "skip_menu_item_creation=true").await.data();
    create("page", "").await.data();
    api.model("quote", json!({ "modular_block": true })).await;
    let filter = resource("item_type_filter", json!({ "name": "Drafts" }));
    api.send("POST /item-type-filters", linked(filter, "item_type", "item_type", &post))
        .await
        .data();

    assert_eq!(api.menu().await, "page2 post1");
    assert_eq!(api.listed("/schema-menu-items", "position").await, json!([1, 1, 2, 3]));
    for item in [format!("/menu-items/{FREE_ID}"), format!("/schema-menu-items/{OTHER_ID}")] {
        assert_eq!(api.get(&item).await["relationships"]["item_type"]["data"]["id"], post);
    }
    let alone = api.call(&format!("DELETE /schema-menu-items/{OTHER_ID}")).await;
    assert_eq!(alone.verdict(), "item_type VALIDATION_INVALID");

    api.call("DELETE /item-types/post").await.data();
    api.call("DELETE /item-types/page?skip_menu_items_deletion=true").await.data();
    assert_eq!(api.menu().await, "page1");
    assert_eq!(api.get("/menu-items").await[0]["relationships"]["item_type"]["data"], Value::Null);
    assert_eq!(api.listed("/schema-menu-items", "position").await, json!([1, 1]));
    assert_eq!(api.get("/item-type-filters").await, json!([]));
}

#[tokio::test]
async fn positions_are_per_parent_and_shift_siblings() {
    let api = Api::start().await;
    let (a, b) = (api.menu_item("a", None).await, api.menu_item("b", None).await);
    let (c, d) = (api.menu_item("c", None).await, api.menu_item("d", Some(&a)).await);
    let update = async |id: &str, data| {
        api.send(&format!("PUT /menu-items/{id}"), with_id(data, id)).await.verdict()
    };
    let under = |parent: &str, attributes| {
        linked(resource("menu_item", attributes), "parent", "menu_item", parent)
    };
    assert_eq!(api.menu().await, "a1 b2 c3 d1");

    update(&c, resource("menu_item", json!({ "position": 1 }))).await;
    assert_eq!(api.menu().await, "a2 b3 c1 d1");
    update(&c, under(&a, json!({}))).await;
    assert_eq!(api.menu().await, "a1 b2 c2 d1");
    let children = api.get(&format!("/menu-items/{a}")).await["relationships"]["children"].take();
    assert_eq!(each(&children["data"], "/id"), json!([d, c]));
    assert_eq!(update(&a, under(&d, json!({}))).await, "parent VALIDATION_INVALID");
    assert_eq!(update(&a, under(FREE_ID, json!({}))).await, "parent VALIDATION_INVALID");

    let place =
        |id: &str, parent: &str, at: u8| with_id(under(parent, json!({ "position": at })), id);
    let reorder = async |places| api.send("POST /menu-items/reorder", places).await.verdict();
    assert_eq!(
        reorder(json!([place(&b, &c, 7), place(&a, &b, 1)])).await,
        "parent VALIDATION_INVALID"
    );
    assert_eq!(reorder(json!([place(&c, &a, 1), place(&d, &a, 2)])).await, "ok");
    assert_eq!(api.menu().await, "a1 b2 c1 d2");
    api.call(&format!("DELETE /menu-items/{a}")).await.data();
    assert_eq!(api.menu().await, "b1");
}

#[tokio::test]
async fn plugin_is_installed_once_gets_parameters_later_and_knows_its_fields() {
    let api = Api::start().await;
    let install =
        async |attributes| api.send("POST /plugins", resource("plugin", attributes)).await;
    let package = json!({ "package_name": "datocms-plugin-stars" });
    assert_eq!(install(json!({ "name": "Stars" })).await.verdict(), "url VALIDATION_REQUIRED");
    assert_eq!(
        install(json!({ "package_name": "x", "parameters": {} })).await.verdict(),
        "INVALID_FORMAT"
    );
    let id = install(package.clone()).await.id();
    assert_eq!(install(package).await.verdict(), "package_name VALIDATION_UNIQUENESS");
    let parameters = with_id(resource("plugin", json!({ "parameters": { "most": 5 } })), &id);
    api.send(&format!("PUT /plugins/{id}"), parameters).await.data();
    assert_eq!(api.listed("/plugins", "parameters").await, json!([{ "most": 5 }]));

    let addons = json!([{ "id": id, "parameters": {} }]);
    let appearance = json!({ "editor": "integer", "parameters": {}, "addons": addons });
    api.field(&api.posts().await, "stars", "integer", json!({ "appearance": appearance })).await;
    assert_eq!(api.listed(&format!("/plugins/{id}/fields"), "api_key").await, json!(["stars"]));
}

#[tokio::test]
async fn upload_tags_include_those_on_uploads() {
    let api = Api::start().await;
    for name in ["Sea", "season", "hill", "Sea"] {
        api.send("POST /upload-tags", resource("upload_tag", json!({ "name": name }))).await.data();
    }
    let page = api.call("GET /upload-tags?filter[query]=sea&page[limit]=1").await;
    assert_eq!(
        (each(&page.data(), "/id"), &page.body["meta"]["total_count"]),
        (json!(["Sea"]), &json!(2))
    );

    let api = Api::of(datocms_runner::mock::Mock::start_sample(Default::default()).await.unwrap());
    let id = text(&api.get("/uploads").await[0]["id"]);
    let tagged = with_id(resource("upload", json!({ "tags": ["quay"] })), &id);
    api.send(&format!("PUT /uploads/{id}"), tagged).await.data();
    assert_eq!(api.listed("/upload-tags?filter[query]=quay", "name").await, json!(["quay"]));
    assert_eq!(api.get("/upload-smart-tags").await, json!([]));
}

#[tokio::test]
async fn role_is_duplicated_and_a_regenerated_token_is_held_to_it() {
    let mut api = Api::start().await;
    assert_eq!(api.listed("/roles", "name").await, json!(["Admin", "Editor"]));
    let rules = json!([{ "build_trigger": "7" }]);
    let role = json!({ "name": "Menus", "can_manage_menu": true, "positive_build_trigger_permissions": rules });
    let role = api.send("POST /roles", resource("role", role)).await.id();
    let copy = api.call(&format!("POST /roles/{role}/duplicate")).await.id();
    let token = json!({ "name": "CI", "can_access_cda": false, "can_access_cda_preview": false, "can_access_cma": true });
    let token = linked(resource("access_token", token), "role", "role", &copy);
    let old = api.send("POST /access_tokens", token).await.data();
    let new = api
        .call(&format!("POST /access_tokens/{}/regenerate_token", text(&old["id"])))
        .await
        .data();
    assert_ne!(new["attributes"]["token"], old["attributes"]["token"]);

    api.token = text(&new["attributes"]["token"]);
    api.menu_item("Allowed", None).await;
    assert_eq!(api.call("POST /build-triggers/7/trigger").await.verdict(), "NOT_FOUND");
    for line in [
        "GET /upload-collections",
        "GET /webhooks",
        "DELETE /plugins/1",
        "POST /build-triggers/8/trigger",
    ] {
        assert_eq!(api.call(line).await.verdict(), "INSUFFICIENT_PERMISSIONS", "{line}");
    }
}
