//! Shows a field's value of any type: text, Structured Text, or blocks field by field.
//!
//! Depth is bounded by the JSON parser's own limit.

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Element::Block, View, escape};
use crate::{
    api::cma::{Field, Schema},
    content::{
        convert,
        dast::{Document, ItemLink, Node},
        render::{Format, Renderer},
    },
    engine::{
        conversion::{Conversion, Origin, Picture, Shape},
        records::{blocks, is_blank},
    },
};

pub(crate) struct Viewer<'a> {
    pub(crate) schema: &'a Schema,
    pub(crate) conversion: &'a Conversion,
}

/// What the table editor keeps in a JSON field.
#[derive(Deserialize)]
struct Table {
    columns: Vec<String>,
    data: Vec<Map<String, Value>>,
}

impl Viewer<'_> {
    /// `format` says how to read `value` if it is text.
    pub(crate) fn view(
        &self,
        value: &Value,
        format: Option<convert::Format>,
        pictures: &[Picture],
    ) -> View {
        let mut view = View { pictures: pictures.to_vec(), ..View::default() };
        self.show(value, format, &mut view);
        view
    }

    fn show(&self, value: &Value, format: Option<convert::Format>, view: &mut View) {
        match value {
            Value::Null => {}
            Value::String(text) => match format {
                Some(convert::Format::Html) => view.markup(text),
                Some(convert::Format::Markdown) => view.markdown(text),
                Some(convert::Format::Storyblok) => match convert::storyblok_as_html(text) {
                    Ok(html) => view.markup(&html),
                    Err(_) => view.plain(text),
                },
                _ => view.plain(text),
            },
            Value::Array(items) => items.iter().for_each(|item| self.show(item, format, view)),
            block if blocks::is_block(block) => self.block(block, view),
            file if file["upload_id"].is_string() => view.stand_in("Image", |view| {
                let address = view.picture(|it| file["upload_id"] == it.stand_in);
                view.text(file["alt"].as_str().unwrap_or_default());
                let from = address
                    .filter(|it| !it.starts_with("data:"))
                    .map(|it| format!(", from {it:.300}"));
                view.note("address", &format!("in the media area{}", from.unwrap_or_default()));
            }),
            other => match Document::deserialize(other) {
                Ok(document) => self.document(document, view),
                Err(_) => view.plain(&other.to_string()),
            },
        }
    }

    fn document(&self, document: Document<Value>, view: &mut View) {
        let renderer = Renderer::html()
            .inline_block(|block: &Value| format!("<code>{}</code>", escape(self.key(block))))
            .inline_record(|id: &str| format!("<code>record {}</code>", escape(id)))
            .record_link(|link: &ItemLink, content: &str| {
                Format::Html.link(&format!("record {}", link.item), &[], content)
            });
        for node in document.children {
            match node {
                Node::Block(block) => self.show(&block, None, view),
                node => match renderer.render(&Document { children: vec![node] }) {
                    Ok(html) => view.markup(&html),
                    Err(error) => view.note("key", &error.to_string()),
                },
            }
        }
    }

    /// A block whose model is yet to be created has the key in place of an id.
    fn key<'v>(&'v self, block: &'v Value) -> &'v str {
        let id = blocks::model(block);
        self.schema.model_by_id(id).map_or(id, |model| &model.api_key)
    }

    fn block(&self, block: &Value, view: &mut View) {
        let (key, model) = (self.key(block), self.schema.model_by_id(blocks::model(block)));
        let field = |name: &str| model.and_then(|model| model.field(name));
        let attributes = block["attributes"].as_object().into_iter().flatten();
        let mut values: Vec<_> = attributes.filter(|(_, value)| !is_blank(value)).collect();
        values.sort_by_key(|(name, _)| field(name).map(|field| field.position));

        view.within(Block("block"), |view| {
            view.note("label", key);
            for &(name, value) in &values {
                if values.len() > 1 {
                    view.note("key", name);
                }
                match value.as_str().and_then(|json| serde_json::from_str(json).ok()) {
                    Some(table) => view.table(&table),
                    None => self.show(value, self.format(key, name, field(name)), view),
                }
            }
        });
    }

    /// How a block's text reads: as the migration says, else as its editor implies.
    fn format(&self, block: &str, name: &str, field: Option<&Field>) -> Option<convert::Format> {
        let flattened = self.conversion.blocks.get(block).filter(|how| how.field == name);
        let is_raw = self.conversion.html.iter().any(|to| to.block == block && to.field == name);
        match flattened.map(|how| how.shape) {
            _ if is_raw => Some(convert::Format::Html),
            Some(Shape::Markup(format)) => Some(format),
            Some(_) => None,
            None => Origin::of_editor(field?)?.format(),
        }
    }
}

impl View {
    fn table(&mut self, Table { columns, data }: &Table) {
        self.within(Block("table"), |view| {
            view.row("th", columns.iter().map(String::as_str));
            for row in data {
                let cell = |column: &String| row.get(column).and_then(Value::as_str);
                view.row("td", columns.iter().map(|column| cell(column).unwrap_or_default()));
            }
        });
    }

    fn row<'c>(&mut self, class: &'static str, cells: impl Iterator<Item = &'c str>) {
        self.within(Block("tr"), |view| {
            cells.for_each(|cell| view.within(Block(class), |view| view.text(cell)));
        });
    }
}
