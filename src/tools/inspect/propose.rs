//! Decides which fields get a draft and which blocks each maps, so that all run in sequence.

use std::collections::BTreeMap;

use super::{
    Candidate, Existing,
    blocks::{self, Own},
    census::{Census, Sign},
    markup::RuleDraft,
};
use crate::{
    api::cma::{Field, FieldType, Model, Schema},
    engine::conversion::{BlockKind, BlockMapping, Conversion, legacy_key},
};

/// A field that the user has `named` is drafted unless a file converts it already.
pub(super) fn complete(
    candidates: &mut [Candidate],
    own: &Own<'_>,
    existing: &[Existing],
    named: bool,
) {
    for candidate in candidates.iter_mut() {
        let name = candidate.conversion.name();
        let file = existing.iter().find(|existing| existing.conversion.name() == name);
        candidate.skipped = match file {
            Some(Existing { file, .. }) => Some(format!("{file} converts it")),
            None if named => None,
            None => unsuited(candidate, own, existing),
        };
    }
    if !named {
        skip_flattened(candidates, existing);
    }

    let mut planned = Planned::new(own.schema, existing);
    for kind in BlockKind::ALL {
        let drafted = candidates.iter().filter(|candidate| candidate.skipped.is_none());
        let needs = drafted.filter_map(|candidate| Need::of(kind, &candidate.census));
        let unmet = needs.filter(|need| need.among(own.playing(kind)).is_none());
        let of_all = unmet.fold(Need { kind, caption: false, link: false }, Need::and);
        for candidate in candidates.iter_mut() {
            let Some(need) = Need::of(kind, &candidate.census) else { continue };
            let mapping = need.among(own.playing(kind)).unwrap_or_else(|| {
                let mapping = planned
                    .meeting(need)
                    .unwrap_or_else(|| planned.add(need.and(of_all), candidate.skipped.is_none()));
                candidate.new_blocks.insert(mapping.block.clone());
                mapping
            });
            *candidate.conversion.mapping_mut(kind) = Some(mapping);
        }
    }
    name_rule_blocks(candidates, own.schema, existing);
}

/// Gives each rule a block that has its fields, or a key that nothing else has.
fn name_rule_blocks(candidates: &mut [Candidate], schema: &Schema, existing: &[Existing]) {
    let conversions = existing.iter().map(|file| &file.conversion);
    let conversions = conversions.chain(candidates.iter().map(|candidate| &candidate.conversion));
    // The markup and fields of the rule that creates each block; none where something else does.
    let mut planned: BTreeMap<_, _> =
        conversions.flat_map(Conversion::made_blocks).map(|key| (key.to_owned(), None)).collect();
    for found in candidates.iter_mut().flat_map(|candidate| &mut candidate.recurring) {
        let rule = &mut found.rule;
        let wanted = Some((found.markup.clone(), rule.fields.clone()));
        let fits = |key: &String| match schema.model(key) {
            Some(model) => can_take(model, rule),
            None => planned.get(key).is_none_or(|first| *first == wanted),
        };
        let numbered = (2..).map(|n| format!("{}{n}", rule.block));
        let key = [rule.block.clone()].into_iter().chain(numbered).find(fits).unwrap_or_default();
        planned.insert(key.clone(), wanted);
        rule.block = key;
    }
}

/// Whether any text that `rule` finds is sure to fit the project's own `block`.
fn can_take(block: &Model, rule: &RuleDraft) -> bool {
    let takes_any_text = |field: &Field| matches!(field.kind, FieldType::String | FieldType::Text);
    block.is_block
        && block.fields.iter().all(|field| field.validators.is_empty())
        && rule.fields.iter().all(|(key, _)| block.field(key).is_some_and(takes_any_text))
}

/// Why a text field is better left as it is.
fn unsuited(candidate: &Candidate, own: &Own<'_>, existing: &[Existing]) -> Option<String> {
    let model = own.schema.model(&candidate.model)?;
    let field = model.field(&candidate.field)?;
    let converted = model.fields.iter().filter(|other| other.kind == FieldType::StructuredText);
    let is_kept_copy =
        converted.map(|new| legacy_key(&new.api_key)).any(|key| key == field.api_key);

    let mapped = existing.iter().flat_map(|existing| existing.conversion.mappings());
    let playing = BlockKind::ALL.into_iter().flat_map(|kind| own.playing(kind));
    let is_filled = playing.chain(mapped.map(|(_, mapping)| mapping.clone())).any(|to| {
        let mut keys = [&to.field].into_iter().chain(&to.caption).chain(&to.link);
        to.block == model.api_key && keys.any(|key| *key == field.api_key)
    });

    let reason = if is_kept_copy {
        "it is the kept copy of a converted field"
    } else if is_filled {
        "its block takes images, tables, embeds or raw HTML from converted fields"
    } else if blocks::holds_code(model, field) {
        "it holds code"
    } else if candidate.evidence.is_some_and(|seen| seen.editor.is_none() && seen.total() == 0) {
        "it has no content to tell its format by"
    } else {
        return None;
    };
    Some(reason.to_owned())
}

/// Converting a block's text would pull it from under a conversion that flattens the block.
fn skip_flattened(candidates: &mut [Candidate], existing: &[Existing]) {
    let drafted = candidates.iter().filter(|candidate| candidate.skipped.is_none());
    let conversions: Vec<Conversion> = (existing.iter().map(|file| file.conversion.clone()))
        .chain(drafted.map(|candidate| candidate.conversion.clone()))
        .collect();
    for candidate in candidates.iter_mut().filter(|candidate| candidate.skipped.is_none()) {
        let flattens = |conversion: &&Conversion| {
            conversion.blocks.get(&candidate.model).is_some_and(|how| how.field == candidate.field)
        };
        let by = conversions.iter().find(flattens).map(Conversion::name);
        candidate.skipped = by.map(|name| format!("converting `{name}` flattens its block"));
    }
}

/// What content asks of the block for one kind.
#[derive(Clone, Copy)]
struct Need {
    kind: BlockKind,
    caption: bool,
    link: bool,
}

impl Need {
    fn of(kind: BlockKind, census: &Census) -> Option<Self> {
        let has = |sign| census.count(&sign) > 0;
        let (is_needed, caption, link) = match kind {
            BlockKind::Images => (has(Sign::Image), has(Sign::ImageCaption), has(Sign::ImageLink)),
            BlockKind::Tables => (has(Sign::Table), false, false),
            BlockKind::Embeds => (has(Sign::Embed), has(Sign::EmbedCaption), false),
            BlockKind::Html => (has(Sign::RawHtml), false, false),
        };
        is_needed.then_some(Self { kind, caption, link })
    }

    fn and(self, other: Self) -> Self {
        Self { caption: self.caption || other.caption, link: self.link || other.link, ..self }
    }

    fn is_met_by(self, block: &BlockMapping) -> bool {
        (!self.caption || block.caption.is_some()) && (!self.link || block.link.is_some())
    }

    /// The best of `blocks`. A caption can do without a field, as a paragraph; a link cannot.
    fn among(self, blocks: Vec<BlockMapping>) -> Option<BlockMapping> {
        let lossless = blocks.into_iter().filter(|block| !self.link || block.link.is_some());
        let mut best = lossless.min_by_key(|block| !self.is_met_by(block))?;
        best.caption.take_if(|_| !self.caption);
        best.link.take_if(|_| !self.link);
        Some(best)
    }
}

/// The block models that earlier files will create, each with just the fields that they map.
struct Planned<'a> {
    schema: &'a Schema,
    blocks: Vec<(BlockKind, BlockMapping)>,
}

impl<'a> Planned<'a> {
    fn new(schema: &'a Schema, existing: &[Existing]) -> Self {
        let mapped = existing.iter().flat_map(|existing| existing.conversion.mappings());
        let missing = mapped.filter(|(_, mapping)| schema.model(&mapping.block).is_none());
        Self { schema, blocks: missing.map(|(kind, mapping)| (kind, mapping.clone())).collect() }
    }

    /// The first file to name a block decides which fields it gets.
    fn first(&self, key: &str) -> Option<&(BlockKind, BlockMapping)> {
        self.blocks.iter().find(|(_, block)| block.block == key)
    }

    fn meeting(&self, need: Need) -> Option<BlockMapping> {
        let mut created = self.blocks.iter().filter_map(|(_, block)| self.first(&block.block));
        let (_, block) = created.find(|(kind, to)| *kind == need.kind && need.is_met_by(to))?;
        Some(block.clone())
    }

    /// A new block that meets `need`, which is planned if it `will_run`.
    fn add(&mut self, need: Need, will_run: bool) -> BlockMapping {
        let (stem, field) = match need.kind {
            BlockKind::Images => ("image_block", "image"),
            BlockKind::Tables => ("table_block", "table"),
            BlockKind::Embeds => ("embed_block", "url"),
            BlockKind::Html => ("html_block", "html"),
        };
        let mut keys = [stem.to_owned()].into_iter().chain((2..).map(|n| format!("{stem}{n}")));
        let key = keys.find(|key| self.schema.model(key).is_none() && self.first(key).is_none());
        let block = BlockMapping {
            caption: need.caption.then(|| "caption".to_owned()),
            link: need.link.then(|| "link".to_owned()),
            ..BlockMapping::new(&key.unwrap_or_default(), field)
        };
        self.blocks.extend(will_run.then(|| (need.kind, block.clone())));
        block
    }
}
