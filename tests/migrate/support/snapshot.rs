//! A whole environment as one value, with generated ids and timestamps taken out.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use super::{Api, id};

impl Api {
    /// Schema, both versions of every record, uploads and ledger.
    pub(crate) async fn snapshot(&self) -> Value {
        let mut snapshot = self.content().await;
        let mut uploads: Vec<_> = self
            .uploads()
            .await
            .iter()
            .map(|upload| upload["attributes"]["md5"].to_string())
            .collect();
        uploads.sort();
        let kind = |name: &String| name.split(" {").next().unwrap().to_owned();
        snapshot["uploads"] = json!(uploads);
        snapshot["ledger"] = self.ledger().await.iter().map(kind).collect();
        snapshot
    }

    /// Schema and records alone.
    pub(crate) async fn content(&self) -> Value {
        let site =
            self.attempt("GET", "/site?include=item_types,item_types.fields", Value::Null).await.1;
        let schema = site["included"].as_array().unwrap();
        let mut names: HashMap<_, _> =
            schema.iter().map(|part| (id(part), part["attributes"]["api_key"].clone())).collect();
        names.extend(
            self.uploads()
                .await
                .iter()
                .map(|upload| (id(upload), upload["attributes"]["md5"].clone())),
        );

        let mut models = Map::new();
        for model in schema.iter().filter(|part| part["type"] == "item_type") {
            let key = model["attributes"]["api_key"].as_str().unwrap();
            if key == "schema_migration" {
                continue;
            }
            let fields = schema
                .iter()
                .filter(|part| part["relationships"]["item_type"]["data"]["id"] == model["id"]);
            let fields: Map<_, _> = fields
                .map(|field| (field["attributes"]["api_key"].to_string(), field.clone()))
                .collect();
            let mut relationships = model["relationships"].clone();
            relationships["fields"].take();
            let records = if model["attributes"]["modular_block"] == true {
                Map::new()
            } else {
                self.versions(key).await
            };
            let model = json!({ "is": model["attributes"], "points": relationships, "fields": fields, "records": records });
            models.insert(key.to_owned(), model);
        }
        normal(json!({ "models": models }), &names)
    }

    async fn versions(&self, model: &str) -> Map<String, Value> {
        let live = self.records(model, "published").await;
        let mut records = Map::new();
        for record in self.records(model, "current").await {
            let meta = &record["meta"];
            let mut state = json!({
                "status": meta["status"], "stage": meta["stage"], "valid": meta["is_valid"],
                "current": record["attributes"],
                "live": live.iter().find(|live| live["id"] == record["id"]).map(|live| &live["attributes"]),
            });
            if meta["publication_scheduled_at"].is_string()
                || meta["unpublishing_scheduled_at"].is_string()
            {
                let path = format!("/items/{}/current-vs-published-state", id(&record));
                let included = self.attempt("GET", &path, Value::Null).await.1["included"].take();
                let schedules = included
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter(|part| part["type"] != "item_version");
                state["schedules"] =
                    schedules.map(|schedule| schedule["attributes"].clone()).collect();
            }
            records.insert(id(&record), state);
        }
        records
    }
}

fn normal(value: Value, names: &HashMap<String, Value>) -> Value {
    match value {
        Value::String(text) => names.get(&text).cloned().unwrap_or(text.into()),
        Value::Array(items) => items.into_iter().map(|item| normal(item, names)).collect(),
        Value::Object(mut members) => {
            if members.contains_key("attributes") {
                members.retain(|key, _| key != "id" && key != "meta");
            }
            members.retain(|key, _| key != "created_at" && key != "updated_at");
            let mut members: Map<_, _> =
                members.into_iter().map(|(key, value)| (key, normal(value, names))).collect();
            if let Some(Value::Array(allowed)) = members.get_mut("item_types") {
                allowed.sort_by_key(Value::to_string);
            }
            members.into()
        }
        other => other,
    }
}

/// Fails at the first place where two snapshots differ.
#[track_caller]
pub(crate) fn assert_same(found: &Value, wanted: &Value, context: &str) {
    match (found, wanted) {
        (Value::Object(a), Value::Object(b)) if a.keys().eq(b.keys()) => {
            for (key, found) in a {
                assert_same(found, &b[key], &format!("{context} > {key}"));
            }
        }
        _ => assert!(found == wanted, "{context}\n found: {found}\nwanted: {wanted}"),
    }
}
