//! What a migration says about a model.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

/// Settings for a model or block model. What is not said stays as it is.
///
/// A new model is named after its key and has draft mode, so nothing goes live unasked.
///
/// ```
/// use datocms_runner::prelude::*;
///
/// let home = ModelSettings::new().name("Home page").singleton(true).draft_mode(false);
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ModelSettings {
    pub(super) attributes: Map<String, Value>,
    /// Field keys by relationship.
    pub(super) references: BTreeMap<&'static str, String>,
}

impl ModelSettings {
    /// Nothing said yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The name that editors see.
    pub fn name(self, name: &str) -> Self {
        self.attribute("name", name)
    }

    /// A line of help for editors.
    pub fn hint(self, hint: &str) -> Self {
        self.attribute("hint", hint)
    }

    /// Whether a save waits to be published. Turning this off can send drafts live.
    pub fn draft_mode(self, on: bool) -> Self {
        self.attribute("draft_mode_active", on)
    }

    /// Whether an invalid draft can be saved.
    pub fn draft_saving(self, on: bool) -> Self {
        self.attribute("draft_saving_active", on)
    }

    /// Whether it has one record at most.
    pub fn singleton(self, on: bool) -> Self {
        self.attribute("singleton", on)
    }

    /// Whether editors order its records by hand.
    pub fn sortable(self, on: bool) -> Self {
        self.attribute("sortable", on)
    }

    /// Whether its records form a tree.
    pub fn tree(self, on: bool) -> Self {
        self.attribute("tree", on)
    }

    /// Whether every record must have every locale.
    pub fn all_locales_required(self, on: bool) -> Self {
        self.attribute("all_locales_required", on)
    }

    /// Sets any other attribute, as the API spells it.
    pub fn attribute(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.attributes.insert(name.to_owned(), value.into());
        self
    }

    /// The field, by key, that titles a record, in the editor and for search engines.
    pub fn title_field(self, field: &str) -> Self {
        self.reference("title_field", field).reference("presentation_title_field", field)
    }

    /// The field, by key, that pictures a record, in the editor and for search engines.
    pub fn image_field(self, field: &str) -> Self {
        self.reference("image_preview_field", field).reference("presentation_image_field", field)
    }

    /// The field, by key, that describes a record for search engines.
    pub fn excerpt_field(self, field: &str) -> Self {
        self.reference("excerpt_field", field)
    }

    fn reference(mut self, relationship: &'static str, field: &str) -> Self {
        self.references.insert(relationship, field.to_owned());
        self
    }
}
