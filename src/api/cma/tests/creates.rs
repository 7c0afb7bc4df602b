//! Creates and deletes happen once, although their answers get lost.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use uuid::{Uuid, Variant};

use super::*;
use crate::api::cma::{Action, Attributes, FieldSettings, ForkOptions, derived_id, random_id};

const FORK: &str = "POST /environments/main/fork";

fn duplicate() -> ResponseTemplate {
    failure(422, "INVALID_FIELD")
}

fn sandbox() -> ResponseTemplate {
    let meta =
        json!({ "status": "creating", "primary": false, "created_at": "2024-01-01T00:00:00Z" });
    ok(json!({ "type": "environment", "id": "sandbox", "meta": meta }))
}

#[tokio::test(start_paused = true)]
async fn create_whose_answer_was_lost_is_found_by_its_id() {
    let api = Api::start().await;
    api.script("POST /items", [html(504), duplicate()]).await;
    api.script("GET /items/r", [ok(record("r"))]).await;

    let created = api
        .untimed_client()
        .create_record(&"m".into(), &"r".into(), &Attributes::new())
        .await
        .unwrap();

    assert_eq!(created.id, "r");
    assert_eq!(api.log().await, ["POST /items", "POST /items", "GET /items/r?version=current"]);
    let data = json!({
        "type": "item", "id": "r", "attributes": {},
        "relationships": { "item_type": { "data": { "type": "item_type", "id": "m" } } },
    });
    assert_eq!(api.body(1).await, json!({ "data": data }));
}

#[tokio::test(start_paused = true)]
async fn lost_create_is_awaited_while_its_job_runs() {
    let api = Api::start().await;
    api.script("POST /item-types/m/fields", [html(504), duplicate()]).await;
    api.script("GET /fields/f", [not_found(), not_found(), ok(field("f"))]).await;

    let created = api
        .untimed_client()
        .create_field(&"m".into(), &"f".into(), &FieldSettings::default())
        .await;

    assert_eq!(created.unwrap().id, "f");
}

#[tokio::test(start_paused = true)]
async fn refused_create_that_made_nothing_keeps_its_error() {
    for (answers, awaited) in [(vec![duplicate()], false), (vec![html(504), duplicate()], true)] {
        let api = Api::start().await;
        api.script("POST /item-types/m/fields", answers).await;
        api.script("GET /fields/f", [not_found()]).await;

        let created = api
            .untimed_client()
            .create_field(&"m".into(), &"f".into(), &FieldSettings::default())
            .await;

        assert!(created.unwrap_err().has_code("INVALID_FIELD"));
        assert_eq!(api.count("GET /fields/f").await > 1, awaited);
    }
}

#[tokio::test]
async fn fork_whose_answer_was_lost_is_not_started_again() {
    let api = Api::start().await;
    api.script(FORK, [html(504)]).await;
    api.script("GET /environments/sandbox", [sandbox()]).await;

    api.client().fork("main", "sandbox", ForkOptions { fast: true, force: true }).await.unwrap();

    let fork = format!("{FORK}?immediate_return=true&fast=true&force=true");
    assert_eq!(api.log().await, [&*fork, "GET /environments/sandbox"]);
    assert_eq!(api.body(0).await, json!({ "data": { "type": "environment", "id": "sandbox" } }));
}

#[tokio::test(start_paused = true)]
async fn fork_that_someone_else_made_meanwhile_is_not_taken_for_ours() {
    let api = Api::start().await;
    api.script(FORK, [failure(422, "CONCURRENT_ENVIRONMENT_UPDATE"), duplicate()]).await;
    api.script("GET /environments/sandbox", [sandbox()]).await;

    let forked = api.untimed_client().fork("main", "sandbox", ForkOptions::default()).await;

    assert!(forked.unwrap_err().left_no_trace());
}

#[tokio::test(start_paused = true)]
async fn delete_whose_answer_was_lost_counts_as_done() {
    let api = Api::start().await;
    api.script("DELETE /fields/f", [html(504), not_found()]).await;

    api.untimed_client().destroy_field(&"f".into()).await.unwrap();

    assert_eq!(api.log().await, ["DELETE /fields/f"; 2]);
}

#[tokio::test]
async fn refusal_to_remove_a_schedule_matters_only_if_it_is_still_there() {
    let attributes = json!({ "publication_scheduled_at": "2040-01-01T00:00:00Z" });
    let schedule = json!({ "type": "scheduled_publication", "attributes": attributes });
    for (included, removed) in [(json!([]), true), (json!([schedule]), false)] {
        let api = Api::start().await;
        api.script("DELETE /items/r/scheduled-publication", [failure(422, "INVALID_PARAMS")]).await;
        let state = answer(200).set_body_json(json!({ "data": {}, "included": included }));
        api.script("GET /items/r/current-vs-published-state", [state]).await;

        assert_eq!(api.client().unschedule(&"r".into(), Action::Publish).await.is_ok(), removed);
    }
}

#[test]
fn chosen_ids_are_version_4_uuids_in_22_characters() {
    for id in (0..200).map(|n| derived_id(&["upload", &n.to_string()])).chain([random_id()]) {
        let uuid = Uuid::from_slice(&URL_SAFE_NO_PAD.decode(&id).unwrap()).unwrap();

        assert_eq!(
            (id.len(), uuid.get_version_num(), uuid.get_variant()),
            (22, 4, Variant::RFC4122)
        );
    }
}

#[test]
fn derived_id_depends_on_its_parts_and_where_they_divide() {
    assert_eq!(derived_id(&["a", "bc"]), derived_id(&["a", "bc"]));
    assert_ne!(derived_id(&["a", "bc"]), derived_id(&["ab", "c"]));
}
