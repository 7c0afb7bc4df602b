//! The models that the probes work on, and the few moves that they all make.

use reqwest::Method;
use serde_json::{Value, json};

use super::error::{Error, Stop, Tried, broken, require};
use crate::{
    api::cma::{
        self, Appearance, Attributes, Client, Environment, Field, FieldId, FieldSettings,
        FieldType, Head, Model, ModelId, Record, RecordId, Request, Schema, Status, Version,
    },
    engine::{
        migration::Migrator,
        records::{Fingerprint, blocks},
    },
};

/// All that the probes do with records, in the words of a role's rules.
const ACTIONS: &[&str] = &["read", "create", "update", "publish", "delete"];

pub(super) struct Bench<'a> {
    pub(super) migrator: &'a Migrator,
    pub(super) sandbox: Environment,
    /// Addresses the sandbox.
    pub(super) client: Client,
    /// Reads the environment that was forked.
    pub(super) source: Client,
    /// The sandbox as the fork made it.
    pub(super) forked: Schema,
    /// Two of the sandbox's locales, or one if it can have no more.
    pub(super) locales: Vec<String>,
    /// A model with [the usual fields](Self::add_fields).
    pub(super) page: Model,
    /// A block model with the field `text`.
    note: ModelId,
    tag: &'a str,
}

impl<'a> Bench<'a> {
    pub(super) async fn set_up(
        migrator: &'a Migrator,
        (source, sandbox): (&Environment, Environment),
        tag: &'a str,
    ) -> Tried<Self> {
        let client = migrator.client.in_environment(&sandbox.id);
        let source = migrator.client.read_only().in_environment(&source.id);
        // A read comes first: its answer shows which environment a write would reach.
        let forked = client.schema().await?;
        let page = create_model(&client, tag, "page", json!({ "draft_mode_active": true })).await?;
        if source.optional(Request::get(&["item-types", &page.id])).await?.is_some() {
            client.destroy_model(&page.id).await?;
            return Err(Stop::Leaks);
        }
        let role = client.role().await?;
        role.covers(&sandbox.id, &[&page], ACTIONS).map_err(|_| Stop::Failed(Error::Denied))?;

        let locales = two_locales(&client, forked.site.locales.clone()).await?;
        let note = create_model(&client, tag, "note", json!({ "modular_block": true })).await?.id;
        let mut bench =
            Self { migrator, sandbox, client, source, forked, locales, page, note, tag };
        bench.add_field(&bench.note, field("text", FieldType::Text)).await?;
        bench.page.fields = bench.add_fields(&bench.page.id).await?;
        Ok(bench)
    }

    /// A key that nothing in the project has.
    pub(super) fn key(&self, word: &str) -> String {
        key(self.tag, word)
    }

    pub(super) async fn add_model(&self, word: &str, draft_mode: bool) -> Tried<Model> {
        create_model(&self.client, self.tag, word, json!({ "draft_mode_active": draft_mode })).await
    }

    pub(super) async fn add_field(&self, model: &ModelId, field: FieldSettings) -> Tried<Field> {
        Ok(self.client.create_field(model, &FieldId::random(), &field).await?)
    }

    /// Adds a localized `title`, a localized HTML `body`, and `notes`, which holds blocks.
    pub(super) async fn add_fields(&self, model: &ModelId) -> Tried<Vec<Field>> {
        let html = Appearance { editor: "wysiwyg".to_owned(), ..Appearance::default() };
        let allowed = json!({ "rich_text_blocks": { "item_types": [self.note] } });
        let mut fields = Vec::new();
        for settings in [
            localized("title", FieldType::String),
            FieldSettings { appearance: Some(html), ..localized("body", FieldType::Text) },
            FieldSettings {
                validators: Some(members(allowed)),
                ..field("notes", FieldType::RichText)
            },
        ] {
            fields.push(self.add_field(model, settings).await?);
        }
        Ok(fields)
    }

    pub(super) fn field_id(&self, key: &str) -> Tried<&FieldId> {
        let field = self.page.field(key).ok_or_else(|| broken("a new field has another key"))?;
        Ok(&field.id)
    }

    /// A new block.
    pub(super) fn note(&self, text: &str) -> Value {
        blocks::new(&self.note, members(json!({ "text": text })))
    }

    /// The usual fields, saying `word` in every locale.
    pub(super) fn content(&self, word: &str) -> Value {
        self.content_in(&self.locales, word)
    }

    pub(super) fn content_in(&self, locales: &[String], word: &str) -> Value {
        json!({
            "title": by_locale(locales, word, Value::from),
            "body": by_locale(locales, word, |text| format!("<p>{text}</p>").into()),
            "notes": [self.note(word)],
        })
    }

    /// A change of the title alone.
    pub(super) fn title(&self, word: &str) -> Value {
        json!({ "title": by_locale(&self.locales, word, Value::from) })
    }

    pub(super) async fn create(&self, model: &Model, content: &Value) -> Tried<Record> {
        let attributes = members(content.clone());
        let created =
            self.client.create_record(&model.id, &RecordId::random(), &attributes).await?;
        self.current(&created.id).await
    }

    /// A page that was never published.
    pub(super) async fn draft(&self, content: &Value) -> Tried<Record> {
        self.create(&self.page, content).await
    }

    pub(super) async fn published(&self, content: &Value) -> Tried<Record> {
        self.publish(&self.draft(content).await?).await
    }

    /// A page with a pending draft.
    pub(super) async fn updated(&self, live: &Value, draft: &Value) -> Tried<Record> {
        self.save(&self.published(live).await?, draft).await
    }

    /// Saves under the version that was `read`, and reads the record again.
    pub(super) async fn save(&self, read: &Record, change: &Value) -> Tried<Record> {
        if let Some(refusal) = self.refusal_of(read, change).await? {
            return Err(refusal.into());
        }
        self.current(&read.id).await
    }

    /// Tries a save that the API may well refuse.
    pub(super) async fn refusal_of(
        &self,
        read: &Record,
        change: &Value,
    ) -> Tried<Option<cma::Error>> {
        let saved: cma::Result<Head> =
            self.client.update_record(&read.id, change, &read.meta.current_version).await;
        match saved {
            Ok(_) => Ok(None),
            // The repeat of a save whose answer was lost is refused by its own first attempt.
            Err(error) if error.is_refusal() && !error.left_no_trace() => {
                let now = self.current(&read.id).await?;
                let has_landed = now.meta.current_version != read.meta.current_version;
                Ok((!has_landed || !holds(&now, change)).then_some(error))
            }
            Err(error) if error.is_refusal() => Ok(Some(error)),
            Err(error) => Err(error.into()),
        }
    }

    /// Publishes a record, and reads it again.
    pub(super) async fn publish(&self, record: &Record) -> Tried<Record> {
        self.client
            .publish_if(&record.id, &cma::Attempts::default(), async || Ok::<_, cma::Error>(true))
            .await?;
        self.current(&record.id).await
    }

    pub(super) async fn current(&self, id: &RecordId) -> Tried<Record> {
        let record = self.client.record(id, Version::Current).await?;
        record.ok_or_else(|| broken("a record that was just saved cannot be read"))
    }

    /// Reads both versions, and fails unless the record is as `wanted` after `step`.
    pub(super) async fn expect(&self, id: &RecordId, wanted: State<'_>, step: &str) -> Tried<()> {
        let (status, current, live) = match wanted {
            State::Draft(draft) => (Status::Draft, draft, None),
            State::Published(live) => (Status::Published, live, Some(live)),
            State::Updated { live, draft } => (Status::Updated, draft, Some(live)),
        };
        let record = self.current(id).await?;
        compare(&record, current, &format!("after {step}, the saved content"))?;
        if let Some(live) = live {
            let found = self.client.record(id, Version::Published).await?;
            let found = found.ok_or_else(|| broken(&format!("after {step}, nothing is live")))?;
            compare(&found, live, &format!("after {step}, the live content"))?;
        }
        require(record.status() == status, &format!("after {step}, the record's status is wrong"))
    }
}

/// What a record should hold. Fields that are left out are not compared.
#[derive(Clone, Copy)]
pub(super) enum State<'a> {
    Draft(&'a Value),
    Published(&'a Value),
    Updated { live: &'a Value, draft: &'a Value },
}

fn compare(record: &Record, wanted: &Value, subject: &str) -> Tried<()> {
    let lacks_a_locale = |(key, wanted): (&String, &Value)| {
        let found = record.attributes.get(key).unwrap_or(&Value::Null);
        let mut locales = wanted.as_object().into_iter().flatten();
        locales.any(|(locale, value)| !value.is_null() && found[locale].is_null())
    };
    let is_whole = !wanted.as_object().into_iter().flatten().any(lacks_a_locale);
    require(is_whole, &format!("{subject} lacks a locale"))?;
    require(holds(record, wanted), &format!("{subject} is not what it should be"))
}

/// Whether `record` has the values of the fields in `wanted`, whatever the ids of its blocks.
pub(super) fn holds(record: &Record, wanted: &Value) -> bool {
    // A block's attributes can hold keys that are not fields.
    let print = |value: &Value| {
        let mut value = value.clone();
        blocks::each_mut(&mut value, &mut |block| *block = block["attributes"]["text"].take());
        Fingerprint::of(&value)
    };
    wanted.as_object().into_iter().flatten().all(|(key, wanted)| {
        print(record.attributes.get(key).unwrap_or(&Value::Null)) == print(wanted)
    })
}

/// `content` with the fields of `change`.
pub(super) fn with(content: &Value, change: &Value) -> Value {
    members(content.clone()).into_iter().chain(members(change.clone())).collect()
}

/// A localized value that says `word`, differently in each locale.
pub(super) fn by_locale(locales: &[String], word: &str, spell: impl Fn(String) -> Value) -> Value {
    locales.iter().zip(1..).map(|(locale, n)| (locale, spell(format!("{word} {n}")))).collect()
}

/// Structured Text of one paragraph.
pub(super) fn paragraph(text: String) -> Value {
    let paragraph = json!({ "type": "paragraph", "children": [{ "type": "span", "value": text }] });
    json!({ "schema": "dast", "document": { "type": "root", "children": [paragraph] } })
}

pub(super) fn field(key: &str, kind: FieldType) -> FieldSettings {
    FieldSettings { field_type: Some(kind), ..named(key) }
}

pub(super) fn localized(key: &str, kind: FieldType) -> FieldSettings {
    FieldSettings { localized: Some(true), ..field(key, kind) }
}

pub(super) fn named(key: &str) -> FieldSettings {
    let key = Some(key.to_owned());
    FieldSettings { api_key: key.clone(), label: key, ..FieldSettings::default() }
}

pub(super) fn members(object: Value) -> Attributes {
    if let Value::Object(members) = object { members } else { Attributes::new() }
}

fn key(tag: &str, word: &str) -> String {
    format!("probe_{tag}_{word}")
}

async fn create_model(client: &Client, tag: &str, word: &str, settings: Value) -> Tried<Model> {
    // Each of these could otherwise follow a setting of the project.
    let usual = json!({
        "name": key(tag, word), "api_key": key(tag, word),
        "draft_mode_active": false, "draft_saving_active": false, "all_locales_required": false,
    });
    Ok(client.create_model(&ModelId::random(), with(&usual, &settings)).await?)
}

/// Locales belong to an environment, so the sandbox alone gets a second one if it needs that.
async fn two_locales(client: &Client, mut locales: Vec<String>) -> Tried<Vec<String>> {
    if let [only] = &locales[..] {
        let attributes = json!({ "locales": [only, if only == "it" { "en" } else { "it" }] });
        let body = json!({ "data": { "type": "site", "attributes": attributes } });
        match client.send::<Value>(Request::new(Method::PUT, &["site"]).body(body)).await {
            Ok(_) => locales = client.site().await?.locales,
            Err(cma::Error::Api(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }
    require(!locales.is_empty(), "the sandbox has no locale")?;
    locales.truncate(2);
    Ok(locales)
}
