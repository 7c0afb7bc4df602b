//! Stands in for the fieldsets and workflows that a project names and would not list.

use serde_json::json;

use crate::mock::state::{Entry, Fieldset, Model, Record, Schema};

/// Gives a model each fieldset that its fields are in. A later import of one replaces it.
pub(super) fn add_fieldsets(model: &mut Model) {
    let named: Vec<_> = model.fields.iter().filter_map(|field| field.fieldset.clone()).collect();
    for id in named {
        if model.fieldsets.iter().all(|fieldset| fieldset.id != id) {
            let attributes = Default::default();
            model.put_fieldset(Fieldset { id, model: model.id.clone(), attributes });
        }
    }
}

/// The workflow of a record's model with the record's stage added, if it lacks that stage.
pub(super) fn workflow_for(schema: &Schema, record: &Record) -> Option<Entry> {
    let (model, stage) = (schema.model(&record.model).ok()?, record.stage.as_ref()?);
    let id = model.workflow.clone().filter(|_| schema.stage(model, stage).is_err())?;
    let attributes = json!({ "stages": [] });
    let mut workflow = schema.workflow(&id).cloned().unwrap_or(Entry::new(id, attributes));
    workflow.attributes.get_mut("stages")?.as_array_mut()?.push(json!({ "id": stage }));
    Some(workflow)
}
