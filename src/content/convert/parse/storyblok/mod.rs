//! Turns Storyblok's rich text into the elements that it stands for.
//!
//! What HTML has no element for is settled here: a blok goes to its rule, and a node or mark that
//! Storyblok does not define is a loss whose words stay. Depth is bounded by the JSON parser's limit.

mod node;
mod tree;

use scraper::Html;
use serde_json::Value;

use super::Attributes;
use crate::content::convert::{Custom, Error, Findings, Kind, Rules, blok, finding::quote, rules};
use node::{Node, Type, text};
use tree::Tree;

/// Attributes that only set a look, and what a finding calls each.
const LOOKS: [(&str, &str); 5] = [
    ("color", "colour"),
    ("backgroundColor", "colour"),
    ("textAlign", "alignment"),
    ("dir", "the direction of text"),
    ("class", "a CSS class"),
];

/// The attributes of a link that Structured Text keeps as its meta.
const META: [&str; 3] = ["target", "rel", "title"];

pub(super) fn parse(json: &str, rules: &Rules, findings: &mut Findings) -> Result<Html, Error> {
    let nodes = node::read(json, findings)?;
    let mut writer = Writer { tree: Tree::new(), rules, findings, after_table: None };
    // Each space in a text was typed, and none only lays out markup.
    writer.tree.open("body", &[("style", "white-space: pre-wrap")]);
    writer.nodes(&nodes, false);
    Ok(writer.tree.finish())
}

struct Writer<'a> {
    tree: Tree,
    rules: &'a Rules,
    findings: &'a mut Findings,
    /// Inside a table, the blocks of its bloks, for which neither cells nor markup have room.
    after_table: Option<Vec<Custom>>,
}

impl Writer<'_> {
    /// Neighbours with equal link marks form one link.
    fn nodes(&mut self, nodes: &[Node], is_inline: bool) {
        for group in nodes.chunk_by(|a, b| a.link() == b.link()) {
            let link = group.first().and_then(Node::link);
            if let Some(link) = link {
                self.open_link(link);
            }
            for node in group {
                let tags: Vec<_> =
                    node.marks().iter().filter_map(|mark| self.open_mark(mark)).collect();
                self.node(node, is_inline);
                for _ in tags {
                    self.tree.close();
                }
            }
            if link.is_some() {
                self.tree.close();
            }
        }
    }

    fn node(&mut self, node: &Node, is_inline: bool) {
        let number = |key| node.number(key).filter(|n| *n != 1).map(|n| n.to_string());
        let kind = node.kind();
        match kind {
            Type::Plain => self.content(node, is_inline),
            Type::Element(tag) => self.element(tag, &[], node),
            Type::Heading => {
                let level = node.number("level").unwrap_or(1).clamp(1, 6);
                self.element(["h1", "h2", "h3", "h4", "h5", "h6"][level as usize - 1], &[], node);
            }
            Type::OrderedList => {
                let start = number("order").or_else(|| number("start")).unwrap_or_default();
                self.element("ol", &[("start", &start)], node);
            }
            Type::Cell(tag) => {
                let [columns, rows] =
                    ["colspan", "rowspan"].map(|key| number(key).unwrap_or_default());
                self.element(tag, &[("colspan", &columns), ("rowspan", &rows)], node);
            }
            Type::Table => self.table(node),
            Type::Code => self.code(node),
            Type::Image => self.image(node),
            Type::Embed => self.element("iframe", &[("src", node.attr("src"))], node),
            Type::Emoji => self.emoji(node),
            Type::Bloks => match &node.attrs["body"] {
                Value::Array(bloks) => bloks.iter().for_each(|blok| self.blok(blok)),
                Value::Null => {}
                blok => self.blok(blok),
            },
            Type::Unknown => return self.unknown(node, is_inline),
        }
        if kind != Type::Code {
            self.report_looks(node);
        }
        if let Some((key, held)) = blok::contents(&node.others).next() {
            let name = &node.name;
            let held = quote(&held);
            self.lose(format!("`{key:.40}` is no key of the node `{name}`, and holds {held}"));
        }
    }

    /// Returns the tag that it has opened, if the mark needs one. A link is open already.
    fn open_mark(&mut self, mark: &Node) -> Option<&'static str> {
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
        self.tree.open(tag, &[("id", id)]);
        Some(tag)
    }

    fn open_link(&mut self, link: &Value) {
        let kind = text(&link["linktype"]);
        let href = text(&link["href"]);
        let anchor = text(&link["anchor"]);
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
        self.tree.open("a", &[("href", &url), target, rel, title]);
    }

    fn element(&mut self, tag: &'static str, attributes: Attributes, node: &Node) {
        self.tree.open(tag, attributes);
        self.content(node, matches!(tag, "p" | "h1" | "h2" | "h3" | "h4" | "h5" | "h6" | "span"));
        self.tree.close();
    }

    fn content(&mut self, node: &Node, is_inline: bool) {
        if let Some(text) = &node.text {
            self.tree.text(text);
        }
        self.nodes(node.content(), is_inline);
    }

    fn table(&mut self, table: &Node) {
        if self.after_table.is_some() {
            return self.element("table", &[], table);
        }
        self.after_table = Some(Vec::new());
        self.element("table", &[], table);
        for block in self.after_table.take().unwrap_or_default() {
            self.findings.add(Kind::Nesting, format!("a `{}` follows its table", block.block));
            self.block(block);
        }
    }

    fn code(&mut self, code: &Node) {
        let name = [code.attr("class"), code.attr("language")].into_iter().find(|n| !n.is_empty());
        let class = name.map(|name| format!("language-{}", name.trim_start_matches("language-")));
        self.tree.open("pre", &[]);
        self.element("code", &[("class", &class.unwrap_or_default())], code);
        self.tree.close();
    }

    fn image(&mut self, image: &Node) {
        let get = |key| match image.attr(key) {
            "" => text(&image.attrs["meta_data"][key]),
            own => own,
        };
        for key in ["copyright", "source"].into_iter().filter(|key| !get(key).is_empty()) {
            let detail = format!("an image's {key} {} is left out", quote(get(key)));
            self.findings.add(Kind::Attribute, detail);
        }
        let attributes = [("src", image.attr("src")), ("alt", get("alt")), ("title", get("title"))];
        self.tree.void("img", &attributes);
    }

    fn emoji(&mut self, emoji: &Node) {
        match (emoji.attr("emoji"), emoji.attr("name")) {
            ("", "") => self.findings.add(Kind::Empty, "an emoji has neither character nor name"),
            ("", name) => {
                let code = format!(":{name}:");
                let detail = format!("an emoji with no character is written {}", quote(&code));
                self.findings.add(Kind::Shortcode, detail);
                self.tree.text(&code);
            }
            (character, _) => self.tree.text(character),
        }
    }

    fn blok(&mut self, blok: &Value) {
        let component = text(&blok["component"]);
        let Some((block, rest)) = self.rules.for_blok(blok) else {
            let held = blok::first_content(blok).map(|held| format!(", with {},", quote(&held)));
            let held = held.unwrap_or_default();
            return self.lose(format!("the blok `{component:.60}`{held} has no rule"));
        };
        for (key, held) in rest.as_object().into_iter().flat_map(blok::contents) {
            let to = &block.block;
            let held = quote(&held);
            let detail = format!("no field of `{to}` takes {held} in `{component}.{key:.60}`");
            self.findings.add(Kind::RuleRemainder, detail);
        }
        self.block(block);
    }

    fn block(&mut self, block: Custom) {
        match &mut self.after_table {
            Some(waiting) => waiting.push(block),
            None => self.tree.void(rules::MADE, &[(rules::MADE, &rules::pack(&block))]),
        }
    }

    fn unknown(&mut self, node: &Node, is_inline: bool) {
        let has_content = node.text.is_some() || !node.content().is_empty();
        let name = &node.name;
        match self.leave_attributes(node) {
            None if !has_content => {
                let detail = format!("the empty node `{name:.60}` is left out");
                self.findings.add(Kind::UnknownTag, detail);
            }
            held => {
                let held = held.unwrap_or_default();
                self.lose(format!("the node `{name:.60}`{held} has no counterpart"));
            }
        }
        self.element(if is_inline { "span" } else { "div" }, &[], node);
    }

    /// Gives up the attributes of an unknown node or mark, and returns a clause that quotes one.
    fn leave_attributes(&mut self, node: &Node) -> Option<String> {
        let addresses = ["href", "src"].map(|key| node.attr(key));
        let addresses = addresses.into_iter().filter(|url| !url.is_empty());
        addresses.clone().for_each(|url| self.findings.cover_address(url));
        let held = (addresses.map(Into::into).next())
            .or_else(|| blok::first_content(&node.attrs))
            .or_else(|| Some(blok::contents(&node.others).next()?.1))?;
        Some(format!(", with {},", quote(&held)))
    }

    fn report_looks(&mut self, node: &Node) {
        for (key, look) in LOOKS {
            if !matches!(node.attr(key), "" | "left" | "start" | "ltr" | "auto") {
                self.findings.add(Kind::Styling, format!("{look} is not kept"));
            }
        }
    }

    fn lose(&mut self, detail: String) {
        self.findings.add(Kind::UnmappedBlok, detail);
    }
}
