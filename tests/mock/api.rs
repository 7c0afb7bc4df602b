//! A mock, and the least that it takes to talk to it.

use std::time::Duration;

use datocms_runner::mock::{Mock, Options, Switches};
use reqwest::{Client, RequestBuilder};
use serde_json::{Value, json};

/// A valid id that nothing has yet.
pub(crate) const FREE_ID: &str = "AAAAAAAAQACAAAAAAAAAAA";

pub(crate) struct Api {
    pub(crate) mock: Mock,
    pub(crate) http: Client,
    pub(crate) environment: Option<&'static str>,
    pub(crate) token: String,
}

#[derive(Debug)]
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) body: Value,
    /// Whether the status and the body came out of a job result.
    pub(crate) from_job: bool,
}

impl Answer {
    pub(crate) async fn to(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        let status = response.status().as_u16();
        Self { status, body: response.json().await.unwrap(), from_job: false }
    }

    #[track_caller]
    pub(crate) fn data(&self) -> Value {
        assert!(self.status < 300, "{self:?}");
        self.body["data"].clone()
    }

    #[track_caller]
    pub(crate) fn id(&self) -> String {
        text(&self.data()["id"])
    }

    pub(crate) fn details(&self) -> &Value {
        &self.body["data"][0]["attributes"]["details"]
    }

    /// `ok`, an error's code, or for `INVALID_FIELD` the field and the inner code.
    pub(crate) fn verdict(&self) -> String {
        match self.body["data"][0]["attributes"]["code"].as_str() {
            _ if self.status < 300 => "ok".to_owned(),
            Some("INVALID_FIELD") => {
                format!("{} {}", text(&self.details()["field"]), text(&self.details()["code"]))
            }
            code => code.unwrap().to_owned(),
        }
    }
}

#[track_caller]
pub(crate) fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

/// The value at `pointer` in each element of a list.
pub(crate) fn each(list: &Value, pointer: &str) -> Value {
    list.as_array().unwrap().iter().map(|entry| entry.pointer(pointer).cloned()).collect()
}

pub(crate) fn to_one(kind: &str, id: &str) -> Value {
    json!({ "data": { "type": kind, "id": id } })
}

/// A new record or block.
pub(crate) fn item(model: &str, attributes: Value) -> Value {
    json!({ "type": "item", "attributes": attributes, "relationships": { "item_type": to_one("item_type", model) } })
}

pub(crate) fn with_id(mut resource: Value, id: &str) -> Value {
    resource["id"] = id.into();
    resource
}

pub(crate) fn validators(validators: Value) -> Value {
    json!({ "validators": validators })
}

pub(crate) fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

pub(crate) fn http() -> Client {
    Client::builder().no_proxy().tls_certs_only([]).build().unwrap()
}

impl Api {
    pub(crate) fn of(mock: Mock) -> Self {
        Self { mock, http: http(), environment: None, token: "token".into() }
    }

    pub(crate) async fn with(change: impl FnOnce(&mut Options)) -> Self {
        Self::of(Mock::start(options(change)).await.unwrap())
    }

    pub(crate) async fn start() -> Self {
        Self::with(|options| options.record_live = true).await
    }

    pub(crate) async fn flipped() -> Self {
        Self::with(|options| options.switches = Switches::flipped()).await
    }

    /// A request such as `GET /site`, with the headers that the API needs.
    pub(crate) fn request(&self, line: &str) -> RequestBuilder {
        let (method, path) = line.split_once(' ').unwrap();
        let request = self
            .http
            .request(method.parse().unwrap(), format!("{}{path}", self.mock.base_url()))
            .bearer_auth(&self.token)
            .header("accept", "application/json")
            .header("x-api-version", "3");
        self.environment
            .into_iter()
            .fold(request, |request, id| request.header("x-environment", id))
    }

    /// Sends `data`, or no body for `null`, and does not follow a job.
    pub(crate) async fn submit(&self, line: &str, data: Value) -> Answer {
        let request = self.request(line);
        Answer::to(if data.is_null() { request } else { request.json(&json!({ "data": data })) })
            .await
    }

    /// Sends `data` and gives the final outcome.
    pub(crate) async fn send(&self, line: &str, data: Value) -> Answer {
        let answer = self.submit(line, data).await;
        if answer.status == 202 { self.finish(&answer.id()).await } else { answer }
    }

    pub(crate) async fn finish(&self, job: &str) -> Answer {
        for _ in 0..3000 {
            let poll = self.submit(&format!("GET /job-results/{job}"), Value::Null).await;
            if poll.status == 200 {
                let outcome = &poll.data()["attributes"];
                let status = outcome["status"].as_u64().unwrap().try_into().unwrap();
                return Answer { status, body: outcome["payload"].clone(), from_job: true };
            }
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
        panic!("job {job} never finished");
    }

    pub(crate) async fn call(&self, line: &str) -> Answer {
        self.send(line, Value::Null).await
    }

    pub(crate) async fn get(&self, path: &str) -> Value {
        self.call(&format!("GET {path}")).await.data()
    }

    pub(crate) async fn set_site(&self, attributes: Value) {
        self.send("PUT /site", json!({ "type": "site", "attributes": attributes })).await.data();
    }

    pub(crate) async fn try_model(&self, key: &str, mut attributes: Value) -> Answer {
        (attributes["name"], attributes["api_key"]) = (key.into(), key.into());
        self.send("POST /item-types", json!({ "type": "item_type", "attributes": attributes }))
            .await
    }

    pub(crate) async fn model(&self, key: &str, attributes: Value) -> String {
        self.try_model(key, attributes).await.id()
    }

    /// A model `post` with draft mode and a string field `title`.
    pub(crate) async fn posts(&self) -> String {
        let model = self.model("post", json!({ "draft_mode_active": true })).await;
        self.field(&model, "title", "string", json!({})).await;
        model
    }

    /// A model `post` with draft mode and the strings `title` and `body`, in `en` and `it`.
    pub(crate) async fn localized_posts(&self) -> String {
        self.set_site(json!({ "locales": ["en", "it"] })).await;
        let model = self.model("post", json!({ "draft_mode_active": true })).await;
        for key in ["title", "body"] {
            self.field(&model, key, "string", json!({ "localized": true })).await;
        }
        model
    }

    pub(crate) async fn try_field(
        &self,
        model: &str,
        key: &str,
        kind: &str,
        mut attributes: Value,
    ) -> Answer {
        attributes.as_object_mut().unwrap().entry("label").or_insert(key.into());
        (attributes["api_key"], attributes["field_type"]) = (key.into(), kind.into());
        let data = json!({ "type": "field", "attributes": attributes });
        self.send(&format!("POST /item-types/{model}/fields"), data).await
    }

    pub(crate) async fn field(
        &self,
        model: &str,
        key: &str,
        kind: &str,
        attributes: Value,
    ) -> String {
        self.try_field(model, key, kind, attributes).await.id()
    }

    pub(crate) async fn update_field(&self, id: &str, attributes: Value) -> Answer {
        self.send(
            &format!("PUT /fields/{id}"),
            json!({ "type": "field", "id": id, "attributes": attributes }),
        )
        .await
    }

    pub(crate) async fn create(&self, model: &str, attributes: Value) -> Answer {
        self.send("POST /items", item(model, attributes)).await
    }

    pub(crate) async fn update(&self, id: &str, attributes: Value) -> Answer {
        self.send(
            &format!("PUT /items/{id}"),
            json!({ "type": "item", "id": id, "attributes": attributes }),
        )
        .await
    }

    pub(crate) async fn publish(&self, id: &str) -> Answer {
        self.call(&format!("PUT /items/{id}/publish")).await
    }

    pub(crate) async fn create_live(&self, model: &str, attributes: Value) -> String {
        self.publish(&self.create(model, attributes).await.id()).await.id()
    }

    /// The attributes of the `current` or the `published` version, with nested blocks.
    pub(crate) async fn read(&self, id: &str, version: &str) -> Value {
        self.get(&format!("/items/{id}?nested=true&version={version}")).await["attributes"].take()
    }

    pub(crate) async fn meta(&self, id: &str) -> Value {
        self.get(&format!("/items/{id}")).await["meta"].take()
    }

    pub(crate) async fn fork(&self, id: &str, query: &str) -> Answer {
        self.send(
            &format!("POST /environments/main/fork{query}"),
            json!({ "type": "environment", "id": id }),
        )
        .await
    }
}
