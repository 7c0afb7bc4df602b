//! Renders a value with no project to ask. Blocks and records come from the response around it,
//! or else get a visible stand-in and a finding.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::response::{self, Listed};
use crate::{
    content::{
        convert::{Finding, Kind},
        dast::{Document, Meta},
        render::{
            Format, Renderer, Unrendered,
            media::{Media, RawHtml},
        },
    },
    engine::records::blocks,
};

/// The choices that flags make about markup.
#[derive(Clone, Copy)]
pub(super) struct Style {
    pub(super) raw: RawHtml,
}

pub(super) fn write<B: Serialize>(
    document: &Document<B>,
    listed: &Listed,
    format: Format,
    style: Style,
    findings: &mut Vec<Finding>,
) -> Result<String, Unrendered> {
    let writer = Writer { listed, format, raw: style.raw, findings: RefCell::new(findings) };
    let renderer = Renderer::new(format)
        .block(|block: &B| writer.block(&json!(block)))
        .inline_block(|block| writer.inline_block(&json!(block)))
        .inline_record(|id| writer.inline_record(id))
        .record_link(|link, content| writer.record_link(&link.item, &link.meta, content));
    renderer.render(document)
}

struct Writer<'a> {
    listed: &'a Listed,
    format: Format,
    raw: RawHtml,
    findings: RefCell<&'a mut Vec<Finding>>,
}

impl Writer<'_> {
    fn block(&self, item: &Value) -> String {
        if let Ok(media) = Media::deserialize(item) {
            return self.media(&media);
        }
        let name = name(item);
        let (found, rest) = response::media(self.resolve(item));
        let found = found.iter().filter_map(|placeholder| Media::deserialize(placeholder).ok());
        let parts: Vec<_> = found.map(|media| self.media(&media)).collect();
        match (parts.is_empty(), self.format) {
            (true, Format::Html) => format!("<p>{}</p>", self.stand_in("block", &name)),
            (true, _) => self.stand_in("block", &name),
            (false, format) => {
                self.report_fields(&name, rest);
                parts.join(if format == Format::Html { "\n" } else { "\n\n" })
            }
        }
    }

    fn media(&self, media: &Media) -> String {
        self.findings.borrow_mut().extend(finding(media, self.format, self.raw));
        media.write(self.format, self.raw)
    }

    fn inline_block(&self, item: &Value) -> String {
        let (name, block) = (name(item), self.resolve(item));
        let Some((used, title)) = response::title(block) else {
            return self.stand_in("block", &name);
        };
        let url = block["url"].as_str().filter(|url| !url.is_empty());
        let keys = response::fields(block).map(|(key, _)| key);
        let is_used = |key: &str| key == used || key == "url" && url.is_some();
        self.report_fields(&name, keys.filter(|key| !is_used(key)).collect());
        let text = self.format.escape(title);
        url.map_or_else(|| text.clone(), |url| self.format.link(url, &[], &text))
    }

    fn inline_record(&self, id: &str) -> String {
        let record = self.listed.get(id).unwrap_or(&Value::Null);
        let Some((_, title)) = response::title(record).or(response::address(record)) else {
            return self.stand_in("record", id);
        };
        let text = self.format.escape(title);
        self.link_to(id, &[], &text).unwrap_or(text)
    }

    fn record_link(&self, id: &str, meta: &[Meta], content: &str) -> String {
        let link = self.link_to(id, meta, content);
        link.unwrap_or_else(|| format!("{content} {}", self.stand_in("record", id)))
    }

    fn link_to(&self, id: &str, meta: &[Meta], content: &str) -> Option<String> {
        let (key, url) = response::address(self.listed.get(id)?)?;
        if key == "slug" {
            let detail = format!("record {id:.40} is linked by its slug, \"{url:.80}\", alone");
            self.report(Kind::RecordLink, detail);
        }
        Some(self.format.link(url, meta, content))
    }

    /// The block that `item` names in the response, or else `item` itself.
    fn resolve<'v>(&'v self, item: &'v Value) -> &'v Value {
        item.as_str().and_then(|id| self.listed.get(id)).unwrap_or(item)
    }

    fn stand_in(&self, noun: &str, name: &str) -> String {
        let why = match (self.listed.get(name), noun) {
            (None, _) => "no `blocks`, `inlineBlocks` or `links` beside the value has it",
            (Some(_), "record") => "the response has no `url`, `path` or `slug` for it",
            (Some(_), _) => "its fields are of no shape that can be written here",
        };
        self.report(Kind::Unsupported, format!("{noun} {name:.80} is left out: {why}"));
        self.format.escape(&format!("[{noun} {name}]"))
    }

    fn report_fields(&self, block: &str, keys: Vec<&str>) {
        for key in keys {
            self.report(Kind::BlockField, format!("`{key:.40}` of block {block:.80} is left out"));
        }
    }

    fn report(&self, kind: Kind, detail: String) {
        self.findings.borrow_mut().push(Finding::new(kind, detail));
    }
}

/// A block's id, or its model's, or else all that is known of it.
fn name(item: &Value) -> String {
    let model = Some(blocks::model(item)).filter(|model| !model.is_empty());
    let id = item.get("id").unwrap_or(item).as_str().or(model);
    id.map_or_else(|| item.to_string(), str::to_owned)
}

fn finding(media: &Media, format: Format, raw: RawHtml) -> Option<Finding> {
    let (kind, what) = match media {
        _ if format == Format::Text || raw == RawHtml::Trusted => return None,
        Media::Html { .. } => (Kind::RawHtml, "an HTML block is shown as code"),
        _ if media.is_rich_table() => {
            (Kind::TableContent, "a table loses its links, images or merged cells")
        }
        _ => return None,
    };
    Some(Finding::new(kind, format!("{what}; pass --raw-html to write its markup as it is")))
}
