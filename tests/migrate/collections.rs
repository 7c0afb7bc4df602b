//! What a dry run copies for code to use, and what it says of changes that no fork contains.

use datocms_runner::{
    Module, Outcome, Runner, Target, absent,
    prelude::{Context, Request, Result},
};

use crate::{rust_code::with_example, support::*};

const SECRET: &str = "hunter2";
const COPIED: [&str; 5] = ["plugins", "menu-items", "access_tokens", "webhooks", "build-triggers"];

fn resource(kind: &str, attributes: Value) -> Value {
    json!({ "type": kind, "attributes": attributes })
}

/// A project with a secret in every place that can hold one.
async fn furnished() -> Project {
    let project = Project::posts().await;
    let url = format!("http://127.0.0.1:1/{SECRET}");
    let plugin = resource("plugin", json!({ "name": "Maps", "url": url }));
    let plugin = format!("/plugins/{}", id(&project.send("POST", "/plugins", plugin).await));
    let parameters = json!({ "parameters": { "keys": [{ "live": SECRET }], "zoom": 3 } });
    project.send("PUT", &plugin, resource("plugin", parameters)).await;
    let webhook = json!({
        "name": "Index", "url": url, "headers": { "X-Key": SECRET }, "events": [],
        "custom_payload": SECRET, "http_basic_user": SECRET, "http_basic_password": SECRET,
    });
    project.send("POST", "/webhooks", resource("webhook", webhook)).await;
    let trigger = json!({
        "name": "Site", "adapter": "custom", "adapter_settings": { "trigger_url": url },
        "webhook_token": SECRET, "frontend_url": format!("http://user:{SECRET}@127.0.0.1:1/"),
        "autotrigger_on_scheduled_publications": false,
    });
    project.send("POST", "/build-triggers", resource("build_trigger", trigger)).await;
    let preview = format!("http://127.0.0.1:1/preview?key={SECRET}");
    let item = json!({ "label": "Preview", "external_url": preview });
    project.send("POST", "/menu-items", resource("menu_item", item)).await;
    project
}

async fn rehearse(
    project: &Project,
    up: impl AsyncFn(&Context) -> Result<()> + Copy + Send + Sync + 'static,
) -> std::result::Result<Outcome, datocms_runner::Failure> {
    project.migration("2_code.rs", "");
    let folder = project.folder.path();
    Runner::new(TOKEN)
        .base_url(&project.folder.proxy.url)
        .migrations_dir(folder.join("migrations"))
        .state_dir(folder.join(".runner"))
        .modules(&[Module::new("2_code.rs", "", absent::conversions, up, absent::down)])
        .dry_run(Target::fork("sandbox"))
        .await
}

async fn list(cx: &Context, path: &str) -> Result<Value> {
    Ok(cx.request(Request::get(format!("/{path}"))).await?["data"].take())
}

#[tokio::test]
async fn code_finds_the_projects_collections_in_the_copy_and_none_of_their_secrets() {
    let project = furnished().await;
    // The token's id is the one that the mock has for whoever it does not know.
    let attributes = json!({ "name": "Old", "token": SECRET, "next_token": SECRET });
    let tokens =
        json!({ "data": [{ "id": "1", "type": "access_token", "attributes": attributes }] });
    project.folder.proxy.intercept(move |call| {
        let tokens = tokens.clone();
        async move {
            match call.is("GET /access_tokens") {
                true => Reply::json(200, &tokens),
                false => call.forward().await,
            }
        }
    });

    let outcome = rehearse(&project, async |cx| {
        for path in COPIED {
            let copy = list(cx, path).await?;
            assert!(copy[0].is_object() && !copy.to_string().contains(SECRET), "{path}: {copy}");
        }
        let plugin = list(cx, "plugins").await?[0].take();
        let kept = json!({ "keys": [{ "live": format!("redacted-{}", id(&plugin)) }], "zoom": 3 });
        assert_eq!(plugin["attributes"]["parameters"], kept);
        let menu = list(cx, "menu-items").await?;
        let labels = menu.as_array().unwrap().iter().map(|item| &item["attributes"]["label"]);
        assert_eq!(labels.filter(|label| *label == "Schema migration").count(), 1);
        Ok(())
    });

    let outcome = outcome.await.unwrap();
    assert_eq!(Vec::from_iter(outcome.applied()), ["1_body.toml", "2_code.rs"]);
    assert_eq!(outcome.warnings(), [""; 0]);
}

#[tokio::test]
async fn dry_run_warns_of_each_change_that_no_fork_contains() {
    let project = furnished().await;

    let outcome = rehearse(&project, async |cx| {
        let body = |kind, attributes| json!({ "data": resource(kind, attributes) });
        let (role, item) = (json!({ "name": "Translator" }), json!({ "label": "Help" }));
        let webhook = id(&list(cx, "webhooks").await?[0]);
        let trigger = id(&list(cx, "build-triggers").await?[0]);
        for request in [
            Request::post("/roles").body(body("role", role)),
            Request::post("/menu-items").body(body("menu_item", item)),
            Request::delete(format!("/webhooks/{webhook}")),
            Request::post(format!("/build-triggers/{trigger}/trigger")),
            Request::put("/site")
                .body(body("site", json!({ "require_2fa": true, "no_index": true }))),
            Request::put("/maintenance-mode/activate"),
        ] {
            cx.request(request).await?;
        }
        Ok(())
    });

    let outcome = outcome.await.unwrap();
    let deeds = outcome.warnings().iter().map(|it| it.split(", which no fork").next().unwrap());
    let expected = [
        "2_code.rs creates the role `Translator`",
        "2_code.rs destroys the webhook `Index`",
        "2_code.rs fires the build trigger `Site`",
        "2_code.rs changes the project's `require_2fa`",
        "2_code.rs activates maintenance mode",
    ];
    assert_eq!(Vec::from_iter(deeds), expected);
    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn lists_are_read_only_while_code_is_pending_and_a_refused_one_is_a_warning() {
    let project = with_example(furnished().await, "2_mark_titles.rs").await;
    project.folder.proxy.intercept(async |call| match &*call.line {
        "GET /access_tokens" => Reply::json(401, &api_error("INSUFFICIENT_PERMISSIONS")),
        "GET /upload-filters" => Reply::new(404, "", "no such page"),
        _ => call.forward().await,
    });
    let warning = "would not list /upload-filters, /access_tokens for this token";

    let report = project.run("migrate --dry-run --json").await.exits(0).json();
    assert!(report["warnings"][0].as_str().unwrap().contains(warning), "{report}");
    project.run("migrate --dry-run").await.exits(0).says(warning);

    project.run(IN_PLACE).await.exits(0);
    project.migration("3_body.toml", "[[convert]]\nmodel = \"post\"\nfield = \"body\"\n");
    project.folder.proxy.take_log();
    project.run("migrate --dry-run").await.exits(0).says("3_body.toml");
    assert!(!project.folder.proxy.take_log().iter().any(|call| call.is("GET /plugins")));
}
