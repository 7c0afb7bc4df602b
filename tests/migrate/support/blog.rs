//! The projects that tests start from. Whatever must never go live says `DRAFT`.

use datocms_runner::mock::Switches;
use serde_json::{Value, json};

use super::{Api, Project, block, holding, id, switches};

/// A conversion with no key set.
pub(crate) const BARE: &str = "[[convert]]\nmodel = \"post\"\nfield = \"body\"\n";
/// The same, which destroys the old field in the primary too.
pub(crate) const BODY: &str =
    "[[convert]]\nmodel = \"post\"\nfield = \"body\"\nold_field = \"destroy\"\n";
pub(crate) const IMAGES: &str = "images = { block = \"picture\", field = \"file\" }\n";
pub(crate) const UNCONVERTED: &str = "title:string body:text";
pub(crate) const EXPANDED: &str = "title:string body:text structured_text_body:structured_text";
pub(crate) const CONVERTED: &str = "title:string body:structured_text";

pub(crate) const PIXEL: &str =
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAIAAACQd1PeAAAADElEQVR4nGNQaHAAAAGkAOGt06eBAAAAAElFTkSuQmCC";

pub(crate) fn post(title: &str, text: &str) -> Value {
    json!({ "title": title, "body": format!("<p>{text}</p>") })
}

impl Project {
    /// A model `post` with `title` and an HTML `body`, and a migration for it.
    pub(crate) async fn posts() -> Self {
        Self::posts_with(switches()).await
    }

    pub(crate) async fn posts_with(switches: Switches) -> Self {
        let project = Self::with(switches).await;
        project.model("post", json!({})).await;
        project.field("post.title", "string", json!({})).await;
        project.field("post.body", "html", json!({})).await;
        project.migration("1_body.toml", &format!("{BODY}{IMAGES}"));
        project
    }

    /// A post that is live as "live" and has the pending draft "DRAFT".
    pub(crate) async fn pending_post(&self) -> String {
        let record = self.published("post", post("Live", "live")).await;
        self.save(&record, post("DRAFT", "DRAFT")).await;
        record
    }

    /// One of every kind of record, and a migration with every kind of conversion.
    pub(crate) async fn every_kind(switches: Switches) -> Self {
        let project = Self::with(switches).await;
        project.set_locales(&["en", "it"]).await;
        let note = project.block_model("note").await;
        project.field("note.text", "html", json!({})).await;
        project.field("note.tone", "string", json!({ "default_value": "calm" })).await;

        let model = project.model("post", json!({})).await;
        project.field("post.title", "string", json!({ "localized": true })).await;
        let settings =
            json!({ "localized": true, "hint": "The text", "validators": { "required": {} } });
        let body = project.field("post.body", "html", settings).await;
        project.field("post.notes", "rich_text", json!({ "validators": holding(&[&note]) })).await;
        project
            .staged(&model, json!({ "excerpt_field": { "data": { "type": "field", "id": body } } }))
            .await;

        project.model("page", json!({ "draft_mode_active": false })).await;
        project.field("page.parts", "rich_text", json!({ "validators": holding(&[&note]) })).await;
        let noted = |text: &str| block(&note, json!({ "text": format!("<p>{text}</p>") }));
        project.draft("page", json!({ "parts": [noted("part")] })).await;

        let english = |text: &str| json!({ "title": { "en": text }, "body": { "en": format!("<p>{text}</p>") } });
        project.draft("post", english("DRAFT only")).await;
        let image = format!("<p>one</p><img src=\"data:image/png;base64,{PIXEL}\" alt=\"A dot\">");
        let both = json!({ "title": { "en": "One", "it": "Uno" }, "body": { "en": image, "it": "<p>uno</p>" } });
        project.published("post", both).await;

        let mut live = english("live");
        live["notes"] = json!([noted("shared"), noted("live only")]);
        let pending = project.published("post", live).await;
        let mut shared = project.current(&pending).await["notes"][0].take();
        shared["attributes"] = json!({ "text": "<p>DRAFT shared</p>" });
        let shared =
            json!({ "type": "item", "id": shared["id"], "attributes": shared["attributes"] });
        let draft = json!({
            "title": { "en": "DRAFT", "it": "DRAFT it" },
            "body": { "en": "<p>DRAFT</p>", "it": "<p>DRAFT it</p>" },
            "notes": [shared, noted("DRAFT only")],
        });
        project.save(&pending, draft).await;
        let notes = project.current(&pending).await["notes"].take();
        let toneless =
            json!({ "type": "item", "id": notes[1]["id"], "attributes": { "tone": null } });
        project.save(&pending, json!({ "notes": [notes[0]["id"], toneless] })).await;
        project.move_to(&pending, "review").await;
        project.schedule(&pending, "2999-01-01T00:00:00Z").await;

        let note_text =
            "[[convert]]\nmodel = \"note\"\nfield = \"text\"\nold_field = \"destroy\"\n";
        let parts = "[[convert]]\nmodel = \"page\"\nfield = \"parts\"\nold_field = \"destroy\"\n";
        project.migration("1_all.toml", &format!("{BODY}{IMAGES}{note_text}{parts}"));
        project
    }

    /// Fails if anything marked `DRAFT` was ever live in `environment`.
    pub(crate) async fn assert_no_draft_was_live(&self, environment: &str, context: &str) {
        for record in self.env(environment).records("post", "current").await {
            let live = self.ever_live(environment, &id(&record));
            assert!(!live.contains("DRAFT"), "{context}: {live}");
        }
    }
}

impl Api {
    /// Puts a model under a workflow with the stages `writing` and `review`.
    pub(crate) async fn staged(&self, model: &str, mut relationships: Value) {
        let stages = json!([{ "id": "writing", "name": "Writing", "initial": true }, { "id": "review", "name": "Review" }]);
        let workflow = json!({ "type": "workflow", "attributes": { "name": "Desk", "api_key": "desk", "stages": stages } });
        let workflow = id(&self.send("POST", "/workflows", workflow).await);
        relationships["workflow"] = json!({ "data": { "type": "workflow", "id": workflow } });
        let change = json!({ "type": "item_type", "id": model, "attributes": {}, "relationships": relationships });
        self.send("PUT", &format!("/item-types/{model}"), change).await;
    }

    pub(crate) async fn move_to(&self, record: &str, stage: &str) {
        let operation = json!({
            "type": "item_bulk_move_to_stage_operation", "attributes": { "stage": stage },
            "relationships": { "items": { "data": [{ "type": "item", "id": record }] } },
        });
        self.send("POST", "/items/bulk/move-to-stage", operation).await;
    }

    /// Schedules the publication of the English content alone.
    pub(crate) async fn schedule(&self, record: &str, at: &str) {
        let english = json!({ "content_in_locales": ["en"], "non_localized_content": true });
        let attributes =
            json!({ "publication_scheduled_at": at, "selective_publication": english });
        let schedule = json!({ "type": "scheduled_publication", "attributes": attributes });
        self.send("POST", &format!("/items/{record}/scheduled-publication"), schedule).await;
    }
}
