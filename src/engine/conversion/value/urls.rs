//! Reaches the URLs that a value links to, wherever they stand.

use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde_json::Value;

use super::recipe::Piece;
use crate::{
    content::{
        convert::Placeholder,
        dast::{Inline, Node, Paragraph},
    },
    support::pattern::pattern,
};

/// What becomes of a link.
pub(super) enum Fate {
    Stays,
    LeadsTo(String),
    /// Its text or image stays.
    Goes,
}

type Decide<'a> = &'a mut dyn FnMut(&str) -> Fate;

/// Has `decide` settle each link in text, around an image, and in a block that is yet to be made.
///
/// The field of a rule's block that `is_file` is no link. Copied blocks stay as they are.
pub(super) fn rewrite(
    nodes: &mut Vec<Node<Piece>>,
    is_file: impl Fn(&str, &str) -> bool,
    decide: Decide<'_>,
) {
    nodes.retain_mut(|node| {
        match node {
            Node::Block(Piece::Made(Placeholder::Embed(embed))) => {
                if !stays(&mut embed.url, decide) {
                    let Some(caption) = embed.caption.take() else { return false };
                    *node = Node::Paragraph(Paragraph::text(caption));
                }
            }
            Node::Block(Piece::Made(Placeholder::Image(image))) => {
                image.link.take_if(|url| !stays(url, decide));
            }
            Node::Block(Piece::Made(Placeholder::Html(html))) => *html = in_markup(html, decide),
            Node::Block(Piece::Made(Placeholder::Custom(custom))) => {
                custom.fields.retain(|key, text| {
                    if is_file(&custom.block, key) {
                        return true;
                    }
                    if looks_like_a_url(text) {
                        return stays(text, decide);
                    }
                    *text = in_markup(text, decide);
                    true
                });
            }
            node => node.lines_mut(&mut |line| in_line(line, decide)),
        }
        true
    });
}

fn stays(url: &mut String, decide: Decide<'_>) -> bool {
    match decide(url) {
        Fate::Stays => {}
        Fate::LeadsTo(new) => *url = new,
        Fate::Goes => return false,
    }
    true
}

/// Where any text may stand, a word is not taken for a relative URL.
fn looks_like_a_url(text: &str) -> bool {
    ["http://", "https://", "/"].iter().any(|start| text.starts_with(start))
        && !text.contains(char::is_whitespace)
}

fn in_line(line: &mut Vec<Inline<Piece>>, decide: Decide<'_>) {
    let mut has_lost_a_link = false;
    for mut inline in std::mem::take(line) {
        if let Inline::Link(link) = &mut inline
            && !stays(&mut link.url, decide)
        {
            line.extend(link.children.drain(..).map(Inline::Span));
            has_lost_a_link = true;
        } else {
            line.push(inline);
        }
    }
    if has_lost_a_link {
        line.dedup_by(|next, previous| match (previous, next) {
            (Inline::Span(previous), Inline::Span(next)) if previous.marks == next.marks => {
                previous.value.push_str(&next.value);
                true
            }
            _ => false,
        });
    }
}

/// `html` is as the converter writes it, with every attribute in double quotes.
fn in_markup(html: &str, decide: Decide<'_>) -> String {
    static TAG: LazyLock<Regex> =
        LazyLock::new(|| pattern(r#"<[a-zA-Z][^\s<>]*(?: [^\s=<>]+="[^"]*")+"#));
    static ATTRIBUTE: LazyLock<Regex> = LazyLock::new(|| pattern(r#" ([^\s=]+)="([^"]*)""#));
    let rewritten = TAG.replace_all(html, |tag: &Captures| {
        let attribute = |found: &Captures| {
            let (name, value) = (&found[1], found[2].replace("&quot;", "\"").replace("&amp;", "&"));
            let fate = match name {
                "href" | "src" | "poster" | "data" => decide(&value),
                _ if name.ends_with("srcset") => in_srcset(&value, decide),
                _ if name.starts_with("data-") && looks_like_a_url(&value) => decide(&value),
                _ => Fate::Stays,
            };
            match fate {
                Fate::Stays => found[0].to_owned(),
                Fate::LeadsTo(url) => {
                    format!(" {name}=\"{}\"", url.replace('&', "&amp;").replace('"', "&quot;"))
                }
                Fate::Goes => String::new(),
            }
        };
        ATTRIBUTE.replace_all(&tag[0], attribute).into_owned()
    });
    rewritten.into_owned()
}

fn in_srcset(srcset: &str, decide: Decide<'_>) -> Fate {
    static CANDIDATE: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"([^\s,](?:\S*[^\s,])?)(\s+[0-9.]+[wx])?"));
    let (mut kept, mut has_changed) = (Vec::new(), false);
    for found in CANDIDATE.captures_iter(srcset) {
        let (mut url, size) = (found[1].to_owned(), found.get(2).map_or("", |it| it.as_str()));
        let is_kept = stays(&mut url, decide);
        has_changed |= !is_kept || url != found[1];
        kept.extend(is_kept.then(|| url + size));
    }
    match (has_changed, kept.is_empty()) {
        (false, _) => Fate::Stays,
        (true, true) => Fate::Goes,
        (true, false) => Fate::LeadsTo(kept.join(", ")),
    }
}

/// The URL of each link of a finished value, and each one that a block's text holds.
pub(super) fn all(nodes: &mut [Node<Value>]) -> Vec<String> {
    static URL: LazyLock<Regex> = LazyLock::new(|| pattern(r#"(?:https?:|^|=")//[^\s"'<>()\\]+"#));
    let mut urls = Vec::new();
    for node in nodes {
        node.inlines_mut(&mut |inline| {
            if let Inline::Link(link) = inline {
                urls.push(link.url.clone());
            }
        });
        let Node::Block(block) = node else { continue };
        let mut values = vec![&*block];
        while let Some(value) = values.pop() {
            match value {
                Value::String(text) => urls.extend(
                    URL.find_iter(text)
                        .map(|url| url.as_str().trim_start_matches("=\"").to_owned()),
                ),
                Value::Array(items) => values.extend(items),
                Value::Object(members) => values.extend(members.values()),
                _ => {}
            }
        }
    }
    urls
}
