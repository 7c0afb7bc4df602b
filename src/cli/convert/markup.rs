//! Renders a value with no project to ask, so records and unknown blocks get a visible stand-in.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::convert::{Finding, Kind};
use crate::dast::Document;
use crate::render::media::{Media, RawHtml};
use crate::render::{Format, Renderer, Unrendered};

pub(super) fn write<B: Serialize>(
    document: &Document<B>,
    format: Format,
    raw: RawHtml,
    findings: &mut Vec<Finding>,
) -> Result<String, Unrendered> {
    let findings = RefCell::new(findings);
    let stand_in = |noun: &str, name: &str| format.escape(&format!("[{noun} {name}]"));
    let renderer = Renderer::new(format)
        .block(|block: &B| {
            let item = json!(block);
            let Ok(media) = Media::deserialize(&item) else {
                let text = stand_in("block", &name(&item));
                return if format == Format::Html { format!("<p>{text}</p>") } else { text };
            };
            findings.borrow_mut().extend(finding(&media, format, raw));
            media.write(format, raw)
        })
        .inline_block(|block| stand_in("block", &name(&json!(block))))
        .inline_record(|id| stand_in("record", id))
        .record_link(|link, content| format!("{content} {}", stand_in("record", &link.item)));
    renderer.render(document)
}

/// A block's id, or else all that is known of it.
fn name(item: &Value) -> String {
    item.get("id").unwrap_or(item).as_str().map_or_else(|| item.to_string(), str::to_owned)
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
