//! Records, versions and blocks as the API shows them.

use serde_json::Value;

use super::{
    Block, Content, DEFAULT_TOKEN, Datum, Environment, Field, Key, Model, Record, Version,
};
use crate::mock::wire::{Id, Json, Timestamp};

type Members<'a> = Vec<(&'a str, Json)>;

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    env: &'a Environment,
    /// Whether blocks are shown in full, or as ids.
    nested: bool,
}

impl<'a> View<'a> {
    pub(crate) fn new(env: &'a Environment, nested: bool) -> Self {
        Self { env, nested }
    }

    pub(crate) fn nested(env: &'a Environment) -> Self {
        Self::new(env, true)
    }

    /// The field values alone.
    pub(crate) fn fields(self, model: &str, content: &Content) -> Json {
        Json::object(self.members(model, content))
    }

    /// A record showing one of its versions. `status` and `current_version` describe that
    /// version, so a client that takes them from a published read is caught out.
    pub(crate) fn record(self, record: &Record, version: &Version) -> Json {
        let model = self.env.schema.model(&record.model).ok();
        let is_tree = model.is_some_and(|model| model.attributes.tree);
        let is_block = model.is_some_and(|model| model.attributes.modular_block);
        let mut attributes = self.members(&record.model, &version.content.load());
        attributes.extend(dates(&record.created_at, &record.updated_at));
        if model.is_some_and(Model::is_ordered) {
            attributes.push(("position", Value::from(record.position).into()));
        }
        if is_tree {
            attributes.push(("parent_id", record.parent.as_deref().into()));
        }
        let has_children =
            || self.env.records.with(Key::Parent(record.id.clone())).next().is_some();
        let status = if record.is_live(version) { "published" } else { record.status() };
        let meta = dates(&record.created_at, &record.updated_at).into_iter().chain([
            ("published_at", record.published_at.as_ref().into()),
            ("first_published_at", record.first_published_at.as_ref().into()),
            ("publication_scheduled_at", record.publication.as_ref().map(|s| &s.at).into()),
            ("unpublishing_scheduled_at", record.unpublishing.as_ref().map(|s| &s.at).into()),
            ("status", (!is_block).then_some(status).into()),
            ("is_valid", version.is_valid.into()),
            ("is_current_version_valid", record.current.is_valid.into()),
            ("is_published_version_valid", record.published().map(|live| live.is_valid).into()),
            ("current_version", (*version.id).into()),
            ("stage", record.stage.as_deref().into()),
            ("has_children", is_tree.then(has_children).into()),
        ]);
        let relationships = [
            ("item_type", related("item_type", &record.model)),
            ("creator", related("access_token", &record.creator)),
        ];
        resource("item", &record.id, attributes, relationships, meta)
    }

    pub(crate) fn version(self, record: &Record, version: &Version) -> Json {
        let relationships = [
            ("item_type", related("item_type", &record.model)),
            ("item", related("item", &record.id)),
            ("editor", related("access_token", DEFAULT_TOKEN)),
        ];
        let meta = [
            ("created_at", (&version.created_at).into()),
            ("is_valid", version.is_valid.into()),
            ("is_current", (version.id == record.current.id).into()),
            ("is_published", record.is_live(version).into()),
            ("published_from", version.published_from.as_ref().into()),
            ("published_until", version.published_until.as_ref().into()),
        ];
        let attributes = self.members(&record.model, &version.content.load());
        resource("item_version", &version.id, attributes, relationships, meta)
    }

    fn block(self, block: &Block) -> Json {
        Json::object([
            ("id", (*block.id).into()),
            ("type", "item".into()),
            ("attributes", self.fields(&block.model, &block.content)),
            ("relationships", Json::object([("item_type", related("item_type", &block.model))])),
        ])
    }

    fn members(self, model: &str, content: &Content) -> Members<'a> {
        let Ok(model) = self.env.schema.model(model) else { return Vec::new() };
        let locales = self.env.locales_of(model, content);
        let member = |field: &'a Field| (field.key(), self.field(field, content, &locales));
        model.fields.iter().map(member).collect()
    }

    fn field(self, field: &Field, content: &Content, locales: &[Id]) -> Json {
        let switches = self.env.switches();
        let value = |locale| self.value(field, content.get(&field.id, locale));
        if !field.attributes.localized {
            value(None)
        } else if switches.new_localized_field_reads_null && !content.has(&field.id) {
            Json::raw("null")
        } else if switches.new_localized_field_reads_empty_map && !content.has(&field.id) {
            Json::raw("{}")
        } else {
            Json::object(locales.iter().map(|locale| (&**locale, value(Some(locale)))))
        }
    }

    pub(crate) fn value(self, field: &Field, datum: Option<&Datum>) -> Json {
        match datum {
            Some(datum) if self.nested => datum.render(|block| self.block(block)),
            Some(datum) => datum.render(|block| (*block.id).into()),
            None => Json::raw(if field.kind().is_list() { "[]" } else { "null" }),
        }
    }
}

fn resource<'a>(
    kind: &str,
    id: &str,
    attributes: Members<'a>,
    relationships: impl IntoIterator<Item = (&'a str, Json)>,
    meta: impl IntoIterator<Item = (&'a str, Json)>,
) -> Json {
    Json::object([
        ("id", id.into()),
        ("type", kind.into()),
        ("attributes", Json::object(attributes)),
        ("relationships", Json::object(relationships)),
        ("meta", Json::object(meta)),
    ])
}

fn dates(created_at: &Timestamp, updated_at: &Timestamp) -> [(&'static str, Json); 2] {
    [("created_at", created_at.into()), ("updated_at", updated_at.into())]
}

fn related(kind: &str, id: &str) -> Json {
    Json::object([("data", Json::object([("id", id.into()), ("type", kind.into())]))])
}
