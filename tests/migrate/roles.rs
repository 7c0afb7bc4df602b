//! A token that cannot see every record destroys and promotes nothing.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use crate::support::*;

fn rule(action: &str, mut limits: Value) -> Value {
    (limits["environment"], limits["action"]) = ("main".into(), action.into());
    limits
}

fn permissions(positive: &[Value], negative: &[Value]) -> Value {
    json!({
        "name": "Migrations", "can_edit_schema": true, "can_manage_environments": true,
        "can_promote_environments": true, "environments_access": "all",
        "positive_item_type_permissions": positive, "negative_item_type_permissions": negative,
        "positive_upload_permissions": [rule("all", json!({}))], "negative_upload_permissions": [],
    })
}

/// Makes the project's folder use a token with this role, and returns the role's id.
async fn assume(project: &mut Project, permissions: Value) -> String {
    let role = json!({ "type": "role", "attributes": permissions });
    let role = id(&project.send("POST", "/roles", role).await);
    let token = json!({
        "type": "access_token",
        "attributes": {
            "name": "CI", "can_access_cda": false, "can_access_cda_preview": false,
            "can_access_cma": true,
        },
        "relationships": { "role": { "data": { "type": "role", "id": role } } },
    });
    let token = project.send("POST", "/access_tokens", token).await;
    project.folder.token = token["attributes"]["token"].as_str().unwrap().to_owned();
    role
}

/// Answers `/users/me` with this, and returns whether it has.
fn show_as_me(project: &Project, status: u16, me: Value) -> Arc<AtomicBool> {
    let asked = Arc::new(AtomicBool::new(false));
    let seen = Arc::clone(&asked);
    project.folder.proxy.intercept(move |call| {
        let reply = call.is("GET /users/me").then(|| Reply::json(status, &me));
        seen.fetch_or(reply.is_some(), SeqCst);
        async move { if let Some(reply) = reply { reply } else { call.forward().await } }
    });
    asked
}

#[tokio::test]
async fn narrow_role_is_refused_by_its_rule_before_any_change() {
    let mut project = Project::posts().await;
    let post = project.model_id("post").await;
    project.staged(&post, json!({})).await;
    project.pending_post().await;
    let all = || rule("all", json!({}));
    let only = |actions: &[&str]| actions.iter().map(|it| rule(it, json!({}))).collect::<Vec<_>>();
    let italian = json!({ "localization_scope": "localized", "locale": "en" });
    let cases = [
        (vec![rule("all", json!({ "on_creator": "self" }))], vec![], "on_creator: self"),
        (vec![rule("all", json!({ "on_stage": "review" }))], vec![], "on_stage: review"),
        (vec![all()], vec![rule("read", json!({ "item_type": post }))], "a negative rule"),
        (vec![all()], vec![rule("update", italian)], "some locales"),
        (only(&["read", "create", "update", "delete"]), vec![], "cannot publish every `post`"),
    ];

    for (positive, negative, words) in cases {
        assume(&mut project, permissions(&positive, &negative)).await;
        for command in [IN_PLACE, "migrate", "migrate --dry-run", "migrate --promote --trust-token"]
        {
            project.run(command).await.exits(2).says(words);
        }
    }

    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}

#[tokio::test]
async fn role_that_covers_the_records_concerned_is_enough() {
    let mut project = Project::posts().await;
    let (record, secret) = (project.pending_post().await, project.model("secret", json!({})).await);
    let denied = rule("all", json!({ "item_type": secret }));
    assume(&mut project, permissions(&[rule("all", json!({}))], &[denied])).await;

    project.run("migrate --destination next").await.exits(0);

    assert_eq!(project.env("next").live(&record).await["body"], paragraph("live"));
    // A promotion concerns every model.
    project.run("promote next").await.exits(2).says("cannot read every `secret`");
}

#[tokio::test]
async fn block_field_needs_every_model_that_holds_the_block() {
    let mut project = Project::every_kind(switches()).await;
    project.migration("1_all.toml", "[[convert]]\nmodel = \"note\"\nfield = \"text\"\n");
    let denied = rule("read", json!({ "item_type": project.model_id("page").await }));
    assume(&mut project, permissions(&[rule("all", json!({}))], &[denied])).await;

    project.run(IN_PLACE).await.exits(2).says("cannot read every `page`");
}

#[tokio::test]
async fn role_that_is_narrowed_during_the_run_keeps_the_old_field() {
    let mut project = Project::posts().await;
    let role = assume(&mut project, permissions(&[rule("all", json!({}))], &[])).await;
    let (api, model) = (project.api.clone(), project.model_id("post").await);
    project.folder.before(
        |call| call.is("PUT /fields"),
        async move || {
            let hidden = rule("read", json!({ "item_type": model }));
            let attributes = permissions(&[rule("all", json!({}))], &[hidden]);
            let change = json!({ "type": "role", "id": role, "attributes": attributes });
            api.send("PUT", &format!("/roles/{role}"), change).await;
            api.draft("post", post("Unseen", "unseen")).await;
        },
    );

    project.run(IN_PLACE).await.exits(2).says("a negative rule");

    let records = project.records("post", "current").await;
    assert_eq!(records[0]["attributes"]["legacy_body"], "<p>unseen</p>");
}

#[tokio::test]
async fn narrow_role_cannot_roll_back() {
    let mut project = Project::posts().await;
    let record = project.pending_post().await;
    project.run(IN_PLACE).await.exits(0);
    assume(&mut project, permissions(&[rule("all", json!({ "on_creator": "self" }))], &[])).await;

    project.run(ROLLBACK).await.exits(2).says("on_creator: self");
    project.run(IN_PLACE).await.exits(2).says("on_creator: self");

    assert_eq!(project.live(&record).await["body"], paragraph("live"));
}

#[tokio::test]
async fn unreadable_role_fills_and_destroys_nothing_unless_it_is_trusted() {
    let project = Project::posts().await;
    let record = project.pending_post().await;
    let fork = project.env("next");
    let asked = show_as_me(&project, 403, api_error("INSUFFICIENT_PERMISSIONS"));

    project.run("migrate --dry-run").await.exits(3).says("--trust-token");
    project.run("migrate --promote").await.exits(3).says("--trust-token");
    project.run("migrate --destination next").await.exits(3).says("--trust-token");
    assert_eq!(fork.fields("post").await, EXPANDED);
    assert_eq!(fork.live(&record).await["structured_text_body"], paragraph("live"));

    project.run("migrate --destination next --trust-token").await.exits(0);
    project.run("promote next").await.exits(3).says("--trust-token");
    project.run("promote next --trust-token").await.exits(0);
    project.run(ROLLBACK).await.exits(3).says("--trust-token");
    assert_eq!(project.fields("post").await, CONVERTED);
    project.run(&format!("{ROLLBACK} --trust-token")).await.exits(0);
    assert!(asked.load(SeqCst));
}

#[tokio::test]
async fn owners_and_the_built_in_admin_need_no_role() {
    let admin = json!({ "hardcoded_type": "admin" });
    for (kind, attributes) in
        [("account", json!({})), ("organization", json!({})), ("access_token", admin)]
    {
        let project = Project::posts().await;
        let me = json!({ "data": { "type": kind, "id": "1", "attributes": attributes } });
        let asked = show_as_me(&project, 200, me);

        project.run(IN_PLACE).await.exits(0);

        assert_eq!((project.fields("post").await.as_str(), asked.load(SeqCst)), (CONVERTED, true));
    }
}

#[tokio::test]
async fn role_that_cannot_restore_a_stage_or_fire_the_trigger_is_refused_before_any_change() {
    let mut project = Project::posts().await;
    project.staged(&project.model_id("post").await, json!({})).await;
    project.pending_post().await;
    crate::freeze::add_trigger(&project, "Production", true).await;
    let all = [rule("all", json!({}))];

    assume(&mut project, permissions(&all, &[rule("move_to_stage", json!({}))])).await;
    project.run("migrate --promote").await.exits(2).says("move_to_stage");
    assume(&mut project, permissions(&all, &[])).await;
    project.run("migrate --promote --build-trigger Production").await.exits(2).says("cannot fire");

    assert_eq!(project.folder.proxy.take_writes(), [""; 0]);
}
