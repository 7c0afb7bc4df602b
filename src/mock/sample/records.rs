//! The sample's records: mostly published, with some drafts, some pending drafts, and some in
//! English only.

use serde_json::{Value, json};

use super::{
    Builder, id_for,
    images::Picture,
    prose::{Article, LANGUAGES, Part},
};
use crate::mock::wire::{Result, to_one};

const ARTICLES: usize = 64;
const LANDING_PAGES: usize = 12;
const AUTHORS: [&str; 3] = ["Ada Fern", "Bruno Salvia", "Cleo Marsh"];

/// Writes a model's body for one locale, as it is published or with a pending draft's addition.
type Write<'a> = &'a dyn Fn(Article, Edition) -> Value;

#[derive(Clone, Copy, PartialEq)]
enum Edition {
    First,
    Revised,
}

pub(super) fn add(builder: &mut Builder, pictures: &[Picture]) -> Result<()> {
    let uploads = pictures
        .get(..pictures.partition_point(|picture| picture.upload.is_some()))
        .unwrap_or_default();
    let html = |article, edition| join(&parts(article, edition, pictures), Part::html, "\n").into();
    let markdown =
        |article, edition| join(&parts(article, edition, pictures), Part::markdown, "\n\n").into();
    let modular = |article, edition| modular_content(article, &parts(article, edition, uploads));
    builder.records("html_article", "content", ARTICLES, &html)?;
    builder.records("markdown_article", "content", ARTICLES, &markdown)?;
    builder.records("modular_content_article", "content", ARTICLES, &modular)?;
    builder.records("landing_page", "sections", LANDING_PAGES, &sections)
}

impl Builder<'_> {
    fn records(&mut self, model: &str, field: &str, count: usize, write: Write) -> Result<()> {
        // Five pending drafts among the articles of a model, and three among the landing pages.
        let revised_every = if count == ARTICLES { 12 } else { 4 };
        for number in 0..count {
            let id = id_for(&format!("{model} {number}"));
            let localized = |value: &dyn Fn(Article) -> Value| -> Value {
                let languages = LANGUAGES.iter().take(if number % 5 == 3 { 1 } else { 2 });
                languages
                    .map(|language| (language.locale, value(Article { language, number })))
                    .collect()
            };
            let body = |edition| localized(&|article| write(article, edition));
            let mut attributes = json!({ "title": localized(&|article| article.title().into()) });
            attributes[field] = body(Edition::First);
            if ["html_article", "markdown_article"].contains(&model) {
                attributes["author"] = AUTHORS[number % AUTHORS.len()].into();
            }
            let relationships = json!({ "item_type": to_one("item_type", &*id_for(model)) });
            let mut data = json!({ "type": "item", "id": id, "relationships": relationships });
            data["attributes"] = attributes;
            self.send("POST", "/items", data)?;
            if number % 6 != 4 {
                self.send("PUT", &format!("/items/{id}/publish"), Value::Null)?;
            }
            if number % revised_every == revised_every - 1 {
                let data = json!({ "type": "item", "id": id, "attributes": { field: body(Edition::Revised) } });
                self.send("PUT", &format!("/items/{id}"), data)?;
            }
        }
        Ok(())
    }
}

fn parts(article: Article, edition: Edition, pictures: &[Picture]) -> Vec<Part<'_>> {
    let mut parts = article.parts(pictures);
    parts.extend((edition == Edition::Revised).then(|| article.afterthought()));
    parts
}

fn join<'a>(parts: &[Part<'a>], write: fn(&Part<'a>) -> String, separator: &str) -> String {
    Vec::from_iter(parts.iter().map(write)).join(separator)
}

/// A block whose id follows from its place, so that a revision edits it instead of replacing it.
fn block(article: Article, place: &str, model: &str, attributes: Value) -> Value {
    let id = id_for(&format!("{model} {} {} {place}", article.number, article.language.locale));
    let relationships = json!({ "item_type": to_one("item_type", &*id_for(model)) });
    Value::from_iter([
        ("type", "item".into()),
        ("id", json!(id)),
        ("attributes", attributes),
        ("relationships", relationships),
    ])
}

fn modular_content(article: Article, parts: &[Part]) -> Value {
    let is_text = |part: &Part| !matches!(part, Part::Code { .. } | Part::Image { .. });
    let runs = parts.chunk_by(|a, b| is_text(a) && is_text(b)).enumerate();
    runs.map(|(place, run)| {
        let (model, attributes) = match run {
            [Part::Code { language, code }] => ("code_block", json!({ "code": code, "language": language })),
            [Part::Image { picture, alt, title }] => {
                let image = json!({ "upload_id": picture.upload, "alt": alt, "title": title, "custom_data": {} });
                ("image_block", json!({ "image": image }))
            }
            text => ("text_block", json!({ "text": join(text, Part::markdown, "\n\n") })),
        };
        block(article, &place.to_string(), model, attributes)
    })
    .collect()
}

/// A callout, then a section with two more. A revision adds to the first and appends a fourth.
fn sections(article: Article, edition: Edition) -> Value {
    let callout = |place: usize, addition: Option<Part>| {
        let parts = Vec::from_iter([article.paragraph(2 * place)].into_iter().chain(addition));
        let attributes =
            json!({ "heading": article.heading(place), "body": join(&parts, Part::html, "\n") });
        block(article, &place.to_string(), "callout_block", attributes)
    };
    let is_revised = edition == Edition::Revised;
    let items: Value =
        (1..if is_revised { 4 } else { 3 }).map(|place| callout(place, None)).collect();
    let section =
        block(article, "", "section_block", json!({ "title": article.title(), "items": items }));
    json!([callout(0, is_revised.then(|| article.afterthought())), section])
}
