//! Reads a project as a person would: which words does each field show?
//!
//! It knows only what the manual says: a field is found under its key, and the new or the kept
//! field stands beside it as `structured_text_<key>` or `legacy_<key>`.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::*;

/// The words of each field of one version, in order, by the field's key and its locale.
pub(crate) type Words = BTreeMap<(String, String), Vec<String>>;

#[derive(Clone)]
pub(crate) struct Field {
    pub(crate) id: String,
    /// The key of its model.
    pub(crate) model: String,
    pub(crate) key: String,
    pub(crate) kind: String,
    pub(crate) is_localized: bool,
}

impl Field {
    /// The key that people know it by, whatever a conversion or an administrator has added.
    pub(crate) fn plain_key(&self) -> &str {
        let key = self.key.trim_end_matches(|c: char| c.is_ascii_digit());
        key.trim_start_matches("structured_text_").trim_start_matches("legacy_")
    }

    /// As `model.field`.
    pub(crate) fn name(&self) -> String {
        format!("{}.{}", self.model, self.plain_key())
    }

    /// Whether it is a new field before its swap, or an old one after it.
    pub(crate) fn is_beside(&self) -> bool {
        !self.key.starts_with(self.plain_key())
    }

    pub(crate) fn is_structured_text(&self) -> bool {
        self.kind == "structured_text"
    }
}

/// Which fields a reading takes its words from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum View {
    /// Those that a site reads.
    Shown,
    /// The same, but where one is empty, the field beside it.
    ShownOrBeside,
}

/// One value in a version.
pub(crate) struct Spot<'a> {
    pub(crate) field: &'a Field,
    /// The record's own field that it is or lies in, and its locale.
    pub(crate) top: (&'a Field, String),
    pub(crate) pointer: String,
}

impl Spot<'_> {
    pub(crate) fn slot(&self) -> (String, String) {
        (self.top.0.plain_key().to_owned(), self.top.1.clone())
    }

    pub(crate) fn is_in_a_block(&self) -> bool {
        self.field.id != self.top.0.id
    }
}

pub(crate) struct Schema {
    /// Model keys by id.
    pub(crate) models: BTreeMap<String, String>,
    /// In the order of their plain keys, which a swap does not change.
    pub(crate) fields: Vec<Field>,
}

pub(crate) struct Record {
    pub(crate) model: String,
    pub(crate) meta: Value,
    pub(crate) current: Value,
    pub(crate) live: Option<Value>,
}

impl Schema {
    /// `None` if there is no such environment.
    pub(crate) async fn read(api: &Api) -> Option<Self> {
        let path = "/site?include=item_types,item_types.fields";
        let (_, site) = api.attempt("GET", path, Value::Null).await;
        let included = site["included"].as_array()?;
        let text = |part: &Value, key: &str| part["attributes"][key].as_str().unwrap().to_owned();

        let mut models = BTreeMap::new();
        for model in included.iter().filter(|part| part["type"] == "item_type") {
            models.insert(id(model), text(model, "api_key"));
        }
        let mut fields = Vec::new();
        for field in included.iter().filter(|part| part["type"] == "field") {
            fields.push(Field {
                id: id(field),
                model: models[&model_id(field)].clone(),
                key: text(field, "api_key"),
                kind: text(field, "field_type"),
                is_localized: field["attributes"]["localized"] == true,
            });
        }
        fields.sort_by_key(|field| (field.name(), field.is_beside()));
        Some(Self { models, fields })
    }

    pub(crate) fn model_id(&self, key: &str) -> Option<&str> {
        self.models.iter().find(|(_, known)| *known == key).map(|(id, _)| id.as_str())
    }

    /// The field that a site reads as `model.field`.
    pub(crate) fn shown(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name() == name && !field.is_beside())
    }

    pub(crate) fn fields_of<'a>(&'a self, model: &'a str) -> impl Iterator<Item = &'a Field> {
        self.fields.iter().filter(move |field| field.model == model)
    }

    pub(crate) async fn record(&self, api: &Api, id: &str) -> Option<Record> {
        let read = async |version: &str| {
            let path = format!("/items/{id}?nested=true&version={version}");
            let (status, mut body) = api.attempt("GET", &path, Value::Null).await;
            (status == 200).then(|| body["data"].take())
        };
        Some(self.with_live(read("current").await?, read("published").await))
    }

    pub(crate) async fn records(&self, api: &Api) -> BTreeMap<String, Record> {
        let mut records = BTreeMap::new();
        for model in ["post", "page"] {
            let live = api.records(model, "published").await;
            for current in api.records(model, "current").await {
                let own = live.iter().find(|live| live["id"] == current["id"]);
                records.insert(id(&current), self.with_live(current, own.cloned()));
            }
        }
        records
    }

    fn with_live(&self, mut current: Value, live: Option<Value>) -> Record {
        Record {
            model: self.models[&model_id(&current)].clone(),
            meta: current["meta"].take(),
            current: current["attributes"].take(),
            live: live.map(|mut live| live["attributes"].take()),
        }
    }

    /// Fields with no words are left out.
    pub(crate) fn words(&self, model: &str, version: &Value, view: View) -> Words {
        let mut words = Words::new();
        for spot in self.spots(model, version).iter().filter(|spot| !spot.is_in_a_block()) {
            let is_wanted = !spot.field.is_beside() || view == View::ShownOrBeside;
            let found = self.words_of(&version.pointer(&spot.pointer).cloned().into(), view);
            if is_wanted && !found.is_empty() {
                words.entry(spot.slot()).or_insert(found);
            }
        }
        words
    }

    pub(crate) fn words_of(&self, value: &Value, view: View) -> Vec<String> {
        match value {
            Value::String(text) => words_in(text).collect(),
            Value::Array(items) => items.iter().flat_map(|it| self.words_of(it, view)).collect(),
            block if block["type"] == "item" => {
                let model = &self.models[&model_id(block)];
                self.words(model, &block["attributes"], view).into_values().flatten().collect()
            }
            Value::Object(node) => {
                let inner = ["document", "children", "item", "value"].map(|key| node.get(key));
                inner.into_iter().flatten().flat_map(|it| self.words_of(it, view)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Each value of a version, and each value of the blocks that a site would show.
    pub(crate) fn spots<'a>(&'a self, model: &'a str, version: &Value) -> Vec<Spot<'a>> {
        let mut spots = Vec::new();
        for field in self.fields_of(model) {
            let locales = if field.is_localized { locales(version) } else { vec![String::new()] };
            for locale in locales {
                let pointer = format!("/{}/{locale}", field.key).trim_end_matches('/').to_owned();
                self.add_spots(Spot { field, top: (field, locale), pointer }, version, &mut spots);
            }
        }
        spots
    }

    fn add_spots<'a>(&'a self, spot: Spot<'a>, version: &Value, spots: &mut Vec<Spot<'a>>) {
        let (list, suffix) = match spot.field.is_structured_text() {
            true => (format!("{}/document/children", spot.pointer), "/item"),
            false => (spot.pointer.clone(), ""),
        };
        let length = version.pointer(&list).and_then(Value::as_array).map_or(0, Vec::len);
        for index in 0..if spot.field.is_beside() { 0 } else { length } {
            let pointer = format!("{list}/{index}{suffix}");
            let Some(block) = version.pointer(&pointer) else { continue };
            for field in self.fields_of(&self.models[&model_id(block)]) {
                let pointer = format!("{pointer}/attributes/{}", field.key);
                self.add_spots(Spot { field, top: spot.top.clone(), pointer }, version, spots);
            }
        }
        spots.push(spot);
    }
}

/// The locales that a version of a localized post has.
pub(crate) fn locales(version: &Value) -> Vec<String> {
    version["title"].as_object().into_iter().flatten().map(|(locale, _)| locale.clone()).collect()
}

/// Every word in any field, shown or not.
pub(crate) fn all_words(version: &Value) -> BTreeSet<String> {
    let mut words = BTreeSet::new();
    let mut values = vec![version];
    while let Some(value) = values.pop() {
        match value {
            Value::String(text) => words.extend(words_in(text)),
            Value::Array(items) => values.extend(items),
            block if block["type"] == "item" => values.push(&block["attributes"]),
            Value::Object(members) => values.extend(members.values()),
            _ => {}
        }
    }
    words
}

fn words_in(text: &str) -> impl Iterator<Item = String> {
    let is_word = |word: &&str| word.strip_prefix('w').is_some_and(|n| n.parse::<u32>().is_ok());
    text.split(|c: char| !c.is_ascii_alphanumeric()).filter(is_word).map(str::to_owned)
}

fn model_id(resource: &Value) -> String {
    id(&resource["relationships"]["item_type"]["data"])
}
