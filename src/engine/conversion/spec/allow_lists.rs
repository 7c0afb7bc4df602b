//! The blocks and records that a conversion's values can hold, as the new field's validators.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::{Conversion, Shape};
use crate::api::cma::{Field, Schema};

const BLOCKS: &str = "structured_text_blocks";
const INLINE_BLOCKS: &str = "structured_text_inline_blocks";
const LINKS: &str = "structured_text_links";

/// What the API does about a link whose target is unpublished or deleted, each with its default.
const STRATEGIES: [(&str, &str); 2] = [
    ("on_reference_unpublish_strategy", "delete_references"),
    ("on_reference_delete_strategy", "delete_references"),
];

impl Conversion {
    /// `validators`, with the models that values need added to its lists.
    ///
    /// Nothing is taken off a list, which would delete blocks from records.
    pub(crate) fn allow_in(
        &self,
        mut validators: Map<String, Value>,
        old: &Field,
        schema: &Schema,
    ) -> Map<String, Value> {
        for (name, ids) in self.allow_lists(old, schema) {
            if name == INLINE_BLOCKS && ids.is_empty() {
                continue;
            }
            let mut validator =
                validators.get(name).and_then(Value::as_object).cloned().unwrap_or_default();
            let held = validator.get("item_types").and_then(Value::as_array);
            let mut listed = held.cloned().unwrap_or_default();
            for id in ids.into_iter().map(Value::from) {
                if !listed.contains(&id) {
                    listed.push(id);
                }
            }
            validator.insert("item_types".to_owned(), json!(listed));
            if name == LINKS {
                let strict =
                    self.strict_strategies(schema).map(|name| (name.to_owned(), json!("fail")));
                validator.extend(strict);
            }
            validators.insert(name.to_owned(), validator.into());
        }
        validators
    }

    /// The strategies that must be `fail`, since the default would take links out of the text.
    ///
    /// A flattened field's `unpublish` becomes `fail` too: on the new field it would take whole
    /// records offline. Its `publish_references` is not carried, since that publishes drafts.
    fn strict_strategies(&self, schema: &Schema) -> impl Iterator<Item = &'static str> {
        let is_strict = move |&(strategy, default): &(&str, &str)| {
            let keeps_links = |field: &Field| {
                let chosen = field.validators.get(LINKS).and_then(|links| links[strategy].as_str());
                chosen.is_some_and(|chosen| chosen != default)
            };
            !self.links.is_empty() || self.flattened_documents(schema).any(keeps_links)
        };
        STRATEGIES.into_iter().filter(is_strict).map(|(strategy, _)| strategy)
    }

    /// The Structured Text fields of blocks whose nodes move into the new field.
    fn flattened_documents<'a>(&self, schema: &'a Schema) -> impl Iterator<Item = &'a Field> {
        let documents = self.blocks.iter().filter(|(_, how)| how.shape == Shape::StructuredText);
        documents.filter_map(|(key, how)| schema.model(key)?.field(&how.field))
    }

    /// Model ids by validator.
    fn allow_lists<'a>(
        &self,
        old: &'a Field,
        schema: &'a Schema,
    ) -> [(&'static str, BTreeSet<&'a str>); 3] {
        let id_of = |key| Some(schema.model(key)?.id.as_str());
        let is_flattened = |id: &str| self.blocks.keys().any(|key| id_of(key) == Some(id));
        let kept = old.block_models().filter(|id| !is_flattened(id));
        let mut lists = [
            (BLOCKS, kept.chain(self.made_blocks().filter_map(id_of)).collect()),
            (INLINE_BLOCKS, BTreeSet::new()),
            (LINKS, self.linked_models().filter_map(id_of).collect()),
        ];

        for field in self.flattened_documents(schema) {
            for (validator, ids) in &mut lists {
                ids.extend(field.allow_list(validator));
            }
        }
        lists
    }
}
