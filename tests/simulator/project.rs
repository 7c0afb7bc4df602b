//! Sets up the project and the migration files of a history.

use datocms_runner::mock::{Mock, Switches};

use crate::{
    history::{ConversionPlan, Oddity, ProjectPlan, RecordPlan, Status, Trait},
    support::*,
};

/// A small limit keeps oversized records cheap. The ledger's notes have to fit it too.
pub(crate) const RECORD_KILOBYTES: usize = 40;
const CROWD: usize = 101;
const LONGEST_EXTRA: usize = 20;

/// Writes texts. No word is used twice, so each one tells which save it comes from.
#[derive(Default)]
pub(crate) struct Author {
    words: usize,
    has_embeds: bool,
}

impl Author {
    pub(crate) fn word(&mut self) -> String {
        self.words += 1;
        format!("w{}", self.words)
    }

    /// A word, and so much else that a record has room for it once but not twice.
    pub(crate) fn long_text(&mut self) -> String {
        format!("{} {}end", self.word(), "lorem ".repeat(RECORD_KILOBYTES * 92))
    }

    pub(crate) fn html(&mut self) -> String {
        let embed =
            if self.has_embeds { "<iframe src=\"http://127.0.0.1/\"></iframe>" } else { "" };
        format!("<p>{}</p><aside><p>{}</p></aside>{embed}", self.word(), self.word())
    }
}

pub(crate) async fn start_mock(plan: &ProjectPlan) -> Mock {
    let mut switches = Switches::default();
    let each = [
        &mut switches.every_write_is_a_job,
        &mut switches.refuse_oversized_nested_page,
        &mut switches.enforce_editor_settings,
        &mut switches.publish_references_pushes_drafts,
        &mut switches.unchanged_update_makes_no_version,
        &mut switches.update_drops_schedules,
        &mut switches.update_resets_stage,
        &mut switches.publish_keeps_schedule_and_stage,
        &mut switches.fork_copies_history,
        &mut switches.history_merges_saves,
        &mut switches.new_localized_field_reads_null,
        &mut switches.new_localized_field_reads_empty_map,
        &mut switches.empty_document_becomes_null,
        &mut switches.improved_items_listing,
        &mut switches.improved_validation_at_publishing,
        &mut switches.non_localized_focal_points,
        &mut switches.draft_mode_default,
    ];
    for (bit, switch) in each.into_iter().enumerate() {
        *switch = plan.switches & (1 << bit) != 0;
    }
    let mut options = mock_options(switches);
    options.max_record_bytes = Some(RECORD_KILOBYTES * 1000);
    Mock::start(options).await.unwrap()
}

/// Returns the ids of the records, those of the plan first.
pub(crate) async fn populate(api: &Api, plan: &ProjectPlan, author: &mut Author) -> Vec<String> {
    author.has_embeds = plan.has(Trait::Losses);
    let mut builder = Builder::with_schema(api, plan, author).await;
    let mut ids = Vec::new();
    for record in &plan.records {
        ids.push(builder.create(ids.len(), record).await);
    }
    for _ in 0..if plan.has(Trait::Crowded) { CROWD } else { 0 } {
        let plain = RecordPlan { status: Status::Published, oddity: None, blocks: 0 };
        ids.push(builder.create(ids.len(), &plain).await);
    }
    if plan.records.iter().any(|record| record.oddity == Some(Oddity::Invalid)) {
        let validators = json!({ "validators": { "length": { "max": LONGEST_EXTRA } } });
        api.change_field("post.extra", validators).await;
    }
    ids
}

/// The API lists records by id, so a seed has to decide the ids too.
pub(crate) fn record_id(number: usize) -> String {
    format!("rec{number:03}AAQACAAAAAAAAAAA")
}

struct Builder<'a> {
    api: &'a Api,
    plan: &'a ProjectPlan,
    author: &'a mut Author,
    /// The ids of the block models.
    note: String,
    passage: String,
}

impl<'a> Builder<'a> {
    async fn with_schema(api: &'a Api, plan: &'a ProjectPlan, author: &'a mut Author) -> Self {
        api.set_locales(&["en", "it"]).await;
        let note = api.block_model("note").await;
        api.field("note.label", "string", json!({})).await;
        api.field("note.text", "html", json!({})).await;
        api.field("note.tone", "string", json!({ "default_value": "calm" })).await;
        api.field("note.inner", "rich_text", json!({ "validators": holding(&[&note]) })).await;
        let passage = api.block_model("passage").await;
        api.field("passage.text", "html", json!({})).await;

        let localized = plan.has(Trait::Localized);
        let required = match plan.has(Trait::RequiredBody) {
            true => json!({ "required": {} }),
            false => json!({}),
        };
        let post = api.model("post", json!({ "sortable": plan.has(Trait::Sortable) })).await;
        api.field("post.title", "string", json!({ "localized": localized })).await;
        api.field("post.extra", "string", json!({})).await;
        let body = json!({ "localized": localized, "validators": required });
        api.field("post.body", "html", body).await;
        api.field("post.summary", "text", json!({})).await;
        let parts = json!({ "localized": localized, "validators": holding(&[&note, &passage]) });
        api.field("post.parts", "rich_text", parts).await;
        if plan.has(Trait::Workflow) {
            api.staged(&post, json!({})).await;
        }

        api.model("page", json!({ "draft_mode_active": false })).await;
        api.field("page.title", "string", json!({})).await;
        api.field("page.body", "html", json!({})).await;
        api.field("page.parts", "rich_text", json!({ "validators": holding(&[&note]) })).await;
        Self { api, plan, author, note, passage }
    }

    async fn create(&mut self, number: usize, plan: &RecordPlan) -> String {
        let id = record_id(number);
        let model = if plan.status == Status::AlwaysLive { "page" } else { "post" };
        let mut record = block(&self.api.model_id(model).await, self.content(plan));
        record["id"] = id.clone().into();
        self.api.send("POST", "/items", record).await;

        if matches!(plan.status, Status::Published | Status::PendingDraft) {
            self.api.publish(&id).await;
        }
        if plan.status == Status::PendingDraft {
            self.save_draft(&id, plan).await;
        }
        if plan.oddity == Some(Oddity::Scheduled) && model == "post" {
            if self.plan.has(Trait::Workflow) {
                self.api.move_to(&id, "review").await;
            }
            let attributes = json!({ "publication_scheduled_at": "2999-01-01T00:00:00Z" });
            let schedule = json!({ "type": "scheduled_publication", "attributes": attributes });
            self.api.send("POST", &format!("/items/{id}/scheduled-publication"), schedule).await;
        }
        id
    }

    /// The draft shares its first block with the live version, and has others of its own.
    async fn save_draft(&mut self, id: &str, plan: &RecordPlan) {
        let mut draft = self.content(plan);
        let first_block = if self.plan.has(Trait::Localized) { "/parts/en/0" } else { "/parts/0" };
        let live = self.api.current(id).await;
        if let Some((block, shared)) = draft.pointer_mut(first_block).zip(live.pointer(first_block))
        {
            block["id"] = shared["id"].clone();
        }
        self.api.save(id, draft).await;
    }

    fn content(&mut self, plan: &RecordPlan) -> Value {
        let is_page = plan.status == Status::AlwaysLive;
        let is_empty = plan.oddity == Some(Oddity::EmptyValues);
        let body = match plan.oddity {
            Some(Oddity::OversizedBody) => format!("<p>{}</p>", self.author.long_text()),
            _ if is_empty && !self.plan.has(Trait::RequiredBody) => String::new(),
            _ => self.author.html(),
        };
        let parts = self.blocks(plan, is_page);
        let mut content = json!({ "title": self.author.word(), "body": body, "parts": parts });
        if is_page {
            return content;
        }

        if self.plan.has(Trait::Localized) {
            for key in ["title", "body", "parts"] {
                content[key] = json!({ "en": content[key].take() });
            }
            if plan.blocks % 2 == 1 {
                content["title"]["it"] = self.author.word().into();
                content["body"]["it"] = self.author.html().into();
                content["parts"]["it"] = json!([self.note(json!([]))]);
            }
        }
        content["summary"] = json!((!is_empty).then(|| format!("**{}**", self.author.word())));
        let excess = if plan.oddity == Some(Oddity::Invalid) { LONGEST_EXTRA } else { 0 };
        content["extra"] = format!("{}{}", self.author.word(), ".".repeat(excess)).into();
        content
    }

    fn blocks(&mut self, plan: &RecordPlan, is_page: bool) -> Vec<Value> {
        let mut blocks = Vec::new();
        for index in 0..plan.blocks {
            blocks.push(match index {
                1 if !is_page => block(&self.passage, json!({ "text": self.author.html() })),
                2 => {
                    let inner = self.note(json!([]));
                    self.note(json!([inner]))
                }
                _ => self.note(json!([])),
            });
        }
        let odd_text = match plan.oddity {
            Some(Oddity::OversizedBlock) => format!("<p>{}</p>", self.author.long_text()).into(),
            Some(Oddity::EmptyValues) => Value::Null,
            _ => return blocks,
        };
        let mut note = self.note(json!([]));
        note["attributes"]["text"] = odd_text;
        blocks.push(note);
        blocks
    }

    fn note(&mut self, inner: Value) -> Value {
        let label = self.author.word();
        let text = format!("<p>{}</p>", self.author.word());
        block(&self.note, json!({ "label": label, "text": text, "inner": inner }))
    }
}

pub(crate) fn migration_text(conversions: &[ConversionPlan], project: &ProjectPlan) -> String {
    let mut text = String::new();
    for conversion in conversions {
        let (model, field) = conversion.name.split_once('.').unwrap();
        text += &format!("[[convert]]\nmodel = \"{model}\"\nfield = \"{field}\"\n");
        if let Some(fate) = conversion.old_field {
            text += &format!("old_field = \"{fate}\"\n");
        }
        if conversion.migrates_invalid {
            text += "on_invalid = \"migrate\"\n";
        }
        if project.has(Trait::Losses) {
            text += "on_loss = \"accept\"\n";
        }
        if conversion.name == "post.parts" {
            text += "blocks.passage = { as = \"html\", field = \"text\" }\n";
        }
        if conversion.makes_blocks {
            text += "rules = [{ select = \"aside\", block = \"note\", fields.text = \"@html\" }]\n";
        }
    }
    text
}
