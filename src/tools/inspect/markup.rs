//! Markup that may mean something to the site, and the rule that would keep it.

use std::{collections::BTreeSet, sync::LazyLock};

use regex::Regex;

use crate::{
    content::convert::shortcode::{self, Tag},
    support::pattern::pattern,
};

/// Names are ASCII words, so they can stand in a pattern, a selector or a TOML string as they are.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Markup {
    /// `[name …]`
    Shortcode(String),
    /// `{{< name … >}}` or `{% name … %}`
    TemplateTag(String),
    /// `element.class`
    Class(String, String),
}

static TEMPLATE_TAG: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"\{(?:\{[<%]|%) *([a-z][a-z0-9_-]{1,39})(?: [^{}]*)?[>%]\}\}?"));

static BOX: LazyLock<Regex> = LazyLock::new(|| {
    pattern(r#"(?i)<(div|aside|section)\s(?:[^<>]*\s)?class\s*=\s*["']([^"'<>]*)["'][^<>]*>"#)
});

static CLASS_NAME: LazyLock<Regex> = LazyLock::new(|| pattern(r"^[a-zA-Z][a-zA-Z0-9_-]{1,39}$"));

/// Classes that the converter reads, that only lay out, or that name a part of another box.
static UNREMARKABLE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?x) __ | ^(?: wp-caption | wp-block-(?:image|embed|group|column|table|code|spacer)
        | wp-image- | size- | WordSection | footnote | highlight | language-
        | align | is- | has- | clear | col- | row$ )",
    )
});

/// The names of the shortcodes that `source` closes.
pub(super) fn closed_in(source: &str) -> BTreeSet<String> {
    let closing =
        shortcode::tags(source).filter(|tag| tag.is_bare_closing() && can_draft_rule(tag));
    closing.map(|tag| tag.name.to_owned()).collect()
}

/// Whether the pattern of a drafted rule could hold the tag's name, and would match its arguments.
fn can_draft_rule(tag: &Tag) -> bool {
    tag.has_conventional_name()
        && (2..=40).contains(&tag.name.len())
        && (tag.arguments.is_empty() || tag.arguments.starts_with([' ', '=']))
}

/// The shortcodes and template tags in a run of converted text, each with its source.
pub(super) fn in_text<'a>(
    text: &'a str,
    closed: &BTreeSet<String>,
) -> impl Iterator<Item = (Markup, &'a str)> {
    let opening = shortcode::tags(text).filter(|tag| !tag.is_closing && can_draft_rule(tag));
    let shortcodes = opening.filter_map(move |tag| {
        // Prose has brackets too: "[sic]", "[citation needed]".
        let is_code = tag.arguments.contains('=')
            || (tag.arguments.is_empty() && tag.name.contains(['-', '_']))
            || ["gallery", "playlist", "toc"].contains(&tag.name)
            || closed.contains(tag.name);
        is_code.then(|| (Markup::Shortcode(tag.name.to_owned()), tag.source))
    });
    let tags = TEMPLATE_TAG.captures_iter(text).filter(|found| !found[1].starts_with("end"));
    let tags =
        tags.map(|found| (Markup::TemplateTag(found[1].to_owned()), found.get_match().as_str()));
    shortcodes.chain(tags)
}

/// The boxes in `source` by their first telling class, each with its opening tag.
pub(super) fn in_source(source: &str) -> impl Iterator<Item = (Markup, &str)> {
    BOX.captures_iter(source).filter_map(|found| {
        let is_telling = |class: &&str| CLASS_NAME.is_match(class) && !UNREMARKABLE.is_match(class);
        let class = found[2].split_whitespace().find(is_telling)?.to_owned();
        Some((Markup::Class(found[1].to_lowercase(), class), found.get_match().as_str()))
    })
}

impl Markup {
    pub(super) fn name(&self) -> String {
        match self {
            Self::Shortcode(name) => format!("[{name}]"),
            Self::TemplateTag(name) => format!("{{{name}}}"),
            Self::Class(element, class) => format!("{element}.{class}"),
        }
    }

    /// The rule that turns it into a block.
    pub(super) fn rule(&self) -> RuleDraft {
        let arguments = [("arguments", "$arguments")];
        match self {
            Self::Shortcode(name) => RuleDraft::new(
                format!(r"pattern = '\[{name}(?:[ =](?<arguments>[^\]]*))?\]'"),
                name,
                &arguments,
            ),
            Self::TemplateTag(name) => RuleDraft::new(
                format!(r"pattern = '\{{\{{?[<%] *{name}(?<arguments> [^{{}}]*)?[>%]\}}\}}?'"),
                name,
                &arguments,
            ),
            Self::Class(_, class) => {
                RuleDraft::new(format!("select = \"{}\"", self.name()), class, &[("html", "@html")])
            }
        }
    }
}

/// A `[[convert.rules]]` table. Its keys and queries are ASCII words, which need no escapes.
#[derive(Debug)]
pub(super) struct RuleDraft {
    /// A line of TOML.
    matcher: String,
    pub(super) block: String,
    pub(super) fields: Vec<(String, String)>,
    /// Whether the draft has it switched on.
    pub(super) is_active: bool,
    /// Why a rule of a kind that is usually switched on is not.
    pub(super) doubt: Option<&'static str>,
}

impl RuleDraft {
    pub(super) fn new(matcher: String, name: &str, fields: &[(&str, &str)]) -> Self {
        Self {
            matcher,
            block: format!("{}_block", key(name)),
            fields: fields.iter().map(|&(key, query)| (key.to_owned(), query.to_owned())).collect(),
            is_active: false,
            doubt: None,
        }
    }

    pub(super) fn lines(&self) -> Vec<String> {
        let fields = self.fields.iter().map(|(key, query)| format!("{key} = \"{query}\""));
        vec![
            "[[convert.rules]]".to_owned(),
            self.matcher.clone(),
            format!("block = \"{}\"", self.block),
            format!("fields = {{ {} }}", Vec::from_iter(fields).join(", ")),
        ]
    }
}

/// A name that starts with a letter as a key: lowercase words that each start with a letter.
pub(super) fn key(name: &str) -> String {
    let mut key = String::new();
    for word in name.to_lowercase().split(['-', '_']) {
        if !key.is_empty() && word.starts_with(|c: char| c.is_ascii_lowercase()) {
            key.push('_');
        }
        key.push_str(word);
    }
    format!("{key:.30}").trim_end_matches('_').to_owned()
}
