//! What a change to the schema does to the records that exist: to every version, history
//! included, with no new version and no change of status.

use std::sync::Arc;

use serde_json::Value;

use super::{Writer, versions};
use crate::mock::{
    state::{
        Block, Content, Environment, Field, Record, Schema, Site, UPLOAD_COLLECTION, Upload, Which,
    },
    wire::{Id, Result},
};

/// Stores each record that `change` says it has changed, among those that may have content of
/// `model`: its own, or for a block model any with blocks.
///
/// One at a time, since the content of all may not fit in memory.
fn change_each(
    env: &mut Environment,
    model: &str,
    change: impl Fn(&Environment, &mut Record) -> bool,
) {
    let has_blocks = |r: &&Arc<Record>| r.versions().any(|it| it.content.load().depth() > 0);
    let ids: Vec<_> = if env.schema.model(model).is_ok_and(|model| model.attributes.modular_block) {
        env.records.all().filter(has_blocks).map(|record| record.id.clone()).collect()
    } else {
        env.records.of_model(model, Which::Current).iter().map(|it| it.id.clone()).collect()
    };
    for id in ids {
        if let Some(mut record) = env.records.get(&id).cloned()
            && change(env, &mut record)
        {
            env.put(record);
        }
    }
}

/// Has `edit` see every version and every block of `model`.
fn edit_each(env: &mut Environment, model: &Id, edit: impl Fn(&Environment, &mut Content)) {
    change_each(env, model, |env, record| {
        let is_own = record.model == *model;
        let edit_block = |block: &mut Block| {
            if block.model == *model {
                edit(env, &mut block.content);
            }
        };
        for version in record.versions_mut() {
            version.content.edit(|content| match is_own {
                true => edit(env, content),
                false => content.edit_blocks(&edit_block),
            });
        }
        true
    });
}

pub(crate) fn revalidate(env: &mut Environment, model: &str) {
    change_each(env, model, versions::revalidate);
}

/// Existing records read the default that a field was created with, and no later one.
pub(crate) fn field_added(env: &mut Environment, field: &Field) -> Result<()> {
    let model = &env.schema.model(&field.model)?.clone();
    let default = &field.attributes.default_value;
    let has_default = match default.as_object().filter(|_| field.attributes.localized) {
        Some(by_locale) => by_locale.values().any(|value| !value.is_null()),
        None => !default.is_null(),
    };
    if has_default {
        edit_each(env, &field.model, |env, content| {
            content.locales = env.locales_of(model, content);
            // The default was checked with the field's definition.
            Writer::new(env).write_default(content, field).unwrap_or(());
        });
    }
    if ["required", "size", "unique"].iter().any(|name| !field.validator(name).is_null()) {
        revalidate(env, &field.model);
    }
    Ok(())
}

pub(crate) fn field_changed(env: &mut Environment, old: &Field, new: &Field) {
    if old.attributes.localized != new.attributes.localized {
        change_localization(env, new);
    }
    if [false, true]
        .iter()
        .any(|&i| old.validator(old.block_list(i)) != new.validator(new.block_list(i)))
    {
        drop_disallowed_blocks(env, new);
    }
    if old.attributes.validators != new.attributes.validators
        || old.attributes.localized != new.attributes.localized
    {
        revalidate(env, &new.model);
    }
}

/// The value moves to or from the record's first locale; the other locales' values are lost.
fn change_localization(env: &mut Environment, field: &Field) {
    let Ok(model) = &env.schema.model(&field.model).cloned() else { return };
    edit_each(env, &field.model, |env, content| {
        content.locales = env.locales_of(model, content);
        let first = content.locales.first().cloned();
        content
            .cells
            .retain(|cell| cell.field != field.id || cell.locale.is_none() || cell.locale == first);
        for cell in content.cells.iter_mut().filter(|cell| cell.field == field.id) {
            cell.locale = first.clone().filter(|_| field.attributes.localized);
        }
        if !model.is_localized() {
            content.locales.clear();
        }
    });
}

fn drop_disallowed_blocks(env: &mut Environment, field: &Field) {
    edit_each(env, &field.model, |_, content| {
        for cell in
            content.cells.iter_mut().filter(|c| c.field == field.id && !c.datum.blocks.is_empty())
        {
            let goes = |id: &str, inline| {
                let block = cell.datum.blocks.iter().find(|block| *block.id == *id);
                block.is_some_and(|block| !field.allows(field.block_list(inline), &block.model))
            };
            cell.datum = Arc::new(cell.datum.without(&goes));
        }
    });
}

pub(crate) fn field_destroyed(env: &mut Environment, field: &Field) {
    let is_localized = env.schema.model(&field.model).is_ok_and(|model| model.is_localized());
    edit_each(env, &field.model, |_, content| {
        content.cells.retain(|cell| cell.field != field.id);
        content.keep_locales(|_| is_localized);
    });
    revalidate(env, &field.model);
}

/// Puts new settings in force, for the content and the uploads that exist too.
pub(crate) fn change_site(env: &mut Environment, site: Site) {
    let old = std::mem::replace(&mut env.site, site);
    if old.locales() != env.site.locales() {
        locales_changed(env);
    }
    if old.upload_metadata(&Value::Null) != env.site.upload_metadata(&Value::Null) {
        for mut upload in Arc::clone(&env.uploads).values().map(|it| Upload::clone(it)) {
            let metadata = env.site.upload_metadata(&upload.attribute("default_field_metadata"));
            upload.set_attribute("default_field_metadata", metadata);
            env.put_upload(upload);
        }
    }
}

/// Content and defaults in a locale that the site no longer has are lost.
fn locales_changed(env: &mut Environment) {
    let locales = env.site.locales();
    let fields = env.schema_mut().models.iter_mut().flat_map(|model| &mut model.fields);
    for field in fields.filter(|field| field.attributes.localized) {
        let defaults = locales.iter().map(|l| (l.to_string(), field.default_for(Some(l)).clone()));
        field.attributes.default_value = defaults.collect();
    }
    for model in Arc::clone(&env.schema).models.iter().filter(|model| model.is_localized()) {
        edit_each(env, &model.id, |_, content| content.keep_locales(|l| locales.contains(l)));
        revalidate(env, &model.id);
    }
}

/// Takes uploads out of the collections that have been destroyed since `before`.
pub(crate) fn unfile_uploads(env: &mut Environment, before: &Schema) {
    let has = |schema: &Schema, id: &Id| schema.collections.get(UPLOAD_COLLECTION, id).is_ok();
    let is_gone = |id: &Id| has(before, id) && !has(&env.schema, id);
    let filed = env.uploads.values().filter(|it| it.collection.as_ref().is_some_and(is_gone));
    for upload in Vec::from_iter(filed.cloned()) {
        let mut upload = Upload::clone(&upload);
        upload.collection = None;
        env.put_upload(upload);
    }
}
