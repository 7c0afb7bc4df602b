//! A Content Delivery API in wiremock, which validates and executes queries over JSON content.

use apollo_compiler::{
    ExecutableDocument, Schema,
    resolvers::{Execution, FieldError, ObjectValue, ResolveInfo, ResolvedValue},
    response::{JsonMap, JsonValue},
};
use wiremock::{Mock, MockServer, Request, ResponseTemplate, matchers::method};

use crate::support::{Value, json};

/// A page of more records is too complex.
const LARGEST_PAGE: u64 = 30;

/// `content` has a member for each root field. A member of a union names its `__typename`.
pub(super) async fn serving(content: Value) -> MockServer {
    let server = MockServer::builder().start().await;
    let schema = Schema::parse_and_validate(include_str!("schema.graphql"), "").unwrap();
    let respond = move |request: &Request| {
        let body: Value = request.body_json().unwrap();
        if body["variables"]["first"].as_u64() > Some(LARGEST_PAGE) {
            return refusal("Query has too much complexity");
        }
        let query = body["query"].as_str().unwrap();
        let document = match ExecutableDocument::parse_and_validate(&schema, query, "") {
            Ok(document) => document,
            Err(invalid) => return refusal(&invalid.to_string()),
        };
        let variables: JsonMap = serde_json::from_value(body["variables"].clone()).unwrap();
        let execution = Execution::new(&schema, &document).raw_variable_values(&variables);
        let root = Object { name: "Query", members: &content };
        let answer = execution.enable_schema_introspection(true).execute_sync(&root).unwrap();
        let answer = ResponseTemplate::new(200).set_body_json(answer);
        match request.headers.get("x-cache-tags").is_some_and(|it| it == "true") {
            true => {
                answer.insert_header("x-cache-tags", format!("All s{}", body["variables"]["skip"]))
            }
            false => answer,
        }
    };
    Mock::given(method("POST")).respond_with(respond).mount(&server).await;
    server
}

/// Has `server` give `answer` to the next requests, that many `times`, all of which must come.
pub(super) async fn first_answer(server: &MockServer, times: u64, answer: ResponseTemplate) {
    let mock = Mock::given(method("POST")).respond_with(answer).with_priority(1);
    mock.up_to_n_times(times).expect(times).mount(server).await;
}

pub(super) fn refusal(message: &str) -> ResponseTemplate {
    let body = json!({ "data": { "records": [] }, "errors": [{ "message": message }] });
    ResponseTemplate::new(200).set_body_json(body)
}

pub(super) fn failure(status: u16, code: &str) -> ResponseTemplate {
    let error = json!({ "id": "e", "type": "api_error", "attributes": { "code": code } });
    ResponseTemplate::new(status).set_body_json(json!({ "data": [error] }))
}

struct Object<'a> {
    name: &'a str,
    members: &'a Value,
}

impl ObjectValue for Object<'_> {
    fn type_name(&self) -> &str {
        self.members["__typename"].as_str().unwrap_or(self.name)
    }

    fn resolve_field<'a>(
        &'a self,
        info: &'a ResolveInfo<'a>,
    ) -> Result<ResolvedValue<'a>, FieldError> {
        let (value, kind) = (&self.members[info.field_name()], &info.field_definition().ty);
        let name = kind.inner_named_type().as_str();
        let resolve = move |value: &'a Value| {
            if value.is_null() || info.schema().types[name].is_leaf() {
                ResolvedValue::leaf(serde_json::from_value::<JsonValue>(value.clone()).unwrap())
            } else {
                ResolvedValue::object(Object { name, members: value })
            }
        };
        if !kind.is_list() {
            return Ok(resolve(value));
        }
        let number = |name: &str| Some(info.arguments().get(name)?.as_u64()? as usize);
        let entries = value.as_array().into_iter().flatten().skip(number("skip").unwrap_or(0));
        Ok(ResolvedValue::list(entries.take(number("first").unwrap_or(usize::MAX)).map(resolve)))
    }
}
