//! Paging, filters and order.

use serde_json::json;

use crate::api::{Api, FREE_ID, each, text};

#[tokio::test]
async fn a_listing_that_states_no_version_depends_on_the_project() {
    for (api, titles) in
        [(Api::start().await, json!(["live"])), (Api::flipped().await, json!(["draft", "pending"]))]
    {
        let posts = api.posts().await;
        let post = api.create_live(&posts, json!({ "title": "live" })).await;
        api.update(&post, json!({ "title": "pending" })).await.data();
        let draft = api.create(&posts, json!({ "title": "draft" })).await.id();
        assert_eq!(each(&api.get("/items?filter[type]=post").await, "/attributes/title"), titles);
        assert_eq!(
            api.call(&format!("GET /items/{draft}?version=published")).await.verdict(),
            "NOT_FOUND"
        );
    }
}

#[tokio::test]
async fn pages_in_order_of_id_cover_every_record_once() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let mut ids = Vec::new();
    for _ in 0..35 {
        ids.push(api.create(&posts, json!({})).await.id());
    }
    ids.sort();
    let list =
        "GET /items?filter[type]=post&version=current&order_by=id_ASC&nested=true&page[limit]=500";

    let (first, second) =
        (api.call(list).await, api.call(&format!("{list}&page[offset]=30")).await);

    assert_eq!(
        (each(&first.data(), "/id"), each(&second.data(), "/id")),
        (json!(ids[..30]), json!(ids[30..]))
    );
    assert_eq!(second.body["meta"]["total_count"], 35);
    assert_eq!(
        Api::flipped().await.call("GET /items?nested=true&page[limit]=31").await.verdict(),
        "INVALID_PARAMS"
    );
}

#[tokio::test]
async fn filters_select_by_id_status_time_and_value() {
    let api = Api::start().await;
    let posts = api.posts().await;
    let live = api.create_live(&posts, json!({ "title": "a" })).await;
    let draft = api.create(&posts, json!({ "title": "b" })).await.id();
    let since = text(&api.meta(&live).await["updated_at"]).replace('+', "%2B");
    for (query, titles) in [
        (format!("filter[ids]={live},{FREE_ID}"), json!(["a"])),
        (
            format!("filter[ids]={live},{draft}&filter[fields][_status][neq]=published"),
            json!(["b"]),
        ),
        (format!("filter[fields][_updated_at][gt]={since}"), json!(["b"])),
        (
            "filter[fields][_status][in][]=updated&filter[fields][_status][in][]=draft".into(),
            json!(["b"]),
        ),
        ("filter[type]=post&filter[fields][title][eq]=a".into(), json!(["a"])),
        ("filter[type]=post&order_by=_created_at_ASC".into(), json!(["a", "b"])),
        ("filter[type]=post&order_by=title_DESC".into(), json!(["b", "a"])),
        ("page[limit]=0".into(), json!([])),
    ] {
        let found = api.get(&format!("/items?version=current&{query}")).await;
        assert_eq!(each(&found, "/attributes/title"), titles, "{query}");
    }
}

#[tokio::test]
async fn a_query_that_the_api_would_not_honour_is_refused() {
    let api = Api::start().await;
    api.posts().await;
    for query in [
        "page[limit]=501",
        "page[offset]=-1",
        "version=published-or-current",
        "order_by=id_ASC",
        "filter[type]=post&order_by=id",
        "filter[type]=post&filter[ids]=1",
        "filter[type]=missing",
        "filter[fields][title][eq]=a",
    ] {
        assert_eq!(
            api.call(&format!("GET /items?{query}")).await.verdict(),
            "INVALID_PARAMS",
            "{query}"
        );
    }
}
