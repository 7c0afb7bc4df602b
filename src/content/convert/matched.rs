//! What a rule has matched, and the queries that read parts of it.

use std::{cell::RefCell, collections::HashSet};

use ego_tree::{NodeId, NodeRef, iter::Edge};
use regex::Captures;
use scraper::{ElementRef, Node, Selector};
use serde_json::Value;

use super::{blok, read::role::ends_line, shortcode::Shortcode};

/// What a rule has matched.
pub struct Match<'a> {
    pub(super) subject: Subject<'a>,
    pub(super) read: RefCell<Read>,
}

/// The parts of a match that its block accounts for.
#[derive(Default)]
pub(super) struct Read {
    /// Elements whose words a field has.
    pub(super) whole: Vec<NodeId>,
    /// Links of plain text whose address a field has.
    pub(super) labels: Vec<NodeId>,
    /// Nodes that the rule lets go.
    pub(super) ignored: HashSet<NodeId>,
    /// The paths of a blok's fields, or the names of a shortcode's attributes.
    pub(super) paths: Vec<String>,
    /// A shortcode's attributes that no field has, as `name=value`.
    pub(super) left: Vec<String>,
}

pub(super) enum Subject<'a> {
    Element(ElementRef<'a>),
    Shortcode(&'a Shortcode<'a>),
    Text(Captures<'a>),
    Blok(&'a Value),
}

impl Match<'_> {
    /// A part of the match, trimmed; `None` if it is missing or empty.
    ///
    /// | Query | Gives |
    /// |---|---|
    /// | `.name` | The text of the first element inside that the selector matches |
    /// | `a@href` | An attribute of that element; `@html` is its inner markup |
    /// | `@data-id`, or an empty query | The same of the matched element itself |
    /// | `@url`, `@0` | For a shortcode: that attribute, or the first with no name. The others read its content |
    /// | `$id`, `$1`, `post-$id` | For a pattern: the text, with its groups filled in |
    /// | `title`, `image.alt`, `buttons.0.link` | For a component: that field of the blok |
    pub fn get(&self, query: &str) -> Option<String> {
        let mut value = String::new();
        match &self.subject {
            Subject::Text(captures) => captures.expand(query, &mut value),
            Subject::Blok(fields) => {
                value = blok::get(fields, query)?;
                self.read.borrow_mut().paths.push(query.trim().to_owned());
            }
            Subject::Element(matched) => {
                value = self.part_of(*matched, &Query::parse(query).ok()?)?
            }
            Subject::Shortcode(Shortcode { attributes, content, .. }) => {
                value = match Query::parse(query).ok()? {
                    Query { inside: None, attribute: Some(name) } if name != "html" => {
                        let name = name.to_lowercase();
                        let (_, value) = attributes.iter().rfind(|(own, _)| *own == name)?;
                        self.read.borrow_mut().paths.push(name);
                        (*value).to_owned()
                    }
                    query => self.part_of(*content, &query)?,
                };
            }
        }
        Some(value.trim().to_owned()).filter(|value| !value.is_empty())
    }

    fn part_of(&self, matched: ElementRef<'_>, query: &Query<'_>) -> Option<String> {
        let Query { inside, attribute } = query;
        let element = match inside {
            Some(inside) => {
                matched.select(inside).next().or(inside.matches(&matched).then_some(matched))?
            }
            None => matched,
        };
        let value = match attribute {
            None => visible_text(element),
            Some("html") => element.inner_html(),
            Some(attribute) => element.attr(attribute)?.to_owned(),
        };
        let is_text = matches!(attribute, None | Some("html"));
        let is_bare_link = *attribute == Some("href") && element.child_elements().next().is_none();
        let mut read = self.read.borrow_mut();
        read.whole.extend(is_text.then(|| element.id()));
        read.labels.extend(is_bare_link.then(|| element.id()));
        Some(value)
    }
}

pub(super) struct Query<'a> {
    inside: Option<Selector>,
    attribute: Option<&'a str>,
}

impl<'a> Query<'a> {
    pub(super) fn parse(query: &'a str) -> Result<Self, String> {
        let is_name = |name: &str| {
            !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "-_:".contains(c))
        };
        let split = query.trim().rsplit_once('@').filter(|(_, name)| is_name(name));
        let (inside, attribute) =
            split.map_or((query, None), |(inside, name)| (inside, Some(name)));
        let inside = Some(inside.trim()).filter(|inside| !inside.is_empty());
        Ok(Self { inside: inside.map(selector).transpose()?, attribute })
    }
}

/// White space collapsed, with a line for each break, paragraph, item or cell.
fn visible_text(element: ElementRef<'_>) -> String {
    let is_code = |node: NodeRef<'_, Node>| {
        node.value().as_element().is_some_and(|it| matches!(it.name(), "script" | "style"))
    };
    let mut text = String::new();
    for edge in element.traverse() {
        let (Edge::Open(node) | Edge::Close(node)) = edge;
        match (node.value(), edge) {
            (Node::Text(_), _) if node.parent().is_some_and(is_code) => {}
            (Node::Text(words), Edge::Open(_)) => text.push_str(&words.replace('\n', " ")),
            _ if ends_line(node) => text.push('\n'),
            _ => {}
        }
    }
    let lines =
        text.lines().map(|line| line.split_ascii_whitespace().collect::<Vec<_>>().join(" "));
    lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}

pub(super) fn selector(text: &str) -> Result<Selector, String> {
    Selector::parse(text).map_err(|_| format!("`{text}` is not a CSS selector"))
}
