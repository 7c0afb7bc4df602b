//! Fields, as read and as written.

use std::fmt;

use serde::{Deserialize, Serialize, de::IgnoredAny};
use serde_json::{Map, Value, json};

use crate::{
    api::cma::{
        Client, FieldId, ModelId, Request, Result,
        wire::{Data, Identifier, ToOne, to_one},
    },
    content::value::or_default,
};

/// The validators that list the block models a field may hold.
const BLOCK_VALIDATORS: [&str; 4] = [
    "rich_text_blocks",
    "single_block_blocks",
    "structured_text_blocks",
    "structured_text_inline_blocks",
];

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FieldType {
    String,
    /// HTML, Markdown or plain text.
    Text,
    /// Modular Content.
    RichText,
    SingleBlock,
    StructuredText,
    File,
    Json,
    Slug,
    Integer,
    Float,
    Boolean,
    Date,
    DateTime,
    Color,
    LatLon,
    Seo,
    Video,
    Gallery,
    Link,
    Links,
    #[serde(untagged)]
    Other(String),
}

impl fmt::Display for FieldType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// How the editor shows a field. Responses carry more keys, which must not be sent back.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Appearance {
    pub(crate) editor: String,
    /// Which of a plugin's editors it is, when `editor` names a plugin.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) field_extension: Option<String>,
    pub(crate) parameters: Map<String, Value>,
    pub(crate) addons: Vec<Value>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(from = "FieldResource")]
pub(crate) struct Field {
    pub(crate) id: FieldId,
    pub(crate) model: ModelId,
    pub(crate) api_key: String,
    pub(crate) label: String,
    pub(crate) kind: FieldType,
    pub(crate) localized: bool,
    pub(crate) validators: Map<String, Value>,
    pub(crate) appearance: Option<Appearance>,
    /// Counted among the fields of one fieldset.
    pub(crate) position: u32,
    pub(crate) fieldset: Option<String>,
    pub(crate) hint: Option<String>,
    pub(crate) default_value: Value,
    pub(crate) deep_filtering: Option<bool>,
    pub(crate) content_link: Option<bool>,
    /// Attributes that the API has gained since this was written.
    pub(crate) unknown: Map<String, Value>,
}

#[derive(Deserialize)]
struct FieldResource {
    id: FieldId,
    attributes: FieldAttributes,
    relationships: FieldRelationships,
}

#[derive(Deserialize)]
struct FieldAttributes {
    api_key: String,
    label: String,
    field_type: FieldType,
    #[serde(default, deserialize_with = "or_default")]
    localized: bool,
    #[serde(default, deserialize_with = "or_default")]
    validators: Map<String, Value>,
    appearance: Option<Appearance>,
    #[serde(default, deserialize_with = "or_default")]
    position: u32,
    hint: Option<String>,
    #[serde(default)]
    default_value: Value,
    deep_filtering_enabled: Option<bool>,
    content_link_enabled: Option<bool>,
    /// A misspelt copy of `appearance`.
    #[serde(default, rename = "appeareance")]
    _twin: IgnoredAny,
    #[serde(flatten)]
    unknown: Map<String, Value>,
}

#[derive(Deserialize)]
struct FieldRelationships {
    item_type: Data<Identifier<ModelId>>,
    #[serde(default)]
    fieldset: ToOne,
}

impl From<FieldResource> for Field {
    fn from(FieldResource { id, attributes, relationships }: FieldResource) -> Self {
        Self {
            id,
            model: relationships.item_type.data.id,
            api_key: attributes.api_key,
            label: attributes.label,
            kind: attributes.field_type,
            localized: attributes.localized,
            validators: attributes.validators,
            appearance: attributes.appearance,
            position: attributes.position,
            fieldset: relationships.fieldset.data.map(|fieldset| fieldset.id),
            hint: attributes.hint,
            default_value: attributes.default_value,
            deep_filtering: attributes.deep_filtering_enabled,
            content_link: attributes.content_link_enabled,
            unknown: attributes.unknown,
        }
    }
}

impl Field {
    pub(crate) fn has_validator(&self, name: &str) -> bool {
        self.validators.contains_key(name)
    }

    /// The model ids that one validator allows.
    pub(crate) fn allow_list(&self, validator: &str) -> impl Iterator<Item = &str> + use<'_> {
        let ids = self.validators.get(validator).and_then(|v| v["item_types"].as_array());
        ids.into_iter().flatten().filter_map(Value::as_str)
    }

    /// The ids of the block models that this field may hold.
    pub(crate) fn block_models(&self) -> impl Iterator<Item = &str> {
        BLOCK_VALIDATORS.into_iter().flat_map(|validator| self.allow_list(validator))
    }

    pub(crate) fn editor(&self) -> Option<&str> {
        self.appearance.as_ref().map(|appearance| appearance.editor.as_str())
    }

    /// Everything needed to make this field again.
    pub(crate) fn settings(&self) -> FieldSettings {
        FieldSettings {
            api_key: Some(self.api_key.clone()),
            label: Some(self.label.clone()),
            field_type: Some(self.kind.clone()),
            localized: Some(self.localized),
            validators: Some(self.validators.clone()),
            appearance: self.appearance.clone(),
            position: Some(self.position),
            hint: self.hint.clone(),
            default_value: Some(self.default_value.clone()).filter(|value| !value.is_null()),
            deep_filtering_enabled: self.deep_filtering,
            content_link_enabled: self.content_link,
            fieldset: self.fieldset.clone(),
        }
    }
}

/// What to set on a field. Whatever is `None` is not sent.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct FieldSettings {
    pub(crate) api_key: Option<String>,
    pub(crate) label: Option<String>,
    pub(crate) field_type: Option<FieldType>,
    pub(crate) localized: Option<bool>,
    /// Replaces all validators.
    pub(crate) validators: Option<Map<String, Value>>,
    pub(crate) appearance: Option<Appearance>,
    /// Moves the field to this place in `fieldset`, or at the top level if that is `None`.
    pub(crate) position: Option<u32>,
    pub(crate) hint: Option<String>,
    pub(crate) default_value: Option<Value>,
    pub(crate) deep_filtering_enabled: Option<bool>,
    pub(crate) content_link_enabled: Option<bool>,
    pub(crate) fieldset: Option<String>,
}

impl FieldSettings {
    fn resource(&self, id: &FieldId) -> Value {
        let mut attributes = json!(self);
        if let Some(attributes) = attributes.as_object_mut() {
            attributes.retain(|key, value| key != "fieldset" && !value.is_null());
        }
        // This null is meant: it takes the default away.
        if let Some(default) = &self.default_value {
            attributes["default_value"] = default.clone();
        }
        let mut resource = json!({ "type": "field", "id": id, "attributes": attributes });
        if self.position.is_some() || self.fieldset.is_some() {
            let fieldset = to_one("fieldset", self.fieldset.as_deref());
            resource["relationships"] = json!({ "fieldset": fieldset });
        }
        resource
    }
}

impl Client {
    pub(crate) async fn create_field(
        &self,
        model: &ModelId,
        id: &FieldId,
        settings: &FieldSettings,
    ) -> Result<Field> {
        let request = Request::post(&["item-types", model, "fields"]).data(settings.resource(id));
        self.create(request, Request::get(&["fields", id])).await
    }

    pub(crate) async fn update_field(
        &self,
        id: &FieldId,
        settings: &FieldSettings,
    ) -> Result<Field> {
        let request = Request::put(&["fields", id]).data(settings.resource(id)).shown_in_place();
        self.written(self.send(request).await?, Request::get(&["fields", id])).await
    }

    /// Reached through the [`gate`](crate::api::cma::gate).
    pub(in crate::api::cma) async fn destroy_field(&self, id: &FieldId) -> Result<()> {
        self.delete(Request::delete(&["fields", id]).shown_in_place()).await
    }
}
