//! Tightens a validator, which makes records without a title invalid.

use datocms_runner::prelude::*;

pub async fn up(cx: &Context) -> Result<()> {
    let field = cx.request(Request::get("/fields/post::title")).await?["data"]["id"].take();
    let attributes = json!({ "validators": { "required": {} } });
    let data = json!({ "type": "field", "id": field, "attributes": attributes });
    let path = format!("/fields/{}", field.as_str().unwrap_or_default());
    cx.request(Request::put(&path).body(json!({ "data": data }))).await.map(drop)
}
