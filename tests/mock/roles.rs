//! Tokens that are held to a role.

use serde_json::{Value, json};

use crate::api::{Api, each, text, to_one};

const REFUSED: &str = "INSUFFICIENT_PERMISSIONS";

fn rule(action: &str, mut limits: Value) -> Value {
    (limits["environment"], limits["action"]) = ("main".into(), action.into());
    limits
}

fn rules(positive: &[Value], negative: &[Value]) -> Value {
    json!({ "positive_item_type_permissions": positive, "negative_item_type_permissions": negative })
}

fn many(kind: &str, ids: &[&str]) -> Value {
    json!({ "data": Vec::from_iter(ids.iter().map(|id| json!({ "type": kind, "id": id }))) })
}

impl Api {
    async fn role(&self, mut attributes: Value, parents: &[&str]) -> String {
        attributes["name"] = "Narrow".into();
        let relationships = json!({ "inherits_permissions_from": many("role", parents) });
        let role =
            json!({ "type": "role", "attributes": attributes, "relationships": relationships });
        self.send("POST /roles", role).await.id()
    }

    async fn token(&self, role: &str) -> String {
        let token = json!({
            "type": "access_token",
            "attributes": {
                "name": "CI",
                "can_access_cda": false,
                "can_access_cda_preview": false,
                "can_access_cma": true,
            },
            "relationships": { "role": to_one("role", role) },
        });
        text(&self.send("POST /access_tokens", token).await.data()["attributes"]["token"])
    }

    /// Goes on as the holder of a new role.
    async fn assume(&mut self, attributes: Value) {
        self.token = "token".into();
        self.token = self.token(&self.role(attributes, &[]).await).await;
    }

    /// The titles of the posts that the token can list.
    async fn titles(&self) -> Value {
        let page = self.call("GET /items?filter[type]=post&version=current&order_by=title_ASC");
        let page = page.await;
        assert_eq!(page.body["meta"]["total_count"], page.data().as_array().unwrap().len());
        each(&page.data(), "/attributes/title")
    }
}

#[tokio::test]
async fn listings_omit_the_records_of_other_creators() {
    let mut api = Api::start().await;
    let posts = api.posts().await;
    let admins = api.create(&posts, json!({ "title": "admin's" })).await.id();
    let role = api.role(rules(&[rule("all", json!({ "on_creator": "self" }))], &[]), &[]).await;
    for (title, token) in [("first", api.token(&role).await), ("second", api.token(&role).await)] {
        api.token = token;
        let creator =
            api.create(&posts, json!({ "title": title })).await.data()["relationships"]["creator"]
                ["data"]["id"]
                .take();
        assert_eq!(creator, api.get("/users/me").await["id"]);
        assert_eq!(api.titles().await, json!([title]));
    }
    assert_eq!(api.call(&format!("GET /items/{admins}")).await.verdict(), REFUSED);
    assert_eq!(api.get(&format!("/items?filter[ids]={admins}&version=current")).await, json!([]));

    let widened = rules(&[rule("read", json!({ "on_creator": "role" }))], &[]);
    let widened = json!({ "type": "role", "id": role, "attributes": widened });
    assert_eq!(api.send(&format!("PUT /roles/{role}"), widened.clone()).await.verdict(), REFUSED);
    let second = std::mem::replace(&mut api.token, "token".into());
    api.send(&format!("PUT /roles/{role}"), widened).await.data();
    api.token = second;
    assert_eq!(api.titles().await, json!(["first", "second"]));
}

#[tokio::test]
async fn an_inherited_negative_rule_wins_and_shows_in_the_final_permissions_only() {
    let mut api = Api::start().await;
    let posts = api.posts().await;
    api.create(&posts, json!({ "title": "hidden" })).await.data();
    let denial = api.role(rules(&[], &[rule("read", json!({ "item_type": posts }))]), &[]).await;
    let role = api.role(rules(&[rule("all", json!({}))], &[]), &[&denial]).await;
    let token = api.token(&role).await;
    api.token = token.clone();

    let shown = api.call("GET /users/me?include=role").await.body["included"][0].take();
    assert_eq!(shown["attributes"]["negative_item_type_permissions"], json!([]));
    let denied = &shown["meta"]["final_permissions"]["negative_item_type_permissions"];
    assert_eq!(each(denied, "/item_type"), json!([posts]));
    assert_eq!(api.titles().await, json!([]));

    api.token = "token".into();
    api.call(&format!("DELETE /roles/{denial}")).await.data();
    api.token = token;
    assert_eq!(api.titles().await, json!(["hidden"]));
}

#[tokio::test]
async fn a_rule_can_be_limited_to_a_stage_of_a_workflow() {
    let mut api = Api::start().await;
    let posts = api.posts().await;
    let stages = ["writing", "review", "done"].map(|id| json!({ "id": id, "name": id }));
    let workflow = json!({ "name": "Flow", "api_key": "flow", "stages": stages });
    let workflow = json!({ "type": "workflow", "attributes": workflow });
    let workflow = api.send("POST /workflows", workflow).await.id();
    let attach = json!({ "workflow": to_one("workflow", &workflow) });
    let attach = json!({ "type": "item_type", "id": posts, "relationships": attach });
    api.send(&format!("PUT /item-types/{posts}"), attach).await.data();
    let post = api.create(&posts, json!({ "title": "a" })).await.id();
    let read = rule("read", json!({ "workflow": workflow, "on_stage": "writing" }));
    api.assume(rules(&[read, rule("move_to_stage", json!({ "to_stage": "review" }))], &[])).await;

    for (stage, verdict, titles) in [("done", REFUSED, json!(["a"])), ("review", "ok", json!([]))] {
        let operation = json!({
            "type": "item_bulk_move_to_stage_operation",
            "attributes": { "stage": stage },
            "relationships": { "items": many("item", &[&post]) },
        });
        assert_eq!(api.send("POST /items/bulk/move-to-stage", operation).await.verdict(), verdict);
        assert_eq!(api.titles().await, titles);
    }
}

#[tokio::test]
async fn each_change_to_a_record_needs_its_own_action() {
    let mut api = Api::start().await;
    let posts = api.posts().await;
    let post = api.create(&posts, json!({ "title": "a" })).await.id();
    let actions = ["create", "update", "publish", "delete"];
    for action in actions {
        api.assume(rules(&[rule("read", json!({})), rule(action, json!({}))], &[])).await;
        let answers = [
            api.create(&posts, json!({ "title": "b" })).await,
            api.update(&post, json!({ "title": "c" })).await,
            api.publish(&post).await,
            api.call(&format!("DELETE /items/{post}")).await,
        ];
        let expected = actions.map(|tried| if tried == action { "ok" } else { REFUSED });
        assert_eq!(answers.map(|answer| answer.verdict()), expected);
    }
}

#[tokio::test]
async fn a_rule_for_one_locale_does_not_cover_another() {
    let mut api = Api::start().await;
    let posts = api.localized_posts().await;
    let in_locale = |locale: &str| json!({ "title": { locale: "a" }, "body": { locale: "b" } });
    let italian = json!({ "localization_scope": "localized", "locale": "it" });
    api.assume(rules(&[rule("create", italian)], &[])).await;
    assert_eq!(api.create(&posts, in_locale("it")).await.verdict(), "ok");
    assert_eq!(api.create(&posts, in_locale("en")).await.verdict(), REFUSED);
}

#[tokio::test]
async fn rules_are_per_environment_and_a_fork_copies_those_of_its_source() {
    let mut api = Api::start().await;
    api.create(&api.posts().await, json!({ "title": "a" })).await.data();
    api.fork("earlier", "").await.data();
    let mut role = rules(&[rule("read", json!({}))], &[]);
    role["can_manage_environments"] = true.into();
    api.assume(role).await;
    api.fork("later", "").await.data();
    for (environment, titles) in [("earlier", json!([])), ("later", json!(["a"]))] {
        api.environment = Some(environment);
        assert_eq!(api.titles().await, titles);
    }
}

#[tokio::test]
async fn the_schema_and_environments_need_their_abilities() {
    let mut api = Api::start().await;
    api.fork("sandbox", "").await.data();
    let abilities = ["can_edit_schema", "can_manage_environments", "can_promote_environments"];
    for ability in abilities {
        api.assume(json!({ ability: true })).await;
        let answers = [
            api.try_model("post", json!({})).await,
            api.fork("another", "").await,
            api.call("PUT /maintenance-mode/activate").await,
        ];
        let expected = abilities.map(|needed| if needed == ability { "ok" } else { REFUSED });
        assert_eq!(answers.map(|answer| answer.verdict()), expected);
    }
    api.assume(json!({ "environments_access": "sandbox_only" })).await;
    for line in ["GET /site", "PUT /environments/sandbox/promote", "DELETE /environments/sandbox"] {
        assert_eq!(api.call(line).await.verdict(), REFUSED, "{line}");
    }
    api.environment = Some("sandbox");
    assert_eq!(api.call("GET /site").await.verdict(), "ok");
}

#[tokio::test]
async fn any_other_token_may_do_everything_to_uploads() {
    let api = Api::start().await;
    let me = api.call("GET /users/me?include=role").await;
    let permissions = &me.body["included"][0]["meta"]["final_permissions"];
    assert_eq!(each(&permissions["positive_upload_permissions"], "/action"), json!(["all"]));
    assert_eq!(permissions["negative_upload_permissions"], json!([]));
}
