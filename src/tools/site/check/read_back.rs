//! Reads converted values as a site would, and finds what a renderer would throw on.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{
    converted::Converted,
    selection::{self, CONVERTED, LISTS, Query, RECORDS},
};
use crate::{
    api::cda,
    support::words::{clipped, count, first_few},
    tools::site::{
        finding::{Break, Findings, Fix},
        types::Types,
    },
};

/// Records in a page. The API allows 500, but whole documents make such an answer slow.
const PAGE: usize = 100;

/// Returns how many values it read.
pub(super) async fn all(
    client: &mut cda::Client,
    types: &Types,
    converted: &[Converted<'_>],
    findings: &mut Findings,
) -> Result<usize, cda::Error> {
    let planned = selection::queries(types, converted);
    let mut reading = Reading::default();
    for query in &planned.queries {
        reading.model(client, query).await?;
    }
    for (index, field) in converted.iter().enumerate() {
        let name = &field.name;
        if !selection::is_reachable(types, field) {
            let message = format!("not read back: no model that the token may read holds `{name}`");
            findings.warnings.push(field.warning(message));
        } else if planned.is_cut_short && types.with_holders(field.record).len() > 1 {
            let message = format!("`{name}` was not read back in the most deeply nested blocks");
            findings.warnings.push(field.warning(message));
        }
        if let Some(unresolved) = reading.unresolved.get(&index) {
            let message = format!(
                "a renderer would throw on {} that the API does not serve; publish or remove each: {}",
                count(unresolved.len(), "reference"),
                first_few(unresolved)
            );
            let place = field.place.clone();
            findings.breaks.push(Break { place, field: name.clone(), fix: Fix::Manual, message });
        }
    }
    Ok(reading.values)
}

#[derive(Default)]
struct Reading {
    values: usize,
    /// A phrase for each node that does not resolve, by the index of its [`Converted`].
    unresolved: BTreeMap<usize, Vec<String>>,
}

impl Reading {
    async fn model(&mut self, client: &mut cda::Client, query: &Query) -> Result<(), cda::Error> {
        if !query.is_paged {
            let data: Value = client.query(&query.text, json!({})).await?;
            self.search(&data[RECORDS]["id"], &data[RECORDS]);
            return Ok(());
        }
        let mut first = PAGE;
        let mut skip = 0;
        let mut last = Value::Null;
        loop {
            let data = client.query(&query.text, json!({ "first": first, "skip": skip })).await;
            let data: Value = match data {
                // Complexity grows with the page, and its refusal has no code to know it by.
                Err(cda::Error::Query(_)) if first > 1 => {
                    first /= 2;
                    continue;
                }
                data => data?,
            };
            let unreadable = |cause: &str| cda::Error::Unreadable(cause.to_owned());
            let page = data[RECORDS].as_array().ok_or_else(|| unreadable("it has no records"))?;
            page.iter().for_each(|record| self.search(&record["id"], record));
            match page.last().filter(|_| page.len() >= first) {
                None => return Ok(()),
                Some(record) if record["id"] == last => {
                    return Err(unreadable("it repeats the page before"));
                }
                Some(record) => {
                    skip += page.len();
                    last = record["id"].clone();
                }
            }
        }
    }

    /// Checks each converted value in `part` of the record `id`.
    fn search(&mut self, id: &Value, part: &Value) {
        if let Some(list) = part.as_array() {
            list.iter().for_each(|entry| self.search(id, entry));
        }
        for (key, member) in part.as_object().into_iter().flatten() {
            match (key.strip_prefix(CONVERTED).and_then(|index| index.parse().ok()), member) {
                (None, _) => self.search(id, member),
                (Some(index), Value::Array(locales)) => {
                    locales.iter().for_each(|it| self.check(index, id, &it["locale"], &it["value"]))
                }
                (Some(index), _) => self.check(index, id, &Value::Null, member),
            }
        }
    }

    fn check(&mut self, index: usize, id: &Value, locale: &Value, field: &Value) {
        let shown = |value: &Value| clipped(value.as_str().unwrap_or_default(), 40);
        self.values += usize::from(!field.is_null());
        let mut nodes = vec![&field["value"]["document"]];
        while let Some(node) = nodes.pop() {
            nodes.extend(node["children"].as_array().into_iter().flatten().rev());
            let kind = node["type"].as_str().unwrap_or_default();
            let Some((list, _)) = LISTS.iter().find(|(_, kinds)| kinds.contains(&kind)) else {
                continue;
            };
            if !field[list].as_array().into_iter().flatten().any(|it| it["id"] == node["item"]) {
                let locale = locale.as_str().map(|_| format!(" ({})", shown(locale)));
                self.unresolved.entry(index).or_default().push(format!(
                    "{kind} {} in record {}{}",
                    shown(&node["item"]),
                    shown(id),
                    locale.unwrap_or_default()
                ));
            }
        }
    }
}
