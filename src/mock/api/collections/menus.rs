//! The menu items that come and go with a model.

use serde_json::json;

use super::{
    description::Collection,
    serve,
    table::{MENU_ITEMS, MODEL, SCHEMA_MENU_ITEMS},
};
use crate::mock::{
    state::{Collections, Entry, Model},
    wire::{Id, Query, Result, id, merge},
};

/// Gives a new model its item in the schema menu, and in the editors' unless it is a block model.
pub(in crate::mock::api) fn add_model(
    held: &mut Collections,
    model: &Model,
    query: &Query,
) -> Result<()> {
    let item = |menu: &Collection, attributes| -> Result<_> {
        let chosen = query.get(&format!("{}_id", menu.kind));
        let id = id::claim(chosen, |id| held.get(menu.kind, id).is_ok())?;
        let entry = Entry::new(id, merge(&(menu.defaults)(), &attributes)?);
        Ok((menu.kind, entry.linking(MODEL, &model.id)))
    };
    let is_block = model.attributes.modular_block;
    let kind = if is_block { "modular_block" } else { MODEL };
    let mut items = vec![item(&SCHEMA_MENU_ITEMS, json!({ "label": null, "kind": kind }))?];
    if !is_block && !query.flag("skip_menu_item_creation") {
        items.push(item(&MENU_ITEMS, json!({ "label": model.attributes.name }))?);
    }
    items.into_iter().for_each(|(kind, entry)| held.place(kind, entry));
    Ok(())
}

/// Removes a destroyed model's filters and menu items. Those that are spared lose their link.
pub(in crate::mock::api) fn remove_model(held: &mut Collections, model: &Id, query: &Query) {
    if query.flag("skip_menu_items_deletion") {
        for item in held.all_mut(MENU_ITEMS.kind) {
            item.links.entry(MODEL).or_default().retain(|id| id != model);
        }
    }
    serve::remove(held, MODEL, model);
}
