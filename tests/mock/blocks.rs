//! The forms of a block, and where a block may stand.

use serde_json::{Value, json};

use crate::api::{Api, FREE_ID, each, item, text, validators, with_id};

/// Posts hold notes in `body` and in `aside`; a note has `text` and holds more notes in `replies`.
struct Notes {
    api: Api,
    posts: String,
    notes: String,
    body: String,
}

impl Notes {
    async fn start() -> Self {
        let api = Api::start().await;
        let (posts, notes) =
            (api.posts().await, api.model("note", json!({ "modular_block": true })).await);
        let holds_notes = || validators(json!({ "rich_text_blocks": { "item_types": [notes] } }));
        let short = json!({ "default_value": "blank", "validators": { "length": { "max": 9 } } });
        api.field(&notes, "text", "string", short).await;
        api.field(&notes, "replies", "rich_text", holds_notes()).await;
        api.field(&posts, "aside", "rich_text", holds_notes()).await;
        let body = api.field(&posts, "body", "rich_text", holds_notes()).await;
        Self { api, posts, notes, body }
    }

    fn note(&self, text: &str) -> Value {
        item(&self.notes, json!({ "text": text }))
    }

    /// A published post with one note, and the note's id.
    async fn post(&self) -> (String, String) {
        let post = self.api.create_live(&self.posts, json!({ "body": [self.note("one")] })).await;
        let note = text(&self.api.read(&post, "current").await["body"][0]["id"]);
        (post, note)
    }

    async fn set_body(&self, post: &str, blocks: Value) -> String {
        self.api.update(post, json!({ "body": blocks })).await.verdict()
    }

    async fn texts(&self, post: &str, version: &str) -> Value {
        each(&self.api.read(post, version).await["body"], "/attributes/text")
    }
}

#[tokio::test]
async fn a_block_is_kept_edited_or_created_in_the_draft_alone() {
    let site = Notes::start().await;
    let (post, note) = site.post().await;
    let chosen = with_id(site.note("two"), FREE_ID);
    assert_eq!(
        site.api.update(&post, json!({ "body": [chosen, note] })).await.data()["attributes"]["body"],
        json!([FREE_ID, note])
    );

    let edit = json!({ "type": "item", "id": note, "attributes": { "text": "edited" } });
    assert_eq!(site.set_body(&post, json!([edit, FREE_ID])).await, "ok");

    assert_eq!(site.texts(&post, "current").await, json!(["edited", "two"]));
    assert_eq!(site.texts(&post, "published").await, json!(["one"]));
}

#[tokio::test]
async fn a_block_cannot_move_or_stand_twice() {
    let site = Notes::start().await;
    let ((post, note), (other_post, _)) = (site.post().await, site.post().await);
    let in_full = with_id(site.note("one"), &note);
    let moved = json!({ "body": [], "aside": [in_full] });
    assert_eq!(site.api.update(&post, moved).await.verdict(), "aside INVALID_BLOCK");
    assert_eq!(site.set_body(&other_post, json!([note])).await, "body INVALID_BLOCK");
    assert_eq!(site.set_body(&other_post, json!([in_full])).await, "body INVALID_BLOCK");
    assert_eq!(site.set_body(&post, json!([note, note])).await, "body INVALID_BLOCK");
    assert_eq!(site.api.update(&note, json!({ "text": "direct" })).await.verdict(), "NOT_FOUND");
}

#[tokio::test]
async fn a_block_that_only_the_published_version_has_cannot_be_written_back() {
    let site = Notes::start().await;
    let (post, note) = site.post().await;
    let in_full = json!([with_id(site.note("one"), &note)]);
    assert_eq!(site.set_body(&post, json!([])).await, "ok");
    assert_eq!(site.set_body(&post, in_full.clone()).await, "body INVALID_BLOCK");

    site.api.publish(&post).await.data();

    assert_eq!(site.set_body(&post, json!([note])).await, "body INVALID_BLOCK");
    assert_eq!(site.set_body(&post, in_full).await, "ok");
}

#[tokio::test]
async fn null_takes_the_default_in_a_new_block_but_not_in_an_edit() {
    let site = Notes::start().await;
    let (post, note) = site.post().await;
    let empty = item(&site.notes, json!({ "text": null }));
    site.set_body(&post, json!([with_id(empty.clone(), &note), empty])).await;
    assert_eq!(site.texts(&post, "current").await, json!([null, "blank"]));
}

#[tokio::test]
async fn blocks_are_validated_at_every_depth_and_limited_in_depth_and_number() {
    let site = Notes::start().await;
    let (post, _) = site.post().await;
    let nest = |depth, text| {
        (1..depth)
            .fold(site.note(text), |inner, _| item(&site.notes, json!({ "replies": [inner] })))
    };
    for (blocks, verdict) in [
        (json!([nest(2, "far too long")]), "body.0.replies.0.text VALIDATION_LENGTH"),
        (json!([item(&site.posts, json!({}))]), "body VALIDATION_RICH_TEXT_BLOCKS"),
        (json!([nest(5, "deep")]), "ok"),
        (json!([nest(6, "deep")]), "TECHNICAL_LIMIT_REACHED"),
        (json!(vec![nest(2, "a"); 250]), "ok"),
        (json!(vec![nest(3, "a"); 167]), "TECHNICAL_LIMIT_REACHED"),
    ] {
        assert_eq!(site.set_body(&post, blocks).await, verdict);
    }
}

#[tokio::test]
async fn narrowing_an_allow_list_or_destroying_a_block_model_deletes_live_blocks() {
    let site = Notes::start().await;
    let both = json!({ "body": [site.note("one")], "aside": [site.note("two")] });
    let post = site.api.create_live(&site.posts, both).await;

    site.api
        .update_field(&site.body, validators(json!({ "rich_text_blocks": { "item_types": [] } })))
        .await
        .data();
    assert_eq!(site.texts(&post, "published").await, json!([]));
    assert_eq!(site.api.read(&post, "published").await["aside"][0]["attributes"]["text"], "two");

    site.api.call("DELETE /item-types/note").await.data();
    assert_eq!(site.api.read(&post, "published").await["aside"], json!([]));
}

#[tokio::test]
async fn blocks_are_listed_as_records_unless_a_model_is_named() {
    let site = Notes::start().await;
    let (post, note) = site.post().await;
    assert_eq!(site.api.call("GET /items").await.body["meta"]["total_count"], 2);
    assert_eq!(each(&site.api.get("/items?filter[type]=note").await, "/id"), json!([note]));
    assert_eq!(each(&site.api.get("/items?filter[type]=post").await, "/id"), json!([post]));
}
