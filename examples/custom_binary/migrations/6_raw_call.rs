//! Makes a fieldset, for which the library has no call of its own.

use datocms_runner::prelude::*;

pub async fn up(cx: &Context) -> Result<()> {
    const FIELDSETS: &str = "/item-types/post/fieldsets";

    // A rerun comes by here again, so it looks first.
    if cx.request(Request::get(FIELDSETS)).await?["data"] == json!([]) {
        let fieldset = json!({ "type": "fieldset", "attributes": { "title": "Details" } });
        cx.request(Request::post(FIELDSETS).body(json!({ "data": fieldset }))).await?;
    }
    cx.model("post").add_field(Field::string("subtitle")).await
}
