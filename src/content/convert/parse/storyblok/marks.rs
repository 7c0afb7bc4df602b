//! Storyblok's marks, links among them.

use serde_json::Value;

use super::{
    Writer,
    node::{Node, text},
};
use crate::content::convert::{Kind, blok, finding::quote, parse::sink::Sink};

/// The attributes of a link that Structured Text keeps as its meta.
const META: [&str; 3] = ["target", "rel", "title"];

impl Writer<'_> {
    /// Returns the tag that it has opened, if the mark needs one. A link is open already.
    pub(super) fn open_mark(&mut self, mark: &Node) -> Option<&'static str> {
        let tag = match mark.name.as_str() {
            "link" => return None,
            "bold" | "strong" => Some("strong"),
            "italic" => Some("em"),
            "strike" => Some("s"),
            "underline" => Some("u"),
            "code" => Some("code"),
            "highlight" => Some("mark"),
            "superscript" => Some("sup"),
            "subscript" => Some("sub"),
            "anchor" | "textStyle" | "text_style" | "styled" => None,
            name => {
                let held = self.leave_attributes(mark).unwrap_or_default();
                self.lose(format!("the mark `{name:.60}`{held} has no counterpart"));
                return None;
            }
        };
        self.report_looks(mark);
        let id = mark.attr("id");
        if !id.is_empty() {
            self.findings.add(Kind::Attribute, format!("the anchor {} is left out", quote(id)));
        }
        let tag = tag.or((!id.is_empty()).then_some("span"))?;
        self.sink.open(tag, &[("id", id)]);
        Some(tag)
    }

    pub(super) fn open_link(&mut self, link: &Value) {
        let (kind, href, anchor) =
            (text(&link["linktype"]), text(&link["href"]), text(&link["anchor"]));
        let url = blok::address(kind, href, anchor);
        let story = text(&link["uuid"]);
        if url.is_empty() && !story.is_empty() {
            self.lose(format!("the link to the story {} has no path", quote(story)));
        }
        if kind != "story" && !anchor.is_empty() && !url.ends_with(anchor) {
            let detail = format!("the anchor {} of {} is left out", quote(anchor), quote(&url));
            self.findings.add(Kind::Attribute, detail);
        }
        let custom = link["custom"].as_object().into_iter().flat_map(blok::contents);
        for (key, value) in custom.filter(|(key, _)| !META.contains(key)) {
            let detail = format!("a link's attribute `{key:.40}`, {}, is left out", quote(&value));
            self.findings.add(Kind::Attribute, detail);
        }
        let [target, rel, title] = META.map(|key| match text(&link["custom"][key]) {
            "" => (key, text(&link[key])),
            custom => (key, custom),
        });
        self.sink.open("a", &[("href", &url), target, rel, title]);
    }
}
