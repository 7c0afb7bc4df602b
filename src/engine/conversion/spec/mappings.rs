//! The blocks that a conversion makes: which fields they need, and how they are filled.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Conversion, Shape};
use crate::{
    api::cma::{Attributes, FieldType, Schema},
    content::convert::{EmbedBlock, ImageBlock, Options, TableBlock},
};

/// What a mapped block stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum BlockKind {
    Images,
    Tables,
    Embeds,
    Html,
}

/// The types that a mapped field may have. A missing one is created with the first.
pub(crate) type Types = &'static [FieldType];

pub(crate) const TEXTUAL: Types = &[FieldType::String, FieldType::Text];

const LINES: Types = &[FieldType::Text, FieldType::String];

/// A rule finds text, which becomes a number, a flag or an upload where the field needs one.
pub(crate) const RULE_TYPES: Types = &[
    FieldType::String,
    FieldType::Text,
    FieldType::Integer,
    FieldType::Float,
    FieldType::Boolean,
    FieldType::File,
    FieldType::Date,
    FieldType::Json,
    FieldType::Slug,
];

impl BlockKind {
    pub(crate) const ALL: [Self; 4] = [Self::Images, Self::Tables, Self::Embeds, Self::Html];

    /// Its key in a migration file.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Images => "images",
            Self::Tables => "tables",
            Self::Embeds => "embeds",
            Self::Html => "html",
        }
    }

    fn types(self) -> Types {
        match self {
            Self::Images => &[FieldType::File],
            Self::Tables => &[FieldType::Json, FieldType::Text],
            Self::Embeds => TEXTUAL,
            Self::Html => &[FieldType::Text],
        }
    }
}

impl Conversion {
    pub(crate) fn mapping(&self, kind: BlockKind) -> Option<&BlockMapping> {
        match kind {
            BlockKind::Images => self.images.as_ref(),
            BlockKind::Tables => self.tables.as_ref(),
            BlockKind::Embeds => self.embeds.as_ref(),
            BlockKind::Html => self.html.as_ref(),
        }
    }

    pub(crate) fn mapping_mut(&mut self, kind: BlockKind) -> &mut Option<BlockMapping> {
        match kind {
            BlockKind::Images => &mut self.images,
            BlockKind::Tables => &mut self.tables,
            BlockKind::Embeds => &mut self.embeds,
            BlockKind::Html => &mut self.html,
        }
    }

    pub(crate) fn mappings(&self) -> impl Iterator<Item = (BlockKind, &BlockMapping)> {
        BlockKind::ALL.into_iter().filter_map(|kind| Some((kind, self.mapping(kind)?)))
    }

    /// The keys of the block models that this conversion may make blocks of.
    pub(crate) fn made_blocks(&self) -> impl Iterator<Item = &str> {
        let by_rules = self.rules.iter().map(|rule| rule.block.as_str());
        self.mappings().map(|(_, mapping)| mapping.block.as_str()).chain(by_rules)
    }

    /// A rule does if its block has a file field.
    pub(crate) fn makes_uploads(&self, schema: &Schema) -> bool {
        let blocks = self.made_blocks().filter_map(|key| schema.model(key));
        self.images.is_some()
            || !self.files.is_empty()
            || blocks.flat_map(|block| &block.fields).any(|field| field.kind == FieldType::File)
    }

    /// Whether it flattens a field that one of `others` converts, and so needs that one's swap.
    pub(crate) fn flattens_any(&self, others: &[Self]) -> bool {
        self.blocks.iter().any(|(block, how)| {
            how.shape == Shape::StructuredText
                && others.iter().any(|it| (&it.model, &it.field) == (block, &how.field))
        })
    }

    /// The fields that it fills in the block model `key`.
    pub(crate) fn block_fields(&self, key: &str) -> Vec<(&str, Types)> {
        let mappings = self.mappings().filter(|(_, mapping)| mapping.block == key);
        let by_rules = self.rules.iter().filter(|rule| rule.block == key);
        let by_rules = by_rules.flat_map(|rule| {
            let types = |key| if rule.fills_with_lines(key) { LINES } else { RULE_TYPES };
            rule.keys().map(move |key| (key, types(key)))
        });
        let mapped = mappings.flat_map(|(kind, mapping)| mapping.fields(kind));
        let mut fields: Vec<_> = mapped.chain(by_rules).collect();
        let mut seen = std::collections::BTreeSet::new();
        fields.retain(|(field, _)| seen.insert(*field));
        fields
    }

    /// Tells the converter which blocks it may make.
    pub(crate) fn converter_options(&self) -> Options {
        let image = |to: &BlockMapping| ImageBlock {
            caption: to.caption.is_some(),
            link: to.link.is_some(),
        };
        Options {
            images: self.images.as_ref().map(image),
            tables: self.tables.as_ref().map(|_| TableBlock::Cells),
            embeds: self.embeds.as_ref().map(|to| EmbedBlock { caption: to.caption.is_some() }),
            html: self.html.is_some(),
            line_breaks: self.line_breaks,
            anchors: self.anchors,
            ..Options::default()
        }
    }
}

/// The block model that images, tables, embeds or raw HTML go to.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[must_use]
pub struct BlockMapping {
    pub(crate) block: String,
    pub(crate) field: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) caption: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) link: Option<String>,
}

impl BlockMapping {
    /// Puts the content in `field` of the block model `block`, which is created if it is missing.
    pub fn new(block: &str, field: &str) -> Self {
        Self { block: block.to_owned(), field: field.to_owned(), caption: None, link: None }
    }

    /// Puts an image's or embed's caption in `field`, not in a paragraph after the block.
    pub fn caption(self, field: &str) -> Self {
        Self { caption: Some(field.to_owned()), ..self }
    }

    /// Puts the URL that an image links to in `field`.
    pub fn link(self, field: &str) -> Self {
        Self { link: Some(field.to_owned()), ..self }
    }
    /// Each field that the block model must have.
    pub(crate) fn fields(&self, kind: BlockKind) -> impl Iterator<Item = (&str, Types)> {
        let extras = self.caption.iter().chain(&self.link).map(|key| (key.as_str(), TEXTUAL));
        std::iter::once((self.field.as_str(), kind.types())).chain(extras)
    }

    pub(crate) fn attributes(
        &self,
        value: Value,
        caption: Option<String>,
        link: Option<String>,
    ) -> Attributes {
        let extras = [(&self.caption, caption), (&self.link, link)];
        let extras =
            extras.into_iter().filter_map(|(key, text)| Some((key.clone()?, text?.into())));
        extras.chain([(self.field.clone(), value)]).collect()
    }
}
