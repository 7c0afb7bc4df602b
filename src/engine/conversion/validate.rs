//! Checks a conversion against the schema, before anything is changed.

use std::collections::BTreeMap;

use super::{
    mismatch::{Result, find_field, find_model, mismatch},
    spec::{
        BlockKind, Conversion, Flatten, LinkRule, OldField, OldSite, Origin, Shape, TEXTUAL, Types,
        names,
    },
    state::State,
};
use crate::{
    api::cma::{Field, FieldType, Model, ModelId, Schema},
    content::convert::{Format, Rules},
    engine::records::Entry,
    support::named::Named,
};

/// Checks one migration's conversions, and leaves `schema` as it would be after them.
///
/// `begun` holds the states of those that an earlier run started, and `ours` is [`State::made_blocks`].
pub(crate) fn validate_all(
    conversions: &[Conversion],
    begun: &[Entry<State>],
    ours: &BTreeMap<String, ModelId>,
    schema: &mut Schema,
) -> Result {
    for (index, conversion) in conversions.iter().enumerate() {
        if conversions.iter().take(index).any(|earlier| earlier.name() == conversion.name()) {
            let problem = format!("`{}` is converted twice", conversion.name());
            return mismatch(problem, "remove one of the two");
        }
        validate(conversion, begun, ours, schema)?;
    }
    for conversion in conversions {
        let model = schema.models.iter_mut().filter(|model| model.api_key == conversion.model);
        let field =
            model.flat_map(|model| &mut model.fields).find(|f| f.api_key == conversion.field);
        field.into_iter().for_each(|field| field.kind = FieldType::StructuredText);
    }
    Ok(())
}

fn validate(
    conversion: &Conversion,
    begun: &[Entry<State>],
    ours: &BTreeMap<String, ModelId>,
    schema: &Schema,
) -> Result {
    let state = begun.iter().map(|entry| &entry.note).find(|state| state.is_for(conversion));
    if state.is_some_and(State::has_begun_swap) {
        // The swap has begun, and the fields go by other keys.
        return Ok(());
    }
    let model = find_model(schema, &conversion.model)?;
    if let Some(new) = state.and_then(|state| {
        state.new_field(schema).filter(|_| model.field_by_id(&state.old).is_none())
    }) {
        return mismatch(
            format!("someone destroyed the old field of `{}` in mid-conversion", conversion.name()),
            format!(
                "`{}` has what was converted by then; check and rename it by hand, and take this \
                 conversion out of the migration",
                new.api_key
            ),
        );
    }
    let old = find_field(model, &conversion.field)?;
    on_its_own(conversion, Some(origin(conversion, old)?))?;

    let legacy = names::legacy_key(&old.api_key);
    if conversion.old_field == Some(OldField::Keep) && model.field(&legacy).is_some() {
        let problem =
            format!("`{}` cannot be kept as `{legacy}`: that key is taken", conversion.name());
        return mismatch(problem, format!("rename or remove `{}.{legacy}`", model.api_key));
    }
    for (key, how) in &conversion.blocks {
        validate_flatten(old, find_model(schema, key)?, how)?;
    }
    for key in conversion.made_blocks() {
        validate_block(schema, key, conversion.block_fields(key), ours.contains_key(key))?;
    }
    conversion.links.iter().try_for_each(|rule| validate_link(rule, schema))
}

/// The checks that need no schema.
pub(super) fn on_its_own(conversion: &Conversion, origin: Option<Origin>) -> Result {
    OldSite::new(conversion)?;
    if origin.is_some_and(|origin| origin != Origin::Modular) && !conversion.blocks.is_empty() {
        let problem =
            format!("`{}` is not Modular Content, so it has no blocks", conversion.name());
        return mismatch(problem, "remove [convert.blocks]");
    }
    conversion.blocks.iter().try_for_each(|(key, how)| flatten_options(key, how))?;
    for (kind, mapping) in conversion.mappings() {
        let misplaced = [
            (
                "caption",
                mapping.caption.is_some() && !matches!(kind, BlockKind::Images | BlockKind::Embeds),
            ),
            ("link", mapping.link.is_some() && kind != BlockKind::Images),
        ];
        if let Some((key, _)) = misplaced.iter().find(|(_, misplaced)| *misplaced) {
            return mismatch(
                format!("`{}` takes no `{key}`", kind.key()),
                format!("remove `{key}`"),
            );
        }
    }
    for rule in &conversion.links {
        if rule.keys().next().is_none() {
            let problem = format!("the link URL `{}` does not say which record it names", rule.url);
            return mismatch(problem, "put a field's key in braces, as in \"/blog/{slug}\"");
        }
    }
    rules(conversion).map(drop)
}

fn flatten_options(key: &str, how: &Flatten) -> Result {
    let misplaced = [
        ("language", how.language.is_some() && how.shape != Shape::Code, "code"),
        ("attribution", how.attribution.is_some() && how.shape != Shape::Quote, "quote"),
        ("level", how.level.is_some() && how.shape != Shape::Heading, "heading"),
    ];
    if let Some((option, _, shape)) = misplaced.iter().find(|(_, misplaced, _)| *misplaced) {
        let problem = format!("`{option}` of `{key}` applies only with as = \"{shape}\"");
        return mismatch(problem, format!("remove `{option}`"));
    }
    if how.level.is_some_and(|level| !(1..=6).contains(&level)) {
        return mismatch(format!("the heading level of `{key}` is out of range"), "use 1 to 6");
    }
    Ok(())
}

pub(super) fn rules(conversion: &Conversion) -> Result<Rules> {
    Rules::new(&conversion.rules).or_else(|error| mismatch(error.to_string(), "correct that rule"))
}

fn validate_link(rule: &LinkRule, schema: &Schema) -> Result {
    let model = find_model(schema, &rule.model)?;
    if model.is_block {
        return mismatch(
            format!("`{}` is a block model, which cannot be linked to", rule.model),
            "name a model",
        );
    }
    let types = &[FieldType::Slug, FieldType::String, FieldType::Integer];
    rule.fields().try_for_each(|field| expect_type(model, field, types))
}

/// What the old field holds: as the migration says, else as its type and editor imply.
pub(super) fn origin(conversion: &Conversion, old: &Field) -> Result<Origin> {
    let name = conversion.name();
    match (&old.kind, conversion.from.or(Origin::of_editor(old))) {
        (FieldType::RichText, None | Some(Origin::Modular)) => Ok(Origin::Modular),
        (FieldType::RichText, _) => {
            mismatch(format!("`{name}` is Modular Content, not text"), "set from = \"modular\"")
        }
        (FieldType::Text, Some(Origin::Modular)) => {
            mismatch(format!("`{name}` is a text field, not Modular Content"), set_from(|_| true))
        }
        (FieldType::Text, Some(origin)) => Ok(origin),
        (FieldType::Text, None) => mismatch(
            format!("the editor of `{name}` does not tell which format it holds"),
            set_from(|_| true),
        ),
        (FieldType::Json, Some(Origin::Markup(format))) if format.is_json() => {
            Ok(Origin::Markup(format))
        }
        (FieldType::Json, _) => mismatch(
            format!("`{name}` is a json field, which can be converted only if it holds rich text"),
            set_from(Format::is_json),
        ),
        (kind, _) => mismatch(
            format!("`{name}` is a {kind} field, which cannot be converted"),
            "name a multiple-paragraph text field, a JSON field or a Modular Content field",
        ),
    }
}

fn set_from(fits: fn(Format) -> bool) -> String {
    let formats = Format::all().filter(|format| fits(*format));
    let mut names: Vec<_> = formats.map(|format| format!("\"{}\"", format.name())).collect();
    let last = names.pop().unwrap_or_default();
    match names.join(", ").as_str() {
        "" => format!("set `from` to {last}"),
        others => format!("set `from` to {others} or {last}"),
    }
}

fn validate_flatten(old: &Field, block: &Model, how: &Flatten) -> Result {
    let key = &block.api_key;
    if !old.block_models().any(|id| id == block.id.as_str()) {
        let problem = format!("`{}` cannot hold `{key}` blocks", old.api_key);
        return mismatch(problem, format!("remove `{key}` from [convert.blocks]"));
    }
    let types: Types = match how.shape {
        Shape::StructuredText => &[FieldType::StructuredText],
        Shape::Markup(format) if format.is_json() => &[FieldType::Json, FieldType::Text],
        _ => TEXTUAL,
    };
    how.fields().try_for_each(|field| expect_type(block, field, types))
}

/// A block model that we are to fill. What is missing must be possible to make, and ours to change.
fn validate_block(schema: &Schema, key: &str, fields: Vec<(&str, Types)>, is_ours: bool) -> Result {
    let keys = fields.iter().map(|(key, _)| *key);
    let block = schema.model(key);
    let is_to_be_made = |field: &&str| block.is_none_or(|it| is_ours && it.field(field).is_none());
    let is_reserved = |key: &&str| names::is_legal_key(key) && !names::is_legal_field_key(key);
    if let Some(field) = keys.clone().filter(is_to_be_made).find(is_reserved) {
        let problem = format!("DatoCMS does not allow `{field}` as the key of a field");
        return mismatch(problem, format!("use another in `{key}`, such as `old_{field}`"));
    }
    let mut new_keys = keys.clone().filter(is_to_be_made).chain(block.is_none().then_some(key));
    if let Some(key) = new_keys.find(|key| !names::is_legal_key(key)) {
        return mismatch(
            format!("`{key}` cannot be the key of a block model or field"),
            "use 2 to 40 characters: lowercase words that start with a letter, joined by `_`",
        );
    }
    let Some(block) = block else { return Ok(()) };
    if !block.is_block {
        return mismatch(format!("`{key}` is a model, not a block model"), "name a block model");
    }
    let mut existing = fields.iter().filter(|(key, _)| !is_to_be_made(key));
    existing.try_for_each(|(key, types)| expect_type(block, key, types))?;
    let mapped: Vec<_> = keys.collect();
    let is_unmet = |field: &&Field| {
        field.has_validator("required")
            && field.default_value.is_null()
            && !mapped.contains(&&*field.api_key)
    };
    match block.fields.iter().find(is_unmet) {
        Some(field) => mismatch(
            format!("`{key}.{}` is required, and the migration has no value for it", field.api_key),
            "give that field a default value, or name another block model",
        ),
        None => Ok(()),
    }
}

fn expect_type(model: &Model, key: &str, types: Types) -> Result {
    let kind = &find_field(model, key)?.kind;
    if types.contains(kind) {
        return Ok(());
    }
    let wanted: Vec<_> = types.iter().map(ToString::to_string).collect();
    let problem = format!("`{}.{key}` is a {kind} field", model.api_key);
    mismatch(problem, format!("name a field of type {}", wanted.join(" or ")))
}
