//! What editors call a record.

use std::collections::HashMap;

use serde_json::Value;

use crate::{
    api::cma::{self, Client, FieldType, Model, Record, RecordId, Schema, Version},
    support::words::clipped,
};

pub(crate) type Titles = HashMap<RecordId, String>;

/// `"Harbour opens" 48213`, or `record 48213`.
pub(super) fn name(titles: &Titles, record: &RecordId) -> String {
    match titles.get(record) {
        Some(title) => format!("\"{}\" {record}", clipped(title, 50)),
        None => format!("record {record}"),
    }
}

/// The titles of those among `ids` that have one.
pub(crate) async fn look_up(
    client: &Client,
    schema: &Schema,
    ids: &[RecordId],
) -> cma::Result<Titles> {
    let records = client.records::<Record>(ids, Version::Current, false).await?;
    let titled = records.into_iter().filter_map(|record| {
        let model = schema.model_by_id(record.model())?;
        Some((record.id, title(schema, model, &record.attributes.into())?))
    });
    Ok(titled.collect())
}

/// The model's title field, or else its first line of text. The main locale is tried first.
pub(super) fn title(schema: &Schema, model: &Model, fields: &Value) -> Option<String> {
    let chosen = ["presentation_title_field", "title_field"].into_iter();
    let chosen = chosen.filter_map(|role| model.field_by_id(model.references.get(role)?));
    let named = ["title", "name"].into_iter().filter_map(|key| model.field(key));
    let candidates = chosen.chain(named).chain(&model.fields);
    let values =
        candidates.filter(|it| it.kind == FieldType::String).map(|it| &fields[&it.api_key]);
    let texts = values.flat_map(|value| {
        std::iter::once(value).chain(schema.site.locales.iter().map(move |locale| &value[locale]))
    });
    let text = texts.filter_map(Value::as_str).find(|text| !text.trim().is_empty())?;
    Some(format!("{text:.200}"))
}
