//! Rewrites the WordPress shortcodes that carry their own content as the markup they stand for.
//!
//! This happens before parsing, as in WordPress, because a pair may enclose tags, and `[code]`
//! encloses text that only looks like tags. Any other shortcode, and any inside a tag, a comment or
//! a code element, stays as it is.

use std::sync::LazyLock;

use regex::Regex;

use super::{Tag, tags};
use crate::{
    content::convert::{Findings, Rules},
    support::pattern::pattern,
};

/// Markup to pass over, or a bracket that may start a shortcode.
static MARKUP_OR_BRACKET: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?sx)
          <!--.*?(?:-->|\z)
        | (?i: <pre[\s>].*?(?:</pre>|\z) | <code[\s>].*?(?:</code>|\z)
             | <script[\s>].*?(?:</script>|\z) | <textarea[\s>].*?(?:</textarea>|\z) )
        | <[a-zA-Z][^<>]*>
        | \[",
    )
});

/// The image, linked or not, with which a caption's content starts.
static LEADING_IMAGE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)\A\s*(?:<[a-z][^>]*>\s*)*?<img\s[^>]*>(?:\s*</[a-z]+>)*"));

static URL: LazyLock<Regex> = LazyLock::new(|| pattern(r#"https?://[^\s"'<>]+"#));

/// What a shortcode stands for.
#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Figure,
    Code,
    /// An embed whose URL is the pair's content.
    Embed,
    /// An embed whose URL is among the arguments.
    Player,
}

impl Meaning {
    fn of(name: &str) -> Option<Self> {
        match name {
            "caption" | "wp_caption" => Some(Self::Figure),
            "code" | "sourcecode" => Some(Self::Code),
            "embed" => Some(Self::Embed),
            "audio" | "video" | "youtube" | "vimeo" | "tweet" | "soundcloud" => Some(Self::Player),
            _ => None,
        }
    }
}

/// Whether the shortcode of this name is one that [`expand`] knows.
pub(crate) fn is_read_without_rule(name: &str) -> bool {
    Meaning::of(name).is_some()
}

/// Leaves a shortcode to the user's `rules` if one of them matches it.
pub(in crate::content::convert) fn expand(
    input: &str,
    rules: &Rules,
    findings: &mut Findings,
) -> String {
    let mut expander = Expander { input, rules, unclosed: Vec::new() };
    let mut output = String::new();
    let mut copied = 0;
    let mut next = 0;
    while let Some(found) = MARKUP_OR_BRACKET.find_at(input, next) {
        next = found.end();
        let Some(tag) = Tag::at(input, found.start()) else { continue };
        let Some(meaning) = Meaning::of(tag.name) else { continue };
        next = tag.range.end;
        let Some(expansion) = expander.expansion(&tag, meaning) else { continue };

        findings.cover(tag.source);
        if let Some(closing) = expansion.closing {
            findings.cover(closing.source);
            next += closing.range.end;
        }
        output.push_str(&input[copied..tag.range.start]);
        output.push_str(&expansion.markup);
        copied = next;
    }
    output + &input[copied..]
}

struct Expansion<'a> {
    markup: String,
    /// Its range counts from the end of the opening tag.
    closing: Option<Tag<'a>>,
}

struct Expander<'a> {
    input: &'a str,
    rules: &'a Rules,
    /// The names whose closing tag has been searched for in vain, and need not be again.
    unclosed: Vec<&'a str>,
}

impl<'a> Expander<'a> {
    /// `None` if the tag stays as it is.
    fn expansion(&mut self, tag: &Tag<'a>, meaning: Meaning) -> Option<Expansion<'a>> {
        let after = &self.input[tag.range.end..];
        let is_quoted_alone = tag.is_quoted && after.starts_with(']');
        if tag.is_closing || is_quoted_alone || self.has_rule(tag) || runs_into_markup(tag) {
            return None;
        }
        let closing = match meaning {
            Meaning::Player => adjacent_closing_tag(tag.name, after),
            _ => Some(self.closing_tag(tag.name, meaning, after)?),
        };
        let body = closing.as_ref().map_or("", |closing| &after[..closing.range.start]);
        let markup = match meaning {
            Meaning::Figure => figure(tag, body),
            Meaning::Code => code(tag, body),
            Meaning::Embed => embed(sole_url(body)?),
            Meaning::Player => embed(media_url(tag)?),
        };
        Some(Expansion { markup, closing })
    }

    fn has_rule(&self, tag: &Tag) -> bool {
        if self.rules.shortcodes().any(|name| name == tag.name) {
            return true;
        }
        let matches = self.rules.for_text(tag.source);
        matches.first().is_some_and(|(range, _)| range.start == 0)
    }

    fn closing_tag(&mut self, name: &'a str, meaning: Meaning, after: &'a str) -> Option<Tag<'a>> {
        if self.unclosed.contains(&name) {
            return None;
        }
        for tag in tags(after).filter(|tag| tag.name == name) {
            if tag.is_bare_closing() {
                return Some(tag);
            }
            // Code may quote its own opening tag. For the others, one starts the next shortcode.
            if !tag.is_closing && meaning != Meaning::Code {
                return None;
            }
        }
        self.unclosed.push(name);
        None
    }
}

/// The closing tag that follows with only white space before it.
fn adjacent_closing_tag<'a>(name: &str, after: &'a str) -> Option<Tag<'a>> {
    let start = after.len() - after.trim_ascii_start().len();
    Tag::at(after, start).filter(|tag| tag.name == name && tag.is_bare_closing())
}

/// An HTML tag outside any named value means that the bracket is a later one, with content before it.
fn runs_into_markup(tag: &Tag) -> bool {
    tag.attributes().any(|attribute| attribute.name.is_none() && attribute.value.contains('<'))
}

fn figure(tag: &Tag, body: &str) -> String {
    let image_length = LEADING_IMAGE.find(body).map_or(0, |image| image.end());
    let (image, text) = body.split_at(image_length);
    let named = tag.attribute(&["caption"]).unwrap_or_default();
    format!("<figure>{image}<figcaption>{named} {text}</figcaption></figure>")
}

/// WordPress stores such code with its entities escaped, so those are left for the parser.
fn code(tag: &Tag, body: &str) -> String {
    let value = |names| tag.attribute(names).unwrap_or_default().replace('"', "");
    let language = value(&["language", "lang"]);
    let lines = value(&["highlight"]);
    // Once WordPress has made paragraphs of the post, the code's line ends have tags of their own.
    let rendered = body.starts_with("<br />\n");
    let body =
        if rendered { &body.replace("<br />\n", "\n").replace("</p>\n<p>", "\n\n") } else { body };
    let code = body.replace('<', "&lt;");
    format!(r#"<pre data-language="{language}" data-line="{lines}">{code}</pre>"#)
}

fn sole_url(body: &str) -> Option<&str> {
    let url = URL.find(body)?.as_str();
    (url == body.trim()).then_some(url)
}

fn media_url<'a>(tag: &Tag<'a>) -> Option<&'a str> {
    let poster = tag.attribute(&["poster"]);
    let mut urls = URL.find_iter(tag.arguments).map(|url| url.as_str());
    urls.find(|url| Some(*url) != poster)
}

/// The markup that the block editor saves for the same embed.
fn embed(url: &str) -> String {
    format!(r#"<div class="wp-block-embed__wrapper">{url}</div>"#)
}
