//! Fields and fieldsets.

use std::sync::OnceLock;

use regex::{Regex, RegexBuilder};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::mock::wire::{Id, strings, to_one};

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FieldType {
    Boolean,
    Color,
    Date,
    DateTime,
    File,
    Float,
    Gallery,
    Integer,
    Json,
    LatLon,
    Link,
    Links,
    /// Modular Content.
    RichText,
    Seo,
    SingleBlock,
    Slug,
    String,
    StructuredText,
    Text,
    Video,
    /// A type that came with an imported project; its values pass through unchecked.
    #[serde(untagged)]
    Other(String),
}

impl FieldType {
    /// Whether an empty value reads `[]` rather than `null`.
    pub(crate) fn is_list(&self) -> bool {
        matches!(self, Self::Gallery | Self::Links | Self::RichText)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub(crate) id: Id,
    pub(crate) model: Id,
    pub(crate) fieldset: Option<Id>,
    pub(crate) attributes: FieldAttributes,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct FieldAttributes {
    pub(crate) label: String,
    pub(crate) api_key: String,
    pub(crate) field_type: FieldType,
    #[serde(default)]
    pub(crate) localized: bool,
    #[serde(default)]
    pub(crate) position: usize,
    #[serde(default)]
    pub(crate) validators: Map<String, Value>,
    #[serde(default)]
    pub(crate) appearance: Value,
    #[serde(default)]
    pub(crate) default_value: Value,
    /// Attributes that change nothing in the mock.
    #[serde(flatten)]
    others: Map<String, Value>,
    #[serde(skip)]
    pattern: OnceLock<Option<Regex>>,
}

impl Field {
    pub(crate) fn key(&self) -> &str {
        &self.attributes.api_key
    }

    pub(crate) fn kind(&self) -> &FieldType {
        &self.attributes.field_type
    }

    pub(crate) fn flag(&self, name: &str) -> Option<bool> {
        self.attributes.others.get(name)?.as_bool()
    }

    /// How errors name the field's value in one locale.
    pub(crate) fn path(&self, locale: Option<&Id>) -> String {
        locale.map_or_else(|| self.key().to_owned(), |locale| format!("{}.{locale}", self.key()))
    }

    /// The settings of a validator; `null` if the field does not have it.
    pub(crate) fn validator(&self, name: &str) -> &Value {
        self.attributes.validators.get(name).unwrap_or(&Value::Null)
    }

    /// Whether the allow-list `validator` names a model.
    pub(crate) fn allows(&self, validator: &str, model: &str) -> bool {
        strings(&self.validator(validator)["item_types"]).any(|allowed| allowed == model)
    }

    /// The validator that lists the models which the field may link to.
    pub(crate) fn link_list(&self) -> &'static str {
        match self.kind() {
            FieldType::Link => "item_item_type",
            FieldType::Links => "items_item_type",
            _ => "structured_text_links",
        }
    }

    /// The validator that lists the models of the field's blocks, or of its inline blocks.
    pub(crate) fn block_list(&self, inline: bool) -> &'static str {
        match self.kind() {
            FieldType::RichText => "rich_text_blocks",
            FieldType::SingleBlock => "single_block_blocks",
            _ if inline => "structured_text_inline_blocks",
            _ => "structured_text_blocks",
        }
    }

    /// What a format validator asks for. `None` too if the pattern needs Ruby's own syntax.
    pub(crate) fn pattern(&self) -> Option<&Regex> {
        let compile = || {
            let name = if *self.kind() == FieldType::Slug { "slug_format" } else { "format" };
            let format = self.validator(name);
            let source = match format["predefined_pattern"].as_str() {
                Some("email") => r"\A[^@ ]+@[^@ ]+\.[^@ ]+\z",
                Some("url") => r"\A[a-z][a-z0-9+.-]*://[^ ]+\z",
                Some("webpage_slug") => r"\A[a-z0-9_]+(-[a-z0-9_]+)*\z",
                _ => format["custom_pattern"].as_str()?,
            };
            RegexBuilder::new(source).multi_line(true).build().ok()
        };
        self.attributes.pattern.get_or_init(compile).as_ref()
    }

    pub(crate) fn default_for(&self, locale: Option<&Id>) -> &Value {
        let default = &self.attributes.default_value;
        locale.map_or(default, |locale| &default[&**locale])
    }

    pub(crate) fn resource(&self) -> Value {
        let mut attributes = json!(self.attributes);
        // The real API still sends this misspelt twin.
        attributes["appeareance"] = attributes["appearance"].clone();
        json!({
            "id": self.id,
            "type": "field",
            "attributes": attributes,
            "relationships": {
                "item_type": to_one("item_type", &*self.model),
                "fieldset": to_one("fieldset", self.fieldset.as_deref()),
            },
        })
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Fieldset {
    pub(crate) id: Id,
    pub(crate) model: Id,
    pub(crate) attributes: FieldsetAttributes,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct FieldsetAttributes {
    title: String,
    hint: Option<String>,
    pub(crate) position: usize,
    collapsible: bool,
    start_collapsed: bool,
}

impl Fieldset {
    pub(crate) fn resource(&self) -> Value {
        json!({
            "id": self.id,
            "type": "fieldset",
            "attributes": self.attributes,
            "relationships": { "item_type": to_one("item_type", &*self.model) },
        })
    }
}
