//! Rendering a document and converting it back keeps all that the format can express.

use datocms_runner::{
    convert::{self, Options, Placeholder, convert},
    dast::{
        Blockquote, Code, Document, Heading, Inline, Link, List, ListChild, ListItem, ListStyle,
        Mark, Meta, Node, Paragraph, Span,
    },
    render::{Format, Renderer},
};
use proptest::{
    collection::vec,
    option,
    prelude::*,
    sample::{select, subsequence},
    test_runner::{Config, RngSeed},
};

const SCRAPS: &str = r#"a b 1 é 語 。 “ 🙂 * ** _ __ ` `` ``` ~ ~~ ~~~ \ [ ] ( ) ! ^ < > & ; # " ' |
    : - + = . @ $ { } --- === 1. 2) ]: [x] [^a] [a](b) <b> </p> <!-- --> &amp; &#35; &copy |-| www.a.com
    http://a.com http://🙂.com a@b.com mailto:a@b.com [caption] [/caption] [code]a[/code]"#;
const SPACES: &[&str] = &[" ", " ", "\n", "\n\n", "    ", "\t", "a\u{A0}b"];
const MARKS: &[Mark] = &[
    Mark::Strong,
    Mark::Emphasis,
    Mark::Underline,
    Mark::Strikethrough,
    Mark::Code,
    Mark::Highlight,
];

fn scrap() -> impl Strategy<Value = &'static str> {
    select(SCRAPS.split_whitespace().collect::<Vec<_>>())
}

fn text() -> impl Strategy<Value = String> {
    vec(prop_oneof![3 => scrap(), 1 => select(SPACES)], 0..4).prop_map(|parts| parts.concat())
}

/// Text that starts and ends with something that shows.
fn words() -> impl Strategy<Value = String> {
    (scrap(), text()).prop_map(|(first, rest)| format!("{first}{}", rest.trim_end()))
}

fn span(text: impl Strategy<Value = String>) -> impl Strategy<Value = Span> {
    let marks = prop_oneof![2 => subsequence(MARKS, 0..2), 1 => subsequence(MARKS, 0..=6)];
    (marks, text).prop_map(|(marks, value)| Span { marks, value })
}

fn link() -> impl Strategy<Value = Link> {
    let meta =
        (subsequence(&["target", "rel", "title"], 0..=3), words()).prop_map(|(ids, value)| {
            ids.into_iter().map(|id| Meta { id: id.to_owned(), value: value.clone() }).collect()
        });
    let url = words().prop_map(|url| url.replace(['\n', '\t'], ""));
    (url, meta, span(words()), vec(span(text()), 0..2)).prop_map(|(url, meta, first, rest)| Link {
        url,
        meta,
        children: [vec![first], rest].concat(),
    })
}

fn inlines() -> BoxedStrategy<Vec<Inline<Placeholder>>> {
    let inline =
        prop_oneof![5 => span(text()).prop_map(Inline::Span), 1 => link().prop_map(Inline::Link)];
    let shows = |inlines: &Vec<_>| !tidy_line(inlines, Format::Html).is_empty();
    vec(inline, 1..6).prop_filter("an empty paragraph is dropped", shows).boxed()
}

fn list() -> impl Strategy<Value = List<Placeholder>> {
    fn list_of(
        child: impl Strategy<Value = ListChild<Placeholder>>,
    ) -> impl Strategy<Value = List<Placeholder>> {
        let item = vec(child, 1..3).prop_map(|children| ListItem { children });
        (select(&[ListStyle::Bulleted, ListStyle::Numbered]), vec(item, 1..3))
            .prop_map(|(style, children)| List { style, children })
    }
    let paragraph = inlines().prop_map(Paragraph::new).prop_map(ListChild::Paragraph);
    list_of(paragraph.prop_recursive(2, 6, 2, |child| list_of(child).prop_map(ListChild::List)))
}

fn code() -> impl Strategy<Value = Code> {
    let language = option::of((select(&["c++", "a`b", "a&amp;\"\\"]), subsequence(&[0, 1], 0..=2)));
    (words(), text(), words(), language).prop_map(|(first, middle, last, language)| Code {
        code: format!("  {first}\n{middle}{last}"),
        language: language.as_ref().map(|(name, _)| (*name).to_owned()),
        highlight: language.map(|(_, lines)| lines).unwrap_or_default(),
    })
}

fn document() -> impl Strategy<Value = Document<Placeholder>> {
    let paragraph = || inlines().prop_map(Paragraph::new);
    let node = prop_oneof![
        4 => paragraph().prop_map(Node::Paragraph),
        1 => (1..=6u8, inlines())
            .prop_map(|(level, children)| Node::Heading(Heading { level, style: None, children })),
        2 => list().prop_map(Node::List),
        1 => code().prop_map(Node::Code),
        1 => (option::of(words()), vec(paragraph(), 1..3)).prop_map(|(attribution, children)| {
            Node::Blockquote(Blockquote { attribution, children })
        }),
        1 => Just(Node::ThematicBreak),
    ];
    vec(node, 1..4).prop_map(|children| Document { children })
}

/// A character with its marks and its link. White space has neither.
type Glyph = (char, Vec<Mark>, Option<(String, Vec<Meta>)>);

/// A line as a reader sees it, with only the meta that the format has a place for.
fn tidy_line(inlines: &[Inline<Placeholder>], format: Format) -> Vec<Glyph> {
    let (mut glyphs, mut gap) = (Vec::new(), String::new());
    for inline in inlines {
        let (spans, target) = match inline {
            Inline::Span(span) => (std::slice::from_ref(span), None),
            Inline::Link(Link { url, meta, children }) => {
                let meta = meta.iter().filter(|it| format == Format::Html || it.id == "title");
                (&children[..], Some((url.clone(), meta.cloned().collect())))
            }
            other => panic!("{other:?} was not generated"),
        };
        for (c, span) in spans.iter().flat_map(|span| span.value.chars().map(move |c| (c, span))) {
            if c.is_ascii_whitespace() {
                gap.push(c);
                continue;
            }
            if !gap.is_empty() && !glyphs.is_empty() {
                let breaks = gap.replace([' ', '\t'], "");
                let seen = if breaks.is_empty() { " " } else { &breaks };
                glyphs.extend(seen.chars().map(|c| (c, Vec::new(), None)));
            }
            gap.clear();
            glyphs.push((c, span.marks.clone(), target.clone()));
        }
    }
    glyphs
}

/// The document's nodes in order, each with its depth of nesting.
fn outline(document: &Document<Placeholder>, format: Format) -> Vec<(String, Vec<Glyph>)> {
    fn list(items: &List<Placeholder>, path: &str, format: Format) -> Vec<(String, Vec<Glyph>)> {
        let mut lines = Vec::new();
        for (number, item) in items.children.iter().enumerate() {
            for (index, child) in item.children.iter().enumerate() {
                let path = format!("{path}/{:?} {number}.{index}", items.style);
                match child {
                    ListChild::Paragraph(it) => lines.push((path, tidy_line(&it.children, format))),
                    ListChild::List(items) => lines.extend(list(items, &path, format)),
                }
            }
        }
        lines
    }
    let line = |name: &str, inlines: &[_]| (name.to_owned(), tidy_line(inlines, format));
    let nodes = document.children.iter().enumerate().flat_map(|(index, node)| match node {
        Node::Paragraph(it) => vec![line("paragraph", &it.children)],
        Node::Heading(it) => vec![line(&format!("h{}", it.level), &it.children)],
        Node::List(items) => list(items, &index.to_string(), format),
        Node::Blockquote(quote) => {
            let source = Paragraph::text(quote.attribution.clone().unwrap_or_default());
            let lines = quote.children.iter().map(|it| line("quoted", &it.children));
            lines.chain([line("source", &source.children)]).collect()
        }
        other => vec![line(&format!("{other:?}"), &[])],
    });
    nodes.collect()
}

fn check(
    document: &Document<Placeholder>,
    to: Format,
    from: convert::Format,
) -> Result<(), TestCaseError> {
    let markup = Renderer::new(to).render(document)?;
    let back = convert(&markup, from, &Options::all_blocks())?.document.unwrap();
    prop_assert!(outline(&back, to) == outline(document, to), "{markup:?} came back as {back:?}");
    Ok(())
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn html_converts_back(document in document()) {
        check(&document, Format::Html, convert::Format::Html)?;
    }

    #[test]
    fn markdown_converts_back(document in document()) {
        check(&document, Format::Markdown, convert::Format::Markdown)?;
    }
}
