//! A case in a few lines: an input, the result in a compact notation, and the kinds of finding.
//!
//! | Notation | Node |
//! |---|---|
//! | `a ¶ b` | Two paragraphs, or any two nodes |
//! | `{b:text}` | Marks: `b`old, `i`talic, `u`nderline, `s`truck, `c`ode, `h`ighlight |
//! | `[text](url target=_blank)` | A link and its meta |
//! | `h2:text`, `hr`, `code(rust):text` | A heading, a rule, code |
//! | `ul[a; b]`, `ol[a; b]`, `quote(source)[a ¶ b]` | Lists and quotations |
//! | `img(src alt=a)`, `embed(url)`, `table[a, b; c, d]`, `html(markup)` | Blocks |

use datocms_runner::{
    convert::{Converted, Format, Kind, Options, Placeholder, convert},
    dast::{Inline, List, ListChild, ListStyle, Mark, Node, Span},
};

pub(crate) struct Case(pub(crate) Converted);

/// Converts HTML with every kind of block mapped.
#[track_caller]
pub(crate) fn html(input: &str) -> Case {
    html_with(&Options::all_blocks(), input)
}

#[track_caller]
pub(crate) fn html_with(options: &Options, input: &str) -> Case {
    Case::of(input, Format::Html, options)
}

/// Converts Markdown with every kind of block mapped.
#[track_caller]
pub(crate) fn markdown(input: &str) -> Case {
    Case::of(input, Format::Markdown, &Options::all_blocks())
}

/// The default options, which map no block, after `change`.
pub(crate) fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    change(&mut options);
    options
}

impl Case {
    #[track_caller]
    pub(crate) fn of(input: &str, format: Format, options: &Options) -> Self {
        let converted = convert(input, format, options).unwrap();
        converted.document.iter().for_each(|document| document.validate().unwrap());
        Self(converted)
    }

    /// Asserts the result, and that there is no finding.
    #[track_caller]
    pub(crate) fn is(&self, expected: &str) {
        self.reports(expected, &[]);
    }

    /// Asserts the result, and the kinds of finding in the order in which they first appear.
    #[track_caller]
    pub(crate) fn reports(&self, expected: &str, kinds: &[Kind]) {
        let mut found = Vec::new();
        for finding in &self.0.findings {
            found.extend(Some(finding.kind).filter(|kind| !found.contains(kind)));
        }
        assert_eq!((self.notation().as_str(), found.as_slice()), (expected, kinds));
    }

    pub(crate) fn notation(&self) -> String {
        join(self.nodes(), " ¶ ", node)
    }

    pub(crate) fn nodes(&self) -> &[Node<Placeholder>] {
        self.0.document.as_ref().map_or(&[], |document| &document.children)
    }
}

fn join<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}

fn bracketed(value: &Option<String>) -> String {
    value.as_ref().map(|value| format!("({value})")).unwrap_or_default()
}

fn named(name: &str, value: &Option<String>) -> String {
    value.as_ref().map(|value| format!(" {name}={value}")).unwrap_or_default()
}

fn node(node: &Node<Placeholder>) -> String {
    match node {
        Node::Paragraph(paragraph) => inlines(&paragraph.children),
        Node::Heading(heading) => format!("h{}:{}", heading.level, inlines(&heading.children)),
        Node::List(items) => list(items),
        Node::Code(code) => format!("code{}:{}", bracketed(&code.language), code.code),
        Node::Blockquote(quote) => {
            let paragraphs = join(&quote.children, " ¶ ", |it| inlines(&it.children));
            format!("quote{}[{paragraphs}]", bracketed(&quote.attribution))
        }
        Node::Block(placeholder) => block(placeholder),
        Node::ThematicBreak => "hr".to_owned(),
    }
}

fn list(items: &List<Placeholder>) -> String {
    let tag = if items.style == ListStyle::Numbered { "ol" } else { "ul" };
    let child = |child: &ListChild<_>| match child {
        ListChild::Paragraph(paragraph) => inlines(&paragraph.children),
        ListChild::List(items) => list(items),
    };
    format!("{tag}[{}]", join(&items.children, "; ", |item| join(&item.children, " ¶ ", child)))
}

fn block(block: &Placeholder) -> String {
    match block {
        Placeholder::Image(image) => {
            let fields = [
                ("alt", &image.alt),
                ("title", &image.title),
                ("caption", &image.caption),
                ("link", &image.link),
            ];
            format!("img({}{})", image.src, join(&fields, "", |(name, value)| named(name, value)))
        }
        Placeholder::Embed(embed) => {
            format!("embed({}{})", embed.url, named("caption", &embed.caption))
        }
        Placeholder::Table(table) => {
            format!("table[{}]", join(table.rows(), "; ", |row| row.join(", ")))
        }
        Placeholder::Html(html) => format!("html({html})"),
        Placeholder::Custom(custom) => {
            let fields = Vec::from_iter(&custom.fields);
            format!("{}({})", custom.block, join(&fields, ", ", |(key, it)| format!("{key}={it}")))
        }
        other => panic!("no notation for {other:?}"),
    }
}

fn inlines(inlines: &[Inline<Placeholder>]) -> String {
    join(inlines, "", |inline| match inline {
        Inline::Span(text) => span(text),
        Inline::Link(link) => {
            let meta = join(&link.meta, "", |entry| format!(" {}={}", entry.id, entry.value));
            format!("[{}]({}{meta})", join(&link.children, "", span), link.url)
        }
        other => panic!("no notation for {other:?}"),
    })
}

fn span(span: &Span) -> String {
    let letter = |mark: &Mark| match mark {
        Mark::Strong => 'b',
        Mark::Emphasis => 'i',
        other => other.as_str().chars().next().unwrap(),
    };
    match span.marks.iter().map(letter).collect::<String>().as_str() {
        "" => span.value.clone(),
        marks => format!("{{{marks}:{}}}", span.value),
    }
}
