//! Reads the JSON of Storyblok's rich text. Its depth is bounded by the JSON parser's own limit.

use serde::Deserialize;
use serde_json::{Map, Value, error::Category};

use crate::{
    content::convert::{Error, Findings, Format, invisible},
    support::words::unix_lines,
};

/// A node or a mark. Any key but `type` may be null or missing.
#[derive(Debug, Deserialize)]
#[serde(expecting = "a node, which is an object with a `type`")]
pub(super) struct Node {
    #[serde(rename = "type")]
    pub(super) name: String,
    pub(super) text: Option<String>,
    /// PHP writes an empty one as `[]`.
    #[serde(default)]
    pub(super) attrs: Value,
    content: Option<Vec<Node>>,
    marks: Option<Vec<Node>>,
    /// Keys that Storyblok does not define.
    #[serde(flatten)]
    pub(super) others: Map<String, Value>,
}

/// What a node is, under Storyblok's name for it or that of its editor, Tiptap.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Type {
    /// Only its content counts.
    Plain,
    /// The HTML element of this name.
    Element(&'static str),
    Heading,
    OrderedList,
    Code,
    Image,
    Embed,
    Emoji,
    Table,
    Cell(&'static str),
    Bloks,
    Unknown,
}

impl Node {
    pub(super) fn kind(&self) -> Type {
        match self.name.as_str() {
            "doc" | "text" => Type::Plain,
            "paragraph" => Type::Element("p"),
            "blockquote" => Type::Element("blockquote"),
            "bullet_list" | "bulletList" => Type::Element("ul"),
            "list_item" | "listItem" => Type::Element("li"),
            "hard_break" | "hardBreak" => Type::Element("br"),
            "horizontal_rule" | "horizontalRule" => Type::Element("hr"),
            "table_row" | "tableRow" => Type::Element("tr"),
            "table_cell" | "tableCell" => Type::Cell("td"),
            "table_header" | "tableHeader" => Type::Cell("th"),
            "table" => Type::Table,
            "heading" => Type::Heading,
            "ordered_list" | "orderedList" => Type::OrderedList,
            "code_block" | "codeBlock" => Type::Code,
            "image" => Type::Image,
            "youtube" | "iframe" | "embed" | "video" | "audio" if !self.attr("src").is_empty() => {
                Type::Embed
            }
            "emoji" => Type::Emoji,
            "blok" => Type::Bloks,
            _ => Type::Unknown,
        }
    }

    pub(super) fn content(&self) -> &[Self] {
        self.content.as_deref().unwrap_or_default()
    }

    pub(super) fn marks(&self) -> &[Self] {
        self.marks.as_deref().unwrap_or_default()
    }

    /// The attributes of its link mark.
    pub(super) fn link(&self) -> Option<&Value> {
        self.marks().iter().find(|mark| mark.name == "link").map(|mark| &mark.attrs)
    }

    /// An attribute's text, or nothing.
    pub(super) fn attr(&self, key: &str) -> &str {
        text(&self.attrs[key])
    }

    /// An attribute that is a whole number, perhaps written as `2.0` or `"2"`.
    pub(super) fn number(&self, key: &str) -> Option<i64> {
        let number = self.attrs[key].as_f64().or_else(|| self.attr(key).parse().ok());
        number.map(|number| number as i64)
    }

    /// JSON's escapes hide invisible characters from the look that the raw text gets.
    fn clean(&mut self, findings: &mut Findings) {
        self.text.iter_mut().for_each(|text| clean_text(text, findings));
        clean_value(&mut self.attrs, findings);
        let inner = self.content.iter_mut().chain(&mut self.marks).flatten();
        inner.for_each(|node| node.clean(findings));
    }
}

/// The trimmed text of a string, and nothing for any other value.
pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default().trim()
}

/// Reads a document, or nodes without one around them, as Storyblok's own renderer does.
pub(super) fn read(json: &str, findings: &mut Findings) -> Result<Vec<Node>, Error> {
    let mut nodes = match json.trim_ascii() {
        // A field that nobody has opened.
        "" | "\"\"" | "null" | "{}" => Vec::new(),
        list if list.starts_with('[') => serde_json::from_str(json).map_err(unreadable)?,
        _ => match serde_json::from_str::<Node>(json).map_err(unreadable)? {
            root if root.kind() == Type::Unknown => {
                let reason = format!("its `type` is \"{:.40}\"", root.name.escape_debug());
                return Err(Error::NotStoryblok { reason });
            }
            root => vec![root],
        },
    };
    if json.contains("\\u") || json.contains("\\r") {
        nodes.iter_mut().for_each(|node| node.clean(findings));
    }
    Ok(nodes)
}

fn unreadable(error: serde_json::Error) -> Error {
    let message = error.to_string();
    let (line, column) = (error.line(), error.column());
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let reason = match error.classify() {
        _ if cause == "recursion limit exceeded" => return Error::JsonTooDeep,
        Category::Data => format!("{cause:.120} at line {line}, column {column}"),
        _ => format!("it is not JSON: {cause} at line {line}, column {column}"),
    };
    Error::NotStoryblok { reason }
}

fn clean_value(value: &mut Value, findings: &mut Findings) {
    match value {
        Value::String(text) => clean_text(text, findings),
        Value::Array(items) => items.iter_mut().for_each(|item| clean_value(item, findings)),
        Value::Object(members) => members.values_mut().for_each(|it| clean_value(it, findings)),
        _ => {}
    }
}

fn clean_text(text: &mut String, findings: &mut Findings) {
    let visible = invisible::strip(text, Format::Storyblok, findings);
    *text = unix_lines(&visible).into_owned();
}
