//! Shows HTML and Markdown as a reader saw them, through an allow-list.
//!
//! It shares the HTML parser with the converter and none of its rules, so that what the
//! converter drops shows as a difference.

use std::sync::LazyLock;

use ego_tree::{NodeRef, iter::Edge};
use regex::Regex;
use scraper::{Node, node::Element as Tag};

use super::{
    Element::{self, Block, Inline},
    View,
};
use crate::{
    content::convert::{parse_html, shortcode},
    support::pattern::pattern,
};

impl View {
    pub(super) fn plain(&mut self, text: &str) {
        self.within(Block("plain"), |view| view.text(text));
    }

    pub(super) fn markdown(&mut self, source: &str) {
        let mut options = comrak::Options::default();
        let extension = &mut options.extension;
        (extension.autolink, extension.footnotes, extension.strikethrough) = (true, true, true);
        (extension.table, extension.tasklist) = (true, true);
        // Raw HTML meets the allow-list next.
        options.render.r#unsafe = true;
        self.markup(&comrak::markdown_to_html(source, &options));
    }

    /// Markup that is past the parser's limits is shown as it is written.
    pub(super) fn markup(&mut self, source: &str) {
        let Ok(html) = parse_html("<body>", source) else { return self.plain(source) };
        let mut unseen = None;
        for edge in html.tree.root().traverse() {
            match (edge, unseen) {
                (Edge::Close(node), Some(id)) if node.id() == id => unseen = None,
                (_, Some(_)) => {}
                (Edge::Open(node), None) => match node.value() {
                    Node::Text(text) => self.prose(text),
                    Node::Element(tag) if is_unseen(tag) || self.leaf(tag, node) => {
                        unseen = Some(node.id());
                    }
                    Node::Element(tag) => self.enter(tag, node),
                    _ => {}
                },
                (Edge::Close(node), None) => {
                    node.value().as_element().into_iter().for_each(|tag| self.leave(tag));
                }
            }
        }
    }

    /// The tags of shortcodes, and a heading's `{#id}`, are syntax that no reader saw as words.
    fn prose(&mut self, text: &str) {
        static HEADING_ID: LazyLock<Regex> = LazyLock::new(|| pattern(r"\{#[^\s{}]+\}"));
        let tags = shortcode::tags(text)
            .filter(|tag| tag.name.starts_with(|c: char| c.is_ascii_lowercase()));
        let mut syntax: Vec<_> = tags.map(|tag| tag.range).collect();
        syntax.extend(HEADING_ID.find_iter(text).map(|id| id.range()));
        syntax.sort_by_key(|range| range.start);
        syntax.dedup_by(|later, earlier| later.start < earlier.end);

        let mut shown = 0;
        for range in syntax {
            self.text(&text[shown..range.start]);
            shown = range.end;
            self.aside("code", &text[range]);
        }
        self.text(&text[shown..]);
    }

    /// Shows an element whose children are of no interest, and returns whether it is one.
    fn leaf(&mut self, tag: &Tag, node: NodeRef<Node>) -> bool {
        match tag.name() {
            "br" => self.within(Block("br"), |_| {}),
            "img" => self.stand_in("Image", |view| {
                view.picture(|it| tag.attrs().any(|(_, value)| value.contains(&it.written)));
                view.text(tag.attr("alt").unwrap_or_default());
                view.note("address", &format!("{:.300}", address(node).unwrap_or_default()));
            }),
            "iframe" | "video" | "audio" | "embed" | "object" => self.stand_in("Embed", |view| {
                view.aside("address", address(node).unwrap_or_default());
            }),
            "script" => self.stand_in("Script", |view| {
                view.aside("address", tag.attr("src").unwrap_or_default());
            }),
            "input" if tag.attr("type") == Some("checkbox") => {
                self.text(if tag.attr("checked").is_some() { "☑" } else { "☐" });
            }
            "input" => self.stand_in("Form field", |view| {
                view.text(tag.attr("value").or(tag.attr("placeholder")).unwrap_or_default());
            }),
            _ => match marker(tag, node) {
                Some((class, text)) => self.aside(class, &text),
                None => return false,
            },
        }
        true
    }

    fn enter(&mut self, tag: &Tag, node: NodeRef<Node>) {
        let Some(element) = allowed(tag.name()) else { return };
        self.open(element);
        match tag.name() {
            "svg" | "canvas" => self.aside("label", "Drawing"),
            "math" => self.aside("label", "Formula"),
            "form" => self.aside("label", "Form"),
            "pre" => language(node).into_iter().for_each(|name| self.aside("language", name)),
            "ol" => {
                let start = tag.attr("start").filter(|start| *start != "1");
                start.into_iter().for_each(|n| self.note("key", &format!("numbered from {n:.12}")));
            }
            _ => {}
        }
    }

    fn leave(&mut self, tag: &Tag) {
        if allowed(tag.name()).is_some() {
            self.close();
        }
        if let Some(url) = tag.attr("href").filter(|_| tag.name() == "a") {
            self.aside("target", &format!("{url:.300}"));
        }
    }
}

/// Any other element leaves only its content.
fn allowed(name: &str) -> Option<Element> {
    const BLOCKS: [&str; 17] = [
        "p",
        "h1",
        "h2",
        "h3",
        "h4",
        "h5",
        "h6",
        "ul",
        "ol",
        "li",
        "blockquote",
        "pre",
        "hr",
        "table",
        "tr",
        "td",
        "th",
    ];
    const INLINES: [&str; 9] = ["a", "strong", "em", "u", "s", "code", "mark", "sub", "sup"];
    let among = |names: &[&'static str]| names.iter().copied().find(|known| *known == name);
    Some(match name {
        "b" => Inline("strong"),
        "i" | "cite" => Inline("em"),
        "ins" => Inline("u"),
        "del" | "strike" => Inline("s"),
        "kbd" | "samp" | "tt" => Inline("code"),
        "caption" => Block("caption"),
        "svg" | "canvas" | "math" | "form" => Block("stand-in"),
        "address" | "article" | "aside" | "button" | "center" | "dd" | "details" | "div" | "dl"
        | "dt" | "fieldset" | "figcaption" | "figure" | "footer" | "header" | "legend" | "main"
        | "nav" | "option" | "section" | "summary" | "textarea" => Block("div"),
        _ => among(&BLOCKS).map(Block).or(among(&INLINES).map(Inline))?,
    })
}

fn is_unseen(tag: &Tag) -> bool {
    let style = tag.attr("style").unwrap_or_default().to_ascii_lowercase().replace(' ', "");
    matches!(tag.name(), "head" | "style" | "template" | "title" | "noembed" | "noframes")
        || tag.attr("hidden").is_some()
        || (tag.name() == "input" && tag.attr("type") == Some("hidden"))
        || style.split(';').any(|declaration| declaration.starts_with("display:none"))
}

/// The class and text of a footnote's number, an index, or a list marker that Word wrote out.
fn marker(tag: &Tag, node: NodeRef<Node>) -> Option<(&'static str, String)> {
    const LONGEST: usize = 5;
    let class = match tag.name() {
        "sup" => "sup",
        "sub" => "sub",
        _ => tag.attr("style")?.contains("mso-list:Ignore").then_some("marker")?,
    };
    let texts = node.descendants().filter_map(|node| node.value().as_text());
    let visible = texts.flat_map(|text| text.chars()).filter(|c| !c.is_whitespace());
    let text: String = visible.take(LONGEST + 1).collect();
    (1..=LONGEST).contains(&text.chars().count()).then_some((class, text))
}

/// What an element loads, by its own attribute or by a child's.
fn address(node: NodeRef<'_, Node>) -> Option<&str> {
    let mut tags = node.descendants().filter_map(|node| node.value().as_element());
    tags.find_map(|tag| {
        ["src", "data-src", "data", "srcset"].into_iter().find_map(|key| tag.attr(key))
    })
}

fn language(pre: NodeRef<'_, Node>) -> Option<&str> {
    let mut tags = pre.descendants().take(2).filter_map(|node| node.value().as_element());
    tags.find_map(|tag| {
        let by_class = || tag.classes().find_map(|class| class.strip_prefix("language-"));
        tag.attr("data-language").or_else(by_class)
    })
}
