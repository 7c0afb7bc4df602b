//! What a migration says about a field, and how that becomes its settings.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::{
    api::cma::{self, Appearance, FieldSettings, FieldType, Model, Schema},
    content::value::{Encoded, encode},
    engine::conversion::{Mismatch, find_field, find_model, label_for, mismatch},
};

/// A field to add, or the changes to make to one. What is not said stays as it is.
///
/// ```
/// use datocms_runner::prelude::*;
///
/// let title = Field::string("title").localized().required().hint("Shown in lists");
/// let rating = Field::integer("rating").validator("number_range", json!({ "max": 5 }));
/// let body = Field::structured_text("body").allow_blocks(["quote"]).allow_records(["post"]);
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Field(pub(super) Wishes);

#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Wishes {
    /// Those that need no schema to be understood.
    plain: FieldSettings,
    default_value: Option<Encoded>,
    /// `None` removes one.
    validators: BTreeMap<String, Option<Value>>,
    /// Model keys.
    allowed: Vec<(List, String)>,
    slug_of: Option<String>,
}

/// What an allow-list is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
enum List {
    Records,
    Blocks,
    InlineBlocks,
}

macro_rules! constructors {
    ($($(#[$doc:meta])* $name:ident => $kind:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(key: &str) -> Self {
            Self::new(key, FieldType::$kind)
        }
    )*};
}

impl Field {
    fn new(key: &str, field_type: FieldType) -> Self {
        let plain = FieldSettings {
            api_key: Some(key.to_owned()),
            label: Some(label_for(key)),
            field_type: Some(field_type),
            ..FieldSettings::default()
        };
        Self(Wishes { plain, ..Wishes::default() })
    }

    constructors! {
        /// A single line of text.
        string => String,
        /// Several lines of text: Markdown, unless [`editor`](Self::editor) says otherwise.
        text => Text,
        /// The last part of a URL. See [`slug_of`](Self::slug_of).
        slug => Slug,
        /// A whole number.
        integer => Integer,
        /// Any number.
        float => Float,
        /// Yes or no.
        boolean => Boolean,
        /// A day.
        date => Date,
        /// An instant.
        date_time => DateTime,
        /// A colour.
        color => Color,
        /// A point on the map.
        location => LatLon,
        /// What search engines show of a page.
        seo => Seo,
        /// Any JSON.
        json => Json,
        /// A video on another site.
        video => Video,
        /// One upload.
        file => File,
        /// Several uploads.
        gallery => Gallery,
        /// One record. See [`allow_records`](Self::allow_records).
        link => Link,
        /// Several records. See [`allow_records`](Self::allow_records).
        links => Links,
        /// One block. See [`allow_blocks`](Self::allow_blocks).
        single_block => SingleBlock,
        /// Several blocks. See [`allow_blocks`](Self::allow_blocks).
        modular_content => RichText,
        /// Structured Text, with no blocks and no links to records until they are allowed.
        structured_text => StructuredText,
    }

    /// The name that editors see. A new field's is made from its key.
    pub fn label(mut self, label: &str) -> Self {
        self.0.plain.label = Some(label.to_owned());
        self
    }

    /// A line of help for editors.
    pub fn hint(mut self, hint: &str) -> Self {
        self.0.plain.hint = Some(hint.to_owned());
        self
    }

    /// Gives the field a value per locale.
    pub fn localized(mut self) -> Self {
        self.0.plain.localized = Some(true);
        self
    }

    /// Refuses an empty value. Lists have the `size` validator instead.
    pub fn required(self) -> Self {
        self.validator("required", json!({}))
    }

    /// Accepts an empty value again.
    pub fn optional(self) -> Self {
        self.without_validator("required")
    }

    /// What a new record starts with: a [`Localized`](crate::value::Localized) if the field is.
    pub fn default_value(mut self, value: impl Serialize) -> Self {
        self.0.default_value = Some(encode(value));
        self
    }

    /// How editors fill it in: a built-in editor such as `wysiwyg`, or a plugin's id.
    pub fn editor<'p>(
        mut self,
        editor: &str,
        parameters: impl IntoIterator<Item = (&'p str, Value)>,
    ) -> Self {
        let parameters = parameters.into_iter().map(|(key, v)| (key.to_owned(), v)).collect();
        self.0.plain.appearance =
            Some(Appearance { editor: editor.to_owned(), parameters, ..Appearance::default() });
        self
    }

    /// Sets any validator, as the API spells it. The field's other validators stay.
    pub fn validator(mut self, name: &str, settings: Value) -> Self {
        self.0.validators.insert(name.to_owned(), Some(settings));
        self
    }

    /// Removes a validator.
    pub fn without_validator(mut self, name: &str) -> Self {
        self.0.validators.insert(name.to_owned(), None);
        self
    }

    /// Lets a slug be suggested from the field with this key.
    pub fn slug_of(mut self, field: &str) -> Self {
        self.0.slug_of = Some(field.to_owned());
        self
    }

    /// Adds models, by key, to those whose records it may link to.
    pub fn allow_records(self, models: impl IntoIterator<Item: Into<String>>) -> Self {
        self.allow(List::Records, models)
    }

    /// Adds block models, by key, to those that it may hold.
    pub fn allow_blocks(self, models: impl IntoIterator<Item: Into<String>>) -> Self {
        self.allow(List::Blocks, models)
    }

    /// Adds block models, by key, to those that Structured Text may hold within a line.
    pub fn allow_inline_blocks(self, models: impl IntoIterator<Item: Into<String>>) -> Self {
        self.allow(List::InlineBlocks, models)
    }

    fn allow(mut self, list: List, models: impl IntoIterator<Item: Into<String>>) -> Self {
        self.0.allowed.extend(models.into_iter().map(|key| (list, key.into())));
        self
    }
}

impl Wishes {
    pub(super) fn key(&self) -> Option<&str> {
        self.plain.api_key.as_deref()
    }

    /// What to send for a new field of `model`, or for the `old` one.
    pub(super) fn settings(
        &self,
        old: Option<&cma::Field>,
        model: &Model,
        schema: &Schema,
    ) -> Result<FieldSettings, Mismatch> {
        let mut settings = self.plain.clone();
        settings.default_value = self.default_value.clone().transpose().or_else(|fault| {
            mismatch(format!("the default value has no JSON form: {fault}"), "give it another")
        })?;
        if let (Some(new), Some(old)) =
            (&mut settings.appearance, old.and_then(|old| old.appearance.as_ref()))
        {
            new.addons.clone_from(&old.addons);
        }

        let held = old.map(|old| old.validators.clone()).unwrap_or_default();
        let mut validators = self.validators_over(held.clone());
        if let Some(title) = &self.slug_of {
            let title = json!({ "title_field_id": find_field(model, title)?.id });
            validators.insert("slug_title_field".to_owned(), title);
        }
        if let Some(kind) = old.map(|old| &old.kind).or(self.plain.field_type.as_ref()) {
            self.widen(&mut validators, kind, schema)?;
        }
        settings.validators = Some(validators).filter(|validators| *validators != held);
        Ok(settings)
    }

    fn validators_over(&self, mut validators: Map<String, Value>) -> Map<String, Value> {
        for (name, settings) in &self.validators {
            match settings {
                Some(settings) => validators.insert(name.clone(), settings.clone()),
                None => validators.remove(name),
            };
        }
        validators
    }

    /// Lists only grow: the API deletes the blocks of a model that is taken off one.
    fn widen(
        &self,
        validators: &mut Map<String, Value>,
        kind: &FieldType,
        schema: &Schema,
    ) -> Result<(), Mismatch> {
        let empty = || json!({ "item_types": [] });
        for needed in [List::Records, List::Blocks].iter().filter_map(|list| list.validator(kind)) {
            validators.entry(needed).or_insert_with(empty);
        }
        for (list, key) in &self.allowed {
            let (name, id) = (list.validator_for(kind, key, schema)?, &find_model(schema, key)?.id);
            let validator = validators.entry(name).or_insert_with(empty).as_object_mut();
            let ids = validator.map(|settings| settings.entry("item_types").or_insert(json!([])));
            match ids.and_then(Value::as_array_mut) {
                Some(ids) if ids.contains(&json!(id)) => {}
                Some(ids) => ids.push(json!(id)),
                None => mismatch(format!("`{name}` has no list of models"), "correct it")?,
            }
        }
        Ok(())
    }
}

impl List {
    fn validator(self, kind: &FieldType) -> Option<&'static str> {
        Some(match (self, kind) {
            (Self::Records, FieldType::Link) => "item_item_type",
            (Self::Records, FieldType::Links) => "items_item_type",
            (Self::Records, FieldType::StructuredText) => "structured_text_links",
            (Self::Blocks, FieldType::SingleBlock) => "single_block_blocks",
            (Self::Blocks, FieldType::RichText) => "rich_text_blocks",
            (Self::Blocks, FieldType::StructuredText) => "structured_text_blocks",
            (Self::InlineBlocks, FieldType::StructuredText) => "structured_text_inline_blocks",
            _ => return None,
        })
    }

    /// The validator in which a field of this `kind` lists the model `key`.
    fn validator_for(
        self,
        kind: &FieldType,
        key: &str,
        schema: &Schema,
    ) -> Result<&'static str, Mismatch> {
        let fits = find_model(schema, key)?.is_block == (self != Self::Records);
        let refuse = || {
            mismatch(
                format!("a {kind} field cannot allow `{key}` in this way"),
                "`allow_records` takes models, for links; `allow_blocks` takes block models",
            )
        };
        self.validator(kind).filter(|_| fits).map_or_else(refuse, Ok)
    }
}
