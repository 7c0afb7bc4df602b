//! The API as an editor's browser would use it. Shares no code with the client under test.

use serde_json::{Value, json};

#[derive(Clone)]
pub(crate) struct Api {
    http: reqwest::Client,
    base_url: String,
    environment: Option<String>,
}

impl Api {
    pub(crate) fn new(base_url: &str) -> Self {
        let http = reqwest::Client::builder().tls_certs_only([]).no_proxy().build().unwrap();
        Self { http, base_url: base_url.to_owned(), environment: None }
    }

    pub(crate) fn env(&self, environment: &str) -> Self {
        Self { environment: Some(environment.to_owned()), ..self.clone() }
    }

    async fn exchange(&self, method: &str, path: &str, data: &Value) -> (u16, Value) {
        let mut request =
            self.http.request(method.parse().unwrap(), format!("{}{path}", self.base_url));
        request = request
            .bearer_auth("editor")
            .header("accept", "application/json")
            .header("x-api-version", "3");
        if let Some(environment) = &self.environment {
            request = request.header("x-environment", environment);
        }
        if !data.is_null() {
            request = request.json(&json!({ "data": data }));
        }
        let response = request.send().await.unwrap();
        (response.status().as_u16(), response.json().await.unwrap())
    }

    /// The status and whole body, of the job if the request starts one.
    pub(crate) async fn attempt(&self, method: &str, path: &str, data: Value) -> (u16, Value) {
        let (status, body) = self.exchange(method, path, &data).await;
        if status != 202 {
            return (status, body);
        }
        let poll = format!("/job-results/{}", id(&body["data"]));
        let job = self.exchange("GET", &poll, &Value::Null).await.1["data"]["attributes"].take();
        (job["status"].as_u64().unwrap() as u16, job["payload"].clone())
    }

    pub(crate) async fn send(&self, method: &str, path: &str, data: Value) -> Value {
        let (status, mut body) = self.attempt(method, path, data).await;
        assert!(status < 300, "{method} {path}: {body}");
        body["data"].take()
    }

    pub(crate) async fn get(&self, path: &str) -> Value {
        self.send("GET", path, Value::Null).await
    }

    pub(crate) async fn fork(&self, name: &str) -> Self {
        self.send("POST", "/environments/main/fork", json!({ "type": "environment", "id": name }))
            .await;
        self.env(name)
    }

    pub(crate) async fn environments(&self) -> Vec<String> {
        self.get("/environments").await.as_array().unwrap().iter().map(id).collect()
    }

    pub(crate) async fn primary(&self) -> String {
        let environments = self.get("/environments").await;
        id(environments
            .as_array()
            .unwrap()
            .iter()
            .find(|it| it["meta"]["primary"] == true)
            .unwrap())
    }

    pub(crate) async fn is_frozen(&self) -> bool {
        self.get("/maintenance-mode").await["attributes"]["active"] == true
    }

    pub(crate) async fn webhook(&self, name: &str, enabled: bool, events: Value) {
        let attributes = json!({
            "name": name, "url": "http://127.0.0.1/hook-secret", "headers": {}, "enabled": enabled,
            "events": [events], "custom_payload": null,
            "http_basic_user": "user", "http_basic_password": "hook-secret",
        });
        self.send("POST", "/webhooks", json!({ "type": "webhook", "attributes": attributes }))
            .await;
    }

    pub(crate) async fn set_locales(&self, locales: &[&str]) {
        self.send("PUT", "/site", json!({ "type": "site", "attributes": { "locales": locales } }))
            .await;
    }

    /// A model with draft mode, unless `attributes` say otherwise.
    pub(crate) async fn model(&self, key: &str, attributes: Value) -> String {
        let attributes =
            merged(json!({ "name": key, "api_key": key, "draft_mode_active": true }), attributes);
        id(&self
            .send("POST", "/item-types", json!({ "type": "item_type", "attributes": attributes }))
            .await)
    }

    pub(crate) async fn block_model(&self, key: &str) -> String {
        self.model(key, json!({ "modular_block": true, "draft_mode_active": false })).await
    }

    pub(crate) async fn model_id(&self, key: &str) -> String {
        id(&self.get(&format!("/item-types/{key}")).await)
    }

    /// `name` is `model.field`. The type `html` is a text field with the HTML editor.
    pub(crate) async fn field(&self, name: &str, kind: &str, attributes: Value) -> String {
        let (model, key) = name.split_once('.').unwrap();
        let mut usual = json!({ "label": key.to_uppercase(), "api_key": key, "field_type": kind });
        if kind == "html" {
            usual["field_type"] = "text".into();
            usual["appearance"] = json!({ "editor": "wysiwyg", "parameters": {}, "addons": [] });
        }
        let field = json!({ "type": "field", "attributes": merged(usual, attributes) });
        id(&self.send("POST", &format!("/item-types/{model}/fields"), field).await)
    }

    pub(crate) async fn change_field(&self, name: &str, attributes: Value) {
        let field = id(&self.get(&format!("/fields/{}", name.replace('.', "::"))).await);
        self.send(
            "PUT",
            &format!("/fields/{field}"),
            json!({ "type": "field", "id": field, "attributes": attributes }),
        )
        .await;
    }

    /// A model's fields in order, as `key:type`.
    pub(crate) async fn fields(&self, model: &str) -> String {
        let mut fields =
            self.get(&format!("/item-types/{model}/fields")).await.as_array().unwrap().clone();
        fields.sort_by_key(|field| field["attributes"]["position"].as_u64());
        let text = |field: &Value, key: &str| field["attributes"][key].as_str().unwrap().to_owned();
        fields
            .iter()
            .map(|field| format!("{}:{}", text(field, "api_key"), text(field, "field_type")))
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub(crate) async fn draft(&self, model: &str, attributes: Value) -> String {
        let mut record = block(&self.model_id(model).await, attributes);
        id(&self.send("POST", "/items", record.take()).await)
    }

    pub(crate) async fn published(&self, model: &str, attributes: Value) -> String {
        let record = self.draft(model, attributes).await;
        self.publish(&record).await;
        record
    }

    pub(crate) async fn save(&self, record: &str, attributes: Value) {
        self.send(
            "PUT",
            &format!("/items/{record}"),
            json!({ "type": "item", "id": record, "attributes": attributes }),
        )
        .await;
    }

    pub(crate) async fn publish(&self, record: &str) {
        self.send("PUT", &format!("/items/{record}/publish"), Value::Null).await;
    }

    pub(crate) async fn unpublish(&self, record: &str) {
        self.send("PUT", &format!("/items/{record}/unpublish"), Value::Null).await;
    }

    pub(crate) async fn destroy(&self, record: &str) {
        self.send("DELETE", &format!("/items/{record}"), Value::Null).await;
    }

    pub(crate) async fn meta(&self, record: &str) -> Value {
        self.get(&format!("/items/{record}")).await["meta"].take()
    }

    pub(crate) async fn status(&self, record: &str) -> Value {
        self.meta(record).await["status"].take()
    }

    pub(crate) async fn current(&self, record: &str) -> Value {
        self.get(&format!("/items/{record}?nested=true")).await["attributes"].take()
    }

    pub(crate) async fn live(&self, record: &str) -> Value {
        self.get(&format!("/items/{record}?nested=true&version=published")).await["attributes"]
            .take()
    }

    pub(crate) async fn records(&self, model: &str, version: &str) -> Vec<Value> {
        let mut records = Vec::new();
        loop {
            let query =
                format!("filter[type]={model}&version={version}&nested=true&order_by=id_ASC");
            let page = self.get(&format!("/items?{query}&page[offset]={}", records.len())).await;
            records.extend(page.as_array().unwrap().iter().cloned());
            if page.as_array().unwrap().len() < 30 {
                return records;
            }
        }
    }

    pub(crate) async fn uploads(&self) -> Vec<Value> {
        self.get("/uploads?page[limit]=500").await.as_array().unwrap().clone()
    }

    /// Puts a PNG where an upload request has `signed` for it.
    pub(crate) async fn store(&self, signed: &Value, bytes: Vec<u8>) {
        let mut put = self.http.put(signed["url"].as_str().unwrap()).body(bytes);
        for (name, value) in signed["request_headers"].as_object().unwrap() {
            put = put.header(name, value.as_str().unwrap());
        }
        put.header("content-type", "image/png").send().await.unwrap().error_for_status().unwrap();
    }

    /// The names in the ledger, notes included.
    pub(crate) async fn ledger(&self) -> Vec<String> {
        if self.attempt("GET", "/fields/schema_migration::name", Value::Null).await.0 == 404 {
            return Vec::new();
        }
        let entries = self.records("schema_migration", "current").await;
        let mut names: Vec<_> = entries
            .iter()
            .map(|entry| entry["attributes"]["name"].as_str().unwrap().to_owned())
            .collect();
        names.sort();
        names
    }

    pub(crate) async fn applied(&self) -> Vec<String> {
        self.ledger().await.into_iter().filter(|name| !name.starts_with("runner/")).collect()
    }
}

pub(crate) fn id(resource: &Value) -> String {
    resource["id"].as_str().unwrap().to_owned()
}

pub(crate) fn block(model: &str, attributes: Value) -> Value {
    let relationships = json!({ "item_type": { "data": { "type": "item_type", "id": model } } });
    json!({ "type": "item", "attributes": attributes, "relationships": relationships })
}

pub(crate) fn holding(blocks: &[&str]) -> Value {
    json!({ "rich_text_blocks": { "item_types": blocks } })
}

/// Structured Text of one paragraph.
pub(crate) fn paragraph(text: &str) -> Value {
    let paragraph = json!({ "type": "paragraph", "children": [{ "type": "span", "value": text }] });
    json!({ "schema": "dast", "document": { "type": "root", "children": [paragraph] } })
}

/// The types of a document's top-level nodes.
pub(crate) fn outline(value: &Value) -> String {
    let nodes = value["document"]["children"].as_array().unwrap().iter();
    nodes.map(|node| node["type"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

fn merged(mut base: Value, over: Value) -> Value {
    base.as_object_mut().unwrap().extend(over.as_object().cloned().unwrap());
    base
}
