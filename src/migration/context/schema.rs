//! Schema changes that a migration can make.

use serde_json::json;

use super::{Context, Result};
use crate::{
    cma::{FieldSettings, FieldType},
    field_conversion::{find_model, label_for},
};

/// A model or block model.
#[derive(Clone)]
pub struct Model<'a> {
    cx: &'a Context,
    key: String,
}

/// A field to add.
#[derive(Debug, Clone)]
#[must_use]
pub struct Field(FieldSettings);

impl<'a> Model<'a> {
    pub(super) fn new(cx: &'a Context, key: &str) -> Self {
        Self { cx, key: key.to_owned() }
    }

    /// Adds a field at the end.
    pub async fn add_field(&self, field: Field) -> Result<()> {
        let client = &self.cx.workspace().client;
        let what = format!("add {}.{}", self.key, field.0.api_key.as_deref().unwrap_or_default());
        let add = async |id: &str| {
            client
                .create_field(&find_model(&client.schema().await?, &self.key)?.id, id, &field.0)
                .await?;
            Ok(())
        };
        self.cx.step(what, add).await
    }

    /// Destroys a field and its values, if it exists. A rollback cannot bring them back.
    pub async fn remove_field(&self, key: &str) -> Result<()> {
        let client = &self.cx.workspace().client;
        let remove = async |_: &str| {
            if let Some(field) = find_model(&client.schema().await?, &self.key)?.field(key) {
                client.destroy_field(&field.id).await?;
            }
            Ok(())
        };
        self.cx.step(format!("remove {}.{key}", self.key), remove).await
    }
}

impl Field {
    fn new(key: &str, field_type: FieldType) -> Self {
        Self(FieldSettings {
            api_key: Some(key.to_owned()),
            label: Some(label_for(key)),
            field_type: Some(field_type),
            ..FieldSettings::default()
        })
    }

    /// A single line of text.
    pub fn string(key: &str) -> Self {
        Self::new(key, FieldType::String)
    }

    /// Structured Text with no blocks and no links to records.
    pub fn structured_text(key: &str) -> Self {
        let none = |validator: &str| (validator.to_owned(), json!({ "item_types": [] }));
        let mut field = Self::new(key, FieldType::StructuredText);
        field.0.validators = Some(
            ["structured_text_blocks", "structured_text_links"].map(none).into_iter().collect(),
        );
        field
    }

    /// Gives the field a value per locale.
    pub fn localized(mut self) -> Self {
        self.0.localized = Some(true);
        self
    }
}
