//! Reads the values of one text field, in every format that it may turn out to have.
//!
//! They are converted as if every block were mapped. A draft then maps those that
//! were used, so the losses counted here are the ones that it leaves.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use url::{ParseError, Url};

use super::{
    census::{Census, Sign, Trait},
    format::{self, ByFormat, Evidence},
    markup::{self, Markup},
    pairs,
};
use crate::{
    api::cma::{self, Attributes, Field},
    content::{
        convert::{self, Format, Image, Kind, Options, Placeholder, Severity, TableBlock},
        dast::{Inline, Mark, Node},
    },
    engine::{assets::Source, records::blocks},
};

pub(super) struct Prose {
    evidence: Evidence,
    censuses: ByFormat<Census>,
}

impl Prose {
    pub(super) fn new(field: &Field) -> Self {
        let evidence = Evidence { editor: format::of_editor(field), values: ByFormat::default() };
        Self { evidence, censuses: ByFormat::default() }
    }

    /// Counts a value, and returns nodes of about the size that it will have.
    pub(super) fn add(&mut self, text: &str, record: &str) -> Value {
        let outside_code = format::without_code(text);
        *self.evidence.values.of(format::look(&outside_code)) += 1;
        let (likeliest, mut measured) = (self.evidence.verdict(), Value::Null);
        let may_be_plain = self.evidence.editor.is_none().then_some(Format::Text);
        let closed = markup::closed_in(text);
        for format in [Format::Html, Format::Markdown].into_iter().chain(may_be_plain) {
            let census = self.censuses.of(format);
            let mut reading =
                Reading { census, record, closed: &closed, shortcodes: BTreeSet::new() };
            let nodes = reading.convert(text, format);
            reading.shortcodes(text, format);
            if format != Format::Text {
                markup::in_source(&outside_code)
                    .for_each(|(markup, tag)| reading.note(Sign::Markup(markup), tag));
            }
            if format == likeliest {
                measured = json!(nodes);
            }
        }
        measured
    }

    /// The evidence for its format, and what it holds in that format.
    pub(super) fn finish(mut self) -> (Evidence, Census) {
        (self.evidence, std::mem::take(self.censuses.of(self.evidence.verdict())))
    }
}

/// One value in one format.
struct Reading<'a> {
    census: &'a mut Census,
    record: &'a str,
    /// The shortcodes that have a closing tag.
    closed: &'a BTreeSet<String>,
    /// The shortcodes that the conversion has left as text.
    shortcodes: BTreeSet<String>,
}

impl Reading<'_> {
    fn note(&mut self, sign: Sign, example: &str) {
        self.census.add(sign, self.record, example);
    }

    fn convert(&mut self, text: &str, format: Format) -> Vec<Node<Value>> {
        let options = Options { tables: Some(TableBlock::Cells), ..Options::all_blocks() };
        let converted = match convert::convert(text, format, &options) {
            Ok(converted) => converted,
            Err(error) => {
                self.note(Sign::Refused, &error.to_string());
                return Vec::new();
            }
        };
        for found in &converted.findings {
            let sign = match found.kind {
                Kind::LineBreak => Sign::LineBreak,
                Kind::InPageLink => Sign::InPageLink,
                kind if found.severity == Severity::Loss => Sign::Loss(kind),
                _ => continue,
            };
            self.note(sign, &found.detail);
        }
        let nodes = converted.document.into_iter().flat_map(|document| document.children);
        nodes.map(|node| self.node(node)).collect()
    }

    /// Looks at each of the shortcodes as a rule would get it.
    fn shortcodes(&mut self, text: &str, format: Format) {
        let names = std::mem::take(&mut self.shortcodes);
        if format == Format::Text {
            for name in names.intersection(self.closed) {
                self.note(Sign::Shortcode(name.clone(), Trait::InPlainText), "");
            }
        } else if !names.is_empty() {
            let note = |found: convert::Shortcode<'_>| {
                for seen in pairs::traits(&found) {
                    self.note(Sign::Shortcode(found.name.to_owned(), seen), "");
                }
            };
            if let Err(error) = convert::each_shortcode(text, format, |it| names.contains(it), note)
            {
                self.note(Sign::Refused, &error.to_string());
            }
        }
    }

    fn text(&mut self, text: &str) {
        for (markup, source) in markup::in_text(text, self.closed) {
            if let Markup::Shortcode(name) = &markup {
                self.shortcodes.insert(name.clone());
            }
            self.note(Sign::Markup(markup), source);
        }
    }

    fn node(&mut self, mut node: Node<Placeholder>) -> Node<Value> {
        node.inlines_mut(&mut |inline| match inline {
            Inline::Span(span) if !span.marks.contains(&Mark::Code) => self.text(&span.value),
            Inline::Link(link) => self.census.addresses.add_link(&link.url),
            _ => {}
        });
        node.map_blocks(&mut |placeholder| {
            let attributes = Attributes::from_iter([("value".to_owned(), self.block(placeholder))]);
            blocks::new(&cma::derived_id(&[]), attributes)
        })
    }

    /// About what the block will store.
    fn block(&mut self, placeholder: Placeholder) -> Value {
        match placeholder {
            Placeholder::Image(image) => {
                self.image(&image);
                json!(Image { src: cma::derived_id(&[]), ..image })
            }
            Placeholder::Table(table) => {
                self.note(Sign::Table, "");
                table.to_editor_json().into()
            }
            Placeholder::Embed(embed) => {
                self.note(Sign::Embed, &embed.url);
                embed.caption.iter().for_each(|caption| self.note(Sign::EmbedCaption, caption));
                json!(embed)
            }
            Placeholder::Html(html) => {
                self.note(Sign::RawHtml, &html);
                html.into()
            }
            Placeholder::Custom(custom) => json!(custom),
        }
    }

    fn image(&mut self, Image { src, caption, link, .. }: &Image) {
        self.note(Sign::Image, src);
        caption.iter().for_each(|caption| self.note(Sign::ImageCaption, caption));
        if let Some(link) = link {
            self.note(Sign::ImageLink, link);
            self.census.addresses.add_link(link);
        }
        self.census.addresses.add_image(src);
        match Source::parse(src, None) {
            Ok(_) => {}
            Err(_) if Url::parse(src) == Err(ParseError::RelativeUrlWithoutBase) => {
                self.note(Sign::RelativeImage, src);
            }
            Err(why) => self.note(Sign::Loss(Kind::ImageUrl), &format!("{src:.100} {why}")),
        }
    }
}
