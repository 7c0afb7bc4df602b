//! Recognises the project's own block models by the types and keys of their fields.
//!
//! A wrong guess would put content where the site does not expect it, and no guess only
//! costs a new block model. So a block is taken only if any value is sure to fit it.

use super::{Existing, format};
use crate::{
    api::cma::{Field, FieldType, Model, Schema},
    content::convert::Format,
    engine::conversion::{BlockKind, BlockMapping},
};

const CAPTION: &[&str] = &["caption", "legend"];
const LINK: &[&str] = &["link", "url", "href"];
const CODE: &[&str] = &["code", "snippet"];
const LANGUAGE: &[&str] = &["lang", "syntax"];
const TEXT: &[&str] = &["text", "paragraph", "markdown", "wysiwyg", "prose"];
/// Blocks whose being a block is what they say.
const SET_APART: &[&str] =
    &["quot", "callout", "alert", "warning", "notice", "aside", "banner", "embed", "script"];

/// The starts of the words by which a block or its main field shows its kind.
fn stems(kind: BlockKind) -> &'static [&'static str] {
    match kind {
        BlockKind::Images => {
            &["imag", "immag", "img", "picture", "photo", "foto", "bild", "figure"]
        }
        BlockKind::Tables => &["table", "tabel"],
        BlockKind::Embeds => &["embed", "iframe", "video"],
        BlockKind::Html => &["html", "raw"],
    }
}

fn mentions(key: &str, stems: &[&str]) -> bool {
    key.split('_').any(|word| stems.iter().any(|stem| word.starts_with(stem)))
}

/// A block that is only a wrapper for text or code.
#[derive(Clone, Copy)]
pub(super) enum Wrapper<'a> {
    Text(&'a Field),
    StructuredText(&'a Field),
    Code { code: &'a Field, language: Option<&'a Field> },
}

/// The project's block models, but for those that a pending migration is about to change.
pub(super) struct Own<'a> {
    pub(super) schema: &'a Schema,
    blocks: Vec<&'a Model>,
}

impl<'a> Own<'a> {
    pub(super) fn new(schema: &'a Schema, existing: &[Existing]) -> Self {
        let is_changing = |model: &Model| {
            let conversions = existing.iter().map(|existing| &existing.conversion);
            conversions
                .filter(|conversion| conversion.model == model.api_key)
                .any(|conversion| model.field(&conversion.field).is_some_and(super::is_convertible))
        };
        let blocks = schema.models.iter().filter(|model| model.is_block && !is_changing(model));
        Self { schema, blocks: blocks.collect() }
    }

    /// The blocks that can play `kind`, the plainest first, with every field that each offers.
    pub(super) fn playing(&self, kind: BlockKind) -> Vec<BlockMapping> {
        let mut blocks = self.blocks.clone();
        blocks.sort_by_key(|block| (!mentions(&block.api_key, stems(kind)), block.fields.len()));
        blocks.into_iter().filter_map(|block| mapping(block, kind)).collect()
    }

    /// What the block model with this `id` wraps, if that may be all that it does.
    pub(super) fn wrapper(&self, id: &str) -> Option<Wrapper<'a>> {
        let block = *self.blocks.iter().find(|block| block.id == id)?;
        let is_mappable = BlockKind::ALL.into_iter().any(|kind| mapping(block, kind).is_some());
        if is_mappable || mentions(&block.api_key, SET_APART) {
            return None;
        }
        let is_long = |f: &&Field| matches!(f.kind, FieldType::Text | FieldType::StructuredText);
        let field = only(block.fields.iter().filter(is_long))?;
        let wrapper = if field.kind == FieldType::StructuredText {
            Wrapper::StructuredText(field)
        } else if holds_code(block, field) {
            let is_language =
                |f: &&Field| f.kind == FieldType::String && mentions(&f.api_key, LANGUAGE);
            Wrapper::Code { code: field, language: block.fields.iter().find(is_language) }
        } else {
            Wrapper::Text(field)
        };
        Some(wrapper)
    }
}

impl Wrapper<'_> {
    /// Whether the schema alone shows what `block` is for, with no record to go by.
    pub(super) fn is_evident(self, block: &Model) -> bool {
        matches!(self, Self::Code { .. })
            || block.fields.len() == 1
            || mentions(&block.api_key, TEXT)
    }
}

/// Whether a text field is for source code.
pub(super) fn holds_code(model: &Model, field: &Field) -> bool {
    let is_named = field.api_key.rsplit('_').next().is_some_and(|last| CODE.contains(&last))
        || (model.is_block
            && mentions(&model.api_key, CODE)
            && only(model.fields.iter().filter(|f| f.kind == FieldType::Text)).is_some());
    field.kind == FieldType::Text && format::of_editor(field) != Some(Format::Html) && is_named
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

fn mapping(block: &Model, kind: BlockKind) -> Option<BlockMapping> {
    let main = only(block.fields.iter().filter(|field| can_hold(field, kind)))?;
    let extra = |stems| {
        let mut fields = block.fields.iter().filter(|field| field.id != main.id);
        let found = fields.find(|field| {
            matches!(field.kind, FieldType::String | FieldType::Text)
                && field.validators.is_empty()
                && mentions(&field.api_key, stems)
        });
        found.map(|field| field.api_key.clone())
    };
    let caption = extra(CAPTION).filter(|_| matches!(kind, BlockKind::Images | BlockKind::Embeds));
    let link = extra(LINK).filter(|_| kind == BlockKind::Images);

    let is_plain = block.fields.len() == 1 + caption.iter().chain(&link).count();
    let is_meant = mentions(&block.api_key, stems(kind))
        || (is_plain && (mentions(&main.api_key, stems(kind)) || takes_only_images(main)));
    let is_required =
        |field: &Field| field.has_validator("required") || field.has_validator("size");
    let asks_for_more = block.fields.iter().any(|field| field.id != main.id && is_required(field));
    (is_meant && !asks_for_more).then(|| BlockMapping {
        caption,
        link,
        ..BlockMapping::new(&block.api_key, &main.api_key)
    })
}

fn can_hold(field: &Field, kind: BlockKind) -> bool {
    let is_harmless = |(name, settings): (&String, &serde_json::Value)| match name.as_str() {
        "required" => true,
        "extension" => takes_only_images(field),
        "format" => kind == BlockKind::Embeds && settings["predefined_pattern"] == "url",
        _ => false,
    };
    let fits = match kind {
        BlockKind::Images => field.kind == FieldType::File,
        BlockKind::Tables => field.kind == FieldType::Json,
        BlockKind::Embeds => {
            field.kind == FieldType::String && mentions(&field.api_key, &["url", "src"])
        }
        // The other editors would rewrite the markup.
        BlockKind::Html => field.kind == FieldType::Text && format::of_editor(field).is_none(),
    };
    fits && field.validators.iter().all(is_harmless)
}

fn takes_only_images(field: &Field) -> bool {
    field.validators.get("extension").is_some_and(|allowed| allowed["predefined_list"] == "image")
}
