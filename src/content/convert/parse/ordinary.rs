//! A short cut past HTML's tokenizer, for markup that can be read in only one way.
//!
//! The tokenizer takes names and comments a character at a time, which is most of the cost of
//! parsing a post. This cuts out the same tokens whole. It stops before anything that has a rule of
//! its own (an entity, a carriage return, a `<script>`, an odd quotation mark, the end of a chunk),
//! and the tokenizer goes on from there.

use html5ever::{
    Attribute, QualName, ns,
    tendril::StrTendril,
    tokenizer::{Tag, TagKind, Token},
};
use memchr::memchr2;

/// The ordinary tokens at the start of a text that follows a tag.
pub(super) struct Tokens<'a> {
    source: &'a StrTendril,
    rest: &'a str,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(source: &'a StrTendril) -> Self {
        Self { source, rest: source }
    }

    /// The text after the last token.
    pub(super) fn unread(&self) -> StrTendril {
        self.share(self.rest)
    }

    /// A part of the source, without a copy.
    fn share(&self, part: &str) -> StrTendril {
        let offset = part.as_ptr().addr() - self.source.as_ptr().addr();
        // A tendril's length fits in 32 bits.
        self.source.subtendril(offset as u32, part.len() as u32)
    }

    /// As [`Self::share`], unless the tokenizer would replace one of the characters.
    fn verbatim(&self, part: &str) -> Option<StrTendril> {
        memchr2(b'\r', b'\0', part.as_bytes()).is_none().then(|| self.share(part))
    }

    fn text(&self, text: &'a str) -> Option<(Token, &'a str)> {
        let end = memchr2(b'<', b'&', text.as_bytes()).unwrap_or(text.len());
        let (words, rest) = (end > 0).then(|| text.split_at(end))?;
        Some((Token::CharacterTokens(self.verbatim(words)?), rest))
    }

    /// A comment with no `>` in it, which every other way of ending one needs.
    fn comment(&self, text: &'a str) -> Option<(Token, &'a str)> {
        let (inside, rest) = text.split_once('>')?;
        Some((Token::CommentToken(self.verbatim(inside.strip_suffix("--")?)?), rest))
    }

    fn tag(&self, kind: TagKind, text: &'a str) -> Option<(Token, &'a str)> {
        let (name, mut rest) = split_name(text).filter(|(name, _)| holds_markup(name))?;
        let mut attrs: Vec<Attribute> = Vec::new();
        while let Some((attribute, after)) = self.attribute(rest) {
            if attrs.iter().any(|earlier| earlier.name == attribute.name) {
                return None;
            }
            attrs.push(attribute);
            rest = after;
        }
        let rest = rest.trim_start_matches(' ');
        let self_closing = rest.starts_with('/');
        let rest = rest.strip_prefix('>').or_else(|| rest.strip_prefix("/>"))?;
        let tag =
            Tag { kind, name: name.into(), self_closing, attrs, had_duplicate_attributes: false };
        Some((Token::TagToken(tag), rest))
    }

    /// A space and `name="value"`.
    fn attribute(&self, text: &'a str) -> Option<(Attribute, &'a str)> {
        let (name, rest) = split_name(text.strip_prefix(' ')?)?;
        let rest = rest.strip_prefix("=\"")?;
        let (value, rest) = rest.split_at(memchr2(b'"', b'&', rest.as_bytes())?);
        let rest = rest.strip_prefix('"')?;
        let name = QualName::new(None, ns!(), name.into());
        Some((Attribute { name, value: self.verbatim(value)? }, rest))
    }
}

impl Iterator for Tokens<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let (token, rest) = if let Some(text) = self.rest.strip_prefix("</") {
            self.tag(TagKind::EndTag, text)
        } else if let Some(text) = self.rest.strip_prefix("<!--") {
            self.comment(text)
        } else if let Some(text) = self.rest.strip_prefix('<') {
            self.tag(TagKind::StartTag, text)
        } else {
            self.text(self.rest)
        }?;
        self.rest = rest;
        Some(token)
    }
}

fn split_name(text: &str) -> Option<(&str, &str)> {
    let end = text.bytes().position(|byte| !matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))?;
    (end > 0).then(|| text.split_at(end))
}

/// Whether the element is a common one, after whose tags the tokenizer reads on as before.
#[rustfmt::skip]
fn holds_markup(name: &str) -> bool {
    matches!(
        name,
        "a" | "b" | "blockquote" | "br" | "cite" | "code" | "dd" | "del" | "div" | "dl" | "dt"
            | "em" | "figcaption" | "figure" | "h1" | "h2" | "h3" | "h4" | "h5" | "h6" | "hr" | "i"
            | "img" | "li" | "ol" | "p" | "pre" | "s" | "section" | "span" | "strong" | "sub"
            | "sup" | "table" | "tbody" | "td" | "th" | "thead" | "tr" | "u" | "ul"
    )
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use scraper::Html;

    use super::*;
    use crate::content::convert::parse::html;

    #[rustfmt::skip]
    const PARTS: &[&str] = &[
        "<p>", "</p>", "<b>", "</b>", "<pre>", "<table>", "<svg>", "<li>", "<br/>", "<P>", "<a",
        "</a", "<img", " href=\"x\"", " id=\"", " id=\"\"", " ID='y'", " alt", "\"", "=", ">", "/>",
        "/", "<", "</", "<!--", "-->", "--!>", "-", "<!-- c -->", "<![CDATA[", "<script>",
        "</script>", "<textarea>", "</textarea>", "&amp;", "&", "é word", " ", "\n", "\r", "\0",
    ];

    #[test]
    fn a_post_is_read_up_to_its_first_entity() {
        let source = r#"<!-- wp:image --><img src="a.png" /><p>Fish &amp; chips</p>"#.into();
        let mut tokens = Tokens::new(&source);

        assert_eq!(tokens.by_ref().count(), 4);
        assert_eq!(&*tokens.unread(), "&amp; chips</p>");
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn the_tree_is_the_one_that_the_tokenizer_alone_gives(
            parts in prop::collection::vec(prop::sample::select(PARTS), 0..16),
        ) {
            let markup = format!("<div>{}", parts.concat());
            let expected = Html::parse_document(&format!("<body>{markup}"));

            prop_assert_eq!(html::parse_as_written("<body>", &markup)?.html(), expected.html());
        }
    }
}
