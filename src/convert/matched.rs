//! What a rule has matched, and the queries that read parts of it.

use std::cell::RefCell;

use ego_tree::{NodeId, iter::Edge};
use regex::Captures;
use scraper::{ElementRef, Node, Selector};

/// What a rule has matched.
pub struct Match<'a> {
    pub(super) subject: Subject<'a>,
    /// The elements whose content has been asked for.
    pub(super) read: RefCell<Vec<NodeId>>,
}

pub(super) enum Subject<'a> {
    Element(ElementRef<'a>),
    Text(Captures<'a>),
}

impl Match<'_> {
    /// A part of the match, trimmed; `None` if it is missing or empty.
    ///
    /// | Query | Gives |
    /// |---|---|
    /// | `.name` | The text of the first element inside that the selector matches |
    /// | `a@href` | An attribute of that element; `@html` is its inner markup |
    /// | `@data-id`, or an empty query | The same of the matched element itself |
    /// | `$id`, `$1`, `post-$id` | For a pattern: the text, with its groups filled in |
    pub fn get(&self, query: &str) -> Option<String> {
        let mut value = String::new();
        match &self.subject {
            Subject::Text(captures) => captures.expand(query, &mut value),
            Subject::Element(matched) => {
                let Query { inside, attribute } = Query::parse(query).ok()?;
                let element = match &inside {
                    Some(inside) => matched
                        .select(inside)
                        .next()
                        .or(inside.matches(matched).then_some(*matched))?,
                    None => *matched,
                };
                value = match attribute {
                    None => visible_text(element),
                    Some("html") => element.inner_html(),
                    Some(attribute) => element.attr(attribute)?.to_owned(),
                };
                // An attribute stands for a link or an image, but not for all that a box holds.
                let is_whole = matches!(attribute, None | Some("html" | "href" | "src"));
                self.read.borrow_mut().extend(is_whole.then(|| element.id()));
            }
        }
        Some(value.trim().to_owned()).filter(|value| !value.is_empty())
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
    const LINES: [&str; 16] = [
        "br",
        "p",
        "div",
        "li",
        "dt",
        "dd",
        "td",
        "th",
        "h1",
        "h2",
        "h3",
        "h4",
        "h5",
        "h6",
        "blockquote",
        "figcaption",
    ];
    let mut text = String::new();
    for edge in element.traverse() {
        let (Edge::Open(node) | Edge::Close(node)) = edge;
        match (node.value(), edge) {
            (Node::Text(words), Edge::Open(_)) => text.push_str(&words.replace('\n', " ")),
            (Node::Element(element), _) if LINES.contains(&element.name()) => text.push('\n'),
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
