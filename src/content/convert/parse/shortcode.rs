//! Rewrites the WordPress shortcodes that carry their own content as the markup they stand for.
//!
//! This happens before parsing, as in WordPress, because a pair may enclose tags, and `[code]`
//! encloses text that only looks like tags. Any other shortcode, and any inside a tag, a comment or
//! a code element, stays as it is.

use std::{borrow::Cow, sync::LazyLock};

use regex::{Captures, Regex};

use crate::{
    content::convert::{Findings, Rules},
    support::pattern::pattern,
};

static ANY: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"\[(?:caption|wp_caption|embed|code|sourcecode|audio|video|youtube|vimeo|tweet|soundcloud)",
    )
});

/// Markup to pass over, or a shortcode's opening or closing tag.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?sx)
          <!--.*?(?:-->|\z)
        | (?i: <pre[\s>].*?(?:</pre>|\z) | <code[\s>].*?(?:</code>|\z)
             | <script[\s>].*?(?:</script>|\z) | <textarea[\s>].*?(?:</textarea>|\z) )
        | <[a-zA-Z][^<>]*>
        | \[\[[a-z][^\[\]]*\]\]
        | \[/?(?:caption|wp_caption|embed|code|sourcecode|audio|video|youtube|vimeo|tweet|soundcloud)
          (?:[\s=][^\[\]]*)?\]",
    )
});

/// The image, linked or not, with which a caption's content starts.
static LEADING_IMAGE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)\A\s*(?:<[a-z][^>]*>\s*)*?<img\s[^>]*>(?:\s*</[a-z]+>)*"));

static ATTRIBUTE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r#"([\w-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s"']+))"#));

static URL: LazyLock<Regex> = LazyLock::new(|| pattern(r#"https?://[^\s"'<>]+"#));

/// Whether the shortcode of this name is one that [`expand`] knows.
pub(crate) fn is_read_without_rule(name: &str) -> bool {
    TOKEN.is_match(&format!("[{name}]"))
}

/// Leaves a shortcode to the user's `rules` if one of them matches it.
pub(super) fn expand<'a>(input: &'a str, rules: &Rules, findings: &mut Findings) -> Cow<'a, str> {
    if !ANY.is_match(input) {
        return input.into();
    }
    let mut expander =
        Expander { output: String::with_capacity(input.len()), unclosed: Vec::new() };
    let mut rest = input;
    while let Some(token) = TOKEN.find(rest) {
        let (before, after) = (&rest[..token.start()], &rest[token.end()..]);
        expander.output.push_str(before);
        let name =
            token.as_str()[1..].split(|c: char| c.is_whitespace() || "=]".contains(c)).next();
        let is_ours = !rules.shortcodes().any(|ruled| Some(ruled) == name)
            && rules.for_text(token.as_str()).first().is_none_or(|(range, _)| range.start > 0);
        let expanded = is_ours.then(|| expander.shortcode(token.as_str(), after)).flatten();
        if let Some(left) = expanded {
            findings.cover(token.as_str());
            let enclosed = &after[..after.len() - left.len()];
            enclosed.rfind("[/").into_iter().for_each(|at| findings.cover(&enclosed[at..]));
        }
        rest = expanded.unwrap_or_else(|| {
            expander.output.push_str(token.as_str());
            after
        });
    }
    (expander.output + rest).into()
}

struct Expander<'a> {
    output: String,
    /// The names whose closing tag has been searched for in vain, and need not be again.
    unclosed: Vec<&'a str>,
}

impl<'a> Expander<'a> {
    /// Writes the markup for `token`, if it has any, and returns the text that is left.
    fn shortcode(&mut self, token: &'a str, after: &'a str) -> Option<&'a str> {
        let inside = token.strip_prefix('[')?.strip_suffix(']')?;
        let name_length = inside.find(|c: char| c.is_whitespace() || c == '=');
        let (name, attributes) = inside.split_at(name_length.unwrap_or(inside.len()));
        // A tag outside any value means that the bracket is a later one, with content before it.
        if attributes.contains('<') && ATTRIBUTE.split(attributes).any(|rest| rest.contains('<')) {
            return None;
        }
        match name {
            "caption" | "wp_caption" => {
                self.pair(name, after, |body| Some(figure(attributes, body)))
            }
            "code" | "sourcecode" => self.pair(name, after, |body| Some(code(attributes, body))),
            "embed" => self.pair(name, after, |body| {
                URL.find(body)
                    .filter(|url| url.as_str() == body.trim())
                    .map(|url| embed(url.as_str()))
            }),
            "audio" | "video" | "youtube" | "vimeo" | "tweet" | "soundcloud" => {
                self.output.push_str(&embed(media_url(attributes)?));
                Some(after.trim_ascii_start().strip_prefix(&format!("[/{name}]")).unwrap_or(after))
            }
            _ => None,
        }
    }

    fn pair(
        &mut self,
        name: &'a str,
        after: &'a str,
        markup: impl FnOnce(&str) -> Option<String>,
    ) -> Option<&'a str> {
        if self.unclosed.contains(&name) {
            return None;
        }
        // Code may quote its own opening tag. For the others, one starts the next shortcode.
        let next = after.find(&format!("[{name}")).filter(|_| !name.ends_with("code"));
        let closing = format!("[/{name}]");
        let Some(end) = after[..next.unwrap_or(after.len())].find(&closing) else {
            self.unclosed.extend(next.is_none().then_some(name));
            return None;
        };
        self.output.push_str(&markup(&after[..end])?);
        after.get(end + closing.len()..)
    }
}

fn attribute<'a>(attributes: &'a str, names: &[&str]) -> Option<&'a str> {
    let value = |found: Captures<'a>| found.iter().skip(2).flatten().next();
    let found = ATTRIBUTE.captures_iter(attributes).find(|found| names.contains(&&found[1]));
    found.and_then(value).map(|value| value.as_str())
}

fn figure(attributes: &str, body: &str) -> String {
    let (image, text) = body.split_at(LEADING_IMAGE.find(body).map_or(0, |image| image.end()));
    let named = attribute(attributes, &["caption"]).unwrap_or_default();
    format!("<figure>{image}<figcaption>{named} {text}</figcaption></figure>")
}

/// WordPress stores such code with its entities escaped, so those are left for the parser.
fn code(attributes: &str, body: &str) -> String {
    let value = |names| attribute(attributes, names).unwrap_or_default().replace('"', "");
    let (language, lines) = (value(&["language", "lang"]), value(&["highlight"]));
    // Once WordPress has made paragraphs of the post, the code's line ends have tags of their own.
    let rendered = body.starts_with("<br />\n");
    let body =
        if rendered { &body.replace("<br />\n", "\n").replace("</p>\n<p>", "\n\n") } else { body };
    let code = body.replace('<', "&lt;");
    format!(r#"<pre data-language="{language}" data-line="{lines}">{code}</pre>"#)
}

fn media_url(attributes: &str) -> Option<&str> {
    let poster = attribute(attributes, &["poster"]);
    URL.find_iter(attributes).map(|url| url.as_str()).find(|url| Some(*url) != poster)
}

/// The markup that the block editor saves for the same embed.
fn embed(url: &str) -> String {
    format!(r#"<div class="wp-block-embed__wrapper">{url}</div>"#)
}
