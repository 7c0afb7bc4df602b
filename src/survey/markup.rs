//! Markup that may mean something to the site, and the rule that would keep it.

use std::sync::LazyLock;

use regex::Regex;

use crate::pattern::pattern;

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

static SHORTCODE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"\[([a-z][a-z0-9_-]{1,39})([ =][^\[\]]*)?\]"));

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

/// The shortcodes and template tags in a run of converted text, each with its source.
pub(super) fn in_text(text: &str) -> impl Iterator<Item = (Markup, &str)> {
    let shortcodes = SHORTCODE.captures_iter(text).filter_map(move |found| {
        let (whole, name) = (found.get_match().as_str(), &found[1]);
        // Prose has brackets too: "[sic]", "[citation needed]".
        let is_code = whole.contains('=')
            || (found.get(2).is_none() && name.contains(['-', '_']))
            || ["gallery", "playlist", "toc"].contains(&name)
            || text.contains(&format!("[/{name}]"));
        is_code.then(|| (Markup::Shortcode(name.to_owned()), whole))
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

    /// The lines of a `[[convert.rules]]` table that turns it into a block.
    pub(super) fn rule(&self) -> Vec<String> {
        let arguments = r#"arguments = "$arguments""#;
        let (matcher, name, fields) = match self {
            Self::Shortcode(name) => {
                (format!(r"pattern = '\[{name}(?:[ =](?<arguments>[^\]]*))?\]'"), name, arguments)
            }
            Self::TemplateTag(name) => (
                format!(r"pattern = '\{{\{{?[<%] *{name}(?<arguments> [^{{}}]*)?[>%]\}}\}}?'"),
                name,
                arguments,
            ),
            Self::Class(_, class) => {
                (format!("select = \"{}\"", self.name()), class, r#"html = "@html""#)
            }
        };
        vec![
            "[[convert.rules]]".to_owned(),
            matcher,
            format!("block = \"{}\"", block_key(name)),
            format!("fields = {{ {fields} }}"),
        ]
    }
}

/// A legal key: lowercase words that each start with a letter.
fn block_key(name: &str) -> String {
    let mut key = String::new();
    for word in name.to_lowercase().split(['-', '_']) {
        if !key.is_empty() && word.starts_with(|c: char| c.is_ascii_lowercase()) {
            key.push('_');
        }
        key.push_str(word);
    }
    format!("{}_block", format!("{key:.30}").trim_end_matches('_'))
}
