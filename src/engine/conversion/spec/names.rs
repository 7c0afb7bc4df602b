//! Keys and labels for fields that stand beside another for a while.

use crate::api::cma::{Field, FieldSettings, Model, Schema};

/// The longest key that the API is known to take, and a safe length for a temporary one.
const LONGEST_KEY: usize = 40;
const TEMPORARY_KEY: usize = 30;

/// Whether the API accepts `key` for a model or field.
pub(crate) fn is_legal_key(key: &str) -> bool {
    let is_word = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_lowercase())
            && word.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit())
    };
    (2..=LONGEST_KEY).contains(&key.len()) && key.split('_').all(is_word)
}

/// As [`is_legal_key`], and not one of the words that the API keeps for a record's own use.
pub(crate) fn is_legal_field_key(key: &str) -> bool {
    const RESERVED: &str = "all_in any_in attributes children created_at eq exists fields id \
        is_singleton is_valid item_type meta neq parent parent_id position seo_meta_tags status \
        type updated_at";
    is_legal_key(key) && RESERVED.split(' ').all(|word| word != key)
}

/// The key of an old field that is kept.
pub(crate) fn legacy_key(key: &str) -> String {
    shortened(&format!("legacy_{key}"), LONGEST_KEY)
}

/// The key of the new field until the swap, unless another field has it.
pub(crate) fn provisional_key(key: &str) -> String {
    shortened(&format!("structured_text_{key}"), TEMPORARY_KEY)
}

/// Names for the new field, until it takes those of the old one.
pub(crate) fn provisional(model: &Model, key: &str, label: &str) -> FieldSettings {
    free(model, &provisional_key(key), &format!("{label} (Structured Text)"))
}

/// Names for the old field, once it has given up its own.
pub(crate) fn legacy(model: &Model, key: &str, label: &str, kept: bool) -> FieldSettings {
    let key = shortened(&legacy_key(key), if kept { LONGEST_KEY } else { TEMPORARY_KEY });
    free(model, &key, &format!("{label} (legacy)"))
}

/// `image_block` reads "Image block".
pub(crate) fn label_for(key: &str) -> String {
    let mut words = key.replace('_', " ");
    if let Some(first) = words.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    words
}

/// A name for the new block model `key`, numbered if another model has it.
pub(crate) fn model_name(schema: &Schema, key: &str) -> String {
    let first = label_for(key);
    let is_free = |name: &String| schema.models.iter().all(|m| !m.name.eq_ignore_ascii_case(name));
    let numbered = (2..).map(|n| format!("{first} {n}"));
    std::iter::once(first.clone()).chain(numbered).find(is_free).unwrap_or_default()
}

/// `key` and `label`, numbered if another field has them.
fn free(model: &Model, key: &str, label: &str) -> FieldSettings {
    let first_free = |first: &str, numbered: &dyn Fn(u32) -> String, name: fn(&Field) -> &str| {
        let mut candidates = std::iter::once(first.to_owned()).chain((2..).map(numbered));
        candidates.find(|wanted| model.fields.iter().all(|f| !name(f).eq_ignore_ascii_case(wanted)))
    };
    let stem = shortened(key, TEMPORARY_KEY - 2);
    FieldSettings {
        api_key: first_free(key, &|n| format!("{stem}{n}"), |field| &field.api_key),
        label: first_free(label, &|n| format!("{label} {n}"), |field| &field.label),
        ..FieldSettings::default()
    }
}

fn shortened(key: &str, length: usize) -> String {
    key.chars().take(length).collect::<String>().trim_end_matches('_').to_owned()
}
