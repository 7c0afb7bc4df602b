use serde_json::{Value, json};

use crate::mock::{
    Mock, Options, api,
    wire::{Query, Request},
};

const SITE: &str = "/site?include=item_types,item_types.fields,item_types.fieldsets";

/// The body of the answer, from the only environment that matters in each test.
fn send(mock: &Mock, method: &str, target: &str, body: Value) -> Value {
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let request = Request {
        environment: "main".into(),
        query: Query::parse(Some(query)),
        ..Request::new(method, path, body)
    };
    api::answer(&mut mock.project(), request).unwrap_or_else(Into::into).into_body().parse()
}

fn get(mock: &Mock, target: &str) -> Value {
    send(mock, "GET", target, Value::Null)
}

fn records(mock: &Mock, model: &str, version: &str) -> Vec<Value> {
    let query = format!("filter[type]={model}&version={version}&nested=true&order_by=id_ASC");
    get(mock, &format!("/items?{query}"))["data"].as_array().unwrap().clone()
}

async fn empty() -> Mock {
    Mock::start(Options { keep_content_on_disk: true, ..Options::default() }).await.unwrap()
}

#[tokio::test]
async fn a_copy_reads_like_its_original() {
    let (original, copy) = (Mock::start_sample(Options::default()).await.unwrap(), empty().await);
    let state = |mock, id: &str| get(mock, &format!("/items/{id}/current-vs-published-state"));
    let scheduled =
        records(&original, "landing_page", "current")[0]["id"].as_str().unwrap().to_owned();
    let selection = json!({ "content_in_locales": ["en"], "non_localized_content": false });
    let attributes = json!({ "publication_scheduled_at": "2999-01-01T00:00:00Z", "selective_publication": selection });
    let schedule = json!({ "data": { "type": "scheduled_publication", "attributes": attributes } });
    send(&original, "POST", &format!("/items/{scheduled}/scheduled-publication"), schedule);

    let environment = &get(&original, "/environments/main")["data"];
    copy.import_project(environment, &get(&original, SITE), &Value::Null).unwrap();
    for upload in get(&original, "/uploads")["data"].as_array().unwrap() {
        copy.import_resource(upload).unwrap();
    }
    for record in records(&original, "landing_page", "current") {
        let id = record["id"].as_str().unwrap();
        let published = get(&original, &format!("/items/{id}?version=published&nested=true"));
        let published = (record["meta"]["status"] == "updated").then_some(&published["data"]);
        copy.import_record(
            &record,
            published,
            state(&original, id)["included"].as_array().unwrap(),
        )
        .unwrap();
    }

    for target in [SITE, "/environments", "/uploads"] {
        assert_eq!(get(&copy, target), get(&original, target));
    }
    for version in ["current", "published"] {
        assert_eq!(
            records(&copy, "landing_page", version),
            records(&original, "landing_page", version)
        );
    }
    assert_eq!(
        state(&copy, &scheduled)["included"][0]["attributes"]["selective_publication"],
        selection
    );
}

#[tokio::test]
async fn a_sandbox_with_things_the_mock_does_not_know_can_be_copied_and_written_to() {
    let copy = empty().await;
    let of_model = json!({ "item_type": { "data": { "id": "7" } } });
    let attributes = json!({ "label": "Hologram", "api_key": "hologram", "field_type": "hologram", "validators": { "shimmer": {} } });
    let site = json!({
        "data": { "id": "42", "type": "site", "attributes": { "locales": ["de"] } },
        "included": [
            { "id": "8", "type": "field", "attributes": attributes, "relationships": of_model },
            { "id": "7", "type": "item_type", "attributes": { "api_key": "news_items", "tree": null, "novel": 1 } },
        ],
    });
    let limits = json!({ "data": { "attributes": { "extras": { "blocks_depth": 4 } } } });
    let meta = json!({ "created_at": "2020-01-01T00:00:00.000+01:00", "status": "published", "current_version": "10" });
    let record = json!({ "id": "9", "attributes": { "hologram": [1] }, "relationships": of_model, "meta": meta });

    copy.import_project(&json!({ "id": "main", "meta": { "primary": false } }), &site, &limits)
        .unwrap();
    copy.import_record(&record, None, &[]).unwrap();

    let update =
        json!({ "data": { "type": "item", "id": "9", "meta": { "current_version": "10" } } });
    assert_eq!(
        send(&copy, "PUT", "/items/9", update)["data"]["attributes"]["hologram"],
        json!([1])
    );
    assert_eq!(get(&copy, "/environments/primary")["data"]["meta"]["primary"], true);
    assert_eq!(get(&copy, "/public-info")["data"]["attributes"]["extras"]["blocks_depth"], 4);
}

#[tokio::test]
async fn a_record_that_cannot_be_copied_is_named() {
    let error =
        empty().await.import_record(&json!({ "type": "item", "id": "9" }), None, &[]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "cannot copy item 9 into the mock: no environment has been imported"
    );
}

#[tokio::test]
async fn requests_that_the_mock_does_not_serve_are_remembered() {
    let mock = empty().await;
    get(&mock, "/items/missing");
    get(&mock, "/site-invitations?page[limit]=1");
    assert_eq!(mock.unserved(), ["GET /site-invitations"]);
}
