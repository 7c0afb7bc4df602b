//! Converts `post.body`, with closures where a TOML rule would not do.

use datocms_runner::prelude::*;

pub fn conversions() -> Vec<Conversion> {
    let contact = Rule::select("p", "contact")
        .when(|paragraph| paragraph.get("a@href").is_some_and(|url| url.starts_with("mailto:")))
        .field_with("email", |paragraph| Some(paragraph.get("a@href")?.replace("mailto:", "")));
    let by_title = LinkRule::with("post", "title", |url| Some(url.strip_prefix("wiki:")?.into()));
    vec![Conversion::html("post", "body").rule(contact).links(by_title)]
}
